"""The grammar. It finds brackets, sums and scripts; what factors side by side mean is left to the builder.

Whether f(x) is a call or a product, and how far ∫ reaches, depends on the names, which a
context-free grammar cannot know. So a product is parsed as a flat run of items.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from fctau_sym import limits
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.notation import tokens_of
from fctau_sym.reading.source import SourceText

# A rule with a leading underscore leaves no node. Choices stand in such rules because lark would multiply them
# out, and the parser is built at every start.
_GRAMMAR = r"""
start: COMMA* relation (COMMA+ relation)*
relation: sum (_relator sum)*
_relator: EQUALS | RANGE | IN | COMPARE | LOGIC | REPEAT
sum: _sign* product (_sign+ product)*
_sign: PLUS | MINUS
product: item (_operator? item)*
_operator: (TIMES | SLASH) _sign?
item: _atom _mark*
_mark: PRIME | BANG | power | index
power: _raising _script
_raising: CARET _sign?
index: _lowering _script ONESIDED?
_lowering: SUB MINUS?
_script: _atom | TIMES
_atom: NUMBER | NAME | SYMBOL | INT | SUM | DIFFERENTIAL | LEIBNIZ | ROOT | group | modulus | fraction
group: _opening (relation (COMMA relation)* COMMA?)? _closing
_opening: LP | LB | LC
_closing: RP | RB | RC
modulus: LBAR sum RBAR
fraction: FRAC _atom _atom
%declare COMMA EQUALS RANGE IN COMPARE LOGIC PLUS MINUS TIMES SLASH PRIME BANG CARET SUB NUMBER NAME SYMBOL
%declare INT SUM DIFFERENTIAL LEIBNIZ ROOT LP LB LC RP RB RC LBAR RBAR FRAC REPEAT ONESIDED
"""


class IndexValue(Token):
    """A number that stands where the index of a sum was typed."""


class _Ready(Lexer):
    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer=_Ready)


def statements_of(source: SourceText) -> list[Tree]:
    """The `relation` trees of the text's comma-separated statements."""
    tokens = tokens_of(source)
    if not tokens:
        raise source.error("There is nothing to read", 0)
    try:
        tree = _parser().parse(tokens)
    except UnexpectedToken as failure:
        if failure.token.type == "$END":
            raise source.error(
                f"Something is missing after '{tokens[-1].value}'", place_of(tokens[-1])
            ) from None
        raise source.error(
            f"'{failure.token.value}' was not expected here", place_of(failure.token)
        ) from None
    if _depth(tree) > 5 * limits.NESTING + 10:
        raise source.error(f"The formula nests deeper than the limit of {limits.NESTING}", 0)
    _unwrap_arguments(tree)
    return subtrees(tree)


def _unwrap_arguments(tree: Tree) -> None:
    """In y{\\left(t\\right)}, as sympy prints a call, the braces only group."""
    for product in tree.find_data("product"):
        items: list[Any] = product.children
        for before, item in pairwise(items):
            if opener(item) != "LC" or kind_of(before) != "item" or kind_of(before.children[0]) != "NAME":
                continue
            entries = subtrees(item.children[0])
            inner: Any = lone_atom(entries[0]) if len(entries) == 1 else item
            if kind_of(inner) == "group" and inner.children[0].type == "LP":
                item.children[0] = inner


def _depth(tree: Tree) -> int:
    level, depth = [tree], 0
    while level:
        level, depth = [child for node in level for child in subtrees(node)], depth + 1
    return depth


def subtrees(tree: Tree, rule: str | None = None) -> list[Tree]:
    return [child for child in tree.children if isinstance(child, Tree) and rule in (None, child.data)]


def tokens_in(node: Tree | Token) -> list[Token]:
    if isinstance(node, Token):
        return [node]
    return [token for child in node.children for token in tokens_in(child)]


def kind_of(node: Tree | Token) -> str:
    return node.type if isinstance(node, Token) else str(node.data)


def names_in(node: Tree | Token) -> list[str]:
    return [token.value for token in tokens_in(node) if token.type == "NAME"]


def lone_atom(node: Tree | Token) -> Tree | Token:
    """The atom that a relation, sum or product consists of; else the node itself."""
    while kind_of(node) in ("relation", "sum", "product", "item") and len(node.children) == 1:  # type: ignore[union-attr]
        node = node.children[0]  # type: ignore[union-attr]
    return node


def entries_of(node: Any) -> list[Tree]:
    """The entries of the bracket that the node consists of; none if it is anything else."""
    atom: Any = lone_atom(node)
    return subtrees(atom) if kind_of(atom) == "group" else []


def lone_name(node: Tree | Token) -> str | None:
    atom = lone_atom(node)
    return atom.value if isinstance(atom, Token) and atom.type == "NAME" else None


def opener(node: Any) -> str | None:
    """The kind of the bracket that an item starts with."""
    if kind_of(node) != "item" or kind_of(node.children[0]) != "group":
        return None
    return node.children[0].children[0].type


def is_argument_list(node: Tree | Token) -> bool:
    """An item that starts with a round or square bracket."""
    return opener(node) in ("LP", "LB")


def is_sum(relation: Any) -> bool:
    return len(subtrees(relation.children[0])) > 1


def is_order_script(script: Any) -> bool:
    """As the ^{(4)} of a fourth derivative."""
    if kind_of(script) != "power" or kind_of(script.children[1]) != "group":
        return False
    outer = script.children[1]
    inner: Any = lone_atom(outer.children[1])
    return outer.children[0].type == "LC" and kind_of(inner) == "group" and inner.children[0].type == "LP"


def is_glued(before: Tree | Token, after: Tree | Token) -> bool:
    return tokens_in(before)[-1].end_pos == place_of(tokens_in(after)[0])


def call_parts(node: Any) -> tuple[str, list[Tree]] | None:
    """The name and the arguments, if the node is just one call without scripts."""
    product: Any = lone_atom(node)
    if kind_of(product) != "product" or len(product.children) != 2:
        return None
    name, group = lone_name(product.children[0]), lone_atom(product.children[1])
    return (name, subtrees(group)) if name and isinstance(group, Tree) and group.data == "group" else None


def sides_of(statement: Any) -> list[Tree]:
    """The sides of a = b, or of sympy's Eq(a, b); none if the statement is no equality."""
    if statement.data != "relation":
        return []
    if len(statement.children) > 1:
        return (
            subtrees(statement) if all(kind_of(sign) == "EQUALS" for sign in statement.children[1::2]) else []
        )
    name, arguments = call_parts(statement) or ("", [])
    return arguments if name == "Eq" and len(arguments) == 2 else []
