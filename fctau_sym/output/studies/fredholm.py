"""The steps for Fredholm terms: their integrals become constants, which a small system fixes at the end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, shortened, vanishes
from fctau_sym.budget import Budget, OutOfBudget
from fctau_sym.equations.model import Equation
from fctau_sym.equations.piecewise import cases_of_segments
from fctau_sym.errors import FctauError
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms, combination, converted
from fctau_sym.output.document import Block, Formula, Paragraph, Prose
from fctau_sym.output.latex import Label, without_roots
from fctau_sym.output.studies import dense, posing, solving
from fctau_sym.output.studies.coupled import solution_step
from fctau_sym.output.studies.elision import TOO_LONG, Elider
from fctau_sym.output.studies.narration import Narrator, WrittenStep
from fctau_sym.output.studies.notation import Letters
from fctau_sym.output.studies.steps import Workings, workings
from fctau_sym.solutions.result import Result, solved
from fctau_sym.solving.fredholm.exact import exact_constants, matrix_of
from fctau_sym.solving.fredholm.parts import Forcing, Pair, all_pairs, volterra_part, with_added_forcings
from fctau_sym.symbols import s

_BUDGET = Budget(20_000_000, 20_000)
_MOST_CONSTANTS = 6
_TITLE = "The Fredholm terms"
_NOT_SEPARABLE = (
    "The kernel was not found to be a short sum of products of a function of one variable and a function of the "
    "other. Such a sum takes its place, to more digits than are shown here."
)
_IN_WORDS = (
    "Each product adds a known function to the right side, with a constant factor that is an integral of the "
    "unknown. The problem without fixed limits is solved for each of these right sides, and a linear system then "
    "fixes the constants. These steps are not written out for this problem."
)


@dataclass(frozen=True)
class Opened:
    """The Volterra equation that has a symbol for each integral, its workings, and the system for those symbols."""

    volterra: Result
    workings: Workings
    # Constant k is rows[k][0] plus the other entries times the constants.
    rows: list[list[sp.Expr]]
    # It has been checked that each is its integral of the Tau-solution.
    values: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Separation:
    """A symbol for each pair of the kernel; none if it is not separable. `opened` if the Tau steps can be shown."""

    pairs: tuple[Pair, ...]
    symbols: tuple[sp.Symbol, ...]
    opened: Opened | None = None


def separation_of(result: Result) -> Separation:
    equation = result.equation
    pairs = tuple(all_pairs(equation) or ())
    letter = Letters.of(equation, result.request.basis.symbols).name("c")
    symbols = tuple(sp.Symbol(f"{letter}_{k}") for k in range(1, len(pairs) + 1))
    if not (pairs and equation.has_terms) or equation.change or result.request.is_collocation:
        return Separation(pairs, symbols)
    try:
        return Separation(pairs, symbols, _opened(result, pairs, symbols))
    except OutOfBudget:
        raise
    except FctauError:
        return Separation(pairs, symbols)


def _opened(result: Result, pairs: Sequence[Pair], symbols: Sequence[sp.Symbol]) -> Opened | None:
    """None unless this way leads to the very solution that the solver has."""
    terms = result.exact_form(_BUDGET).terms
    forcings = [Forcing(0, c * pair.phi) for c, pair in zip(symbols, pairs)]
    equation = with_added_forcings(volterra_part(result.equation), forcings)
    volterra = solved(equation, replace(result.request, alpha=Exponent.of(result.alpha)))
    discretisation = volterra.answer.discretisation
    if discretisation.data is None:
        return None
    work = workings(discretisation.data, discretisation.conditions, _BUDGET)
    zeros = dict.fromkeys(symbols, sp.S.Zero)
    parts = [{key: c.xreplace(zeros) for key, c in work.terms.items()}]
    parts += ({key: c.diff(x) for key, c in work.terms.items()} for x in symbols)
    rows = [list(map(shortened, row)) for row in _integrals(pairs, parts)]
    constants = exact_constants(rows, (), _BUDGET)
    if constants.values is None or constants.free:
        return None
    values = tuple(constants.values)

    def agrees(field: ExactField) -> bool:
        weights = map(field.convert, (sp.S.One, *values))
        difference = combination(
            converted(field, terms), [(-w, converted(field, x)) for w, x in zip(weights, parts)]
        )
        return all(map(field.is_zero, difference.values()))

    if not exactly(agrees, _BUDGET):
        return None
    misses = (value - row[0] for value, row in zip(values, _integrals(pairs, [terms])))
    return Opened(volterra, work, rows, values) if all(map(vanishes, misses)) else None


def _integrals(pairs: Sequence[Pair], functions: Sequence[Terms]) -> list[list[sp.Expr]]:
    sums = ({key: c for key, c in terms.items() if c != 0} for terms in functions)
    return matrix_of(pairs, [[cases_of_segments([Segment(sp.S.Zero, None, terms)])] for terms in sums])[0]


def fredholm_steps(result: Result, separation: Separation, show: Elider) -> Iterator[WrittenStep]:
    yield _separating(result.equation, separation, show)
    opened = separation.opened
    if opened is None:
        yield solution_step(result, show)
        return
    volterra, work = opened.volterra, opened.workings
    data = volterra.answer.discretisation.data
    assert data is not None
    story = Narrator(volterra, data, work, show)
    story.is_papers_form = False
    yield from _volterra_steps(story)
    yield _fixing(story, separation, opened)
    closed = Narrator(result, data, replace(work, terms=result.exact_form().terms), show)
    yield solving.collected(closed)
    yield _check(story, result.equation, separation)


def _volterra_steps(story: Narrator) -> Iterator[WrittenStep]:
    """Where the operator is the identity, they do nothing but approximate the right side."""
    if story.data.scheme.is_dense:
        yield from (x(story) for x in (posing.parameters, posing.expansions, dense.operator, dense.system))
        return
    # What is not shown must not name a constant, nor count as cut.
    quiet = Narrator(story.result, story.data, story.work, Elider(True, story.letters))
    is_identity = not story.result.height and story.work.matrix == sp.eye(*story.work.matrix.shape)
    yield from (writer(story) for writer in (posing.parameters, posing.expansions))
    for writer in (posing.operator, solving.canonical, solving.system):
        yield replace(writer(quiet), is_idle=True) if is_identity else writer(story)


def _meaning(equation: Equation, pair: Pair, function: str) -> sp.Expr:
    """The integral, or the value at a point, that a constant stands for."""
    left, unknown = equation.interval[0], sp.Function(function)
    weight = equation.in_user_terms(pair.psi)
    if pair.low == pair.high:
        return weight * unknown(left + pair.low)
    inner = equation.in_user_terms(s + left)
    return sp.Integral(weight * unknown(inner), (inner, left + pair.low, left + pair.high))


def _separating(equation: Equation, separation: Separation, show: Elider) -> WrittenStep:
    pairs, symbols = separation.pairs, separation.symbols
    if not pairs or equation.change:
        return WrittenStep(_TITLE, {}, [Paragraph(_IN_WORDS if pairs else f"{_NOT_SEPARABLE} {_IN_WORDS}")])
    meanings = {c: _meaning(equation, x, equation.unknowns[x.unknown]) for c, x in zip(symbols, pairs)}
    blocks: list[Block] = [
        Prose(
            [
                "The terms with fixed limits are functions of ",
                equation.variable,
                " times numbers that are not yet known:",
            ]
        ),
        *show.listed(symbols, _MOST_CONSTANTS, lambda c: [Formula(c, without_roots(meanings[c]))]),
        Paragraph("Gathered on the right side, they are"),
    ]
    for row in sorted({pair.row for pair in pairs}):
        terms = [c * equation.in_user_terms(x.phi) for c, x in zip(symbols, pairs) if x.row == row]
        words = f"Fredholm terms of equation {row + 1}" if equation.unknowns[1:] else "Fredholm terms"
        left = Label.of(words, rf"\text{{{words}}}")
        blocks += show.total(left, terms, 3) or [Formula(left, TOO_LONG)]
    ending = "Taken as known, they leave a problem without fixed limits, which we solve first."
    blocks.append(Paragraph(ending if separation.opened else _IN_WORDS))
    return WrittenStep(_TITLE, {"integrals": meanings}, blocks)


def _fixing(story: Narrator, separation: Separation, opened: Opened) -> WrittenStep:
    show, symbols = story.show, separation.symbols
    blocks = [] if not story.result.height else solving.assembly(story)
    blocks += [story.say("So far the solution is"), *story.function(story.y, story.work.terms, "a", 3, 4)]
    sums = {c: [a * x for a, x in zip(row, (1, *symbols)) if a != 0] for c, row in zip(symbols, opened.rows)}
    blocks.append(Paragraph("Put into the integrals that define the constants, it gives"))
    blocks += show.listed(
        symbols, _MOST_CONSTANTS, lambda c: show.total(c, sums[c], 1) or [Formula(c, TOO_LONG)]
    )
    blocks.append(Paragraph("The solution of this linear system is" if symbols[1:] else "Hence"))
    constants = dict(zip(symbols, opened.values))
    blocks += show.listed(symbols, _MOST_CONSTANTS, lambda c: show.number(c, constants[c]))
    values: dict[str, object] = {"constants": constants}
    values["constant_equations"] = tuple(sp.Eq(c, sp.Add(*sums[c]), evaluate=False) for c in symbols)
    if not story.data.scheme.is_dense:
        before = solving.system(Narrator(story.result, story.data, story.work, Elider(False))).values
        values["tau"] = tuple(shortened(tau.xreplace(constants)) for tau in before["tau"])
        values["perturbation"] = before["perturbation"].xreplace(constants)
    return WrittenStep("The constants", values, blocks)


def _check(story: Narrator, equation: Equation, separation: Separation) -> WrittenStep:
    step = dense.check(story) if story.data.scheme.is_dense else solving.check(story)
    blocks = [*step.blocks, Paragraph("And each constant is the integral that it stands for:")]
    blocks += story.show.listed(
        list(zip(separation.symbols, separation.pairs)),
        _MOST_CONSTANTS,
        lambda x: [Formula(without_roots(_meaning(equation, x[1], story.y.name)), x[0])],
    )
    return replace(step, blocks=blocks)
