"""Lexer rules for single numbers, names, commands and signs."""

from __future__ import annotations

import re
import unicodedata

from fctau_sym.letters import VARIANTS
from fctau_sym.reading import spellings
from fctau_sym.reading.cursor import PRIME, Cursor, Found
from fctau_sym.reading.origins import Origin
from fctau_sym.reading.spellings import ENDS_A_VALUE, LETTER, UPRIGHT
from fctau_sym.reading.vocabulary import (
    AIRY,
    FUNCTIONS,
    LETTER_FUNCTIONS,
    is_function,
    is_word,
    operator_advice,
)

# What numpy and math mean by a name, where sympy means something else.
_NUMERIC_NAMES = {"sinc": "normalizedsinc", "cbrt": "cuberoot"}


def read_number(cursor: Cursor) -> Found | None:
    # TeX reads \frac12 digit by digit.
    in_fraction = cursor.last == "FRAC" or (cursor.before_last, cursor.last) == ("FRAC", "NUMBER")
    if in_fraction and (match := cursor.take("[0-9]")):
        return [("NUMBER", match.group())]
    is_script = cursor.last in ("CARET", "SUB")
    if not is_script and (match := cursor.take(spellings.MIXED_NUMBER)):
        total = f"{match.group(1)} + {unicodedata.normalize('NFKC', match.group(2))}"
        cursor.note(total.replace("⁄", "/"))
        return cursor.braced(total)
    match = (not is_script and cursor.take(spellings.GROUPED_NUMBER)) or cursor.take(spellings.NUMBER)
    if not match:
        return None
    before = cursor.text[cursor.start - 1 : cursor.start]
    if match.group()[0] == "." and cursor.last in ENDS_A_VALUE and not before.isspace():
        raise cursor.error("This point belongs to no number; write a product with *")
    number = re.sub(r"[^0-9.]", "", match["figures"]) + (match["exponent"] or "").replace("*^", "e")
    is_foreign = cursor.source.origin is Origin.MATHEMATICA and "e" in match.group()
    if match["exponent"] and (is_foreign or cursor.source.is_latex or cursor.peek(r"[^\W\d]|[(^]")):
        cursor.note(f"the number {number.lower().replace('e', '*10^')}")
    elif is_script and cursor.source.is_latex and len(number) > 1 and cursor.last == "CARET":
        cursor.note("one exponent, although TeX raises only its first digit")
    if not is_script and not match["exponent"] and cursor.take(rf"{spellings.DIGIT_GAP}?\\%"):
        number += "e-2"
    return [("NUMBER", number)]


def read_comparison(cursor: Cursor) -> Found | None:
    if cursor.peek("!=(?!=)") and cursor.text[cursor.at - 1 : cursor.at].isspace():
        raise cursor.error("'!=' states no equation; write =")
    if not (match := cursor.take(spellings.COMPARISON)):
        return None
    direction = ">" if re.match(r"[>≥⩾]|\\g", match.group()) else "<"
    return [("COMPARE", direction if match.group() in ("<", ">", r"\lt", r"\gt") else f"{direction}=")]


def read_command(cursor: Cursor) -> Found | None:
    if match := cursor.take(rf"{UPRIGHT}\s*(?:\{{\s*([A-Za-z]+)\s*\}}|([A-Za-z]))"):
        return [("NAME", match.group(1) or match.group(2))]
    if match := cursor.take(rf"\\(d{{1,3}})ot\s*(?:\{{({LETTER})(_[0-9]|_\{{[0-9]+\}})?\}}|({LETTER}))"):
        index = [("SUB", "_"), *cursor.inner(match.group(3).lstrip("_"))] if match.group(3) else []
        return [
            ("NAME", (match.group(2) or match.group(4)).lstrip("\\")),
            *index,
            *[PRIME] * len(match.group(1)),
        ]
    if not (match := cursor.take(r"\\([A-Za-z]+|.)")):
        return None
    name = match.group(1)
    if name in spellings.COMMANDS:
        return [(spellings.COMMANDS[name], name)]
    if name in ("vert", "|"):
        return _bar(cursor)
    if not is_word(name):
        raise cursor.error(f"The LaTeX command \\{name} is not known")
    return [("NAME", "Π" if name == "Pi" else name)]


def read_name(cursor: Cursor) -> Found | None:
    if match := cursor.take(r"Symbol\(\s*['\"](\w+)['\"]\s*\)"):
        return [("SYMBOL", match.group(1))]
    if cursor.last in ("NAME", "RC") and cursor.take(r"in(?=\s*[\[(])"):
        return [("IN", "in")]
    module = cursor.take(spellings.PYTHON_MODULE)
    if module and cursor.peek(r"Symbol\("):
        return []
    if not (match := cursor.peek(spellings.NAME)):
        return None
    name = match.group()
    if module and not is_word(name) and name not in ("S", "Sum", "summation"):
        raise cursor.error(f"The name '{module.group()}{name}' is not known")
    name = name if module else _first_name(cursor, name)
    cursor.at += len(name)
    if module and name == "si":
        name = "Si"  # mpmath's spelling
    is_numeric = module and module.group(1) in ("np", "numpy", "math", "special", "scipy.special")
    if is_numeric or (name == "sinc" and cursor.source.origin is Origin.MATLAB):
        name = _NUMERIC_NAMES.get(name, name)
    return [("NAME", name)]


def _first_name(cursor: Cursor, run: str) -> str:
    """The name that a run of letters and digits begins with."""
    letters = run.rstrip("0123456789")
    if letters != run and not is_word(run) and letters in FUNCTIONS and letters not in LETTER_FUNCTIONS:
        if cursor.peek(rf"{run}\s*[(\[]"):
            raise cursor.error(f"The function name '{run}' is not known; write a power with ^")
        if cursor.peek(rf"{run}[^\W\d]"):
            return letters
    if cursor.source.is_latex:
        # Where i stands alone too, Ai(t) is a product.
        is_airy = run in AIRY and not re.search(r"(?<![A-Za-z])i(?![A-Za-z])", cursor.text)
        if is_airy and cursor.peek(rf"{run}'*\s*(?:\\left)?\("):
            return run
        is_apart = cursor.last in ENDS_A_VALUE and not cursor.text[cursor.at - 1].isalnum()
        if operator_advice(run) and is_apart and (run[2:] or cursor.peek(rf"{run}[\s\\~]")):
            return run
        return run if (is_function(run) and len(run) > 2) or run in ("ln", "pi") else run[0]
    if is_word(run) or cursor.open_integrals <= 0:
        return run
    # In ∫_0^ty(s)ds or sds, the letters run on past the name.
    if cursor.last in ("CARET", "SUB") and cursor.before_last in ("INT", "NUMBER", "RC", "NAME"):
        return run[0]
    ending = re.search(rf"(?<=.)d{LETTER}$", run)
    return run[: ending.start()] if ending else run


def _bar(cursor: Cursor) -> Found:
    closes = cursor.bars > 0 and cursor.last in ENDS_A_VALUE
    cursor.bars += -1 if closes else 1
    return [("RBAR" if closes else "LBAR", "|")]


def read_sign(cursor: Cursor) -> Found:
    pair, character = cursor.text[cursor.at : cursor.at + 2], cursor.text[cursor.at]
    if pair in spellings.LONG_SIGNS:
        cursor.at += 2
        return [(spellings.LONG_SIGNS[pair], pair)]
    cursor.at += 1
    plain = character if character in VARIANTS else unicodedata.normalize("NFKC", character)
    if character in spellings.SIGNS:
        return [(spellings.SIGNS[character], character)]
    if character == "|":
        return _bar(cursor)
    if character in '"”' and cursor.last == "NAME":
        return [PRIME, PRIME]
    if character in spellings.DOTTED:
        return cursor.inner(spellings.DOTTED[character])
    if character == "∞":
        return [("NAME", "oo")]
    if plain != character and not re.match("<su[bp]", unicodedata.decomposition(character)):
        return cursor.braced(plain) if "⁄" in plain else cursor.inner(plain)
    if character.isalpha() and unicodedata.name(character, "").startswith("GREEK") and plain == character:
        return [("NAME", character)]
    shown = f"'{character}'" if character.isprintable() else f"U+{ord(character):04X}"
    hint = "; write scripts with ^ and _" if plain != character else ""
    raise cursor.error(f"The character {shown} is not understood{hint}")


def read_binomial(cursor: Cursor) -> Found | None:
    if match := cursor.take(spellings.BINOMIAL):
        return cursor.braced(f"binomial({match.group(1)}, {match.group(2)})")
    if cursor.peek(r"\\[dt]?binom(?![A-Za-z])"):
        raise cursor.error("This binomial coefficient is not understood; write binomial(n, k)")
    return None
