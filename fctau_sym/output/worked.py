"""A worked solution as steps of a document, and a sheet of exercises."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from string import Formatter
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.closed_forms.working import DOTS, Line, Ordered
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError
from fctau_sym.formulas import are_consecutive_pieces, expression_text, forward_differences, with_primes
from fctau_sym.output.document import Block, Document, Formula, Heading, Paragraph, Prose, laid_out
from fctau_sym.output.latex import Label, escaped, latex, without_roots
from fctau_sym.output.reports import formula_blocks
from fctau_sym.output.studies.narration import WrittenStep
from fctau_sym.reading.values import read_formula
from fctau_sym.solutions.worked.methods import WorkedRecord, way_of

# The estimate of widths is made for long numbers, and is too large for the short factors of a textbook.
_ROOM = 115
_COMPARISONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}


def worked_title(record: WorkedRecord) -> str:
    return f"Solution by {way_of(record.method, record.equation)}"


def worked_steps(record: WorkedRecord) -> tuple[WrittenStep, ...]:
    """Each has its `lines` as a value, and the last one the `solution`."""
    groups: list[list[Line]] = []
    for line in record.lines:
        if line.title or not groups:
            groups.append([])
        groups[-1].append(line)
    notes = [*_assumed(record.assumptions), *(Paragraph(f"Note: {x}") for x in record.equation.notes)]
    steps = []
    for lines in groups:
        values: dict[str, object] = {"lines": tuple(lines)}
        blocks = laid_out([block for line in lines for block in _blocks(line)])
        if lines is groups[-1]:
            values |= {
                "solution": record.solution,
                "closed_form": record.solution,
                "iterates": record.iterates,
            }
            blocks += notes
        steps.append(WrittenStep(lines[0].title, values, blocks))
    return tuple(steps)


def _assumed(assumptions: Sequence[str]) -> list[Block]:
    parts = [part for x in assumptions for part in ("; ", _typeset(x))]
    return [Prose(["Assuming: ", *parts[1:], "."])] if parts else []


def _typeset(assumption: str) -> str | Label:
    """As mathematics, if it is a comparison whose sides read back as they are written."""
    pieces = re.split(" (<=|>=|!=|<|>|=) ", assumption)
    with suppress(FctauError):
        sides = [read_formula(x, "An assumption", ()) for x in pieces[::2]]
        if pieces[1:] and list(map(expression_text, sides)) == pieces[::2]:
            signs = [_COMPARISONS.get(x, x) for x in pieces[1::2]]
            return Label.of(
                assumption, " ".join(x for pair in zip(map(latex, sides), [*signs, ""]) for x in pair)
            )
    return assumption.removesuffix(".")


def _blocks(line: Line) -> Iterator[Block]:
    def shown(value: sp.Basic) -> sp.Basic:
        # A kernel is written with t - s outside its integral too.
        scope = sp.Integral(1, (line.names["s"], 0, line.names["x"]))
        return _with_labels(forward_differences(sp.Tuple(value, scope))[0])

    parts: list[str | sp.Basic] = []
    for words, name, _, _ in Formatter().parse(line.words):
        value = line.names[name] if name else sp.Tuple()
        items = list(value) if isinstance(value, sp.Tuple) else [value]
        parts.append(words)
        for k, item in enumerate(items):
            parts += [" and " if k == len(items) - 1 else ", "] * bool(k) + [shown(item)]
    yield Prose(parts)
    for left, *values in line.claims:
        if are_consecutive_pieces(values[-1]):
            yield from formula_blocks(left, values[-1])
            continue
        plain = [x.doit() if isinstance(x, Ordered) else x for x in (left, *values)]
        kept = [x for k, x in enumerate(values) if plain[k + 1] != plain[k]] or values[-1:]
        sides = (
            [shown(z) for z in x.args if z != DOTS] if isinstance(x, Ordered) else shown(x) for x in kept
        )
        yield Formula(shown(plain[0]), *sides, continues=values[-1].has(DOTS), room=_ROOM)


def _with_labels(value: sp.Basic) -> sp.Basic:
    """With primes in text too, and with steps as books write them."""
    labels = {x: sp.Heaviside(x.args[0]) for x in value.atoms(sp.Heaviside)}
    for x in value.atoms(sp.Derivative, sp.Subs):
        if isinstance(x, sp.Subs):
            labels[x] = Label.of(expression_text(with_primes(x)), latex(x))
        elif isinstance(x.expr, AppliedUndef) and x.expr.args[0].is_Symbol:
            primed = sp.Function(x.expr.name + "'" * x.derivative_count)(*x.expr.args)
            labels[x] = Label.of(expression_text(primed), latex(x))
    return without_roots(value.xreplace(labels), keeps_squares=True)


def statement(equation: Equation, opening: str = "Solve") -> list[Block]:
    ends = ", ".join(map(expression_text, equation.interval)), ", ".join(map(latex, equation.interval))
    interval = Label.of(f"[{ends[0]}]", rf"\left[{ends[1]}\right]")
    relations = [
        Formula(*(_with_labels(forward_differences(side)) for side in x.args)) for x in equation.relations
    ]
    return [Prose([f"{opening}, for ", equation.variable, " in ", interval, ":"]), *laid_out(relations)]


def worked_report(record: WorkedRecord, steps: Sequence[WrittenStep]) -> Document:
    blocks: list[Block] = [Heading(worked_title(record)), *statement(record.equation)]
    return Document(blocks + [block for step in steps for block in (Heading(step.title), *step.blocks)])


class Task(NamedTuple):
    """One exercise of a sheet. `way` ends "Solve by ...", and `steps` are empty if no solution is to be shown."""

    title: str
    equation: Equation
    way: str
    steps: Sequence[WrittenStep]


def sheet_report(title: str, tasks: Sequence[Task]) -> Document:
    """Each solution follows its exercise, without the headings of its steps."""
    blocks: list[Block] = [Title(title)] if title else []
    for number, task in enumerate(tasks, 1):
        blocks += [
            Heading(f"Exercise {number}" + f". {task.title}" * bool(task.title)),
            *statement(task.equation, f"Solve by {task.way}" if task.way else "Solve"),
        ]
        if task.steps:
            blocks.append(Heading(f"Solution {number}"))
        blocks += [
            block for step in task.steps if not step.is_idle for block in step.blocks if not _is_note(block)
        ]
    return Document(blocks)


def _is_note(block: Block) -> bool:
    """Notes on the reading are for the lecturer."""
    return isinstance(block, Paragraph) and block.sentences.startswith("Note: ")


@dataclass(frozen=True)
class Title(Heading):
    def text(self) -> str:
        return f"{self.title}\n{'=' * len(self.title)}"

    def markdown(self) -> str:
        return super().markdown().removeprefix("#")

    def latex(self) -> str:
        return rf"\section*{{{escaped(self.title)}}}"
