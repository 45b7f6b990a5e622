"""Whether equations, conditions and joints hold, judged by residuals that are worked out ever more finely."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, permutations
from math import ceil, inf
from typing import NamedTuple

import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, evaluate, precision
from fctau_sym.budget import Budget
from fctau_sym.equations.witness.fractional import (
    DERIVATIVES,
    Unrolled,
    linear_parts,
    lowered,
    stated_value,
    total_order,
    unrolled,
)
from fctau_sym.equations.witness.impulses import (
    carriers,
    highest_order,
    impulse_places,
    place_and_mass,
    values_that_may_jump,
)
from fctau_sym.equations.witness.substitution import Evaluator
from fctau_sym.equations.witness.switches import SWITCHES
from fctau_sym.equations.witness.typed import Candidate, Typed
from fctau_sym.errors import FctauError
from fctau_sym.functions.fractional import FRACTIONAL, riemann_liouville
from fctau_sym.functions.special import caputo

_FIRST_LEVEL, _LAST_LEVEL = 2, 7
# A residual has settled if it moves by less than this share from level to level.
_SETTLED = 1e-3
_MOST_BITS = 5000
GOLDEN = 0.6180339887


class Masses(sp.Basic):
    """An equation, integrated across a point."""


class Finding(NamedTuple):
    """`holds` is None where the numbers do not tell.

    `subject` is a relation, its `Masses`, or a formula that must not jump.
    """

    holds: bool | None
    subject: sp.Basic
    place: arb | None
    residual: Ball


class Examination:
    """Residuals must vanish to `digits`, against the size of their terms.

    One that does not is believed after so many `levels` of quadrature, if it has settled.
    """

    def __init__(self, typed: Typed, candidates: Sequence[Candidate], digits: int, levels: int = 4) -> None:
        goal = ceil(digits * BITS_PER_DIGIT)
        self._typed, self._tolerance, self._bits = typed, 2.0**-goal, 2 * goal + 42
        self._levels = levels
        with precision(self._bits):
            self._substitution = Evaluator(typed, candidates, goal, Budget(inf))
        self._impulses = impulse_places(typed)
        self.pieces = list(pairwise(self._substitution.edges))

    def allow(self, evaluations: float) -> Budget:
        """Gives the findings that follow a new budget. One that runs out of it is in doubt."""
        self._substitution.budget = Budget(evaluations)
        return self._substitution.budget

    def equations(self, piece: tuple[arb, arb], share: float) -> Iterator[Finding]:
        """At that share of the piece."""
        with precision(self._bits):
            point = (piece[0] + (piece[1] - piece[0]) * share).mid()
        return (self._of_relation(relation, point) for relation in self._typed.equations)

    def conditions(self) -> Iterator[Finding]:
        """Those before an impulse at the left end hold if the equations' jumps from their values are right."""
        typed, edge = self._typed, self._substitution.edges[0]
        is_struck = self._is_struck(edge)
        earlier = [x for x in typed.conditions if is_struck and values_that_may_jump(typed, x)]
        yield from (self._of_relation(x, None) for x in typed.conditions if x not in earlier)
        for condition in earlier:
            if not any(
                isinstance(a, (sp.Subs, AppliedUndef)) and b.is_number
                for a, b in permutations(condition.args)
            ):
                yield Finding(None, condition, None, arb.nan())
                return
        yield from (self._of_masses(relation, edge) for relation in typed.equations if earlier)

    def joints(self) -> Iterator[Finding]:
        """What is differentiated must not jump: between pieces, or at the end of a history that starts it."""
        typed, edges = self._typed, self._substitution.edges
        stated = _stated_at_start(typed)
        for function, count in _differentiated(typed):
            name = function.name if isinstance(function, AppliedUndef) else ""
            for order in range(count):
                is_started = name in typed.histories and (name, order) not in stated
                may_jump = self._impulses and total_order(function) + order + 1 >= highest_order(
                    typed, function
                )
                smooth = (x for x in edges[not is_started : -1] if not (may_jump and self._is_struck(x)))
                yield from (self._of_joint(function, order, edge) for edge in smooth)
        # The last derivative that these need may jump or be unbounded, so long as it brings no impulse.
        rough = _unrolled_derivatives(typed)
        for edge in edges[1:-1]:
            for function, order, _ in rough:
                yield from (self._of_joint(function, k, edge) for k in range(int(sp.ceiling(order)) - 1))
            if rough or self._is_struck(edge):
                yield from (self._of_masses(relation, edge) for relation in typed.equations)

    def _is_at(self, place: sp.Expr, edge: arb) -> bool:
        with precision(self._bits):
            return bool(abs(evaluate(place) - edge) < self._tolerance * 2.0**-32)

    def _is_struck(self, edge: arb) -> bool:
        return any(self._is_at(place, edge) for place in self._impulses)

    def _of_masses(self, relation: sp.Eq, edge: arb) -> Finding:
        """Integrated across the edge, the equation says that the impulses and the jumps cancel."""
        x, is_left = self._typed.variable, edge is self._substitution.edges[0]
        parts = carriers(relation.lhs - relation.rhs, x, sp.DiracDelta, *DERIVATIVES)

        def terms() -> list[Ball]:
            found = []
            for part, factor in parts:
                if isinstance(part, sp.DiracDelta):
                    place, mass = place_and_mass(part, x)
                    masses, is_highest = [evaluate(mass)] if self._is_at(place, edge) else [], True
                else:
                    masses = self._masses_at_start(part) if is_left else self._masses(part, edge)
                    is_highest = total_order(part) == highest_order(self._typed, part)
                found += [self._factor(factor, edge, is_highest) * mass for mass in masses]
            return found

        holds, miss = self._judged(terms)
        return Finding(holds, Masses(relation), edge, miss)

    def _factor(self, factor: sp.Expr, edge: arb, is_highest: bool) -> Ball:
        """An impulse times a factor that jumps has no value."""
        x, own = self._typed.variable, self._substitution
        value = own.value(factor, {x: own.beside(edge, 1)})
        if is_highest and edge is not own.edges[0] and self._is_struck(edge):
            jump = value - own.value(factor, {x: own.beside(edge, -1)})
            return arb.nan() if abs(jump) > _SETTLED * (1 + abs(value)) else value
        return value

    def _masses(self, derivative: sp.Expr, edge: arb) -> list[Ball]:
        """Terms that sum to its impulse. That of D**ν f is the factor of (x - edge)**(ν - 1)/Γ(ν) in f."""
        x, own, found = self._typed.variable, self._substitution, []
        after, before = ({x: own.beside(edge, side)} for side in (1, -1))
        for weight, part in linear_parts(derivative, x):
            function, order, _ = unrolled(part, x)
            if order > 0:
                whole = int(sp.ceiling(order))
                lack = evaluate(whole - order)
                scale = evaluate(weight) * (1 - lack).gamma() * (after[x] - edge) ** lack
                sides = (own.derivative(function, x, whole - 1, at) for at in (after, before))
                found += [side * scale * value for side, value in zip((1, -1), sides)]
        return found

    def _masses_at_start(self, derivative: sp.Expr) -> list[Ball]:
        """Its integral just after the left end, and less what the conditions give for that before."""
        typed, own, x = self._typed, self._substitution, self._typed.variable
        after = {x: own.beside(own.edges[0], 1)}
        if total_order(derivative) <= highest_order(typed, derivative) - 1:
            return []
        if isinstance(derivative, caputo):
            return [own.fractional(derivative, after, integrals=1)]
        primitive = lowered(derivative, x, 1)
        if (value := stated_value(typed, primitive, x)) is None:
            # A finite value of higher order makes that of Riemann and Liouville's integral 0.
            value = sp.S.Zero if isinstance(derivative, riemann_liouville) else None
        return [own.value(primitive, after), arb.nan() if value is None else -evaluate(value)]

    def _of_relation(self, relation: sp.Eq, point: arb | None) -> Finding:
        at = {} if point is None else {self._typed.variable: point}
        left, right = map(sp.Add.make_args, relation.args)
        value = self._substitution.value
        holds, residual = self._judged(
            lambda: [*(value(x, at) for x in left), *(-value(x, at) for x in right)]
        )
        return Finding(holds, relation, point, residual)

    def _of_joint(self, function: sp.Expr, order: int, edge: arb) -> Finding:
        x, own = self._typed.variable, self._substitution

        def beside(side: int) -> Ball:
            return own.derivative(function, x, order, {x: own.beside(edge, side)})

        def before() -> Ball:
            """A history in cases may have a value of its own at its end."""
            history = self._typed.histories.get(str(function.func), sp.S.Zero)
            if edge is own.edges[0] and not order and history.has(*SWITCHES):
                value = own.value(history.subs(x, self._typed.interval[0]), {})
                return value if value.is_finite() else beside(-1)
            return beside(-1)

        holds, jump = self._judged(lambda: [beside(1), -before()])
        return Finding(holds, sp.Derivative(function, (x, order)) if order else function, edge, jump)

    def _judged(self, terms: Callable[[], list[Ball]]) -> tuple[bool | None, Ball]:
        """Whether the terms sum to zero, and their sum."""
        own, totals = self._substitution, list[Ball]()
        own.level, own.bits, total = _FIRST_LEVEL, self._bits, arb.nan()
        while own.level <= _LAST_LEVEL and own.bits <= _MOST_BITS:
            with precision(own.bits):
                try:
                    values = terms()
                except FctauError:
                    break
                total = sum(values, arb(0))
                # Terms may cancel inside an integral or a limit, whose size then shows in the coarser totals.
                allowed = self._tolerance * sum((abs(x.mid()) for x in (*values, *totals)), arb(0))
                if self._vanishes(total, allowed):
                    return True, total
                if total.rad() < abs(total.mid()) * _SETTLED / 4:
                    totals.append(total)
                    own.level += 1
                    if len(totals) >= self._levels and _stays(totals):
                        return False, total
                elif own.is_approximate:
                    own.level += 1
                else:
                    own.bits *= 4
        return None, total

    def _vanishes(self, total: Ball, allowed: arb) -> bool:
        if not total.is_finite():
            return False
        if self._substitution.is_approximate:
            return bool(total.abs_lower() <= allowed.upper())
        # Terms that are all zero have no size; then it is rounding alone that more bits have not left behind.
        is_rounding = total.contains(0) and total.rad() < arb(2) ** (-2 * self._bits)
        return bool(total.abs_upper() <= allowed.upper() or is_rounding)


def _stays(totals: Sequence[Ball]) -> bool:
    """Whether the last three agree, or run to infinity as at a pole."""
    pairs = list(pairwise(totals[-3:]))
    is_settled = all(abs(b - a) < abs(b) * _SETTLED for a, b in pairs)
    return is_settled or all(abs(b) > abs(a) * 2**64 for a, b in pairs)


def _stated_at_start(typed: Typed) -> set[tuple[str, int]]:
    """The unknowns, with the orders of their derivatives, that the conditions name at the left end.

    A condition further right takes the place of a slope there, so then the slopes count as named.
    """
    conditions, left = sp.Tuple(*typed.conditions), typed.interval[0]
    slopes = (x.expr for x in conditions.atoms(sp.Subs) if x.point[0] == left and x.expr.is_Derivative)
    values = {(x.name, 0) for x in conditions.atoms(AppliedUndef) if x.args[0] == left}
    points = [x.point[0] for x in conditions.atoms(sp.Subs)] + [
        x.args[0] for x in conditions.atoms(AppliedUndef)
    ]
    if any(x.is_number and x != left for x in points):
        values |= {(str(x.func), k) for x, order in _differentiated(typed) for k in range(1, order)}
    return values | {(str(x.expr.func), int(x.derivative_count)) for x in slopes}


def _unrolled_derivatives(typed: Typed) -> list[Unrolled]:
    """Those in the equations that are Riemann and Liouville's, or repeated."""
    x, differences = typed.variable, (relation.lhs - relation.rhs for relation in typed.equations)
    parts = (
        part for each in differences if each.has(*FRACTIONAL) for part, _ in carriers(each, x, *DERIVATIVES)
    )
    rough = (part for part in parts if isinstance(part, riemann_liouville) or part.args[0].has(*FRACTIONAL))
    return [
        unrolled(each, x) for part in rough if part.has(AppliedUndef) for _, each in linear_parts(part, x)
    ]


def _differentiated(typed: Typed) -> list[tuple[sp.Expr, int]]:
    """Each function of the variable with an unknown in it, and the highest whole order that it needs."""
    orders: dict[sp.Expr, int] = {}
    for part in sp.Tuple(*typed.equations).atoms(sp.Derivative, caputo):
        function, order = part.args if isinstance(part, caputo) else (part.expr, part.derivative_count)
        if isinstance(function, AppliedUndef) and function.args[0].is_Symbol:
            function = function.func(typed.variable)
        if function.has(*FRACTIONAL):
            continue
        if function.has(AppliedUndef) and function.free_symbols == {typed.variable} and order.is_comparable:
            orders[function] = max(orders.get(function, 0), int(sp.ceiling(order)))
    return sorted(orders.items(), key=sp.default_sort_key)
