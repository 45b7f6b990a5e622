"""What the Volterra part makes of a right side of which only a bound is known."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb

from fctau_sym.accuracy.attempt import Attempt
from fctau_sym.accuracy.frozen import ThinLayer
from fctau_sym.accuracy.search import Refiner
from fctau_sym.equations.model import Equation
from fctau_sym.fields.balls import evaluate, precision
from fctau_sym.fields.exponents import Exponent
from fctau_sym.fredholm.parts import volterra_part
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.bound import Bound, estimated, summed
from fctau_sym.proof.conditions import combined
from fctau_sym.proof.majorant import ProvedError
from fctau_sym.proof.residual import Residual
from fctau_sym.proof.sizes import supremum_bound
from fctau_sym.symbols import t
from fctau_sym.tau.lattice import automatic_alpha
from fctau_sym.tau.method import TauSolution

_DIGITS = 20
# Without a proof, the worst right side is taken to have this many times the effect of a plain one.
_SAFETY = 2**20


def leak_of(equation: Equation, remainders: Sequence[tuple[Exponent, arb]]) -> Bound:
    """For a right side of at most the sum of size * t**power, and conditions that are zero."""
    return summed([_for_power(equation, power, size) for power, size in remainders])


def _solved(problem: Problem) -> Attempt:
    refiner = Refiner(problem, automatic_alpha(problem), _DIGITS)
    try:
        with refiner.watching_layers():
            return refiner.refine(_DIGITS)
    except ThinLayer as layer:
        return Refiner(problem, layer.alpha, _DIGITS).refine(_DIGITS)


def _for_power(equation: Equation, power: Exponent, size: arb) -> Bound:
    problem = Problem(volterra_part(equation, t**power.expr))
    attempt = _solved(problem)
    (factor, lowest), length, conditions = (
        problem.operator.divisor,
        equation.length,
        problem.heads.open_conditions,
    )
    (_, *free), (own, *errors) = attempt.solutions, attempt.errors
    with precision(attempt.bits):
        if isinstance(own, ProvedError) and own.majorant.start <= power - lowest:
            residual = Residual(arb(0), size * abs(evaluate(length ** (power - lowest).expr / factor)))
            return combined(
                [TauSolution({}, {}), *free],
                [ProvedError(own.majorant, residual), *errors],
                conditions,
                length,
            ).bound
        plain = combined(attempt.solutions, attempt.errors, conditions, length).solution.terms
        doubt = (
            own.bound.doubt
            or "the kernel's approximation is not bounded through a third-kind operator this strong"
        )
        return estimated(size * supremum_bound(plain, length) * _SAFETY, doubt)
