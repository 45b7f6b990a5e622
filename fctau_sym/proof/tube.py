"""From the residual of a system to a proved bound on the error. docs/error-bounds.md has the argument.

Within a tube around the Tau-solution, the change of each residual is A(t) e(t) plus terms in the past of e.
Bounds on both, cell by cell, give a positive operator; a function that it keeps below itself bounds the error.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import mul

import numpy as np
import sympy as sp
from flint import acb, arb

from fctau_sym.arithmetic.balls import evaluate, largest, precision
from fctau_sym.functions.catalogue import called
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
from fctau_sym.proof import cells
from fctau_sym.proof.bound import Bound, proved
from fctau_sym.proof.composition import FLOAT_SLACK, function_of
from fctau_sym.proof.discs import TINY, Array, Discs, Mesh
from fctau_sym.proof.majorant import NoProof

# The majorant is iterated with this factor, so that it ends strictly above its own image.
_INFLATION = 1.01
# Far above the rounding of sums and products of positive doubles.
_SAFETY = 1 + 1e-8
_MOST_ITERATIONS = 3000
_TOO_FAST = "the majorant grows so fast on this interval that a proof would cost far more than the answer"
_Z = sp.Dummy("z")

_Slopes = dict[FormStep, Discs]
"""The derivatives of a step by its *sources*: the unknowns, and the steps that look into the past."""


@dataclass(frozen=True)
class Tube:
    """For polynomials z near those it was made for, within a quarter of `radius`, and residuals of at most r:

    the true z is within r * `gain` of them if that is below half the radius, and an output within r * `gains`.
    """

    radius: float
    gain: float
    gains: Mapping[tuple[int, int], float]

    def bounds(
        self, form: Form, models: Mapping[FormStep, Model], moved: arb
    ) -> dict[tuple[int, int], Bound] | None:
        """On the error of each output's series. z has `moved` that far; None if the solution may leave the tube."""
        residual = largest(models[step].size for step in form.residuals)
        if not (form.is_linear or (residual * self.gain < self.radius / 2 and moved < self.radius / 4)):
            return None
        return {key: proved(residual * self.gains[key] + models[x].error) for key, x in form.outputs.items()}


def tube_around(
    form: Form, models: Mapping[FormStep, Model], radius: float, count: int, most_gain: float
) -> Tube:
    """With `count` cells. Raises `NoProof` where the argument fails, or the gain would exceed `most_gain`."""
    if any(weight != step.power for weight, step in zip(form.weights, form.residuals)):
        raise NoProof("singular terms of the equations cancel each other")
    with precision(53), np.errstate(all="ignore"):
        majorant = _Majorant(form, models, radius, Mesh(count, form.alpha))
        error = majorant.supersolution(most_gain)
        changes = majorant.changes(error)
        gains = {key: float(majorant.change(x, changes).max() * _SAFETY) for key, x in form.outputs.items()}
    return Tube(radius, float(error.max()), gains)


@lru_cache(maxsize=64)
def _derivative(function: type, parameters: tuple[sp.Basic, ...]) -> sp.Expr:
    return called(function, parameters, _Z).diff(_Z)


def slope_at(step: PowerStep | CallStep, z: acb) -> acb:
    """The derivative of the step's function, for z in its domain."""
    if isinstance(step, CallStep):
        return acb(evaluate(_derivative(step.function, step.parameters), {_Z: z}))
    if step.exponent.is_Integer:
        count = int(step.exponent)
        return count * (z ** (count - 1) if count > 0 else (1 / z) ** (1 - count))
    exponent = evaluate(step.exponent)
    return exponent * z ** acb(exponent - 1)


class _Majorant:
    def __init__(self, form: Form, models: Mapping[FormStep, Model], radius: float, mesh: Mesh) -> None:
        self._form, self._models, self._mesh = form, models, mesh
        self._slopes: dict[FormStep, _Slopes] = {}
        self._sizes: dict[FormStep, list[tuple[FormStep, Array]]] = {}
        # For each step that looks into the past, a matrix for each of its parts.
        self._matrices: dict[FormStep, list[Array]] = {}
        self._ranges: dict[FormStep, Discs] = {}
        # How far each source may be from its model, within the tube.
        self._play: dict[FormStep, Array] = {leaf: np.full(mesh.count, radius) for leaf in form.leaves}
        for step in form.steps:
            self._slopes[step] = self._slopes_of(step)
            self._sizes[step] = [(source, slope.size) for source, slope in self._slopes[step].items()]
            if step in self._matrices and not form.is_linear:
                self._play[step] = self._from_past(step, self._play)
        self._inverse, self._defect = self._local_part()

    def _range(self, step: FormStep) -> Discs:
        if step not in self._ranges:
            values = self._mesh.values(self._models[step])
            # In a linear form, the range of what can change only multiplies the change of data, which is 0.
            can_move = self._slopes[step] and not self._form.is_linear
            self._ranges[step] = values.widened(self.change(step, self._play)) if can_move else values
        return self._ranges[step]

    def _slopes_of(self, step: FormStep) -> _Slopes:
        if not isinstance(step, LeafStep) and not any(self._slopes[part] for part in step.parts):
            return {}
        if isinstance(step, LinearStep):
            is_delay = step.summands[0].m is None
            matrix = (
                cells.delay_matrix(step, self._mesh)
                if is_delay
                else cells.integral_matrix(self._form, step, self._mesh)
            )
            self._matrices[step] = [matrix]
        elif isinstance(step, ConvolutionStep):
            others = (
                np.maximum.accumulate(self._range(x).size * np.ones(self._mesh.count))
                for x in step.parts[::-1]
            )
            self._matrices[step] = [
                size[:, None] * cells.convolution_matrix(self._form, step, self._mesh, side)
                for side, size in enumerate(others)
            ]
        if isinstance(step, (LeafStep, LinearStep, ConvolutionStep)):
            return {step: Discs(1.0, 0.0)}
        slopes: _Slopes = {}
        for k, part in enumerate(step.parts):
            factor = self._factor(step, k) if self._slopes[part] else None
            for source, slope in self._slopes[part].items():
                assert factor is not None
                slopes[source] = slopes[source] + factor * slope if source in slopes else factor * slope
        return slopes

    def _factor(self, step: FormStep, k: int) -> Discs:
        """The derivative of a step by its k-th part."""
        if isinstance(step, SumStep):
            return self._mesh.power(step.parts[k].power - step.power)
        if isinstance(step, ProductStep):
            return reduce(mul, (self._range(part) for j, part in enumerate(step.parts) if j != k))
        assert isinstance(step, (PowerStep, CallStep))
        inner = self._range(step.parts[0])
        if isinstance(step, PowerStep) and step.exponent in (2, 3, 4):
            return reduce(mul, [inner] * (int(step.exponent) - 1), Discs(float(step.exponent), 0.0))
        lift = self._mesh.power(step.parts[0].power) if isinstance(step, CallStep) else Discs(1.0, 0.0)
        function = function_of(step)

        def slope(z: acb) -> acb:
            return slope_at(step, z) if function(z).is_finite() else acb("nan")

        slopes = (inner * lift).mapped(slope, self._form.is_real)
        if not np.isfinite(slopes.radii).all():
            raise NoProof("a function of the solution comes too near a singular point")
        return slopes * lift

    def change(self, step: FormStep, changes: Mapping[FormStep, Array]) -> Array:
        """A bound on the step's change, from bounds on those of its sources."""
        return sum((size * changes[source] for source, size in self._sizes[step]), np.zeros(self._mesh.count))

    def _from_past(self, step: FormStep, changes: Mapping[FormStep, Array]) -> Array:
        bounds = (cells.spread(self.change(part, changes)) for part in step.parts)
        return sum(matrix @ bound for matrix, bound in zip(self._matrices[step], bounds)) * _SAFETY + TINY

    def changes(self, error: Array) -> dict[FormStep, Array]:
        """For all sources, where column j of `error` bounds the change of z_j."""
        changes: dict[FormStep, Array] = {leaf: error[:, leaf.index] for leaf in self._form.leaves}
        for step in self._matrices:
            changes[step] = self._from_past(step, changes)
        return changes

    def _local_part(self) -> tuple[Array, Array]:
        """|C| and a bound on |1 - C A| for each cell, where C is about the inverse of A."""
        form = self._form
        shape = (self._mesh.count, len(form.leaves), len(form.leaves))
        centres, radii = np.zeros(shape, complex), np.zeros(shape)
        for i, residual in enumerate(form.residuals):
            for source, slope in self._slopes[residual].items():
                if isinstance(source, LeafStep):
                    centres[:, i, source.index], radii[:, i, source.index] = slope.centres, slope.radii
        if not (centres.any(axis=(0, 1)).all() and centres.any(axis=(0, 2)).all()):
            raise NoProof("an equation of the first kind has no second-kind form here")
        try:
            inverse = np.linalg.inv(centres)
        except np.linalg.LinAlgError:
            raise NoProof("the leading matrix comes too near a singular one") from None
        defect = abs(np.eye(shape[1]) - inverse @ centres) + abs(inverse) @ (
            radii + abs(centres) * FLOAT_SLACK
        )
        return abs(inverse), defect + FLOAT_SLACK * np.eye(shape[1])

    def _image(self, error: Array) -> Array:
        changes = self.changes(error) | dict.fromkeys(self._form.leaves, 0.0)
        past = np.stack([self.change(residual, changes) for residual in self._form.residuals], axis=1)
        return (self._inverse @ past[:, :, None] + self._defect @ error[:, :, None])[:, :, 0]

    def supersolution(self, most_gain: float) -> Array:
        """U >= |C| 1 + (the image of U), strictly."""
        forcing = self._inverse.sum(axis=2) * _SAFETY
        error = 2 * forcing
        for _ in range(_MOST_ITERATIONS):
            image = self._image(error)
            if (image * _SAFETY + forcing < error).all():
                return error
            error = 2 * forcing + _INFLATION * image
            if not error.max() < most_gain:
                break
        raise NoProof(_TOO_FAST)
