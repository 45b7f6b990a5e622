"""Each Fredholm term as a sum of finite rank over balls: exactly if it is separable, else with a proved error."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from math import ceil, floor, log2

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import FredholmTerm
from fctau_sym.equations.steps import JUMPS
from fctau_sym.functions.analytic import NO_POWERS, AnalyticSum
from fctau_sym.functions.enclosures import Unbounded
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, polynomial, to_powers
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.functions.splitting import BadData, DataTerm, split
from fctau_sym.operators.kernels import without_moduli
from fctau_sym.operators.systems.form import analytic_size
from fctau_sym.proof.border import Functional
from fctau_sym.proof.rectangle import Rectangle
from fctau_sym.proof.sizes import power_bound
from fctau_sym.solving.accuracy.data import Approximator
from fctau_sym.solving.fredholm.parts import Forcing, Pair, separated
from fctau_sym.symbols import s, t

# The coefficients of T_k in powers sum to 2**(this * k).
_BITS_PER_RANK = 2.55


@dataclass(frozen=True)
class Rank:
    """φ is the sum of weight * forcing, and is to be multiplied by the functional."""

    forcings: dict[Forcing, Ball]
    functional: Functional


@dataclass(frozen=True)
class FiniteRank:
    """What is left out is at most the sum of size * t**power in each row, for |y| <= 1.

    `remainders` has (row, power, size). The weights cancel `lost_bits`.
    """

    ranks: list[Rank]
    remainders: list[tuple[int, Exponent, arb]]
    lost_bits: int


def _mass(p: Exponent, logs: int, end: sp.Expr) -> arb:
    """A bound on the integral of t**p |log t|**logs from 0."""
    weight = p.real - ((p.real + 1) / 2 if logs else 0)
    return power_bound(p.real, logs, weight, evaluate(end)) * evaluate(end) / (weight + 1).ball


class SeparableBlock:
    def __init__(self, pair: Pair) -> None:
        self._pair, psi = pair, pair.psi.xreplace({s: t})
        self._terms = split(without_moduli(psi, pair.high), t) if pair.low != pair.high else []
        if any((x.powers[0] + x.offset).real <= -1 for x in self._terms):
            raise BadData(pair.psi, "is not integrable at the left end.")
        analytics = dict.fromkeys(x.analytic for x in self._terms if x.analytic)
        with precision(64):
            self._sizes = {analytic: analytic_size(analytic, pair.high) for analytic in analytics}
        self._approximators = {analytic: Approximator(analytic, pair.high) for analytic in analytics}

    @property
    def has_whole_powers(self) -> bool:
        return all(
            (x.powers[0] + x.offset).is_natural and not x.logs and (not x.analytic or x.analytic.root == 1)
            for x in self._terms
        )

    def finite_rank(self, bits: int) -> FiniteRank:
        pair, terms, size, error = self._pair, Terms(), arb(0), arb(0)
        made = {
            analytic: each(bits, Exponent(0), short=True) for analytic, each in self._approximators.items()
        }
        with precision(4 * bits + 64):
            field = BallField()
            if pair.low == pair.high:
                terms, size = {(Exponent(0), 0): evaluate(pair.psi)}, abs(evaluate(pair.psi))
            for x in self._terms:
                coefficient, power = evaluate(x.coefficient), x.powers[0] + x.offset
                series = made[x.analytic].terms(field) if x.analytic else {NO_POWERS: field.one}
                accumulate(terms, (((power + p[0], x.logs), coefficient * c) for p, c in series.items()))
                mass = abs(coefficient) * _mass(power, x.logs, pair.high)
                size += mass * (self._sizes[x.analytic] if x.analytic else 1)
                error += mass * made[x.analytic].error if x.analytic else 0
        return FiniteRank(
            [Rank({pair.forcing: arb(1)}, Functional(terms, pair.low, pair.high, size, error, pair.unknown))],
            [],
            0,
        )


class _InnerBlock:
    """A pair whose ψ is singular before its range: ψ is expanded from the lower limit."""

    def __init__(self, pair: Pair) -> None:
        self._pair = pair
        moved = pair._replace(psi=pair.psi.subs(s, s + pair.low), low=sp.S.Zero, high=pair.high - pair.low)
        try:
            self._block = SeparableBlock(moved)
        except BadData:
            raise BadData(pair.psi, _SINGULAR_IN_RANGE) from None
        if not self._block.has_whole_powers:
            raise BadData(pair.psi, _SINGULAR_IN_RANGE)

    def finite_rank(self, bits: int) -> FiniteRank:
        (rank,), pair = self._block.finite_rank(bits).ranks, self._pair
        own = rank.functional
        count = 1 + max((int(p) for p, _ in own.terms), default=0)
        lost = ceil(count * log2(float(evaluate((pair.high + pair.low) / (pair.high - pair.low)))))
        with precision(4 * bits + lost + 64):
            moved = polynomial([own.terms.get((Exponent(k), 0), arb(0)) for k in range(count)])
            psi = moved(type(moved)([-evaluate(pair.low), 1])).coeffs()
        terms = {(Exponent(k), 0): c for k, c in enumerate(psi)}
        return FiniteRank(
            [replace(rank, functional=replace(own, terms=terms, low=pair.low, high=pair.high))], [], lost
        )


def _separable_block(pair: Pair, length: sp.Expr) -> SeparableBlock | _InnerBlock:
    try:
        return SeparableBlock(pair)
    except BadData as bad:
        if pair.low == 0:
            # The block's share is of its own range.
            share = bad.share and bad.share * float(pair.high / length)
            raise BadData(bad.part, bad.complaint, share) from None
    return _InnerBlock(pair)


class _Analytic:
    """`steps` in t times t**a s**b times a function that is analytic on the rectangle."""

    def __init__(
        self,
        term: FredholmTerm,
        powers: tuple[Exponent, Exponent],
        function: AnalyticSum,
        length: sp.Expr,
        steps: sp.Expr,
    ) -> None:
        self._term, self._powers, self._length, self._steps = term, powers, length, steps
        self._rectangle = Rectangle(function, length, term.low, term.high)
        try:
            self._size = self._rectangle.real_size
        except Unbounded:
            raise BadData(term.kernel, _NOT_ANALYTIC) from None

    def finite_rank(self, bits: int) -> FiniteRank:
        term, (a, b) = self._term, self._powers
        rows, error = self._rectangle.series(bits - min(0, max(-bits, floor(size_in_bits(self._size)))))
        shift = float(evaluate((term.high + term.low) / (term.high - term.low)))
        lost = ceil(_BITS_PER_RANK * len(rows))
        with precision(
            2 * bits + lost + ceil((BITS_PER_COEFFICIENT + 2 * log2(1 + shift)) * len(rows[0])) + 64
        ):
            low, width = evaluate(term.low), evaluate(term.high - term.low)
            mass, ranks = _mass(b, 0, term.high), []
            for k, row in enumerate(rows):
                in_share = polynomial(to_powers(row))
                psi = in_share(type(in_share)([-low / width, 1 / width])).coeffs()
                functional = Functional(
                    {(b + j, 0): c for j, c in enumerate(psi)},
                    term.low,
                    term.high,
                    mass * sum(map(abs, row)),
                    arb(0),
                    term.index,
                )
                weights = to_powers([*[arb(0)] * k, arb(1)])
                powers = (
                    Forcing(term.row, self._steps * (t / self._length) ** j * t**a.expr) for j in range(k + 1)
                )
                ranks.append(Rank(dict(zip(powers, weights)), functional))
        return FiniteRank(ranks, [(term.row, a, error * mass)], lost)


_NOT_ANALYTIC = (
    "is not analytic on the whole square of a Fredholm term. Where a kernel changes on the diagonal, its formula "
    "for the part ahead of the variable must be so too. A kernel that is singular on the diagonal, as a power or "
    "the logarithm of the distance from it, is not solved."
)
_SINGULAR_IN_RANGE = (
    "is not analytic on the range of its integral, which starts inside the interval; that is not solved."
)
_QUOTIENT = (
    "divides by zero at the left end. In a Fredholm kernel that is not separable, that is not solved, even where "
    "the singularity is removable."
)


def _is_step(factor: sp.Expr) -> bool:
    return not factor.has(s) and any(isinstance(x, sp.Heaviside) for x in (factor, 1 - factor))


def _analytic_blocks(term: FredholmTerm, length: sp.Expr) -> list[_Analytic]:
    groups: dict[tuple[Exponent, Exponent], list[DataTerm]] = defaultdict(list)
    # Steps in t are 0 or 1, so they go to the φ and leave every bound as it is.
    steps, others = sp.sift(sp.Mul.make_args(term.kernel), _is_step, binary=True)
    if sp.Mul(*others).has(*JUMPS):
        raise BadData(
            term.kernel, "is not separable, so it takes piecewise data only as a factor Heaviside(t - b)."
        )
    try:
        data_terms = split(sp.Mul(*others), on_both_sides=True)
    except BadData:
        raise BadData(term.kernel, _NOT_ANALYTIC) from None
    for x in data_terms:
        a, b, c = x.powers
        if min(a, b) <= -1:
            raise BadData(term.kernel, _QUOTIENT)
        if not c.is_natural or (x.analytic and x.analytic.root > 1) or not (a + b).is_rational:
            raise BadData(term.kernel, _NOT_ANALYTIC)
        groups[a if a < 0 else a % 1, b if b < 0 else b % 1].append(x)
    blocks = []
    for (a, b), members in groups.items():
        summands = (
            (
                x.coefficient,
                (x.powers[0] - a, x.powers[1] - b, x.powers[2]),
                (x.analytic,) if x.analytic else (),
            )
            for x in members
        )
        blocks.append(_Analytic(term, (a, b), AnalyticSum(tuple(summands)), length, sp.Mul(*steps)))
    return blocks


class Ranks:
    def __init__(self, terms: tuple[FredholmTerm, ...], length: sp.Expr) -> None:
        self._blocks: list[SeparableBlock | _InnerBlock | _Analytic] = []
        for term in terms:
            pairs = separated(term)
            self._blocks += (
                _analytic_blocks(term, length)
                if pairs is None
                else [_separable_block(x, length) for x in pairs]
            )

    def __call__(self, bits: int) -> FiniteRank:
        found = [block.finite_rank(bits) for block in self._blocks]
        return FiniteRank(
            [rank for x in found for rank in x.ranks],
            [remainder for x in found for remainder in x.remainders],
            max((x.lost_bits for x in found), default=0),
        )
