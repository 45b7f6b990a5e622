"""Solvers that approach the true solution through Tau-solutions of rising degree, by comparing them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice, pairwise

from flint import arb

from fctau_sym import limits
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.errors import FctauError, Inaccurate, Unsupported
from fctau_sym.proof.bound import Bound, estimated
from fctau_sym.solving.approximation import Approximation
from fctau_sym.solving.comparison import Comparison
from fctau_sym.solving.exact_forms import Discretisation
from fctau_sym.solving.solver import Solver
from fctau_sym.solving.task import CUT_NOTE

_LEAST_DEGREE = 8
_MOST_TRIES = 9
# Distances that fall this fast add up to less than the first of them.
_CONTRACTION = 4
_SPARE_DIGITS = 2
# A search ends if it would need more steps than these, each with the gain of its last one.
_STEPS_TO_GO = 8


def _degrees(first: int, last: int) -> Iterator[int]:
    degree = max(first, _LEAST_DEGREE)
    while degree < last:
        yield degree
        degree = degree * 3 // 2
    yield last


def _within(own: Approximation, bound: Bound) -> Approximation:
    unknowns = tuple(replace(x, radius=bound.size, left=None) for x in own.unknowns)
    return replace(own, unknowns=unknowns, bound=bound).measured()


class EnoughDegree(Solver):
    """For digits in another scheme than the `truth` has: first a Tau-solution that near to it, and later the truth."""

    def __init__(self, truth: Solver, of_degree: Callable[[int], Solver], highest: int) -> None:
        self._truth, self._of_degree, self._highest = truth, of_degree, highest
        self.warnings = tuple(x for x in truth.warnings if x != CUT_NOTE)

    def approximate(self, digits: float) -> Approximation:
        if self.best is not None:
            return self._truth.refine(digits)
        truth = self._truth.refine(digits + _SPARE_DIGITS)
        if truth.is_unbounded:
            raise Unsupported(
                "The error is unbounded at the left end, so another basis or method needs a degree."
            )
        best, obstacle = None, "With this basis and method the error falls too slowly."
        for degree in _degrees(0, self._highest):
            # Below the degree that the truth needs, a failure or a standstill says little.
            is_telling = degree > self._truth.discretisation.scheme.degree or degree == self._highest
            try:
                solver = self._of_degree(degree)
                bound = Comparison(solver, self._truth, digits + _SPARE_DIGITS).bound(may_sample=False)
            except (FctauError, SingularMatrix) as failure:
                if not is_telling:
                    continue
                obstacle = str(failure) or obstacle
                break
            found = _within(solver.refine(digits), bound)
            is_slow = best is not None and _STEPS_TO_GO * (found.digits - best.digits) < digits - found.digits
            if best is None or found.digits > best.digits:
                best, self._own = found, solver
            if found.digits >= min(digits, truth.digits - 1):
                obstacle = truth.obstacle or obstacle
                break
            if is_slow and is_telling:
                break
        if best is None:
            raise Inaccurate(f"No Tau-solution with this basis and method reaches the digits. {obstacle}")
        return best if best.digits >= digits else replace(best, obstacle=obstacle)

    @property
    def discretisation(self) -> Discretisation:
        return self._own.discretisation


class Limit(Solver):
    """What the Tau-solutions from `degree` on converge to, as estimated from their distances."""

    def __init__(self, of_degree: Callable[[int], Solver], degree: int, doubt: str) -> None:
        self._of_degree, self._doubt = cache(of_degree), doubt
        self._degrees = list(islice(_degrees(degree, limits.DEGREE), _MOST_TRIES))

    def approximate(self, digits: float) -> Approximation:
        best, before = None, arb(0)
        with suppress(FctauError, SingularMatrix):
            for coarse, fine in pairwise(map(self._of_degree, self._degrees)):
                comparison = Comparison(coarse, fine, digits + _SPARE_DIGITS)
                distance = comparison.bound(may_sample=True).size
                is_settling = _CONTRACTION * distance < before or comparison.may_be_equal
                best = _within(fine.refine(digits), estimated(distance, self._doubt)) if is_settling else None
                before, self._latest = distance, fine
                if best and best.digits >= digits:
                    return best
        if best is None:
            raise Unsupported("The Tau-solutions of higher degrees do not settle.")
        return replace(best, obstacle="The Tau-solutions converge too slowly.")

    @property
    def discretisation(self) -> Discretisation:
        return self._latest.discretisation
