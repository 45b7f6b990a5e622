"""Turns plain text, Unicode and LaTeX into one stream of tokens, each with its place in the text.

Only layout is skipped. Each rule returns the tokens for what it took, or None if it does not apply.
"""

from __future__ import annotations

from collections.abc import Iterator

from lark import Token

from fctau_sym import limits
from fctau_sym.reading import cases, commands, dialects, layout, lexemes, marks
from fctau_sym.reading.cursor import Cursor, Found
from fctau_sym.reading.source import SourceText

# The first rule that applies wins.
_RULES = (
    commands.read_command,
    commands.read_derivative_name,
    commands.read_separator,
    cases.read_cases,
    cases.read_logic,
    cases.read_restriction,
    dialects.read_assumptions,
    dialects.read_numeric,
    dialects.read_ics,
    marks.read_prescripts,
    marks.read_star,
    marks.read_riemann_liouville,
    marks.read_hypergeometric,
    dialects.read_maple,
    dialects.read_mathematica,
    dialects.read_named_letter,
    dialects.read_python,
    marks.read_sigma,
    marks.read_raised_root,
    layout.read_when,
    layout.read_layout,
    marks.read_leibniz,
    marks.read_differential,
    marks.read_script,
    lexemes.read_number,
    lexemes.read_comparison,
    lexemes.read_binomial,
    lexemes.read_command,
    lexemes.read_name,
    lexemes.read_sign,
)


def scan(source: SourceText) -> list[Token]:
    return list(_Lexer(source, source.code, None, 0).tokens())


def place_of(token: Token) -> int:
    return token.start_pos or 0


class _Lexer(Cursor):
    def tokens(self) -> Iterator[Token]:
        while self.at < len(self.text):
            self.start = self.at
            for kind, value in next(found for rule in _RULES if (found := rule(self)) is not None):
                self.record(kind)
                yield Token(kind, value, self.start, end_pos=self.at)

    def inner(self, text: str) -> Found:
        if self.level > limits.NESTING:
            raise self.error(f"The formula nests deeper than the limit of {limits.NESTING}")
        lexer = _Lexer(self.source, text, self.here(), self.level + 1)
        lexer.open_integrals = self.open_integrals
        return [(token.type, token.value) for token in lexer.tokens()]
