"""Names variables of integration so that a printed formula reads as the object that it is.

sympy tells symbols apart by their assumptions too, but a printer shows only their names.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import chain, count

import sympy as sp
from sympy.core.function import AppliedUndef


def names_in(expression: sp.Basic) -> set[str]:
    """Of its free symbols, and of its functions without a formula."""
    return {x.name for x in (*expression.free_symbols, *expression.atoms(AppliedUndef))}


def unused_name(taken: Collection[str]) -> str:
    return next(x for x in chain("sruvw", (f"s_{k}" for k in count(1))) if x not in taken)


def with_clear_variables(formula: sp.Expr, taken: Collection[str] = ()) -> sp.Expr:
    """No variable of integration has a name that is `taken`, free, or bound further out."""
    return _cleared(formula, {*taken, *names_in(formula)}) if formula.has(sp.Integral) else formula


def with_clear_nesting(formulas: sp.Tuple, variable: sp.Symbol) -> sp.Tuple:
    """For input: where integrals are nested, none reuses the equation's variable or that of another around it."""
    is_nested = any(x.limits[1:] or x.function.has(sp.Integral) for x in formulas.atoms(sp.Integral))
    return with_clear_variables(formulas, {variable.name}) if is_nested else formulas


def _cleared(formula: sp.Basic, taken: set[str]) -> sp.Basic:
    if not formula.has(sp.Integral):
        return formula
    if not isinstance(formula, sp.Integral):
        parts = tuple(_cleared(part, taken) for part in formula.args)
        return formula if parts == formula.args else formula.func(*parts)
    *inner, (variable, *ends) = formula.limits
    name = unused_name(taken) if variable.name in taken else variable.name
    body = _cleared(sp.Integral(formula.function, *inner) if inner else formula.function, {*taken, name})
    renamed = sp.Symbol(name, **variable.assumptions0)
    return sp.Integral(body.xreplace({variable: renamed}), (renamed, *ends))
