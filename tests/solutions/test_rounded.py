import re

import mpmath as mp
import pytest
import sympy as sp
from manufactured import ABEL, FAMILIES, manufacture
from sympy.parsing.mathematica import parse_mathematica

import fctau_sym as fc
from fctau_sym.formulas import sympy_text
from fctau_sym.interface.solution import result_of
from fctau_sym.solutions.rounded import rounded

T = sp.Symbol("t")
GROWTH = "y(t) = 1 + int(y(s), s=0..t)"
WAVE = "y(t) = cos(t) + int(sin(t-s) y(s), s=0..t)"
KNOWN = [
    (ABEL, "exp(pi*t)*erfc(sqrt(pi*t))", 0, 1),
    ("y' = y, y(1/3) = 1, t in [1/3, 3]", "exp(t - 1/3)", sp.Rational(1, 3), 3),
    ("y' = I y, y(0) = 1", "exp(I*t)", 0, 1),
    ("y'' = -y, y(0) = 0, y(1) = 1", "sin(t)/sin(1)", 0, 1),
    ("y(t) = 1/(3 sqrt(t)) + int(y(s), s=0..t)", "(1/sqrt(t) + sqrt(pi)*exp(t)*erf(sqrt(t)))/3", 0, 1),
    ("y(t) = log(t) + int(y(s), s=0..t)", "exp(t)*(Ei(-t) - EulerGamma)", 0, 1),
    ("y(t) = 1/10 + sin(t) - int(y(s), s=0..t)", "(sin(t) + cos(t))/2 - 2*exp(-t)/5", 0, 1),
]


@pytest.mark.parametrize("wish", [("--degree", 8), ("--digits", 6), ("--digits", 18)])
@pytest.mark.parametrize(("equation", "truth", "left", "right"), KNOWN)
def test_the_printed_formula_keeps_its_bound(fctau, equation, truth, left, right, wish):
    _, answer = fctau("solve", equation, *wish, "--json")
    shares = [sp.Rational(1, 10**30), *(sp.Rational(k, 16) ** 2 for k in range(1, 17))]
    points = [mp.mpf(sp.N(left + (right - left) * share, 50)) for share in shares]
    known = sp.lambdify(T, sp.sympify(truth), "mpmath")
    in_binary = sp.sympify(answer["rounded"])
    in_binary = in_binary.xreplace({x: sp.Rational(x) for x in in_binary.atoms(sp.Float)})
    bound = mp.mpf(answer["rounded_bound"])
    for formula in (in_binary, sp.sympify(answer["rounded"], rational=True)):
        function = sp.lambdify(T, formula, "mpmath")
        assert max(abs(function(x) - known(x)) for x in points) <= bound
    if wish[0] == "--digits":
        assert bound <= max(abs(known(x)) for x in points) / 10 ** wish[1]
    else:
        assert len(answer["rounded"]) <= 700
        assert bound <= 1.2 * mp.mpf(answer["error"]["bound"])


def test_six_digits_of_exp_take_the_six_terms_of_its_best_polynomial():
    # Chebyshev's coefficients of exp on [0, 1] are 2 sqrt(e) I_k(1/2): 2.7e-5 for k = 5, 1.1e-6 for k = 6.
    assert sp.degree(fc.solve(GROWTH).rounded(6), fc.t) == 5


def test_there_is_no_rounded_formula_with_symbols_or_numbers_only(fctau):
    symbolic = "y(t) = 1 + k*int(y(s), s=0..t)"
    for arguments in ((symbolic, "--degree", 2), (GROWTH, "--numeric"), (GROWTH, "--digits", 90)):
        _, answer = fctau("solve", *arguments, "--json")
        assert (answer["rounded"], answer["rounded_bound"]) == (None, None)
    with pytest.raises(fc.InvalidInput, match="depends on k"):
        fc.solve(symbolic, degree=2).rounded()


def test_a_long_exact_form_gives_way_to_the_rounded_one(fctau):
    _, text = fctau("solve", "y(t) = exp(t) + int(cos(t s) y(s), s=0..t)", "--degree", 8)
    assert "rounded formula is within" in text
    assert len(text) < 1000


def test_rounded_exports_hold_the_same_numbers(fctau):
    _, text = fctau("solve", GROWTH, "--digits", 12, "--export", "mathematica", "--rounded")
    # sympy's parser does not know precision marks.
    formula = parse_mathematica(re.sub("`[0-9]+", "", text.split("=")[1]).strip().rstrip(";"))
    assert abs(formula.subs(T, 1) - sp.E) < 3e-12
    solution = fc.solve("y' = -y/1000, y(0) = 1", digits=12)
    assert "e-" not in solution.export("maple", rounded=True)
    assert r"\cdot 10^{-7} t^{2}" in solution.export("latex", rounded=True)
    with pytest.raises(fc.InvalidInput, match="rounded"):
        solution.export("c", rounded=True)


@pytest.mark.parametrize(
    ("equation", "truth"),
    [
        (WAVE, 1),
        ("y(t) = 2t + 1 - exp(t) + int(exp(t-s) y(s), s=0..t)", fc.t),
        ("y' + sin(t) y = 2t + t^2 sin(t), y(0) = 0", fc.t**2),
    ],
)
def test_a_finite_solution_is_exact_with_any_data(equation, truth):
    solution = fc.solve(equation)
    assert (solution.expr, solution.error.kind) == (truth, "exact")


def test_a_series_with_a_long_gap_is_not_exact():
    assert fc.solve("y(t) = cos(t) + t^11/10^30 + int(sin(t-s) y(s), s=0..t)").error.kind == "proved"


def test_a_difference_kernel_is_echoed_forward(fctau):
    assert "sin(t - s)" in fctau("solve", WAVE)[1]
    assert "-" not in fctau("solve", WAVE, "--json")[1]["equation"].replace("t - s", "")
    assert r"\sin{\left(t - s \right)}" in fc.solve(WAVE)._repr_markdown_()


@pytest.mark.parametrize("family", FAMILIES)
def test_rounded_formulas_of_random_equations_keep_their_bounds(family):
    equation, truth = manufacture(family, 1)
    formula = rounded(result_of(fc.solve(equation, digits=6)))
    difference = sp.sympify(sympy_text(formula.expr), rational=True).subs(T, fc.t) - truth
    points = (equation.length * sp.Rational(k, 8) ** 2 for k in range(1, 9))
    assert max(abs(difference.subs(fc.t, x).evalf(30)) for x in points) <= formula.error.bound


def test_the_digits_are_kept_far_from_the_origin(fctau):
    _, answer = fctau("solve", "y(t) = 1 + int(y(s), s=10^15..t)/3", "--digits", 6, "--json")
    formula = sp.sympify(answer["rounded"]).subs("t", 10**15 + sp.Rational(1, 2))
    assert abs(formula - sp.exp(sp.Rational(1, 6))) <= float(answer["rounded_bound"]) <= 1.4e-6


@pytest.mark.parametrize("order", [0, 1])
def test_a_bessel_kernel_is_echoed_as_typed(order):
    echo = repr(fc.equation(f"y(t) = 1 + int(besselj({order}, t-s) y(s), s=0..t)"))
    assert f"Integral(y(s)*besselj({order}, t - s), (s, 0, t))" in echo


def test_a_formula_on_two_lattices_is_short_and_right():
    formula = fc.solve("y = 1 + t^(37/100) + int(y(s), s=0..t)", digits=6).rounded()
    truth = mp.e + 1 + mp.quad(lambda s: mp.exp(1 - s) * s ** mp.mpf("0.37"), [0, 1])
    assert len(formula.args) < 25 and abs(formula.subs(fc.t, 1) - truth) < 1e-5
