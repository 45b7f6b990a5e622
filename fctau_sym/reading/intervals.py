"""Ranges stated beside an equation: t ∈ [0, 2], 0 ≤ t ≤ 2, t > 0."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from fctau_sym.reading.builder import Builder
from fctau_sym.reading.grammar import kind_of, lone_atom, lone_name, names_in, subtrees


def stated_interval(statements: Sequence[Any], builder: Builder) -> list[sp.Expr] | None:
    """The variable's finite range, or else one that is written with an infinite end, for the caller to refuse.

    Any other range is reported as not used.
    """
    interval = endless = None
    for statement in statements:
        ends = ends_of(statement, builder)
        if ends and all(end.is_number and end.is_finite for end in ends):
            if interval not in (None, ends):
                raise builder.error("This is a second interval; keep one", statement)
            interval = ends
            continue
        if ends and all(end.is_number and not end.is_infinite for end in ends):
            raise builder.error(
                "An interval needs plain numbers for its ends; put their values in", statement
            )
        if ends and any(end.is_infinite for end in ends) and not _is_one_sided(statement):
            endless = ends
        if ends != [0, sp.oo]:
            is_open = ends and ends[0].is_number and ends[1].is_Symbol
            advice = "; to solve up to a symbol, give the interval beside the equation" if is_open else ""
            builder.note(statement, statement, f"a remark, and was not used{advice}")
    return interval or endless


def _is_one_sided(statement: Any) -> bool:
    """As t > 0, which names no end on the other side."""
    return statement.data != "range" and [kind_of(sign) for sign in statement.children[1::2]] == ["COMPARE"]


def ends_of(statement: Any, builder: Builder) -> list[sp.Expr] | None:
    """The lower and upper end, if the statement bounds the variable."""
    parts = subtrees(statement)
    if statement.data == "range":
        return list(map(builder.read, parts))
    kinds = [kind_of(sign) for sign in statement.children[1::2]]
    if (kinds != ["IN"] and set(kinds) != {"COMPARE"}) or {*builder.roles.unknowns} & {*names_in(statement)}:
        raise builder.error("This is neither an equation, a condition nor an interval", statement)
    places = [k for k, part in enumerate(parts) if lone_name(part) == builder.roles.variable]
    if kinds == ["IN"]:
        group: Any = lone_atom(parts[1])
        is_pair = kind_of(group) == "group" and len(subtrees(group)) == 2 and group.children[0].type != "LC"
        return list(map(builder.read, subtrees(group))) if places == [0] and is_pair else None
    directions = {sign.value[0] for sign in statement.children[1::2]}
    if len(places) != 1 or len(directions) != 1:
        return None
    below, above = parts[: places[0]], parts[places[0] + 1 :]
    if directions == {">"}:
        below, above = above, below
    if len(below) > 1 or len(above) > 1:
        return None
    return [builder.read(below[0]) if below else -sp.oo, builder.read(above[0]) if above else sp.oo]
