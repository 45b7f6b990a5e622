"""The error against the degree, with its measured order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from statistics import linear_regression

import sympy as sp

from fctau_sym.budget import each_in_turn
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput
from fctau_sym.formulas import expression_text
from fctau_sym.output.document import Document, Paragraph, Table
from fctau_sym.output.studies.measures import MAXIMUM, Measure, logarithm_of, number_of, slope_text, slopes
from fctau_sym.solutions.result import Result, solved
from fctau_sym.solving.request import Request

MOST_DEGREES = 200
_SENTENCES = {
    "algebraic": "Convergence is algebraic: the error falls like n^-{:.1f}.",
    "exponential": "Convergence is exponential: the error falls like exp(-{:.2f} n).",
    "subexponential": "Convergence is slower than exponential; over these degrees the error falls like exp(-{:.2f} n).",
    "exact": "The Tau-solution becomes exact.",
    "none": "The error does not fall over these degrees.",
}


@dataclass(frozen=True)
class Study:
    """The error at each degree as text, and the kind and order of convergence that `study` reads from them.

    With points, `pointwise` has the error at each of them.
    """

    degrees: tuple[int, ...]
    texts: tuple[str, ...]
    kind: str
    order: float | None
    measure: Measure = MAXIMUM
    pointwise: tuple[tuple[str, ...], ...] = ()


def convergence_table(study: Study, variable: sp.Symbol) -> Table:
    rates = map(slope_text, slopes(_abscissas(study.degrees, study.kind), study.texts))
    name = study.measure.name.removeprefix("max ")
    header = ("n", name, "order" if study.kind == "algebraic" else "rate")
    rows = list(zip(map(str, study.degrees), study.texts, rates))
    places = [f"{variable} = {expression_text(point)}" for point in study.measure.points]
    if not places:
        return Table(header, rows)
    if not places[1:]:
        return Table(("n", f"error at {places[0]}", header[2]), rows)
    pairs = zip(rows, study.pointwise)
    return Table(("n", *places, "largest", header[2]), [(n, *own, *rest) for (n, *rest), own in pairs])


def convergence_report(study: Study, variable: sp.Symbol) -> Document:
    return Document(
        [convergence_table(study, variable), Paragraph(_SENTENCES[study.kind].format(study.order))]
    )


def _abscissas(degrees: Sequence[int], kind: str) -> list[float]:
    """Those over which that kind of convergence is a straight line."""
    return [log(n) if kind == "algebraic" else n for n in degrees]


def solve_each(equation: Equation, requests: Sequence[Request]) -> list[Result]:
    if not 2 <= len(requests) <= MOST_DEGREES:
        raise InvalidInput(f"A convergence study takes between 2 and {MOST_DEGREES} different degrees.")
    return [solved(equation, x) for x in each_in_turn(requests, lambda x: f"degree {x.degree}")]


def study(results: Sequence[Result], known: Sequence[sp.Expr] | None, measure: Measure) -> Study:
    rows = [
        measure.texts(x, known) for x in each_in_turn(results, lambda x: f"the error at degree {x.degree}")
    ]
    degrees, texts = tuple(x.degree for x in results), tuple(max(row, key=number_of) for row in rows)
    rest = (measure, tuple(rows) if measure.points else ())
    if texts[-1] == "0" and (not measure.points or results[-1].error.kind == "exact"):
        return Study(degrees, texts, "exact", None, *rest)
    kind = results[-1].answer.discretisation.convergence
    pairs = zip(_abscissas(degrees, kind), map(logarithm_of, texts))
    points = [(x, height) for x, height in pairs if height is not None]
    later = points[min(len(points) // 2, len(points) - 2) :]
    order = -linear_regression(*zip(*later)).slope if len(later) > 1 else 0.0
    return (
        Study(degrees, texts, kind, order, *rest) if order > 0 else Study(degrees, texts, "none", None, *rest)
    )
