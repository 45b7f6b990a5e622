"""The unknowns as sums of powers on pieces, with a bound on their error; and weighted sums of such."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, evaluate, largest, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.equations.model import Condition
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.piecewise import clipped
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, Model
from fctau_sym.functions.powers.curve import rounding
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms, combination, is_unbounded
from fctau_sym.operators.systems.initial import Place, readings_of
from fctau_sym.proof.border import error_of_sum, weighted_size
from fctau_sym.proof.bound import NO_ERROR, Bound
from fctau_sym.tau.method import derivative_at

if TYPE_CHECKING:
    from fctau_sym.proof.resampling import Stretch


@dataclass(frozen=True)
class Approximation:
    """Each of the functions meant is within `bound` of its enclosure's terms, on an interval of this `length`.

    `digits` are right against the largest of them, and `obstacle` is what keeps a solver from more.
    `value_in` encloses the left side of a condition. Where conditions away from the left end are still to be met,
    `free` has the homogeneous solutions that may be added; those can be complex although the problem `is_real`.
    If it `is_costly`, a value near zero is not worth further solves.
    """

    unknowns: tuple[Enclosure, ...]
    bound: Bound
    length: sp.Expr
    value_in: Callable[[Condition], Ball]
    is_real: bool
    digits: float = -inf
    free: tuple[Approximation, ...] = ()
    obstacle: str = ""
    is_costly: bool = False

    @property
    def bits(self) -> int:
        return max(x.bits for x in self.unknowns)

    @property
    def is_unbounded(self) -> bool:
        """Whether the error is, at the left end."""
        return any(x.weight for x in self.unknowns)

    @cached_property
    def sizes(self) -> list[tuple[arb, Exponent]]:
        """For each unknown, (size, weight) such that its terms are at most size (t/length)**weight."""
        with precision(self.bits):
            return [weighted_size(x.pieces, self.length) for x in self.unknowns]

    @property
    def size(self) -> arb:
        """A bound on the terms of all unknowns; infinite if one of them is unbounded."""
        return largest(arb.pos_inf() if weight else size for size, weight in self.sizes)

    @property
    def noise(self) -> arb:
        """About how far the radii of the coefficients move a value."""
        pieces = (x for unknown in self.unknowns for x in unknown.pieces)
        return largest(rounding(x.terms, x.span(self.length)) for x in pieces)

    def measured(self) -> Approximation:
        """With the digits that its bound and its rounding leave."""
        with precision(self.bits):
            error = self.bound.size + self.noise
            if error == 0 or not error.is_finite():
                return replace(self, digits=inf if error == 0 else -inf)
            own = [x for x in self.unknowns if x.terms or x.segments]
            scale = largest(x.curve().scale(self.length) for x in own)
        if self.bound.size == 0 and not scale > 0:
            # Coefficients that may all be zero have no size to count against.
            return replace(self, digits=-size_in_bits(error) / BITS_PER_DIGIT / 2)
        return replace(self, digits=(size_in_bits(scale) - size_in_bits(error)) / BITS_PER_DIGIT)

    def with_free(self, free: Sequence[Approximation]) -> Approximation:
        family = (self, *free)
        return replace(
            self,
            free=tuple(free),
            digits=min(x.digits for x in family),
            obstacle=next((x.obstacle for x in family if x.obstacle), ""),
        )

    def with_others(self, others: Sequence[Approximation]) -> Approximation:
        """Its free solutions are the differences from other solutions of the same linear equations."""
        if not others:
            return self
        with precision(max(x.bits for x in (self, *others))):
            return self.with_free([weighted_sum([arb(1), arb(-1)], [x, self]).measured() for x in others])


def of_segments(unknowns: Sequence[Sequence[Segment]], length: sp.Expr, is_real: bool) -> Approximation:
    """Functions that are themselves what is asked for, so that only the radii of their coefficients are in doubt."""
    return Approximation(
        tuple(Enclosure.of_segments(is_real, x, arb(0)) for x in unknowns),
        NO_ERROR,
        length,
        lambda condition: left_side(BallField(), unknowns, condition),
        is_real,
    )


def of_stretches(
    outputs: Mapping[Place, Sequence[Stretch]],
    bound: Bound,
    bits: int,
    length: sp.Expr,
    starts: Sequence[sp.Expr | None] = (),
) -> Approximation:
    """`outputs` has the derivative of each place in pieces; `starts` are the values at 0 where they are known."""
    bits += BITS_PER_COEFFICIENT * max(len(x.model.coefficients) for row in outputs.values() for x in row)
    with precision(bits):
        # In powers the radii would be multiplied, although the sum does not feel them.
        rows = {
            place: [replace(x, model=Model(x.model.coefficients).centred()) for x in row]
            for place, row in outputs.items()
        }
        bound = bound.plus(largest(x.model.error for row in rows.values() for x in row))
        functions = {place: _enclosure(row, bound.size, length) for place, row in rows.items()}
        for index, start in enumerate(starts):
            functions[index, 0] = replace(
                functions[index, 0], left=None if start is None else evaluate(start)
            )
    return of_functions(functions, bound, length)


def of_functions(functions: Mapping[Place, Enclosure], bound: Bound, length: sp.Expr) -> Approximation:
    """From the derivative of each place."""
    unknowns = [function for (_, order), function in functions.items() if not order]

    def value_in(condition: Condition) -> Ball:
        for place, _, point in readings_of(condition):
            own = functions[place]
            if point == 0 and (own.weight or any(is_unbounded(*key) for key in own.terms)):
                raise Unsupported(
                    f"The condition {condition} reads a value at the left end, where it is unbounded for some of the "
                    "solutions that the condition is to choose among."
                )
        values = (
            evaluate(weight) * functions[place].at(point, length)
            for place, weight, point in readings_of(condition)
        )
        return sum(values, arb(0))

    return Approximation(tuple(unknowns), bound, length, value_in, all(x.is_real for x in unknowns))


def _enclosure(stretches: Sequence[Stretch], radius: arb, length: sp.Expr) -> Enclosure:
    ends = [*(x.start for x in stretches[1:]), None]
    segments = clipped([Segment(x.start, end, x.terms()) for x, end in zip(stretches, ends)], length)
    enclosure = Enclosure.of_segments(all(x.is_real for x in stretches), segments, radius)
    return replace(enclosure, weight=min(Exponent(0), stretches[0].power))


def left_side(field: Field, unknowns: Sequence[Sequence[Segment]], condition: Condition) -> Element:
    """Of a condition, for functions whose coefficients lie in the field."""
    total = field.zero
    for (index, order), weight, point in readings_of(condition):
        for start, end, terms in unknowns[index]:
            if (start == 0 or sign(point - start) >= 0) and (end is None or sign(end - point) > 0):
                total += field.convert(weight) * derivative_at(field, terms, order, point - start)
    return total


def added_segments(parts: Iterable[tuple[Element, Sequence[Segment]]]) -> list[Segment]:
    """The sum of weight * function. Segments of one range become one."""
    ranges: dict[tuple[sp.Expr, sp.Expr | None], list[tuple[Element, Terms]]] = defaultdict(list)
    for weight, segments in parts:
        for start, end, terms in segments:
            ranges[start, end].append((weight, terms))
    # Two solvers may spell one place in two ways.
    places = sorted({x for ends in ranges for x in ends if x is not None}, key=BY_SIZE)
    names: dict[sp.Expr | None, sp.Expr | None] = {None: None, places[0]: places[0]}
    for before, place in pairwise(places):
        names[place] = place if sign(place - before) else names[before]
    merged: dict[tuple[sp.Expr, sp.Expr | None], list[tuple[Element, Terms]]] = defaultdict(list)
    for (start, end), own in sorted(ranges.items(), key=lambda item: BY_SIZE(item[0][0])):
        merged[names[start], names[end]] += own
    return [Segment(*ends, combination({}, own)) for ends, own in merged.items()]


def weighted_sum(
    weights: Sequence[Ball], parts: Sequence[Approximation], is_real: bool = False, is_centred: bool = False
) -> Approximation:
    """At the current precision, and not yet measured. Unless it `is_real`, real parts of the sum are not taken.

    If it `is_centred` or a part has an error, the terms get the weights' centres, and the bound their radii.
    """
    first, has_error = parts[0], is_centred or any(not x.bound.size.is_zero() for x in parts)
    used = [weight.mid() for weight in weights] if has_error else weights
    doubtful = [(w, x) for w, x in zip(weights, parts) if has_error and not w.rad().is_zero()]
    bound = error_of_sum(
        [(w, x.bound) for w, x in zip(weights, parts)],
        [(w, largest(size for size, _ in x.sizes)) for w, x in doubtful],
    )

    def unknown(index: int) -> Enclosure:
        own = [x.unknowns[index] for x in parts]
        segments = added_segments(zip(used, (x.pieces for x in own)))
        lefts, weight = [x.left for x in own], min(x.weight for x in own)
        return replace(
            Enclosure.of_segments(is_real, segments, bound.size),
            weight=min([weight, *(x.sizes[index][1] for _, x in doubtful)]),
            unbounded=combination({}, zip(weights, (x.unbounded_terms for x in own))) if doubtful else None,
            left=_left_value(weights, lefts, is_real),
        )

    return Approximation(
        tuple(map(unknown, range(len(first.unknowns)))),
        bound,
        first.length,
        lambda condition: sum((w * x.value_in(condition) for w, x in zip(weights, parts)), arb(0)),
        all(x.is_real for x in parts),
        obstacle=next((x.obstacle for x in parts if x.obstacle), ""),
        is_costly=any(x.is_costly for x in parts),
    )


def _left_value(weights: Sequence[Ball], values: Sequence[Ball | None], is_real: bool) -> Ball | None:
    if any(value is None for value in values):
        return None
    total = sum((weight * value for weight, value in zip(weights, values)), arb(0))
    return total.real if is_real else total
