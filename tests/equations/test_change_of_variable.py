"""Backward integrals, the Abel transform and kernels (φ(t) - φ(s))**(γ - 1), against manufactured solutions."""

import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym import s, t

R = sp.Rational
y, f = sp.Function("y"), sp.Function("f")
GAUSSIAN = "2*int(s*y(s)/sqrt(s^2 - t^2), s=t..1) = sqrt(pi)*exp(-t^2)*erf(sqrt(1 - t^2))"
# (φ, interval, whether the integral runs backward)
CHANGES = [
    (-t, (-1, 2), True),
    (-(t**2), (0, 2), True),
    (-(t**2), (R(1, 2), 1), True),
    (-(t**3), (0, 1), True),
    (sp.cos(t), (0, 1), True),
    (-sp.cos(t), (0, 2), False),
    (sp.cosh(t), (0, 1), False),
    (sp.exp(t**2), (0, 1), False),
    (sp.log(1 + t**2), (0, 1), False),
    (sp.exp(t), (0, R(1, 4)), False),
]


def agrees(value, truth, point, digits):
    expected = mp.mpmathify(truth.subs(t, point).evalf(40))
    return abs(value - expected) <= abs(expected) * mp.mpf(10) ** (1 - digits)


@pytest.mark.parametrize("seed", range(len(CHANGES)))
def test_a_manufactured_solution_has_its_digits(seed):
    """With u the rise of φ, the integral sends u**k to B(γ, k + 1) u**(k + γ)."""
    choose, (phi, interval, is_backward) = random.Random(seed), CHANGES[seed]
    origin, gamma = interval[is_backward], choose.choice([R(1, 2), R(1, 3)])
    local, u = (
        choose.choice([0, 1 + (phi - phi.subs(t, origin))]) if seed < 9 else 1,
        phi - phi.subs(t, origin),
    )
    weights = {k: choose.randint(1, 5) for k in range(3)}
    truth = sum(c * u**k for k, c in weights.items())
    right = sum(c * sp.beta(gamma, k + 1).rewrite(sp.gamma) * u ** (k + gamma) for k, c in weights.items())
    kernel = (phi - phi.subs(t, s)) ** (gamma - 1) * phi.diff(t).subs(t, s)
    integral = (
        -sp.Integral(kernel * y(s), (s, t, origin)) if is_backward else sp.Integral(kernel * y(s), (s, 0, t))
    )
    equation = fc.equation(sp.Eq(local * y(t) + integral, local * truth + right), interval=interval)
    solution = fc.solve(equation, digits=15)
    assert solution.error.kind == ("exact" if seed < 9 else "proved")
    for point in (*interval, R(sum(interval), 2)):
        assert agrees(solution.evalf(point, 15), truth, point, 15)
        assert agrees(solution(float(point)), truth, point, 14)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("y = 1 + int(y(s), s=t..1)", sp.exp(1 - t)),
        ("y = 1 - int(y(s), s=1..t), 0 <= t <= 1", sp.exp(1 - t)),
        ("y' = -1 - int(y(s), s=t..1), y(0) = exp(1)", sp.exp(1 - t)),
        ("y'' = 1 + int(y(s), s=t..1), y(1) = 1, y'(1) = -1", sp.exp(1 - t)),
        ("int(y(s)/sqrt(1 - t^2/s^2), s=t..2) = 4 - t^2", 4 * sp.sqrt(4 - t**2) / sp.pi),
        ("int(s*y(s)/(sqrt(s - t)*sqrt(s + t)), s=t..2) = 1", 2 / (sp.pi * sp.sqrt(4 - t**2))),
        ("int(s*y(s)/sqrt((s - t)*(s + t)), s=t..2) = (2 - t)*(2 + t)", 4 * sp.sqrt(4 - t**2) / sp.pi),
        ("int(y'(s)/sqrt(s^2 - t^2), s=t..1) = -2*sqrt(1 - t^2), y(1) = 0", 1 - t**2),
        ("y + int(s*y(s), s=t..1) = cos(t) + cos(1) + sin(1) - cos(t) - t*sin(t)", sp.cos(t)),
        ("int(y(s)/sqrt(cos(s) - cos(t)), s=0..t) = 1", sp.sqrt(2) * sp.cos(t / 2) / sp.pi),
    ],
)
def test_spellings_and_conditions(text, truth):
    assert agrees(fc.solve(text, digits=20).evalf("1/3", 20), truth, R(1, 3), 20)


@pytest.mark.parametrize(
    ("base", "origin", "far"),
    [
        (sp.cos(t) - sp.cos(s), sp.pi, 4),
        (sp.cos(s) - sp.cos(t), 2 * sp.pi, 7),
        (sp.sin(s) - sp.sin(t), sp.pi / 2, 2),
        (sp.sin(s) - sp.sin(t), sp.pi / 2, 1),
        (sp.cos(s) - sp.cos(t), -2 * sp.pi, -7),
    ],
)
def test_a_wave_is_inverted_on_any_branch(base, origin, far):
    """Each is the pendulum's equation, moved or mirrored."""
    low, high = (origin, t) if far > origin else (t, origin)
    relation = sp.Eq(sp.Integral(y(s) / sp.sqrt(base), (s, low, high)), 1)
    x = sp.Symbol("x", real=True)
    solution = fc.solve(fc.equation(relation.subs(t, x), interval=sorted([origin, far])), digits=12)
    assert agrees(solution.evalf(far), sp.sqrt(2) * sp.cos((t - origin) / 2) / sp.pi, far, 12)


def test_a_logarithm_of_the_ratio_in_a_backward_integral():
    """Differentiated twice it is (t y')' = y, with y(1) = 1 and y'(1) = 0."""
    z = 2 * sp.sqrt(t)
    truth = 2 * (sp.besselk(1, 2) * sp.besseli(0, z) + sp.besseli(1, 2) * sp.besselk(0, z))
    solution = fc.solve("y(t) = 1 + int(log(s/t) y(s), s=t..1), t in [1/2, 1]")
    assert agrees(solution.evalf("1/2"), truth, R(1, 2), 15)


def test_even_data_reaches_the_axis():
    """The transform of the solution, by quadrature in u = sqrt(s**2 - t**2), gives the data back."""
    solution = fc.solve("2*int(s*y(s)/sqrt(s^2 - t^2), s=t..1) + y = cos(t)")
    with mp.workdps(12):
        transform = 2 * mp.quad(lambda u: solution(min(1.0, float(u))), [0, 1])
    assert solution.error.kind == "proved"
    assert abs(transform + solution(0.0) - 1) < 1e-9


def test_every_form_of_an_abel_inversion_is_in_the_users_variable(tmp_path):
    solution, points = fc.solve(GAUSSIAN, digits=12), np.linspace(0, 1, 5)
    assert solution.error.kind == "proved"
    solution.save(tmp_path / "abel.json")
    namespace = {}
    exec(solution.export("python"), namespace)
    for values in (solution(points), fc.load(tmp_path / "abel.json")(points), namespace["y"](points)):
        assert np.allclose(values, np.exp(-(points**2)), rtol=1e-11, atol=0)
    assert abs(solution.rounded().subs(t, R(1, 2)) - sp.exp(-R(1, 4))) < 1e-11
    assert sp.expand(fc.series(GAUSSIAN, terms=2).expr - (2 - t**2) / sp.E) == 0
    places, values = fc.plots.solution(solution).lines[0].get_data()
    assert np.allclose(values, np.exp(-(places**2)))
    assert max(fc.plots.error(solution, "exp(-t^2)").lines[0].get_ydata()) < 1e-11
    assert fc.check(GAUSSIAN).verdict == "unique"


def test_the_value_at_the_singular_end_is_its_limit():
    solution = fc.solve("2*int(s*y(s)/sqrt(s^2 - t^2), s=t..1) = 1")
    assert solution.expr == 1 / (sp.pi * sp.sqrt(1 - t**2))
    assert solution(1.0) == solution.evalf(1) == np.inf


def test_abels_inversion_formula_for_a_general_function():
    formula = fc.closed_form("2*int(s*y(s)/sqrt(s^2 - t^2), s=t..1) = f(t)")
    (integral,) = formula.atoms(sp.Integral)
    assert integral.limits == ((s, t, 1),)
    weight = formula.xreplace({integral: 1}) - formula.xreplace({integral: 0})
    assert sp.simplify(weight * integral.function + f(s).diff(s) / (sp.pi * sp.sqrt(s**2 - t**2))) == 0
    assert formula.xreplace({integral: 0}) == f(1) / (sp.pi * sp.sqrt(1 - t**2))


def test_a_backward_resolvent():
    assert fc.resolvent("y = f(t) + int(y(s), s=t..1)") == sp.exp(s - t)


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("y = 1 + int(y(s)^2, s=t..1)", fc.NoSolution, "blows up at t = 0.*starts after"),
        ("y = 1 + int(y(s/2), s=t..1)", fc.Unsupported, "variable 1 - t"),
        ("y = (t > 1/2) + int(y(s)/sqrt(s^2 - t^2), s=t..1)", fc.Unsupported, "variable 1 - t\\*\\*2"),
        ("y = 1 + int(y(s), s=t..oo)", fc.Unsupported, "infinite limit"),
        ("y = 1 + int(y(s), s=t..1), 0 <= t <= 2", fc.InvalidInput, "must end at"),
        ("int(s*y(s)/sqrt(s^2 - t^2), s=t..1) = 1 - t", fc.Unsupported, "near t = 0.*starts after"),
        ("int(y(s), s=t..1) = 2 - t", fc.NoSolution, "at t = 1"),
        ("int(y(s)/sqrt(cos(s) - cos(t)), s=0..t) = 1, 0 <= t <= 4", fc.Unsupported, "monotonic"),
        ("y = (t > 1/2) + int(y(s)/sqrt(cos(s) - cos(t)), s=0..t)/4", fc.Unsupported, "beside piecewise"),
        ("2 int(s y(s)/sqrt(s^2 - t^2), s=t..R) = R^2 - t^2", fc.InvalidInput, "upper limit.*give R a value"),
    ],
)
def test_a_refusal_has_the_true_reason(text, error, words):
    with pytest.raises(error, match=words):
        fc.solve(text)


@pytest.mark.parametrize("name", ["y", "z", "rho"])
def test_the_abel_transform_in_any_variable(name):
    equation = fc.equation(f"2 int(f(r) r/sqrt(r^2 - {name}^2), r={name}..1) = 1 - {name}^2")
    assert fc.closed_form(equation) == 2 * sp.sqrt(1 - equation.variable**2) / sp.pi


def test_a_lower_limit_that_is_a_constant_is_not_taken_for_the_variable():
    with pytest.raises(fc.Unsupported, match="give z a value"):
        fc.equation("y = t + int(y(s), s=z..1)")


def test_a_backward_integral_of_known_functions():
    inversion = fc.equation("y(r) = 2/pi int(x/sqrt(x^2 - r^2), x=r..1)", interval=[0, 1])
    assert abs(fc.solve(inversion)(0.6) - 1.6 / np.pi) < 1e-15
    assert abs(fc.solve("y' = int(exp(-s^2), s=t..1), y(0) = 0")(1.0) - (1 - np.exp(-1)) / 2) < 1e-15


@pytest.mark.slow
def test_hadamards_kernel_backward():
    solution = fc.solve("int(y(s)/sqrt(log(s/t)), s=t..1) = 1, t in [3/4, 1]", digits=8)
    assert abs(solution(0.8) * np.pi * 0.8 * np.sqrt(-np.log(0.8)) - 1) < 1e-8
