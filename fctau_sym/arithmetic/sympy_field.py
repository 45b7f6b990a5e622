"""The reference back end: sympy's own fraction field."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy.polys.fields import FracField

from fctau_sym.arithmetic.exact import ExactField, Polynomial
from fctau_sym.arithmetic.field import Element


class SympyField(ExactField):
    def _make_ring(self, size: int) -> Sequence[Polynomial]:
        self._fractions = FracField(sp.symbols(f"x:{size}"), sp.QQ)
        self.zero, self.one = self._fractions.zero, self._fractions.one
        return self._fractions.ring.gens

    def parts(self, element: Element) -> tuple[Polynomial, Polynomial]:
        lead = element.denom.LC
        return element.numer.quo_ground(lead), element.denom.quo_ground(lead)

    def quotient(self, numerator: Polynomial, denominator: Polynomial) -> Element:
        return self._fractions.new(numerator, denominator)
