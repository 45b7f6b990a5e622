"""Blow-up, singular points, amplification and estimates, against closed forms and published values."""

import mpmath as mp
import pytest

import fctau_sym as fc


def assert_no_digit_is_given(text, **request):
    with pytest.raises(fc.Inaccurate, match="No digit") as refusal:
        fc.solve(text, **request)
    assert refusal.value.solution is None


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("y = 1 + int(y(s)^2, s=0..t), t in [0, 2]", "1"),
        ("y' = exp(y), y(1000) = log(2), t in [1000, 1002]", "1000.5"),
        ("y' = y^3, y(0) = -1, t in [0, 100]", "0.5"),
        ("y' = y^2 - y, y(0) = 2", "0.693"),
        ("y' = 2 y^2 - 2 y, y(0) = 1 + 10^(-6), t in [0, 30]", "6.91"),
        ("y' = y^2 Heaviside(t - 1), y(0) = 1, t in [0, 3]", "2"),
        ("u' = u v, v' = u v, u(0) = 2, v(0) = 1", "0.693"),
    ],
)
def test_blow_up_is_a_verdict_with_its_time(text, place):
    with pytest.raises(fc.NoSolution, match=f"blows up near t = {place},.*shorter interval"):
        fc.solve(text)


@pytest.mark.slow
def test_a_pole_at_the_right_end_is_found_by_the_closed_form():
    with pytest.raises(fc.NoSolution, match="blows up at t = 1,"):
        fc.solve("y = 1 + int(y(s)^2, s=0..t)")


def test_a_solution_that_levels_off_is_no_blow_up():
    """It follows 1/(1 - t) until it is near 100, and then stays there to many digits."""
    solution = fc.solve("y' = y^2 - (y^3)/100, y(0) = 1, t in [0, 3/2]", digits=6)
    assert abs(solution.evalf("3/2") - 100) < 1e-4
    assert "cut into pieces" in solution.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    ["y' = 150 (2t-1) (y^2-y), y(0) = 1/2", "y' = sign(80-t) y*(1-y), y(0) = 1/2, t in [0, 160]"],
)
def test_rounding_across_an_equilibrium_is_no_blow_up(text):
    """By separation of variables, these come within 1e-16 of 1 and return to 1/2."""
    solution = fc.solve(text, digits=6)
    assert abs(solution.evalf(solution.equation.interval[1]) - 0.5) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("damping", ["exp(-200t)", "10^(-400)"])
def test_a_damping_too_faint_for_doubles_is_no_blow_up(damping):
    """y falls wherever it is above the damping's reciprocal."""
    with pytest.raises(fc.Inaccurate):
        fc.solve(f"y' = y^2 - {damping} y^3, y(0) = 1, t in [0, 2]")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("u' = u^2 - u^3/10^4, v' = v^2, u(0) = 1, v(0) = 10/11", "1.1"),
        ("u' = u^2, v' = 10^12 v^2, u(0) = 1, v(0) = 2/10^12", "0.5"),
    ],
)
def test_the_place_is_that_of_the_first_pole_and_not_of_the_steepest_unknown(text, place):
    with pytest.raises(fc.NoSolution, match=f"t = {place},"):
        fc.solve(f"{text}, t in [0, 2]")


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "int(u(s) (1 - 100(t-s)), s=0..t) = t - 50 t^2 + t/10^45, v' = u, v(0) = 0",
        "int(u(s)^3 (101 exp(s-t) - 100), s=0..t) = 101 - 101 exp(-t) - 100t + t/10^45",
        "u'' = -(2500 + 2400 cos(100t)) u, u(0) = 10^(-30), u'(0) = 0, v' = -v^2, v(0) = 1, t in [0, 2pi]",
    ],
)
def test_an_estimate_sees_a_disturbance_that_a_low_degree_cannot_follow(text):
    """A low degree gives 1, 1 and 0 at the end. The Laplace transform gives 1.026881 and 1.008969 for the first
    two, and the monodromy matrix 40.975279 for the last.
    """
    assert_no_digit_is_given(text, digits=6)


@pytest.mark.parametrize("n", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_a_first_kind_kernel_with_a_zero_of_high_order(n):
    """Differentiating n + 1 times gives y**3 = 1 + (n + 1)(n + 2) t."""
    solution = fc.solve(f"int((t-s)^{n} y(s)^3, s=0..t) = t^{n + 1}/{n + 1} + t^{n + 2}", digits=10)
    assert abs(solution.evalf(1) ** 3 / (1 + (n + 1) * (n + 2)) - 1) < 1e-9


@pytest.mark.slow
def test_growth_that_ends_just_before_its_pole_is_no_blow_up():
    text = "y' = y^2 Heaviside(1 - 10^(-20) - t), y(0) = 1, t in [0, 2]"
    assert fc.check(text).verdict == "unknown"


@pytest.mark.slow
def test_a_start_that_doubles_take_for_an_equilibrium_has_no_false_bound():
    """Doubles give y = 1 throughout, and the truth is 1/(1 - exp(2t)/(10**25 + 1)), which ends near 1.26."""
    assert_no_digit_is_given("y' = 2 y*(y-1), y(0) = 1 + 10^(-25), t in [0, 28]")


@pytest.mark.parametrize(
    "text", ["y' = sin(y), y(0) = 0", "int(exp(y(s)), s=0..t) = t", "D^(1/2) y = tanh(y), y(0) = 0"]
)
def test_the_zero_solution(text):
    assert fc.solve(text).expr == fc.solve(text, degree=3).expr == 0


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("y' = 3 (y^2)^(1/3), y(0) = -1, t in [0, 2]", fc.Unsupported),
        ("y' = (t - 1/3)/y, y(0) = 1/3", fc.Unsupported),
        ("y y' = t - 1/2, y(0) = 1/2 - 10^(-9)", fc.Unsupported),
        ("y' = y^2 - t^2 + 1, y(0) = 10^(-12), t in [0, 8]", fc.Inaccurate),
    ],
)
@pytest.mark.slow
def test_a_smooth_neighbour_gives_neither_a_verdict_nor_a_tau_solution(text, refusal):
    """The first two branch, the third ends, and the last blows up at 5.48; yet a polynomial nearly solves each."""
    assert fc.check(text).verdict == "unknown"
    with pytest.raises(refusal):
        fc.solve(text, degree=3)


@pytest.mark.slow
def test_a_solution_is_not_followed_through_a_point_where_it_branches():
    with pytest.raises(fc.Unsupported, match=r"Soon after t = 0\.(4|5)"):
        fc.solve("y^2 = (1 - 2t)^2, y(0) = 1")
    with pytest.raises(fc.Inaccurate, match="past t = 2"):
        fc.solve("y' = -sqrt(y), y(0) = 1, t in [0, 3]")


@pytest.mark.parametrize(
    ("text", "kind", "truth"),
    [
        ("y' = 1 + y^2, y(0) = 0", "proved", lambda: mp.tan(1)),
        ("y' = cos(y), y(0) = 0", "proved", lambda: mp.asin(mp.tanh(1))),
        ("y' = 1/y, y(0) = 1", "proved", lambda: mp.sqrt(3)),
        ("y' = y/sqrt(t) + y^2 - exp(4 sqrt(t)), y(0) = 1", "proved", lambda: mp.exp(2)),
        ("int(exp(y(s))/sqrt(t-s), s=0..t) = 2 sqrt(t) + 4/3 t^(3/2)", "estimated", lambda: mp.log(2)),
        ("int(y(s) y(t-s), s=0..t) = (sin t - t cos t)/2, y'(0) = -1", "estimated", lambda: -mp.sin(1)),
        ("t y' = y^2 - t exp(t) - exp(2t), y(0) = -1", "estimated", lambda: -mp.e),
    ],
)
def test_values_at_the_right_end(text, kind, truth):
    solution = fc.solve(text, digits=25)
    assert solution.error.kind == kind
    assert abs(solution.evalf(1) / truth() - 1) < 1e-25


def test_lighthills_equation_has_the_value_of_its_series_continued():
    """The series in t**(2/3) by its own recurrence, summed by Padé's method."""
    with mp.workdps(120):
        series, third = [mp.mpf(1)], mp.mpf(1) / 3
        square, fourth = [], []
        for k in range(80):
            square.append(mp.fdot(series, series[::-1]))
            fourth.append(mp.fdot(square, square[::-1]))
            series.append(-mp.sqrt(3) / mp.pi * mp.beta(third, 4 * third + 2 * third * k) * fourth[k])
        top, bottom = (mp.polyval(c[::-1], mp.mpf(1) / 4) for c in mp.pade(series, 40, 40))
    solution = fc.solve("y = 1 - sqrt(3)/pi int(s^(1/3) y(s)^4/(t-s)^(2/3), s=0..t)")
    assert solution.error.kind == "proved"
    assert abs(solution.evalf("1/8") - top / bottom) < 1e-15


def test_a_system_that_amplifies_beyond_doubles():
    solution = fc.solve("u' = 45 v, v' = 45 u, u(0) = 1, v(0) = -1", digits=10)
    assert abs(solution["u"].evalf("1/10") / mp.exp("-4.5") - 1) < 1e-10


@pytest.mark.slow
def test_a_hidden_growing_mode_is_not_taken_for_decay():
    """Every moderate degree gives u(1) = 0, and the truth is 1."""
    assert_no_digit_is_given("u' = 600 (3t^2 - 1) u, v = u, u(0) = 1, v(0) = 1")


def test_a_first_piece_that_grows_beyond_doubles_is_cut():
    solution = fc.solve("y' = 200 Heaviside(1/2 - t) y, y(0) = 1", digits=6)
    assert abs(solution.evalf(1) / mp.exp(100) - 1) < 1e-6


@pytest.mark.slow
def test_pieces_that_cannot_reach_the_end_are_given_up_after_a_few():
    """A piece holds about ten turns, so this place is within the first fifteen."""
    with pytest.raises(fc.Inaccurate, match=r"followed past t = 0\.000\d"):
        fc.solve("y' = 10^6 I y + y^2, y(0) = 1", digits=4)
