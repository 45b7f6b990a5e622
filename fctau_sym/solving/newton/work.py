"""The cost model of Newton's method. Work is counted in microseconds of a usual machine, not measured."""

from __future__ import annotations

from collections.abc import Sequence

from fctau_sym.budget import Budget
from fctau_sym.operators.systems.form import ConvolutionStep, Form, LinearStep
from fctau_sym.solving.accuracy.cost import foresee, too_high

# Following a solution may take a few seconds. Refining it may take several, and for many digits most of a minute.
FOLLOWING = 3e6
REFINING = 5e7
# What is added for a Jacobian over balls.
IN_BALLS = 1.5e7
# For all pieces together, and for each one that turns out too long.
PIECES = 1e8
CUTTING = 5e4
# For the pieces of an interval that is cut only because one polynomial is too long.
CUT_INTERVAL = 6e6
_LEAST_REFINING = 7e6
_USUAL_BITS = 100
_MOST_COEFFICIENTS = 1500
_LARGEST_JACOBIAN = 4000


def for_goal(bits: float) -> float:
    return min(REFINING, _LEAST_REFINING * max(1.0, bits / _USUAL_BITS) ** 2)


def _count(form: Form, kind: type) -> int:
    return sum(isinstance(step, kind) for step in form.steps)


def of_matrices(form: Form, counts: Sequence[int], is_new: bool) -> float:
    """Of the integrals in doubles. One with a plain kernel is kept for its size, and made only if that `is_new`."""
    summands = [x for step in form.steps if isinstance(step, LinearStep) for x in step.summands]
    made = sum(bool(x.data.analytic) for x in summands) + is_new * len({x.action for x in summands})
    return made * max(counts) ** 3 * form.alpha.numerator**0.5 / 300 + 100 * len(summands)


def of_linearising(form: Form, counts: Sequence[int]) -> float:
    n = max(counts)
    integrals = len(counts) * _count(form, LinearStep) / 4000 + _count(form, ConvolutionStep) / 40
    return 30 * len(form.steps) + len(form.steps) * n**2 / 100 + integrals * n**3 + sum(counts) ** 3 / 15_000


def of_models(form: Form, counts: Sequence[int], bits: int) -> float:
    """Of one residual over balls."""
    n, integrals = max(counts), _count(form, LinearStep) + 3 * _count(form, ConvolutionStep)
    kernels = sum(
        bool(x.data.analytic) for step in form.steps if isinstance(step, LinearStep) for x in step.summands
    )
    return (
        n * (8 * len(form.steps) + (integrals * (n + bits / 4) / 2 + kernels * bits) * (1 + n / 1000)) + 200
    )


def of_piece(form: Form, earlier: int, bits: float) -> float:
    return (
        (len(form.steps) * 800 + earlier * 150 * (form.alpha.denominator > 1))
        * (bits / _USUAL_BITS) ** 1.5
        * form.alpha.denominator**0.5
    )


def charge(budget: Budget, amount: float, counts: Sequence[int]) -> None:
    """Spends the amount on a system with these numbers of coefficients, or raises `TooLarge`."""
    foresee(amount)
    if not budget.spend(amount) or max(counts) > _MOST_COEFFICIENTS or sum(counts) > _LARGEST_JACOBIAN:
        raise too_high(max(counts) - 1)
