"""Refuses a lattice on which the models of a system would not fit in memory."""

from __future__ import annotations

from fctau_sym import limits
from fctau_sym.errors import TooFine
from fctau_sym.functions.powers.chebyshev import fits_in_memory
from fctau_sym.operators.systems.form import Form

# A finer lattice than this mostly comes from a decimal that stands for a simple fraction.
_USUAL_DENOMINATOR = 50


def require_coarse_lattice(form: Form) -> None:
    """The rules for integrals grow with both parts of alpha, and the models with the gaps between powers."""
    if form.alpha.denominator > limits.NEWTON_DENOMINATOR:
        raise _too_fine(form, f"its denominator is above the limit of {limits.NEWTON_DENOMINATOR}")
    if form.alpha.numerator > limits.LATTICE_STEPS:
        raise _too_fine(form, f"its numerator is above the limit of {limits.LATTICE_STEPS}")
    if (steps := form.widest_gap) > limits.LATTICE_STEPS:
        raise _too_fine(
            form, f"two powers are {steps} steps apart, above the limit of {limits.LATTICE_STEPS}"
        )


def require_room_for_data(form: Form, count: int, bits: int) -> None:
    if not fits_in_memory(count, bits):
        raise _too_fine(
            form, f"the data takes {count} terms of {bits} bits, which is past the limit on memory"
        )


def _too_fine(form: Form, reason: str) -> TooFine:
    advice = f" {limits.SHORTER_EXPONENTS}" if form.alpha.denominator > _USUAL_DENOMINATOR else ""
    return TooFine(f"The lattice of powers has the step alpha = {form.alpha}, and {reason}.{advice}")
