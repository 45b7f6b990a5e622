"""The last guard on a closed form: the witness must see it hold, and not just fail to object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from fctau_sym.equations.fixed_integrals import with_fixed_integrals_done
from fctau_sym.equations.model import Equation
from fctau_sym.equations.witness.examination import GOLDEN, Examination
from fctau_sym.errors import FctauError
from fctau_sym.operators.samples import sample_values

_DIGITS = 8
# Doubt counts against a formula, so a residual is believed early.
_LEVELS = 2
# Shares of the interval. Where quadrature cannot follow the solution that far, a nearer point serves.
_POINTS = (GOLDEN, 0.0314159265, 0.0002718281, 0.0000001414)
# The work spent at one point before a nearer one is tried, and on the conditions.
_WORK, _WORK_ON_CONDITIONS = 6000, 30_000


def satisfies(equation: Equation, form: sp.Expr, fixed: Mapping[sp.Symbol, sp.Expr] | None = None) -> bool:
    """Whether `form` passes at sample values of all symbols, and does not fail at negative ones.

    The symbols in exponents keep their `fixed` values.
    """
    symbols = (equation.parameters | form.free_symbols) - {equation.variable, *(fixed or {})}
    first, second = ({**sample_values(symbols, seed), **(fixed or {})} for seed in (0, 1))
    conditions = tuple(
        replace(x, relation=_with_known_values(x.relation, equation)) for x in equation.conditions
    )
    equation = equation.changed(conditions=conditions)
    verdict = _passes(equation, form, first, _POINTS)
    # A known integral may diverge at the sample, or have an end or a peak that quadrature cannot follow.
    if not verdict and (plain := _with_known_values(equation.relation, equation)) != equation.relation:
        verdict = _passes(equation.with_relations(plain), form, first, _POINTS)
    return bool(verdict) and (not symbols or _passes(equation, form, second, _POINTS[1:2]) is not False)


def _with_known_values(relation: sp.Eq, equation: Equation) -> sp.Eq:
    """With the values of known integrals between fixed limits, which have a guard of their own."""
    if not relation.has(sp.Integral):
        return relation
    unknowns, ranges = [sp.Function(equation.unknown)], {equation.variable: equation.interval}
    try:
        sides = tuple(with_fixed_integrals_done(side, unknowns, ranges) for side in relation.args)
    except FctauError:
        return relation
    return relation if sides == relation.args else sp.Eq(*sides, evaluate=False)


def _passes(
    equation: Equation, form: sp.Expr, sample: Mapping[sp.Symbol, sp.Expr], shares: Sequence[float]
) -> bool | None:
    """None if the numbers do not tell."""
    general = equation.typed
    typed = general.mapped(lambda x: general.in_variable(x).subs(sample))
    with suppress(FctauError):
        examination = Examination(typed, [form.subs(sample)], _DIGITS, _LEVELS)
        whole = examination.pieces[0][0], examination.pieces[-1][1]
        for share in shares:
            examination.allow(_WORK)
            (finding,) = examination.equations(whole, 1 - share if equation.is_backward else share)
            if finding.holds is not None:
                examination.allow(_WORK_ON_CONDITIONS)
                is_met = finding.holds and all(x.holds for x in examination.conditions())
                return is_met and all(x.holds is not False for x in examination.joints())
    return None
