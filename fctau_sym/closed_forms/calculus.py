"""Puts formulas into a problem as it was typed, and does the derivatives and the integrals that quick rules give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.identities import is_zero_function
from fctau_sym.closed_forms.integration import by_beta, from_zero
from fctau_sym.equations.fixed_integrals import with_fixed_integrals_done
from fctau_sym.equations.linear import outer_integrand
from fctau_sym.equations.numbers import differentiated
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import FctauError, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL, riemann_liouville
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import s, t

_NO_VALUES = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds, sp.Limit)
# Past this size, a limit is not sought.
_MOST_OPERATIONS = 60

_Places = Mapping[sp.Symbol, sp.Expr]


class Calculus:
    """Inside, each variable is a positive distance from where it starts. `sample` gives a symbolic order its range."""

    def __init__(self, typed: Typed, forms: Sequence[sp.Expr], sample: _Places) -> None:
        self._typed, self._sample, self._left = typed, sample, typed.interval[0]
        self._forms = dict(zip(typed.unknowns, forms))
        self._distance = sp.Dummy(positive=True)
        # For the variable of each integral that stays: the user's if there is one, and where it starts.
        self._inner: dict[sp.Symbol, tuple[sp.Symbol | None, sp.Expr]] = {}

    def value(self, expression: sp.Expr) -> sp.Expr:
        """Raises `Unsupported` if it has none that is found."""
        found = self._worked(expression, {self._typed.variable: self._left + self._distance})
        if found.has(sp.nan, sp.zoo, sp.AccumBounds, sp.Limit) or found.is_infinite:
            raise Unsupported(f"With the solution put in, no finite value is found for {expression}.")
        return found

    def is_zero(self, value: sp.Expr) -> bool:
        integrals = value.atoms(sp.Integral)
        if any(x.limits[0][1:] != (0, self._distance) or x.function.has(sp.Integral) for x in integrals):
            return bool(value == 0)
        return is_zero_function(value.xreplace({self._distance: t} | {x.variables[0]: s for x in integrals}))

    def shown(self, value: sp.Expr) -> sp.Expr:
        """In the user's variables."""

        def moved(part: sp.Basic, taken: frozenset[sp.Symbol]) -> sp.Basic:
            if not part.has(sp.Integral):
                return part
            if not (isinstance(part, sp.Integral) and part.variables[-1] in self._inner):
                return part.func(*(moved(x, taken) for x in part.args))
            own, *ends = part.limits[-1]
            name, low = self._inner[own]
            name = self._free_name(taken) if name is None or name in taken else name
            function = moved(outer_integrand(part), taken | {name})
            return sp.Integral(function.subs(own, name - low), (name, *(low + end for end in ends)))

        x = self._typed.variable
        return moved(value, frozenset([x])).subs(self._distance, x - self._left)

    def _worked(self, part: sp.Expr, places: _Places) -> sp.Expr:
        if not part.has(AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, *FRACTIONAL):
            return part.xreplace(places)
        if isinstance(part, AppliedUndef) and part.name in self._forms:
            return self._unknown(part.name, self._worked(part.args[0], places))
        if isinstance(part, sp.Subs):
            point = self._worked(part.point[0], places)
            return self._at(part.expr, part.variables[0], point, places)
        if isinstance(part, sp.Derivative):
            *earlier, (x, order) = part.variable_count
            return self._derivative(
                sp.Derivative(part.expr, *earlier) if earlier else part.expr, x, order, places
            )
        if isinstance(part, sp.Integral):
            return self._integral(part, places)
        if isinstance(part, riemann_liouville):
            return self._riemann_liouville(part, places)
        if isinstance(part, caputo):
            return self._caputo(part, places)
        return part.func(*(self._worked(x, places) for x in part.args))

    def _unknown(self, name: str, point: sp.Expr) -> sp.Expr:
        x, form = self._typed.variable, self._forms[name]
        history = self._typed.histories.get(name, form)
        if history == form or (point - self._left).is_nonnegative:
            return self._at(form, x, point, {})
        early, late = (self._at(formula, x, point, {}) for formula in (history, form))
        return sp.Piecewise((early, point < self._left), (late, True))

    def _at(self, formula: sp.Expr, x: sp.Symbol, point: sp.Expr, places: _Places) -> sp.Expr:
        """At an end of the interval, the limit from inside."""
        if point not in self._typed.interval:
            return self._worked(formula, {**places, x: point})
        gap = sp.Dummy(positive=True)
        near = self._worked(formula, {**places, x: point + gap if point == self._left else point - gap})
        value = near.subs(gap, 0).replace(lambda z: z.is_Pow and z.base == 0, self._power_of_zero)
        value = value.replace(
            lambda z: isinstance(z, sp.Integral) and z.limits[-1][1:] == (0, 0), lambda _: sp.nan
        )
        if value.has(*_NO_VALUES) and sp.count_ops(near) <= _MOST_OPERATIONS and not near.has(sp.Integral):
            with suppress(NotImplementedError, ValueError, TypeError, sp.PoleError):
                return sp.limit(near, gap, 0)
        return value

    def _power_of_zero(self, power: sp.Pow) -> sp.Expr:
        """The sample tells the sign of a symbolic exponent."""
        return sp.S.Zero if power.exp.subs(self._sample).is_positive else sp.nan

    def _derivative(self, function: sp.Expr, x: sp.Symbol, order: sp.Expr, places: _Places) -> sp.Expr:
        if not (order.is_Integer and x in places):
            raise Unsupported(f"The derivative of {function} of order {order} is not worked out.")
        distance = places[x] - self._left
        own = sp.Dummy(positive=True) if distance.is_positive else sp.Dummy(real=True)
        formula = self._worked(function, {**places, x: self._left + own})
        # The slope of a modulus needs real symbols.
        real = {
            z: sp.Dummy(real=True) for z in formula.free_symbols if z.is_real is None and formula.has(sp.Abs)
        }
        slope = _slope(formula.xreplace(real), own, int(order))
        return slope.xreplace({dummy: z for z, dummy in real.items()}).subs(own, distance)

    def _caputo(self, derivative: caputo, places: _Places) -> sp.Expr:
        function, order = derivative.args
        x = next((x for x in reversed(list(places)) if x in function.free_symbols), None)
        whole = sp.ceiling(order.subs(self._sample))
        if x is None:
            return sp.S.Zero
        if not (whole.is_Integer and whole >= 0):
            raise Unsupported(f"{derivative} has no constant order, and is not worked out.")
        if order == whole:
            return self._derivative(function, x, whole, places)
        own, length = sp.Dummy(positive=True), places[x] - self._left
        self._inner[own] = (None, self._left)
        slope = self._derivative(function, x, whole, {**places, x: self._left + own})
        return self._over((length - own) ** (whole - order - 1) * slope, own, length) / sp.gamma(
            whole - order
        )

    def _riemann_liouville(self, derivative: riemann_liouville, places: _Places) -> sp.Expr:
        function, order = derivative.args
        x = next((x for x in reversed(list(places)) if x in function.free_symbols), self._typed.variable)
        whole, inner = sp.Max(0, sp.ceiling(order.subs(self._sample))), self._free_name(frozenset(places))
        if order != whole:
            kernel = (x - inner) ** (whole - order - 1) / sp.gamma(whole - order)
            function = sp.Integral(kernel * function.xreplace({x: inner}), (inner, self._left, x))
        return self._derivative(function, x, whole, places)

    def _free_name(self, outer: frozenset[sp.Symbol]) -> sp.Symbol:
        taken = {
            x.name for x in sp.Tuple(self._typed.formulas, *self._forms.values(), *outer).atoms(sp.Symbol)
        }
        names = ("s", "r", "tau", *(f"s{k}" for k in range(len(taken))))
        return sp.Symbol(next(name for name in names if name not in taken), real=True)

    def _integral(self, integral: sp.Integral, places: _Places) -> sp.Expr:
        x, *ends = integral.limits[-1]
        if len(ends) != 2:
            raise Unsupported(f"{integral} has no limits.")
        low, high = (self._worked(end, places) for end in ends)
        if not self._is_rising(high - low):
            own = sp.Dummy(x.name, real=True)
            self._inner[own] = (x, sp.S.Zero)
            function = self._worked(outer_integrand(integral), {**places, x: own})
            return self._fixed(sp.Integral(function, (own, low, high)))
        own = sp.Dummy(positive=True)
        self._inner[own] = (x, low)
        return self._over(self._worked(outer_integrand(integral), {**places, x: low + own}), own, high - low)

    def _is_rising(self, length: sp.Expr) -> bool:
        if length.has(sp.oo, -sp.oo):
            return False
        is_linear = length.free_symbols == {self._distance} and length.diff(self._distance).is_number
        ends = (length.subs(self._distance, end - self._left) for end in self._typed.interval)
        return bool(length.is_positive or (is_linear and all(end.is_nonnegative for end in ends)))

    def _over(self, function: sp.Expr, own: sp.Symbol, length: sp.Expr) -> sp.Expr:
        """The integral from 0 to the length."""
        done, rest = by_beta(function, own, length)
        if rest == 0:
            return done
        names = {own: s, length: t} if length.is_Symbol else {own: s}
        with suppress(NoClosedForm):
            if not rest.has(sp.Integral) and not (found := from_zero(rest.xreplace(names))).has(sp.Integral):
                return done + found.subs(t, length)
        return done + self._fixed(sp.Integral(rest, (own, 0, length)))

    def _fixed(self, integral: sp.Integral) -> sp.Expr:
        if all(end.is_number for end in integral.limits[-1][1:]) and not integral.has(AppliedUndef):
            left, right = self._typed.interval
            with suppress(FctauError):
                return with_fixed_integrals_done(integral, (), {self._distance: (sp.S.Zero, right - left)})
        return integral


def _slope(formula: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    """Between the jumps, which the witness looks for."""
    folded = sp.piecewise_fold(formula) if formula.has(sp.Piecewise) else formula
    if isinstance(folded, sp.Piecewise):
        return sp.Piecewise(*((_slope(case.expr, x, order), case.cond) for case in folded.args))
    if formula.has(sp.Piecewise):
        raise Unsupported("The derivative of an integral of a formula in cases is not worked out.")
    return differentiated(formula, x, order).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
