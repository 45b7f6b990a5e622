"""Derivatives that are taken one after the other, and what such a chain does to a power."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.equations.linear import worked_out
from fctau_sym.equations.numbers import require_real_order, sign
from fctau_sym.equations.steps import PIECEWISE
from fctau_sym.errors import Unsupported
from fctau_sym.functions.fractional import FRACTIONAL, riemann_liouville
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import t, variable_symbol

OPERATORS = (sp.Derivative, *FRACTIONAL)


class Ranges:
    """Compares exponents, with symbols at their `sample` values. All of `positive` were taken to be so."""

    def __init__(self, sample: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.sample, self.positive = sample, dict[sp.Expr, None]()

    def value(self, exponent: sp.Expr) -> sp.Expr:
        """Only for a comparison on which no answer rests."""
        if names := sorted(map(str, (value := exponent.xreplace(self.sample)).free_symbols)):
            raise Unsupported(f"The power with which the data starts depends on {names[0]}; give it a value.")
        return sp.re(value)

    def sign(self, exponent: sp.Expr) -> int:
        exponent = sp.expand(exponent)
        side = sign(self.value(exponent))
        if exponent.free_symbols:
            self.positive[side * exponent] = None
        return side

    def ceiling(self, order: sp.Expr) -> int:
        whole = sp.ceiling(self.value(order))
        self.sign(whole - order)
        self.sign(order - whole + 1)
        return int(whole)


class Step(NamedTuple):
    """A whole derivative counts as Caputo's."""

    order: sp.Expr
    is_caputo: bool = True

    @property
    def is_whole(self) -> bool:
        return bool(self.is_caputo and self.order.is_Integer)


class Chain(NamedTuple):
    """The `steps` are applied to the unknown `function`, from the first on."""

    function: sp.FunctionClass
    steps: tuple[Step, ...] = ()

    @property
    def order(self) -> sp.Expr:
        return sp.Add(*(step.order for step in self.steps))

    @property
    def is_plain(self) -> bool:
        """Whether it is at most one derivative, whole or Caputo's."""
        return len(self.steps) <= 1 and all(step.is_caputo for step in self.steps)

    @property
    def is_whole(self) -> bool:
        return all(step.is_whole for step in self.steps)

    def then(self, order: sp.Expr, is_caputo: bool = True) -> Chain:
        """Caputo's derivative begins with a whole one, and Riemann and Liouville's ends with one; these merge."""
        if order == 0:
            return self
        step = Step(order, is_caputo or bool(order.is_Integer and order > 0))
        for last in self.steps[-1:]:
            if (last.is_whole and step.is_caputo) or (step.is_whole and not last.is_caputo):
                return self._replace(steps=self.steps[:-1]).then(last.order + order, last.is_caputo)
        return self._replace(steps=(*self.steps, step))

    def applied(self, x: sp.Symbol) -> sp.Expr:
        value = self.function(x)
        for step in self.steps:
            kind = caputo if step.is_caputo else riemann_liouville
            value = sp.Derivative(value, (x, step.order)) if step.is_whole else kind(value, step.order)
        return value

    def at(self, point: sp.Expr) -> sp.Expr:
        x = variable_symbol("xi")
        return sp.Subs(self.applied(x), x, point) if self.steps else self.function(point)

    def initial_values(self, ranges: Ranges) -> list[Chain]:
        """Those that undoing the steps brings in. The chain wipes out t**order for each, and no other power."""
        found: dict[sp.Expr, Chain] = {}
        for k, step in enumerate(self.steps):
            before, count = self._replace(steps=self.steps[:k]), ranges.ceiling(step.order)
            for j in map(sp.Integer, range(count)):
                value = before.then(j) if step.is_caputo else before.then(step.order - count + j, False)
                if self.of_power(value.order, ranges) == 0:
                    found.setdefault(value.order, value)
        return list(found.values())

    def of_power(self, p: sp.Expr, ranges: Ranges) -> sp.Expr | None:
        """What it makes of `monomial(p)`; None if one of its integrals diverges."""
        for step in self.steps:
            if step.is_caputo and p.is_Integer and 0 <= p < ranges.ceiling(step.order):
                return sp.S.Zero
            least = ranges.ceiling(step.order) - 1 if step.is_caputo else -1
            if not step.is_whole and ranges.sign(p - least) <= 0:
                return None
            p = sp.expand(p - step.order)
            if p.is_Integer and p < 0:
                return sp.S.Zero
        return monomial(p)


def monomial(p: sp.Expr) -> sp.Expr:
    """Scaled so that derivatives and integrals only change p."""
    p = sp.expand(p)
    return t**p / sp.gamma(p + 1)


def _step_of(operator: sp.Expr) -> Step:
    order = sp.S(operator.derivative_count) if isinstance(operator, sp.Derivative) else operator.args[1]
    is_caputo = not isinstance(operator, riemann_liouville)
    if not (order.free_symbols and isinstance(operator, FRACTIONAL)):
        require_real_order(order, 0 if is_caputo else -limits.DERIVATIVE_ORDER)
    if order.free_symbols & {x for call in operator.atoms(AppliedUndef) for x in call.free_symbols}:
        raise Unsupported(f"The order {order} of a derivative must be constant.")
    return Step(order, is_caputo)


def chain_of(part: sp.Basic, x: sp.Expr) -> Chain | None:
    """None unless the part is a function at x, or derivatives of one."""
    if isinstance(part, AppliedUndef):
        return Chain(part.func) if part.args == (x,) else None
    if isinstance(part, OPERATORS) and (inner := chain_of(part.args[0], x)) is not None:
        return inner.then(*_step_of(part))
    return None


def chains_in(expression: sp.Basic) -> Iterator[Chain]:
    """The whole ones, at any variable."""
    if isinstance(expression, OPERATORS):
        for call in expression.atoms(AppliedUndef):
            if (chain := chain_of(expression, call.args[0])) is not None:
                yield chain
                return
    for part in expression.args:
        yield from chains_in(part)


def _is_repeated(part: sp.Basic) -> bool:
    if not isinstance(part, OPERATORS) or not part.has(AppliedUndef):
        return False
    return part.args[0].has(*(FRACTIONAL if isinstance(part, sp.Derivative) else OPERATORS))


def has_repeated_derivatives(expression: sp.Basic) -> bool:
    return any(map(_is_repeated, expression.atoms(*OPERATORS)))


def as_chains(
    expression: sp.Basic, unknowns: Sequence[sp.FunctionClass], kinds: tuple[type, ...] = (riemann_liouville,)
) -> sp.Basic:
    """With each derivative of a linear combination as a sum of chains, if it is repeated or of these kinds."""
    if not expression.has(*FRACTIONAL) or not expression.has(*unknowns):
        return expression
    if not (_is_repeated(expression) or isinstance(expression, kinds)):
        return expression.func(*(as_chains(part, unknowns, kinds) for part in expression.args))
    step, total = _step_of(expression), sp.S.Zero
    x = next(call.args[0] for call in expression.atoms(*unknowns))
    for term in sp.Add.make_args(sp.expand_mul(as_chains(expression.args[0], unknowns))):
        factor, rest = term.as_independent(*unknowns, as_Add=False)
        chain = chain_of(rest, x)
        if chain is None or not x.is_Symbol or factor.has(x):
            raise Unsupported(
                f"In {expression}, apply the derivative to the unknown at its own variable, to a derivative of it, "
                "or to a sum of these with constant factors."
            )
        total += factor * chain.then(*step).applied(x)
    return total


def with_products_differentiated(expression: sp.Basic, unknowns: Sequence[sp.FunctionClass]) -> sp.Basic:
    """So that the derivatives of the unknowns show as chains, as the y'' in (t y')' does."""

    def is_outer(part: sp.Basic) -> bool:
        return part.is_Derivative and part.has(*unknowns) and not part.has(*FRACTIONAL, *PIECEWISE)

    return as_chains(expression, unknowns, FRACTIONAL).replace(is_outer, worked_out)


def with_operators_at_points(expression: sp.Expr) -> sp.Expr:
    """sympy's subs makes caputo(y(0), 1/2) of the derivative at 0."""
    values = {}
    for part in expression.atoms(*FRACTIONAL):
        for call in part.atoms(AppliedUndef):
            if call.args[0].is_number and (chain := chain_of(part, call.args[0])) is not None:
                values[part] = chain.at(call.args[0])
    return expression.xreplace(values)
