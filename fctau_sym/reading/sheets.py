"""A file of exercises: TOML with a [[problem]] table for each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from fctau_sym import limits
from fctau_sym.errors import InvalidInput
from fctau_sym.reading.files import KEYS, problem_from, text_in, toml_in, with_keys
from fctau_sym.reading.statements import Setting


class Entry(NamedTuple):
    """`name` is what messages call it."""

    name: str
    source: str | list[str]
    setting: Setting
    title: str
    method: str
    degree: Any


def read_sheet(path: str) -> tuple[str, list[Entry], list[str]]:
    """The sheet's title, its problems, and notes on the reading."""
    name, text, notes = text_in(path)
    raw = toml_in(text, name)
    sheet = with_keys(raw, ("problem", "title"), name) if "equation" not in map(str.lower, raw) else {}
    tables = sheet.get("problem")
    if not tables or not isinstance(tables, list) or not all(isinstance(x, dict) for x in tables):
        raise InvalidInput(
            f"{name} needs a line [[problem]] above each exercise, with the equation below it."
        )
    if len(tables) > limits.EXERCISES:
        raise InvalidInput(f"{name} has {len(tables)} problems, above the limit of {limits.EXERCISES}.")
    entries = []
    for number, each in enumerate(tables, 1):
        own = f"problem {number} of {name}"
        table = with_keys(each, (*KEYS, "method", "degree", "title"), f"Problem {number} of {name}")
        words = (_text(table, "title", own), _text(table, "method", own) or "auto")
        entries.append(Entry(own, *problem_from(table, text, own), *words, table.get("degree")))
    return _text(sheet, "title", name), entries, notes


def _text(table: Mapping[str, Any], key: str, name: object) -> str:
    if not isinstance(value := table.get(key, ""), str):
        raise InvalidInput(f"In {name}, the {key} must be text in quotes.")
    return " ".join(value.split())
