import mpmath as mp
import pytest
from dense_solve import WEIGHTS, gauss_points, real

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.gauss import gauss_rule
from fctau_sym.reading.values import read_basis

pytestmark = pytest.mark.parametrize("name", WEIGHTS)


@pytest.fixture
def basis(name):
    with precision(200):
        yield read_basis(name, {})


def number(ball):
    return mp.mpf(ball.mid().str(55, radius=False))


def polynomial(name, i, x):
    a, b = map(real, WEIGHTS[name])
    at_one = {"chebyshev": 1, "chebyshev2": i + 1}.get(name, mp.binomial(i + a, i))
    return at_one * mp.jacobi(i, a, b, 2 * x - 1, zeroprec=500) / mp.binomial(i + a, i)


def mean(name, function):
    """Against the weight; a sixth power flattens each end."""
    a, b = map(real, WEIGHTS[name])
    half = [0, mp.root(0.5, 6)]
    left = mp.quad(lambda v: function(v**6) * (1 - v**6) ** a * v ** (6 * b + 5), half)
    right = mp.quad(lambda v: function(1 - v**6) * (1 - v**6) ** b * v ** (6 * a + 5), half)
    return 6 * (left + right) / mp.beta(a + 1, b + 1)


def test_the_coefficients_are_those_of_jacobis_polynomial(name, basis):
    for i in range(7):
        coefficients = list(map(number, basis.coefficients(BallField(), i)))
        assert abs(mp.polyval(coefficients[::-1], mp.mpf(0.3)) - polynomial(name, i, mp.mpf(0.3))) < 1e-40


@mp.workdps(25)
def test_a_fractional_power_is_expanded_by_its_integrals(name, basis):
    found = basis.power_in_basis(BallField(), Exponent(5, 3), 3)
    for i, (c, inverse) in enumerate(zip(found, basis.inverse_norms(BallField(), 3))):
        norm = mean(name, lambda x, i=i: polynomial(name, i, x) ** 2)
        assert abs(norm * number(inverse) - 1) < 1e-18
        assert (
            abs(mean(name, lambda x, i=i: mp.cbrt(x) ** 5 * polynomial(name, i, x)) - norm * number(c))
            < 1e-18
        )


@pytest.mark.parametrize("count", [1, 2, 25])
def test_gausss_rule_has_the_points_and_integrates_the_highest_power(name, basis, count):
    a, b = WEIGHTS[name]
    rule = [(number(x), number(weight)) for x, weight in gauss_rule(basis, count)]
    assert max(abs(x - y) for (x, _), y in zip(rule, gauss_points(a, b, count), strict=True)) < 1e-40
    exact = mp.beta(real(a + 1), real(b + 2 * count)) / mp.beta(real(a + 1), real(b + 1))
    assert abs(mp.fsum(weight * x ** (2 * count - 1) for x, weight in rule) - exact) < 1e-40
