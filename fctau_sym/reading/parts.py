"""Parts of a problem that get a name before the call that solves it: eqn = y'[t] == y[t]; DSolve[eqn, y, t]."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from lark import Tree

from fctau_sym import limits
from fctau_sym.reading.grammar import (
    call_parts,
    entries_of,
    kind_of,
    lone_atom,
    sides_of,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import indexed_name
from fctau_sym.reading.source import SourceText

# Mathematica's ways to make one list of several.
_JOINERS = ("Join", "Flatten")


@dataclass
class Part:
    """What a name is given: `values` has several entries for Maple's a, b and Mathematica's a && b."""

    name: str
    typed: Tree
    values: list[Tree]
    is_used: bool = False

    @property
    def states_something(self) -> bool:
        """Whether it holds equations or conditions, and so is no parameter's value."""
        return any(map(sides_of, listed(self.values[0])))


@dataclass
class Parts:
    """The parts that have been named so far, the last of each name."""

    source: SourceText
    by_name: dict[str, Part] = field(default_factory=dict)

    def statements(self, node: Tree, level: int = 0) -> list[Tree]:
        """What a call's equations consist of, with the parts in place of their names."""
        if level > limits.NESTING:
            raise self.source.error(
                f"The named parts nest deeper than the limit of {limits.NESTING}",
                place_of(tokens_in(node)[0]),
            )
        name, arguments = call_parts(node) or ("", [])
        if part := self.by_name.get(_name(node)):
            inside = [] if part.is_used else part.values
            part.is_used = True
        else:
            inside = arguments if name in _JOINERS else entries_of(node)
            if not inside:
                return [node]
        return [x for entry in inside for x in self.statements(entry, level + 1)]

    def holds_statements(self, node: Tree) -> bool:
        """Whether it is a condition, a name of some, or a list of those."""
        if part := self.by_name.get(_name(node)):
            return part.states_something or any(_name(x) in self.by_name for x in entries_of(part.values[0]))
        entries = entries_of(node)
        return all(map(self.holds_statements, entries)) if entries else bool(sides_of(node))

    def list_named(self, node: Tree) -> Tree:
        """The list that a name stands for, as of unknowns or a range; else the node itself."""
        part = self.by_name.get(_name(node))
        if part is None or not (entries_of(part.values[0])[1:] or _opens_with_brace(part.values[0])):
            return node
        part.is_used = True
        return part.values[0]


def _opens_with_brace(node: Tree) -> bool:
    return bool(entries_of(node)) and tokens_in(node)[0].type != "LP"


def _name(node: Any) -> str:
    """The name that the node consists of, as eq1 or init_cond; else an empty text."""
    atom: Any = lone_atom(node)
    if kind_of(atom) == "NAME":
        return atom.value
    is_indexed = kind_of(atom) == "item" and atom.children[1:] == subtrees(atom, "index")
    return indexed_name(atom) if is_indexed and kind_of(atom.children[0]) == "NAME" else ""


def part_of(tree: Tree) -> Part | None:
    """eq := a = b, eq = a == b, or any name = value. The sign that gives the name is not one of the value's."""
    first, *others = tree.children[1::2] or [None]
    if first not in ("=", ":=") or not (name := _name(tree.children[0])):
        return None
    if any(sign not in ("=", "==") or sign == first for sign in others):
        return None
    return Part(name, tree, [Tree("relation", tree.children[2:])])


def continues(part: Part, tree: Tree, source: SourceText) -> bool:
    """Whether a statement is one more entry of the part before it."""
    gap = source.code[tokens_in(part.values[-1])[-1].end_pos : place_of(tokens_in(tree)[0])].strip()
    return part.states_something and (gap == "&&" or (gap == "," and part.typed.children[1] == ":="))


def listed(tree: Tree) -> list[Tree]:
    """The statements of a list, or the statement itself."""
    entries = [statement for entry in entries_of(tree) for statement in listed(entry)]
    return entries if any(len(entry.children) > 1 or sides_of(entry) for entry in entries) else [tree]
