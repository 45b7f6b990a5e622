"""What an algorithm may ask of a field.

Elements support + - * / among themselves and with Python ints, and `element == 0` is true only
of an element that is visibly zero. The algorithms know nothing else about them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from math import ceil, factorial, prod
from typing import Any

import sympy as sp

from fctau_sym.symbols import to_rational

Element = Any
Matrix = Sequence[Sequence[Element]]


class SingularMatrix(ArithmeticError):
    """A linear system has no unique solution, or none that this precision can tell."""


class Field(ABC):
    is_exact: bool
    zero: Element
    one: Element

    def __init__(self) -> None:
        self._converted: dict[sp.Expr, Element] = {}
        self._reduced_gammas: dict[tuple[Fraction, sp.Expr], Element] = {}
        self._polygammas: dict[tuple[int, Fraction, sp.Expr], list[Element]] = {}

    @abstractmethod
    def _convert(self, number: sp.Expr) -> Element: ...

    @abstractmethod
    def _reduced_gamma(self, rational: Fraction, rest: sp.Expr) -> Element:
        """Gamma(rational + rest) for 0 < rational <= 1."""

    @abstractmethod
    def solve(self, matrix: Matrix, right: Sequence[Element]) -> tuple[list[Element], Element]:
        """The solution of a square system, as numerators and their common denominator."""

    def convert(self, number: sp.Expr) -> Element:
        if number not in self._converted:
            self._converted[number] = self._convert(number)
        return self._converted[number]

    def number(self, rational: Fraction, rest: sp.Expr = sp.S.Zero) -> Element:
        value = self.one * rational.numerator / rational.denominator
        return value if rest is sp.S.Zero else value + self.convert(rest)

    def normal(self, element: Element) -> Element:
        """The same number, with the known relations between constants applied."""
        return element

    def expect(self, operations: float) -> None:  # noqa: B027
        """Announces work to come, so that a field with a budget can refuse it at once."""

    def rising(self, rational: Fraction, rest: sp.Expr, count: int) -> Element:
        """x (x+1) ... (x+count-1) for x = rational + rest."""
        if rest is sp.S.Zero:
            top, bottom = rational.numerator, rational.denominator
            return self.one * prod(range(top, top + count * bottom, bottom)) / bottom**count
        x = self.number(rational, rest)
        return prod((x + i for i in range(count)), start=self.one)

    def gamma(self, rational: Fraction, rest: sp.Expr = sp.S.Zero) -> Element:
        """Gamma(rational + rest), through Gamma(x+1) = x Gamma(x) from one value per class."""
        steps = ceil(rational) - 1
        key = (rational - steps, rest)
        if key not in self._reduced_gammas:
            self._reduced_gammas[key] = self._reduced_gamma(*key)
        if steps >= 0:
            return self._reduced_gammas[key] * self.rising(*key, steps)
        return self._reduced_gammas[key] / self.rising(rational, rest, -steps)

    def polygamma(self, order: int, rational: Fraction, rest: sp.Expr = sp.S.Zero) -> Element:
        """The derivative of that order of the digamma function, from one value per class."""
        steps = ceil(rational) - 1
        reduced = rational - steps
        ladder = self._polygammas.setdefault((order, reduced, rest), [])
        if not ladder:
            ladder.append(self.convert(sp.polygamma(order, to_rational(reduced) + rest)))

        def rise(index: int) -> Element:
            return (-1) ** order * factorial(order) / self.number(reduced + index, rest) ** (order + 1)

        while len(ladder) <= steps:
            ladder.append(ladder[-1] + rise(len(ladder) - 1))
        if steps >= 0:
            return ladder[steps]
        return ladder[0] - sum((rise(index) for index in range(steps, 0)), self.zero)

    def product(self, left: Matrix, right: Matrix) -> list[list[Element]]:
        columns = list(zip(*right))
        return [
            [sum((a * b for a, b in zip(row, column) if a != 0), self.zero) for column in columns]
            for row in left
        ]
