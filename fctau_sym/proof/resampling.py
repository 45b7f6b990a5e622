"""A function of one piece, as a Chebyshev model in the variable of another piece or of a part of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, inf, log2

import sympy as sp
from flint import acb, arb, ctx, fmpq

from fctau_sym.arithmetic.balls import Ball, evaluate, largest, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import TooLarge
from fctau_sym.functions.catalogue import off_cut
from fctau_sym.functions.powers.chebyshev import Model, polynomial, to_powers
from fctau_sym.functions.powers.interpolation import Ellipse, fast_size, interpolated, interpolation_error
from fctau_sym.functions.powers.sums import Terms

_ELLIPSES = (1.03, 1.07, 1.15, 1.3, 1.6, 2.1, 3, 5)
_ARCS = 128
_MOST_POINTS = 1 << 13
_TOO_CLOSE = "Two breakpoints lie too close together, beside the length of the piece after them."


def points_for(size: arb, rho: float, tolerance: arb) -> int:
    """The degree at which a function that is at most `size` in the Bernstein ellipse is met to the tolerance."""
    count = (size_in_bits(size) - size_in_bits(tolerance) + 2 - log2(rho - 1)) / log2(rho)
    if not count <= _MOST_POINTS:
        raise TooLarge(_TOO_CLOSE)
    return fast_size(ceil(max(count, 4)))


@dataclass(frozen=True)
class Window:
    """The map from x in [0, 1] to (start + scale * x**stride)**root, and a factor of that base to the `power`.

    The base stays in [0, 1]. Where it reaches 0, the root is 1 and the power 0.
    """

    start: sp.Expr
    scale: sp.Expr
    stride: int
    root: Exponent = Exponent(1)
    power: Exponent = Exponent(0)

    def mapping(self) -> Callable[[Ball], tuple[Ball, Ball]]:
        start, scale, root, power = (
            evaluate(self.start),
            evaluate(self.scale),
            self.root.ball,
            self.power.ball,
        )
        is_plain = self.root == 1 and not self.power

        def image(x: Ball) -> tuple[Ball, Ball]:
            base = start + scale * x**self.stride
            if is_plain:
                return base, arb(1)
            return (base**root, base**power) if off_cut(acb(base)) else (acb("nan"), arb(1))

        return image


@lru_cache(maxsize=512)
def _images(window: Window) -> list[tuple[float, arb, arb]]:
    """(rho, rho', m): the ellipse rho is mapped into the ellipse rho', and the factor is at most m there."""
    found = []
    with precision(53):
        image = window.mapping()
        arcs = [arb(fmpq(2 * k + 1, 4 * _ARCS), arb(fmpq(1, 4 * _ARCS)).upper()) for k in range(_ARCS)]
        for rho in _ELLIPSES:
            ellipse = Ellipse.of(rho)
            # The lower half is the mirror image.
            pairs = [image(ellipse.at(turn)) for turn in arcs]
            if not all(z.is_finite() for z, _ in pairs):
                break
            axis = largest((abs(z) + abs(z - 1)).upper() for z, _ in pairs).upper().max(arb(1))
            found.append(
                (
                    rho,
                    (axis + (axis * axis - 1).nonnegative_part().sqrt()).upper(),
                    largest(abs(m) for _, m in pairs),
                )
            )
    return found


def rounding_of(model: Model, bits: int) -> arb:
    """A tolerance for resampling, which is positive for the zero function too."""
    size = arb(1) if model.series_size.is_zero() else model.series_size
    return (size * arb(2) ** -bits).upper()


def resampled(model: Model, window: Window, tolerance: arb, is_real: bool) -> Model:
    """The model through the window, with about `tolerance` added to its error."""
    if window == Window(sp.S.Zero, sp.S.One, 1):
        return model
    model, bits = (
        model.centred(),
        max(64, ceil(size_in_bits(model.series_size + tolerance) - size_in_bits(tolerance))),
    )
    with precision(53):
        moduli = polynomial([c.abs_upper() for c in model.coefficients])
        choices = [(factor * moduli(outer), rho) for rho, outer, factor in _images(window)]
        ends = largest(abs(window.mapping()(arb(x))[1]) for x in (0, 1))
    if not choices:
        raise TooLarge(_TOO_CLOSE)
    size, rho = min(
        choices, key=lambda x: (size_in_bits(x[0] + tolerance) - size_in_bits(tolerance) + 8) / log2(x[1])
    )
    exact_degree = (
        (len(model.coefficients) - 1) * window.stride if window.root == 1 and not window.power else inf
    )
    count = points_for(size, rho, tolerance)
    is_exact = exact_degree <= count
    count = fast_size(max(int(exact_degree), 2)) if is_exact else count
    with precision(bits + 4 * len(model.coefficients) + 64):
        series, image = polynomial(to_powers(model.coefficients)), window.mapping()

        def value(x: arb) -> Ball:
            place, factor = image(x)
            return series(place) * factor

        found = interpolated(value, count, ctx.prec, is_real)
        error = found.error + model.error * ends + (0 if is_exact else interpolation_error(size, rho, count))
    with precision(bits + 32):
        return Model([+c for c in found.coefficients], error).cut(tolerance).centred()


@dataclass(frozen=True)
class Stretch:
    """A function on [start, start + length]: at the share σ of the way, σ**power times the model in σ**alpha."""

    start: sp.Expr
    length: sp.Expr
    power: Exponent
    alpha: Exponent
    model: Model
    is_real: bool

    @property
    def end(self) -> sp.Expr:
        return self.start + self.length

    def terms(self) -> Terms:
        """In powers of the distance from its start, at the current precision."""
        length, coefficients = evaluate(self.length), to_powers(self.model.coefficients)
        if self.length != 1:
            factor, ratio = length**-self.power.ball, length**-self.alpha.ball
            coefficients = [c * factor * ratio**k for k, c in enumerate(coefficients)]
        return {(p, 0): c for p, c in zip(self.power.lattice(self.alpha, len(coefficients)), coefficients)}

    def part(self, start: sp.Expr, length: sp.Expr, alpha: Exponent, tolerance: arb) -> Model:
        """On a part of it, in that part's own σ**alpha. A part that begins with it keeps the power apart."""
        scale = length / self.length
        if start != self.start:
            window = Window((start - self.start) / self.length, scale, int(1 / alpha), self.alpha, self.power)
            return resampled(self.model, window, tolerance, self.is_real)
        window = Window(sp.S.Zero, scale**self.alpha.expr, int(self.alpha / alpha))
        return (
            resampled(self.model, window, tolerance, self.is_real)
            .scaled(evaluate(scale) ** self.power.ball)
            .centred()
        )
