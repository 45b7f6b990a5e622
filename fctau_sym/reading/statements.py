"""Reads a whole problem: the equation, and the conditions, definitions and interval written beside it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from lark import Tree
from sympy.core.function import AppliedUndef

from fctau_sym.equations.linear import build_equation
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import exact, real_number
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.reading.builder import Builder, variable_symbol
from fctau_sym.reading.grammar import (
    kind_of,
    lone_atom,
    lone_name,
    names_in,
    statements_of,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import Source, place_of
from fctau_sym.reading.roles import Roles, find_roles, indexed_name
from fctau_sym.reading.values import read_formula, read_number
from fctau_sym.reading.vocabulary import spelled

_HEAD = re.compile(r"\s*\\?(\w+?)(?:_\{?(\w+)\}?)?\s*(?:[(\[]([^()\[\]]*)[)\]])?\s*")


@dataclass
class Setting:
    """What goes with an equation. `points` widen its default interval."""

    conditions: list[object] = field(default_factory=list)
    interval: Sequence[object] | None = None
    parameters: dict[object, object] = field(default_factory=dict)
    points: Sequence[object] = ()


def read_equation(source: object, setting: Setting) -> Equation:
    values, notes = dict[str, sp.Basic](), list[str]()
    if isinstance(source, str):
        relation, roles, conditions, interval = _from_text(Source(source), setting, values, notes)
        variable, answer_variable = variable_symbol(roles.variable), sp.Symbol(roles.variable, positive=True)
    else:
        relation, answer_variable = _from_sympy(source, setting, values)
        variable, conditions, interval = variable_symbol(answer_variable.name), [], None
        roles = Roles(
            min((str(call.func) for call in relation.atoms(AppliedUndef)), default=None), variable.name
        )
    for condition in setting.conditions:
        conditions += _conditions(condition, roles, values)
    if setting.interval is not None:
        if (
            isinstance(setting.interval, str)
            or not isinstance(setting.interval, Sequence)
            or len(setting.interval) != 2
        ):
            raise InvalidInput("The interval must be a pair of numbers, as (0, 1).")
        interval = [read_formula(end, "An end of the interval", (), values) for end in setting.interval]
    points = [real_number(read_number(point, "A point"), "A point") for point in setting.points]
    _refuse_loose_variables(relation, variable)
    texts = " ".join(map(str, (source, *setting.conditions, *setting.parameters.values(), setting.interval)))
    spelled_texts = "".join(map(spelled, re.sub("[{}]", "", texts)))
    notes += [f"The parameter {name} does not occur." for name in values if name not in spelled_texts]
    return build_equation(
        relation, variable, conditions, interval, points, list(dict.fromkeys(notes)), answer_variable
    )


def _refuse_loose_variables(relation: sp.Eq, variable: sp.Symbol) -> None:
    bound = {x for integral in relation.atoms(sp.Integral) for x in integral.variables} - {variable}
    if loose := sorted(map(str, bound & relation.free_symbols)):
        raise InvalidInput(
            f"{loose[0]} is a variable of integration, but it also stands outside its integral."
        )


def _equality(left: sp.Expr, right: sp.Expr) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


def _sides(tree: Any) -> list[Tree]:
    """The sides of a = b, or of sympy's Eq(a, b); none if the statement is no equality."""
    if len(tree.children) > 1:
        return subtrees(tree) if all(kind_of(sign) == "EQUALS" for sign in tree.children[1::2]) else []
    product: Any = lone_atom(tree)
    if (
        kind_of(product) == "product"
        and len(product.children) == 2
        and lone_name(product.children[0]) == "Eq"
    ):
        group = lone_atom(product.children[1])
        return subtrees(group) if isinstance(group, Tree) and len(subtrees(group)) == 2 else []
    return []


def _definition(tree: Tree) -> tuple[str, list[str]] | None:
    """The name and the arguments that a statement such as a = 1/2 or f(t) = t^2 defines."""
    sides = _sides(tree)
    left: Any = lone_atom(sides[0]) if len(sides) == 2 else None
    if left is None:
        return None
    items = (
        left.children
        if kind_of(left) == "product"
        else [left if kind_of(left) == "item" else Tree("item", [left])]
    )
    if (
        len(items) > 2
        or kind_of(items[0].children[0]) != "NAME"
        or items[0].children[1:] != subtrees(items[0], "index")
    ):
        return None
    group: Any = lone_atom(items[-1]) if items[1:] else Tree("group", [])
    if kind_of(group) != "group":
        return None
    arguments = [lone_name(argument) or "" for argument in subtrees(group)]
    is_formal = all(name and spelled(name) not in ("pi", "Pi", "e", "E") for name in arguments)
    return (indexed_name(items[0]), arguments) if is_formal else None


def _defined_names(setting: Setting) -> dict[str, tuple[list[str], object]]:
    """By spelled name, the arguments and the value of each parameter."""
    result = {}
    for key, value in setting.parameters.items():
        match = _HEAD.fullmatch(str(key))
        if not match or match.group(1)[0].isdigit():
            raise InvalidInput(f"'{key}' is not a name for a parameter.")
        name, index, arguments = match.groups()
        names = [argument.strip().lstrip("\\") for argument in arguments.split(",")] if arguments else []
        result[spelled(f"{name}_{index}" if index else name)] = (names, value)
    return result


def _define(setting: Setting, roles: Roles, values: dict[str, sp.Basic]) -> None:
    """Numbers come first, so that formulas can use them."""
    given = _defined_names(setting)
    for name, (arguments, value) in sorted(given.items(), key=lambda item: bool(item[1][0])):
        formula = read_formula(
            value, f"The parameter {name}", arguments or [roles.variable, *roles.bound], values
        )
        values[name] = _function(arguments, formula)


def _function(arguments: Sequence[str], formula: sp.Expr) -> sp.Basic:
    if len(set(arguments)) < len(arguments):
        raise InvalidInput("A function's arguments must have different names.")
    return sp.Lambda(tuple(map(variable_symbol, arguments)), formula) if arguments else formula


def _from_text(
    source: Source, setting: Setting, values: dict[str, sp.Basic], notes: list[str]
) -> tuple[sp.Eq, Roles, list[sp.Eq], list[sp.Expr] | None]:
    statements = statements_of(source)
    equalities = [tree for tree in statements if _sides(tree)]
    if not equalities:
        raise source.error("The equation has no equals sign", len(source.text.rstrip()))
    main = next((tree for tree in equalities if _is_equation(tree)), equalities[0])
    if len(_sides(main)) > 2:
        raise source.error("The equation has a second equals sign", place_of(main.children[3]))  # type: ignore[arg-type]
    others = [tree for tree in statements if tree is not main]
    given = set(_defined_names(setting))
    given |= {name for name in names_in(main) if spelled(name) in given}
    definitions = [(tree, head) for tree in others if (head := _definition(tree))]
    if any(_is_equation(tree) and find_roles(tree, given).unknown for tree, _ in definitions):
        raise _system()
    roles = find_roles(main, given | {name for _, (name, _) in definitions})
    if roles.unknown is None:
        raise InvalidInput("The equation has no unknown function; write one as y(t).")
    _define(setting, roles, values)
    for tree, (name, arguments) in sorted(definitions, key=lambda item: bool(item[1][1])):
        inner = Roles(None, (arguments or [roles.variable])[0], [*arguments[1:], *find_roles(tree, ()).bound])
        if roles.unknown in names_in(tree):
            raise _system()
        builder = Builder(source, inner, values)
        values.setdefault(spelled(name), _function(arguments, builder.expression(_sides(tree)[1])))
    builder = Builder(source, roles, values)
    relation = _equality(*map(builder.expression, _sides(main)))
    conditions, interval = [], None
    for tree in others:
        if not _sides(tree):
            interval = _interval(tree, builder, source) or interval
        elif not _definition(tree):
            conditions += _chain(tree, builder)
            if variable_symbol(roles.variable) in conditions[-1].free_symbols:
                raise _system()
    if roles.functions:
        name = min(roles.functions)
        first = next(
            token for token in tokens_in(main) if name.startswith(token.value) or token.value.endswith(name)
        )
        if name in tuple("uvwxyz"):
            raise _system()
        raise source.error(
            f"The function name '{name}' is not known; give its formula as a parameter", place_of(first)
        )
    notes += builder.notes
    return relation, roles, conditions, interval


def _system() -> Unsupported:
    return Unsupported(
        "This is a system, with several equations or unknowns; only one equation for one unknown is solved."
    )


def _is_equation(tree: Tree) -> bool:
    """Whether a statement has an integral or a derivative at a variable, as no condition or definition does."""
    roles = find_roles(tree, ())
    has_calculus = bool(roles.bound) or any(token.type in ("PRIME", "LEIBNIZ") for token in tokens_in(tree))
    has_calculus |= bool({"Derivative", "diff", "caputo", "D"} & set(names_in(tree)))
    return (
        has_calculus
        and roles.unknown is not None
        and (roles.variable in names_in(tree) or not any(token.type == "LP" for token in tokens_in(tree)))
    )


def _interval(tree: Any, builder: Builder, source: Source) -> list[sp.Expr] | None:
    """From t ∈ [a, b] or a ≤ t ≤ b. A range that is only named, or is unbounded, gives none."""
    kinds = [kind_of(sign) for sign in tree.children[1::2]]
    group: Any = lone_atom(tree.children[-1])
    if kinds[:1] == ["IN"]:
        ends = subtrees(group) if kind_of(group) == "group" else []
    elif kinds and set(kinds) == {"COMPARE"}:
        ends = subtrees(tree)[::2] if len(kinds) == 2 else []
    else:
        raise source.error(
            "This is neither an equation, a condition nor an interval", place_of(tokens_in(tree)[0])
        )
    values = [builder.expression(end) for end in ends]
    is_range = len(values) == 2 and all(value.is_number and value.is_finite for value in values)
    return (
        values
        if is_range and (kinds[0] == "IN" or lone_name(subtrees(tree)[1]) == builder.variable)
        else None
    )


def _chain(tree: Tree, builder: Builder) -> list[sp.Eq]:
    *sides, last = map(builder.expression, _sides(tree))
    return [_equality(side, last) for side in sides]


def _conditions(condition: object, roles: Roles, values: Mapping[str, sp.Basic]) -> list[sp.Eq]:
    if isinstance(condition, sp.Eq):
        return [_equality(*(_with_values(exact(side, "A condition"), values) for side in condition.args))]
    if not isinstance(condition, str):
        raise InvalidInput(f"A condition must be text or a sympy Eq, as 'y(0) = 1', not {condition!r}.")
    source = Source(condition)
    trees = statements_of(source)
    if not all(map(_sides, trees)):
        raise source.error("The condition has no equals sign", len(condition.rstrip()))
    return [relation for tree in trees for relation in _chain(tree, Builder(source, roles, values))]


def _with_values(expression: sp.Expr, values: Mapping[str, sp.Basic]) -> sp.Expr:
    for call in expression.atoms(AppliedUndef):
        if (value := values.get(spelled(str(call.func)))) is not None:
            expression = expression.subs(call, value(*call.args) if isinstance(value, sp.Lambda) else value)
    return expression.subs(
        {x: values[spelled(x.name)] for x in expression.free_symbols if spelled(x.name) in values}
    )


def _from_sympy(source: object, setting: Setting, values: dict[str, sp.Basic]) -> tuple[sp.Eq, sp.Symbol]:
    """The relation in the reader's symbols, and the user's own symbol for the variable."""
    if isinstance(source, Iterable) and not isinstance(source, (bytes, sp.Basic)):
        raise _system()
    if not isinstance(source, (sp.Eq, sp.Expr)):
        hint = (
            " Sympy has evaluated this Eq; make it with evaluate=False."
            if source in (sp.true, sp.false)
            else ""
        )
        raise InvalidInput(f"An equation must be text or a sympy Eq, not {type(source).__name__}.{hint}")
    sides = [
        exact(side, "The equation")
        for side in (source.args if isinstance(source, sp.Eq) else (source, sp.S.Zero))
    ]
    whole = sp.Tuple(*sides)
    calls = sorted(whole.atoms(AppliedUndef), key=sp.default_sort_key)
    ends = [limit for integral in whole.atoms(sp.Integral) for limit in integral.limits]
    candidates = [
        x
        for part in (*(c.args[0] for c in calls if c.args[0].is_Symbol), *calls, *ends)
        for x in sorted(part.free_symbols, key=str)
    ]
    variable = next((x for x in candidates if x in whole.free_symbols), sp.Symbol("t", positive=True))
    names = {variable.name, *(str(limit[0]) for limit in ends)}
    _define(setting, Roles(None, variable.name, sorted(names - {variable.name})), values)
    renamed = {
        x: variable_symbol(x.name) for x in whole.atoms(sp.Symbol) if x.name in names and not x.is_Dummy
    }
    renamed |= {
        x: sp.Symbol(x.name) for x in whole.free_symbols if x.name in ("t", "s") and x.name not in names
    }
    return _equality(*(_with_values(side.xreplace(renamed), values) for side in sides)), variable
