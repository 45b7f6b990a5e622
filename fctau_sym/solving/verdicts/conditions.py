"""Conditions away from the left end: which of them fix the free constants, and with what error."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import sympy as sp

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, precision
from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.closed_forms.routes import condition_rows, general_solutions
from fctau_sym.equations.model import Condition
from fctau_sym.errors import FctauError, NoSolution, NotUnique, OutOfReach, Unsupported
from fctau_sym.operators.indicial import has_symbolic_zeros, has_zeros_left_out
from fctau_sym.operators.irrational import require_lattice
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.samples import sample_values, with_values
from fctau_sym.proof.conditions import condition_balls
from fctau_sym.solving.accuracy.search import DegreeSearch
from fctau_sym.solving.verdicts.family import not_unique
from fctau_sym.tau.lattice import automatic_alpha

# The accuracies at which a quantity is tried, in turn, until it can be told from zero.
_DIGITS = (20, 50, 120, 250, 1000)
# Seeds of sample values: two positive sets, then a negative one.
_SAMPLES = (0, 2, 1)
_FAMILY = "The conditions hold for a whole family of solutions."


@dataclass(frozen=True)
class Selection:
    used: tuple[Condition, ...] = ()
    warnings: tuple[str, ...] = ()


def select_conditions(problem: Problem, refiner: DegreeSearch | None = None) -> Selection:
    """Raises `NoSolution` or `NotUnique` where that is established, and `Unsupported` where it is not decided."""
    heads = problem.heads
    conditions = heads.open_conditions
    warnings = [f"The condition {c} is one too many, but it holds." for c in heads.redundant]
    if heads.free and (not conditions or (problem.is_symbolic and len(conditions) < heads.free)):
        raise not_unique(problem, heads.free - len(conditions))
    if not conditions:
        return Selection((), tuple(warnings))
    if problem.is_symbolic:
        used, evidence = _for_general_symbols(problem)
    else:
        require_lattice(problem.equation)
        used, evidence = _for_numbers(
            problem, refiner or DegreeSearch(problem, automatic_alpha(problem), _DIGITS[0])
        )
    warnings += [
        f"The condition {c} is one too many, but it holds{evidence}." for c in conditions if c not in used
    ]
    return Selection(tuple(used), tuple(warnings))


def _for_numbers(problem: Problem, refiner: DegreeSearch) -> tuple[list[Condition], str]:
    """The conditions that fix the constants, and how far the others are known to hold.

    Balls can only show that something is not zero. That it is zero takes a closed form.
    """
    conditions, free = problem.heads.open_conditions, problem.heads.free
    exact = _ExactRanks(problem)
    used, reached = list[Condition](), 0
    for digits in _DIGITS[: _levels(problem, refiner)]:
        attempt = refiner.refine(digits)
        if attempt.accuracy < digits * BITS_PER_DIGIT:
            break
        with precision(attempt.bits):
            used, missed = _independent(
                conditions, condition_balls(attempt.solutions, attempt.errors, conditions)
            )
        reached = digits
        is_rank_sure = len(used) in (len(conditions), free) or len(used) == exact.homogeneous
        if is_rank_sure and missed:
            raise _unmet(problem, missed[0])
        if is_rank_sure and (len(used) == len(conditions) or len(used) == exact.whole):
            if len(used) == free:
                return used, ""
            raise not_unique(problem, free - len(used), _FAMILY if len(used) < len(conditions) else "")
    if reached and len(used) == free:
        return used, f" to {reached} digits"
    if not reached:
        raise OutOfReach(
            f"The conditions cannot be told apart at the accuracy within reach. {refiner.obstacle}"
        )
    idle = next(condition for condition in conditions if condition not in used)
    raise Unsupported(
        f"It cannot be decided whether the conditions fix one solution: to {reached} digits, the solutions that "
        f"are still free do not change the condition {idle}, and no closed form shows that they never do."
    )


def _unmet(problem: Problem, condition: Condition) -> NoSolution | Unsupported:
    if not has_zeros_left_out(problem.operator, problem.zeros):
        return problem.contradiction(condition, problem.heads.room)
    equation = problem.equation
    return Unsupported(
        f"The condition {condition} contradicts all solutions that are counted here. Others, which are more "
        f"singular at {equation.variable} = {equation.origin}, may meet it, but they are left out; "
        + ("end the interval further left." if equation.is_backward else "start the interval further right.")
    )


def _levels(problem: Problem, refiner: DegreeSearch) -> int:
    """How many of the accuracies are worth their cost."""
    if problem.operator.is_polynomial:
        return len(_DIGITS)
    if refiner.chooser.has_fitted_kernel:
        return 2
    return 4 if refiner.chooser.has_polynomial_kernel else 3


class _ExactRanks:
    """Upper bounds, from closed forms, on the rank of the conditions' matrix without and with its right side."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def homogeneous(self) -> int | None:
        equation = self._problem.equation
        conditions = tuple(replace(condition, value=sp.S.Zero) for condition in equation.conditions)
        with suppress(FctauError):
            plain = Problem(equation.with_terms(right=sp.S.Zero).changed(conditions=conditions))
            if plain.heads.free == self._problem.heads.free:
                return _rank(plain)
        return None

    @cached_property
    def whole(self) -> int | None:
        return _rank(self._problem)


def _rank(problem: Problem) -> int | None:
    """The size of the largest minor that is not known to be zero; None without a closed form."""
    parts = next(general_solutions(problem), None)
    rows = None if parts is None else condition_rows(parts, problem.heads.open_conditions)
    if rows is None:
        return None
    for size in range(min(rows.shape), 0, -1):
        for chosen in product(*(combinations(range(count), size) for count in rows.shape)):
            if not is_known_zero(rows.extract(*map(list, chosen)).det(method="berkowitz")):
                return size
    return 0


def _for_general_symbols(problem: Problem) -> tuple[list[Condition], str]:
    """A determinant that is not zero at sample values of the symbols is not zero in general."""
    equation, conditions = problem.equation, problem.heads.open_conditions
    names = ", ".join(sorted(map(str, equation.parameters)))
    if has_symbolic_zeros(problem.operator):
        raise Unsupported(
            f"The zeros of the indicial function depend on {names}, and with them what the condition "
            f"{conditions[0]} is to fix. Give the symbols values."
        )
    for seed in _SAMPLES:
        try:
            values = {**sample_values(equation.parameters, seed), **problem.exponent_values}
            if end := equation.open_end:
                values[end] = equation.interval[0] + abs(values[end])
            sample = Problem(with_values(equation, values))
            used = {condition.relation for condition in select_conditions(sample).used}
        except NoSolution:
            raise problem.special_values_only(conditions[-1]) from None
        except NotUnique:
            break
        except FctauError:
            continue
        if len(used) == problem.heads.free:
            is_exact = len(used) == len(conditions) or _rank(problem) == len(used)
            evidence = "" if is_exact else f" at sample values of {names}"
            return [c for c in conditions if c.relation in used], evidence
    if _rank(problem) in range(problem.heads.free):
        raise not_unique(problem, 0, _FAMILY)
    raise Unsupported(f"It cannot be decided whether the conditions fix one solution; give {names} values.")


def _independent(
    conditions: Sequence[Condition], rows: list[list[Ball]]
) -> tuple[list[Condition], list[Condition]]:
    """By Gaussian elimination: the conditions with a pivot that is surely not zero, and others that surely miss."""
    pivots: list[tuple[int, list[Ball]]] = []
    used, missed = [], []
    for condition, row in zip(conditions, rows):
        row = _reduced(row, pivots)
        sureness = {j: entry.rel_accuracy_bits() for j, entry in enumerate(row[:-1]) if abs(entry) > 0}
        if sureness:
            pivots.append((max(sureness, key=sureness.__getitem__), row))
            used.append(condition)
        else:
            missed.append((condition, row, len(pivots)))
    return used, [condition for condition, row, known in missed if abs(_reduced(row, pivots[known:])[-1]) > 0]


def _reduced(row: list[Ball], pivots: list[tuple[int, list[Ball]]]) -> list[Ball]:
    for column, pivot in pivots:
        ratio = row[column] / pivot[column]
        row = [entry - ratio * other for entry, other in zip(row, pivot)]
    return row
