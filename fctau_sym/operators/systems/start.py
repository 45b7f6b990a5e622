"""Which solutions a system has at the left end: one branch, several, a family or none."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from math import factorial

import sympy as sp
from flint import acb

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, shortened, vanishes
from fctau_sym.equations import graph
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import NoSolution, NotUnique, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.sums import Terms, expression, ordered, to_sympy
from fctau_sym.functions.special import IndicialZero
from fctau_sym.operators.complaints import in_user_terms
from fctau_sym.operators.systems.branch import Branch, Doubt
from fctau_sym.operators.systems.candidates import (
    Start,
    analysed,
    balanced_starts,
    floor_of,
    has_multiple_initial_value,
    linear_start,
    rests,
    starts_at,
    starts_at_singular_point,
)
from fctau_sym.operators.systems.completion import TooFewConditions, require_one_each
from fctau_sym.operators.systems.cuts import refuse_start_on_cut
from fctau_sym.operators.systems.data import has_powers_off_lattice, has_real_data, left_end, summands_of
from fctau_sym.operators.systems.explicit import explicit_values
from fctau_sym.operators.systems.initial import (
    InitialValues,
    contradiction,
    initial_values,
    redundancy,
    require_linear_border,
    substituted,
    value_name,
    weights_of,
)
from fctau_sym.operators.systems.linearisation import Leading, starts
from fctau_sym.operators.systems.marching import SeriesMarch
from fctau_sym.operators.systems.roots import Unsolved, roots_of
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import ZERO, Truncated
from fctau_sym.operators.systems.zeros import (
    has_independent_columns,
    has_moving_zeros,
    may_vanish_below,
    zeros_of,
)

UNCERTAIN = Doubt("Solutions that start in another way have not been ruled out.")
NO_MOVING_ZERO = Doubt("The indicial function is taken to have no zero that frees a constant.")
_MOST_LEVELS = 200
# A zero on the floor itself is that of an initial value.
_CLEARANCE = Exponent(1, 10**6)


def branches_of(equation: Equation) -> tuple[Branch, ...]:
    """One branch; or, if conditions away from the left end are to fix constants, one more for each."""
    given = initial_values(equation)
    resonant, zeros = _resonant_start(equation, given)
    start, warnings = (resonant, given.warnings) if resonant else the_start(equation, given)
    free, constants = _still_free(given, start), [sp.Dummy() for _ in range(sum(zeros.values()))]
    if len(free) > len(given.distant):
        names = ", ".join(value_name(equation, given.free[x]) for x in free)
        missing = len(free) - len(given.distant)
        verdict = (
            f"The solution is not unique. There are too few conditions: {names} may be chosen freely, and "
            f"{missing} more {'is' if missing == 1 else 'are'} needed."
        )
        raise TooFewConditions(verdict, (given.free[x] for x in free), missing)
    refuse_start_on_cut(equation, start)
    choices = [
        {x: sp.Integer(int(x == one)) for x in (*free, *constants)} for one in (None, *free, *constants)
    ]
    return tuple(
        Branch(
            equation,
            substituted(start.initial, c),
            start.powers,
            substituted((start.values,), c)[0],
            warnings,
            zeros=tuple(zeros.items()),
            constants=tuple(c[x] for x in constants),
            needs_layers=start.needs_layers or has_powers_off_lattice(equation),
        )
        for c in choices
    )


def _still_free(given: InitialValues, start: Start) -> list[sp.Symbol]:
    return [x for x in given.free if any(value.has(x) for row in start.initial for value in row)]


def _resonant_start(equation: Equation, given: InitialValues) -> tuple[Start | None, dict[Exponent, int]]:
    """That of a linear system with zeros of χ, if conditions away from the left end can fix their constants."""
    orders = equation.system.orders
    if not (equation.system.is_linear and given.distant) or given.spare or equation.parameters:
        return None, {}
    with suppress(Unsupported), in_user_terms(equation):
        if explicit_values(equation, given.values) is None:
            start = linear_start(equation, given)
            assert start.leading is not None
            zeros = freeing_zeros(equation, start.leading)
            floor = max(floor_of(order) - p for order, p in zip(orders, start.powers))
            are_free = all(x > floor and (x >= 0 or len(set(orders)) == 1) for x in zeros)
            are_plain = all(x.rest.is_extended_real and not x.rest.has(IndicialZero) for x in zeros)
            count = len(_still_free(given, start)) + sum(zeros.values())
            if zeros and are_free and are_plain and count == len(given.distant):
                return start, zeros
    return None, {}


def bordered_branches(equation: Equation) -> tuple[Branch, ...]:
    """Refuses unless each condition away from the left end has a branch of its own."""
    branches = branches_of(equation)
    require_one_each(equation, len(branches) - 1)
    return branches


def the_start(
    equation: Equation, given: InitialValues, may_be_family: bool = False
) -> tuple[Start, tuple[str, ...]]:
    """The one start, in which initial values may still be free, and warnings."""
    require_linear_border(equation)
    with in_user_terms(equation):
        values = None if given.spare else explicit_values(equation, given.values)
        if values is not None:
            return Start(given.values, (ZERO,) * len(values), values, None), given.warnings
        found, is_complete = _all_starts(equation, given)
        try:
            start, warnings = _chosen(equation, given, found, may_be_family)
        except NoSolution:
            if is_complete:
                raise
            raise Unsupported(f"No solution that was found meets the conditions. {UNCERTAIN}") from None
    return start, (*given.warnings, *warnings, *([] if is_complete else [UNCERTAIN]))


def _all_starts(equation: Equation, given: InitialValues) -> tuple[list[Start], bool]:
    """And whether these are surely all."""
    if has_powers_off_lattice(equation):
        return [linear_start(equation, given)], True
    if equation.system.is_linear and (start := _start_beyond_leading_terms(equation, given)):
        return [start], True
    return _by_leading_terms(equation, given)


def _start_beyond_leading_terms(equation: Equation, given: InitialValues) -> Start | None:
    """None if the search by leading terms serves a linear system.

    That search takes each power for a start of its own. Where powers add up, it lists one solution twice, or keeps
    only the initial values that make the lowest power vanish.
    """
    plain = replace(given, spare=())
    try:
        found = _by_leading_terms(equation, plain)[0]
    except (Unsupported, NotUnique, NoSolution):
        return None
    if len(found) == 1 and found[0].initial == given.values:
        return None
    try:
        start = linear_start(equation, given)
    except Unsupported:
        if found[1:] or found[0].leading:
            raise
        return None
    return (
        None
        if len(found) == 1 and len(_still_free(given, found[0])) == len(_still_free(given, start))
        else start
    )


def _by_leading_terms(equation: Equation, given: InitialValues) -> tuple[list[Start], bool]:
    """Those with bounded z, or if there are none, those with unbounded z."""
    flat = (ZERO,) * len(given.values)
    try:
        found = starts_at(equation, given, flat)
    except Unsolved as failure:
        raise Unsupported(f"{failure}. Give the value at {left_end(equation)} as a condition.") from None
    except Unsupported as failure:
        found = [Start(given.values, flat, (sp.S.Zero,) * len(flat), None, str(failure))]
    if not found and starts_at_singular_point(equation, given):
        # As 1/y for y(0) = 0: the values say nothing, and only the leading powers can.
        found, is_complete = balanced_starts(equation, given, 1)
        if found:
            return found, is_complete
        raise Unsupported(
            f"The equation has no value at {left_end(equation)} for the given values, and no solution was found "
            "that starts there like a power."
        )
    if not found:
        return _unbounded_starts(equation, given)
    found += _steep_starts(equation, given)
    vague = [x for x in found if (x.leading is None or x.leading.has_blind_root) and 0 in x.values]
    if not vague:
        return found, True
    sharp, is_complete = balanced_starts(equation, given, 1)
    is_complete &= all(not any(x.values) for x in vague)
    if len(vague) == 1 and vague[0].leading is not None:
        # It is regular, so there is one solution; the true powers only describe it better.
        better = [
            x
            for x in sharp
            if x.leading and all(p or a == b for p, a, b in zip(x.powers, x.values, vague[0].values))
        ]
        return [better[0] if x is vague[0] and len(better) == 1 else x for x in found], True
    others = [x for x in found if x not in vague]
    if rests(equation, vague[0].initial):
        sharp.insert(0, replace(vague[0], values=(sp.S.Zero,) * len(flat), is_rest=True))
    return (others + sharp, is_complete) if sharp else (found, False)


def _steep_starts(equation: Equation, given: InitialValues) -> list[Start]:
    """Bounded solutions with an unbounded derivative, which an implicit equation may have besides the others."""
    system = equation.system
    if system.is_linear or not any(system.orders):
        return []
    try:
        found, _ = balanced_starts(equation, given, -1)
    except Unsupported:
        return []
    return [x for x in found if all(p >= 0 or order for p, order in zip(x.powers, system.orders))]


def _unbounded_starts(equation: Equation, given: InitialValues) -> tuple[list[Start], bool]:
    orders = equation.system.orders
    flat = (ZERO,) * len(orders)
    on_values = [c for c in given.spare if max(k - orders[j] for (j, k), _ in weights_of(c)) == 0]
    # In a system, the condition may be on one unknown while another is unbounded.
    if on_values and (len(orders) == 1 or starts_at(equation, replace(given, spare=()), flat)):
        raise contradiction(equation, on_values[-1], sp.Add(*equation.parameters))
    _refuse_inconsistent_data(equation)
    found, is_complete = balanced_starts(equation, given, -1)
    if found:
        return found, is_complete or equation.system.is_linear
    if equation.system.is_linear:
        start = analysed(equation, given.values, flat, [sp.S.Zero] * len(flat))
        if start.leading is None:
            raise Unsupported(start.flaw)
        _refuse_family(equation, given, start)
    if not is_complete and len(orders) == 1 and not equation.system.is_linear:
        raise Unsupported(
            f"No bounded start was found at {left_end(equation)}, and the search for an unbounded one, or for one "
            "with an unbounded derivative, was not conclusive."
        )
    kind = "real " if has_real_data(equation) and not equation.system.is_linear else ""
    advice = " A condition there may name a complex value." if kind else ""
    raise Unsupported(
        f"No {kind}solution was found that starts like a power at {left_end(equation)}.{advice}"
    )


def _refuse_inconsistent_data(equation: Equation) -> None:
    """An integral with a bounded kernel vanishes at the left end, whatever integrable function it holds."""
    for residual in equation.system.residuals:
        known, *others = residual.parts if isinstance(residual, graph.Sum) else (residual,)
        factors = [x for part in others for x in (part.parts if isinstance(part, graph.Product) else (part,))]
        summands = [x for node in factors for x in summands_of(node, equation.length)]
        if not isinstance(known, graph.Known) or equation.parameters:
            continue
        if all(isinstance(x, (graph.Known, graph.Integral)) for x in factors) and all(
            not any(x.data.powers[1:])
            and x.data.powers[0] + x.base >= 0
            and not (x.data.logs or x.data.analytic or x.shape)
            for x in summands
        ):
            value = exactly(lambda field: Substitution(field, equation, ()).value(known).low)  # noqa: B023
            if value <= 0:
                raise NoSolution(
                    f"The data is inconsistent at {left_end(equation)}: the integrals vanish there, but the "
                    "known part does not."
                )


def _chosen(
    equation: Equation, given: InitialValues, found: list[Start], may_be_family: bool
) -> tuple[Start, list[str]]:
    kept, refusals = [], []
    for start in found:
        try:
            kept.append(_meeting_conditions(equation, given, start))
        except NoSolution as refusal:
            refusals.append(refusal)
    if not kept:
        raise refusals[0]
    if len(kept) > 1:
        raise _several(equation, given, [start for start, _ in kept])
    start, warnings = kept[0]
    if start.leading is None:
        raise Unsupported(start.flaw + (" A constant start solves it, but may not be alone." * start.is_rest))
    if not equation.system.is_linear and has_multiple_initial_value(equation, start):
        raise Unsupported(
            f"The equation is singular at {left_end(equation)}, and the initial value is a multiple root of what "
            "it allows there, so the solution may not be unique."
        )
    if not may_be_family:
        _refuse_family(equation, given, start)
    if len(found) > 1 or not (equation.system.is_linear or explicit_values(equation, start.initial)):
        # The conditions have had a choice to make.
        warnings = []
    if has_moving_zeros(start.leading):
        warnings.append(NO_MOVING_ZERO)
    # Without a given slope, a power of u below z's might be free.
    has_open_slope = any(k for _, k in given.free.values()) and not explicit_values(equation, start.initial)
    if has_open_slope and may_vanish_below(start.leading, max(map(len, start.initial))):
        warnings.append(UNCERTAIN)
    return start, warnings


def _first_terms(equation: Equation, start: Start, level: Exponent) -> list[Terms]:
    def terms(field: ExactField) -> list[Terms]:
        substitution = Substitution(field, equation, start.initial)
        z = [x.terms for x in starts(substitution, start.powers, start.values)]
        if start.leading is None:
            substitution.put([Truncated(x) for x in z], level + max(start.powers) + max(substitution.orders))
            return [to_sympy(field, substitution.value(graph.Unknown(j)).terms) for j in range(len(z))]
        march = SeriesMarch(substitution, start.leading, z, {})
        if (
            not any(reached > level for reached in islice(march.steps(), _MOST_LEVELS))
            and march.level <= level
        ):
            raise Unsupported("A condition has a derivative of too high an order.")
        return [to_sympy(field, x.terms) for x in march.unknowns()]

    return exactly(terms)


def _meeting_conditions(equation: Equation, given: InitialValues, start: Start) -> tuple[Start, list[str]]:
    """Checks the conditions on higher derivatives against the series, or in a linear system imposes them."""
    if not given.spare or not (start.leading or start.is_rest):
        return start, []
    orders = equation.system.orders
    level = max(k - orders[j] - start.powers[j] for c in given.spare for (j, k), _ in weights_of(c))
    if start.leading and level >= 0 and any(x <= level for x in zeros_of(start.leading, ZERO) if level or x):
        return start, []
    series = _first_terms(equation, start, max(level, ZERO))
    for condition in given.spare:
        miss = miss_of(condition, series)
        free = [x for x in given.free if miss is not None and miss.has(x)]
        if free and equation.system.is_linear and (roots := roots_of([miss], free, is_real=False)):
            series = [{key: c.xreplace(roots[0]) for key, c in terms.items()} for terms in series]
            *initial, values = substituted((*start.initial, start.values), roots[0])
            start = replace(start, initial=tuple(initial), values=values)
        elif miss is None or not vanishes(miss):
            raise contradiction(equation, condition, sp.S.One if miss is None else miss)
    return start, [] if start.initial != given.values or equation.integration else list(
        map(redundancy, given.spare)
    )


def miss_of(condition: Condition, series: Sequence[Terms]) -> sp.Expr | None:
    """None if a derivative is infinite."""
    total = -condition.value
    for (j, k), weight in weights_of(condition):
        if any(p <= k and (logs or not p.is_natural) for p, logs in series[j]):
            return None
        total += weight * factorial(k) * series[j].get((Exponent(k), 0), 0)
    return shortened(total)


def lowest_level(equation: Equation, powers: Sequence[Exponent]) -> Exponent:
    """From where a zero of χ counts: a bounded change, or one that keeps the initial values."""
    orders = equation.system.orders
    return min([ZERO, *(floor_of(order) - p + _CLEARANCE for p, order in zip(powers, orders) if order)])


def freeing_zeros(equation: Equation, leading: Leading) -> dict[Exponent, int]:
    """The zeros of χ at which a constant may be free."""
    lowest = min(leading.lowest, lowest_level(equation, leading.powers))
    if equation.system.is_linear:
        return zeros_of(leading, lowest, partial(_is_left_out, equation, leading))
    zeros = zeros_of(leading, lowest)
    if any(zero.real < 0 for zero in zeros) and _has_only_balanced_starts(equation):
        # A lower power would take the lead, and so be another start; all of those have been found.
        return {zero: count for zero, count in zeros.items() if zero.real >= 0}
    return zeros


def _is_left_out(equation: Equation, leading: Leading, zero: acb) -> bool:
    """Whether its homogeneous solution is unbounded, and more so than the solution.

    That is so if it needs an unknown without derivatives, as χ is regular on the others.
    """
    orders = equation.system.orders
    plain = [p for p, order in zip(leading.powers, orders) if not order]
    if not (plain and zero.real < min(leading.lowest, -max(plain)).ball):
        return False
    return has_independent_columns(leading, [j for j, order in enumerate(orders) if order], zero)


def _has_only_balanced_starts(equation: Equation) -> bool:
    """Whether Newton's polygon shows every power that a solution of a nonlinear equation can start with."""
    try:
        return all(balanced_starts(equation, initial_values(equation), sign)[1] for sign in (-1, 1))
    except Unsupported:
        return False


def _refuse_family(equation: Equation, given: InitialValues, start: Start) -> None:
    assert start.leading is not None
    is_linear, orders = equation.system.is_linear, equation.system.orders
    zeros = freeing_zeros(equation, start.leading)
    if not zeros:
        return
    shown = ", ".join(
        expression_text(x.expr if x.is_rational else x.expr.evalf(8))
        for x in (zero + start.powers[0] + orders[0] for zero in zeros)
    )
    finding = f"The indicial function vanishes at {shown}"
    is_sure = any(zero > 0 or (is_linear and (zero >= 0 or len(set(orders)) == 1)) for zero in zeros)
    # A condition on the value cannot fix the constant of a higher power.
    fixing = [
        c
        for c in given.spare
        if any(k > orders[j] + start.powers[j] or min(zeros) <= 0 for (j, k), _ in weights_of(c))
    ]
    if fixing or given.distant or not is_sure:
        raise Unsupported(
            f"{finding}, so a constant may be free there. Beyond a single linear equation, that is solved only in a "
            "linear system whose zeros are real and have a formula, with a condition away from the left end for each."
        )
    where = "" if is_linear else f" with {_described(equation, start)}"
    raise NotUnique(f"The solution is not unique. {finding}, so there is a family of solutions{where}.")


def _described(equation: Equation, start: Start) -> str:
    series = _first_terms(equation, replace(start, leading=None), ZERO)
    texts = (expression_text(equation.in_user_terms(expression(dict(ordered(x)[:2])))) for x in series)
    sign = "=" if start.is_rest else "~"
    return ", ".join(
        f"{name} {sign} {text}"
        if start.is_rest or start.powers[j] or start.initial[j]
        else f"{value_name(equation, (j, 0))} = {text}"
        for j, (name, text) in enumerate(zip(equation.unknowns, texts))
    )


def _several(equation: Equation, given: InitialValues, found: list[Start]) -> NotUnique | Unsupported:
    sure = [x for x in found if x.is_rest or (x.leading and not equation.parameters and _exists(x, given))]
    listed = "; ".join(sorted(_described(equation, x) for x in (sure if len(sure) > 1 else found)))
    advice = f"A condition at {left_end(equation)}, on a value or a derivative that differs, picks one."
    if len(sure) > 1:
        return NotUnique(
            f"The solution is not unique. At {left_end(equation)} it has the branches {listed}. {advice}"
        )
    return Unsupported(f"At {left_end(equation)} the solution may start in several ways: {listed}. {advice}")


def _exists(start: Start, given: InitialValues) -> bool:
    """Leading terms do not show that at a multiple root, nor that a family has a member that meets a condition."""
    assert start.leading is not None
    return all(zero.real and not given.spare for zero in zeros_of(start.leading, ZERO))
