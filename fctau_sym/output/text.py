"""Expressions as text: one form for people, and one that sympy.sympify reads back."""

from __future__ import annotations

import builtins
import keyword

import sympy as sp
from flint import fmpz
from sympy.printing.str import StrPrinter

from fctau_sym.equations.model import Equation, with_primes

_RESERVED = frozenset((*sp.__all__, *dir(builtins), *keyword.kwlist))


class PositiveFirst:
    """Lets a sympy printer write t - s, not -s + t."""

    def _as_ordered_terms(self, total: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = list(super()._as_ordered_terms(total, order))  # type: ignore[misc]
        lead = next((k for k, term in enumerate(terms) if not term.could_extract_minus_sign()), 0)
        return [terms.pop(lead), *terms]


class _Printer(PositiveFirst, StrPrinter):
    """Prints integers through flint, because Python refuses those of over 4300 digits."""

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(fmpz(number.p)) + (f"/{fmpz(number.q)}" if number.q != 1 else "")

    _print_Integer = _print_Rational

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return self._print_Symbol(symbol)


class _Sympifiable(_Printer):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        is_plain = symbol.name.isidentifier() and symbol.name not in _RESERVED
        return symbol.name if is_plain else f"Symbol({symbol.name!r})"


def _order(expression: sp.Basic) -> dict[str, str]:
    """Sorting a long sum costs more than making it, and sympy sorts integrals by their values."""
    is_long = any(
        len(part.args) > 60 or (isinstance(part, sp.Integral) and part.is_number)
        for part in sp.preorder_traversal(expression)
    )
    return {"order": "none"} if is_long else {}


def expression_text(expression: sp.Basic) -> str:
    return _Printer(_order(expression)).doprint(expression)


def sympy_text(expression: sp.Basic) -> str:
    return _Sympifiable(_order(expression)).doprint(expression)


def relation_text(relation: sp.Eq) -> str:
    return " = ".join(expression_text(with_primes(side)) for side in relation.args)


def equation_text(equation: Equation) -> str:
    """Text that `fc.equation` reads back."""
    left, right = map(expression_text, equation.interval)
    return ", ".join([*map(relation_text, equation._relations), f"{equation.variable} in [{left}, {right}]"])
