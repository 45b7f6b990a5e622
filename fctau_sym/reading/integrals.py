"""Integrals: the sign ∫, calls such as Integrate[...], and the Riemann-Liouville integral I^a."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.errors import InvalidInput
from fctau_sym.functions.fractional import riemann_liouville
from fctau_sym.reading import arithmetic, derivatives, scripts, terminals
from fctau_sym.reading.context import Context, Queue, next_arguments, next_kind
from fctau_sym.reading.grammar import kind_of, lone_name, names_in, subtrees, tokens_in
from fctau_sym.reading.pasting import has_flattened_limits
from fctau_sym.reading.roles import integration_ranges
from fctau_sym.reading.spellings import CLOSERS
from fctau_sym.reading.vocabulary import is_function
from fctau_sym.symbols import variable_symbol

LEFT_END = sp.Dummy("left", real=True)
"""Stands for the interval's left end, until that is known."""


class OpenDifferential(sp.Symbol):
    """ds, while its integral is being read."""


def integral_call(context: Context, item: Any, queue: Queue) -> sp.Expr:
    name, arguments = item.children[0].value, next_arguments(queue)
    call, ranges = queue.popleft(), integration_ranges(arguments)
    if not ranges:
        raise InvalidInput(f"'{name}' needs a variable and two limits, as in {name}(f, (s, 0, t))")
    context.use(item.children[0], *(variable for variable, _, _ in ranges))
    context.scope += [str(lone_name(variable)) for variable, _, _ in reversed(ranges)]
    value = context.expression(arguments[0])
    for _, low, high in ranges:
        inner = variable_symbol(context.scope.pop())
        value = sp.Integral(value, (inner, context.expression(low), context.expression(high)))
    return scripts.scripted(context, value, call)


def integral_sign(context: Context, item: Any, queue: Queue) -> sp.Expr:
    context.use(item.children[0])
    lows, highs = subtrees(item, "index"), subtrees(item, "power")
    low = scripts.script_value(context, lows[0]) if lows else sp.S.Zero
    high = scripts.script_value(context, highs[0]) if highs else context.here
    if not (lows or highs) and has_flattened_limits(
        context.source, item.children[0].end_pos, context.scope[-1]
    ):
        raise InvalidInput(f"The limits seem to have lost their places; write them as ∫_0^{context.here}")
    if not (lows and highs):
        context.findings.notes.append(f"An integral without limits was taken from {low} to {high}.")
    if not queue:
        raise InvalidInput("The integral has no integrand")
    if kind_of(queue[0]) == "SLASH":
        raise context.error("A limit that is a fraction needs brackets, as in ∫_0^(t/2)", queue[0])
    differential = _differential_ahead(queue)
    if differential is None:
        name = next((name for name in context.roles.bound if name not in context.scope), "r")
    else:
        name = differential.value
    context.scope.append(name)
    body = (
        _short_integrand(context, queue) if differential is None else _integrand(context, queue, differential)
    )
    context.scope.pop()
    return sp.Integral(body, (variable_symbol(name), low, high))


def _differential_ahead(queue: Queue) -> Any:
    """The differential that closes an integral opened here, if there is one."""
    depth = 0
    for token in (token for item in queue for token in tokens_in(item)):
        if token.type == "DIFFERENTIAL" and depth == 0:
            return token
        depth += (token.type == "INT") - (token.type == "DIFFERENTIAL")
    return None


def _taken_tokens(before: Sequence[Any], queue: Queue) -> list[Any]:
    return [token for item in before[: len(before) - len(queue)] for token in tokens_in(item)]


def _short_integrand(context: Context, queue: Queue) -> sp.Expr:
    """Without a differential, the integrand ends with its product."""
    before = list(queue)
    body = context.summand(queue)
    for token, following in pairwise(_taken_tokens(before, queue)):
        is_differential = token.value == "d" and (
            following.type in ("LP", "LB") or is_function(following.value)
        )
        if is_differential and context.value_of("d") is None:
            raise context.error(
                "The differential of a formula must be written out, as 2s ds for d(s^2)", token
            )
    return body


def _integrand(context: Context, queue: Queue, differential: Any) -> sp.Expr:
    """The summands up to the one that holds the differential, which must be a factor of it."""
    before, summands = list(queue), []
    while queue and not context.is_used(differential):
        summands.append(context.summand(queue, differential))
    symbol = OpenDifferential(differential.value)
    is_last = [token for token in _taken_tokens(before, queue) if token.type not in CLOSERS][
        -1
    ] is differential
    parts = sp.Add.make_args(summands[-1])
    if is_last or summands[-1] == 0:
        parts = [part for part in parts if part.has(symbol)]
    if any(part.as_independent(symbol, as_Add=False)[1] != symbol for part in parts):
        raise context.error(f"d{differential.value} must be a factor of the whole integrand", differential)
    return sp.Add(*summands).xreplace({symbol: sp.S.One})


def is_fractional_integral(context: Context, item: Any, queue: Queue) -> bool:
    """I or J with an order, directly before an operand. I^2 t and J^2 y stay powers of constants."""
    powers = subtrees(item, "power")
    if not powers or next_kind(queue) in (None, "DIFFERENTIAL"):
        return False
    order = [token.value for token in tokens_in(powers[0])[1:] if token.type not in ("LC", "RC", "LP", "RP")]
    if order[:1] == ["-"]:
        return False
    is_whole = len(order) == 1 and order[0].isdigit()
    acts_on_function = any(map(context.is_users_function, names_in(queue[0])))
    if is_whole:
        return item.children[0].value == "I" and not subtrees(item, "index") and acts_on_function
    is_function_call = subtrees(item, "index") and next_arguments(queue)
    return acts_on_function or not is_function_call or terminals.has_operator_scripts(context, item)


def fractional_integral(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """I^a f(t) is the integral of (t - s)^(a - 1) f(s) / Gamma(a) from the lower terminal to t."""
    context.use(item.children[0])
    variable, terminal, _ = terminals.subscripts(context, item)
    order = scripts.exponent(context, item)
    if order.is_positive is False or order.has(*context.variables):
        raise InvalidInput("The order of a fractional integral must be a positive constant")
    if terminal is not None:
        context.findings.terminals.add(terminal)
    context.note(item, item, f"the Riemann-Liouville integral of order {order}")
    body = derivatives.operand(context, item, queue)
    if scripts.is_at_point(body):
        return scripts.operated_at_point(body, -order, riemann_liouville)
    if len(point := next_arguments(queue)) == 1 and not names_in(point[0]) and body.atoms(AppliedUndef):
        return derivatives.at_point(
            context, riemann_liouville(body, -order), variable, queue, is_function=False
        )
    inner = arithmetic.fresh_variable(body + variable)
    kernel = arithmetic.power(variable - inner, order - 1) / arithmetic.call(sp.gamma, [order])
    integrand = kernel * arithmetic.substituted(body, {variable: inner})
    value = sp.Integral(integrand, (inner, LEFT_END if terminal is None else terminal, variable))
    return derivatives.at_point(context, value, variable, queue, is_function=False)
