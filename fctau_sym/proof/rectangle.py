"""A kernel that is analytic on a rectangle, as a Chebyshev series in t and s with a proved error."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from math import ceil, log2

import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic.balls import Ball, precision, real_if_so, size_in_bits
from fctau_sym.errors import TooLarge
from fctau_sym.functions.analytic import Analytic
from fctau_sym.functions.enclosures import Unbounded, evaluator, on_rectangle, sharp_supremum, supremum
from fctau_sym.functions.powers.interpolation import Ellipse, grid_error, on_grid

_ELLIPSES = (1.05, 1.12, 1.18, 1.25, 1.5, 1.8, 2.2, 3, 4.5, 8, 16)
_DEPTH, _SHARPENING_DEPTH = 8, 6
_SLACK = 2**16
_MOST_POINTS = 420
_WHOLE_ROOTS = (1, 1, 1)


class Rectangle:
    """t in [0, length] and s in [low, high]. The kernel has whole powers only."""

    def __init__(self, kernel: Analytic, length: sp.Expr, low: sp.Expr, high: sp.Expr) -> None:
        self._kernel, self._ends = kernel, (length, low, high)
        self._size: Callable[[float, int], arb] = cache(self._on_ellipse)

    def _function(self, on_contour: bool, real_axis: int | None = None) -> Callable[[Ball, Ball], acb]:
        return on_rectangle(evaluator(self._kernel, _WHOLE_ROOTS, on_contour, real_axis), *self._ends)

    @cached_property
    def real_size(self) -> arb:
        """Raises `Unbounded`."""
        with precision(64):
            return supremum(self._function(on_contour=False), 2, 30, refine=3)

    def _on_ellipse(self, rho: float, axis: int) -> arb:
        """With one variable on the ellipse and the other real."""
        with precision(64), suppress(Unbounded):
            function = self._function(on_contour=True, real_axis=1 - axis)
            ellipse = Ellipse.of(rho)

            def on_contour(turn: arb, share: arb) -> acb:
                point = ellipse.at(turn)
                return function(share, point) if axis else function(point, share)

            size = supremum(on_contour, 2, _DEPTH)
            # The first finite bound may lie far above the function, as for exp(sin(t - s)).
            if size > self.real_size * _SLACK:
                with suppress(Unbounded):
                    size = size.min(sharp_supremum(on_contour, _SHARPENING_DEPTH, 2))
            return size
        return arb.pos_inf()

    def _points(self, axis: int, bits: float) -> tuple[int, float]:
        """The fewest points, and the ellipse that bounds their error."""
        best: tuple[int, float] | None = None
        for rho in _ELLIPSES:
            size = self._size(rho, axis)
            if not size.is_finite():
                if best or rho > _ELLIPSES[4]:
                    break
                continue
            count = max(2, ceil((bits + max(size_in_bits(size), -bits) + 6 - log2(rho - 1)) / log2(rho)) + 1)
            if best and count >= best[0]:
                break
            best = count, rho
        if best is None or best[0] > _MOST_POINTS:
            raise TooLarge(
                "The kernel varies too fast, or has a singularity too close to its square, for this many digits."
            )
        return best

    def series(self, bits: float) -> tuple[list[list[Ball]], arb]:
        """Entry (i, j) is the coefficient of T_i in t and T_j in s, a point. The error is about 2**-bits."""
        with precision(64):
            counts, rhos = zip(*(self._points(axis, bits) for axis in (0, 1)))
            error = grid_error([self._size(rho, axis) for axis, rho in enumerate(rhos)], rhos, counts)
        # An even and an odd count keep the points off the diagonal, where a kernel may be 0/0.
        shape = counts[0], counts[1] + (sum(counts) + 1) % 2
        with precision(ceil(bits + max(0, size_in_bits(self.real_size))) + 96):
            function = self._function(on_contour=False)
            entries, dropped = on_grid(
                lambda xs, vs: [[real_if_so(function(x, v)) for v in vs] for x in xs], shape, bits
            )
        return entries, error + dropped
