"""MATLAB's lists, in which spaces part the entries: [1 -1/2] has two."""

from __future__ import annotations

from collections.abc import Iterator

from lark import Token

from fctau_sym.reading.lexer import place_of
from fctau_sym.reading.origins import Origin
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.spellings import CLOSERS, ENDS_A_VALUE
from fctau_sym.reading.vocabulary import function_key

_SIGNS = ("PLUS", "MINUS")


def with_vector_commas(tokens: list[Token], source: SourceText) -> list[Token]:
    """Puts a comma at each gap that parts two entries, and refuses one that may."""
    cuts: set[int] = set()
    for outer, start, end, gaps in _square_brackets(tokens):
        before, after = (tokens[k] if 0 <= k < len(tokens) else None for k in (start - 1, end + 1))
        stands_alone = (before is None or before.type in ("LP", "LB", "COMMA") or before.value == "=") and (
            after is None or after.type in ("RP", "RB", "COMMA")
        )
        caller = function_key(tokens[outer - 1].value) if outer > 0 and stands_alone else ""
        has_commas = any(token.type == "COMMA" for token in tokens[start:end])
        if before is not None and before.type == "IN":
            cuts.update(gaps if len(gaps) == 1 and not has_commas else ())
        elif source.origin is Origin.MATLAB:
            # A bracket that is a factor may hold a product without a sign, as t [1 + 2 t] does.
            cuts.update(k for k in gaps if stands_alone or tokens[k].type in _SIGNS)
        elif caller.startswith("hyper") and (
            doubtful := [k for k in gaps if not _is_multiple(tokens, k, caller)]
        ):
            raise source.error(
                "This space may part two entries, as in MATLAB; put a comma or * here, or remove it",
                place_of(tokens[doubtful[0]]),
            )
    return [
        x
        for k, token in enumerate(tokens)
        for x in ([token.update("COMMA", ","), token] if k in cuts else [token])
    ]


def _is_multiple(tokens: list[Token], gap: int, caller: str) -> bool:
    """As the 2 a of hyper([2 a], ...), which is no call of MATLAB's."""
    return caller != "hypergeom" and (tokens[gap - 1].type, tokens[gap].type) == ("NUMBER", "NAME")


def _square_brackets(tokens: list[Token]) -> Iterator[tuple[int, int, int, list[int]]]:
    """For each: where the bracket around it opens, where it opens and closes, and its entries after a gap."""
    opened: list[tuple[int, list[int]]] = [(-1, [])]
    for index, token in enumerate(tokens):
        if token.type in CLOSERS:
            start, gaps = opened.pop()
            if tokens[start].type == "LB" and gaps:
                yield opened[-1][0], start, index, gaps
            continue
        if opened[1:] and _begins_entry(*tokens[index - 1 : index + 2]):
            opened[-1][1].append(index)
        if token.type in CLOSERS.values():
            opened.append((index, []))


def _begins_entry(before: Token, token: Token, after: Token) -> bool:
    """A sign does so only if it clings to what follows: [1 - 2] has one entry."""
    if before.type not in ENDS_A_VALUE or place_of(token) <= (before.end_pos or 0):
        return False
    return (
        token.end_pos == place_of(after)
        if token.type in _SIGNS
        else token.type in ("NUMBER", "NAME", "LP", "LB")
    )
