"""The Tau-solution of a given degree: the root of the Tau system that Newton's method finds from the true solution."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from flint import arb

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.budget import Budget
from fctau_sym.errors import Unsupported
from fctau_sym.operators.systems.form import Form
from fctau_sym.proof.models import Modeller
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.continuation import newton, size_of
from fctau_sym.solving.newton.correction import Corrector, NoConvergence, Root, as_models
from fctau_sym.solving.newton.jacobian import Doubles, TauSystem
from fctau_sym.solving.newton.modellers import DOUBLE_BITS, Modellers
from fctau_sym.solving.newton.quadrature import Array, series_at
from fctau_sym.solving.newton.threads import single_threaded

# Functions of a short polynomial are long, so even a low degree has this many points.
_LEAST_POINTS = 96


class TauRoot:
    """`truth` has the true solution's series in t**`truth_alpha`. `steps` are Newton's, as (residual, correction)."""

    @single_threaded
    def __init__(
        self, form: Form, degree: int, is_taylor: bool, truth: Sequence[Array] | None, truth_alpha: Exponent
    ) -> None:
        self.form, self._degree, self._is_taylor = form, degree, is_taylor
        self._modellers, self._budget = Modellers(form), Budget(work.REFINING)
        counts = form.counts(degree)
        work.charge(self._budget, work.of_matrices(form, counts, True), counts)
        doubles = Doubles(form, self._modeller(DOUBLE_BITS).data)
        system = TauSystem(doubles, counts, least_points=_LEAST_POINTS)
        self.steps: list[tuple[float, float]] = []
        z = system.padded([np.zeros(1, float if form.is_real else complex)] * len(counts))
        if truth is not None:
            places = system.x ** float(truth_alpha / form.alpha)
            start = system.padded([system.nodes.from_values @ series_at(series, places) for series in truth])
            found = newton(system, start, self._budget, self.steps)
            if found is None or size_of([a - b for a, b in zip(found.z, start)]) > max(
                size_of(start), found.size / 4
            ):
                raise self._no_root()
            z = found.z
        self._linearisation, self._z = system.linearised(z), as_models(z)

    def _modeller(self, bits: int) -> Modeller:
        return (
            Modeller(self.form, {}, bits, self.form.taylor(self._degree))
            if self._is_taylor
            else self._modellers(bits)
        )

    def _no_root(self) -> Unsupported:
        return Unsupported(
            f"At degree {self._degree}, the Tau system has no root that Newton's method finds near the true solution; "
            "raise the degree, or ask for digits."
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
