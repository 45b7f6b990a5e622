"""The paper's own route: FC-polynomials, and the Tau system M tau = B that they give."""

from __future__ import annotations

from collections.abc import Sequence

from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.functions.jacobi import Basis, scaled
from fctau_sym.tau.system import Band

Vector = list[Element]


class VanishingPivot(ArithmeticError):
    """S[r + height, r] is zero, so the recurrence cannot give psi_(r + height)."""

    def __init__(self, r: int) -> None:
        self.r = r


def canonical_polynomials(field: Field, band: Band, count: int) -> tuple[list[Vector], list[Vector]]:
    """The coefficients of psi_r, and d_(r,j), for r < count + ϑ: L psi_r = x**r - sum of d_(r,j) x**j.

    For r < ϑ, psi_r = 0 and d_(r,j) is Kronecker's delta (27). Then, with sums over r <= l < r + ϑ (29):

        psi_(r+ϑ) = (x**r - sum of S[l, r] psi_l) / S[r+ϑ, r],
        d_(r+ϑ,j) = -(sum of S[l, r] d_(l,j)) / S[r+ϑ, r].
    """
    height = max(band)
    psi: list[Vector] = [[field.zero] * count for _ in range(height)]
    d: list[Vector] = [[field.one * int(r == j) for j in range(height)] for r in range(height)]
    for r in range(count):
        pivot = band[height][r]
        if field.is_zero(pivot):
            raise VanishingPivot(r)
        power = [field.one * int(j == r) for j in range(count)]
        earlier = [(r + k, entries[r]) for k, entries in band.items() if k < height]
        for vectors, start in ((psi, power), (d, [field.zero] * height)):
            for ell, entry in earlier:
                start = [a - entry * b for a, b in zip(start, vectors[ell])]
            vectors.append([a / pivot for a in start])
    return psi, d


def tau_system(
    field: Field, d: Sequence[Vector], g: Sequence[Element], scale: Element, basis: Basis
) -> tuple[list[Vector], Vector]:
    """M and B of equation (31), which ask that the undefined FC-polynomials drop out:

        M[j, i] = sum of C_(n+ϑ-i,r) d_(r,j),    B[j] = -sum of g_r d_(r,j),    both over r.

    The interval of x is [0, scale].
    """
    height, top = len(d[0]), len(d) - 1

    def residual(coefficients: Sequence[Element], j: int) -> Element:
        return sum((row[j] * c for row, c in zip(d, coefficients)), field.zero)

    polynomials = [scaled(field, basis.coefficients(field, top - i), 1 / scale) for i in range(height)]
    matrix = [[residual(P, j) for P in polynomials] for j in range(height)]
    right = [-residual(g, j) for j in range(height)]
    return matrix, right
