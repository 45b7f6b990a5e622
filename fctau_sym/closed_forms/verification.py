"""Puts formulas into a system, and shows exactly that its residuals vanish."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.identities import (
    MOST_OPERATIONS,
    applied,
    is_plainly_zero,
    known_integral,
    vanishes,
)
from fctau_sym.closed_forms.shortening import spellings
from fctau_sym.closed_forms.transforms import FREQUENCY, as_positive, of_lag, transform
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.facts import stays_positive
from fctau_sym.operators.systems.branching import may_branch
from fctau_sym.symbols import s, t


def solves(equation: Equation, forms: Sequence[sp.Expr], length: sp.Expr) -> bool:
    """On [0, length], where the formulas are known to be analytic after the left end."""
    return _solves(equation, _Values(forms, length))


def signs_to_solve(equation: Equation, forms: Sequence[sp.Expr]) -> list[sp.Expr] | None:
    """What must be positive for formulas with positive symbols to solve it. None if that is not enough."""
    if _solves(equation, _Values(forms, equation.length)):
        return []
    values = _Values(forms, equation.length, may_assume=True)
    has_cuts = any(map(_has_cut, graph.nodes_in(equation.system.residuals)))
    if has_cuts and _solves(equation, values) and values.assumed:
        return list(dict.fromkeys(values.assumed))
    return None


def _has_cut(node: graph.Node) -> bool:
    is_root = isinstance(node, graph.Power) and not node.exponent.is_Integer
    return is_root or (isinstance(node, graph.Call) and node.function is sp.log)


def _solves(equation: Equation, values: _Values) -> bool:
    def holds(residual: graph.Node) -> bool:
        with suppress(NoClosedForm):
            if vanishes(values.of(residual), values.length):
                return True
        with suppress(NoClosedForm):
            return _has_zero_transform(residual, values)
        return False

    return all(map(holds, equation.system.residuals))


def is_sole(equation: Equation, forms: Sequence[sp.Expr], length: sp.Expr) -> bool:
    """Whether no other solution can branch off these formulas before that length."""
    try:
        return not may_branch(equation, length, _Values(forms, length).of, for_any_symbols=True)
    except NoClosedForm:
        return False


class _Values:
    """If it `may_assume`, symbols are positive, and `assumed` lists what was taken to be positive."""

    def __init__(self, forms: Sequence[sp.Expr], length: sp.Expr, may_assume: bool = False) -> None:
        self._forms, self.length, self._may_assume = forms, length, may_assume
        self.assumed: list[sp.Expr] = []

    def of(self, node: graph.Node) -> sp.Expr:
        if isinstance(node, graph.Known):
            return node.expr.replace(lambda x: isinstance(x, sp.Integral), known_integral)
        if isinstance(node, graph.Unknown):
            form, whole = self._forms[node.index], sp.ceiling(node.order.expr)
            if node.order.is_symbolic:
                raise NoClosedForm
            rest, slope = whole - node.order.expr, form.diff(t, whole)
            return applied((t - s) ** (rest - 1) / sp.gamma(rest), slope) if rest else slope
        first, *others = map(self.of, graph.children(node))
        if isinstance(node, (graph.Sum, graph.Product)):
            return (sp.Add if isinstance(node, graph.Sum) else sp.Mul)(first, *others)
        if isinstance(node, graph.Power) and node.exponent.is_Integer and node.exponent > 0:
            return first**node.exponent
        if sp.Tuple(first, *others).has(sp.Integral):
            raise NoClosedForm
        if isinstance(node, graph.Power):
            return self._power(first, node.exponent)
        if isinstance(node, graph.Call):
            if node.function is sp.log and stays_positive(first, self.length):
                return sp.expand_log(sp.log(first))
            if node.function is sp.log and self._may_assume and (factors := self._positive_factors(first)):
                return sp.Add(*(count * sp.log(inner) for inner, count in factors))
            return called(node.function, node.parameters, first)
        if isinstance(node, graph.Delayed):
            return first.subs(t, node.share * t)
        if isinstance(node, graph.Convolution):
            return applied(first.subs(t, t - s), others[0])
        assert isinstance(node, graph.Integral)
        return applied(node.kernel, first)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """A root of a product is taken apart only where each factor stays positive."""
        if exponent.is_Integer:
            if not (base.free_symbols - {t} or any(stays_positive(k * base, self.length) for k in (1, -1))):
                raise NoClosedForm
            return base**exponent
        if sp.count_ops(base) > MOST_OPERATIONS:
            raise NoClosedForm
        # The root of 1 - sin² is to be the cosine.
        products = [sp.factor(x) for x in spellings(base)]
        product = next((x for x in products if _is_whole_power(x, exponent)), products[0])
        factors = self._positive_factors(product)
        return (
            sp.Mul(*(inner ** (count * exponent) for inner, count in factors)) if factors else base**exponent
        )

    def _positive_factors(self, product: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
        """As powers of positive functions with real exponents, and a sign. Empty unless that is sure."""
        sign, factors = sp.S.One, []
        for factor in sp.Mul.make_args(product):
            inner, count = factor.as_base_exp()
            turn = next((k for k in (1, -1) if self._is_positive(k * inner)), None)
            if (
                turn is None
                or (turn < 0 and not count.is_Integer)
                or not self._with_signs(count).is_extended_real
            ):
                return []
            sign *= turn**count
            factors.append((turn * inner, count))
        return [(sign, sp.S.One), *factors]

    def _is_positive(self, function: sp.Expr) -> bool:
        if not (self._may_assume and function.free_symbols - {t}):
            return stays_positive(function, self.length)
        if is_assumed := bool(self._with_signs(function.subs(t, 0)).is_positive):
            self.assumed.append(function)
        return is_assumed

    def _with_signs(self, part: sp.Expr) -> sp.Expr:
        return as_positive(part) if self._may_assume else part


def _is_whole_power(product: sp.Expr, exponent: sp.Expr) -> bool:
    return all((x.as_base_exp()[1] * exponent).is_Integer for x in sp.Mul.make_args(product) if x.has(t))


def _has_zero_transform(residual: graph.Node, values: _Values) -> bool:
    """Convolutions with Bessel functions have no rule but that of their transforms."""

    def image(node: graph.Node) -> sp.Expr:
        parts = graph.children(node)
        if isinstance(node, graph.Sum):
            return sp.Add(*map(image, parts))
        if isinstance(node, graph.Convolution):
            return sp.Mul(*map(image, parts))
        if isinstance(node, graph.Integral):
            return transform(of_lag(node.kernel)) * image(node.inner)
        if isinstance(node, graph.Product) and isinstance(parts[0], graph.Known) and not parts[0].expr.has(t):
            return parts[0].expr * image(graph.product(parts[1:]))
        return transform(values.of(node))

    return is_plainly_zero(image(residual).xreplace({FREQUENCY: t}))
