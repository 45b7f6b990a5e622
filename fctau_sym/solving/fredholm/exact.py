"""The dense system of a border, in the exact field: its determinant, and what an eigenvalue leaves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.elimination import eliminated
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition
from fctau_sym.equations.piecewise import Cases
from fctau_sym.proof.border import dense_system
from fctau_sym.solving.fredholm.integrals import condition_of, enclosed, functional_of
from fctau_sym.solving.fredholm.parts import Pair


class Constants(NamedTuple):
    """The c_i are `values` plus any combination of the `free` vectors; there are none if `values` is None."""

    determinant: sp.Expr
    values: list[sp.Expr] | None
    free: list[list[sp.Expr]]


def matrix_of(
    pairs: Sequence[Pair], functions: Sequence[Sequence[Cases]], conditions: Sequence[Condition] = ()
) -> tuple[list[list[sp.Expr]], list[sp.Expr]]:
    """Each condition and each ∫ψ_k on y_0, y_1, ...; and what must be positive for these integrals to converge."""
    rows = [[condition_of(condition, unknowns) for unknowns in functions] for condition in conditions]
    rows += [[functional_of(pair, unknowns[pair.unknown]) for unknowns in functions] for pair in pairs]
    needs = dict.fromkeys(need for row in rows for x in row for need in x.needs)
    sharpest = [x for x in needs if not any((x - other).is_positive for other in needs)]
    return [[x.value for x in row] for row in rows], sharpest


def is_shown_not_zero(determinant: sp.Expr) -> bool:
    """For a number that holds integrals which are not done."""
    marks = {x: sp.Dummy() for x in determinant.atoms(sp.Integral)}
    balls = {mark: ball for x, mark in marks.items() if (ball := enclosed(x)) is not None}
    with precision(256):
        return len(balls) == len(marks) and abs(evaluate(determinant.xreplace(marks), balls)) > 0


def exact_constants(
    rows: Sequence[Sequence[sp.Expr]], values: Sequence[sp.Expr] = (), budget: Budget | None = None
) -> Constants:
    """Solves the `dense_system`. An integral that is not done counts as not zero."""
    size = len(rows)

    def solved(field: ExactField) -> Constants:
        matrix, right = dense_system(
            [list(map(field.convert, x)) for x in rows], list(map(field.convert, values))
        )
        system = eliminated(field, [[*row, entry] for row, entry in zip(matrix, right)])
        determinant = field.zero if system.free else field.one
        for pivot in system.pivots:
            determinant = field.normal(determinant * pivot)

        def vector(column: int, factor: int) -> list[sp.Expr]:
            known = {j: field.to_sympy(row[column] * factor) for j, row in system.rows.items()}
            return [known.get(j, sp.Integer(int(j == column))) for j in range(size)]

        particular = vector(size, 1) if all(map(field.is_zero, system.misses)) else None
        return Constants(field.to_sympy(determinant), particular, [vector(j, -1) for j in system.free])

    return exactly(solved, budget)
