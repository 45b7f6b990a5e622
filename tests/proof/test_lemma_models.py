"""Models of the steps of a system, and the tube around its solution."""

import random

import mpmath as mp
import pytest
import sympy as sp
from flint import acb, arb
from lemmas import (
    assert_bounds,
    ellipse,
    exponent,
    forms_from,
    grid,
    model_from,
    number,
    series_of,
    width_of,
)

import fctau_sym as fc
from fctau_sym.functions.approximants import Approximant
from fctau_sym.operators.systems.form import CallStep, PowerStep
from fctau_sym.proof.composition import NotAnalytic, _on_ellipse, composed, natural_power
from fctau_sym.proof.fineness import require_coarse_lattice, require_room_for_data
from fctau_sym.proof.majorant import NoProof
from fctau_sym.proof.models import Modeller
from fctau_sym.proof.tube import Tube, slope_at, tube_around

pytestmark = pytest.mark.usefixtures("balls")
SMALL = 2.0**-12
FUNCTIONS = {
    "exp": (CallStep(exponent(0), (), sp.exp, ()), mp.exp),
    "sin": (CallStep(exponent(0), (), sp.sin, ()), mp.sin),
    "log": (CallStep(exponent(0), (), sp.log, ()), mp.log),
    "root": (PowerStep(exponent(0), (), sp.S.Half), mp.sqrt),
    "reciprocal": (PowerStep(exponent(0), (), sp.S(-2)), lambda z: z**-2),
}


def positive_series(name):
    chance = random.Random(name)
    return [2, *(chance.uniform(-1, 1) / 8**k for k in range(1, 4))]


@pytest.mark.parametrize("error", [0, 2.0**-30])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_of_a_model_is_within_its_error(name, error):
    (step, function), inner = FUNCTIONS[name], model_from(positive_series(name), error)
    found = composed(step, inner, True, True, 0)
    p, series = series_of(inner), series_of(found)
    truth = max(abs(function(p(x) + side * error) - series(x)) for x in grid(7) for side in (-1, 1))
    assert_bounds(width_of(found), truth)
    assert width_of(found) < 1e-30 + 1e4 * error


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_bounded_in_a_margin_around_the_image_of_an_ellipse(name):
    (step, function), inner = FUNCTIONS[name], model_from(positive_series(name))
    size, margin = _on_ellipse(step, inner.coefficients, 2.0)
    images, turns = map(series_of(inner), ellipse(2, 37)), [number(margin) * 1j**k for k in range(4)]
    assert_bounds(size, max(abs(function(z + turn)) for z in images for turn in turns), 1.2)


def test_the_margin_holds_between_the_balls_that_cover_an_ellipse():
    """The ellipse 2 of 2x - 1 ends at -5/4 e**(iφ); a pole lies within the margin only if no bound is given."""
    step, _ = FUNCTIONS["reciprocal"]
    for gap in (0.3, 0.1, 0.03):
        turn = complex(mp.expjpi(1 / 64))
        size, margin = _on_ellipse(step, model_from([1.25 + gap, turn]).coefficients, 2.0)
        nearest = min(abs(1.25 + gap + turn * (2 * z - 1)) for z in ellipse(2, 256)) - number(margin)
        assert nearest > 0
        assert_bounds(size, nearest**-2)


def test_an_inner_error_counts_with_cauchys_bound_on_the_slope(monkeypatch):
    """exp is at most e**2 within 1 of a series below 1. So half way out, Cauchy's bound on its slope is 2 e**2."""
    monkeypatch.setattr("fctau_sym.proof.composition._on_ellipse", lambda *_: (arb(2).exp(), arb(1)))
    found = composed(FUNCTIONS["exp"][0], model_from([0, 0.125], 0.4375), True, True, 0)
    assert_bounds(found.error, 0.4375 * mp.exp(2) / (1 - 0.4375), 1.2)


@pytest.mark.parametrize("name", ["log", "root", "reciprocal"])
def test_a_model_that_may_reach_a_singular_point_gives_no_bound(name):
    step, _ = FUNCTIONS[name]
    assert not composed(step, model_from([2, 0.125], 2), True, True, 0).error.is_finite()
    with pytest.raises(NotAnalytic):
        composed(step, model_from([0.5, 0.5]), True, True, 0)


@pytest.mark.parametrize("count", [2, 5])
def test_a_natural_power_of_a_model_is_within_its_error(count):
    found = natural_power(model_from([1, 0.5, 0.25], 0.125), count)
    assert_bounds(width_of(found), mp.mpf(1.875) ** count - series_of(found)(1), 1.001)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_slope_of_a_step_is_the_derivative(name):
    step, function = FUNCTIONS[name]
    assert abs(number(slope_at(step, acb(1.5, 0.25))) - mp.diff(function, mp.mpc(1.5, 0.25))) < 1e-30


def models_of(form, z, cut_after=30):
    """The only analytic factor is exp(t/8), which is cut after so many terms."""
    end = arb(int(form.length)) / 8
    error = end.exp() - sum(end**k / arb(k + 1).gamma() for k in range(cut_after))
    cut = {
        x: Approximant(x.data.analytic, cut_after, abs(error).upper())
        for x in form.summands
        if x.data.analytic
    }
    return Modeller(form, cut, 128).models(z, True)


def integral(function, end):
    with mp.workdps(20):
        return mp.quad(function, [0, end], method="gauss-legendre")


# For each right side, its value at t for a function y. Each rises with y, and is largest at the right end.
RIGHT_SIDES = {
    "1 + 3 t exp(t/8) + t y^2": lambda y, t: 1 + 3 * t * mp.exp(t / 8) + t * y(t) ** 2,
    "1 + 3 t y(t/2)^2": lambda y, t: 1 + 3 * t * y(t / 2) ** 2,
    "1 + 3 int(s (t-s) y(s)^3, s=0..t)": lambda y, t: 1 + 3 * integral(lambda s: s * (t - s) * y(s) ** 3, t),
    "1 + int(exp(t/8) y(s)^2, s=0..t)": lambda y, t: 1 + mp.exp(t / 8) * integral(lambda s: y(s) ** 2, t),
    "1 + int(s y(s) y(t-s), s=0..t)": lambda y, t: 1 + integral(lambda s: s * y(s) * y(t - s), t),
}


@pytest.mark.parametrize(("error", "cut_after"), [(0, 30), (SMALL, 30), (0.5, 30), (0, 2)])
@pytest.mark.parametrize("right", RIGHT_SIDES)
def test_the_model_of_a_residual_holds_it_for_all_data_within_their_errors(right, error, cut_after):
    """The unknown w is there to leave the right side alone in its residual."""
    (form,) = forms_from(f"y^3 = 8 + t w, w = {right}, t in [0, 2]")
    assert form.alpha == 1 and not any(step.power for step in (*form.leaves, *form.residuals))
    z = model_from([2, 0.0625, 0.015625], error)
    unknowns = [z if str(name) == "y" else model_from([0]) for name in form.equation.system.unknowns]
    found, p = models_of(form, unknowns, cut_after)[form.residuals[1]], series_of(z)
    truth = max(
        abs(series_of(found)(x) + RIGHT_SIDES[right](lambda s: p(s / 2) + error, 2 * x))
        for x in (mp.mpf(1) / 3, mp.mpf(1))
    )
    is_tight = error or (cut_after == 2 and "exp" in right)
    assert_bounds(width_of(found) + 1e-16, truth, 1.25 if is_tight else None)
    assert is_tight or width_of(found) < 1e-30


def pantograph(rate):
    """e(1) for e = 1 + rate t e(t/2)."""
    return sum(mp.mpf(rate) ** k / 2 ** (k * (k - 1) // 2) for k in range(30))


def mittag_leffler(x):
    return mp.exp(x * x) * mp.erfc(-x)


# Each text is linearised at the constant 1 + radius, and `truth` is the response to the residual 1 at the right end.
TUBES = {
    "mild": ("y = 1 + int(y(s)^2, s=0..t)/5", 0, lambda: mp.exp(0.4), 1.4),
    "square": ("y = 1 + 2 int(y(s)^2, s=0..t)", 0, lambda: mp.exp(4), 3),
    "wide": ("y = 1 + int(y(s)^2, s=0..t)", 2, lambda: mp.exp(6), 4),
    "fifth power": ("y = 1 + int(y(s)^5, s=0..t)", 0, lambda: mp.exp(5), 3),
    "function": ("y = 1 + int(exp(y(s)), s=0..t)", 0.5, lambda: mp.exp(mp.exp(1.5)), 3),
    "abel": ("y = 1 + int(y(s)^2/sqrt(t-s), s=0..t)/2", 0, lambda: mittag_leffler(mp.sqrt(mp.pi)), 4),
    "delay": ("y = 1 + 8 t y(t/2)^2", 0, lambda: pantograph(16), 4),
    "convolution": ("y = 1 + 2 int(y(s) y(t-s), s=0..t)", 0, lambda: mp.exp(4), 3),
    "local": ("y = 1 + 2/5 t y^2", 0, lambda: 5, 2.1),
    "local and wide": ("y = 1 + t y^2/4", 0.875, lambda: 16, 3),
    "system": ("u = 1 + 4 int(v(s), s=0..t), v = 1 + 4 int(u(s), s=0..t)", 0, lambda: mp.exp(4), 3),
    "leading matrix": ("u - 9/10 v = 1/10, v - 9/10 u = 1/10", 0, lambda: 10, 2.1),
}


@pytest.mark.parametrize("name", TUBES)
def test_the_gain_of_a_tube_bounds_the_response_of_its_steepest_linearisation(name):
    text, radius, truth, within = TUBES[name]
    (form,) = forms_from(text)
    models = models_of(form, [model_from([1])] * len(form.leaves))
    tube = tube_around(form, models, radius, 128, 1e30)
    for gain in (tube.gain, *tube.gains.values()):
        assert_bounds(gain, truth(), within)


def test_the_gain_of_an_unknown_is_the_integral_of_that_of_its_derivative():
    """For z = 0, y = 1, and the response has e' = 1 + e/5 on [0, 2]."""
    (form,) = forms_from("y' = (y^2 - 1)/10, y(0) = 1, t in [0, 2]")
    tube = tube_around(form, models_of(form, [model_from([0])]), 0, 64, 1e30)
    assert_bounds(tube.gain, mp.exp(0.4), 1.4)
    assert_bounds(tube.gains[0, 0], 5 * mp.expm1(0.4), 1.7)


def test_the_true_solution_lies_within_the_bounds_of_a_tube_that_closes():
    """The solution is 1/(1 - t/64), and z = 1 has the residual t/64."""
    (form,) = forms_from("y = 1 + int(y(s)^2, s=0..t)/64")
    models = models_of(form, [model_from([1])])
    tube = tube_around(form, models, 0.125, 16, 1e30)
    assert_bounds(tube.bounds(form, models, arb(0))[0, 0].size, mp.mpf(1) / 63, 2)
    assert tube.bounds(form, models, arb(0.125 / 4)) is None
    assert tube_around(form, models, 0.0625, 16, 1e30).bounds(form, models, arb(0)) is None


def test_the_error_of_an_outputs_model_adds_to_that_of_the_solution():
    (form,) = forms_from("y = 1 + int(y(s)^2, s=0..t)")
    models = {form.residuals[0]: model_from([SMALL]), form.outputs[0, 0]: model_from([1], 4 * SMALL)}
    assert_bounds(Tube(1, 3, {(0, 0): 3}).bounds(form, models, arb(0))[0, 0].size, 7 * SMALL, 1.001)


@pytest.mark.parametrize(
    ("text", "radius", "reason"),
    [
        ("y = 1 + int(log(y(s)), s=0..t)", 1.5, "singular point"),
        ("y = 1 + t y^2/4", 1.25, "grows so fast"),
        ("y = 1 + 50 int(y(s)^2, s=0..t)", 0, "grows so fast"),
        ("int(y(s)^3, s=0..t) = t", 0, "first kind"),
    ],
)
def test_there_is_no_tube_where_the_argument_fails(text, radius, reason):
    (form,) = forms_from(text)
    with pytest.raises(NoProof, match=reason):
        tube_around(form, models_of(form, [model_from([1])]), radius, 16, 1e6)


@pytest.mark.parametrize(
    ("power", "reason"),
    [("1/100003", "denominator"), ("20001/101", "numerator"), ("1/20001) + t^(2", "steps apart")],
)
def test_a_lattice_past_a_limit_is_refused(power, reason):
    (form,) = forms_from(f"y = 1 + (t^({power})) y^2/8")
    with pytest.raises(fc.InvalidInput, match=reason):
        require_coarse_lattice(form)


def test_data_is_refused_only_past_the_limit_on_memory():
    (form,) = forms_from("y = 1 + t y^2/8")
    require_coarse_lattice(form)
    require_room_for_data(form, 10**4, 10**4)
    with pytest.raises(fc.InvalidInput, match="memory"):
        require_room_for_data(form, 10**5, 10**4)
