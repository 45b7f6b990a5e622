"""Kernels in cases, and integrals that diverge or stay undone; against quadrature and integrals done by hand."""

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc

GREEN = r"K(t,s) = \begin{cases} t(1-s) & 0\le t\le s \\ s(1-t) & s < t \le 1\end{cases}"


def green(t, s):
    return min(t, s) * (1 - max(t, s))


@pytest.mark.parametrize(
    ("text", "integrand", "ends"),
    [
        (
            "int(Piecewise((t(1-s), t<=s), (s(1-t), True)) y(s), s=0..1)",
            lambda t, s, y: green(t, s) * y,
            (0, 1),
        ),
        (f"int(K(t,s) y(s), s=0..1), {GREEN}", lambda t, s, y: green(t, s) * y, (0, 1)),
        ("int(abs(t-s) (y(s)+1), s=0..1)/2", lambda t, s, y: abs(t - s) * (y + 1) / 2, (0, 1)),
        ("int(abs(t^2-s^2) y(s), s=-2..-1)/2", lambda t, s, y: abs(t * t - s * s) * y / 2, (-2, -1)),
        ("int(abs(s) (1+t) y(s), s=-1..1)/2", lambda t, s, y: abs(s) * (1 + t) * y / 2, (-1, 1)),
        ("int((s>1/2) t y(s), s=0..1)", lambda t, s, y: (s > 0.5) * t * y, (0, 1)),
        ("int(sign(s^2 - 1/4) t y(s), s=0..1)", lambda t, s, y: mp.sign(s - 0.5) * t * y, (0, 1)),
        ("int(y(s), s=t..1) + int(t y(s), s=1..0)", lambda t, s, y: ((s > t) - t) * y, (0, 1)),
        ("int(y(s), s=0..1)/3 + int(y(s), s=1..t)", lambda t, s, y: y / 3 - (s > t) * y, (0, 1)),
    ],
)
def test_a_kernel_in_cases_by_substitution(text, integrand, ends):
    y, (low, high) = fc.solve(f"y(t) = 1 + {text}", digits=12), ends
    x = low + (high - low) / 4
    with mp.workdps(15):
        places = [low, x, (low + high) / 2, high]
        integral = mp.quad(lambda s: integrand(x, s, y(float(s))), places, method="gauss-legendre")
    assert abs(y(x) - 1 - integral) < 1e-11


@pytest.mark.parametrize(
    "text",
    [
        "y(t) = 1 + int((t<=1) y(s)/2, s=0..1), t in [0, 2]",
        "y(t) = 1 + int(sign(t s) y(s), s=0..1)/3",
        "y(t) = 1 + int((t<1) y(s)/2, s=0..1)",
        "y(t) = 1 + int(y(s), s=0..t) + int((t>1/2) y(s), s=t..1)/2",
        "y(t) = 1 + int(y(s), s=0..t) + int((s>1/2) y(s), s=t..1)/2",
    ],
)
def test_a_condition_that_fails_somewhere_is_not_taken_for_true(text):
    with pytest.raises(fc.Unsupported, match="changes its formula"):
        fc.solve(text)


@pytest.mark.parametrize(
    "integral",
    [
        "y(s)/s^(3/2), s=0..1",
        "k y(s)/s^2, s=0..1",
        "y(s)/s^2, s=-1..1",
        "t y(s)/s, s=0..1",
        "y(s)/(1-s)^2, s=0..1",
    ],
)
def test_a_divergent_integral_gets_no_finite_part(integral):
    with pytest.raises(fc.Unsupported, match="diverges"):
        fc.closed_form(f"y(t) = 1 + int({integral})")
    assert fc.check(f"y(t) = 1 + int({integral})").eigenvalues is None


def test_a_pole_that_the_solution_cancels_is_no_obstacle():
    assert str(fc.closed_form("y(t) = t + int(t y(s)/s, s=0..1)/2")) == "2*t"


def test_a_symbolic_power_comes_with_its_condition():
    found = fc.check("y(t) = 1 - int(s^a y(s), s=0..1)")
    assert found.eigenvalues == () and "a + 1 > 0" in found.assumptions


@pytest.mark.parametrize("term", ["4/pi int(y(s)/(1+s^2), s=0..1)", "int(y(s)/(1+s), s=0..3)/(2 log(2))"])
def test_no_formula_at_an_eigenvalue_that_takes_a_logarithm_or_an_arctangent(term):
    with pytest.raises(fc.NoSolution):
        fc.closed_form(f"y(t) = 1 + {term}")


def test_an_undone_integral_is_enclosed_before_it_is_divided_by():
    # The derivative of s exp(s^3 - 1), whose terms have no primitive one by one.
    with pytest.raises(fc.Unsupported, match="eigenvalue"):
        fc.closed_form("y(t) = 1 + int((1 + 3 s^3) exp(s^3 - 1) y(s), s=0..1)")
    formula = fc.closed_form("y(t) = 1 + int(exp(s^3) cos(s) y(s), s=0..1)")
    mass = mp.quad(lambda s: mp.exp(s**3) * mp.cos(s), [0, 1])
    assert abs(sp.N(formula) - 1 / (1 - mass)) < 1e-10


@pytest.mark.parametrize(
    ("text", "eigenvalues"),
    [
        ("y(t) = k + int(t s y(s), s=0..1)", ()),
        ("(k-1) y(t) = t + int((k-1) y(s)/2, s=0..1)", ()),
        ("k y(t) = t + int(y(s), s=0..1)", (1,)),
        ("y(t) = 1 + k int(log(s) y(s), s=0..1)", (-1,)),
    ],
)
def test_eigenvalues_are_values_of_the_symbol(text, eigenvalues):
    assert fc.check(text).eigenvalues == eigenvalues


@pytest.mark.parametrize("kernel", ["atan(tan(s))", "log(-1 + I (s - 1))", "log(exp(2 I s))"])
def test_a_jump_is_not_lost_in_the_integration_by_parts(kernel):
    with pytest.raises(fc.Unsupported, match="jump"):
        fc.solve(f"y(t) = t + int({kernel} y'(s), s=0..2)")


def test_a_derivative_under_the_integral_must_be_integrable():
    with pytest.raises(fc.Unsupported, match="diverges"):
        fc.closed_form("y(t) = 1/sqrt(t) + int(y'(s), s=0..1)")
    assert "a > 0" in fc.assumptions("y(t) = t^a + int(y'(s), s=0..1)")


def test_too_few_conditions_do_not_make_a_solution():
    # y' is a constant c with c = 1 + c.
    assert fc.check("y'(t) = 1 + int(y'(s), s=0..1)").verdict == "unknown"
    assert fc.check("y'(t) = 1 + int(exp(t s) y(s), s=0..1)").verdict == "not-unique"


def test_a_proportional_limit_and_a_backward_integral_of_data():
    y = fc.solve("y(t) = 1 - 3t/4 + int(y(s), s=t/2..t) + int(t y(s), s=0..1)/4")
    assert abs(y(0.7) - 1) < 1e-15
    y = fc.solve("y(t) = int(exp(s), s=t..1) + int(t y(s), s=0..1)")
    assert abs(y(0.5) - (mp.e - mp.sqrt(mp.e) + 1)) < 1e-15
