"""A solution in other languages: a formula for LaTeX, Maple and Mathematica, stable doubles for Python and C."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fctau_sym.errors import InvalidInput
from fctau_sym.output.exports.displays import latex_definitions
from fctau_sym.output.exports.doubles import c_functions, python_functions
from fctau_sym.output.exports.exact import definitions
from fctau_sym.output.exports.systems import MAPLE, MATHEMATICA
from fctau_sym.output.exports.tables import csv_table
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.rounded import cancellation_notes, rounded

LANGUAGES = ("latex", "maple", "mathematica", "python", "c", "csv")
_SYSTEMS = {"maple": MAPLE, "mathematica": MATHEMATICA}


def exported(
    solution: Result,
    language: str,
    points: Sequence[sp.Expr] | None,
    digits: int | None,
    is_rounded: bool = False,
) -> str:
    language = str(language).lower()
    if language == "latex" or language in _SYSTEMS:
        return _formulas(solution, language, digits, is_rounded)
    if is_rounded and language in LANGUAGES:
        raise InvalidInput(f"Only latex, maple and mathematica have a rounded form, not {language}.")
    if language == "python":
        return python_functions(solution)
    if language == "c":
        return c_functions(solution)
    if language == "csv":
        return csv_table(solution, points, digits)
    raise InvalidInput(f"The language must be one of {', '.join(LANGUAGES)}, not {language!r}.")


def _formulas(solution: Result, language: str, digits: int | None, is_rounded: bool) -> str:
    variable, parts = solution.equation.variable, solution.parts
    short = [rounded(part, digits) for part in parts if is_rounded]
    values = [x.expr for x in short] or [part.expr for part in parts]
    formulas = {part.equation.unknown: value for part, value in zip(parts, values)}
    notes = cancellation_notes(short)
    if language == "latex":
        return "".join(f"% {note}\n" for note in notes) + latex_definitions(variable, formulas)
    system, working_digits = _SYSTEMS[language], max((x.working_digits for x in short), default=0)
    comments = "".join(system.comment.format(text=note) for note in notes)
    return comments + definitions(system, variable, formulas, working_digits)
