"""The Tau-solution of a given degree: the root of the Tau system that Newton's method finds from the true solution."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, all_widened, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.budget import Budget
from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, from_powers, with_spare_bits
from fctau_sym.proof.models import Modeller
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.continuation import newton, size_of
from fctau_sym.solving.newton.correction import Corrector, NoConvergence, Root, as_models
from fctau_sym.solving.newton.jacobian import Doubles, TauSystem
from fctau_sym.solving.newton.modellers import DOUBLE_BITS, Modellers
from fctau_sym.solving.newton.quadrature import Array, grid, series_at
from fctau_sym.solving.newton.threads import single_threaded
from fctau_sym.tau.spaces import Spaces

# Against its largest entry.
_JACOBIAN_ROUNDING = 1e-10


class TauRoot:
    """`truth` has the true solution's series in t**`truth_alpha`. `steps` are Newton's, as (residual, correction)."""

    @single_threaded
    def __init__(
        self, spaces: Spaces, truth: Sequence[Array] | None = None, truth_alpha: Exponent = Exponent(1)
    ) -> None:
        form, counts, budget = spaces.form, spaces.counts, Budget(work.REFINING)
        self.spaces, self.form, self._modellers = spaces, form, Modellers(form)
        work.charge(budget, work.of_matrices(form, spaces.sizes, True), spaces.sizes)
        system = TauSystem(Doubles(form, self._modeller(DOUBLE_BITS).data), counts, spaces=spaces)
        self.steps: list[tuple[float, float]] = []
        z = system.padded([np.zeros(1, float if form.is_real else complex)] * len(counts))
        if truth is not None:
            start = system.padded([self._near(system, j, x, truth_alpha) for j, x in enumerate(truth)])
            found = newton(system, start, budget, self.steps)
            if found is None:
                raise self._no_root()
            before, after = (
                [system.nodes.from_values @ (leaf @ x) for leaf, x in zip(system.leaves, each)]
                for each in (start, found.z)
            )
            if size_of([a - b for a, b in zip(after, before)]) > max(size_of(before), found.size / 4):
                raise self._no_root()
            z = found.z
        self._linearisation, self._z = system.linearised(z), as_models(z)

    def _near(self, system: TauSystem, j: int, series: Array, alpha: Exponent) -> Array:
        """Coefficients of z_j. Trial functions that vanish at 0 are fitted at a few points, none very near 0."""
        spaces = self.spaces
        nodes, step = grid(spaces.counts[j]) if spaces.lift(j) else system.nodes, spaces.scheme.alpha
        values = series_at(series, nodes.points ** float(alpha / step))
        return nodes.from_values @ (values / nodes.points ** (spaces.lift(j) / spaces.stride))

    def _modeller(self, bits: int) -> Modeller:
        return Modeller(self.form, {}, bits, self.spaces.cut) if self.spaces.cut else self._modellers(bits)

    @single_threaded
    def matrix(self) -> list[list[Ball]]:
        """The Jacobian at the root, in doubles, for trial functions in the basis."""
        basis, blocks, jacobian = self.spaces.scheme.basis, [], self._linearisation.jacobian
        for part in np.split(jacobian, np.cumsum(self.spaces.counts)[:-1], axis=1):
            with precision(DOUBLE_BITS + BITS_PER_COEFFICIENT * part.shape[1]):
                series = [
                    with_spare_bits(from_powers, row) for row in basis.matrix(BallField(), part.shape[1])
                ]
            blocks.append(part @ np.array(series, float).T)
        whole = np.concatenate(blocks, axis=1)
        rounding = arb(float(abs(whole).max()) * _JACOBIAN_ROUNDING)
        return [all_widened(row.coefficients, rounding) for row in as_models(list(whole))]

    def _no_root(self) -> Unsupported:
        return Unsupported(
            f"At degree {self.spaces.scheme.degree}, the Tau system has no root that Newton's method finds near "
            "the true solution; raise the degree, or ask for digits."
        )

    @single_threaded
    def root(self, bits: int) -> tuple[Root, arb]:
        """With about how far its coefficients may be from the exact root's."""
        corrector = Corrector(self._modeller(bits), self._linearisation, Budget(work.REFINING), is_exact=True)
        for in_balls in (False, True):
            with suppress(NoConvergence):
                root = corrector.root(self._z, in_balls)
                self._z = root.z
                return root, root.defect * arb(2) ** (max(root.inverse_bits, 0) + 8) * sum(
                    map(len, (m.coefficients for m in root.z))
                )
        raise self._no_root()
