"""Stiff equations are proved, and their bounds cover the true error."""

import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.operators.problem import Problem
from fctau_sym.solving.accuracy.data import DataChooser
from fctau_sym.solving.accuracy.frozen import FrozenModes
from fctau_sym.solving.accuracy.stiffness import best_majorant
from fctau_sym.tau.lattice import automatic_alpha

R, y = sp.Rational, sp.Function("y")


def scaled_erfc(x):
    return mp.exp(x**2) * mp.erfc(x)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("D^(1/2) y = -1000 y, y(0) = 1", lambda x: scaled_erfc(1000 * mp.sqrt(x))),
        ("y = 1 - 200 int(y(s)/sqrt(t-s), s=0..t)", lambda x: scaled_erfc(200 * mp.sqrt(mp.pi * x))),
        ("y' = -5000 (y - cos t) - sin t, y(0) = 1", mp.cos),
        ("y' = 600 (2t - 1) y, y(0) = 1", lambda x: mp.exp(600 * x * (x - 1))),
        ("y = 1 - 10^6 int((t-s) y(s), s=0..t)", lambda x: mp.cos(1000 * x)),
    ],
)
def test_fifteen_digits_are_proved(text, truth):
    solution = fc.solve(text)
    assert solution.error.kind == "proved"
    for x in (mp.mpf(1) / 4096, mp.mpf(1) / 64, mp.mpf(1)):
        assert abs(solution.evalf(x) / truth(x) - 1) < 1e-15


def made(seed):
    """An operator, applied to a chosen solution."""
    pick = random.Random(seed).choice
    k, b, order = pick([2000, 5000, 20000]), pick([R(1, 2), 1, 3]), pick([R(1, 2), R(2, 3), R(9, 10)])
    wave, slope = sp.exp(b * t), b * t ** (1 - order) * fc.MittagLeffler(1, 2 - order, b * t)
    first, both = ["y(0) = 1"], ["y(0) = 1", f"y'(0) = {b}"]
    abel = sp.sqrt(sp.pi / b) * wave * sp.erf(sp.sqrt(b * t))
    variable = pick([1 + t, 2 + sp.sin(3 * t), 1 + sp.I * t])
    return wave, [
        (y(t).diff(t) + k * variable * y(t), (b + k * variable) * wave, first),
        (y(t).diff(t, 2) + k**2 // 100 * (1 + t) * y(t), (b**2 + k**2 // 100 * (1 + t)) * wave, both),
        (y(t).diff(t, 2) + 2 * k * y(t).diff(t) + k**2 * y(t), (b + k) ** 2 * wave, both),
        (fc.caputo(y(t), order) + k * variable * y(t), slope + k * variable * wave, first),
        (y(t) + k // 50 * sp.Integral(y(s) / sp.sqrt(t - s), (s, 0, t)), wave + k // 50 * abel, []),
        (y(t).diff(t) + 20 * k * sp.Integral(y(s), (s, 0, t)), b * wave + 20 * k * (wave - 1) / b, first),
    ][seed % 6]


@pytest.mark.parametrize("seed", seeds(18, quick=6))
def test_the_bound_covers_the_error_of_a_manufactured_equation(seed):
    truth, (left, right, conditions) = made(seed)
    solution = fc.solve(fc.equation(sp.Eq(left, right, evaluate=False), conditions), digits=8)
    assert solution.error.kind == "proved"
    # Below this, the measurement sees the rounding of the coefficients.
    assert solution.measured_error(truth) <= max(solution.error.bound, 1e-17) < 1e-7


@pytest.mark.parametrize(
    ("text", "least", "slack"),
    [
        # The residual 1 gives (1 - exp(-k t))/k, (1 - cos(w t))/w**2, and at t = 1 over exp(150) sqrt(pi/600).
        ("y' = -5000 y, y(0) = 1", 1 / 5000, 2.1),
        ("y'' = -10^6 y, y(0) = 1, y'(0) = 0", 2e-6, 1000),
        ("y' = 600 (2t - 1) y, y(0) = 1", mp.exp(150) * mp.sqrt(mp.pi / 600) * 0.99, 100),
        # The residual sign(sin(1000 (1 - s))) gives 1 + 1000 ∫|sin(1000 u)| du.
        ("y = 1 - 10^6 int((t-s) y(s), s=0..t)", 600, 1e5),
    ],
)
def test_a_gain_is_at_least_the_response_to_a_known_residual(text, least, slack):
    problem = Problem(fc.equation(text))
    alpha = automatic_alpha(problem)
    gain = float(best_majorant(DataChooser(problem, alpha), FrozenModes(problem), 1000).gains[0])
    assert least * 0.9999 <= gain < least * slack


@pytest.mark.parametrize(
    "text", ["y = 1 - 10^14 int(sin(t-s) exp(t s) y(s), s=0..t)", "y'' = -10^14 y, y(0) = 1, y'(0) = 0"]
)
def test_a_hopeless_request_is_known_by_its_modes(text):
    with pytest.raises(fc.Unsupported, match=r"a degree of 3\d{6} or more"):
        fc.solve(text)
