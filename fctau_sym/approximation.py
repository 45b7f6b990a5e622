"""Approximation on [0, 1] by fractional polynomials, in one variable t or in two, t and s. All results are exact."""

from __future__ import annotations

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.analytic import NO_POWERS, Powers, added, monomial
from fctau_sym.functions.jacobi import LEGENDRE
from fctau_sym.functions.moments import exact_moments, moment
from fctau_sym.functions.splitting import split
from fctau_sym.reading.values import read_formula, read_step
from fctau_sym.symbols import s, t, variable_symbol

__all__ = ["best_approximation", "error_bound", "inner_product", "taylor"]

# A projection takes degree + 1 exact integrals in one variable, and the square of that in two.
_HIGHEST_DEGREE = 200
_HIGHEST_TENSOR_DEGREE = 20


def _function(function: object) -> sp.Expr:
    return read_formula(function, "The function", ["t", "s"]).xreplace(
        {variable_symbol("t"): t, variable_symbol("s"): s}
    )


@exclusive
def inner_product(f: object, g: object, alpha: object = 1, *, time_limit: float | None = None) -> sp.Expr:
    """The integral of f g against the weight alpha t**(alpha - 1).

    >>> inner_product("2 sqrt(t) - 1", "2 sqrt(t) - 1", "1/2")
    1/3
    """
    step = read_step(alpha).expr
    return step * moment(sp.expand(_function(f) * _function(g)), t, step - 1, sp.S.One)


@exclusive
def best_approximation(
    function: object, degree: int, alpha: object = 1, *, time_limit: float | None = None
) -> sp.Expr:
    """The orthogonal projection onto the powers up to degree * alpha, in each variable that occurs.

    These are the paper's equations (9) and (10).

    >>> best_approximation("t^2", 1)
    t - 1/6
    """
    f, step = _function(function), read_step(alpha)
    highest = _HIGHEST_TENSOR_DEGREE if f.has(t) and f.has(s) else _HIGHEST_DEGREE
    count = limits.whole_number(degree, "degree", 0, highest) + 1
    data_terms = split(f, None if f.has(s) else t)
    if any(min(x.powers) + step <= 0 for x in data_terms if x.offset == 0):
        raise InvalidInput("The function is not integrable against the weight at 0.")
    moments = exact_moments(f, step, [count if f.has(x) else 1 for x in (t, s)], sp.S.One)

    def project(field: ExactField) -> sp.Expr:
        rows = [[field.convert(value) for value in row] for row in moments]
        projection = LEGENDRE.tensor_projection(field, rows, field.one)
        terms = []
        for (i, j), h in projection.items():
            terms.append(field.to_sympy(h) * monomial((i * step, j * step, Exponent(0))))
        return sp.Add(*terms)

    return exactly(project)


@exclusive
def taylor(function: object, degree: int, alpha: object = 1, *, time_limit: float | None = None) -> sp.Expr:
    """The fractional Taylor polynomial up to the total power degree * alpha.

    The coefficient of t**(i alpha) is the i-fold Caputo derivative of order alpha at 0, over Gamma(i alpha + 1).
    See the paper's Theorems 2 and 3.

    >>> taylor("exp(sqrt(t))", 2, "1/2")
    sqrt(t) + t/2 + 1
    """
    step, data_terms = read_step(alpha), split(_function(function))
    reach = step * limits.whole_number(degree, "degree", 0, limits.DEGREE)

    def expand(field: ExactField) -> dict[Powers, sp.Expr]:
        total: dict[Powers, object] = {}
        for data_term in data_terms:
            series = {NO_POWERS: field.one}
            if data_term.analytic:
                order = int((reach - sum(data_term.powers)) * data_term.analytic.root // 1) + 1
                series = dict(data_term.analytic.taylor(field, order))
            for powers, value in series.items():
                key = added(data_term.powers, powers)
                total[key] = total.get(key, field.zero) + value * field.convert(data_term.coefficient)
        return {
            key: field.to_sympy(c) for key, c in total.items() if sum(key) <= reach and not field.is_zero(c)
        }

    terms = exactly(expand)
    if stray := next((key for key in terms if any(power < 0 or power % step for power in key)), None):
        raise Unsupported(
            f"The function has the power {monomial(stray)}, so it has no Taylor expansion of order {step}."
        )
    return sp.Add(*(value * monomial(powers) for powers, value in terms.items()))


@exclusive
def error_bound(
    size: object, degree: int, alpha: object = 1, variables: int = 1, *, time_limit: float | None = None
) -> sp.Expr:
    """The paper's bound (14) or (15); `size` bounds the Caputo derivatives of total order (degree + 1) alpha.

    It holds for Taylor's polynomial in the maximum norm, and for the best approximation in the weighted L2 norm.

    >>> error_bound("e", 3)
    E/24
    """
    step, top = read_step(alpha).expr, limits.whole_number(degree, "degree", 0, limits.DEGREE) + 1
    splits = range(top + 1) if limits.whole_number(variables, "number of variables", 1, 2) == 2 else [0]
    return _function(size) * sp.Add(
        *(1 / (sp.gamma((top - i) * step + 1) * sp.gamma(i * step + 1)) for i in splits)
    )
