"""One solution of a system, as far as the left end settles it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Equation


class Doubt(str):
    """A warning that leaves open whether the solution is the only one."""


def doubts_among(warnings: Iterable[str]) -> list[str]:
    return [x for x in warnings if isinstance(x, Doubt)]


@dataclass(frozen=True)
class Branch:
    """With ν the highest order of the unknown u, u = Σ initial[k] t**k/k! + I**ν z for z = D**ν u.

    For each unknown, z = t**power (value + o(1)). The power is 0, and the value may be 0, unless z is
    unbounded, or the equations are regular only once its true leading power is divided out.

    On a later piece of a solution, the equations are linear in z and `values` is empty. `whole_left` is then
    the left end of the whole interval.

    A linear system may start with a logarithm, or have `zeros` of χ, each with a constant for each multiplicity. Then
    the powers only make χ regular, and the values are 0 and settle nothing.
    """

    equation: Equation
    initial: tuple[tuple[sp.Expr, ...], ...]
    powers: tuple[Exponent, ...]
    values: tuple[sp.Expr, ...]
    warnings: tuple[str, ...] = ()
    whole_left: sp.Expr | None = None
    zeros: tuple[tuple[Exponent, int], ...] = ()
    constants: tuple[sp.Expr, ...] = ()
    # Whether `values` are mere zeros, and the solution is found as a head plus layers.
    needs_layers: bool = False

    @property
    def is_flat(self) -> bool:
        """Whether all that the left end settles is zero."""
        return all(value == 0 for row in (*self.initial, self.values) for value in row)
