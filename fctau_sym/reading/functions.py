"""Calls of the built-in functions: sin t, log_2(t), J_0'(t), E_{a,b}(z), and roots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.numbers import differentiated
from fctau_sym.errors import InvalidInput
from fctau_sym.reading import arithmetic, conventions, scripts, signs
from fctau_sym.reading.context import Context, Queue, next_arguments, next_kind
from fctau_sym.reading.grammar import (
    IndexValue,
    is_argument_list,
    is_glued,
    kind_of,
    opener,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import indexed_name
from fctau_sym.reading.vocabulary import AIRY, FUNCTIONS, LETTER_FUNCTIONS, function_key, is_function

_INDEXED = {"E": "mittagleffler", "J": "besselj", "I": "besseli"}
_WITH_UPPER_INDEX = {
    "J": "the Bessel–Wright function, which is not supported, or a fractional integral, as in J_{0+}^{1/2}",
    "I": "a fractional integral, as in I_{0+}^{1/2}",
}
_ROOT_SIGNS = {"∛": 3, "∜": 4}
_LOGARITHMS = ("log", "ln", "log2", "log10")
_CONVENTIONS = {
    "sinc": "sinc(x) was read as sin(x)/x.",
    "normalizedsinc": "sinc(x) was read as sin(pi x)/(pi x).",
    "cbrt": "cbrt(x) was read as the principal root x^(1/3).",
    **{name: f"{name}(x) was read as Airy's function." for name in AIRY},
}


def function(context: Context, key: str, item: Any, queue: Queue) -> sp.Expr:
    """A function by its name, with or without brackets."""
    name = item.children[0].value
    if name == "si":
        raise InvalidInput("In handbooks si is Si - pi/2, and in programs Si; write Si(t) or (Si(t) - pi/2)")
    conventions.check_function(context, name, item, queue)
    context.use(item.children[0])
    order = scripts.derivative_order(context, item)
    key, exponent = _inverted(context, key, item)
    base = _logarithm_base(context, item, queue) if key == "log" else []
    call = queue.popleft() if next_kind(queue) == "group" else None
    arguments = context.arguments(call.children[0]) if call else [_bare_argument(context, key, item, queue)]
    if name == "Log":
        arguments.reverse()
    if order != 0 and len(arguments) != 1:
        raise InvalidInput(f"'{name}' has several arguments; write its derivative as diff(f, t)")
    if name in _CONVENTIONS and not (name == "cbrt" and arguments and sp.S(arguments[0]).is_nonnegative):
        context.findings.notes.append(_CONVENTIONS[name])
    value = _applied(lambda x: _called(context, name, key, [x, *arguments[1:], *base]), arguments, order)
    value = arithmetic.power(value, exponent)
    if call is None:
        return value
    if opener(call) == "LC" and not value.has(*context.variables):
        _check_braced_constant(context, key, item, call, queue)
    if opener(call) == "LC" and subtrees(call, "power"):
        context.note(item, call, f"a power of {value}")
    return scripts.scripted(context, value, call)


def _check_braced_constant(context: Context, key: str, item: Any, call: Any, queue: Queue) -> None:
    """TeX prints no braces, so \\sin{\\pi}t looks like sin πt."""
    following = queue[0].children[0].value if next_kind(queue) == "NAME" else ""
    if key == "sqrt" or following not in (*context.scope, *context.roles.bound, "pi"):
        return
    if key not in _LOGARITHMS:
        raise context.error("It is not clear where this argument ends; put it in round brackets", call)
    context.note(item, call, "a whole call, without what follows")


def _applied(formula: Callable[[sp.Expr], sp.Expr], arguments: Sequence[sp.Basic], order: sp.Expr) -> sp.Expr:
    """The formula's derivative of that order, at the first argument."""
    if not arguments:
        raise InvalidInput("An argument is missing")
    if order == 0:
        return formula(arguments[0])
    if not order.is_Integer or order < 0 or isinstance(arguments[0], sp.Tuple):
        raise InvalidInput("A function's derivative needs a whole order and one argument, as in sin''(t)")
    x = sp.Dummy(real=True)
    return arithmetic.checked(differentiated(formula(x), x, int(order)).subs(x, arguments[0]))


def _called(context: Context, name: str, key: str, arguments: list[sp.Basic]) -> sp.Expr:
    build, counts = FUNCTIONS[key]
    lists = 2 if build is sp.hyper else 0
    if len(arguments) not in counts or any(isinstance(x, sp.Tuple) for x in arguments[lists:]):
        raise InvalidInput(f"'{name}' takes {' or '.join(map(str, counts))} argument(s)")
    arguments[:lists] = (x if isinstance(x, sp.Tuple) else sp.Tuple(x) for x in arguments[:lists])
    if build is sp.real_root:
        return signs.root(context, arguments[0], arguments[1] if arguments[1:] else sp.Integer(3))
    if build is sp.acot:
        return signs.inverse_cotangent(context, arguments[0])
    return arithmetic.call(build, arguments)


def _inverted(context: Context, key: str, item: Any) -> tuple[str, sp.Expr]:
    """(function, power), where sin^{-1} is the inverse function."""
    exponent = scripts.exponent(context, item)
    # The index of a sum is always a power.
    if exponent != -1 or any(isinstance(token, IndexValue) for token in tokens_in(item)):
        return key, exponent
    if "a" + key in FUNCTIONS:
        return "a" + key, sp.S.One
    if key not in LETTER_FUNCTIONS or key in AIRY:
        raise InvalidInput(
            f"This may be the inverse of {key} or its reciprocal; write 1/{key}(x) for the latter"
        )
    context.note(item, item, "a reciprocal")
    return key, exponent


def _logarithm_base(context: Context, item: Any, queue: Queue) -> list[sp.Expr]:
    """From log_b(x), or Maple's log[b](x)."""
    if indices := subtrees(item, "index"):
        return [scripts.script_value(context, indices[0])]
    is_maple = item.children[0].value == "log" and not context.source.is_latex and len(queue) > 1
    if is_maple and (opener(queue[0]), opener(queue[1])) == ("LB", "LP"):
        return [context.atom(queue.popleft().children[0])]
    return []


def _bare_argument(context: Context, key: str, item: Any, queue: Queue) -> sp.Expr:
    """sin 2πt takes the run of numbers and letters that follows, up to the next function."""
    last = queue[0] if queue else item
    factors = [context.factor(queue)]
    while _takes_unknown(context, last, sp.Mul(*factors), queue) or _continues_argument(
        context, key, sp.Mul(*factors), queue
    ):
        last = queue[0]
        factors.append(context.factor(queue))
    is_cut = next_kind(queue) in ("group", "fraction", "ROOT") or (queue and kind_of(queue[0]) == "SLASH")
    if len(factors) > 1 or is_cut or _may_take_unknown(context, sp.Mul(*factors), queue):
        context.note(item, last, f"{item.children[0].value}({sp.Mul(*factors)})")
    return sp.Mul(*factors)


def _may_take_unknown(context: Context, argument: sp.Expr, queue: Queue) -> bool:
    """Whether an unknown follows a constant or another unknown. After sin t, it is a factor."""
    if next_kind(queue) != "NAME" or indexed_name(queue[0]) not in context.roles.unknowns:
        return False
    return argument.has(AppliedUndef) or not argument.has(*context.variables)


def _takes_unknown(context: Context, last: Any, argument: sp.Expr, queue: Queue) -> bool:
    """As sin 2y, sin xy and sin π y do."""
    if not _may_take_unknown(context, argument, queue) or "PRIME" in map(kind_of, queue[0].children):
        return False
    is_joined = place_of(tokens_in(queue[0])[0]) <= (tokens_in(last)[-1].end_pos or 0)
    return is_joined or (argument / sp.pi).is_Integer


def _continues_argument(context: Context, key: str, argument: sp.Expr, queue: Queue) -> bool:
    kind = next_kind(queue)
    has_variable = argument.has(*context.variables)
    # cos 2(t - s) is one call, but ln 2 (1 + t) is a product.
    takes_bracket = not has_variable and key not in _LOGARITHMS
    if kind in ("group", "fraction", "ROOT"):
        return takes_bracket
    if kind != "NAME":
        return kind == "NUMBER"
    name = queue[0].children[0].value
    if context.is_users_function(name) or name == "D" or (has_variable and name in ("e", "E")):
        return False
    if is_function(name) and function_key(name) not in LETTER_FUNCTIONS:
        return False
    is_called = len(queue) > 1 and is_argument_list(queue[1]) and name not in context.scope
    return not is_called or (takes_bracket and name.islower())


def is_indexed_function(item: Any, queue: Queue) -> bool:
    """E_{a,b}(z), J_n(z) or I_n(z). I_0(1 - t) is more likely a constant times a bracket."""
    name, arguments = item.children[0].value, next_arguments(queue)
    if name not in _INDEXED or not subtrees(item, "index") or not arguments:
        return False
    power = "".join(x.value for script in subtrees(item, "power") for x in tokens_in(script))
    has_order = bool(power.strip("^*{}()-0123456789"))
    return name != "I" or has_order or len(subtrees(arguments[0].children[0])) == 1


def indexed_function(context: Context, item: Any, queue: Queue) -> sp.Expr:
    name, index, call = item.children[0].value, subtrees(item, "index")[0], queue.popleft()
    context.use(item.children[0], index.children[0])
    is_list = kind_of(index.children[1]) == "group"
    parameters = context.arguments(index.children[1]) if is_list else [scripts.script_value(context, index)]
    arguments = context.arguments(call.children[0])
    if len(arguments) != 1:
        raise InvalidInput(f"'{name}' takes one argument after its subscript")
    order = scripts.derivative_order(context, item)
    if name == "E" and (upper := scripts.exponent(context, item)) != 1:
        key, exponent, parameters = "prabhakar", sp.S.One, _of_prabhakar(parameters, upper)
        context.note(item, item, "Prabhakar's function; a power stands after the argument")
    elif name == "E":
        key, exponent = _INDEXED[name], sp.S.One
    else:
        key, exponent = _inverted(context, _INDEXED[name], item)
        _check_upper_index(name, exponent)
    if key == "mittagleffler" and len(parameters) == 3:
        key = "kilbassaigo"
        context.note(item, item, "Kilbas and Saigo's function")
    with_parameters = partial(_called, context, name, key)
    value = _applied(lambda x: with_parameters([*parameters, x]), arguments, order)
    if name == "I" or (name == "E" and len(parameters) == 1 and parameters[0].is_Integer):
        context.note(item, item, "a Bessel function" if name == "I" else "a Mittag-Leffler function")
    return scripts.scripted(context, arithmetic.power(value, exponent), call)


def _of_prabhakar(lower: list[sp.Expr], upper: sp.Expr) -> list[sp.Expr]:
    """Books write Prabhakar's function with both lower indices, so E_a^2(z) may well be a square."""
    if len(lower) != 2:
        raise InvalidInput(
            "This upper index may be a power, or make Prabhakar's function; put a power after the argument, "
            "or give two lower indices, as in E_{a,b}^{c}(z)"
        )
    if upper == -1:
        raise InvalidInput(
            "This may be an inverse, a reciprocal or Prabhakar's function; write 1/E_{a,b}(z) or Prabhakar(a, b, -1, z)"
        )
    return [*lower, upper]


def _check_upper_index(name: str, exponent: sp.Expr) -> None:
    """Only a whole number on a Bessel function, as in J_0^2(t), is surely a power."""
    if exponent.is_Integer:
        return
    raise InvalidInput(
        f"This upper index may be a power, or make {_WITH_UPPER_INDEX[name]}; put a power after the argument"
    )


def root(context: Context, item: Any, queue: Queue) -> sp.Expr:
    sign = item.children[0]
    context.use(sign)
    index = sp.Integer(_ROOT_SIGNS.get(sign.value, 2))
    if sign.value == "sqrt" and len(queue) > 1 and opener(queue[0]) == "LB":
        index = context.atom(queue.popleft().children[0])
    if next_kind(queue) == "group":
        radicand = queue.popleft()
        return scripts.scripted(
            context, signs.root(context, context.atom(radicand.children[0]), index), radicand
        )
    first = queue[0] if queue else item
    value = signs.root(context, context.factor(queue), index)
    if next_kind(queue) in ("NAME", "NUMBER") and is_glued(first, queue[0]):
        context.note(item, first, f"{value}, without what follows")
    return value
