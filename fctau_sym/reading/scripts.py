"""Powers, primes and factorials: what the scripts of an item do to its value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.equations.numbers import require_real_order
from fctau_sym.errors import InvalidInput
from fctau_sym.functions.fractional import riemann_liouville
from fctau_sym.functions.special import caputo
from fctau_sym.reading import arithmetic
from fctau_sym.reading.context import Context
from fctau_sym.reading.grammar import is_glued, is_order_script, kind_of, subtrees
from fctau_sym.reading.origins import Origin


def script_value(context: Context, script: Any) -> sp.Expr:
    context.use(script.children[0])
    value = context.atom(script_atom(script))
    return -value if kind_of(script.children[1]) == "MINUS" else value


def script_atom(script: Any) -> Any:
    return next(child for child in reversed(script.children) if kind_of(child) != "ONESIDED")


def exponent(context: Context, item: Any) -> sp.Expr:
    """The item's powers that no rule has read yet; a^b^c is a^(b^c)."""
    result, powers = sp.S.One, unread_powers(context, item)
    if powers[1:] and powers[1].children[0] != "**" and _may_be_matlab(context):
        raise context.error(
            "MATLAB reads a tower of powers from the left, and others from the right; add brackets", powers[1]
        )
    for script in reversed(powers):
        context.use(script.children[0])
        _check_signed_power(context, item, script)
        result = arithmetic.power(context.atom(script.children[-1]), result)
        if kind_of(script.children[1]) == "MINUS":
            result = -result
    return result


def _may_be_matlab(context: Context) -> bool:
    source = context.source
    return source.origin is not Origin.MATHEMATICA and (source.may_be_matlab or "==" in source.code)


def _check_signed_power(context: Context, item: Any, script: Any) -> None:
    """(t - 1)^+ y is hardly the power (t - 1)^y."""
    sign, atom = script.children[1], script.children[-1]
    is_apart = kind_of(sign) == "MINUS" and kind_of(item.children[0]) == "group" and not is_glued(sign, atom)
    if (kind_of(sign) == "PLUS" or is_apart) and kind_of(atom) != "NUMBER":
        raise context.error(
            "This sign may mark a positive or negative part; write Max(x, 0), or put the exponent in brackets",
            sign,
        )


def unread_powers(context: Context, item: Any) -> list[Any]:
    return [script for script in subtrees(item, "power") if not context.is_used(script.children[0])]


def _marks(context: Context, item: Any, kind: str) -> list[Any]:
    """The unread primes or factorial signs before any power. After one they are ambiguous, and stay unread."""
    marks = []
    for script in item.children[1:]:
        if kind_of(script) == kind and not context.is_used(script):
            marks.append(script)
        elif kind_of(script) != "index" and not is_order_script(script):
            break
    return marks


def derivative_order(context: Context, item: Any) -> sp.Expr:
    """The order that a function's primes and its ^{(n)} give."""
    primes = _marks(context, item, "PRIME")
    context.use(*primes)
    orders = [
        script_value(context, script) for script in subtrees(item, "power")[:1] if is_order_script(script)
    ]
    return sp.Add(len(primes), *orders)


def scripted(context: Context, value: sp.Expr, item: Any) -> sp.Expr:
    """The value with the primes, factorial signs and powers of `item` applied."""
    if primes := _marks(context, item, "PRIME"):
        variables = value.free_symbols & context.variables
        if len(variables) != 1 or kind_of(item.children[0]) == "NAME":
            raise context.error(
                "This prime is on no function of one variable; write a derivative as y'(0) or diff(f, t)",
                primes[0],
            )
        context.use(*primes)
        value = derivative(value, variables.pop(), sp.Integer(len(primes)))
    if bangs := _marks(context, item, "BANG")[:2]:
        context.use(*bangs)
        value = _factorial(value, bangs)
    if unread_powers(context, item):
        value = arithmetic.power(value, exponent(context, item))
    return value


def _factorial(value: sp.Expr, bangs: Sequence[Any]) -> sp.Expr:
    if len(bangs) == 1:
        return arithmetic.call(sp.factorial, [value])
    if not value.is_Integer:
        raise InvalidInput("A double factorial needs a whole number; write (x!)! for a repeated one")
    return arithmetic.call(sp.factorial2, [value])


def derivative(value: sp.Expr, variable: sp.Expr, order: sp.Expr, kind: type = caputo) -> sp.Expr:
    """Of this kind, where the order is not whole. Only Riemann and Liouville's may have a negative order."""
    if order.free_symbols and variable.is_Symbol and not order.has(variable):
        return kind(value, order)
    require_real_order(order, -limits.DERIVATIVE_ORDER if kind is riemann_liouville else 0)
    if order.is_negative:
        return kind(value, order)
    if not variable.is_Symbol:
        raise InvalidInput(
            f"A derivative needs a variable, and an order between 0 and {limits.DERIVATIVE_ORDER}"
        )
    return sp.Derivative(value, (variable, order)) if order.is_Integer else kind(value, order)


def derivative_at(function: sp.FunctionClass, order: sp.Expr, arguments: Sequence[sp.Expr]) -> sp.Expr:
    """The derivative of an undefined function, taken at its first argument."""
    point, *others = arguments
    if order == 0:
        return function(*arguments)
    if point.is_Symbol:
        return derivative(function(*arguments), point, order)
    x = sp.Symbol("xi", real=True)
    return sp.Subs(derivative(function(x, *others), x, order), x, point)


def is_at_point(value: sp.Expr) -> bool:
    """As y(0) and y'(0) are."""
    return isinstance(value, (AppliedUndef, sp.Subs)) and not value.free_symbols & _arguments(value)


def _arguments(value: sp.Expr) -> set[sp.Symbol]:
    return sp.Tuple(*(value.point if isinstance(value, sp.Subs) else value.args)).free_symbols


def operated_at_point(value: sp.Expr, order: sp.Expr, kind: type) -> sp.Expr:
    """In D^(1/2) y(0), the point belongs to the derivative."""
    x = sp.Symbol("xi", real=True)
    if isinstance(value, sp.Subs):
        function, point = value.expr.xreplace({value.variables[0]: x}), value.point[0]
    else:
        function, point = value.func(x, *value.args[1:]), value.args[0]
    return value if order == 0 else sp.Subs(derivative(function, x, order, kind), x, point)
