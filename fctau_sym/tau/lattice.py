"""The lattice of powers: its step alpha, and the shifted copies of it that a solution lives on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor, lcm

from fctau_sym.errors import InvalidInput
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.powers import Exponent
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import common_step

# One lattice serves all while its step is no finer than this; beyond, shifted lattices are cheaper.
_FINEST_SHARED = 12


def _inner_steps(summands: Iterable[Summand]) -> list[Fraction]:
    return [Fraction(1, x.piece.node.root) for x in summands if x.piece.node]


def operator_step(problem: Problem) -> Fraction:
    """The coarsest step that carries the operator and the series of the right side; 0 if any does."""
    operator = problem.operator
    shifts = [summand.shift for summand in operator.summands]
    return common_step([*shifts, *_inner_steps((*operator.summands, *operator.sources))])


def automatic_alpha(problem: Problem) -> Fraction:
    step = operator_step(problem)
    if step.denominator > _FINEST_SHARED:
        return step / ceil(step)
    starts = [x.seed.plus(x.shift) for x in problem.operator.sources] + list(problem.zeros)
    denominator, wanted = step.denominator, sorted({p.rational.denominator for p in starts if p.rest == 0})
    # Where it costs little, the lattice refines the paper's, so that degrees compare with published ones.
    if not any(x.piece.node for x in problem.operator.summands):
        wanted.append(paper_alpha(problem).denominator)
    for own in wanted:
        if lcm(denominator, own) <= _FINEST_SHARED:
            denominator = lcm(denominator, own)
    return Fraction(1, denominator)


def paper_alpha(problem: Problem) -> Fraction:
    """1/δ, where δ is the least common denominator of β, of every γ, and of the orders of derivatives."""
    operator = problem.operator
    numbers = [operator.divisor[1]] if problem.principal.is_local else []
    for summand in operator.summands:
        numbers += [summand.order, summand.action.gamma]
        if not problem.principal.is_local or problem.principal.order or summand.m not in (None, 1):
            numbers.append(summand.shift)
    return Fraction(1, lcm(*(number.denominator for number in numbers)))


@dataclass(frozen=True)
class Strand:
    """The tail's powers first, first + alpha, ...: `count` unknown, and the lowest `skip` rows unperturbed."""

    first: Exponent
    count: int
    skip: int


@dataclass(frozen=True)
class Scheme:
    """With the data, this defines a Tau-solution exactly.

    The perturbation begins at the power `start`. It is a sum of Legendre polynomials, or with
    `in_powers` a sum of plain powers, which makes the solution a truncated series.
    """

    alpha: Fraction
    degree: int
    start: Fraction
    in_powers: bool = False

    def origin(self, p: Exponent) -> Exponent:
        """The lowest power without negative real part on the lattice through p."""
        return p.plus(-floor(p.real / self.alpha) * self.alpha)

    def strand(self, problem: Problem, origin: Exponent) -> Strand:
        in_head = max(0, floor((problem.edge - origin.real) / self.alpha) + 1)
        unperturbed = max(in_head, ceil((self.start - origin.real) / self.alpha))
        if self.degree + 1 < unperturbed:
            raise InvalidInput(
                f"The degree must be at least {unperturbed - 1} here, to hold the powers that the conditions "
                "and the free constants fix."
            )
        return Strand(origin.plus(in_head * self.alpha), self.degree + 1 - in_head, unperturbed - in_head)


def natural_start(problem: Problem) -> Fraction:
    """Lanczos's choice: the equation as written is perturbed by a bounded polynomial."""
    return max(problem.principal.order, Fraction(0)) if problem.edge >= 0 else Fraction(0)
