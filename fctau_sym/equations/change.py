"""A change of variable, by which the algebra's t is another distance than that from the left end."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import sympy as sp

from fctau_sym.symbols import lag, s, t

_MIRRORED = {
    "left end": "right end",
    "right end": "left end",
    "upper limit": "lower limit",
    "lower limit": "upper limit",
    "ends before": "starts after",
}


@dataclass(frozen=True)
class Change:
    """`distance` is t as a function of `variable`, and `place` is the inverse function, of t.

    The distance is 0 at the interval's left end, or if `is_backward` at its right end, and rises from there.
    """

    variable: sp.Symbol
    distance: sp.Expr
    place: sp.Expr
    is_backward: bool

    @property
    def is_straight(self) -> bool:
        return not self.place.diff(t).has(t)

    def after(self, start: sp.Expr) -> Change:
        """With the distance measured from where it was `start`."""
        return replace(self, distance=self.distance - start, place=self.place.xreplace({t: t + start}))

    def distance_of(self, place: sp.Expr) -> sp.Expr:
        return self.distance.xreplace({self.variable: place})

    def steady_distance_of(self, place: sp.Expr) -> sp.Expr:
        """The same number, spelled so that 1 - cos(x) does not cancel for a small x."""
        origin = self.place.subs(t, 0)

        def from_extremum(wave: sp.Expr) -> sp.Expr:
            start = wave.args[0].subs(self.variable, origin)
            top = wave.func(start)
            return top - 2 * top * sp.sin((wave.args[0] - start) / 2) ** 2 if top in (1, -1) else wave

        halved = self.distance.replace(lambda x: isinstance(x, (sp.sin, sp.cos)), from_extremum)
        halved = halved.replace(sp.cosh, lambda x: 1 + 2 * sp.sinh(x / 2) ** 2)
        return halved.xreplace({self.variable: place})

    def density(self, place: sp.Expr) -> sp.Expr:
        """|dt/dx| at a place."""
        slope = self.distance.diff(self.variable).xreplace({self.variable: place})
        return -slope if self.is_backward else slope

    def restored(self, expression: sp.Expr, outer: sp.Symbol, inner: sp.Symbol, origin: sp.Expr) -> sp.Expr:
        """An expression in t and s, with its integrals from 0 to t, in the variables of the equation as typed."""
        constant, moving = self.place.as_independent(t, as_Add=True)
        factor, core = moving.as_independent(t, as_Add=False)
        names = {lag: self.distance_of(outer) - self.distance_of(inner)}
        for own, shown in ((t, outer), (s, inner)):
            # sympy does not see that asin(sin(x)) is x here.
            names |= {core.subs(t, own): (shown - constant) / factor, own: self.distance_of(shown)}

        def moved(part: sp.Basic) -> sp.Basic:
            if not part.has(sp.Integral):
                return part.xreplace(names)
            if not isinstance(part, sp.Integral):
                return part.func(*map(moved, part.args))
            (own, *limits), function = part.limits[-1], part.function
            if limits != [0, t] or part.limits[1:] or function.has(sp.Integral) or s in part.free_symbols:
                return part.subs({x: names[x] for x in (t, s, lag)}, simultaneous=True)
            ends = (outer, origin) if self.is_backward else (origin, outer)
            return sp.Integral(moved(function.xreplace({own: s})) * self.density(inner), (inner, *ends))

        return moved(expression)

    def reworded(self, message: str) -> str:
        """A message about the algebra's ends, for the interval as typed."""
        return (
            re.sub("|".join(_MIRRORED), lambda x: _MIRRORED[x[0]], message) if self.is_backward else message
        )
