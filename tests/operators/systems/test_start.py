"""The left end of systems and nonlinear equations. The expected starts are worked out from the equations."""

import random

import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.operators.systems.start import branches_of

THIRD_KIND = "t*y(t) = 3*t/16 + t^2/50 + int(y(s)^2, s=0..t)"
SINE = "int(y(s)*y(t-s), s=0..t) = (sin(t) - t*cos(t))/2"


@pytest.mark.parametrize(
    ("text", "powers", "values"),
    [
        ("D^(1/2) y = 1 - y^2, y(0) = 0", "0,", "1,"),
        (f"{THIRD_KIND}, y(0) = 1/4", "0,", "1/4,"),
        (f"{SINE}, y'(0) = -1", "1,", "-1,"),
        ("int(exp(y(s)), s=0..t) = 2*t", "0,", "log(2),"),
        ("y(t)^2 = -1 + int(y(s), s=0..t), y(0) = I", "0,", "I,"),
        ("y(t) + exp(y(t)) = 1 + int(y(s), s=0..t)", "0,", "0,"),
        ("y'' + 2*y'/t + y^5 = 0, y(0) = 1", "0,", "-1/3,"),
        ("y' = 1 + sqrt(y), y(0) = 0", "0,", "1,"),
        ("y' = t + y(t)^(3/2), y(0) = 0", "1,", "1,"),
        ("y(t) = int(sqrt(y(s)), s=0..t), y''(0) = 1/2", "2,", "1/4,"),
        ("y(t) = t^(-1/4) + int(y(s)^2, s=0..t)", "-1/4,", "1,"),
        ("u(t) = 1 + int(v(s), s=0..t), v(t) = u(t) + 2/sqrt(t), u(0) = 1", "0, -1/2", "1, 2"),
        ("u' = v, u + v^3 = 9, u(0) = 1", "0, 0", "2, 2"),
    ],
)
def test_the_branch_has_the_true_leading_terms(text, powers, values):
    (branch,) = branches_of(fc.equation(text))
    assert tuple(p.expr for p in branch.powers) == sp.sympify(powers)
    assert branch.values == sp.sympify(values)


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        (THIRD_KIND, fc.NotUnique, "branches.*1/4"),
        (f"{THIRD_KIND}, y(0) = 3/4", fc.NotUnique, "vanishes at 1/2"),
        (f"{THIRD_KIND}, y(0) = 1", fc.NoSolution, "contradicts"),
        (f"{THIRD_KIND}, y'(0) = 2/75", fc.Unsupported, "several ways"),
        (SINE, fc.NotUnique, "y ~ -t"),
        (f"{SINE}, y(0) = 0", fc.NotUnique, "branches"),
        ("y(t) = int(sqrt(y(s)), s=0..t)", fc.NotUnique, r"y = 0; y ~ t\*\*2/4"),
        ("y' = y(t)^(2/3), y(0) = 0", fc.NotUnique, r"t\*\*3/27"),
        ("t*y' = y^2, y(0) = 0", fc.Unsupported, "multiple root"),
        ("D^(1/2) y = t^(-3/4) + y^2, y(0) = 0", fc.Unsupported, "No real solution"),
        ("sqrt(t)*(y')^2 + y' = 1, y(0) = 0", fc.NotUnique, r"-2\*sqrt\(t\)"),
        ("y' = y^2", fc.Unsupported, "too few conditions"),
        ("y' = y^2, y(0) = 1, y(0) = 2", fc.NoSolution, "contradicts"),
        ("y' = y^2, y(0) = 1, y''(0) = 3", fc.NoSolution, "contradicts"),
        ("y' = y^2, y(1) = 1", fc.Unsupported, "away from the left end"),
        ("int(y(s)^2, s=0..t) = 1 + t", fc.NoSolution, "inconsistent"),
        ("y(t)^2 = -1 + int(y(s), s=0..t)", fc.Unsupported, "No real solution"),
        ("t^2*y(t) = t^3 + int(exp(y(s)) - 1, s=0..t)", fc.Unsupported, "irregular"),
        ("u(t) + v(t) = 1 + int(u(s), s=0..t), u(t) + v(t) = t", fc.Unsupported, "leading matrix"),
        ("t*u(t) = t + int(2*v(s), s=0..t), t*v(t) = int(2*u(s), s=0..t)", fc.NotUnique, "vanishes at 1"),
    ],
)
def test_a_refusal_has_the_true_reason(text, error, words):
    with pytest.raises(error, match=words):
        branches_of(fc.equation(text))


def test_a_condition_that_follows_is_named():
    (branch,) = branches_of(fc.equation("y' = y^2, y(0) = 1, y''(0) = 2"))
    assert "redundant" in branch.warnings[0]


def test_a_linear_system_has_a_branch_for_each_open_initial_value():
    branches = branches_of(fc.equation("u' = v, v' = -u, u(0) = 2, u(1) = 1"))
    assert [branch.initial for branch in branches] == [((2,), (0,)), ((2,), (1,))]


@pytest.mark.parametrize("seed", range(6))
def test_a_third_kind_root_is_a_family_exactly_past_the_spectrum(seed):
    """For sqrt(t) y = c sqrt(t) + ∫ y²/sqrt(t - s), χ(p) = 1 - 2 y(0) B(1/2, p + 1) rises from 1 - 4 y(0)."""
    start = sp.Rational(random.Random(seed).choice([1, 2, 3, 4, 6, 8, 9]), 20)
    text = (
        f"sqrt(t)*y(t) = ({start - 2 * start**2})*sqrt(t) + t + int(y(s)^2/sqrt(t-s), s=0..t), y(0) = {start}"
    )
    if 4 * start < 1:
        assert branches_of(fc.equation(text))[0].values == (start,)
    else:
        with pytest.raises(fc.NotUnique, match="family"):
            branches_of(fc.equation(text))


@pytest.mark.parametrize(
    ("text", "kind", "verdict"),
    [
        ("D^(1/2) y = 1 - y^2, y(0) = 0", "fractional-differential", "unique"),
        pytest.param("y(t) = 1 + int(y(s)^2, s=0..t)", "second", "no-solution", marks=pytest.mark.slow),
        (THIRD_KIND, "third", "not-unique"),
        (SINE, "first", "not-unique"),
        ("y' = k*y^2, y(0) = 1", "differential", "unknown"),
        ("u' = k*v, v' = -u, u(0) = 0, v(0) = 1", "differential", "unique"),
    ],
)
def test_check(text, kind, verdict):
    diagnosis = fc.check(text)
    assert (diagnosis.kind, diagnosis.verdict) == (kind, verdict)


def test_check_gives_the_indicial_function_of_the_branch():
    diagnosis = fc.check(f"{THIRD_KIND}, y(0) = 3/4")
    assert diagnosis.zeros == (sp.S.Half,)
    assert diagnosis.indicial(2) == sp.S.Half


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("y' = 1/sqrt(y), y(0) = 0", "(3*t/2)**(2/3)"),
        ("y'*sqrt(y) = 1, y(0) = 0", "(3*t/2)**(2/3)"),
        ("y' = t/sqrt(y), y(0) = 0", "(3*t**2/4)**(2/3)"),
        ("y' = sqrt(y), y(0) = 0, y''(0) = 1/2", "t**2/4"),
        ("y' = sqrt(y) + t, y(0) = 0", "t**2"),
    ],
)
def test_a_start_under_a_root_is_found_and_frees_nothing(text, solution):
    truth = sp.sympify(solution).subs("t", sp.S.Half)
    assert abs(fc.solve(text, digits=12).evalf("1/2", 12) - truth.evalf(20)) < 1e-11
    assert abs(fc.series(text, terms=2).expr.subs(fc.t, sp.S.Half) - truth).evalf(20) < 1e-15


def test_a_zero_below_the_leading_power_counts_where_linear_terms_balance():
    """y = 2t + C sqrt(t) + ... for any C."""
    with pytest.raises(fc.Unsupported, match="several ways"):
        branches_of(fc.equation("t*y' = y/2 + t + y^2, y(0) = 0"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sinh(y) = 1 + int(y(s), s=0..t)", "asinh(1)"),
        ("y + sin(y)/2 = t + int(y(s), s=0..t)", "0"),
        ("y - 2*sin(y) = int(y(s), s=0..t)", None),
        ("y + sinh(y) = 1 + sinh(1) + int(y(s), s=0..t)", "1"),
        ("y^3 = 1 + exp(-10000*(t - 1/2)^2) + int(y(s), s=0..t)", "(1 + exp(-2500))**(1/3)"),
        ("int(y(s)^3, s=0..t) = t + erf(1000*(t - 1/2))/10^8 + erf(500)/10^8", "1"),
    ],
)
def test_a_leading_value_is_taken_only_if_it_is_the_one_real_root(text, value):
    if value is None:
        with pytest.raises(fc.Unsupported, match="not solved"):
            branches_of(fc.equation(text))
    else:
        assert (
            abs(branches_of(fc.equation(text))[0].values[0].evalf(30) - sp.sympify(value).evalf(30)) < 1e-25
        )


@pytest.mark.parametrize("right", ["cbrt(y)", "y^(2/3)", "sqrt(y)", "log(y)", "asin(y)"])
def test_a_start_on_a_branch_cut_is_named(right):
    with pytest.raises(fc.Unsupported, match="branch cut"):
        branches_of(fc.equation(f"y' = {right}, y(0) = -8"))
