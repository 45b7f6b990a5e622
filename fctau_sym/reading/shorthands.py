"""Writes out what must be plain before the names get their roles: finite sums, and Roman orders."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

import sympy as sp
from lark import Tree

from fctau_sym.reading.numerals import replace_roman_orders
from fctau_sym.reading.source import SourceText
from fctau_sym.reading.sums import SumWriter


def written_out(
    statements: Sequence[Tree], source: SourceText, valued: Collection[str], limit: Callable[[Tree], sp.Expr]
) -> list[Tree]:
    """`valued` are the spelled names that have a value, and `limit` gives the value of a sum's limit."""
    plain = list(map(SumWriter(source, limit).statement, statements))
    replace_roman_orders(plain, source, valued)
    return plain
