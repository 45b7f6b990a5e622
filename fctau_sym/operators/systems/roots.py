"""All solutions of the algebraic equations for the leading values, or a refusal."""

from __future__ import annotations

from collections.abc import Sequence
from math import lcm

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic import degrees
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.flint_field import is_known_zero, is_real_number, vanishes
from fctau_sym.errors import Unsupported

Root = dict[sp.Symbol, sp.Expr]

_HIGHEST_DEGREE = 24
_MOST_ROOTS = 64
# Inverses of functions that take no real value twice.
_INVERSES = {
    sp.exp: sp.log, sp.log: sp.exp, sp.atan: sp.tan, sp.asinh: sp.sinh, sp.asin: sp.sin, sp.atanh: sp.tanh,
    sp.sinh: sp.asinh,
}  # fmt: skip
_SIMPLE_VALUES = tuple(sp.Rational(k, 2) * unit for unit in (1, sp.pi) for k in range(-8, 9))


class Unsolved(Unsupported):
    """The roots were not all found."""


def roots_of(equations: Sequence[sp.Expr], symbols: Sequence[sp.Symbol], is_real: bool) -> list[Root]:
    """A symbol that a root leaves free has no entry in it."""
    pending = [sp.numer(sp.together(x)) for x in equations]
    pending = [x for x in pending if not vanishes(x)]
    if not pending:
        return [{}]
    if any(not x.has(*symbols) for x in pending):
        return []
    pending.sort(key=lambda x: (len(x.free_symbols & set(symbols)), sp.count_ops(x)))
    x, values = _next_values(pending, symbols, is_real)
    found = []
    for value in values:
        rest = [each.subs(x, value) for each in pending if not is_known_zero(each.subs(x, value))]
        if any(each.has(sp.nan, sp.zoo) for each in rest):
            continue
        found += [{**root, x: value.subs(root)} for root in roots_of(rest, symbols, is_real)]
        if len(found) > _MOST_ROOTS:
            raise Unsolved(f"The leading values have over {_MOST_ROOTS} choices")
    return found


def _next_values(
    equations: list[sp.Expr], symbols: Sequence[sp.Symbol], is_real: bool
) -> tuple[sp.Symbol, list[sp.Expr]]:
    for equation in equations:
        for x in (x for x in symbols if equation.has(x)):
            slope = equation.diff(x)
            if not slope.has(*symbols) and not vanishes(slope):
                return x, [sp.expand(-equation.subs(x, 0) / slope)]
    present = [x for x in symbols if equations[0].has(x)]
    if len(present) == 1:
        return present[0], _single(equations[0], present[0], is_real)
    # A resultant has all the roots' first components among its zeros.
    if len(equations) == 2 == len(present) and all(e.is_polynomial(*symbols) for e in equations):
        x, y = present
        if max(sp.total_degree(e, *symbols) for e in equations) ** 2 <= _HIGHEST_DEGREE:
            resultant = sp.resultant(*equations, y)
            if resultant.free_symbols & set(symbols) == {x}:
                return x, _single(resultant, x, is_real)
    raise Unsolved("The algebraic equations for the leading values were not solved")


def _single(equation: sp.Expr, x: sp.Symbol, is_real: bool) -> list[sp.Expr]:
    if equation.is_polynomial(x):
        return _polynomial(equation, x, is_real)
    w = sp.Dummy()
    radicals = [r for r in equation.atoms(sp.Pow) if r.has(x) and not r.exp.is_Integer]
    calls = [call for call in equation.atoms(sp.Function) if call.has(x)]
    candidates = None
    if len({r.base for r in radicals}) == 1 and not calls and all(r.exp.is_Rational for r in radicals):
        base, root = radicals[0].base, lcm(*(r.exp.q for r in radicals))
        if not base.diff(x).has(x):
            inverse = (w**root - base.subs(x, 0)) / base.diff(x)
            plain = equation.xreplace({r: w ** (r.exp * root) for r in radicals}).subs(x, inverse)
            values = _radical_values(sp.numer(sp.together(plain)), w, root, is_real)
            candidates = [sp.expand(inverse.subs(w, value)) for value in values]
    elif is_real and not radicals and calls:
        candidates = _inverted(equation, x, calls)
    if candidates is None:
        raise Unsolved("The algebraic equation for the leading value was not solved")
    kept = (
        c for c in dict.fromkeys(candidates) if c.is_finite is not False and (not is_real or may_be_real(c))
    )
    return [c for c in kept if c.free_symbols or vanishes(equation.subs(x, c))]


def _radical_values(polynomial: sp.Expr, w: sp.Symbol, root: int, is_real: bool) -> list[sp.Expr]:
    """The candidates for a principal root. That of a real number may be complex."""
    try:
        return _polynomial(polynomial, w, is_real and root > 2)
    except Unsolved:
        if not (is_real and root == 2):
            raise
    # P(w) P(-w) is a polynomial in the real number w**2.
    norm = sp.expand(polynomial * polynomial.subs(w, -w)).subs(w, sp.sqrt(w))
    return [sp.sqrt(square) for square in _polynomial(norm, w, True)]


def _inverted(equation: sp.Expr, x: sp.Symbol, calls: list[sp.Expr]) -> list[sp.Expr] | None:
    w = sp.Dummy()
    for call in sorted((call for call in calls if call.func in _INVERSES), key=sp.default_sort_key):
        plain = sp.numer(sp.together(equation.subs(call, w)))
        if not plain.has(x) and plain.is_polynomial(w):
            values = [_INVERSES[call.func](value) for value in _polynomial(plain, w, True)]
            real = [value for value in values if value.is_finite is not False and may_be_real(value)]
            return [root for value in real for root in _single(call.args[0] - value, x, True)]
    # Clearing a denominator exp(x) may have hidden that the function is monotonic.
    forms = (sp.expand(equation / factor) for factor in (1, *(c for c in calls if c.func is sp.exp)))
    if not any(_never_falls(k * form, x) for form in forms for k in (1, -1)):
        return None
    stated = (call.args[-1] for call in equation.atoms(sp.Function) if not call.free_symbols)
    guesses = (*_SIMPLE_VALUES, *sorted(stated, key=sp.default_sort_key))
    return next(([value] for value in guesses if is_known_zero(equation.subs(x, value))), None)


def _never_falls(function: sp.Expr, x: sp.Symbol) -> bool:
    """Whether the slope is seen to be at least 0 everywhere. An analytic function then takes no value twice."""
    real, least = sp.Dummy(real=True), sp.S.Zero
    for term in sp.Add.make_args(sp.expand(function.diff(x).subs(x, real))):
        weight, rest = term.as_independent(real, as_Add=False)
        factors = (factor.as_base_exp() for factor in sp.Mul.make_args(rest))
        is_wave = all(isinstance(f, (sp.sin, sp.cos)) and f.is_real and k.is_positive for f, k in factors)
        least += -abs(weight) if is_wave and not term.is_nonnegative else term
    return bool(least.is_nonnegative)


def may_be_real(value: sp.Expr) -> bool:
    if value.free_symbols or is_real_number(value):
        return True
    with precision(128):
        if evaluate(value).imag.contains(0):
            raise Unsolved("It was not decided whether a leading value is real")
    return False


def is_high_power(constant: sp.Expr) -> bool:
    return degrees.is_high_power(constant, _HIGHEST_DEGREE)


def _polynomial(expression: sp.Expr, x: sp.Symbol, is_real: bool) -> list[sp.Expr]:
    # sympy takes exp(-250000) for a power of e, and would factor a dense polynomial of that degree.
    constants = (c for c in expression.atoms(sp.exp, sp.Pow) if not c.has(x) and is_high_power(c))
    names = {c: sp.Dummy() for c in sorted(constants, key=sp.default_sort_key)}
    meanings = {name: c for c, name in names.items()}
    is_vast = degrees.degree_bound(expression, x) > limits.NESTED_EXPONENT
    if is_vast or (polynomial := sp.Poly(expression.xreplace(names), x)).degree() > _HIGHEST_DEGREE:
        raise Unsolved(f"The equation for the leading value has a degree above {_HIGHEST_DEGREE}")
    (zeros,), polynomial = polynomial.terms_gcd()
    values = [sp.S.Zero] if zeros else []
    for factor, _ in polynomial.factor_list()[1]:
        if vanishes(factor.LC().xreplace(meanings)):
            raise Unsolved("The algebraic equation for the leading value was not solved")
        if factor.degree() <= 2:
            values += [root.xreplace(meanings) for root in sp.roots(factor, multiple=True)]
        elif len(factor.terms()) == 2 and is_real and factor.free_symbols_in_domain <= meanings.keys():
            value, n = (-factor.TC() / factor.LC()).xreplace(meanings), factor.degree()
            values += [
                x for x in (abs(value) ** sp.Rational(1, n) * k for k in (1, -1)) if vanishes(x**n - value)
            ]
        elif factor.domain.is_QQ or factor.domain.is_ZZ:
            values += factor.real_roots() if is_real else factor.all_roots()
        else:
            raise Unsolved("The algebraic equation for the leading value was not solved")
    return [value for value in dict.fromkeys(values) if not is_real or may_be_real(value)]
