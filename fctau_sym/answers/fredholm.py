"""The answers for an equation with Fredholm terms: sums of answers of the linear solver."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from math import ceil, inf, isfinite

import sympy as sp
from flint import arb

from fctau_sym.answers.answers import (
    GUARD_DIGITS,
    Answer,
    Enclosure,
    ExactAnswer,
    ExactForm,
    OfDegree,
    ToDigits,
)
from fctau_sym.answers.closed_form import formula_of
from fctau_sym.answers.fredholm_formula import (
    NEAR_EIGENVALUE,
    IrregularPart,
    for_the_volterra_part,
    separable_solution,
    without_advice,
)
from fctau_sym.answers.request import Request
from fctau_sym.budget import Budget, report
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Inaccurate, InvalidInput, NoSolution, TooLarge, Unsupported
from fctau_sym.fields import balls
from fctau_sym.fields.balls import BITS_PER_DIGIT, precision, size_in_bits
from fctau_sym.fields.exact import ExactField
from fctau_sym.fields.exponents import Exponent, common_step
from fctau_sym.fields.field import SingularMatrix
from fctau_sym.fields.flint_field import exactly
from fctau_sym.fredholm.exact import constants_of, matrix_of
from fctau_sym.fredholm.leaks import leak_of
from fctau_sym.fredholm.parts import all_pairs, volterra_part, with_start_as_term
from fctau_sym.fredholm.ranks import FiniteRank, Ranks
from fctau_sym.operators.problem import Problem
from fctau_sym.powers.sums import Terms, combination, converted, expression, to_sympy
from fctau_sym.proof.bound import EXACT, ErrorBound
from fctau_sym.proof.distance import error_through
from fctau_sym.proof.fredholm import Response, superposed, with_fredholm_terms, without_error
from fctau_sym.systems.completion import settling_too_few_conditions
from fctau_sym.systems.form import in_user_terms

Solver = Callable[[Equation, Request], Answer]

_SPARE_DIGITS = 4
_TOO_FEW_DIGITS = "The Fredholm terms need more digits than were found for the equation without them."
_MOST_ROUNDS = 4
_FIRST_DIGITS = 15
# The true solution is found to this many digits more than y_n has, but no more than the last in all.
_BETTER_DIGITS = 4
_MOST_COMPARED_DIGITS = 120
_QUICK = Budget(4_000_000, 2_000)


class Superposition:
    """The answers for the right side and for each φ, to one request, and their sum."""

    def __init__(self, equation: Equation, request: Request, solver: Solver) -> None:
        self.equation, self._request, self._solver = equation, request, solver
        self._answers: dict[sp.Expr | None, Answer] = {}
        self.reached, self.obstacle = -inf, ""
        self.latest: Enclosure | None = None
        self.pairs = all_pairs(equation)

    @cached_property
    def _ranks(self) -> Ranks:
        assert self.equation.fredholm is not None
        with without_advice(), in_user_terms(self.equation):
            return Ranks(self.equation.fredholm.terms, self.equation.length)

    def answer(self, right: sp.Expr | None, digits: int = _FIRST_DIGITS) -> Answer:
        if right not in self._answers:
            request = self._request if self._request.digits is None else replace(self._request, digits=digits)
            with for_the_volterra_part(self.equation):
                self._answers[right] = self._solver(volterra_part(self.equation, right), request)
        return self._answers[right]

    @property
    def answers(self) -> list[Answer]:
        return list(self._answers.values())

    def refine(self, digits: int) -> Enclosure:
        """Raises `SingularMatrix` if the dense system cannot be told from a singular one."""
        wanted = digits + _SPARE_DIGITS
        for _ in range(_MOST_ROUNDS):
            if self.reached >= digits or self.obstacle:
                break
            try:
                self._solve(wanted)
            except SingularMatrix:
                wanted += max(_FIRST_DIGITS, wanted // 2)
                continue
            except TooLarge as limit:
                self.obstacle = str(limit)
                if self.latest is None and digits > _FIRST_DIGITS:
                    self._solve(_FIRST_DIGITS)
                break
            missing = digits - self.reached
            wanted += ceil(min(missing, wanted)) + _SPARE_DIGITS if isfinite(missing) else wanted
        if (
            self.latest is not None
            and self._request.digits is not None
            and self.reached < 0
            and not self.latest.radius < 10.0**-digits
        ):
            raise Inaccurate(
                f"No digit of the solution could be made sure. {self.obstacle or _TOO_FEW_DIGITS}"
            )
        if self.latest is None:
            raise (
                Inaccurate(f"No digit of the solution could be made sure. {self.obstacle}")
                if self.obstacle
                else SingularMatrix
            )
        return self.latest

    def _response(self, right: sp.Expr | None, digits: int) -> tuple[Response, Enclosure]:
        answer = self.answer(right, max(1, digits - GUARD_DIGITS))
        enclosure = answer.enclosure(digits)
        if enclosure.weight:
            raise Unsupported(
                "Without its Fredholm terms, the equation has solutions that are unbounded at the left end."
            )
        if isinstance(answer, ToDigits):
            return Response(enclosure.terms, answer.bound), enclosure
        return without_error(enclosure.terms), enclosure

    def _solve(self, digits: int) -> None:
        finite, length = self._ranks(ceil(digits * BITS_PER_DIGIT)), self.equation.length
        report(f"a kernel of rank {len(finite.ranks)}")
        rights = list(dict.fromkeys(right for rank in finite.ranks for right in rank.rights))
        deep = (
            max(digits, ceil((finite.lost_bits + digits * BITS_PER_DIGIT / 2) / BITS_PER_DIGIT))
            if finite.lost_bits
            else digits
        )
        first, own = self._response(None, digits)
        found = {right: self._response(right, deep) for right in rights}
        bits = (
            max(own.bits, *(enclosure.bits for _, enclosure in found.values()))
            + finite.lost_bits
            + ceil(2 * digits * BITS_PER_DIGIT)
        )
        leak = leak_of(self.equation, finite.remainders) if finite.remainders else None
        with precision(bits):
            responses = _mixed(finite, {right: response for right, (response, _) in found.items()})
            functionals = [rank.functional for rank in finite.ranks]
            terms, bound = with_fredholm_terms(first, responses, functionals, leak, length)
            if not bound.size.is_finite():
                raise Unsupported(
                    "With Fredholm terms, a solution that is unbounded at the left end is solved only if the "
                    "kernel is separable and bounded."
                )
            is_real = (
                own.is_real and all(x.is_real for _, x in found.values()) and self._has_real_kernel(finite)
            )
            self.latest, self.bound = Enclosure.of(is_real, terms, bound.size), bound
            scale = self.latest.curve().scale(length) if terms else arb(0)
            self.reached = (
                inf if bound.size == 0 else (size_in_bits(scale) - size_in_bits(bound.size)) / BITS_PER_DIGIT
            )

    @staticmethod
    def _has_real_kernel(finite: FiniteRank) -> bool:
        return all(isinstance(c, arb) for rank in finite.ranks for c in rank.functional.terms.values())

    def exact_form(self, budget: Budget) -> ExactForm:
        if self.pairs is None:
            raise TooLarge("The Fredholm kernel is not separable, so there is no exact form.")
        forms = [
            self.answer(right).exact_form(budget) for right in (None, *(pair.phi for pair in self.pairs))
        ]
        rows, _ = matrix_of(self.pairs, [expression(form.terms) for form in forms])
        constants = constants_of(rows, budget)
        if constants.free or constants.values is None:
            raise NoSolution("The Tau system is singular at this degree; try another.")
        values, height = constants.values, max(len(form.tau) for form in forms)

        def summed(field: ExactField) -> ExactForm:
            weights = [field.one, *map(field.convert, values)]
            terms = combination({}, zip(weights, (converted(field, form.terms) for form in forms)))
            taus = zip(*([*[sp.S.Zero] * (height - len(form.tau)), *form.tau] for form in forms))
            sums = (sum((w * field.convert(tau) for w, tau in zip(weights, row)), field.zero) for row in taus)
            return ExactForm(to_sympy(field, terms), tuple(map(field.to_sympy, sums)))

        return exactly(summed, budget)

    @property
    def has_exact_parts(self) -> bool:
        return self.pairs is not None and all(answer.error.kind == "exact" for answer in self.answers)


def _mixed(finite: FiniteRank, found: dict[sp.Expr, Response]) -> list[Response]:
    """The response to each φ, from those to its right sides."""
    keys = list(dict.fromkeys(key for response in found.values() for key in response.terms)) or [
        (Exponent(0), 0)
    ]
    weights = balls.matrix([[rank.rights.get(right, arb(0)) for right in found] for rank in finite.ranks])
    rows = (
        weights * balls.matrix([[x.terms.get(key, arb(0)) for key in keys] for x in found.values()])
    ).tolist()
    responses = []
    for rank, row in zip(finite.ranks, rows):
        terms: Terms = {key: c for key, c in zip(keys, row) if not c.is_zero()}
        responses.append(superposed(terms, [(weight, found[right]) for right, weight in rank.rights.items()]))
    return responses


def true_solution(
    equation: Equation, digits: int, solver: Solver, alpha: str | Exponent = "auto"
) -> Superposition:
    """Raises the verdict at an eigenvalue, where a closed form establishes it."""
    truth = Superposition(equation, Request(None, digits, alpha), solver)
    try:
        with settling_too_few_conditions(equation, lambda x: true_solution(x, _FIRST_DIGITS, solver)):
            truth.refine(digits)
    except SingularMatrix:
        if (found := separable_solution(equation, formula_of)) is not None:
            found.formula(is_general=False)
        raise Unsupported(NEAR_EIGENVALUE) from None
    except IrregularPart:
        if (opened := with_start_as_term(equation)) is None:
            raise
        truth = Superposition(opened, Request(None, digits, alpha), solver)
        try:
            truth.refine(digits)
        except SingularMatrix:
            raise Unsupported(NEAR_EIGENVALUE) from None
    return truth


class FredholmToDigits(ToDigits):
    height = 0

    def __init__(self, truth: Superposition) -> None:
        assert truth.latest is not None
        self._truth, self.own, self.bound, self.is_costly = (
            truth,
            truth.latest,
            truth.bound,
            truth.pairs is None,
        )
        self.error = ErrorBound.of(self.bound)
        schemes = [answer.scheme for answer in truth.answers]
        alpha = common_step(scheme.alpha for scheme in schemes)
        degree = max(int(scheme.degree * scheme.alpha / alpha) for scheme in schemes)
        self.scheme = replace(schemes[0], alpha=alpha, degree=degree)

    def exact_form(self, budget: Budget) -> ExactForm:
        raise TooLarge("For a request for digits, the Fredholm terms are solved numerically.")

    def enclosure(self, digits: int) -> Enclosure:
        enclosure = self._truth.refine(digits)
        self.bound = self._truth.bound
        return enclosure


class FredholmOfDegree(OfDegree):
    def __init__(self, equation: Equation, request: Request, solver: Solver) -> None:
        self._equation = equation
        self._difference: Enclosure | None = None
        self._truth = None if equation.parameters else true_solution(equation, _FIRST_DIGITS, solver)
        equation = self._truth.equation if self._truth else equation
        self._sum = Superposition(equation, _on_one_lattice(equation, request), solver)
        self._form: ExactForm | None = None
        if equation.parameters:
            self.exact_form(Budget())
        else:
            self.enclosure(_FIRST_DIGITS)
        self.scheme, self.height = self._sum.answer(None).scheme, self._sum.answer(None).height

    def exact_form(self, budget: Budget) -> ExactForm:
        self._form = self._form or self._sum.exact_form(budget)
        return self._form

    def enclosure(self, digits: int) -> Enclosure:
        if self._equation.parameters:
            names = ", ".join(sorted(map(str, self._equation.parameters)))
            raise InvalidInput(f"The solution depends on {names}; numbers need a value for each symbol.")
        try:
            return self._sum.refine(digits)
        except SingularMatrix:
            raise Unsupported(
                "The Tau system is singular at this degree, or nearly so; try another."
            ) from None

    @cached_property
    def error(self) -> ErrorBound:
        if self._sum.has_exact_parts:
            return EXACT
        if self._truth is None:
            return ErrorBound.unknown("it depends on the symbols")
        digits = _FIRST_DIGITS
        while True:
            better, own = self._truth.refine(digits), self.enclosure(digits)
            with precision(bits := max(better.bits, own.bits)):
                terms = combination(own.terms, [(-1, better.terms)])
                bound = error_through(terms, self._truth.bound, self._equation.length, own.radius)
                is_sharp = bound.size > (better.radius + own.radius) * 10**_BETTER_DIGITS
            if is_sharp or self._truth.reached < digits or 2 * digits > _MOST_COMPARED_DIGITS:
                self._difference = replace(own, terms=terms, bits=bits)
                return ErrorBound.of(bound)
            digits *= 2

    def error_function(self) -> Enclosure | None:
        return self._difference if self.error.kind != "exact" and self.error.text else None


def _on_one_lattice(equation: Equation, request: Request) -> Request:
    """The lattice that the right side and all φ share."""
    assert equation.fredholm is not None
    pairs = all_pairs(equation)
    rights = [pair.phi for pair in pairs] if pairs else [sp.S.One]
    with for_the_volterra_part(equation):
        steps = {request.step(Problem(volterra_part(equation, right))) for right in (None, *rights)}
    return request if len(steps) == 1 and pairs else replace(request, alpha=common_step(steps))


def fredholm_answers(
    equation: Equation, request: Request, solver: Solver
) -> tuple[tuple[Answer, ...], list[str], str]:
    warnings = list(equation.notes)
    if request.digits is None:
        return (FredholmOfDegree(equation, request, solver),), warnings, ""
    truth = true_solution(equation, request.digits + GUARD_DIGITS, solver, request.alpha)
    answer = FredholmToDigits(truth)
    if truth.has_exact_parts:
        try:
            terms = truth.exact_form(_QUICK).terms
            if not any(c.has(sp.Integral) for c in terms.values()):
                return (
                    (ExactAnswer(terms, answer.scheme, 0, equation.length, answer.own.is_real),),
                    warnings,
                    "",
                )
        except TooLarge:
            pass
    return (
        (answer,),
        warnings,
        "" if truth.reached >= request.digits else truth.obstacle or _TOO_FEW_DIGITS,
    )
