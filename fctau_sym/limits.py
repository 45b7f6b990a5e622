"""The stated limits on input. docs/input.md lists them."""

from __future__ import annotations

import operator
from decimal import Decimal
from math import inf
from numbers import Real
from typing import Any

from fctau_sym.errors import InvalidInput, TooFine

LENGTH = 20_000
FILE_BYTES = 1_000_000
SAVED_BYTES = 200_000_000
NESTING = 40
EXPONENT = 1_000
NUMBER_DIGITS = 4_000
DERIVATIVE_ORDER = 50
SUM_TERMS = 1_000
MONOMIALS = 5_000
UNKNOWNS = 24
PIECES = 400
EXERCISES = 100
DEGREE = 2_000
HEIGHT = 1_000
DIGITS = 10_000
SERIES_TERMS = 1_000
LATTICE_DENOMINATOR = 10_000
JACOBI_PARAMETER = 50
# The rows of a Tau system that has one for each coefficient.
DENSE_DEGREE = 300
# Of the lattice for Newton's method, which is the coarsest that carries the equation.
NEWTON_DENOMINATOR = 100_000
LATTICE_STEPS = 20_000
# The product of nested exponents of an unknown.
NESTED_EXPONENT = 10_000
TAYLOR_TERMS = 25_000
# Coefficients times their bits; a change of basis takes about ten bytes for each.
SERIES_BITS = 200_000_000
WORKING_BITS = 10_000_000
# Products of two polynomial terms that one exact computation may take.
EXACT_WORK = 400_000_000
# Polynomial terms that one exact result may have.
EXACT_TERMS = 300_000
# flint finds a common divisor through dense polynomials of this degree.
EXACT_DEGREE = 1_000_000
# Of a request without a time limit: processor time, and the bytes by which the process may grow.
SECONDS = 60
MEMORY = 2_000_000_000
# For the best answer so far, once a request has been ended.
GRACE_SECONDS = 1

SHORTER_EXPONENTS = "Write exponents and orders as fractions with small denominators, such as 1/3 or 3/10."


def require_small_root(root: int) -> None:
    """For numbers from a function of the root-th root of its variable."""
    if root > LATTICE_DENOMINATOR:
        raise TooFine(
            f"The exponents inside a known function have a common denominator above {LATTICE_DENOMINATOR}, "
            f"which is the limit. {SHORTER_EXPONENTS}"
        )


def whole_number(value: object, name: str, least: int, most: int) -> int:
    """`value` as an int within its limits."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        raise InvalidInput(f"The {name} must be a whole number, not {value!r}.") from None
    if not least <= number <= most:
        shown = number if abs(number) < 10**30 else "a number of over 30 digits"
        raise InvalidInput(f"The {name} must be between {least} and {most}, not {shown}.")
    return number


def seconds(time_limit: Any) -> float | None:
    """A time limit as a float, which may be infinite; None stands for the default."""
    if time_limit is None:
        return None
    is_number = isinstance(time_limit, (Real, Decimal)) or getattr(time_limit, "is_extended_real", False)
    try:
        if is_number and not isinstance(time_limit, bool) and time_limit > 0:
            return float(time_limit)
    except OverflowError:
        return inf
    except (TypeError, ArithmeticError):
        pass
    raise InvalidInput(f"The time limit must be a positive number of seconds, not {time_limit!r}.")
