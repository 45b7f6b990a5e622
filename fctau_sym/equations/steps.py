"""Writes piecewise data with steps alone: Heaviside(t - b), Heaviside(s - b) and Heaviside(t - s - d).

The result is a polynomial in the steps, so that putting 0 or 1 for each leaves one formula and no trace of the others.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.switches import Undecided, in_order, signs_of, too_many_pieces, whole_range
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.facts import is_real
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import t

JUMPS = (sp.Heaviside, sp.Piecewise, sp.sign, sp.floor)
PIECEWISE = (*JUMPS, sp.Abs, sp.Min, sp.Max, sp.DiracDelta)
# Where the solution may jump at the right end, it is followed this share of the interval further.
OVERHANG = sp.Rational(1, 2**20)

_ZERO, _ONE = sp.S.Zero, sp.S.One
# The value of a comparison where its left side is the smaller, the same and the larger.
_TRUTH = {"<": (1, 0, 0), "<=": (1, 1, 0), ">": (0, 0, 1), ">=": (0, 1, 1), "==": (0, 1, 0), "!=": (1, 0, 1)}


def step_place(step: sp.Expr, x: sp.Expr = t) -> sp.Expr:
    """b, for Heaviside(x - b)."""
    return sp.expand(x - step.args[0])


def taken(formula: sp.Expr, place: sp.Expr, x: sp.Expr = t) -> sp.Expr:
    """The formula that holds just after the place, with its steps in x taken or not."""
    places = {step: step_place(step, x) for step in formula.atoms(sp.Heaviside)}
    return formula.xreplace(
        {k: sp.Integer(int(sign(place - b) >= 0)) for k, b in places.items() if b.is_number}
    )


def on_piece(formula: sp.Expr, start: sp.Expr) -> sp.Expr:
    """A known function on the piece that begins at `start`, with t measured from there."""
    return taken(formula, start).xreplace({t: t + start}) if start != 0 else taken(formula, start)


def cases_of(formula: sp.Expr, x: sp.Expr, low: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """(start, formula) for each piece after `low`, by the steps in x."""
    places = (step_place(step, x) for step in formula.atoms(sp.Heaviside))
    starts = in_order([low, *(b for b in places if b.is_number and sign(b - low) > 0)])
    return [(start, taken(formula, start, x)) for start in starts]


def windows(cases: Sequence[tuple[sp.Expr, sp.Expr]], x: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """(window, formula), where the window is 1 on the formula's piece and else 0."""
    changes = [case for k, case in enumerate(cases) if not k or case[1] != cases[k - 1][1]]
    steps = [_ONE, *(sp.Heaviside(x - start) for start, _ in changes[1:]), _ZERO]
    return [(steps[k] - steps[k + 1], formula) for k, (_, formula) in enumerate(changes)]


def joined(cases: Sequence[tuple[sp.Expr, sp.Expr]], x: sp.Expr) -> sp.Expr:
    return sp.Add(*(window * formula for window, formula in windows(cases, x)))


class _Range(NamedTuple):
    """A variable lies between `low` and `high`, and is at most those in `above`."""

    low: sp.Expr
    high: sp.Expr
    above: tuple[sp.Symbol, ...] = ()


def _range_between(ends: Sequence[sp.Expr], outer: Mapping[sp.Symbol, _Range | None]) -> _Range | None:
    """None unless the limits are linear in one outer variable, so that the ends of its range tell all."""
    x, *others = sp.Tuple(*ends).free_symbols
    known = None if others else outer.get(x)
    if known is None or not all(end.is_polynomial(x) and not end.diff(x).has(x) for end in ends):
        return None
    corners = [(place, end.xreplace({x: place})) for place in (known.low, known.high) for end in ends]
    if not all(value.is_finite and is_real(value) for _, value in corners):
        return None
    places = in_order([value for _, value in corners])
    is_behind = all(sign(place - value) >= 0 for place, value in corners)
    return _Range(places[0], places[-1], (x, *known.above) if is_behind else ())


class StepWriter:
    """With `jumps_at_end`, a jump at the right end is kept. Integrals with a fixed upper end are left alone.

    With `keeps_moduli`, so is a modulus without a kink.
    """

    def __init__(
        self,
        variable: sp.Symbol,
        left: sp.Expr,
        right: sp.Expr,
        jumps_at_end: bool = False,
        keeps_moduli: bool = True,
    ) -> None:
        self._variable, self._left, self._right, self._jumps_at_end = variable, left, right, jumps_at_end
        self._ranges: dict[sp.Symbol, _Range | None] = {variable: _Range(left, right)}
        self._keeps_moduli = keeps_moduli

    def written(self, expression: sp.Expr) -> sp.Expr:
        if not expression.has(*PIECEWISE):
            return expression
        if isinstance(expression, sp.DiracDelta):
            raise Unsupported(f"{expression} is an impulse, which is not solved in that place.")
        if isinstance(expression, sp.Integral):
            return self._integral(expression)
        if isinstance(expression, sp.Piecewise):
            return self._piecewise(expression)
        parts = [self.written(part) for part in expression.args]
        if isinstance(expression, sp.Heaviside) or (
            isinstance(expression, PIECEWISE) and expression.has(*self._ranges)
        ):
            return self._switch(expression, parts)
        has_step = sp.Tuple(*parts).has(sp.Heaviside)
        if has_step and isinstance(expression, (sp.Derivative, sp.Subs, caputo)):
            raise Unsupported(f"{expression} is a derivative of piecewise data; write it out piece by piece.")
        if has_step and isinstance(expression, AppliedUndef):
            raise Unsupported(f"In {expression}, the argument is piecewise, which is not solved.")
        return expression if tuple(parts) == expression.args else expression.func(*parts)

    def _integral(self, integral: sp.Integral) -> sp.Expr:
        *inner_limits, (bound, *ends) = integral.limits
        if len(ends) != 2 or not (
            ends[1].has(*self._ranges) or (ends[1] == self._left and ends[0].free_symbols)
        ):
            return integral
        if sp.Tuple(*ends).has(*PIECEWISE):
            raise Unsupported(f"{integral} has a piecewise limit; write it with a step in the kernel.")
        outer = self._ranges
        self._ranges = outer | {bound: _range_between(ends, outer)}
        try:
            integrand = sp.Integral(integral.function, *inner_limits) if inner_limits else integral.function
            written = self.written(integrand)
        finally:
            self._ranges = outer
        if written == 0:
            return written
        return integral if written == integrand else sp.Integral(written, integral.limits[-1])

    def _switch(self, whole: sp.Expr, parts: list[sp.Expr]) -> sp.Expr:
        if whole.has(AppliedUndef):
            return whole
        if isinstance(whole, sp.Abs):
            try:
                return self._modulus(parts[0])
            except Undecided:
                # The solver takes a modulus without a kink, and names any other.
                return sp.Abs(parts[0])
        if isinstance(whole, sp.Heaviside):
            return self._by_sign(parts[0], (0, parts[1], 1), whole, self._jumps_at_end)
        if isinstance(whole, sp.sign):
            return self._by_sign(parts[0], (-1, 0, 1), whole, self._jumps_at_end)
        if isinstance(whole, sp.floor):
            return self._staircase(parts[0], whole)

        def chosen(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            is_first = self._by_sign(a - b, _TRUTH["<" if isinstance(whole, sp.Min) else ">"], whole, False)
            return a * is_first + b * (1 - is_first)

        return reduce(chosen, parts)

    def _staircase(self, argument: sp.Expr, whole: sp.Expr) -> sp.Expr:
        """The floor has a step for each whole number that its argument may reach."""
        v = sp.Dummy(real=True)
        with self._exactly(argument, whole):
            _, low, high, function = self._along(argument, v)
            cases = [case for case in cases_of(function, v, low) if sign(high - case[0]) >= 0]
            ends = [*(start for start, _ in cases[1:]), high]
            ranges = [whole_range(formula, v, start, end) for (start, formula), end in zip(cases, ends)]
        least, most = min(a for a, _ in ranges) - 1, max(b for _, b in ranges)
        if most - least > 2 * limits.PIECES:
            raise too_many_pieces()
        levels = range(least + 1, most + 1)
        steps = (self._by_sign(argument - k, _TRUTH[">="], whole, self._jumps_at_end) for k in levels)
        return sp.Add(least, *steps)

    def _modulus(self, argument: sp.Expr) -> sp.Expr:
        x, signs = self._signs(argument, False)
        at_end = argument.xreplace({x: self._right})
        if self._keeps_moduli and len(signs) == 1 and at_end != 0 and not argument.has(sp.Heaviside):
            raise Undecided
        return joined([(place, side * argument) for place, side in signs], x)

    def _piecewise(self, whole: sp.Piecewise) -> sp.Expr:
        conditions = sp.Tuple(*(condition for _, condition in whole.args))
        if conditions.has(AppliedUndef):
            raise Unsupported(
                f"In {whole}, a condition depends on a function without a formula, which is not solved."
            )
        total, rest, is_total = _ZERO, _ONE, conditions[-1] == sp.true
        for value, condition in whole.args:
            holds = self._indicator(condition, whole, self._jumps_at_end and is_total)
            if (share := self._simplified(rest * holds)) != 0:
                total += self.written(value) * share
            rest = self._simplified(rest * (1 - holds))
        if rest != 0:
            raise InvalidInput(f"{whole} has no value on a part of the interval; add a last case.")
        return total

    def _simplified(self, indicator: sp.Expr) -> sp.Expr:
        for x in {step.args[0].as_independent(*self._ranges)[1] for step in indicator.atoms(sp.Heaviside)}:
            if indicator.has(sp.Heaviside):
                places = (step_place(step, x) for step in indicator.atoms(sp.Heaviside))
                low = in_order([_ZERO, *(b for b in places if b.is_number)])[0] - 1
                indicator = joined(cases_of(indicator, x, low), x)
        return indicator

    def _indicator(self, condition: sp.Basic, whole: sp.Expr, at_end: bool) -> sp.Expr:
        if condition in (sp.true, sp.false):
            return sp.Integer(int(bool(condition)))
        if condition.is_Relational:
            difference = self.written(condition.lhs - condition.rhs)
            return self._by_sign(difference, _TRUTH[condition.rel_op], whole, at_end)
        if isinstance(condition, sp.ITE):
            return self._indicator(condition.to_nnf(), whole, at_end)
        if not isinstance(condition, (sp.And, sp.Or, sp.Not)):
            raise Unsupported(f"In {whole}, the condition {condition} is no comparison.")
        parts = [self._indicator(part, whole, at_end) for part in condition.args]
        if isinstance(condition, sp.Or):
            return 1 - sp.Mul(*(1 - part for part in parts))
        return sp.Mul(*parts) if isinstance(condition, sp.And) else 1 - parts[0]

    def _by_sign(self, function: sp.Expr, values: Sequence[object], whole: sp.Expr, at_end: bool) -> sp.Expr:
        """`values` are for where the function is negative, zero throughout, and positive."""
        with self._exactly(function, whole):
            x, signs = self._signs(function, at_end)
        return joined([(place, sp.S(values[side + 1])) for place, side in signs], x)

    @contextmanager
    def _exactly(self, function: sp.Expr, whole: sp.Expr) -> Iterator[None]:
        """Refuses the data if the places where the function switches it are not found."""
        if symbols := sorted(map(str, function.free_symbols - self._ranges.keys())):
            raise Unsupported(f"The breakpoints of {whole} depend on {symbols[0]}; give it a value.")
        if function.has(sp.RootSum):
            raise Unsupported(f"The breakpoints of {whole} hold a sum over roots; put a plain number in.")
        try:
            yield
        except Undecided:
            raise Unsupported(
                f"The breakpoints of {whole} cannot be found exactly. Write it with conditions on one variable, "
                f"or on the difference of two, as in {self._variable} < 1."
            ) from None

    def _signs(self, function: sp.Expr, at_end: bool) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
        """The variable or the difference that the function depends on, and its signs along that."""
        v = sp.Dummy(real=True)
        x, low, high, function = self._along(function, v)
        signs: list[tuple[sp.Expr, int]] = []
        cases = [case for case in cases_of(function, v, low) if sign(high - case[0]) > 0]
        for (start, formula), end in zip(cases, [*(start for start, _ in cases[1:]), high]):
            signs += signs_of(formula, v, start, end)
        if at_end and x == self._variable:
            signs += _beyond(taken(function, high, v), v, high, OVERHANG * (high - low))
        return x, signs

    def _along(self, function: sp.Expr, v: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
        present = [x for x in self._ranges if x in function.free_symbols] or [self._variable]
        if function.free_symbols - set(present) or len(present) > 2 or function.has(sp.Integral):
            raise Undecided
        ranges = [known for x in present if (known := self._ranges[x])]
        if len(ranges) < len(present):
            raise Undecided
        if len(present) == 1:
            return present[0], ranges[0].low, ranges[0].high, function.xreplace({present[0]: v})
        outer, inner = present
        moved = function.xreplace({outer: inner + v})
        moved = sp.expand_mul(moved) if moved.has(inner) else moved
        if moved.has(inner):
            raise Undecided
        least = _ZERO if outer in ranges[1].above else ranges[0].low - ranges[1].high
        return outer - inner, least, ranges[0].high - ranges[1].low, moved


def _beyond(formula: sp.Expr, x: sp.Symbol, end: sp.Expr, reach: sp.Expr) -> Iterable[tuple[sp.Expr, int]]:
    try:
        return signs_of(formula, x, end, end + reach)[:1]
    except Undecided:
        return ()
