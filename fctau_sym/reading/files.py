"""Problem files as editors save them: a plain equation, a LaTeX snippet, or TOML."""

from __future__ import annotations

import os
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import Any

from fctau_sym import limits
from fctau_sym.errors import InvalidInput
from fctau_sym.files import decoded, read_bytes
from fctau_sym.reading.source import blanked
from fctau_sym.reading.statements import Setting

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_FENCE = re.compile(r"^[ \t]*(```|~~~).*\n((?s:.*?))^[ \t]*\1[`~]*[ \t]*$", re.M)
_ODD_SPACE = re.compile("[\u00a0\u2007\u2009\u202f]")
_ESCAPES = str.maketrans({"\b": r"\b", "\f": r"\f", "\t": r"\t", "\r": r"\r", "\n": r"\n"})
# A line end before u(0) or u' starts a statement; before any other u it is the rest of \nu.
_LOST_COMMAND = re.compile(r"[\x08\f\r][a-z]|\t(?:an|au|heta|imes|ext|frac|ag)|\nu(?![(\['])|\nonumber")
_KEYS = ("equation", "conditions", "interval", "parameters")
_DISPLAY = re.compile(
    r"\\begin\{((?:equation|align|gather|multline|eqnarray|displaymath)\*?)\}.*?\\end\{\1\}|\\\[.*?\\\]|\$\$.*?\$\$",
    re.S,
)


def read_problem(path: str | os.PathLike[str]) -> tuple[str | list[str], Setting]:
    name = "standard input" if path == "-" else path
    notes: list[str] = []
    text = _unfenced(decoded(read_bytes(path, limits.FILE_BYTES), name, notes), name, notes)
    if Path(path).suffix.lower() == ".toml" or re.search(r"^\s*equation\s*=[\s\[]*['\"]", text, re.M | re.I):
        equation, setting = _from_toml(_ODD_SPACE.sub(" ", text), name)
        setting.notes = notes
        return equation, setting
    if not re.sub(r"[#%].*", "", text).strip():
        raise InvalidInput(f"There is no equation in {name}.")
    return _displayed(text, name, notes), Setting(notes=notes)


def _only(text: str, start: int, end: int) -> str:
    """A part of the text, on its own line and column."""
    return (
        "\n" * text.count("\n", 0, start) + " " * (start - text.rfind("\n", 0, start) - 1) + text[start:end]
    )


def _unfenced(text: str, name: object, notes: list[str]) -> str:
    """The content of a Markdown fence, if there is one."""
    marks = len(re.findall(r"^[ \t]*(?:```|~~~)", text, re.M))
    if marks > 2:
        raise InvalidInput(f"There are several fenced blocks in {name}; keep only the problem.")
    fence = _FENCE.search(text) if marks == 2 else None
    if not fence:
        return text
    if "=" in text[: fence.start()] + text[fence.end() :]:
        notes.append(f"Only the fenced block of {name} was read, not the formulas around it.")
    return _only(text, *fence.span(2))


def _displayed(text: str, name: object, notes: list[str]) -> str:
    """A snippet's one displayed formula, without the prose around it."""
    bare = re.sub(r"(?m)(?<!\\)%.*|^\s*#.*", blanked, text)
    displays = list(_DISPLAY.finditer(bare))
    if len(displays) > 1:
        raise InvalidInput(f"There are {len(displays)} displayed formulas in {name}; keep only the equation.")
    if not displays:
        return text
    start, end = displays[0].span()
    if re.search(r"=|\\in\b", bare[:start] + bare[end:]):
        notes.append(f"Only the displayed formula of {name} was read, not the formulas around it.")
    return _only(text, start, end)


def _has_lost_command(formula: str, text: str) -> bool:
    """In double quotes, the \\t of \\tan is a tab. A real tab or line end has no backslash in the file's text."""
    return any(lost.translate(_ESCAPES) in text for lost in _LOST_COMMAND.findall(formula))


def _from_toml(text: str, name: object) -> tuple[str | list[str], Setting]:
    try:
        raw = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as failure:
        hint = " Put LaTeX in single quotes." if "\\" in text else ""
        raise InvalidInput(f"{name} is not valid TOML: {failure}.{hint}") from None
    table: dict[str, Any] = {key.lower(): value for key, value in raw.items()}
    if strangers := [key for key in table if key not in _KEYS]:
        raise InvalidInput(f"{name} has the key '{strangers[0]}'; the keys are {', '.join(_KEYS)}.")
    equation, conditions, interval, parameters = (table.get(key) for key in _KEYS)
    if conditions is None:
        conditions = []
    elif isinstance(conditions, str):
        conditions = [conditions]
    if len(table) < len(raw):
        raise InvalidInput(f"{name} has a key twice, in different letter case.")
    equations = equation if isinstance(equation, list) else [equation]
    if equation is None or not equations or not all(isinstance(each, str) for each in equations):
        raise InvalidInput(f'{name} needs a line such as: equation = "y(t) = 1 + Integral(y(s), (s, 0, t))".')
    if not isinstance(conditions, list) or not isinstance(parameters or {}, dict):
        raise InvalidInput(f"In {name}, conditions must be a list of strings, and parameters a table.")
    formulas = (*equations, *conditions, *(parameters or {}), *(parameters or {}).values())
    if any(_has_lost_command(formula, text) for formula in formulas if isinstance(formula, str)):
        raise InvalidInput(f"In {name}, TOML has read a backslash as an escape; put LaTeX in single quotes.")
    return equation, Setting(conditions, interval, dict(parameters or {}))
