"""The error of a sum of powers, from its distance to a far more accurate solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import ceil, log10

from flint import arb

from fctau_sym import limits
from fctau_sym.accuracy.sampling import sampled_maximum
from fctau_sym.accuracy.search import Refiner
from fctau_sym.answers.answers import GUARD_DIGITS, Enclosure
from fctau_sym.answers.digits import DigitsAnswer
from fctau_sym.equations.model import Condition
from fctau_sym.fields.balls import BITS_PER_DIGIT, precision
from fctau_sym.operators.problem import Problem
from fctau_sym.powers.curve import Curve, rounding
from fctau_sym.powers.sums import combination
from fctau_sym.proof.bound import Bound, estimated
from fctau_sym.proof.distance import error_through
from fctau_sym.proof.first_kind import second_kind
from fctau_sym.tau.lattice import Scheme, automatic_alpha

# The accuracy at which a given degree is first worked out, and compared.
FIRST_DIGITS = 20
# A comparison is sharpened until the error stands this far above its noise, within these digits.
_CLEAR = 10**7
_MOST_FITTED_DIGITS = 60
_MOST_DIGITS_PER_DEGREE = 4
# A proved bound this far above the sampled error is of no use; powers on different lattices cancel so.
_SLACK = 1000


class Comparison:
    """Bounds the error of any sum of powers by its distance from a far more accurate solution."""

    def __init__(self, problem: Problem, scheme: Scheme, conditions: Sequence[Condition]) -> None:
        self._problem, self._scheme, self._has_exact_head = problem, scheme, not conditions
        provable = second_kind(problem) or problem
        refiner = Refiner(provable, automatic_alpha(provable), FIRST_DIGITS)
        self._reference = DigitsAnswer(refiner, conditions, FIRST_DIGITS - GUARD_DIGITS)
        has_dear_kernel = refiner.chooser.is_fitted and not refiner.chooser.has_polynomial_kernel
        self._most_digits = min(
            _MOST_FITTED_DIGITS if has_dear_kernel else limits.DIGITS,
            2 * FIRST_DIGITS + _MOST_DIGITS_PER_DEGREE * scheme.degree,
        )

    def _difference(self, mine: Enclosure, digits: int) -> Enclosure:
        better = self._reference.enclosure(digits)
        with precision(max(mine.bits, better.bits)):
            terms = combination(mine.terms, [(-1, better.terms)])
            if self._has_exact_head:
                terms = {key: c for key, c in terms.items() if not self._problem.in_head(key[0])}
            return Enclosure.of(self._problem.is_real, terms, better.radius)

    def may_be_equal(self, mine: Enclosure) -> bool:
        return all(c.contains(0) for c in self._difference(mine, FIRST_DIGITS).terms.values())

    def error(self, enclose: Callable[[int], Enclosure], likely_bits: float) -> tuple[Bound, Enclosure]:
        """The bound, and the error as a function. It is likely to be about 2**likely_bits."""
        digits, length = FIRST_DIGITS, self._problem.operator.length
        while True:
            difference = self._difference(enclose(digits), digits)
            with precision(difference.bits):
                seen = sampled_maximum(Curve(difference.terms), length, self._scheme, refined=False)
                is_last = digits >= self._most_digits
                if is_last or seen > _CLEAR * (difference.radius + rounding(difference.terms, length)):
                    return self._bound(difference, seen, is_last), difference
            guess = log10(_CLEAR) + GUARD_DIGITS - likely_bits / BITS_PER_DIGIT
            if not guess > digits + GUARD_DIGITS:
                guess = digits * 3 // 2 + 2 * GUARD_DIGITS
            digits = ceil(min(self._most_digits, guess))

    def _bound(self, difference: Enclosure, seen: arb, is_last: bool) -> Bound:
        length = self._problem.operator.length
        bound = error_through(difference.terms, self._reference.bound, length)
        if bound.size < _SLACK * (seen + difference.radius) or (is_last and bound.size.is_finite()):
            return bound
        seen = sampled_maximum(Curve(difference.terms), length, self._scheme, refined=True)
        return estimated(2 * seen + difference.radius, "its largest value was found by sampling")
