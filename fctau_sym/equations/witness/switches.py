"""Steps, cases and extremes: their values, and the places where a formula that holds them may not be smooth."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, pairwise

import sympy as sp
from flint import arb, ctx
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.balls import Ball

SWITCHES = (sp.Heaviside, sp.sign, sp.Piecewise, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.DiracDelta)
_CUT_THROUGH_ZERO = (sp.log, sp.lowergamma, sp.uppergamma, sp.besselj, sp.besseli, sp.expint)
_QUICK_STEPS = 40


def switched(call: sp.Expr, value: Callable[[sp.Expr], Ball]) -> Ball:
    """The value of one of the `SWITCHES`. Where a ball holds the switch, its centre decides."""

    def level(part: sp.Expr) -> arb:
        return value(part).real.mid()

    def holds(condition: sp.Basic) -> sp.Basic:
        if not condition.is_Relational:
            return condition.func(*map(holds, condition.args)) if condition.args else condition
        gap = level(condition.lhs) - level(condition.rhs)
        return condition.func(int(gap > 0) - int(gap < 0), 0)

    if isinstance(call, sp.DiracDelta):
        # Its mass is counted by the integral or the joint that passes it.
        return arb(0)
    if isinstance(call, sp.Piecewise):
        return value(next((formula for formula, condition in call.args if holds(condition)), sp.nan))
    if isinstance(call, (sp.Min, sp.Max)):
        return value((min if isinstance(call, sp.Min) else max)(call.args, key=level))
    if isinstance(call, sp.sign):
        return value(call.args[0]).mid().sgn()
    x = level(call.args[0])
    if isinstance(call, sp.Heaviside):
        return value(call.args[1]) if x == 0 else arb(int(x > 0)) if x.is_finite() else x
    return x.floor() if isinstance(call, sp.floor) else x.ceil()


def deciders(part: sp.Basic) -> list[sp.Expr]:
    """The values at whose real parts' zeros this one operation may jump, have a kink or a peak, or be singular."""
    if part.is_Relational:
        return [part.lhs - part.rhs]
    if isinstance(part, (sp.Min, sp.Max)):
        return [a - b for a, b in combinations(part.args, 2)]
    if isinstance(part, (sp.floor, sp.ceiling)):
        return [sp.sin(sp.pi * part.args[0], evaluate=False)]
    if isinstance(part, (sp.tan, sp.sec, sp.cot, sp.csc)):
        return [(sp.cos if isinstance(part, (sp.tan, sp.sec)) else sp.sin)(part.args[0])]
    if part.is_Pow and part.exp.is_Integer:
        return [] if part.exp > 0 else [part.base]
    if part.is_Pow:
        # A root has a kink where its base only touches zero.
        return [*_with_height(part.base, [0]), *_slopes(part.base)]
    if isinstance(part, _CUT_THROUGH_ZERO):
        return _with_height(part.args[-1], [0])
    if isinstance(part, (sp.asin, sp.acos, sp.atanh, sp.acosh)):
        return _with_height(part.args[0], [-1, 1])
    if isinstance(part, sp.exp):
        # A peak, which quadrature must not step over.
        return [x for x in _slopes(part.args[0]) if x.is_polynomial()]
    if isinstance(part, (sp.cosh, sp.sech, sp.tanh, sp.erf, sp.erfc)):
        return [part.args[0]] if part.args[0].is_polynomial() else []
    if isinstance(part, (sp.atan, sp.asinh)):
        return [] if part.args[0].is_extended_real else [part.args[0]]
    return [part.args[0]] if isinstance(part, (sp.Heaviside, sp.sign, sp.Abs, sp.acot, sp.DiracDelta)) else []


def _slopes(function: sp.Expr) -> list[sp.Expr]:
    """By each variable, for a plain formula."""
    if function.has(AppliedUndef, sp.Integral, sp.Abs, *SWITCHES):
        return []
    return [function.diff(x) for x in sorted(function.free_symbols, key=str)]


def _with_height(argument: sp.Expr, branch_points: Sequence[int]) -> list[sp.Expr]:
    """A complex argument crosses a cut where its imaginary part, the real part of -I times it, is zero."""
    return [
        *(argument - x for x in branch_points),
        *([] if argument.is_extended_real else [-sp.I * argument]),
    ]


def crossings(
    function: Callable[[arb], arb], levels: Sequence[arb], samples: Sequence[arb], is_linear: bool
) -> Iterator[arb]:
    """Where the function passes a level, as far as its values at the rising samples show."""
    values = ((x, function(x)) for x in samples)
    # A sample on a level says nothing: max(t, 0) rests there.
    for (a, first), (b, second) in pairwise(
        pair for pair in values if pair[1].is_finite() and (is_linear or pair[1] not in levels)
    ):
        low, high = sorted((first, second))
        for level in (x for x in levels if low < x < high):
            before, after = first - level, second - level
            if is_linear:
                yield (a - before * (b - a) / (after - before)).mid()
            else:
                yield _zero(lambda x: function(x) - level, a, b, before, after)  # noqa: B023


def _zero(function: Callable[[arb], arb], a: arb, b: arb, at_a: arb, at_b: arb) -> arb:
    """By the Illinois rule, which keeps the zero between a and b; and where that is slow, by halving."""
    near = abs(b - a) * arb(2) ** (8 - ctx.prec)
    for step in range(_QUICK_STEPS + ctx.prec):
        x = (b - at_b * (b - a) / (at_b - at_a) if step < _QUICK_STEPS else (a + b) / 2).mid()
        if not x.is_finite():
            break
        value = function(x).mid()
        if not (abs(value) > 0 and abs(x - b) > near):
            return x
        a, at_a = (a, at_a / 2) if (value > 0) == (at_b > 0) else (b, at_b)
        b, at_b = x, value
    return b


def between(low: arb, high: arb, places: Iterable[arb], gap: arb) -> list[arb]:
    """The ends, and in order the places between them. Those within the gap of another are left out."""
    kept = [low]
    for place in sorted(places):
        if place - kept[-1] > gap and high - place > gap:
            kept.append(place)
    return [*kept, high]
