"""What a formula does at the left end and along the interval: its first terms, and whether it is analytic."""

from __future__ import annotations

from collections.abc import Sequence
from math import floor

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.errors import FctauError
from fctau_sym.functions.analytic import NO_POWERS
from fctau_sym.functions.catalogue import CYCLIC
from fctau_sym.functions.facts import is_analytic_up_to
from fctau_sym.functions.powers.sums import Terms, accumulate, to_sympy
from fctau_sym.functions.special import MittagLeffler
from fctau_sym.functions.splitting import split
from fctau_sym.symbols import s, t

_BUDGET = Budget(2_000_000, 2_000)
_MOST_TERMS = 120
_ENTIRE = (*CYCLIC, sp.erf, sp.erfc, sp.erfi, sp.Si, MittagLeffler)
NO_POLE = "the formula has no singular point on the interval"


def first_terms(field: Field, function: sp.Expr, reach: Exponent) -> Terms:
    """Those of its series up to the power `reach`."""
    total: Terms = {}
    for x in split(function, t):
        low, weight, taylor = x.powers[0] + x.offset, field.convert(x.coefficient), {NO_POWERS: field.one}
        if x.analytic:
            if (count := floor((reach - low) * x.analytic.root) + 1) > _MOST_TERMS:
                raise NoClosedForm
            taylor = x.analytic.taylor(field, count)
        items = (((low + powers[0], x.logs), weight * c) for powers, c in taylor.items())
        accumulate(total, (item for item in items if item[0][0] <= reach))
    return total


def value_at_start(function: sp.Expr) -> sp.Expr:
    """The limit at t = 0. Raises `NoClosedForm` if no finite one is found."""
    value = function.subs(t, 0)
    if not value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not any(x.base == 0 for x in value.atoms(sp.Pow)):
        return value
    try:
        terms = exactly(lambda field: to_sympy(field, first_terms(field, function, Exponent(0))), _BUDGET)
    except FctauError:
        raise NoClosedForm from None
    if any(p or logs for p, logs in terms):
        raise NoClosedForm
    return sp.Add(*terms.values())


def weights_for(terms: Terms, fixed: sp.Expr, functions: Sequence[sp.Expr] = ()) -> list[sp.Expr]:
    """The multiples of the functions that, added to `fixed`, have these first terms. Raises `NoClosedForm`.

    A function that depends on earlier ones so far gets 0.
    """
    reach = max((p for p, _ in terms), default=Exponent(len(functions)))

    def search(field: ExactField) -> list[sp.Expr]:
        rest = {key: field.convert(c) for key, c in terms.items()}
        accumulate(rest, ((key, -c) for key, c in first_terms(field, fixed, reach).items()))
        series = [first_terms(field, x, reach) for x in functions]
        keys = sorted(
            {key for each in (rest, *series) for key in each}, key=lambda key: (key[0].real, -key[1])
        )
        basis: list[tuple[int, list[Element]]] = []
        for n, each in enumerate((*series, rest)):
            vector: list[Element] = [each.get(key, field.zero) for key in keys]
            vector += [field.one * -int(k == n) for k in range(len(series))]
            for place, other in basis:
                vector = [field.normal(a - vector[place] * b) for a, b in zip(vector, other)]
            lead = next((k for k in range(len(keys)) if not field.is_zero(vector[k])), None)
            if lead is not None and each is rest:
                raise NoClosedForm
            if lead is not None:
                basis.append((lead, [field.normal(a / vector[lead]) for a in vector]))
        return list(map(field.to_sympy, vector[len(keys) :]))

    try:
        return exactly(search, _BUDGET)
    except FctauError:
        raise NoClosedForm from None


def is_analytic(function: sp.Expr, length: sp.Expr) -> bool | None:
    """Whether that is shown for 0 < t <= length. None if it depends on symbols."""
    if not function.has(t) or function == t:
        return True
    if isinstance(function, sp.Integral):
        return not function.function.has(t) and is_analytic(function.function.xreplace({s: t}), length)
    if function.is_Pow and not function.base.has(t):
        return is_analytic(function.exp, length)
    is_plain = function.is_Pow and (function.base == t or (function.exp.is_Integer and function.exp > 0))
    if is_plain or function == sp.log(t) or isinstance(function, (sp.Add, sp.Mul, *_ENTIRE)):
        parts = [is_analytic(x, length) for x in function.args]
        return False if False in parts else None if None in parts else True
    if isinstance(function, (sp.besselj, sp.besseli)) and function.order.is_Integer:
        return is_analytic(function.argument, length)
    if function.free_symbols - {t} or length.free_symbols:
        return None
    try:
        return all(is_analytic_up_to(x.analytic, length) for x in split(function, t))
    except FctauError:
        return False
