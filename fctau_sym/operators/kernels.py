"""Makes the difference t - s, or t**m - s**m, visible in a kernel, and removes moduli that have no kink."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.degrees import factored
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.equations.numbers import sign
from fctau_sym.functions.analytic import (
    VARIABLES,
    Analytic,
    AnalyticCall,
    AnalyticPower,
    AnalyticSum,
    EdgeQuotient,
    monomial,
)
from fctau_sym.functions.catalogue import PRIMITIVES, called
from fctau_sym.functions.enclosures import Unbounded, real_supremum
from fctau_sym.functions.splitting import (
    WHERE_CUT,
    BadData,
    DataTerm,
    leading_power,
    split,
    without_removable_poles,
)
from fctau_sym.symbols import lag, s, t

_DIFFERENCE = t - s


def kernel_terms(
    kernel: sp.Expr, length: sp.Expr, carrier: sp.Symbol | None
) -> list[tuple[Exponent, DataTerm]]:
    """(m, data term) pairs that sum to the kernel, where a data term's third variable is t**m - s**m."""
    typed, powers = kernel, kernel.atoms(sp.Pow, sp.exp)
    kernel = kernel.xreplace({power: _uncovered(power) for power in filter(_is_hidden_difference, powers)})
    if sum(isinstance(power, sp.exp) for power in powers) > 1:
        kernel = kernel.replace(_is_product_of_exponentials, sp.powsimp)
    powers = powers if kernel is typed else kernel.atoms(sp.Pow)
    orders = {m for power in powers if _is_singular(power) and (m := _difference_order(power.base))}
    if len(orders) > 1 and kernel.is_Add:
        return [pair for term in kernel.args for pair in kernel_terms(term, length, carrier)]
    m = max(orders, key=lambda order: order != 1, default=Exponent(1))
    visible = kernel.replace(lambda part: part.is_Add, lambda part: _with_lag(part, m.expr))
    try:
        data_terms = split(without_moduli(visible, length), carrier)
    except BadData as bad:
        raise _by_name(bad, typed) from None
    if m != 1 and any(data_term.analytic and 2 in data_term.analytic.axes for data_term in data_terms):
        raise BadData(kernel, "may have a difference of powers only as a factor, not inside a function.")
    data_terms = without_removable_poles(data_terms) if m == 1 else data_terms
    _require_integrable(kernel, data_terms, m.expr, length)
    return [(m, data_term) for data_term in data_terms]


def _by_name(bad: BadData, kernel: sp.Expr) -> BadData:
    """The refusal with the name of the kernel's class, where it has one."""
    part = bad.part
    is_call = type(part) in (sp.Pow, *PRIMITIVES) and part.has(s, lag)
    if bad.share is not None or not is_call or (part.is_Pow and not part.exp.is_Rational):
        return bad
    argument = (part.base if part.is_Pow else part.args[-1]).subs(lag, t - s)
    if not (argument.has(t) and argument.has(s)):
        return bad
    if isinstance(part, sp.log) and argument.subs(s, t) == 0:
        return BadData(part, "is a logarithmic kernel, singular on the diagonal; those are not solved.")
    if _is_homogeneous(argument):
        return BadData(
            part,
            "is a homogeneous kernel. Those are solved on an unknown, without breakpoints, where each term "
            "has one power of a logarithm of the ratio, or one of a sum of two like powers of the variables.",
        )
    for power in sorted(filter(_is_singular, kernel.atoms(sp.Pow)), key=sp.default_sort_key):
        base, slope = power.base, power.base.diff(t)
        if (
            base.subs(s, t) == 0
            and not slope.has(s)
            and slope.subs(t, 0) == 0
            and not _difference_order(base)
        ):
            return BadData(
                power,
                "has a difference of a function whose slope is 0 at the left end. That is solved where all such "
                "kernels have the same function, which has no symbol, is monotonic on the interval, and holds the "
                "variable once: under powers, exp, log, sin, cos, tan, sinh, cosh, tanh, asin, atan, asinh or atanh.",
            )
    return bad


def _is_homogeneous(function: sp.Expr) -> bool:
    """Whether it is a power of t times a function of s/t."""
    outer, inner = sp.factor_terms(sp.expand(function.subs(s, s * t))).as_independent(s, as_Add=False)
    return not inner.has(t) and not outer.as_coeff_exponent(t)[0].has(t)


def _require_integrable(kernel: sp.Expr, data_terms: list[DataTerm], m: sp.Rational, length: sp.Expr) -> None:
    lowest = min((data_term.powers[2] for data_term in data_terms), default=Exponent(0))
    if lowest > -1:
        return
    singular = (t**m - s**m) ** lowest.expr
    factors = (replace(x, powers=(*x.powers[:2], Exponent(0))) for x in data_terms if x.powers[2] == lowest)
    strength = sp.Add(*(x.coefficient * monomial(x.powers) * _value_on_diagonal(x) for x in factors))
    if is_known_zero(strength.subs(s, t).subs(t, length / 3)):
        raise BadData(kernel, "has a factor that vanishes at the upper limit, but could not be divided out.")
    raise BadData(singular, "is not integrable at the upper limit; its exponent must be above -1.")


def _value_on_diagonal(data_term: DataTerm) -> sp.Expr:
    return on_diagonal(data_term.analytic) if data_term.analytic else sp.S.One


def on_diagonal(analytic: Analytic) -> sp.Expr:
    """The function at s = t."""
    if analytic.axes == (2,):
        return analytic.origin
    if isinstance(analytic, AnalyticSum):
        terms = (
            c * monomial(p) * sp.Mul(*map(on_diagonal, factors))
            for c, p, factors in analytic.terms
            if not p[2]
        )
        return sp.Add(*terms).subs(s, t)
    if isinstance(analytic, AnalyticCall):
        return called(analytic.function, analytic.parameters, on_diagonal(analytic.inner))
    if isinstance(analytic, AnalyticPower):
        return on_diagonal(analytic.inner) ** analytic.exponent
    if isinstance(analytic, EdgeQuotient):
        if analytic.axis == 2:
            return on_diagonal(analytic.slope)
        return on_diagonal(analytic.inner) / t**analytic.order
    return analytic.expr.subs(s, t)


def _is_singular(power: sp.Expr) -> bool:
    return bool(power.is_Pow and not (power.exp.is_Integer and power.exp > 0))


def _is_product_of_exponentials(part: sp.Expr) -> bool:
    return bool(part.is_Mul and sum(isinstance(factor, sp.exp) for factor in part.args) > 1)


def _difference_order(base: sp.Expr) -> Exponent | None:
    """m if the base is c (t**m - s**m)."""
    if not base.is_Add or len(base.args) != 2 or not (base.has(t) and base.has(s)):
        return None
    (a, high), (b, low) = sorted(map(_constant_and_rest, base.args), key=lambda pair: pair[1].has(s))
    (x, m), (inner, n) = high.as_base_exp(), low.as_base_exp()
    is_difference = (x, inner, m) == (t, s, n) and m.is_Rational and m.p > 0 and a == -b
    return Exponent.of(m) if is_difference else None


def _constant_and_rest(term: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    number, rest = term.as_coeff_Mul()
    return term.as_independent(t, s, as_Add=False) if rest.is_Mul else (number, rest)


def _is_hidden_difference(part: sp.Expr) -> bool:
    """As sqrt(1 - s/t) or sqrt(t s - s**2)."""
    if not _is_singular(part) or not (part.base.has(t) and part.base.has(s)) or _difference_order(part.base):
        return False
    return bool(part.base.is_rational_function(t, s) and part.base.subs(s, t) == 0)


def _uncovered(power: sp.Pow) -> sp.Expr:
    base = sp.factor_terms(sp.together(power.base))
    if not any(_difference_order(factor) for factor in sp.Mul.make_args(base)):
        base = sp.Mul(t - s, sp.cancel(base / (t - s)))
    return _by_factors(base, power.exp) or base**power.exp


def _by_factors(base: sp.Expr, exponent: sp.Expr) -> sp.Expr | None:
    """The power of (t - s) a(t) b(s), for a and b that start above 0; each alone is far cheaper to approximate."""
    rest = factored(base / (t - s))
    factors = rest.as_independent(s, as_Add=False)
    starts = [factor.subs({t: 0, s: 0}) for factor in factors]
    if factors[1].has(t) or not all(x.is_Rational and x != 0 for x in starts) or sp.Mul(*starts) < 0:
        return None
    roots = (sp.Pow(sp.cancel(factor / start), exponent) for factor, start in zip(factors, starts))
    return (t - s) ** exponent * sp.Mul(*starts) ** exponent * sp.Mul(*roots)


def _with_lag(total: sp.Add, m: sp.Rational) -> sp.Expr:
    if m == 1 and total == _DIFFERENCE:
        return lag
    pairs = list(map(_constant_and_rest, total.args))
    ahead, behind = (sp.Add(*(c for c, rest in pairs if rest == power)) for power in (t**m, s**m))
    if ahead == 0 or ahead != -behind:
        return total
    others = [c * rest for c, rest in pairs if rest not in (t**m, s**m)]
    return total if others and m != 1 else sp.Add(ahead * lag, *others)


def without_moduli(function: sp.Expr, length: sp.Expr) -> sp.Expr:
    def resolved(argument: sp.Expr) -> sp.Expr:
        if not argument.has(*VARIABLES):
            return sp.Abs(argument)
        if argument.free_symbols - set(VARIABLES):
            raise BadData(sp.Abs(argument), "may have a kink, depending on its symbols; give them values.")
        _, nonvanishing = leading_power(argument)
        if not nonvanishing.is_real:
            raise BadData(
                sp.Abs(argument), "is the modulus of a complex function; write it as a square root."
            )
        try:
            with precision(64):
                if nonvanishing.axes:
                    real_supremum(AnalyticPower(nonvanishing, sp.S.NegativeOne), length)
        except Unbounded as failure:
            share = failure.place[0] ** nonvanishing.root
            raise BadData(sp.Abs(argument), "has a kink{place}. " + WHERE_CUT, share) from None
        return argument * sign(nonvanishing.origin)

    return function.replace(sp.Abs, resolved) if function.has(sp.Abs) else function
