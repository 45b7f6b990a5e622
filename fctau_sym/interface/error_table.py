"""What `fc.compare` returns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.interface.rendering import Renders
from fctau_sym.interface.solution import Solution
from fctau_sym.output.document import Document
from fctau_sym.output.studies.measures import number_of
from fctau_sym.output.studies.schemes import Cell, SchemeStudy, schemes_report, schemes_table

Rows = tuple[tuple[Any, ...], ...]


class ErrorTable(Renders):
    """Each member of rows has one for each of `degrees`, with an entry for each of `labels`, or None there.

    With points, `pointwise` has the error at each of them as text, and `errors` the largest.
    """

    def __init__(self, study: SchemeStudy) -> None:
        self._study = study
        self.degrees, self.labels, self.notes, self.measure = (
            study.degrees,
            study.labels,
            study.notes,
            study.measure,
        )
        self.solutions = self._rows(lambda cell: Solution(cell.result))
        self.texts = self._rows(lambda cell: max(cell.texts, key=number_of))
        self.errors = self._rows(lambda cell: max(map(number_of, cell.texts)))
        self.orders: Rows = tuple(zip(*map(study.orders, zip(*self.texts))))
        self.pointwise = self._rows(lambda cell: cell.texts) if study.measure.points else ()
        self.sizes = self._rows(lambda cell: cell.conditioning and cell.conditioning.size)
        self.condition_numbers = self._rows(lambda cell: cell.conditioning and cell.conditioning.number)

    def _rows(self, entry: Callable[[Cell], Any]) -> Rows:
        return tuple(tuple(cell and entry(cell) for cell in row) for row in zip(*self._study.columns))

    def document(self) -> Document:
        return schemes_report(self._study)

    @exclusive
    def latex(self, *, time_limit: float | None = None) -> str:
        """A tabular, to put into a paper. It needs no package."""
        return schemes_table(self._study).latex()

    def csv(self) -> str:
        return schemes_table(self._study).csv()
