"""The integrals of a Fredholm term against known functions: done exactly only where they are shown to converge."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef
from sympy.simplify.fu import TR8

from fctau_sym.arithmetic.balls import Ball, precision
from fctau_sym.closed_forms.antiderivatives import sure_primitive
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.integration import antiderivative
from fctau_sym.equations.model import Condition
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.piecewise import Cases, case_at
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.functions.catalogue import is_entire
from fctau_sym.functions.facts import is_real
from fctau_sym.functions.moments import moment
from fctau_sym.operators.systems.initial import readings_of
from fctau_sym.proof.border import mass_of
from fctau_sym.solving.fredholm.parts import Pair
from fctau_sym.solving.fredholm.ranks import SeparableBlock
from fctau_sym.symbols import s, t

_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)
_BITS = 128
_MOST_LOGS = 8


class Value(NamedTuple):
    """It holds where all the `needs` are positive."""

    value: sp.Expr
    needs: tuple[sp.Expr, ...] = ()


def functional_of(pair: Pair, cases: Cases) -> Value:
    """An integral that is not quickly done stays as it is."""
    if pair.low == pair.high:
        return _total([pair.psi], [_value_at(case_at(cases, pair.low), pair.low)])
    values = []
    for (start, formula), end in zip(cases, [*(start for start, _ in cases[1:]), pair.high]):
        low, high = max(start, pair.low, key=BY_SIZE), min(end, pair.high, key=BY_SIZE)
        if sign(high - low) > 0:
            moved = pair._replace(psi=pair.psi.subs(s, s + start), low=low - start, high=high - start)
            values.append(
                _integral(moved, formula.subs(t, t + start)) if start else _integral(moved, formula)
            )
    return _total([sp.S.One] * len(values), values)


def condition_of(condition: Condition, unknowns: Sequence[Cases]) -> Value:
    """Its left side."""
    values = [
        _value_at(case_at(unknowns[index], point).diff(t, order), point)
        for (index, order), _, point in readings_of(condition)
    ]
    return _total([weight for weight, _, _ in condition.evaluations], values)


def _total(weights: Sequence[sp.Expr], values: Sequence[Value]) -> Value:
    needs = tuple(need for x in values for need in x.needs)
    return Value(sp.Add(*(weight * x.value for weight, x in zip(weights, values))), needs)


def _integral(pair: Pair, function: sp.Expr) -> Value:
    low, high = pair.low, pair.high
    inner = sp.Dummy("r", positive=True)
    integrand = sp.expand_mul(pair.psi * function.xreplace({s: inner}).xreplace({t: s}))
    if integrand.has(sp.sin, sp.cos) and not integrand.has(sp.Integral):
        # Products of sines and cosines become sums, which are easily integrated.
        integrand = sp.expand_mul(TR8(integrand))
    total, doubtful, needs = sp.S.Zero, sp.S.Zero, list[sp.Expr]()
    for term in sp.Add.make_args(integrand):
        factor, rest = sp.factor_terms(term).as_independent(s, as_Add=False)
        if (margins := _margins(rest, low, high)) is not None:
            total += factor * _definite(rest, low, high)
            needs += margins
        elif _is_plain(rest):
            doubtful += term
        else:
            total += factor * sp.Integral(rest, (s, low, high))
    # The poles of single terms may cancel, as in exp(s)/s - 1/s.
    factor, rest = sp.factor_terms(doubtful).as_independent(s, as_Add=False)
    if doubtful != 0 and not (_is_plain(rest) and _halves(rest, low, high)):
        raise Unsupported(
            f"The method needs the integral of {expression_text(rest)} over the range of the Fredholm term, with s "
            "measured from the interval's left end. That diverges, or could not be shown to converge."
        )
    return Value(total + (factor * sp.Integral(rest, (s, low, high)) if doubtful != 0 else 0), tuple(needs))


def _value_at(function: sp.Expr, place: sp.Expr) -> Value:
    value = function.subs(t, place)
    if value.has(sp.nan) and not function.has(AppliedUndef, sp.Integral):
        with suppress(NotImplementedError, ValueError, sp.PoleError):
            value = sp.limit(function, t, place)
    if value.has(*_UNDEFINED, sp.AccumBounds, sp.Limit):
        raise Unsupported(
            f"The method needs the value of {expression_text(function)} at t = {place}, with t measured from the "
            "interval's left end. That diverges, or could not be shown to converge."
        )
    powers_of_zero = [x for x in value.atoms(sp.Pow) if x.base == 0]
    return Value(
        value.xreplace(dict.fromkeys(powers_of_zero, sp.S.Zero)), tuple(x.exp for x in powers_of_zero)
    )


def enclosed(integral: sp.Integral) -> Ball | None:
    """A ball around an integral that `functional_of` has left undone."""
    function, (variable, low, high) = integral.function, integral.limits[-1]
    if integral.variables != [s] or variable != s or not _is_plain(function):
        return None
    blocks = _halves(function, low, high)
    if not blocks:
        return None
    try:
        functionals = [block.finite_rank(_BITS).ranks[0].functional for block in blocks]
    except Unsupported:
        return None
    with precision(8 * _BITS):
        return sum(map(mass_of, functionals), arb(0))


def _is_plain(function: sp.Expr) -> bool:
    return function.free_symbols <= {s} and not function.has(AppliedUndef, sp.Integral)


def _margins(function: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[sp.Expr] | None:
    """What must be positive for the integral to converge. None if that is not known."""
    powers = [
        x for x in sp.Mul.make_args(function) if x.as_base_exp()[0] == s and not x.as_base_exp()[1].has(s)
    ]
    power, rest = sp.Add(*(x.as_base_exp()[1] for x in powers)), function / sp.Mul(*powers)
    if is_entire(rest, s) or (
        _is_plain(rest) and not rest.subs(s, 0).has(*_UNDEFINED) and _halves(rest, low, high)
    ):
        margin = (power if is_real(power) else sp.re(power)) + 1
        if low != 0 or margin.is_positive:
            return []
        if margin.free_symbols:
            return [margin]
    return [] if _is_plain(function) and _halves(function, low, high) else None


@lru_cache(maxsize=256)
def _halves(function: sp.Expr, low: sp.Expr, high: sp.Expr) -> list[SeparableBlock]:
    """The function from each end to the middle. Empty unless it is integrable at the ends and analytic between."""
    half = (high - low) / 2
    try:
        return [
            SeparableBlock(Pair(sp.S.One, function.subs(s, place), sp.S.Zero, half))
            for place in (low + s, high - s)
        ]
    except Unsupported:
        return []


def _cannot_jump(call: sp.Expr) -> bool:
    """On a range where the integrand has no pole."""
    argument = call.args[0]
    is_real = argument.free_symbols == {s} and argument.is_polynomial(s) and argument.is_real
    return bool(is_real) and not isinstance(call, sp.tan)


def _with_logarithm(rise: sp.Expr, logs: int, end: sp.Expr) -> sp.Expr:
    """The integral of s**(rise - 1) log(s)**logs from 0, by parts."""
    value = end**rise / rise
    for k in range(1, logs + 1) if end != 0 else ():
        value = (end**rise * sp.log(end) ** k - k * value) / rise
    return value


def _definite(function: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    rest, logs = function.as_coeff_exponent(sp.log(s))
    factor, power = rest.as_coeff_exponent(s)
    if factor == 1 and logs.is_Integer and 0 < logs <= _MOST_LOGS and (power + 1).is_positive:
        return _with_logarithm(power + 1, int(logs), high) - _with_logarithm(power + 1, int(logs), low)
    primitive = antiderivative(function)
    if primitive is not None and all(
        _cannot_jump(x) or not x.has(s)
        for x in primitive.atoms(sp.log, sp.atan, sp.tan) - function.atoms(sp.Function)
    ):
        value = primitive.subs(s, high) - primitive.subs(s, low)
        if not value.has(*_UNDEFINED):
            return value
    # The moments start at 0, so the integrand must be integrable from there.
    if low == 0 or _margins(function, sp.S.Zero, high) == []:
        ends = ((side, end) for side, end in ((1, high), (-1, low)) if end != 0)
        value = sp.Add(*(side * moment(function, s, sp.S.Zero, end) for side, end in ends))
        if not value.has(sp.Integral, *_UNDEFINED):
            return value
    with suppress(NoClosedForm):
        moved = function.xreplace({s: t + low})
        return sure_primitive(moved, high - low).subs(t, high - low)
    return sp.Integral(function, (s, low, high))
