"""Solves piece after piece, and raises the precision until the error on all of them is as small as asked.

A piece ends at the next breakpoint, or earlier where one polynomial would need a high degree.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, inf, log2

import sympy as sp
from flint import arb
from numpy.linalg import LinAlgError

from fctau_sym import limits
from fctau_sym.arithmetic.balls import approximately, largest, precision, size_in_bits
from fctau_sym.budget import Budget, report
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import Inaccurate, TooLarge
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.systems.form import WATCHED, Form
from fctau_sym.proof.bound import Bound, estimated, highest
from fctau_sym.proof.distance import distance
from fctau_sym.proof.majorant import NoProof
from fctau_sym.proof.resampling import Stretch
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.continuation import Path, size_of
from fctau_sym.solving.newton.modes import Modes
from fctau_sym.solving.newton.quadrature import series_at
from fctau_sym.solving.newton.reach import BlowUp, stopped
from fctau_sym.solving.newton.refinement import RootAttempt, RootSearch
from fctau_sym.solving.newton.threads import single_threaded
from fctau_sym.solving.pieces.breakpoints import Breakpoints, breakpoints
from fctau_sym.solving.pieces.local import EarlierPieces
from fctau_sym.solving.pieces.whole import Whole

# A piece is cut where seven digits would take a higher degree.
_HIGHEST_DEGREE = 60
# After a singular point, a piece is at most this many times as long as the one before.
_GROWTH = 4
_SHORTEST_SHARE = sp.Rational(1, 2**60)
# Doubles steer the corrections, so a piece is cut where its fast modes grow by more. The first 29 bits are not counted.
_MOST_GROWTH_BITS = 6
_SPARE_BITS = 24
# For the loss from piece to piece: at first, and the most that a proof is worth.
_FIRST_LOSS_BITS = 12
_AFFORDABLE_BITS = 130
# The most that is made up for where no digit has been seen yet.
_MOST_LOSS_BITS = 500
# An estimate compares with a run that is this much less precise.
_COARSER_BITS = 20
# While the solution is zero, errors count against this.
_ZERO_SCALE = arb(2) ** -16
_MOST_ROUNDS = 5
# A piece that starts below this share of its size may have grown too much for doubles.
_SMALL_START = 1e-6
# After this many cuts in a row, pieces that have not grown by half are taken to stay that short.
_STEADY_CUTS = 5
# Pieces dwindle if none of so many is longer than the one before, and their later half falls by less than the factor.
_DWINDLING_CUTS, _SLOW_FALL = 24, 8
_NOWHERE = Path(0.0, [], None)


@dataclass(frozen=True)
class Run:
    """For each output of the whole, its stretch on each piece."""

    unknowns: list[list[Stretch]]
    bound: Bound
    degree: int
    bits: int

    @property
    def scale(self) -> arb:
        return largest(abs(c) / 2 for row in self.unknowns for x in row for c in x.model.coefficients[:24])

    @property
    def accuracy(self) -> float:
        return inf if self.bound.size == 0 else size_in_bits(self.scale) - size_in_bits(self.bound.size)


class _Lossy(Exception):
    """A proof would lose about this many bits on the whole interval."""

    def __init__(self, bits: float) -> None:
        self.bits = bits


class _Astray(Exception):
    """The errors of the earlier pieces have led to a blow-up that a more precise run does not have."""


class March:
    """Remembers its best run, and where it cut. `obstacle` says what stopped it.

    Each refinement has the whole `budget`.
    """

    def __init__(self, whole: Whole, budget: Budget | None = None) -> None:
        self.whole, self.obstacle, self._budget = whole, "", budget or Budget(work.PIECES)
        self.best: Run | None = None
        self._fewest = len(breakpoints(whole.equation, limits.PIECES + 1))
        self._ends: list[sp.Expr] = []
        self._cuts_in_a_row = 0
        self._loss, self._doubt = float(_FIRST_LOSS_BITS), ""
        self._coarser: Run | None = None

    def refine(self, goal: float) -> Run:
        """The best run, which may fall short of the goal in bits."""
        self._work = self._budget.share()
        try:
            for _ in range(_MOST_ROUNDS):
                if self.best is not None and self.best.accuracy >= goal:
                    return self.best
                self._round(goal)
            self.obstacle = "The solutions do not settle as the precision grows."
        except TooLarge as limit:
            self.obstacle = str(limit)
        if self.best is None:
            raise Inaccurate(f"No digit of the solution could be made sure. {self.obstacle}")
        return self.best

    def _round(self, goal: float) -> None:
        try:
            run = self._estimated(goal) if self._doubt else self._run(goal + self._loss, goal)
        except _Lossy as lossy:
            self._loss = max(lossy.bits * 1.1 + 8, self._loss + 8)
            if self._loss > max(_AFFORDABLE_BITS, goal):
                self._give_up_proof(
                    "the bound grows so fast from piece to piece that a proof would cost far more than the answer"
                )
            return
        except _Astray:
            self._loss += goal + self._loss
            return
        except NoProof as doubt:
            self._give_up_proof(str(doubt))
            return
        if run.accuracy > (1 if self.best is None else self.best.accuracy):
            self.best = run
        missing = min(goal - run.accuracy, 2 * goal)
        if run.accuracy < 1:
            measured = self._missing_bits(run, goal)
            if self._loss + measured <= _MOST_LOSS_BITS:
                missing = max(missing, measured)
            elif self._loss > goal:
                raise TooLarge("The equations amplify a small error beyond all that is within reach.")
        if run.accuracy < goal:
            self._loss += missing + 8

    def _missing_bits(self, run: Run, goal: float) -> float:
        """A linear equation's error is in proportion to its cause, even where it has swamped the later pieces."""
        system = self.whole.equation.system
        sizes = (largest(x.model.series_size for x in piece) for piece in zip(*run.unknowns))
        first = next((size for size in sizes if size > 0), None)
        if first is None or system is None or not system.is_linear:
            return inf
        return goal + size_in_bits(run.bound.size) - size_in_bits(first)

    def _give_up_proof(self, doubt: str) -> None:
        self._doubt, self._loss = doubt, _FIRST_LOSS_BITS

    def _estimated(self, goal: float) -> Run:
        """Each run is disturbed on every piece by as much as its errors may be, so the distance shows their growth."""
        wanted = goal + self._loss
        coarser = self._coarser
        if coarser is None or coarser.bits < wanted + _SPARE_BITS - _COARSER_BITS:
            coarser = self._run(wanted, None)
        finer = self._coarser = self._run(max(wanted, coarser.bits - _SPARE_BITS) + _COARSER_BITS, None)
        size = 2 * distance(coarser.unknowns, finer.unknowns, finer.bits) + finer.bound.size
        return Run(finer.unknowns, estimated(size, self._doubt), finer.degree, finer.bits)

    def _run(self, goal: float, proved_goal: float | None) -> Run:
        """A blow-up on a later piece counts only if a finer run, with other errors, has it at the same place."""
        try:
            return self._through_pieces(goal, proved_goal)
        except BlowUp as verdict:
            if verdict.start == self.whole.equation.origin:
                raise
            try:
                self._through_pieces(goal + _COARSER_BITS, None)
            except BlowUp as again:
                if again.agrees_with(verdict):
                    raise again from None
            raise _Astray from None

    def _through_pieces(self, goal: float, proved_goal: float | None) -> Run:
        """Each piece to the goal. With `proved_goal`, its error is carried on; else only its own is counted."""
        whole, bits = self.whole, ceil(goal) + _SPARE_BITS
        past, ahead, span = EarlierPieces(whole, bits), Breakpoints(whole.equation), whole.equation.length
        bounds, degree, scale, before = list[Bound](), 0, arb(0), span
        count, peaks = 0, [arb(0)] * len(whole.watched)
        while sign(span - past.end) > 0:
            length = ahead.after(past.end) - past.end
            if count < len(self._ends):
                length = self._ends[count] - past.end
            elif count and (past.is_fractional or self._fewest == 1):
                length = graded(length, before)
            report(f"piece {count + 1}, {_position(whole.equation, past.end)}, {bits} bits")
            refinement = self._solved(past, length, goal, count, scale)
            attempt = refinement.best if proved_goal is None else refinement.with_given_errors()
            assert attempt is not None
            models = _watched(attempt)
            if proved_goal is None:
                peaks = [peak.max(model.series_size) for peak, model in zip(peaks, models)]
                models = [_nudged(model, peak * arb(2) ** -goal, bits) for model, peak in zip(models, peaks)]
            past.add(refinement.form, models)
            if self._ends[count : count + 1] != [past.end]:
                self._cuts_in_a_row = 0 if refinement.form.length == length else self._cuts_in_a_row + 1
                self._ends[count:] = [past.end]
            count, before, degree = count + 1, refinement.form.length, max(degree, attempt.degree)
            keys = [(whole.watched.index(node), WATCHED) for node in whole.outputs.values()]
            bounds += [attempt.bounds[key] for key in keys]
            sizes = ((attempt.outputs[key].series_size, attempt.bounds[key].size) for key in keys)
            scale = largest([scale, *(size for size, error in sizes if size > 4 * error)])
            lost = (
                goal - size_in_bits(scale) + size_in_bits(largest(attempt.bounds[key].size for key in keys))
            )
            if proved_goal is not None and lost > goal - proved_goal and scale > 0:
                raise _Lossy(
                    lost * max(self._fewest / count, len(self._ends) / count, float(span / past.end) ** 0.5)
                )
        bound = highest(bounds)
        return Run([past.stretches[node] for node in whole.outputs.values()], bound, degree, bits)

    def _solved(
        self, past: EarlierPieces, length: sp.Expr, goal: float, count: int, scale: arb
    ) -> RootSearch:
        """Errors count against the `scale` of the pieces so far."""
        while True:
            form = past.form(length)
            goes_on = sign(self.whole.equation.length - past.end - length) > 0
            refinement = RootSearch(form, scale if scale > 0 else _ZERO_SCALE, goes_on)
            self._spend(form, count, goal)
            try:
                path = refinement.follow(goal, _HIGHEST_DEGREE, may_crawl=False)
                if path is None or (path.share == 1 and _is_tame(path, is_first=not count)):
                    refinement.refine(goal)
                    return refinement
            except Inaccurate:
                raise stopped(form, _NOWHERE) from None
            path = path if path.share < 1 else _NOWHERE
            share = path.share ** float(1 / form.alpha)
            length *= _dyadic(0.8 * share) if share else sp.Rational(1, 4)
            if (
                count >= 2 * limits.PIECES
                or sign(length - _SHORTEST_SHARE * self.whole.equation.length) < 0
                or self._work.left < work.FOLLOWING / 4
                or self._pieces_ahead() * work.CUTTING > 2 * self._work.work
            ):
                raise stopped(form, path)
            self._work.spend(work.CUTTING)

    def _pieces_ahead(self) -> float:
        """If all were as long as the longest so far; 0 unless the latest pieces have been cut alike.

        Pieces that dwindle are taken to stay as short as the last.
        """
        if min(self._cuts_in_a_row, len(self._ends)) < _STEADY_CUTS:
            return 0
        lengths = [float(end - start) for start, end in pairwise([0, *self._ends])]
        if self._cuts_in_a_row >= _DWINDLING_CUTS and _dwindle(lengths[-_DWINDLING_CUTS:]):
            return float(self.whole.equation.length - self._ends[-1]) / lengths[-1]
        if max(lengths) > 1.5 * max(lengths[: 1 - _STEADY_CUTS]):
            return 0
        return float(self.whole.equation.length - self._ends[-1]) / max(lengths)

    def _spend(self, form: Form, count: int, goal: float) -> None:
        if not self._work.spend(work.of_piece(form, count, goal)):
            raise TooLarge("The pieces together are past the limit on work.")


def _dwindle(lengths: Sequence[float]) -> bool:
    """Whether they keep falling, but slowly. Before a steep layer they fall fast, and after it they grow again."""
    return all(a >= b for a, b in pairwise(lengths)) and lengths[len(lengths) // 2] < _SLOW_FALL * lengths[-1]


def _position(equation: Equation, distance: sp.Expr) -> str:
    place, left, right = (approximately(x).real for x in (equation.place_at(distance), *equation.interval))
    return f"at {equation.variable} = {place:.6g} of [{left:.6g}, {right:.6g}]"


@single_threaded
def _is_tame(path: Path, is_first: bool) -> bool:
    """Doubles lose a start that is tiny beside what grows from it, and what has decayed looks flat to them."""
    if path.last is None:
        return True
    size, start = size_of(path.z), max(abs(series_at(series, 0.0)) for series in path.z)
    if start < _SMALL_START * size or (size < path.last.floor and not is_first):
        with suppress(LinAlgError):
            return not Modes(path.last).growth_bits() > _MOST_GROWTH_BITS
    return True


def graded(length: sp.Expr, before: sp.Expr) -> sp.Expr:
    """How much of the way to the next breakpoint a piece may take, after one of the length `before`."""
    return min(length / 2, _GROWTH * before, key=BY_SIZE) if sign(length - _GROWTH * before) > 0 else length


def _dyadic(share: float) -> sp.Expr:
    unit = floor(log2(share)) - 1
    return floor(share / 2.0**unit) * sp.Integer(2) ** unit


def _watched(attempt: RootAttempt) -> list[Model]:
    keys = [key for key in attempt.outputs if key[1] == WATCHED]
    return [Model(attempt.outputs[key].coefficients, attempt.bounds[key].size) for key in keys]


def _nudged(model: Model, size: arb, bits: int) -> Model:
    """Without its error. Rounding alone may turn a solution that has decayed into a zero that never grows again."""
    with precision(bits):
        return Model((model + Model([size.mid()])).centred().coefficients)
