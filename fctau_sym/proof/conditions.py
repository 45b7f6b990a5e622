"""What the conditions away from the left end demand of the true solutions, over balls that their errors widen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, widened
from fctau_sym.equations.model import Condition
from fctau_sym.proof.bound import Bound
from fctau_sym.tau.method import TauSolution, condition_value


class Error(Protocol):
    """What is known of the error of one Tau-solution."""

    @property
    def bound(self) -> Bound:
        """On its modulus over the interval."""

    def in_condition(self, condition: Condition) -> arb:
        """A bound on what it changes in the condition's left side."""


def condition_balls(
    solutions: Sequence[TauSolution], errors: Sequence[Error], conditions: Sequence[Condition]
) -> list[list[Ball]]:
    """For each condition, the true homogeneous solutions' values and then what the particular one misses."""
    rows = []
    for condition in conditions:
        particular, *free = (
            widened(condition_value(BallField(), solution.terms, condition), error.in_condition(condition))
            for solution, error in zip(solutions, errors)
        )
        rows.append([*free, evaluate(condition.value) - particular])
    return rows
