"""The field of balls, over which an algorithm gives numbers."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from flint import acb_mat, arb, fmpq

from fctau_sym.arithmetic.balls import Ball, evaluate, matrix
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Field, Matrix, SingularMatrix


class BallField(Field):
    """Balls at the precision that is current while the field is in use."""

    is_exact = False
    zero = arb(0)
    one = arb(1)

    def _convert(self, number: sp.Expr) -> Ball:
        return evaluate(number)

    def _reduced_gamma(self, x: Exponent) -> Ball:
        return arb.gamma_fmpq(fmpq(x.numerator, x.denominator)) if x.is_rational else self.number(x).gamma()

    def is_zero(self, element: Ball) -> bool:
        return bool(element.contains(0))

    def product(self, left: Matrix, right: Matrix) -> list[list[Ball]]:
        return (matrix(left) * matrix(right)).tolist()

    def solve(self, rows: Matrix, right: Sequence[Ball]) -> tuple[list[Ball], Ball]:
        system, column = matrix(rows), matrix([[entry] for entry in right])
        if isinstance(column, acb_mat):
            system = acb_mat(system)
        try:
            return system.solve(column).entries(), self.one
        except ZeroDivisionError:
            raise SingularMatrix from None
