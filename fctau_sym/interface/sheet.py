"""What `fctau sheet` writes."""

from __future__ import annotations

from fctau_sym import limits
from fctau_sym.budget import OutOfBudget, each_in_turn
from fctau_sym.errors import FctauError
from fctau_sym.interface.derivation import derived
from fctau_sym.interface.equation import held
from fctau_sym.interface.rendering import Renders
from fctau_sym.output.document import Document
from fctau_sym.output.worked import Task, sheet_report
from fctau_sym.reading.sheets import Entry, read_sheet
from fctau_sym.reading.statements import read_equation
from fctau_sym.solutions.worked.methods import METHODS, textbook_method, way_of, worked


class Sheet(Renders):
    """`notes` say how the problems were read, which is for the lecturer and not for the sheet."""

    def __init__(self, path: str, with_solutions: bool) -> None:
        self.title, entries, self.notes = read_sheet(path)
        self.tasks = []
        for entry in each_in_turn(entries, lambda entry: entry.name):
            try:
                self.tasks.append(self._task(entry, with_solutions))
            except OutOfBudget:
                raise
            except FctauError as refusal:
                raise type(refusal)(f"In {entry.name}: {refusal}") from None

    def _task(self, entry: Entry, with_solutions: bool) -> Task:
        equation = held(read_equation(entry.source, entry.setting))
        self.notes += [f"In {entry.name}: {note}" for note in equation.notes]
        if name := textbook_method(entry.method, has_degree=entry.degree is not None):
            way = way_of(name, equation) if name in METHODS else ""
            if way and not with_solutions:
                # An exercise must not ask for a method that does not apply.
                worked(equation, name, is_checked=False)
        else:
            degree = limits.whole_number(entry.degree, "degree", 0, limits.DEGREE)
            way = f"{'collocation' if 'collocation' in entry.method.lower() else 'the Tau method'}, at degree {degree}"
        steps = derived(equation, entry.degree, entry.method).steps if with_solutions else ()
        return Task(entry.title, equation, way, steps)

    def document(self) -> Document:
        return sheet_report(self.title, self.tasks)

    def notebook(self) -> str:
        return self.document().notebook()

    def html(self) -> str:
        from fctau_sym.output.lesson.page import plain_page

        return plain_page(self.title or "Exercises", sheet_report("", self.tasks).markdown())
