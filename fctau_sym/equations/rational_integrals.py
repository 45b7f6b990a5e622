"""Definite integrals of rational functions as sums over the poles, where radicals are slow or do not exist."""

from __future__ import annotations

import sympy as sp
from sympy.integrals.rationaltools import ratint_ratpart

from fctau_sym import limits
from fctau_sym.arithmetic.degrees import degree_bound, high_powers
from fctau_sym.functions.special import RootSum

_HIGHEST_DEGREE = 24
# Its assumption keeps it apart from a user's z.
_z = sp.Symbol("z", complex=True)


def root_sum(polynomial: sp.Expr, summand: sp.Lambda, variable: sp.Symbol) -> sp.Expr:
    """Over the roots of a polynomial in `variable`; raises ValueError past the highest degree."""
    if not _is_small_fraction(polynomial, variable):
        raise ValueError(f"a sum over roots needs a polynomial of degree {_HIGHEST_DEGREE} at most")
    return RootSum(polynomial.subs(variable, _z), sp.Lambda(_z, summand(_z)), _z, auto=False)


def _parts(fraction: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Poly, sp.Poly]:
    """Hermite's reduction to G' + p/q, with G rational and q free of squares: G, p and q."""
    top, bottom = (sp.Poly(part, x, field=True) for part in sp.fraction(sp.cancel(fraction)))
    whole, rest = top.div(bottom)
    rational, simple = ratint_ratpart(rest, bottom, x) if not bottom.is_sqf else (0, rest / bottom)
    p, q = (sp.Poly(part, x) for part in sp.fraction(sp.cancel(simple)))
    return whole.integrate().as_expr() + rational, p, q


def _is_small_fraction(function: sp.Expr, x: sp.Symbol) -> bool:
    if degree_bound(function, x) > limits.NESTED_EXPONENT:
        return False
    return bool(function.is_rational_function(x)) and all(
        sp.degree(part, x) <= _HIGHEST_DEGREE for part in function.as_numer_denom()
    )


def _constants(part: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """What keeps the coefficients from being rational."""
    if part.is_Rational or part == x:
        return set()
    if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
        return {constant for argument in part.args for constant in _constants(argument, x)}
    return {part}


def residue_polynomials(function: sp.Expr, x: sp.Symbol) -> list[sp.Poly] | None:
    """The irreducible polynomials whose roots are the residues; None unless the function is a small fraction.

    They only steer the choice of a method, so samples stand for all other constants, which is far quicker.
    """
    if not _is_small_fraction(function, x):
        return None
    others = sorted(_constants(function, x), key=sp.default_sort_key)
    _, p, q = _parts(
        function.xreplace({c: sp.Rational(sp.prime(k + 9), 101) for k, c in enumerate(others)}), x
    )
    z = sp.Dummy("z")
    resultant = sp.resultant(q.as_expr(), p.as_expr() - z * q.diff().as_expr(), x)
    return [factor for factor, _ in sp.Poly(resultant, z).factor_list()[1]]


def sum_over_poles(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """None unless it converges, and each term is a constant times a fraction with rational coefficients."""
    if not all(end.is_comparable for end in (low, high)):
        return None
    fractions: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(function, deep=False)):
        constant, fraction = term.as_independent(x, as_Add=False)
        number, constant = constant.as_coeff_Mul()
        fractions[constant] = fractions.get(constant, sp.S.Zero) + number * fraction
    total = sp.S.Zero
    for constant, fraction in fractions.items():
        value = _of_fraction(fraction, x, low, high)
        if value is None:
            return None
        total += constant * value
    return total


def _of_fraction(fraction: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    if not _is_small_fraction(fraction, x) or high_powers(fraction):
        return None
    top, bottom = (sp.Poly(part, x) for part in sp.fraction(sp.cancel(fraction)))
    if not all(c.is_Rational for c in (*top.coeffs(), *bottom.coeffs())):
        return None
    if any(sp.Min(low, high) <= pole <= sp.Max(low, high) for pole in bottom.real_roots()):
        return None
    if (low.is_infinite or high.is_infinite) and top.degree() > bottom.degree() - 2:
        return None
    if low == -high and bottom.as_expr().subs(x, -x) == bottom.as_expr():
        # An odd part would leave a sum that is zero and cannot be shown to be.
        fraction = (fraction + fraction.subs(x, -x)) / 2
    rational, p, q = _parts(fraction, x)
    total = sp.Add(*(k * rational.subs(x, end) for k, end in ((1, high), (-1, low)) if not end.is_infinite))
    summand = sp.Lambda(_z, (p.as_expr() / q.diff().as_expr()).subs(x, _z) * _cauchy(_z, low, high))
    return total + sp.Add(
        *(sp.re(root_sum(factor.as_expr(), summand, x)) for factor, _ in q.factor_list()[1])
    )


def _cauchy(z: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral of 1/(x - z), with the logarithm's cut along the path.

    What an infinite end adds is the same for each pole, and drops out because the residues sum to zero.
    """
    if low.is_infinite and high.is_infinite:
        return _cauchy(z, low, sp.S.Zero) + _cauchy(z, sp.S.Zero, high)
    if low.is_infinite:
        return -_cauchy(z, high, low)
    if high.is_infinite:
        return -sp.log(sp.sign(high) * (low - z))
    return sp.log((high - z) / (low - z))
