import json
import pickle
import re

import mpmath as mp
import pytest
import sympy as sp
from claims import Steps
from typesetting import compiled, needs_pdflatex

import fctau_sym as fc
from fctau_sym import t


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


# The method, the exercise, and the answer as a book gives it.
EXERCISES = [
    ("laplace", "y' + 2y = cos(t), y(0) = 1", "(2*cos(t) + sin(t) + 3*exp(-2*t))/5"),
    slow("laplace", "u(x) = x + int(sin(x-t) u(t), t=0..x)", {"u": "x + x**3/6"}),
    slow("laplace", "y'' + y = t, y(0) = 0, y(1) = 0", "t - sin(t)/sin(1)"),
    slow(
        "laplace",
        "y' + y = Heaviside(t - 1), y(0) = 1, t in [0, 3]",
        "exp(-t) + Heaviside(t - 1)*(1 - exp(1 - t))",
    ),
    slow("laplace", "y' - y = t, y(1) = 0, t in [1, 2]", "2*exp(t - 1) - t - 1"),
    slow("laplace", "u' = v, v' = -u + 1, u(0) = 0, v(0) = 0", {"u": "1 - cos(t)", "v": "sin(t)"}),
    slow("laplace", "y = 1 - int(y(s)/sqrt(t-s), s=0..t)", "exp(pi*t)*erfc(sqrt(pi*t))"),
    slow("laplace", "D^(1/2) y = 1, y(0) = 1", "1 + 2*sqrt(t/pi)"),
    ("ode", "y = tan(t) - log(cos(t)) - int(y(s), s=0..t)", "tan(t)"),
    ("ode", "y = 1 + int(sin(s)/y(s), s=0..t)", "sqrt(3 - 2*cos(t))"),
    slow("ode", "y'' + y = sec(t), y(0) = 0, y'(0) = 0", "t*sin(t) + cos(t)*log(cos(t))"),
    slow("ode", "y = 1 + int((sin(t) - sin(s)) cos(s) y(s), s=0..t)", "cosh(sin(t))"),
    slow("ode", "y = t + int(sin(t-s) y(s), s=0..t)", "t + t**3/6"),
    slow("ode", "y' + y = t y^3, y(0) = 1", "1/sqrt(t + (exp(2*t) + 1)/2)"),
    slow("ode", "y' = (t + y)^2, y(0) = 0", "tan(t) - t"),
    slow("ode", "y'' = sqrt(1 + y'^2), y(0) = 1, y'(0) = 0", "cosh(t)"),
    slow("ode", "t^2 y'' + t y' + y = 0, y(1) = 1, y'(1) = 0, t in [1, 2]", "cos(log(t))"),
    slow("ode", "int((t - s + 1) y(s), s=0..t) = sin(t)", "(cos(t) - sin(t) + exp(-t))/2"),
    ("resolvent", "y = exp(t^2) + int(exp(t^2-s^2) y(s), s=0..t)", "exp(t**2 + t)"),
    slow("resolvent", "y = t + int(sin(t-s) y(s), s=0..t)", "t + t**3/6"),
    slow("resolvent", "y = 1 + int((s-t) y(s), s=0..t)", "cos(t)"),
    slow("resolvent", "y = 1 - int(y(s)/sqrt(t-s), s=0..t)", "exp(pi*t)*erfc(sqrt(pi*t))"),
    slow("resolvent", "y = t + int(t s y(s), s=0..t)", "t*exp(t**3/3)"),
    ("separable", "y = exp(t) + int(t s y(s), s=0..1)", "exp(t) + 3*t/2"),
    slow("separable", "y = 1 + 2 int((t + s) y(s), s=0..1)", "-3*t/2"),
    slow("separable", "y' = 1 + int(t y(s), s=0..1), y(0) = 0", "t + 3*t**2/10"),
    slow("separable", "y = 1 + int(min(t,s) y(s), s=0..1)", "cos(t) + tan(1)*sin(t)"),
    slow("separable", "y' = 1 + int(y(s), s=0..t) - int(y(s), s=0..1), y(0) = 0", "sinh(t)/cosh(1)"),
    slow("separable", "u = x + int(x t u(t), t=0..1)", {"u": "3*x/2"}),
    slow("ode", "y = t + int(t y(s), s=0..t)", "t*exp(t**2/2)"),
    slow("picard", "D_RL^(1/2) y = -y, I^(1/2) y(0) = 1", "1/sqrt(pi*t) - exp(t)*erfc(sqrt(t))"),
    ("abel", "int(y(s)/sqrt(t-s), s=0..t) = 1 + t", "(1 + 2*t)/(pi*sqrt(t))"),
    slow("abel", "int(y(s)/sqrt(sin(t)-sin(s)), s=0..t) = sin(t)", "2*sqrt(sin(t))*cos(t)/pi"),
    slow("abel", "int(s y(s)/(t-s)^(1/3), s=0..t) = t^(5/3)", "10/9"),
    ("series", "y = sin(t)/2 + int(y(s) y(t-s), s=0..t)/2", "besselj(1, t)"),
    slow("series", "y'' - 2 t y' - 2 y = 0, y(0) = 1, y'(0) = 0", "exp(t**2)"),
    slow("series", "D^(1/2) y = -y, y(0) = 1", "exp(t)*erfc(sqrt(t))"),
    slow("series", "u' = u v, v' = -v^2, u(0) = 1, v(0) = 1", {"u": "1 + t", "v": "1/(1 + t)"}),
    (
        "steps",
        "y' = -y(t-1), y = 1 for t <= 0, t in [0, 2]",
        "Piecewise((1, t < 0), (1 - t, t < 1), (t**2/2 - 2*t + 3/2, True))",
    ),
    slow("steps", "y' + y = DiracDelta(t - 1/2), y(0) = 1", "exp(-t) + Heaviside(t - 1/2)*exp(1/2 - t)"),
    ("picard", "y = 1 + int((t-s) y(s), s=0..t)", "cosh(t)"),
    slow("picard", "y' = 1 + y^2, y(0) = 0", "tan(t)"),
    slow("picard", "y = t + int(t s y(s), s=0..1)", "3*t/2"),
    ("adomian", "y = t + int(y(s)^2, s=0..t)", "tan(t)"),
    slow("adomian", "D^(1/2) y = -y, y(0) = 1", "exp(t)*erfc(sqrt(t))"),
    slow("adomian", "y' = exp(-y), y(0) = 0", "log(1 + t)"),
]


@pytest.mark.parametrize(("method", "equation", "answer"), EXERCISES)
def test_each_displayed_step_is_an_identity(method, equation, answer):
    derivation = fc.derive(equation, method=method)
    with mp.workdps(25):
        failed, count = Steps(derivation, answer if isinstance(answer, dict) else {"y": answer}).failures()
    assert (failed, derivation.steps[-1].title) == ([], "Check")
    assert count >= 4


def test_a_wrong_answer_fails_the_steps():
    failed, _ = Steps(fc.derive("y' = cos(t) y, y(0) = 1"), {"y": "exp(sin(t)) + t**3/1000"}).failures()
    assert failed


@pytest.mark.parametrize(
    ("equation", "method"),
    [
        ("y = 1 + int(y(s), s=0..t)", "laplace"),
        ("y' = t y, y(0) = 1", "ode"),
        ("y'' + y = Heaviside(t - 1/2), y(0) = 0, y'(0) = 0", "laplace"),
        ("y = 1 + int(t s y(s), s=0..1)", "separable"),
        ("int(y(s)/sqrt(t-s), s=0..t) = t", "abel"),
        ("y' = y(t - 1), y = 1 for t <= 0, t in [0, 2]", "steps"),
        ("y = f(t) + int(t s y(s), s=0..t)", "resolvent"),
        ("y' = t + y^2, y(0) = 0", "series"),
    ],
)
def test_the_natural_method(equation, method):
    assert fc.derive(equation).method == method


@pytest.mark.parametrize(
    ("equation", "method", "reason", "other"),
    [
        ("y' = t y, y(0) = 1", "laplace", "a coefficient depends on t", "ode"),
        ("y' = y^2, y(0) = 1/2", "laplace", "not linear", "ode"),
        ("y = 1 + int(y(s), s=0..t)", "abel", "not of the first kind", "laplace"),
        ("y = 1 + int(y(s), s=0..t)", "separable", "no Fredholm term", "laplace"),
        ("y = 1 + int(t s y(s), s=0..1)", "resolvent", "a Fredholm term", "separable"),
        ("D^(1/2) y = y, y(0) = 1", "ode", "fractional order", "laplace"),
        ("int(y(s)/sqrt(t-s), s=0..t) = t", "picard", "explicitly", "abel"),
        ("y' = y, y(0) = 1", "steps", "no step", "ode"),
    ],
)
def test_a_method_that_does_not_apply_says_why_and_names_one_that_does(equation, method, reason, other):
    with pytest.raises(fc.Unsupported, match=f"{reason}.* The method {other} does"):
        fc.derive(equation, method=method)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"method": "fourier"}, "must be auto"),
        ({"method": "tau"}, "needs a degree"),
        ({"method": "laplace", "degree": 4}, "takes no degree"),
        ({"basis": "chebyshev"}, "belong to the Tau method"),
    ],
)
def test_a_method_and_a_degree_must_suit_each_other(arguments, complaint):
    with pytest.raises(fc.InvalidInput, match=complaint):
        fc.derive("y' = y, y(0) = 1", **arguments)


def test_iterates_start_with_the_right_side(fctau):
    _, picard = fctau("derive", "y = t + int(y(s)^2, s=0..t)", "--method", "picard", "--json")
    _, adomian = fctau("derive", "y = t + int(y(s)^2, s=0..t)", "--method", "ADOMIAN", "--json")
    second = t + t**3 / 3 + 2 * t**5 / 15
    for answer, expected in ((picard, second + t**7 / 63), (adomian, second)):
        assert [sp.sympify(x, locals={"t": t}) for x in answer["iterates"][:3]] == [t, t + t**3 / 3, expected]
        assert answer["solution"] == "tan(t)"


def test_json_has_no_solution_where_there_is_no_closed_form(fctau):
    code, answer = fctau("derive", "y' = t + y^2, y(0) = 0", "--json")
    assert (code, answer["solution"], answer["method"]) == (0, None, "series")


def test_eigenvalues_of_a_separable_kernel():
    lines = [x for step in fc.derive("y = exp(t) + lambda*int((t+s) y(s), s=0..1)").steps for x in step.lines]
    values = [claim[-1] for line in lines if "eigenvalues" in line.words for claim in line.claims]
    (functions,) = (line.names["functions"] for line in lines if "functions" in line.names)
    assert set(values) == {-6 + 4 * sp.sqrt(3), -6 - 4 * sp.sqrt(3)}
    for value, function in zip(values, functions):
        image = sp.integrate((t + fc.s) * function.subs(t, fc.s), (fc.s, 0, 1))
        assert sp.expand(value * image - function) == 0


def test_at_an_eigenvalue_the_working_ends_with_the_alternative():
    none, family = (fc.derive(f"y = {right} + 3 int(t s y(s), s=0..1)") for right in ("1", "3t - 2"))
    assert none.solution is None
    assert "there is no solution" in " ".join(none.text().split())
    assert sp.expand(family.solution.diff(sp.Symbol("C1")) / t).is_nonzero
    assert sp.expand(family.solution).subs(t, 0) == -2


def test_a_boundary_value_problem_says_where_it_has_more_solutions():
    assert "sin(sqrt(lambda)) != 0" in fc.derive("y'' + lambda y = 0, y(0) = 0, y(1) = 0").text()


def test_an_impulse_at_the_start_is_shown_as_a_change_of_the_conditions():
    derivation = fc.derive("y'' + y = DiracDelta(t), y(0) = 0, y'(0) = 0")
    assert "y'(0) = 1" in derivation.text()
    assert derivation.solution == sp.sin(t)


def test_a_change_of_variable_is_shown_and_undone():
    derivation = fc.derive("y = 1 + int(y(s), s=t..1)")
    assert {"Change the variable", "Change back"} <= {step.title for step in derivation.steps}
    assert sp.simplify(derivation.solution - sp.exp(1 - t)) == 0


def test_our_letters_give_way_to_the_users():
    text = fc.derive("Y'(p) = c_1 - r Y(p), Y(0) = z", method="laplace").text()
    assert not re.search(r"\b(t|y)\b", text)
    assert "Laplace[Y(p)]" in text
    assert "(q)" in text


def test_a_worked_solution_is_pickled_and_has_every_format():
    derivation = fc.derive("y = 1 + int(y(s), s=0..t)")
    assert pickle.loads(pickle.dumps(derivation)).text() == derivation.text()
    assert derivation["solution"] == derivation.solution == sp.exp(t)
    assert len(json.loads(derivation.notebook())["cells"]) == len(derivation.steps) + 1
    assert derivation.html().count('<section class="step">') == len(derivation.steps)


@needs_pdflatex
@pytest.mark.slow
@pytest.mark.parametrize(("method", "equation", "answer"), EXERCISES)
def test_each_fits_about_a_page(method, equation, answer, tmp_path):
    log = compiled(fc.derive(equation, method=method).latex(), tmp_path)
    assert b"Overfull" not in log
    assert b"(1 page" in log
