"""Approximants of an analytic function with a proved error, from a bound M on its modulus along a contour.

A finite bound on a contour also proves that the function is analytic inside; `functions/enclosures.py` says why.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from math import ceil, prod

import sympy as sp
from flint import acb, arb, arb_mat, fmpz_mat, fmpz_poly

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, precision, real_if_so, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.analytic import Analytic, Powers, added, on_axis
from fctau_sym.functions.approximants import Approximant
from fctau_sym.functions.enclosures import Chart, Point, Unbounded, evaluator, sharp_supremum, supremum
from fctau_sym.functions.powers.interpolation import Ellipse, grid_error, on_grid

Ellipses = tuple[float, ...]
"""The parameter rho of a Bernstein ellipse for each variable."""

_BOUND_BITS = 64
# How often a contour is bisected before it is given up: a circle, one ellipse, a product of two.
_CIRCLE_DEPTH = 7
_ELLIPSE_DEPTHS = {1: 13, 2: 8}
# A bound above this is sharpened, with this many more bisections.
_SUSPECT_BITS = 200
_SHARPENING_DEPTH = 4


class Contours:
    """One function on one interval, with the bounds that have been proved for it so far."""

    def __init__(self, analytic: Analytic, length: sp.Expr) -> None:
        self.analytic, self._length = analytic, length
        self._disc_sizes: dict[float, arb | None] = {}
        self._ellipse_sizes: dict[Ellipses, arb | None] = {}

    @cached_property
    def _on_contours(self) -> tuple[Chart, Callable[..., acb]]:
        with precision(_BOUND_BITS):
            chart = Chart(self.analytic, self._length)
            return chart, chart.function(on_contour=True)

    def disc_size(self, radius: float) -> arb | None:
        """M on the circle |x| = radius; None if the function may be singular inside."""
        if radius not in self._disc_sizes:
            with precision(_BOUND_BITS):
                chart, function = self._on_contours

                def on_circle(angle: arb, *share: arb) -> acb:
                    return function(radius * acb(2 * angle).exp_pi_i(), *share)

                self._disc_sizes[radius] = None
                with suppress(Unbounded):
                    self._disc_sizes[radius] = supremum(on_circle, chart.dimensions, _CIRCLE_DEPTH)
        return self._disc_sizes[radius]

    def taylor(self, radius: float, count: int) -> Approximant:
        """Cauchy: past the order N, the series on a disc of radius R sums to at most M R^-N / (1 - 1/R)."""
        size = self.disc_size(radius)
        assert size is not None
        with precision(_BOUND_BITS):
            ratio = 1 / arb(radius)
            return Approximant(self.analytic, count, size * ratio**count / (1 - ratio))

    def _ellipse_size(self, rhos: Ellipses) -> arb | None:
        if rhos not in self._ellipse_sizes:
            with precision(_BOUND_BITS):
                chart, function = self._on_contours
                ellipses = list(map(Ellipse.of, rhos))

                def on_ellipses(*turns: arb) -> acb:
                    return function(*map(Ellipse.at, ellipses, turns))

                self._ellipse_sizes[rhos] = None
                with suppress(Unbounded):
                    depth = _ELLIPSE_DEPTHS[chart.dimensions]
                    size = supremum(on_ellipses, chart.dimensions, depth)
                    if chart.dimensions == 1 and size_in_bits(size) > _SUSPECT_BITS:
                        size = size.min(sharp_supremum(on_ellipses, depth + _SHARPENING_DEPTH))
                    self._ellipse_sizes[rhos] = size
        return self._ellipse_sizes[rhos]

    def remainder_size(self, rhos: Ellipses, kept: int) -> arb:
        """M for (function - Taylor terms) / x**kept in these ellipses; infinite if there is none."""
        size = self._ellipse_size(rhos)
        if size is None:
            return arb.pos_inf()
        with precision(_BOUND_BITS):
            chart, margins = self._on_contours[0], [Ellipse.of(rho).wide - 0.5 for rho in rhos]
            discs = [acb(arb(0, (margin + 1).upper()), arb(0, (margin + 1).upper())) for margin in margins]
            return (size + abs(self._taylor(kept)(chart.point(*discs)))) / margins[0] ** kept

    def chebyshev(self, plan: Sequence[tuple[Ellipses, int]], kept: int, bits: float) -> Approximant:
        """Interpolates (function - Taylor terms) / x**kept at Chebyshev points, and drops what is below 2**-bits.

        `plan` has ellipses and a number of points N for each variable.
        """
        sizes, counts = [self.remainder_size(rhos, kept) for rhos, _ in plan], [count for _, count in plan]
        with precision(_BOUND_BITS):
            error = grid_error(sizes, [rhos[axis] for axis, (rhos, _) in enumerate(plan)], counts)
        # The first point is near 1/N**2, and dividing by its power loses bits; so does the change to powers.
        lost_bits = 2 * kept * counts[0].bit_length() + max(0, min(map(size_in_bits, sizes)))
        with precision(working_bits := ceil(bits + lost_bits + _BOUND_BITS)):
            rows, dropped = on_grid(lambda *nodes: self._remainders(kept, nodes), counts, bits)
        with precision(working_bits + 3 * (len(rows) + len(rows[0]))):
            fitted, rounding = self._in_powers(rows, kept)
        return Approximant(self.analytic, kept, error + dropped + rounding, fitted)

    def _taylor(self, kept: int) -> Callable[[Point], acb]:
        roots = self.analytic.roots
        terms = [
            (acb(value), [(axis, int(power * roots[axis])) for axis, power in enumerate(powers) if power])
            for powers, value in self.analytic.taylor(BallField(), kept).items()
        ]
        return lambda point: sum(
            (prod((point[axis] ** k for axis, k in own), start=c) for c, own in terms), acb(0)
        )

    def _remainders(self, kept: int, nodes: Sequence[list[arb]]) -> list[list[Ball]]:
        """(function - Taylor terms) / x**kept; a row for each x, with an entry for each v if there is one."""
        function, taylor = evaluator(self.analytic, self.analytic.roots, False), self._taylor(kept)
        chart = Chart(self.analytic, self._length)
        rows = chart.grid(*nodes) if len(nodes) > 1 else ([chart.point(acb(x))] for x in nodes[0])
        factors = (x**-kept for x in nodes[0])
        return [
            [real_if_so(function(point) - taylor(point)) * factor for point in row]
            for row, factor in zip(rows, factors)
        ]

    def _in_powers(self, rows: list[list[Ball]], kept: int) -> tuple[dict[Powers, Ball], arb]:
        """Chebyshev coefficients in x and v as monomials in t, s and t - s; and the rounding error."""
        chart, analytic = Chart(self.analytic, self._length), self.analytic
        in_powers = _chebyshev_to_powers(len(rows)).transpose() * balls.matrix(rows)
        in_powers *= _chebyshev_to_powers(len(rows[0]))
        first_axis = analytic.axes[0] if chart.dimensions == 1 else 0
        shares = [Exponent(j, analytic.roots[chart.second_axis]) for j in range(len(rows[0]))]
        ratios = [added(on_axis(chart.second_axis, share), on_axis(0, share), -1) for share in shares]
        fitted, rounding = {}, arb(0)
        for i, row in enumerate(in_powers.tolist(), start=kept):
            scale, powers = chart.scale**i, on_axis(first_axis, Exponent(i, analytic.root))
            for ratio, value in zip(ratios, row):
                coefficient = real_if_so(value) / scale
                fitted[added(powers, ratio)] = coefficient.mid()
                rounding += coefficient.rad() * scale
        return fitted, rounding


def _chebyshev_to_powers(count: int) -> arb_mat:
    """Row k holds the coefficients of T_k(2x - 1)."""
    polynomials = [fmpz_poly([1]), fmpz_poly([-1, 2])]
    while len(polynomials) < count:
        polynomials.append(fmpz_poly([-2, 4]) * polynomials[-1] - polynomials[-2])
    return arb_mat(fmpz_mat([[polynomial[j] for j in range(count)] for polynomial in polynomials[:count]]))
