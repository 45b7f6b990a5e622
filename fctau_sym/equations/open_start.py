"""A symbol as the interval's left end, as in a handbook's integral from a. The equation is read moved to 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.linear import outer_integrand
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, Unsupported


def open_start(
    relations: Sequence[sp.Eq], x: sp.Symbol, interval: Sequence[sp.Expr] | None, terminal: sp.Expr | None
) -> sp.Symbol | None:
    """The symbol at which the interval, the fractional operators or the integrals up to x start."""
    ranges = (limit for integral in sp.Tuple(*relations).atoms(sp.Integral) for limit in integral.limits)
    starts = [*(interval or ())[:1], terminal, *(limit[1] for limit in ranges if limit[2:] == (x,))]
    free = sp.Tuple(*relations, *(z for z in (terminal, *(interval or ())) if z is not None)).free_symbols
    return min((z for z in starts if z in free and z != x), key=str, default=None)


class Moved:
    """`relations`, `conditions` and `interval` are those for the distance from the `start`."""

    def __init__(
        self,
        start: sp.Symbol,
        unknowns: Sequence[sp.FunctionClass],
        x: sp.Symbol,
        stated: tuple[Sequence[sp.Eq], Sequence[sp.Eq]],
        interval: Sequence[sp.Expr] | None,
    ) -> None:
        self._start, self._unknowns, self._stated = start, unknowns, stated
        self.relations, self.conditions = (
            [
                sp.Eq(*(self._moved(side, frozenset([x])) for side in each.args), evaluate=False)
                for each in part
            ]
            for part in stated
        )
        self.interval = None if interval is None else [sp.expand(end - start) for end in interval]
        if self.interval is not None and (self.interval[0] != 0 or self.interval[1].free_symbols):
            raise InvalidInput(
                f"The equation starts at {start}, so the interval must be as [{start}, {start} + 1]. Leave it out, or "
                f"give {start} a value."
            )

    def _moved(self, part: sp.Basic, variables: frozenset[sp.Symbol]) -> sp.Basic:
        if part in variables:
            return part + self._start
        if isinstance(part, sp.Integral) and len(part.limits[-1]) == 3:
            inner, *ends = part.limits[-1]
            integrand = self._moved(outer_integrand(part), variables | {inner})
            return sp.Integral(integrand, (inner, *(self._distance(end, variables) for end in ends)))
        if isinstance(part, sp.Derivative) and part.variables[0] == self._start:
            return part.subs(self._start, 0)
        if isinstance(part, sp.Derivative):
            return sp.Derivative(self._moved(part.expr, variables), *part.variable_count)
        if isinstance(part, sp.Subs):
            inside = self._moved(part.expr, variables | set(part.variables))
            return sp.Subs(inside, part.variables, [self._distance(z, variables) for z in part.point])
        if isinstance(part, AppliedUndef) and part.func in self._unknowns:
            return part.func(self._distance(part.args[0], variables))
        return part.func(*(self._moved(z, variables) for z in part.args)) if part.args else part

    def _distance(self, place: sp.Expr, variables: frozenset[sp.Symbol]) -> sp.Expr:
        distance = sp.expand(self._moved(place, variables) - self._start)
        if distance.has(self._start):
            raise self._needs_number(f"the place {place}")
        return distance

    def _needs_number(self, obstacle: str) -> Unsupported:
        return Unsupported(f"With {obstacle}, the left end must be a number; give {self._start} a value.")

    def opened(self, equation: Equation, variable: sp.Symbol) -> Equation:
        """The equation that was read from 0, as it was typed."""
        if equation.system.has_pieces or equation.fredholm or equation.change or equation.integration:
            raise self._needs_number(
                "a step, a delay, a Fredholm term, a change of variable, or a Riemann-Liouville or repeated derivative"
            )
        relations, conditions = self._stated
        return equation.with_relations(*relations).changed(
            variable=variable,
            interval=(self._start, self._start + equation.length),
            conditions=tuple(replace(x, relation=typed) for x, typed in zip(equation.conditions, conditions)),
        )
