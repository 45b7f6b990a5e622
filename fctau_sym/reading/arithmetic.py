"""Builds sympy values from what was read, and refuses those that are past a limit before they are computed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, count

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT
from fctau_sym.equations.numbers import check_size
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.reading.vocabulary import FUNCTIONS

_TOO_LONG = f"A number has over {limits.NUMBER_DIGITS} digits, which is the limit"
_GROWING = (sp.exp, sp.sinh, sp.cosh, sp.gamma, sp.factorial, sp.erfi, sp.Pow)
_CHEAP = [FUNCTIONS[name][0] for name in ("log", "log2", "log10", "log1p", "heaviside", "unitstep")]


def number(text: str) -> sp.Rational:
    figures, _, exponent = text.lower().partition("e")
    if len(exponent) > 6 or len(figures) + abs(int(exponent or 0)) > limits.NUMBER_DIGITS:
        raise InvalidInput(_TOO_LONG)
    return sp.Rational(*Decimal(text).as_integer_ratio())


def _bits(value: sp.Expr) -> int:
    return max((max(abs(x.p), x.q).bit_length() for x in value.atoms(sp.Rational)), default=1)


def checked(value: sp.Expr) -> sp.Expr:
    if value.has(sp.zoo, sp.nan):
        raise InvalidInput("This divides by zero or has no value")
    if _bits(value) > limits.NUMBER_DIGITS * BITS_PER_DIGIT:
        raise InvalidInput(_TOO_LONG)
    if any(power.exp.is_Rational and abs(power.exp) > limits.EXPONENT for power in value.atoms(sp.Pow)):
        raise InvalidInput(f"An exponent is above the limit of {limits.EXPONENT}")
    if isinstance(value, _GROWING):
        check_size(value)
    return value


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E:
        return call(sp.exp, [exponent])
    for part in sp.Add.make_args(exponent):
        multiple = part.as_coeff_Mul()[0]
        if multiple.is_Rational and abs(multiple) * (_bits(base) - 1) > limits.NUMBER_DIGITS * BITS_PER_DIGIT:
            raise InvalidInput(_TOO_LONG)
        if multiple.is_Rational and abs(multiple) > limits.EXPONENT and not base.is_Rational:
            raise InvalidInput(f"An exponent is above the limit of {limits.EXPONENT}")
    if exponent.is_Rational and not exponent.is_Integer and _bits(base) * min(exponent.q, 50) > 4000:
        raise InvalidInput("A root of so long a number is past the limit")
    return checked(base**exponent)


def call(function: Callable[..., sp.Expr], arguments: Sequence[sp.Expr]) -> sp.Expr:
    """Large arguments are refused, because sympy would work out a factorial or a power of them."""
    if function is sp.sqrt or function is sp.cbrt:
        return power(arguments[0], sp.Rational(1, 2 if function is sp.sqrt else 3))
    if function is sp.Pow:
        return power(*arguments)
    for argument in arguments:
        entries = argument if isinstance(argument, sp.Tuple) else [argument]
        multiples = [part.as_coeff_Mul() for entry in entries for part in sp.Add.make_args(entry)]
        is_elementary = function.__module__.startswith("sympy.functions.elementary") or (function in _CHEAP)
        for multiple, rest in multiples:
            if (
                multiple.is_Rational
                and abs(multiple) > limits.EXPONENT
                and (rest.has(sp.log) or (rest == 1 and not is_elementary))
            ):
                raise InvalidInput(
                    f"An argument of a special function is above the limit of {limits.EXPONENT}"
                )
    try:
        return checked(function(*arguments))
    except (TypeError, ValueError, AttributeError, ZeroDivisionError):
        raise InvalidInput("The function cannot take these arguments") from None


def fresh_variable(expression: sp.Basic) -> sp.Symbol:
    """A variable of integration whose name the expression does not have."""
    taken = {symbol.name for symbol in expression.atoms(sp.Symbol)}
    names = chain("sr", (f"s_{k}" for k in count(1)))
    return sp.Symbol(next(name for name in names if name not in taken), real=True)


def substituted(formula: sp.Expr, arguments: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The formula at its arguments, none of which an integral in it may capture."""
    if formula.has(*FRACTIONAL) and not all(argument.is_Symbol for argument in arguments.values()):
        raise Unsupported(f"{formula} has a fractional derivative, which can be taken only at the variable.")
    incoming = sp.Tuple(*arguments.values())
    bound = {x for integral in formula.atoms(sp.Integral) for x in integral.variables}
    for variable in sorted((bound & incoming.free_symbols) - formula.free_symbols, key=str):
        formula = formula.xreplace({variable: fresh_variable(sp.Tuple(formula, incoming))})
    if any(argument.is_number for argument in arguments.values()):
        _check_sizes(formula, arguments)
    return checked(formula.subs(arguments, simultaneous=True))


def _check_sizes(formula: sp.Basic, arguments: Mapping[sp.Symbol, sp.Expr]) -> None:
    """Works out the formula's powers and calls from the inside, so that a huge one is refused in time."""
    for part in sp.postorder_traversal(formula):
        if part.has(*arguments) and (part.is_Pow or isinstance(part, _GROWING)):
            call(part.func, [entry.subs(arguments, simultaneous=True) for entry in part.args])
