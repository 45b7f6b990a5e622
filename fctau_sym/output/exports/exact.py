"""An expression as the definition of a function in Maple or Mathematica."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from math import inf
from typing import Any

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy.core.function import AppliedUndef
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.precedence import PRECEDENCE

from fctau_sym.errors import Unsupported
from fctau_sym.formulas import float_text, sympy_text
from fctau_sym.functions.special import IndicialZero, KilbasSaigo, MittagLeffler, Prabhakar
from fctau_sym.output.exports.names import distinct_names
from fctau_sym.output.exports.systems import MAPLE, AlgebraSystem

# A root is singled out by this many digits. The number given for it has more, so that all of them are right.
_ROOT_DIGITS = 30
_ROOT_GUARD_DIGITS = 10
# No worse than a machine number, also after a long sum.
_LEAST_PRECISION = 20
# sympy sorts a sum by the values of its numbers, and these are slow to evaluate.
_SLOW_TO_SORT = (sp.Integral, sp.RootSum, sp.CRootOf, IndicialZero, KilbasSaigo, MittagLeffler, Prabhakar)


def definitions(
    system: AlgebraSystem, variable: sp.Symbol, formulas: Mapping[str, sp.Expr], working_digits: int = 0
) -> str:
    """One line for each unknown. They share their names, so that none hides another.

    Where the system marks the precision of decimals, all have the same, of `working_digits` at least.
    """
    functions = {sp.Dummy(unknown): formula for unknown, formula in formulas.items()}
    parameters = sorted(sp.Tuple(*formulas.values()).free_symbols - {variable}, key=sp.default_sort_key)
    names = distinct_names([*functions, variable, *parameters], system.free_name)
    decimals = sp.Tuple(*formulas.values()).atoms(sp.Float)
    precision = max(working_digits, _LEAST_PRECISION, *(prec_to_dps(x._prec) for x in decimals))
    lines = []
    for function, formula in functions.items():
        order = "none" if formula.has(*_SLOW_TO_SORT) else None
        body = _ExportPrinter(system, names, order, precision).text(formula)
        lines.append(system.definition.format(name=names[function], x=names[variable], body=body))
    return "".join(lines)


def _prabhakar_series(a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The sum of (c)_k z**k / (k! Gamma(a k + b)). Its first terms stand apart, so it meets no 0**0 and no pole."""

    def term(k: sp.Expr | int) -> sp.Expr:
        return (1 if c == 1 else sp.rf(c, k) / sp.factorial(k)) * z**k / sp.gamma(a * k + b)

    k = sp.Dummy("k")
    first = max(1, int(sp.floor(-b / a)) + 1) if a.is_number and b.is_number and b.is_real else 1
    return sp.Add(*map(term, range(first))) + sp.Sum(term(k), (k, first, sp.oo))


def _kilbas_saigo_series(*arguments: sp.Expr) -> sp.Expr:
    """Its first term stands apart, so the sum meets no 0**0."""
    (*parameters, z), k = arguments, sp.Dummy("k")
    rest = sp.Sum(z**k * KilbasSaigo.coefficient(parameters, k), (k, 1, sp.oo))
    return KilbasSaigo.coefficient(parameters, sp.S.Zero) + rest


_SERIES: dict[type, Any] = {
    MittagLeffler: lambda a, b, z: _prabhakar_series(a, b, sp.S.One, z),
    Prabhakar: _prabhakar_series,
    KilbasSaigo: _kilbas_saigo_series,
}


class _ExportPrinter(CodePrinter):
    """sympy lays out sums and products. All else must be in the system's tables, or is refused."""

    def __init__(
        self, system: AlgebraSystem, names: dict[sp.Symbol, str], order: str | None, precision: int
    ) -> None:
        super().__init__({"order": order})
        self._system, self._names, self._taken = system, names, set(names.values())
        self._precision = precision

    def text(self, part: sp.Basic) -> str:
        if part.is_Rational:
            return sympy_text(part)
        if part.is_Float:
            # Mathematica would read 1e-5 as e - 5.
            figures = float_text(part, min_fixed=-inf, max_fixed=inf)
            return self._system.decimal.format(figures=figures, precision=self._precision)
        if part.is_Symbol:
            return self._names[part]
        if part.is_Add:
            return self._print_Add(part)
        if part.is_Mul:
            return self._print_Mul(part)
        if part.is_Pow:
            return self._power(part)
        if part in self._system.constants:
            return self._system.constants[part]
        if isinstance(part, sp.Tuple):
            return ", ".join(map(self.text, part))
        if type(part) in self._system.ranged:
            return self._ranged(self._system.ranged[type(part)], part.function, part.limits)
        if isinstance(part, IndicialZero):
            return self._root(part, part.args[0].variables[0], part.args[0].expr)
        if isinstance(part, sp.CRootOf):
            return self._root(part, part.poly.gen, part.poly.as_expr())
        if isinstance(part, sp.RootSum):
            return self._root_sum(part)
        if isinstance(part, sp.Piecewise) and part.args[-1].cond == sp.true:
            return self._piecewise(part)
        if isinstance(part, (sp.Lt, sp.Le, sp.Gt, sp.Ge)):
            return f"{self.text(part.lhs)} {part.rel_op} {self.text(part.rhs)}"
        return self._call(part)

    def _piecewise(self, whole: sp.Piecewise) -> str:
        *first, (otherwise, _) = whole.args
        cases = (self._system.case.format(value=self.text(a), condition=self.text(b)) for a, b in first)
        return self._system.cases.format(cases=", ".join(cases), otherwise=self.text(otherwise))

    def _print(self, part: Any, **_: Any) -> str:
        return self.text(part)

    def _call(self, call: sp.Basic) -> str:
        name = type(call).__name__
        template = self._system.functions.get((name, len(call.args)))
        if template and not isinstance(call, AppliedUndef):
            return template.format(*map(self.text, call.args))
        if type(call) in _SERIES:
            return f"({self.text(_SERIES[type(call)](*call.args))})"
        raise Unsupported(f"The solution has {name} in it, which cannot be exported to {self._system.title}.")

    def _power(self, power: sp.Pow) -> str:
        if self._system is MAPLE and power.exp in (sp.S.Half, -sp.S.Half):
            root = f"sqrt({self.text(power.base)})"
            return root if power.exp > 0 else f"1/{root}"
        return "^".join(self.parenthesize(side, PRECEDENCE["Pow"]) for side in power.args)

    @contextmanager
    def _binding(self, symbol: sp.Symbol) -> Iterator[str]:
        """Gives the symbol a name that nothing around it has, for as long as the block lasts."""
        name = next(f"u{k}" for k in count(1) if f"u{k}" not in self._taken)
        outside = self._names, self._taken
        self._names, self._taken = self._names | {symbol: name}, self._taken | {name}
        yield name
        self._names, self._taken = outside

    def _ranged(self, template: str, body: sp.Expr, ranges: tuple[sp.Tuple, ...]) -> str:
        """sympy lists the innermost range first."""
        if not ranges:
            return self.text(body)
        if len(ranges[-1]) != 3:
            raise Unsupported(f"An integral without limits cannot be exported to {self._system.title}.")
        symbol, low, high = ranges[-1]
        ends = {"low": self.text(low), "high": self.text(high)}
        with self._binding(symbol) as x:
            return template.format(body=self._ranged(template, body, ranges[:-1]), x=x, **ends)

    def _root(self, root: sp.Expr, symbol: sp.Symbol, function: sp.Expr) -> str:
        """By its place, because the systems number roots differently from sympy."""
        digits = _ROOT_DIGITS + _ROOT_GUARD_DIGITS
        value = root.eval_approx(digits) if isinstance(root, sp.CRootOf) else root.evalf(digits)
        parts = value.as_real_imag()
        if not all(part.is_Number for part in parts):
            raise Unsupported(f"A zero of {function} cannot be located, so it cannot be exported.")
        real, imaginary = (sp.Rational(str(part)) for part in parts)
        near = self.text(real + imaginary * sp.I)
        with self._binding(symbol) as x:
            return self._system.root.format(body=self.text(function), x=x, near=near, digits=_ROOT_DIGITS)

    def _root_sum(self, total: sp.RootSum) -> str:
        symbol = sp.Dummy("r")
        with self._binding(symbol) as x:
            polynomial, body = self.text(total.poly.as_expr(symbol)), self.text(total.fun(symbol))
            return self._system.root_sum.format(polynomial=polynomial, body=body, x=x)
