"""The Tau-solution of a given degree for an equation in pieces, and its distance from the true solution."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import ceil

import sympy as sp
from flint import arb

from fctau_sym.answers.answers import Answer, Enclosure, ExactForm, OfDegree
from fctau_sym.answers.pieces_digits import PiecesTruth, enclosure_of, whole_of
from fctau_sym.answers.pieces_sums import Summed
from fctau_sym.answers.request import Request
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.errors import FctauError, TooLarge, Unsupported
from fctau_sym.fields.balls import BITS_PER_DIGIT, evaluate, largest, precision, size_in_bits
from fctau_sym.fields.exponents import Exponent, common_step
from fctau_sym.pieces.degree import tau_stretches
from fctau_sym.pieces.march import Run, difference, distance
from fctau_sym.pieces.superposition import Superposition
from fctau_sym.powers.chebyshev import BITS_PER_COEFFICIENT, Model, from_powers
from fctau_sym.powers.segments import Segment
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.proof.distance import error_through
from fctau_sym.proof.resampling import Stretch
from fctau_sym.tau.lattice import Scheme

# The true solution is refined from the first of these digits, until it is this much better than y_n.
_COMPARED_DIGITS = (12, 24, 48, 100)
_BETTER = 1000
_FIRST_DIGITS = 20
_SPARE_BITS = 32
_MOST_ROUNDS = 4


def _compared(truth: Callable[[], PiecesTruth], distance_from: Callable[[Run, int], arb]) -> ErrorBound:
    """`distance_from` bounds the distance of y_n from a run, working to so many digits."""
    try:
        better = truth()
        for digits in _COMPARED_DIGITS:
            better.refine(digits)
            size, bound = distance_from(better.run, digits + 4), better.run.bound
            if size > _BETTER * bound.size or bound.size == 0 or better.reached < digits:
                break
        return ErrorBound.of(error_through({}, bound, sp.S.One, size))
    except FctauError as failure:
        return ErrorBound.unknown(f"no better solution was found to compare with. {failure}".rstrip("."))


class SummedOfDegree(Summed, OfDegree):
    """Each part is a Tau-solution. Unless they `are_independent`, later ones inherit the errors of earlier ones.

    `true_answer` gives the answer to a request for digits.
    """

    def __init__(
        self,
        steps: Superposition,
        parts: Sequence[Answer],
        are_independent: bool,
        true_answer: Callable[[], Answer],
    ) -> None:
        super().__init__(steps, parts)
        self._are_independent, self._true_answer = are_independent, true_answer

    @property
    def leaves_lattice(self) -> bool:
        return any(isinstance(part, OfDegree) and part.leaves_lattice for part in self.parts)

    @cached_property
    def error(self) -> ErrorBound:
        if self._are_independent or self._is_exact:
            return super().error
        if self.steps.equation.parameters:
            return ErrorBound.unknown("it depends on the symbols")
        return _compared(lambda: PiecesTruth(self.steps.equation), self._distance)

    @property
    def _is_exact(self) -> bool:
        return all(part.error.kind == "exact" for part in self.parts)

    def _distance(self, run: Run, digits: int) -> arb:
        own, last = self.enclosure(digits), run.unknowns[0][-1]
        # The run may reach past the right end, so the last part is taken whole.
        pairs = zip(self.steps.starts, self.parts)
        segments = [Segment(start, None, part.enclosure(digits + self.lost).terms) for start, part in pairs]
        bits = own.bits + BITS_PER_COEFFICIENT * max(len(x.terms) for x in segments)
        with precision(bits):
            mine = [_as_stretch(x, last.end, own.is_real) for x in segments]
            begun = ([x for x in mine if sign(true.start - x.start) >= 0] for true in run.unknowns[0])
            size = largest(difference(first, true, bits).size for first, true in zip(begun, run.unknowns[0]))
            return size + sum(x.model.error for x in mine) + own.radius

    def error_function(self) -> None:
        return None

    def true_enclosure(self, digits: int) -> Enclosure | None:
        return None if self.error.kind == "exact" else self._true_answer().enclosure(digits)


def _as_stretch(segment: Segment, end: sp.Expr, is_real: bool) -> Stretch:
    if any(logs or not p.is_rational or p < 0 for p, logs in segment.terms):
        raise Unsupported("The Tau-solution has powers that lie on no lattice through 0")
    span, alpha = end - segment.start, common_step([Exponent(1), *(p for p, _ in segment.terms)])
    scaled = {int(p / alpha): c * evaluate(span) ** p.ball for (p, _), c in segment.terms.items()}
    powers = Model([scaled.get(k, arb(0)) for k in range(max(scaled, default=0) + 1)]).centred()
    model = Model(from_powers(powers.coefficients), powers.error).centred()
    return Stretch(segment.start, span, Exponent(0), alpha, model, is_real)


class TauPieces:
    """What the answers for all unknowns share. The doubt about y_n itself is its distance from a less precise one."""

    def __init__(self, equation: Equation, request: Request) -> None:
        assert request.degree is not None
        self._whole, self._length, self.degree = whole_of(equation), equation.length, request.degree
        self.truth, self._request, self._digits = PiecesTruth(equation), request, 0.0
        if not self._whole.equation.system or not self._whole.equation.system.is_linear:
            # A blow-up is a verdict on the equation, and must not pass for a failure of the degree.
            self.truth.refine(_COMPARED_DIGITS[0])
        self.enclosures(_FIRST_DIGITS)

    def _solved(self, bits: int) -> list[list[Stretch]]:
        alpha = self._request.alpha if isinstance(self._request.alpha, Exponent) else None
        return tau_stretches(self._whole, self.degree, alpha, self._request.expansion == "taylor", bits)

    def enclosures(self, digits: int) -> list[Enclosure]:
        bits = ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS
        for _ in range(_MOST_ROUNDS):
            if self._digits >= digits:
                break
            coarse, self._bits = self._solved(bits), bits + _SPARE_BITS
            self.rows = self._solved(self._bits)
            scale = largest(x.model.series_size for row in self.rows for x in row)
            self._doubt = 2 * distance(coarse, self.rows, self._bits) + scale * arb(2) ** -bits
            reached = size_in_bits(scale) - size_in_bits(self._doubt) if scale > 0 else 4 * digits
            self._digits, bits = reached / BITS_PER_DIGIT, 2 * bits
            self._enclosures = [
                enclosure_of(x, self._doubt, self._bits, None, self._length) for x in self.rows
            ]
        return self._enclosures

    @cached_property
    def error(self) -> ErrorBound:
        def distance_from(run: Run, digits: int) -> arb:
            self.enclosures(digits)
            return distance(self.rows, run.unknowns, max(self._bits, run.bits)) + self._doubt

        return _compared(lambda: self.truth, distance_from)


class PiecesOfDegree(OfDegree):
    """One unknown of a Tau-solution that has a root on each piece."""

    height = 0

    def __init__(self, pieces: TauPieces, index: int) -> None:
        self._pieces, self._index = pieces, index
        self.scheme = Scheme(common_step(x.alpha for x in pieces.rows[index]), pieces.degree, Exponent(0))

    @property
    def error(self) -> ErrorBound:
        return self._pieces.error

    def exact_form(self, budget: Budget) -> ExactForm:
        raise TooLarge("With this data, the Tau system of each piece is solved numerically.")

    def enclosure(self, digits: int) -> Enclosure:
        return self._pieces.enclosures(digits)[self._index]

    def error_function(self) -> None:
        return None

    def true_enclosure(self, digits: int) -> Enclosure:
        self._pieces.truth.refine(digits)
        return self._pieces.truth.enclosures[self._index]
