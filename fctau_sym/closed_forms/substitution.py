"""The last guard on a closed form: it is put into the equation and the conditions as they were typed.

Integrals are taken by quadrature and derivatives by differences, so nothing here is shared with the
routes that derive a formula, except the values of some known integrals between fixed limits.
The guard proves nothing; it only throws out what is wrong.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil, comb

import sympy as sp
from flint import arb, ctx
from sympy.core.function import AppliedUndef

from fctau_sym.equations.fixed_integrals import with_fixed_integrals_done
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError
from fctau_sym.fields.balls import Ball, evaluate, power, precision, size_in_bits
from fctau_sym.functions.quadrature import tanh_sinh
from fctau_sym.functions.special import caputo
from fctau_sym.operators.samples import sample_values

_Values = Mapping[sp.Expr, Ball]
_CALCULUS = (AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, caputo)
_TOLERANCE = 1e-8
# Shares of the interval. Where quadrature cannot follow the solution that far, a nearer point serves.
_POINTS = (0.6180339887, 0.0314159265, 0.0002718281, 0.0000001414)
_LEVELS = range(2, 7)
_PRECISIONS = (96, 512, 4096)
# A value at the left end is a limit, taken this near to it; a small power of t needs the second.
_LEFT_END_BITS = (200, 4000)
_STEP_BITS = 24
_CANCELLED_POWERS = 8
# The work spent at one point before a nearer one is tried, in evaluations at the lowest precision.
_WORK = 6000


class _OutOfWork(Exception):
    pass


class _Allowance:
    def __init__(self) -> None:
        self._left = float(_WORK)

    def spend(self, bits: int) -> None:
        self._left -= bits / _PRECISIONS[0]
        if self._left < 0:
            raise _OutOfWork


def satisfies(equation: Equation, form: sp.Expr, fixed: Mapping[sp.Symbol, sp.Expr] | None = None) -> bool:
    """Whether `form` passes at sample values of all symbols, and does not fail at negative ones.

    The symbols in exponents keep their `fixed` values.
    """
    symbols = (equation.parameters | form.free_symbols) - {equation.variable, *(fixed or {})}
    first, second = ({**sample_values(symbols, seed), **(fixed or {})} for seed in (0, 1))
    conditions = tuple(
        replace(x, relation=_with_known_values(x.relation, equation)) for x in equation.conditions
    )
    equation = equation.changed(conditions=conditions)
    verdict = _passes(equation, form, first, _POINTS)
    # A known integral may diverge at the sample, or have an end or a peak that the rule here cannot follow.
    if verdict is None and (plain := _with_known_values(equation.relation, equation)) != equation.relation:
        verdict = _passes(equation.changed(relation=plain), form, first, _POINTS)
    return bool(verdict) and (not symbols or _passes(equation, form, second, _POINTS[1:2]) is not False)


def _with_known_values(relation: sp.Eq, equation: Equation) -> sp.Eq:
    """With the values of known integrals between fixed limits, which have a guard of their own."""
    if not relation.has(sp.Integral):
        return relation
    unknowns, ranges = [sp.Function(equation.unknown)], {equation.variable: equation.interval}
    try:
        sides = tuple(with_fixed_integrals_done(side, unknowns, ranges) for side in relation.args)
    except FctauError:
        return relation
    return relation if sides == relation.args else sp.Eq(*sides, evaluate=False)


def _passes(
    equation: Equation, form: sp.Expr, sample: Mapping[sp.Symbol, sp.Expr], shares: Sequence[float]
) -> bool | None:
    """None if the numbers do not tell."""
    form = form.subs(sample)
    relation, *conditions = (
        [term.subs(sample) for side in (each.lhs, -each.rhs) for term in sp.Add.make_args(side)]
        for each in (equation.relation, *(condition.relation for condition in equation.conditions))
    )
    for share in shares:
        with suppress(FctauError, _OutOfWork):
            verdict = _sums_to_zero(equation, form, relation, share)
            if verdict is not None:
                return verdict and all(_holds(equation, form, terms, share) for terms in conditions)
    return None


def _sums_to_zero(equation: Equation, form: sp.Expr, terms: list[sp.Expr], share: float) -> bool | None:
    allowance = _Allowance()
    for bits in _PRECISIONS:
        with precision(bits):
            previous = arb.nan()
            for level in _LEVELS:
                substitution = _Substitution(equation, form, level, allowance)
                total, size = substitution.total(terms, share)
                if _is_small(total, size):
                    return True
                if not _is_small(total.rad(), size):
                    break
                if abs(total - previous) < abs(total) / 1000:
                    return False
                previous = total
            else:
                return None
    return None


def _holds(equation: Equation, form: sp.Expr, terms: list[sp.Expr], share: float) -> bool:
    """A condition may say that a value is zero, so it is measured against the solution's size too."""
    unknown = sp.Function(equation.unknown)(equation.variable)
    for bits, level in zip(_PRECISIONS, (3, 4, 6)):
        for nearness in _LEFT_END_BITS:
            with precision(bits):
                substitution = _Substitution(equation, form, level, _Allowance(), nearness)
                total, size = substitution.total(terms, share)
                if _is_small(total, size + substitution.total([unknown], share)[1]):
                    return True
    return False


def _is_small(value: Ball, size: arb) -> bool:
    return bool(value.is_finite() and value.abs_upper() <= size.abs_lower() * _TOLERANCE)


class _Substitution:
    """Evaluates what was typed, with `form` for the unknown, at the precision that is current when it is made."""

    def __init__(
        self, equation: Equation, form: sp.Expr, level: int, allowance: _Allowance, nearness: int = 0
    ) -> None:
        # What the values of the solution need; the nodes of a quadrature rule may have many more bits.
        self._allowance, self._bits = allowance, ctx.prec
        self._equation, self._form, self._level, self._nearness = equation, form, level, nearness
        self._variables = {equation.variable, sp.Symbol(equation.variable.name, real=True)}

    def total(self, terms: list[sp.Expr], share: float) -> tuple[Ball, arb]:
        """The sum of the terms at that share of the interval, and the sum of their moduli."""
        point = (self._left() + self._span() * share).mid()
        values = [self._value(term, dict.fromkeys(self._variables, point)) for term in terms]
        return sum(values, arb(0)), sum(map(abs, values), arb(0))

    def _left(self) -> Ball:
        """The end at which the solution starts; the right one for backward integrals."""
        return evaluate(self._equation.origin)

    def _span(self) -> Ball:
        left, right = self._equation.interval
        return evaluate(left - right if self._equation.is_backward else right - left)

    def _value(self, expression: sp.Expr, values: _Values) -> Ball:
        known, walk = dict(values), sp.preorder_traversal(expression)
        for part in walk:
            if isinstance(part, _CALCULUS):
                known[part] = self._operation(part, values)
                walk.skip()
        return evaluate(expression, known)

    def _operation(self, part: sp.Expr, values: _Values) -> Ball:
        if isinstance(part, AppliedUndef):
            return self._solution(self._place(part.args[0], values))
        if isinstance(part, sp.Subs):
            return self._value(part.expr, {**values, part.variables[0]: self._place(part.point[0], values)})
        if isinstance(part, sp.Derivative):
            *earlier, (variable, order) = part.variable_count
            function = sp.Derivative(part.expr, *earlier) if earlier else part.expr
            return self._derivative(function, variable, int(order), values)
        if isinstance(part, sp.Integral):
            return self._integral(part, values)
        return self._caputo(part, values)

    def _place(self, place: sp.Expr, values: _Values) -> Ball:
        """For the left end, a point next to it."""
        if place != self._equation.origin:
            return self._value(place, values)
        with precision(ctx.prec + 2 * self._nearness):
            return (self._left() + self._span() * arb(2) ** -self._nearness).mid()

    def _nearness_of(self, point: Ball) -> int:
        """How many leading bits the point shares with the left end."""
        with precision(max(ctx.prec, point.real.mid().bits())):
            distance = abs(point - self._left())
        return max(0, ceil(-size_in_bits(distance))) if distance > 0 else 0

    def _solution(self, point: Ball) -> Ball:
        bits = self._bits + (self._nearness_of(point) if self._equation.origin != 0 else 0)
        with precision(bits):
            self._allowance.spend(bits)
            value = self._value(self._form, {self._equation.variable: point})
        if value.rel_accuracy_bits() > self._bits // 2 or not self._nearness_of(point):
            return value
        # Near the left end, the terms of a formula may cancel.
        with precision(bits + _CANCELLED_POWERS * self._nearness_of(point)):
            self._allowance.spend(ctx.prec)
            return self._value(self._form, {self._equation.variable: point})

    def _derivative(self, function: sp.Expr, variable: sp.Symbol, order: int, values: _Values) -> Ball:
        """The central difference, with a step far below the distance from the left end."""
        point, before = values[variable], self._bits
        lost_bits = _STEP_BITS + self._nearness_of(point)
        self._bits += order * lost_bits
        with precision(max(ctx.prec, self._bits + lost_bits)):
            step, total = arb(2) ** -lost_bits, arb(0)
            for k in range(order + 1):
                moved = {**values, variable: point + (order / 2 - k) * step}
                total += (-1) ** k * comb(order, k) * self._value(function, moved)
        self._bits = before
        return total / step**order

    def _end(self, end: sp.Expr, values: _Values) -> Ball:
        """An exact end for quadrature. A constant one is taken in so many bits that no node passes it."""
        with precision(ctx.prec + (0 if end.is_Integer or end.free_symbols else _LEFT_END_BITS[-1])):
            return self._value(end, values).mid()

    def _integral(self, integral: sp.Integral, values: _Values) -> Ball:
        *inner_limits, (variable, low, high) = integral.limits
        function = sp.Integral(integral.function, *inner_limits) if inner_limits else integral.function
        exact = {symbol: value.mid() for symbol, value in values.items()}

        def integrand(x: Ball) -> Ball:
            self._allowance.spend(_PRECISIONS[0])
            return self._value(function, {**exact, variable: x})

        return tanh_sinh(integrand, self._end(low, exact), self._end(high, exact), self._level)

    def _caputo(self, derivative: caputo, values: _Values) -> Ball:
        """The integral of (t - s)**(m - ν - 1) y^(m)(s) / Γ(m - ν), for the whole m with m - 1 < ν <= m."""
        function, order = derivative.args
        whole = int(sp.ceiling(order))
        inner = [symbol for symbol in values if symbol in function.free_symbols]
        if not inner:
            return arb(0)
        variable, point = inner[-1], values[inner[-1]].mid()
        if order == whole:
            return self._derivative(function, variable, whole, values)

        def integrand(x: Ball) -> Ball:
            slope = self._derivative(function, variable, whole, {**values, variable: x})
            return power(point - x, evaluate(whole - order - 1)) * slope

        left = self._end(self._equation.interval[0], values)
        return tanh_sinh(integrand, left, point, self._level) / evaluate(whole - order).gamma()
