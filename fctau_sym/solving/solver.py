"""The protocol that both engines and all reductions follow, and the one loop that refines an approximation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import isfinite

from fctau_sym import limits
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.equations.model import Condition
from fctau_sym.solving.approximation import Approximation
from fctau_sym.solving.exact_forms import Discretisation

# Digits beyond those asked for, so that most values round correctly without a second solve.
GUARD_DIGITS = 5
# The accuracy at which a given degree is first worked out, and compared.
FIRST_DIGITS = 20
# The next round aims this far past the digits that were missing.
_CANCELLED_DIGITS = 3
_MOST_ROUNDS = 9
# Each round that leaves a matrix singular counts as several.
_SINGULAR_ROUNDS = 2.5
_MOST_DIGITS = 4 * limits.DIGITS


class Solver(ABC):
    """Approximates the true solution, or for a request for a degree the Tau-solution, to any number of digits.

    It leaves its `conditions` to a `Border`, and gives one free solution for each of them.
    """

    conditions: tuple[Condition, ...] = ()
    warnings: tuple[str, ...] = ()
    best: Approximation | None = None
    # To measure the error of a Tau-solution, more digits of the true one are not worth their cost.
    affordable_digits: int = 120

    @abstractmethod
    def approximate(self, digits: float) -> Approximation:
        """One effort, which may fall short. Raises `SingularMatrix` if its precision tells nothing."""

    @property
    @abstractmethod
    def discretisation(self) -> Discretisation:
        """Of the latest approximation."""

    def solves_exactly(self) -> bool:
        """Whether its exact forms are true solutions."""
        return False

    def likely_error_bits(self) -> float:
        """For a Tau-solution: about log2 of its error, if there is a quick guess."""
        return 0

    def true_solver(self) -> Solver | None:
        """For a Tau-solution: the solver to compare with, if not the one that the table of methods would choose."""
        return None

    def refine(self, digits: float) -> Approximation:
        """The best approximation. It has the digits, unless an obstacle or cancellation keeps it from them."""
        wanted, rounds = digits, 0.0
        while rounds < _MOST_ROUNDS and wanted <= max(digits, _MOST_DIGITS):
            if self.best is not None and (self.best.digits >= digits or self.best.obstacle):
                break
            try:
                self.best = self.approximate(wanted)
            except SingularMatrix:
                wanted, rounds = wanted + max(FIRST_DIGITS, wanted / 2), rounds + _SINGULAR_ROUNDS
                continue
            is_telling = isfinite(self.best.digits) and self.best.digits > 1
            wanted += digits - self.best.digits + _CANCELLED_DIGITS if is_telling else wanted
            rounds += 1
        if self.best is None:
            raise SingularMatrix
        return self.best
