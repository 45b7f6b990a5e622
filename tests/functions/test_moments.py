import pytest
import sympy as sp

from fctau_sym.functions.moments import exponential_primitive
from fctau_sym.symbols import s, t


@pytest.mark.parametrize("rate", [sp.S(-2), 1 + sp.I, sp.pi])
def test_the_primitive_by_parts_has_the_integrand_as_its_slope(rate):
    polynomial = s**2 * (t - s)
    primitive = exponential_primitive(polynomial, 3, rate)
    assert sp.simplify(primitive.diff(s) + rate * primitive - polynomial) == 0
