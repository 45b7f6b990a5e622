"""The Riemann-Liouville derivative as a sympy function."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.functions.special import caputo


class riemann_liouville(sp.Function):
    """riemann_liouville(y(t), nu) is the Riemann-Liouville derivative of order nu, from the interval's left end.

    A negative order gives the integral.
    """

    nargs = 2

    @classmethod
    def eval(cls, function: sp.Expr, order: sp.Expr) -> sp.Expr | None:
        return function if order == 0 else None

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        """The derivative of t**2 at 1 is not that of the constant 1."""
        is_known = not self.args[0].has(AppliedUndef) and not self.args[1].has(old)
        return (
            sp.Subs(self, old, new)
            if is_known and new.is_number and self.args[0].free_symbols == {old}
            else None
        )

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        """The chain rule does not hold for an operator."""
        return sp.Derivative(self, x, evaluate=False)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        function, order = self.args
        text = rf"{{}}^{{RL}}\!D^{{{printer._print(order)}}} {printer.parenthesize(function, 50)}"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text


FRACTIONAL = (caputo, riemann_liouville)
