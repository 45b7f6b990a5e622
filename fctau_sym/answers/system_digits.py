"""The true solution of a system or a nonlinear equation, to any number of digits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf, isfinite

import sympy as sp
from flint import arb

from fctau_sym.answers.answers import Enclosure, ExactForm, ToDigits
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.fields.balls import BITS_PER_DIGIT, Ball, evaluate, largest, precision, size_in_bits
from fctau_sym.fields.exponents import Exponent
from fctau_sym.fields.field import SingularMatrix
from fctau_sym.newton.continuation import Path
from fctau_sym.newton.jacobian import Doubles
from fctau_sym.newton.reach import whole_path
from fctau_sym.newton.refinement import Attempt, Refinement
from fctau_sym.powers.chebyshev import BITS_PER_COEFFICIENT
from fctau_sym.powers.curve import Curve
from fctau_sym.powers.sums import Terms
from fctau_sym.proof.bound import Bound, ErrorBound
from fctau_sym.proof.superposition import Piece, superposed
from fctau_sym.systems.finite import finite_solution
from fctau_sym.systems.form import Form, start_value
from fctau_sym.tau.lattice import Scheme

UNBOUNDED = ErrorBound.unknown("the solution is unbounded at the left end, and so is its error")
# Past this degree, a value near zero is not worth two more solves.
_COSTLY_DEGREE = 100
_CANCELLED_BITS = 12
_MOST_ROUNDS = 4


def enclosures_of(pieces: Sequence[Piece], bits: int) -> tuple[list[Enclosure], Bound]:
    """Raises `SingularMatrix`."""
    form, count = pieces[0].form, max(len(m.coefficients) for x in pieces for m in x.outputs.values())
    with precision(bits := bits + BITS_PER_COEFFICIENT * count):
        unknowns, bound = superposed(pieces)
    weights = (min(Exponent(0), *(x.form.outputs[j, 0].power for x in pieces)) for j in range(len(unknowns)))
    return [Enclosure(terms, bound.size, bits, form.is_real, w) for terms, w in zip(unknowns, weights)], bound


def scale_of(unknowns: Sequence[Terms], length: sp.Expr) -> arb:
    return largest(Curve(terms).scale(length) for terms in unknowns if terms)


def rests(forms: Sequence[Form]) -> bool:
    """Whether the solution is zero, which has no size to measure errors against."""
    if len(forms) > 1 or not forms[0].branch.is_flat:
        return False
    found = finite_solution(forms[0].branch)
    return found is not None and not any(found)


def undetermined() -> Unsupported:
    return Unsupported(
        "The conditions away from the left end do not fix the initial values, or so nearly fail to that it "
        "cannot be told; there may be no solution, or many."
    )


class Truth:
    """Shared by the answers for all unknowns. `reached` is in digits, against the largest of them."""

    def __init__(self, forms: Sequence[Form], follow: Callable[[Doubles], Path] = whole_path) -> None:
        self.form, self.refinements = forms[0], [Refinement(form, follow) for form in forms]
        self.reached, self._is_stuck = -inf, False
        self.attempts: list[Attempt] = []
        self.enclosures: list[Enclosure] = []

    @property
    def obstacle(self) -> str:
        return next(
            (x.obstacle for x in self.refinements if x.obstacle), "The conditions cancel too many digits."
        )

    @property
    def error(self) -> ErrorBound:
        return UNBOUNDED if any(x.weight for x in self.enclosures) else ErrorBound.of(self.bound)

    def refine(self, digits: float) -> None:
        goal = digits * BITS_PER_DIGIT + 1
        for _ in range(_MOST_ROUNDS):
            if self.reached >= digits or self._is_stuck:
                break
            self.attempts = [refinement.refine(goal) for refinement in self.refinements]
            self._is_stuck = any(attempt.accuracy < goal for attempt in self.attempts)
            try:
                self._combine()
            except SingularMatrix:
                goal *= 1.5
                continue
            missing = (digits - self.reached) * BITS_PER_DIGIT
            goal += missing + _CANCELLED_BITS if isfinite(missing) else goal
        if not self.enclosures:
            raise undetermined()

    def _combine(self) -> None:
        pieces = [Piece(r.form, x.outputs, x.bounds) for r, x in zip(self.refinements, self.attempts)]
        enclosures, self.bound = enclosures_of(pieces, max(attempt.bits for attempt in self.attempts))
        with precision(enclosures[0].bits):
            self.enclosures = [replace(x, left=self._left_value(j)) for j, x in enumerate(enclosures)]
            bits = self.attempts[0].accuracy
            if len(pieces) > 1:
                scale = scale_of([x.terms for x in enclosures], self.form.length)
                bits = inf if self.bound.size == 0 else size_in_bits(scale) - size_in_bits(self.bound.size)
        self.reached = bits / BITS_PER_DIGIT

    def _left_value(self, index: int) -> Ball | None:
        """Where all branches agree on it."""
        values = {start_value(x.form.branch, x.form.orders[index], index) for x in self.refinements}
        value = values.pop()
        return None if values or value is None else evaluate(value)


class SystemToDigits(ToDigits):
    """One unknown of the solution that `truth` has reached."""

    height = 0

    def __init__(self, truth: Truth, index: int) -> None:
        self._truth, self._index = truth, index
        self.own, self.bound, self.error = truth.enclosures[index], truth.bound, truth.error
        degree = max(attempt.degree for attempt in truth.attempts)
        self.scheme, self.is_costly = Scheme(truth.form.alpha, degree, Exponent(0)), degree > _COSTLY_DEGREE

    def exact_form(self, budget: Budget) -> ExactForm:
        raise TooLarge("For a request for digits, the Tau system of several unknowns is solved numerically.")

    def enclosure(self, digits: int) -> Enclosure:
        self._truth.refine(digits)
        self.bound = self._truth.bound
        return self._truth.enclosures[self._index]
