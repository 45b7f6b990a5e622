"""Solves one Tau system to any precision: the residual is worked out over balls, and one Jacobian serves all steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from fctau_sym.arithmetic import balls
from fctau_sym.arithmetic.balls import Ball, largest, precision, size_in_bits
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, Model, from_powers, to_powers
from fctau_sym.operators.systems.form import FormStep
from fctau_sym.proof.composition import NotAnalytic
from fctau_sym.proof.models import Modeller
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.continuation import size_of
from fctau_sym.solving.newton.jacobian import Linearisation, as_doubles
from fctau_sym.solving.newton.spaces import leaf_model, tests_on_powers

# Corrections end this far above the working precision.
NOISE_BITS = 12
# A step must gain this many bits, or the Jacobian is not good enough.
_LEAST_GAIN_BITS = 2
# For a request for digits, the Tau conditions need only hold this much better than the residual is small.
_TAU_MARGIN_BITS = 10


class NoConvergence(ArithmeticError):
    """The corrections do not fall."""


@dataclass(frozen=True)
class Root:
    """`residual` is the largest, over its weight, and `defect` what is left of the Tau conditions.

    A residual grows by about 2**`inverse_bits` into an error.
    """

    z: list[Model]
    models: dict[FormStep, Model]
    residual: arb
    defect: arb
    inverse_bits: float


class Corrector:
    """With `is_exact`, the test functionals of the residual are made to vanish to the working precision."""

    def __init__(
        self, modeller: Modeller, linearisation: Linearisation, budget: Budget, is_exact: bool
    ) -> None:
        self._modeller, self._linearisation, self._budget, self._is_exact = (
            modeller,
            linearisation,
            budget,
            is_exact,
        )
        self._system, self._form = linearisation.system, modeller.form
        # By their number of rows.
        self._tests: dict[int, arb_mat] = {}
        self._inverse_bits = 0.0

    def root(self, guess: Sequence[Model], in_balls: bool) -> Root:
        """With `in_balls` the Jacobian has the working precision too, for equations that amplify beyond doubles."""
        counts = self._system.counts
        with precision(self._modeller.bits):
            z = [
                Model([*m.coefficients[:n], *[arb(0)] * (n - len(m.coefficients))])
                for m, n in zip(guess, counts)
            ]
            try:
                solve = self._ball_solver(z) if in_balls else self._double_solver()
                return self._iterated(z, solve, self._is_exact or in_balls)
            except (NotAnalytic, ZeroDivisionError, np.linalg.LinAlgError):
                raise NoConvergence from None

    def _iterated(self, z: list[Model], solve: Callable[[list[Ball]], list[Ball]], is_exact: bool) -> Root:
        before = inf
        while True:
            models, residuals = self._residuals(z)
            size = largest(residual.series_size for residual in residuals)
            projected = self._projected(residuals) if is_exact else self._roughly_projected(residuals, size)
            left = largest(map(abs, projected))
            terms = largest(models[x].size for step in self._form.residuals for x in (step, *step.parts))
            noise = max(
                size_in_bits(terms) + NOISE_BITS - self._modeller.bits,
                -inf if self._is_exact else size_in_bits(size) - _TAU_MARGIN_BITS,
                *(size_in_bits(residual.error) for residual in residuals if not self._is_exact),
            )
            defect = (
                left
                + largest(residual.error for residual in residuals)
                + terms * arb(2) ** -self._modeller.bits
            )
            root = Root(
                z, models, largest(residual.size for residual in residuals), defect, self._inverse_bits
            )
            if size_in_bits(left) <= noise:
                return root
            correction = solve(projected)
            change = sum(map(abs, correction), arb(0))
            if not size_in_bits(change) < before - _LEAST_GAIN_BITS:
                if size_in_bits(left) < noise + self._modeller.bits / 3:
                    return root
                raise NoConvergence
            before = size_in_bits(change)
            ends = pairwise([0, *accumulate(self._system.counts)])
            z = [
                Model([(c - d).mid() for c, d in zip(m.coefficients, correction[a:b])])
                for m, (a, b) in zip(z, ends)
            ]

    def _residuals(self, z: Sequence[Model]) -> tuple[dict[FormStep, Model], list[Model]]:
        form, spaces = self._form, self._system.spaces
        work.charge(self._budget, work.of_models(form, spaces.sizes, self._modeller.bits), spaces.sizes)
        models = self._modeller.models([leaf_model(spaces, *pair) for pair in enumerate(z)], is_proved=False)
        pairs = zip(form.residuals, form.weights)
        return models, [self._divided(models[step], form.lift(step.power, weight)) for step, weight in pairs]

    def _wide(self, count: int) -> int:
        return self._modeller.bits + BITS_PER_COEFFICIENT * count + 32

    def _divided(self, residual: Model, steps: int) -> Model:
        """Over x**steps. The lower powers cancel exactly, as the branch was chosen so."""
        if not steps:
            return residual
        residual, count = residual.centred(), len(residual.coefficients)
        with precision(self._wide(count)):
            return Model(
                from_powers(to_powers(residual.coefficients)[steps:]),
                residual.error * (2 * count**2) ** steps,
            )

    def _roughly_projected(self, residuals: Sequence[Model], size: arb) -> list[Ball]:
        nodes, found = self._system.nodes, []
        scale = size.mid() if size > 0 else arb(1)
        for residual, tests in zip(residuals, self._system.tests):
            series = as_doubles([c / scale for c in residual.coefficients[: nodes.count]], self._form.is_real)
            found += (tests @ (nodes.to_values[:, : len(series)] @ series)).tolist()
        return [scale * c for c in _as_balls(np.array(found))]

    def _projected(self, residuals: Sequence[Model]) -> list[Ball]:
        found: list[Ball] = []
        longest, rows = max(len(x.coefficients) for x in residuals) + 1, max(self._system.rows)
        with precision(self._wide(2 * longest + rows)):
            for i, (residual, count) in enumerate(zip(residuals, self._system.rows)):
                if count not in self._tests or self._tests[count].ncols() < longest:
                    self._tests[count] = tests_on_powers(self._system.spaces, i, longest * 5 // 4)
                tests, powers = self._tests[count], to_powers([c.mid() for c in residual.coefficients])
                column = balls.matrix([[c] for c in (*powers, *[arb(0)] * (tests.ncols() - len(powers)))])
                found += [c.mid() for c in (tests * column).entries()]
        return found

    def _double_solver(self) -> Callable[[list[Ball]], list[Ball]]:
        with np.errstate(all="ignore"):
            inverse = np.linalg.inv(self._linearisation.jacobian)
        if not np.isfinite(inverse).all():
            raise NoConvergence
        self._inverse_bits = float(np.log2(size_of(list(inverse))))

        def solve(right: list[Ball]) -> list[Ball]:
            scale = largest(map(abs, right)).mid()
            solution = inverse @ as_doubles([c / scale for c in right], self._form.is_real)
            return [scale * c for c in _as_balls(solution)]

        return solve

    def _ball_solver(self, z: list[Model]) -> Callable[[list[Ball]], list[Ball]]:
        """By differences, which for a linear system are the functionals of the image of each trial function."""
        form, counts, bits = self._form, self._system.counts, self._modeller.bits
        size = sum(counts)
        if (
            size * work.of_models(form, self._system.spaces.sizes, bits) + size**3 * bits / 1000
            > self._budget.left
        ):
            raise TooLarge("The equations amplify errors so much that they are past the limit on work.")
        work.charge(self._budget, size**3 * bits / 1000, counts)
        stride = largest([arb(1), *(m.size for m in z)]).mid() * arb(2) ** (
            0 if form.is_linear else -bits // 2
        )
        base, columns = self._projected(self._residuals(z)[1]), []
        for j, count in enumerate(counts):
            for k in range(count):
                moved = [*z[:j], z[j] + Model([*[arb(0)] * k, stride]), *z[j + 1 :]]
                images = self._projected(self._residuals(moved)[1])
                columns.append([((a - b) / stride).mid() for a, b in zip(images, base)])
        kind = arb_mat if form.is_real else acb_mat
        identity = kind([[int(i == j) for j in range(size)] for i in range(size)])
        inverse = kind(columns).transpose().solve(identity, algorithm="approx")
        self._inverse_bits = size_in_bits(size * largest(map(abs, inverse.entries())))
        return lambda right: (inverse * kind([[c] for c in right])).entries()


def _as_balls(numbers: np.ndarray) -> list[Ball]:
    return list(map(acb if np.iscomplexobj(numbers) else arb, numbers.tolist()))


def as_models(z: Sequence[np.ndarray]) -> list[Model]:
    return [Model(_as_balls(series)) for series in z]
