"""The degree that an expression has for sympy, whose polynomials have an entry for every power."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from fctau_sym import limits


def degree_bound(expression: sp.Basic, *variables: sp.Basic) -> int:
    """Of the expression multiplied out, without doing that. Any other function of the variables counts as 1."""
    if not expression.has(*variables):
        return 0
    if expression.is_Add or expression.is_Mul:
        degrees = [degree_bound(part, *variables) for part in expression.args]
        return max(degrees) if expression.is_Add else sum(degrees)
    if expression.is_Pow and expression.exp.is_Rational:
        return degree_bound(expression.base, *variables) * int(sp.ceiling(abs(expression.exp)))
    return 1


def is_high_power(power: sp.Expr, highest: int = limits.EXPONENT) -> bool:
    """sympy takes exp(p/q) for the p-th power of exp(1/q), and so with any base."""
    multiple = power.as_base_exp()[1].as_coeff_Mul(rational=True)[0]
    return bool(abs(multiple.p) > highest)


def high_powers(expression: sp.Basic) -> list[sp.Expr]:
    return sorted(filter(is_high_power, expression.atoms(sp.exp, sp.Pow)), key=sp.default_sort_key)


def with_high_powers_named(
    operation: Callable[[sp.Expr], sp.Expr], expression: sp.Expr, *variables: sp.Basic
) -> sp.Expr:
    """The operation's result, for which each high power without the variables was a plain symbol."""
    constants = (x for x in high_powers(expression) if not x.has(*variables))
    names = {x: sp.Dummy(positive=True) if x.is_positive else sp.Dummy() for x in constants}
    return operation(expression.xreplace(names)).xreplace({name: power for power, name in names.items()})


def factored(expression: sp.Expr) -> sp.Expr:
    """sympy's `factor`, whatever powers the expression has."""
    return with_high_powers_named(sp.factor, expression)


def distinct_factors(polynomial: sp.Poly) -> list[sp.Poly]:
    """sympy's, whatever powers the coefficients have."""
    if not high_powers(polynomial.as_expr()):
        return [factor for factor, _ in polynomial.factor_list()[1]]
    x = polynomial.gen
    product = with_high_powers_named(sp.factor, polynomial.as_expr(), x)
    return [sp.Poly(part.as_base_exp()[0], x) for part in sp.Mul.make_args(product) if part.has(x)]


def roots_in_radicals(polynomial: sp.Poly) -> list[sp.Expr]:
    """sympy's, each as often as it counts, whatever powers the coefficients have."""
    if not high_powers(polynomial.as_expr()):
        return list(sp.roots(polynomial, multiple=True))
    return list(
        with_high_powers_named(
            lambda p: sp.Tuple(*sp.roots(p, polynomial.gen, multiple=True)),
            polynomial.as_expr(),
            polynomial.gen,
        )
    )
