"""An analytic function of a Chebyshev model, by interpolation; a Bernstein ellipse bounds the error."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from math import ceil, log2, pi

import numpy as np
from flint import acb, arb, ctx

from fctau_sym.arithmetic.balls import Ball, evaluate, largest, precision, size_in_bits
from fctau_sym.functions.catalogue import analytic_evaluator, off_cut
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.functions.powers.interpolation import cosine_transform, fast_size, interpolation_error, through
from fctau_sym.operators.systems.form import CallStep, PowerStep

Function = Callable[[acb], acb]

_UNDEFINED = acb("nan")
_MOST_POINTS = 1 << 13
# The ellipses that are tried, as shares of log rho for the rate at which the series falls; and balls on each.
_SHARES = (0.6, 0.35, 0.15)
_COVERS = (64, 512, 4096)
_WIDEST_BITS = 2
# Covers the rounding of a Fourier transform in doubles, against the sum of the moduli that go in.
FLOAT_SLACK = 1e-12


class NotAnalytic(ArithmeticError):
    """The argument comes too near a pole or a branch cut."""


def function_of(step: PowerStep | CallStep, centre: Ball | None = None) -> Function:
    """Not finite on a branch cut. With `centre`, a reciprocal has a cut too, on the far side from there."""
    if isinstance(step, CallStep):
        return analytic_evaluator(step.function, step.parameters)
    if not step.exponent.is_Integer:
        exponent = acb(evaluate(step.exponent))
        return lambda z: z**exponent if off_cut(z) else _UNDEFINED
    count = int(step.exponent)
    if count >= 0:
        return lambda z: z**count
    return lambda z: (1 / z) ** -count if centre is None or off_cut(z / centre) else _UNDEFINED


def natural_power(model: Model, count: int) -> Model:
    if count == 1:
        return model
    half = natural_power(model, count // 2)
    return half * half * model if count % 2 else half * half


def composed(
    step: PowerStep | CallStep, inner: Model, is_real: bool, is_proved: bool, expected: int
) -> Model:
    """`expected` is about the result's length. Unless `is_proved`, its error leaves out that of interpolation.

    The error is infinite where no ellipse is found.
    """
    inner, function = inner.centred(), function_of(step)
    count = fast_size(max(expected, len(inner.coefficients)) + 8)
    while True:
        series = _interpolant(function, inner.coefficients, count, is_real)
        if len(series.coefficients) <= count - 3:
            break
        count = fast_size(count * 3 // 2)
        if count > _MOST_POINTS:
            raise NotAnalytic
    if not is_proved:
        return Model(series.coefficients, series.error + inner.error)
    rate = min(
        ctx.prec / max(len(series.coefficients), len(inner.coefficients), 1), _WIDEST_BITS / _SHARES[0]
    )
    for share in _SHARES:
        rho = 2 ** (rate * share)
        size, margin = _on_ellipse(step, inner.coefficients, rho)
        if size.is_finite() and margin > 2 * inner.error:
            lost = max(0, size_in_bits(size) - size_in_bits(series.size + arb(2) ** -ctx.prec))
            count = fast_size(max(count, ceil((ctx.prec + lost - log2(rho - 1)) / log2(rho))))
            if count <= _MOST_POINTS:
                series = _interpolant(function, inner.coefficients, count, is_real)
                # The second term is Cauchy's bound on the slope, in the margin around the inner series.
                error = interpolation_error(size, rho, count) + inner.error * 2 * size / margin
                return Model(series.coefficients, series.error + error)
    return Model(series.coefficients, arb.pos_inf())


def _interpolant(function: Function, coefficients: Sequence[Ball], count: int, is_real: bool) -> Model:
    """Of degree `count`, at the extrema of T_count, less the coefficients that are below rounding."""
    halves = [c / 2 if k else c for k, c in enumerate(coefficients)]
    with precision(ctx.prec + 2 * count.bit_length() + 16):
        values = [function(acb(z.real) if is_real else z) for z in cosine_transform(halves, count)]
        if not all(value.is_finite() for value in values):
            raise NotAnalytic
        series = through(values, is_real)
    return series.trimmed()


def _on_ellipse(step: PowerStep | CallStep, coefficients: Sequence[Ball], rho: float) -> tuple[arb, arb]:
    """(M, r): the function is analytic and at most M within r of the series' values inside the ellipse."""
    with precision(64):
        radius = arb(rho)
        outer = np.array([complex(c * radius**k) for k, c in enumerate(coefficients)] or [0j])
        inner = np.array([complex(c / radius**k) for k, c in enumerate(coefficients)] or [0j])
        function = function_of(step, acb(complex((outer[0] + inner[0]) / 2)))
        moduli = np.abs(outer)
        for count in _COVERS:
            stride = -(-len(outer) // count)
            size = count * stride
            points = (np.fft.ifft(outer, size) * size + np.fft.fft(inner, size))[::stride] / 2
            margin = (moduli @ np.arange(len(outer))) * pi / count + moduli.sum() * FLOAT_SLACK + 1e-300
            if not np.isfinite(margin):
                break
            width = 2.01 * float(margin)
            values = (function(acb(arb(z.real, width), arb(z.imag, width))) for z in points.tolist())
            bound = _largest_modulus(values)
            if bound.is_finite():
                return bound, arb(float(margin))
    return arb.pos_inf(), arb(0)


def _largest_modulus(values: Iterable[acb]) -> arb:
    sizes = []
    for value in values:
        if not value.is_finite():
            return arb.pos_inf()
        sizes.append(value.abs_upper())
    return largest(sizes)
