"""A proved bound rho on the residual of a Tau-solution: |L y_n - g| <= rho (t/length)**start."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.approximants import Approximant
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Summand, images
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.sizes import LOG_ALLOWANCE, power_bound, supremum_bound
from fctau_sym.tau.method import TauSolution

# The data's effect is bounded through |y|; a bound within this factor of y's size is not sharpened.
_SLACK = 2**16


class Residual(NamedTuple):
    """What the perturbation and what the approximation of the data add to rho."""

    perturbation: arb
    data: arb

    @property
    def size(self) -> arb:
        return self.perturbation + self.data


def residual_of(
    problem: Problem,
    approximants: Mapping[Summand, Approximant],
    solution: TauSolution,
    start: Exponent,
    with_sources: bool,
    scale: arb,
) -> Residual:
    """`scale` is about the solution's size; it only saves work. A homogeneous solution has no sources."""
    return Residual(
        _perturbation_size(problem, solution, start),
        _data_error(problem, approximants, solution.terms, with_sources, scale),
    )


def _perturbation_size(problem: Problem, solution: TauSolution, start: Exponent) -> arb:
    """Each Legendre polynomial, and each power of t/length, is at most 1 in modulus."""
    length, sums = evaluate(problem.operator.length), dict[tuple[Exponent, int], arb]()
    accumulate(sums, (((p, logs), abs(tau)) for (p, logs, _), tau in solution.perturbation.items()))
    return sum((size * power_bound(p.real, logs, start, length) for (p, logs), size in sums.items()), arb(0))


def _data_error(
    problem: Problem,
    approximants: Mapping[Summand, Approximant],
    terms: Terms,
    with_sources: bool,
    scale: arb,
) -> arb:
    """What replacing the data by its approximants adds to the residual of the function with these terms."""
    field, operator, total = BallField(), problem.operator, arb(0)
    sizes: dict[Exponent, tuple[Exponent, arb]] = {}
    for x in operator.summands:
        if x.data.analytic:
            if x.order not in sizes:
                sizes[x.order] = _envelope(field, problem, terms, x.order, scale * _SLACK)
            total += _effect(field, problem, x, approximants[x], *sizes[x.order])
    for x in operator.sources if with_sources else ():
        if x.data.analytic:
            envelope = _envelope(field, problem, {(x.base, x.data.logs): field.one}, x.order, None)
            total += _effect(field, problem, x, approximants[x], *envelope)
    return total


def _envelope(
    field: BallField, problem: Problem, terms: Terms, order: Exponent, enough: arb | None
) -> tuple[Exponent, arb]:
    """(w, Y) with |t**order D**order y| <= Y (t/length)**w."""
    if order:
        action = Action(order)
        kept = {(p, k): value for (p, k), value in terms.items() if k or not action.annihilates(p)}
        terms = accumulate({}, images(field, {Exponent(0): {action: field.one}}, kept))
    lowest = min((p.real - (LOG_ALLOWANCE if k else 0) for p, k in terms), default=order)
    return lowest, supremum_bound(terms, problem.operator.length, lowest, enough)


def _effect(
    field: BallField, problem: Problem, x: Summand, approximant: Approximant, power: Exponent, size: arb
) -> arb:
    """|coefficient| T**shift ε Y c(w - order): the summand with the approximant's error ε, applied to Y x**w.

    That error is small enough at 0 that this is a multiple of (t/length)**start.
    """
    plain, p = x.action._replace(order=Exponent(0)), power - x.order
    if size == 0:
        return size
    if plain.gamma and p.rational + plain.inner <= -1:
        return arb.pos_inf()
    factor = abs(field.convert(x.data.coefficient)) * evaluate(problem.operator.length) ** x.shift.ball
    return factor * approximant.error * size * plain.jet(field, p, 1)[0]
