"""Single numbers and formulas that a user gives as text or as Python objects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

import sympy as sp

from fctau_sym import limits
from fctau_sym.equations.numbers import exact
from fctau_sym.errors import InvalidInput
from fctau_sym.reading.builder import Builder, variable_symbol
from fctau_sym.reading.grammar import statements_of
from fctau_sym.reading.lexer import Source
from fctau_sym.reading.roles import Roles, find_roles
from fctau_sym.symbols import to_fraction


def read_formula(
    value: object, what: str, variables: Sequence[str], values: Mapping[str, sp.Basic] | None = None
) -> sp.Expr:
    """An exact expression in which the variables, matched by name, are the reader's real symbols."""
    if not isinstance(value, str):
        expression = exact(value, what)
        return expression.xreplace(
            {x: variable_symbol(x.name) for x in expression.atoms(sp.Symbol) if x.name in variables}
        )
    source = Source(value)
    statements = statements_of(source)
    if len(statements) > 1:
        raise InvalidInput(
            f"{what} must be one value, not the list {value!r}; a decimal point is written as '.'."
        )
    bound = [*variables[1:], *find_roles(statements[0], ()).bound]
    roles = Roles(None, variables[0] if variables else "", bound)
    return exact(Builder(source, roles, values or {}).expression(statements[0]), what)


def read_number(value: object, what: str) -> sp.Expr:
    return value if isinstance(value, sp.Rational) else read_formula(value, what, ())


def read_step(alpha: object) -> Fraction:
    step = read_number(alpha, "alpha")
    if not step.is_Rational or not 0 < step <= 1 or step.q > limits.LATTICE_DENOMINATOR:
        raise InvalidInput(
            f"alpha must be auto, paper, or a fraction in (0, 1] with a denominator up to "
            f"{limits.LATTICE_DENOMINATOR}, not {alpha}."
        )
    return to_fraction(step)


def read_function(value: object, variable: sp.Symbol) -> sp.Expr:
    """A known solution, in `variable` alone."""
    formula = read_formula(value, "The known solution", [variable.name])
    formula = formula.xreplace({variable_symbol(variable.name): variable})
    if strangers := sorted(map(str, formula.free_symbols - {variable})):
        raise InvalidInput(
            f"The known solution may depend on {variable} only, not on {', '.join(strangers)}."
        )
    return formula
