import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from oracles import value

import fctau_sym as fc
from fctau_sym import t

R = sp.Rational


@pytest.mark.parametrize("z", [R(1, 3), -3, -40, 25, 2 + 3 * sp.I, 30 * sp.I - 5, -(10**6)])
def test_mittag_leffler_of_order_one_half_is_erfc(z):
    x = value(z, 0, digits=50)
    assert mp.almosteq(value(fc.MittagLeffler(R(1, 2), 1, z), 0), mp.exp(x**2) * mp.erfc(-x), 1e-36)


def test_mittag_leffler_far_out_equals_its_laplace_inversion():
    truth = mp.invertlaplace(lambda p: mp.cbrt(p) ** -2 / (mp.cbrt(p) + 20), 1)
    assert mp.almosteq(value(fc.MittagLeffler(R(1, 3), 1, -20), 0), truth, 1e-35)


def test_kilbas_saigo_with_m_one_is_mittag_leffler():
    assert mp.almosteq(value(fc.KilbasSaigo(R(1, 2), 1, 0, -2), 0), mp.exp(4) * mp.erfc(2), 1e-36)


def test_special_functions_differentiate_print_and_lambdify():
    cosine = fc.MittagLeffler(2, 1, -(t**2))
    assert mp.almosteq(value(cosine.diff(t), 1), -mp.sin(1), 1e-35)
    assert sp.latex(cosine) == r"E_{2,\,1}\left(- t^{2}\right)"
    assert np.allclose(sp.lambdify(t, cosine)(np.array([0.5, 2.0])), np.cos([0.5, 2.0]))
