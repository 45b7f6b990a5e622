"""An unknown's history: its formula up to the left end, which a constant delay reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import vanishes
from fctau_sym.equations.linear import Reader
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.equations.numbers import differentiated, real_number, sign
from fctau_sym.equations.steps import JUMPS, StepWriter, cases_of, joined
from fctau_sym.equations.switches import Undecided, in_order, whole_part
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.removable import without_removable_pole
from fctau_sym.functions.special import caputo

# The index of an unknown, and the order of a derivative.
_Place = tuple[int, int]

_WITHOUT_CUT = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.erf)
_NEAR_BITS = 1000
_SLOPE_NOTE = (
    "Where a condition further right needs it, a derivative at the left end is not taken from the history."
)
_NO_VALUES = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds, sp.Limit)


class Until(sp.Function):
    """Until(formula, x, end) or Until(formula, x, end, start): the right side of y(x) = formula for x <= end."""

    def _bounds(self, printer: Any, sign: str) -> str:
        _, x, end, *start = self.args
        return f" {sign} ".join(map(printer._print, (*start, x, end)))

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self.args[0])} for {self._bounds(printer, '<=')}"

    def _latex(self, printer: Any) -> str:
        bounds = self._bounds(printer, r"\le")
        return rf"{printer._print(self.args[0])} \text{{ for }} {bounds}"


def before(formula: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The formula of a history for x < end, which has no value of its own at the end."""
    return sp.Piecewise((formula, x < end)) if formula.has(*JUMPS) else formula


def is_history(relation: sp.Eq) -> bool:
    return isinstance(relation.rhs, Until)


class Histories:
    """`end` is where they all end, or None if there is none."""

    def __init__(
        self, relations: Sequence[sp.Eq], unknowns: Sequence[sp.FunctionClass], variable: sp.Symbol
    ) -> None:
        self.relations, self._unknowns, self._variable = tuple(relations), unknowns, variable
        self._of: dict[int, Until] = {}
        self.end: sp.Expr | None = None
        for relation in relations:
            unknown, (formula, _, *ends) = relation.lhs.func, relation.rhs.args
            if unknown not in unknowns:
                raise InvalidInput(f"{unknown} is given a history, but it is no unknown of the equation.")
            if unknowns.index(unknown) in self._of:
                raise InvalidInput(f"{unknown} has two histories; join them with Piecewise.")
            if formula.has(AppliedUndef, sp.Integral, sp.Derivative, caputo):
                raise Unsupported(
                    f"The history of {unknown} must be a formula in known functions, without calculus."
                )
            end, *_ = (real_number(x, "An end of a history") for x in ends)
            if self.end is not None and sign(end - self.end):
                raise InvalidInput(f"The histories end at different points: {self.end} and {end}.")
            self._of[unknowns.index(unknown)], self.end = relation.rhs, end

    def has(self, index: int) -> bool:
        return index in self._of

    def interval(
        self, given: Sequence[sp.Expr] | None, points: Sequence[sp.Expr], notes: Sequence[str]
    ) -> tuple[Sequence[sp.Expr], Sequence[str]]:
        """The interval starts where the histories end. The notes say so if it was given otherwise."""
        end = self.end
        assert end is not None
        if given is None:
            return (end, in_order([end + 1, *points])[-1]), notes
        left, right = (real_number(x, "An end of the interval") for x in given)
        if sign(left - end) > 0 or sign(right - end) <= 0:
            raise InvalidInput(
                f"The history ends at {end}, so the interval must start there and reach beyond."
            )
        note = f"The history ends at {end}, so the equation is solved from there."
        return (end, right), [*notes, note] if sign(left - end) else notes

    def completed(self, equation: Equation, reader: Reader) -> Equation:
        """With these histories, and with the initial values that they give."""
        values = map(reader.condition, self._initial_values(equation.system.orders, equation.conditions))
        at_zero = (
            replace(x, evaluations=tuple((w, k, sp.S.Zero) for w, k, _ in x.evaluations), is_implied=True)
            for x in values
        )
        conditions, notes = (*equation.conditions, *at_zero), equation.notes
        if equation.distant_conditions and any(
            self.has(j) and x > 1 for j, x in enumerate(equation.system.orders)
        ):
            notes = tuple(dict.fromkeys((*notes, _SLOPE_NOTE)))
        return replace(equation, conditions=conditions, notes=notes, histories=self.relations)

    def derivative(self, index: int, order: int, earliest: sp.Expr) -> sp.Expr:
        """From `earliest` on, with steps; a piecewise history is differentiated piece by piece."""
        x, (formula, _, end, *start) = self._variable, self._of[index].args
        if start and sign(earliest - start[0]) < 0:
            raise InvalidInput(
                f"The history of {self._unknowns[index]} starts at {start[0]}, but the equation reads it from "
                f"{earliest} on."
            )
        cases = cases_of(StepWriter(x, earliest, end, keeps_moduli=False).written(formula), x, earliest)
        stops = [*(place for place, _ in cases[1:]), end]
        regular = [(a, without_removable_pole(own, x, b)) for (a, own), b in zip(cases, stops)]
        return joined([(place, differentiated(own, x, order)) for place, own in regular], x)

    def reach(self, index: int, wanted: sp.Expr, needed: sp.Expr) -> sp.Expr:
        """`wanted`, or `needed` if the history does not go back so far."""
        start = self._of[index].args[3:] if self.has(index) else ()
        return needed if start and sign(wanted - start[0]) < 0 else wanted

    def _initial_values(self, orders: Sequence[Exponent], given: Sequence[Condition]) -> list[sp.Eq]:
        """Those that no condition gives. S(0) = 1 - R(0) gives S(0), if only R has a history."""
        x, found = self._variable, []
        places = [
            (index, order)
            for index in range(len(orders))
            for order in range(1 if orders[index].is_symbolic else ceil(orders[index]))
        ]
        places.sort(key=lambda place: self.has(place[0]))
        ties = _ties(given, places, sum(not self.has(index) for index, _ in places))
        for weights, value in (tie for tie in ties if len(tie[0]) > 1):
            if not vanishes(sp.Add(*(w * self._at_end(*place) for place, w in weights.items())) - value):
                raise InvalidInput(
                    f"The conditions tie initial values that the histories give otherwise, and it is not clear which "
                    f"should give way. State each value at {x} = {self.end}."
                )
        stated = {next(iter(weights)) for weights, _ in ties}
        implied = [place for place in places if self.has(place[0]) and place not in stated]
        # Conditions away from the left end fix what has no history, and then take the place of the highest slopes.
        spare = len(given) + len(implied) - len(places)
        spare = min(spare, sum(not condition.is_initial for condition in given))
        slopes = sorted((place for place in implied if place[1]), key=lambda place: -place[1])[
            : max(0, spare)
        ]
        for index, order in (place for place in implied if place not in slopes):
            end, call = self._of[index].args[2], self._unknowns[index](x)
            place = sp.Subs(call.diff(x, order), x, end) if order else call.subs(x, end)
            found.append(sp.Eq(place, self._at_end(index, order), evaluate=False))
        return found

    def _at_end(self, index: int, order: int) -> sp.Expr:
        """The history's own value where it has one, and else the limit from the left."""
        x, (formula, _, end, *start) = self._variable, self._of[index].args
        earliest = start[0] if start and sign(end - start[0]) > 0 else end - 1
        own, open_step = sp.nan, sp.Dummy(real=True)
        if formula.has(*JUMPS) and (case := _case_at(formula, x, end, open_step)) is not sp.nan:
            case = StepWriter(x, earliest, end, keeps_moduli=False).written(case)
            own = _from_left(differentiated(cases_of(case, x, earliest)[-1][1], x, order), x, end)
        limit = _from_left(cases_of(self.derivative(index, order, earliest), x, earliest)[-1][1], x, end)
        name = str(self._unknowns[index]) + "'" * order
        if own is sp.nan and limit is sp.nan:
            trouble = "has no finite limit"
        elif own is sp.nan:
            return limit
        elif own.has(open_step):
            trouble = "has a Heaviside step, on whose own value conventions differ,"
        elif order and not vanishes(own - limit):
            trouble = f"changes from {limit} to {own}"
        else:
            return own
        raise InvalidInput(
            f"The history of {name} {trouble} at {x} = {end}. Give {name}({end}) as a condition beside it."
        )


def _ties(
    given: Sequence[Condition], places: Sequence[_Place], spent: int
) -> list[tuple[dict[_Place, sp.Expr], sp.Expr]]:
    """What the conditions demand once the first `spent` initial values are eliminated: weights, and their sum."""
    initial = [x for x in given if x.is_initial]
    rows = sp.zeros(len(initial), len(places) + 1)
    for k, condition in enumerate(initial):
        named = [(index, order) for index, (_, order, _) in zip(condition.indices, condition.evaluations)]
        if set(named) <= set(places):
            rows[k, -1] = condition.value
            for place, (weight, _, _) in zip(named, condition.evaluations):
                rows[k, places.index(place)] += weight
    reduced, pivots = rows.rref(iszerofunc=vanishes)
    return [
        (
            {place: reduced[k, j] for j, place in enumerate(places) if not vanishes(reduced[k, j])},
            reduced[k, -1],
        )
        for k, pivot in enumerate(pivots)
        if spent <= pivot < len(places)
    ]


def _case_at(formula: sp.Basic, x: sp.Symbol, end: sp.Expr, open_step: sp.Symbol) -> sp.Basic:
    """Each jump is replaced by what holds at the very end: by nan if nothing does, by `open_step` for Heaviside(0)."""

    def level(part: sp.Expr) -> sp.Expr:
        value = _case_at(part, x, end, open_step).subs(x, end)
        if not (value.is_number and value.is_finite and value.is_extended_real is not False):
            raise Undecided
        return value

    def holds(condition: sp.Basic) -> sp.Basic:
        if condition.is_Relational:
            return condition.func(sign(level(condition.lhs - condition.rhs)), 0)
        return condition.func(*map(holds, condition.args)) if condition.args else condition

    if not formula.has(*JUMPS) or not formula.has(x):
        return formula
    try:
        if isinstance(formula, sp.Piecewise):
            chosen = next((value for value, condition in formula.args if holds(condition)), sp.nan)
            return _case_at(chosen, x, end, open_step)
        if isinstance(formula, sp.floor):
            return sp.Integer(whole_part(level(formula.args[0])))
        if isinstance(formula, JUMPS):
            side = sign(level(formula.args[0]))
            is_open = isinstance(formula, sp.Heaviside) and not side and formula.args[1] == sp.S.Half
            return open_step if is_open else formula.func(side, *formula.args[1:])
    except Undecided:
        if formula.args[0].has(sp.Heaviside) or isinstance(formula, sp.Piecewise):
            raise Unsupported(
                f"The value of {formula} at {x} = {end} is not clear; give it as a condition."
            ) from None
        return sp.nan
    parts = [_case_at(part, x, end, open_step) for part in formula.args]
    return sp.nan if sp.nan in parts else formula.func(*parts)


def _from_left(formula: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The limit, or nan if none is found that is finite."""
    value = formula.subs(x, end)
    value = value.xreplace({call: sp.S.One for call in value.atoms(sp.hyper) if call.argument == 0})
    # acot has a value at its jump.
    if formula is not sp.nan and (value.has(*_NO_VALUES) or formula.has(sp.acot)):
        distance = sp.Dummy(positive=True)
        try:
            value = sp.limit(formula.subs(x, end - distance), distance, 0)
        except (NotImplementedError, ValueError, sp.PoleError):
            return sp.nan
    if value.has(*_NO_VALUES):
        return sp.nan
    if _may_cross_a_cut(formula, x, end):
        raise Unsupported(
            f"The history {formula} may end on a branch cut at {x} = {end}. Give the initial values as "
            "conditions beside it."
        )
    return value


def _may_cross_a_cut(formula: sp.Expr, x: sp.Symbol, end: sp.Expr) -> bool:
    """Whether a root, a logarithm or an inverse function has a complex argument that ends where its value jumps."""
    roots = (part for part in formula.atoms(sp.Pow) if not part.exp.is_Integer and part.base.has(x))
    calls = (
        part for part in formula.atoms(sp.Function) if part.has(x) and not isinstance(part, _WITHOUT_CUT)
    )
    for part in (*roots, *calls):
        if part.free_symbols == {x} and not part.subs(x, end).has(*_NO_VALUES):
            with precision(2 * _NEAR_BITS):
                argument = part.base if part.is_Pow else part.args[-1]
                if evaluate(argument.subs(x, end - sp.S(2) ** -_NEAR_BITS)).imag.is_zero():
                    continue
                own, near = (evaluate(part.subs(x, end - gap)) for gap in (0, sp.S(2) ** -_NEAR_BITS))
                if not abs(own - near) < (1 + abs(own)) / 1000:
                    return True
    return False
