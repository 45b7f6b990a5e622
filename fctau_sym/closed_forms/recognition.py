"""Guesses a formula from the first coefficients of a series. Nothing here is verified."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import factorial
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.arithmetic.field import Element
from fctau_sym.arithmetic.flint_field import exactly, is_real_number, vanishes
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.antiderivatives import of_fraction
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.laplace import inverse_transform
from fctau_sym.closed_forms.transforms import FREQUENCY
from fctau_sym.equations.numbers import sign
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.powers.sums import Terms, expression
from fctau_sym.operators.systems.roots import may_be_real, roots_of
from fctau_sym.symbols import t

_BUDGET = Budget(2_000_000, 2_000)
_MOST_COEFFICIENTS = 20
# A relation must hold for this many coefficients more than it has unknowns.
_CONFIRMING = 2
_HIGHEST_DEGREE = 4
_x = sp.Dummy("x", positive=True)


class Guess(NamedTuple):
    """The formula is analytic for t > 0 up to the first of `breaks` that is a positive number, if they are known."""

    formula: sp.Expr
    breaks: tuple[sp.Expr, ...] | None = ()


def guesses(terms: Terms, may_end: bool) -> Iterator[Guess]:
    """The plainest come first. The terms have sympy coefficients; with `may_end`, their sum is a guess too."""
    if may_end:
        yield Guess(expression(terms))
    if len(terms) < 3 or any(logs or not p.is_rational for p, logs in terms):
        return
    first, last = min(terms)[0], max(terms)[0]
    routes: list[tuple[Callable[..., Iterator[Guess]], Exponent, Exponent]] = []
    step = common_step(p - first for p, _ in terms)
    routes.append((_rational, first, step))
    if all(p.is_natural for p, _ in terms):
        routes += [(route, Exponent(0), Exponent(1)) for route in (_exponentials, _riccati)]
    routes += [
        (_product_of_powers, first, step),
        (_logarithms, Exponent(0), common_step(p for p, _ in terms)),
    ]
    for route, low, gap in routes:
        count = min(int((last - low) / gap) + 1, _MOST_COEFFICIENTS)
        with suppress(NoClosedForm, TooLarge, Unsupported, sp.polys.polyerrors.BasePolynomialError):
            if low <= first:
                yield from route([terms.get((p, 0), sp.S.Zero) for p in low.lattice(gap, count)], low, gap)


def _relation(field: ExactField, columns: Sequence[Sequence[Element]]) -> list[sp.Expr] | None:
    """Weights that combine the columns to zero; that of the first column that depends on earlier ones is 1."""
    basis: list[tuple[int, list[Element]]] = []
    height = min(map(len, columns))
    for n, column in enumerate(columns[: max(0, height - _CONFIRMING + 1)]):
        vector = [*column[:height], *(field.one * int(k == n) for k in range(len(columns)))]
        for place, other in basis:
            vector = [field.normal(a - vector[place] * b) for a, b in zip(vector, other)]
        lead = next((k for k in range(height) if not field.is_zero(vector[k])), None)
        if lead is None:
            return list(map(field.to_sympy, vector[height:]))
        basis.append((lead, [field.normal(a / vector[lead]) for a in vector]))
    return None


def _ratio(top: Sequence[sp.Expr], bottom: Sequence[sp.Expr] = ()) -> sp.Expr:
    """A rational function of x that is the quotient of two series; without `bottom`, that is the first."""

    def search(field: ExactField) -> list[sp.Expr] | None:
        a, b = (
            [field.convert(c) for c in row] for row in (top, bottom or [sp.S.One] + [sp.S.Zero] * len(top))
        )
        return _relation(
            field, [[field.zero] * k + row for k in range(_HIGHEST_DEGREE + 1) for row in (b, a)]
        )

    weights = exactly(search, _BUDGET)
    if weights is None or weights[1] == 0:
        raise NoClosedForm
    above, below = (sp.Add(*(c * _x**k for k, c in enumerate(weights[i::2]))) for i in (0, 1))
    return sp.factor(-above / below)


def _poles(function: sp.Expr, step: Exponent) -> tuple[sp.Expr, ...]:
    if function.free_symbols - {_x}:
        return ()
    roots = roots_of([sp.denom(sp.together(function))], [_x], is_real=True)
    return tuple(
        root[_x] ** (1 / step).expr for root in roots if may_be_real(root[_x]) and sign(root[_x]) > 0
    )


def _rational(series: list[sp.Expr], first: Exponent, step: Exponent) -> Iterator[Guess]:
    function = _ratio(series)
    yield Guess(t**first.expr * function.subs(_x, t**step.expr), _poles(function, step))


def _exponentials(series: list[sp.Expr], *_: Exponent) -> Iterator[Guess]:
    """Sums of t**k exp(r t) have a rational Laplace transform."""
    function = _ratio([c * factorial(k) for k, c in enumerate(series)])
    yield Guess(inverse_transform(function.subs(_x, 1 / FREQUENCY) / FREQUENCY))


def _primitive(function: sp.Expr) -> sp.Expr:
    """From 0, of a rational function of x. Each logarithm is of something that starts at 1."""
    found = of_fraction(function, _x)
    found = found.xreplace(
        {x: sp.log(sp.expand(x.args[0] / x.args[0].subs(_x, 0))) for x in found.atoms(sp.log) if x.has(_x)}
    )
    found -= found.subs(_x, 0)
    if found.has(sp.nan, sp.zoo, sp.RootSum):
        raise NoClosedForm
    return found


def _slopes(series: list[sp.Expr]) -> list[sp.Expr]:
    return [k * c for k, c in enumerate(series)][1:]


def _product_of_powers(series: list[sp.Expr], first: Exponent, step: Exponent) -> Iterator[Guess]:
    """Their logarithmic derivative is rational, as is that of exp(x**2)."""
    rate = _ratio(_slopes(series), series)
    formula = series[0] * sp.Mul(*map(sp.exp, sp.Add.make_args(_primitive(rate))))
    yield Guess(t**first.expr * formula.subs(_x, t**step.expr), _poles(rate, step))


def _logarithms(series: list[sp.Expr], _: Exponent, step: Exponent) -> Iterator[Guess]:
    slope = _ratio(_slopes(series))
    yield Guess(series[0] + _primitive(slope).subs(_x, t**step.expr), _poles(slope, step))


def _riccati(series: list[sp.Expr], *_: Exponent) -> Iterator[Guess]:
    """y' = a y**2 + b y + c has tan, tanh and the logistic function."""

    def search(field: ExactField) -> list[sp.Expr] | None:
        y = list(map(field.convert, series))
        square = [sum((y[i] * y[k - i] for i in range(k + 1)), field.zero) for k in range(len(y))]
        ones = [field.one] + [field.zero] * len(y)
        return _relation(field, [ones, y, square, [-c * k for k, c in enumerate(y)][1:]])

    weights = exactly(search, _BUDGET)
    if weights is None or weights[3] == 0 or weights[2] == 0:
        raise NoClosedForm
    c, b, a = map(sp.factor, weights[:3])
    # w = a y + b/2 solves w' = w**2 - square.
    square, start = sp.factor(b**2 / 4 - a * c), sp.factor(a * series[0] + b / 2)
    if vanishes(square) or (
        not sp.Tuple(a, b, c, start).free_symbols and not all(map(is_real_number, (square, start)))
    ):
        raise NoClosedForm
    is_wave = square.is_negative or (square.is_negative is None and square.could_extract_minus_sign())
    # The solution is even in the rate, so either root will do.
    rate = sp.powdenest(sp.sqrt(-square if is_wave else square), force=True)
    if is_wave:
        phase = sp.atan(start / rate)
        yield Guess((rate * sp.tan(rate * t + phase) - b / 2) / a, ((sp.pi / 2 - phase) / rate,))
    elif start == 0:
        yield Guess((-rate * sp.tanh(rate * t) - b / 2) / a)
    else:
        growth, share = sp.exp(2 * rate * t), sp.factor((start - rate) / (start + rate))
        formula = (rate * (1 + share * growth) / (1 - share * growth) - b / 2) / a
        w = sp.Dummy()
        pole = (-sp.log(share) / (2 * rate),) if share.is_positive else ()
        yield Guess(sp.factor(formula.subs(growth, w)).subs(w, growth), pole)
