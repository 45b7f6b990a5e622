"""The error against the degree, with its measured order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log
from statistics import linear_regression
from sys import float_info

import mpmath
import sympy as sp

from fctau_sym.budget import each_in_turn
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.output.document import Document, Paragraph, Table
from fctau_sym.solutions.measured import measured_text
from fctau_sym.solutions.result import Result, solved
from fctau_sym.solving.request import Request

_MOST_DEGREES = 200
# As many as the paper's tables have.
_FIGURES = 3
_SENTENCES = {
    "algebraic": "Convergence is algebraic: the error falls like n^-{:.1f}.",
    "exponential": "Convergence is exponential: the error falls like exp(-{:.2f} n).",
    "exact": "The Tau-solution becomes exact.",
    "none": "The error does not fall over these degrees.",
}


@dataclass(frozen=True)
class Study:
    """The error at each degree as text, and the kind and order of convergence that `study` reads from them."""

    degrees: tuple[int, ...]
    texts: tuple[str, ...]
    kind: str
    order: float | None

    @property
    def errors(self) -> tuple[mpmath.mpf, ...]:
        return _numbers(self.texts)


def convergence_table(study: Study) -> Table:
    slopes = [""]
    for a, b in pairwise(_points(study.degrees, study.errors, study.kind)):
        slopes.append(f"{(a[1] - b[1]) / (b[0] - a[0]):.2f}" if a and b else "")
    header = ("n", "error", "order" if study.kind == "algebraic" else "rate")
    return Table(header, list(zip(map(str, study.degrees), study.texts, slopes)))


def convergence_report(study: Study) -> Document:
    return Document([convergence_table(study), Paragraph(_SENTENCES[study.kind].format(study.order))])


def _numbers(texts: Sequence[str]) -> tuple[mpmath.mpf, ...]:
    return tuple(mpmath.mpf(text, prec=float_info.mant_dig) for text in texts)


def _logarithm(size: mpmath.mpf) -> float:
    """Also of a number below the floats' range, and whatever mpmath's precision is."""
    return log(int(size.man)) + int(size.exp) * log(2)


def _points(
    degrees: Sequence[int], errors: Sequence[mpmath.mpf], kind: str
) -> list[tuple[float, float] | None]:
    """Coordinates in which that kind of convergence is a straight line."""
    abscissas = [log(n) if kind == "algebraic" else n for n in degrees]
    return [(x, _logarithm(error)) if error else None for x, error in zip(abscissas, errors)]


def solve_each(equation: Equation, requests: Sequence[Request]) -> list[Result]:
    if not 2 <= len(requests) <= _MOST_DEGREES:
        raise InvalidInput(f"A convergence study takes between 2 and {_MOST_DEGREES} different degrees.")
    return [solved(equation, x) for x in each_in_turn(requests, lambda x: f"degree {x.degree}")]


def _error_at(result: Result) -> str:
    return f"the error at degree {result.degree}"


def study(results: Sequence[Result], known: Sequence[sp.Expr] | None) -> Study:
    if known is None:
        for result in each_in_turn(results, _error_at):
            if result.error.text is None:
                raise Unsupported(f"The error cannot be measured, because {result.error.reason}.")
    degrees = tuple(result.degree for result in results)
    texts = tuple(measured_text(result, known, _FIGURES) for result in each_in_turn(results, _error_at))
    if texts[-1] == "0":
        return Study(degrees, texts, "exact", None)
    kind = "algebraic" if results[-1].answer.discretisation.leaves_lattice else "exponential"
    points = [x for x in _points(degrees, _numbers(texts), kind) if x]
    later = points[min(len(points) // 2, len(points) - 2) :]
    order = -linear_regression(*zip(*later)).slope if len(later) > 1 else 0.0
    if order > 0:
        return Study(degrees, texts, kind, order)
    return Study(degrees, texts, "none", None)
