"""Finds out which name is the unknown, which its variable, and which are variables of integration."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from lark import Token, Tree

from fctau_sym.reading.grammar import (
    is_argument_list,
    kind_of,
    lone_atom,
    lone_name,
    names_in,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.vocabulary import (
    CAPUTO,
    CONSTANTS,
    DERIVATIVES,
    INTEGRALS,
    LETTER_FUNCTIONS,
    function_key,
    is_function,
    is_word,
)

_USUAL_UNKNOWNS = ("y", "u", "phi", "varphi", "φ", "f", "x")
_USUAL_VARIABLES = ("t", "x")


@dataclass
class Roles:
    unknown: str | None = None
    variable: str = "t"
    bound: list[str] = field(default_factory=list)
    # Other names that are applied to a variable: functions that the text does not define.
    functions: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class _Call:
    name: str
    arguments: list[Tree]
    is_differentiated: bool


def _calls(tree: Tree) -> Iterator[_Call]:
    for product in tree.find_data("product"):
        items: list[Any] = product.children
        for before, item, after in zip([None, *items], items, [*items[1:], None]):
            if kind_of(item) != "item" or kind_of(item.children[0]) != "NAME":
                continue
            has_prime = any(token.type == "PRIME" for token in tokens_in(item))
            follows_d = before is not None and tokens_in(before)[0].value == "D" and kind_of(before) == "item"
            name = indexed_name(item)
            if name in ("E", "J") and subtrees(item, "index"):
                continue
            if after is not None and is_argument_list(after):
                yield _Call(name, subtrees(after.children[0]), has_prime or follows_d)
            elif has_prime or (before is not None and follows_d and subtrees(before)):
                yield _Call(name, [], True)


def indexed_name(item: Any) -> str:
    """y_1 and a_{n} are names of their own."""
    indices = (
        "".join(t.value for t in tokens_in(index) if t.type in ("NAME", "NUMBER"))
        for index in subtrees(item, "index")
    )
    name = item.children[0].value
    return name if name in ("D", "E", "J", "log") and subtrees(item, "index") else "_".join([name, *indices])


def integration_range(arguments: Sequence[Any]) -> list[tuple[Any, Any, Any]]:
    """(variable, lower, upper) trees, from any of the systems' ways to write them."""
    if len(arguments) == 4 and lone_name(arguments[1]):
        return [tuple(arguments[1:])]
    ranges = []
    for argument in arguments[1:]:
        atom: Any = lone_atom(argument)
        kinds = [kind_of(child) for child in argument.children]
        if kind_of(atom) == "group" and len(subtrees(atom)) == 3:
            ranges.append(tuple(subtrees(atom)))
        elif kinds == ["sum", "EQUALS", "sum", "RANGE", "sum"]:
            ranges.append(tuple(subtrees(argument)))
        else:
            return []
    return ranges if all(lone_name(variable) for variable, _, _ in ranges) else []  # type: ignore[return-value]


def find_roles(tree: Tree, defined: Collection[str]) -> Roles:
    """`defined` are the names that have a value or a formula."""
    tokens, calls = tokens_in(tree), list(_calls(tree))
    bound = [token.value for token in tokens if token.type == "DIFFERENTIAL"]
    limits: list[str] = []
    by_derivative = [token.value.split()[1] for token in tokens if token.type == "LEIBNIZ"]
    for call in calls:
        if function_key(call.name) in INTEGRALS:
            for variable, _, upper in integration_range(call.arguments):
                bound.append(names_in(variable)[0])
                limits += names_in(upper)
        elif function_key(call.name) in DERIVATIVES and call.arguments[1:]:
            by_derivative += names_in(call.arguments[1])[:1]
    for item in tree.find_data("item"):
        if kind_of(item.children[0]) == "INT":
            limits += [name for power in subtrees(item, "power") for name in names_in(power)]
    if any(token.type == "INT" for token in tokens) and not bound:
        bound.append("s")

    def is_free(name: str) -> bool:
        is_builtin = is_function(name) and function_key(name) not in LETTER_FUNCTIONS
        return not is_builtin and name not in (*defined, "Eq", "D", "pi", "π", "Pi")

    candidates = [call for call in calls if is_free(call.name)]
    plain = [lone_name(call.arguments[0]) for call in candidates if len(call.arguments) == 1]
    names = [token.value for token in tokens if token.type == "NAME"]
    votes = [name for name in (*plain, *by_derivative, *reversed(limits)) if name and is_free(name)]
    votes = [name for name in votes if name not in CONSTANTS]
    outside = [name for name in votes if name not in bound] or [name for name in votes if name in limits]
    usual = [
        name
        for name in _USUAL_VARIABLES
        if name in names and all(c.name != name for c in candidates if c.is_differentiated)
    ]
    ranked = Counter(outside)
    roles = Roles(
        variable=max(ranked, key=lambda n: (ranked[n], n in _USUAL_VARIABLES))
        if ranked
        else next(iter(usual), "t")
    )
    roles.bound = list(dict.fromkeys(bound))
    if (
        roles.bound == [roles.variable]
        and not any(token.type == "DIFFERENTIAL" for token in tokens)
        and not limits
    ):
        roles.bound = ["r"]
    variables = {roles.variable, *bound}
    scores: Counter[str] = Counter()
    for call in candidates:
        name = last_factor(call.name, variables)
        if name not in variables and is_free(name):
            scores[name] += _score(
                call, roles.variable, bound, is_function(name) or name in ("B", *CONSTANTS)
            )
    for call in calls:
        if function_key(call.name) in (*DERIVATIVES, *CAPUTO) or call.name == "D":
            scores.update(
                {
                    n: 8
                    for argument in call.arguments[:1]
                    for n in names_in(argument)
                    if n in scores or n == lone_name(argument)
                }
            )
    scores = Counter({name: score for name, score in scores.items() if score and name not in variables})
    bare = [
        name
        for name in _USUAL_UNKNOWNS
        if name not in (*variables, *defined) and name in {last_factor(n, variables) for n in names}
    ]
    arguments = {lone_name(argument) for call in candidates for argument in call.arguments[1:]}
    if bare and bare[0] == "y" and scores["y"] < 3 and "y" not in arguments:
        scores["y"] += 100 if max(scores.values(), default=0) < 8 else 0
    if +scores:
        roles.unknown = max(scores, key=lambda name: (scores[name], name in _USUAL_UNKNOWNS))
        roles.functions = {name for name, score in scores.items() if score >= 3 and not is_function(name)} - {
            roles.unknown
        }
    elif bare:
        roles.unknown = bare[0]
    return roles


def _score(call: _Call, variable: str, bound: Sequence[str], has_other_meaning: bool) -> int:
    """How much a call looks like the unknown's. Below 3 it may also be a product, as a(t - s)."""
    singles = [lone_name(argument) for argument in call.arguments]
    mentioned = {name for argument in call.arguments for name in names_in(argument)}
    if call.is_differentiated:
        return 8
    if not mentioned & {variable, *bound}:
        return 0
    if has_other_meaning:
        return 2 if len(singles) == 1 and singles[0] else 0
    if len(singles) > 1:
        return 3
    return 5 if singles[0] in bound else 3 if singles[0] == variable else 1


def last_factor(name: str, variables: Collection[str]) -> str:
    """In ty(t), the function is y."""
    is_product = (
        1 < len(name) <= 3 and name.isalpha() and not is_word(name) and set(name[:-1]) <= set(variables)
    )
    return name[-1] if is_product else name


def split_product(token: Token, roles: Roles, defined: Collection[str]) -> list[str]:
    """ts, at or sint as the names that were typed without a gap; any other name as itself."""
    name, letters = token.value, {roles.variable, *roles.bound, roles.unknown}
    if len(name) == 1 or not name.isalpha() or is_word(name) or name in (*letters, *defined):
        return [name]
    if name[-1] in letters and is_word(name[:-1]) and len(name) > 2:
        return [name[:-1], name[-1]]
    if name[0] in letters and is_word(name[1:]) and len(name) > 2:
        return [name[0], name[1:]]
    is_short = len(name) == 2 and set(name) & letters
    return list(name) if is_short or set(name) <= {*letters, "e"} else [name]
