"""An equation as text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.model import Equation
from fctau_sym.equations.posing import Stated
from fctau_sym.formulas import expression_text, forward_differences, with_primes

# What stands for a constant whose usual name an unknown has taken.
_STAND_INS = {"I": (sp.I, "sqrt(-1)"), "E": (sp.E, "exp(1)")}


class _Bracketed(sp.Function):
    def _sympystr(self, printer: Any) -> str:
        return f"({printer._print(self.args[0])})"


def _with_bracketed_calls(side: sp.Basic) -> sp.Basic:
    """The reader refuses 2**y(t), which may be 2**y times t."""
    powers = [x for x in side.atoms(sp.Pow) if isinstance(x.exp, AppliedUndef)]
    return side.xreplace({x: x.base ** _Bracketed(x.exp) for x in powers}) if powers else side


def relation_text(relation: sp.Eq, unknowns: Sequence[str] = ()) -> str:
    sides = (_with_bracketed_calls(forward_differences(with_primes(side))) for side in relation.args)
    text = " = ".join(map(expression_text, sides))
    if "I" in unknowns:
        # J is the other letter of the fractional integral.
        text = text.replace("I^(", "J^(")
    for name, (constant, spelling) in _STAND_INS.items():
        if name in unknowns and relation.has(constant):
            text = re.sub(rf"(?<![\w'])({name})(?![\w('])", spelling, text)
    return text


def equation_text(equation: Equation | Stated) -> str:
    """Text that `fc.equation` reads back."""
    left, right = map(expression_text, equation.interval)
    relations = (relation_text(relation, equation.unknowns) for relation in equation.relations)
    return ", ".join([*relations, f"{equation.variable} in [{left}, {right}]"])
