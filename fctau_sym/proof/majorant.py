"""From a bound on the residual to a proved bound on the error. docs/error-bounds.md has the argument.

With z = t**nu D**nu e for the error e, the equation L e = R reads z = R/a + (a positive operator
on z, once every coefficient is replaced by a bound on its modulus). That operator again sends a
power to powers, so its Neumann series is a series of positive terms that can be summed.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from math import floor

from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Condition
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.bound import Bound, proved
from fctau_sym.proof.residual import Residual

# Past these many terms of the series, or unperturbed powers, the proof is given up.
_MOST_STEPS = 1 << 15
_MOST_UNPERTURBED = 200
# Any norm below 1 would do in both places; these keep 1/(1 - norm) small.
_DIAGONAL_NORM = 0.99
_TAIL_NORM = 0.75


class NoProof(Exception):
    """Says why the error can only be estimated."""


class TooFast(NoProof):
    """The argument applies, but its gain is too large."""


@dataclass(frozen=True)
class Majorant:
    """If |R| <= (t/length)**start on the interval, then |e^(k)| <= gains[k]."""

    start: Exponent
    gains: tuple[arb, ...]


@dataclass(frozen=True)
class ProvedError:
    """The error of a Tau-solution with this residual."""

    majorant: Majorant
    residual: Residual

    @cached_property
    def bound(self) -> Bound:
        return proved(self.residual.size * self.majorant.gains[0])

    def in_condition(self, condition: Condition) -> arb:
        if any(k >= len(self.majorant.gains) for _, k, _ in condition.evaluations):
            return arb.pos_inf()
        gains = (abs(evaluate(weight)) * self.majorant.gains[k] for weight, k, _ in condition.evaluations)
        return sum(gains, arb(0)) * self.residual.size


def majorant(
    problem: Problem, alpha: Exponent, most_bits: float, damping: tuple[list[Summand], arb] | None = None
) -> Majorant:
    """Raises `NoProof` where the argument does not apply, or the gain would exceed 2**most_bits.

    With U the sum of the series, |z| <= U x**σ, and so |e^(k)| <= U Γ(σ + 1 - ν) / (Γ(σ + 1 - k) T**k).
    `damping` has summands p(t) y, of which only a bound on the real part counts; e' then gets no gain.
    """
    principal, operator = problem.principal, problem.operator
    if not principal.is_local:
        raise NoProof("this first-kind equation has no second-kind form with a known kernel")
    others = [x for x in operator.summands if x not in principal.summands]
    orders = [x.order for x in others]
    orders += [Exponent(k) for c in problem.heads.open_conditions for _, k, _ in c.evaluations]
    if max(orders, default=0) > principal.order:
        raise NoProof("a derivative is of higher order than the equation's leading term")
    if any(x.shift < 0 for x in others):
        raise NoProof("singular terms of the kernel cancel each other")
    with precision(64):
        field, length, leading = BallField(), evaluate(operator.length), Action(principal.order)
        weights: dict[tuple[Exponent, Action], arb] = defaultdict(arb)
        if damping:
            others = [x for x in others if x not in damping[0]]
            if damping[1] > 0:
                weights[principal.order, Action()] = damping[1] * length**principal.order.ball
        for x in others:
            size = abs(field.convert(x.data.coefficient))
            if x.data.analytic:
                size *= problem.sizes[x.data.analytic]
            weights[x.shift, x.action] += size * problem.reciprocal_size * length**x.shift.ball
        start = _start(field, problem, weights, leading, alpha)
        total = _neumann_sum(field, weights, leading, start, most_bits) * problem.reciprocal_size

        lead = leading.jet(field, start, 1)[0]
        gains = (
            total * field.rising(start + 1 - k, k) / (lead * length**k)
            for k in range(1 if damping else floor(leading.order) + 1)
        )
        return Majorant(start, tuple(gain.upper() for gain in gains))


def first_power(problem: Problem, alpha: Exponent) -> Exponent:
    """The lowest power past the head at which a residual leaves the initial values alone."""
    return max(problem.principal.order, (floor(problem.head_end / alpha) + 1) * alpha)


def _start(
    field: BallField,
    problem: Problem,
    weights: dict[tuple[Exponent, Action], arb],
    leading: Action,
    alpha: Exponent,
) -> Exponent:
    """The first power past the head on which the part that keeps powers has a norm below 1."""
    first = first_power(problem, alpha)
    diagonal = [(weight, action) for (shift, action), weight in weights.items() if shift == 0]
    if not diagonal:
        return first
    for steps in range(_MOST_UNPERTURBED):
        p = first + steps * alpha
        norm = sum(weight * action.jet(field, p, 1)[0] for weight, action in diagonal)
        if norm < leading.jet(field, p, 1)[0] * _DIAGONAL_NORM:
            return p
    raise NoProof("the kernel is too strong at the left end for the majorant to converge")


def _neumann_sum(
    field: BallField,
    weights: dict[tuple[Exponent, Action], arb],
    leading: Action,
    start: Exponent,
    most_bits: float,
) -> arb:
    """U = Σ u_i for u = x**start + Σ_j w_j Φ_j u, by forward substitution.

    Once θ = Σ w_j φ_j(p) is below 1, all that is still to come is at most the pending terms over 1 - θ.
    """
    # Rounding a shift down only enlarges (t/length)**shift, so one coarse step serves all.
    step = min((shift for shift, _ in weights if shift), default=Exponent(1))
    count = 16
    while count <= _MOST_STEPS:
        divisors = leading.multipliers(field, start, step, count)
        zeros, band = [arb(0)] * count, dict[int, list[arb]]()
        for (shift, action), weight in weights.items():
            k, values = floor(shift / step), action.multipliers(field, start, step, count)
            band[k] = [
                entry + weight * value / divisor
                for entry, value, divisor in zip(band.get(k, zeros), values, divisors)
            ]
        diagonal = band.pop(0, zeros)
        pending, total = [arb(1)] + [arb(0)] * (count + max(band, default=0)), arb(0)
        for r in range(count):
            norm = sum((entries[r] for entries in band.values()), diagonal[r])
            if (norm < _TAIL_NORM or not band) and size_in_bits(total) <= most_bits:
                return total + sum(pending[r:]) / (1 - norm)
            term = pending[r] / (1 - diagonal[r])
            total += term
            for k, entries in band.items():
                pending[r + k] += entries[r] * term
        if size_in_bits(total) > most_bits:
            break
        count *= 4
    raise TooFast(
        "the majorant grows so fast on this interval that a proof would cost far more than the answer"
    )
