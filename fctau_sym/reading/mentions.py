"""Where a statement mentions a name, and how: bare, applied or differentiated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from lark import Tree

from fctau_sym.reading.grammar import (
    is_argument_list,
    is_order_script,
    kind_of,
    lone_atom,
    lone_name,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.vocabulary import CAPUTO, DERIVATIVES, INTEGRALS, function_key


@dataclass(frozen=True)
class Mention:
    """`arguments` are those of the bracket after the name, and None without one."""

    name: str
    arguments: list[Tree] | None = None
    is_differentiated: bool = False


def indexed_name(item: Any) -> str:
    """y_1 and a_{n} are names of their own."""
    indices = (
        "".join(token.value for token in tokens_in(index) if token.type in ("NAME", "NUMBER"))
        for index in subtrees(item, "index")
    )
    return "_".join([item.children[0].value, *indices])


def mentions_in(node: Any) -> Iterator[Mention]:
    """In the order of the text. What stands in a subscript is part of a name."""
    if kind_of(node) == "NAME":
        yield Mention(node.value)
    elif kind_of(node) == "product":
        yield from _in_product(node.children)
    elif isinstance(node, Tree) and node.data != "index":
        for child in node.children:
            yield from mentions_in(child)


def _in_product(items: list[Any], is_operand: bool = False) -> Iterator[Mention]:
    for k, item in enumerate(items):
        if kind_of(item) != "item":
            continue
        atom, *scripts = item.children
        rest = items[k + 1 :]
        is_operand = is_operand if k == 0 else _is_derivative(items[k - 1], item)
        if kind_of(atom) == "NAME":
            is_primed = any(kind_of(x) == "PRIME" or is_order_script(x) for x in scripts)
            is_operator = atom.value in ("D", "I", "J") and bool(rest and subtrees(item, "power"))
            yield Mention(indexed_name(item), _arguments(rest), is_primed or (is_operand and not is_operator))
        elif kind_of(atom) == "group" and is_operand and (inside := _lone_function(atom)):
            # In D(y)(0) and dy/dt(0), the point stands after the bracket.
            yield from _in_product(inside, True) if inside[1:] else _in_product([*inside, *rest[:1]], True)
            for entry in subtrees(atom)[1:]:
                yield from mentions_in(entry)
        else:
            yield from mentions_in(atom)
        for script in scripts:
            yield from mentions_in(script)


def _arguments(rest: list[Any]) -> list[Tree] | None:
    return subtrees(rest[0].children[0]) if rest and is_argument_list(rest[0]) else None


def _is_derivative(before: Any, operand: Any) -> bool:
    """Whether the item before is d/dt, D^a, or the name of a call such as diff."""
    if kind_of(before) != "item" or kind_of(head := before.children[0]) not in ("NAME", "LEIBNIZ"):
        return False
    if head.type == "LEIBNIZ" or (head.value == "D" and subtrees(before, "power")):
        return True
    is_call = function_key(head.value) in (*DERIVATIVES, *CAPUTO) or lone_name(before) == "D"
    return is_call and is_argument_list(operand)


def _lone_function(group: Any) -> list[Any]:
    """The items of a bracket's first entry, if that is just y or y(t)."""
    entries = subtrees(group)
    if not entries or len(entries[0].children) > 1 or len(entries[0].children[0].children) > 1:
        return []
    items: list[Any] = entries[0].children[0].children[0].children
    is_name = kind_of(items[0].children[0]) == "NAME" and not subtrees(items[0], "power")
    return items if is_name and (len(items) == 1 or (len(items) == 2 and is_argument_list(items[1]))) else []


def is_at_number(mention: Mention) -> bool:
    return len(mention.arguments or ()) == 1 and kind_of(lone_atom((mention.arguments or [])[0])) == "NUMBER"


def has_calculus(tree: Tree) -> bool:
    """Whether there is an integral, or a derivative that is not spelled y^(n)."""
    kinds = {kind_of(token) for token in tokens_in(tree)}
    mentions = list(mentions_in(tree))
    is_call = any(function_key(x.name) in (*INTEGRALS, *DERIVATIVES, *CAPUTO) for x in mentions)
    return bool(kinds & {"PRIME", "LEIBNIZ", "INT"}) or is_call or any(x.is_differentiated for x in mentions)
