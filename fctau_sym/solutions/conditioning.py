"""The size and the condition number of a Tau system."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.balls import exact_value, largest, precision
from fctau_sym.arithmetic.digits import scientific_text
from fctau_sym.solutions.result import Result

_FIGURES = 2
# The entries of a matrix and of its inverse must be right to this share of the largest.
_SURE = 1e-4
_FIRST_BITS, _BITS_PER_DEGREE, _DOUBLINGS = 128, 8, 4


class Conditioning(NamedTuple):
    """`number` is that of the spectral norm, as text. Either is None where it is not known."""

    size: int | None
    number: str | None


def _spectral_norm(matrix: Any) -> Fraction | None:
    import numpy as np

    scale = largest(map(abs, matrix.entries())).mid()
    if not (scale > 0 and largest(arb(x.rad()) for x in matrix.entries()) < scale * _SURE / matrix.nrows()):
        return None
    doubles = np.array([[complex(entry / scale) for entry in row] for row in matrix.tolist()])
    return exact_value(scale) * Fraction(float(np.linalg.norm(doubles, 2)))


def conditioning_of(result: Result) -> Conditioning:
    size, bits = None, _FIRST_BITS + _BITS_PER_DEGREE * result.degree
    for doubling in range(_DOUBLINGS):
        with precision(bits << doubling):
            if not (rows := result.answer.discretisation.matrix()):
                return Conditioning(None if rows is None else 0, None)
            size, matrix = len(rows), balls.matrix(rows)
            try:
                norm, inverse_norm = _spectral_norm(matrix), _spectral_norm(matrix.inv())
            except ZeroDivisionError:
                continue
            if norm and inverse_norm:
                return Conditioning(size, scientific_text(norm * inverse_norm, _FIGURES))
    return Conditioning(size, None)
