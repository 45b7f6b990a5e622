"""The linearised system with its coefficients frozen: its leading matrix, and how fast its modes grow.

On exp(p t), an integral with the kernel (t - s)**(gamma - 1) acts like Γ(gamma) p**-gamma. Where there is no
proof, this shows what two Tau-solutions that agree would hide.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import gamma, log, pi

import numpy as np
import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.errors import Unsupported
from fctau_sym.operators.complaints import place_text
from fctau_sym.operators.principal import diagonal_coefficient
from fctau_sym.operators.systems.form import (
    CallStep,
    ConvolutionStep,
    FormStep,
    LeafStep,
    LinearStep,
    PowerStep,
)
from fctau_sym.solving.newton.jacobian import Linearisation, as_doubles
from fctau_sym.solving.newton.quadrature import Array, series_at
from fctau_sym.symbols import t

_DEEPEST_ZERO = 6
_PLACES = 48
_LARGEST_COMPANION = 200
# Modes slower than this, against the distance from the left end, are not local.
_FAST = 20
_ANY_RATE = 1e300
# What a mode grows by before it counts as fast.
UNCOUNTED_BITS = _FAST / log(2)
# Where the determinant is least, it may be this much smaller than a little way off.
_DIP = 0.05
_NEIGHBOURS = 3

_Symbol = dict[tuple[int, Exponent], Array]
"""By (unknown, order), the factor of p**-order at each point."""


class Modes:
    """If the solution `goes_on` after this piece, its right end must be regular too."""

    def __init__(self, linearisation: Linearisation, goes_on: bool = False) -> None:
        self._goes_on = goes_on
        self._linearisation, self._system = linearisation, linearisation.system
        self._form = form = self._system.form
        self._places = self._system.x ** float(1 / form.alpha)
        symbols: dict[FormStep, _Symbol] = {}
        for step in form.steps:
            symbols[step] = symbol = (
                {(step.index, Exponent(0)): np.ones(len(self._places))} if isinstance(step, LeafStep) else {}
            )
            for k, part in enumerate(step.parts):
                for rise, factor in self._factors(step, k) if symbols[part] else ():
                    for (index, order), values in symbols[part].items():
                        symbol[index, order + rise] = symbol.get((index, order + rise), 0) + factor * values
        rows = [{key: v for key, v in symbols[step].items() if v.any()} for step in form.residuals]
        # Each row, and then each column, is divided by its lowest power of 1/p.
        entries = {
            (i, j, order - min(k for _, k in row)): v
            for i, row in enumerate(rows)
            for (j, order), v in row.items()
        }
        lowest = {j: min(k for _, other, k in entries if other == j) for _, j, _ in entries}
        self._entries = {(i, j, order - lowest[j]): v for (i, j, order), v in entries.items()}

    def _factors(self, step: FormStep, k: int) -> Iterator[tuple[Exponent, Array]]:
        length, part = self._system.doubles.length, step.parts[k]
        if not isinstance(step, (LinearStep, ConvolutionStep)):
            yield Exponent(0), self._linearisation.factors[step][k]
            return
        weight = self._places ** float(part.power - step.power)
        if isinstance(step, ConvolutionStep):
            other = step.parts[1 - k]
            start = series_at(self._system.nodes.from_values @ self._linearisation.values[other], 0.0)
            yield (
                other.power + 1,
                weight * start * gamma(float(other.power + 1)) / length ** float(other.power),
            )
            return
        # A power of log(s/t) only leads from one layer to a lower one, and so makes no mode.
        integrals = [x for x in step.summands if x.m and not x.ratio_logs]
        orders = sorted({depth - x.action.growth for x in integrals for depth in range(_DEEPEST_ZERO)})
        for order in orders:
            members = [x for x in integrals if (order + x.action.growth).is_natural]
            coefficient = sp.Add(*(diagonal_coefficient(x, int(order + x.action.growth)) for x in members))
            if coefficient != 0 and not coefficient.has(sp.nan, sp.zoo):
                with precision(128):
                    values = [evaluate(coefficient, {t: arb(place * length)}) for place in self._places]
                if any(abs(value) > 0 for value in values):
                    yield order, weight * as_doubles(values, False)
                    # A polynomial's terms all count, but a series that is cut off would have false modes.
                    if any(x.data.analytic or x.m != 1 or x.shape for x in step.summands):
                        return

    def _coefficients(self, step: Exponent) -> Array:
        """By point, the matrices of the powers of p**-step."""
        size, degree = len(self._form.leaves), max(round(float(k / step)) for _, _, k in self._entries)
        matrices = np.zeros((len(self._places), degree + 1, size, size), complex)
        for (i, j, order), values in self._entries.items():
            matrices[:, max(round(float(order / step)), bool(order)) if degree else 0, i, j] += values * (
                bool(degree) or not order
            )
        return matrices

    def require_regular(self) -> None:
        """Where the leading matrix or a function of the solution is singular, solutions may branch off or end."""
        size = len(self._form.leaves)
        leading = np.zeros((len(self._places), size, size), complex)
        for (i, j, order), values in self._entries.items():
            leading[:, i, j] += 0 if order else values
        turns, sizes = np.linalg.slogdet(leading)
        if not np.isfinite(sizes).any():
            raise Unsupported(
                "The leading matrix of the equations is singular, so they do not fix a solution step by step."
            )
        self._refuse_zero(
            turns * np.exp(np.maximum(sizes - sizes.max(), -300)),
            sizes,
            "the leading coefficient of the linearised equations is singular",
        )
        for step in self._form.steps:
            is_root = isinstance(step, PowerStep) and not step.is_natural
            if is_root or (isinstance(step, CallStep) and step.function is sp.log):
                values = self._linearisation.values[step.parts[0]]
                with np.errstate(all="ignore"):
                    self._refuse_zero(
                        values,
                        np.log(abs(values)),
                        "the argument of a root, a reciprocal or a logarithm is zero",
                    )

    def _refuse_zero(self, values: Array, logarithms: Array, event: str) -> None:
        """A zero shows as a change of direction or as a dip. The points run from right to left."""
        around = np.minimum(logarithms[: -2 * _NEIGHBOURS], logarithms[2 * _NEIGHBOURS :])
        dips = np.flatnonzero(logarithms[_NEIGHBOURS:-_NEIGHBOURS] < around + log(_DIP)) + _NEIGHBOURS
        flawed = [*np.flatnonzero((values[1:] * values[:-1].conj()).real <= 0), *dips]
        if self._goes_on:
            # No point lies at the end, where the next piece starts.
            end = series_at(self._system.nodes.from_values @ values, 1.0)
            flawed += [0] * bool(abs(end) < _DIP**2 * abs(values[_NEIGHBOURS]))
        if flawed:
            place = place_text(self._form.equation, float(self._places[max(flawed) + 1]), 2)
            raise Unsupported(
                f"Soon after {place}, {event}, or nearly so. There the solution may end, or others may branch off; "
                "shorten the interval."
            )

    def growth_bits(self) -> float:
        """log2 of exp(∫ Re p dt), for the fastest-growing mode at each t."""
        orders, size = [order for _, _, order in self._entries], len(self._form.leaves)
        if not any(orders):
            return 0.0
        step = common_step(orders)
        if max(orders) / step * size > _LARGEST_COMPANION:
            # The orders are rounded, which moves the rates a little.
            step = max(orders) / max(1, _LARGEST_COMPANION // size)
        chosen = np.unique(np.linspace(0, len(self._places) - 1, _PLACES).astype(int))[::-1]
        matrices = self._coefficients(step)
        # On a fine lattice the first points are so near the left end that powers of t overflow there.
        chosen = chosen[np.isfinite(matrices[chosen]).all(axis=(1, 2, 3))]
        times = self._places[chosen] * self._system.doubles.length
        rates = np.array([_rate(m, float(step), time) for m, time in zip(matrices[chosen], times)])
        return float(np.diff(times) @ np.maximum(rates[1:], rates[:-1])) / log(2)


def _rate(matrices: Array, step: float, time: float) -> float:
    """The largest real part of a fast p at which the sum of matrices[k] p**(-k step) is singular."""
    try:
        top = -np.linalg.solve(matrices[0], np.concatenate(list(matrices[1:]), axis=1))
        companion = np.eye(top.shape[1], k=-len(top), dtype=complex)
        companion[: len(top)] = top
        roots = np.linalg.eigvals(companion)
    except np.linalg.LinAlgError:
        # Doubles cannot tell the rate, so it may be any.
        return _ANY_RATE
    with np.errstate(all="ignore"):
        modes = roots[abs(np.angle(roots)) < step * pi / 2] ** (1 / step)
    return float(np.nan_to_num(modes[abs(modes) * time > _FAST].real, posinf=_ANY_RATE).max(initial=0.0))
