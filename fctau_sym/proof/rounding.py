"""The error of a formula with rounded coefficients: its distance from y_n, plus the error of y_n."""

from __future__ import annotations

from flint import arb

from fctau_sym.proof.bound import ErrorBound, estimated, proved, resting_on


def error_after_rounding(distance: arb, error: ErrorBound) -> ErrorBound:
    """`distance` is a proved bound on max |formula - y_n|, and `error` is that of y_n."""
    if error.size is None:
        return error
    size = error.ball
    premise = (
        estimated(size, error.reason or "y_n has no proof") if error.kind == "estimated" else proved(size)
    )
    return ErrorBound.of(resting_on(distance + premise.size, [premise]))
