"""Newton's method on piece after piece, as a solver. As on one piece, further starts give the free solutions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

from flint import arb

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, largest
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.operators.systems.form import start_values
from fctau_sym.proof.bound import estimated
from fctau_sym.proof.distance import distance
from fctau_sym.proof.resampling import Stretch
from fctau_sym.solving.approximation import Approximation, of_stretches
from fctau_sym.solving.exact_forms import Discretisation, numerical
from fctau_sym.solving.pieces.breakpoints import with_overhang
from fctau_sym.solving.pieces.degree import tau_stretches
from fctau_sym.solving.pieces.march import March, Run
from fctau_sym.solving.pieces.whole import Whole, first_branches
from fctau_sym.solving.request import Request
from fctau_sym.solving.solver import Solver
from fctau_sym.tau.lattice import Scheme

# With more pieces, a value near zero is not worth two more solves.
_COSTLY_PIECES = 8
_SPARE_BITS = 32
# Enough to show a blow-up.
_FEW_DIGITS = 12


def wholes_of(equation: Equation, wants_free: bool = True) -> list[Whole]:
    if equation.change and not equation.change.is_straight:
        raise Unsupported(f"An equation in the variable {equation.change.distance} is not solved in pieces.")
    longer = with_overhang(equation)
    branches = first_branches(longer)
    wholes = [Whole(longer, branch) for branch in (branches if wants_free else branches[:1])]
    if any(order + power < 0 for order, power in zip(equation.system.orders, branches[0].powers)):
        raise Unsupported("A solution that is unbounded at the left end is not solved in pieces.")
    return wholes


def _scheme(rows: Sequence[Sequence[Stretch]], degree: int) -> Scheme:
    return Scheme(common_step(x.alpha for x in rows[0]), degree, Exponent(0))


class MarchToDigits(Solver):
    """The true solution."""

    affordable_digits = 100

    def __init__(self, equation: Equation, wholes: Sequence[Whole], budget: Budget | None = None) -> None:
        self._marches, self._length = [March(whole, budget) for whole in wholes], equation.length
        self.conditions = equation.distant_conditions if wholes[1:] else ()
        self.warnings = wholes[0].branch.warnings

    def approximate(self, digits: float) -> Approximation:
        self._runs = [march.refine(digits * BITS_PER_DIGIT + 1) for march in self._marches]
        first, *others = (self._member(*pair, digits) for pair in zip(self._marches, self._runs))
        return first.with_others(others)

    def _member(self, march: March, run: Run, digits: float) -> Approximation:
        outputs, reached = dict(zip(march.whole.outputs, run.unknowns)), run.accuracy / BITS_PER_DIGIT
        return replace(
            of_stretches(outputs, run.bound, run.bits, self._length, start_values(march.whole.branch)),
            digits=reached,
            obstacle=march.obstacle if reached < digits else "",
            is_costly=len(run.unknowns[0]) > _COSTLY_PIECES,
        )

    @property
    def discretisation(self) -> Discretisation:
        scheme = _scheme(self._runs[0].unknowns, max(run.degree for run in self._runs))
        return Discretisation(
            scheme, 0, numerical("For a request for digits, the pieces are solved numerically.")
        )


class MarchOfDegree(Solver):
    """A Tau-solution with a root on each piece. The doubt about it is its distance from a less precise one."""

    def __init__(self, equation: Equation, wholes: Sequence[Whole], request: Request) -> None:
        self._wholes, self._length, self._request = wholes, equation.length, request
        self._scheme = request.scheme(request.alpha if isinstance(request.alpha, Exponent) else Exponent(1))
        self.conditions = equation.distant_conditions if wholes[1:] else ()
        self._truth = MarchToDigits(equation, wholes)
        if not equation.system.is_linear:
            # A blow-up is a verdict on the equation, and must not pass for a failure of the degree.
            self._truth.refine(_FEW_DIGITS)

    def true_solver(self) -> Solver:
        return self._truth

    def approximate(self, digits: float) -> Approximation:
        bits = ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS
        first, *others = (self._member(whole, bits) for whole in self._wholes)
        return first.with_others(others)

    def _member(self, whole: Whole, bits: int) -> Approximation:
        coarse, self._rows = (
            tau_stretches(whole, self._scheme, self._request.expansion == "taylor", each)
            for each in (bits, bits + _SPARE_BITS)
        )
        scale = largest(x.model.series_size for row in self._rows for x in row)
        doubt = 2 * distance(coarse, self._rows, bits + _SPARE_BITS) + scale * arb(2) ** -bits
        outputs, bound = dict(zip(whole.outputs, self._rows)), estimated(doubt, "it is a numerical root")
        return of_stretches(outputs, bound, bits + _SPARE_BITS, self._length).measured()

    @property
    def discretisation(self) -> Discretisation:
        reason = "With this data, the Tau system of each piece is solved numerically."
        alpha = common_step(x.alpha for x in self._rows[0])
        return Discretisation(replace(self._scheme, alpha=alpha), 0, numerical(reason))
