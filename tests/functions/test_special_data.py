"""Airy's, Fresnel's, Prabhakar's and Kilbas and Saigo's functions, and expint, as data."""

import json
import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc
from fctau_sym import t

R = sp.Rational
HALF = mp.mpf(1) / 2


def prabhakar(a, b, c, z):
    return mp.fsum(mp.rf(c, k) / mp.factorial(k) * z**k * mp.rgamma(a * k + b) for k in range(90))


def kilbas_saigo(a, m, shift, z):
    total, term = 0, mp.mpf(1)
    for k in range(70):
        x = a * (k * m + shift) + 1
        total, term = total + term, term * z * mp.gammaprod([x], [x + a])
    return total


# Each is analytic for z > -1.
FUNCTIONS = {
    "Ai({})": mp.airyai,
    "Bi'({} - 1)": lambda z: mp.airybi(z - 1, 1),
    "AiryAiPrime({})": lambda z: mp.airyai(z, 1),
    "airybi(-2*{})": lambda z: mp.airybi(-2 * z),
    "FresnelS({})": mp.fresnels,
    "fresnelc(1 + {})": lambda z: mp.fresnelc(1 + z),
    "expint(2, 1 + {})": lambda z: mp.expint(2, 1 + z),
    "ExpIntegralE(1/3, 2 + {})": lambda z: mp.expint(mp.mpf(1) / 3, 2 + z),
    "E_{{3/2,1}}^{{2}}(-{})": lambda z: prabhakar(3 * HALF, 1, 2, -z),
    "Prabhakar(1, 1/2, -1/2, 1 - {})": lambda z: prabhakar(1, HALF, -HALF, 1 - z),
    "MittagLeffler(2, 1, 1 + {})": lambda z: mp.cosh(mp.sqrt(1 + z)),
    "KilbasSaigo(1, 2, 1/2, -{})": lambda z: kilbas_saigo(1, 2, HALF, -z),
    "KilbasSaigo(3/2, 1, 1, 1 - {})": lambda z: kilbas_saigo(3 * HALF, 1, 1, 1 - z),
}


@pytest.fixture(autouse=True)
def _twenty_digits():
    with mp.workdps(20):
        yield


def at_one(text):
    solution = fc.solve(text, digits=15)
    assert solution.error.kind == "proved"
    return solution.evalf(1, 15)


def gauss(function, end=1):
    return mp.quad(function, [0, end], method="gauss-legendre")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_as_a_coefficient_and_in_a_series(name):
    text, function = f"y' = {name.format('t')} y, y(0) = 1", FUNCTIONS[name]
    assert mp.almosteq(at_one(text), mp.exp(gauss(function)), 1e-14)
    series = fc.series(f"y' = {name.format('t')}, y(0) = 1", 5).expr.removeO()
    for k, coefficient in enumerate(mp.taylor(function, 0, 3), 1):
        assert abs(complex(sp.expand(series).coeff(t, k).evalf(20)) - coefficient / k) < 1e-12


@pytest.mark.parametrize("seed", seeds(26, 3))
def test_as_a_kernel_a_right_side_and_a_function_of_the_unknown(seed):
    name = list(FUNCTIONS)[5 * seed % len(FUNCTIONS)]
    function, rate = FUNCTIONS[name], random.Random(seed).choice([R(1, 4), R(1, 3), R(-1, 5)])
    call, k = name.format, mp.mpf(rate)
    # The derivative of this equation is y' = f(t - s) convolved with y', so y is found by substitution.
    kernel = fc.solve(f"y = 1 + {rate} ∫_0^t {call('(t-s)')} y(s) ds", digits=15)
    assert kernel.error.kind == "proved"
    image = gauss(lambda x: function(1 - x) * kernel(float(x)))
    assert abs(kernel(1.0) - 1 - k * image) < 1e-12
    text = f"y' = {rate} y + {call('t')}, y(0) = 0"
    truth = gauss(lambda x: mp.exp(k * (1 - x)) * function(x))
    assert mp.almosteq(at_one(text), truth, 1e-14)
    low = fc.solve(text, degree=4)
    assert abs(low(1.0) - truth) <= float(low.error.text)
    end = at_one(f"y' = 1 + ({call('y')})/10, y(0) = 0")
    assert mp.almosteq(gauss(lambda y: 1 / (1 + function(y) / 10), end), 1, 1e-13)


@pytest.mark.parametrize("order", [1, 2, 3, R(4, 3), R(1, 3)], ids=str)
def test_expint_keeps_its_singularity_at_zero(order):
    truth = mp.expint(mp.mpf(order) + 1, 2) / -2 + 1 / (2 * mp.mpf(order))
    assert mp.almosteq(at_one(f"y' = expint({order}, 2t), y(0) = 0"), truth, 1e-14)


def test_the_series_of_expint_has_its_logarithm():
    series = fc.series("y' = expint(1, t), y(0) = 0", 3).expr.removeO()
    assert sp.expand(series).coeff(t) == 1 - sp.EulerGamma - sp.log(t)


@pytest.mark.parametrize("name", ["Ai({})", "expint(2, 1 + {})", "KilbasSaigo(1, 2, 1/2, -{})"])
def test_a_closed_form_holds_the_function(name):
    formula = fc.closed_form(f"y' = y + {name.format('t')}, y(0) = 0")
    assert abs(formula.subs(t, 1).evalf(8) - gauss(lambda x: mp.exp(1 - x) * FUNCTIONS[name](x))) < 1e-7


@pytest.mark.slow
def test_data_that_vanishes_at_a_breakpoint():
    value = fc.solve("y' = abs(t - 1) E_{1,1}^{2}(-t), y(0) = 0, t in [0, 2]", digits=12).evalf(2, 12)
    assert abs(value - mp.quad(lambda x: abs(x - 1) * (1 - x) * mp.exp(-x), [0, 1, 2])) < 1e-11


def test_prabhakars_kernel_composes_as_in_the_books():
    kernel = "(t-s)^(-1/2) E_{1/2,1/2}^{2}(-sqrt(t-s))"
    text = f"∫_0^t {kernel} y(s) ds = sqrt(t) E_{{1/2,3/2}}^{{3}}(-sqrt(t))"
    assert mp.almosteq(fc.solve(text, digits=15).evalf(1, 15), mp.e * mp.erfc(1), 1e-14)


@pytest.mark.parametrize("name", [*FUNCTIONS, "KilbasSaigo(1/2, 2, 1, 2, {})"])
def test_text_and_latex_read_back(name):
    equation = fc.equation(f"y' = ({name.format('t')})^2, y(0) = 1")
    for text in (repr(equation), sp.latex(equation)):
        assert fc.equation(text).relations == equation.relations


@pytest.mark.parametrize("name", ["Bi'({} - 1)", "FresnelS({})", "E_{{3/2,1}}^{{2}}(-{})", "Ai({})"])
def test_a_saved_solution_has_the_third_version_and_exports(name, tmp_path):
    solution = fc.solve(f"y' = {name.format('t')}, y(0) = 0", degree=3, expansion="taylor")
    solution.save(tmp_path / "y.json")
    assert json.loads((tmp_path / "y.json").read_text())["version"] == 3
    loaded = fc.load(tmp_path / "y.json")
    assert abs(loaded(0.01) - gauss(FUNCTIONS[name], 0.01)) < 1e-3
    assert (loaded.equation.relations, loaded.expr) == (solution.equation.relations, solution.expr)
    assert ("AiryBiPrime[-1]" in loaded.export("mathematica")) == name.startswith("Bi")


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("y' = Bi y, y(0) = 1", "Bi*y(t)"),
        ("y' = Bi(1 - t), y(0) = 1, Bi = 2", "2 - 2*t"),
        ("Ai'(t) = -Ai(t), Ai(0) = 1", "-Ai(t)"),
        (r"\frac{di}{dt} = Ai(t), i(0) = 1", "A*i(t)"),
        (r"y = Ai + \int_0^t y(s) ds", "I*A + Integral(y(s), (s, 0, t))"),
        (r"y = \operatorname{Ai}'(t) + \int_0^t y(s) ds", "airyaiprime(t) + Integral(y(s), (s, 0, t))"),
        ("w(t) = Ai'(t) + ∫_0^t w(s) ds", "airyaiprime(t) + Integral(w(s), (s, 0, t))"),
        ("y' = AiryBi(2, t), y(0) = 1", "t*airybi(t)"),
        ("y' = E_1(t), y(0) = 1", "MittagLeffler(1, 1, t)"),
        ("y' = E_{1/2,1}(t)^2, y(0) = 1", "MittagLeffler(1/2, 1, t)**2"),
    ],
)
def test_spellings_that_have_other_meanings(text, right):
    assert f" = {right}, " in repr(fc.equation(text))


def test_an_upper_index_and_ai_get_a_note():
    notes = " ".join(fc.equation("y' = E_{1/2,1}^{2}(t) + Ai(t), y(0) = 1").notes)
    assert "Prabhakar's function" in notes
    assert "Airy's function" in notes


@pytest.mark.parametrize(
    ("right", "reason"),
    [
        ("expint(2, t) y", r"expint\(2, t\) has a logarithmic singularity"),
        ("expint(n, t)", "order n of expint needs a value"),
        ("E_{1/2}^{2}(t)", "may be a power"),
        ("E_{1/2,1}^{-1}(t)", "may be an inverse"),
        ("Prabhakar(-1, 1, 2, t)", "positive|a > 0"),
        ("KilbasSaigo(1/2, 0, 1, t)", "second parameter"),
        ("KilbasSaigo(1/2, 1, -2, t)", "pole of Gamma"),
        ("KilbasSaigo(1/2, 1, 1, 1/2, t)", "cannot take these arguments"),
        ("AiryAi(1/2, t)", "cannot take these arguments"),
    ],
)
def test_refusals(right, reason):
    with pytest.raises(fc.FctauError, match=reason):
        fc.solve(f"y' = {right}, y(0) = 1", degree=3)
