"""Writes finite sums out term by term, before any name has a role, so that a_k and y^{(k)} are as if typed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import sympy as sp
from lark import Token, Tree

from fctau_sym import limits
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.letters import spelled
from fctau_sym.reading import arithmetic
from fctau_sym.reading.grammar import (
    IndexValue,
    kind_of,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.roles import Roles, split_product
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.sum_spellings import Range, has_sum, take_sum

_TOO_MANY = f"The sums have over {limits.SUM_TERMS} terms, which is the limit"
_INFINITE = "Infinite sums are not supported; give the sum a last term, or write its value"


def indices(first: sp.Expr, last: sp.Expr, step: sp.Expr = sp.S.One) -> range:
    if first.is_infinite or last.is_infinite:
        raise Unsupported(_INFINITE)
    if symbols := sorted(map(str, sp.Tuple(first, last, step).free_symbols)):
        raise InvalidInput(f"A sum's limits must be whole numbers, but these depend on {symbols[0]}")
    if not (first.is_Integer and last.is_Integer and step.is_Integer and step != 0):
        raise InvalidInput("A sum's limits and step must be whole numbers")
    # Maple and sympy give such a sum a value, and Mathematica 0.
    if (last - first) / step < -1:
        raise InvalidInput("This sum runs backwards, which systems read in different ways; swap its limits")
    if (last - first) / step >= limits.SUM_TERMS:
        raise InvalidInput(_TOO_MANY)
    return range(int(first), int(last) + (1 if step > 0 else -1), int(step))


def without_sympy_sums(expression: sp.Expr) -> sp.Expr:
    """The expression with each sympy Sum written out."""
    count = 0

    def written_out(part: sp.Basic) -> sp.Basic:
        nonlocal count
        if not part.has(sp.Sum):
            return part
        if not isinstance(part, sp.Sum):
            return part.func(*map(written_out, part.args))
        *inner, (index, first, last) = part.limits
        values = indices(first, last)
        if (count := count + len(values)) > limits.SUM_TERMS:
            raise InvalidInput(_TOO_MANY)
        body = sp.Sum(part.function, *inner) if inner else part.function
        return sp.Add(*(written_out(arithmetic.substituted(body, {index: sp.Integer(k)})) for k in values))

    try:
        return written_out(expression)
    except (InvalidInput, Unsupported) as refusal:
        raise type(refusal)(f"{str(refusal).rstrip('.')}.") from None


class SumWriter:
    """`limit` gives the value of a limit's tree."""

    def __init__(self, source: SourceText, limit: Callable[[Tree], sp.Expr]) -> None:
        self._source, self._limit = source, limit
        self._terms = self._tokens = self._depth = 0
        # The signs that have been written out, with their indices.
        self._signs: dict[int, str] = {}

    def statement(self, tree: Tree) -> Tree:
        if not has_sum(tree):
            return tree
        self._signs.clear()
        result = self._written_out(tree)
        for token in tokens_in(result):
            if token.type == "NAME" and any(
                token == x and k < place_of(token) for k, x in self._signs.items()
            ):
                self._source.notes.append(
                    f"A sum over {token.value} ends at the next + or -; the {token.value} after that is no index."
                )
        return result

    def _error(self, message: str, node: Any) -> InvalidInput:
        return self._source.error(message, place_of(tokens_in(node)[0]))

    def _written_out(self, node: Any) -> Any:
        if isinstance(node, Token):
            if node.type == "SUM":
                raise self._error("A sum needs brackets here", node)
            return node
        if node.data != "product":
            return Tree(node.data, [self._written_out(child) for child in node.children])
        items: list[Any] = []
        rest = list(node.children)
        while rest:
            if found := take_sum(self._source, rest):
                group = self._group(found.sign, found.ranges, found.term)
                items.append(Tree("item", [group, *map(self._written_out, found.scripts)]))
            else:
                items.append(self._written_out(rest.pop(0)))
        return Tree("product", items)

    def _group(self, sign: Any, ranges: list[Range], body: Tree) -> Tree:
        """The terms in braces, which are never taken for a call's brackets."""
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self._error(f"The formula nests deeper than the limit of {limits.NESTING}", sign)
        first, last = tokens_in(sign)[0], tokens_in(body)[-1]
        if first.type == "SUM":
            self._signs[place_of(first)] = ranges[0].index.value
        # Inside cases, all tokens have the place of the whole.
        if place_of(last) > place_of(first):
            self._source.sum_terms.add(range(place_of(tokens_in(body)[0]), place_of(last) + 1))
        terms = [x for term in self._terms_of(sign, ranges, body) for x in (first.update("PLUS", "+"), term)]
        self._depth -= 1
        whole = Tree("sum", terms[1:] or [Tree("product", [Tree("item", [_value(first, 0)])])])
        return _braced(whole, first, last)

    def _terms_of(self, sign: Any, ranges: list[Range], body: Tree) -> Iterator[Tree]:
        if not ranges:
            term = self._written_out(body)
            yield Tree("product", [Tree("item", [_braced(term, tokens_in(term)[0], tokens_in(term)[-1])])])
            return
        index, *inner = ranges
        for k in self._indices(sign, index, len(tokens_in(body))):
            ranges_at = self._ranges_at(inner, index.index, k)
            yield from self._terms_of(sign, ranges_at, self._at(body, index.index, k))

    def _indices(self, sign: Any, index: Range, size: int) -> range:
        bounds = [sp.S.One if x is None else self._limit(self._written_out(x)) for x in index.bounds]
        try:
            values = indices(*bounds)
        except (InvalidInput, Unsupported) as refusal:
            raise type(refusal)(self._source.pointed(str(refusal), place_of(tokens_in(sign)[0]))) from None
        self._terms += len(values)
        self._tokens += len(values) * size
        if self._terms > limits.SUM_TERMS:
            raise self._error(_TOO_MANY, sign)
        if self._tokens > limits.LENGTH:
            raise self._error(
                f"Written out, the sums are longer than the limit of {limits.LENGTH} signs", sign
            )
        return values

    def _at(self, node: Any, index: Token, k: int) -> Any:
        """A copy with k for the index. The reader's ledger tells tokens by their identity."""
        if node is None:
            return None
        if isinstance(node, IndexValue):
            return _value(node, int(node))
        if isinstance(node, Token):
            self._check_token(node, index)
            return _value(node, k) if _is_index(node, index) else node.update()
        children: list[Any] = node.children
        if node.data == "item" and kind_of(children[0]) == "NAME" and subtrees(node, "index"):
            self._check_subscripts(node, index, k)
            return Tree("item", [children[0].update(), *(self._at(x, index, k) for x in children[1:])])
        if node.data == "product":
            return self._product_at(children, index, k)
        return Tree(node.data, [self._at(child, index, k) for child in children])

    def _ranges_at(self, ranges: list[Range], index: Token, k: int) -> list[Range]:
        return [Range(x.index, [self._at(bound, index, k) for bound in x.bounds]) for x in ranges]

    def _product_at(self, items: list[Any], index: Token, k: int) -> Tree:
        """An inner sum over the same index is written out first, as its terms have their own values of it."""
        copied, rest = [], list(items)
        while rest:
            trial = list(rest)
            found = take_sum(self._source, trial)
            if found and any(_is_index(x.index, index) for x in found.ranges):
                group = self._group(found.sign, self._ranges_at(found.ranges, index, k), found.term)
                copied.append(Tree("item", [group, *(self._at(x, index, k) for x in found.scripts)]))
                rest = trial
            else:
                copied.append(self._at(rest.pop(0), index, k))
        return Tree("product", copied)

    def _check_token(self, token: Token, index: Token) -> None:
        name = index.value
        if token.type in ("DIFFERENTIAL", "LEIBNIZ") and token.split()[-1] == name:
            raise self._error(f"{name} is the index of a sum, and cannot also be a variable", token)
        if token.type != "NAME" or token == name:
            return
        if name in split_product(token.value, Roles("y", "t", [name, *"sxu"], coupled=(name,))):
            raise self._error(f"This may be a name, or a product with the index; write it as {name}*t", token)

    def _check_subscripts(self, item: Any, index: Token, k: int) -> None:
        """A name keeps its subscript as it is written, so a_{2k} would be a_21. J_{2k} and E_{a,k} are functions."""
        for script in subtrees(item, "index"):
            tokens = [x for x in tokens_in(script) if x.type not in ("SUB", "LC", "RC", "LP", "RP")]
            is_function = item.children[0] in ("J", "log") or (item.children[0] == "E" and "," in tokens)
            if is_function or not any(_is_index(x, index) for x in tokens):
                continue
            is_formula = any(x.type not in ("NAME", "NUMBER", "COMMA") for x in tokens) or any(
                _is_index(x, index) and y.type == "NUMBER" and not isinstance(y, IndexValue)
                for pair in pairwise(tokens)
                for x, y in (pair, pair[::-1])
            )
            if is_formula or k < 0 or (k > 9 and tokens[1:]):
                raise self._error(
                    "A subscript is not worked out; it may be one index from 0 on, or several from 0 to 9",
                    script,
                )


def _is_index(token: Token, index: Token) -> bool:
    return token.type in ("NAME", "SYMBOL") and spelled(token.value) == spelled(index.value)


def _value(token: Token, k: int) -> Token:
    return IndexValue.new_borrow_pos("NUMBER", str(k), token)


def _braced(whole: Tree, first: Token, last: Token) -> Tree:
    return Tree("group", [first.update("LC", "{"), Tree("relation", [whole]), last.update("RC", "}")])
