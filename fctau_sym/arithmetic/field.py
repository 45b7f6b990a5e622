"""What an algorithm may ask of a field.

Elements support + - * / among themselves and with Python ints, and `element == 0` is true only
of an element that is visibly zero. The algorithms know nothing else about them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import ceil, factorial, prod
from typing import Any

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent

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
        self._reduced_gammas: dict[Exponent, Element] = {}
        self._first_steps: dict[sp.Expr, int] = {}
        self._polygammas: dict[tuple[int, Exponent], list[Element]] = {}

    @abstractmethod
    def _convert(self, number: sp.Expr) -> Element: ...

    @abstractmethod
    def _reduced_gamma(self, x: Exponent) -> Element:
        """Γ(x), where the rational part of x lies in (0, 1], or x has symbols."""

    @abstractmethod
    def solve(self, matrix: Matrix, right: Sequence[Element]) -> tuple[list[Element], Element]:
        """The solution of a square system, as numerators and their common denominator."""

    @abstractmethod
    def is_zero(self, element: Element) -> bool:
        """Whether it cannot be divided by."""

    def convert(self, number: sp.Expr) -> Element:
        if number not in self._converted:
            self._converted[number] = self._convert(number)
        return self._converted[number]

    def number(self, x: Exponent) -> Element:
        value = self.one * x.numerator / x.denominator
        return value if x.is_rational else value + self.convert((x - x.rational).expr)

    def normal(self, element: Element) -> Element:
        """The same number, with the known relations between constants applied."""
        return element

    def expect(self, operations: float) -> None:  # noqa: B027
        """Announces work to come, so that a field with a budget can refuse it at once."""

    def rising(self, x: Exponent, count: int) -> Element:
        """x (x+1) ... (x+count-1)."""
        if x.is_rational:
            top, bottom = x.numerator, x.denominator
            return self.one * prod(range(top, top + count * bottom, bottom)) / bottom**count
        first = self.number(x)
        return prod((first + i for i in range(count)), start=self.one)

    def gamma(self, x: Exponent) -> Element:
        """Γ(x), through Γ(x+1) = x Γ(x) from one value for each class of x modulo 1."""
        steps = ceil(x.rational) - 1
        if not x.is_rational and x.is_symbolic:
            # Any other argument of the class might be a pole for some values, as 1 - 2a is for Γ(3 - 2a).
            steps -= self._first_steps.setdefault((x - steps).expr, steps)
        reduced = x - steps
        if reduced not in self._reduced_gammas:
            self._reduced_gammas[reduced] = self._reduced_gamma(reduced)
        if steps >= 0:
            return self._reduced_gammas[reduced] * self.rising(reduced, steps)
        return self._reduced_gammas[reduced] / self.rising(x, -steps)

    def polygamma(self, order: int, x: Exponent) -> Element:
        """ψ^(k)(x) for k = `order`, through ψ^(k)(x+1) = ψ^(k)(x) + (-1)**k k!/x**(k+1) from one value per class."""
        steps = ceil(x.rational) - 1
        reduced = x - steps
        ladder = self._polygammas.setdefault((order, reduced), [])
        if not ladder:
            ladder.append(self.convert(sp.polygamma(order, reduced.expr)))

        def rise(index: int) -> Element:
            return (-1) ** order * factorial(order) / self.number(reduced + index) ** (order + 1)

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
