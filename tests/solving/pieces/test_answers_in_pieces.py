"""Steps and constant delays against solutions that are known by other means, and their outputs."""

import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym import plots

R, t = sp.Rational, fc.t
DELAY = "y' = -y(t - 1), y(t) = 1 for t <= 0"
JUMP = "y = 1 + (t >= 0.3) - ∫ y/sqrt(t - s)"


def delayed(x):
    return sum((-1) ** k * (x - k + 1) ** k / sp.factorial(k) for k in range(int(x) + 2))


def abel(x):
    return mp.exp(mp.pi * x) * mp.erfc(mp.sqrt(mp.pi * x))


def jumping(x):
    return abel(x) + (abel(max(x - mp.mpf(3) / 10, 0)) if x >= 0.3 else 0)


def test_the_method_of_steps_is_exact():
    solution = fc.solve(f"{DELAY}, t in [0, 6]")
    assert solution.error.kind == "exact" and solution.expr == fc.closed_form(solution.equation)
    assert all(solution.expr.subs(t, x) == delayed(x) for x in (R(1, 2), 2, R(7, 2), 6))


def test_an_exported_function_survives_the_cancellation_of_the_parts():
    names = {}
    exec(fc.solve(f"{DELAY}, t in [0, 30]").export("python"), names)
    assert names["y"](29.5) == pytest.approx(float(delayed(R(59, 2))), rel=1e-11, abs=0)


def test_the_renewal_function_of_the_uniform_distribution():
    equation = fc.equation("y = min(t, 1) + ∫ (t - s < 1)*y, t in [0, 5/2]")
    truth = sum((k - R(5, 2)) ** k * sp.exp(R(5, 2) - k) / sp.factorial(k) for k in range(3)) - 1
    assert sp.expand(fc.closed_form(equation).subs(t, R(5, 2)) - truth) == 0
    assert abs(fc.solve(equation, digits=25).evalf("5/2") - sp.N(truth, 40)) < 1e-24
    tau = fc.solve(equation, degree=5)
    assert tau.error.kind == "proved"
    assert tau.error.bound / 10 < abs(tau.expr.subs(t, R(5, 2)) - truth) <= tau.error.bound


def test_an_integral_over_a_history_with_a_jump():
    form = fc.closed_form("y = int(y(s), s=t-1..t-1/2), y(t) = (t > -3/4) for t <= 0, t in [0, 1/2]")
    assert [form.subs(t, x) for x in (R(1, 8), R(3, 8))] == [R(3, 8), R(1, 2)]


def test_a_load_that_is_switched_off():
    def step_response(x):
        return mp.invertlaplace(lambda p: 8 / (p * (p**2 + p**1.5 + 1)), x, method="talbot")

    solution = fc.solve("y'' + D^(3/2) y + y = 8*(t <= 1), y(0) = 0, y'(0) = 0, t in [0, 3]")
    with mp.workdps(30):
        assert abs(solution.evalf(3) - step_response(3) + step_response(2)) < 1e-14


def test_a_first_kind_equation_is_a_sum_of_parts():
    def part(x):
        """Its transform is sqrt(p + 1)/(sqrt(pi) p**2)."""
        return ((x + 0.5) * mp.erf(mp.sqrt(x)) + mp.sqrt(x / mp.pi) * mp.exp(-x)) / mp.sqrt(mp.pi)

    solution = fc.solve("∫ exp(s - t) y/sqrt(t - s) = min(t, 1), t in [0, 2]", digits=12)
    assert solution.error.kind == "proved"
    assert abs(solution.evalf("3/2") - part(mp.mpf(1.5)) + part(mp.mpf(0.5))) < 1e-12


def test_at_a_jump_the_value_is_the_limit_from_the_right():
    assert fc.solve(JUMP)(0.3) == pytest.approx(float(abel(0.3) + 1), abs=1e-15)
    assert fc.solve("y = 1 + (t > 1) + ∫y")(1.0) == pytest.approx(np.e + 1, abs=1e-15)
    assert fc.solve("∫ y/sqrt(t - s) = Heaviside(t - 1/2)")(0.5) == np.inf


@pytest.mark.parametrize(
    ("text", "place", "truth"),
    [
        ("y' = (1 < t < 2) - (t >= 5/2)*y, y(0) = 0, t in [0, 3]", 3, mp.exp(-0.5)),
        ("y = 1 + ∫ Min(s, 1) Heaviside(t - 3/2) y, t in [0, 2]", 2, 2 * mp.exp(0.5)),
    ],
)
def test_a_tau_solution_with_a_part_that_is_zero(text, place, truth):
    solution = fc.solve(text, degree=3)
    assert abs(solution.evalf(place) - truth) <= solution.error.bound < 1e-3


def test_a_solution_that_falls_below_doubles_and_grows_again():
    solution = fc.solve("y' = 40 sign(t - 1) y, y(0) = 1, t in [0, 2]", digits=3)
    assert abs(solution.evalf(2, 3) - 1) <= solution.error.bound < 1e-3


@pytest.mark.parametrize(
    ("text", "kind", "verdict"),
    [
        (f"{DELAY}, t in [0, 3]", "differential", "unique"),
        ("y'' = Heaviside(t - 1/2), y(0) = 0", "differential", "not-unique"),
        ("∫y = Heaviside(t - 1/2)", "first", "no-solution"),
        ("y' = y^2 Heaviside(t - 1), y(0) = 1, t in [0, 3]", "differential", "no-solution"),
    ],
)
def test_verdicts(text, kind, verdict):
    diagnosis = fc.check(text)
    assert (diagnosis.kind, diagnosis.verdict) == (kind, verdict)


def test_the_series_is_that_of_the_first_piece_and_a_derivation_is_refused():
    series = fc.series(f"{DELAY}, t in [0, 3]")
    assert series.expr == 1 - t and "t < 1" in series.assumptions[-1]
    with pytest.raises(fc.Unsupported, match="without breakpoints"):
        fc.derive(JUMP, 3)


def test_too_many_pieces_are_refused():
    with pytest.raises(fc.InvalidInput, match="over 400 pieces"):
        fc.solve(f"{DELAY}, t in [0, 1000000]")


@pytest.mark.parametrize("request_", [{"digits": 6}, {"degree": 5}])
def test_every_output_has_all_the_pieces(request_, tmp_path):
    solution, points = fc.solve(JUMP, **request_), np.array([0, 0.2, 0.3, 0.31, 1])
    truth, bound = np.array([float(jumping(x)) for x in points]), float(solution.error.bound) + 1e-14
    names = {}
    exec(solution.export("python"), names)
    solution.save(tmp_path / "saved.json")
    for function in (
        solution,
        names["y"],
        fc.load(tmp_path / "saved.json"),
        pickle.loads(pickle.dumps(solution)),
    ):
        assert function(points) == pytest.approx(truth, abs=bound)
    rounded = solution.rounded(5)
    assert [float(rounded.subs(t, R(str(x)))) for x in points] == pytest.approx(truth, abs=bound + 2e-5)
    assert solution.export("maple", rounded=True).startswith("y := t -> piecewise(t < 3/10, ")
    assert ", t < 3/10}}, " in solution.export("mathematica", rounded=True)
    known = "exp(pi t) erfc(sqrt(pi t))"
    assert solution.measured_error(known) == pytest.approx(1, abs=bound + 1e-5)
    assert np.isnan(plots.solution(solution, plots.new_axes()).lines[0].get_ydata()).sum() == 1


def test_a_history_in_a_problem_file_and_the_json(fctau, tmp_path):
    path = tmp_path / "delay.toml"
    path.write_text('equation = "y\' = -y(t - 1)"\nconditions = ["y(t) = 1 for t <= 0"]\ninterval = [0, 3]\n')
    answer = fctau("solve", "--file", str(path), "--json")[1]
    assert sp.sympify(answer["solution"]).subs("t", R(5, 2)) == delayed(R(5, 2))
    assert abs(sp.sympify(answer["rounded"]).subs("t", 3) - delayed(R(3))) <= float(answer["rounded_bound"])


def test_a_staircase_is_saved(tmp_path):
    fc.solve("y' = floor(t), y(0) = 0, t in [0, 3]").save(tmp_path / "stairs.json")
    assert fc.load(tmp_path / "stairs.json")(2.5) == 2


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("y' = y*(1 - y(t/2)), y(t) = 1/2 for t <= 1, t in [1, 3]", lambda: mp.sqrt(mp.e) / 2),
        ("y' = -y*int(Heaviside(s - 1/2), s=0..t), y(0) = 1, t in [0, 2]", lambda: mp.exp(mp.mpf(-9) / 8)),
    ],
)
def test_a_piece_is_linear_where_a_factor_is_already_known(text, truth):
    solution = fc.solve(text)
    assert abs(solution.evalf(2) - truth()) < 1e-15 and solution.error.kind == "proved"


def test_a_history_that_ends_on_a_branch_cut_needs_its_initial_value():
    with pytest.raises(fc.Unsupported, match="branch cut"):
        fc.solve("y' = y(t - 1), y(t) = sqrt(-1 + I t) for t < 0")


def test_no_message_cites_a_condition_that_only_says_continuity():
    left = "y + int((t-s) y'(s), s=0..t)"
    solution = fc.solve(f"{left} = 1 + abs(t - 1), t in [0, 2]", digits=10)
    assert abs(solution(2.0) - (3 + np.exp(-2) - 2 * np.exp(-1))) < 1e-9
    assert not any("condition" in warning for warning in solution.warnings)
    assert "would have to jump" in fc.check(f"{left} = Heaviside(t - 1), t in [0, 2]").reason
