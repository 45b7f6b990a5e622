"""Equations as users hold them: the record, with its text and its LaTeX."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.equations import model
from fctau_sym.equations.numbers import exact
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.output.text import equation_text
from fctau_sym.reading.statements import Setting, read_equation
from fctau_sym.reading.values import read_formula, read_number
from fctau_sym.symbols import s, t, variable_symbol


@dataclass(frozen=True, repr=False)
class UserEquation(model.Equation):
    """A Volterra equation or system, known to users as `fc.Equation`. `fc.equation` and `fc.ThirdKind` make one."""

    def changed(self, **changes: Any) -> UserEquation:
        return held(super().changed(**changes))

    def __repr__(self) -> str:
        return equation_text(self)

    def _latex(self, printer: object = None) -> str:
        """The hook of `sympy.latex`."""
        from fctau_sym.output.latex import equation_latex

        return equation_latex(self)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self._latex()}$"


EquationLike: TypeAlias = UserEquation | str | sp.Basic | Sequence[str | sp.Basic]


def held(record: model.Equation) -> UserEquation:
    """The record as users hold it."""
    return record if isinstance(record, UserEquation) else UserEquation(**vars(record))


def as_general_equation(source: EquationLike, may_be_open: bool = False) -> UserEquation:
    """Its right side may hold general functions; and if it `may_be_open`, its right end may be a symbol."""
    equation = source if isinstance(source, UserEquation) else equation_from(source)
    if equation.open_end and not may_be_open:
        raise InvalidInput(
            f"The right end must be a number here, not {equation.open_end}. A symbol serves for a Tau-solution of a "
            "given degree."
        )
    return equation


def as_equation(source: EquationLike, may_be_open: bool = False) -> UserEquation:
    """An equation whose data all have formulas."""
    equation = as_general_equation(source, may_be_open)
    if equation.general_functions:
        raise InvalidInput(
            f"The function name '{equation.general_functions[0]}' is not known; give its formula as a "
            "parameter, or ask for the closed form, which takes it as a general function."
        )
    return equation


def in_one_piece(equation: UserEquation, what: str) -> UserEquation:
    """Refuses steps and constant delays, in a sentence that starts with `what`."""
    if equation.system.has_pieces:
        raise Unsupported(
            f"{what} for an equation without breakpoints only, and this one has a step, an impulse or a constant "
            "delay. End the interval before the first breakpoint."
        )
    return equation


def single_linear(equation: UserEquation, what: str) -> UserEquation:
    """Refuses any other equation, in a sentence that starts with `what`."""
    in_one_piece(equation, what)
    if not equation.has_terms:
        found = "a system" if equation.system.is_linear else "nonlinear"
        raise Unsupported(f"{what} for one linear equation only, and this is {found}.")
    return equation


def equation_from(
    source: str | sp.Basic | Sequence[str | sp.Basic],
    conditions: Iterable[str | sp.Basic] | str = (),
    interval: Sequence[object] | None = None,
    parameters: Mapping[object, object] | None = None,
    unknown: object = None,
) -> UserEquation:
    listed = _listed(conditions)
    name = str(unknown) if isinstance(unknown, (sp.Symbol, sp.FunctionClass)) else unknown
    if not (name is None or (isinstance(name, str) and name.isidentifier())):
        raise InvalidInput(f"The unknown must be a name, as 'y', not {unknown!r}.")
    if not isinstance(parameters or {}, Mapping):
        raise InvalidInput("The parameters must be a dict, as {'a': '1/2'}.")
    return held(read_equation(source, Setting(listed, interval, dict(parameters or {}), unknown=name)))


def _listed(conditions: object) -> list[object]:
    if conditions is None:
        return []
    if isinstance(conditions, Mapping):
        return [
            sp.Eq(exact(left, "A condition"), read_number(value, "A condition"), evaluate=False)
            for left, value in conditions.items()
        ]
    if isinstance(conditions, Iterable) and not isinstance(conditions, str):
        return list(conditions)
    return [conditions]


class ThirdKind(UserEquation):
    """The paper's form: t^β y(t) = t^β g(t) + ∫₀ᵗ (t−s)^(γ−1) s^(β−γ) H(t,s) y(s) ds."""

    beta: sp.Expr
    gamma: sp.Expr
    g: sp.Expr
    H: sp.Expr

    @exclusive
    def __init__(
        self,
        beta: object,
        gamma: object,
        g: object,
        H: object,
        conditions: Iterable[str | sp.Basic] | str = (),
        interval: Sequence[object] | None = None,
        *,
        time_limit: float | None = None,
    ) -> None:
        b, c = _exponent(beta, "beta"), _exponent(gamma, "gamma")
        if c.is_nonpositive or b.is_negative:
            raise InvalidInput(f"gamma must be positive and beta not negative; they are {c} and {b}.")
        right, kernel = read_formula(g, "g", ["t", "s"]), read_formula(H, "H", ["t", "s"])
        x, inner, y = variable_symbol("t"), variable_symbol("s"), sp.Function("y")
        integral = sp.Integral((x - inner) ** (c - 1) * inner ** (b - c) * kernel * y(inner), (inner, 0, x))
        made = equation_from(
            sp.Eq(x**b * y(x), x**b * right + integral, evaluate=False), conditions, interval
        )
        ours = {x: t, inner: s}
        own = {"variable": t, "beta": b, "gamma": c, "g": right.xreplace(ours), "H": kernel.xreplace(ours)}
        vars(self).update(vars(made) | own)


def _exponent(value: object, name: str) -> sp.Expr:
    number = read_number(value, name)
    if number.free_symbols:
        return number
    if not number.is_Rational:
        raise Unsupported(
            f"{name} = {number} is not rational; an irrational exponent in the kernel has no lattice."
        )
    if abs(number) > limits.EXPONENT:
        raise InvalidInput(f"{name} is above the limit of {limits.EXPONENT} on exponents.")
    return number
