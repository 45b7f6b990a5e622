"""The Tau system on plain lists: a banded lower-triangular matrix S and a basis of polynomials on [0, 1].

With n + 1 unknowns and the height ϑ, it finds y and tau such that

    S y = g + tau_0 P_(n+ϑ) + ... + tau_(ϑ-1) P_(n+1),

which is the paper's equation (20) with the perturbation (21).
A band maps k to the diagonal [S[r+k, r] for r = 0..n].
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field, Matrix
from fctau_sym.functions.jacobi import LEGENDRE, Basis

Band = Mapping[int, Sequence[Element]]

# Up to this height the banded work is small, and setting up whole matrices does not pay.
_ALWAYS_BANDED = 8


def forward(
    field: Field, band: Band, right: Sequence[Element], count: int
) -> tuple[list[Element], list[Element]]:
    """Solves the first `count` rows, and returns y with the rows of right - S y that overflow."""
    rows = [*right, *[field.zero] * (count + max(band) - len(right))]
    zero, diagonal, below = field.zero, band[0], [(k, entries) for k, entries in band.items() if k]
    for r in range(count):
        if rows[r] == zero:
            continue
        y = rows[r] = rows[r] / diagonal[r]
        for k, entries in below:
            rows[r + k] -= entries[r] * y
    return rows[:count], rows[count:]


def solve_tau(
    field: Field, band: Band, right: Sequence[Element], count: int, basis: Basis = LEGENDRE
) -> tuple[list[Element], list[Element]]:
    """(y, tau), by forward substitution; the overflow rows are the system for tau.

    Unlike the recurrence of the FC-polynomials, this divides by the main diagonal only.
    """
    height = max(band)
    # Exact minors grow with the size of the system, so there the smaller system wins.
    is_tall = 0 < count < height if field.is_exact else is_dense(count, height, len(band))
    field.expect(dense_work(count, height) if is_tall else banded_work(count, height, len(band)))
    if is_tall:
        return _galerkin(field, band, right, count, basis)
    y, overflow = forward(field, band, right, count)
    if height == 0:
        return y, []
    responses = [
        forward(field, band, basis.coefficients(field, count - 1 + height - i), count) for i in range(height)
    ]
    matrix = list(zip(*(rows for _, rows in responses)))
    numerators, denominator = field.solve(matrix, [-entry for entry in overflow])
    y = [entry * denominator for entry in y]
    for numerator, (response, _) in zip(numerators, responses):
        y = [entry + numerator * part for entry, part in zip(y, response)]
    return [entry / denominator for entry in y], [numerator / denominator for numerator in numerators]


def banded_work(count: int, height: int, diagonals: int) -> float:
    return count * (height + 1) * (diagonals + 1) + height**3 / 3


def dense_work(count: int, height: int) -> float:
    return count**2 * (count + height) / 4 + (count + height) ** 2


def is_dense(count: int, height: int, diagonals: int) -> bool:
    if height <= _ALWAYS_BANDED or count <= 0:
        return False
    return dense_work(count, height) < banded_work(count, height, diagonals)


def in_basis(field: Field, matrix: Matrix, basis: Basis) -> list[list[Element]]:
    """A square matrix that acts on coefficients of powers, made to act on those in the basis."""
    return field.product(matrix, list(zip(*basis.matrix(field, len(matrix)))))


def solve_dense(
    field: Field, matrix: Matrix, right: Sequence[Element], basis: Basis
) -> tuple[list[Element], Element]:
    """y in powers, as numerators and their denominator. Balls lose far fewer bits in the basis."""
    weights, denominator = field.solve(in_basis(field, matrix, basis), right)
    return field.product([weights], basis.matrix(field, len(matrix)))[0], denominator


def _galerkin(
    field: Field, band: Band, right: Sequence[Element], count: int, basis: Basis
) -> tuple[list[Element], list[Element]]:
    """The same solution from whole-matrix products: the residual has no component in the basis up to n."""
    size = count + max(band)
    matrix = [[field.zero] * count for _ in range(size)]
    for k, entries in band.items():
        for r in range(count):
            matrix[r + k][r] = entries[r]
    column = [[entry] for entry in [*right, *[field.zero] * (size - len(right))]]
    tests = list(zip(*(basis.power_in_basis(field, Exponent(power), size) for power in range(size))))
    low = [row[0] for row in field.product(tests[:count], column)]
    y, denominator = solve_dense(field, field.product(tests[:count], matrix), low, basis)
    images = field.product(matrix, [[entry] for entry in y])
    residual = [[image[0] - entry[0] * denominator] for image, entry in zip(images, column)]
    taus = reversed(field.product(tests[count:], residual))
    return [entry / denominator for entry in y], [row[0] / denominator for row in taus]
