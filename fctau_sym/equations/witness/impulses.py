"""Where impulses are, and which parts of a formula may hold one."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.witness.fractional import DERIVATIVES, total_order
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import Unsupported


def place_and_mass(impulse: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    slope = impulse.args[0].diff(x)
    if any(impulse.args[1:]) or slope.has(x) or slope == 0:
        raise Unsupported(f"{impulse} cannot be evaluated.")
    return -impulse.args[0].subs(x, 0) / slope, 1 / sp.Abs(slope)


def carriers(formula: sp.Expr, x: sp.Symbol, *kinds: type) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each part of these kinds that depends on x and is outside all integrals, with its factor."""

    def outermost(part: sp.Basic) -> Iterator[sp.Expr]:
        if isinstance(part, (*kinds, *DERIVATIVES, sp.Integral, sp.Subs)):
            yield part
        else:
            for inner in part.args:
                yield from outermost(inner)

    marks = {part: sp.Dummy() for part in outermost(formula)}
    marked, back = formula.xreplace(marks), {mark: part for part, mark in marks.items()}
    wanted = (part for part in marks if x in part.free_symbols and isinstance(part, kinds))
    found = [(part, marked.diff(marks[part]).xreplace(back)) for part in wanted]
    if any(isinstance(part, sp.DiracDelta) and factor.has(part) for part, factor in found):
        raise Unsupported(f"In {formula}, a function of an impulse has no meaning.")
    return found


def impulse_places(typed: Typed) -> list[sp.Expr]:
    """Of those outside all integrals."""
    x, differences = typed.variable, (relation.lhs - relation.rhs for relation in typed.equations)
    found = (
        part
        for each in differences
        if each.has(sp.DiracDelta)
        for part, _ in carriers(each, x, sp.DiracDelta)
    )
    return [place_and_mass(impulse, x)[0] for impulse in found]


def highest_order(typed: Typed, part: sp.Expr) -> sp.Expr:
    """That of the equations' derivatives of the unknowns in this part."""
    unknowns = {call.func for call in part.atoms(AppliedUndef)}
    derivatives = sp.Tuple(*typed.equations).atoms(*DERIVATIVES)
    return sp.Max(0, *(total_order(x) for x in derivatives if x.has(*unknowns)))


def values_that_may_jump(typed: Typed, condition: sp.Eq) -> list[sp.Expr]:
    """Those at the left end that an impulse there can change."""
    left, slopes = typed.interval[0], condition.atoms(sp.Subs)
    values = [(x, total_order(x.expr)) for x in slopes if x.point[0] == left]
    values += [(x, sp.S.Zero) for x in condition.atoms(AppliedUndef) if x.args[0] == left]
    return [x for x, order in values if 0 < highest_order(typed, x) <= order + 1]
