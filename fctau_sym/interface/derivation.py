"""What `fc.derive` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.interface.rendering import Renders
from fctau_sym.interface.solution import Solution
from fctau_sym.output.document import Document, Statement
from fctau_sym.output.studies import derivation, narration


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

    Large objects are cut in the documents unless `full=True`; the values are always whole.
    """

    def __init__(self, record: derivation.DerivationRecord) -> None:
        self._record = record
        self.solution = Solution(record.result)
        self.steps = tuple(Step(**vars(step)) for step in derivation.steps_of(record, full=False))

    def __getstate__(self) -> derivation.DerivationRecord:
        # Unpickling would work out the formulas that the steps show unevaluated, so they are written anew.
        return self._record

    @exclusive
    def __setstate__(self, record: derivation.DerivationRecord) -> None:
        Derivation.__init__(self, record)

    def __getitem__(self, name: str) -> Any:
        values: dict[str, Any] = {}
        for step in self.steps:
            values.update(step.values)
        return values[name]

    def document(self, full: bool = False) -> Document:
        steps = derivation.steps_of(self._record, full=True) if full else self.steps
        return derivation.derivation_report(self._record.result, steps)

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
        """A lesson: one page that works offline, with the steps and a slider for the degree."""
        # The converters to HTML are loaded only when they are needed, which keeps the start quick.
        from fctau_sym.output.lesson.page import page
        from fctau_sym.output.studies.lesson import pictures_of

        result = self._record.result
        steps = derivation.steps_of(self._record, full=True) if full else self.steps
        return page(
            derivation.derivation_title(result),
            Statement(result.equation, has_roots=False).markdown(),
            [derivation.step_report(step).markdown() for step in steps if not step.is_idle],
            pictures_of(result),
        )
