"""A bound that knows whether it is proved. Only this folder calls `proved` and `resting_on`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import mpmath
from flint import arb, fmpq

from fctau_sym.arithmetic.balls import exact_value, largest
from fctau_sym.arithmetic.digits import rounded_up, scientific_text

_FIGURES = 3


@dataclass(frozen=True)
class Bound:
    """An upper bound on an error. `doubt` says why it is only an estimate; it is empty for a proved one."""

    size: arb
    doubt: str

    def plus(self, distance: arb) -> Bound:
        """For another function, which is at most this far from the first."""
        return resting_on(self.size + distance, [self])


NO_ERROR = Bound(arb(0), "")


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


def highest(bounds: Sequence[Bound]) -> Bound:
    """For several pieces, or several unknowns."""
    return resting_on(largest(bound.size for bound in bounds), bounds)


def summed(bounds: Sequence[Bound]) -> Bound:
    return resting_on(sum((bound.size for bound in bounds), arb(0)), bounds)


@dataclass(frozen=True)
class ErrorBound:
    """A bound on max |y - y_n|. `kind` is exact, proved or estimated; `reason` says why it is not proved.

    `size` has the few figures that are shown. It is None if no number can be given, as for an equation with symbols.
    """

    size: Fraction | None
    kind: str
    reason: str = ""

    @property
    def text(self) -> str | None:
        return None if self.size is None else scientific_text(self.size, _FIGURES)

    @property
    def bound(self) -> mpmath.mpf | None:
        if self.size is None:
            return None
        return mpmath.mp.make_mpf(mpmath.libmp.from_rational(*self.size.as_integer_ratio(), 53, "u"))

    @property
    def ball(self) -> arb:
        """0 where there is no number."""
        return arb(fmpq(*(self.size or 0).as_integer_ratio()))

    @classmethod
    def of(cls, bound: Bound) -> ErrorBound:
        if not bound.size.is_finite():
            return cls.unknown(bound.doubt or "no finite bound was found")
        size = rounded_up(exact_value(bound.size), _FIGURES)
        return cls(size, "estimated" if bound.doubt else "proved", bound.doubt)

    @classmethod
    def unknown(cls, reason: str) -> ErrorBound:
        return cls(None, "estimated", reason)

    def __repr__(self) -> str:
        return f"ErrorBound(text={self.text!r}, kind={self.kind!r}, reason={self.reason!r})"


EXACT = ErrorBound(Fraction(0), "exact")
