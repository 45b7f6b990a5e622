"""Schemes side by side: the errors of each at several degrees, with observed orders."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import log

import sympy as sp

from fctau_sym.budget import OutOfBudget, each_in_turn
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError, InvalidInput
from fctau_sym.formulas import expression_text
from fctau_sym.functions.powers.sums import expression
from fctau_sym.output.document import Document, Paragraph, Table
from fctau_sym.output.studies.convergence import MOST_DEGREES
from fctau_sym.output.studies.measures import Measure, slope_text, slopes
from fctau_sym.solutions.conditioning import Conditioning, conditioning_of
from fctau_sym.solutions.result import Result, solved
from fctau_sym.solving.request import Request

_MOST_SCHEMES = 24
_MISSING = "-"


@dataclass(frozen=True)
class Cell:
    """One scheme at one degree. `texts` has the error at each point, or its norm alone."""

    result: Result
    texts: tuple[str, ...]
    conditioning: Conditioning | None


@dataclass(frozen=True)
class SchemeStudy:
    """`columns[k][i]` belongs to scheme k and degree i. It is None where that has no solution; the `notes` say why."""

    variable: sp.Symbol
    degrees: tuple[int, ...]
    labels: tuple[str, ...]
    measure: Measure
    columns: tuple[tuple[Cell | None, ...], ...]
    notes: tuple[str, ...]

    def orders(self, texts: Sequence[str | None]) -> list[float | None]:
        """p, for an error that falls like n**-p from the degree before."""
        return slopes(list(map(log, self.degrees)), texts)


def scheme_study(
    equation: Equation,
    degrees: Sequence[int],
    schemes: Sequence[Request],
    known: Sequence[sp.Expr] | None,
    measure: Measure,
    has_conditioning: bool,
) -> SchemeStudy:
    if not (1 <= len(degrees) <= MOST_DEGREES and 1 <= len(schemes) <= _MOST_SCHEMES):
        raise InvalidInput(
            f"A comparison takes 1 to {MOST_DEGREES} degrees, and 1 to {_MOST_SCHEMES} schemes."
        )
    for scheme in schemes:
        if names := scheme.symbols(equation):
            raise InvalidInput(f"Errors are numbers, so a comparison needs a value for {names}.")
    cells: dict[tuple[int, int], Cell] = {}
    failures: dict[tuple[int, int], FctauError] = {}
    places = product(range(len(schemes)), degrees)
    for k, n in each_in_turn(places, lambda place: f"scheme {place[0] + 1}, degree {place[1]}"):
        try:
            result = solved(equation, replace(schemes[k], degree=n))
            texts = measure.texts(result, known)
            cells[k, n] = Cell(result, texts, conditioning_of(result) if has_conditioning else None)
        except OutOfBudget:
            raise
        except FctauError as failure:
            failures[k, n] = failure
    if not cells:
        raise failures[0, degrees[-1]]
    columns = tuple(tuple(cells.get((k, n)) for n in degrees) for k in range(len(schemes)))
    labels = _labels(schemes, columns)
    notes = [note for label, column in zip(labels, columns) for note in _stray_powers(label, column)]
    reasons: dict[tuple[int, str], list[str]] = {}
    for (k, n), refusal in failures.items():
        reasons.setdefault((k, str(refusal)), []).append(str(n))
    notes += [
        f"{labels[k]} has no entry at n = {', '.join(own)}. {reason}" for (k, reason), own in reasons.items()
    ]
    notes += dict.fromkeys(note for cell in cells.values() for note in cell.result.summary.warnings)
    return SchemeStudy(equation.variable, tuple(degrees), labels, measure, columns, tuple(notes))


def _labels(schemes: Sequence[Request], columns: Sequence[Sequence[Cell | None]]) -> tuple[str, ...]:
    """The step that was really used, and whatever is not the usual in some scheme."""
    labels = []
    for scheme, column in zip(schemes, columns):
        words = [f"α = {next((cell.result.alpha for cell in column if cell), scheme.alpha)}"]
        if not all(x.basis.family == "legendre" for x in schemes):
            words.append(scheme.basis.title)
        if any(x.is_collocation for x in schemes):
            words.append("collocation" if scheme.is_collocation else "Tau")
        labels.append(", ".join(words + ["Taylor"] * (scheme.expansion == "taylor")))
    # Only `auto` tells two lattices of one step apart: it may add shifted ones.
    return tuple(
        f"{label} (auto)" if scheme.alpha == "auto" and labels.count(label) > 1 else label
        for scheme, label in zip(schemes, labels)
    )


def _stray_powers(label: str, column: Sequence[Cell | None]) -> Iterator[str]:
    """A column must not pass for polynomials in t**alpha if it has more."""
    if (cell := next(filter(None, reversed(column)), None)) is None:
        return
    result = cell.result
    terms = (
        key for part in result.parts for key, c in part.own_enclosure(1).terms.items() if not c.contains(0)
    )
    if stray := next(((p, k) for p, k in terms if k or p % result.summary.alpha), None):
        power = expression_text(result.equation.in_user_terms(expression({stray: sp.S.One})))
        yield f"With {label}, the solution also has terms off that lattice, such as {power}."


def schemes_table(study: SchemeStudy) -> Table:
    """With points, a block of rows for each."""
    points = study.measure.points
    has_conditioning = any(cell and cell.conditioning for column in study.columns for cell in column)
    own = (study.measure.name, "order", *("size", "condition") * has_conditioning)
    rows: list[Sequence[str]] = []
    for j in range(len(points) or 1):
        columns = [[expression_text(points[j])] * len(study.degrees)] if points else []
        columns.append(list(map(str, study.degrees)))
        for cells in study.columns:
            texts = [cell.texts[j] if cell else None for cell in cells]
            columns += [[text or _MISSING for text in texts], list(map(slope_text, study.orders(texts)))]
            if has_conditioning:
                found = [(cell and cell.conditioning) or Conditioning(None, None) for cell in cells]
                columns += [[_MISSING if x is None else str(x) for x in entries] for entries in zip(*found)]
        rows += zip(*columns)
    leading = (*[str(study.variable)] * bool(points), "n")
    groups = [("", len(leading)), *((label, len(own)) for label in study.labels)]
    return Table((*leading, *own * len(study.columns)), rows, groups, points)


def schemes_report(study: SchemeStudy) -> Document:
    return Document([schemes_table(study), *(Paragraph(f"Note: {note}") for note in study.notes)])
