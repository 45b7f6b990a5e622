"""Chebyshev series on [0, 1] from values at Chebyshev's points, and the error that a Bernstein ellipse proves.

One variable takes the extrema, with a fast transform. A grid takes the zeros, which avoid the ends, with matrices.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import ceil
from typing import NamedTuple

from flint import acb, arb, arb_mat, fmpq

from fctau_sym.arithmetic.balls import Ball, matrix, precision
from fctau_sym.functions.powers.chebyshev import Model


class Ellipse(NamedTuple):
    """Bernstein's ellipse, with the foci 0 and 1, by its half axes."""

    wide: arb
    high: arb

    @classmethod
    def of(cls, rho: float) -> Ellipse:
        return cls((rho + 1 / arb(rho)) / 4, (rho - 1 / arb(rho)) / 4)

    def at(self, turn: arb) -> acb:
        """The point after this share of the way round."""
        sine, cosine = (2 * turn).sin_cos_pi()
        return acb(self.wide * cosine + 0.5, self.high * sine)


def interpolation_error(size: arb, rho: float, degree: int) -> arb:
    """At either kind of points, for a function that is analytic and at most `size` in the ellipse rho."""
    return 4 * size * arb(rho) ** -degree / (arb(rho) - 1)


def fast_size(least: int) -> int:
    """A power of two, or three halves of one."""
    size = 1 << (least - 1).bit_length()
    return size * 3 // 4 if size * 3 // 4 >= least else size


def cosine_transform(entries: Sequence[Ball], count: int) -> list[acb]:
    """e_0 + 2 Σ e_k cos(jkπ/count) + (-1)**j e_count, for j = 0, ..., count."""
    padded = [*entries, *[arb(0)] * (count + 1 - len(entries))]
    return acb.dft([*padded, *padded[-2:0:-1]])[: count + 1]


def through(values: Sequence[Ball], is_real: bool) -> Model:
    """The series with these values at the extrema of its last T_k, from x = 1 down to 0."""
    count = len(values) - 1
    found = [(c.real if is_real else c) / count for c in cosine_transform(values, count)]
    return Model([found[0] / 2, *found[1:-1], found[-1] / 2])


@lru_cache(maxsize=32)
def _extrema(count: int, bits: int) -> list[arb]:
    with precision(bits):
        return [(1 + arb.cos_pi_fmpq(fmpq(k, count))) / 2 for k in range(count + 1)]


def interpolated(function: Callable[[arb], Ball], count: int, bits: int, is_real: bool) -> Model:
    """At `bits` of precision; the error of interpolation is the caller's to add."""
    with precision(bits := -(-bits // 64) * 64):
        return through([function(x) for x in _extrema(count, bits)], is_real).centred()


def on_grid(
    values: Callable[..., list[list[Ball]]], counts: Sequence[int], bits: float
) -> tuple[list[list[Ball]], arb]:
    """The coefficients in one or two variables, without those below 2**-bits; and the size of what is dropped.

    `values` takes the points of each variable, and gives a row for each point of the first.
    """
    nodes, (first, *others) = zip(*map(_transform, counts))
    coefficients = first * matrix(values(*nodes))
    for other in others:
        coefficients *= other.transpose()
    return trimmed(coefficients.tolist(), arb(2) ** -ceil(bits))


def grid_error(sizes: Sequence[arb], rhos: Sequence[float], counts: Sequence[int]) -> arb:
    """The error of interpolation `on_grid`. That of a second variable grows by the first's Lebesgue constant."""
    first, *others = map(interpolation_error, sizes, rhos, (count - 1 for count in counts))
    return sum(((1 + 2 * arb(counts[0]).log() / arb.pi()) * error for error in others), first)


def _transform(count: int) -> tuple[list[arb], arb_mat]:
    """Chebyshev's points of the first kind in [0, 1], and the matrix from values there to coefficients."""
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * count)) * 2 / count for k in range(4 * count)]
    rows = [[cosines[k * (2 * j + 1) % (4 * count)] for j in range(count)] for k in range(1, count)]
    points = [(1 + arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * count))) / 2 for j in range(count)]
    return points, arb_mat([[arb(1) / count] * count, *rows])


def trimmed(rows: list[list[Ball]], allowance: arb) -> tuple[list[list[Ball]], arb]:
    """Drops trailing rows and columns that sum to less than the allowance, and all radii."""
    dropped = sum((entry.rad() for row in rows for entry in row), arb(0))
    for _ in range(2):
        spent = arb(0)
        while len(rows) > 1 and spent + (size := sum(abs(entry.mid()) for entry in rows[-1])) < allowance:
            rows, spent = rows[:-1], spent + size
        rows, dropped = [[entry.mid() for entry in column] for column in zip(*rows)], dropped + spent
    return rows, dropped
