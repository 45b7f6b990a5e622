import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from manufactured import ABEL
from oracles import value

import fctau_sym as fc
from fctau_sym import s
from fctau_sym.output.studies.paper import EXAMPLES

R = sp.Rational


def test_theorem_1_the_operator_is_compact_exactly_when_h_vanishes_at_the_origin():
    assert fc.check(fc.ThirdKind("1/2", "1/2", 1, s)).compact is True
    assert fc.check(ABEL).compact is True
    diagnosis = fc.check(EXAMPLES[2].equation)
    assert (diagnosis.kind, diagnosis.compact, diagnosis.verdict) == ("third", False, "unique")
    assert (diagnosis.beta, diagnosis.gamma, diagnosis.H00) == (R(2, 3), R(1, 3), sp.sqrt(3) / (3 * sp.pi))
    eigenvalue = mp.beta(mp.mpf(1) / 3, mp.mpf(4) / 3 + 2 + 1j) / (mp.sqrt(3) * mp.pi)
    assert mp.almosteq(value(diagnosis.spectrum(2 + sp.I), 0), eigenvalue, 1e-30)


@given(
    st.fractions(-3, 3, max_denominator=7), st.sampled_from([R(1, 2), R(1, 3), R(1)]), st.sampled_from([0, 1])
)
def test_uniqueness_fails_exactly_when_the_spectrum_reaches_one(strength, gamma, extra):
    diagnosis = fc.check(fc.ThirdKind(gamma + extra, gamma, 1, strength))
    is_unique = value(strength * sp.beta(gamma, 1 + extra), 0) < 1
    assert diagnosis.verdict == ("unique" if is_unique else "not-unique")
    for zero in diagnosis.zeros:
        assert mp.almosteq(
            value(strength, 0) * mp.beta(value(gamma, 0), 1 + extra + value(zero, 0)), 1, 1e-30
        )


def test_complex_zeros_count():
    """1 + 600/((p+1)(p+2)(p+3)) has no real zero to the right of 0, but a complex pair."""
    diagnosis = fc.check("t^3 y = t^3 - 300∫ (t-s)^2 y")
    assert diagnosis.verdict == "not-unique"
    roots = [root for root in mp.polyroots([1, 6, 11, 606]) if root.real > 0]
    assert all(min(abs(value(zero, 0) - root) for zero in diagnosis.zeros) < 1e-30 for root in roots)
    assert fc.check("t^(5/2) y = t^3 - 900∫ (t-s)^(3/2) y").verdict == "not-unique"
    assert fc.check("t^2 y = t^2 - 30∫ (t-s) y").verdict == "unique"


def test_an_unbounded_homogeneous_solution_is_mentioned():
    assert "1/sqrt(t)" in fc.check(EXAMPLES[3].equation).reason


def test_a_symbol_in_h_gives_a_condition():
    diagnosis = fc.check("sqrt(t) y = t + a ∫ y/sqrt(t-s)")
    assert (diagnosis.verdict, diagnosis.condition) == ("unknown", sp.Symbol("a") < R(1, 2))


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("t y = t^3 + 2∫y", fc.NotUnique, r"C1\*t \+ 3\*t\*\*2"),
        ("t y = t + 3/2 ∫y", fc.NotUnique, r"C1\*sqrt\(t\)"),
        ("t y = t^2 + 2∫y", fc.NotUnique, r"log\(t\)"),
        ("sqrt(t) y = t + 100∫ (1 + s) y/sqrt(t-s)", fc.NotUnique, "near 31415"),
        ("y = Piecewise((0, t < cos t), (1, True)) + ∫y", fc.Unsupported, "cannot be found exactly"),
        ("y'' = y, y(0) = 1", fc.NotUnique, "too few conditions"),
        ("y'' = -y, y(0) = 0, y(pi) = 0", fc.NotUnique, "whole family"),
        ("y'' = -y, y(0) = 0, y(pi) = 1", fc.NoSolution, "contradicts"),
        ("y' = y, y(0) = 1, y(1) = 1", fc.NoSolution, "too many conditions"),
        ("y = 1 + ∫y, y(0) = 2", fc.NoSolution, "contradicts"),
        ("y' = 1/t, y(0) = 0", fc.NoSolution, "contradicts"),
        ("∫y = 1 + t", fc.NoSolution, "inconsistent at t = 0"),
        ("∫ (t-s) y = t", fc.NoSolution, "inconsistent"),
        ("y = 1/t + ∫y", fc.NoSolution, "not integrable"),
        ("D^(1/2) y = t^(-2/3), y(0) = 0", fc.NoSolution, "not defined"),
        ("y = 1 + ∫ y/(t-s)", fc.Unsupported, "not integrable"),
        ("y = 1 + ∫ (t-s)^sqrt(2) y^2", fc.Unsupported, "No lattice of powers carries"),
        ("y = 1/(t - 1/2) + ∫y", fc.Unsupported, "near t = 0.5"),
        ("y = abs(t - cos t) + ∫y", fc.Unsupported, "kink near t = 0.739085"),
        ("y = sqrt(abs(t - 1/3)) + ∫y", fc.Unsupported, "near t = 0.333333"),
        ("y = 1 + ∫ y/(t + s - 1)", fc.Unsupported, "pole"),
        ("(2t - 1) y = 1 + ∫y", fc.Unsupported, "vanishes near t = 0.5"),
        ("t^2 y = t^2 + ∫y", fc.Unsupported, "irregular singular"),
        ("y = sin(1/t) + ∫y", fc.Unsupported, "no expansion"),
        ("t = int(exp(t s) y(s), s=0..1)", fc.Unsupported, "ill-posed"),
        ("y = 1 + ∫ y^2", fc.NoSolution, "blows up"),
        ("y' = y(2t)", fc.Unsupported, "outside the past"),
        ("y' = y(t^2)", fc.Unsupported, "only delays as in"),
        ("x' = y, y' = -x", fc.NotUnique, "too few conditions"),
        ("u(x,y) = 1 + int(u(s,y), s=0..x)", fc.Unsupported, "two-dimensional"),
    ],
)
def test_a_refusal_names_its_cause(text, error, words):
    with pytest.raises(error, match=words):
        fc.solve(text)


def test_a_tiny_homogeneous_solution_is_no_contradiction():
    assert mp.almosteq(fc.solve("y' = -200 y, y(1) = 1").evalf(0), mp.exp(200), 1e-15)


@pytest.mark.parametrize("text", ["y = 1 + ∫y, y(0) = 1", "y' = y, y(0) = 1, y(1) = e"])
def test_a_condition_too_many_that_holds_is_named(text):
    solution = fc.solve(text)
    assert any("one too many" in warning for warning in solution.warnings)
    assert mp.almosteq(solution.evalf(1), mp.e, 1e-15)
