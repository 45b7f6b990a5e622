"""Evaluates what was typed, with candidates for the unknowns: integrals by quadrature, derivatives by differences."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from math import ceil, comb

import sympy as sp
from flint import arb, ctx
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.balls import Ball, evaluate, power, precision, size_in_bits, widened
from fctau_sym.budget import Budget
from fctau_sym.equations.witness.fractional import DERIVATIVES, linear_parts, stated_value, unrolled
from fctau_sym.equations.witness.impulses import carriers, place_and_mass
from fctau_sym.equations.witness.switches import SWITCHES, between, crossings, deciders, switched
from fctau_sym.equations.witness.typed import Candidate, Typed, Values
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.functions.quadrature import tanh_sinh
from fctau_sym.functions.special import caputo

Point = Mapping[sp.Expr, Ball]
# A formula, and the name of the unknown at whose breakpoints it matters; without a name, its zeros do.
_Watch = tuple[sp.Expr, str]

_CALCULUS = (AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, *FRACTIONAL)
# Ends and breakpoints are taken in so many bits that no node of a quadrature rule passes them.
_PLACE_BITS = 4500
_EDGE_BITS = 320
_CANCELLED_POWERS = 8
_SAMPLES = 64
# An infinite range is searched for cuts this far.
_FARTHEST = arb(10**6)
# The error of computed values may have a slope of this many times its size, over the distance to an edge.
_STEEPEST_ERROR = 2**12
# Work is counted in evaluations at this precision.
_USUAL_BITS = 96


class Evaluator:
    """`edges` are the interval's ends, and the places between them where the data or a candidate may not be smooth.

    `level` is that of the quadrature rule, and the steps of differences shrink with it. Candidates are evaluated
    to `bits`, and quadrature aims at `goal` bits. The `budget` counts evaluations.
    """

    def __init__(self, typed: Typed, candidates: Sequence[Candidate], goal: int, budget: Budget) -> None:
        self.typed, self.goal, self.budget = typed, goal, budget
        self.level, self.bits, self._error_share = 0, ctx.prec, arb(1)
        self._candidates = {
            name: x if isinstance(x, Values) else typed.in_variable(x)
            for name, x in zip(typed.unknowns, candidates)
        }
        self.is_approximate = any(isinstance(x, Values) for x in candidates)
        self._operations, self._watches = cache(_operations), cache(self._watches_in)
        self._is_linear, self._carriers = cache(_is_linear), cache(carriers)
        self._as_integral, self._has_impulses = cache(self._integral_for), typed.formulas.has(sp.DiracDelta)
        with precision(_PLACE_BITS):
            self.edges = left, right = tuple(evaluate(end).real.mid() for end in typed.interval)
            self._levels = {"": [arb(0)]} | {
                name: [
                    left,
                    *(evaluate(b).real.mid() for b in (x.breakpoints if isinstance(x, Values) else ())),
                ]
                for name, x in self._candidates.items()
            }
        whole = sp.Tuple(*(side for x in typed.equations for side in x.args))
        self.bits = self.bits if self.is_approximate else _EDGE_BITS
        self.edges = tuple(self._cuts(whole, typed.variable, {}, left, right))

    def value(self, expression: sp.Expr, at: Point) -> Ball:
        done = {part: self._operation(part, at) for part in self._operations(expression)}
        return evaluate(expression, {**at, **done} if done else at)

    def beside(self, edge: arb, side: int) -> arb:
        """A point that stands for the limit at an edge. It is nearer at each level."""
        if self.is_approximate:
            # Nearer than this, the error of computed values would swamp their derivatives.
            nearness = 8 * self.level
        elif edge is self.edges[0] or edge is self.edges[-1]:
            nearness = min(64 << self.level, _PLACE_BITS - 500)
        else:
            # A jump must show in the first levels, which keep within the bits to which the edge was found.
            nearness = 8 << self.level
        with precision(ctx.prec + 2 * nearness):
            # At unequal distances, log|x| shows as a jump.
            share = arb(2) ** -nearness * (1 if side > 0 else -0.75)
            return (edge + (self.edges[-1] - self.edges[0]) * share).mid()

    def _spend(self, bits: int, cost: float = 1) -> None:
        work = cost if self.is_approximate else bits / _USUAL_BITS * max(1, bits / _PLACE_BITS) ** 2
        if not self.budget.spend(work):
            raise TooLarge("The substitution is past the limit on work.")

    def _operation(self, part: sp.Expr, at: Point) -> Ball:
        if isinstance(part, AppliedUndef):
            return self._unknown(part.name, self._place(part.args[0], at))
        if isinstance(part, SWITCHES):
            return switched(part, lambda x: self.value(x, at))
        if part.is_Mul:
            return self._product(part, at)
        if isinstance(part, sp.Subs):
            places = {x: self._place(place, at) for x, place in zip(part.variables, part.point)}
            return self.value(part.expr, {**at, **places})
        if isinstance(part, sp.Derivative):
            *earlier, (variable, order) = part.variable_count
            function = sp.Derivative(part.expr, *earlier) if earlier else part.expr
            if not (order.is_Integer and variable in at):
                raise Unsupported(f"{part} cannot be taken by differences.")
            return self.derivative(function, variable, int(order), at)
        if isinstance(part, sp.Integral):
            return self._integral(part, at)
        is_plain = isinstance(part, caputo) and not part.args[0].has(*DERIVATIVES)
        if is_plain and not (self._has_impulses and part.has(AppliedUndef)):
            return self._caputo(part, at)
        return self.fractional(part, at)

    def _product(self, product: sp.Mul, at: Point) -> Ball:
        """Where a step is 0, the other factors need no value."""
        found = arb(1)
        for factor in sorted(product.args, key=lambda x: not self._operations(x) or isinstance(x, _CALCULUS)):
            value = self.value(factor, at)
            if value == 0:
                return value
            found *= value
        return found

    def _place(self, place: sp.Expr, at: Point) -> Ball:
        """For an end of the interval, a point next to it."""
        if place == self.typed.interval[0]:
            return self.beside(self.edges[0], 1)
        return self.beside(self.edges[-1], -1) if place == self.typed.interval[1] else self.value(place, at)

    def _nearest_edge(self, point: Ball) -> tuple[arb, int]:
        """That edge, and how many leading bits the point shares with it."""
        x = point.real.mid()
        k = bisect_left(self.edges, x, 1, len(self.edges) - 1)
        before, after = x - self.edges[k - 1], self.edges[k] - x
        edge, distance = (self.edges[k - 1], before) if before < after else (self.edges[k], after)
        return edge, max(0, ceil(-size_in_bits(distance))) if abs(distance) > 0 else 0

    def _unknown(self, name: str, point: Ball) -> Ball:
        if name not in self._candidates:
            raise Unsupported(f"The function {name} has no formula.")
        is_early = point.real < self.edges[0]
        candidate = self.typed.histories.get(name) if is_early else None
        candidate = self._candidates[name] if candidate is None else candidate
        edge, nearness = self._nearest_edge(point)
        bits = self.bits + (0 if edge == 0 else nearness)
        with precision(bits):
            self._spend(bits, candidate.cost if isinstance(candidate, Values) else 1)
            if isinstance(candidate, Values):
                if is_early or point.real > self.edges[-1]:
                    return arb.nan()
                x = point.real.mid()
                return widened(candidate.at(x), candidate.error(x) * self._error_share)
            value = self.value(candidate, {self.typed.variable: point})
        if value.rel_accuracy_bits() > self.bits // 2 or not nearness:
            return value
        # Near an edge, the terms of a formula may cancel.
        with precision(bits + _CANCELLED_POWERS * nearness):
            self._spend(ctx.prec)
            return self.value(candidate, {self.typed.variable: point})

    def derivative(self, function: sp.Expr, variable: sp.Symbol, order: int, at: Point) -> Ball:
        """The central difference, with a step far below the distance from the nearest edge."""
        point, before = at[variable].mid(), (self.bits, self._error_share)
        step_bits = self.goal // 2 + 6 * self.level
        lost_bits = step_bits + self._nearest_edge(point)[1]
        self.bits += order * lost_bits
        self._error_share *= (arb(2) ** -step_bits * _STEEPEST_ERROR) ** order
        try:
            with precision(max(ctx.prec, self.bits + lost_bits)):
                step, total = arb(2) ** -lost_bits, arb(0)
                for k in range(order + 1):
                    moved = {**at, variable: point + (order / 2 - k) * step}
                    total += (-1) ** k * comb(order, k) * self.value(function, moved)
        finally:
            self.bits, self._error_share = before
        return total / step**order

    def _integral(self, integral: sp.Integral, at: Point) -> Ball:
        *inner_limits, (variable, *ends) = integral.limits
        if len(ends) != 2:
            raise Unsupported(f"{integral} has no limits.")
        function = sp.Integral(integral.function, *inner_limits) if inner_limits else integral.function
        exact = {symbol: value.mid() for symbol, value in at.items()}
        low, high = (self._end(end, exact) for end in ends)
        smooth = self._over(
            lambda x: self.value(function, {**exact, variable: x}), function, variable, exact, low, high
        )
        return (
            smooth + self._masses(function, variable, exact, low, high)
            if function.has(sp.DiracDelta)
            else smooth
        )

    def _masses(self, function: sp.Expr, x: sp.Symbol, at: Point, low: arb, high: arb) -> Ball:
        """What the impulses from `low` on, and before `high`, add to an integral."""
        if high < low:
            return -self._masses(function, x, at, high, low)
        total = arb(0)
        for impulse, factor in self._carriers(function, x, sp.DiracDelta):
            place, mass = place_and_mass(impulse, x)
            if low <= (point := self._end(place, at)) < high:
                total += self.value(mass * factor, {**at, x: point})
        return total

    def fractional(self, derivative: sp.Expr, at: Point, integrals: int = 0) -> Ball:
        """A Riemann-Liouville, Caputo or repeated derivative, integrated so often from the left end."""
        inner = [symbol for symbol in at if symbol in derivative.args[0].free_symbols]
        x, total = inner[-1] if inner else self.typed.variable, arb(0)
        if x not in at:
            raise Unsupported(f"{derivative} has no variable.")
        for weight, part in linear_parts(derivative, x):
            integral, whole, open_values = self._as_integral(part, x, integrals)
            distance, values, doubt = at[x].mid() - self.edges[0], {}, arb(0)
            for mark, (function, p) in open_values.items():
                start = self.beside(self.edges[0], 1)
                # A limit cannot be built on another that is taken no nearer.
                if not distance > 2 * (start - self.edges[0]):
                    return arb.nan()
                value, exponent = self.value(function, {**at, x: start}), self.value(p, at)
                values[mark] = value.mid()
                doubt += (value - value.mid()) * power(distance, exponent) * (exponent + 1).rgamma()
            total += self.value(weight, at) * (self.derivative(integral, x, whole, {**values, **at}) + doubt)
        return total

    def _integral_for(
        self, derivative: sp.Expr, x: sp.Symbol, integrals: int
    ) -> tuple[sp.Expr, int, dict[sp.Symbol, tuple[sp.Expr, sp.Expr]]]:
        """The integral, and how often it is differentiated.

        It has a symbol for each initial value that no condition states; with that go the function whose value it is,
        and the power to which it is a factor in the result.
        """
        (function, order, starts), left, open_values = unrolled(derivative, x), self.typed.interval[0], {}
        order -= integrals
        for start, p in starts:
            if (value := stated_value(self.typed, start, x)) is None:
                open_values[value := sp.Dummy()] = (start, p - order)
            function -= value * (x - left) ** p / sp.gamma(p + 1)
        whole, inner = max(int(sp.ceiling(order)), 0), sp.Dummy(real=True)
        if whole != order:
            kernel = (x - inner) ** (whole - order - 1) / sp.gamma(whole - order)
            function = sp.Integral(kernel * function.xreplace({x: inner}), (inner, left, x))
        return function, whole, open_values

    def _end(self, end: sp.Expr, at: Point) -> arb:
        if end in (sp.oo, -sp.oo):
            return arb.pos_inf() * int(sp.sign(end))
        with precision(ctx.prec if self._operations(end) else max(ctx.prec, _PLACE_BITS)):
            value = self.value(end, at)
        return value.real.mid() if value.imag.contains(0) else arb.nan()

    def _caputo(self, derivative: caputo, at: Point) -> Ball:
        """The integral of (t - s)**(m - ν - 1) y^(m)(s) / Γ(m - ν), for the whole m with m - 1 < ν <= m."""
        function, order = derivative.args
        inner = [symbol for symbol in at if symbol in function.free_symbols]
        if not inner:
            return arb(0)
        nu = self.value(order, at)
        whole, variable = ceil(float(nu.real)), inner[-1]
        if not (order.is_Integer or whole - 1 < nu.real < whole) or whole < 0:
            raise Unsupported(f"{derivative} has no order that can be evaluated.")
        if order.is_Integer:
            return self.derivative(function, variable, whole, at)
        point = at[variable].mid()

        def integrand(x: Ball) -> Ball:
            return power(point - x, whole - nu - 1) * self.derivative(
                function, variable, whole, {**at, variable: x}
            )

        return self._over(integrand, function, variable, at, self.edges[0], point) / (whole - nu).gamma()

    def _over(
        self, integrand: Callable[[arb], Ball], formula: sp.Expr, x: sp.Symbol, at: Point, low: arb, high: arb
    ) -> Ball:
        """The integral, part by part between the cuts that `formula` calls for."""
        if high < low:
            return -self._over(integrand, formula, x, at, high, low)
        if not low < high:
            return arb(0) if low == high else arb.nan()

        def counted(place: arb) -> Ball:
            self._spend(_USUAL_BITS)
            return integrand(place)

        def rule(function: Callable[[arb], Ball], a: arb, b: arb) -> Ball:
            return tanh_sinh(function, a, b, self.level, self.goal + 8 * self.level)

        total, ends = arb(0), [low, high]
        places = [end for end in (*ends, *self.edges) if end.is_finite()]
        if not (low.is_finite() and high.is_finite()):
            places += self._cuts(formula, x, at, max(low, -_FARTHEST), min(high, _FARTHEST))[1:-1]
        far = 1 + 2 * max(abs(place).upper() for place in places)
        for k, side in ((0, -1), (1, 1)):
            if not ends[k].is_finite():
                ends[k] = end = (side * far).mid()
                total += abs(end) * rule(lambda u, end=end: counted(end / u) / u**2, arb(0), arb(1))  # type: ignore[misc]
        return sum((rule(counted, a, b) for a, b in pairwise(self._cuts(formula, x, at, *ends))), total)

    def _cuts(self, formula: sp.Basic, x: sp.Symbol, at: Point, low: arb, high: arb) -> list[arb]:
        """The ends, and the places between them where the formula may not be smooth in x."""
        cuts, known = [low, high], {x, *at}
        gap = (high - low) * arb(2) ** -self.goal / 2**32
        outer = self.typed.variable
        diagonal = ((x - outer, ""),) if x != outer and outer in at else ()
        for watched, name in (*diagonal, *self._watches(formula)):
            if x not in watched.free_symbols or watched.free_symbols - known:
                continue
            is_linear, samples = self._is_linear(watched, x), [low, high]
            if not is_linear:
                # A narrow window shows between the cuts of the parts inside it, or between breakpoints.
                marks = between(low, high, (*cuts, *self.edges), gap)
                even = (low + (high - low) * ((k + 0.37) / _SAMPLES) for k in range(_SAMPLES))
                inside = (a + (b - a) * share for a, b in pairwise(marks) for share in (1e-9, 0.5, 1 - 1e-9))
                samples = sorted(place.mid() for place in (*even, *inside))
            with precision(_PLACE_BITS if is_linear else 2 * self.bits):
                along = self._along(watched, x, at)
                cuts += crossings(along, self._levels[name], samples, is_linear)
        return between(low, high, cuts, gap)

    def _along(self, formula: sp.Expr, x: sp.Symbol, at: Point) -> Callable[[arb], arb]:
        def real_part(place: arb) -> arb:
            value = self.value(formula, {**at, x: place})
            return value.real.mid() if value.is_finite() else arb.nan()

        return real_part

    def _watches_in(self, part: sp.Basic) -> tuple[_Watch, ...]:
        """Those of the inner parts come first."""
        found = [watch for inner in part.args for watch in self._watches(inner)]
        if isinstance(part, AppliedUndef) and part.name in self._candidates:
            for formula in (self._candidates[part.name], self.typed.histories.get(part.name)):
                if isinstance(formula, sp.Expr):
                    found += _moved(self._watches(formula), self.typed.variable, part.args)
            found.append((part.args[0], part.name))
        elif isinstance(part, sp.Subs):
            found = _moved(found, part.variables[0], part.point)
        elif isinstance(part, sp.Integral):
            for variable, *ends in part.limits:
                found = _moved(found, variable, [end for end in ends if not end.is_infinite])
        found += ((x, "") for x in deciders(part) if x.free_symbols and not x.has(sp.Integral, *FRACTIONAL))
        return tuple(dict.fromkeys(found))


def _moved(watches: Sequence[_Watch], x: sp.Symbol, places: Sequence[sp.Expr]) -> list[_Watch]:
    return [(formula.subs(x, place), name) for formula, name in watches for place in places]


def _is_linear(formula: sp.Expr, x: sp.Symbol) -> bool:
    return not formula.has(*_CALCULUS, *SWITCHES, sp.Abs) and not formula.diff(x).has(x)


def _operations(expression: sp.Basic) -> tuple[sp.Expr, ...]:
    """The outermost parts that ball arithmetic alone cannot evaluate."""

    def outermost(part: sp.Basic) -> Iterator[sp.Expr]:
        if isinstance(part, (*_CALCULUS, *SWITCHES)) or (part.is_Mul and part.has(*SWITCHES)):
            yield part
        else:
            for inner in part.args:
                yield from outermost(inner)

    return tuple(dict.fromkeys(outermost(expression)))
