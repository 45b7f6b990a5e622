import mpmath as mp
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

from fctau_sym.arithmetic.balls import precision
from fctau_sym.functions.powers.chebyshev import Model, from_powers, to_powers

SERIES = st.lists(st.integers(-9, 9), min_size=1, max_size=12)


def at(series, x):
    return mp.fsum(mp.mpf(float(c)) * mp.chebyt(k, 2 * x - 1) for k, c in enumerate(series))


@given(SERIES, SERIES, st.integers(0, 4))
def test_products_and_changes_of_basis_keep_the_values(a, b, steps):
    x = mp.mpf(3) / 7
    with precision(200):
        first, second = (Model(list(map(arb, series))) for series in (a, b))
        product = (first * second).lifted(steps).coefficients
        powers, series = to_powers(first.coefficients), from_powers(first.coefficients)
    assert abs(at(product, x) - at(a, x) * at(b, x) * x**steps) < 1e-40
    assert abs(mp.polyval([float(c) for c in powers[::-1]], x) - at(a, x)) < 1e-40
    assert abs(at(series, x) - mp.polyval(a[::-1], x)) < 1e-40
