"""Numerical checks on the value of a known integral. They prove nothing; they only throw out what is wrong."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from flint import arb
from sympy.core.assumptions import check_assumptions
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.balls import Ball, evaluate, precision
from fctau_sym.equations.switches import Undecided, signs_of
from fctau_sym.errors import FctauError
from fctau_sym.functions.quadrature import tanh_sinh

Ranges = Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
"""For each variable, from the outermost in, the ends between which it moves."""

_EDGE = sp.Rational(1, 10**9)
_SHARES = (*(sp.Rational(k, 1009) for k in (499, 11, 263, 761, 997)), _EDGE, 1 - _EDGE)
_PARAMETERS = tuple(sp.Rational(k, 101) for k in (73, 739, -163, -31))
# Off the middle, where a removable pole is likeliest.
_SPLIT = 0.4296875
_MOST_PANELS = 200
_THOROUGH_TRIALS = 3
# For the other trials, where divergence is likely and slow to give up on.
_FEW_PANELS = 16
_BITS = 96
# For formulas, where a dropped term shows however small it is.
_FORMULA_BITS = 4096
_TOLERANCE = 1e-11
_WITH_CUTS = (sp.log, sp.atan, sp.atanh, sp.asin, sp.asinh, sp.acos, sp.acosh, sp.Ei, sp.Ci, sp.expint)


def has_slope(primitive: sp.Expr, function: sp.Expr, x: sp.Symbol) -> bool:
    miss = _with_symbols_for_calls(primitive.diff(x) - function)
    names = enumerate(sorted(miss.free_symbols, key=str))
    with precision(_FORMULA_BITS):
        try:
            return (
                not abs(evaluate(miss.subs({name: sp.Rational(37 + 13 * k, 101) for k, name in names}))) > 0
            )
        except FctauError:
            return False


def is_confirmed(value: sp.Expr, function: sp.Expr, ranges: Ranges) -> bool:
    """Whether it is the integral for some sample of the parameters, and for none is not. The last range is its own."""
    return _verdict(value, function, ranges) is True


def is_same_number(first: sp.Expr, second: sp.Expr) -> bool:
    if (first - second).free_symbols:
        return False
    with precision(_FORMULA_BITS):
        try:
            a, b = evaluate(first), evaluate(second)
        except FctauError:
            return False
        return bool(abs(a - b) < abs(a) * arb(2) ** (-_FORMULA_BITS // 2))


def may_cross_cut(primitive: sp.Expr, names: Mapping[sp.Symbol, sp.Expr], ranges: Ranges) -> bool:
    """Whether a logarithm or a root in it may jump on the way. Each is checked alone, so no small factor hides it.

    `names` are positive symbols in it, with what they stand for.
    """
    *outer, (x, ends) = ranges.items()
    low, high = (_place(*ends, share) for share in (_EDGE, 1 - _EDGE))
    roots = {power for power in primitive.atoms(sp.Pow) if not power.exp.is_integer and power.base.has(x)}

    def may_jump(part: sp.Expr) -> bool:
        if sp.Tuple(part, *ends).free_symbols - {*ranges, *names}:
            # Samples would miss the values of a parameter at which it does.
            return not _keeps_its_side(part, x)
        part = part.xreplace(names)
        rise = part.subs(x, high) - part.subs(x, low)
        return _verdict(rise, part.diff(x), {**dict(outer), x: (low, high)}) is False

    return any(may_jump(part) for part in roots | primitive.atoms(*_WITH_CUTS) if part.has(x))


def _keeps_its_side(part: sp.Expr, x: sp.Symbol) -> bool:
    """Whether its argument moves parallel to a cut on the real axis, or is real, for real parameters."""
    argument = part.args[0]
    judged = argument.diff(x) if part.is_Pow or isinstance(part, sp.log) else argument
    reals = {name: sp.Dummy(real=True) for name in judged.free_symbols if not name.is_real}
    return bool(sp.im(judged.xreplace(reals)) == 0)


def _with_symbols_for_calls(formula: sp.Basic) -> sp.Basic:
    return formula.xreplace(
        {call: sp.Dummy() for call in formula.atoms(AppliedUndef, sp.Derivative, sp.Subs)}
    )


def _place(low: sp.Expr, high: sp.Expr, share: sp.Expr) -> sp.Expr:
    """Runs from one end to the other, infinite ones too, as the share runs from 0 to 1."""
    if not (low.is_infinite or high.is_infinite):
        return low + (high - low) * share
    finite = sp.Add(*(end for end in (low, high) if not end.is_infinite))
    leaps = ((low, (1 - share) / share), (high, share / (1 - share)))
    return finite + sp.Add(*(sp.sign(end) * leap for end, leap in leaps if end.is_infinite))


def _verdict(value: sp.Expr, function: sp.Expr, ranges: Ranges) -> bool | None:
    """None if the quadrature converges for no sample of the parameters."""
    *outer, (x, (low, high)) = ranges.items()
    u = sp.Dummy("u", positive=True)
    place = _place(low, high, u)
    pair = _with_symbols_for_calls(sp.Tuple(value, function.subs(x, place) * place.diff(u)))
    pairs = []
    for share in _SHARES:
        at = pair
        for name, ends in reversed(outer):
            at = at.subs(name, _place(ends[0], ends[1], share))
        pairs.append(at)
    names = sorted(sp.Tuple(*pairs).free_symbols - {u}, key=str)
    numbers = sp.Tuple(function, *(end for ends in ranges.values() for end in ends)).atoms(sp.Rational)
    verdict = None
    for count, trial in enumerate(_trials(names, max([sp.S.One, *map(abs, numbers)]))):
        panels = _FEW_PANELS if verdict or count >= _THOROUGH_TRIALS else _MOST_PANELS
        results = (_agrees(at.subs(trial), u, panels) for at in dict.fromkeys(pairs))
        result = next((result for result in results if not result), True)
        if result is False:
            return False
        verdict = verdict or result
    return verdict


def _trials(names: Sequence[sp.Symbol], largest: sp.Rational) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Of both signs, and also beyond the `largest` number in the integral, where a formula may change."""
    far = _PARAMETERS[1] * largest**2
    samples = (
        tuple(first * ratio**k for k in range(len(names)))
        for ratio in (sp.Rational(8, 7), sp.Rational(-4, 7))
        for first in (*_PARAMETERS, far, -far)
    )
    for sample in dict.fromkeys(samples):
        if all(check_assumptions(value, name) or name.is_integer for name, value in zip(names, sample)):
            yield dict(zip(names, sample))


def _agrees(pair: sp.Tuple, u: sp.Symbol, most_panels: int) -> bool | None:
    """Whether the first is the integral of the second over [0, 1]; None if the numbers do not tell."""
    value, integrand = pair
    integrand = integrand.replace(sp.sign, lambda z: z / abs(z)).rewrite([sp.Max, sp.Min], sp.Abs)
    if _has_inner_pole(integrand, u):
        return None

    def at(share: Ball) -> Ball:
        return evaluate(integrand, {u: share})

    try:
        with precision(_FORMULA_BITS):
            claimed = evaluate(value)
        with precision(_BITS):
            total, size = _quadrature(at, most_panels)
            miss, allowed = abs(total - claimed), size * _TOLERANCE
            return True if miss <= allowed else False if miss > allowed else None
    except FctauError:
        return None


def _has_inner_pole(integrand: sp.Expr, u: sp.Symbol) -> bool:
    """Inside [0, 1]. Quadrature misses one whose residue is small beside the integral, so it is sought exactly."""
    powers = (x for x in integrand.atoms(sp.Pow) if x.base.has(u) and (x.exp + 1).is_nonpositive)
    for base in {power.base.args[0] if isinstance(power.base, sp.Abs) else power.base for power in powers}:
        with suppress(Undecided, FctauError):
            if any(_is_pole(integrand, u, place) for place, _ in signs_of(base, u, sp.S.Zero, sp.S.One)[1:]):
                return True
    return False


def _is_pole(integrand: sp.Expr, u: sp.Symbol, place: sp.Expr) -> bool:
    """Whether the integrand times the distance from the place fails to fall."""
    with precision(_FORMULA_BITS):
        gaps = (arb(2) ** -(_FORMULA_BITS // share) for share in (8, 4))
        far, near = (abs(gap * evaluate(integrand, {u: evaluate(place) + gap})) for gap in gaps)
        return bool(near > far / 2)


def _quadrature(function: Callable[[Ball], Ball], most_panels: int) -> tuple[Ball, arb]:
    """Over [0, 1], cut at kinks and peaks: the integral, or NaN, and about that of the modulus."""
    total, size, panels = arb(0), arb(0), [(arb(_SPLIT), arb(1)), (arb(0), arb(_SPLIT))]
    size += abs(function(arb(_SPLIT))) * _TOLERANCE
    for _ in range(most_panels):
        low, high = panels.pop(0)
        coarse, fine = (tanh_sinh(function, low, high, level) for level in (3, 4))
        if not fine.is_finite():
            break
        if abs(fine - coarse) <= (size + abs(fine)) * _TOLERANCE / 100:
            total, size = total + fine, size + abs(fine)
        else:
            middle = (low + (high - low) * _SPLIT).mid()
            panels += [(low, middle), (middle, high)]
        if not panels:
            return total, size
    return arb.nan(), size
