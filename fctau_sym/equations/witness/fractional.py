"""A fractional or repeated derivative as a whole derivative of one integral, which quadrature can afford.

That form also has a meaning where the function is unbounded, as it is after an impulse.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import Unsupported
from fctau_sym.functions.fractional import FRACTIONAL, riemann_liouville

DERIVATIVES = (sp.Derivative, *FRACTIONAL)


class Unrolled(NamedTuple):
    """Riemann and Liouville's derivative of this `order`, of `function` less its first terms.

    Each of `starts` is a derivative and its order p; its value at the left end is the factor of x**p/Γ(p + 1).
    """

    function: sp.Expr
    order: sp.Expr
    starts: tuple[tuple[sp.Expr, sp.Expr], ...]


def own_order(derivative: sp.Expr) -> sp.Expr:
    return sp.S(derivative.derivative_count) if derivative.is_Derivative else derivative.args[1]


def total_order(part: sp.Expr) -> sp.Expr:
    if isinstance(part, DERIVATIVES):
        return own_order(part) + total_order(part.args[0])
    orders = [total_order(x) for x in part.args if x.has(*DERIVATIVES)]
    return sp.Max(0, *orders)


def lowered(derivative: sp.Expr, x: sp.Symbol, count: int) -> sp.Expr:
    """For a whole or a Riemann-Liouville derivative, the function whose derivative of order `count` it is."""
    function, order = derivative.args[0], own_order(derivative) - count
    return _whole(function, x, order) if derivative.is_Derivative else riemann_liouville(function, order)


def _whole(function: sp.Expr, x: sp.Symbol, order: sp.Expr | int) -> sp.Expr:
    return sp.Derivative(function, (x, order)) if order else function


def linear_parts(derivative: sp.Expr, x: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """(constant, derivative) pairs that sum to it, in which no sum of derivatives is differentiated."""
    if not (isinstance(derivative, DERIVATIVES) and derivative.args[0].has(*DERIVATIVES)):
        yield sp.S.One, derivative
        return
    for term in sp.Add.make_args(sp.expand_mul(derivative.args[0])):
        factor, rest = term.as_independent(x, as_Add=False)
        for weight, part in linear_parts(rest, x):
            yield factor * weight, derivative.func(part, *derivative.args[1:])


def unrolled(part: sp.Expr, x: sp.Symbol, is_outermost: bool = True) -> Unrolled:
    if not isinstance(part, DERIVATIVES):
        return Unrolled(part, sp.S.Zero, ())
    inner, order = unrolled(part.args[0], x, False), own_order(part)
    if not (order.is_comparable and (order > 0 or isinstance(part, riemann_liouville))):
        raise Unsupported(f"{part} has no order that can be evaluated.")
    count = int(sp.ceiling(order))
    if not isinstance(part, riemann_liouville):
        starts = [(_whole(part.args[0], x, k), inner.order + k) for k in range(count)]
    else:
        needed = () if is_outermost else range(1, count + 1)
        starts = [(lowered(part, x, k), inner.order + order - k) for k in needed]
    return Unrolled(inner.function, inner.order + order, (*inner.starts, *starts))


def stated_value(typed: Typed, function: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """What a condition gives as the function's value at the left end."""
    left = typed.interval[0]
    value = function.subs(x, left) if isinstance(function, AppliedUndef) else sp.Subs(function, x, left)
    pairs = (sides for condition in typed.conditions for sides in (condition.args, condition.args[::-1]))
    return next((other for side, other in pairs if side == value and not other.has(AppliedUndef)), None)
