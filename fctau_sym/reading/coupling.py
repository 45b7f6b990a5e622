"""Tells a system from one equation with its definitions, and finds the system's unknowns."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from lark import Tree

from fctau_sym.letters import spelled
from fctau_sym.reading.calls import CalledProblem
from fctau_sym.reading.definitions import Definition, definition_of
from fctau_sym.reading.grammar import kind_of, lone_name, names_in, sides_of, tokens_in
from fctau_sym.reading.mentions import Mention, has_calculus, is_at_number, mentions_in
from fctau_sym.reading.roles import Roles, find_roles, split_product
from fctau_sym.reading.vocabulary import AIRY, LETTER_FUNCTIONS, function_key, is_function, is_word

# Two of the first in one equation make a system; the second usually name given functions.
UNKNOWN_LETTERS = frozenset("uvwxyz")
DATA_LETTERS = frozenset("fgh")
_NUMBERED = re.compile(r"(\D+)[1-9][0-9]*")


@dataclass(frozen=True)
class Coupling:
    """The roles in a system, and those definitions that are none of its equations."""

    roles: Roles
    definitions: list[Definition]


def coupling_of(
    problem: CalledProblem, main: Tree, definitions: Sequence[Definition], given: Collection[str]
) -> Coupling | None:
    """None if the text has one equation. What looks like a definition is an equation if it holds an unknown."""
    kept = list(definitions)
    while True:
        defined = {*given, *(x.name for x in kept)}
        stated = [x for x in problem.statements if sides_of(x) and not any(x is y.tree for y in kept)]
        promoted = [x for x in definitions if not any(x is y for y in kept)]
        roles, equations = _roles(problem, main, stated, promoted, defined)
        coupled = [x for x in kept if _is_coupled(x, roles, defined)]
        if not coupled:
            break
        kept = [x for x in kept if x not in coupled]
    # In u' = v, v(0) = 1, the condition shows that v is no constant.
    has_conditions = bool(roles.coupled) and bool(
        _with_conditions(stated) - {find_roles(main, defined).unknown}
    )
    is_system = len(equations) > 1 or len(problem.unknowns) > 1 or has_conditions
    return Coupling(roles, kept) if is_system and roles.unknown else None


def doubled_unknowns(statements: Sequence[Tree], main: Tree) -> list[str]:
    """yy' is y y', unless a condition such as yy(0) = 1 shows that yy is one name."""
    names = _with_conditions(statements) & {x.name for x in mentions_in(main) if x.is_differentiated}
    return sorted(name for name in names if name == 2 * name[0])


def _roles(
    problem: CalledProblem,
    main: Tree,
    stated: Sequence[Tree],
    promoted: Sequence[Definition],
    defined: Collection[str],
) -> tuple[Roles, list[Tree]]:
    """The roles, and the statements that seem to be equations."""
    sure = [x for x in stated if x is main or any(x is y.tree for y in promoted) or _has_open_calculus(x)]
    found = find_roles(Tree("start", list(sure)), defined, None, problem.variable)
    heads = [x.name for x in map(definition_of, sure) if x and x.name not in defined]
    if (
        any(x.partition("_")[0] == found.variable for x in heads)
        and _is_bare(sure, found.variable)
        and not problem.variable
    ):
        found = find_roles(Tree("start", list(sure)), defined, None, "t")
    variables = {found.variable, *found.bound}
    functions = {*problem.unknowns, *(x.name for x in promoted)} or set(filter(None, [found.unknown]))
    if not functions or found.unknown is None:
        functions |= set(heads[:1])
    functions |= _functions(stated, found, defined) | ({found.unknown or ""} & set(heads))
    functions = {*_without_products(functions, variables), *_whole_names(stated), *problem.unknowns}
    functions -= set(defined)
    roles = _with_unknowns(found, functions)
    equations = [x for x in stated if any(x is y for y in sure) or _is_at_variable(x, roles)]
    whole = Tree("start", list(equations))
    roles.bound = list(dict.fromkeys([*roles.bound, *find_roles(whole, defined, None, roles.variable).bound]))
    names = [x for x in _factors(mentions_in(whole), roles) if x not in (*variables, *defined)]
    functions = {x for x in functions if x in names} | _siblings(names, functions)
    # A bare name that is never differentiated is an unknown only where one is lacking.
    for spare in (heads, UNKNOWN_LETTERS):
        if len(functions) < len(equations):
            functions |= {x for x in names if x in spare}
    general = functions & DATA_LETTERS - {*heads, *problem.unknowns}
    if len(functions - general) != len(equations):
        general = set()
    roles = _with_unknowns(roles, functions - general)
    order = [x for x in dict.fromkeys(_factors(mentions_in(whole), roles)) if x in roles.unknowns]
    roles = _with_unknowns(roles, order)
    roles.functions = general
    return roles, equations


def _is_bare(trees: Sequence[Tree], name: str) -> bool:
    """Whether the name is never an argument, as a variable would be."""
    mentions = (x for tree in trees for x in mentions_in(tree))
    return not any(lone_name(argument) == name for x in mentions for argument in x.arguments or ())


def _with_unknowns(roles: Roles, names: Iterable[str]) -> Roles:
    unknowns = tuple(names)
    return Roles(next(iter(unknowns), None), roles.variable, roles.bound, set(), unknowns[1:])


def _factors(mentions: Iterable[Mention], roles: Roles) -> list[str]:
    return [part for mention in mentions for part in split_product(mention.name, roles)]


def _has_open_calculus(tree: Tree) -> bool:
    """An integral, or a derivative that is taken at no point."""
    has_integral = any(kind_of(token) == "INT" for token in tokens_in(tree))
    derivatives = [x for x in mentions_in(tree) if x.is_differentiated]
    return has_integral or any(
        x.arguments is None or any(name in ("t", "x") for name in names_in(Tree("start", list(x.arguments))))
        for x in derivatives
    )


def _functions(stated: Sequence[Tree], roles: Roles, defined: Collection[str]) -> set[str]:
    """The names that are differentiated, applied to a variable, or given a value at a point."""
    found = set()
    for tree in stated:
        for mention in mentions_in(tree):
            is_builtin = is_function(mention.name) and function_key(mention.name) not in LETTER_FUNCTIONS
            is_builtin |= mention.name in AIRY and mention.arguments is not None
            if mention.is_differentiated and not is_builtin and not re.fullmatch(r"[IJ]_\d+", mention.name):
                found.add(mention.name)
        own = find_roles(tree, defined, roles.variable, roles.variable)
        found |= own.functions
    return (found | _with_conditions(stated)) - {roles.variable, *roles.bound}


def _with_conditions(stated: Sequence[Tree]) -> set[str]:
    sides = (side for tree in stated for side in sides_of(tree)[:-1] if _is_only(side))
    return {x.name for side in sides for x in list(mentions_in(side))[:1] if is_at_number(x)}


def _is_only(side: Tree) -> bool:
    """Whether the side is one name with its point, as sympy's S(1)/2 is not."""
    return len(side.children) == 1 and not any(x.type in ("SLASH", "TIMES", "PLUS") for x in tokens_in(side))


def _without_products(functions: set[str], variables: Collection[str]) -> set[str]:
    """The uv of uv' and the ku of ku(t) end in the function."""
    result = set()
    for name in functions:
        is_short = 1 < len(name) <= 3 and name.isalpha() and not is_word(name)
        is_product = name[-1] in functions or set(name[:-1]) <= {*functions, *variables}
        result.add(name[-1] if is_short and is_product else name)
    return result


def _whole_names(stated: Sequence[Tree]) -> set[str]:
    """vx is no product where it has an equation and a condition, and x has an equation of its own."""
    lefts = (mentions_in(side) for tree in stated for side in sides_of(tree)[:1])
    derived = ({x.name for x in left if x.is_differentiated and not is_at_number(x)} for left in lefts)
    heads = {name for names in derived if len(names) == 1 for name in names}
    return {name for name in heads & _with_conditions(stated) if name[1:] and name[-1] in heads}


def _siblings(names: Iterable[str], functions: Collection[str]) -> set[str]:
    """Beside y_1 and y_2, the name y_3 is no constant."""
    stems = [match.group(1) for name in functions if (match := _NUMBERED.fullmatch(name))]
    return {x for x in names if (match := _NUMBERED.fullmatch(x)) and stems.count(match.group(1)) > 1}


def _is_at_variable(tree: Tree, roles: Roles) -> bool:
    """Whether an unknown stands bare, or the variable occurs; neither does in a condition."""
    for mention in mentions_in(tree):
        *heads, last = split_product(mention.name, roles)
        if roles.variable in (*heads, last) or set(heads) & set(roles.unknowns):
            return True
        if last in roles.unknowns and mention.arguments is None:
            return True
    return False


def _is_coupled(definition: Definition, roles: Roles, defined: Collection[str]) -> bool:
    """Whether it holds an unknown; or, under calculus, itself or another function without a formula."""
    if definition.arguments not in ([], [roles.variable]):
        return False
    mentions = [x for x in mentions_in(sides_of(definition.tree)[1]) if x.name not in defined]
    if set(_factors(mentions, roles)) & set(roles.unknowns) - DATA_LETTERS.difference(roles.unknowns[:1]):
        return True
    if not has_calculus(definition.tree):
        return False
    own = find_roles(definition.tree, defined, None, roles.variable)
    return spelled(definition.name) in definition.mentioned or own.unknown is not None
