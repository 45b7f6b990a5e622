"""The gain of a convolution equation, from an approximate resolvent. No modulus of the kernel is taken.

With z = D**ν e the equation is z = r + K * z. If R - K - K * R = ρ has an integral θ < 1 in modulus, then
(1 - K*)(1 + R*) = 1 + ρ*, and so |z| <= (1 + ∫|R|)/(1 - θ) max |r|.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor

from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.functions.analytic import NO_POWERS
from fctau_sym.functions.approximants import Approximant
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Summand, Table
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.majorant import Majorant, first_power
from fctau_sym.proof.sizes import supremum_bound
from fctau_sym.tau.lattice import Scheme, TailLattice
from fctau_sym.tau.method import tau_tail


def is_convolution(problem: Problem) -> bool:
    """Whether all coefficients are constant, all kernels depend on t - s alone, and the leading term is local."""
    principal = problem.principal
    if not principal.is_local or len(principal.summands) > 1:
        return False
    for x in problem.operator.summands:
        axes = x.data.analytic.axes if x.data.analytic else ()
        is_plain = x.delay == 1 and x.shape is None and x.data.powers[:2] == (principal.order, 0)
        if not is_plain or x.m not in (None, 1) or set(axes) - {2} or x.order > principal.order:
            return False
    return principal.summands[0].data.analytic is None


@dataclass(frozen=True)
class ConvolutionKernel:
    """K as a sum of powers of t - s, and a bound on the integral of what that leaves out. Make it over balls."""

    terms: Terms
    error: arb

    @classmethod
    def of(cls, problem: Problem, approximants: Mapping[Summand, Approximant]) -> ConvolutionKernel:
        field, order, (leading,) = BallField(), problem.principal.order, problem.principal.summands
        terms, error, length = Terms(), arb(0), evaluate(problem.operator.length)
        for x in problem.operator.summands:
            if x is leading:
                continue
            weight, rise = -field.convert(x.data.coefficient / leading.data.coefficient), order - x.order
            if x.m is None:
                accumulate(terms, [((rise - 1, 0), weight / field.gamma(rise))])
                continue
            for powers, value in (
                approximants[x].terms(field) if x.data.analytic else {NO_POWERS: field.one}
            ).items():
                c = x.data.powers[2] + powers[2]
                accumulate(
                    terms, [((c + rise, 0), weight * value * field.gamma(c + 1) / field.gamma(c + 1 + rise))]
                )
            if x.data.analytic:
                c = x.data.powers[2]
                mass = field.gamma(c + 1) / field.gamma(c + 2 + rise) * length ** (c + 1 + rise).ball
                error += abs(weight) * approximants[x].error * mass
        return cls(terms, error)

    @property
    def table(self) -> Table:
        """Of 1 - K*."""
        return {Exponent(0): {Action(): arb(1)}} | {
            c + 1: {Action(gamma=c + 1): -w} for (c, _), w in self.terms.items()
        }

    @property
    def step(self) -> Exponent:
        """Of the coarsest lattice that holds the resolvent."""
        return common_step(c + 1 for c, _ in self.terms)

    @property
    def start(self) -> Exponent:
        return min(c for c, _ in self.terms)


def resolvent_gain(
    problem: Problem, kernel: ConvolutionKernel, scheme: Scheme, alpha: Exponent
) -> tuple[Majorant | None, arb]:
    """The majorant if θ < 1/2; and what the kernel's error adds to θ, or 0 if the degree is too low to tell."""
    degree, end, order = scheme.degree, problem.operator.length, problem.principal.order
    length, field, first = evaluate(end), BallField(), scheme.start
    resolvent = tau_tail(field, kernel.table, kernel.terms, TailLattice(first, degree + 1, 0), scheme, end)
    mass = length / (first + 1).ball
    residual = sum(map(abs, resolvent.perturbation.values()), arb(0)) * length**first.ball * mass
    if not residual < 0.25:
        return None, arb(0)
    size = 1 + supremum_bound(resolvent.terms, end, first) * mass
    theta = residual + kernel.error * size
    if not theta < 0.5:
        return None, kernel.error * size
    gain = size / (1 - theta) * problem.reciprocal_size
    gains = (gain / (length**k * field.gamma(order - k + 1)) for k in range(floor(order) + 1))
    return Majorant(first_power(problem, alpha), tuple(x.upper() for x in gains)), kernel.error * size
