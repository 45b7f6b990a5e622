"""Closed forms for convolution equations whose Laplace transform is rational in a root z of its variable."""

from __future__ import annotations

from math import ceil, lcm

import sympy as sp

from fctau_sym.arithmetic.degrees import factored, roots_in_radicals
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.arithmetic.polynomials import Polynomials
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.reductions import mittag_leffler
from fctau_sym.functions.special import MittagLeffler, RootSum
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import s, t

FREQUENCY, ROOT = sp.Dummy("p", positive=True), sp.Dummy("z", positive=True)
HIGHEST_DEGREE = 16
_BUDGET = Budget(20_000_000, 20_000)
_WAVES = (sp.sin, sp.cos, sp.sinh, sp.cosh)


def transform(function: sp.Expr) -> sp.Expr:
    """Of a sum of terms c t**a exp(b t), in which sines and cosines count as exponentials."""
    calls = [call for call in function.atoms(sp.Function, sp.Integral) if call.has(t)]
    if not all(isinstance(call, (sp.exp, *_WAVES)) for call in calls) or sp.count_ops(function) > 80:
        raise NoClosedForm
    if any(power.base != t and power.exp.is_Integer and power.exp > 8 for power in function.atoms(sp.Pow)):
        raise NoClosedForm
    function = sp.expand_trig(function) if any(call.args[0].is_Add for call in calls) else function
    function = function.replace(lambda e: isinstance(e, _WAVES) and e.has(t), lambda e: e.rewrite(sp.exp))
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(function)) if function != 0 else ():
        factor, rest = term.as_independent(t, as_Add=False)
        growths = [part for part in sp.Mul.make_args(rest) if isinstance(part, sp.exp)]
        rate = sp.expand(sp.Add(*(part.exp for part in growths)) / t)
        one, power = (rest / sp.Mul(*growths)).as_coeff_exponent(t)
        if one != 1 or rate.has(t) or not power.is_Rational or power <= -1:
            raise NoClosedForm
        total += factor * sp.gamma(power + 1) / (FREQUENCY - rate) ** (power + 1)
    return total


def _transformed_solutions(problem: Problem) -> list[sp.Expr]:
    factors = []
    for term in problem.equation.terms:
        kernel = term.factor.subs(t, t + s) if term.is_integral else term.factor
        kernel = sp.expand(kernel) if term.is_integral and kernel.has(s) else kernel
        if term.delay != 1 or kernel.has(s if term.is_integral else t):
            raise NoClosedForm
        factors.append((transform(kernel) if term.is_integral else kernel, term.order))
    symbol = sp.Add(*(factor * FREQUENCY**order.expr for factor, order in factors))
    solutions = []
    for index, head in enumerate(problem.heads.terms):
        right = sp.S.Zero if index else transform(problem.equation.right)
        for factor, order in factors:
            for k in range(ceil(order)):
                initial = head.get((Exponent(k), 0), 0) * sp.factorial(k)
                right += factor * FREQUENCY ** (order.expr - 1 - k) * initial
        solutions.append(right / symbol)
    return solutions


def by_laplace(problem: Problem, fractional: bool) -> list[sp.Expr]:
    if problem.exponent_values:
        raise NoClosedForm
    transforms = _transformed_solutions(problem)
    root = lcm(*(x.exp.q for each in transforms for x in each.atoms(sp.Pow) if x.base == FREQUENCY))
    functions = [each.subs(FREQUENCY, ROOT**root) for each in transforms]
    if (
        (root > 1) != fractional
        or root > HIGHEST_DEGREE
        or not all(f.is_rational_function(ROOT) for f in functions)
    ):
        raise NoClosedForm
    try:
        return [inverse_transform(function, root) for function in functions]
    except (sp.polys.polyerrors.BasePolynomialError, NotImplementedError):
        raise NoClosedForm from None


def whole_laplace(problem: Problem) -> list[sp.Expr]:
    return by_laplace(problem, fractional=False)


def fractional_laplace(problem: Problem) -> list[sp.Expr]:
    return by_laplace(problem, fractional=True)


def inverse_transform(function: sp.Expr, root: int) -> sp.Expr:
    """With alpha = 1/root, z**(1 - root)/(z - r) is the transform of E_alpha(r t**alpha)."""
    top, bottom = (
        sp.Poly(sp.expand(part), ROOT) for part in sp.fraction(sp.together(function * ROOT ** (root - 1)))
    )
    if bottom.degree() > 2 * HIGHEST_DEGREE:
        raise NoClosedForm
    alpha = sp.Rational(1, root)

    def fractions(field: ExactField) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr, int]]]:
        ring = Polynomials(field, ROOT)
        whole, terms = ring.partial_fractions(top.as_expr(), bottom.as_expr())
        return ring.to_sympy(whole), [(ring.to_sympy(a), ring.to_sympy(f), k) for a, f, k in terms]

    whole, terms = exactly(fractions, _BUDGET)
    total = sp.Add(*(_power(c, k, alpha) for (k,), c in sp.Poly(whole, ROOT).terms() if c != 0))
    for above, below, count in terms:
        if below == ROOT:
            total += _power(above, -count, alpha)
        else:
            total += _partial_fraction(sp.Poly(above, ROOT), sp.Poly(below, ROOT), count, alpha)
    return _with_hyperbolic_functions(total)


def _with_hyperbolic_functions(total: sp.Expr) -> sp.Expr:
    """exp(r t) and exp(-r t) through cosh and sinh, where that is no longer."""
    rates = {call.args[0] for call in total.atoms(sp.exp) if call.has(t)}
    for rate in sorted((x for x in rates if -x in rates and not x.could_extract_minus_sign()), key=str):
        pair = {sp.exp(sign * rate): sp.cosh(rate) + sign * sp.sinh(rate) for sign in (1, -1)}
        total = min(sp.expand_mul(total.xreplace(pair)), total, key=sp.count_ops)
    return total


def _power(factor: sp.Expr, power: int, alpha: sp.Rational) -> sp.Expr:
    """Of factor * z**power. The transform of t**(k - 1)/Γ(k) is p**-k."""
    order = 1 - alpha * (power + 1)
    if order <= 0:
        raise NoClosedForm
    return factor * t ** (order - 1) / sp.gamma(order)


def _partial_fraction(top: sp.Poly, divisor: sp.Poly, count: int, alpha: sp.Rational) -> sp.Expr:
    """Of top / divisor**count, for a monic divisor with simple zeros."""
    if alpha == 1 and divisor.degree() == 2:
        return _oscillation(top, divisor, count)
    if divisor.degree() > 1 and count > 1:
        raise NoClosedForm
    r = sp.Dummy()
    mode = sp.exp(r * t) if alpha == 1 else MittagLeffler(alpha, 1, r * t**alpha)
    mode = (
        (top.as_expr() / divisor.diff().as_expr()).subs(ROOT, r)
        * mode.diff(r, count - 1)
        / sp.factorial(count - 1)
    )
    mode = mode.replace(MittagLeffler, mittag_leffler)
    if divisor.degree() > 2 and all(c.is_Rational for c in divisor.coeffs()):
        z = next(x for x in map(sp.Symbol, ("z", "r", "w", "z_0")) if x not in mode.free_symbols)
        return RootSum(divisor.as_expr().subs(ROOT, z), sp.Lambda(z, mode.subs(r, z)), z, auto=False)
    return sp.Add(*(mode.subs(r, root) for root in _roots(divisor)))


def _roots(polynomial: sp.Poly) -> list[sp.Expr]:
    if polynomial.degree() > 2 and polynomial.length() > 2:
        raise NoClosedForm
    roots = roots_in_radicals(polynomial)
    if len(set(roots)) != polynomial.degree():
        raise NoClosedForm
    return roots


def _oscillation(top: sp.Poly, divisor: sp.Poly, count: int) -> sp.Expr:
    """Of top / ((z - a)**2 + w)**count; a higher count is a derivative in w."""
    _, b, c = divisor.all_coeffs()
    a, square = -b / 2, factored(c - b**2 / 4)
    if square == 0:
        raise NoClosedForm
    sign = (
        -1 if square.is_negative or (square.is_negative is None and square.could_extract_minus_sign()) else 1
    )
    even, odd = (sp.cos, sp.sin) if sign > 0 else (sp.cosh, sp.sinh)
    w, slope = sp.Dummy(positive=True), top.nth(1)
    wave = slope * even(sp.sqrt(w) * t) + (slope * a + top.nth(0)) * odd(sp.sqrt(w) * t) / sp.sqrt(w)
    wave = wave.diff(w, count - 1) * (-sign) ** (count - 1) / sp.factorial(count - 1)
    # The wave is even in the frequency, so either root will do.
    frequency = sp.Dummy(positive=True)
    return sp.exp(a * t) * wave.subs(w, frequency**2).subs(
        frequency, sp.powdenest(sp.sqrt(sign * square), force=True)
    )
