"""Where an equation breaks: at each step, and again after each delay."""

from __future__ import annotations

from bisect import bisect_left

import sympy as sp

from fctau_sym import limits
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.steps import OVERHANG, step_place
from fctau_sym.equations.switches import BY_SIZE, too_many_pieces
from fctau_sym.errors import Unsupported
from fctau_sym.operators.systems.initial import readings_of, require_linear_border


class Breakpoints:
    """Each end of a piece comes back after each delay. Places are measured from the left end."""

    def __init__(self, equation: Equation) -> None:
        nodes = graph.nodes_in(equation.system.residuals)
        self._lags = {(x.lag, x.speed) for x in nodes if isinstance(x, graph.Lagged)}
        self._shares = {x.share for x in nodes if isinstance(x, graph.Delayed)}
        self._ahead = [equation.length]
        steps = equation.system.formulas.atoms(sp.Heaviside)
        struck = (impulse.place for impulse in equation.system.impulses)
        for place in (*map(step_place, steps), *(lag for lag, _ in self._lags), *struck):
            self._add(place)

    def _add(self, place: sp.Expr) -> None:
        index = bisect_left(self._ahead, BY_SIZE(place), key=BY_SIZE)
        if index < len(self._ahead) and BY_SIZE(self._ahead[index]) != BY_SIZE(place):
            self._ahead.insert(index, place)

    def after(self, place: sp.Expr) -> sp.Expr:
        """The next one, for a place before the right end."""
        if place != 0:
            lagged = (place / speed + lag for lag, speed in self._lags)
            for later in (*lagged, *(place / q for q in self._shares)):
                self._add(sp.expand(later))
        while BY_SIZE(self._ahead[0]) <= BY_SIZE(place):
            del self._ahead[0]
        return self._ahead[0]


def breakpoints(equation: Equation, most: int = limits.PIECES) -> list[sp.Expr]:
    """The ends of all pieces that the data demands."""
    ahead, ends = Breakpoints(equation), [sp.S.Zero]
    while ends[-1] != equation.length:
        ends.append(ahead.after(ends[-1]))
        if len(ends) > most + 1:
            raise too_many_pieces()
    return ends[1:]


def require_sound_border(equation: Equation) -> None:
    """Refuses the conditions away from the left end that an equation in pieces does not take."""
    require_linear_border(equation)
    for condition in equation.distant_conditions:
        for (index, k), _, point in readings_of(condition):
            order = equation.system.orders[index]
            places = (x.place for x in equation.system.impulses if x.index == index)
            if any(sign(point - place) == 0 for place in places) and (order.is_symbolic or k + 1 >= order):
                raise Unsupported(
                    f"The condition {condition} reads a value that an impulse makes jump there; state it at another "
                    "point."
                )
            if order.is_symbolic or k < order:
                continue
            if k > order:
                raise Unsupported(
                    f"The condition {condition} has a derivative of higher order than the equations."
                )
            longer = with_overhang(equation)
            inner = breakpoints(longer, limits.PIECES + 1)[:-1]
            if any(sign(point - place) == 0 for place in inner):
                raise Unsupported(
                    f"The condition {condition} reads a value at a breakpoint, where that value may jump; state it "
                    "at another point."
                )


def with_overhang(equation: Equation) -> Equation:
    """A little longer if the solution may jump at the right end, where too its value is the limit from the right."""
    if all(equation.system.orders) or not equation.system.has_pieces:
        return equation
    length = equation.length
    longer = equation.part(sp.S.Zero, length + OVERHANG * length)
    ends = breakpoints(longer, limits.PIECES + 1)
    return longer if any(sign(end - length) == 0 for end in ends) else equation
