"""Polynomials in one variable over the exact field, as lists of coefficients from the constant term up.

sympy's own algorithms take sqrt(2) and 2, or pi and sqrt(pi), for unrelated, and so miss common
factors. Here a coefficient is dropped exactly when its value is zero.
"""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.field import Element

Coefficients = list[Element]


class Polynomials:
    """The ring of polynomials in `variable` over `field`. The zero polynomial is the empty list."""

    def __init__(self, field: ExactField, variable: sp.Symbol) -> None:
        self._field, self._variable = field, variable

    def convert(self, expression: sp.Expr) -> Coefficients:
        coefficients = sp.Poly(expression, self._variable).all_coeffs()
        return self._trimmed(map(self._field.convert, reversed(coefficients)))

    def to_sympy(self, a: Coefficients) -> sp.Expr:
        return sp.Add(*(self._field.to_sympy(c) * self._variable**k for k, c in enumerate(a)))

    def _trimmed(self, coefficients: Iterable[Element]) -> Coefficients:
        field = self._field
        result = [field.zero if field.is_zero(c) else field.normal(c) for c in coefficients]
        while result and result[-1] == 0:
            result.pop()
        return result

    def minus(self, a: Coefficients, b: Coefficients) -> Coefficients:
        zeros = [self._field.zero] * max(len(a), len(b))
        return self._trimmed(x - y for x, y, _ in zip(a + zeros, b + zeros, zeros))

    def product(self, factors: Iterable[Coefficients]) -> Coefficients:
        result = [self._field.one]
        for factor in factors:
            terms = [self._field.zero] * (len(result) + len(factor))
            for i, x in enumerate(result):
                for j, y in enumerate(factor):
                    terms[i + j] += x * y
            result = self._trimmed(terms)
        return result

    def divided(self, a: Coefficients, b: Coefficients) -> tuple[Coefficients, Coefficients]:
        """The quotient and the remainder."""
        quotient, rest = [self._field.zero] * (len(a) - len(b) + 1), list(a)
        for k in reversed(range(len(quotient))):
            quotient[k] = self._field.normal(rest.pop() / b[-1])
            for j, coefficient in enumerate(b[:-1]):
                rest[k + j] -= quotient[k] * coefficient
        return self._trimmed(quotient), self._trimmed(rest)

    def monic(self, a: Coefficients) -> Coefficients:
        return [self._field.normal(c / a[-1]) for c in a]

    def gcd(self, a: Coefficients, b: Coefficients) -> Coefficients:
        while b:
            a, b = self.monic(b), self.divided(a, b)[1]
        return self.monic(a)

    def inverse(self, a: Coefficients, modulus: Coefficients) -> Coefficients:
        """u with u a = 1 modulo `modulus`, by Euclid's extended algorithm. The two have no common zero."""
        rest, next_rest = modulus, self.divided(a, modulus)[1]
        weight: Coefficients = []
        next_weight = [self._field.one]
        while next_rest:
            quotient, remainder = self.divided(rest, next_rest)
            rest, next_rest = next_rest, remainder
            weight, next_weight = next_weight, self.minus(weight, self.product([quotient, next_weight]))
        return self.divided(weight, rest)[0]

    def separated(self, factors: Iterable[tuple[Coefficients, int]]) -> list[tuple[Coefficients, int]]:
        """The product of factor**count, up to a constant, through monic factors whose zeros are all distinct."""
        waiting = [(self.monic(factor), count) for factor, count in factors]
        done: list[tuple[Coefficients, int]] = []
        while waiting:
            factor, count = waiting.pop()
            if len(factor) == 1:
                continue
            repeated = self.gcd(factor, [c * k for k, c in enumerate(factor)][1:])
            if len(repeated) > 1:
                waiting += [(repeated, count), (self.divided(factor, repeated)[0], count)]
                continue
            for index, (other, other_count) in enumerate(done):
                shared = self.gcd(factor, other)
                if len(shared) > 1:
                    del done[index]
                    waiting.append((shared, count + other_count))
                    waiting.append((self.divided(factor, shared)[0], count))
                    waiting.append((self.divided(other, shared)[0], other_count))
                    break
            else:
                done.append((factor, count))
        return done

    def factored(self, expression: sp.Expr) -> list[tuple[Coefficients, int]]:
        """`separated` factors of a polynomial: all that sympy finds with its constants as symbols, and more."""
        constants = (c for c in expression.atoms(sp.Function, sp.Pow) if not c.has(self._variable))
        names = {c: sp.Dummy() for c in constants if c.is_Function or not c.exp.is_Integer}
        names[sp.I] = sp.Dummy()
        values = {name: constant for constant, name in names.items()}
        _, factors = sp.factor_list(sp.numer(sp.together(expression.xreplace(names))))
        return self.separated((self.convert(factor.xreplace(values)), count) for factor, count in factors)

    def partial_fractions(
        self, top: sp.Expr, bottom: sp.Expr
    ) -> tuple[Coefficients, list[tuple[Coefficients, Coefficients, int]]]:
        """top/bottom as a polynomial, and terms (a, f, k) that stand for a / f**k, with a of lower degree than f."""
        denominator = self.convert(bottom)
        whole, rest = self.divided(self.convert(top), denominator)
        terms = []
        for factor, count in self.factored(bottom):
            power = self.product([factor] * count)
            others = self.divided(denominator, power)[0]
            share = self.divided(self.product([rest, self.inverse(others, power)]), power)[1]
            for k in range(count, 0, -1):
                share, digit = self.divided(share, factor)
                if digit:
                    terms.append((digit, factor, k))
        return whole, terms
