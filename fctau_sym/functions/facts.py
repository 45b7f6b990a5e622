"""What may be said of a known function. Each answer is True only if it is shown, on the region that is named."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.errors import Unsupported
from fctau_sym.functions.analytic import Analytic, AnalyticPower
from fctau_sym.functions.enclosures import Unbounded, evaluator, on_rectangle, real_supremum, supremum
from fctau_sym.functions.splitting import leading_power, split
from fctau_sym.symbols import s, t

_BITS = 64
_DEPTH = 20


def is_real(formula: sp.Expr) -> bool:
    """For all positive values of t, s and the parameters."""
    try:
        return is_real_number(formula)
    except Unsupported:
        return False


def has_real_constants(formula: sp.Basic) -> bool:
    """Then a function that is analytic along the real line is real there."""

    def constants(part: sp.Basic) -> Iterator[sp.Expr]:
        if isinstance(part, sp.Expr) and part.is_number:
            yield part
        else:
            for inner in part.args:
                yield from constants(inner)

    return all(map(is_real, constants(formula)))


def is_analytic_up_to(analytic: Analytic | None, length: sp.Expr) -> bool:
    """For 0 <= s <= t <= length. That far, the data terms that hold it keep the branches of the typed formula."""
    try:
        with precision(_BITS):
            return not (analytic and analytic.axes) or real_supremum(analytic, length).is_finite()
    except Unbounded:
        return False


def stays_positive(function: sp.Expr, length: sp.Expr) -> bool:
    """Whether a function of t is analytic and positive for 0 < t <= length."""
    if function.free_symbols - {t}:
        return False
    try:
        _, rest = leading_power(function)
    except Unsupported:
        return False
    is_positive = rest.is_real and rest.origin.is_positive
    return bool(is_positive) and is_analytic_up_to(AnalyticPower(rest, sp.S.NegativeOne), length)


def is_analytic_between(function: sp.Expr, length: sp.Expr, low: sp.Expr, high: sp.Expr) -> bool:
    """In s, for low < s < high and each t from 0 to the length."""
    if function.free_symbols - {t, s}:
        return False
    try:
        if function.has(t):
            terms = split(function, on_both_sides=True)
            return all(_is_finite_on_rectangle(x.analytic, length, low, high) for x in terms if x.analytic)
        halves = (split(function.subs(s, place), t) for place in (low + t, high - t))
        return all(is_analytic_up_to(x.analytic, (high - low) / 2) for terms in halves for x in terms)
    except (Unbounded, Unsupported):
        return False


def _is_finite_on_rectangle(analytic: Analytic, length: sp.Expr, low: sp.Expr, high: sp.Expr) -> bool:
    if analytic.root > 1:
        return False
    with precision(_BITS):
        function = on_rectangle(evaluator(analytic, analytic.roots, on_contour=False), length, low, high)
        return supremum(function, 2, _DEPTH).is_finite()
