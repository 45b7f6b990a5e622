"""Expressions as text: one form for people and messages, and one that sympy.sympify reads back."""

from __future__ import annotations

import builtins
import keyword
from collections.abc import Callable
from functools import cache
from sys import float_info
from typing import Any, TypeGuard

import sympy as sp
from flint import fmpz
from mpmath.libmp import prec_to_dps, to_str
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE, precedence
from sympy.printing.str import StrPrinter

_RESERVED = frozenset((*sp.__all__, *dir(builtins), *keyword.kwlist))
# A sum of more terms is not read term by term, so its order does not matter.
_MOST_SORTED = 60
# f(-x) = parity * f(x)
_PARITIES = {
    **dict.fromkeys(
        (sp.sin, sp.tan, sp.sinh, sp.tanh, sp.asin, sp.atan, sp.asinh, sp.erf, sp.erfi, sp.Si), -1
    ),
    **dict.fromkeys((sp.cos, sp.cosh, sp.sec, sp.sech, sp.sinc), 1),
}


class _Operator(sp.Function):
    """For display: an operand and an order, after the operator's letter."""

    text, tex = "D", "D"

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text}^({printer._print(self.args[1])}) {printer._print(self.args[0])}"

    def _latex(self, printer: Any) -> str:
        return f"{self.tex}^{{{printer._print(self.args[1])}}} {printer._print(self.args[0])}"


class _Caputo(_Operator):
    tex = r"{}^{C}\!D"


class _RiemannLiouville(_Operator):
    text, tex = "D_RL", r"{}^{RL}\!D"


class _Integral(_Operator):
    text, tex = "I", "I"


def with_primes(expression: sp.Basic) -> sp.Basic:
    """For display: a derivative at a point as y'(0) or D^(1/2) y(0)."""
    shown = {x: _at_point(x.expr, x) for x in expression.atoms(sp.Subs)}
    return expression.xreplace({value: text for value, text in shown.items() if text is not None})


def _at_point(part: sp.Expr, value: sp.Subs) -> sp.Expr | None:
    if isinstance(part, sp.Derivative) and part.expr.args == value.variables:
        return sp.Function(str(part.expr.func) + "'" * part.derivative_count)(*value.point)
    if isinstance(part, AppliedUndef):
        return part.func(*value.point) if part.args == value.variables else None
    # The classes of the fractional operators lie in a layer above this one.
    kind = type(part).__name__
    if kind not in ("Derivative", "caputo", "riemann_liouville"):
        return None
    if (operand := _at_point(part.args[0], value)) is None:
        return None
    if kind == "Derivative":
        return _Operator(operand, part.derivative_count)
    order = part.args[1]
    if kind == "caputo":
        return _Caputo(operand, order)
    return _Integral(operand, -order) if order.is_negative else _RiemannLiouville(operand, order)


def forward_differences(expression: sp.Basic) -> sp.Basic:
    """For display: sin(t - s) under an integral over s, which sympy keeps as -sin(s - t)."""
    inner = {x for integral in expression.atoms(sp.Integral) for x in integral.variables}
    outer = {x for integral in expression.atoms(sp.Integral) for x in integral.limits[-1][-1].free_symbols}
    turned = {}
    bessels = (call for call in expression.atoms(sp.besselj, sp.besseli) if call.order.is_Integer)
    for call in (*expression.atoms(*_PARITIES), *bessels):
        *orders, argument = call.args
        summands = sp.Add.make_args(sp.expand_mul(argument))
        negative, positive = sp.sift(summands, lambda x: x.could_extract_minus_sign(), binary=True)
        if sp.Tuple(*negative).has(*outer) and sp.Tuple(*positive).has(*(inner - outer)):
            parity = sp.S.NegativeOne ** orders[0] if orders else _PARITIES[call.func]
            turned[call] = parity * call.func(*orders, -argument, evaluate=False)
    return expression.xreplace(turned)


def are_consecutive_pieces(formula: object) -> TypeGuard[sp.Piecewise]:
    """Whether it is a Piecewise in which each case but the last holds below a breakpoint."""
    return isinstance(formula, sp.Piecewise) and all(isinstance(x.cond, sp.Lt) for x in formula.args[:-1])


class PositiveFirst:
    """Lets a sympy printer write t - s, not -s + t."""

    def _as_ordered_terms(self, total: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = list(super()._as_ordered_terms(total, order))  # type: ignore[misc]
        lead = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return [terms.pop(lead), *terms]


def float_text(number: sp.Float, **layout: float) -> str:
    """Past a double's digits, trailing zeros stay: they tell the reader of the text what precision to use."""
    digits = prec_to_dps(number._prec)
    text = to_str(number._mpf_, digits, strip_zeros=digits <= float_info.dig, **layout)
    # The 0 of 2.0e-5 would pass for a second right digit.
    return text.replace(".0e", "e")


def _term_text(term: sp.Expr, factor_text: Callable[[sp.Expr], tuple[str, bool] | None]) -> str | None:
    """A product after its sign and a space; None for another term, or if a factor has no text."""
    if not term.is_Mul or term.args[0] is sp.S.One:
        return None
    factors = term.args
    number, factors = (factors[0], factors[1:]) if factors[0].is_Rational else (sp.S.One, factors)
    above = [str(fmpz(abs(number.p)))] if abs(number.p) != 1 else []
    below = [str(fmpz(number.q))] if number.q != 1 else []
    for found in map(factor_text, factors):
        if found is None:
            return None
        (below if found[1] else above).append(found[0])
    divisor = "" if not below else f"/({'*'.join(below)})" if below[1:] else f"/{below[0]}"
    return f"{'-' if number.p < 0 else '+'} {'*'.join(above) or 1}{divisor}"


class _Printer(PositiveFirst, StrPrinter):
    """Prints integers through flint, because Python refuses those of over 4300 digits."""

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(fmpz(number.p)) + (f"/{fmpz(number.q)}" if number.q != 1 else "")

    _print_Integer = _print_Rational

    def _print_Add(self, total: sp.Add, order: str | None = None) -> str:
        """A long sum has few different factors, so each is printed once. The text is sympy's own."""
        if len(total.args) <= _MOST_SORTED or self.order != "none":
            return super()._print_Add(total, order)
        factor_text = cache(self._factor_text)
        terms = self._as_ordered_terms(total, order)
        texts = (_term_text(term, factor_text) or self._signed(term) for term in terms)
        return " ".join(texts).replace(" ", "", 1).removeprefix("+")

    def _signed(self, term: sp.Expr) -> str:
        text = self.parenthesize(term, PRECEDENCE["Add"], strict=not term.is_Add)
        return f"- {text[1:]}" if text.startswith("-") else f"+ {text}"

    def _factor_text(self, factor: sp.Expr) -> tuple[str, bool] | None:
        """Its text, and whether that stands below the line; None for a factor that sympy treats specially."""
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        is_below = bool(exponent.as_coeff_Mul()[0] < 0)
        is_plain = not (base.is_Number and exponent.is_Integer) and precedence(base) > PRECEDENCE["Pow"]
        if not is_plain or (is_below and not exponent.is_Rational):
            return None
        if is_below:
            factor = base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False)
        return self._print(factor), is_below

    def _print_Float(self, number: sp.Float) -> str:
        return float_text(number)

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return self._print_Symbol(symbol)


class _Sympifiable(_Printer):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        is_plain = symbol.name.isidentifier() and symbol.name not in _RESERVED
        return symbol.name if is_plain else f"Symbol({symbol.name!r})"


def _order(expression: sp.Basic) -> dict[str, str]:
    """Sorting a long sum costs more than making it."""
    is_long = any(len(part.args) > _MOST_SORTED for part in sp.preorder_traversal(expression))
    return {"order": "none"} if is_long else integral_order(expression)


def integral_order(expression: sp.Basic) -> dict[str, str]:
    """A printer's setting that keeps sympy from sorting integrals by their values, which takes quadrature."""
    return {"order": "none"} if any(x.is_number for x in expression.atoms(sp.Integral)) else {}


def expression_text(expression: sp.Basic) -> str:
    return _Printer(_order(expression)).doprint(expression)


def relation_as_shown(relation: sp.Eq) -> str:
    return " = ".join(str(with_primes(side)) for side in relation.args)


def sympy_text(expression: sp.Basic) -> str:
    return _Sympifiable(_order(expression)).doprint(expression)
