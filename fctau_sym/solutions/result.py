"""The record of a solved equation. It neither prints, reads text nor saves."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.budget import Budget, if_interrupted, offer, running
from fctau_sym.equations.model import Equation
from fctau_sym.equations.piecewise import in_pieces
from fctau_sym.errors import FctauError, Inaccurate, OutOfReach, TooLarge, Unsupported
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.solutions.answer import Answer, answer_to
from fctau_sym.solving.approximation import Approximation
from fctau_sym.solving.exact_forms import ExactForm
from fctau_sym.solving.request import DEFAULT_DIGITS, Request
from fctau_sym.tau.functionals import NUMERICAL

# Under a time limit, each earlier answer has this many times fewer digits than the next.
_RUNG = 4
NO_EXACT_FORM = "The Tau equations are nonlinear, and no exact form of their root is known."


@dataclass(frozen=True)
class Summary:
    """All of a solution that is exact or text, which is what files and pickles hold."""

    alpha: Exponent
    degree: int
    height: int
    in_powers: bool
    warnings: tuple[str, ...]
    error: ErrorBound | None = None
    form: ExactForm | None = None
    # In a system, those of the unknowns after the first.
    other_forms: tuple[ExactForm | None, ...] = ()
    # Whether there is no perturbation, and so no height.
    is_dense: bool = False


class Result:
    """The answer, the error and the exact form are worked out when first asked for, and then kept.

    Its own enclosure, formula and tau are those of the first unknown; `parts` has a result for each.
    """

    def __init__(
        self, equation: Equation, request: Request, summary: Summary, answer: Answer | None = None
    ) -> None:
        self.equation = equation
        self.request = request
        self.summary = summary
        self.alpha: sp.Rational = summary.alpha.expr
        self.degree = summary.degree
        self.height = summary.height
        self._answer = answer
        self._error = summary.error
        self._forms = dict(enumerate((summary.form, *summary.other_forms)))
        self._index = 0
        self._expr: sp.Expr | None = None

    @property
    def whole(self) -> Result:
        return self

    @cached_property
    def parts(self) -> tuple[Result, ...]:
        names = self.equation.unknowns
        return tuple(ResultOfUnknown(self, name) for name in names) if len(names) > 1 else (self,)

    @property
    def answer(self) -> Answer:
        """After loading, unpickling or an interruption, the equation is solved again."""
        whole = self.whole
        if_interrupted(whole._forget_answer)
        whole._answer = whole._answer or answer_to(whole.equation, self.request)
        return whole._answer

    def _forget_answer(self) -> None:
        self._answer = None

    @property
    def is_true_solution(self) -> bool:
        """Whether values are those of the true solution, and not of y_n itself."""
        return self.answer.own is not None

    def unknown_of(self, approximation: Approximation) -> Enclosure:
        return replace(approximation.unknowns[self._index], is_backward=self.equation.is_backward)

    def enclosure(self, digits: int) -> Enclosure:
        """With an error below 10**-digits of the size, if that can be had."""
        return self.unknown_of(self.answer.refine(digits))

    def own_enclosure(self, digits: int) -> Enclosure:
        """y_n itself, also where values would be those of the true solution."""
        return self.unknown_of(self.answer.own or self.answer.refine(digits))

    @property
    def error_function(self) -> Enclosure | None:
        """For a degree, y_n - y; None if that is zero or not known."""
        differences = self.answer.differences
        return differences[self._index] if differences else None

    @property
    def error(self) -> ErrorBound:
        whole = self.whole
        if whole._error is None:
            # The error of a degree takes the longest, so it and its check wait until they are asked for.
            if self.request.digits is None:
                whole.answer.face_witness()
            whole._error = whole.answer.error
        return whole._error

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.error.reason:
            return self.summary.warnings
        return (*self.summary.warnings, f"The error is not proved, because {self.error.reason}.")

    @property
    def assumptions(self) -> tuple[str, ...]:
        equation, basis, found = self.equation, self.request.basis, list[str]()
        if equation.parameters and equation.fredholm:
            found.append("the Fredholm terms are not at an eigenvalue")
        elif equation.parameters and equation.has_terms:
            found += Problem(equation, may_be_irregular=True).assumptions
        if end := equation.open_end:
            left = equation.interval[0]
            found.append(f"{left} < {end}, and in ({left}, {end}] the equation has no singular point")
        found += (f"-1 < {x}" for x in dict.fromkeys((basis.a, basis.b)) if x.free_symbols)
        return tuple(found)

    @property
    def symbols(self) -> str:
        """The names of those that it depends on; empty if there are none."""
        return self.request.symbols(self.equation)

    @property
    def is_nonlinear(self) -> bool:
        return not self.equation.system.is_linear

    def exact_form(self, budget: Budget | None = None) -> ExactForm:
        form = self._forms.get(self._index)
        if form is None:
            try:
                scheme = self.answer.discretisation.scheme
                if (scheme.alpha.expr, scheme.degree) != (self.alpha, self.degree):
                    raise TooLarge("The exact form was not stored.")
                form = self._forms[self._index] = self.answer.exact_forms(budget or Budget())[self._index]
            except TooLarge as limit:
                raise TooLarge(self._advised(limit)) from None
        return form

    def _advised(self, limit: TooLarge) -> str:
        if self.request.is_collocation:
            return f"{NUMERICAL} Its rounded formula and its values are there all the same."
        if self.is_nonlinear:
            return f"{NO_EXACT_FORM} Its rounded formula and its values are there all the same."
        advice = "Ask for a low degree" if self.request.digits else "Lower the degree"
        if self.request.expansion == "projection" and self.equation.has_terms:
            advice += ", with the Taylor expansion if the kernel is not a polynomial"
        return f"{limit} {advice}; values are there all the same."

    @property
    def expr(self) -> sp.Expr:
        if self._expr is None:
            form = self.exact_form()
            if form.formula is not None:
                self._expr = form.formula
            elif form.segments:
                formulas = [expression(x.terms) for x in form.segments]
                self._expr = in_pieces(self.equation, form.segments, formulas)
            else:
                self._expr = self.equation.in_user_terms(expression(form.terms))
        return self._expr

    @property
    def is_closed_form(self) -> bool:
        """Whether a formula stands in the place of a Tau-solution."""
        is_exact = self.request.digits is not None and not self.degree and self.error.kind == "exact"
        return is_exact and self.exact_form().formula is not None

    def in_powers(self) -> Result:
        """Itself, or for a closed form the Tau-solution that was passed over."""
        if not self.is_closed_form:
            return self
        try:
            whole = _solved(self.whole.equation, self.request, False)
        except (Inaccurate, OutOfReach, TooLarge):
            raise Unsupported(
                "This export is made from a Tau-solution, which is past the limit on work here. The closed form can "
                "be exported to sympy, Maple or Mathematica, and its values as CSV."
            ) from None
        return whole if self is self.whole else whole.parts[self._index]

    @property
    def tau(self) -> tuple[sp.Expr, ...]:
        return self.exact_form().tau

    def __reduce__(self) -> tuple[Any, ...]:
        """Balls cannot be pickled, so the answer is left out."""
        form, *others = (self._forms.get(k) for k in range(len(self.equation.unknowns)))
        summary = replace(self.summary, error=self._error, form=form, other_forms=tuple(others))
        return Result, (self.equation, self.request, summary)


class ResultOfUnknown(Result):
    """One unknown of a system. It shares all that is worked out with the whole."""

    def __init__(self, whole: Result, name: str) -> None:
        super().__init__(whole.equation.changed(unknown=name), whole.request, whole.summary)
        self._whole, self._forms = whole, whole._forms
        self._index = whole.equation.unknowns.index(name)
        self.parts = (self,)

    @property
    def whole(self) -> Result:
        return self._whole

    def __reduce__(self) -> tuple[Any, ...]:
        return ResultOfUnknown, (self._whole, self.equation.unknown)


def solved(equation: Equation, request: Request) -> Result:
    """If the digits are not reached, the `Inaccurate` that is raised carries the best result."""
    equation = equation.changed(unknown=equation.unknowns[0])
    if request.digits and (deadline := running()) and deadline.time_limit is not None:
        _offer_fewer_digits(equation, request, request.digits)
    return _solved(equation, request)


def _offer_fewer_digits(equation: Equation, request: Request, digits: int) -> None:
    """A search aims at its goal at once, so it has nothing to show if time runs out. These cost little beside it."""
    fewer = DEFAULT_DIGITS
    with suppress(FctauError):
        while _RUNG * fewer <= digits:
            _solved(equation, replace(request, digits=fewer))
            fewer *= _RUNG


def _solved(equation: Equation, request: Request, may_be_formula: bool = True) -> Result:
    answer = answer_to(equation, request, may_be_formula)
    own, digits, scheme = answer.own, request.digits, answer.discretisation.scheme
    if digits is not None:
        answer.face_witness()
    summary = Summary(
        scheme.alpha,
        scheme.degree,
        answer.discretisation.height,
        scheme.in_powers,
        answer.warnings,
        is_dense=scheme.is_dense,
    )
    result = Result(equation, request, summary, answer)
    offer(lambda: result)
    if own is None or digits is None or own.digits >= digits:
        return result
    obstacle = own.obstacle or "The parts of the solution cancel too many digits."
    if own.digits < 0 and not own.bound.size < arb(10) ** -digits:
        raise Inaccurate(f"No digit of the solution could be made sure. {obstacle}")
    reached = "the error is not known"
    if result.error.text:
        reached = f"the error is {result.error.kind} to be at most {result.error.text}"
    raise Inaccurate(f"{request.digits} digits were not reached; {reached}. {obstacle}", result)
