"""Lexer rules for scripts, root indices and the d of calculus."""

from __future__ import annotations

import re
import unicodedata

from fctau_sym.reading import spellings
from fctau_sym.reading.cursor import PRIME, Cursor, Found
from fctau_sym.reading.spellings import ENDS_A_VALUE, LOWERED, RAISED, UPRIGHT
from fctau_sym.reading.vocabulary import is_word

# As in a {}_t W, unlike the power in a{}^2.
_ORPHAN = re.compile(r"(?:(?<=[\s,;!])|(?=\{\s*\}_))\{\s*\}[_^](?:\{[^{}]*\}|\w)\s*(?:[_^A-Z]|\\math)")
# Diethelm's D_{*0}, D_{*} and D_*, and the text before such a script.
_STAR = r"(?:[*∗]|\\ast(?![a-z])|\\star(?![a-z]))"
_STARRED = re.compile(rf"_(?:{_STAR}|\{{\s*{_STAR}\s*,?(?P<terminal>(?:[^{{}}]|\{{[^{{}}]*\}})*)\}})")
_AFTER_D = re.compile(r"D\}?\s*(?:\^\s*(?:\{(?:[^{}]|\{[^{}]*\})*\}|\([^()]*\)|\\?\w+)\s*)?$")


def _order(script: str) -> str:
    return re.sub(r"\D", "", unicodedata.normalize("NFKC", script)) or "1"


def _is_detached(cursor: Cursor) -> bool:
    """Whether a script here cannot belong to the value before it. TeX puts none across a gap such as \\,."""
    before = cursor.text[max(cursor.at - 2, 0) : cursor.at]
    if before[-1:].isspace() and cursor.peek(r"\^\{?[Cc]"):
        return True
    return bool(cursor.peek("[{ᶜ]") or re.fullmatch(r"\\[,;:! ]", before))


def read_prescripts(cursor: Cursor) -> Found | None:
    """The scripts before D, I or J become its subscripts: {}_0^C D is D_0_C."""
    if cursor.last in ("INT", "SUM") or (cursor.last in ENDS_A_VALUE and not _is_detached(cursor)):
        return None
    match = cursor.peek(spellings.PRESCRIPTS)
    if not match or not any(match.group("before", "kind", "after")):
        if cursor.last in ENDS_A_VALUE and cursor.peek(_ORPHAN) and not cursor.peek(spellings.HYPERGEOMETRIC):
            raise cursor.error("This script seems to belong to what follows; only D, I and J take one before")
        return None
    cursor.at = match.end()
    found = [("NAME", match["plain"] or match["upright"])]
    for terminal in filter(None, match.group("before", "after")):
        found += [("SUB", spellings.PRESCRIPT), *cursor.inner(terminal)[1:]]
    if match["kind"]:
        kind = re.sub(rf"{UPRIGHT}|[\s^{{}}]", "", match["kind"]).replace("ᶜ", "C")
        if kind not in ("C", "c", "RL"):
            raise cursor.error(f"A fractional operator of kind '{kind}' is not known; Caputo's is {{}}^C D")
        found += [("SUB", spellings.KIND_PRESCRIPT), ("NAME", kind)]
    return found


def read_star(cursor: Cursor) -> Found | None:
    """The star of D_{*0} marks Caputo's derivative, and a lower terminal may follow it."""
    if not cursor.peek(_STARRED) or not _AFTER_D.search(cursor.text[: cursor.at]):
        return None
    match = cursor.take(_STARRED)
    assert match is not None
    terminal = (match["terminal"] or "").strip()
    kind = [("SUB", spellings.KIND_PRESCRIPT), ("NAME", "C")]
    return [*kind, *cursor.inner(f"_{{{terminal}}}")] if terminal else kind


def read_riemann_liouville(cursor: Cursor) -> Found | None:
    """Its underscore starts no subscript."""
    return [("NAME", "RiemannLiouville")] if cursor.take(r"riemann_liouville(?=\s*\()") else None


def read_hypergeometric(cursor: Cursor) -> Found | None:
    if not (match := cursor.take(spellings.HYPERGEOMETRIC)):
        return None
    upper, lower = (LOWERED.get(count, count) for count in match.groups() if count)
    return [("NAME", f"hypergeometric{upper}f{lower}")]


def read_sigma(cursor: Cursor) -> Found | None:
    """The letter Σ with an index under it."""
    return [("SUM", "Σ")] if cursor.take(spellings.SIGMA_AS_SUM) else None


def read_raised_root(cursor: Cursor) -> Found | None:
    """The ³ of ³√t is an index, unless it clings to a base."""
    has_base = cursor.last in ENDS_A_VALUE and not cursor.text[cursor.at - 1].isspace()
    if has_base or not (match := cursor.take("([³⁴])√")):
        return None
    return [("ROOT", "∛" if match.group(1) == "³" else "∜")]


def read_leibniz(cursor: Cursor) -> Found | None:
    patterns = spellings.LEIBNIZ if cursor.peek(spellings.STARTS_LEIBNIZ) else ()
    match = next(filter(None, map(cursor.peek, patterns)), None)
    if not match:
        return None
    order, letter = _order(match["above"]), match["letter"].lstrip("\\")
    if order != _order(match["below"]):
        raise cursor.error("The orders above and below differ; write a derivative as d^2y/dt^2")
    cursor.at = match.end()
    body = cursor.braced(match["body"]) if match["body"].strip() else []
    return [("LEIBNIZ", f"{order} {letter}"), *body]


def read_differential(cursor: Cursor) -> Found | None:
    word = cursor.peek(spellings.NAME)
    if cursor.open_integrals <= 0 or (word and is_word(word.group())):
        return None
    match = cursor.take(spellings.DIFFERENTIAL)
    return [("DIFFERENTIAL", (match.group(1) or match.group(2)).lstrip("\\"))] if match else None


def read_script(cursor: Cursor) -> Found | None:
    if match := cursor.take(spellings.RAISED_PRIMES):
        return [PRIME] * len(re.findall("prime|['′]", match.group()))
    if match := cursor.take(spellings.ONE_SIDED):
        return [("SUB", "_"), *cursor.braced(match.group(1)), ("ONESIDED", match[2] or match[3])]
    if cursor.peek(spellings.BARE_SIDE):
        raise cursor.error("A sign as a subscript is not read; on D or I it marks an infinite terminal")
    for table, sign in ((RAISED, ("CARET", "^")), (LOWERED, ("SUB", "_"))):
        if run := cursor.take(f"[{''.join(table)}]+(?:[/⁄][{''.join(RAISED)}]+)?"):
            script = "".join(table.get(c) or RAISED.get(c, "/") for c in run.group())
            is_one_sided = spellings.ONE_SIDED.fullmatch(typed := f"{sign[1]}{{{script}}}")
            return cursor.inner(typed) if is_one_sided else [sign, *cursor.braced(script)]
    return None
