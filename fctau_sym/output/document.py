"""A short document of headings, sentences, formulas and tables, for a terminal, Markdown, LaTeX or a notebook."""

from __future__ import annotations

import csv
import io
import json
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise

import sympy as sp

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.equations.model import Equation
from fctau_sym.equations.posing import Stated
from fctau_sym.formulas import expression_text
from fctau_sym.output import latex as tex
from fctau_sym.output.text import equation_text

# A page cannot break inside a box, so a long display is set in several.
_ROWS_PER_BOX = 8
# In characters: a line of text, and a formula that may share one. Then the latter's width when typeset.
_TEXT_LINE = 100
_SHORT_TEXT = 48
_SHORT_WIDTH = 45
# In digits, the room for formulas that share a line, and the gap between two.
_PAGE_WIDTH, _SCREEN_WIDTH = 100, 80
_GAP_WIDTH = 3
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=22mm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\raggedright
% A line that is still too wide after breaking is scaled to the page.
\newsavebox{\formula}
\newcommand{\fit}[1]{\sbox{\formula}{$\displaystyle #1$}\par\hspace*{1em}%
  \ifdim\wd\formula>0.96\linewidth\resizebox{0.96\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi\par}
% A heading starts a new page unless a few lines fit below it.
\newcommand{\heading}[1]{\par\penalty0
  \ifdim\dimexpr\pagegoal-\pagetotal\relax<8\baselineskip\newpage\fi\subsection*{#1}}
\begin{document}"""


@dataclass(frozen=True)
class Heading:
    title: str

    def text(self) -> str:
        return f"\n{self.title}\n{'-' * len(self.title)}"

    def markdown(self) -> str:
        return f"### {_markdown_text(self.title)}"

    def latex(self) -> str:
        return rf"\heading{{{tex.escaped(self.title)}}}"


@dataclass(frozen=True)
class Paragraph:
    sentences: str

    def text(self) -> str:
        return textwrap.fill(self.sentences, _TEXT_LINE, break_long_words=False, break_on_hyphens=False)

    def markdown(self) -> str:
        return _markdown_text(self.sentences)

    def latex(self) -> str:
        body = tex.escaped(self.sentences)
        return f"{body}\n" if body.endswith(".") else _leading_in(body)


@dataclass(frozen=True)
class Prose:
    """A paragraph of words and inline mathematics."""

    parts: Sequence[str | sp.Basic]

    def text(self) -> str:
        return Paragraph("".join(x if isinstance(x, str) else expression_text(x) for x in self.parts)).text()

    def _with_words(self, escape: Callable[[str], str]) -> str:
        return "".join(escape(x) if isinstance(x, str) else f"${tex.latex(x).strip()}$" for x in self.parts)

    def markdown(self) -> str:
        return self._with_words(_markdown_text)

    def latex(self) -> str:
        body = self._with_words(tex.escaped)
        return f"{body}\n" if body.endswith(".") else _leading_in(body)


def _leading_in(sentence: str) -> str:
    """A sentence that leads into a display stays on its page."""
    return rf"{{\interlinepenalty10000 {sentence}\par}}\nopagebreak"


def _markdown_text(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]$|])", r"\\\1", text)


class Formula:
    """left = value = value ... A list is a sum in that order; `continues` ends it with dots. `room` is in digits."""

    def __init__(
        self,
        left: sp.Basic,
        *values: sp.Basic | list[sp.Expr],
        continues: bool = False,
        approximate: bool = False,
        room: float = tex.LINE + 14,
    ) -> None:
        self._room = room
        self._left, self._continues, self._approximate = left, continues, approximate
        self._values = [
            value for index, value in enumerate(values) if index == 0 or value != values[index - 1]
        ]

    def text(self) -> str:
        sides = [expression_text(self._left), *map(_side_text, self._values)]
        line = (" ≈ " if self._approximate else " = ").join(sides).replace(" \n", "\n")
        return f"  {line}{' + ...' * self._continues}"

    def _chunks(self) -> list[tex.Chunk]:
        chunks = tex.sum_chunks([self._left])
        for value in self._values:
            if isinstance(value, sp.MatrixBase):
                side = [(tex.latex(value).replace(r"\\", r"\\[3pt]"), tex.width(value))]
            else:
                side = tex.sum_chunks(value if isinstance(value, list) else [value])
            sign = r"\approx" if self._approximate else "="
            chunks += [(f"{{}}{sign} {side[0][0].removeprefix('{}')}", side[0][1] + 3), *side[1:]]
        return chunks + [(r"{}+ \cdots", 4)] * self._continues

    @property
    def width(self) -> float:
        """In digits, when typeset on one line."""
        return sum(size - 2.5 * (k == 0 or "=" in text[:3]) for k, (text, size) in enumerate(self._chunks()))

    @property
    def is_short(self) -> bool:
        text = self.text().strip()
        return len(text) <= _SHORT_TEXT and "\n" not in text and self.width <= _SHORT_WIDTH

    def lines(self) -> list[str]:
        first, *rest = tex.packed(self._chunks(), self._room)
        return [first.removeprefix("{}"), *(rf"\qquad {line}" for line in rest)]

    def markdown(self) -> str:
        lines = self.lines()
        body = (
            lines[0]
            if len(lines) == 1
            else "\\begin{aligned}\n& " + " \\\\\n& ".join(lines) + "\n\\end{aligned}"
        )
        return f"$$\n{body}\n$$"

    def latex(self) -> str:
        return "\n".join(rf"\fit{{{line}}}" for line in self.lines())


DOTS = Formula(tex.Label.of("...", r"\dots"))
"""It ends a list of formulas that was cut."""


@dataclass(frozen=True)
class Shared:
    """Short formulas, as many to a line as fit. `laid_out` makes these."""

    formulas: Sequence[Formula]

    def _lines(self, size: Callable[[Formula], float], room: float) -> list[list[Formula]]:
        """Dots never start a line."""
        lines, used = [list[Formula]()], 0.0
        for formula in self.formulas:
            if lines[-1] and used + size(formula) > room and formula is not DOTS:
                lines, used = [*lines, []], 0.0
            lines[-1].append(formula)
            used += size(formula)
        return lines

    def text(self) -> str:
        lines = self._lines(lambda formula: len(formula.text()) + 1, _TEXT_LINE - len(DOTS.text()))
        return ",\n".join(",".join(formula.text() for formula in line) for line in lines)

    def _rows(self, room: float) -> list[str]:
        lines = self._lines(lambda formula: formula.width + _GAP_WIDTH, room)
        rows = [r",\quad ".join(formula.lines()[0] for formula in line) for line in lines]
        return [*(f"{row}," for row in rows[:-1]), rows[-1]]

    def markdown(self) -> str:
        rows = self._rows(_SCREEN_WIDTH)
        body = Aligned._display([f"& {row}" for row in rows]) if rows[1:] else rows[0]
        return f"$$\n{body}\n$$"

    def latex(self) -> str:
        return "\n".join(rf"\fit{{{row}}}" for row in self._rows(_PAGE_WIDTH))


@dataclass(frozen=True)
class Aligned:
    """Formulas below each other, aligned at their first sign."""

    formulas: Sequence[Formula]

    def text(self) -> str:
        return "\n".join(formula.text() for formula in self.formulas)

    def _rows(self) -> list[str]:
        rows = []
        for formula in self.formulas:
            first, *rest = formula.lines()
            first, count = re.subn(r"\{\}(=|\\approx)", r"&\1", first, count=1)
            rows += [
                first if count else r"&\;\;\vdots" if formula is DOTS else f"{first} &",
                *(f"& {line}" for line in rest),
            ]
        return rows

    @staticmethod
    def _display(rows: Sequence[str]) -> str:
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

    def markdown(self) -> str:
        return f"$$\n{self._display(self._rows())}\n$$"

    def latex(self) -> str:
        rows = self._rows()
        starts = range(0, len(rows), _ROWS_PER_BOX)
        return "\n".join(rf"\fit{{{self._display(rows[k : k + _ROWS_PER_BOX])}}}" for k in starts)


@dataclass(frozen=True)
class Matrices:
    """Matrices and signs side by side, as in M τ = B."""

    parts: Sequence[sp.Basic]

    def text(self) -> str:
        columns = [_side_text(part).strip("\n").split("\n") for part in self.parts]
        height = max(map(len, columns))
        padded = [[""] * ((height - len(column)) // 2) + column + [""] * height for column in columns]
        rows = [[column[k].strip() for column in padded] for k in range(height)]
        return "\n".join(f"  {line.rstrip()}" for line in _aligned(rows).split("\n"))

    def _line(self) -> str:
        return " ".join(tex.latex(part).replace(r"\\", r"\\[3pt]") for part in self.parts)

    def markdown(self) -> str:
        return f"$$\n{self._line()}\n$$"

    def latex(self) -> str:
        return rf"\fit{{{self._line()}}}"


@dataclass(frozen=True)
class Row:
    """Short formulas side by side."""

    pairs: Sequence[tuple[sp.Basic, sp.Basic]]

    def text(self) -> str:
        return "  " + ",  ".join(f"{expression_text(a)} = {expression_text(b)}" for a, b in self.pairs)

    def _line(self) -> str:
        return r",\quad ".join(f"{tex.latex(a)} = {tex.latex(b)}" for a, b in self.pairs)

    def markdown(self) -> str:
        return f"$$\n{self._line()}\n$$"

    def latex(self) -> str:
        return rf"\fit{{{self._line()}}}"


def _side_text(value: sp.Basic | list[sp.Expr]) -> str:
    if isinstance(value, sp.MatrixBase):
        cells = [[expression_text(entry) for entry in row] for row in value.tolist()]
        return "\n" + textwrap.indent(_aligned(cells), "    [ ").replace("\n", " ]\n") + " ]"
    if isinstance(value, list):
        return " + ".join(map(expression_text, value)).replace("+ -", "- ") or "0"
    return expression_text(value)


@dataclass(frozen=True)
class Statement:
    """An equation with its conditions and interval."""

    equation: Equation | Stated
    has_roots: bool = True

    def text(self) -> str:
        return f"  {equation_text(self.equation)}"

    def markdown(self) -> str:
        return f"$$\n{tex.equation_latex(self.equation, self.has_roots)}\n$$"

    def latex(self) -> str:
        equation = self.equation
        ends = ", ".join(map(tex.latex, equation.interval))
        interval = rf"{tex.latex(equation.variable)} \in \left[{ends}\right]"
        formulas = [Formula(*tex.sides(relation, self.has_roots)) for relation in equation.relations]
        formulas.append(Formula(tex.Label.of(str(list(equation.interval)), interval)))
        # Here only the typeset width counts, and an integral is long in text.
        runs = groupby(formulas, lambda formula: formula.width <= tex.LINE)
        blocks = (block for fits, run in runs for block in ([Shared(list(run))] if fits else run))
        return "\n".join(block.latex() for block in blocks)


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join("  ".join(cell.ljust(size) for cell, size in zip(row, widths)) for row in rows)


@dataclass(frozen=True)
class Table:
    """`groups` are titles above the header, each with the number of columns that it spans.

    `formulas` are those of which cells may hold the text; LaTeX sets them as mathematics.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    groups: Sequence[tuple[str, int]] = ()
    formulas: Sequence[sp.Expr] = ()

    def _spans(self) -> list[tuple[str, int, int]]:
        """Each group's title, its first column, and the one after its last."""
        ends = pairwise([0, *accumulate(count for _, count in self.groups)])
        return [(title, *pair) for (title, _), pair in zip(self.groups, ends)]

    def _flat_header(self) -> Sequence[str]:
        titles = [f"{title}: " if title else "" for title, count in self.groups for _ in range(count)]
        return [title + name for title, name in zip(titles, self.header)] or self.header

    def text(self) -> str:
        header, lines = list(self.header), list[str]()
        widths = [max(map(len, column)) + 2 for column in zip(header, *self.rows)]
        for title, first, end in self._spans():
            spare = max(0, len(title) + 2 - sum(widths[first:end]))
            header[end - 1] = header[end - 1].ljust(widths[end - 1] - 2 + spare)
            lines = ["".join(lines) + title.ljust(sum(widths[first:end]) + spare)]
        return "\n".join(
            f"  {line.rstrip()}" for line in [*lines, *_aligned([header, *self.rows]).split("\n")]
        )

    def markdown(self) -> str:
        rows = [
            map(_markdown_text, self._flat_header()),
            ["---"] * len(self.header),
            *(map(_markdown_text, r) for r in self.rows),
        ]
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)

    def latex(self) -> str:
        named = {"-": "--", "L2 error": "$L^2$ error"}
        named |= {expression_text(x): f"${tex.latex(x)}$" for x in self.formulas}

        def cell(text: str) -> str:
            if number := re.fullmatch(r"(<?-?[0-9.]+)e(-?[0-9]+)", text):
                return rf"${number[1]} \times 10^{{{number[2]}}}$"
            if not self.groups:
                return tex.escaped(text)
            if re.fullmatch(r"[a-z]|-?[0-9./]+", text):
                return f"${text}$"
            return re.sub(r"\$\\alpha\$ = ([0-9/]+)", r"$\\alpha = \1$", named.get(text) or tex.escaped(text))

        header, *rows = (" & ".join(map(cell, row)) + r" \\" for row in (self.header, *self.rows))
        # Exponents would touch a bare rule.
        rule = r"\hline\noalign{\smallskip}" if self.groups else r"\hline"
        lines = [rf"\begin{{tabular}}{{{'r' * len(self.header)}}}", rule]
        if spans := self._spans():
            titles = (rf"\multicolumn{{{end - first}}}{{c}}{{{cell(title)}}}" for title, first, end in spans)
            lines.append(" & ".join(titles) + r" \\")
        return "\n".join([*lines, header, rule, *rows, r"\hline", r"\end{tabular}", ""])

    def csv(self) -> str:
        def cell(text: str) -> str:
            # A spreadsheet would run anything else that starts like this as a formula.
            is_number = re.fullmatch(r"-?(?:[0-9.]+(?:e-?[0-9]+)?|inf)?", text)
            return f"'{text}" if text[:1] in tuple("=+-@\t\r") and not is_number else text

        # Spreadsheets guess the encoding, so the header stays in ASCII.
        buffer, header = io.StringIO(), [name.replace("α", "alpha") for name in self._flat_header()]
        csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in (header, *self.rows))
        return buffer.getvalue()


Block = Heading | Paragraph | Prose | Formula | Aligned | Shared | Matrices | Row | Statement | Table


def laid_out(blocks: Sequence[Block]) -> list[Block]:
    """The same blocks, but short formulas that follow each other share a line, and long ones are aligned.

    `Row`s that follow each other are packed in the same way. Their order stays.
    """
    result: list[Block] = []
    for _, group in groupby(blocks, type):
        run = list(group)
        formulas = [block for block in run if isinstance(block, Formula)]
        formulas += [Formula(*pair) for block in run if isinstance(block, Row) for pair in block.pairs]
        result += _displays(formulas) if run[1:] and formulas else run
    return result


def _displays(formulas: Sequence[Formula]) -> list[Block]:
    runs = [(is_short, list(run)) for is_short, run in groupby(formulas, lambda formula: formula.is_short)]
    displays: list[Block] = []
    # A short formula that has no short neighbour is aligned with the long ones.
    for is_shared, group in groupby(runs, lambda run: run[0] and len(run[1]) > 1):
        joined = [formula for _, run in group for formula in run]
        displays.append(Shared(joined) if is_shared else Aligned(joined) if joined[1:] else joined[0])
    return displays


@dataclass(frozen=True)
class Document:
    blocks: Sequence[Block]

    @exclusive
    def text(self) -> str:
        return "\n".join(block.text() for block in self.blocks).lstrip("\n")

    @exclusive
    def markdown(self) -> str:
        return "\n\n".join(block.markdown() for block in self.blocks) + "\n"

    @exclusive
    def latex(self) -> str:
        """A whole document, which pdflatex compiles."""
        return "\n".join([_PREAMBLE, *(block.latex() for block in self.blocks), r"\end{document}", ""])

    @exclusive
    def notebook(self) -> str:
        """A Jupyter notebook with one Markdown cell per section."""
        sections = re.split(r"\n\n(?=### )", self.markdown())
        cells: list[dict[str, object]] = [
            {"cell_type": "markdown", "id": f"section-{index}", "metadata": {}, "source": section}
            for index, section in enumerate(sections)
        ]
        return (
            json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5}, indent=1) + "\n"
        )
