"""One try of the search: Tau-solutions over balls, their errors, and what keeps them from the goal."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple, Protocol

from flint import arb

from fctau_sym.arithmetic.balls import size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.curve import Curve, rounding
from fctau_sym.proof.conditions import Error
from fctau_sym.proof.residual import Residual, residual_of
from fctau_sym.tau.data import ApproximatedData
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import TauSolution

# Each of the three sources of error gets a quarter of the goal, and rounding a quarter of that.
_SHARE_BITS = 2
_ROUNDING_WEIGHT = 4


class Shortfall(NamedTuple):
    """By how many bits each choice misses the goal; negative where it has some to spare."""

    degree: float
    data: float
    precision: float


@dataclass(frozen=True)
class Measured:
    """The Tau-solution for one head. `scale` is a lower bound on its size, and `noise` its rounding."""

    solution: TauSolution
    scale: arb
    noise: arb
    residual: Residual

    def shortfall(self, gain: arb, goal: float) -> Shortfall:
        allowed = size_in_bits(self.scale) - goal - _SHARE_BITS if self.solution.terms else 0
        blur = sum((tau.rad() for tau in self.solution.perturbation.values()), arb(0))
        return Shortfall(
            size_in_bits(self.residual.perturbation * gain) - allowed,
            size_in_bits(self.residual.data * gain) - allowed,
            size_in_bits(_ROUNDING_WEIGHT * (self.noise + blur * gain)) - allowed,
        )


def measured(
    solution: TauSolution, data: ApproximatedData, start: Exponent, is_particular: bool
) -> Measured | None:
    """None if rounding has swamped the solution."""
    length = data.problem.operator.length
    noise = rounding(solution.terms, length)
    scale = Curve(solution.terms).scale(length) if noise.is_finite() else arb(0)
    if solution.terms and not scale > noise:
        return None
    residual = residual_of(data.problem, data.approximants, solution, start, is_particular, scale)
    return Measured(solution, scale, noise, residual)


class Judge(Protocol):
    """Turns residuals into errors, by a proof or by an estimate."""

    is_proof: bool
    # A residual is measured against (t/length)**start, and the error is at most `gain` times that.
    start: Exponent
    gain: arb

    def error(self, part: Measured, coarser: Measured | None, scheme: Scheme, goal: float) -> Error: ...


@dataclass(frozen=True)
class Attempt:
    """For each head, the particular one first, a Tau-solution and its error."""

    scheme: Scheme
    data: ApproximatedData
    bits: int
    height: int
    parts: list[Measured]
    errors: list[Error]

    @property
    def solutions(self) -> list[TauSolution]:
        return [part.solution for part in self.parts]

    @cached_property
    def accuracy(self) -> float:
        """In bits, relative to each solution's size."""
        pairs = ((part.scale, error.bound.size) for part, error in zip(self.parts, self.errors))
        return min((size_in_bits(a) - size_in_bits(b) for a, b in pairs if not b.is_zero()), default=inf)

    def shortfall(self, gain: arb, goal: float) -> Shortfall:
        each = [part.shortfall(gain, goal) for part in self.parts]
        return Shortfall(*(max(-inf, *column) for column in zip(*each)))
