"""Keeps formulas readable: recurring constants get short names, and what is still too large is cut."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from math import ceil
from typing import TypeVar

import sympy as sp

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.digits import decimal_text, has_digits
from fctau_sym.errors import Unsupported
from fctau_sym.functions.special import IndicialZero
from fctau_sym.output.document import DOTS, Block, Formula, Matrices, Prose, Row
from fctau_sym.output.latex import LINE, Label, width, without_roots
from fctau_sym.output.studies.notation import Letters

_CONSTANTS = (sp.gamma, sp.polygamma, sp.hyper, sp.Integral, IndicialZero)
# Digits of a number alone, of a coefficient in a sum, and of an entry of a matrix.
_DIGITS = 10
_SHORT_DIGITS = 6
_MATRIX_DIGITS = 4
# The sizes of corner that are tried, and the room that matrices have on a page.
_CORNERS = (6, 4, 3, 2)
_MOST_ROWS = 10
_MATRIX_LINE = LINE + 20
# Within a formula that is too long, a number that is wider than this is rounded.
_WIDEST_EXACT = 12
_LOWEST_PLAIN_DECADE = -4
_Item = TypeVar("_Item")
TOO_LONG = Label.of("(too long to show)", r"\text{(too long to show)}")
WHERE = Prose(["where"])
"""Rows that define constants follow it."""


def indexed(text: str, latex: str, *indices: object) -> Label:
    joined = ",".join(map(str, indices))
    return Label.of(f"{text}_{joined}" if len(indices) == 1 else f"{text}[{joined}]", f"{latex}_{{{joined}}}")


class Elider:
    """Makes the blocks for one derivation. With `full`, nothing is cut."""

    def __init__(self, full: bool, letters: Letters | None = None) -> None:
        self.is_full, self.letters = full, letters or Letters()
        self._names: dict[sp.Expr, Label] = {}
        self.has_cut = False

    def first(self, items: Sequence[object], most: int) -> int:
        """How many of the items to show."""
        self.has_cut |= len(items) > most and not self.is_full
        return len(items) if self.is_full else min(most, len(items))

    def listed(
        self, items: Sequence[_Item], most: int, write: Callable[[_Item], Iterable[Block]]
    ) -> list[Block]:
        """The blocks of the first items, and dots if there are more."""
        count = self.first(items, most)
        blocks = [block for item in items[:count] for block in write(item)]
        has_dots = count < len(items) and not (blocks and blocks[-1] is DOTS)
        return [*blocks, DOTS] if has_dots else blocks

    def _fits(self, value: sp.Basic, lines: float) -> bool:
        return self.is_full or _named_width(value) <= lines * LINE

    def _named(self, values: Iterable[sp.Basic]) -> list[tuple[sp.Basic, sp.Basic]]:
        """Definitions of the constants that occur here for the first time."""
        definitions = []
        for constant in (c for value in values for c in _constants(value)):
            if constant not in self._names:
                self._names[constant] = self.letters.indexed("kappa", len(self._names) + 1)
                definitions.append((self._names[constant], without_roots(constant)))
        return definitions

    def formula(
        self,
        left: sp.Basic,
        raw: sp.Basic | None,
        value: sp.Basic | list[sp.Expr],
        continues: bool = False,
        approximate: bool = False,
    ) -> list[Block]:
        definitions = self._named(value if isinstance(value, list) else [value])
        short = (
            [without_roots(x.xreplace(self._names)) for x in value]
            if isinstance(value, list)
            else without_roots(value.xreplace(self._names))
        )
        formula = Formula(
            left,
            *([] if raw is None else [without_roots(raw)]),
            short,
            continues=continues,
            approximate=approximate,
        )
        return [formula, *_where(definitions)]

    def number(self, left: sp.Basic, value: sp.Expr, raw: sp.Expr | None = None) -> list[Block]:
        """`raw` is the form in which the number arises, with its Beta values."""
        if self._fits(value, 0.7) or (value.free_symbols and self._fits(value, 1.6)):
            return self.formula(left, raw if raw is not None and self._fits(raw, 1) else None, value)
        self.has_cut = True
        digits = _decimal_text(value, _DIGITS)
        if digits is None and self._fits(short := self.shortened(value), 1.6):
            return self.formula(left, None, short, approximate=True)
        if digits is None:
            return [Formula(left, TOO_LONG)]
        return [Formula(left, Label.of(digits, _decimal_latex(digits)), approximate=True)]

    def total(self, left: sp.Basic, terms: Sequence[sp.Expr], lines: float = 4) -> list[Block] | None:
        """A sum, cut after the terms that fit, with its long numbers rounded; None if not even one does."""
        exact = list(terms)
        if not self._fits(sp.Tuple(*terms), lines):
            terms = [self.shortened(term) for term in terms[: ceil(lines * LINE / 3)]]
        shown = next(
            (k for k in range(len(terms)) if not self._fits(sp.Tuple(*terms[: k + 1]), lines)), len(terms)
        )
        self.has_cut |= shown < len(exact)
        if exact and not shown:
            return None
        kept = list(terms[:shown])
        return self.formula(left, None, kept, shown < len(exact), kept != exact[:shown])

    def shortened(self, value: sp.Expr) -> sp.Expr:
        """With each long number that is a term or a factor rounded."""
        symbols = value.free_symbols
        if not symbols:
            decimal = self.rounded(value) if _named_width(value) > _WIDEST_EXACT else None
            return value if decimal is None else decimal
        if value.is_Mul:
            number, rest = value.as_independent(*symbols, as_Add=False)
            factors = [self.shortened(x) for x in (number, *sp.Mul.make_args(rest))]
            return value if factors == [number, *sp.Mul.make_args(rest)] else sp.Mul(*factors)
        if value.is_Add and _named_width(value) > _WIDEST_EXACT:
            numbers = defaultdict[sp.Expr, list[sp.Expr]](list)
            for number, rest in (term.as_independent(*symbols, as_Add=False) for term in value.args):
                numbers[rest].append(number)
            terms = [sp.Add(*row) * rest for rest, row in numbers.items()]
            short = list(map(self.shortened, terms))
            return value if short == terms else sp.Add(*short)
        return value

    def fits_whole(self, terms: Sequence[sp.Expr], lines: float) -> bool:
        return self._fits(sp.Tuple(*terms), lines) and all(_named_width(term) < LINE - 6 for term in terms)

    def rounded(self, value: sp.Expr, digits: int = _SHORT_DIGITS) -> sp.Expr | None:
        """A real number to a few digits; a small integer stays."""
        if value.is_Integer and abs(value) < 10**digits:
            return value
        text = _decimal_text(value, digits)
        if text is None or "I" in text:
            return None
        self.has_cut = True
        return shown_decimal(Decimal(text))

    def _tried(self, matrices: Sequence[sp.Matrix]) -> Iterator[tuple[list[sp.Matrix], bool]]:
        """Ever shorter forms of the matrices, and whether each is rounded."""
        yield list(matrices), False
        if self.is_full:
            return
        for size in _CORNERS:
            corners = [matrix[:size, :size] for matrix in matrices]
            yield [_dotted(c, matrix) for c, matrix in zip(corners, matrices)], False
            entries = [[self._entry(x) for x in corner] for corner in corners]
            if all(x is not None for row in entries for x in row):
                decimals = [sp.Matrix(*corner.shape, row) for corner, row in zip(corners, entries)]
                yield [_dotted(c, matrix) for c, matrix in zip(decimals, matrices)], True

    def _entry(self, value: sp.Expr) -> sp.Expr | None:
        return value if isinstance(value, Label) else self.rounded(value, _MATRIX_DIGITS)

    def equality(self, left: Sequence[sp.Basic], right: sp.Matrix) -> list[Block]:
        """A product of symbols and matrices that equals a matrix; empty if no form of it fits a line."""
        matrices = [x for x in (*left, right) if isinstance(x, sp.MatrixBase)]
        names = [x for x in left if not isinstance(x, sp.MatrixBase)]
        for forms, is_rounded in self._tried(matrices):
            shown = [sp.ImmutableMatrix(form) for form in forms]
            if max(x.rows for x in shown) <= _MOST_ROWS and sum(map(_named_width, shown)) <= _MATRIX_LINE:
                self.has_cut |= forms != matrices
                definitions = self._named(shown)
                *factors, last = (without_roots(x.xreplace(self._names)) for x in shown)
                sign = Label.of("≈", r"\approx") if is_rounded else Label.of("=", "=")
                return [Matrices([*names, *factors, sign, last]), *_where(definitions)]
        return []

    def entries(self, letter: str, matrix: sp.Matrix, most: int = 4) -> list[Block]:
        """The first entries that are not zero, one by one."""
        places = [(i, j) for i in range(matrix.rows) for j in range(matrix.cols) if matrix[i, j] != 0]
        count = 2 if matrix.cols > 1 else 1
        return self.listed(
            places, most, lambda x: self.number(self.letters.indexed(letter, *x[:count]), matrix[x])
        )


def shown_decimal(number: Decimal) -> sp.Expr:
    """With just the number's own figures; a Float would print zeros that are not among them."""
    is_plain = int(number.as_tuple().exponent) <= 0 and number.adjusted() >= _LOWEST_PLAIN_DECADE
    size = format(number.copy_abs(), "f" if is_plain else "e").replace("e+", "e")
    label = Label.of(size, _decimal_latex(size))
    return -label if number < 0 else label


def _where(definitions: Sequence[tuple[sp.Basic, sp.Basic]]) -> list[Block]:
    if not definitions:
        return []
    if sum(width(value) + 8 for _, value in definitions) <= LINE:
        return [WHERE, Row(definitions)]
    return [WHERE, *(Row([pair]) for pair in definitions)]


def _dotted(corner: sp.Matrix, whole: sp.Matrix) -> sp.Matrix:
    """The corner, with dots on the sides where the matrix goes on."""
    shown = sp.Matrix(corner)
    if corner.cols < whole.cols:
        shown = shown.row_join(sp.Matrix([Label.of("...", r"\cdots")] * shown.rows))
    if corner.rows < whole.rows:
        dots = [Label.of(":", r"\vdots")] * corner.cols
        shown = shown.col_join(sp.Matrix([dots + [Label.of("", r"\ddots")] * (shown.cols - corner.cols)]))
    return shown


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


def _decimal_text(value: sp.Expr, digits: int) -> str | None:
    if value.free_symbols:
        return None
    for bits in (128, 1024, 8192):
        with precision(bits):
            try:
                ball = evaluate(value)
            except Unsupported:
                return None
            if has_digits(ball, digits):
                return decimal_text(ball, digits)
    return None


def _decimal_latex(text: str) -> str:
    return re.sub(r"e(-?[0-9]+)", r" \\times 10^{\1}", text).replace("*I", r"\,i")
