"""A solution's values as a CSV table."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fctau_sym.arithmetic.balls import approximately
from fctau_sym.output.document import Table
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.values import decimals_at, even_points

# Without points, the table cuts the interval into this many parts.
_PARTS = 100


def csv_table(solution: Result, points: Sequence[sp.Expr] | None, digits: int | None) -> str:
    places = even_points(solution, _PARTS) if points is None else points
    header, rows = [str(solution.equation.variable)], [[_point_text(x)] for x in places]
    for part in solution.parts:
        name, cells = part.equation.unknown, list(map(_split, decimals_at(part, places, digits)))
        width = max(map(len, cells), default=1)
        header += [name] if width == 1 else [f"re {name}", f"im {name}"]
        for row, cell in zip(rows, cells):
            row += [*cell, "0"][:width]
    return Table(header, rows).csv()


def _point_text(point: sp.Expr) -> str:
    """The shortest decimal that is the point, or else 30 digits of it."""
    short = repr(approximately(point).real)
    return short if sp.Rational(short) == point else str(point.evalf(30))


def _split(value: str) -> list[str]:
    real, *imaginary = value.removesuffix("*I").split(" ")
    return [real, "".join(imaginary).lstrip("+")] if imaginary else [real]
