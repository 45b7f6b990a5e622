"""Expressions as LaTeX, broken into lines that fit a page. A user's names stay text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

import sympy as sp
from flint import fmpz
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from fctau_sym.equations.model import Equation
from fctau_sym.equations.posing import Stated
from fctau_sym.formulas import (
    PositiveFirst,
    expression_text,
    float_text,
    forward_differences,
    integral_order,
    with_primes,
)
from fctau_sym.letters import GREEK, spelled

LINE = 68
"""How many digits fit on a line, beside a short left side."""
# The width of a sign and a power of ten.
_BESIDE_FIGURES = 9

_SIGNS = {
    "≥": r"\ge",
    "≤": r"\le",
    "∫": r"\int",
    "−": "-",
    "≈": r"\approx",
    "<": "<",
    ">": ">",
    "|": "|",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc")
)
_SPECIAL = {
    **{letter: f"\\{name}{{}}" for letter, name in zip("ßæÆœŒøØłŁ", "ss ae AE oe OE o O l L".split())},
    **dict(zip("–—‘’“”„", ("--", "---", "`", "'", "``", "''", ",,"))),
    **{character: "\\" + character for character in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "ϑ": r"$\vartheta$"},
    **{character: f"${command}$" for character, command in _SIGNS.items()},
}


class Label(sp.Symbol):
    """One of our own symbols, with its LaTeX. `Label.of("τ_0", r"\\tau_0")`."""

    @classmethod
    def of(cls, text: str, latex: str) -> Label:
        return cls(f"{text}\0{latex}")

    def _sympystr(self, printer: object) -> str:
        return self.name.split("\0")[0]

    def _latex(self, printer: object) -> str:
        return self.name.split("\0")[1]


class _ShownPower(sp.Expr):
    """base^exponent for display: with a slash in the exponent, and never as a root."""

    is_commutative = True
    precedence = PRECEDENCE["Pow"]

    def _sympystr(self, printer: StrPrinter) -> str:
        base, exponent = (printer.parenthesize(part, PRECEDENCE["Pow"]) for part in self.args)
        return f"{base}**{exponent}"

    def _latex(self, printer: LatexPrinter) -> str:
        base, exponent = self.args
        body = latex(base)
        if not (base.is_Symbol or base is sp.pi or (base.is_Integer and base > 0)):
            body = rf"\left({body}\right)"
        slashed = " + ".join(map(_slashed, exponent.as_ordered_terms())).replace("+ -", "-")
        return f"{body}^{{{slashed}}}"


def _slashed(term: sp.Expr) -> str:
    top, bottom = sp.fraction(term)
    if bottom == 1 or not bottom.is_Integer or top.is_Add:
        return latex(term)
    return f"{latex(top)}/{bottom}"


def without_roots(value: sp.Basic, keeps_squares: bool = False) -> sp.Basic:
    """Fractional powers as `_ShownPower`. The square root of a constant stays, as in the root of pi."""

    def is_root(part: sp.Basic) -> bool:
        if not part.is_Pow or part.exp.is_Integer:
            return False
        return bool(part.free_symbols and not keeps_squares) or abs(part.exp) != sp.S.Half

    return value.replace(is_root, lambda power: _ShownPower(*power.args))


def escaped(text: str) -> str:
    """Text for a LaTeX document; nothing in it is a command."""

    def one(character: str) -> str:
        if character in _SPECIAL or (character.isascii() and character.isprintable()):
            return _SPECIAL.get(character, character)
        letter, *marks = list(unicodedata.normalize("NFD", character))
        if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
            return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
        return f"$\\{spelled(character)}$" if spelled(character) in GREEK else f"U+{ord(character):04X}"

    return "".join(map(one, unicodedata.normalize("NFC", text)))


def _name(name: str) -> str:
    """What follows an underscore is an index, and so are the digits that end a word."""
    stem, *indices = (name.removeprefix("\\") if name[1:] in GREEK else name).split("_")
    if len(indices) == 1:
        indices = [indices[0].removeprefix("{").removesuffix("}")]
    if numbered := re.fullmatch(r"([A-Za-z]+)([0-9]+)", stem := spelled(stem)):
        stem, indices = numbered[1], [numbered[2], *indices]
    body = rf"\mathit{{{stem}}}" if re.fullmatch("[A-Za-z]{2,}", stem) and stem not in GREEK else _word(stem)
    # A last number counts the things of that name, as the degree does in u_1_8.
    counters = [indices.pop()] if indices[1:] and re.fullmatch("[0-9]+", indices[-1]) else []
    if indices:
        body += f"_{{{','.join(_word(spelled(index)) for index in indices)}}}"
    return f"{{{body}}}_{{{counters[0]}}}" if counters else body


def _word(word: str) -> str:
    if word in GREEK:
        return f"\\{word}"
    if re.fullmatch("[A-Za-z0-9]+", word):
        return word
    # Only what means the same to TeX, to MathJax and to Markdown goes through.
    return r"\text{" + re.sub(r"[^A-Za-z0-9 .,:+=()-]", lambda m: f"U+{ord(m.group()):04X}", word) + "}"


class _LatexPrinter(PositiveFirst, LatexPrinter):
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return _name(symbol.name)

    def _print_AppliedUndef(self, call: AppliedUndef, exp: str | None = None) -> str:
        power = f"^{{{exp}}}" if exp else ""
        return rf"{_name(call.func.__name__)}{power}\left({', '.join(map(self._print, call.args))}\right)"

    def _print_Function(self, call: sp.Function, exp: str | None = None) -> str:
        is_users = isinstance(call, AppliedUndef)
        return self._print_AppliedUndef(call, exp) if is_users else super()._print_Function(call, exp)

    def _print_Derivative(self, slope: sp.Derivative) -> str:
        if isinstance(slope.expr, AppliedUndef) and slope.expr.args[0].is_Symbol:
            return self._primed(slope, slope.expr.args[0])
        return super()._print_Derivative(slope)

    def _print_Subs(self, value: sp.Subs) -> str:
        if isinstance(value.expr, sp.Derivative) and value.expr.expr.args == value.variables:
            return self._primed(value.expr, value.point[0])
        shown = with_primes(value)
        return super()._print_Subs(value) if isinstance(shown, sp.Subs) else self._print(shown)

    def _primed(self, slope: sp.Derivative, point: sp.Expr) -> str:
        order = slope.derivative_count
        marks = "'" * order if order < 4 else f"^{{({order})}}"
        return rf"{_name(slope.expr.func.__name__)}{marks}\left({self._print(point)}\right)"

    def _print_Pow(self, power: sp.Pow) -> str:
        """A root sign over a negative number would mean the real root, not the principal one."""
        if power.exp.is_Rational and power.exp.q % 2 and power.exp.q > 1 and power.base.is_negative:
            return rf"\left({self._print(power.base)}\right)^{{{self._print(power.exp)}}}"
        return super()._print_Pow(power)

    def _print_hyper(self, call: sp.hyper, exp: str | None = None) -> str:
        rows = (", ".join(map(self._print, row)) for row in (call.ap, call.bq, [call.argument]) if row)
        text = rf"{{}}_{{{len(call.ap)}}}F_{{{len(call.bq)}}}\left({'; '.join(rows)}\right)"
        return f"{text}^{{{exp}}}" if exp else text

    def _print_airyai(self, call: sp.Function, exp: str | None = None) -> str:
        """In upright letters, since Ai would be a product."""
        name = type(call).__name__
        text = rf"\operatorname{{{name[4:6].title()}}}" + "'" * name.endswith("prime")
        return rf"{text}\left({self._print(call.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")

    _print_airybi = _print_airyaiprime = _print_airybiprime = _print_airyai

    def _print_fresnels(self, call: sp.Function, exp: str | None = None) -> str:
        """By a name that reads back: S, C and E_n all mean other things here."""
        name = {"fresnels": "FresnelS", "fresnelc": "FresnelC", "expint": "expint"}[type(call).__name__]
        arguments = ", ".join(map(self._print, call.args))
        return rf"\operatorname{{{name}}}\left({arguments}\right)" + (f"^{{{exp}}}" if exp else "")

    _print_fresnelc = _print_expint = _print_fresnels

    def _print_Float(self, number: sp.Float) -> str:
        return re.sub(r"e\+?(-?[0-9]+)", r" \\cdot 10^{\1}", float_text(number))

    def _print_Rational(self, number: sp.Rational) -> str:
        top, bottom = str(fmpz(abs(number.p))), str(fmpz(number.q))
        return ("- " if number.p < 0 else "") + (top if number.q == 1 else rf"\frac{{{top}}}{{{bottom}}}")

    _print_Integer = _print_Rational


def latex(expression: sp.Basic) -> str:
    return _LatexPrinter({"mat_delim": "(", "mat_str": "array", **integral_order(expression)}).doprint(
        expression
    )


def equation_latex(equation: Equation | Stated, has_roots: bool = True) -> str:
    left, right = map(latex, equation.interval)
    parts = [" = ".join(map(latex, sides(each, has_roots))) for each in equation.relations]
    return r",\quad ".join([*parts, rf"{latex(equation.variable)} \in \left[{left}, {right}\right]"])


def sides(relation: sp.Basic, has_roots: bool) -> list[sp.Basic]:
    shown = [forward_differences(side) for side in relation.args]
    return shown if has_roots else [without_roots(side) for side in shown]


def width(expression: sp.Basic) -> float:
    """About how many digits wide the expression is when typeset."""
    if isinstance(expression, sp.MatrixBase):
        return 4 + sum(2 + max(map(width, expression.col(j))) for j in range(expression.cols))
    if expression.is_Rational:
        return 1 + 2 * (expression.p < 0) + max(abs(expression.p), expression.q).bit_length() * 0.302
    if expression.is_Float:
        text = float_text(expression)
        return len(text) + 3 * ("e" in text)
    if expression.is_Atom:
        return min(len(str(expression)), 24) if isinstance(expression, Label) else 1.5
    if expression.is_Add:
        return sum(
            width(-term if term.could_extract_minus_sign() else term) + 2.5 for term in expression.args
        )
    if expression.is_Mul:
        top, bottom = _over(expression)
        return max(sum(width(x) + (2 if x.is_Add else 0.3) for x in part) for part in (top, bottom))
    if isinstance(expression, _ShownPower):
        return width(expression.args[0]) + 1 + width(expression.args[1])
    if expression.is_Pow:
        return width(expression.base) + 2 * expression.base.is_Add + 0.7 * width(expression.exp)
    return 4 + sum(1 + width(part) for part in expression.args)


def _over(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The factors above and below the fraction bar."""
    number, factors = product.as_coeff_mul()
    top = [x for x in factors if not (x.is_Pow and x.exp.is_negative)]
    bottom = [1 / x for x in factors if x.is_Pow and x.exp.is_negative]
    return [sp.Integer(number.p)] * (number.p != 1) + top, [sp.Integer(number.q)] * (number.q != 1) + bottom


Chunk = tuple[str, float]


def sum_chunks(terms: Iterable[sp.Expr], widest: float = LINE - 6) -> list[Chunk]:
    """Pieces of LaTeX with their widths, which stay below `widest` if they can; a line may end after any."""
    chunks: list[Chunk] = []
    for term in terms:
        is_negative = term.could_extract_minus_sign() and not term.is_Add
        (first, size), *rest = _chunks(-term if is_negative else term, widest, is_negative)
        sign = "{}+ " if chunks else ""
        if is_negative:
            sign = "{}- "
        chunks += [(sign + first, size + 2.5), *rest]
    return chunks or [("0", 1)]


def _chunks(expression: sp.Expr, widest: float, bracketed: bool = False) -> list[Chunk]:
    if expression.is_Add:
        chunks = sum_chunks(_LatexPrinter(integral_order(expression))._as_ordered_terms(expression), widest)
        return _bracketed(chunks, r"\bigl(", r"\bigr)") if bracketed else chunks
    size = width(expression)
    if size <= widest or isinstance(expression, sp.Tuple):
        return [(latex(expression), size)]
    if expression.is_Integer or expression.is_Float:
        return _number_chunks(expression, int(widest) - _BESIDE_FIGURES)
    if expression.is_Pow and expression.exp.is_positive:
        base = _chunks(expression.base, widest)
        return [*_bracketed(base, r"\bigl(", r"\bigr)"), (f"{{}}^{{{latex(expression.exp)}}}", 1)]
    top, bottom = _over(expression)
    if len(top) == 1 and not bottom:
        return [(latex(expression), size)]
    above = _product_chunks(top, widest) or [("1", 1)]
    below = _product_chunks(bottom, widest)
    if not below:
        return above
    return above + _bracketed(below, r"\Big/ \Bigl[", r"\Bigr]")


def _number_chunks(number: sp.Number, group: int) -> list[Chunk]:
    """As a sum of its groups of digits, because digits that go on in the next line would read as a product."""
    is_negative, figures, last = Decimal(expression_text(number)).as_tuple()
    chunks: list[Chunk] = []
    for start in range(0, len(figures), group):
        if text := "".join(map(str, figures[start : start + group])).lstrip("0"):
            place = int(last) + max(0, len(figures) - start - group)
            sign = "{}- " if is_negative else "{}+ " * bool(chunks)
            chunks.append(
                (sign + text + rf" \cdot 10^{{{place}}}" * bool(place), len(text) + _BESIDE_FIGURES)
            )
    return _bracketed(chunks, r"\bigl(", r"\bigr)")


def _product_chunks(factors: Iterable[sp.Expr], widest: float) -> list[Chunk]:
    chunks: list[Chunk] = []
    for factor in factors:
        if chunks:
            chunks.append((r"\cdot", 1))
        chunks += _chunks(factor, widest, bracketed=True)
    return chunks


def _bracketed(chunks: list[Chunk], opening: str, closing: str) -> list[Chunk]:
    (first, size), *rest = chunks
    return [(f"{opening} {first.removeprefix('{}')}", size + 2), *rest, (closing, 1)]


def packed(chunks: Sequence[Chunk], room: float = LINE) -> list[str]:
    lines, used = [""], 0.0
    for text, size in chunks:
        if used + size > room and used > 4 and size > 1:
            lines, used = [*lines, ""], 0.0
        lines[-1] += f" {text}"
        used += size
    return [line.strip() for line in lines]
