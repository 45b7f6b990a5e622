"""What the tables of errors share: how an error is measured, and the order that two of them show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from sys import float_info

import mpmath
import sympy as sp

from fctau_sym.solutions.measured import measured_text, text_at
from fctau_sym.solutions.result import Result

# As many as the paper's tables have.
_FIGURES = 3


@dataclass(frozen=True)
class Measure:
    """A norm on the interval; or with `points`, the largest error at those."""

    norm: str = "max"
    points: tuple[sp.Expr, ...] = ()

    @property
    def name(self) -> str:
        return "error" if self.points else {"max": "max error", "l2": "L2 error"}[self.norm]

    def texts(self, result: Result, known: Sequence[sp.Expr] | None) -> tuple[str, ...]:
        """One for each point, or the norm alone."""
        at_points = tuple(text_at(result, known, point, _FIGURES) for point in self.points)
        return at_points or (measured_text(result, known, _FIGURES, self.norm),)


MAXIMUM = Measure()


def number_of(text: str) -> mpmath.mpf:
    """A bound stands for itself."""
    return mpmath.mpf(text.removeprefix("<"), prec=float_info.mant_dig)


def logarithm_of(text: str | None) -> float | None:
    """None for 0 and for a bound. It is right also below the floats' range, and whatever mpmath's precision is."""
    if text is None or text == "0" or text.startswith("<"):
        return None
    size = number_of(text)
    return log(int(size.man)) + int(size.exp) * log(2)


def slopes(abscissas: Sequence[float], texts: Sequence[str | None]) -> list[float | None]:
    """How fast the logarithm of the error falls, from the row before each one."""
    heights = list(map(logarithm_of, texts))
    steps = zip(abscissas, abscissas[1:], heights, heights[1:])
    return [None, *(None if a is None or b is None else (a - b) / (z - x) for x, z, a, b in steps)]


def slope_text(slope: float | None) -> str:
    return "" if slope is None else f"{slope:.2f}"
