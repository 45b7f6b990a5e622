"""Nonlinear ODEs of the first order, by the methods of a first course. Nothing here is verified."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from fctau_sym.arithmetic.degrees import factored
from fctau_sym.closed_forms.antiderivatives import primitive
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.identities import is_plainly_zero
from fctau_sym.closed_forms.linear_odes import exponential_of, general_solution
from fctau_sym.closed_forms.shortening import is_small, shortest
from fctau_sym.closed_forms.working import Working

_UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)
_INVERSES = {
    **{sp.exp: sp.log, sp.log: sp.exp, sp.atan: sp.tan, sp.asin: sp.sin, sp.asinh: sp.sinh},
    **{sp.sinh: sp.asinh, sp.tan: sp.atan, sp.sin: sp.asin, sp.cos: sp.acos, sp.cosh: sp.acosh},
}


def first_order_solution(slope: sp.Expr, y: sp.Expr, start: sp.Expr, working: Working) -> sp.Expr:
    """Of y' = slope, with the value `start` at the left end. `y` is the unknown function, at the variable."""
    if not is_small(slope):
        raise NoClosedForm
    for way in (_bernoulli, _separable, _substituted):
        with suppress(NoClosedForm), working.attempt():
            return way(slope, y, start, working)
    raise NoClosedForm


def _separable(slope: sp.Expr, y: sp.Expr, start: sp.Expr, working: Working) -> sp.Expr:
    x, v = working.x, sp.Dummy(real=True)
    plain = sp.expand_power_exp(slope.xreplace({y: v}))
    splits = (form.as_independent(v, as_Add=False) for form in (plain, factored(plain)))
    in_x, in_y = next(((a, b) for a, b in splits if not b.has(x)), (None, None))
    if in_x is None or in_y is None:
        raise NoClosedForm
    left, right = primitive(1 / in_y, v, start), primitive(in_x, x, working.start)
    right += left.subs(v, start) - right.subs(x, working.start)
    if right.has(*_UNDEFINED):
        raise NoClosedForm
    working.say("Separate the variables:", (y.diff(x) / in_y.xreplace({v: y}), in_x))
    working.say("Integrate both sides. The initial value fixes the constant:", (left.xreplace({v: y}), right))
    return solved_for(left - right, v, start, working)


def _bernoulli(slope: sp.Expr, y: sp.Expr, start: sp.Expr, working: Working) -> sp.Expr:
    """y' = a y + b yⁿ is linear in y to the power 1 - n."""
    x, v = working.x, sp.Dummy(positive=True)
    parts = sp.collect(sp.expand(slope.xreplace({y: v})), v, evaluate=False)
    if len(parts) != 2 or v not in parts:
        raise NoClosedForm
    rate, ((term, weight),) = parts.pop(v), parts.items()
    base, n = (v, sp.S.Zero) if term == 1 else term.as_base_exp()
    if base != v or sp.Tuple(n, rate, weight).has(v) or (start == 0 and n != 0):
        raise NoClosedForm
    power = 1 - n
    new = y if power == 1 else sp.Function(working.name("v", "w", "z"))(x)
    if power != 1:
        working.say("This is Bernoulli's equation. Put", (new, y**power))
        working.say("That makes it linear:", (new.diff(x) - power * rate * new, power * weight))
    particular, (free,) = general_solution([-power * rate], power * weight, new, working)
    constant = ((start**power - particular) / free).subs(x, working.start)
    if constant.has(*_UNDEFINED):
        raise NoClosedForm
    found = shortest(particular + constant * free)
    working.say("With the initial value,", (new, found))
    sign = -1 if start.is_negative and power.is_Integer and abs(power) > 1 else 1
    return sign * (sign**power * found) ** (1 / power)


def _substituted(slope: sp.Expr, y: sp.Expr, start: sp.Expr, working: Working) -> sp.Expr:
    """For a slope that depends on y + k x alone, or on y/x."""
    x, v = working.x, sp.Dummy(real=True)
    plain = slope.xreplace({y: v})
    k = shortest(plain.diff(x) / plain.diff(v))
    new = sp.Function(working.name("v", "w", "z"))(x)
    if not k.has(x, v):
        old, definition, own = new - k * x, y + k * x, plain.subs({x: 0}).xreplace({v: new}) + k
    elif working.start != 0 and is_plainly_zero(working.offset(k * x + v)):
        old, definition, own = new * x, y / x, shortest(plain.subs({x: 1}) - v).xreplace({v: new}) / x
    else:
        raise NoClosedForm
    working.say("The right side depends on one combination of {x} and {y}. Put", (new, definition))
    working.say("Then", (new.diff(x), own))
    found = _separable(own, new, definition.xreplace({y: start}).subs(x, working.start), working)
    working.say("So", (new, found))
    return old.xreplace({new: found})


def solved_for(residual: sp.Expr, v: sp.Symbol, start: sp.Expr, working: Working) -> sp.Expr:
    """The v at which the residual vanishes, and that is `start` at the left end."""
    known, own = residual.as_independent(v, as_Add=True)
    # A symbol for the value counts as positive.
    signs = {z: sp.Dummy(positive=True) for z in start.free_symbols}
    for root in _inverted(own, v, -known):
        miss = (root.subs(working.x, working.start) - start).xreplace(signs)
        if not miss.has(*_UNDEFINED) and (is_plainly_zero(miss) or is_plainly_zero(sp.factor_terms(miss))):
            return shortest(root)
    raise NoClosedForm


def _inverted(function: sp.Expr, v: sp.Symbol, value: sp.Expr) -> Iterator[sp.Expr]:
    """Formulas for the v at which the function has this value."""
    if function == v:
        yield value
        return
    for is_sum in (True, False):
        constant, rest = function.as_independent(v, as_Add=is_sum)
        if rest != function:
            yield from _inverted(rest, v, value - constant if is_sum else value / constant)
            return
    if type(function) in _INVERSES:
        inner = exponential_of(value) if isinstance(function, sp.log) else _INVERSES[type(function)](value)
        others = {sp.sin: sp.pi - inner, sp.cos: -inner, sp.cosh: -inner}.get(type(function), inner)
        yield from (
            root for x in dict.fromkeys([inner, others]) for root in _inverted(function.args[0], v, x)
        )
    elif function.is_Pow and not function.exp.has(v):
        root, signs = 1 / function.exp, (1, -1) if function.exp.is_Integer else (1,)
        for sign in signs:
            yield from _inverted(function.base, v, sign * (sign**function.exp * value) ** root)
    elif function.has(sp.log) and function.is_Add:
        scale = 1 / sp.gcd([term.as_independent(v, as_Add=False)[0] for term in function.args])
        product = exponential_of(sp.expand_mul(function * scale).xreplace({v: (own := sp.Dummy())}))
        if not product.has(sp.exp):
            yield from _inverted(product.xreplace({own: v}), v, exponential_of(value * scale))
    else:
        yield from _by_quadratic(function, v, value)


def _by_quadratic(function: sp.Expr, v: sp.Symbol, value: sp.Expr) -> Iterator[sp.Expr]:
    """For a rational function of v, of its square or of one call."""
    w, level = sp.Dummy(), sp.Dummy()
    for inner in (v**2, v, *sorted((x for x in function.atoms(sp.Function) if x.has(v)), key=str)):
        plain = sp.together(function).subs(inner, w)
        plain = sp.cancel(function).subs(inner, w) if plain.has(v) else plain
        if plain.has(v) or not plain.is_rational_function(w):
            continue
        polynomial = sp.Poly(sp.numer(sp.together(plain - level)), w)
        if polynomial.degree() <= 2:
            for root in sp.roots(polynomial):
                yield from _inverted(inner, v, root.xreplace({level: value}))
