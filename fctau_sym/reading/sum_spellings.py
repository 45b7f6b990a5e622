"""Finds a finite sum, with its ranges and its term, in the spellings of LaTeX and of each system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from lark import Token, Tree

from fctau_sym.errors import InvalidInput
from fctau_sym.reading.grammar import (
    entries_of,
    is_argument_list,
    kind_of,
    lone_name,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.source import SourceText

_CALLS = ("sum", "Sum", "NSum", "add", "symsum", "summation")


@dataclass(frozen=True)
class Range:
    """The index, and the trees of its first value, its last value and any step."""

    index: Token
    bounds: list[Any]


@dataclass(frozen=True)
class SpelledSum:
    """`sign` is the item of the sign or the call's name. The outermost range comes first."""

    sign: Any
    ranges: list[Range]
    term: Tree
    scripts: list[Any]


def has_sum(tree: Tree) -> bool:
    return any(x.type == "SUM" or (x.type == "NAME" and x.value in _CALLS) for x in tokens_in(tree))


def take_sum(source: SourceText, items: list[Any]) -> SpelledSum | None:
    """Takes the sum that the items of a product begin with, if they do."""
    sign = items[0]
    if kind_of(sign) == "item" and kind_of(sign.children[0]) == "SUM":
        del items[0]
        ranges = [_range_of_sign(source, sign)]
        return SpelledSum(sign, ranges, _take_term(source, sign, items), [])
    if lone_name(sign) not in _CALLS or not items[1:] or not is_argument_list(items[1]):
        return None
    group, *scripts = items[1].children
    if len(arguments := subtrees(group)) < 2:
        return None
    if not (ranges := _ranges_of_call(arguments[1:])) or arguments[0].children[1:]:
        if lone_name(sign) == "add":
            return None
        raise _error(source, "A sum needs an index and two limits, as in Sum(t^k, (k, 0, 3))", sign)
    del items[:2]
    return SpelledSum(sign, ranges, arguments[0].children[0], scripts)


def _range_of_sign(source: SourceText, sign: Any) -> Range:
    """From _{k=0}^{3} or _{0 <= k <= 3}."""
    below, above = subtrees(sign, "index"), subtrees(sign, "power")
    is_plain = len(below) == 1 and len(sign.children) == 2 + len(above) and len(below[0].children) == 2
    entries = entries_of(below[0].children[1]) if is_plain else []
    parts: list[Any] = entries[0].children if len(entries) == 1 else []
    if parts[1::2] == ["="] and len(above) == 1 and lone_name(parts[0]):
        *signs, atom = above[0].children[1:]
        last = Tree("sum", [*signs, Tree("product", [Tree("item", [atom])])])
        return Range(tokens_in(parts[0])[0], [parts[2], last])
    if parts[1::2] == ["<=", "<="] and not above and lone_name(parts[2]):
        return Range(tokens_in(parts[2])[0], parts[::4])
    raise _error(source, "A sum needs an index and two limits, as in \\sum_{k=0}^{3}", sign)


def _take_term(source: SourceText, sign: Any, items: list[Any]) -> Tree:
    """The rest of the product, up to the differential of an integral around the sum."""
    open_integrals, length = 0, len(items)
    for k, item in enumerate(items):
        kinds = [token.type for token in tokens_in(item)]
        open_integrals += kinds.count("INT") - kinds.count("DIFFERENTIAL")
        if open_integrals < 0:
            length = k - (k > 0 and kind_of(items[k - 1]) == "TIMES")
            break
    is_cut = open_integrals > 0 or (open_integrals < 0 and kind_of(items[k].children[0]) != "DIFFERENTIAL")
    if is_cut or not length or kind_of(items[0]) != "item":
        raise _error(source, "It is not clear how far this sum reaches; put its term in brackets", sign)
    term = Tree("sum", [Tree("product", items[:length])])
    del items[:length]
    return term


def _ranges_of_call(arguments: list[Any]) -> list[Range]:
    """From k, 0, 3 or k=0..3 or (k, 0, 3), or Mathematica's {k, 3} and {k, 0, 6, 2}; the outermost first."""
    if len(arguments) == 3 and lone_name(arguments[0]):
        return [Range(tokens_in(arguments[0])[0], arguments[1:])]
    ranges, is_mathematica = [], tokens_in(arguments[0])[0].type == "LC"
    for argument in arguments:
        is_maple = [kind_of(sign) for sign in argument.children[1::2]] == ["EQUALS", "RANGE"]
        parts: list[Any] = subtrees(argument) if is_maple else entries_of(argument)
        if len(parts) not in ((2, 3, 4) if is_mathematica else (3,)) or not lone_name(parts[0]):
            return []
        ranges.append(Range(tokens_in(parts[0])[0], parts[1:] if parts[2:] else [None, parts[1]]))
    return ranges if is_mathematica else ranges[::-1]


def _error(source: SourceText, message: str, node: Any) -> InvalidInput:
    return source.error(message, place_of(tokens_in(node)[0]))
