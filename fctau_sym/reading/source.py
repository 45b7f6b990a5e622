"""The user's text: which part of it is comment, and messages that point into it."""

from __future__ import annotations

import re

from fctau_sym import limits
from fctau_sym.errors import InvalidInput
from fctau_sym.letters import SHAPES, upright
from fctau_sym.reading.origins import Origin, origin_of
from fctau_sym.reading.vocabulary import is_word

MAPLE_REPEAT = re.compile(r"\$(?=\s*\w+\s*[,)])")
_COMMENT = re.compile(r"\(\*(?s:.*?)\*\)|(?<![^\\]\\)[#%].*")
_LATEX_MARK = re.compile(r"\\[A-Za-z]|\$|[\^_]\{")
_WORD = re.compile(r"(?<![\\\w])[^\W\d_]{2,}")


def blanked(match: re.Match[str]) -> str:
    """Spaces for what was matched, so that the rest keeps its lines and columns."""
    return re.sub(".", " ", match.group())


class SourceText:
    """`text` is what was typed, and `code` the same without comments. `is_value` marks a value or a condition."""

    def __init__(self, text: str, is_value: bool = False) -> None:
        if len(text) > limits.LENGTH:
            raise InvalidInput(f"The text has {len(text)} characters; the limit is {limits.LENGTH}.")
        self.text = re.sub("\r\n?", "\n", upright(text))
        self.code = _COMMENT.sub(blanked, self.text).translate(str.maketrans(SHAPES))
        self.is_latex = bool(_LATEX_MARK.search(re.sub(rf"(?<=\w)\s*{MAPLE_REPEAT.pattern}", "", self.code)))
        self.origin = None if self.is_latex else origin_of(self.code)
        # In 2.*y and 1./2, the point may also end a float.
        self.may_be_matlab = self.origin is Origin.MATLAB or bool(re.search(r"\.[*/^]", self.code))
        self.is_value = is_value
        self.notes: list[str] = []
        # The t of each 'when t = 0', with its place.
        self.point_variables: list[tuple[str, int]] = []
        # The places of the terms of sums.
        self.sum_terms: set[range] = set()
        # What MATLAB's syms y(t) a and Dy = diff(y, t) say.
        self.declared: set[str] = set()
        self.declared_variable: str | None = None
        self.derivative_names: dict[str, tuple[str, int]] = {}
        for comment in _COMMENT.finditer(self.text):
            self._check_comment(comment, is_value)

    def _check_comment(self, comment: re.Match[str], is_value: bool) -> None:
        """A mark after a formula may also be a percentage, a remainder or a slip."""
        mark, rest = comment.group()[0], comment.group()[1:].strip()
        before = self.code[: comment.start()].rsplit("\n", 1)[-1]
        if mark == "(" or not before.strip() or before.rstrip()[-1] in ",;" or rest[:1] in ("#", "%"):
            return
        is_prose = any(not is_word(word) and not re.fullmatch("d.", word) for word in _WORD.findall(rest))
        is_formula = bool(rest) and not is_prose and "=" not in rest
        is_tex_comment = self.is_latex and mark == "%" and not is_value
        if mark == "%" and before[-1].isdigit():
            opens_with_prose = is_prose and bool(re.match(r"[^\W\d_]{3}", rest)) and not is_value
            if not opens_with_prose and (rest or not is_tex_comment):
                raise self.error(
                    "'%' may be a percentage or a comment; write 50/100 for 50%, or put a space before a comment",
                    comment.start(),
                )
        if not is_formula or is_tex_comment:
            return
        if mark == "%" or is_value or not before[-1].isspace():
            raise self.error(
                f"'{mark}' would cut the formula short; remove it, or put a comment on a line of its own",
                comment.start(),
            )
        self.notes.append(f"'{comment.group().strip()}' was read as a comment.")

    def error(self, message: str, place: int) -> InvalidInput:
        return InvalidInput(self.pointed(message, place))

    def pointed(self, message: str, place: int) -> str:
        """The message, with the line that it is about and a mark under the place."""
        start = self.text.rfind("\n", 0, place) + 1
        column, line = place - start, self.text[start:].split("\n", 1)[0]
        number = self.text.count("\n", 0, place) + 1
        where = f"line {number}, column" if "\n" in self.text.strip() or number > 1 else "column"
        first = max(0, column - 60)
        excerpt = "".join(c if c.isprintable() else " " for c in line[first : column + 30])
        return f"{message}, at {where} {column + 1}:\n  {excerpt}\n  {' ' * (column - first)}^"
