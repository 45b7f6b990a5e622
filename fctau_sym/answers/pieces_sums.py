"""Answers that are sums Σ Heaviside(t - t_k) y_k(t - t_k) of answers without breakpoints."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

import sympy as sp
from flint import arb

from fctau_sym.answers.answers import GUARD_DIGITS, Answer, Enclosure, ExactForm, ToDigits
from fctau_sym.answers.pieces_formula import clipped
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge
from fctau_sym.fields.balls import BITS_PER_DIGIT, evaluate, largest, precision, size_in_bits
from fctau_sym.fields.exponents import Exponent, common_step
from fctau_sym.pieces.superposition import Superposition
from fctau_sym.powers.curve import Curve
from fctau_sym.powers.segments import Segment
from fctau_sym.proof.addition import added_errors
from fctau_sym.proof.bound import ErrorBound, summed
from fctau_sym.tau.lattice import Scheme

_MOST_ROUNDS = 8


class Summed:
    """One unknown, with an answer for each start of `steps`. It is exact if they all are."""

    def __init__(self, steps: Superposition, parts: Sequence[Answer]) -> None:
        self.steps, self.parts, self._length = steps, parts, steps.equation.length
        alphas = list(dict.fromkeys(part.scheme.alpha for part in parts))
        alpha = common_step(alphas) if alphas[1:] else alphas[0]
        self.scheme = Scheme(alpha, max(part.scheme.degree for part in parts), Exponent(0))
        self.height = max(part.height for part in parts)
        # The digits that the parts lose in their sum.
        self.lost = 1

    @property
    def error(self) -> ErrorBound:
        return added_errors([part.error for part in self.parts])

    def _segments(self, forms: Sequence[ExactForm | Enclosure]) -> tuple[Segment, ...]:
        return clipped([Segment(a, None, x.terms) for a, x in zip(self.steps.starts, forms)], self._length)

    def exact_form(self, budget: Budget) -> ExactForm:
        forms = [part.exact_form(budget) for part in self.parts]
        return ExactForm(forms[0].terms, tuple(tau for x in forms for tau in x.tau), self._segments(forms))

    def enclosure(self, digits: int) -> Enclosure:
        for _ in range(_MOST_ROUNDS):
            own = [part.enclosure(digits + self.lost) for part in self.parts]
            with precision(bits := max(x.bits for x in own)):
                radius, is_real = sum((x.radius for x in own), arb(0)).upper(), all(x.is_real for x in own)
                segments, first = self._segments(own), own[0]
                whole = Enclosure(
                    first.terms, radius, bits, is_real, unbounded=first.unbounded, segments=segments
                )
                size = len(own) * largest(_size(x, self._length) for x in segments)
                scale = whole.curve().scale(self._length)
            if size == 0:
                break
            lost = (
                (size_in_bits(size) - size_in_bits(scale)) / BITS_PER_DIGIT
                if scale > 0
                else digits + self.lost
            )
            if lost <= self.lost:
                break
            self.lost = ceil(lost) + 1
        return whole


def _size(segment: Segment, length: sp.Expr) -> arb:
    span = segment.span(length)
    return Curve(segment.terms).scale(span) if evaluate(span) > 0 else arb(0)


class SummedToDigits(ToDigits):
    """Each part is refined on its own, and their errors add up."""

    def __init__(self, steps: Superposition, parts: Sequence[Answer], digits: int) -> None:
        self._sum, self._refined = Summed(steps, parts), [x for x in parts if isinstance(x, ToDigits)]
        self.scheme, self.height = self._sum.scheme, self._sum.height
        self.is_costly = any(x.is_costly for x in self._refined)
        self.own = self.enclosure(digits + GUARD_DIGITS)
        self.error = next((x.error for x in parts if x.error.text is None), ErrorBound.of(self.bound))
        with precision(self.own.bits):
            scale = self.own.curve().scale(steps.equation.length)
            self.is_accurate = self.bound.size == 0 or bool(self.bound.size * arb(10) ** digits < scale)

    def exact_form(self, budget: Budget) -> ExactForm:
        raise TooLarge("For a request for digits, the pieces are solved numerically.")

    def enclosure(self, digits: int) -> Enclosure:
        whole = self._sum.enclosure(digits)
        self.bound = summed([x.bound for x in self._refined])
        return whole
