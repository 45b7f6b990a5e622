"""Raises the degree, the accuracy of the data and the precision until the error is as small as asked."""

from __future__ import annotations

from functools import cached_property
from math import ceil, floor, inf, isfinite

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, evaluate, largest, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.budget import Budget, report
from fctau_sym.errors import FctauError, Inaccurate, OutOfReach, TooLarge
from fctau_sym.operators.operator import Table
from fctau_sym.operators.problem import Problem
from fctau_sym.proof.majorant import Majorant, NoProof, ProvedError
from fctau_sym.solving.accuracy import cost
from fctau_sym.solving.accuracy.amplification import Amplification
from fctau_sym.solving.accuracy.attempt import Attempt, Judge, Measured, Shortfall, measured
from fctau_sym.solving.accuracy.data import DataChooser
from fctau_sym.solving.accuracy.estimate import Estimator
from fctau_sym.solving.accuracy.frozen import FrozenModes
from fctau_sym.solving.accuracy.stiffness import best_majorant
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import height_of, tau_solutions

_MOST_ROUNDS = 40
# If the digits asked for are out of reach, fewer are tried: at most this many, then half, down to the least.
_FALLBACK_DIGITS = 20
_LEAST_DIGITS = 4
# With no digit at this degree, the solution is taken to have its fast modes, which may show it to be hopeless.
_SUSPECT_DEGREE = 100
# Past that degree, fewer bits than this, or than half the highest power, hint at a layer, if only a faint one.
_SUSPECT_BITS = 40


class _Prover:
    """The `Judge` that has a majorant."""

    is_proof = True

    def __init__(self, proof: Majorant) -> None:
        self._proof, self.start, self.gain = proof, proof.start, proof.gains[0]

    def error(self, part: Measured, coarser: Measured | None, scheme: Scheme, goal: float) -> ProvedError:
        return ProvedError(self._proof, part.residual)


class DegreeSearch:
    """Remembers its best attempt, so that a later request for more digits starts from there.

    `obstacle` says what stopped the last search that fell short. If it `may_grade`, it goes on to a finer lattice
    than `alpha` where the solution has a thin layer.
    """

    def __init__(self, problem: Problem, alpha: Exponent, digits: int, may_grade: bool = False) -> None:
        self.problem, self._digits, self._may_grade = problem, digits, may_grade
        self.chooser = DataChooser(problem, alpha)
        self.best: Attempt | None = None
        self.obstacle, self.spent = "", 0.0
        self._least_degree, self._modes = 0, FrozenModes(problem)
        self._has_met_modes, self._out_of_reach, self._first_alpha = False, inf, alpha
        self._judges: dict[Exponent, Judge] = {}

    @property
    def judge(self) -> Judge:
        while self.chooser.alpha not in self._judges:
            self._find_judge()
        return self._judges[self.chooser.alpha]

    def _find_judge(self) -> None:
        """Where there is no proof, a finer lattice is tried before an estimate."""
        chooser = self.chooser
        try:
            most_bits = cost.affordable_gain(self._digits, chooser.is_fitted, chooser.has_polynomial_kernel)
            self._judges[chooser.alpha] = _Prover(best_majorant(chooser, self._modes, most_bits))
        except NoProof as doubt:
            if self._graded():
                return
            amplification = Amplification(chooser, self._modes)
            self._least_degree = amplification.resolving_degree
            try:
                self._judges[chooser.alpha] = Estimator(self.problem, str(doubt), amplification.gain())
            except TooLarge as limit:
                raise _no_digit(str(limit), amplification.is_strong) from None

    def _graded(self) -> bool:
        """Goes on to a finer lattice, once, if a layer calls for one."""
        alpha, thin = self.chooser.alpha, cost.THIN_LAYERS[self.chooser.has_polynomial_kernel]
        if not self._may_grade or (finer := self._modes.lattice_for_layer(alpha, thin)) == alpha:
            return False
        self.chooser, self._may_grade, self._least_degree = DataChooser(self.problem, finer), False, 0
        return True

    def finds_digit_soon(self, digits: float) -> bool:
        """Searches as `refine` does, but gives up where even the first digit takes long.

        On a graded lattice it goes on, since pieces resolve a thin layer far more slowly.
        """
        return self._search_anew(digits, cost.SLOW_WORK)

    def refine(self, digits: float) -> Attempt:
        """The best attempt, which may fall short of the digits."""
        if digits < self._out_of_reach:
            self._search_anew(digits, inf)
        obstacle = self.obstacle
        # Fewer digits have only the work that is left, and do not lower the degree that the modes need.
        while self.best is None and digits > (2 * _FALLBACK_DIGITS if self._has_met_modes else _LEAST_DIGITS):
            digits = min(digits / 2, _FALLBACK_DIGITS)
            self._search_both_ways(digits * BITS_PER_DIGIT, inf)
        self.obstacle = obstacle
        if self.best is None:
            raise _no_digit(obstacle, isinstance(self.judge, Estimator) and self.judge.has_amplified)
        return self.best

    def _reaches(self, goal: float) -> bool:
        return self.best is not None and self.best.accuracy >= goal

    def _search_anew(self, digits: float, patience: float) -> bool:
        """False if the work passed the `patience` before there was a digit."""
        goal, searched = digits * BITS_PER_DIGIT, None
        while not self._reaches(goal) and searched is not self.chooser:
            self._work = {in_powers: Budget(cost.MOST_WORK) for in_powers in (True, False)}
            has_ended, searched = self._search_both_ways(goal, patience)
            self.spent += sum(counter.spent for counter in self._work.values())
            if not has_ended:
                return False
            if self.best is not None:
                self._digits = max(self._digits, floor(digits))
        if not self._reaches(goal):
            self._out_of_reach = min(self._out_of_reach, digits)
        return True

    def _search_both_ways(self, goal: float, patience: float) -> tuple[bool, DataChooser]:
        """By the series where that suits, then by the Tau method. Gives the lattice's chooser too."""
        judge, chooser = self.judge, self.chooser
        for in_powers in (True, False) if chooser.suits_series else (False,):
            if self._reaches(goal) or chooser is not self.chooser:
                break
            try:
                if not self._search(
                    _Search(chooser, judge, goal, in_powers, self._work[in_powers]), patience
                ):
                    return False, chooser
            except TooLarge as limit:
                self.obstacle = str(limit)
        return True, chooser

    def _search(self, search: _Search, patience: float) -> bool:
        alpha, gain = self.chooser.alpha, self.judge.gain
        search.begin(self.best if self.best and self.best.scheme.alpha == alpha else None, self._least_degree)
        for _ in range(_MOST_ROUNDS):
            if self.best is None and alpha == self._first_alpha and search.is_slower_than(patience):
                return False
            attempt = search.attempt()
            if attempt is None:
                search.raise_precision(inf)
                continue
            shortfall = attempt.shortfall(gain, search.goal)
            if shortfall.precision > 0:
                search.raise_precision(shortfall.precision)
                continue
            if attempt.accuracy > (0 if self.best is None else self.best.accuracy):
                self.best = attempt
            if attempt.accuracy >= search.goal:
                return True
            search.sharpen(attempt, shortfall)
            degree = attempt.scheme.degree
            is_poor = attempt.accuracy < max(_SUSPECT_BITS, degree * float(alpha) / 2)
            if degree > _SUSPECT_DEGREE and is_poor and self._graded():
                return True
            if attempt.accuracy < _LEAST_DIGITS and degree > _SUSPECT_DEGREE:
                search.raise_degree(least := self._modes.least_degree(alpha))
                self._has_met_modes |= least > 2 * degree
        raise TooLarge("The Tau-solutions do not settle as the degree grows.")


def _no_digit(obstacle: str, is_amplified: bool) -> FctauError:
    if not is_amplified:
        return OutOfReach(f"No digit of the solution could be found. {obstacle}")
    return Inaccurate(
        "No digit of the solution could be made sure, because the equation may amplify a small residual "
        f"beyond all that is within reach. {obstacle}"
    )


class _Search:
    """The three choices of one search (degree, data, precision), and how each is raised."""

    def __init__(
        self, chooser: DataChooser, judge: Judge, goal: float, in_powers: bool, work: Budget
    ) -> None:
        self._chooser, self._judge, self.goal, self._in_powers = chooser, judge, goal, in_powers
        self._problem, self._alpha = chooser.problem, chooser.alpha
        self._start = chooser.perturbation_start(judge.start)
        # The residual must be smaller than the goal by the gain.
        self._residual_bits = goal + max(0.0, size_in_bits(judge.gain))
        self._residual_bits += 0 if judge.is_proof else cost.ESTIMATE_MARGIN_BITS
        self._data_bits, self._spare_bits = (
            self._residual_bits + cost.DATA_MARGIN_BITS,
            float(cost.SPARE_BITS),
        )
        self._degree, self._bits = 0, ceil(self._residual_bits + self._spare_bits)
        # The precision of the likely first degree, so that the data is tabulated once.
        if not in_powers and chooser.has_polynomial_kernel:
            likely = floor(self._start / self._alpha) + cost.first_degree(
                self._residual_bits, self._alpha, 0, False
            )
            self._bits += cost.BITS_LOST_PER_DEGREE * likely
        self._history: list[tuple[int, float]] = []
        self._coarser: Attempt | None = None
        self.work, self._likely_degree = work, 0
        self._choose_data()

    def _choose_data(self) -> None:
        self._data = self._chooser.data(self._data_bits, self._start, self._in_powers)
        if self._chooser.has_fitted_kernel:
            self._expect_tall_system()
        self._tabulate()

    def _expect_tall_system(self) -> None:
        """A fitted kernel is dear to tabulate, so the precision that its powers will need is foreseen."""
        fitted = [item for each in self._data.approximants.values() for item in each.fitted.items()]
        with precision(64):
            length = evaluate(self._problem.operator.length)
            weight = largest(
                abs(c) * length ** sum(powers, Exponent(0)).ball
                for powers, c in fitted[:: 1 + len(fitted) // 500]
            )
        self._spare_bits = max(self._spare_bits, cost.SPARE_BITS + size_in_bits(weight))
        height = int(
            max(
                (sum(powers, Exponent(0)) for powers, _ in fitted[:: 1 + len(fitted) // 500]),
                default=Exponent(0),
            )
            / self._alpha
        )
        self._likely_degree = cost.degree_for_fitted(height)
        bits = self._residual_bits + self._spare_bits + cost.BITS_LOST_PER_DEGREE * self._likely_degree
        self._bits = max(self._bits, ceil(bits))

    @cached_property
    def _rough_table(self) -> Table:
        with precision(self._bits):
            return self._chooser.data(cost.ROUGH_BITS, self._start, False).table(BallField())

    def _tabulate(self) -> None:
        with precision(self._bits):
            self._field = BallField()
            self._table, self._right = self._data.table(self._field), self._data.right_side(self._field)

    def begin(self, best: Attempt | None, least_degree: int) -> None:
        bits, alpha = self._residual_bits, self._alpha
        degree = (
            None if best is None else cost.continued_degree(bits, alpha, best.scheme.degree, best.accuracy)
        )
        if degree is None:
            degree = floor(self._start / alpha)
            degree += cost.first_degree(bits, alpha, height_of(self._table, alpha), self._in_powers)
        self._degree = max(degree, least_degree, self._likely_degree)

    def _holding_degree(self) -> int:
        """The degree that holds the head, and whose residual rows hold the right side."""
        reach = max((p.real for p, _ in self._right), default=Exponent(0)) - max(self._table)
        return ceil(max(reach, self._start, self._problem.head_end) / self._alpha) + 1

    def is_slower_than(self, patience: float) -> bool:
        """A series that has once failed to give a digit is seldom quick, so its next attempt counts too."""
        if self._in_powers and self._coarser is not None:
            return self.work.spent + cost.work_of(self._table, self._scheme(), self._bits) > patience / 2
        return self.work.spent > patience

    def attempt(self) -> Attempt | None:
        """None if the precision is too low to tell anything."""
        self._degree = max(self._degree, self._holding_degree())
        lost_bits = 0 if self._in_powers else cost.BITS_LOST_PER_DEGREE * self._degree
        bits = ceil(self._residual_bits + self._spare_bits + lost_bits)
        cost.charge(self.work, self._table, self._scheme(), bits)
        report(f"degree {self._degree}, {bits} bits")
        if bits > self._bits:
            self._bits = bits
            self._tabulate()
            self._degree = max(self._degree, self._holding_degree())
        with precision(self._bits):
            return self._solved(self._scheme())

    def _scheme(self) -> Scheme:
        return Scheme(self._alpha, self._degree, self._start, self._in_powers)

    def _solved(self, scheme: Scheme) -> Attempt | None:
        try:
            is_dear = self._chooser.has_fitted_kernel and cost.suits_corrections(
                self._degree, self._data_bits
            )
            rough = self._rough_table if is_dear and not self._in_powers else None
            solutions = tau_solutions(self._field, self._problem, self._table, self._right, scheme, rough)
        except SingularMatrix:
            # Single degrees can be singular in truth.
            self._degree += 1
            return None
        parts, errors = [], []
        for index, solution in enumerate(solutions):
            part = measured(solution, self._data, self._judge.start, is_particular=index == 0)
            if part is None:
                return None
            coarser = self._coarser.parts[index] if self._coarser else None
            parts.append(part)
            errors.append(self._judge.error(part, coarser, scheme, self.goal))
        return Attempt(scheme, self._data, self._bits, height_of(self._table, self._alpha), parts, errors)

    def raise_degree(self, least: int) -> None:
        self._degree = max(self._degree, least)

    def raise_precision(self, missing: float) -> None:
        self._spare_bits += missing + cost.PRECISION_STEP_BITS if isfinite(missing) else self._bits

    def sharpen(self, attempt: Attempt, shortfall: Shortfall) -> None:
        """An estimate compares with a solution that is finer in both degree and data."""
        self._coarser, is_proof = attempt, self._judge.is_proof
        power = self._degree * self._alpha
        if self._in_powers and cost.is_series_too_long(power, self._table, shortfall.degree, self.goal):
            raise TooLarge("The series is too long.")
        # Until the solution has its first digit, its size misleads about the data's share of the error.
        if not is_proof or (shortfall.data > 0 and shortfall.degree < self.goal):
            self._data_bits += (
                max(0.0, min(shortfall.data, self.goal + cost.SPARE_BITS)) + cost.DATA_STEP_BITS
            )
            self._choose_data()
        if not is_proof or shortfall.degree > 0:
            self._history.append((self._degree, shortfall.degree))
            self._degree = cost.next_degree(self._history, self._residual_bits, is_proof)
