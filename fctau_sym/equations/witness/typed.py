"""All that the witness sees: the problem as it was typed, and a formula or values for each unknown."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import Ball


@dataclass(frozen=True)
class Typed:
    """`histories` has the formula that an unknown has before the interval's left end."""

    equations: tuple[sp.Eq, ...]
    conditions: tuple[sp.Eq, ...]
    histories: Mapping[str, sp.Expr]
    unknowns: tuple[str, ...]
    variable: sp.Symbol
    interval: tuple[sp.Expr, sp.Expr]

    @property
    def relations(self) -> tuple[sp.Eq, ...]:
        return (*self.equations, *self.conditions)

    @property
    def formulas(self) -> sp.Tuple:
        return sp.Tuple(*self.relations, *self.histories.values(), *self.interval)

    def mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> Typed:
        """With the change made to each formula."""

        def changed(relations: Sequence[sp.Eq]) -> tuple[sp.Eq, ...]:
            return tuple(sp.Eq(change(x.lhs), change(x.rhs), evaluate=False) for x in relations)

        return replace(
            self,
            equations=changed(self.equations),
            conditions=changed(self.conditions),
            histories={name: change(formula) for name, formula in self.histories.items()},
            interval=(change(self.interval[0]), change(self.interval[1])),
        )

    def in_variable(self, formula: sp.Expr) -> sp.Expr:
        """An answer may be written in a positive symbol of the variable's name."""
        return formula.xreplace(
            {x: self.variable for x in formula.free_symbols if x.name == self.variable.name}
        )


class Values(NamedTuple):
    """A function on the interval that is smooth between its breakpoints, and within `error` of the one meant."""

    at: Callable[[arb], Ball]
    error: Callable[[arb], arb]
    breakpoints: Sequence[sp.Expr] = ()
    # Of one value, against that of a polynomial.
    cost: float = 1


Candidate: TypeAlias = sp.Expr | Values
