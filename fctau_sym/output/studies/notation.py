"""The letters of a derivation: the paper's, except where the user's equation has taken them."""

from __future__ import annotations

import re
from collections.abc import Iterable

import sympy as sp

from fctau_sym.equations.model import Equation
from fctau_sym.letters import GREEK, spelled
from fctau_sym.output.latex import Label, latex

# No stand-in is one of our other letters. Where these are taken too, or there are none, a letter gets a hat.
_STAND_INS = {
    "x": "wv",
    "g": "f",
    "r": "k",
    "l": "p",
    "j": "q",
    "m": "z",
    "a": "b",
    "H": "K",
    "S": "T",
    "M": "A",
    "L": "U",
}
_IN_SENTENCES = {"alpha": "α", "delta": "δ", "tau": "τ", "vartheta": "ϑ"}
_CALLIGRAPHIC = ("L", "M", "B")
_PLACEHOLDER = re.compile(r"\$([A-Za-z]+)")


def _stem(name: object) -> str:
    return spelled(str(name)).partition("_")[0].rstrip("0123456789")


class Letters:
    """Each of our letters is asked for by its usual name, as "x" or "tau". `unknown` is the user's own."""

    def __init__(self, taken: Iterable[object] = (), unknown: str = "y") -> None:
        self._taken = set(map(_stem, taken))
        self.unknown = sp.Symbol(unknown)

    @classmethod
    def of(cls, equation: Equation, others: Iterable[object] = ()) -> Letters:
        """Apart from all names in the equation, its variables of integration among them."""
        symbols = sp.Tuple(*equation.relations, *equation.interval).atoms(sp.Symbol)
        names = (x.name for x in symbols if not x.is_Dummy)
        return cls([*names, *equation.unknowns, equation.variable, *others], equation.unknown)

    def _forms(self, usual: str) -> tuple[str, str]:
        """Its text and its LaTeX."""
        name = next((x for x in (usual, *_STAND_INS.get(usual, "")) if x not in self._taken), usual)
        formula = r"\ell" if name == "l" else f"\\{name}" if name in GREEK else name
        formula = rf"\mathcal{{{name}}}" if usual in _CALLIGRAPHIC else formula
        while name in self._taken:
            name, formula = f"{name}hat", rf"\hat{{{formula}}}"
        return "ϑ" if name == "vartheta" else name, formula

    def name(self, usual: str) -> str:
        return self._forms(usual)[0]

    def __call__(self, usual: str) -> Label:
        return Label.of(*self._forms(usual))

    def in_sentence(self, usual: str) -> Label:
        text, formula = self._forms(usual)
        return Label.of(_IN_SENTENCES.get(text, text), formula)

    def indexed(self, usual: str, *indices: object) -> Label:
        """An index that is a string is one of our letters too."""
        text, formula = self._forms(usual)
        pairs = [self._forms(x) if isinstance(x, str) else (str(x), str(x)) for x in indices]
        plain, typeset = (",".join(column) for column in zip(*pairs))
        return Label.of(f"{text}[{plain}]" if indices[1:] else f"{text}_{plain}", f"{formula}_{{{typeset}}}")

    def label(self, text: str, formula: str, **own: sp.Basic) -> Label:
        """In both templates, $x stands for our letter x, or for the entry of `own` with that name."""

        def filled(template: str, is_latex: bool) -> str:
            def form(match: re.Match[str]) -> str:
                if match[1] in own:
                    return f"{{{latex(own[match[1]])}}}" if is_latex else str(own[match[1]])
                return f"{{{self._forms(match[1])[1]}}}" if is_latex else self.name(match[1])

            return _PLACEHOLDER.sub(form, template)

        return Label.of(filled(text, False), filled(formula, True))

    def renamed(self, usual: Iterable[str]) -> list[str]:
        return [x for x in usual if x in self._taken]
