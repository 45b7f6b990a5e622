"""Breakpoints of waves, against their values on a grid."""

import random

import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.equations.switches import signs_of

x = sp.Symbol("x", real=True)


def wave(seed):
    pick = random.Random(seed).choice
    rate = pick([1, 2, sp.Rational(3, 2), sp.pi])
    first = pick([-2, 1, 3]) * sp.sin(rate * x + pick([0, 0, 1, sp.pi / 3]))
    return first + pick([-1, 1, 2, 4]) * sp.cos(pick([1, -1]) * rate * x) + pick([0, 0, 1, -1, -2, 5])


@pytest.mark.parametrize(
    "function",
    [
        *map(wave, range(16)),
        3 * sp.sin(x) + 4 * sp.cos(x) - 5,
        sp.sin(x) + sp.cos(x) + 1,
        sp.sin(x + 1) - sp.sin(x - 1) - 1,
        sp.sin(x + 2) + sp.cos(x + 2) - 1,
        sp.sin(x) - sp.sin(14 - x),
        sp.tan(1 - 2 * x) - 3,
    ],
    ids=str,
)
def test_each_sign_holds_up_to_the_next_place(function):
    places, signs = zip(*signs_of(function, x, sp.S(-2), sp.S(7)))
    grid = np.linspace(-1.9993, 6.9991, 3000)
    claimed = np.array(signs)[np.searchsorted([float(place) for place in places], grid) - 1]
    assert (claimed == np.sign(sp.lambdify(x, function)(grid))).all()


def test_a_load_that_is_the_larger_of_two_waves():
    solution = fc.solve("y' = Max(sin(t), cos(t)), y(0) = 0, t in [0, 3]")
    assert abs(solution.evalf(3) - (np.sqrt(2) - np.cos(3))) < 1e-14
