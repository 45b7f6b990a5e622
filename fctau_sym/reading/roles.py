"""Finds out which name is the unknown, which its variable, and which are variables of integration."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from lark import Tree

from fctau_sym.reading.grammar import (
    is_argument_list,
    is_order_script,
    kind_of,
    lone_atom,
    lone_name,
    names_in,
    subtrees,
    tokens_in,
)
from fctau_sym.reading.mentions import indexed_name, mentions_in
from fctau_sym.reading.vocabulary import (
    AIRY,
    CAPUTO,
    CONSTANTS,
    DERIVATIVES,
    INTEGRALS,
    LETTER_FUNCTIONS,
    LOGICAL,
    function_key,
    is_function,
    is_word,
)

_USUAL_UNKNOWNS = ("y", "u", "phi", "varphi", "φ", "f", "x")
_USUAL_VARIABLES = ("t", "x")
_BESSEL_I = re.compile(r"I_[0-9]+")
_GLUED_FUNCTION = "(?:arc|a)?(?:sin|cos|tan|cot)h?|sech?|csch?|exp|sqrt|log|ln"
# Only the usual ones, so that a word such as logit stays whole.
_GLUED_COEFFICIENTS = "abkmnw"
_USUAL_BOUND = ("s", "t", "x", "r", "tau", "τ", "xi", "ξ")
_MOVING = ("t", "x", "r")
_OTHER_MOVING = ("r", "y", "z", "p", "rho", "ρ", "ϱ", "theta", "θ", "ϑ")
# These are the variable only if they also stand outside the limits.
_MOVING_IF_USED = ("R", "b", "h", "s", "u", "v", "w", "xi", "ξ", "eta", "η")
_FIXED_ENDS = ("a", "b", "c", "L", "R", "T")

# How much one occurrence of a name looks like the unknown's.
_DIFFERENTIATED = 8  # f'(t)
_INTEGRATED = 5  # f(s)
_APPLIED = 3  # f(t); from here on, a name is surely a function
_LIKE_A_BUILTIN = 2  # gamma(t)
_MAYBE_A_PRODUCT = 1  # a(t - s)


@dataclass
class Roles:
    unknown: str | None = None
    variable: str = "t"
    bound: list[str] = field(default_factory=list)
    # Other names that are applied to a variable: functions that the text does not define.
    functions: set[str] = field(default_factory=set)

    # In a system, the unknowns after the first.
    coupled: tuple[str, ...] = ()

    @property
    def unknowns(self) -> tuple[str, ...]:
        return (self.unknown, *self.coupled) if self.unknown else ()

    def is_undefined_function(self, name: str) -> bool:
        return name in self.unknowns or name in self.functions


@dataclass(frozen=True)
class _Call:
    name: str
    arguments: list[Tree]
    is_differentiated: bool

    @property
    def is_derivative(self) -> bool:
        return function_key(self.name) in (*DERIVATIVES, *CAPUTO) or self.name == "D"


def find_roles(
    tree: Tree, defined: Collection[str], unknown: str | None = None, variable: str | None = None
) -> Roles:
    """`defined` are the names that have a value or a formula. A given `unknown` or `variable` is not searched for."""
    calls = [call for call in _calls(tree) if not (call.name in LOGICAL and call.arguments[1:])]
    candidates = [call for call in calls if _is_free(call.name, defined)]
    bound, upper_limits = _integration_names(tree, calls, defined)
    differentiated = [x.name for x in mentions_in(tree) if x.is_differentiated]
    if variable is None:
        votes = [*_lone_arguments(candidates), *_derivative_variables(tree, calls), *reversed(upper_limits)]
        votes = [name for name in votes if _is_free(name, defined) and name not in CONSTANTS]
        votes = [name for name in votes if name not in differentiated or name in _USUAL_VARIABLES[:1]]
        variable = _most_voted(votes, bound, upper_limits) or _usual_variable(tree, candidates, bound)
    variables = {variable, *bound}
    scores = _scores(calls, candidates, variable, bound, defined)
    if _values_of(tree, "LEIBNIZ") and max(scores.values(), default=0) < _DIFFERENTIATED:
        # The N of dN/dt, unless a data letter hides the unknown, as in ∫ y = df/dt.
        operands = {x for x in differentiated if _is_free(x, defined) and x not in variables}
        if {"y", "u"} & {*names_in(tree), *scores}:
            operands = {x for x in operands if x.lower() not in ("f", "g", "h")}
        scores.update(dict.fromkeys(sorted(operands), _DIFFERENTIATED))
    _merge_squares(scores, tree)
    if {"y", "u"} & {*names_in(tree)} or any(scores[x] >= _INTEGRATED for x in scores if x not in AIRY):
        # Beside another unknown, Ai'(t) is the slope of Airy's function.
        for name in set(AIRY) - {x.name for x in mentions_in(tree) if x.arguments is None}:
            scores.pop(name, None)
    unknown = unknown or _likeliest_unknown(tree, scores, candidates, variables, defined)
    functions = {
        name
        for name, score in scores.items()
        if score >= _APPLIED and name != unknown and not is_function(name) and not _BESSEL_I.fullmatch(name)
    }
    # δ(t) is Dirac's impulse.
    functions -= {name for name in ("delta", "δ") if name not in differentiated}
    if bound == [variable] and not _values_of(tree, "DIFFERENTIAL") and not upper_limits:
        bound = ["r"]
    return Roles(unknown, variable, bound, functions)


def _merge_squares(scores: Counter[str], tree: Tree) -> None:
    """The function in yy' is y, unless yy also stands without a prime."""
    plain = {x.name for x in mentions_in(tree) if not x.is_differentiated}
    for name in [x for x in scores if len(x) == 2 and x[0] == x[1] and x not in plain]:
        scores[name[0]] += scores.pop(name)


def _values_of(tree: Tree, kind: str) -> list[str]:
    return [token.value for token in tokens_in(tree) if token.type == kind]


def _is_free(name: str, defined: Collection[str]) -> bool:
    is_builtin = is_function(name) and function_key(name) not in LETTER_FUNCTIONS
    return not is_builtin and name not in (*defined, "Eq", "D", "pi", "π", "Pi")


def _call_name(item: Any) -> str | None:
    """None for an operator or a special function that is written as a letter with scripts."""
    letters = item.children[0].value
    if (letters in ("E", "J") and subtrees(item, "index")) or (
        letters in ("I", "J") and subtrees(item, "power")
    ):
        return letters if any(map(is_order_script, item.children[1:])) else None
    return letters if letters in ("D", "log") else indexed_name(item)


def _calls(tree: Tree) -> Iterator[_Call]:
    for product in tree.find_data("product"):
        items: list[Any] = product.children
        for before, item, after in zip([None, *items], items, [*items[1:], None]):
            if (
                kind_of(item) != "item"
                or kind_of(item.children[0]) != "NAME"
                or not (name := _call_name(item))
            ):
                continue
            has_prime = any(kind_of(x) == "PRIME" or is_order_script(x) for x in item.children[1:])
            follows_d = before is not None and kind_of(before) == "item" and before.children[0] == "D"
            if after is not None and is_argument_list(after):
                yield _Call(name, subtrees(after.children[0]), has_prime or follows_d)
            elif "PRIME" in map(kind_of, item.children) or (follows_d and _has_power(before) and name != "D"):
                yield _Call(name, [], True)


def _has_power(item: Any) -> bool:
    return bool(subtrees(item, "power"))


def integration_ranges(arguments: Sequence[Any]) -> list[tuple[Any, ...]]:
    """(variable, lower, upper) trees, innermost first, from any of the systems' ways to write them."""
    if len(arguments) == 4 and lone_name(arguments[1]):
        return [tuple(arguments[1:])]
    if len(arguments) == 3 and (variable := _plain_variable(arguments)) is not None:
        return [(variable, *arguments[1:])]
    ranges, is_mathematica = [], False
    for argument in arguments[1:]:
        atom: Any = lone_atom(argument)
        if kind_of(atom) == "group" and len(subtrees(atom)) == 3:
            ranges.append(tuple(subtrees(atom)))
            is_mathematica = atom.children[0].type == "LC"
        elif [kind_of(sign) for sign in argument.children[1::2]] == ["EQUALS", "RANGE"]:
            ranges.append(tuple(subtrees(argument)))
        else:
            return []
    if not all(lone_name(variable) for variable, _, _ in ranges):
        return []
    # Mathematica lists the outermost range first.
    return ranges[::-1] if is_mathematica else ranges


def _plain_variable(arguments: Sequence[Any]) -> Any:
    """The variable of MATLAB's int(f, a, b), if f has only one. Of several, MATLAB takes the nearest to x."""
    if any(token.type in ("COMMA", "EQUALS") for limit in arguments[1:] for token in tokens_in(limit)):
        return None
    tokens = tokens_in(arguments[0])
    free = {}
    for token, following in zip(tokens, [*tokens[1:], None]):
        is_called = following is not None and following.type == "LP" and token.value not in _USUAL_BOUND
        if token.type == "NAME" and not is_called and token.value not in CONSTANTS:
            free[token.value] = token
    if len(free) != 1:
        return None
    ((name, token),) = free.items()
    return token if name in _USUAL_BOUND and name not in names_in(arguments[1]) else None


def _integration_names(
    tree: Tree, calls: Sequence[_Call], defined: Collection[str]
) -> tuple[list[str], list[str]]:
    """The variables of integration, and the names in upper limits; or in the lower one, if that is what moves."""
    bound, limits = _values_of(tree, "DIFFERENTIAL"), list[tuple[Sequence[str], Sequence[str]]]()
    for call in calls:
        if function_key(call.name) in INTEGRALS:
            for variable, lower, upper in integration_ranges(call.arguments):
                bound += names_in(variable)
                limits.append((names_in(lower), _full_names(upper)))
    for item in tree.find_data("item"):
        if kind_of(item.children[0]) == "INT":
            low = [x for end in subtrees(item, "index") for x in names_in(end)]
            limits.append((low, [x for end in subtrees(item, "power") for x in _full_names(end)]))
    if _values_of(tree, "INT") and not bound:
        bound.append("s")
    usual = next((name for name in _USUAL_VARIABLES if name in names_in(tree) and name not in bound), None)
    in_limits = Counter(name for low, high in limits for name in (*low, *high))
    used = Counter(names_in(tree)) - in_limits
    starts = (usual,) if usual else (*_OTHER_MOVING, *(name for name in _MOVING_IF_USED if name in used))
    moving = [name for low, high in limits for name in _moving_names(low, high, defined, starts)]
    return list(dict.fromkeys(bound)), moving


def _full_names(limit: Tree) -> list[str]:
    """A lone r_0 is a name of its own, and not r."""
    items = list(limit.find_data("item"))
    indexed = [indexed_name(x) for x in items if kind_of(x.children[0]) == "NAME" and subtrees(x, "index")]
    return indexed if len(indexed) == len(names_in(limit)) == 1 else names_in(limit)


def _moving_names(
    lower: Sequence[str], upper: Sequence[str], defined: Collection[str], starts: Collection[str | None]
) -> Sequence[str]:
    """In an integral from r to R, from t to b or from y to 1, the upper limit is a constant.

    `starts` are the names that move as a lower limit, if the upper one is a number.
    """
    if len(lower) != 1 or lower[0] in defined:
        return upper
    unknown = [name for name in upper if name not in defined and name not in ("pi", "π")]
    if len(upper) == 1 and (upper[0] in _FIXED_ENDS or upper[0].endswith("_0")) and lower[0] in _MOVING:
        return lower
    return lower if not unknown and lower[0] in starts else upper


def _lone_arguments(calls: Sequence[_Call]) -> list[str]:
    return [name for call in calls if len(call.arguments) == 1 and (name := lone_name(call.arguments[0]))]


def _derivative_variables(tree: Tree, calls: Sequence[_Call]) -> list[str]:
    names = [value.split()[1] for value in _values_of(tree, "LEIBNIZ")]
    for call in calls:
        if function_key(call.name) in DERIVATIVES and call.arguments[1:]:
            names += names_in(call.arguments[1])[:1]
    return names


def _most_voted(votes: Sequence[str], bound: Collection[str], upper_limits: Collection[str]) -> str | None:
    """A variable of integration can be the variable only if it is also a limit, as in ∫_0^t y(t) dt."""
    outside = [name for name in votes if name not in bound]
    counts = Counter(outside or [name for name in votes if name in upper_limits])
    return max(counts, key=lambda name: (counts[name], name in _USUAL_VARIABLES), default=None)


def _usual_variable(tree: Tree, candidates: Sequence[_Call], bound: Collection[str]) -> str:
    # The x of an unknown x_1 is no variable; that of a constant x_0 hints at one.
    stems = {x.name.partition("_")[0] for x in mentions_in(tree) if x.is_differentiated and "_" in x.name}
    stems -= {x.name for x in mentions_in(tree)}
    present = set(names_in(tree)) - stems - {call.name for call in candidates if call.is_differentiated}
    # In u = x + ∫ x t u(t) dt between fixed limits, it is x.
    usual = sorted((name for name in _USUAL_VARIABLES if name in present), key=lambda name: name in bound)
    return next(iter(usual), "t")


def _scores(
    calls: Sequence[_Call],
    candidates: Sequence[_Call],
    variable: str,
    bound: Sequence[str],
    defined: Collection[str],
) -> Counter[str]:
    variables = {variable, *bound}
    scores: Counter[str] = Counter()
    for call in candidates:
        name = _last_factor(call.name, variables)
        if name not in variables and _is_free(name, defined):
            scores[name] += _score(call, name, variable, bound)
    for operand in (call.arguments[0] for call in calls if call.is_derivative and call.arguments):
        for name in set(names_in(operand)) - variables:
            if name in scores or (name == lone_name(operand) and name not in defined):
                scores[name] += _DIFFERENTIATED
    return +scores


def _score(call: _Call, name: str, variable: str, bound: Sequence[str]) -> int:
    if call.is_differentiated:
        return _DIFFERENTIATED
    if not any(x in (variable, *bound) for argument in call.arguments for x in names_in(argument)):
        return 0
    argument = lone_name(call.arguments[0]) if len(call.arguments) == 1 else None
    if is_function(name) or name in ("B", *CONSTANTS) or _BESSEL_I.fullmatch(name):
        return _LIKE_A_BUILTIN if argument else 0
    if argument in bound:
        return _INTEGRATED
    # f(2t) is hardly a product, as k(t - s) may be.
    return _APPLIED if argument == variable or name == "f" or len(call.arguments) > 1 else _MAYBE_A_PRODUCT


def _likeliest_unknown(
    tree: Tree,
    scores: Counter[str],
    candidates: Sequence[_Call],
    variables: Collection[str],
    defined: Collection[str],
) -> str | None:
    present = {_last_factor(name, variables) for name in names_in(tree)} - {*variables, *defined}
    usual = next((name for name in _USUAL_UNKNOWNS if name in present), None)
    later_arguments = {lone_name(argument) for call in candidates for argument in call.arguments[1:]}
    is_bare_y = usual == "y" and scores["y"] < _APPLIED and "y" not in later_arguments
    if is_bare_y and max(scores.values(), default=0) < _DIFFERENTIATED:
        return "y"
    return max(scores, key=lambda name: (scores[name], name in _USUAL_UNKNOWNS), default=usual)


def _last_factor(name: str, variables: Collection[str]) -> str:
    """In ty(t), the function is y."""
    is_product = (
        1 < len(name) <= 3 and name.isalpha() and not is_word(name) and set(name[:-1]) <= set(variables)
    )
    return name[-1] if is_product else name


def _glued_calls(name: str, variables: Collection[str]) -> list[str]:
    """The names in tsint, sinwt or sintcost; none if the name is not of that form."""
    variable = "|".join(map(re.escape, sorted(variables)))
    call = rf"(?:{_GLUED_FUNCTION})[{_GLUED_COEFFICIENTS}]?(?:{variable})+"
    if not re.fullmatch(rf"[A-Za-z]?(?:{call})+", name):
        return []
    return re.findall(rf"{_GLUED_FUNCTION}|{variable}|.", name)


def _glued_unknowns(name: str, roles: Roles) -> list[str]:
    """The names in bSI, betaSI or ax1: at most one coefficient, then unknowns. SI is then no sine integral."""
    if is_word(name) and not name.isupper():
        return []
    factor = "|".join(map(re.escape, sorted({*roles.unknowns, roles.variable}, key=len, reverse=True)))
    for cut in range(len(name)):
        head, rest = name[:cut], name[cut:]
        if (cut <= 1 or is_word(head)) and re.fullmatch(f"(?:{factor})+", rest):
            parts = re.findall(factor, rest)
            return [*filter(None, [head]), *parts] if set(parts) & set(roles.unknowns) else []
    return []


def split_product(name: str, roles: Roles) -> list[str]:
    """ts, at or sint as the names that were typed without a gap; any other name as itself."""
    letters = {roles.variable, *roles.bound, *roles.unknowns}
    if roles.coupled and name not in letters and (parts := _glued_unknowns(name, roles)):
        return parts
    if len(name) == 1 or not name.isalpha() or is_word(name) or name in letters:
        return [name]
    if name[-1] in letters and is_word(name[:-1]) and len(name) > 2:
        return [name[:-1], name[-1]]
    if name[0] in letters and is_word(name[1:]) and len(name) > 2:
        return [name[0], name[1:]]
    if parts := _glued_calls(name, {roles.variable, *roles.bound}):
        return parts
    is_short = len(name) == 2 and set(name) & letters
    return list(name) if is_short or set(name) <= {*letters, "e"} else [name]
