"""The sympy functions that sympy lacks. Two for zeros are defined here; pickles find all under this name."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from fctau_sym.arithmetic.balls import Ball, evaluate, precision, real_if_so, widened
from fctau_sym.functions.caputo import caputo
from fctau_sym.functions.enclosed import EnclosedFunction, enclosed_number
from fctau_sym.functions.mittag_leffler import KilbasSaigo, MittagLeffler, Prabhakar
from fctau_sym.functions.power_rules import teach_integrals

__all__ = ["IndicialZero", "KilbasSaigo", "MittagLeffler", "Prabhakar", "RootSum", "caputo"]

teach_integrals()


class IndicialZero(EnclosedFunction):
    """IndicialZero(Lambda(p, f), start) is the simple zero of f next to `start`, which is exact."""

    nargs = 2

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def _eval_is_extended_real(self) -> bool | None:
        return True if self.args[1].is_Rational else None

    @property
    def is_number(self) -> bool:
        return True

    def enclosure(self, value: Callable[[sp.Expr], Ball]) -> Ball:
        (p,), function = self.args[0].variables, self.args[0].expr
        slope, bits = function.diff(p), ctx.prec
        with precision(2 * bits + 64):
            x = value(self.args[1])
            for _ in range(bits.bit_length() + 2):
                x = real_if_so(acb(x - evaluate(function, {p: x}) / evaluate(slope, {p: x})).mid())
            # An interval Newton step that lands inside its own ball proves the zero.
            ball = widened(x, arb(2) ** -bits * (1 + abs(x)))
            image = x - evaluate(function, {p: x}) / evaluate(slope, {p: ball})
            return ball if acb(ball).contains(acb(image)) else arb.nan()

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\lambda_{{\approx {printer._print(self.evalf(6))}}}" + (f"^{{{exp}}}" if exp else "")


class RootSum(sp.RootSum):
    """A sum over the roots of a polynomial, whose digits come from a ball.

    It prints as sympy's, whose `evalf` can fail or cancel, and which `simplify` turns into radicals for minutes.
    """

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return super()._eval_evalf(prec) if self.free_symbols else enclosed_number(self, prec)

    def doit(self, **hints: Any) -> sp.Expr:
        return super().doit(**{"roots": False, **hints})
