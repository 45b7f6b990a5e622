"""The first terms of a system's solutions, with a symbol for each constant that is free."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, shortened, vanishes
from fctau_sym.budget import Budget, report
from fctau_sym.equations.model import Equation
from fctau_sym.errors import NotUnique, TooLarge, Unsupported
from fctau_sym.functions.powers.sums import Terms, ordered, to_sympy
from fctau_sym.operators.complaints import in_user_terms
from fctau_sym.operators.systems.branch import doubts_among
from fctau_sym.operators.systems.candidates import Start, analysed, linear_start, starts_at
from fctau_sym.operators.systems.cuts import refuse_wrong_side
from fctau_sym.operators.systems.finite import holds_throughout
from fctau_sym.operators.systems.initial import (
    InitialValues,
    contradiction,
    initial_values,
    new_constant,
    weights_of,
)
from fctau_sym.operators.systems.linearisation import starts
from fctau_sym.operators.systems.marching import SeriesMarch
from fctau_sym.operators.systems.roots import roots_of
from fctau_sym.operators.systems.samples import sampled
from fctau_sym.operators.systems.start import (
    NO_MOVING_ZERO,
    freeing_zeros,
    lowest_level,
    miss_of,
    the_start,
)
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import ZERO
from fctau_sym.operators.systems.zeros import has_moving_zeros, zeros_of

# An unknown may have few terms or none; the others are then followed only this many levels past their last.
_SPARE_LEVELS = 4
_LEVELS_PER_TERM = 6
# The series may have ended unseen.
_MOST_IDLE_STEPS = 5


@dataclass(frozen=True)
class SystemSeries:
    terms: tuple[Terms, ...]
    is_complete: bool
    constants: tuple[sp.Symbol, ...]
    assumptions: tuple[str, ...]


def system_series(equation: Equation, most: int, budget: Budget | None = None) -> SystemSeries:
    """The terms of the first `most` powers of each unknown. Conditions away from the left end are not imposed."""
    equation, assumptions = sampled(equation)
    given = initial_values(equation)
    with in_user_terms(equation):
        start, zeros, notes = _opening(equation, given)
        series, is_complete, constants = exactly(
            partial(_marched, equation, given, start, zeros, most), budget
        )
    values = _fixed_constants(equation, given, series, constants) if zeros else {}
    kept = []
    for terms in series:
        items = [(key, shortened(c.xreplace(values)) if values else c) for key, c in ordered(terms)]
        powers = list(dict.fromkeys(p for (p, _), c in items if c != 0))
        kept.append({key: c for key, c in items if c != 0 and key[0] in powers[:most]})
        is_complete &= len(powers) <= most
    present = sp.Tuple(*(c for terms in series for c in terms.values())).xreplace(values).free_symbols
    return SystemSeries(
        tuple(kept), is_complete, tuple(x for x in constants if x in present), (*assumptions, *notes)
    )


def _opening(equation: Equation, given: InitialValues) -> tuple[Start, dict[Exponent, int], list[str]]:
    """The start, and the zeros of χ that are still to come. A start without values has no terms yet."""
    is_linear, flat = equation.system.is_linear, (ZERO,) * len(given.values)
    try:
        start, warnings = the_start(equation, given, may_be_family=not is_linear)
    except (Unsupported, NotUnique):
        # A linear system needs no leading term, so it may start with a logarithm or a free constant.
        leading = (
            analysed(equation, given.values, flat, [sp.S.Zero] * len(flat)).leading if is_linear else None
        )
        if leading is None:
            raise
        zeros = zeros_of(leading, lowest_level(equation, flat))
        initial = given.values
        with suppress(Unsupported):
            initial = linear_start(equation, given).initial
        return Start(initial, flat, (), leading), zeros, [NO_MOVING_ZERO] * has_moving_zeros(leading)
    if start.leading is None:
        start = analysed(equation, start.initial, start.powers, start.values)
    if start.leading is None:
        raise Unsupported(start.flaw)
    zeros = freeing_zeros(equation, start.leading)
    is_fixed = not sp.Tuple(*start.values).atoms(sp.Dummy)
    if zeros.get(ZERO) == 1 and is_fixed and _has_free_value(equation, given, start):
        # That zero only says that the value is free, and a condition has fixed it.
        del zeros[ZERO]
    if any(zero <= 0 for zero in zeros):
        raise Unsupported(
            "The indicial function vanishes at or below the leading power, so no series is settled."
        )
    return start, zeros, doubts_among(warnings)


def _has_free_value(equation: Equation, given: InitialValues, start: Start) -> bool:
    """Whether the equations alone allow any leading value."""
    found = starts_at(equation, replace(given, spare=()), start.powers)
    return len(found) == 1 and bool(sp.Tuple(*found[0].values).atoms(sp.Dummy))


def _marched(
    equation: Equation,
    given: InitialValues,
    start: Start,
    zeros: Mapping[Exponent, int],
    most: int,
    field: ExactField,
) -> tuple[list[Terms], bool, list[sp.Symbol]]:
    assert start.leading is not None
    constants = list(given.free)

    def constant() -> sp.Symbol:
        constants.append(new_constant(equation, constants))
        return constants[-1]

    substitution = Substitution(field, equation, start.initial)
    z = [x.terms for x in starts(substitution, start.powers, start.values)] or [{} for _ in start.powers]
    march = SeriesMarch(substitution, start.leading, z, zeros, constant)
    asked = [k - start.powers[j] for condition in given.spare for (j, k), _ in weights_of(condition)]
    spare = most + _SPARE_LEVELS
    for level in islice(march.steps(), _LEVELS_PER_TERM * (most + _SPARE_LEVELS)):
        if zeros and any(level <= x for x in asked):
            continue
        counts = [len({p for p, _ in x}) + sum(c != 0 for c in row) for x, row in zip(march.z, start.initial)]
        _require_short(field, march.z, max(counts))
        report(f"term {min(min(counts) + 1, most)} of {most}")
        spare -= max(counts) >= most
        if min(counts) >= most + bool(zeros and given.spare) * len(given.spare) or not spare:
            break
        if march.idle > _MOST_IDLE_STEPS:
            break
    report("the formulas of the terms")
    refuse_wrong_side(substitution)
    is_complete = holds_throughout(march)
    return [to_sympy(field, x.terms) for x in march.unknowns()], is_complete, constants


def _require_short(field: ExactField, z: Sequence[Terms], count: int) -> None:
    """Coefficients may double in length from term to term, so the limit on the result is applied on the way."""
    if sum(len(field.parts(c)[0]) for terms in z for c in terms.values()) > field.budget.terms:
        raise TooLarge(
            f"The coefficients of the first {count} terms of the series have over {field.budget.terms:,} summands, "
            "which is the limit. Ask for fewer terms, or give any symbols values."
        )


def _fixed_constants(
    equation: Equation, given: InitialValues, series: list[Terms], constants: list[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """What the conditions on higher derivatives make of the constants."""
    demands: list[sp.Expr] = []
    roots: list[dict[sp.Symbol, sp.Expr]] = [{}]
    for condition in given.spare:
        smooth = [dict(terms) for terms in series]
        for (j, k), _ in weights_of(condition):
            rough = [(p, logs) for p, logs in smooth[j] if p <= k and (logs or not p.is_natural)]
            demands += map(smooth[j].pop, rough)
        demands.append(miss_of(condition, smooth))
        roots = roots_of([x for x in demands if not vanishes(x)], constants, is_real=False)
        if not roots:
            raise contradiction(equation, condition, sp.Add(*equation.parameters))
    if len(roots) > 1:
        raise Unsupported("The conditions leave several choices for the free constants.")
    return roots[0]
