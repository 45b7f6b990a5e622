"""The error of a Tau-solution of a given degree, from its distance to a far more accurate solution."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, log10

from flint import arb

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, largest, precision
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.sums import Terms, is_unbounded
from fctau_sym.proof.bound import Bound, estimated
from fctau_sym.proof.distance import supremum_in_pieces
from fctau_sym.solving.accuracy.sampling import sampled_maximum
from fctau_sym.solving.approximation import weighted_sum
from fctau_sym.solving.solver import FIRST_DIGITS, GUARD_DIGITS, Solver

# A comparison is sharpened until the error stands this far above its noise, within these digits.
_CLEAR = 10**7
_MOST_DIGITS_PER_DEGREE = 4
_FEWEST_DIGITS = 15
# A proved bound this far above the sampled error is of no use; powers on different lattices cancel so.
_SLACK = 1000


class Comparison:
    """`differences` are y_n - y* for each unknown, to the digits that the comparison has reached."""

    def __init__(self, own: Solver, truth: Solver, digits: float = _FEWEST_DIGITS) -> None:
        self._own, self._truth, self._scheme = own, truth, own.discretisation.scheme
        self._compare(digits)

    def _compare(self, digits: float) -> None:
        self._better, mine = self._truth.refine(digits), self._own.refine(digits + GUARD_DIGITS)
        self._digits, self._length = max(digits, min(self._better.digits, mine.digits)), mine.length
        with precision(max(mine.bits, self._better.bits)):
            whole = weighted_sum([arb(1), arb(-1)], [mine, self._better], self._better.unknowns[0].is_real)
            self.differences = [_without_shared_terms(x) for x in whole.unknowns]
            self._bits, self._radius, self._doubt = whole.bits, whole.bound.size, mine.bound.size
            self._noise = self._radius + replace(whole, unknowns=tuple(self.differences)).noise
            self._seen = largest(self._size(x, refined=False) for x in self.differences)

    def _size(self, difference: Enclosure, refined: bool) -> arb:
        """Samples would miss a short piece, so pieces are bounded at once."""
        if difference.segments:
            return supremum_in_pieces(difference, self._length)
        return sampled_maximum(difference.curve(), self._length, self._scheme, refined)

    @property
    def may_be_equal(self) -> bool:
        return not self._seen > 2 * self._noise or not self._seen.is_finite()

    def error(self, may_sample: bool) -> Bound:
        """If it `may_sample`, a bound that is far too large gives way to an estimate."""
        most = min(
            self._truth.affordable_digits, 2 * FIRST_DIGITS + _MOST_DIGITS_PER_DEGREE * self._scheme.degree
        )
        while not (is_clear := self._seen > _CLEAR * self._noise) and self._digits < most:
            if self._better.obstacle:
                break
            guess = log10(_CLEAR) + GUARD_DIGITS - self._own.likely_error_bits() / BITS_PER_DIGIT
            if not guess > self._digits + GUARD_DIGITS:
                guess = self._digits * 3 / 2 + 2 * GUARD_DIGITS
            self._compare(ceil(min(most, guess)))
        return self.bound(may_sample, is_clear)

    def bound(self, may_sample: bool, is_clear: bool = True) -> Bound:
        """At the digits reached so far. The difference `is_clear` if it stands far above the noise."""
        with precision(self._bits):
            size = self._seen
            if not all(x.segments for x in self.differences):
                size = largest(supremum_in_pieces(x, self._length) for x in self.differences)
            bound = self._better.bound.plus(size + self._doubt)
            is_useful = bound.size < _SLACK * (self._seen + self._radius)
            if is_useful or not may_sample or (not is_clear and bound.size.is_finite()):
                return bound
            seen = largest(self._size(x, refined=True) for x in self.differences)
            return estimated(2 * seen + self._radius, "its largest value was found by sampling")


def _without_shared_terms(difference: Enclosure) -> Enclosure:
    """Where the error is bounded, the unbounded terms of both solutions are exact, and so the same."""

    def kept(terms: Terms) -> Terms:
        return {key: c for key, c in terms.items() if not (is_unbounded(*key) and c.contains(0))}

    segments = tuple(x._replace(terms=kept(x.terms)) for x in difference.segments)
    return replace(difference, terms=kept(difference.terms), segments=segments)
