"""Writes Gamma at a rational point through as few constants as reflection and multiplication allow."""

from __future__ import annotations

from fractions import Fraction

import sympy as sp

_THIRD = sp.gamma(sp.Rational(1, 3))
# These have short forms, so they look the same in every result.
_CLASSICAL = {
    Fraction(1): sp.S.One,
    Fraction(1, 2): sp.sqrt(sp.pi),
    Fraction(1, 3): _THIRD,
    Fraction(1, 4): sp.gamma(sp.Rational(1, 4)),
    Fraction(1, 6): sp.sqrt(3) * _THIRD**2 / (sp.cbrt(2) * sp.sqrt(sp.pi)),
}


class GammaBasis:
    """Gamma on (0, 1]. A value becomes a new constant only if no formula ties it to earlier ones."""

    def __init__(self) -> None:
        self._values = dict(_CLASSICAL)

    def __call__(self, x: Fraction) -> sp.Expr:
        if x not in self._values:
            value = self._known(x) or self._by_multiplication(x) or sp.gamma(sp.Rational(x))
            self._values[x] = value
        return self._values[x]

    def _known(self, x: Fraction) -> sp.Expr | None:
        if x in self._values:
            return self._values[x]
        if 1 - x in self._values:
            return sp.pi / (sp.sin(sp.pi * sp.Rational(x)) * self._values[1 - x])
        return None

    def _by_multiplication(self, x: Fraction) -> sp.Expr | None:
        """Gamma(z) Gamma(z + 1/n) ... = (2 pi)^((n-1)/2) n^(1/2 - nz) Gamma(nz), solved for Gamma(x)."""
        for n in (2, 3):
            for z in (x % Fraction(1, n), x / n, (1 - x) / n):
                points = [z + Fraction(k, n) for k in range(n)]
                if z == 0 or [*points, n * z].count(x) != 1:
                    continue
                factors = [self._known(point) for point in points if point != x]
                whole = sp.S.One if n * z == x else self._known(n * z)
                if whole is None or any(factor is None for factor in factors):
                    continue
                constant = (2 * sp.pi) ** sp.Rational(n - 1, 2) * n ** (sp.S.Half - sp.Rational(n * z))
                quotient = sp.Mul(*factors) / (constant * whole)
                return quotient if n * z == x else 1 / quotient
        return None
