"""Problem files as editors save them: a plain equation, a LaTeX snippet, or TOML."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from fctau_sym import limits
from fctau_sym.equations.numbers import exact
from fctau_sym.errors import FctauError, InvalidInput
from fctau_sym.files import decoded, read_bytes
from fctau_sym.reading.calls import problem_of
from fctau_sym.reading.source import SourceText, blanked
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
KEYS = ("equation", "conditions", "interval", "parameters")
_TOML_TYPES = {bool: "true or false", list: "a list", dict: "a table"}
_DISPLAY = re.compile(
    r"\\begin\{((?:equation|align|gather|multline|eqnarray|displaymath)\*?)\}.*?\\end\{\1\}|\\\[.*?\\\]|\$\$.*?\$\$",
    re.S,
)
_Read = TypeVar("_Read")


def problem_in(
    path: str | os.PathLike[str], flags: Setting, read: Callable[[object, Setting], _Read]
) -> _Read:
    """The file's problem. The flags add to its conditions, and override its interval and parameters."""
    source, own = read_problem(path)
    setting = replace(
        flags,
        conditions=[*own.conditions, *flags.conditions],
        interval=flags.interval or own.interval,
        parameters=own.parameters | flags.parameters,
        notes=own.notes,
    )
    try:
        return read(source, setting)
    except InvalidInput as failure:
        # Values are looked at only now, because a flag may have replaced a bad one.
        for key, value in _values_in_force(source, own, flags):
            if fault := _fault_of(value):
                raise InvalidInput(f"In {_name_of(path)}, {key} {fault}") from None
        has_flags = flags.conditions or flags.interval or flags.parameters or flags.points or flags.unknown
        options = " or the options given with it" if has_flags else ""
        raise type(failure)(f"In {_name_of(path)}{options}: {failure}") from None


def _values_in_force(source: str | list[str], own: Setting, flags: Setting) -> Iterator[tuple[str, object]]:
    """The file's values that no flag replaces, each with the words that name its key."""
    if isinstance(source, list):
        yield from ((f"entry {k} of equation", x) for k, x in enumerate(source, 1) if not x.strip())
    elif not source.strip():
        yield "equation", source
    yield from ((f"entry {k} of conditions", x) for k, x in enumerate(own.conditions, 1))
    if not flags.interval and isinstance(own.interval, list) and own.interval:
        yield from ((f"entry {k} of interval", x) for k, x in enumerate(own.interval, 1))
    elif not flags.interval and own.interval in ("", []):
        yield "interval", ""
    yield from ((f"the parameter {k}", x) for k, x in own.parameters.items() if k not in flags.parameters)


def _fault_of(value: object) -> str:
    """What is wrong with a value whatever the equation is, as the end of a sentence; empty if nothing is."""
    if isinstance(value, bool) or not isinstance(value, (str, int, Decimal)):
        return f"must be a number or a formula, not {_TOML_TYPES.get(type(value), 'a date or a time')}."
    if isinstance(value, str) and not value.strip():
        return "is empty."
    try:
        if isinstance(value, str):
            problem_of(SourceText(value, is_value=True))
        else:
            exact(value, "It")
    except FctauError as failure:
        return f"cannot be read. {failure}"
    return ""


def _name_of(path: str | os.PathLike[str]) -> object:
    return "standard input" if path == "-" else path


def text_in(path: str | os.PathLike[str]) -> tuple[object, str, list[str]]:
    """What messages call the file, its text, and notes on how it was read."""
    name, notes = _name_of(path), list[str]()
    return name, _unfenced(decoded(read_bytes(path, limits.FILE_BYTES), name, notes), name, notes), notes


def read_problem(path: str | os.PathLike[str]) -> tuple[str | list[str], Setting]:
    name, text, notes = text_in(path)
    if Path(path).suffix.lower() == ".toml" or re.search(r"^\s*equation\s*=[\s\[]*['\"]", text, re.M | re.I):
        equation, setting = problem_from(with_keys(toml_in(text, name), KEYS, name), text, name)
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


def _line_of(failure: Exception, text: str) -> str:
    """The line that a TOML error is about, which shows the key. The parser gives its number only in words."""
    if number := re.search(r"\(at line ([0-9]+)", str(failure)):
        line = text.split("\n")[int(number[1]) - 1]
    elif "at end of document" in str(failure):
        line = text.rstrip().rpartition("\n")[2]
    else:
        return ""
    return "\n  " + "".join(c if c.isprintable() else " " for c in line.strip()[:90])


def toml_in(text: str, name: object) -> dict[str, Any]:
    try:
        return tomllib.loads(_ODD_SPACE.sub(" ", text), parse_float=Decimal)
    except (ValueError, RecursionError) as failure:
        hint = " Put LaTeX in single quotes." if "\\" in text else ""
        raise InvalidInput(f"{name} is not valid TOML: {failure}.{hint}{_line_of(failure, text)}") from None


def with_keys(raw: Mapping[str, Any], keys: Sequence[str], name: object) -> dict[str, Any]:
    """The table with its keys in lower case. It may have no others."""
    table = {key.lower(): value for key, value in raw.items()}
    if strangers := [key for key in table if key not in keys]:
        raise InvalidInput(f"{name} has the key '{strangers[0]}'; the keys are {', '.join(keys)}.")
    if len(table) < len(raw):
        raise InvalidInput(f"{name} has a key twice, in different letter case.")
    return table


def problem_from(table: Mapping[str, Any], text: str, name: object) -> tuple[str | list[str], Setting]:
    """`text` is that of the whole file."""
    equation, conditions, interval, parameters = map(table.get, KEYS)
    if conditions is None:
        conditions = []
    elif isinstance(conditions, str):
        conditions = [conditions]
    equations = equation if isinstance(equation, list) else [equation]
    if equation is None or not equations or not all(isinstance(each, str) for each in equations):
        raise InvalidInput(f'{name} needs a line such as: equation = "y(t) = 1 + Integral(y(s), (s, 0, t))".')
    if not isinstance(conditions, list) or not all(isinstance(each, str) for each in conditions):
        raise InvalidInput(f'In {name}, conditions must be a list of strings, as ["y(0) = 1"].')
    if not isinstance(parameters or {}, dict):
        raise InvalidInput(f"In {name}, parameters must be a table, as {{k = 2}}.")
    formulas = (*equations, *conditions, *(parameters or {}), *(parameters or {}).values())
    if any(_has_lost_command(formula, text) for formula in formulas if isinstance(formula, str)):
        raise InvalidInput(f"In {name}, TOML has read a backslash as an escape; put LaTeX in single quotes.")
    return equation, Setting(conditions, interval, dict(parameters or {}))
