"""The cost model: what a Tau system costs, and which degree and precision to try. Accuracies are in bits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from math import ceil, inf, isfinite
from typing import NamedTuple, TypeVar

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge
from fctau_sym.operators.operator import Table
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import height_of
from fctau_sym.tau.system import banded_work, dense_work

_Result = TypeVar("_Result")

# Work is counted in operations on short balls, a microsecond each; this is about a minute.
MOST_WORK = 6e7
MOST_DEGREE = 60_000
# A search that has no digit after this much is slow enough to try pieces.
SLOW_WORK = 5e6
# Past this much for the first twenty digits, a closed form is taken instead, if there is one.
CHEAP_WORK = 3e6
# From this degree over alpha, a layer costs a tenth of a second; sooner with a kernel that is no polynomial.
THIN_LAYERS = {True: 100, False: 25}
# Above this height a truncated series, where it converges, is cheaper than the Tau system.
TALL = 8
# Making the entries of one column of S, and bounding one coefficient, in operations.
_COLUMN_WORK = 20
# At this length a product costs as much as Python's overhead; beyond, it grows about as Karatsuba's does.
_SHORT_BITS = 2500
_PRODUCT_GROWTH = 1.5

# Coefficients in powers grow like 5.8**n and cancel, which loses this many bits for each degree.
BITS_LOST_PER_DEGREE = 3
# For rounding in everything else.
SPARE_BITS = 64
# The data is approximated this much better than the goal, since its error meets the solution's size.
DATA_MARGIN_BITS = 12
# A shortfall is made good with this much to spare, so that one more round is enough.
DATA_STEP_BITS = 16
PRECISION_STEP_BITS = 32
# An estimate needs two solutions that both are past the goal.
ESTIMATE_MARGIN_BITS = 20

# The digits that a proof may add to the work. Each is dearest with fitted data, cheapest with polynomial data.
_PROOF_DIGITS_FITTED = 25
_PROOF_DIGITS_TAYLOR = 60
_PROOF_DIGITS_POLYNOMIAL = 400


class _Line(NamedTuple):
    """start + bits / bits_per_step steps reach a goal, as measured on Abel's equation."""

    start: int
    bits_per_step: float

    def at(self, bits: float) -> float:
        return self.start + bits / self.bits_per_step


# Entire solutions converge ever faster, so a second line takes over at this goal.
_HIGH_GOAL_BITS = 400
_DEGREE_LINES = (_Line(10, 3.6), _Line(60, 5))
# The same for the highest power of t in a truncated series.
_POWER_LINES = (_Line(6, 4), _Line(40, 7))
# A tall system is dear, so its first try is small and only shows the rate.
_FIRST_TALL_DEGREE = 32
# A little too much costs less than a second try.
_DEGREE_PER_FITTED_HEIGHT = 0.55
_LEAST_CORRECTED_DEGREE = 80
# Of the kernel that steers corrections.
ROUGH_BITS = 48
# Below this accuracy, an attempt says nothing about the rate of convergence.
_TELLING_BITS = 20
# A lattice step gains at least two bits per unit of power, once convergence has begun.
_POWER_PER_BIT = 0.5
_OVERSHOOT = 1.05
# A series that has not gained half its goal within this power of t has too far to go.
_SERIES_PATIENCE = 100


def work_of(table: Table, scheme: Scheme, bits: int) -> float:
    count, height = scheme.degree + 1, height_of(table, scheme.alpha)
    operations: float = count * (len(table) + _COLUMN_WORK)
    if not scheme.in_powers:
        dense = dense_work(count, height) if height > TALL else inf
        operations += min(banded_work(count, height, len(table)), dense)
    return operations * (1 + (bits / _SHORT_BITS) ** _PRODUCT_GROWTH)


class TooDear(Exception):
    """The work would pass the budget of a trial. It is no error of the input, so nothing on the way catches it."""


_TRIAL: ContextVar[Budget | None] = ContextVar("trial", default=None)


def on_trial(call: Callable[[], _Result], budget: Budget) -> _Result | None:
    """None if the steps of both engines together would take more than the budget."""
    token = _TRIAL.set(budget)
    try:
        return call()
    except TooDear:
        return None
    finally:
        _TRIAL.reset(token)


def foresee(work: float) -> None:
    """Counts a step that is about to be taken against the trial, if there is one."""
    if (trial := _TRIAL.get()) and not trial.spend(work):
        raise TooDear


def charge(budget: Budget, table: Table, scheme: Scheme, bits: int) -> None:
    """Spends the work of one Tau system, or raises `TooLarge` and leaves the budget for a smaller one."""
    foresee(work := work_of(table, scheme, bits))
    if work > budget.left or scheme.degree > MOST_DEGREE:
        raise too_high(scheme.degree)
    budget.spend(work)


def too_high(degree: int, task: str = "It") -> TooLarge:
    return TooLarge(f"{task} would take a degree of {degree} or more, which is past the limit on work.")


def affordable_gain(digits: int, is_fitted: bool, has_polynomial_kernel: bool) -> float:
    """The largest gain of a majorant, in bits, that is worth a proof."""
    if is_fitted:
        return max(_PROOF_DIGITS_FITTED, digits / 2) * BITS_PER_DIGIT
    allowed = _PROOF_DIGITS_POLYNOMIAL if has_polynomial_kernel else _PROOF_DIGITS_TAYLOR
    return max(allowed, digits) * BITS_PER_DIGIT


def first_degree(bits: float, alpha: Exponent, height: int, in_powers: bool) -> int:
    """Beyond the unperturbed powers."""
    is_high = bits >= _HIGH_GOAL_BITS
    if in_powers:
        return ceil(_POWER_LINES[is_high].at(bits) / float(alpha))
    guess = _DEGREE_LINES[is_high].at(bits)
    return ceil(guess if height <= TALL else min(guess, _FIRST_TALL_DEGREE))


def degree_for_fitted(height: int) -> int:
    """A solution is about as smooth as its kernel, which was fitted in two variables at once."""
    return ceil(_DEGREE_PER_FITTED_HEIGHT * height)


def suits_corrections(degree: int, data_bits: float) -> bool:
    """Whether a rough kernel and corrections are quicker than a dense elimination."""
    return degree > _LEAST_CORRECTED_DEGREE and data_bits > 3 * ROUGH_BITS


def continued_degree(bits: float, alpha: Exponent, degree: int, reached: float) -> int | None:
    """From an earlier search, whose `degree` gave `reached` bits; None if that tells nothing."""
    if not _TELLING_BITS < reached < inf:
        return None
    degrees_per_bit = min(degree / reached, _POWER_PER_BIT / float(alpha))
    return degree + ceil(max(2, (bits - reached) * degrees_per_bit))


def next_degree(history: Sequence[tuple[int, float]], bits: float, is_proved: bool) -> int:
    """Extends the line through the last two (degree, shortfall), which is safe when convergence speeds up."""
    degree, shortfall = history[-1]
    earlier, worse = history[-2] if len(history) > 1 else (0, bits)
    is_falling = degree > earlier and isfinite(worse - shortfall) and worse > shortfall
    if is_falling and shortfall < bits - _TELLING_BITS / 2:
        step = _OVERSHOOT * shortfall * (degree - earlier) / (worse - shortfall) + 2
    else:
        step = degree if shortfall > 0 else 0
    # Two solutions are compared only if the finer has a fifth more degree; and no step more than triples it.
    least, most = 2 if is_proved else degree / 5 + 4, 2 * degree + 8
    return degree + ceil(min(max(step, least), most))


def is_series_too_long(power: Exponent, table: Table, shortfall: float, goal: float) -> bool:
    return shortfall > goal / 2 and float(power - 2 * max(table)) > _SERIES_PATIENCE + goal


def spare_bits_at(degree: int, is_projected: bool) -> int:
    """For a given degree, where no later round corrects a guess; projecting a kernel cancels bits once more."""
    return SPARE_BITS + (4 * BITS_LOST_PER_DEGREE if is_projected else 2 * BITS_LOST_PER_DEGREE + 1) * degree
