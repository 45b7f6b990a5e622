"""Finds the variable in which an equation has forward integrals and a kernel like (t - s)**(gamma - 1).

An integral from x to b is a forward one in b - x. One with a power of φ(x) - φ(v) is Abel's in the distance
|φ(x) - φ(origin)|, which is taken where φ' vanishes at an end; elsewhere the divided difference serves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.equations.change import Change
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.equations.switches import whole_part
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.symbols import t

_Ends = tuple[sp.Expr, sp.Expr]
_INVERSES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.cosh: lambda w: 2 * sp.asinh(sp.sqrt(sp.expand((w - 1) / 2))),
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.sinh: sp.asinh,
    sp.tanh: sp.atanh,
    sp.atan: sp.tan,
    sp.asin: sp.sin,
    sp.asinh: sp.sinh,
    sp.atanh: sp.tanh,
}
# An inverse on another branch misses an end of the interval by far more than this share.
_SAME_END = 1e-60


def backward_interval(
    integrals: Sequence[sp.Integral], x: sp.Symbol, given: Sequence[sp.Expr] | None, places: Sequence[sp.Expr]
) -> tuple[sp.Expr, sp.Expr] | None:
    """The interval, if all the unknown's integrals run between the variable and its right end."""
    limits = [integral.limits[-1][1:] for integral in integrals]
    ends = {end for pair in limits for end in pair} - {x}
    if len(ends) != 1 or not all(x in pair and len(set(pair)) == 2 for pair in limits):
        return None
    (end,) = ends
    if not end.is_number or end.is_infinite or (given is None and (end == 0 or limits[0][0] != x)):
        return None
    right = real_number(end, "The integral's fixed limit")
    if given is None:
        left = sp.S.Zero if sign(right) > 0 else right - 1
        for place in places:
            left = place if sign(place - left) < 0 else left
    else:
        left, last = (real_number(each, "An end of the interval") for each in given)
        if sign(last - left) <= 0 or (sign(last - right) and (limits[0][0] != x or not sign(left - right))):
            return None
        if sign(last - right):
            raise InvalidInput(f"The interval must end at the integral's upper limit {right}, not at {last}.")
    for place in places:
        if sign(place - left) < 0 or sign(place - right) > 0:
            raise InvalidInput(f"The point {place} lies outside the interval [{left}, {right}].")
    return left, right


def backward_data(
    formulas: sp.Basic, x: sp.Symbol, given: Sequence[sp.Expr] | None, places: Sequence[sp.Expr]
) -> list[sp.Integral]:
    """The integrals of known functions, if all run from x to one number, and values before it are wanted."""
    integrals = sorted(formulas.atoms(sp.Integral), key=sp.default_sort_key)
    ranges = {integral.limits[-1][1:] for integral in integrals}
    if len(ranges) != 1 or len(ends := ranges.pop()) != 2 or ends[0] != x:
        return []
    if not (ends[1].is_number and ends[1].is_finite):
        return []
    asked = places if given is None else [real_number(given[0], "An end of the interval")]
    end = real_number(ends[1], "The integral's fixed limit")
    return integrals if any(sign(place - end) < 0 for place in asked) else []


def difference_in(base: sp.Expr, x: sp.Symbol, v: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """(φ(x), c) if the base is c (φ(x) - φ(v))."""
    top, bottom = sp.fraction(sp.together(base))
    factors = sp.Mul.make_args(sp.factor_terms(sp.expand_mul(top)))
    for k, factor in enumerate(factors):
        own, other = factor.as_independent(v, as_Add=True)
        if own.has(x) and sp.expand_mul(own.xreplace({x: v}) + other) == 0:
            turn = -1 if own.could_extract_minus_sign() else 1
            return turn * own, turn * sp.Mul(*factors[:k], *factors[k + 1 :]) / bottom
    return None


def with_roots_joined(integrand: sp.Expr, x: sp.Symbol, v: sp.Symbol) -> sp.Expr:
    """sqrt(v - x) sqrt(v + x) as sqrt(v**2 - x**2), for 0 <= x <= v."""
    powers = {factor.as_base_exp() for factor in sp.Mul.make_args(integrand)}
    for base, e in powers:
        if base == v - x and (v + x, e) in powers:
            return integrand / (base**e * (v + x) ** e) * (v**2 - x**2) ** e
    return integrand


def change_for(
    integrals: Sequence[sp.Integral], x: sp.Symbol, interval: tuple[sp.Expr, sp.Expr], is_backward: bool
) -> Change | None:
    """None if the distance from the left end serves."""
    origin, far = interval[::-1] if is_backward else interval
    functions = set(_kernel_functions(integrals, x, is_backward, interval[0]))
    if len(functions) == 1 and (function := functions.pop()).free_symbols == {x}:
        slope, shifted = function.diff(x), function if is_backward else function.subs(x, x + origin)
        is_monomial = sp.expand(shifted).as_independent(x, as_Add=True)[1].as_coeff_exponent(x)[0].is_number
        is_flat = any(slope.subs(x, end) == 0 for end in (interval if is_backward else [origin]))
        is_wanted = is_backward and sign(interval[0]) >= 0 if is_monomial else is_flat
        if is_wanted and (change := _along(function, x, origin, far, is_backward)):
            return change
    return Change(x, origin - x, origin - t, True) if is_backward else None


def _kernel_functions(
    integrals: Sequence[sp.Integral], x: sp.Symbol, is_backward: bool, left: sp.Expr
) -> Iterator[sp.Expr]:
    for integral in integrals:
        v, integrand = integral.limits[-1][0], integral.function
        if is_backward and sign(left) >= 0:
            integrand = with_roots_joined(integrand, x, v)
        for power in integrand.atoms(sp.Pow):
            base = power.base
            if power.exp.is_Integer or not (base.has(x) and base.has(v)):
                continue
            # Forward, the usual differences need no change, and are not worth a look.
            if not is_backward and base.is_Add and all(y.as_coeff_Mul()[1] in (x, v) for y in base.args):
                yield x
            elif found := difference_in(base, x, v):
                yield found[0]


def _along(
    function: sp.Expr, x: sp.Symbol, origin: sp.Expr, far: sp.Expr, is_backward: bool
) -> Change | None:
    """The inverse is made of monotonic functions, so one that meets both ends is right in between."""
    with suppress(InvalidInput, Unsupported):
        start = function.subs(x, origin)
        rise = real_number(function.subs(x, far) - start, "A value of the kernel")
        turn = sign(rise)
        for place in _inverses(function, x, start + turn * t, (origin, far)) if turn else ():
            with precision(256):
                misses = (evaluate(place.subs(t, at) - end) for at, end in ((0, origin), (turn * rise, far)))
                if all(abs(miss) < abs(evaluate(far - origin)) * _SAME_END for miss in misses):
                    return Change(x, turn * (function - start), place, is_backward)
    return None


def _inverses(function: sp.Expr, x: sp.Symbol, value: sp.Expr, ends: _Ends) -> Iterator[sp.Expr]:
    """Solutions x of function = value, if x occurs once: on each branch that may lie between the ends."""
    if function == x:
        yield value
        return
    inner, values = function, []
    if function.is_Add or function.is_Mul:
        constant, inner = function.as_independent(x)
        values = [value - constant if function.is_Add else value / constant] if inner != function else []
    elif function.is_Pow and function.exp.is_Rational:
        inner, root = function.base, sp.expand(value ** (1 / function.exp))
        values = [root, -root] if function.exp.is_even else [root]
        values += [-sp.expand((-value) ** (1 / function.exp))] if function.exp.is_odd else []
    elif function.is_Pow and function.base.is_positive and not function.base.has(x):
        inner, values = function.exp, [sp.log(value) / sp.log(function.base)]
    elif isinstance(function, (sp.sin, sp.cos, sp.tan)):
        inner = function.args[0]
        values = _angles(type(function), value, [inner.subs(x, end) for end in ends])
    elif type(function) in _INVERSES:
        inner, root = function.args[0], _INVERSES[type(function)](value)
        values = [root, -root] if isinstance(function, sp.cosh) else [root]
    for each in values:
        yield from _inverses(inner, x, each, ends)


def _angles(wave: type, value: sp.Expr, ends: Sequence[sp.Expr]) -> list[sp.Expr]:
    """Those with wave(angle) = value, on the branch that holds the middle of the two ends."""
    turns = real_number(sp.Add(*ends) / (2 * sp.pi), "An angle in the kernel")
    nearest = whole_part(turns + sp.S.Half)
    if wave is sp.tan:
        return [nearest * sp.pi + sp.atan(value)]
    # The extrema that bound the branch, in half turns. An angle is measured from one that is an end.
    low = nearest - sp.S.Half if wave is sp.sin else sp.Integer(whole_part(turns))
    extrema = [(low, 1), (low + 1, -1)]
    reached = [(k, side) for end in ends for k, side in extrema if sign(end - k * sp.pi) == 0]
    if wave is sp.sin and not reached:
        return [nearest * sp.pi + sp.S.NegativeOne**nearest * sp.asin(value)]
    k, side = reached[0] if reached else min(extrema, key=lambda pair: abs(pair[0]))
    return [k * sp.pi + 2 * side * sp.asin(sp.sqrt(sp.expand((1 - wave(k * sp.pi) * value) / 2)))]
