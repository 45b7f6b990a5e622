"""The paper's four steps for one equation, as a document and as sympy values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from fctau_sym.budget import Budget, OutOfBudget
from fctau_sym.errors import FctauError, TooLarge
from fctau_sym.formulas import forward_differences
from fctau_sym.output.document import Block, Document, Formula, Heading, Paragraph, Row, Statement, laid_out
from fctau_sym.output.latex import LINE, width, without_roots
from fctau_sym.output.reports import assumed, solution_title
from fctau_sym.output.studies import dense, posing, solving
from fctau_sym.output.studies.coupled import Algebra, algebra_of, coupled_steps, solution_step
from fctau_sym.output.studies.elision import TOO_LONG, WHERE, Elider
from fctau_sym.output.studies.fredholm import Separation, fredholm_steps, separation_of
from fctau_sym.output.studies.narration import Narrator, WrittenStep
from fctau_sym.output.studies.notation import Letters
from fctau_sym.output.studies.steps import Workings, workings
from fctau_sym.solutions.closed_form import FoundFormula, formula_of
from fctau_sym.solutions.result import Result, solved
from fctau_sym.tau.data import DegreeData

_PROJECTION_BUDGET = Budget(20_000_000, 20_000)
_NO_FORMULA = FoundFormula(None)
_CLOSED_FORM_LINES = 4
_WRITERS = (
    posing.parameters,
    posing.expansions,
    posing.operator,
    solving.canonical,
    solving.system,
    solving.result,
    solving.check,
)
_DENSE_WRITERS = (
    posing.parameters,
    posing.expansions,
    dense.operator,
    dense.system,
    solving.result,
    dense.check,
)
_CUT = (
    "Here and below, dots mark what is left out and ≈ marks rounding. The computation is "
    "exact, and the full derivation shows all of it."
)
_CUT_OF_ROOT = "Here and below, dots mark what is left out; the full derivation shows all of it."


@dataclass(frozen=True)
class DerivationRecord:
    """A Tau-solution with the exact objects that led to it."""

    result: Result
    # For a system or a nonlinear equation, its Tau equations or why they are missing. None for linear collocation.
    workings: Workings | Algebra | Separation | str | None
    notes: list[str]
    closed_form: FoundFormula = _NO_FORMULA


def derivation_of(result: Result) -> DerivationRecord:
    return replace(_tau_derivation(result), closed_form=_closed_form(result))


def _closed_form(result: Result) -> FoundFormula:
    """The derivation stands without it, so a refusal only leaves it out."""
    try:
        return formula_of(result.equation)
    except OutOfBudget:
        raise
    except FctauError:
        return _NO_FORMULA


def _tau_derivation(result: Result) -> DerivationRecord:
    if result.equation.fredholm:
        return DerivationRecord(result, separation_of(result), _notes_of(result))
    if not result.equation.has_terms:
        return DerivationRecord(result, algebra_of(result), list(result.warnings))
    data, conditions = _data_of(result), result.answer.discretisation.conditions
    notes = _notes_of(result)
    if result.request.is_collocation:
        return DerivationRecord(result, None, notes)
    projects = bool(data.projected_kernels)
    try:
        return DerivationRecord(
            result, workings(data, conditions, _PROJECTION_BUDGET if projects else Budget()), notes
        )
    except TooLarge as limit:
        if not projects:
            raise TooLarge(f"{limit} Lower the degree.") from None
    result = solved(result.equation, replace(result.request, expansion="taylor"))
    notes = ["The exact projection of the kernel is too large, so Taylor's expansion is used."]
    notes += result.warnings
    return DerivationRecord(
        result, workings(_data_of(result), result.answer.discretisation.conditions, Budget()), notes
    )


def _notes_of(result: Result) -> list[str]:
    assumptions = [f"This assumes {'; '.join(result.assumptions)}."] if result.assumptions else []
    return [*assumptions, *result.warnings]


def _data_of(result: Result) -> DegreeData:
    data = result.answer.discretisation.data
    assert data is not None
    return data


def steps_of(derivation: DerivationRecord, full: bool) -> tuple[WrittenStep, ...]:
    """Large objects are cut in the blocks unless `full`; the values are always whole."""
    result, work = derivation.result, derivation.workings
    others = (*result.request.basis.symbols, *(work.symbols if isinstance(work, Separation) else ()))
    elider, steps, had_cut = Elider(full, Letters.of(result.equation, others)), [], False
    is_numerical = result.is_nonlinear or result.request.is_collocation
    is_numerical |= isinstance(work, Separation) and work.opened is None
    for step in _written(derivation, elider):
        if "solution" in step.values:
            step = _with_closed_form(step, derivation, elider)
        blocks = laid_out(_with_late_definitions(step.blocks))
        if elider.has_cut and not had_cut:
            blocks.append(Paragraph(_CUT_OF_ROOT if is_numerical else _CUT))
        had_cut = elider.has_cut
        steps.append(replace(step, blocks=blocks))
    notes = (Paragraph(f"Note: {note}") for note in derivation.notes)
    return (*steps[:-1], replace(steps[-1], blocks=[*steps[-1].blocks, *notes]))


def _written(derivation: DerivationRecord, elider: Elider) -> Iterator[WrittenStep]:
    """One at a time, so that the caller sees which step is the first to cut."""
    result, work = derivation.result, derivation.workings
    if work is None:
        yield from dense.collocation_steps(result, _data_of(result), elider)
        yield solution_step(result, elider)
    elif isinstance(work, Workings):
        narrator = Narrator(result, _data_of(result), work, elider)
        yield from (writer(narrator) for writer in (_DENSE_WRITERS if result.summary.is_dense else _WRITERS))
    elif isinstance(work, Separation):
        yield from fredholm_steps(result, work, elider)
    else:
        yield from coupled_steps(result, work, elider)


def _with_closed_form(step: WrittenStep, derivation: DerivationRecord, show: Elider) -> WrittenStep:
    """A Tau-solution that is exact has been shown already."""
    equation, (formula, assumptions) = derivation.result.equation, derivation.closed_form
    blocks = list(step.blocks)
    if formula is not None and derivation.result.error.kind != "exact":
        blocks.append(Paragraph("The true solution has a closed form:"))
        for name, value in zip(equation.unknowns, formula if isinstance(formula, sp.Tuple) else [formula]):
            fits = show.is_full or width(value) <= _CLOSED_FORM_LINES * LINE
            show.has_cut |= not fits
            shown = value if value.has(sp.RootSum) else without_roots(forward_differences(value))
            blocks.append(Formula(sp.Function(name)(equation.variable), shown if fits else TOO_LONG))
        blocks += assumed([x for x in assumptions if x not in derivation.result.assumptions])
    return replace(step, values={**step.values, "closed_form": formula}, blocks=blocks)


def _with_late_definitions(blocks: Sequence[Block]) -> list[Block]:
    """Constants are defined after a run of formulas, so that the run stays one display."""
    moved: list[Block] = []
    waiting: list[Block] = []
    for block in blocks:
        if block is WHERE:
            waiting = waiting or [WHERE]
        elif waiting and isinstance(block, Row):
            waiting.append(block)
        elif isinstance(block, Formula):
            moved.append(block)
        else:
            moved += [*waiting, block]
            waiting = []
    return moved + waiting


def step_report(step: WrittenStep) -> Document:
    return Document([Heading(step.title), *step.blocks])


def derivation_title(result: Result) -> str:
    return f"The {solution_title(result).replace('Collocation', 'collocation')}"


def derivation_report(result: Result, steps: Sequence[WrittenStep]) -> Document:
    blocks: list[Block] = [
        Heading(derivation_title(result)),
        Statement(result.equation, has_roots=False),
    ]
    for step in steps:
        if not step.is_idle:
            blocks += step_report(step).blocks
    return Document(blocks)
