"""The values of a function on each cell of a mesh, as discs in doubles that are widened past all rounding."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np
from flint import acb, arb

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.proof.composition import FLOAT_SLACK

Array = Any
# Underflow loses less than this.
TINY = 1e-290
_LEAST_SAMPLES = 512
_SAMPLES_PER_COEFFICIENT = 16


def upper(size: arb) -> float:
    return float(size.abs_upper()) * (1 + FLOAT_SLACK) + TINY if size.is_finite() else np.inf


@dataclass(frozen=True)
class Discs:
    """Arrays with one entry for each cell, or single numbers for all."""

    centres: Array
    radii: Array

    @classmethod
    def around(cls, centres: Array, radii: Array) -> Discs:
        return cls(centres, (radii + abs(centres) * FLOAT_SLACK) * (1 + FLOAT_SLACK) + TINY)

    @property
    def size(self) -> Array:
        return (abs(self.centres) + self.radii) * (1 + FLOAT_SLACK)

    def __add__(self, other: Discs) -> Discs:
        slack = (abs(self.centres) + abs(other.centres)) * FLOAT_SLACK
        return Discs.around(self.centres + other.centres, self.radii + other.radii + slack)

    def __mul__(self, other: Discs) -> Discs:
        radii = abs(self.centres) * other.radii + self.radii * other.size
        return Discs.around(self.centres * other.centres, radii)

    def widened(self, radii: Array) -> Discs:
        return Discs.around(self.centres, self.radii + radii)

    def mapped(self, function: Callable[[acb], Any], is_real: bool) -> Discs:
        """Through a function on balls. A disc on which that is not finite gets an infinite radius."""
        centres, radii = [], []
        for z, r in np.broadcast(self.centres, self.radii):
            value = acb("nan")
            if np.isfinite(r):
                value = function(acb(arb(z.real, r)) if is_real else acb(arb(z.real, r), arb(z.imag, r)))
            centres.append(complex(value.mid()) if value.is_finite() else 0)
            radii.append(upper(value.rad()) if value.is_finite() else np.inf)
        return Discs.around(np.array(centres), np.array(radii))


class Mesh:
    """Cells of [0, 1] in t/length, with the ends (j/count)**grading."""

    def __init__(self, count: int, alpha: Exponent) -> None:
        self.count, self.grading = count, 2 if alpha < 1 else 1
        self.ends = (np.arange(count + 1) / count) ** self.grading
        self._angles = 2 * np.arccos(self.ends ** (float(alpha) / 2))

    def power(self, exponent: Exponent) -> Discs:
        """(t/length)**exponent, which is not negative."""
        if not exponent:
            return Discs(1.0, 0.0)
        values = self.ends ** float(exponent)
        return Discs.around((values[1:] + values[:-1]) / 2, np.diff(values) / 2 + values[1:] * FLOAT_SLACK)

    def values(self, model: Model) -> Discs:
        """With x = cos(θ/2)**2 the series is one of cosines, and Taylor's formula fills the gaps between samples."""
        series = np.array([complex(c) for c in model.coefficients] or [0j])
        error = upper(model.error + sum((c.rad() for c in model.coefficients), arb(0)))
        if len(series) == 1:
            return Discs.around(series[0], error)
        samples = (
            1
            << (max(_LEAST_SAMPLES, 4 * self.count, _SAMPLES_PER_COEFFICIENT * len(series)) - 1).bit_length()
        )
        gap, orders = pi / samples, np.arange(len(series))
        waves = np.fft.fft([series, series * orders], 2 * samples)
        mirrored = np.roll(waves[:, ::-1], 1, axis=1)
        values, slopes = (waves[0] + mirrored[0]) / 2, abs(waves[1] - mirrored[1]) / 2
        between = slopes * gap + abs(series) @ (orders**2 * gap**2 / 2 + FLOAT_SLACK * (1 + orders))
        # The angle falls from cell to cell, and each of its values is within a gap of one of these samples.
        marks = np.rint(self._angles / gap).astype(int)
        spans = np.stack([marks[1:], marks[:-1] + 1], axis=1).ravel()
        low, high = (
            [extreme.reduceat(part + side * between, spans)[::2] for part in (values.real, values.imag)]
            for extreme, side in ((np.minimum, -1), (np.maximum, 1))
        )
        if not series.imag.any():
            return Discs.around((low[0] + high[0]) / 2, (high[0] - low[0]) / 2 + error)
        centres = (low[0] + high[0]) / 2 + 1j * (low[1] + high[1]) / 2
        return Discs.around(centres, np.hypot(high[0] - low[0], high[1] - low[1]) / 2 + error)
