"""What `fc.convergence` returns."""

from __future__ import annotations

from dataclasses import dataclass

import mpmath

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.interface.rendering import Renders
from fctau_sym.interface.solution import Solution
from fctau_sym.output.document import Document
from fctau_sym.output.studies.convergence import Study, convergence_report, convergence_table
from fctau_sym.output.studies.measures import MAXIMUM, Measure, number_of


@dataclass(frozen=True, repr=False)
class Convergence(Renders):
    """`kind` is algebraic (error ~ n**-order), exponential (error ~ exp(-order n)), subexponential, exact or none.

    The order is fitted to the later half of the rows. Whether it is algebraic is read from the data,
    which has a power off the lattice or has not: a few rows cannot tell a high order from a rate.
    """

    solutions: tuple[Solution, ...]
    texts: tuple[str, ...]
    kind: str
    order: float | None
    measure: Measure = MAXIMUM
    # With points, the error at each of them for each degree, as text; `errors` are then the largest.
    pointwise: tuple[tuple[str, ...], ...] = ()

    @property
    def degrees(self) -> tuple[int, ...]:
        return tuple(solution.degree for solution in self.solutions)

    @property
    def errors(self) -> tuple[mpmath.mpf, ...]:
        return tuple(map(number_of, self.texts))

    def _study(self) -> Study:
        return Study(self.degrees, self.texts, self.kind, self.order, self.measure, self.pointwise)

    def document(self) -> Document:
        return convergence_report(self._study(), self.solutions[0].equation.variable)

    @exclusive
    def latex(self, *, time_limit: float | None = None) -> str:
        """A tabular, to put into a paper."""
        return convergence_table(self._study(), self.solutions[0].equation.variable).latex()

    def csv(self) -> str:
        return convergence_table(self._study(), self.solutions[0].equation.variable).csv()
