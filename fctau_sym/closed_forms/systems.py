"""Closed forms for linear systems of convolution type, through the Laplace transform."""

from __future__ import annotations

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from fctau_sym.arithmetic.flint_field import shortened
from fctau_sym.closed_forms.antiderivatives import volterra_integral
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.laplace import inverse_transform, with_constant_apart
from fctau_sym.closed_forms.transforms import is_listed, transform, transformed
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import NotUnique, TooLarge, Unsupported
from fctau_sym.operators.systems.initial import (
    Initial,
    InitialValues,
    contradiction,
    initial_values,
    readings_of,
)
from fctau_sym.operators.systems.roots import roots_of
from fctau_sym.symbols import s, t

_MOST_UNKNOWNS = 6
_MOST_SYMBOLS = 8


def by_transform(equation: Equation, initial: Initial) -> list[sp.Expr]:
    """Data that has no transform is convolved with the response to it, if that integral is done."""
    system = equation.system
    if not system.is_linear or len(system.parameters) > _MOST_SYMBOLS:
        raise NoClosedForm
    names: dict[sp.Expr, sp.Symbol] = {}

    def of_data(function: sp.Expr) -> sp.Expr:
        listed, others = sp.sift(sp.Add.make_args(function), is_listed, binary=True)
        return transform(sp.Add(*listed)) + (names.setdefault(sp.Add(*others), sp.Dummy()) if others else 0)

    rows = sp.Matrix([transformed(node, initial, of_data=of_data) for node in system.residuals])
    matrix, right = rows[:, :-2], -rows[:, -2] - rows[:, -1]
    forms = list(
        map(inverse_transform, by_cramer(matrix, right.xreplace(dict.fromkeys(names.values(), sp.S.Zero))))
    )
    for function, name in names.items():
        for j, response in enumerate(by_cramer(matrix, right.diff(name))):
            share, fractions = with_constant_apart(response)
            kernel = sp.Add(*(x.original for x in fractions)).xreplace({t: t - s})
            if (
                function.has(sp.Integral)
                or (part := volterra_integral(kernel * function.subs(t, s), equation.length)) is None
            ):
                raise NoClosedForm
            forms[j] += share * function + part
    return forms


def by_cramer(matrix: sp.Matrix, right: sp.Matrix) -> list[sp.Expr]:
    size, whole = matrix.rows, matrix.row_join(right)
    if size > _MOST_UNKNOWNS:
        raise NoClosedForm
    # With each entry as a symbol, the rule takes no arithmetic with the constants.
    names = {x: sp.Dummy() for x in whole if not x.is_Rational}
    plain, values = whole.xreplace(names), {name: x for x, name in names.items()}

    def minor(columns: list[int]) -> sp.Expr:
        block = DomainMatrix.from_Matrix(plain[:, columns])
        return block.domain.to_sympy(block.charpoly()[-1]).xreplace(values)

    if (below := minor(list(range(size)))) == 0:
        raise NoClosedForm
    return [minor([size if k == j else k for k in range(size)]) / below for j in range(size)]


def meeting_distant(
    equation: Equation, given: InitialValues, forms: list[sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """The free initial values with which these formulas meet the conditions away from the left end."""
    demands: list[sp.Expr] = []
    found: list[dict[sp.Symbol, sp.Expr]] = [{}]
    for condition in given.distant:
        value = _left_side(condition, forms)
        if value.has(sp.nan, sp.zoo, sp.RootSum, sp.Derivative):
            raise NoClosedForm
        demands.append(value - condition.value)
        found = roots_of(demands, list(given.free), is_real=False)
        if not found:
            raise contradiction(equation, condition, sp.Add(*equation.parameters))
    return {x: shortened(value) for x, value in found[0].items()}


def distant_determinant(given: InitialValues, forms: list[sp.Expr]) -> sp.Expr:
    """Of the conditions away from the left end, in the free initial values; 1 unless they are as many."""
    if not given.distant or len(given.distant) != len(given.free):
        return sp.S.One
    rows = sp.Matrix([_left_side(condition, forms) for condition in given.distant])
    return rows.jacobian(list(given.free)).det(method="berkowitz")


def _left_side(condition: Condition, forms: list[sp.Expr]) -> sp.Expr:
    return sp.Add(
        *(weight * forms[j].diff(t, k).subs(t, point) for (j, k), weight, point in readings_of(condition))
    )


def distant_constants(equation: Equation) -> dict[sp.Symbol, sp.Expr]:
    """As far as a closed form gives them."""
    if all(condition.is_initial for condition in equation.conditions):
        return {}
    given = initial_values(equation)
    try:
        return meeting_distant(equation, given, by_transform(equation, given.values))
    except (NoClosedForm, TooLarge, Unsupported, NotUnique):
        return {}
