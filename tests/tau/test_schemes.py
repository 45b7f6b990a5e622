"""Every basis, lattice and method, held to an independent dense solve."""

import random
from fractions import Fraction
from itertools import product

import mpmath as mp
import pytest
import sympy as sp
from dense_solve import WEIGHTS, dense_solve, real, seeded_rows, text_of, value_of
from manufactured import seeds

import fctau_sym as fc

KINDS = {"linear": (1, False), "system": (2, False), "nonlinear": (1, True), "nonlinear-system": (2, True)}


@pytest.mark.parametrize(("kind", "basis", "method"), list(product(KINDS, WEIGHTS, ["tau", "collocation"])))
@pytest.mark.parametrize("seed", seeds(5, 1))
def test_a_scheme_agrees_with_a_dense_solve(kind, basis, method, seed):
    draw = random.Random(f"{kind} {basis} {method} {seed}")
    rows = seeded_rows(draw, *KINDS[kind])
    alpha, length = draw.choice(["1", "1", "1/2", "1/3"]), draw.choice(["1", "1/2", "3/2"])
    degree = int(max(row.order for row in rows) / Fraction(alpha)) + draw.choice([2, 3])
    equation = fc.equation(text_of(rows), interval=(0, length))
    solution = fc.solve(equation, degree=degree, alpha=alpha, basis=basis, method=method)
    expected = dense_solve(rows, length, degree, alpha, basis, method)
    parts = [solution] if len(rows) == 1 else [solution[name] for name in "uv"]
    for part, powers in zip(parts, expected):
        for point in (Fraction(length) / 7, Fraction(length)):
            assert abs(part.evalf(sp.Rational(point), 25) - value_of(powers, real(point))) < 1e-22


KNOWN = {
    "abel": (
        "y = 1 - int(y(s)/sqrt(t-s), s=0..t)",
        lambda x: mp.exp(mp.pi * x) * mp.erfc(mp.sqrt(mp.pi * x)),
    ),
    "riccati": ("y' = 1 - y^2, y(0) = 0, t in [0, 2]", mp.tanh),
    "boundary": ("y'' = -y, y(1) = sin(1), y(2) = sin(2), t in [1, 2]", mp.sin),
    "fredholm": ("y = e^t - t + int(t s y(s), s=0..1)", mp.exp),
    "delay": ("y' = y(t - 1), y = 1 for t <= 0, t in [0, 2]", lambda x: 1 + x + max(x - 1, 0) ** 2 / 2),
    "first-kind": ("int(e^(t-s) y(s), s=0..t) = sin t", lambda x: mp.cos(x) - mp.sin(x)),
}
SCHEMES = [
    {"basis": "chebyshev", "alpha": 1},
    {"basis": "jacobi(2,-1/2)"},
    {"basis": "chebyshev2", "method": "collocation", "alpha": 1},
]


def sampled_error(solution, true):
    left, right = solution.equation.interval
    points = [left + (right - left) * sp.Rational(k, 30) ** 2 for k in range(31)]
    return max(abs(y - true(mp.mpmathify(x))) for x, y in zip(points, solution.evalf(points, 30)))


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("scheme", SCHEMES, ids=range(len(SCHEMES)))
def test_the_bound_holds_and_is_sharp_in_every_scheme(name, scheme):
    text, true = KNOWN[name]
    solution = fc.solve(text, degree=5, **scheme)
    error = sampled_error(solution, true)
    assert solution.error.kind in ("proved", "exact")
    assert error - 1e-28 <= solution.error.bound <= 10 * error + 1e-12


@pytest.mark.numerical
@pytest.mark.parametrize("name", ["abel", "riccati", "fredholm"])
@pytest.mark.parametrize("scheme", [{"basis": "chebyshev"}, {"method": "collocation"}], ids=str)
def test_digits_in_another_scheme_are_right(name, scheme):
    text, true = KNOWN[name]
    solution = fc.solve(text, digits=12, **scheme)
    assert solution.error.bound < 3e-12
    assert sampled_error(solution, true) < 1e-12


@pytest.mark.parametrize(
    ("text", "scheme"),
    [
        ("y' = 1 + y^2, y(0) = 0", {"basis": "jacobi(5,-3/4)"}),
        ("D^(1/2) y = 1 - y^2, y(0) = 0", {}),
        ("D^0.85 y + y = 0, y(0) = 1", {"alpha": 1}),
        ("y' = cos(t) y, y(0) = 1, t in [0, 2]", {}),
    ],
)
def test_collocation_finds_its_own_lattice_and_degree_for_digits(text, scheme):
    solution = fc.solve(text, digits=8, method="collocation", **scheme)
    assert solution.error.kind == "proved"
    assert solution.error.bound < 3e-8
    assert solution.degree < 100


def test_a_parameter_reaches_the_basis(fctau):
    arguments = ["y' = a y, y(0) = 1", "--param", "a=1/2", "--basis", "jacobi(a,0)", "--degree", 1]
    # The residual c - (1 + c t)/2 has the mean 0 against sqrt(1 - t), whose centre is 2/5.
    assert fctau("solve", *arguments, "--json")[1]["solution"] == "5*t/8 + 1"


def test_a_symbolic_weight_is_not_taken_to_bear_a_singular_residual():
    with pytest.raises(fc.Unsupported, match="need not be integrable"):
        fc.solve("y' = y + 1/sqrt(t), y(0) = 1", degree=2, alpha="2/3", basis="jacobi(a,b)")


def test_a_scheme_that_converges_slowly_gives_up_digits_early():
    with pytest.raises(fc.Inaccurate, match="too slowly"):
        fc.solve("y = t^0.37 + t^sqrt(2) - ∫ y/(1 + t)", digits=20, method="collocation")


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        ({"basis": "hermite"}, "legendre"),
        ({"basis": "jacobi(-1,0)"}, "-1"),
        ({"basis": "jacobi(1)"}, "jacobi"),
        ({"basis": "jacobi(t,0)"}, "parameter t, and that name means"),
        ({"basis": "jacobi(10^9,0)"}, "50"),
        ({"basis": 3}, "basis"),
        ({"method": "galerkin"}, "collocation"),
        ({"method": "collocation", "degree": 5000}, "degree"),
    ],
    ids=str,
)
def test_a_bad_scheme_is_named(scheme, cause):
    with pytest.raises((fc.InvalidInput, fc.Unsupported), match=cause):
        fc.solve("y' = y, y(0) = 1", **{"degree": 3} | scheme)
