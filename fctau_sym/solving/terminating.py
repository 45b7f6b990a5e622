"""Whether a solution is a finite sum. Where the data is no polynomial, it is proved so by substitution."""

from __future__ import annotations

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import evaluate
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.equations.terms import Term
from fctau_sym.errors import FctauError
from fctau_sym.functions.catalogue import WAVES
from fctau_sym.functions.moments import exponential_primitive
from fctau_sym.functions.powers.sums import Terms, to_sympy
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import lag, s, t

# The series is taken to this power, and may have ended if its last powers, this many, are missing.
_REACH = Exponent(9)
_GAP = 3
_MOST_TERMS = 8
# Every solve with such data pays for the search, and multiplying out takes exponential time.
_BUDGET = Budget(100_000, 200)
# The work that is spent on seeing whether the series of polynomial data ends.
_QUICK = Budget(4_000_000, 20_000)
_MOST_OPERATIONS = 80
_HIGHEST_POWER = 12
# A term this many times the error does not come from the approximation of the data.
_CLEAR = 1000


def terminating_solutions(problem: Problem, reach: Exponent) -> list[Terms] | None:
    """One solution and the free ones, if all are finite. With polynomial data they are sought up to `reach`."""
    if problem.operator.is_polynomial:
        return problem.terminating(reach, _QUICK)
    found = _verified_finite_solution(problem)
    return None if found is None else [found]


def _verified_finite_solution(problem: Problem) -> Terms | None:
    """None if there is none, or if it cannot be verified. The left end must settle all free constants."""
    equation = problem.equation
    data = sp.Tuple(equation.right, *(term.factor for term in equation.terms))
    if not _is_small(data) or problem.head_end > _REACH - _GAP:
        return None

    def series(field: ExactField) -> Terms:
        free_values = problem.free_values(field, problem.heads)
        return to_sympy(field, problem.series(field, free_values, _REACH, _MOST_TERMS + 1)[0][0])

    try:
        if problem.heads.free or problem.heads.open_conditions:
            return None
        terms = exactly(series, _BUDGET)
    except FctauError:
        return None
    if len(terms) > _MOST_TERMS or any(logs or p > _REACH - _GAP for p, logs in terms):
        return None
    return terms if _solves(equation, terms) else None


def series_goes_on(series: Terms, error: arb, length: sp.Expr) -> bool:
    """Whether a truncated series has a late term far above its error; that spares the exact search."""
    end = evaluate(length)
    late = ((p, c) for (p, _), c in series.items() if _REACH - _GAP < p <= _REACH)
    return any(abs(c) * end**p.real.ball > _CLEAR * error for p, c in late)


def _is_small(data: sp.Basic) -> bool:
    has_high_power = any(x.exp.is_Rational and abs(x.exp) > _HIGHEST_POWER for x in data.atoms(sp.Pow))
    return not has_high_power and not data.has(sp.Integral) and sp.count_ops(data) <= _MOST_OPERATIONS


def _solves(equation: Equation, terms: Terms) -> bool:
    residual = -equation.right
    for term in equation.terms:
        for (p, _), coefficient in terms.items():
            image = _image(term, p)
            if image is None:
                return False
            residual += coefficient * image
    return bool(_multiplied_out(sp.numer(sp.together(_multiplied_out(residual)))) == 0)


def _multiplied_out(expression: sp.Expr) -> sp.Expr:
    return sp.expand(expression.rewrite(WAVES, sp.exp))


def _image(term: Term, p: Exponent) -> sp.Expr | None:
    """The term's value on t**p, by D**ν t**p = Γ(p + 1)/Γ(p + 1 - ν) t**(p - ν)."""
    if p.is_natural and p < term.order:
        return sp.S.Zero
    power = (p - term.order).expr
    if term.order and not p > sp.ceiling(term.order.expr).p - 1:
        return None
    weight = term.delay**power
    if term.order:
        weight *= sp.gammasimp(sp.gamma(p.expr + 1) / sp.gamma(power + 1))
    if not term.is_integral:
        return weight * term.factor * t**power
    kernel = term.factor.replace(lambda x: isinstance(x, (sp.exp, *WAVES)), lambda x: x.subs(lag, t - s))
    integrals = [_integral(x) for x in sp.Add.make_args(_multiplied_out(kernel * s**power))]
    return None if any(x is None for x in integrals) else weight * sp.Add(*integrals)


def _integral(product: sp.Expr) -> sp.Expr | None:
    """Of c s**p (t - s)**q exp(a s) over [0, t]: a Beta value for a = 0, and by parts for whole p and q."""
    constant, rest = product.as_independent(s, lag, as_Add=False)
    p = q = rate = sp.S.Zero
    for factor in sp.Mul.make_args(rest):
        base, exponent = factor.as_base_exp()
        if base == s and exponent.is_Rational:
            p += exponent
        elif base == lag and exponent.is_Rational:
            q += exponent
        elif base == sp.E and (exponent / s).is_number:
            rate += exponent / s
        elif factor != 1:
            return None
    if rate == 0 and p > -1 and q > -1:
        return constant * sp.gamma(p + 1) * sp.gamma(q + 1) / sp.gamma(p + q + 2) * t ** (p + q + 1)
    if rate.is_zero is not False or not all(x.is_Integer and x >= 0 for x in (p, q)):
        return None
    parts = exponential_primitive(s**p * (t - s) ** q, p + q, rate)
    return constant * (parts.subs(s, t) * sp.exp(rate * t) - parts.subs(s, 0))
