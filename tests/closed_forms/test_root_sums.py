import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc


@pytest.mark.parametrize(
    ("equation", "transform"),
    [
        (
            "D^2 y + D^(3/2) y + y = 0, y(0) = 1, y'(0) = 0",
            lambda p: (p + p**0.5) / (p * p + p**1.5 + 1),
        ),
        ("y''' + y' + y = 0, y(0) = 1, y'(0) = 0, y''(0) = 0", lambda p: (p * p + 1) / (p**3 + p + 1)),
    ],
)
def test_a_sum_over_roots_has_right_digits_at_a_point(equation, transform):
    formula, truth = fc.closed_form(equation), mp.invertlaplace(transform, 0.5)
    assert formula.has(sp.RootSum)
    assert abs(mp.mpf(formula.subs(fc.t, sp.S.Half).n(30)) - truth) < 1e-29
    assert abs(float(formula.subs(fc.t, 0.5).n()) - truth) < 1e-14
