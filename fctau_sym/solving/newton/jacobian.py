"""The Tau system in doubles, and its Jacobian: the linear equation of each Newton step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import mul

import numpy as np
from flint import acb

from fctau_sym.arithmetic.balls import approximately, precision
from fctau_sym.functions.analytic import Analytic
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.systems.form import (
    CallStep,
    ConvolutionStep,
    Form,
    FormStep,
    LeafStep,
    LinearStep,
    PowerStep,
    ProductStep,
    SumStep,
)
from fctau_sym.proof.composition import function_of
from fctau_sym.proof.tube import slope_at
from fctau_sym.solving.newton import quadrature
from fctau_sym.solving.newton.quadrature import Array, SampledKernel, series_at
from fctau_sym.solving.newton.spaces import leaf_values, tests_on_values
from fctau_sym.tau.spaces import Spaces

# Products of two series need this many points for each coefficient, and a few more.
_POINTS_PER_COEFFICIENT = 1.4
_SPARE_POINTS = 8
# Functions of a short polynomial are long, so even a low degree has this many points.
_LEAST_POINTS_OF_DEGREE = 96
_BLURRED = 1e-6

_Slopes = dict[int, Array]
"""By unknown, the derivatives of a step's values by that unknown's Chebyshev coefficients."""


def as_doubles(coefficients: Sequence[object], is_real: bool) -> Array:
    series = np.array(list(map(complex, coefficients)) or [0j])  # type: ignore[arg-type]
    return series.real if is_real else series


class Doubles:
    """A system's data in doubles."""

    def __init__(self, form: Form, data: Mapping[FormStep, Model]) -> None:
        self.form, self.length = form, approximately(form.length).real
        self.data = {step: as_doubles(model.coefficients, form.is_real) for step, model in data.items()}
        self.errors = {step: float(model.error.upper()) for step, model in data.items()}
        summands = (x for step in form.steps if isinstance(step, LinearStep) for x in step.summands)
        analytics = dict.fromkeys(x.data.analytic for x in summands if x.data.analytic)
        self.kernels: dict[Analytic, SampledKernel] = {
            analytic: SampledKernel(analytic, form.length, form.is_real) for analytic in analytics
        }

    def number(self, value: object) -> complex:
        number = approximately(value)
        return number.real if self.form.is_real else number


@dataclass(frozen=True)
class Linearisation:
    """The test functionals of the residuals, and their Jacobian.

    `values` are those of each step, and `factors` its derivatives by its parts.
    """

    system: TauSystem
    residual: Array
    jacobian: Array
    values: dict[FormStep, Array]
    factors: dict[FormStep, list[Array]]

    @cached_property
    def _scales(self) -> list[np.floating]:
        """The largest entry of the Jacobian in each equation."""
        return [rows.max() for rows in np.split(abs(self.jacobian), np.cumsum(self.system.rows)[:-1])]

    @cached_property
    def floor(self) -> float:
        """A size of z below which the terms that cancel in it, as near an equilibrium, blur its digits."""
        return max(self.floors)

    @cached_property
    def floors(self) -> list[float]:
        """That of each equation."""
        sizes: dict[FormStep, Array] = {}
        for step in self.system.form.steps:
            sizes[step] = abs(self.values[step])
            if isinstance(step, (SumStep, ProductStep, PowerStep, CallStep)):
                sizes[step] += sum(
                    abs(factor) * sizes[x] for factor, x in zip(self.factors[step], step.parts)
                )
        with np.errstate(all="ignore"):
            floors = [sizes[x].max() / scale for x, scale in zip(self.system.form.residuals, self._scales)]
        return [float(floor) * _BLURRED if np.isfinite(floor) else 0.0 for floor in floors]

    def rounding(self) -> float:
        """About how far the rounding of the terms moves the root z. Raises `LinAlgError`."""
        scales = np.repeat(self._scales, self.system.rows)
        gain = np.linalg.norm(np.linalg.inv(self.jacobian / scales[:, None]), 1)
        return float(gain * np.finfo(float).eps * self.floor / _BLURRED)


class TauSystem:
    """For polynomials with `counts` coefficients, on the part [0, share] of the interval in x = (t/length)**alpha.

    Values are those of the steps over (t/length)**power, for the whole length. The `spaces` of a given degree take the
    place of Legendre's Tau method on the form's lattice.
    """

    def __init__(
        self, doubles: Doubles, counts: Sequence[int], share: float = 1.0, spaces: Spaces | None = None
    ) -> None:
        self.doubles, self.form, self.counts, self.share = doubles, doubles.form, list(counts), share
        self.spaces = spaces or Spaces.of_counts(self.form, counts)
        points = int(max(spaces.sizes if spaces else counts) * _POINTS_PER_COEFFICIENT) + _SPARE_POINTS
        self.nodes = quadrature.grid(max(points, _LEAST_POINTS_OF_DEGREE if spaces else 0))
        self.x = self.nodes.points * share
        self._data = {step: series_at(series, self.x) for step, series in doubles.data.items()}
        self._matrices = {
            step: self._matrix(step) for step in self.form.steps if isinstance(step, LinearStep)
        }
        self.rows = [counts[j] for j in self.form.partners]
        self.leaves = leaf_values(self.spaces, self.nodes)
        self.tests = tests_on_values(self.spaces, self.nodes)

    def _matrix(self, step: LinearStep) -> Array:
        form, doubles, (part,) = self.form, self.doubles, step.parts
        total, alpha = 0.0, form.alpha
        for x in step.summands:
            action, analytic = x.action, x.data.analytic
            if x.m is None:
                share = approximately(x.delay).real
                return quadrature.averaging(
                    self.nodes, np.array([share ** float(alpha)]), np.array([share ** float(part.power)])
                )
            rule = (self.nodes.count, alpha, part.power, action)
            if analytic is None:
                matrix = quadrature.plain_integral(*rule)
            else:
                shares, weights = quadrature.action_rule(*rule, analytic.root)
                kernel = doubles.kernels[analytic](self.x ** float(1 / alpha), shares)
                matrix = quadrature.averaging(self.nodes, shares ** float(alpha), kernel * weights)
            factor = doubles.number(x.data.coefficient) * doubles.length ** float(x.shift)
            total = total + (factor * self.x ** form.lift(step.power, part.power + x.shift))[:, None] * matrix
        return total

    def raised(self, extra: int) -> TauSystem:
        """With so many more coefficients for each unknown."""
        return TauSystem(self.doubles, [count + extra for count in self.counts], self.share)

    def padded(self, z: Sequence[Array]) -> list[Array]:
        """The series cut or filled to this system's size."""
        return [np.concatenate([c[:n], np.zeros(max(0, n - len(c)))]) for c, n in zip(z, self.counts)]

    def split(self, vector: Array) -> list[Array]:
        return np.split(vector, np.cumsum(self.counts)[:-1])

    def linearised(self, z: Sequence[Array]) -> Linearisation:
        form, values = self.form, dict(self._data)
        factors: dict[FormStep, list[Array]] = {}
        slopes: dict[FormStep, _Slopes] = {step: {} for step in values}
        with precision(64), np.errstate(all="ignore"):
            for step in form.steps:
                if isinstance(step, LeafStep):
                    basis = self.leaves[step.index]
                    values[step], slopes[step] = basis @ z[step.index], {step.index: basis}
                elif step not in values:
                    values[step], factors[step] = self._step(step, [values[part] for part in step.parts])
                    slopes[step] = _chained(factors[step], [slopes[part] for part in step.parts])
            residual, blocks = [], []
            for step, weight, count, tests in zip(form.residuals, form.weights, self.rows, self.tests):
                projection = tests / self.x ** form.lift(step.power, weight)
                residual.append(projection @ values[step])
                blocks.append(
                    [
                        projection @ slopes[step][j] if j in slopes[step] else np.zeros((count, size))
                        for j, size in enumerate(self.counts)
                    ]
                )
        jacobian = np.concatenate([np.concatenate(row, axis=1) for row in blocks])
        return Linearisation(self, np.concatenate(residual), jacobian, values, factors)

    def _step(self, step: FormStep, parts: list[Array]) -> tuple[Array, list[Array]]:
        """The values, and the derivative by each part: a matrix, or the diagonal of one."""
        if isinstance(step, SumStep):
            lifts = [self.x ** self.form.lift(step.power, part.power) for part in step.parts]
            return sum(map(mul, lifts, parts)), lifts
        if isinstance(step, ProductStep):
            return reduce(mul, parts), [reduce(mul, parts[:k] + parts[k + 1 :]) for k in range(len(parts))]
        if isinstance(step, LinearStep):
            return self._matrices[step] @ parts[0], [self._matrices[step]]
        if isinstance(step, ConvolutionStep):
            return self._convolution(step, parts)
        assert isinstance(step, (PowerStep, CallStep))
        if isinstance(step, PowerStep) and step.exponent.is_Integer:
            count = int(step.exponent)
            return parts[0] ** count, [count * parts[0] ** (count - 1)]
        lift = (
            self.x ** self.form.lift(step.power, step.parts[0].power) if isinstance(step, CallStep) else 1.0
        )
        function, points = function_of(step), list(map(acb, (parts[0] * lift).tolist()))
        values = as_doubles([function(z).mid() for z in points], self.form.is_real)
        return values, [as_doubles([slope_at(step, z).mid() for z in points], self.form.is_real) * lift]

    def _convolution(self, step: ConvolutionStep, parts: list[Array]) -> tuple[Array, list[Array]]:
        alpha, nodes = self.form.alpha, self.nodes
        *shares, weights = quadrature.convolution_rule(nodes.count, alpha, *(x.power + 1 for x in step.parts))
        shares = [share ** float(alpha) for share in shares]
        matrices = []
        for own, other in ((0, 1), (1, 0)):
            kernel = series_at(nodes.from_values @ parts[other], np.outer(nodes.points, shares[other]))
            matrices.append(quadrature.averaging(nodes, shares[own], kernel * weights * self.doubles.length))
        return matrices[0] @ parts[0], matrices


def _chained(factors: Sequence[Array], parts: Sequence[_Slopes]) -> _Slopes:
    slopes: _Slopes = {}
    for factor, part in zip(factors, parts):
        for index, slope in part.items():
            term = factor[:, None] * slope if factor.ndim == 1 else factor @ slope
            slopes[index] = slopes[index] + term if index in slopes else term
    return slopes
