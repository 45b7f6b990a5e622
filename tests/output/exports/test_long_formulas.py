"""Formulas that are long, or whose terms cancel, keep their meaning where they are sent."""

import re
import runpy
import warnings

import mpmath as mp
import pytest
import sympy as sp
from manufactured import ABEL
from typesetting import compiled, needs_pdflatex

import fctau_sym as fc
from fctau_sym.output.latex import latex

WAVE = "y'' = -y, y(0) = 1, y'(0) = 0, t in [0, 40]"
GROWTH = "y' = y, y(0) = 1"
STEP = "y' + y = Heaviside(t - 1/2), y(0) = 1"
LONG = [
    (ABEL, {"degree": 8}, False),
    (ABEL, {"digits": 15}, True),
    (WAVE, {"digits": 10}, True),
    (GROWTH, {"digits": 70}, True),
    (GROWTH, {"degree": 45}, False),
    ("y' = I y, y(1/3) = 1, t in [1/3, 2]", {"digits": 30}, True),
    (STEP, {"digits": 12}, True),
    (STEP, {"degree": 5}, False),
    ("u' = v, v' = -u, u(0) = 0, v(0) = 1", {"digits": 20}, True),
    ("y' = -k_on_rate y, y(0) = 1", {"degree": 4}, False),
]


def working_digits(text):
    return int(re.search(r"Evaluate it with (\d+) digits", " ".join(text.split()))[1])


def test_a_formula_that_cancels_warns_and_both_remedies_work(tmp_path):
    solution = fc.solve(WAVE, digits=10)
    with pytest.warns(UserWarning, match="Python export") as caught:
        formula = solution.rounded()
    assert caught[0].filename == __file__
    assert abs(sp.lambdify(fc.t, formula)(39.5) - mp.cos(39.5)) > 1e-6
    with mp.workdps(working_digits(str(caught[0].message))):
        assert abs(sp.lambdify(fc.t, formula, "mpmath")(mp.mpf(39.5)) - mp.cos(39.5)) < 1e-10
    (tmp_path / "y.py").write_text(solution.export("python"))
    assert abs(runpy.run_path(str(tmp_path / "y.py"))["y"](39.5) - mp.cos(39.5)) < 1e-10


@pytest.mark.parametrize(
    "options", [(), ("--export", "latex"), ("--export", "maple"), ("--export", "mathematica")]
)
@pytest.mark.parametrize(
    ("equation", "cancels"),
    [
        (WAVE, True),
        ("y'' + y = Heaviside(t - 30), y(0) = 1, y'(0) = 0, t in [0, 31]", True),
        (GROWTH, False),
    ],
)
def test_the_note_comes_with_the_formula(fctau, equation, cancels, options):
    _, text = fctau("solve", equation, "--digits", 10, "--rounded", *options)
    assert ("Python export" in " ".join(text.split())) == cancels


@pytest.mark.slow
def test_json_and_derivations_have_the_note(fctau):
    _, answer = fctau("solve", WAVE, "--degree", 38, "--json")
    assert answer["rounded"]
    assert "Python export" in answer["warnings"][-1]
    for equation in ("y' = -y, y(0) = 1, t in [0, 200]", "y' = -y - y^2/100, y(0) = 1, t in [0, 40]"):
        assert "Python export" in " ".join(fc.derive(equation, degree=28).text().split())


@pytest.mark.parametrize("end", [1, 5, 12, 20, 30])
def test_a_formula_without_the_note_is_good_in_doubles(end):
    solution = fc.solve(f"y'' = -y, y(0) = 1, y'(0) = 0, t in [0, {end}]", digits=8)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function = sp.lambdify(fc.t, solution.rounded())
    assert bool(caught) == (end > 12)
    assert caught or max(abs(function(end * k / 16) - mp.cos(end * k / 16)) for k in range(17)) < 2e-8


def test_every_decimal_for_mathematica_has_enough_precision():
    note, definition = fc.solve(WAVE, digits=10).export("mathematica", rounded=True).splitlines()
    assert not re.search(r"\.[0-9]*(?![0-9`])", definition)
    (precision,) = set(map(int, re.findall(r"`([0-9]+)", definition)))
    assert precision >= working_digits(note)
    body = re.sub(r"`[0-9]+", "", definition.removeprefix("y[t_] := "))
    with mp.workdps(precision):
        function = sp.lambdify("t", sp.sympify(body, rational=True), "mpmath")
        assert abs(function(mp.mpf(39.5)) - mp.cos(39.5)) < 1e-10


@needs_pdflatex
def test_latex_exports_fit_the_line_of_an_article(tmp_path):
    exports = [fc.solve(text, **wish).export("latex", rounded=rounded) for text, wish, rounded in LONG]
    body = "".join(f"\\begin{{gather*}}\n{text}\\end{{gather*}}\n" for text in exports)
    source = f"\\documentclass{{article}}\\usepackage{{amsmath}}\\begin{{document}}\n{body}\\end{{document}}"
    assert b"Overfull \\hbox" not in compiled(source, tmp_path)


@pytest.mark.parametrize(("wish", "rounded"), [({"digits": 70}, True), ({"degree": 45}, False)])
def test_a_broken_formula_reads_back_as_the_solution(wish, rounded):
    text = fc.solve(GROWTH, **wish).export("latex", rounded=rounded)
    assert text.count("\\\\\n") > 20
    with mp.workdps(90):
        assert abs(mp.mpf(fc.equation(text).right.subs(fc.t, 1)) - mp.e) < 3e-70


def test_a_short_formula_is_one_plain_line():
    assert fc.solve("y' = 1, y(0) = 2").export("latex") == "y\\left(t\\right) = t + 2\n"


@pytest.mark.parametrize(
    ("name", "typeset"),
    [
        ("k_on_rate", "k_{on,rate}"),
        ("k_on_rate_2", "{k_{on,rate}}_{2}"),
        ("k2_on", "k_{2,on}"),
        ("k_λ_max", r"k_{\lambda,max}"),
        ("rate_on_max", r"\mathit{rate}_{on,max}"),
        ("k_{on}", "k_{on}"),
        ("u_1_8", "{u_{1}}_{8}"),
        (r"a_\input", r"a_{\text{U+005Cinput}}"),
    ],
)
def test_the_parts_of_a_name_are_indices(name, typeset):
    assert latex(sp.Symbol(name)) == typeset
