"""Possible values of a known integral, from those of sympy's rules that are quick, and where they can be trusted."""

from __future__ import annotations

from collections.abc import Iterator
from math import lcm

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.degrees import distinct_factors, with_high_powers_named
from fctau_sym.equations.integral_checks import Ranges, has_slope, may_cross_cut
from fctau_sym.equations.rational_integrals import residue_polynomials
from fctau_sym.functions.catalogue import is_entire
from fctau_sym.functions.moments import moment
from fctau_sym.functions.special import RootSum

# sympy takes minutes over a denominator that is neither such a binomial nor a quadratic in x or x**2.
_HIGHEST_BINOMIAL = 6
# For a binomial whose coefficients are not rational.
_HIGHEST_OTHER = 4
_QUICK_RULES = {"meijerg": False, "heurisch": False, "risch": False, "manual": False}
_NO_VALUES = (sp.Integral, sp.RootSum, sp.AccumBounds, sp.Piecewise, sp.oo, -sp.oo, sp.zoo, sp.nan)


def candidates(function: sp.Expr, ranges: Ranges) -> Iterator[sp.Expr]:
    *_, (x, (low, high)) = ranges.items()
    if _has_long_series(function, x) or _has_hard_roots(function, x):
        return
    if _is_complex(function) and (value := _along_segment(function, x, low, high)) is not None:
        yield value
    named, widths = _with_named_widths(function, x)
    ways = [(named, widths), (function, {})] if widths else [(function, {})]
    # Real poles are plainer as logarithms, which are quick only for a single denominator.
    if len(_denominators(function, x)) == 1 and any(w.could_extract_minus_sign() for w in widths.values()):
        ways.reverse()
    for integrand, squares in ways:
        value = _by_rules(integrand, x, low, high)
        if value is not None and not _is_misled(integrand, squares, ranges):
            value = _with_widths(value, squares, low, high)
            if value is not None:
                yield value


def _quickly(function: sp.Expr, limit: sp.Symbol | tuple[sp.Expr, ...]) -> sp.Expr:
    x = limit[0] if isinstance(limit, tuple) else limit
    try:
        return with_high_powers_named(lambda f: sp.integrate(f, limit, **_QUICK_RULES), function, x)
    except (sp.BasePolynomialError, TypeError):
        # sympy fails on some radicals, and where it compares a pole of a Min or a Max.
        return sp.Integral(function, limit)


def _is_complex(function: sp.Expr) -> bool:
    return any(part.is_number and part.is_extended_real is False for part in sp.preorder_traversal(function))


def _is_misled(function: sp.Expr, squares: dict[sp.Symbol, sp.Expr], ranges: Ranges) -> bool:
    """Whether sympy's antiderivative drops a term that has a denominator, or may cross a cut."""
    *_, (x, _) = ranges.items()
    roots = {name: sp.sqrt(square) for name, square in squares.items()}
    is_complex, has_poles = _is_complex(function.xreplace(roots)), bool(_denominators(function, x))
    if is_entire(function, x) or not (is_complex or has_poles):
        return False
    primitive = _quickly(function, x)
    if has_poles and not has_slope(primitive, function, x):
        return True
    return is_complex and may_cross_cut(primitive, roots, ranges)


def _along_segment(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """For a fraction with symbols and linear factors: the logarithm of a ratio has its cut on the path itself."""
    ends = sp.Tuple(low, high)
    has_symbols = bool(sp.Tuple(function, ends).free_symbols - {x})
    is_linear = all(sp.degree(base, x) == 1 for base in _denominators(function, x))
    if not (has_symbols and is_linear and function.is_rational_function(x)) or ends.has(sp.oo, -sp.oo):
        return None
    primitive = _quickly(function, x)
    logarithms = {part for part in primitive.atoms(sp.Function) if part.has(x)}
    if primitive.has(sp.Integral) or not has_slope(primitive, function, x):
        return None
    if not all(isinstance(part, sp.log) and not part.args[0].diff(x).has(x) for part in logarithms):
        return None
    primitive = primitive.xreplace(
        {part: sp.log(part.args[0] / part.args[0].subs(x, low)) for part in logarithms}
    )
    value = primitive.subs(x, high) - primitive.subs(x, low)
    return None if value.has(sp.zoo, sp.nan) else value


def _denominators(function: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    powers = (power for power in function.atoms(sp.Pow) if power.exp.is_negative and power.exp.is_Integer)
    return {power.base for power in powers if power.base.has(x) and power.base.is_polynomial(x)}


def _has_long_series(function: sp.Expr, x: sp.Symbol) -> bool:
    """Whether a sum under a root or a fraction bar spans so many steps of a root of x that sympy fills memory."""
    for base in (p.base for p in function.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)):
        exponents = [p.exp for p in base.atoms(sp.Pow) if p.base == x and p.exp.is_Rational]
        if max([1, *map(abs, exponents)]) * lcm(*(e.q for e in exponents)) > limits.EXPONENT:
            return True
    return False


def _has_hard_roots(function: sp.Expr, x: sp.Symbol) -> bool:
    bottoms = (sp.Poly(base, x) for base in _denominators(function, x))
    is_rational = all(c.is_Rational for bottom in bottoms for c in bottom.monic().coeffs())
    highest = _HIGHEST_BINOMIAL if is_rational else _HIGHEST_OTHER

    def is_easy(polynomial: sp.Poly) -> bool:
        is_binomial = len(polynomial.terms()) == 2 and polynomial.degree() <= highest
        return is_binomial or polynomial.degree() <= 2 or set(polynomial.monoms()) <= {(4,), (2,), (0,)}

    def has_easy_poles(term: sp.Expr) -> bool:
        return all(
            is_easy(polynomial := sp.Poly(base, x))
            or all(map(is_easy, distinct_factors(polynomial)))
            or not with_high_powers_named(sp.cancel, term * base / base.diff(x), x).has(x)
            for base in _denominators(term, x)
        )

    hard = sp.Add(*(term for term in sp.Add.make_args(function) if not has_easy_poles(term)))
    if hard == 0:
        return False
    # sympy needs the residues in radicals, not the poles.
    residues = residue_polynomials(hard, x)
    return residues is None or not all(map(is_easy, residues))


def _with_named_widths(function: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """Each denominator x**2 + w with a symbol in w as x**2 + name**2, for which sympy keeps the arctangent.

    Each name comes with its w.
    """
    bases, squares = {}, {}
    for base in _denominators(function, x):
        polynomial = sp.Poly(base, x)
        if polynomial.monoms() == [(2,), (0,)] and (ratio := polynomial.TC() / polynomial.LC()).free_symbols:
            name = sp.Dummy(positive=True)
            bases[base], squares[name] = polynomial.LC() * (x**2 + name**2), ratio
    named = function.xreplace(bases)
    # sympy takes a minute over a product of two such.
    is_product = squares and len(_denominators(named, x)) > 1 and named.is_rational_function(x)
    return sp.apart(named, x) if is_product else named, squares


def _with_widths(
    value: sp.Expr, squares: dict[sp.Symbol, sp.Expr], low: sp.Expr, high: sp.Expr
) -> sp.Expr | None:
    """The value was found for positive widths, and must hold for imaginary ones too.

    Up to infinity, it does only with atan(width/end), and not with pi/2 - atan(end/width). Away from 0, that
    form is also regular where the width vanishes.
    """
    if bool(low.is_infinite) != bool(high.is_infinite) or (low * high).is_positive:
        slopes = [part.args[0] for part in value.atoms(sp.atan) if part.has(*squares)]
        if not all(slope.is_positive for slope in slopes):
            return None
        value = value.xreplace({sp.atan(slope): sp.pi / 2 - sp.atan(1 / slope) for slope in slopes})
        value = sp.expand_mul(value) if slopes else value
    for name, square in squares.items():
        # Where either root serves, t for t**2 brings in no kink.
        is_free = value.xreplace({name: -name}) == value
        value = value.xreplace({name: _plain_root(square) if is_free else sp.sqrt(square)})
    return value


def _plain_root(square: sp.Expr) -> sp.Expr:
    """One of the two."""
    return sp.Mul(
        *(base ** (power / 2) for base, power in (x.as_base_exp() for x in sp.Mul.make_args(square)))
    )


def _by_rules(function: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """Those that are quick."""
    if -sp.oo in (low, high) and sp.oo not in (low, high):
        # There, sympy's limits of logarithms bring in steps of the parameters.
        mirror = sp.Dummy(real=True)
        return _by_rules(function.subs(x, -mirror), mirror, -high, -low)
    value = _quickly(function, (x, low, high))
    waves = function.atoms(sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh)
    if value.has(sp.Integral) and len(waves) == 1:
        (wave,) = waves
        rate, weight = wave.args[0] / x, function / wave
        if rate.is_number and weight.is_polynomial(x) and low.is_finite and high.is_finite:
            value = moment(function, x, sp.S.Zero, high) - moment(function, x, sp.S.Zero, low)
    known = dict.fromkeys(value.atoms(RootSum), sp.Dummy())
    return None if value.xreplace(known).has(*_NO_VALUES) else value
