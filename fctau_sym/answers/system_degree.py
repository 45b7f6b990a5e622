"""The Tau-solution of a given degree, for a system or a nonlinear equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import ceil, inf

import sympy as sp
from flint import arb

from fctau_sym.answers.answers import Enclosure, ExactForm, OfDegree
from fctau_sym.answers.system_digits import UNBOUNDED, Truth, enclosures_of, rests, scale_of, undetermined
from fctau_sym.budget import Budget
from fctau_sym.errors import FctauError, InvalidInput, TooLarge
from fctau_sym.fields.ball_field import BallField
from fctau_sym.fields.balls import BITS_PER_DIGIT, precision, size_in_bits
from fctau_sym.fields.digits import scientific_text
from fctau_sym.fields.exponents import Exponent
from fctau_sym.fields.field import SingularMatrix
from fctau_sym.newton.degree import TauRoot
from fctau_sym.newton.jacobian import as_doubles
from fctau_sym.powers.sums import Terms, combination, converted
from fctau_sym.proof.bound import EXACT, ErrorBound, estimated
from fctau_sym.proof.distance import error_through
from fctau_sym.proof.superposition import Piece
from fctau_sym.systems.finite import finite_solution
from fctau_sym.systems.form import Form
from fctau_sym.systems.tau import ExactTau, exact_tau
from fctau_sym.tau.lattice import Scheme

_FIRST_DIGITS = 20
# The better solution has this many digits more than y_n, but no more than the last in all.
_BETTER_DIGITS = 4
_FIRST_COMPARED_DIGITS = 12
_MOST_COMPARED_DIGITS = 320
_SPARE_BITS = 48
_MOST_ROUNDS = 4


class TauFamily:
    """What the answers for all unknowns share. `forms` are on the request's lattice, `coarse` on their own."""

    def __init__(self, forms: Sequence[Form], coarse: Sequence[Form], degree: int, is_taylor: bool) -> None:
        self.forms, self.form, self.degree = forms, forms[0], degree
        self._is_taylor, self._digits = is_taylor, 0
        self._exact: ExactTau | None = None
        self._enclosures: list[Enclosure] = []
        self.differences: list[Enclosure] = []
        self.roots: list[TauRoot] = []
        self.form.counts(degree)
        if self.form.equation.parameters:
            self.exact(Budget())
            return
        if rests(forms):
            return
        self._truth, truth = Truth(coarse), None
        if not self.form.is_linear:
            self._truth.refine(_FIRST_COMPARED_DIGITS)
            truth = [
                as_doubles(model.coefficients, self.form.is_real) for model in self._truth.attempts[0].root.z
            ]
        self.roots = [TauRoot(form, degree, is_taylor, truth, coarse[0].alpha) for form in forms]
        self.enclosures(_FIRST_DIGITS)

    def exact(self, budget: Budget) -> ExactTau:
        if self._exact is None:
            if self.finite is not None:
                return ExactTau(self.finite, ({},) * len(self.finite))
            if not self.form.is_linear:
                if self.form.equation.parameters:
                    raise self._needs_values()
                raise TooLarge("The Tau system is nonlinear.")
            self._exact = exact_tau(self.forms, self.degree, budget, self._is_taylor)
        return self._exact

    @cached_property
    def finite(self) -> tuple[Terms, ...] | None:
        """The true solution, if it is a finite sum that the degree holds; it then solves the Tau system."""
        is_cut = self._is_taylor and any(x.data.analytic for x in self.form.summands)
        if len(self.forms) > 1 or is_cut or (self.roots and not self._may_be_exact):
            return None
        found = finite_solution(self.form.branch)
        reach = self.form.alpha * self.degree
        return found if found and all(p <= reach and not k for terms in found for p, k in terms) else None

    def _needs_values(self) -> InvalidInput:
        names = ", ".join(sorted(map(str, self.form.equation.parameters)))
        return InvalidInput(
            f"The solution depends on {names}; numbers need a value for each symbol. The series keeps them."
        )

    def enclosures(self, digits: int) -> list[Enclosure]:
        if not self.roots:
            raise self._needs_values()
        bits = ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS + self.degree
        for _ in range(_MOST_ROUNDS):
            if self._digits >= digits:
                break
            try:
                if self._solve(bits) >= digits:
                    self._digits = digits
            except SingularMatrix:
                self._enclosures = []
            bits *= 2
        if not self._enclosures:
            raise undetermined()
        return self._enclosures

    def _solve(self, bits: int) -> float:
        """The digits of y_n that this precision gives."""
        pieces, residuals = [], []
        for each in self.roots:
            root, doubt = each.root(bits)
            outputs = {key: root.models[step] for key, step in each.form.outputs.items()}
            with precision(bits):
                bounds = {
                    key: estimated(model.error + doubt * _growth(each.form, key[0]), "it is a numerical root")
                    for key, model in outputs.items()
                }
                residuals.append(root.residual < doubt)
            pieces.append(Piece(each.form, outputs, bounds))
        self._may_be_exact = all(residuals)
        self._enclosures, bound = enclosures_of(pieces, bits)
        with precision(self._enclosures[0].bits):
            scale = scale_of([x.terms for x in self._enclosures], self.form.length)
        return inf if scale == 0 else (size_in_bits(scale) - size_in_bits(bound.size)) / BITS_PER_DIGIT

    @cached_property
    def error(self) -> ErrorBound:
        if self.finite is not None:
            return EXACT
        if not self.roots:
            taus = self.exact(Budget()).tau
            is_exact = not any(taus) and not any(x.data.analytic for x in self.form.summands)
            return EXACT if is_exact else ErrorBound.unknown("it depends on the symbols")
        if any(x.weight for x in self._enclosures):
            return UNBOUNDED
        try:
            return self._compared()
        except FctauError as failure:
            return ErrorBound.unknown(f"no better solution was found to compare with. {failure}".rstrip("."))

    def _compared(self) -> ErrorBound:
        truth, digits, length = self._truth, float(_FIRST_COMPARED_DIGITS), self.form.length
        while True:
            truth.refine(digits)
            own = self.enclosures(ceil(digits) + _BETTER_DIGITS)
            with precision(bits := max(own[0].bits, truth.enclosures[0].bits)):
                differences = [combination(a.terms, [(-1, b.terms)]) for a, b in zip(own, truth.enclosures)]
                bounds = [error_through(x, truth.bound, length, a.radius) for x, a in zip(differences, own)]
                bound = max(bounds, key=lambda each: each.size.mid())
                is_sharp = bound.size > truth.bound.size * 10**_BETTER_DIGITS
            if is_sharp or truth.reached < digits or digits > _MOST_COMPARED_DIGITS or bound.size == 0:
                self.differences = [replace(x, terms=terms, bits=bits) for x, terms in zip(own, differences)]
                return ErrorBound.of(bound)
            digits = min(truth.reached, 2 * digits) * 1.5 + _BETTER_DIGITS


def _growth(form: Form, index: int) -> arb:
    """About the most that integrating z up to its unknown multiplies it by."""
    return 2 * BallField().convert(sp.Max(1, form.length)) ** form.orders[index].ball


class SystemOfDegree(OfDegree):
    """One unknown of a Tau-solution."""

    height = 0

    def __init__(self, family: TauFamily, index: int) -> None:
        self._family, self._index = family, index
        self.scheme = Scheme(family.form.alpha, family.degree, Exponent(0))

    @property
    def error(self) -> ErrorBound:
        return self._family.error

    @property
    def newton_steps(self) -> tuple[tuple[str, str], ...]:
        steps = self._family.roots[0].steps if self._family.roots else ()
        return tuple((scientific_text(Fraction(a), 2), scientific_text(Fraction(b), 2)) for a, b in steps)

    def exact_form(self, budget: Budget) -> ExactForm:
        """As in the paper, tau_0 belongs to the highest Legendre polynomial."""
        exact, form = self._family.exact(budget), self._family.form
        taus, first = exact.tau[self._index], form.counts(self._family.degree)[form.partners[self._index]]
        highest = max(taus, default=first)
        return ExactForm(
            exact.terms[self._index], tuple(taus.get(k, sp.S.Zero) for k in range(highest, first - 1, -1))
        )

    def enclosure(self, digits: int) -> Enclosure:
        finite = self._family.finite
        if finite is None or self._family.form.equation.parameters:
            return self._family.enclosures(digits)[self._index]
        with precision(bits := ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS + 4 * self._family.degree):
            return Enclosure(
                converted(BallField(), finite[self._index]), arb(0), bits, self._family.form.is_real
            )

    def error_function(self) -> Enclosure | None:
        return (
            self._family.differences[self._index] if self.error.kind != "exact" and self.error.text else None
        )
