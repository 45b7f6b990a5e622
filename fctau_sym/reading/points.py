"""Rewrites the ways to name a condition's point, y(0^+) and y = 1 when t = 0, as y(0)."""

from __future__ import annotations

from lark import Token

from fctau_sym import limits
from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.spellings import CLOSERS
from fctau_sym.reading.vocabulary import is_function

_SIDE_MARKS = (["^", "+"], ["^", "{", "+", "}"])
_WHEN_ADVICE = "This condition is not understood; write it as y(0) = 1 or y'(0) = 1"


def without_side_marks(tokens: list[Token], source: SourceText) -> list[Token]:
    """A solution is continuous, so y(0^+) is y(0). A built-in function may jump, and keeps its mark."""
    dropped: set[int] = set()
    for index, token in enumerate(tokens[:-2]):
        if token.type not in ("NAME", "PRIME", "RC", "RP") or is_function(token.value):
            continue
        bracket, point = tokens[index + 1 : index + 3]
        if bracket.type not in ("LP", "LB") or point.type not in ("NUMBER", "NAME"):
            continue
        start = index + 3
        for mark in (*_SIDE_MARKS, ["+"]) if point.value == "0" else _SIDE_MARKS:
            typed = [x.value for x in tokens[start : start + len(mark) + 1]]
            if typed in ([*mark, ")"], [*mark, "]"]):
                dropped.update(range(start, start + len(mark)))
                source.notes.append(f"The limit at {point.value} from the right was read as the value there.")
    return [token for index, token in enumerate(tokens) if index not in dropped]


def with_points(tokens: list[Token], source: SourceText) -> list[Token]:
    """In y = 1 and y' = 0 when t = 0, the point belongs to both conditions."""
    statements = _statements(tokens)
    first = 0 if source.is_value else 1
    for index, statement in enumerate(statements):
        cut = next((k for k, token in enumerate(statement) if token.type == "WHEN"), None)
        if cut is None:
            continue
        word, clause = statement[cut], statement[cut + 1 :]
        point = [token for token in clause[2:] if token.type != "COMMA" or token is not clause[-1]]
        condition = _at_point(statement[:cut], clause[0], point)
        if condition is None or not point or any(x.type in ("WHEN", "EQUALS") for x in point):
            raise source.error(_WHEN_ADVICE, place_of(word))
        source.point_variables.append((clause[0].value, place_of(clause[0])))
        statements[index] = condition + clause[2 + len(point) :]
        for earlier in reversed(range(first, index)):
            other = _at_point(statements[earlier], clause[0], point)
            if other is None or other[0].value != condition[0].value:
                break
            statements[earlier] = other
    return [token for statement in statements for token in statement]


def _statements(tokens: list[Token]) -> list[list[Token]]:
    """Each keeps the comma that ends it."""
    statements: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        statements[-1].append(token)
        depth += (token.type in CLOSERS.values()) - (token.type in CLOSERS)
        if token.type == "COMMA" and not depth:
            statements.append([])
    return statements


def _at_point(statement: list[Token], variable: Token, point: list[Token]) -> list[Token] | None:
    """y' = 1 or dy/dt = 1 as y'(point) = 1; None for a statement of another form."""
    kinds = [token.type for token in statement]
    if "EQUALS" not in kinds:
        return None
    cut = kinds.index("EQUALS")
    head, rest = statement[:cut], statement[cut:]
    if kinds[:cut] == ["LEIBNIZ", "LC", "NAME", "RC"]:
        order, letter = head[0].value.split()
        if letter != variable.value or order not in map(str, range(limits.DERIVATIVE_ORDER + 1)):
            return None
        head = [head[2], *(head[2].update("PRIME", "'") for _ in range(int(order)))]
    elif kinds[0] != "NAME" or set(kinds[1:cut]) - {"PRIME"}:
        return None
    if any(token.value in (head[0].value, variable.value) for token in rest):
        return None
    copied = [token.update() for token in point]
    return [*head, head[-1].update("LP", "("), *copied, head[-1].update("RP", ")"), *rest]
