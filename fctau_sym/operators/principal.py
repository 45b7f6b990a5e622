"""The *principal part* of an operator: the term a(t) D**order that dominates on high powers.

The equation is of Volterra's well-posed type when that term is also among those that dominate at
the left end, and a(t) has no zero after it. For a first-kind equation the order is negative.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import Unsupported
from fctau_sym.functions.analytic import NO_POWERS, Analytic, AnalyticPower, AnalyticSum
from fctau_sym.functions.splitting import leading_power, split
from fctau_sym.operators.kernels import on_diagonal, without_moduli
from fctau_sym.operators.operator import Operator, Summand
from fctau_sym.symbols import lag, s, t

# A kernel is tried for a zero on the diagonal of an order below this; each order costs a derivative.
_DEEPEST_ZERO = 12


@dataclass(frozen=True)
class Principal:
    """a(t) = t**order * nonvanishing(t). If `is_local`, `summands` add up to a(t) D**order exactly."""

    order: Exponent
    nonvanishing: Analytic
    summands: tuple[Summand, ...]
    is_local: bool
    # Whether a(t) vanishes faster than t**order, so that the solution's series diverges.
    is_irregular: bool = False

    @property
    def reciprocal(self) -> Analytic:
        return AnalyticPower(self.nonvanishing, sp.S.NegativeOne)


def principal_part(operator: Operator) -> Principal:
    undelayed = [summand for summand in operator.summands if summand.delay == 1]
    first, *others = sorted(operator.summands, key=lambda summand: summand.action.growth, reverse=True)
    is_alone = not others or others[0].action.growth < first.action.growth
    if is_alone and first.m is None and first.delay == 1 and not first.data.analytic and not first.shift:
        return Principal(first.order, AnalyticSum(((first.data.coefficient, NO_POWERS, ()),)), (first,), True)
    # A kernel that vanishes on the diagonal acts at a lower order than its factor (t - s)**(gamma - 1) shows.
    orders = {
        summand.action.growth - j for summand in undelayed for j in range(_DEEPEST_ZERO if summand.m else 1)
    }
    for order in sorted(orders, reverse=True):
        if any(summand.action.growth > order for summand in operator.summands if summand.delay != 1):
            break
        members = [x for x in undelayed if x.action.growth >= order and (x.action.growth - order).is_whole]
        if len(members) == 1 and (only := members[0]).m is None and not only.data.analytic and not only.shift:
            return Principal(order, AnalyticSum(((only.data.coefficient, NO_POWERS, ()),)), (only,), True)
        coefficient = sp.Add(*(diagonal_coefficient(x, int(x.action.growth - order)) for x in members))
        if coefficient.has(sp.nan, sp.zoo):
            break
        # At a regular point it has the power t**order, which may be irrational.
        terms = (sp.powsimp(x / t**order.expr, combine="exp") for x in sp.Add.make_args(coefficient))
        coefficient = without_moduli(sp.Add(*terms), operator.length)
        if any(x.analytic is None or x.analytic.origin != 0 for x in split(coefficient)):
            powers, nonvanishing = leading_power(coefficient)
            is_local, is_irregular = not any(x.m for x in members), powers[0].expr != 0
            return Principal(order, nonvanishing, tuple(members), is_local, is_irregular)
        if len({x.order for x in members}) > 1:
            break
    raise Unsupported(
        "The equation has no leading term at the present time: it cancels, or a delayed term is of higher "
        "order. Such an equation does not determine its solution step by step."
    )


def diagonal_coefficient(summand: Summand, depth: int) -> sp.Expr:
    """The factor of D**(growth - depth) in the summand, from the kernel's behaviour on the diagonal."""
    data_term = summand.data
    if summand.m is None:
        return data_term.expr
    a, b, c = (power.expr for power in data_term.powers)
    m = summand.m.expr
    weight = data_term.coefficient * sp.gamma(c + 1 + depth) * (m * t ** (m - 1)) ** c * t**a
    if summand.shape:
        flatness, rest = summand.shape.flatness.expr, summand.shape.near_diagonal(depth)
        weight *= sp.gamma(c + flatness + 1 + depth) / sp.gamma(c + 1 + depth)
        smooth = s**b * (data_term.analytic.expr if data_term.analytic else 1) * rest
        return weight * smooth.subs(s, t - lag).diff(lag, depth).subs(lag, 0) / sp.factorial(depth)
    if depth == 0:
        return weight * t**b * (on_diagonal(data_term.analytic) if data_term.analytic else 1)
    kernel = (s**b * (data_term.analytic.expr if data_term.analytic else 1)).subs(s, t - lag)
    return weight * kernel.diff(lag, depth).subs(lag, 0) / sp.factorial(depth)
