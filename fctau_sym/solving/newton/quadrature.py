"""Integrals and delays as matrices in doubles, on values at Chebyshev points. They steer Newton's method only."""

from __future__ import annotations

from functools import cached_property, lru_cache
from math import asinh, ceil, lcm, pi, sqrt
from typing import Any

import numpy as np
import sympy as sp
from flint import arb
from numpy.polynomial import chebyshev, legendre

from fctau_sym import limits
from fctau_sym.arithmetic.balls import approximately, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import TooFine
from fctau_sym.functions.analytic import Analytic
from fctau_sym.functions.enclosures import Chart
from fctau_sym.functions.gauss import rule_in_doubles
from fctau_sym.operators.actions import Action
from fctau_sym.operators.shapes import Binomial

Array = Any
_MOST_NODES = 6000
_SPARE_NODES = 16
# So many entries at a time stay in the processor's cache.
_BLOCK = 20_000
# A kernel is sampled on ever more points, by the number of its variables, until its series has fallen this far.
_SAMPLES = {1: (24, 64, 192, 600), 2: (16, 40, 96)}
_RESOLVED = 1e-14
_SAMPLING_BITS = 200
# The tanh-sinh rule stops where its weights have fallen by this power of e.
_DECAY = 50


class Grid:
    """`count` Chebyshev points of [0, 1]. `from_values` gives Chebyshev coefficients, `to_legendre` Legendre's."""

    def __init__(self, count: int) -> None:
        angles = (np.arange(count) + 0.5) * pi / count
        self.count, self.points = count, np.cos(angles / 2) ** 2
        self.to_values = np.cos(np.outer(angles, np.arange(count)))
        self.from_values = self.to_values.T * (2 / count)
        self.from_values[0] /= 2
        self._cosines = np.cos(angles)

    @cached_property
    def to_legendre(self) -> Array:
        return np.linalg.inv(legendre.legvander(self._cosines, self.count - 1))


grid = lru_cache(maxsize=8)(Grid)


def series_at(series: Array, x: Array) -> Array:
    return chebyshev.chebval(2 * x - 1, series)


@lru_cache(maxsize=32)
def _jacobi_rule(count: int, a: float, b: float) -> tuple[Array, Array]:
    """Gauss's rule for (1 - v)**a v**b on [0, 1]."""
    if count > _MOST_NODES:
        raise TooFine(
            f"An integral over these powers needs a rule of over {_MOST_NODES} nodes, which is the limit. "
            f"{limits.SHORTER_EXPONENTS}"
        )
    return rule_in_doubles(count, a, b)


def _node_count(count: int, degree: Exponent, root: int) -> int:
    """For polynomials in v**degree; a high root brings singular points near v = 1."""
    return int(count * sqrt(float(degree)) / 2 * 1.1 + _SPARE_NODES + 3 * sqrt(root))


def action_rule(
    count: int, alpha: Exponent, power: Exponent, action: Action, root: int
) -> tuple[Array, Array]:
    """Nodes σ and weights for the action's integral on σ**power times a series in σ**alpha and σ**(1/root)."""
    a = power + action.inner + 1
    if action.shape or action.logs:
        return _tanh_sinh_rule(count, float(alpha), float(a), action)
    return beta_rule(count, alpha, a, action.gamma, action.m, root)


def _tanh_sinh_rule(count: int, alpha: float, a: float, action: Action) -> tuple[Array, Array]:
    """In x = σ**alpha. It takes any power or logarithm at the ends."""
    stride = 2 / (count + 2 * _SPARE_NODES)
    low, high = (ceil(asinh(_DECAY / pi / min(1, x)) / stride) for x in (a / alpha, -float(action.growth)))
    u = np.arange(-low, high + 1) * stride
    v = pi * np.sinh(u)
    # All is in logarithms, as 1 - x may be below the least double. The depth is -log σ.
    log_depth = np.where(v < _DECAY, np.log(np.logaddexp(0, -np.minimum(v, _DECAY))), -v) - np.log(alpha)
    depth, m = np.exp(log_depth), float(action.m)
    least = m * np.maximum(depth, 1e-100)
    log_rest = np.log(-np.expm1(-least) / least * m) + log_depth
    density = (float(action.gamma) - 1) * log_rest + float(action.log_power) * log_depth - a * depth
    weights = np.exp(density - np.logaddexp(0, v)) * pi * np.cosh(u) * stride / alpha * (-1) ** action.logs
    if isinstance(shape := action.shape, Binomial):
        weights *= (1 + approximately(shape.c).real * np.exp(-float(shape.m) * depth)) ** float(shape.e)
    return np.exp(-depth), weights


def beta_rule(
    count: int, alpha: Exponent, a: Exponent, gamma: Exponent, m: Exponent, root: int
) -> tuple[Array, Array]:
    """Nodes σ and weights for σ**(a-1) (1 - σ**m)**(gamma-1) times a series in σ**alpha and σ**(1/root)."""
    root = lcm(root, alpha.denominator, m.denominator)
    c = float(gamma) - 1
    v, weights = _jacobi_rule(_node_count(count, alpha * root, root), c, float(a * root) - 1)
    smooth = np.expm1(float(m * root) * np.log(v)) / (v - 1)
    return v**root, weights * root * smooth**c


def convolution_rule(count: int, alpha: Exponent, a: Exponent, b: Exponent) -> tuple[Array, Array, Array]:
    """σ, 1 - σ and weights for σ**(a-1) (1 - σ)**(b-1) times series in σ**alpha and in (1 - σ)**alpha."""
    if alpha.denominator == 1:
        shares, weights = _jacobi_rule(_node_count(2 * count, alpha, 1), float(b) - 1, float(a) - 1)
        return shares, 1 - shares, weights
    halves, root = [], alpha.denominator
    for near, far in ((a, b), (b, a)):
        v, weights = _jacobi_rule(_node_count(2 * count, alpha * root, root), 0.0, float(near * root) - 1)
        shares = v**root / 2
        halves.append(
            (shares, 1 - shares, weights * root * (1 - shares) ** (float(far) - 1) / 2 ** float(near))
        )
    (s, rest, w), (other_rest, other_s, other_w) = halves
    return np.concatenate([s, other_s]), np.concatenate([rest, other_rest]), np.concatenate([w, other_w])


def averaging(nodes: Grid, shares: Array, weights: Array) -> Array:
    """The matrix of f -> the sum over m of weights[i, m] f(x_i shares[m]). One row of weights serves all i."""
    count = nodes.count
    images = np.empty((count, count), weights.dtype)
    rows = max(1, _BLOCK // len(shares))
    for start in range(0, count, rows):
        block = slice(start, start + rows)
        twice = 4 * np.outer(nodes.points[block], shares) - 2
        before, current = twice / 2, np.ones_like(twice)
        for k in range(count):
            images[block, k] = (
                current @ weights if weights.ndim == 1 else np.einsum("im,im->i", current, weights[block])
            )
            before, current = current, np.subtract(twice * current, before, out=before)
    return images @ nodes.from_values


@lru_cache(maxsize=32)
def plain_integral(count: int, alpha: Exponent, power: Exponent, action: Action) -> Array:
    shares, weights = action_rule(count, alpha, power, action, 1)
    return averaging(grid(count), shares ** float(alpha), weights)


class SampledKernel:
    """An analytic factor as a Chebyshev series in its chart."""

    def __init__(self, analytic: Analytic, length: sp.Expr, is_real: bool) -> None:
        self._analytic = analytic
        with precision(_SAMPLING_BITS):
            self._chart = chart = Chart(analytic, length)
            function = chart.function(on_contour=False)
            for count in _SAMPLES[max(chart.dimensions, 1)]:
                nodes = Grid(count)
                points = list(map(arb, nodes.points))
                if chart.dimensions < 2:
                    series = nodes.from_values @ np.array([complex(function(x)) for x in points])
                else:
                    values = np.array([[complex(function(x, v)) for v in points] for x in points])
                    series = nodes.from_values @ values @ nodes.from_values.T
                if max(abs(series[-3:]).max(), abs(series[..., -3:]).max()) <= _RESOLVED * abs(series).max():
                    break
        self._series = series.real if is_real else series

    def __call__(self, places: Array, shares: Array) -> Array:
        """At t = length * places[i] and s = t * shares[m]."""
        analytic, chart = self._analytic, self._chart
        by_axis = (np.ones_like(shares), shares, 1 - shares)
        if chart.dimensions < 2:
            axis = analytic.axes[0] if analytic.axes else 0
            return series_at(self._series, np.outer(places, by_axis[axis]) ** (1 / analytic.root))
        v = (
            by_axis[chart.second_axis] ** (1 / analytic.roots[chart.second_axis])
            if chart.is_analytic
            else shares
        )
        left, right = (
            chebyshev.chebvander(2 * x - 1, len(self._series) - 1) for x in (places ** (1 / analytic.root), v)
        )
        return left @ self._series @ right.T
