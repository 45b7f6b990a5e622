import pytest
from flint import arb

from fctau_sym.arithmetic.balls import precision
from fctau_sym.functions.powers.chebyshev import from_powers, to_powers, with_spare_bits
from fctau_sym.functions.powers.interpolation import Ellipse, grid_error, on_grid


@pytest.mark.parametrize("turn", [0, 0.1, 0.25, 0.7])
def test_the_distances_of_an_ellipse_from_its_foci_have_a_constant_sum(turn):
    point = Ellipse.of(2).at(arb(turn))
    assert abs(abs(point) + abs(point - 1) - 1.25) < 1e-12


def test_a_grid_gives_a_function_to_within_its_error():
    def values(xs, vs):
        return [[(x * v).exp() for v in vs] for x in xs]

    with precision(128):
        rows, dropped = on_grid(values, (9, 12), 60)
        # In the ellipse 8 the real part is below 2.6, and the other variable is in [0, 1].
        error = grid_error([arb(2.6).exp()] * 2, (8, 8), (9, 12)) + dropped
        for x, v in [(arb(0), arb(1)), (arb(1), arb(1)), (arb(0.3), arb(0.8))]:
            total = sum(
                c * (2 * x - 1).chebyshev_t(i) * (2 * v - 1).chebyshev_t(j)
                for i, row in enumerate(rows)
                for j, c in enumerate(row)
            )
            assert abs(total - (x * v).exp()) < error < 1e-6


def test_the_second_error_grows_by_the_lebesgue_constant():
    first, second = 4 * 3 / 2**4 / 1, 4 * 5 / 3**2 / 2
    lebesgue = 1 + 2 * arb(5).log() / arb.pi()
    assert abs(grid_error([arb(3), arb(5)], (2, 3), (5, 3)) - first - lebesgue * second) < 1e-12


def test_with_spare_bits_a_change_of_basis_loses_no_digit():
    with precision(53):
        series = [arb(1)] * 60
        back = with_spare_bits(from_powers, with_spare_bits(to_powers, series))
        assert all(abs(c - 1) < 1e-15 for c in back) and len(back) == 60
