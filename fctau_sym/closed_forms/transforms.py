"""Laplace transforms: of known functions, and of the linear parts of a convolution equation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import ceil

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.equations import graph
from fctau_sym.functions.catalogue import WAVES
from fctau_sym.symbols import s, t

FREQUENCY = sp.Dummy("p", positive=True)
_BESSELS = (sp.besselj, sp.besseli)
_MOST_OPERATIONS = 80
_HIGHEST_POWER = 8


def transform(function: sp.Expr) -> sp.Expr:
    """Of a sum of terms c t**a exp(b t), in which sines count as exponentials. A term may have a Bessel function."""
    calls = [call for call in function.atoms(sp.Function, sp.Integral) if call.has(t)]
    is_known = all(isinstance(call, (sp.exp, *WAVES, *_BESSELS)) for call in calls)
    if not is_known or sp.count_ops(function) > _MOST_OPERATIONS:
        raise NoClosedForm
    if any(x.base != t and x.exp.is_Integer and x.exp > _HIGHEST_POWER for x in function.atoms(sp.Pow)):
        raise NoClosedForm
    function = sp.expand_trig(function) if any(call.args[0].is_Add for call in calls) else function
    function = function.replace(lambda e: isinstance(e, WAVES) and e.has(t), lambda e: e.rewrite(sp.exp))
    total = sp.S.Zero
    for term in sp.Add.make_args(sp.expand(function)) if function != 0 else ():
        factor, rest = term.as_independent(t, as_Add=False)
        growths = [part for part in sp.Mul.make_args(rest) if isinstance(part, sp.exp)]
        rate = sp.expand(sp.Add(*(part.exp for part in growths)) / t)
        other, power = sp.powsimp(rest / sp.Mul(*growths)).as_coeff_exponent(t)
        if rate.has(t) or not (power.is_Rational or (as_positive(power) + 1).is_positive):
            raise NoClosedForm
        total += factor * _of_product(other, power).xreplace({FREQUENCY: FREQUENCY - rate})
    return total


def is_listed(term: sp.Expr) -> bool:
    """Whether it has a transform that partial fractions can take back."""
    try:
        powers = transform(term).atoms(sp.Pow)
    except NoClosedForm:
        return False
    return all(x.base == FREQUENCY or x.exp.is_Integer for x in powers if x.has(FREQUENCY))


def as_positive(formula: sp.Expr) -> sp.Expr:
    """For a sign, where each symbol counts as positive."""
    return formula.xreplace({x: sp.Dummy(positive=True) for x in formula.free_symbols})


def _of_product(other: sp.Expr, power: sp.Expr) -> sp.Expr:
    """Of t**power times 1, J_n(a t) or I_n(a t)."""
    if other == 1 and not (power + 1).is_nonpositive:
        return sp.gamma(power + 1) / FREQUENCY ** (power + 1)
    if not isinstance(other, _BESSELS) or (other.argument / t).has(t):
        raise NoClosedForm
    n, a, sign = other.order, other.argument / t, 1 if isinstance(other, sp.besselj) else -1
    if not (
        n.is_Integer
        and power.is_Integer
        and 0 <= n <= _HIGHEST_POWER
        and -min(n, 1) <= power <= _HIGHEST_POWER
    ):
        raise NoClosedForm
    root = sp.sqrt(FREQUENCY**2 + sign * a**2)
    decay = (sign * (root - FREQUENCY) / a) ** n
    return decay / n if power < 0 else (-1) ** power * (decay / root).diff(FREQUENCY, power)


def of_lag(kernel: sp.Expr) -> sp.Expr:
    """K(t), for a kernel K(t - s)."""
    moved = kernel.subs(t, t + s)
    moved = sp.expand(moved) if moved.has(s) else moved
    if moved.has(s):
        raise NoClosedForm
    return moved


def transformed(
    node: graph.Node,
    initial: Sequence[Sequence[sp.Expr]],
    samples: Mapping[sp.Symbol, sp.Expr] | None = None,
    of_data: Callable[[sp.Expr], sp.Expr] = transform,
) -> sp.Matrix:
    """A row: the factor of each unknown's transform, the part of the initial values, and that of the data.

    `samples` give symbolic orders their ranges, where the graph does not.
    """
    row = sp.zeros(1, len(initial) + 2)
    if isinstance(node, graph.Known):
        row[-1] = of_data(node.expr)
    elif isinstance(node, graph.Unknown):
        order = node.order.expr
        values = initial[node.index][: ceil(order.subs(samples) if samples else node.order)]
        row[node.index] = FREQUENCY**order
        row[-2] = -sp.Add(*(value * FREQUENCY ** (order - 1 - k) for k, value in enumerate(values)))
    elif isinstance(node, graph.Sum):
        row = sum((transformed(part, initial, samples, of_data) for part in node.parts), row)
    elif isinstance(node, graph.Product) and isinstance(node.parts[0], graph.Known):
        if node.parts[0].expr.has(t):
            raise NoClosedForm
        row = node.parts[0].expr * transformed(node.parts[1], initial, samples, of_data)
    elif isinstance(node, graph.Integral):
        row = transform(of_lag(node.kernel)) * transformed(node.inner, initial, samples, of_data)
    else:
        raise NoClosedForm
    return row
