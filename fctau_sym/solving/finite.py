"""The solver of a solution that is known exactly, as a finite sum of powers on each piece."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.model import Condition
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.solving.approximation import Approximation, of_segments
from fctau_sym.solving.exact_forms import Discretisation, Forms
from fctau_sym.solving.solver import Solver
from fctau_sym.tau.lattice import Scheme

_SPARE_BITS = 64


class FiniteSum(Solver):
    """`family` has one solution, and then the free ones."""

    affordable_digits = limits.DIGITS

    def __init__(
        self,
        family: Sequence[Forms],
        length: sp.Expr,
        is_real: bool,
        like: Discretisation,
        conditions: tuple[Condition, ...] = (),
    ) -> None:
        self._family, self._length, self._is_real, self.conditions = list(family), length, is_real, conditions
        self._discretisation = replace(like, exact=lambda budget: self._family)

    @classmethod
    def of_least_degree(
        cls,
        family: Sequence[Forms],
        length: sp.Expr,
        is_real: bool,
        alpha: Exponent,
        height: int = 0,
        conditions: tuple[Condition, ...] = (),
    ) -> FiniteSum:
        powers = (p for forms in family for form in forms for x in form.pieces for p, _ in x.terms)
        scheme = Scheme(alpha, max([0, *(floor(p.real / alpha) for p in powers)]), Exponent(0))
        family = [tuple(replace(x, tau=(sp.S.Zero,) * height, keys=()) for x in forms) for forms in family]
        return cls(family, length, is_real, Discretisation(scheme, height, lambda budget: []), conditions)

    @property
    def discretisation(self) -> Discretisation:
        return self._discretisation

    def solves_exactly(self) -> bool:
        return True

    def approximate(self, digits: float) -> Approximation:
        with precision(2 * ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS):
            family = [[form.pieces_in(BallField()) for form in forms] for forms in self._family]
            return family_of(family, self._length, self._is_real)


def family_of(family: Sequence[Sequence[Sequence[Segment]]], length: sp.Expr, is_real: bool) -> Approximation:
    """From the segments of each unknown, for one solution and then the free ones."""
    first, *free = (of_segments(x, length, is_real and len(family) == 1).measured() for x in family)
    return replace(first, is_real=is_real).with_free(free)
