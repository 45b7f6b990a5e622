"""Riemann-Liouville and repeated derivatives, against the power rule and Laplace's transform."""

import json
import random

import mpmath
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc
from fctau_sym import t

R = sp.Rational
RELAXATION = "{}^{RL}D^{2/3} y = -y, I^(1/3) y(0) = 1"
FORMULA = t ** R(-1, 3) * fc.MittagLeffler(R(2, 3), R(2, 3), -(t ** R(2, 3)))


def derivative(terms, order, is_caputo):
    """Of a sum of powers, as {exponent: coefficient}."""
    kept = {p: c for p, c in terms.items() if not (is_caputo and p.is_Integer and p < order)}
    images = {p - order: c * sp.gamma(p + 1) / sp.gamma(p + 1 - order) for p, c in kept.items()}
    return {p: c for p, c in images.items() if c != 0}


def formula(terms):
    return sp.Add(*(c * t**p for p, c in terms.items()))


def close(value, expected, digits=12):
    return abs(value - complex(expected)) < 10.0**-digits * (1 + abs(complex(expected)))


@pytest.mark.parametrize("seed", seeds(40, 4))
def test_manufactured_sums_of_powers(seed):
    """The solution has every power that the highest derivative wipes out, and two more."""
    pick, conditions = random.Random(seed).choice, []
    if seed % 2:
        a, b = pick([R(1, 2), R(2, 3), R(1)]), pick([R(1, 3), R(1, 2), R(5, 6)])
        terms = {p: R(pick([-2, 1, 3])) for p in (R(0), b, a + b, a + b + R(1, 2))}
        lower, names = derivative(terms, b, True), (f"D^({a}) D^({b}) y", f"D^({b}) y")
        top = derivative(lower, a, True)
        conditions = [f"y(0) = {terms[0]}", f"D^({b}) y(0) = {lower[0]}"]
    else:
        a = pick([R(1, 2), R(2, 3), R(3, 2), R(5, 3), R(5, 2)])
        b = a - 1 if a > 1 else a / 2
        starts = [a - k for k in range(1, int(a) + 2)]
        terms = {p: R(pick([-2, 1, 3])) for p in (*starts, a, a + R(1, 2))}
        top, lower = (derivative(terms, order, False) for order in (a, b))
        names = (f"D_RL^({a}) y", f"D_RL^({b}) y")
        conditions = [f"D_RL^({p}) y(0) = {terms[p] * sp.gamma(p + 1)}" for p in starts]
    lead, middle = pick([1, 2, 1 + t]), pick([0, 1, -t, 1 + t**2, sp.exp(t)])
    last, y = pick([-1, t, sp.cos(t)]), formula(terms)
    right = lead * formula(top) + middle * formula(lower) + last * y
    text = f"({lead})*{names[0]} + ({middle})*{names[1]} + ({last})*y = {right}"
    solution = fc.solve(fc.equation(text, conditions), digits=13)
    for point in (R(1, 7), R(1)):
        assert close(solution(point), y.subs(t, point), 11)


@pytest.mark.parametrize(
    ("text", "transform"),
    [
        (RELAXATION, lambda p: 1 / (p ** (mpmath.mpf(2) / 3) + 1)),
        (
            "D_RL^(3/2) y + y = exp(-t), D_RL^(1/2) y(0) = 1, I^(1/2) y(0) = 2",
            lambda p: (1 / (p + 1) + 1 + 2 * p) / (p**1.5 + 1),
        ),
        (
            "D_RL^(3/4) y + 2 D_RL^(1/4) y + y = 1, I^(1/4) y(0) = 1",
            lambda p: (1 / p + 1) / (p**0.75 + 2 * p**0.25 + 1),
        ),
        (
            "y'' + D_RL^(1/2) y + y = 0, y(0) = 1, y'(0) = 2",
            lambda p: (p + 2) / (p**2 + p**0.5 + 1),
        ),
        (
            "D_RL^(1/2) y = 1 - int(exp(s - t) y(s), s=0..t), I^(1/2) y(0) = 1",
            lambda p: (1 / p + 1) / (p**0.5 + 1 / (p + 1)),
        ),
        (
            "D^(3/4) D^(3/4) y + y = 0, y(0) = 1, D^(3/4) y(0) = 2",
            lambda p: (p**0.5 + 2 * p**-0.25) / (p**1.5 + 1),
        ),
        (
            "(D^(1/2) y)' + y' + y = 0, y(0) = 1, D^(1/2) y(0) = 2",
            lambda p: (p**0.5 + 2 + 1) / (p**1.5 + p + 1),
        ),
        (
            "D^(1/2)(D^(1/4) y + 2 y) = 1, y(0) = 1, D^(1/4) y(0) = 3",
            lambda p: (1 / p + p**-0.25 + 5 * p**-0.5) / (p**0.75 + 2 * p**0.5),
        ),
        ("D^(1/2) y' = -y, y(0) = 1, y'(0) = 2", lambda p: (p**0.5 + 2 * p**-0.5) / (p**1.5 + 1)),
    ],
)
def test_digits_against_laplace(text, transform):
    with mpmath.workdps(20):
        assert close(fc.solve(text)(1), mpmath.invertlaplace(transform, 1))


def test_a_system_and_a_nonlinear_equation():
    u, v = fc.solve("D_RL^(1/2) u = v, D_RL^(1/2) v = -u, I^(1/2) u(0) = 1, I^(1/2) v(0) = 0")(1)
    assert close(u, mpmath.invertlaplace(lambda p: p**0.5 / (p + 1), 1))
    assert close(v, -mpmath.exp(-1))
    terms = {R(-1, 3): R(1), R(1): R(2)}
    right = formula(derivative(terms, R(2, 3), False)) + sp.expand(formula(terms) ** 2)
    assert close(fc.solve(f"D_RL^(2/3) y + y^2 = {right}, I^(1/3) y(0) = gamma(2/3)")(1), 3)


def test_formulas():
    a, b, k = sp.symbols("a b k")
    assert fc.closed_form(RELAXATION) == FORMULA
    symbolic = "D_RL^a y = k y, I^(1-a) y(0) = b"
    assert fc.closed_form(symbolic) == b * t ** (a - 1) * fc.MittagLeffler(a, a, k * t**a)
    assert fc.assumptions(symbolic) == ("0 < a < 1",)
    assert fc.assumptions("D_RL^a y = y, D_RL^(a-1) y(0) = 1, D_RL^(a-2) y(0) = 0") == ("1 < a < 2",)
    assert fc.closed_form("D^a D^a y = y, y(0) = 1, D^a y(0) = 0") == fc.MittagLeffler(2 * a, 1, t ** (2 * a))
    general = fc.closed_form("D_RL^(1/2) y = 0", general=True)
    assert general == sp.Symbol("C1") / sp.sqrt(sp.pi * t)


def test_a_general_right_side_is_convolved():
    found = fc.closed_form("D_RL^(2/3) y = -y + f(t), I^(1/3) y(0) = 0")
    assert found == sp.Integral(FORMULA.subs(t, t - fc.s) * sp.Function("f")(fc.s), (fc.s, 0, t))


def test_two_half_derivatives_are_not_one_whole():
    """The second condition brings in the square root."""
    found = fc.series("D^(1/2) D^(1/2) y = y, y(0) = 1, D^(1/2) y(0) = 1", 4).expr
    assert sp.expand(found - sum(t ** R(k, 2) / sp.gamma(R(k, 2) + 1) for k in range(4))) == 0


def test_another_left_end():
    moved = fc.solve("{}_1^{RL}D_t^{2/3} y(t) = -y(t), I^{1/3} y(1) = 1", degree=20)
    assert close(moved(2), FORMULA.subs(t, 1), 10)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (RELAXATION, "unique"),
        ("D_RL^(1/2) y = 1, y(0) = 0", "unique"),
        ("D_RL^(1/2) y = 1/sqrt(pi t), y(0) = 1", "unique"),
        ("D_RL^(1/2) y = 1, I^(1/2) y(0) = 0, y(0) = 0", "unique"),
        ("D^(1/2) D^(1/2) y = y, y(0) = 1, y'(0) = 1", "unique"),
        ("D_RL^(1/2) y = -y", "not-unique"),
        ("D_RL^(3/2) y = -y, y(0) = 0", "not-unique"),
        ("D^(1/2) D^(1/2) y = -y^2, y(0) = 1", "not-unique"),
        ("D_RL^(1/2) y = -y, y(0) = 1", "no-solution"),
        ("D_RL^(1/2) y = -y, I^(1/2) y(0) = 1, y(0) = 0", "no-solution"),
        ("D_RL^(1/2) y = -y, I^(1/2) y(0) = 1, y(1) = 5", "no-solution"),
        ("D_RL^(3/2) y = -y, I^(1/2) y(0) = 1, y(0) = 0", "no-solution"),
        ("D^(1/2) D^(1/2) y = y, y(0) = 1, y'(0) = 2", "no-solution"),
    ],
)
def test_verdicts(text, verdict):
    assert fc.check(text).verdict == verdict
    if verdict != "unique":
        for call in (fc.solve, fc.closed_form):
            with pytest.raises(fc.NotUnique if verdict == "not-unique" else fc.NoSolution):
                call(text)


def test_a_more_singular_solution_is_not_denied():
    text = "D_RL^(1/3) y = y^2, I^(2/3) y(0) = 0"
    assert fc.verify(text, "gamma(2/3)/gamma(1/3) t^(-1/3)").verdict == "exact"
    assert fc.check(text).verdict == "unknown"
    assert fc.check("D_RL^(1/3) y = y^2, y(0) = 0").verdict == "unique"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("D^(1/2) y = -y, I^(1/2) y(0) = 1", "no mark is Caputo's"),
        ("D_RL^(1/3) y = -y^2, I^(2/3) y(0) = 1", "not shown to be small"),
        ("D^(1/2) D^(1/2) y = t^(-1/2), y(0) = 1, D^(1/2) y(0) = 1", "not shown to be small"),
        ("D^(1/2) D^(1/2) u = v, v sqrt(t) = 1 + u, u(0) = 1, D^(1/2) u(0) = 1", "not shown to be small"),
        ("D_RL^(3/2) y = -1, y(0) = 0, y(1) = 0", "give its initial values"),
        ("y D_RL^(1/2) y = 1, y(0) = 0", "term of its own"),
        ("D_RL^(1/2) (t y) = 1, y(0) = 0", "constant factors"),
        ("D^(1/2) D^(1/2) y + y' = 1, y(0) = 0", "order is lower"),
        ("D_RL^(1/2) y = int(y(s), s=0..1), y(0) = 0", "Fredholm"),
        ("D_RL^(1/2) y = y(t - 1/2), y(t) = 0 for t <= 0", "history"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(fc.Unsupported, match=reason):
        fc.solve(text)


@pytest.mark.parametrize(
    "text",
    [
        "riemann_liouville(y(t), 2/3) = -y(t), riemann_liouville(y(t), -1/3)(0) = 1",
        "FractionalD[y[t], {t, 2/3}] == -y[t], I^(1/3) y(0) = 1",
        "{}^{RL}D_{0+}^{2/3} y = -y, (I_{0+}^{1/3} y)(0+) = 1",
        "D_{RL}^{2/3} y = -y, {}^{RL}D^{-1/3} y(0^+) = 1",
    ],
)
def test_spellings(text):
    assert fc.equation(text).relations == fc.equation(RELAXATION).relations


def test_sympy_input():
    y, x = sp.Function("y"), sp.Symbol("t")
    condition = sp.Eq(fc.riemann_liouville(y(x), R(-1, 3)).subs(x, 0), 1)
    given = fc.equation(sp.Eq(fc.riemann_liouville(y(x), R(2, 3)), -y(x)), [condition])
    assert given.relations == fc.equation(RELAXATION).relations


@pytest.mark.parametrize("operator", ["D_{*0}^{1/2}", "D_*^{1/2}", "D^{1/2}_{*}", r"D_{\ast a}^{1/2}"])
def test_a_star_marks_caputo(operator):
    given = fc.equation(f"{operator} y = -y, y(0) = 1, a = 0")
    assert given.relations == fc.equation("caputo(y(t), 1/2) = -y, y(0) = 1").relations
    assert not any("Riemann" in note for note in given.notes)


@pytest.mark.parametrize(
    "text",
    [
        "D_RL^(3/2) y = -y, D_RL^(1/2) y(0) = 1, I^(1/2) y(0) = 0",
        "(D^(1/2) D^(1/2) y)' = -y, y(0) = 1, D^(1/2) y(0) = 1, D^(1/2) D^(1/2) y(0) = 0",
    ],
)
def test_text_latex_and_files_read_back(text, tmp_path):
    given = fc.equation(text)
    for shown in (str(given), given._repr_latex_()):
        assert fc.equation(shown).relations == given.relations
    solution, path = fc.solve(given, degree=4), tmp_path / "saved.json"
    solution.save(path)
    assert json.loads(path.read_text())["version"] == 3
    assert fc.load(path).expr == solution.expr


def test_the_witness_tells_right_from_wrong():
    assert fc.verify(RELAXATION, FORMULA).verdict == "exact"
    assert "I^(1/3) y(0) = 1" in fc.verify(RELAXATION, 2 * FORMULA).reason
    assert fc.verify(RELAXATION, FORMULA + t).verdict == "fails"
    assert fc.verify("D^(1/2) D^(1/2) y = y, y(0) = 1, D^(1/2) y(0) = 1", "exp(t)").verdict == "fails"
    # This solves the equation at every point but one.
    assert fc.verify("D_RL^(1/2) y = 0", "Heaviside(t - 1/2)/sqrt(t - 1/2)").verdict == "fails"


@pytest.mark.parametrize("text", [RELAXATION, "D_RL^(2/3) y = -y^2, I^(1/3) y(0) = 1"])
def test_a_wrong_integration_is_vetoed(text, monkeypatch, objections):
    monkeypatch.setattr("fctau_sym.equations.heads.monomial", lambda p: t**p)
    with pytest.raises(fc.Unsupported, match="withheld"):
        fc.solve(text)
    objections.clear()


def test_manufacture_gives_the_conditions():
    made = fc.manufacture("D_RL^(3/2) y + y = f(t)", "1/sqrt(t) + t^2")
    assert "I^(1/2) y(0) = sqrt(pi), D_RL^(1/2) y(0) = 0" in str(made)
