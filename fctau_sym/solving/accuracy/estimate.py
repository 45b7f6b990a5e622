"""The error where there is no proof: two solutions are compared, and the residual is amplified."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil

from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.equations.model import Condition
from fctau_sym.functions.powers.curve import Curve
from fctau_sym.functions.powers.sums import Terms, combination
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.bound import Bound, estimated
from fctau_sym.proof.sizes import supremum_bound
from fctau_sym.solving.accuracy.attempt import Measured
from fctau_sym.solving.accuracy.sampling import sampled_maximum
from fctau_sym.tau.lattice import Scheme, natural_start
from fctau_sym.tau.method import condition_value

# Two solutions that agree to fewer than two digits say nothing about the error of either.
_AGREEMENT = 100
# The finer solution counts as better if its residual is this much smaller, or this far below the goal.
_RESIDUAL_FALL = 16
_NEGLIGIBLE_BITS = 48
# No estimate claims more than this beyond the goal.
_CLAIMED_BITS = 8
# Past this degree, sampling a difference is much cheaper than bounding it; samples may miss its peak.
_LONG = 400
_SAMPLING_SAFETY = 4


@dataclass(frozen=True)
class EstimatedError:
    """`change` is the solution less the coarser one, if there is one."""

    bound: Bound
    change: Terms | None

    def in_condition(self, condition: Condition) -> arb:
        if self.change is None:
            return arb.pos_inf()
        return 2 * abs(condition_value(BallField(), self.change, condition)) + self.bound.size


class Estimator:
    """A `Judge`. `has_amplified` tells that two solutions agreed, and the gain still made them worthless."""

    is_proof = False

    def __init__(self, problem: Problem, doubt: str, gain: arb) -> None:
        self._problem, self._doubt = problem, doubt
        self.start, self.gain, self.has_amplified = natural_start(problem), gain, False

    def error(self, part: Measured, coarser: Measured | None, scheme: Scheme, goal: float) -> EstimatedError:
        size = part.residual.size * self.gain
        change = None if coarser is None else combination(part.solution.terms, [(-1, coarser.solution.terms)])
        if part.solution.terms:
            distance = arb.pos_inf()
            if coarser is not None and change is not None:
                distance = self._distance(part, coarser, change, scheme, goal)
            agree = distance < part.scale / _AGREEMENT
            self.has_amplified |= agree and not size < part.scale
            size = size.max(distance) if agree and size < part.scale else arb.pos_inf()
        return EstimatedError(estimated(size, self._doubt), change)

    def _distance(self, part: Measured, coarser: Measured, change: Terms, scheme: Scheme, goal: float) -> arb:
        """Twice the distance from the coarser solution, which counts only if the residual has fallen too."""
        residual, least = part.residual.size, part.scale * arb(2) ** -ceil(goal + _CLAIMED_BITS)
        has_fallen = residual < coarser.residual.size / _RESIDUAL_FALL
        if not (has_fallen or residual < least * arb(2) ** -_NEGLIGIBLE_BITS):
            return arb.pos_inf()
        tail = {key: value for key, value in change.items() if not self._problem.in_head(key[0])}
        length = self._problem.operator.length
        if scheme.degree <= _LONG:
            size = supremum_bound(tail, length, enough=least)
        else:
            coarse = replace(scheme, degree=_LONG // 4)
            size = _SAMPLING_SAFETY * sampled_maximum(Curve(tail), length, coarse, refined=False)
        return (2 * size + residual).max(least)
