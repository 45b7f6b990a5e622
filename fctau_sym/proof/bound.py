"""A bound that knows whether it is proved. Only this folder calls `proved` and `resting_on`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import mpmath
from flint import arb

from fctau_sym.fields.balls import exact_value
from fctau_sym.fields.digits import scientific_text


@dataclass(frozen=True)
class Bound:
    """An upper bound on an error. `doubt` says why it is only an estimate; it is empty for a proved one."""

    size: arb
    doubt: str


def _upper(size: arb) -> arb:
    return size.upper() if size.is_finite() else arb.pos_inf()


def proved(size: arb) -> Bound:
    return Bound(_upper(size), "")


def estimated(size: arb, doubt: str) -> Bound:
    assert doubt, "an estimate says why it is no proof"
    return Bound(_upper(size), doubt)


def resting_on(size: arb, premises: Iterable[Bound]) -> Bound:
    """A bound that follows rigorously from others. It is proved if they all are."""
    return Bound(_upper(size), next((premise.doubt for premise in premises if premise.doubt), ""))


def summed(bounds: Sequence[Bound]) -> Bound:
    return resting_on(sum((bound.size for bound in bounds), arb(0)), bounds)


@dataclass(frozen=True)
class ErrorBound:
    """A bound on max |y - y_n|. `kind` is exact, proved or estimated; `reason` says why it is not proved."""

    text: str | None
    kind: str
    reason: str = ""

    @property
    def bound(self) -> mpmath.mpf | None:
        """None if no number can be given, as for an equation with symbols."""
        return None if self.text is None else mpmath.mpf(self.text, prec=53, rounding="u")

    @classmethod
    def of(cls, bound: Bound) -> ErrorBound:
        if not bound.size.is_finite():
            return cls.unknown(bound.doubt or "no finite bound was found")
        text = scientific_text(exact_value(bound.size), upward=True)
        return cls(text, "estimated" if bound.doubt else "proved", bound.doubt)

    @classmethod
    def unknown(cls, reason: str) -> ErrorBound:
        return cls(None, "estimated", reason)


EXACT = ErrorBound("0", "exact")
