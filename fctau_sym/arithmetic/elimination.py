"""Gauss and Jordan's elimination in the exact field, for a linear system that may be singular."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.field import Element, Matrix


@dataclass(frozen=True)
class Echelon:
    """A square system in reduced form.

    `rows` has the row of each column with a pivot, and `free` lists the other columns. The system has a solution if all
    `misses` are zero. Where nothing is free, the product of the signed `pivots` is the determinant.
    """

    rows: Mapping[int, list[Element]]
    free: list[int]
    misses: list[Element]
    pivots: list[Element]


def eliminated(field: ExactField, system: Matrix) -> Echelon:
    """Each row of the system ends with its right side. The columns that stay free are as late as can be."""
    waiting, rows, free, pivots = [list(row) for row in system], dict[int, list[Element]](), [], []
    for n in range(len(system)):
        place = next((i for i, row in enumerate(waiting) if not field.is_zero(row[n])), None)
        if place is None:
            free.append(n)
            continue
        chosen = waiting.pop(place)
        pivots.append(-chosen[n] if place % 2 else chosen[n])
        unit = [field.normal(x / chosen[n]) for x in chosen]
        for other in (*waiting, *rows.values()):
            if not other[n] == 0:  # noqa: SIM201
                other[:] = [field.normal(a - other[n] * b) for a, b in zip(other, unit)]
        rows[n] = unit
    return Echelon(rows, free, [row[-1] for row in waiting], pivots)
