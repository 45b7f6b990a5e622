"""Chooses the approximants of a system's data."""

from __future__ import annotations

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.operators.systems.form import Form
from fctau_sym.proof.fineness import require_coarse_lattice
from fctau_sym.proof.models import Modeller
from fctau_sym.solving.accuracy.data import Approximator

# Enough for data that is wanted in doubles.
DOUBLE_BITS = 64


class Modellers:
    """Makes a form's modeller for a precision, with the data approximated to match."""

    def __init__(self, form: Form) -> None:
        require_coarse_lattice(form)
        self._form = form
        self._latest: Modeller | None = None
        self._approximators = {analytic: Approximator(analytic, form.length) for analytic in form.sizes}

    def __call__(self, bits: int) -> Modeller:
        if self._latest is None or self._latest.bits < bits:
            made = {
                analytic: each(bits, self._form.exact_below.get(analytic, Exponent(0)), short=True)
                for analytic, each in self._approximators.items()
            }
            approximants = {x: made[x.data.analytic] for x in self._form.summands if x.data.analytic}
            self._latest = Modeller(self._form, approximants, bits)
        return self._latest
