"""Respells a function such as sin(x)/x, so that it can be evaluated where it only seems to divide by zero."""

from __future__ import annotations

import sympy as sp

_DEEPEST_POLE = 6
# Past this size, a formula is not multiplied out.
_MOST_OPERATIONS = 60
# The sign of the ratio of two terms of the series, and the first power.
_WAVES = {sp.sin: (-1, 1), sp.cos: (-1, 0), sp.sinh: (1, 1), sp.cosh: (1, 0)}


def without_removable_pole(formula: sp.Expr, x: sp.Symbol, place: sp.Expr) -> sp.Expr:
    """The formula itself, unless it divides by a power of x - place that exponentials, waves or logarithms cancel."""
    plain = formula.replace(sp.sinc, lambda z: sp.sin(z) / z)
    if plain.subs(x, place) is not sp.nan or sp.count_ops(plain) > _MOST_OPERATIONS:
        return formula
    u = sp.Dummy(real=True)
    moved = plain.subs(x, place + u).replace(sp.tan, lambda z: sp.sin(z) / sp.cos(z))
    for order in range(1, _DEEPEST_POLE + 1):
        rests: dict[sp.Expr, sp.Expr] = {}
        calls = moved.atoms(sp.exp, sp.log, *_WAVES)
        opened = moved.xreplace({call: _with_rest(call, u, order, rests) for call in calls})
        top, bottom = sp.fraction(sp.together(opened))
        if not (top.is_polynomial(u) and bottom.is_polynomial(u)):
            break
        (_, zeros), (_, poles) = (min(_terms(part, u), key=lambda term: term[1]) for part in (top, bottom))
        if zeros >= poles:
            top, bottom = (sp.Add(*(c * u ** (k - poles) for c, k in _terms(p, u))) for p in (top, bottom))
            if bottom.xreplace(rests).subs(u, 0).is_zero is False:
                return (top / bottom).xreplace(rests).xreplace({u: x - place})
    return formula


def _terms(polynomial: sp.Expr, u: sp.Symbol) -> list[tuple[sp.Expr, int]]:
    return [(c, k) for (k,), c in sp.Poly(polynomial, u).terms()]


def _with_rest(call: sp.Expr, u: sp.Symbol, order: int, rests: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """The first terms of its series, and then a power times a symbol, whose function goes into `rests`."""
    if not call.has(u):
        return call
    rest, z = sp.Dummy(), call.args[0] - int(isinstance(call, sp.log))
    if not z.is_polynomial(u) or z.subs(u, 0) != 0:
        rests[rest] = call
        return rest
    counts = range(order + 1)
    if isinstance(call, sp.exp):
        terms = [z**k / sp.factorial(k) for k in counts]
        rests[rest] = sp.hyper([1], [order + 1], z)
    elif isinstance(call, sp.log):
        terms = [-((-z) ** (k + 1)) / (k + 1) for k in counts]
        rests[rest] = sp.hyper([1, order + 1], [order + 2], -z)
    else:
        turn, first = _WAVES[type(call)]
        counts = range((order - first + 1) // 2 + 1)
        terms = [turn**k * z ** (2 * k + first) / sp.factorial(2 * k + first) for k in counts]
        half = sp.Rational(2 * counts[-1] + first + 1, 2)
        rests[rest] = sp.hyper([1], [half, half + sp.S.Half], turn * z**2 / 4)
    return sp.Add(*terms[:-1], terms[-1] * rest)
