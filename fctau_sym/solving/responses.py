"""What the Fredholm terms add to a border: a response of the Volterra part to each φ, and a functional for it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import NamedTuple

from flint import arb

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.budget import report
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.operators.complaints import in_user_terms
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.border import Functional, Leak
from fctau_sym.proof.bound import estimated, summed
from fctau_sym.proof.majorant import ProvedError
from fctau_sym.proof.residual import Residual
from fctau_sym.solving.accuracy.search import DegreeSearch
from fctau_sym.solving.approximation import Approximation, weighted_sum
from fctau_sym.solving.fredholm.parts import Forcing, all_pairs, volterra_part
from fctau_sym.solving.fredholm.ranks import FiniteRank, Ranks
from fctau_sym.solving.fredholm.refusals import for_the_volterra_part, without_advice
from fctau_sym.solving.request import Request
from fctau_sym.solving.solver import FIRST_DIGITS, GUARD_DIGITS, Solver
from fctau_sym.symbols import t
from fctau_sym.tau.lattice import automatic_alpha

# Without a proof, the worst right side is taken to have this many times the effect of a plain one.
_SAFETY = 2**20


class SeparatedKernel(NamedTuple):
    """The kernel to some accuracy. `leak` is the effect of what that leaves out, and the work needs `bits`."""

    responses: list[Approximation]
    functionals: list[Functional]
    leak: Leak | None
    bits: int


class Responses:
    """`choose` gives the solver of a Volterra equation with no free solutions."""

    def __init__(
        self, equation: Equation, request: Request, choose: Callable[[Equation, Request], Solver]
    ) -> None:
        self.equation, self.request, self._choose = equation, request, choose
        self._solvers: dict[Forcing, Solver] = {}
        self._leaks: dict[tuple[int, Exponent], Leak] = {}
        self.pairs = all_pairs(equation)

    def solver(self, forcing: Forcing, digits: float = FIRST_DIGITS) -> Solver:
        if forcing not in self._solvers:
            asked = self.request.digits and max(1, ceil(digits) - GUARD_DIGITS)
            with for_the_volterra_part(self.equation):
                part = volterra_part(self.equation, forcing)
                self._solvers[forcing] = self._choose(part, replace(self.request, digits=asked))
        return self._solvers[forcing]

    @property
    def solvers(self) -> list[Solver]:
        """For a separable kernel one for each φ; else those that have been needed so far."""
        if self.pairs is None:
            return list(self._solvers.values())
        return [self.solver(pair.forcing) for pair in self.pairs]

    @cached_property
    def _ranks(self) -> Ranks:
        assert self.equation.fredholm is not None
        with without_advice(), in_user_terms(self.equation):
            return Ranks(self.equation.fredholm.terms, self.equation.length)

    def kernel(self, digits: float, conditions: Sequence[Condition]) -> SeparatedKernel:
        finite = self._ranks(ceil(digits * BITS_PER_DIGIT))
        report(f"a kernel of rank {len(finite.ranks)}")
        deep = max(digits, ceil(finite.lost_bits / BITS_PER_DIGIT + digits / 2))
        forcings = dict.fromkeys(x for rank in finite.ranks for x in rank.forcings)
        found = {x: self.solver(x, deep).refine(deep) for x in forcings}
        bits = max(x.bits for x in found.values()) + finite.lost_bits + ceil(2 * digits * BITS_PER_DIGIT)
        leak = self._leak(finite, conditions) if finite.remainders else None
        with precision(bits):
            responses = [
                weighted_sum(list(rank.forcings.values()), [found[x] for x in rank.forcings])
                for rank in finite.ranks
            ]
        return SeparatedKernel(responses, [rank.functional for rank in finite.ranks], leak, bits)

    def _leak(self, finite: FiniteRank, conditions: Sequence[Condition]) -> Leak:
        for row, power, _ in finite.remainders:
            if (row, power) not in self._leaks:
                self._leaks[row, power] = self._leak_of_power(Forcing(row, t**power.expr), power, conditions)
        leaks = [self._leaks[row, power].times(size) for row, power, size in finite.remainders]
        return Leak(summed([x.bound for x in leaks]), list(map(sum, zip(*(x.in_conditions for x in leaks)))))

    def _leak_of_power(self, forcing: Forcing, power: Exponent, conditions: Sequence[Condition]) -> Leak:
        """For any right side that is at most t**power in modulus."""
        part, length = volterra_part(self.equation, forcing), self.equation.length
        doubt = "the kernel's approximation is bounded only through one linear equation without breakpoints"
        if part.has_terms:
            problem = Problem(part)
            attempt = DegreeSearch(problem, automatic_alpha(problem), FIRST_DIGITS, True).refine(FIRST_DIGITS)
            own, (factor, lowest) = attempt.errors[0], problem.operator.divisor
            if isinstance(own, ProvedError) and own.majorant.start <= power - lowest:
                with precision(attempt.bits):
                    size = abs(evaluate(length ** (power - lowest).expr / factor))
                    error = ProvedError(own.majorant, Residual(arb(0), size))
                    return Leak(error.bound, list(map(error.in_condition, conditions)))
            doubt = (
                own.bound.doubt
                or "the kernel's approximation is not bounded through a third-kind operator this strong"
            )
        plain = self.solver(forcing).refine(FIRST_DIGITS)
        with precision(plain.bits):
            size = plain.size
            leak = Leak(estimated(size, doubt), [abs(plain.value_in(x)) + size for x in conditions])
            return leak.times(arb(_SAFETY))
