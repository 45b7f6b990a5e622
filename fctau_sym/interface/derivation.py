"""What `fc.derive` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fctau_sym import limits
from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput
from fctau_sym.interface.equation import EquationLike, as_equation, as_general_equation, in_one_piece
from fctau_sym.interface.rendering import Renders
from fctau_sym.interface.solution import Solution
from fctau_sym.output import worked
from fctau_sym.output.document import Document, Statement
from fctau_sym.output.studies import derivation, narration
from fctau_sym.reading.values import read_request
from fctau_sym.solutions.result import solved
from fctau_sym.solutions.worked import methods
from fctau_sym.solutions.worked.methods import WorkedRecord


@dataclass(frozen=True, repr=False)
class Step(Renders, narration.WrittenStep):
    """One step. Its sympy values are in `values`, and are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name != "values" and name in self.values:
            return self.values[name]
        raise AttributeError(name)

    def document(self) -> Document:
        return derivation.step_report(self)


class Derivation(Renders):
    """`steps` are the steps in order, and `derivation["M"]` is a value from any of them.

    For the Tau method, `solution` is the Tau-solution. Large objects are cut in the documents unless `full=True`; the
    values are always whole. For a textbook's `method`, `solution` is the closed form or None, and `iterates` are
    Picard's, or Adomian's partial sums.
    """

    def __init__(self, record: derivation.DerivationRecord | WorkedRecord) -> None:
        self._record = record
        self.solution: Any
        if isinstance(record, WorkedRecord):
            self.method, self.solution, self.iterates = record.method, record.solution, record.iterates
            steps = worked.worked_steps(record)
        else:
            self.method = "collocation" if record.result.request.is_collocation else "tau"
            self.solution, self.iterates = Solution(record.result), ()
            steps = derivation.steps_of(record, full=False)
        self.steps = tuple(Step(**vars(step)) for step in steps)

    def __getstate__(self) -> derivation.DerivationRecord | tuple[Equation, str]:
        # Unpickling would work out the formulas that the steps show unevaluated, so they are written anew.
        record = self._record
        return (record.equation, record.method) if isinstance(record, WorkedRecord) else record

    @exclusive
    def __setstate__(self, record: derivation.DerivationRecord | tuple[Equation, str]) -> None:
        Derivation.__init__(self, methods.worked(*record) if isinstance(record, tuple) else record)

    def __getitem__(self, name: str) -> Any:
        values: dict[str, Any] = {}
        for step in self.steps:
            values.update(step.values)
        return values[name]

    def _steps(self, full: bool) -> Sequence[narration.WrittenStep]:
        record = self._record
        return (
            derivation.steps_of(record, full=True)
            if full and not isinstance(record, WorkedRecord)
            else self.steps
        )

    def document(self, full: bool = False) -> Document:
        if isinstance(self._record, WorkedRecord):
            return worked.worked_report(self._record, self.steps)
        return derivation.derivation_report(self._record.result, self._steps(full))

    @exclusive
    def text(self, full: bool = False, *, time_limit: float | None = None) -> str:
        return self.document(full).text()

    @exclusive
    def markdown(self, full: bool = False, *, time_limit: float | None = None) -> str:
        return self.document(full).markdown()

    @exclusive
    def latex(self, full: bool = False, *, time_limit: float | None = None) -> str:
        return self.document(full).latex()

    @exclusive
    def notebook(self, full: bool = False, *, time_limit: float | None = None) -> str:
        return self.document(full).notebook()

    @exclusive
    def html(self, full: bool = False, *, time_limit: float | None = None) -> str:
        """A lesson: one page that works offline, with the steps and, for the Tau method, a slider for the degree."""
        # The converters to HTML are loaded only when they are needed, which keeps the start quick.
        from fctau_sym.output.lesson.page import page
        from fctau_sym.output.studies.lesson import pictures_of

        record = self._record
        steps = [derivation.step_report(step).markdown() for step in self._steps(full) if not step.is_idle]
        if isinstance(record, WorkedRecord):
            return page(
                worked.worked_title(record),
                Document(worked.statement(record.equation)).markdown(),
                steps,
                None,
            )
        statement = Statement(record.result.equation, has_roots=False).markdown()
        return page(derivation.derivation_title(record.result), statement, steps, pictures_of(record.result))


def derived(
    eq: EquationLike,
    degree: int | None,
    method: str,
    alpha: object = "auto",
    expansion: str = "projection",
    basis: str = "legendre",
) -> Derivation:
    if (name := methods.textbook_method(method, has_degree=degree is not None)) is not None:
        if (alpha, expansion, basis) != ("auto", "projection", "legendre"):
            raise InvalidInput(
                "alpha, expansion and basis belong to the Tau method; give a degree, or leave them out."
            )
        return Derivation(methods.worked(as_general_equation(eq), name))
    degree = limits.whole_number(degree, "degree", 0, limits.DEGREE)
    given = in_one_piece(as_equation(eq, may_be_open=True), "A derivation is written")
    request = read_request(
        given, degree, None, alpha, expansion, basis, "tau" if method.lower() == "auto" else method
    )
    return Derivation(derivation.derivation_of(solved(given, request)))
