from decimal import Decimal
from fractions import Fraction

import pytest
from flint import acb, arb
from hypothesis import given, settings
from hypothesis import strategies as st

from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.digits import decimal_text, has_digits, scientific_text
from fctau_sym.arithmetic.exponents import Exponent


@settings(max_examples=400)
@given(st.integers(-(10**12), 10**12), st.integers(-30, 30), st.integers(0, 20), st.integers(1, 15))
def test_printed_digits_are_right_for_every_number_in_the_ball(mantissa, scale, sharpness, digits):
    centre, radius = mantissa * Fraction(10) ** scale, Fraction(10) ** (scale + 12 - sharpness) / 3
    with precision(300):
        ball = arb(Exponent.of(centre).ball, Exponent.of(radius).ball)
        printed = Decimal(decimal_text(ball, digits))
        assert has_digits(ball, digits) == (printed != 0 and len(printed.as_tuple().digits) == digits)
    half_unit = Fraction(10) ** printed.as_tuple().exponent / 2
    assert all(abs(centre + side * radius - Fraction(printed)) <= half_unit for side in (-1, 1))


@pytest.mark.parametrize(
    ("ball", "digits", "text"),
    [
        (arb(0), 5, "0"),
        (arb(1.5), 4, "1.500"),
        (arb("0.99999999"), 3, "1.00"),
        (arb(123456), 3, "1.23e5"),
        (arb("3.14159 +/- 3e-5"), 10, "3.1416"),
        (arb("0 +/- 1e-5"), 10, "0.0000"),
        (acb(1.5, -0.25), 2, "1.5 - 0.25*I"),
    ],
)
def test_decimal_text(ball, digits, text):
    assert decimal_text(ball, digits) == text


def test_a_bound_is_rounded_upward():
    assert scientific_text(Fraction(12301, 10**7), upward=True) == "1.24e-3"
    assert scientific_text(Fraction(9999, 10**3), upward=True) == "1.00e1"
