"""Trial functions and test functionals as Newton's method holds them: on Chebyshev series, and on values.

The coefficients of z_j are Chebyshev's in the scheme's variable; everything else is in the form's variable x.
"""

from __future__ import annotations

from flint import arb, arb_mat, fmpz_mat, fmpz_poly
from numpy import array
from numpy.polynomial import chebyshev

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.jacobi import LEGENDRE
from fctau_sym.functions.powers.chebyshev import (
    BITS_PER_COEFFICIENT,
    Model,
    from_powers,
    to_powers,
    with_spare_bits,
)
from fctau_sym.solving.newton.quadrature import Array, Grid
from fctau_sym.tau.spaces import Spaces

_SPARE_BITS = 128


def leaf_model(spaces: Spaces, j: int, z: Model) -> Model:
    """As a series in x."""
    if spaces.sizes[j] == spaces.counts[j]:
        return z
    powers = [arb(0)] * spaces.sizes[j]
    powers[spaces.lift(j) :: spaces.stride] = with_spare_bits(to_powers, z.coefficients)
    return Model([c.mid() for c in with_spare_bits(from_powers, [c.mid() for c in powers])])


def leaf_values(spaces: Spaces, nodes: Grid) -> list[Array]:
    """For each unknown, the matrix from its coefficients to the values of its leaf."""
    if spaces.is_own:
        return [nodes.to_values[:, :count] for count in spaces.counts]
    x = nodes.points
    return [
        x[:, None] ** spaces.lift(j) * chebyshev.chebvander(2 * x**spaces.stride - 1, count - 1)
        for j, count in enumerate(spaces.counts)
    ]


def tests_on_powers(spaces: Spaces, i: int, width: int) -> arb_mat:
    """The matrix of the functionals of residual i on 1, x, x**2, ..."""
    field, functionals, stride = BallField(), spaces.functionals(i), spaces.stride
    return arb_mat([functionals.of_power(field, Exponent(k, stride)) for k in range(width)]).transpose()


def tests_on_values(spaces: Spaces, nodes: Grid) -> list[Array]:
    """For each residual, the matrix from its values to its functionals."""
    rows, size = [spaces.counts[j] for j in spaces.form.partners], nodes.count
    if spaces.scheme.basis == LEGENDRE and not spaces.scheme.is_dense:
        return [nodes.to_legendre[:count] for count in rows]
    polynomials = [fmpz_poly.chebyshev_t(k)(fmpz_poly([-1, 2])).coeffs() for k in range(size)]
    with precision(_SPARE_BITS + BITS_PER_COEFFICIENT * size):
        in_powers = arb_mat(fmpz_mat([row + [0] * (size - len(row)) for row in polynomials])).transpose()
        on_series = {
            count: tests_on_powers(spaces, rows.index(count), size) * in_powers for count in set(rows)
        }
    return [array(on_series[count].tolist(), float) @ nodes.from_values for count in rows]
