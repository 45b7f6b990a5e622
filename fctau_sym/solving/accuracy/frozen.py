"""The modes exp(p t) of an equation with its coefficients frozen: how they grow, and what degree they need."""

from __future__ import annotations

import cmath
from collections import defaultdict
from functools import cached_property
from math import ceil, lcm, log, pi
from typing import NamedTuple

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import approximately, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.operators.principal import diagonal_coefficient
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import t

# The coefficients are frozen at the middle of each of these.
_CELLS = 48
# The terms of a kernel's expansion on the diagonal that are used; one more shows whether they suffice.
_DEPTH = 3
# Modes slower than this, against the distance from the left end, are not local.
_FAST = 20
# Of the polynomial whose zeros are the modes.
_HIGHEST_DEGREE = 400
# A mode counts for the degree only if the terms left out move it by less than this share.
_SURE = 0.01
# Dividing by less would overflow a double.
_TINY = 1e-280
# A lattice is refined until a layer takes no more than this degree, if that factor is at most the next number.
_EASY_LAYER = 10
_MOST_REFINEMENT = 12


class _Mode(NamedTuple):
    """p, which may be off by `doubt`. It is a mode only if it `is_principal`, and else just the scale of a layer."""

    p: complex
    doubt: float
    is_principal: bool

    @property
    def is_sure(self) -> bool:
        return self.doubt < _SURE * abs(self.p)


class FrozenModes:
    """They are worked out when first asked for."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def _width(self) -> float:
        return min(approximately(self._problem.operator.length).real, 1 / _TINY) / _CELLS

    @cached_property
    def _cells(self) -> list[list[_Mode]]:
        kept: dict[Exponent, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        dropped: dict[Exponent, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for x in self._problem.operator.summands:
            if x.delay != 1:
                continue
            for depth in range(_DEPTH + 1 if x.m == 1 else 1):
                coefficient = diagonal_coefficient(x, depth)
                if coefficient.has(sp.nan, sp.zoo):
                    break
                (dropped if depth == _DEPTH else kept)[x.action.growth - depth] += coefficient
        with precision(128):
            return [_fast_modes(kept, dropped, arb(self._width * (k + 0.5))) for k in range(_CELLS)]

    @property
    def growth(self) -> tuple[float, int]:
        """log2 of exp(∫ Re p dt) for the fastest-growing mode, and the degree ∫ |p| dt that it takes to follow it."""
        rates = (
            max(
                [0j, *(x.p - x.doubt for x in modes if x.is_principal and x.p.real > 0)], key=lambda p: p.real
            )
            for modes in self._cells
        )
        steps = [rate * self._width for rate in rates]
        return sum(step.real for step in steps) / log(2), int(sum(map(abs, steps)))

    def least_degree(self, alpha: Exponent) -> int:
        """If the solution has the modes: two coefficients for each turn, and enough for a layer at the left end."""
        return int(min(max(self._turning_degree, self._layer_degree(alpha)), 1e18))

    def graded(self, alpha: Exponent) -> Exponent:
        """A finer lattice crowds its nodes at the left end, which makes a layer there far cheaper."""
        layer = self._layer_degree(alpha)
        if layer <= max(self._turning_degree, _EASY_LAYER):
            return alpha
        factor = ceil(log(layer, _EASY_LAYER))
        return alpha / factor if factor <= _MOST_REFINEMENT else alpha

    def lattice_for_layer(self, alpha: Exponent, thin: float) -> Exponent:
        """The graded lattice if a layer's degree over alpha passes `thin`, and else alpha."""
        return self.graded(alpha) if self._layer_degree(alpha) > thin * float(alpha) else alpha

    @cached_property
    def _turning_degree(self) -> float:
        length = self._width * _CELLS
        lasting = (
            [x for x in modes if x.is_sure and x.is_principal and (x.p.real - x.doubt) * length > -_FAST]
            for modes in self._cells
        )
        return sum(max((abs(x.p.imag) for x in modes), default=0) for modes in lasting) * self._width / pi

    def _layer_degree(self, alpha: Exponent) -> float:
        rate = max((abs(x.p) for x in self._cells[0] if x.is_sure), default=0)
        return (rate * self._width * _CELLS) ** (float(alpha) / 2)


def _fast_modes(kept: dict[Exponent, sp.Expr], dropped: dict[Exponent, sp.Expr], point: arb) -> list[_Mode]:
    """The zeros p of the sum of kept[k] p**k; `dropped` leaves them in doubt."""
    values = {order: evaluate(coefficient, {t: point}) for order, coefficient in kept.items()}
    values = {order: value for order, value in values.items() if abs(value) > 0}
    if len(values) < 2:
        return []
    root, lowest = lcm(*(order.denominator for order in values)), min(values)
    degree = int((max(values) - lowest) * root)
    if degree > _HIGHEST_DEGREE:
        # The orders are rounded, which moves the rates a little.
        root = max(1, _HIGHEST_DEGREE // 4 // int(max(values) - lowest + 1))
        degree = round(float(max(values) - lowest) * root)
    coefficients = [arb(0)] * (degree + 1)
    for order, value in values.items():
        coefficients[round(float(order - lowest) * root)] += value
    modes = []
    for z in (z for z in _zeros(coefficients) if 0 < abs(z) < 1e100 ** (1 / root)):
        p = z**root
        size = max(float(abs(value)) * abs(p) ** float(order) for order, value in values.items())
        doubt = sum(float(abs(evaluate(c, {t: point}))) * abs(p) ** float(k) for k, c in dropped.items())
        if abs(p) * float(point) > _FAST:
            modes.append(_Mode(p, abs(p) * doubt / size, abs(cmath.phase(z)) * root < pi))
    return modes


def _zeros(coefficients: list[arb]) -> list[complex]:
    import numpy as np

    scale = max((abs(c) for c in coefficients), key=arb.mid)
    shares = (complex(c / scale) for c in reversed(coefficients))
    return list(np.roots([share if abs(share) > _TINY else 0 for share in shares]))
