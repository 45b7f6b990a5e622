"""A symbol as the interval's right end. The equation is read with a number there, on which nothing may depend."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.equations.witness.switches import SWITCHES
from fctau_sym.errors import InvalidInput, Unsupported


class StandIn:
    """`interval` and `conditions` have a number in the place of the end."""

    def __init__(
        self,
        relations: Sequence[sp.Eq],
        variable: sp.Symbol,
        conditions: Sequence[sp.Eq],
        interval: Sequence[sp.Expr],
    ) -> None:
        left, self._end = real_number(interval[0], "The left end of the interval"), interval[1]
        whole = sp.Tuple(*relations, *conditions)
        taken = {variable.name, *(str(call.func) for call in whole.atoms(AppliedUndef))}
        taken |= {x.name for x in whole.atoms(sp.Symbol) if x != self._end or x not in whole.free_symbols}
        if self._end.name in taken:
            raise InvalidInput(
                f"The right end is called {self._end}, and that name means something else in the equation."
            )
        if whole.has(*SWITCHES, sp.Abs):
            raise self._needs_number("a step or a modulus")
        if whole.has(sp.DiracDelta):
            raise self._needs_number("an impulse")
        if any(
            limit[-1].has(self._end) or limit[1].has(self._end)
            for x in whole.atoms(sp.Integral)
            for limit in x.limits
            if limit[1:]
        ):
            raise self._needs_number(f"an integral up to {self._end}")
        self._typed, self.interval = conditions, (left, left + 1 if sign(left) >= 0 else sp.S.One)
        self.conditions = [self._with_number(condition) for condition in conditions]

    def _needs_number(self, obstacle: str) -> Unsupported:
        return Unsupported(f"With {obstacle}, the right end must be a number; give {self._end} a value.")

    def _with_number(self, condition: sp.Eq) -> sp.Eq:
        (left, right), moved = self.interval, {}
        inside = {x for part in condition.atoms(sp.Subs) for x in part.expr.atoms(AppliedUndef)}
        for value in condition.atoms(sp.Subs, AppliedUndef) - inside:
            point = value.point[0] if isinstance(value, sp.Subs) else value.args[0]
            if point != self._end and (point.free_symbols or sign(point - left)):
                raise self._needs_number(f"a condition or a history at {point}")
        for value in condition.atoms(sp.Subs, sp.Derivative, AppliedUndef):
            moved[value] = value.subs(self._end, right)
        return condition.xreplace(moved)

    def opened(self, equation: Equation) -> Equation:
        """The equation that was read with the number, on the interval as it was given."""
        if equation.system.has_pieces or equation.fredholm or equation.change:
            raise self._needs_number("a constant delay, a Fredholm term or a change of variable")
        length, typed = self._end - self.interval[0], dict(zip(self.conditions, self._typed))
        conditions = tuple(
            replace(
                x,
                relation=typed[x.relation],
                evaluations=tuple((w, k, at if at == 0 else length) for w, k, at in x.evaluations),
            )
            for x in equation.conditions
        )
        return equation.changed(interval=(self.interval[0], self._end), conditions=conditions)
