"""The true solution of an equation in pieces, to any number of digits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import sympy as sp
from flint import arb

from fctau_sym.answers.answers import GUARD_DIGITS, Enclosure, ExactForm, ToDigits
from fctau_sym.answers.pieces_formula import clipped
from fctau_sym.answers.request import DEFAULT_DIGITS
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.fields.balls import BITS_PER_DIGIT, evaluate, largest, precision
from fctau_sym.fields.exponents import Exponent, common_step
from fctau_sym.newton import work
from fctau_sym.pieces.breakpoints import with_overhang
from fctau_sym.pieces.march import March
from fctau_sym.pieces.whole import Whole
from fctau_sym.powers.chebyshev import BITS_PER_COEFFICIENT, Model
from fctau_sym.powers.segments import Segment
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.proof.resampling import Stretch
from fctau_sym.systems.form import start_value
from fctau_sym.tau.lattice import Scheme

# With more pieces, a value near zero is not worth two more solves.
_COSTLY_PIECES = 8


def whole_of(equation: Equation) -> Whole:
    assert equation.system is not None
    whole = Whole(with_overhang(equation))
    if any(order + power < 0 for order, power in zip(equation.system.orders, whole.branch.powers)):
        raise Unsupported("A solution that is unbounded at the left end is not solved in pieces.")
    return whole


def enclosure_of(
    stretches: Sequence[Stretch], radius: arb, bits: int, left: sp.Expr | None, length: sp.Expr
) -> Enclosure:
    bits += BITS_PER_COEFFICIENT * max(len(x.model.coefficients) for x in stretches)
    ends = [*(x.start for x in stretches[1:]), None]
    with precision(bits):
        # In powers the radii would be multiplied, although the sum does not feel them.
        stretches = [replace(x, model=Model(x.model.coefficients).centred()) for x in stretches]
        radius = (radius + largest(x.model.error for x in stretches)).upper()
        segments = clipped([Segment(x.start, end, x.terms()) for x, end in zip(stretches, ends)], length)
        value = None if left is None else evaluate(left)
    is_real = all(x.is_real for x in stretches)
    return Enclosure(segments[0].terms, radius, bits, is_real, left=value, segments=segments)


class PiecesTruth:
    """Shared by the answers for all unknowns. `reached` is in digits, against the largest of them."""

    def __init__(self, equation: Equation, budget: Budget | None = None) -> None:
        assert equation.system is not None
        self.march, self._orders = March(whole_of(equation), budget), equation.system.orders
        self.reached, self._is_stuck, self._length = -inf, False, equation.length
        self.enclosures: list[Enclosure] = []

    def refine(self, digits: float) -> None:
        if self.reached >= digits or self._is_stuck:
            return
        self.run = run = self.march.refine(digits * BITS_PER_DIGIT + 1)
        self.reached = run.accuracy / BITS_PER_DIGIT
        self._is_stuck = self.reached < digits
        starts = (start_value(self.march.whole.branch, order, j) for j, order in enumerate(self._orders))
        self.enclosures = [
            enclosure_of(row, run.bound.size, run.bits, x, self._length)
            for row, x in zip(run.unknowns, starts)
        ]


def cut_truth(equation: Equation, digits: int) -> PiecesTruth:
    """For an interval that is cut only because one polynomial is too long."""
    truth = PiecesTruth(equation, Budget(work.CUT_INTERVAL * max(1, digits / DEFAULT_DIGITS)))
    truth.refine(digits + GUARD_DIGITS)
    return truth


class PiecesToDigits(ToDigits):
    """One unknown of the solution that `truth` has reached."""

    height = 0

    def __init__(self, truth: PiecesTruth, index: int) -> None:
        self._truth, self._index, run = truth, index, truth.run
        self.own, self.bound, self.error = truth.enclosures[index], run.bound, ErrorBound.of(run.bound)
        alpha = common_step(x.alpha for x in run.unknowns[index])
        self.scheme, self.is_costly = (
            Scheme(alpha, run.degree, Exponent(0)),
            len(run.unknowns[0]) > _COSTLY_PIECES,
        )

    def exact_form(self, budget: Budget) -> ExactForm:
        raise TooLarge("For a request for digits, the pieces are solved numerically.")

    def enclosure(self, digits: int) -> Enclosure:
        self._truth.refine(digits)
        self.bound = self._truth.run.bound
        return self._truth.enclosures[self._index]
