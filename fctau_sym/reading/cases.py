"""Lexer rules for piecewise data: LaTeX's cases, the words that join comparisons, and Mathematica's condition."""

from __future__ import annotations

import re

from fctau_sym.reading.cursor import Cursor, Found

_ENVIRONMENT = re.compile(
    r"\\begin\s*\{(?P<name>d?cases\*?)\}(?P<rows>.*?)\\end\s*\{(?P=name)\}"
    r"|\\left\s*\\(?:\{|lbrace)\s*\\begin\s*\{(?P<table>array|matrix|aligned)\}(?:\s*\{[lcr@{}\s]*\})?"
    r"(?P<lines>.*?)\\end\s*\{(?P=table)\}\s*\\right\s*\.",
    re.S,
)
_ROW_END = re.compile(r"\\\\(?:\[[\d.]+(?:pt|ex|em|mm|cm)\])?")
_TEXT = r"\\(?:text|mbox|textrm|mathrm)\s*"
_GAP = r"(?:\s|\\[,;:! ]|~|\\q?quad(?![A-Za-z]))*"
_IF = rf"(?:{_TEXT}\{{{_GAP}(?:if|for|when){_GAP}\}}|(?<![\w\\])(?:if|for|when)\b)"
_OTHERWISE = r"(?:otherwise|elsewhere|else|True)"
_LAST_CASE = re.compile(rf"{_TEXT}\{{{_GAP}{_OTHERWISE}\.?{_GAP}\}}|{_OTHERWISE}")
_CONDITION_START = re.compile(rf"(?={_IF})|(?={_TEXT}\{{{_GAP}{_OTHERWISE})|(?<!\\),(?![^(]*\))")
_PADDING = re.compile(rf"^{_GAP}(?:{_IF}{_GAP})?|{_GAP}(?<!\\)[,;.]?{_GAP}$")
_AND = re.compile(rf"&&|\\(?:land|wedge)(?![A-Za-z])|∧|and\b|{_TEXT}\{{{_GAP}and{_GAP}\}}")
_OR = re.compile(rf"\\(?:lor|vee)(?![A-Za-z])|∨|or\b|{_TEXT}\{{{_GAP}or{_GAP}\}}")
_EQUALS = re.compile("(?<![<>])=")
# In {t > 0 && y[0] == 1}, the word parts two statements.
_EQUATION_AHEAD = re.compile(rf"(?:{_AND.pattern})[^<>,=&|]*=")
_COMMA, _OPEN, _CLOSE = ("COMMA", ","), ("LP", "("), ("RP", ")")


def read_cases(cursor: Cursor) -> Found | None:
    """Rows of a value and a condition are Piecewise. Rows of equations are a system, and left to the layout."""
    if not (match := cursor.peek(_ENVIRONMENT)):
        return None
    body = match["rows"] if match["name"] else match["lines"]
    rows = [
        re.split("&+" if "&" in row else _CONDITION_START, row, maxsplit=1)
        for row in _ROW_END.split(body)
        if row.strip()
    ]
    if cursor.last in ("", "COMMA"):
        is_system = bool(_EQUALS.search(body))
    else:
        is_system = any("=" in re.sub(r"\{.*?\}", "", row[0]) or row[-1].lstrip()[:1] == "=" for row in rows)
    if is_system or not rows or not any(row[1:] for row in rows):
        return None
    if not all(row[1:] for row in rows) or "\\begin" in body:
        raise cursor.error("Each of these cases needs a value and a condition, as in 1 & t < 2")
    cursor.at, found = match.end(), [("LC", "{"), ("NAME", "Piecewise"), _OPEN]
    for row in rows:
        value, condition = (_PADDING.sub("", " ".join(cell.split())) for cell in row)
        if "&" in condition:
            raise cursor.error("A case has one value and one condition; join comparisons with \\land")
        test = [("NAME", "True")] if _LAST_CASE.fullmatch(condition) else cursor.inner(f"({condition})")
        found += [_OPEN, *cursor.braced(value), _COMMA, *test, _CLOSE, _COMMA]
    return [*found[:-1], _CLOSE, ("RC", "}")]


def read_logic(cursor: Cursor) -> Found | None:
    """After a comparison in brackets, & and | join it to another; elsewhere they are layout and a modulus."""
    if cursor.depth and cursor.last == "COMMA" and cursor.take(r"(?:True|true)(?=\s*[)\]}])"):
        return [("NAME", "True")]
    if not cursor.depth or not cursor.compares[-1]:
        return None
    if cursor.peek(_EQUATION_AHEAD):
        return None
    if cursor.take(_AND) or (not cursor.source.is_latex and cursor.take("&")):
        return [("LOGIC", "and")]
    is_bar = cursor.last in ("RP", "NUMBER", "NAME") and not cursor.bars and not cursor.source.is_latex
    if cursor.take(_OR) or (is_bar and cursor.take(r"\|\||(?<=\))\s*\|(?=\s*\()|(?<=\)\s)\|(?=\s*\()")):
        return [("LOGIC", "or")]
    return None


def read_restriction(cursor: Cursor) -> Found | None:
    """Mathematica's y[t /; t <= 0]."""
    return [("COMMA", "/;")] if cursor.depth and cursor.last == "NAME" and cursor.take("/;") else None
