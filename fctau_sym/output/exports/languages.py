"""A solution in other languages: a formula for LaTeX, Maple and Mathematica, stable doubles for Python and C."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fctau_sym.answers.result import Result
from fctau_sym.answers.rounded import rounded
from fctau_sym.errors import InvalidInput
from fctau_sym.output.exports.doubles import c_functions, python_functions
from fctau_sym.output.exports.exact import definitions
from fctau_sym.output.exports.systems import MAPLE, MATHEMATICA
from fctau_sym.output.exports.tables import csv_table
from fctau_sym.output.latex import latex

LANGUAGES = ("latex", "maple", "mathematica", "python", "c", "csv")
_SYSTEMS = {"maple": MAPLE, "mathematica": MATHEMATICA}


def exported(
    solution: Result,
    language: str,
    points: Sequence[sp.Expr] | None,
    digits: int | None,
    is_rounded: bool = False,
) -> str:
    equation, language = solution.equation, str(language).lower()
    if language == "latex" or language in _SYSTEMS:
        formulas = {
            part.equation.unknown: rounded(part, digits).expr if is_rounded else part.expr
            for part in solution.parts
        }
    elif is_rounded and language in LANGUAGES:
        raise InvalidInput(f"Only latex, maple and mathematica have a rounded form, not {language}.")
    if language == "latex":
        lines = (f"{latex(sp.Function(x)(equation.variable))} = {latex(y)}" for x, y in formulas.items())
        return " \\\\\n".join(lines) + "\n"
    if language in _SYSTEMS:
        return definitions(_SYSTEMS[language], equation.variable, formulas)
    if language == "python":
        return python_functions(solution)
    if language == "c":
        return c_functions(solution)
    if language == "csv":
        return csv_table(solution, points, digits)
    raise InvalidInput(f"The language must be one of {', '.join(LANGUAGES)}, not {language!r}.")
