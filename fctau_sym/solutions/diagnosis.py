"""The diagnosis of any equation. Where a border fixes constants, its verdict comes from solving."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from fctau_sym.arithmetic.degrees import high_powers
from fctau_sym.equations.model import Equation
from fctau_sym.equations.structure import structure_of
from fctau_sym.errors import FctauError, Inaccurate, NoSolution, NotUnique, TooLarge, Unsupported
from fctau_sym.formulas import expression_text
from fctau_sym.operators.complaints import mirrored
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.branch import doubts_among
from fctau_sym.solutions.answer import answer_to
from fctau_sym.solutions.bordered_formula import BorderedFormula, bordered_formula
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solutions.general_data import without_general_functions
from fctau_sym.solving.fredholm.exact import exact_constants
from fctau_sym.solving.fredholm.parts import volterra_part
from fctau_sym.solving.request import Request
from fctau_sym.solving.verdicts.diagnosis import DiagnosisRecord, diagnose, kind_of
from fctau_sym.symbols import t

_DIGITS = 5
# sympy's formulas for the roots of a higher degree are too long to be of use.
_HIGHEST_SOLVED_DEGREE = 2
_REGULAR = (
    "The Volterra part has one solution for each right side, and the Fredholm terms are not at an eigenvalue."
)


def diagnosis_of(equation: Equation) -> DiagnosisRecord:
    if equation.general_functions:
        return _for_general_data(equation)
    if equation.fredholm:
        diagnosis = _with_fredholm_terms(equation)
    else:
        diagnosis = diagnose(equation)
        if diagnosis.verdict == "unknown" and structure_of(equation).is_bordered and not equation.parameters:
            diagnosis = _by_solving(diagnosis, "The conditions fix the initial values.")
    return replace(diagnosis, reason=mirrored(equation, diagnosis.reason))


def _for_general_data(equation: Equation) -> DiagnosisRecord:
    """What is found with 0 for each general function holds for all, unless it rests on the data."""
    plain, names = without_general_functions(equation), " and ".join(map(str, equation.general_functions))
    diagnosis = replace(diagnosis_of(plain), equation=equation)
    if diagnosis.verdict == "unknown" or (equation.integration and diagnosis.verdict == "not-unique"):
        return diagnosis
    undecided = replace(
        diagnosis, verdict="unknown", reason=f"Whether there is a solution depends on {names}."
    )
    try:
        problem = Problem(volterra_part(plain))
        heads, power, order = problem.heads, problem.operator.divisor[1], problem.principal.order
    except FctauError:
        return undecided
    is_regular = problem.principal.is_local and power + order == 0
    is_restricted = (
        len(equation.conditions) > heads.room or heads.redundant or (equation.conditions and not is_regular)
    )
    may_be_resonant = diagnosis.verdict != "unique" and (equation.fredholm or equation.distant_conditions)
    if is_restricted or may_be_resonant or diagnosis.verdict == "no-solution":
        return undecided
    factor = f"{expression_text(equation.in_user_terms(t**power.expr))} times " if power else ""
    assumption = "the right side is " + (
        "continuous" if is_regular else f"{factor}a function that is analytic throughout"
    )
    reason = diagnosis.reason
    if diagnosis.verdict == "not-unique":
        reason = f"The solution is not unique. There are too few conditions: the equation takes {heads.room}."
    return replace(
        diagnosis,
        reason=f"{reason} This assumes that {assumption}.",
        assumptions=(*diagnosis.assumptions, assumption),
    )


def _by_solving(diagnosis: DiagnosisRecord, reason: str) -> DiagnosisRecord:
    """A border that is regular over balls has one solution."""
    try:
        answer = answer_to(diagnosis.equation, Request(None, _DIGITS))
    except (NoSolution, NotUnique, Unsupported, Inaccurate, TooLarge) as refusal:
        return _refused(diagnosis, refusal)
    if unsure := sorted(doubts_among(answer.warnings)):
        return replace(diagnosis, reason=" ".join(["There is a solution.", *unsure]))
    doubt = answer.own.bound.doubt if answer.own else ""
    reason += f" That rests on an estimate, because {doubt}." if doubt else ""
    return replace(diagnosis, verdict="unique", reason=reason)


def _refused(diagnosis: DiagnosisRecord, refusal: FctauError) -> DiagnosisRecord:
    verdict = refusal.status if isinstance(refusal, (NoSolution, NotUnique)) else "unknown"
    refusal_text = mirrored(diagnosis.equation, str(refusal)) if refusal.is_mirrored else str(refusal)
    return replace(diagnosis, verdict=verdict, reason=refusal_text)


def _with_fredholm_terms(equation: Equation) -> DiagnosisRecord:
    kind = kind_of(equation)
    diagnosis = DiagnosisRecord(
        equation, "integro-differential" if kind == "differential" else kind, "unknown", ""
    )
    found = None
    try:
        with suppress(*(() if equation.parameters else (Unsupported,))):
            found = bordered_formula(equation, formula_of)
        if found is not None:
            diagnosis = replace(diagnosis, eigenvalues=eigenvalues_of(found))
        if equation.parameters:
            return _with_symbols(diagnosis, found)
    except (NoSolution, NotUnique, Unsupported, Inaccurate) as refusal:
        return _refused(diagnosis, refusal)
    diagnosis = _by_solving(diagnosis, _REGULAR)
    if diagnosis.verdict == "unknown" and found is not None and _is_regular(found):
        return replace(diagnosis, verdict="unique", reason=_REGULAR)
    return diagnosis


def _is_regular(found: BorderedFormula) -> bool:
    return found.is_sure and not found.equation.parameters and found.constants.determinant != 0


def _with_symbols(diagnosis: DiagnosisRecord, found: BorderedFormula | None) -> DiagnosisRecord:
    if found is None or not found.is_sure:
        return replace(
            diagnosis, reason="Whether the Fredholm terms are at an eigenvalue depends on the symbols."
        )
    found.formula(is_general=False)
    determinant = sp.numer(sp.together(found.constants.determinant))
    if not determinant.free_symbols:
        if not found.assumptions:
            return replace(diagnosis, verdict="unique", reason=_REGULAR)
        reason = f"The solution is unique if {' and '.join(found.assumptions)}."
        return replace(diagnosis, reason=reason, assumptions=found.assumptions)
    reason = f"The solution is unique where {expression_text(determinant)} is not 0."
    if found.assumptions:
        reason += f" This assumes {' and '.join(found.assumptions)}."
    condition = sp.Ne(determinant, 0, evaluate=False)
    return replace(diagnosis, reason=reason, condition=condition, assumptions=found.assumptions)


def has_volterra_integrals(equation: Equation) -> bool:
    return any(x.lhs.has(sp.Integral) for x in volterra_part(equation).equations)


def eigenvalues_of(found: BorderedFormula) -> tuple[sp.Expr, ...] | None:
    """The values of the one symbol, or without one of a factor on the Fredholm terms, at which uniqueness fails."""
    determinant, equation = found.constants.determinant, found.equation
    # Only an assumption that leaves out single values is checked against the roots below.
    if not found.is_sure_of_operator or any("!=" not in x for x in found.own_assumptions):
        return None
    symbols = determinant.free_symbols
    if equation.parameters and not symbols:
        return () if determinant != 0 else None
    if not symbols and not has_volterra_integrals(equation):
        factor, count = sp.Dummy("mu"), len(equation.distant_conditions)
        rows = [*found.rows[:count], *([factor * x for x in row] for row in found.rows[count:])]
        with suppress(FctauError):
            without_data = [[sp.S.Zero, *row[1:]] for row in rows]
            determinant, symbols = exact_constants(without_data, [sp.S.Zero] * count).determinant, {factor}
    top = sp.numer(sp.together(determinant))
    if len(symbols) != 1 or not determinant.is_rational_function(*symbols) or high_powers(top):
        return None
    roots: list[sp.Expr] = []
    for polynomial, _ in sp.Poly(top, *symbols).factor_list()[1] if top.has(*symbols) else ():
        if polynomial.degree() <= _HIGHEST_SOLVED_DEGREE:
            roots += sp.roots(polynomial)
        elif all(c.is_Rational for c in polynomial.coeffs()):
            roots += sp.Poly(polynomial.all_coeffs(), sp.Symbol("x")).all_roots(radicals=False)
        else:
            return None
    if any(x.free_symbols != symbols for x in found.margins if x.has(*symbols)):
        return None
    (symbol,) = symbols
    margins = [x for x in found.margins if x.has(symbol)]
    formulas = [x for unknowns in found.functions[1:] for cases in unknowns for _, x in cases]
    roots = [
        root
        for root in roots
        if all(sp.re(x.subs(symbol, root)).is_positive for x in margins)
        and not any(x.subs(symbol, root).has(sp.zoo, sp.nan) for x in formulas)
    ]
    return tuple(sorted(roots, key=lambda root: abs(complex(root))))
