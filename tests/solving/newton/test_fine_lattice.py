"""On a fine lattice, the first points of the grid are nearer to the left end than a double can tell."""

import mpmath as mp
import pytest

import fctau_sym as fc


def response(x):
    """Of D^0.83 y + 50 y to a unit step, by Laplace's transform."""
    return mp.invertlaplace(lambda p: 1 / (p * (p ** mp.mpf("0.83") + 50)), x)


@pytest.mark.slow
def test_a_stiff_equation_with_a_step_gets_its_estimate():
    solution = fc.solve("D^0.83 y + 50 y = Heaviside(t - 10), y(0) = 0, t in [0, 20]", digits=6)
    assert abs(solution.evalf(15, 6) - response(5)) < 1e-7
