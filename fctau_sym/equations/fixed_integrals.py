"""Works out integrals of known functions between fixed limits.

sympy drops terms of some rational integrands, and integrates across poles and cuts. So its value is taken only if
its antiderivative has the right slope, and quadrature confirms it all along the interval.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from itertools import pairwise

import sympy as sp

from fctau_sym.equations.integral_checks import Ranges, is_confirmed, is_same_number
from fctau_sym.equations.integral_rules import candidates
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.rational_integrals import sum_over_poles
from fctau_sym.equations.steps import PIECEWISE, StepWriter, cases_of
from fctau_sym.equations.switches import in_order, whole_part
from fctau_sym.errors import Unsupported
from fctau_sym.functions.catalogue import is_entire

_PERIODIC = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_NOT_FOUND = " and no value that is easy to find; put its value in."
_UNCONFIRMED = (
    ", and no value was found that quadrature confirms on the whole interval. "
    "If it converges, put its value in."
)


class _NoValue(Exception):
    pass


def with_fixed_integrals_done(
    formula: sp.Basic, unknowns: Collection[sp.FunctionClass], ranges: Ranges
) -> sp.Basic:
    """`ranges` holds the equation's variable. Integrals inside others of the unknown stay."""

    def value_if_fixed(integral: sp.Integral) -> sp.Expr:
        ends = integral.limits[-1][1:]
        is_fixed = len(ends) == 2 and not sp.Tuple(*ends).has(*ranges) and not integral.has(*unknowns)
        return _value(integral, ranges) if is_fixed else integral

    return _with_outermost(formula, value_if_fixed)


def _with_outermost(formula: sp.Basic, value_of: Callable[[sp.Integral], sp.Expr]) -> sp.Basic:
    """Replaces the outermost integrals only, since an inner one may hold the variable of an outer one."""
    if not formula.has(sp.Integral):
        return formula
    if isinstance(formula, sp.Integral):
        return value_of(formula)
    parts = tuple(_with_outermost(part, value_of) for part in formula.args)
    return formula if parts == formula.args else formula.func(*parts)


def _value(integral: sp.Integral, ranges: Ranges) -> sp.Expr:
    *inner, (x, *ends) = integral.limits
    if len(ends) != 2:
        raise Unsupported(f"{integral} has no limits.")
    own = sp.Dummy(x.name, real=True) if x in ranges else x
    low, high = (_with_values(end, ranges) for end in ends)
    ranges = {**ranges, own: (low, high)}
    function = (sp.Integral(integral.function, *inner) if inner else integral.function).subs(x, own)
    try:
        return _by_pieces(_with_values(function, ranges), ranges)
    except _NoValue as reason:
        raise Unsupported(f"{integral} has fixed limits{reason}") from None


def _with_values(formula: sp.Expr, ranges: Ranges) -> sp.Expr:
    return _with_outermost(formula, lambda integral: _value(integral, ranges))


def _by_pieces(function: sp.Expr, ranges: Ranges) -> sp.Expr:
    """Kinks and jumps are found exactly where they can be; sympy sees only those of a wave's first period."""
    *_, (x, (low, high)) = ranges.items()
    switches = sp.Tuple(*(part for part in function.atoms(*PIECEWISE) if part.has(x)))
    is_placed = all(end.is_comparable for end in (low, high))
    pieces = [(low, high, function)]
    if is_placed and switches.free_symbols == {x} and (direction := _direction(low, high)):
        left, right = (low, high)[::direction]
        with suppress(Unsupported):
            cases = _cases(function, x, *_past_all_switches(switches, x, left, right))
            ends = [left, *(start for start, _ in cases[1:]), right]
            pieces = [(*span, direction * formula) for span, (_, formula) in zip(pairwise(ends), cases)]
    kept = sp.Tuple(*(formula for *_, formula in pieces)).atoms(*PIECEWISE)
    if any(wave.has(x) for part in kept for wave in part.atoms(*_PERIODIC)):
        raise _NoValue(_NOT_FOUND)
    if is_placed and not (low.is_infinite or high.is_infinite):
        pieces = [part for piece in pieces for part in _cut_at_singularities(*piece, x)]
    return sp.Add(*(_by_terms(formula, {**ranges, x: (start, end)}) for start, end, formula in pieces))


def _direction(low: sp.Expr, high: sp.Expr) -> int:
    if low.is_infinite or high.is_infinite:
        return 0 if low == high else int(sp.sign(high - low))
    return sign(high - low)


def _cases(function: sp.Expr, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    return cases_of(StepWriter(x, left, right, keeps_moduli=False).written(function), x, left)


def _past_all_switches(switches: sp.Tuple, x: sp.Symbol, left: sp.Expr, right: sp.Expr) -> list[sp.Expr]:
    """The ends, with a finite one for each that is infinite. As u runs to 1, u/(1 - u) runs to infinity."""
    u, ends = sp.Dummy(real=True), []
    start = sp.Add(*(end for end in (left, right) if not end.is_infinite))
    for end in (left, right):
        if end.is_infinite:
            if switches.has(sp.floor, *_PERIODIC):
                raise Unsupported("There may be no last switch.")
            along = switches.subs(x, start + sp.sign(end) * u / (1 - u))
            tails = [_cases(part, u, sp.S.Zero, sp.S.One)[-1] for part in along]
            if any(formula.has(*PIECEWISE) for _, formula in tails):
                raise Unsupported("A modulus may have a kink further out.")
            last = in_order(place for place, _ in tails)[-1]
            end = start + sp.sign(end) * (whole_part(last / (1 - last)) + 1)
        ends.append(end)
    return ends


def _cut_at_singularities(
    low: sp.Expr, high: sp.Expr, function: sp.Expr, x: sp.Symbol
) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """At the zero of a linear base under a negative fractional power, which quadrature follows only at an end."""
    bases = {
        power.base
        for power in function.atoms(sp.Pow)
        if power.exp.is_negative and not power.exp.is_integer and power.base.free_symbols == {x}
    }
    zeros = [-base.subs(x, 0) / base.diff(x) for base in bases if not base.diff(x).has(x)]
    inside = in_order(z for z in zeros if z.is_comparable and sign(z - low) * sign(high - z) > 0)
    ends = [low, *(inside[:: sign(high - low)] if inside else ()), high]
    return [(start, end, function) for start, end in pairwise(ends)]


def _by_terms(function: sp.Expr, ranges: Ranges) -> sp.Expr:
    """A term is confirmed alone where it can be, so that a large one does not hide the error of a small one."""
    *_, (x, ends) = ranges.items()
    terms = sp.Add.make_args(function)
    if len(terms) == 1 or is_entire(function, x):
        return _confirmed(function, ranges)
    total, failures = sp.S.Zero, {}
    for term in terms:
        try:
            total += _confirmed(term, ranges)
        except _NoValue as reason:
            failures[term] = reason
    # These may diverge one by one, and converge together.
    rest = sp.Add(*failures)
    if rest in failures:
        raise failures[rest]
    total += _confirmed(rest, ranges)
    # The terms may converge for different values of a parameter.
    if sp.Tuple(function, *ends).free_symbols - set(ranges) and not is_confirmed(total, function, ranges):
        raise _NoValue(_UNCONFIRMED)
    return total


def _confirmed(function: sp.Expr, ranges: Ranges) -> sp.Expr:
    *_, (x, (low, high)) = ranges.items()
    found = []
    for value in candidates(function, ranges):
        if is_entire(function, x) or is_confirmed(value, function, ranges):
            return value
        found.append(value)
    if (by_poles := sum_over_poles(function, x, low, high)) is None:
        raise _NoValue(_UNCONFIRMED if found else _NOT_FOUND)
    # Two exact routes confirm each other at scales that quadrature cannot follow.
    if same := [value for value in found if is_same_number(value, by_poles)]:
        return same[0]
    if not is_confirmed(by_poles, function, ranges):
        raise _NoValue(_UNCONFIRMED)
    return by_poles
