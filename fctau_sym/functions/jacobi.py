"""Jacobi's polynomials P_i on [0, 1], and conversions between them and powers.

They are orthogonal for the *weight* (1 - x)**a x**b, which is scaled here to have the integral 1.
A *moment* of f is the integral of f x**j against it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import factorial

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field


@dataclass(frozen=True)
class Basis:
    """P_i(1) is 1 for Legendre's and Chebyshev's polynomials, i + 1 for the second kind, and else (a + 1)_i / i!."""

    family: str
    a: sp.Expr
    b: sp.Expr

    def __str__(self) -> str:
        return f"jacobi({self.a},{self.b})".replace(" ", "") if self.family == "jacobi" else self.family

    @property
    def title(self) -> str:
        """Its name in a sentence, before the word "polynomials"."""
        return "second-kind Chebyshev" if self == CHEBYSHEV_2 else str(self)[0].upper() + str(self)[1:]

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.a.free_symbols | self.b.free_symbols

    @property
    def is_uniform(self) -> bool:
        """Whether the weight is 1."""
        return self.a == 0 and self.b == 0

    @cached_property
    def exponents(self) -> tuple[Exponent, Exponent]:
        return Exponent.of(self.a), Exponent.of(self.b)

    def _parameters(self, field: Field) -> tuple[Element, Element]:
        """Plain zeros keep Legendre's loops, which every search for digits runs, on whole numbers."""
        return (0, 0) if self.is_uniform else (field.convert(self.a), field.convert(self.b))

    def _at_zero(self, field: Field, i: int) -> Element:
        if self.family == "jacobi" and not self.is_uniform:
            return field.rising(self.exponents[1] + 1, i) * (-1) ** i / factorial(i)
        return (-1) ** i * (i + 1 if self == CHEBYSHEV_2 else 1)

    def coefficients(self, field: Field, i: int) -> list[Element]:
        """Those of 1, x, ..., x**i in P_i = P_i(0) 2F1(-i, i + a + b + 1; b + 1; x)."""
        if self.is_uniform:
            return [field.one * c for c in legendre_coefficients(i)]
        (a, b), row = self._parameters(field), [field.one * self._at_zero(field, i)]
        for j in range(i):
            row.append(row[-1] * (a + b + (i + j + 1)) * (j - i) / ((b + (j + 1)) * (j + 1)))
        return row

    def matrix(self, field: Field, count: int) -> list[list[Element]]:
        """Row i holds the coefficients of P_i."""
        return [self.coefficients(field, i) + [field.zero] * (count - 1 - i) for i in range(count)]

    def mean(self, field: Field, p: Exponent) -> Element:
        """The integral of x**p against the weight: B(a + 1, b + 1 + p) / B(a + 1, b + 1)."""
        a, b = self.exponents
        if a.is_natural:
            return field.rising(b + 1, int(a) + 1) / field.rising(b + 1 + p, int(a) + 1)
        if p.is_natural:
            return field.rising(b + 1, int(p)) / field.rising(a + b + 2, int(p))
        above = field.gamma(b + 1 + p) * field.gamma(a + b + 2)
        return above / (field.gamma(b + 1) * field.gamma(a + b + 2 + p))

    def moments_of_power(self, field: Field, p: Exponent, count: int) -> list[Element]:
        (a, b), power, moments = self._parameters(field), field.number(p), [self.mean(field, p)]
        for j in range(count - 1):
            moments.append(moments[-1] * (power + b + (j + 1)) / (power + a + b + (j + 2)))
        return moments[:count]

    def power_in_basis(self, field: Field, p: Exponent, count: int) -> list[Element]:
        """The first `count` coefficients of x**p in the basis, by Rodrigues's formula."""
        (a, b), power = self._parameters(field), int(p) if p.is_whole else field.number(p)
        coefficients, rest = [], self.mean(field, p)
        for i in range(count):
            coefficients.append(rest * (a + b + (2 * i + 1)) / self._at_zero(field, i) if i else rest)
            rest = rest * (i - power) * (a + b + (i + 1) if i else 1) / ((power + a + b + (i + 2)) * (i + 1))
        return coefficients

    def inverse_norms(self, field: Field, count: int) -> list[Element]:
        """1 over the integral of P_i**2 against the weight; for Legendre's, 2i + 1."""
        (a, b), values, rest = self._parameters(field), [], field.one
        for i in range(count):
            values.append(rest * (a + b + (2 * i + 1)) / self._at_zero(field, i) ** 2 if i else rest)
            rest = rest * (b + (i + 1)) * (a + b + (i + 1) if i else 1) / ((a + (i + 1)) * (i + 1))
        return values

    def from_moments(self, field: Field, moments: Sequence[Element]) -> list[Element]:
        """The coefficients of f in the basis."""
        return [
            scale * sum((x * c for x, c in zip(moments, self.coefficients(field, i))), field.zero)
            for i, scale in enumerate(self.inverse_norms(field, len(moments)))
        ]

    def best_approximation(self, field: Field, moments: Sequence[Element]) -> list[Element]:
        """The orthogonal projection of f in powers of x: equation (9)."""
        total = [field.zero] * len(moments)
        for i, weight in enumerate(self.from_moments(field, moments)):
            for j, entry in enumerate(self.coefficients(field, i)):
                total[j] += weight * entry
        return total

    def tensor_projection(
        self, field: Field, moments: Sequence[Sequence[Element]], ratio: Element
    ) -> dict[tuple[int, int], Element]:
        """The h_(i,j) of U_n(ratio x, ratio z) = sum of h_(i,j) x**i z**j: equations (10) and (17).

        U_n is the orthogonal projection of U on [0, 1]², and moments[i][j] belongs to x**i z**j.
        """
        rows = [scaled(field, self.best_approximation(field, row), ratio) for row in moments]
        columns = [scaled(field, self.best_approximation(field, column), ratio) for column in zip(*rows)]
        return {(i, j): h for j, column in enumerate(columns) for i, h in enumerate(column)}

    def polynomial(self, i: int, x: sp.Expr) -> sp.Expr:
        """P_i(x) as a formula."""
        if self.family == "jacobi":
            return sp.jacobi_poly(i, self.a, self.b, y := sp.Dummy()).xreplace({y: 2 * x - 1})
        named = {LEGENDRE: sp.legendre, CHEBYSHEV: sp.chebyshevt, CHEBYSHEV_2: sp.chebyshevu}
        return named[self](i, 2 * x - 1)

    @property
    def scale(self) -> sp.Expr:
        """1 / B(a + 1, b + 1)."""
        return sp.gamma(self.a + self.b + 2) / (sp.gamma(self.a + 1) * sp.gamma(self.b + 1))

    def weight(self, x: sp.Expr) -> sp.Expr:
        return self.scale * (1 - x) ** self.a * x**self.b


LEGENDRE = Basis("legendre", sp.S.Zero, sp.S.Zero)
CHEBYSHEV = Basis("chebyshev", -sp.S.Half, -sp.S.Half)
CHEBYSHEV_2 = Basis("chebyshev2", sp.S.Half, sp.S.Half)
NAMED_BASES = {basis.family: basis for basis in (LEGENDRE, CHEBYSHEV, CHEBYSHEV_2)}


def legendre_coefficients(i: int) -> list[int]:
    """C_(i,j) = (-1)^(i+j) (i+j)! / ((i-j)! j!^2) for j = 0, ..., i: equation (8)."""
    row = [(-1) ** i]
    for j in range(i):
        row.append(-row[-1] * (i + j + 1) * (i - j) // (j + 1) ** 2)
    return row


def geometric(field: Field, ratio: Element, count: int) -> list[Element]:
    """1, ratio, ratio**2, ..."""
    powers = [field.one]
    for _ in range(count - 1):
        powers.append(powers[-1] * ratio)
    return powers[:count]


def scaled(field: Field, coefficients: Sequence[Element], ratio: Element) -> list[Element]:
    """The coefficients of p(ratio * x)."""
    if ratio == 1:
        return list(coefficients)
    return [c * power for c, power in zip(coefficients, geometric(field, ratio, len(coefficients)))]
