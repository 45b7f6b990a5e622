"""What pasting leaves in a formula that would pass for a factor: labels, flattened limits, foreign numbers."""

from __future__ import annotations

import re

from fctau_sym.reading.origins import Origin
from fctau_sym.reading.source import SourceText

# A leading 1 or (1) changes nothing, so it may stay.
_LEADING_LABEL = re.compile(
    r"[\s$]*(?!1\.|\(1\))(?P<at>\d+\.|\((?:\d+(?:\.\d+)*[a-z]?|[a-h])\))\s+(?=[\w\\])"
)
_ANYWHERE = (
    (
        re.compile(r"(?P<at>\.\\)(?:\s+[-+]?[\w(]|[\d(])"),
        "This may be MATLAB's left division or a full stop; write b/a for a .\\ b, or remove the point",
    ),
    (
        re.compile(r"(?<![\w.^∫])(?P<at>0)(?:[xX][0-9a-fA-F]|[bB][01]|[oO][0-7])"),
        "This may be a number in another base or a product with 0; write it in decimal, as 16 for 0x10",
    ),
    (
        re.compile(r"\\sqrt\s*(?:\[[^\[\]]*\]\s*)?(?P<at>\d)\.?\d"),
        "TeX puts only the first digit under the root; add braces, as in \\sqrt{23} or \\sqrt{2} \\cdot 3",
    ),
    (
        re.compile(r"(?<![\w.])(?:\d+\.\d*|\.\d+)(?P<at>[dD][-+]?\d)"),
        "This may be Fortran's exponent or a factor; write 1.5e-3, or put * before the letter",
    ),
    (re.compile(r"\d ?(?P<at>x) ?10\s*(?:[\^⁻⁰¹²³⁴-⁹]|\*\*)"), "This x may be a times sign; write 1.5*10^3"),
    (
        re.compile(r"(?<![\w.])\d+\.\d*(?P<at>\(\d+\))"),
        "These may be repeating digits or a factor; write a fraction, or put * before the bracket",
    ),
    (
        re.compile(r"(?P<at>[-−])[ \t]*(?:\\\\|\n)(?:[\s&]|\\q?quad)*[-−]"),
        "This sign is repeated on the next line; keep only one of the two",
    ),
    (re.compile(r"-{3,}\s*(?P<at>\(\d)"), "This may be the formula's number; remove it and the dashes"),
    (
        re.compile(r"[ᵗˢˣⁿ](?P<at>[⁰¹²³⁴-⁹])"),
        "This may be a power within a power; write it with ^, as e^(t^2)",
    ),
    (re.compile(r"\^\d+(?P<at>[¼-¾⅐-⅞])"), "A mixed number in an exponent needs brackets, as in t^(3/2)"),
    (
        re.compile(r"(?:∫|\\int)\s*(?:\^\s*\w\s*)?_(?P<at>0\d)"),
        "This limit runs into the integrand; put it in braces, as in ∫_{0}^{t}",
    ),
)
# What a system reads in another way than plain text does.
_BY_ORIGIN = {
    Origin.MAPLE: (
        (
            re.compile(r"(?P<at>!!)"),
            "In Maple this is a factorial taken twice; write (n!)! or the number itself",
        ),
    ),
    Origin.MATHEMATICA: (
        (
            re.compile(r"(?<![\w.])[\d.]+(?P<at>E[-+]?\d)"),
            "In Mathematica this E is a factor, and no exponent; write 2*^3 for 2000, or 2*E + 3",
        ),
    ),
    Origin.MATLAB: (
        (
            re.compile(r"(?<![\w.])\d+(?P<at>[dD][-+]?\d)"),
            "In MATLAB this d is an exponent; write 1e-3, or put * before the letter",
        ),
        (
            re.compile(r"\^[-+]?[\d.]+(?P<at>[ij])\b"),
            "In MATLAB this exponent is an imaginary number; put it in brackets",
        ),
        (
            re.compile(r"(?<!\w)[(\[](?:[^()\[\]]|\([^()]*\))*[)\]](?P<at>')"),
            "In MATLAB this prime transposes; remove it, or write a derivative as diff(f, t)",
        ),
    ),
}
_NEGATION = re.compile(r"~=|~(?=\()")
# In LaTeX this backslash is a space.
_LEFT_DIVISION = re.compile(r"[\w)] +(?P<at>\\) +(?!d[^\W\d]\b)[\w(]")


def refuse_leftovers(source: SourceText) -> None:
    if not source.is_value and (label := _LEADING_LABEL.match(source.code)):
        raise source.error(
            "This may be the formula's number or a factor; remove it, or put * after it", label.start("at")
        )
    if not source.is_latex and (division := _LEFT_DIVISION.search(source.code)):
        raise source.error(
            "This may be MATLAB's left division or a space; write b/a for a \\ b, or remove it",
            division.start("at"),
        )
    if not source.is_latex and (negation := _NEGATION.search(source.code)):
        raise source.error("A negation is not read; write =, or turn a comparison round", negation.start())
    for pattern, message in (*_ANYWHERE, *(_BY_ORIGIN[source.origin] if source.origin else ())):
        if match := pattern.search(source.code):
            raise source.error(message, match.start("at"))


def is_trailing_label(source: SourceText, start: int) -> bool:
    """Whether a number in brackets stands here, after a gap and at the end of its line."""
    label = re.compile(r"(?<=\s)[(\[]\d+(?:\.\d+)?[)\]][ \t$.]*(?:\n|$|\\\]|\\\\|\\end)")
    return bool(label.match(source.code, start))


def has_flattened_limits(source: SourceText, start: int, variable: str) -> bool:
    """As ∫0x, ∫x0 or ∫(0 to x), where `start` is the end of the sign. Nobody writes a factor 0 or 1 there."""
    x = re.escape(variable)
    limits = re.compile(rf"\s*(?:\(?0(?![.\d])|[-−]?1\s*{x}|{x}\s*[01](?![.\d])|\(\S+ to )|a{x}\b")
    return bool(limits.match(source.code, start))
