"""Shifted Legendre polynomials in x = t**alpha, and conversions between them and powers."""

from __future__ import annotations

from collections.abc import Sequence

from fctau_sym.arithmetic.field import Element, Field


def legendre_coefficients(i: int) -> list[int]:
    """C_(i,j) = (-1)^(i+j) (i+j)! / ((i-j)! j!^2) for j = 0, ..., i: equation (8)."""
    row = [(-1) ** i]
    for j in range(i):
        row.append(-row[-1] * (i + j + 1) * (i - j) // (j + 1) ** 2)
    return row


def legendre_matrix(field: Field, count: int) -> list[list[Element]]:
    """Row i holds the coefficients of P_i."""
    rows = (legendre_coefficients(i) + [0] * (count - 1 - i) for i in range(count))
    return [[field.one * entry for entry in row] for row in rows]


def power_in_legendre(field: Field, power: int, count: int) -> list[Element]:
    """The first `count` Legendre coefficients of x**p: (2i+1) p!^2 / ((p-i)! (p+i+1)!)."""
    moment, coefficients = field.one / (power + 1), []
    for i in range(count):
        coefficients.append(moment * (2 * i + 1))
        moment = moment * (power - i) / (power + i + 2)
    return coefficients


def best_approximation(field: Field, moments: Sequence[Element]) -> list[Element]:
    """The L2 projection of f on [0, 1] in powers of x, from its moments against 1, x, x**2, ...

    It is the sum of a_i P_i with a_i = (2i+1) ∫ f P_i dx: equation (9).
    """
    coefficients = [field.zero] * len(moments)
    for i in range(len(moments)):
        row = legendre_coefficients(i)
        a = sum((moment * entry for moment, entry in zip(moments, row)), field.zero) * (2 * i + 1)
        for j, entry in enumerate(row):
            coefficients[j] += a * entry
    return coefficients


def tensor_projection(
    field: Field, moments: Sequence[Sequence[Element]], ratio: Element
) -> dict[tuple[int, int], Element]:
    """The h_(i,j) of U_n(ratio x, ratio z) = sum of h_(i,j) x**i z**j: equations (10) and (17).

    U_n is the L2 projection of U on [0, 1]², and moments[i][j] is the integral of U x**i z**j there.
    """
    rows = [scaled(field, best_approximation(field, row), ratio) for row in moments]
    columns = [scaled(field, best_approximation(field, column), ratio) for column in zip(*rows)]
    return {(i, j): h for j, column in enumerate(columns) for i, h in enumerate(column)}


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
