"""The error of a sum of solutions is at most the sum of their errors; over several pieces, the largest."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb

from fctau_sym.fields.balls import largest
from fctau_sym.proof.bound import EXACT, Bound, ErrorBound, estimated, proved, resting_on, summed


def over_pieces(bounds: Sequence[Bound]) -> Bound:
    return resting_on(largest(bound.size for bound in bounds), bounds)


def added_errors(errors: Sequence[ErrorBound]) -> ErrorBound:
    if all(error.kind == "exact" for error in errors):
        return EXACT
    if unknown := next((error for error in errors if error.text is None), None):
        return unknown
    sizes = [(arb(error.text), error.reason) for error in errors]
    return ErrorBound.of(summed([estimated(size, doubt) if doubt else proved(size) for size, doubt in sizes]))
