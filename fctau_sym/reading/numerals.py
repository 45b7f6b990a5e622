"""Roman orders of derivatives: u^{(iv)} and u^{IV} become u^{(4)}."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from lark import Token, Tree

from fctau_sym.letters import spelled
from fctau_sym.reading.grammar import is_argument_list, is_order_script, kind_of, subtrees, tokens_in
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.mentions import indexed_name
from fctau_sym.reading.roles import find_roles
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.vocabulary import is_function

_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_LOWER = {"x" * (n // 10) + _UNITS[n % 10]: n for n in range(1, 21)}
_ORDERS = _LOWER | {numeral.upper(): n for numeral, n in _LOWER.items()}
_BRACKETS = ("LC", "RC", "LP", "RP")


def replace_roman_orders(statements: Sequence[Tree], source: SourceText, valued: Collection[str]) -> None:
    """`valued` are the spelled names that have a value, which keep their meaning."""
    found = [x for tree in statements for x in _numerals(tree)]
    if not found:
        return
    roles = [find_roles(tree, ()) for tree in statements if tree.data == "relation"]
    functions = {name for x in roles for name in (*x.unknowns, *x.functions)} - {"e", "E"}
    variables = {name for x in roles for name in (x.variable, *x.bound)}
    in_numerals = {id(token) for _, script, _, _ in found for token in tokens_in(script)}
    elsewhere = {x.value for tree in statements for x in tokens_in(tree) if id(x) not in in_numerals}
    for item, script, numeral, is_called in found:
        is_marked = is_order_script(script) or (is_called and tokens_in(script)[1].type == "LP")
        is_builtin = is_function(item.children[0].value) or (is_called and item.children[0] in ("J", "I"))
        is_base = indexed_name(item) in functions or (is_builtin and is_marked)
        is_symbol = numeral in elsewhere - variables or spelled(numeral) in valued
        if is_symbol or not (is_base or (item.children[0] == "D" and numeral[1:])):
            continue
        typed = source.code[place_of(item.children[0]) : tokens_in(script)[-1].end_pos]
        if not is_marked and not numeral[1:]:
            if numeral in "vV" and tokens_in(script)[1].type != "LP":
                source.notes.append(f"'{typed}' was read as a power; a fifth derivative is written ^{{(5)}}.")
        elif not is_marked and set(numeral) & {*variables, *valued}:
            raise source.error(
                f"This may be a power or a Roman order; put * between its letters, or write ^{{({_ORDERS[numeral]})}}",
                place_of(script.children[0]),
            )
        else:
            source.notes.append(f"'{typed}' was read as a derivative of order {_ORDERS[numeral]}.")
            script.children[1:] = [_order(tokens_in(script)[1:], _ORDERS[numeral])]


def _numerals(tree: Tree) -> Iterator[tuple[Any, Any, str, bool]]:
    """Each name whose first power spells a numeral, with that script, the numeral, and whether a bracket follows."""
    for product in tree.find_data("product"):
        items: list[Any] = product.children
        for item, after in zip(items, [*items[1:], None]):
            if kind_of(item) != "item" or kind_of(item.children[0]) != "NAME":
                continue
            for script in subtrees(item, "power")[:1]:
                letters = [x for x in tokens_in(script)[1:] if x.type not in _BRACKETS]
                numeral = "".join(x.value for x in letters)
                # One name xi is the Greek letter.
                if numeral in _ORDERS and letters != ["xi"]:
                    yield item, script, numeral, after is not None and is_argument_list(after)


def _order(tokens: list[Token], order: int) -> Tree:
    """The tree of {(4)}, in the place of the tokens."""
    first, last = tokens[0], tokens[-1]
    atom: Any = first.update("NUMBER", str(order))
    for opening, closing in ((("LP", "("), ("RP", ")")), (("LC", "{"), ("RC", "}"))):
        inside = Tree("relation", [Tree("sum", [Tree("product", [Tree("item", [atom])])])])
        atom = Tree("group", [first.update(*opening), inside, last.update(*closing)])
    return atom
