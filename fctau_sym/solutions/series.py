"""The true solution's generalised power series at the left end, with the recurrence of its coefficients."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from fctau_sym.arithmetic.degrees import factored
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.diagonals import exact_table
from fctau_sym.closed_forms.routes import constants_for, general_solutions
from fctau_sym.closed_forms.systems import distant_constants
from fctau_sym.equations.model import Equation
from fctau_sym.equations.piecewise import cases_of_piecewise
from fctau_sym.equations.structure import Family, structure_of
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.complaints import in_user_directions
from fctau_sym.operators.indicial import indicial_function
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.completion import initial_condition, initial_places
from fctau_sym.operators.systems.series import system_series
from fctau_sym.solutions.bordered_formula import bordered_formula
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solving.fredholm.parts import Forcing, all_pairs, volterra_part, with_added_forcings
from fctau_sym.solving.verdicts.conditions import select_conditions
from fctau_sym.solving.verdicts.diagnosis import require_initial_values
from fctau_sym.solving.verdicts.family import free_constants, leading_terms

# A coefficient of more operations is not worth factoring.
_FACTORED_SIZE = 300


@dataclass(frozen=True)
class SeriesRecord:
    """`expr` is the sum of `terms`.

    `recurrence` ties the coefficients c(p) of the powers p to those of the right side, g(p).
    `constants` are symbols for what the conditions leave free, or fix only numerically.

    For several unknowns, `terms` has a tuple for each and `expr` is a Tuple. Only a single linear equation without
    Fredholm terms has a `recurrence`.
    """

    equation: Equation
    terms: tuple[Any, ...]
    recurrence: sp.Eq | None
    is_complete: bool
    constants: tuple[sp.Symbol, ...]
    assumptions: tuple[str, ...] = ()

    @property
    def expr(self) -> sp.Expr:
        if len(self.equation.unknowns) > 1:
            return sp.Tuple(*(sp.Add(*terms) for terms in self.terms))
        return sp.Add(*self.terms)


def series_of(equation: Equation, most: int) -> SeriesRecord:
    family = structure_of(equation).family
    require_initial_values(equation, may_be_free=True)
    with in_user_directions(equation):
        if equation.fredholm or (family is Family.PIECES and equation.distant_conditions):
            return _with_constants(equation, most)
        series = _SERIES[family](equation, most)
    free = [symbol for symbol, _ in equation.integration.constants] if equation.integration else []
    return replace(series, constants=(*free, *series.constants))


def _of_terms(equation: Equation, most: int) -> SeriesRecord:
    problem = Problem(equation)
    symbols, constants = free_constants(problem), None
    if problem.heads.open_conditions and len(problem.heads.open_conditions) >= len(symbols):
        conditions = select_conditions(problem).used
        parts = next(general_solutions(problem), None) if conditions else None
        constants = parts and constants_for(parts, conditions)
    terms, is_complete = leading_terms(problem, most, constants or symbols)
    if problem.exponent_values:
        terms = {key: factored(c) if sp.count_ops(c) < _FACTORED_SIZE else c for key, c in terms.items()}
    powers = [p.real for p, _ in terms] or [Exponent(0)]
    taken = {str(symbol) for symbol in equation.parameters}
    p, c = sp.Symbol("p" if "p" not in taken else "p_0"), sp.Function("c")
    rows = (
        indicial_function(diagonal, p - shift.expr) * c(p - shift.expr)
        for shift, diagonal in exact_table(problem, max(powers) - min(powers)).items()
    )
    recurrence = sp.Eq(sp.Add(*rows), sp.Function("g")(p), evaluate=False)
    summands = tuple(equation.in_user_terms(expression({key: value})) for key, value in terms.items())
    return SeriesRecord(
        equation, summands, recurrence, is_complete, () if constants else tuple(symbols), problem.assumptions
    )


def _of_first_piece(equation: Equation, most: int) -> SeriesRecord:
    from fctau_sym.solving.pieces.superposition import first_piece

    first = first_piece(equation)
    found, (low, high) = series_of(first, most), first.interval
    end = f"{equation.variable} >= {low}" if equation.is_backward else f"{equation.variable} < {high}"
    return replace(
        found, equation=equation, assumptions=(*found.assumptions, f"{end}, which is the first piece")
    )


def _system_series(equation: Equation, most: int) -> SeriesRecord:
    found = system_series(equation, most)
    fixed = distant_constants(equation)
    rows = []
    for terms in found.terms:
        values = ((key, sp.expand(c.xreplace(fixed)) if fixed else c) for key, c in terms.items())
        rows.append(tuple(equation.in_user_terms(expression({key: c})) for key, c in values if c != 0))
    constants = tuple(x for x in found.constants if x not in fixed)
    summands = tuple(rows) if len(rows) > 1 else rows[0]
    return SeriesRecord(equation, summands, None, found.is_complete, constants, found.assumptions)


def _with_constants(equation: Equation, most: int) -> SeriesRecord:
    """That of the Volterra equation with the constants of its border, worked out or as symbols."""
    pairs = all_pairs(equation)
    if pairs is None:
        raise Unsupported(
            "Each coefficient of the series depends on the solution over the whole interval, and the Fredholm "
            "kernel is not separable; ask for digits or a degree."
        )
    found = bordered_formula(equation, formula_of)
    formula = found and found.formula(is_general=False)
    part, constants = volterra_part(equation), tuple[sp.Symbol, ...]()
    if found is not None and found.is_sure and found.constants.values is not None:
        values = found.constants.values[len(equation.distant_conditions) :]
        part = _with_initial_values(part, formula) if equation.distant_conditions else part
    else:
        values = list(constants := sp.symbols(f"K1:{len(pairs) + 1}"))
    forcings = [Forcing(pair.row, value * pair.phi) for value, pair in zip(values, pairs)]
    part = with_added_forcings(part, forcings)
    series = _SERIES[structure_of(part).family](part, most)
    return replace(
        series,
        equation=equation,
        recurrence=None,
        constants=(*series.constants, *constants),
        assumptions=(*series.assumptions, *(found.needs if found else ())),
    )


def _with_initial_values(equation: Equation, formula: sp.Expr) -> Equation:
    """Those of a solution take the place of all conditions, if they are finite and as many."""
    x, forms = equation.variable, formula if isinstance(formula, sp.Tuple) else [formula]
    places, first = initial_places(equation), [cases_of_piecewise(equation, form)[0][1] for form in forms]
    values = [first[index].diff(x, order).subs(x, equation.origin) for index, order in places]
    if len(places) != len(equation.conditions) or sp.Tuple(*values).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return equation
    return equation.changed(conditions=tuple(map(partial(initial_condition, equation), places, values)))


_SERIES = {Family.TERMS: _of_terms, Family.GRAPH: _system_series, Family.PIECES: _of_first_piece}
