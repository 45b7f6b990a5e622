"""What a reader sees in a derivation: its letters, dots, digits, lines, closed form and Fredholm steps."""

import pickle
import random
import re
from decimal import Decimal

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds
from typesetting import compiled, needs_pdflatex

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.output.document import DOTS, Aligned, Document, Formula, Paragraph, Shared, laid_out
from fctau_sym.output.studies.paper import EXAMPLES

R = sp.Rational
CLASHING = "g(r) = alpha + L ∫_0^r (r - tau) g(tau) dtau"
FREDHOLM = {
    "plain": ("u(x) = x + ∫_0^1 (x t + x^2) u(t) dt", {}),
    "boundary": ("y'' = -y + ∫_0^1 t s y(s) ds, y(0) = 0, y(1) = 1", {}),
    "projected": ("y = exp(t) + ∫_0^1 exp(t-s) y(s)/2 ds", {}),
    "shifted": ("y(x) = x + ∫_1^2 x y(t)/(3t) dt, x in [1, 2]", {}),
    "symbol": ("y = 1 + lambda ∫_0^1 t s y(s) ds", {}),
    "dense": ("D^(1/2) y = -y + ∫_0^1 y(s) ds, y(0) = 1", {"alpha": 1}),
    "inseparable": ("y = 1 + ∫_0^1 exp(t s) y(s)/2 ds", {}),
    "system": ("u' = v + ∫_0^1 u(s) ds, v' = -u, u(0) = 0, v(0) = 1", {}),
    "collocation": ("y' = y + ∫_0^1 y(s) ds, y(0) = 1", {"method": "collocation"}),
    "neumann": ("y'' = t + ∫_0^1 y(s) ds, y'(0) = 0, y'(1) = 1", {}),
}


def words(derivation):
    return " ".join(derivation.text().split())


def test_the_closed_form_is_named():
    derivation = fc.derive("y = 1 + ∫ y", 3)
    assert derivation["closed_form"] == sp.exp(t)
    assert "closed form: y(t) = exp(t)" in words(derivation)
    assert pickle.loads(pickle.dumps(derivation))["closed_form"] == sp.exp(t)
    system = fc.derive("u' = v, v' = -u, u(0) = 0, v(0) = 1", 2)
    assert system["closed_form"] == (sp.sin(t), sp.cos(t))


@pytest.mark.parametrize("text", ["t^2 y' + (1 + t) y = 1", "y' = cos(t y), y(0) = 1"])
def test_a_derivation_stands_without_a_closed_form(text):
    derivation = fc.derive(text, 2)
    assert derivation["closed_form"] is None
    assert "closed form" not in derivation.text()


def test_the_users_letters_are_used_and_never_taken():
    plain = words(fc.derive("u(x) = 1 + ∫_0^x u(s) ds", 2))
    assert "L u = g" in plain
    assert "Write w_r for x**r" in plain
    steps = " ".join(step.text() for step in fc.derive(CLASHING, 2).steps)
    assert "U g = f" in steps
    assert "alphahat = 1" in steps
    assert "tauhat_0" in steps
    assert not re.search(r"\b(tau_|g_r|L psi|[a-z]+_r\b|y\b)|α|τ", steps)


def test_every_cut_list_ends_in_dots():
    derivation = fc.derive("y = 1 + ∫ (1 + t^3 s^4) y", 8)
    text, full = words(derivation), derivation.text(full=True)
    assert len(derivation["tau"]) == 8
    for last in ("tau_5", r"S\[1,1\]", "psi_10", r"d\[\d+,\d+\]"):
        assert re.search(rf"{last} [=≈] [^=≈]*\.\.\.", text), last
    assert "tau_7 =" in full
    assert "..." not in full
    assert re.search(
        r"11 +0\.\d+\n +\.\.\. +\.\.\.", fc.derive("y = 1 + ∫ y", 14, method="collocation").text()
    )


def shown_coefficients(derivation):
    """By the exponent of t."""
    line = re.search(r"y_\d+ ≈ (.*)", derivation.text())[1].replace("- ", "-").replace("+ ", "")
    terms = (re.fullmatch(r"([-0-9.e]+)(?:\*(.*))?", term) for term in line.split())
    return {sp.sympify(x[2] or "1").as_coeff_exponent(sp.Symbol("t"))[1]: Decimal(x[1]) for x in terms}


def test_example_4_shows_only_right_digits():
    derivation = fc.derive(EXAMPLES[4].equation, 6, "paper")
    assert shown_coefficients(derivation)[0] == Decimal("-2.340e-5")
    assert "2.0e-5" not in repr(derivation.solution)


@pytest.mark.parametrize("seed", seeds(12, 2))
def test_rounded_coefficients_are_those_of_the_exact_solution(seed):
    choose = random.Random(seed).choice
    size, end = choose([1, 3000, "10^9", "10^-7"]), choose([1, "1/100", 3])
    text = f"y = {size} - {choose([1, 2, 5])} ∫ y/sqrt(t-s), t in [0, {end}]"
    derivation = fc.derive(text, choose([6, 8, 11]))
    terms = sp.Add.make_args(sp.expand(derivation["solution"].subs(t, t**2).evalf(80)))
    collected = {power / 2: c for c, power in (x.as_coeff_exponent(t) for x in terms)}
    for power, decimal in shown_coefficients(derivation).items():
        assert len(decimal.as_tuple().digits) >= 4
        assert abs(collected[power] - R(str(decimal))) <= R(10) ** decimal.as_tuple().exponent / 2


def test_a_nonlinear_solution_shows_digits_of_the_root_of_its_equations():
    derivation = fc.derive("y' = 1 + y^2, y(0) = 0", 9)
    shown, names = shown_coefficients(derivation), derivation["coefficients"]
    start = [float(shown[k + 1]) * (k + 1) for k in range(len(names))]
    root = sp.nsolve(derivation["equations"], names, start, prec=40)
    exact = sp.expand(derivation["ansatz"].xreplace(dict(zip(names, root))))
    for power, decimal in shown.items():
        assert abs(exact.coeff(t, power) - R(str(decimal))) <= R(10) ** decimal.as_tuple().exponent / 2


def test_short_formulas_share_a_line():
    a, b = sp.symbols("a b")
    long = Formula(a, sp.expand((a + b) ** 9))
    blocks = laid_out([Formula(a, sp.S.One), Formula(b, R(1, 2)), DOTS, Paragraph("And"), long, long])
    assert list(map(type, blocks)) == [Shared, Paragraph, Aligned]
    document = Document(blocks)
    assert "  a = 1,  b = 1/2,  ...\n" in document.text()
    for typeset in (document.markdown(), document.latex()):
        assert re.search(r"a \{\}= 1,\\quad b \{\}= \\frac\{1\}\{2\},\\quad \\dots", typeset)
    many = Document(laid_out([Formula(a, sp.Integer(10**9 + k)) for k in range(40)])).text().splitlines()
    assert 5 < len(many) < 10
    assert max(map(len, many)) <= 100


@pytest.mark.parametrize("seed", seeds(12, 3))
def test_the_fredholm_steps_hold_for_a_manufactured_equation(seed):
    choose = random.Random(seed).choice
    truth = choose([1, 2, -3]) + choose([1, 2]) * t ** choose([1, 2])
    kernel, memory = choose([t * s, 1 + t * s**2, t**2 - s]) / 3, choose([0, 1, t - s])
    y = sp.Function("y")
    integrals = (
        sp.Integral(kernel * y(s), (s, 0, 1)) + sp.Integral(memory * y(s), (s, 0, t)) * bool(memory).real
    )
    right = sp.expand(truth - integrals.replace(y, sp.Lambda(t, truth)).doit())
    derivation = fc.derive(sp.Eq(y(t), right + integrals), 4)
    assert sp.expand(derivation["solution"] - truth) == 0
    assert (derivation["residual"], set(derivation["tau"]) - {0}) == (0, set())
    constants = derivation["constants"]
    for name, integral in derivation["integrals"].items():
        assert integral.replace(y, sp.Lambda(t, truth)).doit() == constants[name]
    assert all(
        x.lhs.xreplace(constants) == x.rhs.xreplace(constants) for x in derivation["constant_equations"]
    )


def test_a_fredholm_derivation_ends_with_a_solution_of_the_perturbed_equation():
    derivation = fc.derive(FREDHOLM["boundary"][0], 4)
    y = derivation["solution"]
    residual = y.diff(t, 2) + y - t * sp.integrate(t * y, (t, 0, 1))
    assert sp.expand(t**2 * residual - derivation["perturbation"]) == 0
    assert (y.subs(t, 0), y.subs(t, 1)) == (0, 1)


def test_a_kernel_with_exponentials_gets_all_its_steps():
    derivation = fc.derive(FREDHOLM["projected"][0], 3)
    assert derivation["closed_form"] == 2 * sp.exp(t)
    (constant,) = derivation["constants"].values()
    y = sp.lambdify(t, derivation["solution"].evalf(30), "mpmath")
    assert abs(constant.evalf(20) - mp.quad(lambda x: mp.exp(-x) * y(x) / 2, [0, 1])) < 1e-12


@needs_pdflatex
@pytest.mark.parametrize("name", [*FREDHOLM, "clashing"])
@pytest.mark.slow
def test_the_pages_compile(name, tmp_path):
    text, options = FREDHOLM.get(name, (CLASHING, {}))
    derivation = fc.derive(text, 3, **options)
    assert "<math" in derivation.html()
    for full in (False, True):
        assert b"Overfull" not in compiled(derivation.latex(full=full), tmp_path)
