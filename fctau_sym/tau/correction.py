"""A tall Tau system over balls, solved by corrections instead of a dense elimination at full precision.

The Galerkin matrix of a rough band is inverted in doubles. The residual comes from the true band, and all of it
is returned as the perturbation, so the rough band steers and proves nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import acb, arb, arb_mat, ctx

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, largest, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.jacobi import LEGENDRE, legendre_coefficients
from fctau_sym.tau.system import Band

# The entries of the rough matrix are good to about a double's bits, after powers have cancelled this many per degree.
_ROUGH_BITS = 64
_BITS_PER_DEGREE = 2.6
# A correction must gain this much; the last leaves the low coefficients this far below the perturbation.
_LEAST_GAIN_BITS = 8
_MARGIN_BITS = 24


def _matrix(band: Band, count: int) -> Any:
    rows = [[BallField.zero] * count for _ in range(count + max(band))]
    for k, entries in band.items():
        for r, entry in enumerate(entries[:count]):
            rows[r + k][r] = entry
    return balls.matrix(rows)


def _to_legendre(rows: int, size: int) -> arb_mat:
    field = BallField()
    columns = [
        LEGENDRE.power_in_basis(field, Exponent(p), min(rows, p + 1)) + [field.zero] * (rows - p - 1)
        for p in range(size)
    ]
    return arb_mat(columns).transpose()


def corrected(
    band: Band, rough: Band, right: Sequence[Ball], count: int
) -> tuple[list[Ball], list[Ball]] | None:
    """y as points, and all Legendre coefficients of S y - g from the highest down. None if the corrections stall."""
    import numpy as np

    size = count + max(band)
    to_powers = arb_mat([legendre_coefficients(i) + [0] * (count - 1 - i) for i in range(count)]).transpose()
    weight = largest(abs(entries[0]) for entries in rough.values())
    with precision(int(_ROUGH_BITS + _BITS_PER_DEGREE * count + max(0, size_in_bits(weight)))):
        system = _to_legendre(count, count + max(rough)) * _matrix(rough, count) * to_powers
        doubles = np.array([[complex(entry) for entry in row] for row in system.tolist()])
    matrix, to_legendre = _matrix(band, count), _to_legendre(size, size)
    rows = to_legendre.tolist()
    low, next_two = arb_mat(rows[:count]), arb_mat(rows[count : count + 2])
    column = balls.matrix([[entry] for entry in [*right, *[BallField.zero] * (size - len(right))]])
    is_real = isinstance(matrix, arb_mat) and isinstance(column, arb_mat)
    try:
        inverse = np.linalg.inv(doubles.real if is_real else doubles)
    except np.linalg.LinAlgError:
        return None
    y, residual, before = arb_mat(count, 1), -column, arb.pos_inf()
    for _ in range(ctx.prec // _LEAST_GAIN_BITS):
        defect = [entry.mid() for entry in (low * residual).entries()]
        scale = largest(map(abs, defect)).mid()
        top = largest(map(abs, (next_two * residual).entries()))
        if not scale > top.mid() * arb(2) ** -_MARGIN_BITS + top.rad():
            return y.entries(), (to_legendre * residual).entries()[::-1]
        if not scale < before * arb(2) ** -_LEAST_GAIN_BITS:
            return None
        step = inverse @ np.array([(float if is_real else complex)(entry / scale) for entry in defect])
        if not np.isfinite(step).all():
            return None
        y = (
            y - to_powers * balls.matrix([[scale * (arb if is_real else acb)(c)] for c in step.tolist()])
        ).mid()
        residual, before = matrix * y - column, scale
    return None
