"""The discs in doubles against balls, and the matrices on cells against incomplete Beta functions."""

import cmath
import random
from operator import add, mul

import mpmath as mp
import numpy as np
import pytest
from flint import acb, arb, fmpq
from lemmas import assert_bounds, exponent, forms_from, model_from, number

from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.systems.form import ConvolutionStep, LinearStep
from fctau_sym.proof import cells
from fctau_sym.proof.discs import Discs, Mesh, upper

pytestmark = pytest.mark.usefixtures("balls")


def disc(discs, cell=0):
    centres, radii = (np.atleast_1d(x) for x in (discs.centres, discs.radii))
    return acb(complex(centres[cell % len(centres)])), arb(float(radii[cell % len(radii)]))


def holds(discs, ball, cell=0):
    centre, radius = disc(discs, cell)
    return abs(ball - centre) <= radius


def rim(discs):
    """Four points, of which the first is the farthest from 0."""
    centre, radius = disc(discs)
    return [centre + radius * centre / abs(centre) * turn for turn in (1, -1, 1j, -1j)]


def random_disc(chance, scale):
    centre = cmath.rect(chance.uniform(0.1, 10) * scale, chance.uniform(0, 7))
    return Discs(centre, abs(centre) * chance.choice([0, 0, 1e-17, 1e-9, 0.3, 5]))


@pytest.mark.parametrize("scale", [1, 1e-170, 1e140])
@pytest.mark.parametrize("operation", [add, mul])
def test_a_sum_or_product_of_discs_holds_those_of_their_points(operation, scale):
    """Small products underflow, and discs without radius have rounding alone."""
    chance = random.Random(0)
    for _ in range(40):
        a, b = random_disc(chance, scale), random_disc(chance, scale)
        found = operation(a, b)
        assert all(holds(found, operation(x, y)) for x in rim(a) for y in rim(b))
        assert abs(rim(a)[0]) <= a.size
        assert holds(a.widened(b.radii), rim(Discs(a.centres, a.radii))[0] + b.radii)


@pytest.mark.parametrize("text", ["1/3", "-2/3", "1e-400", "1e400", "1 +/- 0.5"])
def test_a_double_above_a_ball_is_above_it(text):
    assert arb(text).abs_upper() < upper(arb(text))
    assert upper(arb.nan()) == np.inf


@pytest.mark.parametrize("function", [acb.exp, acb.sin, acb.log, lambda z: 3 * z, lambda z: 1 / z])
@pytest.mark.parametrize("radius", [0.0, 1e-3, 0.25])
def test_the_image_of_a_disc_holds_those_of_its_points(function, radius):
    real, other = Discs(np.array([1.3]), radius), Discs(np.array([0.7 + 1.1j]), radius)
    assert all(holds(real.mapped(function, True), function(x)) for x in rim(real)[:2])
    assert all(holds(other.mapped(function, False), function(x)) for x in rim(other))


def test_a_disc_around_a_pole_has_no_image():
    found = Discs(np.array([0.1, 1, 1]), np.array([0.2, np.inf, 0.2])).mapped(lambda z: 1 / z, True)
    assert list(np.isfinite(found.radii)) == [False, False, True]


def places(mesh, count):
    """For each cell, shares of the interval in it, from end to end."""
    return [
        (cell, arb(fmpq(cell * count + k, mesh.count * count) ** mesh.grading))
        for cell in range(mesh.count)
        for k in range(count + 1)
    ]


@pytest.mark.parametrize("power", ["0", "1/3", "1", "41/2"])
@pytest.mark.parametrize("alpha", ["1", "1/2"])
def test_the_discs_of_a_power_hold_its_values(alpha, power):
    mesh = Mesh(24, exponent(alpha))
    discs = mesh.power(exponent(power))
    assert all(holds(discs, x ** exponent(power).ball, cell) for cell, x in places(mesh, 1))


def random_series(seed):
    chance = random.Random(seed)
    return [
        complex(chance.gauss(0, 1), chance.gauss(0, 1)) if seed % 2 else chance.gauss(0, 1) for _ in range(9)
    ]


@pytest.mark.parametrize(
    ("series", "alpha", "count"),
    [
        ([0.1], "1", 4),
        ([0, 1], "1", 50),
        ([0, 1 + 1j], "1/3", 50),
        ([*[0] * 31, 1], "1", 128),
        ([*[0] * 31, 1], "1/2", 5),
        *((random_series(seed), alpha, 20) for seed, alpha in enumerate(["1", "1", "1/2", "3/2"])),
    ],
)
@pytest.mark.parametrize("error", [0, 3])
def test_the_discs_of_a_series_hold_its_values(series, alpha, count, error):
    """A third of the error is in the radius of a coefficient."""
    mesh, (first, *rest) = Mesh(count, exponent(alpha)), model_from(series).coefficients
    discs = mesh.values(Model([first + arb(0, error / 3), *rest], arb(2 * error / 3)))
    for cell, x in places(mesh, max(2, 300 // count)):
        z = 2 * x ** exponent(alpha).ball - 1
        value = sum(z.chebyshev_t(k) * acb(c) for k, c in enumerate(series) if c)
        assert holds(discs, value + error, cell) and holds(discs, value - error, cell)


def test_the_discs_of_a_series_hold_a_peak_between_its_samples():
    """1 - (x - 1/3)**2 has its top in the only cell, where the slope shows nothing."""
    discs = Mesh(1, exponent(1)).values(model_from([1 - 1 / 36 - 1 / 8, -1 / 6, -1 / 8]))
    assert holds(discs, arb(1))


def assert_bounds_each_cell(matrix, mesh, image, within=None):
    """`image(x, low, high)` is what becomes at x of the function that is 1 from low to high, and else 0."""
    ends = [float(x) for x in mesh.ends]
    with mp.workdps(15):
        for j, unit in enumerate(np.eye(mesh.count)):
            bound = matrix @ cells.spread(unit)
            for i in range(j, mesh.count):
                for x in ((7 * ends[i] + ends[i + 1]) / 8, ends[i + 1]):
                    assert_bounds(bound[i], image(x, ends[j], min(ends[j + 1], x)))
        assert_bounds(matrix[-1].sum(), image(1, 0, 1), within)
        # At the right end of a cell nothing needs to be spread.
        for j in range(mesh.count):
            assert_bounds(matrix[-1, j], image(1, ends[j], ends[j + 1]))


def only(form, kind):
    (step,) = (step for step in form.steps if isinstance(step, kind))
    return step


@pytest.mark.parametrize("alpha", ["1", "1/2"])
@pytest.mark.parametrize(
    ("kernel", "a", "gamma", "m"),
    [
        ("1", 1, 1, 1),
        ("1/sqrt(t-s)", 1, 0.5, 1),
        ("s (t-s)^(3/2)", 2, 2.5, 1),
        ("s^(-1/4) (t-s)^(-1/4)", 0.75, 0.75, 1),
        ("s/sqrt(t^2 - s^2)", 2, 0.5, 2),
    ],
)
def test_the_matrix_of_an_integral_bounds_its_mass_on_each_cell(kernel, a, gamma, m, alpha):
    (form,), mesh = (
        forms_from(f"y = 1 + int(({kernel}) y(s)^2, s=0..t), t in [0, 2]"),
        Mesh(5, exponent(alpha)),
    )
    step = only(form, LinearStep)

    def image(x, low, high):
        return 2 ** number(step.power) * mp.betainc(a / m, gamma, (low / x) ** m, (high / x) ** m).real / m

    assert_bounds_each_cell(cells.integral_matrix(form, step, mesh), mesh, image, 1.6)


def test_the_matrix_of_an_integral_holds_its_analytic_factor_and_higher_powers():
    (form,), mesh = forms_from("y = 1 + int((exp(t/8) + 3 t) y(s)^2, s=0..t)"), Mesh(5, exponent(1))
    matrix = cells.integral_matrix(form, only(form, LinearStep), mesh)
    assert_bounds_each_cell(
        matrix, mesh, lambda x, low, high: (mp.exp(x / 8) + 3 * x) * (high - low) / x, 1.1
    )


@pytest.mark.parametrize("alpha", ["1", "1/2"])
@pytest.mark.parametrize("share", ["1/2", "2/3", "1/7", "24/25"])
def test_the_matrix_of_a_delay_finds_the_cell_of_the_delayed_point(share, alpha):
    (form,), mesh = forms_from(f"y = 1 + t y({share} t)^2"), Mesh(12, exponent(alpha))
    matrix = cells.delay_matrix(only(form, LinearStep), mesh)
    for cell, x in places(mesh, 7):
        # On the border of two cells a function has the lesser of their bounds.
        place = float(x) * float(number(share))
        bound = ((mesh.ends[:-1] <= place + 1e-14) & (place - 1e-14 <= mesh.ends[1:])).astype(float)
        assert 1 <= (matrix @ cells.spread(bound))[cell] < 1.001


@pytest.mark.parametrize("side", [0, 1])
def test_the_matrix_of_a_convolution_bounds_its_mass_on_each_cell(side):
    (form,), mesh = (
        forms_from("y = 1 + int(sqrt(s) y(s) y(t-s), s=0..t), t in [0, 3]"),
        Mesh(5, exponent("1/2")),
    )
    step = only(form, ConvolutionStep)
    a, b = (number(step.parts[k].power) + 1 for k in (side, 1 - side))
    assert {a, b} == {1, 1.5}
    matrix = cells.convolution_matrix(form, step, mesh, side)
    assert_bounds_each_cell(
        matrix, mesh, lambda x, low, high: 3 * mp.betainc(a, b, low / x, high / x).real, 1.4
    )
