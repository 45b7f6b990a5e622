"""Keeps formulas readable: recurring constants get short names, and what is still too large is cut."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import sympy as sp

from fctau_sym.errors import Unsupported
from fctau_sym.fields.balls import evaluate, precision
from fctau_sym.fields.digits import decimal_text, has_digits
from fctau_sym.functions.special import IndicialZero
from fctau_sym.output.document import Block, Formula, Paragraph
from fctau_sym.output.latex import LINE, Label, width

_CONSTANTS = (sp.gamma, sp.polygamma, sp.hyper, sp.Integral, IndicialZero)
_DIGITS = 10


def indexed(text: str, latex: str, *indices: object) -> Label:
    joined = ",".join(map(str, indices))
    return Label.of(f"{text}_{joined}" if len(indices) == 1 else f"{text}[{joined}]", f"{latex}_{{{joined}}}")


class Elider:
    """Makes the blocks for one derivation. With `full`, nothing is cut."""

    def __init__(self, full: bool) -> None:
        self._full = full
        self._names: dict[sp.Expr, Label] = {}
        self.has_cut = False

    def first(self, items: Sequence[object], most: int) -> int:
        """How many of the items to show."""
        self.has_cut |= len(items) > most and not self._full
        return len(items) if self._full else min(most, len(items))

    def _fits(self, value: sp.Basic, lines: float) -> bool:
        return self._full or _named_width(value) <= lines * LINE

    def _named(self, values: Iterable[sp.Basic]) -> list[Block]:
        """Definitions of the constants that occur here for the first time."""
        definitions: list[Block] = []
        for constant in (c for value in values for c in _constants(value)):
            if constant not in self._names:
                self._names[constant] = indexed("kappa", r"\kappa", len(self._names) + 1)
                definitions.append(Formula(self._names[constant], constant))
        return definitions

    def _formula(
        self, left: sp.Basic, raw: sp.Basic | None, value: sp.Basic | list[sp.Expr], continues: bool = False
    ) -> list[Block]:
        definitions = self._named(value if isinstance(value, list) else [value])
        short = (
            [x.xreplace(self._names) for x in value]
            if isinstance(value, list)
            else value.xreplace(self._names)
        )
        formula = Formula(left, *([] if raw is None else [raw]), short, continues=continues)
        return [formula, Paragraph("where"), *definitions] if definitions else [formula]

    def number(self, left: sp.Basic, value: sp.Expr, raw: sp.Expr | None = None) -> list[Block]:
        """`raw` is the form in which the number arises, with its Beta values."""
        if self._fits(value, 1.6):
            return self._formula(left, raw if raw is not None and self._fits(raw, 1) else None, value)
        self.has_cut = True
        digits = _decimal(value)
        if digits is None:
            return [Formula(left, Label.of("(too long to show)", r"\text{(too long to show)}"))]
        return [Formula(left, digits, approximate=True)]

    def total(self, left: sp.Basic, terms: Sequence[sp.Expr], lines: float = 4) -> list[Block] | None:
        """A sum, cut after the terms that fit; None if not even one does."""
        shown = next(
            (k for k in range(len(terms)) if not self._fits(sp.Tuple(*terms[: k + 1]), lines)), len(terms)
        )
        self.has_cut |= shown < len(terms)
        return (
            self._formula(left, None, list(terms[:shown]), shown < len(terms)) if shown or not terms else None
        )

    def fits_whole(self, terms: Sequence[sp.Expr], lines: float) -> bool:
        return self._fits(sp.Tuple(*terms), lines) and all(_named_width(term) < LINE - 6 for term in terms)

    def fits_as_matrix(self, matrix: sp.Matrix) -> bool:
        return matrix.rows <= 16 and _named_width(sp.ImmutableMatrix(matrix)) <= LINE + 12

    def matrix(self, name: str, latex: str, matrix: sp.Matrix, most: int = 6) -> list[Block]:
        """As a matrix if that fits a line, else entry by entry."""
        if self.fits_as_matrix(matrix):
            return self._formula(Label.of(name, latex), None, sp.ImmutableMatrix(matrix))
        places = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
        shown = places[: self.first(places, most)]
        blocks = [
            b
            for i, j in shown
            for b in self.number(indexed(name, latex, *(i, j)[: 1 + (matrix.cols > 1)]), matrix[i, j])
        ]
        rest = len(places) - len(shown)
        return blocks + ([Paragraph(f"and {rest} more entries of {name}.")] if rest else [])


def _named_width(value: sp.Basic) -> float:
    return width(value.xreplace({constant: sp.Dummy() for constant in _constants(value)}))


def _constants(value: sp.Basic) -> list[sp.Expr]:
    """The outermost named constants, in the order met."""
    found, walk = dict[sp.Expr, None](), sp.preorder_traversal(value)
    for part in walk:
        if isinstance(part, _CONSTANTS) and not part.free_symbols:
            found[part] = None
            walk.skip()
    return list(found)


def _decimal(value: sp.Expr) -> Label | None:
    if value.free_symbols:
        return None
    for bits in (128, 1024, 8192):
        with precision(bits):
            try:
                ball = evaluate(value)
            except Unsupported:
                return None
            if has_digits(ball, _DIGITS):
                text = decimal_text(ball, _DIGITS)
                return Label.of(text, _decimal_latex(text))
    return None


def _decimal_latex(text: str) -> str:
    return re.sub(r"e(-?[0-9]+)", r" \\times 10^{\1}", text).replace("*I", r"\,i")
