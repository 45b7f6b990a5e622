"""The distance between two functions, in one piece or in several."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import evaluate, largest, precision
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, Model, from_powers
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Layout, Segment
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.proof.resampling import Stretch, rounding_of
from fctau_sym.proof.sizes import supremum_bound


def supremum_in_pieces(function: Enclosure, length: sp.Expr) -> arb:
    """A bound on the modulus of segments that cancel each other, without the radius."""
    segments = [x for x in function.pieces if x.terms]
    if all(x.end is None for x in segments):
        return sum((_supremum(x.terms, x.span(length)) for x in segments), arb(0))
    bits = function.bits + BITS_PER_COEFFICIENT * max(len(x.terms) for x in segments)
    layout, sizes = Layout(function.pieces), []
    with precision(bits):
        stretches = [_as_stretch(x, x.span(length), function.is_real) for x in function.pieces]
        for k, (start, end) in enumerate(pairwise([*layout.places, length])):
            own = [stretches[j] for j in layout.counting(k)]
            # A piece that starts at the right end is a point, which any short span holds.
            span = end - start if sign(end - start) else None
            if span is None:
                sizes.append(abs(function.curve()(evaluate(length))))
                continue
            nothing = Stretch(start, span, Exponent(0), Exponent(1), Model([]), function.is_real)
            sizes.append(difference(own, nothing, bits).size + sum(x.model.error for x in own))
        return largest(sizes)


def _supremum(terms: Terms, length: sp.Expr) -> arb:
    """Over its lowest power, a difference may be far larger near 0 than it is itself anywhere."""
    size, constant = supremum_bound(terms, length), (Exponent(0), 0)
    return size if constant in terms else size.min(supremum_bound({constant: arb(0), **terms}, length))


def _as_stretch(segment: Segment, span: sp.Expr, is_real: bool) -> Stretch:
    if any(logs or not p.is_rational or p < 0 for p, logs in segment.terms):
        raise Unsupported("The Tau-solution has powers that lie on no lattice through 0")
    alpha = common_step([Exponent(1), *(p for p, _ in segment.terms)])
    scaled = {int(p / alpha): c * evaluate(span) ** p.ball for (p, _), c in segment.terms.items()}
    powers = Model([scaled.get(k, arb(0)) for k in range(max(scaled, default=0) + 1)]).centred()
    model = Model(from_powers(powers.coefficients), powers.error).centred()
    return Stretch(segment.start, span, Exponent(0), alpha, model, is_real)


def difference(first: Sequence[Stretch], second: Stretch, bits: int) -> Model:
    """The sum of `first`, which all cover the piece of `second`, less that one; without their errors."""
    everyone = [*first, second]
    aligned = [x for x in everyone if sign(x.start - second.start) == 0]
    steps = [Exponent(1), *(p for x in aligned for p in (x.alpha, x.power))]
    alpha, total = common_step(steps), Model([])
    with precision(bits):
        for stretch, factor in zip(everyone, [*[1] * len(first), -1]):
            bare = replace(stretch, model=Model(stretch.model.coefficients))
            tolerance = rounding_of(bare.model, bits)
            is_aligned = any(stretch is x for x in aligned)
            model = bare.part(stretch.start if is_aligned else second.start, second.length, alpha, tolerance)
            total += model.lifted(
                int(stretch.power / alpha) if is_aligned and stretch.power > 0 else 0
            ).scaled(arb(factor))
    return total


def distance(first: Sequence[Sequence[Stretch]], second: Sequence[Sequence[Stretch]], bits: int) -> arb:
    """The largest over all unknowns, without their errors."""
    sizes = []
    for own, other in zip(first, second):
        starts = [BY_SIZE(x.start) for x in own]
        for stretch in other:
            low, high = (
                bisect_right(starts, BY_SIZE(stretch.start)),
                bisect_left(starts, BY_SIZE(stretch.end)),
            )
            cuts = [stretch.start, *(x.start for x in own[low:high]), stretch.end]
            for mine, (start, end) in zip(own[low - 1 :], pairwise(cuts)):
                part = _part(stretch, start, end, bits)
                sizes.append(difference([mine], part, bits).size + part.model.error)
    return largest(sizes)


def _part(stretch: Stretch, start: sp.Expr, end: sp.Expr, bits: int) -> Stretch:
    """Its error is that of the resampling alone."""
    bare = replace(stretch, model=Model(stretch.model.coefficients))
    if (start, end) == (stretch.start, stretch.end):
        return bare
    power, alpha = (stretch.power, stretch.alpha) if start == stretch.start else (Exponent(0), Exponent(1))
    with precision(bits):
        model = bare.part(start, end - start, alpha, rounding_of(bare.model, bits))
    return Stretch(start, end - start, power, alpha, model, stretch.is_real)
