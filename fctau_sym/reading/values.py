"""Single numbers and formulas that a user gives as text or as Python objects."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import exact
from fctau_sym.errors import InvalidInput
from fctau_sym.functions.jacobi import Basis
from fctau_sym.reading import arithmetic
from fctau_sym.reading.builder import Builder
from fctau_sym.reading.context import Findings
from fctau_sym.reading.grammar import kind_of, lone_atom, statements_of, subtrees, tokens_in
from fctau_sym.reading.integrals import LEFT_END
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.roles import Roles, find_roles
from fctau_sym.reading.shorthands import written_out
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.sums import without_sympy_sums
from fctau_sym.solving.request import NAMED_STEPS, Request, checked_basis, checked_step
from fctau_sym.symbols import variable_symbol

# Tables have thousands of points, so a short decimal or fraction is read without the parser.
_FRACTION = re.compile(r"(-?[0-9]{1,99})/([1-9][0-9]{0,98})")
_PLAIN_NUMBER = re.compile(r"(-?[0-9]{1,99}(?:\.[0-9]{1,99})?)(?:/([1-9][0-9]{0,98}))?")


def read_formula(
    value: object,
    what: str,
    variables: Sequence[str],
    values: Mapping[str, sp.Basic] | None = None,
    findings: Findings | None = None,
    functions: Collection[str] = (),
    home: SourceText | None = None,
) -> sp.Expr:
    """An exact expression in which the variables, matched by name, are the reader's real symbols.

    `findings` are those of the equation that the formula belongs to, and `functions` its general ones.
    A text without marks of its own keeps the conventions of `home`.
    """
    if not isinstance(value, str):
        expression = without_sympy_sums(exact(value, what))
        return expression.xreplace(
            {x: variable_symbol(x.name) for x in expression.atoms(sp.Symbol) if x.name in variables}
        )
    if plain := _PLAIN_NUMBER.fullmatch(value.strip()):
        return arithmetic.number(plain.group(1)) / int(plain.group(2) or 1)
    source = SourceText(value, is_value=True)
    if home and not (source.origin or source.is_latex or "**" in value):
        source.origin, source.declared = home.origin, home.declared
    statements = statements_of(source)
    if len(statements) > 1:
        raise InvalidInput(
            f"{what} must be one value, not the list {value!r}; a decimal point is written as '.'."
        )
    own = findings or Findings()
    constants = {name: x for name, x in (values or {}).items() if name not in variables}
    statements = written_out(statements, source, constants, Builder(source, Roles(), constants, own).read)
    bound = [*variables[1:], *find_roles(statements[0], ()).bound]
    roles = Roles(None, variables[0] if variables else "", bound, set(functions))
    formula = Builder(source, roles, values or {}, own).read(statements[0])
    own.notes += source.notes
    if findings is None and (formula.has(LEFT_END) or own.terminals):
        raise InvalidInput(f"{what} cannot have a fractional operator; write its integral out.")
    return exact(formula, what)


def read_number(value: object, what: str) -> sp.Expr:
    if isinstance(value, str) and (fraction := _FRACTION.fullmatch(value)):
        return sp.Rational(int(fraction[1]), int(fraction[2]))
    return value if isinstance(value, sp.Rational) else read_formula(value, what, ())


def read_step(alpha: object) -> Exponent:
    return checked_step(read_number(alpha, "alpha"), alpha)


def read_basis(basis: object, values: Mapping[str, sp.Basic]) -> Basis:
    """A name, or jacobi(a,b)."""
    named = re.fullmatch(r"\s*(\w+)\s*(?:\((.+)\)\s*)?", basis) if isinstance(basis, str) else None
    entries = named[2].split(",") if named and named[2] else []
    parameters = [sp.expand_mul(read_formula(x, "A parameter of the basis", (), values)) for x in entries]
    return checked_basis(named[1].lower() if named else "", parameters, basis)


def read_request(
    equation: Equation,
    degree: int | None,
    digits: int | None,
    alpha: object = "auto",
    expansion: str = "projection",
    basis: object = "legendre",
    method: str = "tau",
) -> Request:
    request = Request.checked(
        degree, digits, "auto", expansion, read_basis(basis, dict(equation.values)), method
    )
    if isinstance(alpha, str) and alpha.lower() in NAMED_STEPS:
        return replace(request, alpha=alpha.lower())
    return replace(request, alpha=read_step(alpha))


def read_degrees(degrees: object) -> list[int]:
    """In rising order, and each once."""
    if not isinstance(degrees, Iterable) or isinstance(degrees, str):
        raise InvalidInput("The degrees must be a list of whole numbers, as [4, 8, 16].")
    return sorted({limits.whole_number(n, "degree", 1, limits.DEGREE) for n in degrees})


def read_scheme(equation: Equation, scheme: object) -> Request:
    """A request of degree 0, from a dict of the keywords of `solve` that choose the scheme."""
    keys = ("alpha", "basis", "method", "expansion")
    if not isinstance(scheme, Mapping):
        raise InvalidInput(f"A scheme is a dict, as {{'alpha': 1, 'basis': 'chebyshev'}}, not {scheme!r}.")
    if strangers := [key for key in scheme if key not in keys]:
        raise InvalidInput(f"A scheme has no key {strangers[0]!r}; its keys are {', '.join(keys)}.")
    return read_request(equation, 0, None, **scheme)


def read_points(points: Iterable[object]) -> list[sp.Expr]:
    return [read_number(point, "A point") for point in points]


def read_known_solutions(value: object, variable: sp.Symbol, names: Sequence[str]) -> list[sp.Expr]:
    """One formula for each of the unknowns `names`, in the variable alone."""
    return [read_function(entry, variable) for entry in entries_of(value, names, "The known solution")]


def entries_of(value: object, names: Sequence[str], what: str) -> list[object]:
    """From a list, or from text with commas."""
    entries: list[object] = list(value) if isinstance(value, (list, tuple, sp.Tuple)) else [value]
    if isinstance(value, str) and len(names) > 1:
        entries = list(_listed_formulas(value))
    if len(entries) != len(names):
        raise InvalidInput(
            f"{what} needs one formula for each of {', '.join(names)}, in that order; it has {len(entries)}."
        )
    return entries


def _listed_formulas(text: str) -> list[str]:
    """The entries of a, b or of [a, b]."""
    source = SourceText(text, is_value=True)
    trees = statements_of(source)
    group: Any = lone_atom(trees[0])
    if len(trees) == 1 and kind_of(group) == "group":
        trees = subtrees(group)
    return [source.code[place_of(x[0]) : x[-1].end_pos] for x in map(tokens_in, trees)]


def read_function(value: object, variable: sp.Symbol) -> sp.Expr:
    """A known solution, in `variable` alone."""
    formula = read_formula(value, "The known solution", [variable.name])
    formula = formula.xreplace({variable_symbol(variable.name): variable})
    if strangers := sorted(map(str, formula.free_symbols - {variable})):
        raise InvalidInput(
            f"The known solution may depend on {variable} only, not on {', '.join(strangers)}."
        )
    return formula
