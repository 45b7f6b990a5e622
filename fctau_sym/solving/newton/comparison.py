"""Establishes a blow-up by comparison: past the path's end, lower bounds on the integrals feed each other.

A steep solution may still level off, as that of y' = y**2 - y**3 does. So each integral is written as its
bound plus an unknown excess ξ >= 0, and an integrand counts as bounded below only if every power of ξ in it
has the right sign. The bounds must then pass 2**(2**24), on cells whose lengths sum to less than the interval.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import reduce
from itertools import count

import numpy as np
import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import approximately, evaluate, precision
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.systems.form import (
    CallStep,
    DataStep,
    FormStep,
    LeafStep,
    LinearStep,
    PowerStep,
    ProductStep,
    SumStep,
)
from fctau_sym.proof.discs import TINY
from fctau_sym.solving.newton.continuation import Path
from fctau_sym.solving.newton.quadrature import Array, series_at

_Polynomial = dict[tuple[int, ...], arb]
"""In the excesses, by their numbers; a negative number stands for an unknown z."""

_CELLS = 120
# The cells reach this many times as far as the singular point seems to be.
_REACH = 12
# What is taken from the path and from the data, which are in doubles, is doubted by this share.
_DOUBT = 1e-4
# And by these shares of their largest values, since a series has the same error where it is small.
_DATA_NOISE, _PATH_NOISE = 1e-12, 1e-7
_LARGE, _HUGE = arb(2) ** 2**20, arb(2) ** 2**24
_INSTANT = arb(2) ** -1000
_LAST_STAGES = 200
_MOST_TERMS = 400
_HIGHEST_EXPANDED_POWER = 8
_BOUNDED = {sp.sin: 1, sp.cos: 1, sp.erf: 1, sp.erfc: 2, sp.atan: 2}


class _Unbounded(ArithmeticError):
    """A step has no one-sided bound."""


def grows_without_bound(path: Path, index: int, singular: float) -> bool:
    """Whether this unknown does. `singular` is the share of the length near which it seems to blow up."""
    assert path.last is not None
    form = path.last.system.form
    if not form.is_real or any(x.shape or x.ratio_logs for x in form.summands):
        return False
    with precision(64):
        return _Comparison(path, index, singular).succeeds()


def _hull(values: Array, noise: float) -> arb:
    """Below the `noise`, and where doubles underflow, the sign is not known."""
    low, high = float(values.min()), float(values.max())
    return arb((low + high) / 2, (high - low) / 2 + _DOUBT * max(-low, high) + noise + TINY)


def _total(parts: Iterable[_Polynomial]) -> _Polynomial:
    total: _Polynomial = {}
    for key, value in (item for part in parts for item in part.items()):
        total[key] = total.get(key, 0) + value
    return total


def _times(a: _Polynomial, b: _Polynomial) -> _Polynomial:
    if len(a) * len(b) > _MOST_TERMS:
        raise _Unbounded
    return _total({tuple(sorted(i + j)): x * y} for i, x in a.items() for j, y in b.items())


def _least(polynomial: _Polynomial, sign: int = 1) -> arb:
    """A lower bound on sign * polynomial."""
    if any(key and (key[0] < 0 or not sign * value >= 0) for key, value in polynomial.items()):
        raise _Unbounded
    return (sign * polynomial.get((), arb(0))).lower()


class _Comparison:
    """Times are shares of the length. Here a step's value is with its power of t."""

    def __init__(self, path: Path, index: int, singular: float) -> None:
        assert path.last is not None
        self._watched = path.last.system.form.leaves[index]
        self._system, self._share = path.last.system, path.share
        self._form, self._doubles = self._system.form, self._system.doubles
        self._series = {
            step: self._system.nodes.from_values @ values for step, values in path.last.values.items()
        }
        self._start = path.share ** float(1 / self._form.alpha)
        self._width = min(_REACH * (singular - self._start), (1 - self._start) * 0.999) / _CELLS
        self._times = self._start + self._width * np.arange(_CELLS + 1)
        self._fixed: dict[FormStep, _Polynomial] = {}
        self._history: dict[FormStep, Array] = {}
        self._kernels: dict[FormStep, list[tuple[arb, arb]]] = {}
        for step in self._form.steps:
            if isinstance(step, DataStep):
                series, weights = self._doubles.data[step], self._times ** float(step.power)
                values = series_at(series, self._times ** float(self._form.alpha))
                noise = (_DATA_NOISE * abs(series).sum() + self._doubles.errors[step]) * weights.max()
                self._fixed[step] = {(): _hull(values * weights, noise)}
            elif isinstance(step, LinearStep):
                self._prepare(step)

    def _past(self, step: FormStep, times: Array) -> Array:
        return series_at(self._series[step], times ** float(self._form.alpha) / self._share) * times ** float(
            step.power
        )

    def _smooth_part(self, x: Summand, time: float, earlier: Array) -> Array:
        """The kernel without its power of t - s."""
        a, b, c = map(float, x.data.powers)
        factor = self._doubles.number(x.data.coefficient) * self._doubles.length ** float(x.shift)
        values = factor * time**a * earlier**b
        if x.m != 1:
            m = float(x.m or 1)
            values = values * ((time**m - (earlier * (1 - 1e-9)) ** m) / (time - earlier * (1 - 1e-9))) ** c
        if x.data.analytic:
            values = values * self._doubles.kernels[x.data.analytic](np.array([time]), earlier / time)[0]
        return values

    def _prepare(self, step: LinearStep) -> None:
        (part,), first = step.parts, step.summands[0]
        if first.m is None:
            earlier = self._times * approximately(first.delay).real
            if earlier[-1] <= self._start:
                noise = _PATH_NOISE * abs(self._series[part]).sum() * (earlier ** float(part.power)).max()
                self._fixed[step] = {(): _hull(self._past(part, earlier), noise)}
            return
        # Gauss rules on pieces that shrink towards both ends.
        nodes, weights = np.polynomial.legendre.leggauss(12)
        halves = self._start * 0.5 ** np.arange(45, 0, -1)
        ends = np.concatenate([[0], halves, self._start - halves[-2::-1]])
        earlier = (ends[:-1, None] + np.diff(ends)[:, None] * (nodes + 1) / 2).ravel()
        masses = (np.diff(ends)[:, None] * weights / 2).ravel() * self._past(part, earlier)
        self._history[step] = np.array(
            [
                sum(
                    masses
                    @ (self._smooth_part(x, time, earlier) * (time - earlier) ** float(x.data.powers[2]))
                    for x in step.summands
                )
                for time in self._times
            ]
        )
        box = [(time, np.linspace(self._start, time, 5)) for time in self._times[:: _CELLS // 6]]
        self._kernels[step] = []
        for x in step.summands:
            values = np.array([self._smooth_part(x, *pair) for pair in box])
            self._kernels[step].append((_hull(values, self._noise(x)), x.action.gamma.ball))

    def _noise(self, x: Summand) -> float:
        """Of a kernel's smooth part, from its largest values anywhere."""
        if not x.data.analytic:
            return 0.0
        shares = np.linspace(1e-3, 1 - 1e-3, 9)
        return _DATA_NOISE * max(abs(self._smooth_part(x, time, time * shares)).max() for time in shares)

    def succeeds(self) -> bool:
        signs = {step: 1 if history[0] > 0 else -1 for step, history in self._history.items()}
        while signs:
            try:
                return self._march(signs)
            except _Unbounded as failure:
                del signs[failure.args[0]]
        return False

    def _march(self, signs: dict[FormStep, int]) -> bool:
        """Each bound leaves out the present cell, whose share is positive."""
        width = arb(self._width)
        gammas = {gamma.str(): gamma for step in signs for _, gamma in self._kernels[step]}
        masses = {}
        for name, gamma in gammas.items():
            powers = [arb(0), *((width * k) ** gamma / gamma for k in range(1, _CELLS + 2))]
            masses[name] = [(b - a).min(c - b) for a, b, c in zip(powers, powers[1:], powers[2:])]
        gains: dict[tuple[FormStep, str], list[arb]] = {}
        for cell in range(_CELLS):
            bounds = {}
            for step, sign in signs.items():
                known = float((sign * self._history[step][cell : cell + 2]).min())
                bounds[step] = arb(known - abs(known) * _DOUBT)
            for (step, name), earlier in gains.items():
                bounds[step] += sum(gain * mass for gain, mass in zip(reversed(earlier), masses[name]))
            rates = self._rates(signs, {step: bound.min(_LARGE).lower() for step, bound in bounds.items()})
            if any(bound > _LARGE for bound in bounds.values()):
                return self._explodes(
                    signs, {step: bound.min(_LARGE).lower() for step, bound in bounds.items()}
                )
            for step in signs:
                totals: dict[str, arb] = {}
                for rate, (_, gamma) in zip(rates[step], self._kernels[step]):
                    totals[gamma.str()] = totals.get(gamma.str(), 0) + rate
                for name, total in totals.items():
                    gains.setdefault((step, name), []).append(total)
        return False

    def _explodes(self, signs: dict[FormStep, int], bounds: dict[FormStep, arb]) -> bool:
        """Within the present cell, each stage takes an instant. A kernel of order gamma gains instant**gamma."""
        for _ in range(_LAST_STAGES):
            rates = self._rates(signs, bounds)
            for step in signs:
                pairs = zip(rates[step], self._kernels[step])
                gain = sum(rate * (_INSTANT * self._width) ** gamma / gamma for rate, (_, gamma) in pairs)
                known = min(0.0, float((signs[step] * self._history[step]).min()) * 2)
                bounds[step] = bounds[step].max(gain + known).lower()
            if any(bound > _HUGE for bound in bounds.values()):
                return self._is_watched_large()
        return False

    def _is_watched_large(self) -> bool:
        """The place was read from that unknown, so the growth of another does not confirm it."""
        for sign in (1, -1):
            with suppress(_Unbounded, KeyError):
                if _least(self._values[self._watched], sign) > 1 / _INSTANT:
                    return True
        return False

    def _rates(self, signs: dict[FormStep, int], bounds: dict[FormStep, arb]) -> dict[FormStep, list[arb]]:
        """For each summand of each integral, a positive lower bound on sign * kernel * integrand."""
        self._numbers = count()
        self._values = dict(self._fixed)
        for step, sign in signs.items():
            self._values[step] = {(): sign * bounds[step], (next(self._numbers),): arb(sign)}
        self._solve_for_unknowns()
        rates = {}
        for step, sign in signs.items():
            try:
                integrand = self._value(step.parts[0], self._values)
                rates[step] = [
                    _least(_times({(): kernel}, integrand), sign) for kernel, _ in self._kernels[step]
                ]
            except _Unbounded:
                raise _Unbounded(step) from None
            if not all(rate > 0 for rate in rates[step]):
                raise _Unbounded(step)
        return rates

    def _solve_for_unknowns(self) -> None:
        """From each equation that is a z + (what is bounded already) = 0."""
        for _ in self._form.leaves:
            unsolved = [leaf for leaf in self._form.leaves if leaf not in self._values]
            for residual in self._form.residuals if unsolved else ():
                formal: dict[FormStep, _Polynomial] = {
                    leaf: {(-1 - leaf.index,): arb(1)} for leaf in unsolved
                }
                try:
                    polynomial = dict(self._value(residual, formal | self._values))
                except _Unbounded:
                    continue
                keys = [key for key in polynomial if key and key[0] < 0]
                if len(keys) == 1 and len(keys[0]) == 1 and abs(factor := polynomial.pop(keys[0])) > 0:
                    self._values[self._form.leaves[-1 - keys[0][0]]] = _times(polynomial, {(): -1 / factor})

    def _value(self, step: FormStep, values: dict[FormStep, _Polynomial]) -> _Polynomial:
        if step not in values:
            if isinstance(step, LeafStep) or not isinstance(
                step, (SumStep, ProductStep, PowerStep, CallStep)
            ):
                raise _Unbounded
            parts = [self._value(part, values) for part in step.parts]
            if isinstance(step, (PowerStep, CallStep)):
                values[step] = self._function(step, parts[0])
            else:
                values[step] = _total(parts) if isinstance(step, SumStep) else reduce(_times, parts)
        return values[step]

    def _function(self, step: PowerStep | CallStep, inner: _Polynomial) -> _Polynomial:
        if isinstance(step, PowerStep) and step.is_natural and step.exponent <= _HIGHEST_EXPANDED_POWER:
            return reduce(_times, [inner] * int(step.exponent))
        if isinstance(step, CallStep) and step.function in _BOUNDED:
            return {(): arb(0, _BOUNDED[step.function])}
        sign = (
            1 if inner.get((), arb(0)) > 0 or any(key and value > 0 for key, value in inner.items()) else -1
        )
        least, excess = _least(inner, sign), (next(self._numbers),)
        if isinstance(step, PowerStep):
            if not least > 0 or (sign < 0 and not step.exponent.is_Integer):
                raise _Unbounded
            edge, side = least ** evaluate(step.exponent), sign ** int(step.exponent) if sign < 0 else 1
            return (
                {(): side * edge.lower(), excess: arb(side)}
                if step.exponent > 0
                else {(): side * edge.union(arb(0))}
            )
        growing = least.min(arb(2**25)).exp().lower()
        if step.function is sp.exp:
            return {(): growing, excess: arb(1)} if sign > 0 else {(): (1 / growing).union(arb(0))}
        if step.function in (sp.sinh, sp.cosh) and least > 0:
            side = sign if step.function is sp.sinh else 1
            return {(): side * ((growing - 1) / 2).lower(), excess: arb(side)}
        if step.function is sp.log and sign > 0 and least > 0:
            return {(): least.log().lower(), excess: arb(1)}
        raise _Unbounded
