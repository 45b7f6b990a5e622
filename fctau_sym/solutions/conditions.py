"""Conditions away from the left end: which of them fix the free constants, and with what error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from flint import arb

from fctau_sym.equations.model import Condition
from fctau_sym.errors import Unsupported
from fctau_sym.fields.balls import BITS_PER_DIGIT, Ball, BallField, evaluate, precision, widened
from fctau_sym.operators.problem import Problem
from fctau_sym.solutions.curve import supremum_bound
from fctau_sym.solutions.family import not_unique
from fctau_sym.solutions.refinement import Attempt, Refiner
from fctau_sym.solutions.residual import LOG_ALLOWANCE
from fctau_sym.tau.method import TauSolution, probe

# A quantity that is still not told from zero at the last of these counts as zero.
_DIGITS = (20, 50, 250, 1000)


@dataclass(frozen=True)
class Selection:
    used: tuple[Condition, ...] = ()
    warnings: tuple[str, ...] = ()


def _rows(attempt: Attempt, conditions: Sequence[Condition]) -> list[list[Ball]]:
    """For each condition, the true homogeneous solutions' values and then what the particular one misses."""
    rows = []
    for condition in conditions:
        particular, *free = (
            widened(probe(BallField(), solution.terms, condition), attempt.probe_error(index, condition))
            for index, solution in enumerate(attempt.solutions)
        )
        rows.append([*free, evaluate(condition.value) - particular])
    return rows


def select_conditions(problem: Problem, refiner: Refiner | None) -> Selection:
    """Raises `NoSolution` or `NotUnique`. Without a refiner the data has symbols, which count as generic."""
    heads = problem.heads
    conditions, spare = heads.open_conditions, list(heads.redundant)
    if heads.free and (not conditions or (refiner is None and len(conditions) < heads.free)):
        raise not_unique(problem, heads.free - len(conditions))
    used, digits = list(conditions[: heads.free]), 0
    warnings = [f"The condition {c} is one too many, but it holds." for c in spare]
    if refiner is None:
        warnings += [
            f"The condition {c} is one too many; it is not checked." for c in conditions[heads.free :]
        ]
    elif conditions:
        levels = _DIGITS[: 2 if refiner.is_fitted else 4 if problem.operator.is_polynomial else 3]
        for digits in levels:
            attempt = refiner.refine(digits)
            if attempt.accuracy < digits * BITS_PER_DIGIT:
                raise Unsupported(
                    f"The conditions cannot be told apart at the accuracy within reach. {refiner.obstacle}"
                )
            with precision(attempt.bits):
                used = _independent(
                    problem, conditions, _rows(attempt, conditions), digits * (digits == levels[-1])
                )
            if len(used) == len(conditions) or (len(used) == heads.free and digits > _DIGITS[0]):
                break
        if len(used) < heads.free:
            because = f"The conditions hold, to {digits} digits, for a whole family of solutions."
            raise not_unique(problem, heads.free - len(used), because if len(used) < len(conditions) else "")
        warnings += [
            f"The condition {c} is one too many, but it holds to {digits} digits."
            for c in conditions
            if c not in used
        ]
    return Selection(tuple(used), tuple(warnings))


def _independent(
    problem: Problem, conditions: Sequence[Condition], rows: list[list[Ball]], last_digits: int
) -> list[Condition]:
    """Gaussian elimination with pivots that are surely not zero. With `last_digits`, no sharper try follows."""
    pivots: list[tuple[int, list[Ball]]] = []
    used = []
    for condition, row in zip(conditions, rows):
        for column, pivot in pivots:
            ratio = row[column] / pivot[column]
            row = [entry - ratio * other for entry, other in zip(row, pivot)]
        candidates = [j for j, entry in enumerate(row[:-1]) if abs(entry) > 0]
        if candidates:
            pivots.append((max(candidates, key=lambda j, row=row: row[j].rel_accuracy_bits()), row))  # type: ignore[misc]
            used.append(condition)
        elif abs(row[-1]) > 0 and len(pivots) == len(row) - 1:
            raise problem.contradiction(condition)
        elif abs(row[-1]) > 0 and last_digits:
            raise problem.contradiction(
                condition, f" The free solutions do not change it, to {last_digits} digits."
            )
    return used


def combined(problem: Problem, attempt: Attempt, conditions: Sequence[Condition]) -> tuple[TauSolution, arb]:
    """The solution that meets the conditions, and a bound on its error. Raises `SingularMatrix`."""
    (particular, *free), (bound, *bounds) = attempt.solutions, attempt.bounds
    if not free:
        return particular, bound
    rows = _rows(attempt, conditions)
    constants, _ = BallField().solve([row[:-1] for row in rows], [row[-1] for row in rows])
    length: sp.Expr = problem.operator.length
    for constant, solution, error in zip(constants, free, bounds):
        size = supremum_bound(
            solution.terms,
            length,
            min([Fraction(0), *(p.real for p, _ in solution.terms)]) - _slack(solution),
        )
        # Twice the radius, because the exact Tau-solution's constant may lie anywhere in the ball.
        bound += abs(constant) * error + 2 * constant.rad() * (size + error)
    return particular.plus([constant.mid() for constant in constants], free), bound.upper()


def _slack(solution: TauSolution) -> Fraction:
    """An unbounded logarithm is measured against a small negative power."""
    return LOG_ALLOWANCE if any(k and p.real <= 0 for p, k in solution.terms) else Fraction(0)
