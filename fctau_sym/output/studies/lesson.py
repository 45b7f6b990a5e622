"""The numbers behind a lesson's pictures: y_n at each degree, on the lattice and in ordinary polynomials."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import cos, pi
from time import monotonic
from typing import Any

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, exact_value, matrix, polynomial, precision, widened
from fctau_sym.arithmetic.digits import decimal_text, has_digits, scientific_text
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.segments import Patchwork
from fctau_sym.functions.powers.sums import Terms, combination, is_unbounded, ordered
from fctau_sym.output.latex import latex
from fctau_sym.output.lesson.page import Basis, Frame, Pictures
from fctau_sym.output.reports import name_at_degree
from fctau_sym.output.studies.notation import Letters
from fctau_sym.solutions.floats import places_at
from fctau_sym.solutions.result import Result, solved
from fctau_sym.solving.accuracy.sampling import sampled_maximum
from fctau_sym.solving.request import Request
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import Perturbation, imposed, tau_solutions

# The slider reaches the paper's usual highest degree, and further if the derivation does.
_USUAL_TOP, _HIGHEST_TOP = 16, 24
# Interpolation at the highest degree loses about 18 of the reference's digits.
_REFERENCE_DIGITS = 30
_LEAST_BITS = 256
_SHOWN_DIGITS, _ERROR_DIGITS = 6, 3
# After this long the slider gets no further degrees, which leaves time for the steps.
_SECONDS = 8
# Chebyshev's points, squared to resolve a steep start.
_PARTS = 140
_SHARES = tuple(((1 - cos(pi * k / _PARTS)) / 2) ** 2 for k in range(_PARTS + 1))
_ONE = Exponent(1)

_STAND_IN = (
    "The Tau method gives no ordinary polynomial for this equation. In its place stands the polynomial of "
    "degree n that interpolates the true solution at Chebyshev's points."
)
_NOTE = (
    f"The true solution is computed to {_REFERENCE_DIGITS} digits. The numbers shown are rounded, and terms "
    "that cannot be told from zero are left out; the curves and the error use the unrounded coefficients."
)


def pictures_of(result: Result) -> Pictures | str:
    """The pictures for the degrees around the result's own, or a sentence on why there are none."""
    equation, deadline = result.equation, monotonic() + _SECONDS
    if names := result.symbols:
        return f"The solution depends on {names}; the pictures need a value for each symbol."
    try:
        reference = solved(equation, Request(None, _REFERENCE_DIGITS))
        if reference.error.kind != "exact" and reference.error.text is None:
            return "There are no pictures, because the error of the solution to compare with is not known."
        painter, *others = (_Painter(*pair) for pair in zip(result.parts, reference.parts))
    except FctauError as failure:
        return f"There are no pictures, because no solution to compare with was found. {failure}"
    top = min(max(result.degree, _USUAL_TOP), _HIGHEST_TOP)
    start = min(result.degree, top)
    has_ordinary_tau = painter.has_ordinary_tau(top)
    lattice: dict[int, Frame | str] = {}
    ordinary: dict[int, Frame | str] = {}
    for degree in sorted(range(top + 1), key=lambda n: abs(n - start)):
        lattice[degree] = painter.tau_frame(result.request.alpha, degree, others)
        if has_ordinary_tau:
            ordinary[degree] = painter.tau_frame(_ONE, degree, others)
        else:
            rest = [other.interpolant_frame(degree) for other in others]
            ordinary[degree] = replace(painter.interpolant_frame(degree), others=rest)
        if monotonic() > deadline:
            break
    name = "collocation solution" if result.request.is_collocation else "Tau-solution"
    step = Letters.of(equation).in_sentence("alpha")
    return Pictures(
        degree=start,
        power=painter.power(Exponent.of(result.alpha), 0),
        ends=[expression_text(end) for end in equation.interval],
        shares=_shown_shares(equation),
        truths=[x.truth_values for x in (painter, *others)],
        lattice=Basis(f"The {name} on the lattice with {step} = {result.alpha}.", lattice),
        ordinary=Basis(f"The {name} with {step} = 1." if has_ordinary_tau else _STAND_IN, ordinary),
        note=_NOTE if all(x.is_real for x in (painter, *others)) else f"{_NOTE} The curves show real parts.",
    )


def _shown_shares(equation: Equation) -> Sequence[float]:
    """Where the samples lie in the interval as typed."""
    left, right = map(float, equation.interval)
    return [(x - left) / (right - left) for x in places_at(equation, _SHARES)] if equation.change else _SHARES


def _number(value: Ball) -> str:
    """LaTeX, with right digits only."""
    if value.contains(0):
        return "0"
    if not value.imag.contains(0):
        return rf"({_number(value.real)} + {_number(value.imag)}\,i)".replace("+ -", "- ")
    mantissa, _, exponent = decimal_text(value.real, _SHOWN_DIGITS).partition("e")
    return rf"{mantissa} \cdot 10^{{{exponent}}}" if exponent else mantissa


def _clear(terms: Terms) -> Terms:
    return {key: value for key, value in terms.items() if not value.contains(0)}


def _perturbation_at(
    x: arb, taus: Perturbation, polynomials: Mapping[int, Any], scheme: Scheme, end: arb
) -> Ball:
    """The sum of tau x**p log(x)**k P_i((x/end)**alpha)."""
    argument = (x / end) ** scheme.alpha.ball if x > 0 else arb(0)
    total = arb(0)
    for (p, logs, i), tau in taus.items():
        total += Curve({(p, logs): tau})(x) * polynomials[i](argument)
    return total


class _Painter:
    """Makes frames, each measured against one accurate solution."""

    def __init__(self, result: Result, reference: Result) -> None:
        self._equation, self._request = result.equation, result.request
        self._letters = Letters.of(result.equation)
        self._truth = reference.own_enclosure(2 * _REFERENCE_DIGITS)
        self._doubt = reference.error.ball
        self._bits = max(self._truth.bits, _LEAST_BITS)
        self.is_real = self._truth.is_real
        with precision(self._bits):
            self._end = evaluate(self._equation.length)
            self._points = [self._end * share for share in _SHARES]
            self.truth_values = self._sampled(self._truth.curve())

    def _sampled(self, curve: Curve | Patchwork) -> list[float]:
        return [float(curve(x).real) for x in self._points]

    def _solved(self, alpha: str | Exponent, degree: int) -> Result:
        return solved(self._equation, replace(self._request, degree=degree, alpha=alpha))

    def has_ordinary_tau(self, degree: int) -> bool:
        """α = 1 may be refused, or keep fractional powers and logarithms."""
        with suppress(FctauError):
            terms = [
                key for x in self._solved(_ONE, degree).parts for key in x.enclosure(_SHOWN_DIGITS).terms
            ]
            return all(p.is_natural and not logs for p, logs in terms)
        return False

    def tau_frame(self, alpha: str | Exponent, degree: int, others: Sequence[_Painter]) -> Frame | str:
        """`others` paint the further unknowns of a system."""
        try:
            result = self._solved(alpha, degree)
            if (data := result.answer.discretisation.data) and not data.scheme.is_dense:
                return self._linear_frame(result, data)
            first, *rest = (painter.plain_frame(x) for painter, x in zip([self, *others], result.parts))
        except FctauError as failure:
            return str(failure)
        return replace(first, others=rest)

    def plain_frame(self, result: Result) -> Frame:
        """Without tau and the perturbation."""
        enclosure = result.enclosure(_REFERENCE_DIGITS)
        with precision(max(enclosure.bits, self._bits)):
            return replace(self._frame(enclosure.terms, result.answer.discretisation.scheme), perturbation=())

    def _linear_frame(self, result: Result, data: DegreeData) -> Frame:
        bits, scheme, field = result.enclosure(_REFERENCE_DIGITS).bits, data.scheme, BallField()
        with precision(max(bits, self._bits)):
            family = tau_solutions(field, data.problem, data.table(field), data.right_side(field), scheme)
            solution = imposed(field, family, result.answer.discretisation.conditions)
            taus = list(solution.perturbation.values()) or [arb(0)] * result.height
            clear = {key: tau for key, tau in solution.perturbation.items() if not tau.contains(0)}
            polynomials = {i: polynomial(scheme.basis.coefficients(field, i)) for _, _, i in clear}
            frame = self._frame(solution.terms, scheme)
            if not any(frame.errors) and result.error.kind == "exact":
                frame = replace(frame, error_text="0")
            return replace(
                frame,
                taus=[
                    rf"{latex(self._letters.indexed('tau', i))} \approx {_number(tau)}"
                    for i, tau in enumerate(taus)
                ],
                perturbation=[
                    float(_perturbation_at(x, clear, polynomials, scheme, self._end).real)
                    for x in self._points
                ],
            )

    def interpolant_frame(self, degree: int) -> Frame:
        """The polynomial that equals y at length (1 - cos((2k + 1) π / (2n + 2))) / 2, for k = 0, ..., n."""
        with precision(self._bits):
            truth, count = self._truth.curve(), degree + 1
            shares = [(1 - (arb(2 * k + 1) / (2 * count)).cos_pi()) / 2 for k in range(count)]
            values = matrix([[widened(truth(self._end * share), self._doubt)] for share in shares])
            powers = type(values)([[share**j for j in range(count)] for share in shares])
            coefficients = (powers.inv() * values).entries()
            terms = {(Exponent(j), 0): value / self._end**j for j, value in enumerate(coefficients)}
            return self._frame(terms, Scheme(_ONE, degree, Exponent(0)))

    def _frame(self, terms: Terms, scheme: Scheme) -> Frame:
        # Unbounded terms that both solutions share cancel only where they are dropped.
        difference = combination(terms, [(-1, self._truth.terms)])
        kept = {key: c for key, c in difference.items() if not c.contains(0) or not is_unbounded(*key)}
        error = Curve(kept, self.is_real)
        errors = [error(x).real for x in self._points]
        return Frame(
            formula=self._formula(_clear(terms), scheme.degree),
            taus=[],
            error_text=self._error_text(error, scheme),
            values=self._sampled(Curve(terms, self.is_real)),
            errors=[0.0 if widened(value, self._doubt).contains(0) else float(value) for value in errors],
            perturbation=None,
        )

    def _error_text(self, error: Curve, scheme: Scheme) -> str:
        size = sampled_maximum(error, self._equation.length, scheme, refined=True)
        if not (size.is_finite() and error(arb(0)).is_finite()):
            return "no finite value"
        size = widened(size, self._doubt)
        if size == 0:
            return "0"
        if has_digits(size, _ERROR_DIGITS):
            return scientific_text(exact_value(size.mid()), _ERROR_DIGITS)
        return f"below {scientific_text(exact_value(size.upper()), 1, upward=True)}"

    def power(self, p: Exponent, logs: int) -> str:
        """LaTeX for t**p log(t)**logs in the user's variable, with the exponent on one line."""
        distance = self._equation.offset(self._equation.variable)
        base = latex(distance)
        if not distance.is_Symbol:
            base = f"({base})"
        exponent = str(p.expr) if p.is_rational else latex(p.expr)
        power = {"0": "", "1": base}.get(exponent, f"{{{base}}}^{{{exponent}}}")
        logarithm = {0: "", 1: rf"\,\log {base}"}.get(logs, rf"\,\log^{{{logs}}} {base}")
        return power + logarithm

    def _formula(self, terms: Terms, degree: int) -> list[str]:
        summands = [rf"{_number(value)}\,{self.power(*key)}" for key, value in ordered(terms)] or ["0"]
        name = latex(sp.Symbol(name_at_degree(self._equation, degree)))
        rest = (f"{{}} + {summand}".replace("+ -", "- ") for summand in summands[1:])
        return [rf"{name} \approx {summands[0]}", *rest]
