"""Takes the homogeneous factors, as 1/(t + s) and log(t/s), out of a kernel's terms."""

from __future__ import annotations

from collections import defaultdict

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.numbers import sign
from fctau_sym.functions.splitting import BadData, DataTerm, split
from fctau_sym.operators.kernels import kernel_terms, without_moduli
from fctau_sym.operators.shapes import Binomial, Logarithm, Shape
from fctau_sym.symbols import s, t

ShapedTerm = tuple[Exponent, DataTerm, Shape | None]

# Stands for log(t/s).
_LOG = sp.Dummy("L", positive=True)


def shaped_terms(kernel: sp.Expr, length: sp.Expr) -> list[ShapedTerm]:
    """As `kernel_terms`, with each data term's shape if it has one."""
    try:
        return [(m, data_term, None) for m, data_term in kernel_terms(kernel, length, None)]
    except BadData:
        parts = _by_shape(kernel)
        if parts is None:
            raise
    return [term for shape, rest in parts.items() for term in _terms(rest, shape, length, kernel)]


def _by_shape(kernel: sp.Expr) -> dict[Shape | None, sp.Expr] | None:
    """What each shape is multiplied by. None if there is no shape, or a term has several."""
    names: dict[Binomial, sp.Symbol] = {}

    def named(power: sp.Pow) -> sp.Expr:
        found = _binomial(power)
        return power if found is None else found[0] * names.setdefault(found[1], sp.Dummy(positive=True))

    marked = _with_log_of_ratio(kernel).replace(lambda x: x.is_Pow, named)
    marks = (_LOG, *names.values())
    if not marked.has(*marks):
        return None
    shapes: dict[sp.Expr, Shape | None] = {sp.S.One: None, **{name: x for x, name in names.items()}}
    parts: dict[Shape | None, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for rest, mark in _separated(marked, marks):
        base, power = mark.as_base_exp()
        if base == _LOG and power.is_Rational:
            if power <= -1:
                raise BadData(sp.log(t / s) ** power, "is not integrable at the upper limit.")
            shapes[mark] = Logarithm(Exponent.of(power))
        if mark not in shapes:
            return None
        parts[shapes[mark]] += rest
    return parts


def _separated(expression: sp.Expr, marks: tuple[sp.Symbol, ...]) -> list[tuple[sp.Expr, sp.Expr]]:
    """(factor without marks, factor with them) pairs that sum to the expression."""
    if not expression.has(*marks):
        return [(expression, sp.S.One)]
    if expression.is_Add:
        return [pair for term in expression.args for pair in _separated(term, marks)]
    if expression.is_Pow and expression.base.is_Add and expression.exp.is_Integer and expression.exp > 0:
        return _separated(sp.expand_multinomial(expression, deep=False), marks)
    if not expression.is_Mul:
        return [(sp.S.One, expression)]
    pairs = [(sp.S.One, sp.S.One)]
    for factor in expression.args:
        pairs = [(a * c, b * d) for a, b in pairs for c, d in _separated(factor, marks)]
    return pairs


def _with_log_of_ratio(kernel: sp.Expr) -> sp.Expr:
    """log(t/s), log(s/t) and log(t) - log(s) alike."""
    if not kernel.has(sp.log):
        return kernel
    apart = kernel.replace(lambda x: isinstance(x, sp.log), sp.expand_log).subs(sp.log(s), sp.log(t) - _LOG)
    apart = apart.replace(lambda x: x.is_Add and x.has(_LOG) and x.has(sp.log(t)), sp.expand_mul)
    return kernel if apart.has(sp.log(t)) else apart


def _binomial(power: sp.Pow) -> tuple[sp.Expr, Binomial] | None:
    """The monomial and the shape whose product is this power of a sum of two monomials of one degree."""
    base, e = power.args
    if not (base.is_Add and len(base.args) == 2 and e.is_Rational) or (e.is_Integer and e > 0):
        return None
    for lead, other in (base.args, base.args[::-1]):
        c, m = (other / lead).subs(s, s * t).as_coeff_exponent(s)
        weight = lead.as_independent(t, s, as_Add=False)[0]
        if not (c.is_number and c.is_real and m.is_Rational and m > 0 and weight.is_real) or c == -1:
            continue
        if sign(c + 1) < 0:
            raise BadData(power, "has a pole or a branch point inside the range of integration.")
        return weight**e * sp.expand_power_base((lead / weight) ** e), Binomial(
            c, Exponent.of(m), Exponent.of(e)
        )
    return None


def _terms(rest: sp.Expr, shape: Shape | None, length: sp.Expr, kernel: sp.Expr) -> list[ShapedTerm]:
    pairs = kernel_terms(rest, length, None)
    if shape is None:
        return [(m, data_term, None) for m, data_term in pairs]
    if all(x.powers[2].is_natural and not (x.analytic and x.analytic.roots[2] > 1) for _, x in pairs):
        # With t - s multiplied out, gamma is 1, for which the moments have a recurrence.
        return [(Exponent(1), x, shape) for x in split(without_moduli(rest, length))]
    if not isinstance(shape, Binomial) or any(m != shape.m for m, _ in pairs):
        raise BadData(
            kernel,
            "has a homogeneous factor beside a singular difference. That is solved for a sum and a difference of "
            "the same powers only.",
        )
    return [(m, data_term, shape) for m, data_term in pairs]
