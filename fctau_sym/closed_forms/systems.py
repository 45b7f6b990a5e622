"""Closed forms for linear systems of convolution type, through the Laplace transform."""

from __future__ import annotations

from math import ceil, lcm

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from fctau_sym.arithmetic.flint_field import shortened
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.laplace import FREQUENCY, HIGHEST_DEGREE, ROOT, inverse_transform, transform
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import NotUnique, TooLarge, Unsupported
from fctau_sym.operators.systems.initial import (
    Initial,
    InitialValues,
    contradiction,
    initial_values,
    weights_of,
)
from fctau_sym.operators.systems.roots import roots_of
from fctau_sym.symbols import s, t

_MOST_UNKNOWNS = 6
_MOST_SYMBOLS = 8


def by_transform(equation: Equation, initial: Initial) -> list[sp.Expr]:
    system = equation.system
    size = len(initial)
    if not system.is_linear or size > _MOST_UNKNOWNS or len(system.parameters) > _MOST_SYMBOLS:
        raise NoClosedForm
    matrix = sp.Matrix([_transformed(node, initial).T for node in system.residuals])
    exponents = [x.exp for x in matrix.atoms(sp.Pow) if x.base == FREQUENCY]
    if not all(x.is_Rational for x in exponents):
        raise NoClosedForm
    root = lcm(*(x.q for x in exponents))
    matrix = matrix.subs(FREQUENCY, ROOT**root)
    if root > HIGHEST_DEGREE or not all(x.is_rational_function(ROOT) for x in matrix):
        raise NoClosedForm
    # With each entry as a symbol, Cramer's rule takes no arithmetic with the constants.
    names = {x: sp.Dummy() for x in matrix if not x.is_Rational}
    plain, values = matrix.xreplace(names), {name: x for x, name in names.items()}

    def minor(columns: list[int]) -> sp.Expr:
        block = DomainMatrix.from_Matrix(plain[:, columns])
        return block.domain.to_sympy(block.charpoly()[-1]).xreplace(values)

    try:
        below = minor(list(range(size)))
        above = (-minor([size if k == j else k for k in range(size)]) for j in range(size))
        return [inverse_transform(x / below, root) if x != 0 else x for x in above]
    except (sp.polys.polyerrors.BasePolynomialError, NotImplementedError):
        raise NoClosedForm from None


def _transformed(node: graph.Node, initial: Initial) -> sp.Matrix:
    """The factor of each unknown's transform, and then the known part."""
    column = sp.zeros(len(initial) + 1, 1)
    if isinstance(node, graph.Known):
        column[-1] = transform(node.expr)
    elif isinstance(node, graph.Unknown):
        order, values = node.order.expr, initial[node.index][: ceil(node.order)]
        column[node.index] = FREQUENCY**order
        column[-1] = -sp.Add(*(value * FREQUENCY ** (order - 1 - k) for k, value in enumerate(values)))
    elif isinstance(node, graph.Sum):
        column = sum((_transformed(part, initial) for part in node.parts), column)
    elif isinstance(node, graph.Product) and isinstance(node.parts[0], graph.Known):
        if node.parts[0].expr.has(t):
            raise NoClosedForm
        column = node.parts[0].expr * _transformed(node.parts[1], initial)
    elif isinstance(node, graph.Integral):
        kernel = node.kernel.subs(t, t + s)
        kernel = sp.expand(kernel) if kernel.has(s) else kernel
        if kernel.has(s):
            raise NoClosedForm
        column = transform(kernel) * _transformed(node.inner, initial)
    else:
        raise NoClosedForm
    return column


def meeting_distant(
    equation: Equation, given: InitialValues, forms: list[sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """The free initial values with which these formulas meet the conditions away from the left end."""
    demands: list[sp.Expr] = []
    found: list[dict[sp.Symbol, sp.Expr]] = [{}]
    for condition in given.distant:
        places = zip(weights_of(condition), condition.evaluations)
        values = [weight * forms[j].diff(t, k).subs(t, point) for ((j, k), weight), (_, _, point) in places]
        if sp.Tuple(*values).has(sp.nan, sp.zoo, sp.RootSum, sp.Derivative):
            raise NoClosedForm
        demands.append(sp.Add(*values) - condition.value)
        found = roots_of(demands, list(given.free), is_real=False)
        if not found:
            raise contradiction(equation, condition, sp.Add(*equation.parameters))
    return {x: shortened(value) for x, value in found[0].items()}


def distant_constants(equation: Equation) -> dict[sp.Symbol, sp.Expr]:
    """As far as a closed form gives them."""
    if all(condition.is_initial for condition in equation.conditions):
        return {}
    given = initial_values(equation)
    try:
        return meeting_distant(equation, given, by_transform(equation, given.values))
    except (NoClosedForm, TooLarge, Unsupported, NotUnique):
        return {}
