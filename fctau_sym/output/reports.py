"""What is shown of a solution and of a verdict, to people and as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING, Any

import sympy as sp

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.arithmetic.flint_field import shortened
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.equations.posing import stated
from fctau_sym.errors import TooLarge
from fctau_sym.formulas import are_consecutive_pieces, expression_text, sympy_text
from fctau_sym.output.document import Block, Document, Formula, Paragraph, Statement, Table
from fctau_sym.output.latex import Label, latex, sum_chunks
from fctau_sym.output.text import equation_text
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.solutions.result import NO_EXACT_FORM, Result
from fctau_sym.solutions.rounded import Rounded, cancellation_notes, rounded
from fctau_sym.solving.verdicts.diagnosis import DiagnosisRecord
from fctau_sym.symbols import t
from fctau_sym.tau.functionals import NUMERICAL

if TYPE_CHECKING:
    from fctau_sym.solutions.series import SeriesRecord
    from fctau_sym.solutions.verification import VerificationRecord

Values = Sequence[tuple[sp.Expr, Sequence[str]]]
"""Points, each with the value of every unknown."""

GLANCE = Budget(400_000, 60)
"""An exact form that can be read on a screen."""
OF_USE = Budget(5_000_000, 3_000)
"""One that is worth building when only digits were asked for."""
# In characters: a few lines, and a few screens.
_LONGEST_AT_A_GLANCE = 700
_LONGEST_SHOWN = 20_000
_MOST_ROUNDED_TERMS = 40
_MOST_PIECEWISE_TERMS = 1000
# A longer vector of zeros is written as 0.
_MOST_ZEROS = 12
# Where the rounded formula has more terms, the report tries these digits.
_FEWER_DIGITS = (6, 3)
# Past this degree, rounding takes longer than a report should, and is unlikely to leave few terms.
_HIGHEST_ROUNDED_DEGREE = 1000
_NAMED_CONSTANTS = (sp.gamma, sp.polygamma, sp.hyper, sp.Integral)


def _has_exact_form(solution: Result, budget: Budget) -> bool:
    try:
        for part in solution.parts:
            segments = part.exact_form(Budget() if solution.error.kind == "exact" else budget).segments
            # Every piece repeats the terms of the earlier segments.
            if (
                sum(len(x.terms) * count for count, x in enumerate(reversed(segments), 1))
                > _MOST_PIECEWISE_TERMS
            ):
                return False
    except TooLarge:
        return False
    return True


def assumed(assumptions: Sequence[str]) -> list[Block]:
    return (
        [Paragraph(f"Assuming: {'; '.join(x.removesuffix('.') for x in assumptions)}.")]
        if assumptions
        else []
    )


def error_sentence(solution: Result) -> str:
    error = solution.error
    if error.kind == "exact":
        return "Error: 0 (exact). This is the solution itself."
    if error.text is None:
        return "Error: not known."
    return f"Error: at most {error.text} on the whole interval ({error.kind})."


def _with_named_constants(values: sp.Tuple) -> tuple[sp.Tuple, list[Block]]:
    """The values with a short name for each constant such as Gamma(1/3), and the definitions."""
    constants = sorted((x for x in values.atoms(*_NAMED_CONSTANTS) if not x.free_symbols), key=str)
    names = {x: Label.of(f"kappa_{k}", rf"\kappa_{{{k}}}") for k, x in enumerate(constants, 1)}
    definitions = [Formula(name, constant) for constant, name in names.items()]
    return values.xreplace(names), [Paragraph("where"), *definitions] if names else []


def shown_name(part: Result, has_degree: bool) -> str:
    return name_at_degree(part.equation, part.degree) if has_degree else part.equation.unknown


def name_at_degree(equation: Equation, degree: int) -> str:
    """As y_4, unless the equation has that name."""
    name = f"{equation.unknown}_{degree}"
    is_taken = not equation.names.isdisjoint([name, name.replace("_", "")])
    return f"{equation.unknown}_tau_{degree}" if is_taken else name


def _left(part: Result) -> sp.Expr:
    return sp.Function(shown_name(part, part.error.kind != "exact"))(part.equation.variable)


def formula_blocks(left: sp.Expr, value: sp.Expr | list[sp.Expr], approximate: bool = False) -> list[Block]:
    """left = value, with a line for each piece of a Piecewise."""
    whole = value[0] if isinstance(value, list) and len(value) == 1 else value
    if not are_consecutive_pieces(whole):
        return [Formula(left, value, approximate=approximate)]
    x, ends = whole.args[0].cond.lhs, [expression_text(case.cond.rhs) for case in whole.args[:-1]]
    ranges = [f"{x} < {ends[0]}", *(f"{a} ≤ {x} < {b}" for a, b in pairwise(ends)), f"{x} ≥ {ends[-1]}"]
    blocks: list[Block] = []
    for text, case in zip(ranges, whole.args):
        blocks += [Paragraph(f"For {text}:"), Formula(left, case.expr, approximate=approximate)]
    return blocks


def _least_length(part: Result) -> int:
    """Its formula has at least this many characters. Printing one that is far too long would take seconds."""
    form = part.exact_form()
    factors = (x for value in form.terms.values() for x in sp.Mul.make_args(value))
    return 0 if form.segments else sum(len(" + ") * (len(x.args) - 1) for x in factors if x.is_Add)


def _exact_blocks(solution: Result, budget: Budget) -> list[Block]:
    """Empty if the exact form is too long."""
    if not _has_exact_form(solution, budget):
        return []
    parts, definitions = solution.parts, list[Block]()
    longest = (_LONGEST_AT_A_GLANCE if budget is GLANCE else _LONGEST_SHOWN) * len(parts)
    if solution.error.kind != "exact" and sum(map(_least_length, parts)) >= longest:
        return []
    values = sp.Tuple(sp.Tuple(*(x.expr for x in parts)), sp.Tuple(*(tau for x in parts for tau in x.tau)))
    if solution.error.kind != "exact" and sum(len(expression_text(x)) for x in values[0]) >= longest:
        values, definitions = _with_named_constants(values)
        if sum(map(len, [*map(expression_text, values[0]), *(x.text() for x in definitions)])) >= longest:
            return []
    formulas, taus = values
    blocks = [x for part, formula in zip(parts, formulas) for x in formula_blocks(_left(part), formula)]
    if taus and all(tau == 0 for tau in taus):
        zeros = taus if len(taus) <= _MOST_ZEROS else sp.S.Zero
        blocks.append(Formula(Label.of("tau", r"\tau"), zeros))
    elif solution.request.degree is not None:
        indices = [f"{k},{i}" if parts[1:] else i for k, x in enumerate(parts, 1) for i in range(len(x.tau))]
        blocks += [Formula(Label.of(f"tau_{i}", rf"\tau_{{{i}}}"), tau) for i, tau in zip(indices, taus)]
    return blocks + definitions


def _short_rounded(solution: Result, digits: int | None = None) -> list[Rounded]:
    """One for each unknown, or none."""
    if solution.symbols or solution.degree > _HIGHEST_ROUNDED_DEGREE:
        return []
    try:
        return [rounded(part, digits, _MOST_ROUNDED_TERMS) for part in solution.parts]
    except TooLarge:
        return []


def _largest_error(formulas: Sequence[Rounded]) -> ErrorBound:
    return max((x.error for x in formulas), key=lambda error: inf if error.size is None else error.size)


def _rounded_blocks(solution: Result, is_asked_for: bool) -> list[Block]:
    short = (_short_rounded(solution, digits) for digits in (None, *_FEWER_DIGITS))
    formulas = list(map(rounded, solution.parts)) if is_asked_for else next(filter(None, short), [])
    if not formulas:
        hint = "A low degree gives a short one"
        if any(x.factor.atoms(sp.Function) for x in solution.equation.terms):
            hint += ", with the Taylor expansion"
        if solution.equation.system.has_pieces:
            hint = "A low degree or a shorter interval gives a short one"
        kind = "formula" if solution.is_nonlinear or solution.request.is_collocation else "exact form"
        return [Paragraph(f"  Its {kind} is too long to show. {hint}.")]
    error = _largest_error(formulas)
    subject = "each rounded formula" if formulas[1:] else "this rounded formula"
    sentence = f"The error of {subject} is not known."
    if error.text is not None:
        sentence = f"{subject.capitalize()} is within {error.text} of the true solution ({error.kind})."
    sentence += " What follows is without that rounding."
    pairs = zip(solution.parts, formulas)
    shown = [
        block for x, y in pairs for block in formula_blocks(_left(x), list(y.summands), approximate=True)
    ]
    return [*shown, *map(Paragraph, cancellation_notes(formulas)), Paragraph(sentence)]


def solution_latex(solution: Result) -> str:
    """The formula that the report shows, as LaTeX for math mode. It is exact where that is short."""
    parts, sign = solution.parts, "="
    if solution.symbols or _exact_blocks(solution, GLANCE):
        values = [[part.expr] for part in parts]
    else:
        values, sign = [list(rounded(part).summands) for part in parts], r"\approx"
    sums = (" ".join(text for text, _ in sum_chunks(terms, inf)).removeprefix("{}") for terms in values)
    return r",\quad ".join(f"{latex(_left(part))} {sign} {text}" for part, text in zip(parts, sums))


def solution_title(solution: Result) -> str:
    request = solution.request
    basis = "" if request.has_usual_scheme else f" in the {request.basis.title} basis"
    return (
        f"{'Collocation ' if request.is_collocation else 'Tau-'}solution of degree {solution.degree}{basis}"
    )


def _is_banded(solution: Result) -> bool:
    return solution.equation.has_terms and not solution.summary.is_dense


def _at_open_end(solution: Result) -> list[Block]:
    """Lanczos's rational approximation: the value at a right end that is a symbol."""
    x, end = solution.equation.variable, solution.equation.open_end
    if end is None:
        return []
    return [Formula(_left(part).subs(x, end), shortened(part.expr.subs(x, end))) for part in solution.parts]


def solution_report(
    solution: Result,
    budget: Budget | None = GLANCE,
    values: Values = (),
    measured: str | None = None,
    is_rounded: bool = False,
) -> Document:
    """Without a budget, no formula is shown. With `is_rounded`, the exact one is not tried."""
    equation, is_exact = solution.equation, solution.error.kind == "exact"
    height = f" and height {solution.height}" if solution.height or _is_banded(solution) else ""
    title = f"{solution_title(solution)}, with alpha = {solution.alpha}{height}:"
    blocks: list[Block] = [
        Paragraph("Equation:"),
        Statement(equation),
        Paragraph("Closed form:" if solution.is_closed_form else title),
    ]
    if budget is not None:
        exact = [] if is_rounded else _exact_blocks(solution, budget)
        blocks += [*exact, *_at_open_end(solution)] if exact else _rounded_blocks(solution, is_rounded)
    if values:
        has_degree = not (solution.request.digits or is_exact)
        names = (f"{shown_name(part, has_degree)}({equation.variable})" for part in solution.parts)
        rows = [(expression_text(point), *texts) for point, texts in values]
        blocks.append(Table((str(equation.variable), *names), rows))
    blocks.append(Paragraph(error_sentence(solution)))
    if measured is not None:
        blocks.append(Paragraph(f"Measured against the known solution: {measured}."))
    blocks += assumed(solution.assumptions)
    return Document([*blocks, *(Paragraph(f"Note: {warning}") for warning in solution.warnings)])


def _entries(entries: Sequence[Any]) -> Any:
    """A list for a system, and the entry itself for one unknown."""
    return list(entries) if len(entries) > 1 else entries[0]


def formulas_json(formula: sp.Basic) -> Any:
    return _entries(list(map(sympy_text, formula if isinstance(formula, sp.Tuple) else [formula])))


def solution_json(
    solution: Result, budget: Budget | None, values: Values, measured: str | None
) -> dict[str, Any]:
    is_shown, warnings = budget is not None and _has_exact_form(solution, budget), list(solution.warnings)
    system = solution.equation.system
    if budget is not None and not is_shown and solution.request.is_collocation:
        warnings.append(f"{NUMERICAL} So solution and tau are null.")
    elif budget is not None and not is_shown and solution.is_nonlinear:
        warnings.append(f"{NO_EXACT_FORM} So solution and tau are null.")
    elif budget is not None and not is_shown and system.has_pieces:
        warnings.append("No short exact form of the pieces is known, so solution and tau are null.")
    elif budget is not None and not is_shown and not solution.equation.has_terms and solution.request.digits:
        warnings.append(
            "For digits a system is solved numerically, so solution and tau are null. A degree gives them."
        )
    elif budget is not None and not is_shown:
        warnings.append(
            "The exact form is too large to be of use, so solution and tau are null. A lower degree, or the "
            "Taylor expansion of a kernel that is not a polynomial, gives a smaller one."
        )
    formulas, parts = [] if budget is None else _short_rounded(solution), solution.parts
    return {
        "status": "solved",
        "equation": equation_text(solution.equation),
        "unknowns": [part.equation.unknown for part in parts],
        "alpha": sympy_text(solution.alpha),
        "degree": solution.degree,
        "height": solution.height,
        "tau": _entries([list(map(sympy_text, x.tau)) for x in parts]) if is_shown else None,
        "perturbation": "powers" if solution.summary.in_powers else str(solution.request.basis),
        "method": solution.request.method,
        "solution": _entries([sympy_text(x.expr) for x in parts]) if is_shown else None,
        "rounded": _entries([sympy_text(x.expr) for x in formulas]) if formulas else None,
        "rounded_bound": _largest_error(formulas).text if formulas and solution.error.text else None,
        "values": [{"t": sympy_text(point), "y": _entries(texts)} for point, texts in values],
        "error": {"bound": solution.error.text, "kind": solution.error.kind},
        "measured_error": measured,
        "assumptions": list(solution.assumptions),
        "warnings": [*warnings, *cancellation_notes(formulas)],
    }


@exclusive
def diagnosis_report(diagnosis: DiagnosisRecord) -> Document:
    compact = {None: "", True: " The operator is compact.", False: " The operator is not compact."}[
        diagnosis.compact
    ]
    blocks: list[Block] = [
        Paragraph("Equation:"),
        Statement(diagnosis.equation),
        Paragraph(f"Kind: {diagnosis.kind}.{compact}"),
    ]
    named = (
        ("beta", r"\beta", diagnosis.beta),
        ("gamma", r"\gamma", diagnosis.gamma),
        ("H(0,0)", "H(0,0)", diagnosis.H00),
    )
    blocks += [
        Formula(Label.of(text, latex), sp.sympify(value)) for text, latex, value in named if value is not None
    ]
    if diagnosis.indicial is not None:
        (z,) = diagnosis.indicial.variables
        if diagnosis.action is not None and diagnosis.assumptions:
            power = diagnosis.equation.in_user_terms(t**z)
            blocks += [
                Paragraph("Action on powers:"),
                Formula(sp.Function("L")(power), diagnosis.action.expr),
            ]
        blocks += [Paragraph("Indicial function:"), Formula(sp.Function("chi")(z), diagnosis.indicial.expr)]
        if diagnosis.spectrum is not None and diagnosis.spectrum.expr != 0:
            sentence = f"The spectrum is 0 together with the values, for Re {z} ≥ 0, of"
            blocks += [Paragraph(sentence), Formula(sp.Function("Theta")(z), diagnosis.spectrum.expr)]
    if diagnosis.eigenvalues:
        blocks.append(
            Formula(Label.of("eigenvalues", r"\text{eigenvalues}"), sp.FiniteSet(*diagnosis.eigenvalues))
        )
    blocks.append(Paragraph(f"Verdict: {diagnosis.verdict}. {diagnosis.reason}"))
    return Document([*blocks, *(Paragraph(f"Note: {note}") for note in diagnosis.equation.notes)])


def diagnosis_json(diagnosis: DiagnosisRecord) -> dict[str, Any]:
    def text(value: object) -> Any:
        if isinstance(value, tuple):
            return list(map(text, value))
        if value is None:
            return None
        return sympy_text(value.expr if isinstance(value, sp.Lambda) else value)

    exact = ("beta", "gamma", "H00", "indicial", "spectrum", "zeros", "condition", "action", "eigenvalues")
    return {
        "status": "checked",
        "equation": equation_text(diagnosis.equation),
        "unknowns": list(diagnosis.equation.unknowns),
        **{key: getattr(diagnosis, key) for key in ("kind", "compact", "verdict", "reason")},
        **{key: text(getattr(diagnosis, key)) for key in exact},
        "assumptions": list(diagnosis.assumptions),
        "warnings": list(diagnosis.equation.notes),
    }


def verification_report(found: VerificationRecord) -> Document:
    typed = found.typed
    blocks: list[Block] = [Paragraph("Equation:"), Statement(stated(typed)), Paragraph("Solution:")]
    for name, form in zip(typed.unknowns, found.solution):
        blocks += formula_blocks(sp.Function(name)(typed.variable), form)
    blocks.append(Paragraph(f"Verdict: {found.verdict}. {found.reason}"))
    residuals = found.residual if isinstance(found.residual, sp.Tuple) else [found.residual]
    if found.verdict == "fails" and any(x != 0 for x in residuals):
        blocks += [Formula(Label.of("residual", r"\text{residual}"), x) for x in residuals]
    return Document([*blocks, *(Paragraph(f"Note: {note}") for note in found.notes)])


def verification_json(found: VerificationRecord) -> dict[str, Any]:
    return {
        "status": "checked",
        "equation": equation_text(stated(found.typed)),
        "unknowns": list(found.typed.unknowns),
        "solution": formulas_json(sp.Tuple(*found.solution)),
        "verdict": found.verdict,
        "residual": formulas_json(found.residual),
        "reason": found.reason,
        "warnings": list(found.notes),
    }


def series_report(series: SeriesRecord) -> Document:
    equation = series.equation
    sums: Any = series.terms if equation.unknowns[1:] else [series.terms]
    blocks: list[Block] = [
        Formula(sp.Function(name)(equation.variable), list(terms), continues=not series.is_complete)
        for name, terms in zip(equation.unknowns, sums)
    ]
    if series.recurrence is not None:
        blocks += [
            Paragraph("The coefficient c(p) of the power p follows from g(p), that of the right side, by"),
            Formula(series.recurrence.rhs, series.recurrence.lhs),
        ]
    if series.constants:
        names = ", ".join(map(str, series.constants))
        blocks.append(Paragraph(f"The conditions give no exact value for {names}."))
    return Document([*blocks, *assumed(series.assumptions)])
