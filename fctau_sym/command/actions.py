"""What each command does: it calls the library, and returns the text to print and the exit code."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from fctau_sym import api, limits
from fctau_sym.arithmetic.balls import requested
from fctau_sym.budget import Budget, OutOfBudget, each_in_turn, offer
from fctau_sym.command.options import Options
from fctau_sym.command.streams import complain
from fctau_sym.equations.posing import stated
from fctau_sym.errors import FctauError, Inaccurate, InvalidInput
from fctau_sym.files import require_writable, write_atomically
from fctau_sym.formulas import forward_differences, sympy_text, with_primes
from fctau_sym.interface.equation import UserEquation, as_general_equation, held
from fctau_sym.interface.solution import Solution, result_of
from fctau_sym.output import reports
from fctau_sym.output.document import Block, Document, Paragraph, Statement, Table
from fctau_sym.output.text import equation_text
from fctau_sym.reading.statements import Setting, read_equation, read_posed
from fctau_sym.reading.values import read_known_solutions, read_points
from fctau_sym.solutions.measured import measured_text
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.values import even_points, rows_at

_Read = TypeVar("_Read")
Outcome = tuple[str, int]
_BY_SUFFIX = {".tex": "latex", ".md": "markdown", ".ipynb": "notebook", ".csv": "csv", ".html": "html"}
# Without points, values are shown at the quarters of the interval.
_TABLE_PARTS = 4
# Every table of the paper has this degree, and its derivation is still short.
_LESSON_DEGREE = 6


class _Findings(NamedTuple):
    """A result with the numbers that the options ask for."""

    result: Result
    values: reports.Values
    measured: str | None


def performed(action: Callable[[Options], Outcome], options: Options, time_limit: float | None) -> Outcome:
    """The whole command is one request. If that is ended, a solution's numbers so far are still shown."""
    shows_best = action in (solve, show) and not options.export
    try:
        return requested(partial(action, options), time_limit, (lambda best: best) if shows_best else None)
    except OutOfBudget as ending:
        if ending.solution is not None:
            with suppress(FctauError):
                return requested(partial(_best_so_far, ending, options), limits.GRACE_SECONDS)
        raise ending from None


def _best_so_far(ending: OutOfBudget, options: Options) -> Outcome:
    best = ending.solution
    findings = best if isinstance(best, _Findings) else _findings(best, options)
    outcome = _reported(findings, replace(options, numeric=True), ending)
    _complain_of(ending, options)
    return outcome


def _equation(options: Options) -> UserEquation:
    return held(_problem(options, read_equation))


def _problem(options: Options, read: Callable[[object, Setting], _Read]) -> _Read:
    if (options.text is None) == (options.file is None):
        raise InvalidInput("Give an equation, or --file with a path, and only one of the two.")
    flags = Setting(
        list(options.conditions), options.interval, points=options.points, unknown=options.unknown
    )
    for parameter in options.parameters:
        name, sign, value = parameter.partition("=")
        if not sign:
            raise InvalidInput(f"--param takes a name and a value, as a=1/2, not {parameter!r}.")
        flags.parameters[name.strip()] = value
    if options.file is None:
        return read(options.text, flags)
    from fctau_sym.reading.files import problem_in

    return problem_in(options.file, flags, read)


def _draw(path: str | Path, picture: str, *arguments: Any) -> None:
    from fctau_sym import plots

    plots.write(getattr(plots, picture)(*arguments, ax=plots.new_axes()), path)


def solve(options: Options) -> Outcome:
    equation, shortfall = _equation(options), None
    options.check_against(equation)
    try:
        solution = api.solve(equation, options.degree, options.digits, **options.scheme)
    except Inaccurate as failure:
        if failure.solution is None:
            raise
        solution, shortfall = failure.solution, failure
    outcome = _presented(solution, options, shortfall)
    if options.save:
        solution.save(options.save)
    return outcome


def show(options: Options) -> Outcome:
    solution = api.load(str(options.file))
    options.check_against(solution.equation)
    return _presented(solution, options, None)


def _presented(solution: Solution, options: Options, shortfall: Inaccurate | None) -> Outcome:
    if options.plot:
        _draw(options.plot, "solution", solution)
    _complain_of(shortfall, options)
    if options.export:
        text = solution.export(options.export, options.points or None, options.precision, options.rounded)
        return text, shortfall.exit_code if shortfall else 0
    findings = _findings(result_of(solution), options)
    offer(lambda: findings)
    return _reported(findings, options, shortfall)


def _complain_of(shortfall: Inaccurate | None, options: Options) -> None:
    if shortfall and not options.as_json:
        complain(f"fctau: {shortfall}")


def _findings(result: Result, options: Options) -> _Findings:
    points, is_exact = read_points(options.points), result.error.kind == "exact"
    needs_table = options.numeric or (result.request.digits is not None and not is_exact)
    if needs_table and not points and not options.as_json:
        points = even_points(result, _TABLE_PARTS)
    values = list(zip(points, rows_at(result, points, options.precision)))
    measured = None
    if options.exact is not None:
        known = read_known_solutions(options.exact, result.equation.variable, result.equation.unknowns)
        measured = measured_text(result, known)
    return _Findings(result, values, measured)


def _reported(findings: _Findings, options: Options, shortfall: Inaccurate | None) -> Outcome:
    result, values, measured = findings
    code = shortfall.exit_code if shortfall else 0
    if options.numeric:
        budget = None
    elif options.as_json:
        budget = Budget() if result.request.digits is None else reports.OF_USE
    else:
        # With symbols there is no rounded formula to take the place of a long one.
        budget = Budget() if result.symbols else reports.GLANCE
    if not options.as_json:
        return reports.solution_report(result, budget, values, measured, options.rounded).text(), code
    failed = {"status": shortfall.status, "message": str(shortfall)} if shortfall else {}
    return json.dumps(reports.solution_json(result, budget, values, measured) | failed), code


def _written(result: Any, options: Options, **flags: bool) -> str:
    """The result in the format asked for; empty if that went to a file."""
    form = options.form or _BY_SUFFIX.get(Path(options.output or "").suffix.lower(), "text")
    text = getattr(result, form if hasattr(result, form) else "text")(**flags)
    if options.output is None or options.output == "-":
        return text
    write_atomically(options.output, text.rstrip("\n") + "\n")
    return ""


def derive(options: Options) -> Outcome:
    derivation = api.derive(_equation(options), options.degree, **options.scheme)
    text = _written(derivation, options, full=options.full)
    if not options.as_json:
        return text, 0
    formula = derivation["closed_form"]
    keys = {
        "method": derivation.method,
        "solution": None if formula is None else reports.formulas_json(formula),
    }
    if derivation.iterates:
        keys["iterates"] = list(map(reports.formulas_json, derivation.iterates))
    return json.dumps({"status": "solved", "derivation": text or None, **keys}), 0


def sheet(options: Options) -> Outcome:
    from fctau_sym.interface.sheet import Sheet

    made = Sheet(str(options.file), options.solutions)
    text = _written(made, options)
    if options.as_json:
        return json.dumps({"status": "solved", "sheet": text or None, "exercises": len(made.tasks)}), 0
    for note in made.notes:
        complain(f"Note: {note}")
    return text, 0


def check(options: Options) -> Outcome:
    diagnosis = api.check(_equation(options))
    if options.plot:
        _draw(options.plot, "spectrum", diagnosis)
    return json.dumps(reports.diagnosis_json(diagnosis)) if options.as_json else repr(diagnosis), 0


def _understood(equation: UserEquation, *blocks: Block) -> str:
    notes = (Paragraph(f"Note: {note}") for note in equation.notes)
    return Document([Paragraph("Equation:"), Statement(equation), *blocks, *notes]).text()


def _solved_json(equation: UserEquation, **keys: Any) -> str:
    understood = {"equation": equation_text(equation), "unknowns": equation.unknowns}
    return json.dumps({"status": "solved", **understood, "warnings": equation.notes, **keys})


def closed_form(options: Options) -> Outcome:
    from fctau_sym.solutions.closed_form import formula_of

    equation = as_general_equation(_equation(options))
    form, assumptions = formula_of(equation, options.general)
    if options.as_json:
        solution = None if form is None else reports.formulas_json(form)
        return _solved_json(equation, solution=solution, assumptions=assumptions), 0
    if form is None:
        advice = "" if equation.general_functions else " Try fctau series, or fctau solve."
        return _understood(equation, Paragraph(f"No closed form was found.{advice}")), 0
    formulas = [
        block
        for name, x in zip(equation.unknowns, form if isinstance(form, sp.Tuple) else [form])
        for block in reports.formula_blocks(
            sp.Function(name)(equation.variable), forward_differences(with_primes(x))
        )
    ]
    return _understood(equation, Paragraph("Solution:"), *formulas, *reports.assumed(assumptions)), 0


def verify(options: Options) -> Outcome:
    from fctau_sym.interface.verification import verification_of

    found = verification_of(_problem(options, read_posed), options.solution)
    return json.dumps(reports.verification_json(found)) if options.as_json else found.text(), 0


def manufacture(options: Options) -> Outcome:
    from fctau_sym.interface.verification import manufactured_from

    typed, notes = manufactured_from(_problem(options, read_posed), options.solution)
    text = equation_text(stated(typed))
    if options.as_json:
        return json.dumps(
            {"status": "solved", "equation": text, "unknowns": typed.unknowns, "warnings": notes}
        ), 0
    for note in notes:
        complain(f"Note: {note}")
    return text, 0


def series(options: Options) -> Outcome:
    equation = _equation(options)
    result = api.series(equation, options.terms)
    if options.as_json:
        recurrence = None if result.recurrence is None else sympy_text(result.recurrence)
        texts = {"series": reports.formulas_json(result.expr), "recurrence": recurrence}
        return _solved_json(equation, **texts, complete=result.is_complete, assumptions=result.assumptions), 0
    return _understood(equation, Paragraph("Series:"), *result.document().blocks), 0


def _degrees(options: Options) -> list[int]:
    words = re.split(r"[,\s]+", options.degrees.strip())
    if not all(re.fullmatch("[0-9]{1,12}", word) for word in words):
        raise InvalidInput(
            f"--degrees takes whole numbers between commas, as 4,8,16, not {options.degrees!r}."
        )
    return list(map(int, words))


def _scheme(text: str) -> dict[str, str]:
    """From alpha=1/2,basis=jacobi(1,1/2), where a comma in brackets parts nothing."""
    entries = [entry.partition("=") for entry in re.split(r",(?![^(]*\))", text)]
    scheme = {
        key.strip().lower(): value.strip().lower() if key.strip().lower() == "expansion" else value.strip()
        for key, _, value in entries
    }
    if not all(scheme.values()) or len(scheme) < len(entries):
        raise InvalidInput(
            f"--scheme takes each key once with its value, as alpha=1/2,basis=chebyshev, not {text!r}."
        )
    return scheme


def _tabulated(
    equation: UserEquation, table: Any, notes: Sequence[str], options: Options, **keys: Any
) -> Outcome:
    text = _written(table, options)
    if options.as_json:
        measure = {
            "norm": None if options.points else options.norm,
            "points": list(map(sympy_text, table.measure.points)),
        }
        return _solved_json(equation, **keys, **measure, warnings=notes), 0
    # The table may be CSV or LaTeX, so the notes stay out of it.
    for note in (note for note in notes if " ".join(note.split()) not in " ".join(text.split())):
        complain(f"Note: {note}")
    return text, 0


def convergence(options: Options) -> Outcome:
    degrees, equation = _degrees(options), _equation(options)
    study = api.convergence(
        equation, degrees, exact=options.exact, norm=options.norm, points=options.points, **options.scheme
    )
    if options.plot:
        _draw(options.plot, "convergence", study)
    rows: list[dict[str, Any]] = [
        {"degree": n, "error": error} for n, error in zip(study.degrees, study.texts)
    ]
    for row, errors in zip(rows, study.pointwise):
        row["pointwise"] = errors
    order = study.order and f"{study.order:.3g}"
    return _tabulated(equation, study, equation.notes, options, rows=rows, kind=study.kind, order=order)


def compare(options: Options) -> Outcome:
    degrees, equation = _degrees(options), _equation(options)
    own = list(map(_scheme, options.schemes)) or [{"alpha": "1"}, {}]
    schemes = [options.scheme | scheme for scheme in own]
    measure = (options.exact, options.norm, options.points)
    table = api.compare(equation, degrees, schemes, *measure, conditioning=options.conditioning)
    if options.plot:
        _draw(options.plot, "compare", table)
    orders = [[None if x is None else f"{x:.2f}" for x in row] for row in table.orders]
    members: dict[str, Sequence[Any]] = {"degree": table.degrees, "errors": table.texts, "orders": orders}
    if options.points:
        members["pointwise"] = table.pointwise
    if options.conditioning:
        members |= {"sizes": table.sizes, "condition_numbers": table.condition_numbers}
    rows = [dict(zip(members, row)) for row in zip(*members.values())]
    return _tabulated(equation, table, table.notes, options, schemes=table.labels, rows=rows)


def paper(options: Options) -> Outcome:
    from fctau_sym.output.studies.paper import EXAMPLE_1_DEGREE, EXAMPLES

    rows: list[dict[str, Any]] = []
    exact: list[dict[str, Any]] = []
    for number in each_in_turn(sorted(set(options.examples or EXAMPLES)), "example {}".format):
        example = EXAMPLES[number]
        if options.folder:
            degree = _LESSON_DEGREE if example.published else EXAMPLE_1_DEGREE
            _paper_lesson(Path(options.folder), number, example.equation, degree)
        if not example.published:
            solution = api.solve(example.equation, degree=EXAMPLE_1_DEGREE, alpha="paper")
            form = {"solution": sympy_text(solution.expr), "tau": list(map(sympy_text, solution.tau))}
            exact.append({"example": number, "degree": solution.degree, **form})
            continue
        study = api.convergence(example.equation, example.published, "paper", example.solution)
        pairs = zip(example.published.items(), study.texts)
        rows += [
            {"example": number, "degree": n, "published": theirs, "computed": ours}
            for (n, theirs), ours in pairs
        ]
        if options.folder:
            _paper_figures(Path(options.folder), number, study, example.solution)
    if options.as_json:
        return json.dumps({"status": "solved", "rows": rows, "exact": exact}), 0
    blocks: list[Block] = [
        Paragraph(
            f"Example {x['example']}, n = {x['degree']}: y = {x['solution']}, tau = ({', '.join(x['tau'])})"
        )
        for x in exact
    ]
    if rows:
        agreeing = sum(row["published"] == row["computed"] for row in rows)
        blocks.append(
            Table(("example", "n", "published", "computed"), [list(map(str, row.values())) for row in rows])
        )
        blocks.append(Paragraph(f"{agreeing} of {len(rows)} errors agree to the three published digits."))
    return Document(blocks).text(), 0


def _paper_lesson(folder: Path, number: int, equation: str, degree: int) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as failure:
        raise InvalidInput(f"The folder {folder} cannot be made: {failure.strerror}.") from None
    require_writable(path := folder / f"example-{number}.html")
    write_atomically(path, api.derive(equation, degree, "paper").html())


def _paper_figures(folder: Path, number: int, study: Any, solution: str) -> None:
    from fctau_sym import plots

    against_degree, pointwise = plots.convergence(study, plots.new_axes()), plots.new_axes()
    for each in study.solutions:
        plots.error(each, solution, pointwise)
    for name, axes in (("convergence", against_degree), ("error", pointwise)):
        axes.set_title(f"Example {number}")
        plots.write(axes, folder / f"example-{number}-{name}.png")
