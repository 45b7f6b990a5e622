"""Makes the equation as a value from sympy relations."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.equations.binding import with_clear_nesting
from fctau_sym.equations.chains import as_chains, with_products_differentiated
from fctau_sym.equations.change import Change
from fctau_sym.equations.delays import (
    DelayReader,
    after_history,
    has_shifts,
    has_steps,
    with_moving_limits,
    with_steps,
)
from fctau_sym.equations.distances import backward_data, backward_interval, change_for
from fctau_sym.equations.fixed_integrals import with_fixed_integrals_done
from fctau_sym.equations.fredholm import Separation, fixed_ends, has_fredholm_terms, without_inner_delays
from fctau_sym.equations.graph import Impulse, Node, System, Unknown, nodes_in
from fctau_sym.equations.history import Histories, is_history
from fctau_sym.equations.impulses import (
    Impulses,
    Jump,
    after_jumps,
    impulse_notes,
    impulse_places,
    with_impulses_integrated,
)
from fctau_sym.equations.integrated import Integrator, unknowns_to_integrate, with_plain_operators
from fctau_sym.equations.linear import Nonlinear, Reader
from fctau_sym.equations.model import Condition, Equation, Integration
from fctau_sym.equations.nonlinear import GraphReader
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.open_end import StandIn
from fctau_sym.equations.open_start import Moved, open_start
from fctau_sym.equations.rewriting import Rewriter
from fctau_sym.equations.steps import JUMPS, StepWriter
from fctau_sym.equations.terms import SumOfTerms, Term
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL, riemann_liouville
from fctau_sym.symbols import t

_NOT_INTEGRATED = (
    "Riemann-Liouville and repeated derivatives, and an impulse at the start of a fractional equation, are not solved "
    "beside {}."
)


def build_equation(
    relation: sp.Eq | Sequence[sp.Eq],
    variable: sp.Symbol,
    conditions: Sequence[sp.Eq] = (),
    interval: Sequence[sp.Expr] | None = None,
    points: Sequence[sp.Expr] = (),
    notes: Sequence[str] = (),
    answer_variable: sp.Symbol | None = None,
    terminal: sp.Expr | None = None,
    general: Collection[str] = (),
    order: Sequence[str] = (),
    needs_history: bool = True,
) -> Equation:
    """`points` widen the default interval. The answer is written in `answer_variable`, if given.

    `terminal` is where the fractional operators say that they start. `general` names the functions
    that stand for any given function, and `order` lists the unknowns as they first appear. If it
    `needs_history`, one that nothing reads is refused; the Volterra part of an equation need not read it.
    """
    relations = (relation,) if isinstance(relation, sp.Basic) else tuple(relation)
    if (start := open_start(relations, variable, interval, terminal)) is not None:
        if points or terminal not in (None, start):
            raise InvalidInput(
                f"The equation starts at {start}; for a number as a place, give {start} a value."
            )
        shifted = Moved(
            start, unknowns_of(relations, general, order), variable, (relations, conditions), interval
        )
        at_zero = build_equation(
            shifted.relations,
            variable,
            shifted.conditions,
            shifted.interval,
            (),
            notes,
            None,
            None,
            general,
            order,
        )
        return shifted.opened(
            at_zero, variable if answer_variable is None or answer_variable.is_positive else answer_variable
        )
    if interval is not None and interval[1].is_Symbol:
        stand_in = StandIn(relations, variable, conditions, interval)
        rest = (notes, answer_variable, terminal, general, order)
        return stand_in.opened(
            build_equation(relations, variable, stand_in.conditions, stand_in.interval, (), *rest)
        )
    differences = with_clear_nesting(sp.Tuple(*(each.lhs - each.rhs for each in relations)), variable)
    unknowns = unknowns_of(relations, general, order)
    differences = as_chains(differences, unknowns)
    for unknown in unknowns:
        if not differences.has(unknown):
            raise InvalidInput(f"The unknown {unknown} cancels out of the equation.")
    reader = Reader(unknowns, variable)
    histories = Histories([x for x in conditions if is_history(x)], unknowns, variable)
    chosen = unknowns_to_integrate(differences, unknowns)
    given = [x for x in conditions if not is_history(x)]
    evaluated = [reader.condition(x) for x in given if not (x.has(*FRACTIONAL) and x.has(*chosen))]
    differences = with_moving_limits(differences, unknowns, variable)
    places = [*points, *(point for condition in evaluated for _, _, point in condition.evaluations)]
    if histories.end is not None:
        interval, notes = histories.interval(interval, [*places, *fixed_ends(differences, unknowns)], notes)
        plain = without_inner_delays(differences, unknowns, variable, histories)
        differences, needs_history = plain, needs_history and plain == differences
    if has_fredholm_terms(differences, unknowns, variable):
        if chosen:
            raise Unsupported(_NOT_INTEGRATED.format("a Fredholm term"))
        if any(x.has(sp.DiracDelta) and x.has(*unknowns) for x in differences.atoms(sp.Integral)):
            raise Unsupported(
                "Beside a Fredholm term, an impulse is not solved under an integral of an unknown; write the value "
                f"that it picks out, as {unknowns[0]}(1/2)."
            )
        oriented = [_oriented(*pair, unknowns) for pair in zip(differences, relations)]
        if histories.end is not None and any(
            sign(x - histories.end) < 0 for x in fixed_ends(differences, unknowns)
        ):
            raise Unsupported("Beside a Fredholm term, this integral over the history is not solved.")
        separation = Separation(oriented, unknowns, variable, [*(interval or ()), *places])
        volterra = [sp.Eq(x, 0, evaluate=False) for x in separation.volterra]
        setting = (separation.interval(interval, places), points, notes, answer_variable, terminal, general)
        part = build_equation(
            volterra, variable, conditions, *setting, list(map(str, unknowns)), needs_history
        )
        if any(sign(x - part.interval[0]) == 0 for x in impulse_places(differences)):
            raise Unsupported("An impulse at the left end is not solved beside a Fredholm term.")
        return separation.beside(part, relations)
    integrals = sorted(
        (x for x in differences.atoms(sp.Integral) if x.has(*unknowns)), key=sp.default_sort_key
    )
    integrals = integrals or backward_data(differences, variable, interval, places)
    backward = backward_interval(integrals, variable, interval, places)
    ahead = differences if histories.end is None else after_history(differences, unknowns, histories.end)
    left, right = backward or reader.interval(ahead, interval, places, terminal)
    if interval is None and not backward:
        right = next((x + 1 for x in impulse_places(differences)[-1:] if sign(x - right) >= 0), right)
    shown = _valid_on(answer_variable or variable, left, right)
    sides = _Sides(relations, differences, unknowns, variable, (left, right))
    integration = None
    if differences.has(sp.DiracDelta, riemann_liouville) or chosen:
        obstacle = "a history" if histories.relations else ""
        sides, evaluated, integration, more = _regular(sides, given, evaluated, obstacle)
        if (integration or sides.jumps or more) and change_for(
            integrals, variable, sides.interval, bool(backward)
        ):
            raise Unsupported(
                "Impulses, and Riemann-Liouville or repeated derivatives, are not solved beside an integral that "
                "needs a change of variable."
            )
        notes = list(dict.fromkeys((*notes, *more)))
    differences = with_fixed_integrals_done(sides.differences, unknowns, {variable: (left, right)})
    jumps_at_end = False
    if not backward:
        differences, jumps_at_end = with_steps(differences, unknowns, variable, left, right)
    elif histories.relations:
        raise Unsupported("A history is not solved beside an integral from the variable to a fixed end.")
    sides = sides._replace(differences=differences)
    if change := change_for(integrals, variable, (left, right), backward is not None):
        rewriter = Rewriter(change, unknowns, (left, right))
        sides, moved = _in_new_variable(sides, change, rewriter), tuple(map(rewriter.condition, evaluated))
        note = f"The equation is solved in the variable {change.distance}; degrees and powers refer to that."
        if change.is_backward and differences.has(*JUMPS):
            note += f" The value at {variable} = {right} is the limit from the left."
        notes = list(dict.fromkeys((*notes, note)))
    else:
        moved = tuple(
            replace(c, evaluations=tuple((w, k, x - left) for w, k, x in c.evaluations)) for c in evaluated
        )
    system = _graph_of(sides, histories, jumps_at_end, needs_history)
    equation = Equation(system, system.unknowns[0], shown, (left, right), moved, tuple(notes), change)
    equation = replace(equation, integration=integration)
    return histories.completed(equation, reader) if histories.relations else equation


class _Sides(NamedTuple):
    """`differences` are those of the sides of the `relations`, so far as they have been rewritten."""

    relations: tuple[sp.Eq, ...]
    differences: sp.Tuple
    unknowns: Sequence[sp.FunctionClass]
    variable: sp.Symbol
    interval: tuple[sp.Expr, sp.Expr]
    jumps: Sequence[Jump] = ()
    is_integrated: bool = False

    @property
    def has_breakpoints(self) -> bool:
        differences = self.differences
        return (
            bool(self.jumps)
            or has_steps(differences)
            or has_shifts(differences, self.unknowns, self.variable, self.interval[0])
        )


def _regular(
    sides: _Sides, given: Sequence[sp.Eq], conditions: list[Condition], obstacle: str
) -> tuple[_Sides, list[Condition], Integration | None, list[str]]:
    """With no impulse, and no derivative but whole and Caputo's. Also gives the conditions that are left, and notes."""
    _, differences, unknowns, x, interval, *_ = sides
    left, notes, integration = interval[0], list(impulse_notes(differences, x, interval)), None
    differences = with_impulses_integrated(with_plain_operators(differences, unknowns, x, left), x, interval)
    differences = with_products_differentiated(differences, unknowns)
    chosen = unknowns_to_integrate(differences, unknowns)
    if chosen := chosen | Impulses(differences, unknowns, x, interval).fractional_at_start():
        if obstacle or has_shifts(differences, unknowns, x, left):
            raise Unsupported(_NOT_INTEGRATED.format(obstacle or "a constant delay"))
        integrator = Integrator(differences, given, unknowns, chosen, x, interval)
        differences, integration = integrator.integrated()
        differences, notes = with_impulses_integrated(differences, x, interval), [*notes, *integrator.notes]
        conditions = [c for c in conditions if c.relation not in integration.conditions]
    impulses, jumps, sizes = Impulses(differences, unknowns, x, interval), [], {}
    for jump in impulses.jumps():
        if sign(jump.place - left):
            jumps.append(jump)
        elif obstacle or jump.size.has(*unknowns) or not jump.order.is_Integer:
            raise Unsupported(
                "An impulse at the left end is not solved beside a history, with an unknown in its factor, or in a "
                "system with derivatives of several kinds."
            )
        else:
            sizes[unknowns.index(jump.function), int(jump.order) - 1] = jump.size
    sides = sides._replace(differences=impulses.differences, jumps=jumps, is_integrated=bool(integration))
    return sides, after_jumps(conditions, sizes, left), integration, notes


def _in_new_variable(sides: _Sides, change: Change, rewriter: Rewriter) -> _Sides:
    if not change.is_backward and sides.has_breakpoints:
        raise Unsupported(
            f"The kernel has a difference of a function whose slope is 0 at the left end, so it needs the "
            f"variable {change.distance}. That is not solved beside piecewise data or a constant delay."
        )
    length = change.distance_of(sides.interval[not change.is_backward])
    differences = list(map(rewriter.expression, sides.differences))
    if change.is_straight:
        differences = list(map(StepWriter(t, sp.S.Zero, length, False).written, differences))
    return sides._replace(differences=sp.Tuple(*differences), variable=t, interval=(sp.S.Zero, length))


def _graph_of(sides: _Sides, histories: Histories, jumps_at_end: bool, needs_history: bool) -> System:
    relations, differences, unknowns, variable, (left, _), *_ = sides
    reader, names = Reader(unknowns, variable), tuple(map(str, unknowns))
    if sides.has_breakpoints or histories.relations:
        delays = DelayReader(reader, unknowns, variable, sides.interval, histories, jumps_at_end)
        impulses = (
            Impulse(unknowns.index(x.function), x.place - left, delays.node(x.size)) for x in sides.jumps
        )
        system = _system(names, relations, tuple(map(delays.node, differences)), tuple(impulses))
        if sides.has_breakpoints or delays.reads_history or not needs_history:
            return system
        raise InvalidInput(
            f"No delay reads the history; give a condition instead, as {names[0]}({left}) = 1."
        )
    if len(relations) == 1:
        # Integration may give repeated integrals, which only the graph holds.
        with suppress(Nonlinear, *([Unsupported] if sides.is_integrated else [])):
            return _linear(
                names[0], relations[0], *reader.terms(_oriented(differences[0], relations[0], unknowns), left)
            )
    return _system(
        names, relations, tuple(map(GraphReader(reader, unknowns, variable, left).node, differences))
    )


def _oriented(difference: sp.Expr, relation: sp.Eq, unknowns: Sequence[sp.FunctionClass]) -> sp.Expr:
    """With the sign of the side that holds an unknown."""
    return difference if relation.lhs.has(*unknowns) else -difference


def _linear(unknown: str, relation: sp.Eq, terms: tuple[Term, ...], known: sp.Expr) -> System:
    if calls := sp.Tuple(*(term.factor for term in terms)).atoms(AppliedUndef):
        name = min(str(call.func) for call in calls)
        raise InvalidInput(
            f"The function name '{name}' is not known; give its formula as a parameter. Only a term "
            f"without {unknown} may hold a general function."
        )
    return SumOfTerms.of(unknown, relation, terms, -known)


def _system(
    names: tuple[str, ...],
    relations: tuple[sp.Eq, ...],
    residuals: tuple[Node, ...],
    impulses: tuple[Impulse, ...] = (),
) -> System:
    present = [{x.index for x in nodes_in([each]) if isinstance(x, Unknown)} for each in residuals]
    for relation, indices in zip(relations, present):
        if not indices:
            raise InvalidInput(f"No unknown is left in the equation {relation.lhs} = {relation.rhs}.")
    if lost := set(range(len(names))).difference(*present):
        raise InvalidInput(f"The unknown {names[min(lost)]} cancels out of the equation.")
    system = System(names, relations, residuals, impulses)
    if calls := system.formulas.atoms(AppliedUndef):
        raise InvalidInput(
            f"The function name '{min(str(call.func) for call in calls)}' is not known; give its formula as a "
            "parameter. Only a single linear equation, without steps or constant delays, may hold a general function."
        )
    return system


def _valid_on(variable: sp.Symbol, left: sp.Expr, right: sp.Expr) -> sp.Symbol:
    """A symbol with a sign rewrites formulas, so it is replaced where the interval has the other sign."""
    is_false = (variable.is_nonnegative and sign(left) < 0) or (variable.is_nonpositive and sign(right) > 0)
    return sp.Symbol(variable.name, real=True) if is_false else variable


def unknowns_of(
    relations: Sequence[sp.Eq], general: Collection[str], order: Sequence[str]
) -> list[sp.FunctionClass]:
    found: dict[str, sp.FunctionClass] = {}
    for call in (x for relation in relations for x in sp.preorder_traversal(relation)):
        if not isinstance(call, AppliedUndef):
            continue
        if len(call.args) != 1 and str(call.func) in general:
            raise InvalidInput(
                f"The function name '{call.func}' is not known; give its formula as a parameter."
            )
        if len(call.args) != 1:
            raise Unsupported(
                f"{call} has {len(call.args)} arguments; two-dimensional equations are not solved, only those "
                "in one variable."
            )
        if str(call.func) not in general:
            found[str(call.func)] = call.func
    if not found:
        raise InvalidInput("The equation has no unknown function; write one as y(t).")
    names = [name for name in dict.fromkeys([*order, *found]) if name in found]
    count = f"{len(relations)} for the unknown{'s' * (len(names) > 1)} {', '.join(names)}"
    if len(names) > limits.UNKNOWNS:
        raise InvalidInput(f"The system has {len(names)} unknowns, above the limit of {limits.UNKNOWNS}.")
    if len(relations) < len(names):
        raise Unsupported(
            f"This system has too few equations: {count}. Add an equation, or give a known function its formula."
        )
    if len(relations) > len(names):
        raise Unsupported(f"This system has too many equations: {count}.")
    return [found[name] for name in names]
