"""Cauchy's and Bernstein's bounds on approximants.

No function attains Bernstein's bound to within a factor of 2. So besides the true error, the tests work out the
theorem's own value from sampled moduli, for functions whose modulus is nearly constant.
"""

import mpmath as mp
import pytest
import sympy as sp
from flint import arb
from lemmas import analytic_from, assert_bounds, clenshaw, ellipse, grid, number

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.functions.powers.interpolation import trimmed
from fctau_sym.proof.data import Contours
from fctau_sym.proof.rectangle import Rectangle
from fctau_sym.symbols import lag, s, t

pytestmark = pytest.mark.usefixtures("balls")


def as_function(expression):
    return sp.lambdify((t, s), expression.subs(lag, t - s), "mpmath")


def error_of(approximant, expression, length):
    """The largest |f - approximant| / x**order that sampling finds on 0 <= s <= t <= length."""
    terms = [(number(c), *map(number, powers)) for powers, c in approximant.terms(BallField()).items()]
    function, order = as_function(expression), mp.mpf(approximant.order) / approximant.analytic.root
    shares = grid(4) if expression.has(s, lag) else [0]
    return max(
        abs(function(a, a * v) - mp.fsum(c * a**i * (a * v) ** j * (a - a * v) ** k for c, i, j, k in terms))
        / (a / length) ** order
        for a in grid(8, 0, length)[1:]
        for v in shares
    )


@pytest.mark.parametrize(
    "expression", [sp.exp(t), sp.cos(3 * t), 1 / (1 - t / 5), sp.sqrt(1 + t / 4), sp.exp(t / 50)], ids=str
)
def test_the_size_on_a_circle_bounds_the_function(expression):
    function = as_function(expression)
    truth = max(abs(function(3 * mp.expjpi(mp.mpf(k) / 16), 0)) for k in range(32))
    assert_bounds(Contours(analytic_from(expression), sp.S(2)).disc_size(1.5), truth)


@pytest.mark.parametrize("expression", [1 / (1 + t / 2), sp.sqrt(1 + t / 2), 1 / (1 + t**2 / 4)], ids=str)
def test_a_contour_around_a_singular_point_gives_no_bound(expression):
    contours = Contours(analytic_from(expression), sp.S.One)
    assert contours.disc_size(3) is None
    assert not contours.remainder_size((16,), 1).is_finite()


@pytest.mark.parametrize(
    ("expression", "radius", "count"),
    [
        (sp.exp(t), 6, 6),
        (1 / (1 - t / 4), 3, 4),
        (sp.exp(sp.sqrt(t)), 4, 5),
        (sp.exp(t + s), 3, 6),
        (sp.exp(-lag), 4, 4),
    ],
    ids=str,
)
def test_the_tail_of_a_taylor_series_is_below_cauchys_bound(expression, radius, count):
    approximant = Contours(analytic_from(expression), sp.S.One).taylor(radius, count)
    assert_bounds(approximant.error, error_of(approximant, expression, 1))


@pytest.mark.parametrize("radius", [1.25, 4])
def test_cauchys_bound_is_the_sum_of_his_bounds_on_the_coefficients(radius):
    approximant = Contours(analytic_from(sp.exp(t / 100)), sp.S.One).taylor(radius, 5)
    radius = mp.mpf(radius)
    assert_bounds(approximant.error, mp.fsum(mp.exp(radius / 100) / radius**k for k in range(5, 200)), 1.2)


@pytest.mark.parametrize("kept", [1, 3])
@pytest.mark.parametrize(
    "expression", [sp.exp(2 * t), sp.cos(4 * t), 1 / (1 + t / 4), sp.exp(t / 50)], ids=str
)
def test_the_size_on_an_ellipse_bounds_the_remainder(expression, kept):
    function = sp.lambdify(t, (expression - expression.series(t, 0, kept).removeO()) / t**kept, "mpmath")
    truth = max(abs(function(z)) for z in ellipse(4, 24))
    assert_bounds(Contours(analytic_from(expression), sp.S.One).remainder_size((4,), kept), truth)


@pytest.mark.parametrize("bits", [6, 60])
@pytest.mark.parametrize(
    ("expression", "plan"),
    [
        (sp.exp(t), [((16,), 14)]),
        (1 / (1 + t), [((2,), 9)]),
        (sp.cos(3 * sp.sqrt(t)), [((7,), 8)]),
        (sp.exp(t * s / 4), [((5, 5), 7), ((5, 5), 4)]),
    ],
    ids=str,
)
def test_an_interpolant_is_within_its_bound(expression, plan, bits):
    approximant = Contours(analytic_from(expression), sp.S(2)).chebyshev(plan, 1, bits)
    assert_bounds(approximant.error, error_of(approximant, expression, 2))


def test_what_is_dropped_from_an_interpolant_is_its_error():
    """The coefficients of (exp(t) - 1)/t are positive, so that all meet at the right end."""
    approximant = Contours(analytic_from(sp.exp(t)), sp.S.One).chebyshev([((16,), 20)], 1, 12)
    assert_bounds(approximant.error, error_of(approximant, sp.exp(t), 1), 1.01)


@pytest.mark.parametrize("counts", [(5,), (5, 30), (30, 5)])
def test_the_bound_on_an_interpolant_is_bernsteins_with_lebesgues_constant(counts):
    """The function and its Taylor term are both about 1, and the ellipse keeps 1/8 away from 0."""
    expression, rho = sp.exp((t if len(counts) == 1 else t * s) / 1000), mp.mpf(2)
    plan = [((2,) * len(counts), count) for count in counts]
    approximant = Contours(analytic_from(expression), sp.S.One).chebyshev(plan, 1, 100)
    size = 2 / min(map(abs, ellipse(rho, 8)))
    angles = [(2 * j + 1) * mp.pi / (2 * counts[0]) for j in range(counts[0])]
    lebesgue = mp.fsum(mp.cot(angle / 2) for angle in angles) / counts[0]
    theorem = sum(4 * size * rho ** (1 - n) / (rho - 1) * factor for n, factor in zip(counts, (1, lebesgue)))
    assert_bounds(approximant.error, theorem, 1.1)


def test_trimming_counts_all_that_it_drops():
    rows = [[arb(arb(2) ** (-3 * i - 2 * j), 2**-14) for j in range(6)] for i in range(5)]
    kept, dropped = trimmed(rows, arb(2) ** -7)
    assert (len(kept), len(kept[0])) == (3, 4)
    whole, rest = (mp.fsum(number(x) for row in table for x in row) for table in (rows, kept))
    assert_bounds(dropped, whole - rest + mp.mpf(30) / 2**14, 1.001)


@pytest.mark.parametrize(
    ("expression", "bits", "within"),
    [
        (sp.exp(t * s), 10, 1.9),
        (sp.exp(t * s), 24, 1.9),
        (sp.cos(3 * lag), 12, None),
        (1 / (1 + lag**2), 10, None),
    ],
    ids=str,
)
def test_a_kernel_on_a_rectangle_is_within_the_error_of_its_series(expression, bits, within):
    rectangle = Rectangle(analytic_from(expression), sp.S.One, sp.S.Half, sp.Rational(3, 2))
    entries, error = rectangle.series(bits)
    rows, function = [[number(c) for c in row] for row in entries], as_function(expression)
    values = [
        (function(x, v + 0.5), clenshaw([clenshaw(row, v) for row in rows], x))
        for x in grid(6)
        for v in grid(6)
    ]
    assert_bounds(error, max(abs(a - b) for a, b in values), within)
    assert_bounds(rectangle.real_size, max(abs(a) for a, _ in values), 1.9)


def test_the_error_on_a_rectangle_is_at_least_bernsteins_in_each_variable():
    """A kernel that is 1 to 60 digits leaves nothing to drop, and is best served by the widest ellipse."""
    rectangle = Rectangle(analytic_from(sp.exp(t * s / 10**60)), sp.S.One, sp.S.Zero, sp.S.One)
    count, _ = rectangle._points(0, 20)
    lebesgue = mp.fsum(mp.cot((2 * j + 1) * mp.pi / (4 * count)) for j in range(count)) / count
    assert_bounds(rectangle.series(20)[1], 4 * mp.mpf(16) ** (1 - count) / 15 * (1 + lebesgue), 1.1)
