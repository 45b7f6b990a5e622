"""A function of one piece on another, and the integral over earlier pieces."""

import random

import mpmath as mp
import pytest
import sympy as sp
from flint import arb, arb_poly
from lemmas import assert_bounds, ellipse, exponent, grid, model_from, number, series_of, sum_of, width_of

from fctau_sym.functions.powers.interpolation import interpolated, interpolation_error
from fctau_sym.proof.memory import Memory, PowerKernel, _mass, _Term
from fctau_sym.proof.resampling import (
    Stretch,
    Window,
    _images,
    points_for,
    resampled,
)

pytestmark = pytest.mark.usefixtures("balls")
S, SMALL = sp.S, 2.0**-12


def test_bernsteins_bound_is_nearly_attained_by_the_first_polynomial_that_is_aliased():
    count, rho = 8, 16
    series = series_of(interpolated(lambda x: (2 * x - 1).chebyshev_t(count + 1), count, 128, True))
    truth = max(abs(mp.chebyt(count + 1, 2 * x - 1) - series(x)) for x in grid(2 * count))
    size = arb(float(rho ** (count + 1))) / 2 + 1
    assert_bounds(interpolation_error(size, rho, count), truth, 1.1)


@pytest.mark.parametrize("rho", [1.03, 1.6, 5])
def test_the_points_for_a_tolerance_meet_it(rho):
    for bits in range(10, 90):
        count = points_for(arb(8), rho, arb(2) ** -bits)
        assert 32 * rho**-count / (rho - 1) <= 2.0**-bits * 1.001


def test_cutting_a_series_adds_what_is_cut_to_its_error():
    found = model_from([2.0**-k for k in range(20)], SMALL).cut(arb(2) ** -8)
    assert len(found.coefficients) == 9
    assert_bounds(found.error, 2 - 2.0**-19 + SMALL - series_of(found)(1), 1.001)


WINDOWS = [
    Window(S("1/4"), S("1/2"), 1),
    Window(S(0), S("1/2"), 3),
    Window(S("1/2"), S("1/2"), 1, exponent("1/2"), exponent("-1/2")),
    Window(S("1/8"), S("1/2"), 2, exponent("1/3"), exponent("2/3")),
]


def through(window):
    start, scale, root, power = map(number, (window.start, window.scale, window.root, window.power))
    return lambda x: ((base := start + scale * x**window.stride) ** root, base**power)


@pytest.mark.parametrize("window", WINDOWS)
def test_a_window_maps_an_ellipse_into_an_ellipse(window):
    image = through(window)
    for rho, outer, factor in _images(window)[::2]:
        pairs = [image(z) for z in ellipse(mp.mpf(rho), 12)]
        axis = max(abs(z) + abs(z - 1) for z, _ in pairs)
        assert_bounds(outer, axis + mp.sqrt(max(axis**2 - 1, 0)), 1.5)
        assert_bounds(factor, max(abs(m) for _, m in pairs), 1.5)


def random_model(seed, error=0):
    chance = random.Random(seed)
    return model_from([1, *(chance.uniform(-1, 1) / 2**k for k in range(1, 6))], error)


@pytest.mark.parametrize(("bits", "error"), [(8, 0), (60, 0), (60, SMALL)])
@pytest.mark.parametrize("window", WINDOWS)
def test_a_resampled_model_is_within_its_error(window, bits, error):
    model = random_model(bits, error)
    found = resampled(model, window, arb(2) ** -bits, True)
    p, series, image = series_of(model), series_of(found), through(window)
    truth = max(abs(p(z) * m - series(x)) + error * m for x in grid(12) for z, m in [image(x)])
    assert_bounds(width_of(found), truth, 1.001 if error else None)
    assert error or width_of(found) < 2.0 ** (2 - bits)


@pytest.mark.parametrize("window", WINDOWS[1:])
def test_with_too_few_points_the_error_is_that_of_interpolation(window, monkeypatch):
    monkeypatch.setattr("fctau_sym.proof.resampling.points_for", lambda *_: 6)
    model = random_model(0)
    found = resampled(model, window, arb(2) ** -60, True)
    p, series, image = series_of(model), series_of(found), through(window)
    assert_bounds(width_of(found), max(abs(p(z) * m - series(x)) for x in grid(12) for z, m in [image(x)]))


@pytest.mark.parametrize(("start", "alpha"), [("1", "1/4"), ("3/2", "1/2")])
def test_a_part_of_a_stretch_has_its_values(start, alpha):
    """A part that begins with the stretch leaves out its own power."""
    stretch = Stretch(S(1), S(2), exponent("3/2"), exponent("1/2"), random_model(0), True)
    found = stretch.part(S(start), S("1/2"), exponent(alpha), arb(2) ** -60)
    p, in_powers = series_of(stretch.model), sum_of(stretch.terms())
    for share in grid(4)[1:]:
        distance = number(start) - 1 + share / 2
        truth = (distance / 2) ** 1.5 * p(mp.sqrt(distance / 2))
        assert abs(in_powers(distance) - truth) < 1e-30
        own = share**1.5 if start == "1" else 1
        assert_bounds(width_of(found), abs(series_of(found)(share ** number(alpha)) - truth / own))


def past_of(e, p, gap, length):
    """The integral of (t - s)**e σ**p over a piece that ends `gap` before t."""
    far = gap + length
    return far**e * length * mp.hyp2f1(-e, p + 1, p + 2, length / far) / (p + 1)


@pytest.mark.parametrize("gap", [0, 0.25])
@pytest.mark.parametrize("power", ["0", "1/8", "-1/2"])
@pytest.mark.parametrize("e", ["-1/2", "-1/8", "0", "1/2", "2"])
def test_the_mass_of_a_kernel_on_an_earlier_piece_is_bounded(e, power, gap):
    with mp.workdps(20):
        truth = max(past_of(number(e), number(power), mp.mpf(gap + x), 2) for x in (0, 1))
    within = 1.001 if power == "0" else 1.9 if not gap else None
    assert_bounds(_mass(exponent(e), exponent(power), arb(gap), arb(2), arb(1)) + 1e-18, truth, within)


def test_a_term_of_the_past_is_bounded_and_so_is_what_its_shortening_drops():
    """The term is (3 D + 2 (1/D)**9)/sqrt(D), and all of its series in 1/D is dropped."""
    term = _Term(arb(0), exponent("-1/2"), arb_poly([0, 3]), arb_poly([*[0] * 9, 2]), arb(1))
    assert_bounds(term.size(arb(0.5), arb(1)), (1.5 + 2 * 2**9) / mp.sqrt(0.5), 1.01)
    shorter, slip = term.shortened(arb(4), arb(2) ** -17)
    assert not shorter.falling.length()
    assert_bounds(slip, mp.mpf(4) ** -9, 1.001)


# Each has the weights of u**c, u**(c + 1), ... by class c.
KERNELS = {
    "polynomial": {"0": [1, 0.5, 0.25]},
    "abel": {"-1/2": [1]},
    "mixed": {"-1/2": [1, -0.5], "0": [0.25]},
}
# Each has a start, a length, a power, a step and the series' coefficients in powers. The last ends at 2.
PIECES = [(0, 0.5, "-1/2", "1/2", [1, 0.5]), (0.5, 1, "1/2", "1/2", [2, -1]), (1.5, 0.5, "0", "1", [1, 3])]


def memory_error(name, bits, pieces, error=0, slip=0):
    """The width of the model on [2, 3], and its true error if all data is too low by its whole error."""
    weights = {exponent(c): list(map(arb, row)) for c, row in KERNELS[name].items()}
    powers = [(c + k, w) for c, row in weights.items() for k, w in enumerate(row)]
    memory = Memory(
        PowerKernel(weights, [(e, abs(w) + slip, arb(slip)) for e, w in powers], True), S(3), bits
    )
    for start, length, power, alpha, (a, b) in pieces:
        model = model_from([a + b / 2, b / 2], error)
        memory.add(
            Stretch(sp.Rational(start), sp.Rational(length), exponent(power), exponent(alpha), model, True)
        )
    found = memory.past(S(2), S(1)).model(exponent("1/2"))
    series, truth = series_of(found), 0
    with mp.workdps(25):
        for x in (0, mp.mpf(5) / 8, 1):
            total = mp.fsum(
                (number(w) + slip) * c * past_of(number(e), p, 2 + x * x - start - length, mp.mpf(length))
                for e, w in powers
                for start, length, power, alpha, (a, b) in pieces
                for c, p in ((a + error, number(power)), (b, number(power) + number(alpha)))
            )
            truth = max(truth, abs(total - series(x)))
    return width_of(found), truth


@pytest.mark.parametrize("bits", [6, 40])
@pytest.mark.parametrize("name", KERNELS)
def test_the_integral_over_far_near_and_adjacent_pieces_is_within_its_error(name, bits):
    width, truth = memory_error(name, bits, PIECES)
    assert_bounds(width + 1e-22, truth)
    assert width < 2.0 ** (8 - bits)


@pytest.mark.parametrize(("error", "slip"), [(SMALL, 0), (0, SMALL), (0.5, 0.5)])
@pytest.mark.parametrize("name", ["polynomial", "abel"])
def test_an_error_in_the_integrand_or_the_kernel_counts_with_the_mass_of_the_other(name, error, slip):
    pieces = [(0, 0.5, "0", "1", [2, 0]), (0.5, 1.5, "0", "1", [2, 0])]
    assert_bounds(*memory_error(name, 40, pieces, error, slip), 1.001)


def test_with_too_few_points_the_error_of_the_past_is_that_of_interpolation(monkeypatch):
    monkeypatch.setattr("fctau_sym.proof.memory.points_for", lambda *_: 3)
    assert_bounds(*memory_error("abel", 40, PIECES))
