"""Finds the histories among a text's statements: y(t) = sin(t) for t <= 0, and y[t /; t <= 0] == sin(t)."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from lark import Tree

from fctau_sym.equations.history import Until, before
from fctau_sym.letters import spelled
from fctau_sym.reading.builder import Builder
from fctau_sym.reading.context import Findings
from fctau_sym.reading.definitions import definition_of
from fctau_sym.reading.grammar import kind_of, lone_atom, lone_name, sides_of, tokens_in
from fctau_sym.reading.intervals import ends_of
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import has_calculus, mentions_in
from fctau_sym.reading.roles import Roles, find_roles
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.vocabulary import is_function
from fctau_sym.symbols import variable_symbol


@dataclass(frozen=True)
class History:
    """The `names` have the `formula` where `variable` is in the `range`. `trees` are the statements that say so."""

    names: list[str]
    variable: str
    formula: Tree
    range: Tree
    trees: tuple[Tree, ...]

    @property
    def has_start(self) -> bool:
        return len(self.range.children) > 3 or kind_of(self.range.children[1]) == "IN"

    @property
    def is_open(self) -> bool:
        """Whether the range leaves out its end."""
        signs: list[Any] = self.range.children[1::2]
        if kind_of(signs[0]) == "IN":
            return bool(tokens_in(self.range)[-1].type != "RB")
        return "=" not in signs[0 if signs[0].value[0] == ">" else -1].value


def _bounded_name(tree: Any) -> str | None:
    """The t of t <= 0, of a <= t <= 0 and of t in [a, 0]."""
    if tree.data != "relation" or not (signs := tree.children[1::2]):
        return None
    if [kind_of(sign) for sign in signs] == ["IN"]:
        return lone_name(tree.children[0])
    if {kind_of(sign) for sign in signs} != {"COMPARE"} or len(signs) > 2:
        return None
    return lone_name(tree.children[2 if signs[1:] or signs[0].value[0] == ">" else 0])


def _head(side: Tree) -> tuple[str, list[Tree]] | None:
    """The name and the arguments of y, y(t) or y_1(t)."""
    mentions = list(mentions_in(side))
    product: Any = lone_atom(side)
    items = product.children if kind_of(product) == "product" else [product]
    is_marked = any(token.type in ("PRIME", "CARET", "LEIBNIZ") for token in tokens_in(items[0]))
    if not mentions or is_marked or kind_of(product) not in ("product", "item", "NAME"):
        return None
    is_call = len(items) == 2 and mentions[0].arguments is not None and len(items[1].children) == 1
    is_name = tokens_in(side)[0].type == "NAME" and (len(items) == 1 or is_call)
    return (mentions[0].name, mentions[0].arguments or []) if is_name else None


def _history(tree: Tree, following: Tree | None) -> History | None:
    sides = sides_of(tree)
    heads = [head for side in sides[:-1] if (head := _head(side))]
    if not heads or len(heads) < len(sides) - 1 or has_calculus(sides[-1]):
        return None
    names, arguments = [name for name, _ in heads], heads[0][1]
    if len(heads) == 1 and arguments and (variable := _bounded_name(arguments[-1])):
        is_plain = [lone_name(x) for x in arguments[:-1]] in ([], [variable])
        return History(names, variable, sides[-1], arguments[-1], (tree,)) if is_plain else None
    if following is None or not (variable := _bounded_name(following)):
        return None
    is_plain = all([lone_name(x) for x in arguments] in ([], [variable]) for _, arguments in heads)
    return History(names, variable, sides[-1], following, (tree, following)) if is_plain else None


def histories_of(statements: Sequence[Tree], unknowns: Collection[str]) -> list[History]:
    """A range serves all the histories that stand just before it."""
    found: list[History] = []
    following = None
    for tree in reversed(statements):
        history = _history(tree, following)
        mentioned = {x.name for x in mentions_in(history.formula)} if history else set()
        if history and set(history.names) <= set(unknowns) and mentioned.isdisjoint(unknowns):
            found.insert(0, history)
        else:
            following = tree
    return found


def seems_delayed(statements: Sequence[Tree]) -> bool:
    equations = [tree for tree in statements if sides_of(tree) and _is_equation(tree)]
    brackets = [group for tree in equations for group in tree.find_data("group")]
    return any(token.type in ("PLUS", "MINUS", "SLASH") for x in brackets for token in tokens_in(x))


def likely_unknowns(statements: Sequence[Tree]) -> set[str]:
    """The names that seem to be solved for, before the roles are known."""
    equations = [tree for tree in statements if sides_of(tree) and _is_equation(tree)]
    names = {x.name for tree in equations for x in mentions_in(tree) if x.is_differentiated}
    heads = [definition.name for tree in statements if (definition := definition_of(tree))]
    names |= {name for name in heads if heads.count(name) > 1}
    return names | {name for tree in equations if (name := find_roles(tree, ()).unknown)}


def _is_equation(tree: Tree) -> bool:
    """Whether it has calculus, or has its unknown twice, as y = 1 + y(t - 1) does."""
    called = [x.name for x in mentions_in(tree) if x.arguments is not None and not is_function(x.name)]
    if has_calculus(tree) or any(called.count(name) > 1 for name in called):
        return True
    bare = {x.name for x in mentions_in(tree) if x.arguments is None}.intersection(called)
    return bool(bare) and find_roles(tree, ()).unknown in bare


def history_relations(
    history: History, source: SourceText, variable: str, values: Mapping[str, sp.Basic], findings: Findings
) -> list[sp.Eq]:
    if spelled(history.variable) in values:
        raise Builder(source, Roles(), values, findings).error(
            "A history needs a variable here", history.range
        )
    builder = Builder(source, Roles(None, history.variable), values, findings)
    ends, x = ends_of(history.range, builder), variable_symbol(variable)
    if ends is None or not ends[1].is_finite or not ends[1].is_number:
        raise builder.error(f"A history needs a number for its end, as in {variable} <= 0", history.range)
    gap = source.code[tokens_in(history.formula)[-1].end_pos : place_of(tokens_in(history.range)[0])]
    if ends[0].is_nonnegative and history.trees[1:] and "for" not in gap:
        raise builder.error(
            "This may be the history's range or the interval; write 'for' before a history's range",
            history.range,
        )
    for mention in mentions_in(history.formula):
        is_applied = [lone_name(entry) for entry in mention.arguments or ()] == [history.variable]
        if is_applied and not is_function(mention.name) and spelled(mention.name) not in values:
            raise builder.error(
                f"The function name '{mention.name}' is not known; give its formula as a parameter",
                history.formula,
            )
    formula = builder.read(history.formula).xreplace({builder.here: x})
    formula = before(formula, x, ends[1]) if history.is_open else formula
    until = Until(formula, x, ends[1], *ends[:1] * (ends[0] != -sp.oo))
    return [sp.Eq(sp.Function(name)(x), until, evaluate=False) for name in history.names]


def without(statements: Sequence[Tree], histories: Sequence[History]) -> list[Tree]:
    return [x for x in statements if not any(x is tree for history in histories for tree in history.trees)]
