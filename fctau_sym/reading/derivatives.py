"""Derivatives written with an operator or a call: dy/dt, D^{1/2} y, D(y)(t), diff(y, t, 2), CaputoD[...]."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL, riemann_liouville
from fctau_sym.functions.special import caputo
from fctau_sym.reading import arithmetic, scripts
from fctau_sym.reading.context import Context, Queue, next_arguments, next_kind
from fctau_sym.reading.grammar import (
    is_argument_list,
    is_sum,
    kind_of,
    lone_atom,
    lone_name,
    names_in,
    opener,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.terminals import CAPUTO_MARKS, subscripts
from fctau_sym.symbols import variable_symbol

_READ_AS_CAPUTO = (
    "A D with a lower terminal was read as Caputo's derivative. Books mean the Riemann–Liouville derivative by "
    "it, which is the same only where the initial values are 0; write {}^C D or {}^{RL}D to say which."
)


def leibniz(context: Context, item: Any, queue: Queue) -> sp.Expr:
    token = item.children[0]
    context.use(token)
    digits, name = token.value.split()
    variable, order = variable_symbol(name), arithmetic.number(digits)
    if next_kind(queue) == "group" and place_of(tokens_in(queue[0])[0]) == place_of(token):
        # The operand stood above the bar, so scripts apply to the whole fraction.
        body = queue.popleft()
        value = _differentiated(context, context.atom(body.children[0]), variable, order)
        if len(body.children) > 1:
            return scripts.scripted(context, value, body)
    else:
        value = _differentiated(context, operand(context, item, queue), variable, order)
    return at_point(context, value, variable, queue, is_function=False)


def is_operator(context: Context, item: Any, queue: Queue) -> bool:
    """Whether a D is one: it has an order, a variable or a bracket. Otherwise it is a constant, as D_1."""
    if next_kind(queue) is None:
        return False
    marks = {name for index in subtrees(item, "index") for name in names_in(index)}
    if subtrees(item, "power") or marks & {*context.scope, *context.roles.bound}:
        return True
    return not subtrees(item) and bool(next_arguments(queue))


def operator(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """D^(1/2) y(t), Maple's D(y)(t) and Mathematica's D[y[t], t]."""
    if len(next_arguments(queue)) > 1:
        return whole_call(context, item, queue)
    context.use(item.children[0])
    variable, terminal, marks = subscripts(context, item)
    order = scripts.exponent(context, item)
    if order.is_Integer and terminal is not None and not marks:
        raise InvalidInput("This D may be a constant or a derivative; write D_1^2*y or D^2 y")
    if "RL" in marks and not marks.isdisjoint(CAPUTO_MARKS):
        raise InvalidInput("This D is marked both as Caputo's and as Riemann and Liouville's")
    if not order.is_Integer and terminal is not None:
        context.findings.terminals.add(terminal)
        if marks.isdisjoint((*CAPUTO_MARKS, "RL")):
            context.findings.notes.append(_READ_AS_CAPUTO)
    first, is_function = queue[0], _is_bare_function(context, queue[0])
    body = operand(context, item, queue)
    value = _differentiated(context, body, variable, order, riemann_liouville if "RL" in marks else caputo)
    has_chain_rule = isinstance(body, AppliedUndef) and not (body.args[0].is_Symbol or body.is_number)
    if order.is_Integer and (has_chain_rule or not (is_function or body.atoms(AppliedUndef))):
        context.note(item, first, f"the start of {value}")
    return at_point(context, value, variable, queue, is_function)


def open_operator_at_point(queue: Queue) -> None:
    """Takes the first brackets off (D^(1/2) y)(0), with which books write a condition."""
    if (
        next_kind(queue) != "group"
        or queue[0].children[1:]
        or not (len(queue) > 1 and is_argument_list(queue[1]))
    ):
        return
    products = list(queue[0].find_data("product"))
    items: list[Any] = max(products, key=lambda x: len(tokens_in(x))).children if products else []
    is_whole = sum(len(tokens_in(x)) for x in items) == len(tokens_in(queue[0])) - 2
    if not (is_whole and items[1:] and all(kind_of(x) == "item" for x in items)):
        return
    *operators, last = items
    are_operators = all(x.children[0] in ("D", "I", "J") and subtrees(x, "power") for x in operators)
    is_at_number = [kind_of(lone_atom(x)) for x in subtrees(queue[1].children[0])] == ["NUMBER"]
    if are_operators and is_at_number and kind_of(last.children[0]) == "NAME":
        queue.popleft()
        queue.extendleft(reversed(items))


def _is_bare_function(context: Context, item: Any) -> bool:
    """As the (y) of D(y)(t)."""
    names = names_in(item)
    has_variable = any(variable_symbol(name) in context.variables for name in names)
    return opener(item) is not None and not has_variable and any(map(context.is_users_function, names))


def operand(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """The factor after an operator, with the constants before it."""
    is_bracketed = next_kind(queue) == "group"
    value = context.factor(queue)
    while (
        next_kind(queue) not in (None, "DIFFERENTIAL") and not is_bracketed and _is_constant(context, value)
    ):
        value *= context.factor(queue)
    if is_bracketed or next_kind(queue) in (None, "DIFFERENTIAL"):
        return value
    if not value.atoms(AppliedUndef):
        raise context.error(
            "It is not clear how far this operator reaches; put its operand in brackets", item
        )
    context.note(item, item, f"acting on {value} alone")
    return value


def _is_constant(context: Context, value: sp.Expr) -> bool:
    return not value.has(*context.variables) and not value.atoms(AppliedUndef)


def _differentiated(
    context: Context, body: sp.Expr, variable: sp.Symbol, order: sp.Expr, kind: type = caputo
) -> sp.Expr:
    if scripts.is_at_point(body):
        return scripts.operated_at_point(body, order, kind)
    _check_variable(context, body, variable, order)
    if body.atoms(AppliedUndef) and variable not in body.free_symbols:
        raise InvalidInput(
            f"{body} does not depend on {variable}; name the variable that it has, or use a prime"
        )
    return scripts.derivative(body, variable, order, kind)


def _check_variable(context: Context, body: sp.Expr, variable: sp.Expr, order: sp.Expr) -> None:
    if variable not in context.variables and variable not in body.free_symbols:
        raise InvalidInput(f"{body} does not depend on {variable}; the variable is {context.here}")
    # caputo(f, order) does not record its variable, so that must be evident.
    if not order.is_Integer and variable != context.here:
        raise Unsupported(f"A fractional derivative must be in {context.here} here, not in {variable}.")


def at_point(
    context: Context, value: sp.Expr, variable: sp.Symbol, queue: Queue, is_function: bool
) -> sp.Expr:
    """A bracket after a derivative is its argument, unless it is a sum that may be a factor."""
    arguments = next_arguments(queue)
    if len(arguments) != 1:
        return value
    if not is_function and is_sum(arguments[0]):
        context.note(queue[0], queue[0], "a factor, not an argument")
        return value
    call = queue.popleft()
    point = context.expression(arguments[0])
    if not (is_function or point.is_Symbol or point.is_number):
        context.note(call, call, "an argument, not a factor")
    if (
        isinstance(value, sp.Derivative)
        and isinstance(value.expr, AppliedUndef)
        and value.expr.args == (variable,)
    ):
        value = scripts.derivative_at(value.expr.func, sp.S(value.derivative_count), [point])
    elif point.is_number and value.has(*FRACTIONAL) and value.atoms(AppliedUndef):
        x = variable_symbol("xi")
        value = sp.Subs(value.xreplace({variable: x}), x, point)
    else:
        value = arithmetic.substituted(value, {variable: point})
    return scripts.scripted(context, value, call)


def _call_parts(context: Context, name: str, call: Any) -> tuple[sp.Expr, list[sp.Expr]]:
    """The function, and the variables and orders after it as one flat list."""
    entries = subtrees(call.children[0])
    if not entries:
        raise InvalidInput(f"'{name}' needs a function and an order or a variable")
    rest: list[sp.Expr] = []
    for entry in entries[1:]:
        if [kind_of(sign) for sign in entry.children[1::2]] == ["REPEAT"] and lone_name(entry.children[0]):
            context.use(entry.children[1])
            rest += map(context.expression, subtrees(entry))
        else:
            part = context.argument(entry)
            rest += part if isinstance(part, sp.Tuple) else [part]
    return context.expression(entries[0]), rest


def _steps(context: Context, rest: Sequence[sp.Expr]) -> list[tuple[sp.Expr, sp.Expr]]:
    """(variable, order) pairs from t, t or t, 2 or a lone order."""
    remaining = list(rest)
    if not remaining or not remaining[0].is_Symbol:
        remaining.insert(0, context.here)
    steps = []
    while remaining:
        variable = remaining.pop(0)
        has_order = remaining and remaining[0] not in context.variables and remaining[0] != variable
        steps.append((variable, remaining.pop(0) if has_order else sp.S.One))
    return steps


def whole_call(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """diff(f, t, 2), Derivative(f, (t, 2)), diff(f, t$2), D[f, {t, 2}]."""
    context.use(item.children[0])
    call = queue.popleft()
    value, rest = _call_parts(context, item.children[0].value, call)
    if value.atoms(AppliedUndef) and not value.has(*context.variables):
        raise InvalidInput(
            f"The derivative of the constant {value} says nothing; write one at a point as y'(0)"
        )
    for variable, order in _steps(context, rest):
        _check_variable(context, value, variable, order)
        value = scripts.derivative(value, variable, order)
    return _after_call(context, value, call, queue)


def caputo_call(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """caputo(f, 1/2), caputo(f, t, 1/2), and CaputoD[f, {t, 1/2}], whose lower terminal is 0.

    riemann_liouville and FractionalD take the same arguments.
    """
    name, call = item.children[0].value, queue.popleft()
    context.use(item.children[0])
    body, rest = _call_parts(context, name, call)
    variables = [entry for entry in rest if entry in context.variables]
    orders = [entry for entry in rest if entry not in variables]
    if len(orders) != 1 or len(variables) > 1:
        raise InvalidInput(f"'{name}' needs a function and one order, as in caputo(y(t), 1/2)")
    if name in ("CaputoD", "FractionalD") and not orders[0].is_Integer:
        context.findings.terminals.add(sp.S.Zero)
    kind = caputo if name.lower().startswith("caputo") else riemann_liouville
    value = _differentiated(context, body, variables[0] if variables else context.here, orders[0], kind)
    return _after_call(context, value, call, queue)


def _after_call(context: Context, value: sp.Expr, call: Any, queue: Queue) -> sp.Expr:
    if len(call.children) > 1:
        return scripts.scripted(context, value, call)
    return at_point(context, value, context.here, queue, is_function=False)
