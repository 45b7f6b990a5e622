import mpmath as mp
import pytest
import sympy as sp
from manufactured import FAMILIES, manufacture, seeds
from oracles import value

import fctau_sym as fc
from fctau_sym.output.studies.paper import EXAMPLES


@pytest.mark.parametrize("seed", seeds(20, quick=1))
@pytest.mark.parametrize("family", FAMILIES)
def test_no_bound_is_below_the_true_error(family, seed):
    equation, truth = manufacture(family, seed)
    points = [equation.length * sp.Rational(k, 6) ** 2 for k in range(7)]
    values = [value(truth, point) for point in points]

    accurate = fc.solve(equation, digits=8 + seed % 10)
    assert (
        accurate.measured_error(truth)
        <= accurate.error.bound
        <= 10.0 ** -(8 + seed % 10) * max(map(abs, values))
    )
    assert all(mp.almosteq(a, b, 1e-8) for a, b in zip(accurate.evalf(points, 8), values))
    assert accurate.error.kind == "proved"

    lattice = "paper" if seed % 3 == 0 and family in ("second", "third") else "auto"
    degree = int((3 + seed % 3) / accurate.alpha) if lattice == "auto" else 6 + seed % 5
    rough = fc.solve(
        equation, degree=degree, alpha=lattice, expansion="taylor" if degree > 8 else "projection"
    )
    # That one has an irrational power, which is projected onto the paper's lattice.
    assert rough.error.kind == ("estimated" if (family, seed) == ("third", 0) else "proved")
    assert max(abs(a - b) for a, b in zip(rough.evalf(points, 30), values)) <= rough.error.bound + 1e-30


@pytest.mark.parametrize(("number", "degree"), [(k, n) for k in range(2, 6) for n in EXAMPLES[k].published])
def test_bounds_on_the_papers_examples_are_proved_and_close(number, degree):
    error = fc.solve(EXAMPLES[number].equation, degree=degree, alpha="paper").error
    published = float(EXAMPLES[number].published[degree])
    assert error.kind == "proved"
    assert 0.995 * published <= error.bound <= 20 * published


def test_a_diverging_taylor_expansion_shows_in_the_bound():
    solution = fc.solve("y = 1/(1 + t) - ∫ y/(1 + t), t in [0, 3]", degree=10, expansion="taylor")
    assert solution.error.bound >= abs(solution.evalf(3) - mp.mpf(1) / 16) > 1e-3


UNBOUNDED_FREE = "t*y(t) = t^(1/4)*exp(t) + Integral(y(s)/2, (s,0,t)), y(1) = 1"
LOGARITHMIC_FREE = "t^2*y''(t) + t*y'(t) = t*exp(t), y(1) = 1, y(1/2) = 0"


@pytest.mark.parametrize("equation", [UNBOUNDED_FREE, LOGARITHMIC_FREE])
@pytest.mark.parametrize("options", [{"digits": 15}, {"degree": 16, "expansion": "taylor"}])
def test_an_inexact_multiple_of_an_unbounded_solution_gets_no_bound(equation, options):
    error = fc.solve(equation, **options).error
    assert error.bound is None
    assert error.kind == "estimated"
    assert "unbounded" in error.reason


def test_values_are_right_where_the_error_has_no_bound():
    solution = fc.solve(UNBOUNDED_FREE, digits=15)
    with mp.workdps(60):
        # The powers t^(k - 3/4) answer the terms of exp(t), and t^(-1/2) solves the homogeneous equation.
        series = {k - mp.mpf(3) / 4: (4 * k + 1) / mp.factorial(k) / (4 * k - 1) for k in range(60)}
        series[mp.mpf(-1) / 2] = 1 - sum(series.values())
        for exponent in (1, 20, 100):
            truth = sum(c * mp.mpf(10) ** (-exponent * p) for p, c in series.items())
            assert abs(solution.evalf(sp.Rational(1, 10**exponent), 40) / truth - 1) < 1e-39


def test_an_exact_multiple_of_an_unbounded_solution_stays_exact():
    solution = fc.solve("t*y(t) = t^(1/4) + Integral(y(s)/2, (s,0,t)), y(1) = 1", degree=4)
    t = solution.equation.variable
    assert solution.error.kind == "exact"
    assert solution.expr == 2 / sp.sqrt(t) - t ** sp.Rational(-3, 4)
