"""What a name stands for: an undefined function, a variable, a given value, a built-in, or a parameter."""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any

import sympy as sp

from fctau_sym.equations.numbers import differentiated
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.letters import spelled
from fctau_sym.reading import (
    arithmetic,
    conventions,
    derivatives,
    functions,
    integrals,
    piecewise,
    scripts,
    words,
)
from fctau_sym.reading.context import Context, Queue, next_arguments, next_kind
from fctau_sym.reading.grammar import (
    is_argument_list,
    is_glued,
    is_sum,
    kind_of,
    lone_atom,
    lone_name,
    names_in,
    sides_of,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import has_calculus, indexed_name, mentions_in
from fctau_sym.reading.origins import Origin
from fctau_sym.reading.roles import split_product
from fctau_sym.reading.vocabulary import (
    CAPUTO,
    DERIVATIVES,
    FUNCTIONS,
    INTEGRALS,
    LETTER_FUNCTIONS,
    PIECEWISE,
    function_key,
    is_function,
    is_word,
)
from fctau_sym.symbols import variable_symbol

_CALCULUS = {
    **dict.fromkeys(INTEGRALS, integrals.integral_call),
    **dict.fromkeys(DERIVATIVES, derivatives.whole_call),
    **dict.fromkeys(CAPUTO, derivatives.caputo_call),
    PIECEWISE: piecewise.piecewise_call,
}
# With a subscript and an argument, these letters usually name functions that are not supported.
_SPECIAL_LETTERS = {"K": "a Bessel function", "Y": "a Bessel function", "H": "a Hermite or Hankel function"}
# With a subscript, a superscript and an argument, these are Legendre's, Laguerre's, Gegenbauer's and others.
_TWICE_INDEXED = ("C", "H", "L", "P", "Q", "Y")
_THETAS = ("theta", "Theta")
_STEP_LETTERS = ("H", "u", *_THETAS)
_IN_A_SUBSCRIPT = ("SUB", "NAME", "NUMBER", "COMMA", "LC", "RC", "LP", "RP")


def named(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """The user's own meanings of a name come before the built-in ones."""
    name = indexed_name(item)
    if _is_impulse(context, name, queue):
        context.note(item, queue[0], "Dirac's impulse")
        return functions.function(context, "diracdelta", item, queue)
    if context.roles.is_undefined_function(name):
        return _undefined(context, name, item, queue)
    if name in (*context.scope, *context.roles.bound):
        _use_name(context, item)
        return scripts.scripted(context, variable_symbol(name), item)
    value = context.value_of(name)
    if value is not None and _is_formula(context, value, item, queue):
        return _defined(context, name, value, item, queue)
    is_builtin_call = (
        is_function(name) and function_key(name) not in LETTER_FUNCTIONS and next_arguments(queue)
    )
    if value is None or is_builtin_call:
        builtin = _builtin(context, item, queue)
        if builtin is not None:
            return builtin
    return _parameter(context, name, value, item, queue)


def _use_name(context: Context, item: Any) -> None:
    """Enters a name with its subscripts, which may hold only what the name keeps."""
    for index in subtrees(item, "index"):
        for token in tokens_in(index):
            if token.type not in _IN_A_SUBSCRIPT:
                raise context.error("A name's subscript can have only letters and digits, as in a_1", token)
    context.use(item.children[0], *subtrees(item, "index"))


def _function_order(context: Context, item: Any, queue: Queue) -> sp.Expr:
    """The order of y'', y^{(2)}, and of y^(2), which may also be meant as a power."""
    order = scripts.derivative_order(context, item)
    for script in scripts.unread_powers(context, item)[:1]:
        if tokens_in(script)[1].type == "LP" and not _is_bracketed_power(context, item, script, queue):
            order += scripts.script_value(context, script)
            if not next_arguments(queue) or not order.is_Integer:
                context.note(item, item, f"a derivative of order {order}")
    return order


def _is_bracketed_power(context: Context, item: Any, script: Any, queue: Queue) -> bool:
    """y^(3/2) is a power on the right of an equation that has its calculus elsewhere, as y' = y^(3/2)."""
    value = context.atom(script.children[-1])
    if value.is_negative:
        return True
    if context.relation is None or not has_calculus(context.relation):
        return False
    is_code = context.source.origin is Origin.MATLAB or script.children[0] == "**"
    if is_code and not next_arguments(queue):
        context.note(item, item, "a power")
        return True
    if value.is_Integer:
        return False
    is_right = place_of(item.children[0]) >= place_of(tokens_in(sides_of(context.relation)[1])[0])
    is_called = bool(next_arguments(queue)) and not _is_factor(context, item, queue)
    if is_right == is_called:
        name = indexed_name(item)
        raise InvalidInput(
            f"This may be a power or a derivative; write {name}({context.here})^({value}) or D^({value}) {name}"
        )
    if is_right:
        context.note(item, item, "a power")
    return is_right


def _is_factor(context: Context, item: Any, queue: Queue) -> bool:
    """Whether the bracket after an unknown holds a bare unknown, as in y(1 - y), and so is no argument."""
    arguments, unknowns = next_arguments(queue), set(context.roles.unknowns)
    if len(arguments) != 1 or indexed_name(item) not in unknowns:
        return False
    inside = [
        x
        for x in mentions_in(arguments[0])
        if unknowns
        & {x.name, *(split_product(x.name, context.roles) if context.value_of(x.name) is None else ())}
    ]
    if inside and (lone_name(arguments[0]) or all(_is_plain_call(context, x.arguments) for x in inside)):
        name = indexed_name(item)
        raise InvalidInput(
            f"This bracket may be a factor, or an argument that depends on the solution, which is not solved; "
            f"write a product as {name}({context.here})*(...)"
        )
    return bool(inside)


def _is_plain_call(context: Context, arguments: list[Any] | None) -> bool:
    """As y(t) or y(t/2), unlike y and the y(1 - y) of a product."""
    names = {name for argument in arguments or () for name in names_in(argument)}
    return arguments is not None and not names & set(context.roles.unknowns)


def _check_scripts_of_unknown(context: Context, name: str, item: Any, queue: Queue, call: Any) -> None:
    for script in scripts.unread_powers(context, item)[:1]:
        power = "".join(x.value for x in tokens_in(script)[1:] if x.type not in ("LC", "RC", "LP", "RP"))
        if call and power in ("-1", "−1"):
            raise InvalidInput(
                f"This may be the inverse of {name} or its reciprocal; write 1/{name}(t) for the latter"
            )
        is_operator = name == "D" or (name in ("I", "J") and not power.isdigit())
        if is_operator and not call and next_kind(queue) == "NAME":
            raise InvalidInput(
                f"This {name} may be the unknown or an operator; put * after a power, or rename the unknown"
            )


def _call_arguments(context: Context, name: str, call: Any) -> list[sp.Expr]:
    arguments = context.arguments(call.children[0]) if call else [context.here]
    lists = [argument for argument in arguments if isinstance(argument, sp.Tuple)]
    if len(arguments) > 1 and lists and not any(entries.free_symbols for entries in lists):
        raise Unsupported(f"'{name}' is given a table. Tabulated data is not supported; fit a formula to it")
    if not arguments or lists:
        raise InvalidInput(f"'{name}' needs a point or a variable as its argument")
    return arguments


def _undefined(context: Context, name: str, item: Any, queue: Queue) -> sp.Expr:
    _use_name(context, item)
    if name not in context.roles.unknowns:
        _check_upper_index(context, name, item, queue)
    order = _function_order(context, item, queue)
    is_factor = _is_factor(context, item, queue)
    if is_factor:
        context.note(item, queue[0], "a product")
    call = queue.popleft() if queue and is_argument_list(queue[0]) and not is_factor else None
    _check_scripts_of_unknown(context, name, item, queue, call)
    arguments = _call_arguments(context, name, call)
    if len(arguments) > 1 and all(argument.is_number for argument in arguments):
        raise InvalidInput(f"'{name}' takes one point; a decimal point is written as '.'")
    is_apart = call and scripts.unread_powers(context, item) and not is_glued(item, call)
    value = scripts.derivative_at(sp.Function(name), order, arguments)
    if is_apart and not all(argument.is_Atom for argument in arguments):
        context.note(item, call, f"a power of {value}; write * for a product")
    value = scripts.scripted(context, value, item)
    return scripts.scripted(context, value, call) if call else value


def _is_formula(context: Context, value: sp.Basic, item: Any, queue: Queue) -> bool:
    """Whether a given value is used as a function. A constant is one in f(t) and K(t, s), but not in k(t - s)."""
    arguments = next_arguments(queue)
    if isinstance(value, sp.Lambda) or len(arguments) > 1:
        return True
    if value.has(*context.variables):
        return bool(arguments) or any(kind_of(script) == "PRIME" for script in item.children[1:])
    if not arguments or conventions.is_product(context, queue):
        return False
    if variable_symbol(lone_name(arguments[0]) or "") not in context.variables:
        return False
    context.note(item, queue[0], f"the constant function {value}")
    return True


def _as_lambda(context: Context, name: str, value: sp.Basic, count: int) -> sp.Lambda:
    """A formula given without arguments takes the equation's variables, in their order."""
    if isinstance(value, sp.Lambda):
        return value
    variables = list(map(variable_symbol, dict.fromkeys([context.roles.variable, *context.roles.bound])))
    present = [x for x in variables if x in value.free_symbols]
    if count == len(present):
        return sp.Lambda(tuple(present), value)
    if not set(present) <= set(variables[:count]):
        raise InvalidInput(f"'{name}' was given without its arguments; define it as {name}(x) = ...")
    return sp.Lambda(tuple(variables[:count]), value)


def _defined(context: Context, name: str, value: sp.Basic, item: Any, queue: Queue) -> sp.Expr:
    _use_name(context, item)
    order = scripts.derivative_order(context, item)
    call = queue.popleft() if queue and is_argument_list(queue[0]) else None
    arguments = _call_arguments(context, name, call)
    formula = _as_lambda(context, name, value, len(arguments))
    if len(formula.variables) != len(arguments):
        raise InvalidInput(f"'{name}' was defined with {len(formula.variables)} arguments")
    if not order.is_Integer or order < 0 or (order > 0 and len(arguments) > 1):
        raise InvalidInput(f"Write this derivative of {name} with diff(f, t) or caputo(f, order)")
    body = differentiated(formula.expr, formula.variables[0], int(order))
    exponent = scripts.exponent(context, item)
    if exponent == -1 and call:
        raise InvalidInput(
            f"This may be the inverse of {name} or its reciprocal; write 1/{name}(t) for the latter"
        )
    result = arithmetic.power(arithmetic.substituted(body, dict(zip(formula.variables, arguments))), exponent)
    return scripts.scripted(context, result, call) if call else result


def _builtin(context: Context, item: Any, queue: Queue) -> sp.Expr | None:
    letters, arguments = item.children[0].value, next_arguments(queue)
    key = function_key(letters)
    if letters == "D" and derivatives.is_operator(context, item, queue):
        return derivatives.operator(context, item, queue)
    if letters in ("I", "J") and integrals.is_fractional_integral(context, item, queue):
        conventions.check_operator(context, item)
        return integrals.fractional_integral(context, item, queue)
    if functions.is_indexed_function(item, queue):
        return functions.indexed_function(context, item, queue)
    if key in _CALCULUS and arguments:
        return _CALCULUS[key](context, item, queue)
    if key in FUNCTIONS and key not in LETTER_FUNCTIONS:
        return functions.function(context, key, item, queue)
    if subtrees(item, "index"):
        return None
    if letters[0].islower() and conventions.is_product(context, queue):
        arguments = []
    if _is_step(context, letters, arguments):
        context.note(item, queue[0], "a step function")
        return functions.function(context, "heaviside", item, queue)
    if letter_key := _letter_function(context, letters, len(arguments)):
        return functions.function(context, letter_key, item, queue)
    if letters == "S" and len(arguments) == 1 and kind_of(lone_atom(arguments[0])) == "NUMBER":
        context.use(item.children[0])
        return context.factor(queue)
    if (constant := conventions.constant(context, item)) is not None:
        context.use(item.children[0])
        return scripts.scripted(context, constant, item)
    return None


def _is_shift(context: Context, arguments: list[Any]) -> bool:
    """As (t - 1) and (t - 1/2)."""
    tokens = tokens_in(arguments[0]) if arguments else []
    is_difference = [token.type for token in tokens[:2]] == ["NAME", "MINUS"] and tokens[2:]
    is_number = not any(x.type in ("NAME", "SYMBOL", "PLUS", "MINUS") for x in tokens[2:])
    return bool(is_difference) and is_number and variable_symbol(tokens[0].value) in context.variables


def _is_step(context: Context, letters: str, arguments: list[Any]) -> bool:
    """θ(t - 1), where θ has no other use. With any other bracket, θ is a constant."""
    if (spelled(letters) not in _THETAS and letters != "ϑ") or len(arguments) != 1:
        return False
    others = [x for x in mentions_in(context.relation) if x.name == letters] if context.relation else []
    return _is_shift(context, arguments) and all(_is_shift(context, x.arguments or []) for x in others)


def _is_impulse(context: Context, name: str, queue: Queue) -> bool:
    """δ(t) and δ(2t - 1), where δ has no other use."""
    if spelled(name) != "delta" or name in context.roles.unknowns or context.value_of(name) is not None:
        return False

    def is_place(arguments: list[Any] | None) -> bool:
        tokens = tokens_in(arguments[0]) if arguments and len(arguments) == 1 else []
        first = takewhile(lambda x: x.type != "MINUS", tokens)
        is_plain = not any(x.type in ("PLUS", "CARET") or x.value in context.roles.unknowns for x in tokens)
        return is_plain and any(variable_symbol(x.value) in context.variables for x in first)

    others = [x for x in mentions_in(context.relation) if x.name == name] if context.relation else []
    return is_place(next_arguments(queue)) and all(is_place(x.arguments) for x in others)


def _letter_function(context: Context, letters: str, count: int) -> str | None:
    """gamma(1/3) is the function, but a Greek γ(t - s) is a coefficient times a bracket."""
    key = "beta" if letters == "B" else function_key(letters)
    if letters == "γ" or (letters == "gamma" and context.source.is_latex):
        return "lowergamma" if count == 2 else None
    if letters in ("Gamma", "Beta") and count > 1:
        return key
    return key if key in LETTER_FUNCTIONS and count in FUNCTIONS[key][1] else None


def _parameter(context: Context, name: str, value: sp.Basic | None, item: Any, queue: Queue) -> sp.Expr:
    _use_name(context, item)
    arguments = next_arguments(queue)
    if value is None:
        _check_parameter(context, name, arguments)
        words.check_stray_word(name, item, queue)
        words.check_word_operator(context, name, item, queue)
        _check_upper_index(context, name, item, queue)
        _check_special_letter(context, name, arguments)
        _check_function_of_unknown(context, name, arguments)
    conventions.check_parameter(context, name, item, queue)
    if arguments and not subtrees(item, "power") and (value is None or is_glued(item, queue[0])):
        context.findings.notes.append(f"'{name}(...)' was read as a product with the constant {name}.")
    if name == "D" and next_kind(queue) == "NAME" and context.is_users_function(names_in(queue[0])[0]):
        context.note(item, queue[0], "a product with the constant D")
    return scripts.scripted(context, sp.Symbol(name) if value is None else value, item)


def _check_special_letter(context: Context, name: str, arguments: list[Any]) -> None:
    """K_0(1 + t), δ(t - 1) and H(t - 1) are hardly products."""
    tokens = tokens_in(arguments[0]) if arguments else []
    if not any(variable_symbol(token.value) in context.variables for token in tokens):
        return
    letter, _, index = spelled(name).partition("_")
    is_shift = [token.type for token in tokens] == ["NAME", "MINUS", "NUMBER"]
    if index and letter in _SPECIAL_LETTERS:
        meaning = _SPECIAL_LETTERS[letter]
    elif not index and letter == "delta":
        raise InvalidInput(f"'{name}' may be Dirac's delta; write DiracDelta, or put * after a constant")
    elif not index and letter in _STEP_LETTERS and is_shift:
        raise InvalidInput(f"'{name}' may be a step function; write Heaviside, or put * after a constant")
    else:
        return
    raise InvalidInput(f"'{name}' may be {meaning}, which is not supported; put * after a constant")


def _check_upper_index(context: Context, name: str, item: Any, queue: Queue) -> None:
    """P_2^1(t) and W_{a,b}^c(t) are hardly powers."""
    indices = [token for index in subtrees(item, "index") for token in tokens_in(index)]
    if not (indices and subtrees(item, "power") and next_arguments(queue) and is_glued(item, queue[0])):
        return
    is_special = item.children[0].value in _TWICE_INDEXED or any(x.type == "COMMA" for x in indices)
    if is_special and any(variable_symbol(x) in context.variables for x in names_in(queue[0])):
        raise InvalidInput(
            f"This may be a special function with an upper index, which is not supported; write a power as "
            f"{name}(t)^2 and a derivative as diff({name}(t), t), or put * after a constant"
        )


def _check_function_of_unknown(context: Context, name: str, arguments: list[Any]) -> None:
    """f(y) and G(y(s)) are hardly products."""
    if name.lower() not in ("f", "g") or not arguments or is_sum(arguments[0]):
        return
    if any(x.name in context.roles.unknowns for x in mentions_in(arguments[0])):
        raise InvalidInput(
            f"The function name '{name}' is not known; give its formula, as {name}(x) = x^2, or put * after a constant"
        )


def _check_parameter(context: Context, name: str, arguments: list[Any]) -> None:
    """Refuses a name that is hardly meant as a constant."""
    letters, _, index = name.partition("_")
    unknown, variable = (
        "|".join(map(re.escape, context.roles.unknowns or "y")),
        re.escape(context.roles.variable),
    )
    if re.fullmatch(rf"d(?:{unknown})d{variable}|d[tx][2-9]", name):
        raise InvalidInput(f"'{name}' seems to belong to a derivative; write dy/dt or d^2y/dt^2")
    if len(arguments) > 1 or (arguments and len(name) > 1 and name.isalpha() and not is_word(name)):
        raise InvalidInput(f"The function name '{name}' is not known")
    if is_function(letters) and function_key(letters) not in LETTER_FUNCTIONS:
        raise InvalidInput(f"'{letters}' needs its arguments in brackets")
    is_by_variable = index and all(variable_symbol(letter) in context.variables for letter in index)
    if letters in context.roles.unknowns and is_by_variable:
        raise InvalidInput(
            f"{name} may be a value or a derivative; write {letters}({index[0]}) or {letters}'"
        )
