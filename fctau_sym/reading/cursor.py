"""The lexer's place in the text, and what its rules know of the tokens so far."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod

from fctau_sym.errors import InvalidInput
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.spellings import CLOSERS

Found = list[tuple[str, str]]
"""The kinds and values of tokens."""

PRIME = ("PRIME", "'")


class Cursor(ABC):
    """A cursor in a part of one token has that token's `place`, and a `level` above 0."""

    def __init__(self, source: SourceText, text: str, place: int | None, level: int) -> None:
        self.source, self.text, self.place, self.level = source, text, place, level
        self.at = self.start = 0
        self.last = self.before_last = ""
        self.open_integrals = self.bars = self.depth = 0
        self.has_equals = False
        # For each open bracket, whether its present entry is a comparison so far; None once it is an equality.
        self.compares: list[bool | None] = [False]
        # The depth of the open ics={...}, in which a colon is an equals sign.
        self.conditions_depth: int | None = None

    def record(self, kind: str) -> None:
        self.depth += (kind in CLOSERS.values()) - (kind in CLOSERS)
        self._record_comparison(kind)
        if kind in ("EQUALS", "COMPARE", "IN"):
            self.has_equals = True
        elif kind == "COMMA" and not self.depth:
            self.has_equals = False
        self.open_integrals += (kind == "INT") - (kind == "DIFFERENTIAL")
        self.before_last, self.last = self.last, kind

    def _record_comparison(self, kind: str) -> None:
        if kind in CLOSERS.values():
            self.compares.append(False)
            return
        is_comparison = (
            self.compares.pop() if kind in CLOSERS and self.compares[1:] else kind in ("COMPARE", "IN")
        )
        if kind in ("COMMA", "EQUALS"):
            self.compares[-1] = False if kind == "COMMA" else None
        elif is_comparison and self.compares[-1] is not None:
            self.compares[-1] = True

    def here(self) -> int:
        return self.start if self.place is None else self.place

    def error(self, message: str) -> InvalidInput:
        return self.source.error(message, self.here())

    def note(self, reading: str) -> None:
        self.source.notes.append(f"'{self.text[self.start : self.at].strip()}' was read as {reading}.")

    def peek(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        return re.compile(pattern).match(self.text, self.at)

    def take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        if match := self.peek(pattern):
            self.at = match.end()
        return match

    def braced(self, text: str) -> Found:
        return [("LC", "{"), *self.inner(text), ("RC", "}")]

    @abstractmethod
    def inner(self, text: str) -> Found:
        """The tokens of a part of what was just taken."""
