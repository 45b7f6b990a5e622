"""The grammar. It finds brackets, sums and scripts; what factors side by side mean is left to the builder.

Whether f(x) is a call or a product, and how far ∫ reaches, depends on the names, which a
context-free grammar cannot know. So a product is parsed as a flat run of items.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from fctau_sym import limits
from fctau_sym.reading.lexer import Source, place_of, tokens_of

_GRAMMAR = r"""
start: relation (COMMA+ relation)*
relation: sum ((EQUALS | RANGE | IN | COMPARE) sum)*
sum: (PLUS | MINUS)* product ((PLUS | MINUS)+ product)*
product: item (((TIMES | SLASH) (PLUS | MINUS)?)? item)*
item: _atom (PRIME | BANG | power | index)*
power: CARET (PLUS | MINUS)? (_atom | PRIME | TIMES)
index: SUB MINUS? (_atom | TIMES)
_atom: NUMBER | NAME | SYMBOL | INT | DIFFERENTIAL | LEIBNIZ | ROOT | group | modulus | fraction | primes
group: (LP | LB | LC) (relation (COMMA relation)* COMMA?)? (RP | RB | RC)
primes: LC PRIME+ RC
modulus: LBAR sum RBAR
fraction: FRAC _atom _atom
%declare COMMA EQUALS RANGE IN COMPARE PLUS MINUS TIMES SLASH PRIME BANG CARET SUB NUMBER NAME SYMBOL
%declare INT DIFFERENTIAL LEIBNIZ ROOT LP LB LC RP RB RC LBAR RBAR FRAC
"""


class _Ready(Lexer):
    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer=_Ready)


def statements_of(source: Source) -> list[Tree]:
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
    return subtrees(tree)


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


def lone_name(node: Tree | Token) -> str | None:
    atom = lone_atom(node)
    return atom.value if isinstance(atom, Token) and atom.type == "NAME" else None


def is_argument_list(node: Tree | Token) -> bool:
    """An item that starts with a round or square bracket."""
    if kind_of(node) != "item":
        return False
    atom = node.children[0]  # type: ignore[union-attr]
    return kind_of(atom) == "group" and atom.children[0].type in ("LP", "LB")  # type: ignore[union-attr]
