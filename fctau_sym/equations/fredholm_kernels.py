"""The formula of a Fredholm kernel on each side of the diagonal, and the places where it changes with s alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from fctau_sym.equations.linear import Nonlinear
from fctau_sym.equations.numbers import sign
from fctau_sym.errors import InvalidInput, Unsupported

SWITCHES = (sp.Abs, sp.sign, sp.Heaviside, sp.Min, sp.Max, sp.Piecewise)
Range = tuple[sp.Expr, sp.Expr]


def _deciders(call: sp.Expr) -> list[sp.Expr]:
    """The values whose signs choose the formula."""
    if isinstance(call, sp.Piecewise):
        return [x.lhs - x.rhs for case in call.args for x in case.cond.atoms(sp.core.relational.Relational)]
    if isinstance(call, (sp.Min, sp.Max)):
        return [a - b for k, a in enumerate(call.args) for b in call.args[:k]]
    return [call.args[0]]


def _factors(value: sp.Expr) -> list[sp.Expr]:
    factors = sp.Mul.make_args(sp.factor(value))
    return [x.base if x.is_Pow and x.exp.is_Integer and x.exp > 0 else x for x in factors]


def cuts_in(integrand: sp.Expr, inner: sp.Symbol, low: sp.Expr, high: sp.Expr) -> list[sp.Expr]:
    """The ends, and between them the places where the formula changes, if all changes depend on s alone."""
    deciders = (x for call in integrand.atoms(*SWITCHES) for x in _deciders(call))
    values = [factor for x in deciders for factor in _factors(x) if factor.has(inner)]
    if not all(
        x.free_symbols == {inner} and x.diff(inner).is_comparable and x.diff(inner) != 0 for x in values
    ):
        return [low, high]
    zeros = {-x.subs(inner, 0) / x.diff(inner) for x in values if x.is_polynomial(inner)}
    inside = [x for x in zeros if x.is_comparable and sign(x - low) > 0 > sign(x - high)]
    return [low, *sorted(inside), high]


@dataclass(frozen=True)
class Region:
    """Where s - t has the sign `side`, for t in `outer` and s in `span`; or all of that rectangle, for the side 0."""

    variable: sp.Symbol
    inner: sp.Symbol
    outer: Range
    span: Range
    side: int

    def _corners(self, needs_inner: bool) -> list[Range]:
        low, high = self.span
        if not (self.side and needs_inner):
            return [(x, z) for x in self.outer for z in self.span]
        far = self.outer[0] if self.side > 0 else self.outer[1]
        return [(far, low), (far, high), (low, low), (high, high)]

    def _signs_at_corners(self, value: sp.Expr) -> set[int] | None:
        """None unless the value is real and linear, so that its corners tell all."""
        both = (self.variable, self.inner)
        if not (value.is_polynomial(*both) and all(value.diff(x).is_comparable for x in both)):
            return None
        corners = [value.xreplace(dict(zip(both, corner))) for corner in self._corners(value.has(self.inner))]
        return set(map(sign, corners)) if all(x.is_comparable for x in corners) else None

    def sign_of(self, value: sp.Expr) -> int:
        """The one sign that the value has inside the region; 0 if none is shown."""
        if (signs := self._signs_at_corners(value)) is not None:
            return sum(signs) if len(signs - {0}) == 1 else 0
        gap = sp.Dummy(positive=True)
        moved = sp.expand(value.subs(self.inner, self.variable + self.side * gap)) if self.side else value
        if moved.is_positive or moved.is_negative:
            return 1 if moved.is_positive else -1
        factored = sp.factor(value) if value.is_Add else value
        if factored.is_Mul:
            return int(sp.prod(map(self.sign_of, factored.args)))
        if factored.is_Pow and factored.exp.is_Integer and factored.exp > 0:
            return int(self.sign_of(factored.base) ** factored.exp)
        return 0

    def formula(
        self, integrand: sp.Expr, unknowns: Sequence[sp.FunctionClass], whole: sp.Integral
    ) -> sp.Expr:
        def positive(value: sp.Expr, is_tie_harmless: bool = True) -> bool:
            if value.has(*unknowns):
                raise Nonlinear(value)
            found = self.sign_of(value)
            # A tie along s = constant or the diagonal is lost in the integral; one along t = constant is not.
            own = (x for x in _factors(value) if x.has(self.variable) and not x.has(self.inner))
            is_tied = any(0 in (self._signs_at_corners(x) or {0}) for x in own)
            if not found or (is_tied and not is_tie_harmless):
                raise Unsupported(
                    f"The kernel of {whole} changes its formula with the sign of {value}. That is solved if the "
                    f"change is shown to lie on the diagonal, or if both ends are fixed and all changes are at "
                    f"zeros of linear factors in {self.inner} alone."
                )
            return found > 0

        def holds(relation: sp.Basic, has_default: bool) -> sp.Basic:
            if isinstance(relation, (sp.Eq, sp.Ne)):
                positive(relation.lhs - relation.rhs, False)
                return sp.true if isinstance(relation, sp.Ne) else sp.false
            margin, is_strict = relation.gts - relation.lts, relation.rel_op in ("<", ">")
            is_met = positive(margin)
            if is_met == is_strict and (has_default or not is_met):
                positive(margin, False)
            return sp.true if is_met else sp.false

        def resolved(call: sp.Expr) -> sp.Expr:
            if isinstance(call, sp.Piecewise):
                has_default = call.args[-1].cond == sp.true
                return call.replace(lambda x: x.is_Relational, lambda x: holds(x, has_default))
            if isinstance(call, (sp.Min, sp.Max)):
                best, *others = call.args
                for other in others:
                    best = other if positive(other - best) == isinstance(call, sp.Max) else best
                return best
            argument = call.args[0]
            if isinstance(call, sp.Abs):
                if not (self.sign_of(argument) or argument.has(*unknowns) or self._has_both(argument)):
                    return call
                return argument if positive(argument) else -argument
            is_positive = positive(argument, False)
            return sp.Integer(1 if is_positive else -1 if isinstance(call, sp.sign) else 0)

        formula = integrand.replace(
            lambda x: isinstance(x, SWITCHES) and any(v.has(self.inner, self.variable) for v in _deciders(x)),
            lambda x: sp.S(resolved(x)),
        )
        if formula.has(sp.nan):
            raise InvalidInput(f"The kernel of {whole} has no formula on a part of its square.")
        return formula

    def _has_both(self, value: sp.Expr) -> bool:
        return bool(value.has(self.inner) and value.has(self.variable))
