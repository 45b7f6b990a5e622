"""The lattice of powers: its step alpha, and the shifted copies of it that a solution lives on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from math import ceil, floor, lcm

from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.jacobi import LEGENDRE, Basis
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.problem import Problem

# One lattice serves all while its step is no finer than this; beyond, shifted lattices are cheaper.
_FINEST_SHARED = 12


def _inner_steps(summands: Iterable[Summand]) -> list[Exponent]:
    return [Exponent(1, x.data.analytic.root) for x in summands if x.data.analytic]


def operator_step(problem: Problem) -> Exponent:
    """The coarsest step that carries the operator and the series of the right side; 0 if any does."""
    operator = problem.operator
    shifts = [summand.shift for summand in operator.summands]
    return common_step([*shifts, *_inner_steps((*operator.summands, *operator.sources))])


def typical_step(problem: Problem) -> Exponent:
    """A rational of about the distance between the solution's powers, also where there is no lattice."""
    if not problem.exponent_values:
        return automatic_alpha(problem)
    return min([Exponent(1), *(x.shift.real for x in problem.operator.summands if x.shift > 0)])


def symbolic_alpha(problem: Problem) -> Exponent:
    """The step of which all shifts are whole multiples, for an equation with symbols in exponents.

    Every power of the right side must lie on the lattice through 0 or through an initial value:
    how many steps lie below any other would depend on the symbols.
    """
    operator, names = problem.operator, ", ".join(map(str, problem.exponent_values))
    starts = [x.base + x.shift for x in operator.sources]
    steps = [x.shift for x in operator.summands if x.shift] or [p for p in starts if p > 0]
    ratios = [step / steps[0] for step in steps]
    is_polynomial = operator.is_polynomial and not any(x.data.logs for x in operator.sources)
    if steps and is_polynomial and all(ratio.is_rational for ratio in ratios):
        alpha = steps[0] * common_step(ratios)
        origins = [Exponent(0), *problem.zeros]
        is_carried = all(any(((p - origin) / alpha).is_natural for origin in origins) for p in starts)
        if is_carried and (alpha == problem.principal.order or not any(origins)):
            return alpha
    raise Unsupported(
        f"A Tau-solution needs one lattice for all powers of the equation, and that depends on {names}. "
        "Give a value, or ask for the series or the closed form."
    )


def automatic_alpha(problem: Problem) -> Exponent:
    if problem.exponent_values:
        return symbolic_alpha(problem)
    step = operator_step(problem)
    if step.denominator > _FINEST_SHARED:
        return step / ceil(step)
    starts = [x.base + x.shift for x in problem.operator.sources] + list(problem.zeros)
    denominator, wanted = step.denominator, sorted({p.rational.denominator for p in starts if p.rest == 0})
    # Where it costs little, the lattice refines the paper's, so that degrees compare with published ones.
    if not any(x.data.analytic for x in problem.operator.summands):
        wanted.append(paper_alpha(problem).denominator)
    for own in wanted:
        if lcm(denominator, own) <= _FINEST_SHARED:
            denominator = lcm(denominator, own)
    return Exponent(1, denominator)


def paper_alpha(problem: Problem) -> Exponent:
    """1/δ, where δ is the least common denominator of β, of every γ, and of the orders of derivatives (16)."""
    if problem.exponent_values:
        return symbolic_alpha(problem)
    operator = problem.operator
    numbers = [operator.divisor[1]] if problem.principal.is_local else []
    for summand in operator.summands:
        numbers += [summand.order, summand.action.gamma, *([summand.shift] if summand.shape else [])]
        if not problem.principal.is_local or problem.principal.order or summand.m not in (None, 1):
            numbers.append(summand.shift)
    return Exponent(1, lcm(*(number.denominator for number in numbers)))


@dataclass(frozen=True)
class TailLattice:
    """The tail's powers first, first + alpha, ...: `count` unknown, and the lowest `skip` rows unperturbed."""

    first: Exponent
    count: int
    skip: int


class Demand(Enum):
    """What a scheme asks of the residual."""

    # It is a sum of a few of the basis's polynomials of higher degrees. The lattice must carry the operator.
    PERTURBATION = auto()
    # It is orthogonal to the first polynomials of the basis. Where the lattice carries the operator, that is the same.
    ORTHOGONALITY = auto()
    # It vanishes at the zeros of the next polynomial.
    COLLOCATION = auto()


@dataclass(frozen=True)
class Scheme:
    """With the data, this defines a Tau-solution exactly.

    The residual begins at the power `start`. With `in_powers` the perturbation is a sum of plain powers,
    which makes the solution a truncated series.
    """

    alpha: Exponent
    degree: int
    start: Exponent
    in_powers: bool = False
    basis: Basis = LEGENDRE
    demand: Demand = Demand.PERTURBATION

    @property
    def is_dense(self) -> bool:
        """Whether there is no finite perturbation, so that the Tau system has a row for each coefficient."""
        return self.demand is not Demand.PERTURBATION

    @property
    def is_collocation(self) -> bool:
        return self.demand is Demand.COLLOCATION

    def origin(self, p: Exponent) -> Exponent:
        """The lowest power without negative real part on the lattice through p."""
        return p - floor(p / self.alpha) * self.alpha

    def tail_lattice(self, problem: Problem, origin: Exponent) -> TailLattice:
        in_head = max(0, floor((problem.head_end - origin) / self.alpha) + 1)
        unperturbed = max(in_head, ceil((self.start - origin) / self.alpha))
        if self.degree + 1 < unperturbed:
            raise InvalidInput(
                f"The degree must be at least {unperturbed - 1} here, to hold the powers that the conditions "
                "and the free constants fix."
            )
        return TailLattice(origin + in_head * self.alpha, self.degree + 1 - in_head, unperturbed - in_head)


def natural_start(problem: Problem) -> Exponent:
    """Lanczos's choice: the equation as written is perturbed by a bounded polynomial."""
    return max(problem.principal.order, Exponent(0)) if problem.head_end >= 0 else Exponent(0)
