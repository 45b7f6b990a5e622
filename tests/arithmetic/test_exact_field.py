from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracles import value

from fctau_sym.arithmetic.exact import compute_exactly
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import FlintField, exactly, shortened, vanishes
from fctau_sym.arithmetic.sympy_field import SympyField
from fctau_sym.budget import Budget
from fctau_sym.errors import TooLarge

R, G = sp.Rational, sp.gamma


@pytest.mark.parametrize(
    ("number", "short"),
    [
        (sp.beta(R(1, 2), R(9, 2), evaluate=False), 35 * sp.pi / 128),
        (sp.beta(R(1, 2), R(3, 2)), sp.pi / 2),
        (G(R(1, 3)) * G(R(5, 3)), 4 * sp.sqrt(3) * sp.pi / 9),
        (G(R(1, 5)) * G(R(7, 10)) / G(R(2, 5)), 2 ** R(3, 5) * sp.sqrt(sp.pi)),
        (G(R(1, 9)) * G(R(4, 9)) * G(R(7, 9)) / G(R(1, 3)), 2 * sp.pi * 3 ** R(1, 6)),
        (1 / (1 + sp.I), (1 - sp.I) / 2),
        ((sp.sqrt(6) + 2) / (sp.sqrt(2) + sp.sqrt(3)), sp.sqrt(2)),
    ],
)
def test_equal_numbers_look_equal(number, short):
    assert shortened(number) == short


@pytest.mark.parametrize("backend", [FlintField, SympyField])
@given(st.lists(st.fractions(Fraction(-5, 2), 9, max_denominator=12), min_size=1, max_size=4))
def test_gamma_keeps_its_value_through_every_reduction(backend, points):
    points = [x for x in points if x > 0 or x.denominator > 1]
    results = compute_exactly(
        lambda field: [field.to_sympy(field.gamma(Exponent.of(x))) for x in points], backend
    )
    for x, result in zip(points, results):
        assert mp.almosteq(value(result, 0), mp.gamma(mp.mpf(x.numerator) / x.denominator), 1e-35)


def test_a_hidden_relation_is_seen_before_any_division():
    assert vanishes(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1)
    assert not vanishes(sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1 + sp.exp(-500))


def test_work_past_the_budget_is_refused():
    with pytest.raises(TooLarge):
        exactly(lambda field: field.convert(sp.pi + sp.E + sp.log(2) + 1) ** 200, Budget(10**5))
