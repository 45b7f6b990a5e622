"""Chooses what stands in for data that is no polynomial: Taylor's terms or a Chebyshev fit, and how long."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from math import ceil, inf, log2

import sympy as sp
from flint import arb

from fctau_sym import limits
from fctau_sym.arithmetic.balls import size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import TooLarge
from fctau_sym.functions.analytic import Analytic
from fctau_sym.functions.approximants import Approximant
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.data import Contours, Ellipses
from fctau_sym.proof.sizes import LOG_ALLOWANCE
from fctau_sym.solving.accuracy import cost
from fctau_sym.tau.data import ApproximatedData

# The contours that are tried, in turn: discs by their reach in lengths of the interval, and Bernstein ellipses.
_REACHES = (1.5, 2, 3, *(2**k for k in range(2, 40)))
_WIDE = _REACHES.index(8)
_ELLIPSES = (1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.4, 2.9, 3.5, 4.3, 5.3, 7, 10, 16, 32)
# A thinner ellipse may fail only because balls on it come too near the interval.
_THIN_ELLIPSE = 1.5
# Covers the factors 4 and 1 + Lebesgue's constant in the error of a fit.
_FIT_MARGIN_BITS = 6
_FEWEST_POINTS = 4
_MANY_POINTS = 120
# Taylor's series is kept up to this length, since only it gives an exact form.
_LONG_SERIES = 60
# By the number of variables; each is some seconds' work.
_MOST_POINTS = {1: 1500, 2: 420, 3: 420}
_MOST_TAYLOR_TERMS = {1: 20_000, 2: 500, 3: 90}


class Approximator:
    """Makes approximants of one function on one interval."""

    def __init__(self, analytic: Analytic, length: sp.Expr) -> None:
        limits.require_small_root(analytic.root)
        self._analytic, self._contours = analytic, Contours(analytic, length)

    def has_wide_disc(self) -> bool:
        """Whether the Taylor series converges at a useful rate on the whole interval."""
        return self._wide_size() is not None or self._contours.disc_size(self._radii[0]) is not None

    def _wide_size(self) -> arb | None:
        """On a disc that is tried first, as most functions of one variable are entire."""
        return self._contours.disc_size(self._radii[_WIDE]) if len(self._analytic.axes) == 1 else None

    def __call__(self, bits: float, exact_below: Exponent, short: bool = False) -> Approximant:
        """An approximant with an error of about 2**-bits: Taylor's, unless that is long and `short` is set."""
        kept = max(1, ceil(exact_below * self._analytic.root))
        taylor = self._taylor(bits, kept)
        if taylor is None:
            return self._chebyshev(bits, kept)
        if short and len(self._analytic.axes) == 1 and taylor.order > max(_LONG_SERIES, bits / 2):
            with suppress(TooLarge):
                return self._chebyshev(bits, kept)
        return taylor

    @cached_property
    def _radii(self) -> list[float]:
        root = self._analytic.root
        return [float(reach) ** (1 / root) for reach in _REACHES]

    def _taylor(self, bits: float, kept: int) -> Approximant | None:
        """On the disc that needs the fewest terms."""
        best, best_order, radii = None, inf, self._radii
        # A function that is still small on a wide disc has no use for the narrow ones.
        wide = self._wide_size()
        is_tame = wide is not None and size_in_bits(wide) < bits / 4
        for radius in radii[_WIDE:] if is_tame else radii:
            size = self._contours.disc_size(radius)
            if size is None:
                break
            order = (bits + max(size_in_bits(size), -bits) - log2(1 - 1 / radius)) / log2(radius)
            if order >= best_order:
                break
            best, best_order = radius, order
        if best is None or best_order > _MOST_TAYLOR_TERMS[len(self._analytic.axes)] * self._analytic.root:
            return None
        return self._contours.taylor(best, max(ceil(best_order), kept))

    def _chebyshev(self, bits: float, kept: int) -> Approximant:
        """In the ellipse that needs the fewest points."""
        if min(self._analytic.roots[1:]) > 1:
            raise TooLarge("The kernel has fractional powers of both variables, and a short Taylor series.")
        dimensions = min(len(self._analytic.axes), 2)
        alike = self._fewest_points(bits, kept, [(rho,) * dimensions for rho in _ELLIPSES], 0)
        if alike is None or alike[1] > _MOST_POINTS[len(self._analytic.axes)]:
            raise TooLarge(
                "The data varies too fast, or has a singularity too close to the interval, for this many digits."
            )
        plan = [alike] * dimensions
        if dimensions == 2 and alike[1] > _MANY_POINTS:
            # With the other variable kept near the real line, each has room for a wider ellipse.
            wider = [rho for rho in _ELLIPSES if rho > alike[0][0]]
            thin = min(alike[0][0], _THIN_ELLIPSE)
            for axis, choices in enumerate(
                ([(rho, _ELLIPSES[0]) for rho in wider], [(thin, rho) for rho in wider])
            ):
                own = self._fewest_points(bits, kept, choices, axis)
                plan[axis] = own if own is not None and own[1] < alike[1] else alike
        return self._contours.chebyshev(plan, kept, bits)

    def _fewest_points(
        self, bits: float, kept: int, choices: Sequence[Ellipses], axis: int
    ) -> tuple[Ellipses, int] | None:
        best, best_count = None, inf
        for rhos in choices:
            rho, size_bits = rhos[axis], max(size_in_bits(self._contours.remainder_size(rhos, kept)), -bits)
            count = (bits + size_bits + _FIT_MARGIN_BITS - log2(rho - 1)) / log2(rho) + 2
            if count < best_count:
                best, best_count = rhos, count
            elif best is not None or rho > _THIN_ELLIPSE:
                break
        return None if best is None else (best, max(_FEWEST_POINTS, ceil(best_count)))


def approximant_of(analytic: Analytic, length: sp.Expr, bits: float, exact_below: Exponent) -> Approximant:
    return Approximator(analytic, length)(bits, exact_below)


class DataChooser:
    """The approximators of one problem. Its data `is_fitted` if some Taylor series is of no use."""

    def __init__(self, problem: Problem, alpha: Exponent) -> None:
        self.problem, self.alpha = problem, alpha
        operator = problem.operator
        self._approximators = {
            analytic: Approximator(analytic, operator.length) for analytic in problem.sizes
        }
        self.is_fitted = not all(each.has_wide_disc() for each in self._approximators.values())
        self.has_fitted_kernel = self.is_fitted and any(len(analytic.axes) > 1 for analytic in problem.sizes)
        self.has_polynomial_kernel = not any(x.data.analytic for x in operator.summands)

    @cached_property
    def suits_series(self) -> bool:
        """Whether the band is tall, and the solution's own series likely to converge."""
        operator, principal = self.problem.operator, self.problem.principal
        is_tall = not self.has_polynomial_kernel or any(
            x.shift > cost.TALL * self.alpha for x in operator.summands
        )
        if self.is_fitted or not is_tall:
            return False
        return (
            not principal.nonvanishing.axes
            or Approximator(principal.reciprocal, operator.length).has_wide_disc()
        )

    def perturbation_start(self, residual_start: Exponent) -> Exponent:
        """With a logarithm, one step higher than the power that is to bound the residual."""
        problem = self.problem
        in_head = any(logs for terms in problem.heads.terms for _, logs in terms)
        has_logs = in_head or any(x.data.logs for x in problem.operator.sources)
        return residual_start + self.alpha if has_logs else residual_start

    def data(self, bits: float, start: Exponent, in_powers: bool) -> ApproximatedData:
        """Data whose error changes nothing in the head, nor below the power `start`."""
        problem, approximants = self.problem, {}
        beyond = max(start, problem.head_end + self.alpha) + LOG_ALLOWANCE
        for x in (*problem.operator.summands, *problem.operator.sources):
            if x.data.analytic:
                lowest = x.base.real if x in problem.operator.sources else problem.lowest
                # Long data makes a Tau system large, but costs a series little.
                approximator = self._approximators[x.data.analytic]
                approximants[x] = approximator(bits, beyond - x.shift - lowest, short=not in_powers)
        return ApproximatedData(problem, approximants)
