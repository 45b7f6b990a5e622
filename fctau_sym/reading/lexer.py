"""Turns plain text, Unicode and LaTeX into one stream of tokens, each with its place in the text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

from lark import Token

from fctau_sym import limits
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.reading.vocabulary import GREEK, is_function, is_word

_SIGNS = {
    **dict.fromkeys("-−–‐‑‒—", "MINUS"),
    **dict.fromkeys("*×·⋅∗•∙", "TIMES"),
    **dict.fromkeys("/÷⁄∕", "SLASH"),
    **dict.fromkeys("'′’", "PRIME"),
    **dict.fromkeys("^ˆ", "CARET"),
    **dict(zip("+_!=,;()[]{}√∫∈", "PLUS SUB BANG EQUALS COMMA COMMA LP RP LB RB LC RC ROOT INT IN".split())),
}
_COMMANDS = {
    **dict.fromkeys(("cdot", "times", "ast"), "TIMES"),
    **dict.fromkeys(("frac", "dfrac", "tfrac", "cfrac"), "FRAC"),
    **dict(
        zip(
            "div sqrt int in prime lvert rvert lbrace rbrace lbrack rbrack".split(),
            "SLASH ROOT INT IN PRIME LBAR RBAR LP RP LB RB".split(),
        )
    ),
    "{": "LP",
    "}": "RP",
}
_CLOSERS = {"RP": "LP", "RB": "LB", "RC": "LC", "RBAR": "LBAR"}
_ENDS_A_VALUE = ("NUMBER", "NAME", "RP", "RB", "RC", "RBAR", "PRIME", "BANG")
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟ⸍ᵗˢˣⁿᶜ", "0123456789+-()//tsxnC"))
_LOWERED = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋ₜₛₓ", "0123456789+-tsx"))

_UPRIGHT = r"(?:\\(?:mathrm|rm|text|textrm|operatorname\*?|mathop|mathit|mathbf|mathcal|mathsf))"
_GAP = r"(?:\s|\\[,;:! ]|~)*"
_D = rf"(?:{_UPRIGHT}\s*\{{\s*d\s*\}}|\{{\\rm\s+d\}}|\\mathrm\s+d|\\(?:dd|diff|partial|d)(?![A-Za-z])|[dⅆ∂])"
_LETTER = rf"(?:\\?(?:{'|'.join(sorted(GREEK, key=len, reverse=True))})(?![A-Za-z])|[^\W\d_⁰¹²³⁴⁵⁶⁷⁸⁹])"
_ORDER = r"(?:\s*(?:\^|\*\*)\s*\{?\s*(\d+)\s*\}?|([²³⁴]))?"
_LEIBNIZ = re.compile(
    rf"\\[dt]?frac\s*\{{\s*{_D}{_ORDER}{_GAP}(.*?)\}}\s*\{{\s*{_D}{_GAP}({_LETTER}){_ORDER}\s*\}}"
    rf"|{_D}{_ORDER}\s*((?:{_LETTER}(?:\(\w+\))?)?)\s*/\s*{_D}({_LETTER})(?![A-Za-z]){_ORDER}"
)
_DIFFERENTIAL = re.compile(rf"{_D}{_GAP}(?:({_LETTER})|\{{({_LETTER})\}})(?![A-Za-z]{{2}})")
_CAPUTO_MARK = re.compile(
    rf"(?:\{{\s*\}})?(?:_\{{?0\}}?)?(?:\{{\s*\}})?(?:\^\s*\{{?\s*(?:{_UPRIGHT}\s*\{{?)?[Cc]\s*\}}*|ᶜ)(?:_\{{?0\}}?)?{_GAP}"
    rf"(?=D|{_UPRIGHT}\s*\{{D)"
)
_SKIPPED = re.compile(
    r"\s+|[$&~\u200b\u2061\ufeff]|\\[,;:!\s\[\]()]|\\$|\\\\(?:\[\w+\])?|\{\s*\}|%.*|#.*"
    r"|\\begin\s*\{(?:array|alignat\*?)\}\s*\{[^{}]*\}|\\(?:begin|end|label|tag|hspace)\*?\s*\{[^{}]*\}"
    r"|\\(?:left|right)\s*\.|\\left\s*\\\{(?=\s*\\begin)"
    r"|\\(?:text|mbox|textrm)\s*\{\s*(?:for(?: all)?|with|where|and|on)\s*\}"
    r"|\b(?:for|with|where|and)\b|\bsp\.|\bsympy\."
    r"|\\(?:left|right|[bB]igg?[lrm]?|displaystyle|textstyle|"
    r"limits|nolimits|q?quad|nonumber|notag|rm|forall)(?![A-Za-z])"
)
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+(?![A-Za-z(^]))?")
_NAME = re.compile(r"[A-Za-z]+(?:[0-9][Ff][0-9]|[0-9]*)")
_COMPARISON = re.compile(r"[<>]=?|[≤≥⩽]|\\[lg]eq?(?:slant)?(?![A-Za-z])")
_SEPARATOR = re.compile(r"\\\\|quad|for|with|where|and")
_RELATION = re.compile(r"[^-+*/^=,].*?(?:[=∈<>≤≥]|\\(?:in|[lg]eq?)\b|\sin\s*[\[(])", re.S)
_HYPERGEOMETRIC = re.compile(r"(?:\{\s*\}\s*)?(?:_\{?([0-5])\}?\s*F_\{?([0-5])\}?|([₀-₅])F([₀-₅]))")
_LATEX_MARK = re.compile(r"\\[A-Za-z]|\$|[\^_]\{")


class Source:
    """The text as the user gave it, for messages that point into it."""

    def __init__(self, text: str) -> None:
        if len(text) > limits.LENGTH:
            raise InvalidInput(f"The text has {len(text)} characters; the limit is {limits.LENGTH}.")
        # Mathematical italics, as a PDF gives them, are the plain letters; each stays in its column.
        self.text = re.sub(
            "[\U0001d400-\U0001d7ff\u210e\u2147]", lambda m: unicodedata.normalize("NFKC", m.group()), text
        )
        self.is_latex = bool(_LATEX_MARK.search(text))

    def error(self, message: str, place: int) -> InvalidInput:
        start = self.text.rfind("\n", 0, place) + 1
        column, line = place - start, self.text[start:].split("\n", 1)[0]
        number = self.text.count("\n", 0, place) + 1
        where = f"line {number}, column" if "\n" in self.text.strip() or number > 1 else "column"
        first = max(0, column - 60)
        excerpt = "".join(c if c.isprintable() else " " for c in line[first : column + 30])
        return InvalidInput(f"{message}, at {where} {column + 1}:\n  {excerpt}\n  {' ' * (column - first)}^")


def tokens_of(source: Source) -> list[Token]:
    tokens = list(_Lexer(source, source.text, 0).tokens())
    while tokens and tokens[-1].type in ("COMMA", "STOP"):
        tokens.pop()
    opened: list[Token] = []
    for token in tokens:
        if token.type in _CLOSERS.values():
            opened.append(token)
            if len(opened) > limits.NESTING:
                raise source.error(
                    f"Brackets nest deeper than the limit of {limits.NESTING}", place_of(token)
                )
        elif token.type in _CLOSERS:
            partner = opened.pop().type if opened else None
            # A half-open interval, as in t ∈ (0, 1], is the one place where brackets may differ.
            if partner != _CLOSERS[token.type] and not (partner and any(t.type == "IN" for t in tokens)):
                raise source.error(f"The bracket {token.value} closes nothing of its kind", place_of(token))
    if opened:
        raise source.error(f"The bracket {opened[-1].value} is never closed", place_of(opened[-1]))
    return list(_with_braced_exponents([token for token in tokens if token.type != "STOP"]))


def _with_braced_exponents(tokens: list[Token]) -> Iterator[Token]:
    """t^sqrt(2) and t^√2 become t^{...}, since an exponent is otherwise a single atom."""
    depth, ends = 0, list[int]()
    for index, token in enumerate(tokens):
        before = [x.type for x in tokens[max(0, index - 2) : index] if x.type not in ("PLUS", "MINUS")]
        following = tokens[index + 1].type if index + 1 < len(tokens) else ""
        is_call = token.type == "NAME" and is_function(token.value) and following in ("LP", "LB")
        if before[-1:] == ["CARET"] and (token.type == "ROOT" or (is_call and token.value.isascii())):
            yield token.update("LC", "{")
            yield token
            ends.append(depth)
            continue
        yield token
        depth += (token.type in _CLOSERS.values()) - (token.type in _CLOSERS)
        while ends and ends[-1] == depth:
            ends.pop()
            yield token.update("RC", "}")


def place_of(token: Token) -> int:
    return token.start_pos or 0


class _Lexer:
    def __init__(self, source: Source, text: str, offset: int) -> None:
        self._source, self._text, self._offset = source, text, offset
        self._at, self._last, self._before_last = 0, "", ""
        self._open_integrals = self._bars = self._depth = 0
        self._has_equals = False

    def tokens(self) -> Iterator[Token]:
        while self._at < len(self._text):
            start = self._at
            for token in self._next():
                kind, value = token if isinstance(token, tuple) else (token.type, token.value)
                self._depth += (kind in _CLOSERS.values()) - (kind in _CLOSERS)
                self._has_equals = kind in ("EQUALS", "COMPARE", "IN") or (
                    self._has_equals and not (kind == "COMMA" and not self._depth)
                )
                self._open_integrals += (kind == "INT") - (kind == "DIFFERENTIAL")
                self._before_last, self._last = self._last, kind
                yield Token(kind, value, self._offset + start, end_pos=self._offset + self._at)

    def _take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        match = re.compile(pattern).match(self._text, self._at)
        if match:
            self._at = match.end()
        return match

    def _inner(self, text: str) -> Iterator[Token]:
        lexer = _Lexer(self._source, text, self._offset + self._at - len(text))
        lexer._open_integrals = self._open_integrals
        return lexer.tokens()

    def _braced(self, text: str) -> Iterator[tuple[str, str] | Token]:
        yield "LC", "{"
        yield from self._inner(text)
        yield "RC", "}"

    def _next(self) -> Iterator[tuple[str, str] | Token]:
        character = self._text[self._at]
        if (self._last not in _ENDS_A_VALUE[2:] or character == "{") and self._take(_CAPUTO_MARK):
            return
        if match := self._take(_HYPERGEOMETRIC):
            upper, lower = (_LOWERED.get(count, count) for count in match.groups() if count)
            yield "NAME", f"hypergeometric{upper}f{lower}"
        elif match := self._take(_SKIPPED):
            if self._starts_statement(match.group()):
                yield "COMMA", ","
        elif match := self._leibniz():
            plain = match.group(4) is None
            digits, raised, body, letter = match.groups()[6:10] if plain else match.groups()[:4]
            order = digits or _RAISED.get(raised, "1")
            yield "LEIBNIZ", f"{order} {letter.lstrip(chr(92))}"
            if body.strip():
                yield from self._braced(body)
        elif self._open_integrals > 0 and (match := self._differential()):
            yield "DIFFERENTIAL", (match.group(1) or match.group(2)).lstrip("\\")
        elif character in _RAISED or character in _LOWERED:
            table, kind = (_RAISED, "CARET") if character in _RAISED else (_LOWERED, "SUB")
            run = self._take(f"[{''.join(table)}]+(?:[/⁄][{''.join(_RAISED)}]+)?")
            assert run is not None
            plain_run = "".join(table.get(c) or _RAISED.get(c, "/") for c in run.group())
            yield kind, "^"
            yield from self._braced(plain_run)
        elif (self._takes_one_digit() and (match := self._take("[0-9]"))) or (match := self._take(_NUMBER)):
            yield "NUMBER", match.group()
        elif self._take(_COMPARISON):
            yield "COMPARE", "<"
        elif character == "\\":
            yield from self._command()
        elif character.isalpha() and character.isascii():
            yield from self._name()
        else:
            yield from self._sign(character)

    def _starts_statement(self, gap: str) -> bool:
        """After a whole relation, a line break, a wide gap or a word such as `with` may begin another."""
        is_latex = self._source.is_latex
        is_break = ("\n" in gap and not is_latex) or (gap[0] not in "%#" and _SEPARATOR.search(gap))
        if (
            not is_break
            or self._depth
            or not self._has_equals
            or self._last not in (*_ENDS_A_VALUE, "DIFFERENTIAL")
        ):
            return False
        line = re.split(r"\\\\" if is_latex else r"\n", self._text[self._at :].lstrip(), maxsplit=1)[0]
        return bool(_RELATION.match(re.sub(r"=[^,]*?\.\.", "", line)))

    def _leibniz(self) -> re.Match[str] | None:
        match = _LEIBNIZ.match(self._text, self._at)
        body = match and (match.group(3) or "")
        if not match or body is None or body.count("{") != body.count("}") or body.find("}") < body.find("{"):
            return None
        self._at = match.end()
        return match

    def _differential(self) -> re.Match[str] | None:
        word = _NAME.match(self._text, self._at)
        return None if word and is_word(word.group()) else self._take(_DIFFERENTIAL)

    def _takes_one_digit(self) -> bool:
        """TeX reads \\frac12 digit by digit."""
        return self._last == "FRAC" or (self._before_last, self._last) == ("FRAC", "NUMBER")

    def _command(self) -> Iterator[tuple[str, str] | Token]:
        start = self._at
        if match := self._take(rf"{_UPRIGHT}\s*(?:\{{\s*([A-Za-z]+)\s*\}}|([A-Za-z]))"):
            yield "NAME", match.group(1) or match.group(2)
        elif match := self._take(rf"\\(d?dot)\s*(?:\{{({_LETTER})\}}|({_LETTER}))"):
            yield "NAME", (match.group(2) or match.group(3)).lstrip("\\")
            yield from [("PRIME", "'")] * (len(match.group(1)) - 2)
        elif match := self._take(r"\\([A-Za-z]+|.)"):
            name = match.group(1)
            if name in _COMMANDS:
                yield _COMMANDS[name], name
            elif name in ("vert", "|"):
                yield from self._bar()
            elif is_word(name):
                yield "NAME", name
            else:
                raise self._source.error(f"The LaTeX command \\{name} is not known", self._offset + start)
        else:
            raise self._source.error("A backslash stands alone", self._offset + start)

    def _name(self) -> Iterator[tuple[str, str]]:
        if match := self._take(r"Symbol\(\s*['\"](\w+)['\"]\s*\)"):
            yield "SYMBOL", match.group(1)
        elif self._take(r"in(?=\s*[\[(])") if self._last == "NAME" else None:
            yield "IN", "in"
        else:
            match = _NAME.match(self._text, self._at)
            assert match is not None
            name = match.group()
            if name.lower() == "piecewise":
                raise Unsupported("Piecewise data, with its kinks or jumps, is not supported.")
            is_script = self._last in ("CARET", "SUB") and self._before_last in (
                "INT",
                "NUMBER",
                "RC",
                "NAME",
            )
            if self._source.is_latex and not ((is_function(name) and len(name) > 2) or name in ("ln", "pi")):
                name = name[0]
            elif not is_word(name):
                # In ∫_0^ty(s)ds or sds, the letters run on past the name.
                ending = self._open_integrals > 0 and re.search(rf"(?<=.)d{_LETTER}$", name)
                name = (
                    name[0]
                    if is_script and self._open_integrals > 0
                    else name[: ending.start()]
                    if ending
                    else name
                )
            self._at += len(name)
            yield "NAME", name

    def _bar(self) -> Iterator[tuple[str, str]]:
        closes = self._bars > 0 and self._last in _ENDS_A_VALUE
        self._bars += -1 if closes else 1
        yield "RBAR" if closes else "LBAR", "|"

    def _sign(self, character: str) -> Iterator[tuple[str, str] | Token]:
        if match := self._take(r"\*\*|==|:=|\.\.|\.(?=\s*(?:$|\\|\$))"):
            yield {"**": "CARET", "..": "RANGE", ".": "STOP"}.get(match.group(), "EQUALS"), match.group()
            return
        self._at += 1
        plain = unicodedata.normalize("NFKC", character)
        if character in _SIGNS:
            yield _SIGNS[character], character
        elif character == "|":
            yield from self._bar()
        elif character == "∞":
            yield "NAME", "oo"
        elif plain != character and "⁄" in plain:
            yield from self._braced(plain)
        elif plain != character:
            yield from self._inner(plain)
        elif character.isalpha() and unicodedata.name(character, "").startswith("GREEK"):
            yield "NAME", character
        else:
            shown = f"'{character}'" if character.isprintable() else f"U+{ord(character):04X}"
            raise self._source.error(f"The character {shown} is not understood", self._offset + self._at - 1)
