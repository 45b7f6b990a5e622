"""Rewrites equations and their conditions in the variable that a change gives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.change import Change
from fctau_sym.equations.distances import difference_in, with_roots_joined
from fctau_sym.equations.linear import outer_integrand
from fctau_sym.equations.model import Condition
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.steps import JUMPS
from fctau_sym.errors import Unsupported
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import t

_Names = Mapping[sp.Symbol, sp.Symbol]
"""For each variable as typed, the one that holds its distance."""

_HALF = sp.S.Half
# These show that the function is analytic in the square of its argument, up to a factor.
_THROUGH_SQUARES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.cos: lambda z: sp.hyper([], [_HALF], -(z**2) / 4),
    sp.cosh: lambda z: sp.hyper([], [_HALF], z**2 / 4),
    sp.sin: lambda z: z * sp.hyper([], [3 * _HALF], -(z**2) / 4),
    sp.sinh: lambda z: z * sp.hyper([], [3 * _HALF], z**2 / 4),
    sp.erf: lambda z: 2 * z / sp.sqrt(sp.pi) * sp.hyper([_HALF], [3 * _HALF], -(z**2)),
}


class Rewriter:
    def __init__(
        self, change: Change, unknowns: Sequence[sp.FunctionClass], interval: tuple[sp.Expr, sp.Expr]
    ) -> None:
        self._change, self._unknowns = change, unknowns
        self._origin = interval[change.is_backward]
        self._is_positive = sign(interval[0]) >= 0
        self._avoids_zero = sign(interval[0]) > 0
        self._is_straight = change.is_straight
        # On the axis of an Abel transform, an odd power of the variable has a branch point.
        self._reaches_axis = interval[0] == 0 and change.is_backward and change.place.is_Pow

    def expression(self, expression: sp.Expr) -> sp.Expr:
        return self._moved(expression, {self._change.variable: t})

    def condition(self, condition: Condition) -> Condition:
        """By the chain rule, a derivative becomes a sum of derivatives."""
        x, distance, evaluations, indices = self._change.variable, self._change.distance, [], list[int]()
        for index, (weight, order, point) in zip(condition.indices, condition.evaluations):
            if order and distance.diff(x).subs(x, point) == 0:
                raise Unsupported(
                    f"The condition {condition} has a derivative where the variable {distance}, in which the "
                    "equation is solved, has the slope 0."
                )
            factors = [sp.S.One]
            for _ in range(order):
                pairs = zip([*factors, sp.S.Zero], [sp.S.Zero, *factors])
                factors = [own.diff(x) + lower * distance.diff(x) for own, lower in pairs]
            place = self._change.distance_of(point)
            values = (factor.subs(x, point) for factor in factors)
            evaluations += [(weight * value, k, place) for k, value in enumerate(values) if value != 0]
            indices += [index] * (len(evaluations) - len(indices))
        return replace(condition, evaluations=tuple(evaluations), indices=tuple(indices))

    def _refusal(self, part: sp.Expr) -> Unsupported:
        distance = self._change.distance
        return Unsupported(
            f"{part} is not supported in an equation that is solved in the variable {distance}."
        )

    def _moved(self, part: sp.Expr, names: _Names) -> sp.Expr:
        if part in names:
            return self._change.place.xreplace({t: names[part]})
        if isinstance(part, AppliedUndef) and part.func in self._unknowns:
            if part.args[0] not in names:
                raise self._refusal(part)
            return part.func(names[part.args[0]])
        if not part.has(*names, *self._unknowns):
            return part
        if isinstance(part, sp.Integral):
            return self._integral(part, names)
        if isinstance(part, sp.Derivative):
            return self._derivative(part, names)
        if isinstance(part, sp.Subs) and part.point[0] in names:
            return self._moved(part.expr.xreplace(dict(zip(part.variables, part.point))), names)
        is_switch = isinstance(part, (*JUMPS, sp.Min, sp.Max))
        if isinstance(part, (sp.Subs, caputo)) or (is_switch and not self._is_straight):
            raise self._refusal(part)
        if self._is_straight:
            return part.func(*(self._moved(x, names) for x in part.args))
        if part.is_Pow and not part.exp.is_Integer and (power := self._kernel_power(part, names)) is not None:
            return power
        return self._simplified(part, names)

    def _simplified(self, part: sp.Expr, names: _Names) -> sp.Expr:
        """Spelled so that the roots and inverse functions of the change cancel where they can."""
        if self._reaches_axis and type(part) in _THROUGH_SQUARES:
            argument = part.args[0]
            if argument.xreplace({x: -x for x in names}) == -argument:
                part = _THROUGH_SQUARES[type(part)](argument)
        elif self._reaches_axis and (part.is_Add or part.is_Mul) and not part.has(AppliedUndef, sp.Integral):
            part = sp.factor_terms(sp.expand(part) if part.is_polynomial(*names) else part)
        moved = (
            part.func(*(self._moved(x, names) for x in part.args)) if part.args else self._moved(part, names)
        )
        if isinstance(moved, (sp.sin, sp.cos, sp.sinh, sp.cosh)) and moved.has(sp.asin, sp.asinh):
            expanded = sp.expand_trig(moved)
            return moved if expanded.has(sp.asin, sp.asinh) else expanded
        return moved

    def _kernel_power(self, power: sp.Pow, names: _Names) -> sp.Expr | None:
        """A power of c (φ(x) - φ(v)), with the difference of the distances as a factor of its own."""
        present = [name for name in names if power.base.has(name)]
        found = difference_in(power.base, *present) if len(present) == 2 else None
        if found is None or power.exp.has(*names):
            return None
        (x, v), (function, factor) = present, found
        turn = function.diff(x) / self._change.distance_of(x).diff(x)
        if turn not in (1, -1):
            return None
        signed = {name: sp.Dummy(positive=True) for name in present} if self._is_positive else {}
        rest = sp.expand_power_base((turn * factor.xreplace(signed)) ** power.exp)
        rest = rest.xreplace({dummy: name for name, dummy in signed.items()})
        return self._moved(rest, names) * (names[x] - names[v]) ** power.exp

    def _integral(self, integral: sp.Integral, names: _Names) -> sp.Expr:
        if len(integral.limits[-1]) != 3:
            raise self._refusal(integral)
        (v, low, high), integrand = integral.limits[-1], outer_integrand(integral)
        end, orientation = (high, 1) if low == self._origin else (low, -1)
        if end not in names or self._origin not in (low, high) or v in names:
            raise self._refusal(integral)
        if self._change.is_backward and self._is_positive and not self._is_straight:
            integrand = with_roots_joined(integrand, end, v)
        if self._avoids_zero:
            integrand = integrand.xreplace({sp.log(v / end): sp.log(v) - sp.log(end)})
        inner = sp.Dummy("s", positive=True)
        slope = orientation * self._change.place.diff(t).xreplace({t: inner})
        return sp.Integral(self._moved(integrand, {**names, v: inner}) * slope, (inner, 0, names[end]))

    def _derivative(self, derivative: sp.Derivative, names: _Names) -> sp.Expr:
        done = self._moved(derivative.expr, names)
        for variable, order in derivative.variable_count:
            if variable not in names or not order.is_Integer:
                raise self._refusal(derivative)
            own = names[variable]
            for _ in range(order):
                slope = sp.Derivative(done, own) if done.has(sp.Integral) else done.diff(own)
                done = slope / self._change.place.diff(t).xreplace({t: own})
        return done
