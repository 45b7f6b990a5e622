"""The solution of L y = g as a formula in g, with the values at the left end that must vanish for it."""

from __future__ import annotations

from contextlib import suppress
from math import ceil, floor
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.closed_forms.resolvents import LeftSide, green_kernel, of_lag, separated
from fctau_sym.equations.terms import Term
from fctau_sym.symbols import lag, s, t

# How often an equation of the first kind is differentiated in search of one of the second.
_MOST_DERIVATIVES = 6


class Inverse(NamedTuple):
    """`expr` solves the equation, with zero initial values, if all of `vanishing` are 0."""

    expr: sp.Expr
    vanishing: tuple[sp.Expr, ...] = ()


def inverse(side: LeftSide, right: sp.Expr) -> Inverse:
    if any(term.delay != 1 for term in side.equation.terms):
        raise NoClosedForm
    leading = side.leading
    if leading is None:
        for route in (_abel, _bessel, _differentiated):
            with suppress(NoClosedForm):
                return route(side, right)
        raise NoClosedForm
    if leading.order.expr != 0:
        return Inverse(_applied(green_kernel(side), right))
    local = sp.powsimp(sp.expand_mul(right / leading.factor))
    if not any(term.is_integral for term in side.equation.terms):
        return Inverse(local)
    vanishing: tuple[sp.Expr, ...] = ()
    if leading.factor.subs(side.samples).subs(t, 0) == 0 and right.has(AppliedUndef):
        vanishing = _for_bounded(local.subs(side.samples), right, leading.factor)
    return Inverse(local + _applied(green_kernel(side), right), vanishing)


def _for_bounded(quotient: sp.Expr, right: sp.Expr, coefficient: sp.Expr) -> tuple[sp.Expr, ...]:
    """What keeps the quotient g/c bounded in an equation of the third kind."""
    with suppress(NoClosedForm):
        _at_zero(quotient)
        return ()
    _, power = coefficient.as_coeff_exponent(t)
    if not power.is_Rational or not 0 < power <= _MOST_DERIVATIVES:
        raise NoClosedForm
    return tuple(_at_zero(right.diff(t, k)) for k in range(ceil(power)))


def _at_zero(function: sp.Expr) -> sp.Expr:
    """An integral from 0 to t vanishes there if its integrand is bounded."""
    integrals = function.atoms(sp.Integral)
    for integral in integrals:
        _at_zero(integral.function.subs(s, t / 2))
    value = function.xreplace(dict.fromkeys(integrals, sp.S.Zero)).subs(t, 0)
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or any(power.base == 0 for power in value.atoms(sp.Pow)):
        raise NoClosedForm
    return value


def _applied(kernel: sp.Expr, function: sp.Expr) -> sp.Expr:
    """∫₀ᵗ kernel(t, s) function(s) ds."""
    if function.has(sp.Integral):
        function = function.xreplace({s: sp.Symbol("xi", positive=True)})
    return from_zero(sp.powsimp(kernel * function.subs(t, s)))


def abel_parts(kernel: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
    """(A(t), B(s), u(t), p), for the kernel A(t) B(s) (u(t) - u(s))^p with u(0) = 0 and a p that is not whole."""
    outer, inner, rest = separated(kernel)
    base, power = rest.as_base_exp()
    clock = sp.expand(base.subs(s, 0))
    if power.is_Integer or clock.has(sp.nan, sp.zoo) or sp.expand(base - clock + clock.subs(t, s)) != 0:
        raise NoClosedForm
    return outer, inner, clock, power


def _abel(side: LeftSide, right: sp.Expr) -> Inverse:
    """For A(t) ∫ (u(t) - u(s))^(γ-1) B(s) y(s) ds = g and w = g/A, with 0 < γ < 1 and a monotone u:

        B y = sin(πγ)/π u'(t) (w(0) u(t)^(-γ) + ∫₀ᵗ w'(s) (u(t) - u(s))^(-γ) ds).

    Each derivative lowers a greater γ by one.
    """
    outer, inner, clock, power = abel_parts(side.kernel)
    base, whole = clock - clock.subs(t, s), floor(side.value(power + 1))
    is_power = clock.as_base_exp()[0] == t and clock.as_base_exp()[1].is_positive
    # Otherwise the kernel was shown to be analytic but for its power of t - s, so u' has no zero.
    is_monotone = is_power or clock.diff(t).subs(t, 0) != 0
    if not is_monotone or not 0 <= whole <= _MOST_DERIVATIVES or (whole and clock != t):
        raise NoClosedForm
    w, vanishing = sp.powsimp(sp.expand_mul(right / outer)), []
    for k in range(whole):
        vanishing.append(_at_zero(w))
        w = w.diff(t) / (power - k)
    gamma = power + 1 - whole
    bracket = _at_zero(w) * clock**-gamma + _applied(base**-gamma, w.diff(t))
    sine = sp.sin(sp.expand(sp.pi * gamma))
    return Inverse(sine / sp.pi * clock.diff(t) / inner.subs(s, t) * bracket, tuple(vanishing))


def _bessel(side: LeftSide, right: sp.Expr) -> Inverse:
    """J₀(k u) has the transform 1/√(p² + k²), and k J₁(k u)/u has √(p² + k²) - p. For I₀, k² changes sign."""
    weight, call = of_lag(side.kernel).as_independent(lag, as_Add=False)
    if not isinstance(call, (sp.besselj, sp.besseli)) or call.order != 0 or (call.argument / lag).has(lag):
        raise NoClosedForm
    k, sign = call.argument / lag, 1 if isinstance(call, sp.besselj) else -1
    kernel = sign * k * call.func(1, k * (t - s)) / (t - s)
    return Inverse((right.diff(t) + _applied(kernel, right)) / weight, (_at_zero(right),))


def _differentiated(side: LeftSide, right: sp.Expr) -> Inverse:
    """∫ K y = g says that g(0) = 0 and K(t, t) y + ∫ ∂K/∂t y = g'."""
    kernel, vanishing, earlier = side.kernel, [], []
    for _ in range(_MOST_DERIVATIVES):
        diagonal = sp.expand(kernel.subs(s, t))
        if diagonal.has(sp.nan, sp.zoo) or any(power.base == 0 for power in diagonal.atoms(sp.Pow)):
            break
        vanishing.append(_at_zero(right))
        earlier.append(right)
        kernel, right = kernel.diff(t), right.diff(t)
        if diagonal != 0:
            terms = [Term(diagonal, Exponent(0), sp.S.One, False)]
            terms += [Term(kernel, Exponent(0), sp.S.One, True)] if kernel != 0 else []
            second_kind = LeftSide(side.equation.with_terms(terms=tuple(terms)), side.samples)
            second = inverse(second_kind, right)
            solution = second.expr
            if kernel != 0 and (parts := _by_parts(green_kernel(second_kind), earlier)) is not None:
                solution = right / diagonal + parts
            return Inverse(solution, (*vanishing, *second.vanishing))
    raise NoClosedForm


def _by_parts(kernel: sp.Expr, derivatives: list[sp.Expr]) -> sp.Expr | None:
    """∫ G g^(n) = Σ (-∂/∂s)^j G(t, t) g^(n-1-j)(t), if G has a degree below n in s and g, g', ... vanish at 0."""
    if not kernel.is_polynomial(s) or sp.degree(kernel, s) >= len(derivatives):
        return None
    return sp.Add(*((-1) ** j * kernel.diff(s, j).subs(s, t) * g for j, g in enumerate(derivatives[::-1])))
