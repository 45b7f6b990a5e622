"""Values of parameters and formulas of functions, from the text or given beside it."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from lark import Tree

from fctau_sym.errors import InvalidInput
from fctau_sym.letters import refuse_two_shapes, spelled, upright
from fctau_sym.reading.builder import Builder
from fctau_sym.reading.context import Findings
from fctau_sym.reading.grammar import kind_of, lone_atom, lone_name, sides_of, subtrees, tokens_in
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import indexed_name, mentions_in
from fctau_sym.reading.roles import Roles, find_roles, split_product
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.sum_spellings import has_sum
from fctau_sym.reading.values import read_formula
from fctau_sym.symbols import variable_symbol

_HEAD = re.compile(r"\s*\\?(\w+?)(?:_\{?(\w+)\}?)?\s*(?:[(\[]([^()\[\]]*)[)\]])?\s*")
_DIFFERENCE = re.compile(r"(\w+)\s*[-−]\s*\\?(\w+)")


@dataclass(frozen=True)
class Definition:
    """A statement such as a = 1/2 or f(t) = t^2."""

    name: str
    arguments: list[str]
    tree: Tree
    # As K(x - t) = ..., whose `arguments` are x and t.
    is_of_difference: bool = False

    @property
    def mentioned(self) -> set[str]:
        """The spelled names in its formula."""
        formula = sides_of(self.tree)[1]
        items = [item for item in formula.find_data("item") if kind_of(item.children[0]) == "NAME"]
        names = {*map(indexed_name, items), *(x.value for x in tokens_in(formula) if x.type == "NAME")}
        return set(map(spelled, names - set(self.arguments)))


def definition_of(tree: Tree) -> Definition | None:
    sides = sides_of(tree)
    if len(sides) != 2:
        return None
    left: Any = lone_atom(sides[0])
    if kind_of(left) == "NAME":
        return Definition(left.value, [], tree)
    head, *rest = left.children if kind_of(left) == "product" else [left]
    if len(rest) > 1 or kind_of(head) != "item" or kind_of(head.children[0]) != "NAME":
        return None
    group: Any = lone_atom(rest[0]) if rest else Tree("group", [])
    if head.children[1:] != subtrees(head, "index") or kind_of(group) != "group":
        return None
    if any(token.type in ("PLUS", "MINUS", "SLASH", "PRIME", "CARET") for token in tokens_in(head)):
        return None
    if rest and head.children[0] == "diff":
        return None
    arguments = [lone_name(argument) or "" for argument in subtrees(group)]
    inside = tokens_in(group)[1:-1]
    is_of_difference = [token.type for token in inside] == ["NAME", "MINUS", "NAME"]
    if is_of_difference:
        arguments = [inside[0].value, inside[2].value]
    is_formal = all(name and spelled(name) not in ("pi", "Pi", "e", "E", "oo", "infty") for name in arguments)
    return Definition(indexed_name(head), arguments, tree, is_of_difference) if is_formal else None


def given_names(parameters: Mapping[object, object]) -> dict[str, tuple[list[str], object]]:
    """By spelled name, the arguments and the value of each parameter."""
    refuse_two_shapes(" ".join(map(str, parameters)))
    result = {}
    for key, value in parameters.items():
        match = _HEAD.fullmatch(str(key))
        if not match or match.group(1)[0].isdigit():
            raise InvalidInput(f"'{key}' is not a name for a parameter.")
        name, index, arguments = match.groups()
        names = [argument.strip().strip("\\_") for argument in arguments.split(",")] if arguments else []
        result[spelled(f"{name}_{index}" if index else name)] = (names, value)
    return result


def absent_parameters(names: Collection[str], text: str) -> list[str]:
    """A note for each of the spelled names that the text does not have. vartheta has no theta."""
    letters = "".join(map(spelled, re.sub("[{}]", "", upright(text))))
    absent = (name for name in sorted(names) if not re.search(f"(?<!var){re.escape(name)}", letters))
    return [f"The parameter {name} does not occur." for name in absent]


def given_values(
    parameters: Mapping[object, object], roles: Roles, findings: Findings
) -> dict[str, sp.Basic]:
    """Numbers come first, so that formulas can use them."""
    values: dict[str, sp.Basic] = {}
    for name, (arguments, value) in sorted(
        given_names(parameters).items(), key=lambda item: bool(item[1][0])
    ):
        difference = _DIFFERENCE.fullmatch(",".join(arguments))
        arguments = list(difference.groups()) if difference else arguments
        variables = arguments or [roles.variable, *roles.bound]
        formula = read_formula(value, f"The parameter {name}", variables, values, findings)
        if isinstance(value, str):
            _refuse_unknowns(f"The parameter {name}", formula, roles, re.findall(r"[A-Za-z]+", value))
        values[name] = (
            _of_difference(name, arguments, formula) if difference else _function(arguments, formula)
        )
    return values


def define(
    definitions: Sequence[Definition],
    source: SourceText,
    roles: Roles,
    values: dict[str, sp.Basic],
    findings: Findings,
) -> None:
    """Adds the text's definitions to `values`, each after those that it uses. A value given beside the text wins."""
    by_name: dict[str, Definition] = {}
    for definition in definitions:
        place = place_of(tokens_in(definition.tree)[0])
        if by_name.setdefault(spelled(definition.name), definition).tree != definition.tree:
            raise source.error(f"'{definition.name}' is defined twice; keep one definition", place)
        if definition.name in (roles.variable, *roles.bound):
            raise source.error(f"'{definition.name}' is a variable, and cannot be given a value", place)
    needs = {name: definition.mentioned & by_name.keys() for name, definition in by_name.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as cycle:
        circular = by_name[cycle.args[1][0]]
        place = place_of(tokens_in(circular.tree)[0])
        raise source.error(f"'{circular.name}' is defined in terms of itself", place) from None
    for name in order:
        arguments, tree = by_name[name].arguments, by_name[name].tree
        variable, *others = arguments or [roles.variable, *roles.bound]
        inner = Roles(None, variable, [*others, *find_roles(tree, ()).bound])
        formula = Builder(source, inner, values, findings).read(sides_of(tree)[1])
        _refuse_unknowns(f"The definition of {name}", formula, roles, by_name[name].mentioned)
        if not by_name[name].is_of_difference:
            values.setdefault(name, _function(arguments, formula))
            continue
        with Builder(source, inner, values, findings).at(tree):
            values.setdefault(name, _of_difference(name, arguments, formula))


class EarlyValues:
    """The constants of a text and those given beside it, for what must be worked out before any role is known."""

    def __init__(
        self,
        statements: Sequence[Tree],
        source: SourceText,
        parameters: Mapping[object, object],
        findings: Findings,
    ) -> None:
        self._source, self._findings = source, findings
        self._given = {
            name: value for name, (arguments, value) in given_names(parameters).items() if not arguments
        }
        found = list(filter(None, map(definition_of, statements)))
        self._functions = [x for x in found if x.arguments]
        self._defined = {spelled(x.name): x for x in found}
        self.names = {*self._given, *self._defined}

    def read(self, tree: Tree) -> sp.Expr:
        wanted = {spelled(x.name) for x in mentions_in(tree)} & self.names - self._arguments_at(tree)
        while more := {x for name in wanted for x in self._needs(name)} - wanted:
            wanted |= more
        given: dict[object, object] = {name: value for name, value in self._given.items() if name in wanted}
        values = given_values(given, Roles(), self._findings)
        defined = [self._defined[name] for name in sorted(wanted - self._given.keys())]
        if any(has_sum(x.tree) for x in defined):
            message = "A sum's limit cannot rest on a formula with a sum; put its value in"
            raise self._source.error(message, place_of(tokens_in(tree)[0]))
        define(defined, self._source, Roles(), values, self._findings)
        return Builder(self._source, Roles(), values, self._findings).read(tree)

    def _arguments_at(self, tree: Tree) -> set[str]:
        """In the formula of f(n), the name n is the argument, and no constant."""
        place = place_of(tokens_in(tree)[0])
        around = (x for x in self._functions if place in map(place_of, tokens_in(x.tree)))
        return {spelled(name) for x in around for name in x.arguments}

    def _needs(self, name: str) -> set[str]:
        if name in self._given:
            return set(map(spelled, re.findall(r"\w+", str(self._given[name])))) & self._given.keys()
        return self._defined[name].mentioned & self.names


def _refuse_unknowns(what: str, formula: sp.Expr, roles: Roles, typed: Collection[str]) -> None:
    """A formula is read without the unknowns, so one of them would pass for a constant."""
    constants = [x.name for x in formula.free_symbols if x != variable_symbol(x.name)]
    held = {part for name in constants for part in split_product(name, roles)}
    held |= {name for name, constant in (("I", sp.I), ("E", sp.E)) if name in typed and formula.has(constant)}
    for unknown in roles.unknowns:
        if unknown in held:
            raise InvalidInput(
                f"{what} holds the unknown; write {unknown} in the equation, or make it an argument."
            )


def _of_difference(name: str, arguments: Sequence[str], formula: sp.Expr) -> sp.Basic:
    """K(x - t) = f(x, t) defines K(x) = f(x + t, t), if that is free of t."""
    x, t = map(variable_symbol, arguments)
    shifted = formula.subs(x, x + t)
    if t in shifted.free_symbols:
        shifted = sp.powsimp(shifted)
    if t in shifted.free_symbols:
        raise InvalidInput(
            f"The formula of {name} is not written in {x} - {t} alone; define and use it as {name}({x}, {t})"
        )
    return sp.Lambda(x, shifted)


def _function(arguments: Sequence[str], formula: sp.Expr) -> sp.Basic:
    if len(set(arguments)) < len(arguments):
        raise InvalidInput("A function's arguments must have different names.")
    return sp.Lambda(tuple(map(variable_symbol, arguments)), formula) if arguments else formula
