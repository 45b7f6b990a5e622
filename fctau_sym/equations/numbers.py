"""Takes a user's numbers and sympy expressions in as exact values, within the stated limits."""

from __future__ import annotations

from collections.abc import Sized
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import mpmath
import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, evaluate, precision, size_in_bits
from fctau_sym.arithmetic.flint_field import is_real_number, vanishes
from fctau_sym.errors import InvalidInput, Unsupported


def exact(value: Any, what: str) -> sp.Expr:
    """A float becomes the rational that it spells. Text is not taken here."""
    if isinstance(value, (Integral, Fraction)) and not isinstance(value, bool):
        value = sp.Rational(int(value.numerator), int(value.denominator))
    elif hasattr(value, "_mpf_") and not isinstance(value, sp.Basic) and mpmath.isfinite(value):
        if abs(value._mpf_[2] + value._mpf_[3]) > limits.DIGITS * BITS_PER_DIGIT:
            raise InvalidInput(f"{what} has over {limits.NUMBER_DIGITS} digits, which is the limit.")
        # Its text would depend on mpmath's current precision.
        value = sp.Rational(*map(int, mpmath.libmp.to_rational(value._mpf_)))
    elif isinstance(value, complex):
        value = exact(value.real, what) + sp.I * exact(value.imag, what)
    elif isinstance(value, (Real, Decimal)) and not isinstance(value, (bool, sp.Basic)):
        value = _spelled_rational(str(value), what)
    elif hasattr(value, "_sympy_"):
        value = value._sympy_()
    if not isinstance(value, sp.Expr):
        is_table = what.startswith("The parameter") and isinstance(value, Sized)
        advice = " Tabulated data is not supported; fit a formula to it." * is_table
        raise InvalidInput(
            f"{what} must be a number or a sympy expression, not {type(value).__name__}.{advice}"
        )
    if value in (sp.oo, -sp.oo) and what == "An end of the interval":
        raise InvalidInput(f"{what} is not finite; infinite intervals are not solved.")
    value = value.xreplace({number: _spelled_rational(str(number), what) for number in value.atoms(sp.Float)})
    if value.has(sp.nan, sp.zoo) or value in (sp.oo, -sp.oo):
        raise InvalidInput(f"{what} is not finite: it divides by zero or is undefined.")
    return value


def _spelled_rational(text: str, what: str) -> sp.Expr:
    too_long = InvalidInput(f"{what} has a number of over {limits.NUMBER_DIGITS} digits, which is the limit.")
    try:
        number = Decimal(text)
    except InvalidOperation:
        raise too_long from None
    if not number.is_finite():
        return sp.nan
    figures = "".join(map(str, number.as_tuple().digits)).rstrip("0")
    if figures and max(len(figures), abs(number.adjusted())) > limits.NUMBER_DIGITS:
        raise too_long
    return sp.Rational(*number.as_integer_ratio())


def real_number(value: sp.Expr, what: str) -> sp.Expr:
    if value.is_Rational:
        return value
    if value.free_symbols or value.atoms(sp.core.function.AppliedUndef):
        raise InvalidInput(f"{what} must be a number, not {value}.")
    with precision(128):
        ball = evaluate(value)
        if not (ball.is_finite() and ball.imag.contains(0)):
            raise InvalidInput(f"{what} must be a real number, not {value}.")
    return value


def sign(number: sp.Expr) -> int:
    """The sign of an exact real number."""
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    if vanishes(number):
        return 0
    bits = 128
    while True:
        with precision(bits):
            ball = evaluate(number).real
            if abs(ball) > 0:
                return 1 if ball > 0 else -1
        bits *= 4


def differentiated(expression: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    """One order at a time, because the derivatives of nested functions grow very fast."""
    if order > limits.DERIVATIVE_ORDER:
        raise InvalidInput(f"The order of a derivative must be between 0 and {limits.DERIVATIVE_ORDER}.")
    if order and expression.has(sp.Piecewise):
        raise Unsupported(f"A derivative of {expression} may hold an impulse; write it out piece by piece.")
    for _ in range(order):
        if sum(1 for _ in sp.preorder_traversal(expression)) > limits.MONOMIALS:
            raise InvalidInput(f"A derivative has over {limits.MONOMIALS} parts, which is the limit.")
        expression = expression.diff(variable)
    return expression


def check_size(number: sp.Expr) -> None:
    """Refuses a constant that is too large to compute with."""
    if number.free_symbols or number.atoms(sp.core.function.AppliedUndef, sp.Integral):
        return
    with precision(64):
        try:
            ball = evaluate(number)
        except Unsupported:
            return
        if size_in_bits(ball) > limits.NUMBER_DIGITS * BITS_PER_DIGIT:
            raise InvalidInput(f"A number has over {limits.NUMBER_DIGITS} digits, which is the limit")


def require_real_order(order: sp.Expr, lowest: int = 0) -> None:
    """For the order of a derivative that is a number."""
    if not order.is_number or not is_real_number(order):
        raise Unsupported(f"The order {order} of a derivative must be a real number or a symbol.")
    if sign(order - lowest) < 0 or sign(limits.DERIVATIVE_ORDER - order) < 0:
        raise InvalidInput(f"The order of a derivative must be between 0 and {limits.DERIVATIVE_ORDER}.")
    if not order.is_Rational and vanishes(order - sp.floor(order + sp.S.Half)):
        raise InvalidInput(f"The order {order} is a whole number; write it as one.")
