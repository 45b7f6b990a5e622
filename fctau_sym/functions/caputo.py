"""Caputo's derivative as a sympy function."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, PoleError

from fctau_sym.budget import running
from fctau_sym.functions.power_rules import caputo_of_term


class caputo(sp.Function):
    """caputo(y(t), nu) is the Caputo derivative of order nu, from the interval's left end.

    `doit` works it out from 0, on sums of powers. Its variable is the argument of y, or else t, or else x;
    `doit(variable=z)` names another.
    """

    nargs = 2

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def _variable(self) -> sp.Symbol | None:
        function = self.args[0]
        symbols = function.free_symbols
        if calls := function.atoms(AppliedUndef):
            found = sp.Tuple(*calls).free_symbols
        else:
            found = {x for x in symbols if x.name == "t"} or {x for x in symbols if x.name == "x"}
        if not symbols and not calls:
            return sp.Dummy()
        return next(iter(found)) if len(found) == 1 else None

    def doit(self, variable: sp.Symbol | None = None, **hints: Any) -> sp.Expr:
        # Within a solver the lower terminal is the left end of an interval, which this object does not know.
        if running():
            return super().doit(**hints)
        function, order = self.args
        x = variable or self._variable()
        if hints.get("deep", True):
            function = function.replace(
                lambda part: isinstance(part, (caputo, sp.Derivative, sp.Integral, sp.Subs)),
                lambda part: part.doit(variable=x) if isinstance(part, caputo) else part.doit(deep=False),
            )
        if order == 0:
            return function
        if x is None or not order.is_positive or order.has(x):
            return caputo(function, order)
        if order.is_Integer:
            return function.diff(x, order)
        terms = sp.Add.make_args(sp.expand(function, power_exp=False, power_base=False, log=False))
        done = {term: caputo_of_term(term, x, order) for term in terms}
        rest = [term for term, value in done.items() if value is None]
        if len(rest) == len(terms):
            return caputo(function, order)
        total = sp.Add(*(value for value in done.values() if value is not None))
        return total + caputo(sp.Add(*rest), order) if rest else total

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        """The derivative of t**2 at 1 is not that of the constant 1."""
        is_known = not self.args[0].has(AppliedUndef)
        # A solver shifts the variable together with the lower terminal.
        is_place = new.is_number if running() else not new.is_Symbol
        if is_known and is_place and old == self._variable():
            return sp.Subs(self, old, new)
        return None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr | None:
        """It is an operator, so the chain rule does not hold for it."""
        return super()._eval_derivative(x) if running() else None

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: sp.Expr | None, cdir: int = 0) -> sp.Expr:
        return self._worked_out().nseries(x, n=n, logx=logx, cdir=cdir)

    def _eval_as_leading_term(self, x: sp.Symbol, logx: sp.Expr | None = None, cdir: int = 0) -> sp.Expr:
        return self._worked_out().as_leading_term(x, logx=logx, cdir=cdir)

    def _worked_out(self) -> sp.Expr:
        if (done := self.doit()).has(caputo):
            raise PoleError(f"{self} is expanded only where doit() works it out.")
        return done

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{{}}^{{C}}\!D^{{{printer._print(self.args[1])}}} {printer.parenthesize(self.args[0], 50)}"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text
