"""A function that is known to within a radius, as sums of powers with ball coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from flint import acb, arb, ctx

from fctau_sym.arithmetic.balls import Ball, evaluate, widened
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.segments import Patchwork, Segment
from fctau_sym.functions.powers.sums import Terms, accumulate, is_unbounded, ordered


def _real(terms: Terms) -> Terms:
    """A real function with complex powers keeps its complex coefficients."""
    is_complex = any(isinstance(value, acb) for value in terms.values())
    if is_complex and all(p.rest.is_extended_real for p, _ in terms):
        return {key: value.real for key, value in terms.items()}
    return terms


@dataclass(frozen=True)
class Enclosure:
    """Ball coefficients at `bits` of precision; the function meant is within `spread` of their sum.

    `unbounded` has that function's own terms that are unbounded at 0, where `terms` does not enclose them.
    `left` is its value at 0, where that is known without the radius.
    With `segments`, the function is their sum, and `terms` are those that start at 0.
    For a closed form they have no terms, and `formulas` has one for each, in the distance from its start.
    """

    terms: Terms
    radius: arb
    bits: int
    is_real: bool
    weight: Exponent = Exponent(0)
    unbounded: Terms | None = None
    left: Ball | None = None
    segments: tuple[Segment, ...] = ()
    is_backward: bool = False
    formulas: tuple[sp.Expr, ...] = ()

    @classmethod
    def of(cls, is_real: bool, terms: Terms, radius: arb) -> Enclosure:
        """At the current precision."""
        return cls(_real(terms) if is_real else terms, radius, ctx.prec, is_real)

    @classmethod
    def of_segments(cls, is_real: bool, segments: Sequence[Segment], radius: arb) -> Enclosure:
        if len(segments) == 1:
            return cls.of(is_real, segments[0].terms, radius)
        own = tuple(x._replace(terms=_real(x.terms)) if is_real else x for x in segments)
        first = accumulate({}, (item for x in own if x.start == 0 for item in x.terms.items()))
        return cls(first, radius, ctx.prec, is_real, segments=own)

    @property
    def pieces(self) -> tuple[Segment, ...]:
        """Its segments; one, if it is a single sum."""
        return self.segments or (Segment(sp.S.Zero, None, self.terms),)

    @property
    def unbounded_terms(self) -> Terms:
        """Those of the function meant that are unbounded at 0."""
        return self.unbounded or {key: c for key, c in self.terms.items() if is_unbounded(*key)}

    def curve(self) -> Curve | Patchwork:
        return (
            Patchwork(self.segments, self.is_real, self.is_backward, self.formulas)
            if self.segments
            else Curve(self.terms, self.is_real)
        )

    def spread(self, x: arb, length: arb) -> arb:
        """radius (x/length)**weight, for x > 0."""
        return self.radius * (x / length) ** self.weight.ball if self.weight else self.radius

    def at(self, offset: sp.Expr, length: sp.Expr) -> Ball:
        """The value at an exact point, with the radius."""
        curve = self.curve()
        value = curve.at(offset) if isinstance(curve, Patchwork) else curve(evaluate(offset))
        return widened(value, self.spread(evaluate(offset), evaluate(length)))

    def at_zero(self) -> Ball:
        """The limit at 0, without the radius. Raises `Unsupported` if it is not known whether it is finite."""
        if self.left is not None:
            return self.left
        for _, value in ordered(self.unbounded_terms):
            if abs(value) > 0:
                break
            if not value == 0:
                raise Unsupported(
                    "It cannot be decided whether the solution is bounded at the left end: the conditions give "
                    "an unbounded solution a weight that cannot be told from zero. Ask for a value further right, "
                    "or give a condition at the left end."
                )
        # A power such as t**I has no limit, but one whose weight is below the error may not be there at all.
        idle = {key for key, c in self.terms.items() if key[0] and key[0].real == 0 and abs(c) < self.radius}
        kept = {key: value for key, value in self.terms.items() if key not in idle}
        value = Curve(kept, self.is_real)(arb(0))
        return widened(value, len(idle) * self.radius) if idle else value
