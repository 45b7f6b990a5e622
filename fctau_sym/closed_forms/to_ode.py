"""Differentiates an equation until its integral is gone, which ends if the kernel is a sum of products."""

from __future__ import annotations

from typing import NamedTuple

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.identities import is_plainly_zero, products
from fctau_sym.closed_forms.shortening import is_small, shortest
from fctau_sym.closed_forms.working import Working
from fctau_sym.functions.special import caputo

_HIGHEST_RANK = 4
_MOST_PRODUCTS = 12


class Ode(NamedTuple):
    """`residual` vanishes. The k-th derivative of the equation has `local[k]` outside its integral."""

    residual: sp.Expr
    local: list[sp.Expr]


def with_one_integral(residual: sp.Expr, working: Working) -> tuple[sp.Expr, sp.Expr]:
    """The part outside the integrals, and the sum of their integrands."""
    marks = {x: sp.Dummy() for x in residual.atoms(sp.Integral)}
    plain = residual.xreplace(marks)
    weights = {x: plain.diff(mark) for x, mark in marks.items()}
    is_plain = all(x.limits == working.integral(sp.S.One).limits for x in marks)
    if not is_plain or sp.Tuple(*weights.values()).has(*working.unknowns, *marks.values()):
        raise NoClosedForm
    return plain.xreplace(dict.fromkeys(marks.values(), sp.S.Zero)), sp.Add(
        *(c * x.function for x, c in weights.items())
    )


def as_ode(working: Working) -> Ode:
    x, inner, (node, *others) = working.x, working.inner, working.equation.system.residuals
    if others or (residual := working.written(node)).has(caputo):
        raise NoClosedForm
    first, integrand = with_one_integral(residual, working)
    if integrand.has(sp.Integral):
        raise NoClosedForm
    if integrand == 0:
        return Ode(first, [first])
    factors = _annihilator(integrand, working)
    local, integrands = [first], [integrand]
    for _ in factors:
        local.append(local[-1].diff(x) + integrands[-1].subs(inner, x))
        integrands.append(integrands[-1].diff(x))
    if sp.Tuple(*local).has(sp.nan, sp.zoo):
        raise NoClosedForm
    working.begin("Remove the integral")
    working.say(
        "Differentiate with respect to {x}"
        + ["", " twice", " three times", " four times"][len(factors) - 1]
        + ":",
        *(_sides(a, b, working) for a, b in zip(local[1:], integrands[1:])),
    )
    ode = local[-1] - sp.Add(*(c * part for c, part in zip(factors, local)))
    if any(factors):
        source = "the equation itself gives" if not any(factors[1:]) else "the earlier equations give"
        working.say(f"For the last integral put what {source}. That leaves", sides(ode, working))
    return Ode(ode, local)


def _annihilator(integrand: sp.Expr, working: Working) -> list[sp.Expr]:
    """The c_k(x), as few as can be, for which the next derivative of the integrand is the sum of c_k times the k-th."""
    x = working.x
    if not is_small(integrand):
        raise NoClosedForm
    # One entry for each function of the inner variable; a constant factor does not make a new one.
    entries = products(integrand, working.inner, x)
    if len(entries) > _MOST_PRODUCTS:
        raise NoClosedForm
    vector, basis = list(entries.values()), list[tuple[int, list[sp.Expr]]]()
    for order in range(_HIGHEST_RANK + 1):
        row = [*vector, *(sp.Integer(int(k == order)) for k in range(_HIGHEST_RANK + 1))]
        for place, other in basis:
            row = [shortest(a - row[place] * b) for a, b in zip(row, other)]
        lead = next((k for k in range(len(vector)) if not is_plainly_zero(working.offset(row[k]))), None)
        if lead is None:
            return [-c for c in row[len(vector) : len(vector) + order]]
        if not all(map(is_small, row)):
            break
        basis.append((lead, [shortest(a / row[lead]) for a in row]))
        vector = [a.diff(x) for a in vector]
    raise NoClosedForm


def jets_of(residual: sp.Expr, function: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    """The function and its derivatives, up to the highest that occurs."""
    orders = (d.derivative_count for d in residual.atoms(sp.Derivative) if d.expr == function)
    return [function.diff(x, k) for k in range(max(orders, default=0) + 1)]


def linear_parts(residual: sp.Expr, jets: list[sp.Expr]) -> tuple[list[sp.Expr], sp.Expr] | None:
    """The coefficient of each jet, and the right side. None for an equation that is not linear."""
    marks = {jet: sp.Dummy() for jet in jets}
    plain = residual.xreplace(marks)
    coefficients = [plain.diff(mark) for mark in marks.values()]
    if sp.Tuple(*coefficients).has(*marks.values()):
        return None
    right = -plain.xreplace(dict.fromkeys(marks.values(), sp.S.Zero))
    return list(map(shortest, coefficients)), shortest(right)


def sides(residual: sp.Expr, working: Working) -> tuple[sp.Expr, sp.Expr]:
    """As an equation is written: if it is linear, with the unknown on the left; else solved for the highest jet."""
    jets = jets_of(residual, working.unknowns[0](working.x), working.x)
    if linear := linear_parts(residual, jets):
        sign = -1 if linear[0][-1].could_extract_minus_sign() else 1
        return sp.Add(*(sign * c * jet for c, jet in zip(linear[0], jets))), sign * linear[1]
    if explicit := linear_parts(residual, jets[-1:]) if jets[1:] else None:
        return jets[-1], shortest(explicit[1] / explicit[0][0])
    return residual, sp.S.Zero


def _sides(local: sp.Expr, integrand: sp.Expr, working: Working) -> tuple[sp.Expr, sp.Expr]:
    if integrand == 0:
        return sides(local, working)
    known, own = sp.expand_mul(local).as_independent(*working.unknowns, as_Add=True)
    highest = jets_of(own, working.unknowns[0](working.x), working.x)[-1]
    sign = -1 if own.diff(highest).could_extract_minus_sign() else 1
    return sign * own + working.plain_integral(sign * integrand), shortest(-sign * known)
