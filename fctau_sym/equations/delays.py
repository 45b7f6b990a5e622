"""Reads steps and constant delays into the graph: steps go into `Known` nodes, and delays become `Lagged`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations import graph
from fctau_sym.equations.graph import Known, Node, product, total
from fctau_sym.equations.history import Histories
from fctau_sym.equations.linear import Reader, outer_integrand
from fctau_sym.equations.nonlinear import GraphReader
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.equations.steps import OVERHANG, StepWriter, cases_of, joined, step_place, windows
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.facts import is_real
from fctau_sym.functions.moments import exponential_primitive
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import s, t

_ZERO, _ONE = sp.S.Zero, sp.S.One
_EXPONENTIALS = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh)
# Past this size, a product is not multiplied out to be integrated.
_MOST_OPERATIONS = 60
_HIGHEST_POWER = 12


def _is_fixed(part: sp.Basic) -> bool:
    return isinstance(part, sp.Integral) and all(end.is_number for end in part.limits[-1][1:])


def _parts(expression: sp.Basic) -> Iterator[sp.Basic]:
    """All but those in integrals with two fixed ends."""
    if not _is_fixed(expression):
        yield expression
        for part in expression.args:
            yield from _parts(part)


def _arguments(parts: Sequence[sp.Basic], unknowns: Sequence[sp.FunctionClass]) -> list[sp.Expr]:
    calls = [x.args[0] for x in parts if isinstance(x, AppliedUndef) and x.func in unknowns]
    return calls + [x.point[0] for x in parts if isinstance(x, sp.Subs) and x.has(*unknowns)]


def has_steps(expression: sp.Basic) -> bool:
    return any(isinstance(x, sp.Heaviside) and not x.has(AppliedUndef) for x in _parts(expression))


def has_shifts(
    expression: sp.Basic, unknowns: Sequence[sp.FunctionClass], x: sp.Symbol, left: sp.Expr
) -> bool:
    """Whether an unknown's argument or an integral's moving end starts away from the left end."""
    parts = list(_parts(expression))
    ranges = [limit for part in parts if isinstance(part, sp.Integral) for limit in part.limits]
    variables = {x, *(limit[0] for limit in ranges)}
    for place in (*_arguments(parts, unknowns), *(end for limit in ranges for end in limit[1:])):
        own = place.free_symbols & variables
        if len(own) == 1 and place != x and not place.has(AppliedUndef) and not place.diff(*own).has(*own):
            shift = sp.expand(place.xreplace(dict.fromkeys(own, left)) - left)
            if shift.free_symbols or sign(shift):
                return True
    return False


def with_moving_limits(expression: sp.Basic, unknowns: Sequence[sp.FunctionClass], x: sp.Symbol) -> sp.Basic:
    """An integral of y(x - s) or y(x + s) between fixed ends is a delay, and so one of y(s) between moving ends."""
    moved = {}
    for integral in filter(_is_fixed, expression.atoms(sp.Integral)):
        (v, *ends), integrand = integral.limits[-1], outer_integrand(integral)
        places = [p for p in _arguments(list(sp.preorder_traversal(integrand)), unknowns) if p.has(v)]
        is_plain = len(ends) == 2 and v != x and not any(d.has(v) for d in integrand.atoms(sp.Derivative))
        for side in (1, -1) if is_plain and places and all(end.is_finite for end in ends) else ():
            if not any(sp.expand(place - x - side * v).has(x, v) for place in places):
                low, high = (x + side * end for end in ends[::side])
                moved[integral] = sp.Integral(integrand.subs(v, side * (v - x)), (v, low, high))
    return expression.xreplace(moved) if moved else expression


def _starts_in_history(integral: sp.Integral, unknowns: Sequence[sp.FunctionClass], left: sp.Expr) -> bool:
    _, *ends = integral.limits[-1]
    if len(ends) != 2 or _is_fixed(integral) or not integral.has(*unknowns):
        return False
    return bool(ends[0].is_number and ends[0].is_real and sign(left - ends[0]) > 0)


def _from(integral: sp.Integral, low: sp.Expr) -> sp.Integral:
    bound, _, high = integral.limits[-1]
    return sp.Integral(outer_integrand(integral), (bound, low, high))


def after_history(expression: sp.Basic, unknowns: Sequence[sp.FunctionClass], left: sp.Expr) -> sp.Basic:
    """With each integral that starts before the left end cut off there."""
    early = (x for x in expression.atoms(sp.Integral) if _starts_in_history(x, unknowns, left))
    return expression.xreplace({x: _from(x, left) for x in early})


def with_steps(
    differences: sp.Tuple, unknowns: Sequence[sp.FunctionClass], x: sp.Symbol, left: sp.Expr, right: sp.Expr
) -> tuple[sp.Tuple, bool]:
    """The equations with steps alone; and whether an unknown may jump, as one that is never differentiated may."""
    derivatives = sp.Tuple(*differences.atoms(sp.Derivative, caputo))
    may_jump = not all(derivatives.has(unknown) for unknown in unknowns)
    return sp.Tuple(*map(StepWriter(x, left, right, may_jump).written, differences)), may_jump


class DelayReader(GraphReader):
    """For expressions that `StepWriter` has written. With `jumps_at_end`, a breakpoint at the right end counts."""

    def __init__(
        self,
        reader: Reader,
        unknowns: Sequence[sp.FunctionClass],
        variable: sp.Symbol,
        interval: tuple[sp.Expr, sp.Expr],
        histories: Histories,
        jumps_at_end: bool,
    ) -> None:
        super().__init__(reader, unknowns, variable, interval[0])
        self._length, self._histories, self._jumps_at_end = interval[1] - interval[0], histories, jumps_at_end
        # What is being read is multiplied by 0 until then, so it needs no history there.
        self._idle_until: sp.Expr = _ZERO
        self.reads_history = False

    def node(self, expression: sp.Expr) -> Node:
        if expression.is_Mul and expression.has(*self.unknowns) and expression.has(sp.Heaviside):
            return self._switched(expression)
        if expression.has(*self.unknowns):
            return super().node(expression)
        integrals = sp.Tuple(*expression.atoms(sp.Integral))
        if not (has_steps(integrals) or has_shifts(integrals, (), self.variable, self.left)):
            return Known(self._trimmed(self.reader.known(expression, self.left)))
        if isinstance(expression, sp.Integral):
            return self.integral(expression)
        if not (expression.is_Add or expression.is_Mul):
            raise Unsupported(
                f"{expression} has an integral inside a function, which is not solved in pieces."
            )
        return (total if expression.is_Add else product)(map(self.node, expression.args))

    def _switched(self, expression: sp.Mul) -> Node:
        known = expression.as_independent(*self.unknowns, as_Add=False)[0]
        cases, before = cases_of(known, self.variable, self.left), self._idle_until
        start = next((place for place, formula in cases if formula != 0), self.left) - self.left
        self._idle_until = start if sign(start - before) > 0 else before
        found = super().node(expression)
        self._idle_until = before
        return found

    def at_t(self, expression: sp.Expr, inner: sp.Symbol) -> Node:
        before, self._idle_until = self._idle_until, _ZERO
        found = super().at_t(expression, inner)
        self._idle_until = before
        return found

    def _is_inside(self, place: sp.Expr) -> bool:
        return sign(self._length - place) >= (not self._jumps_at_end)

    def _trimmed(self, formula: sp.Expr) -> sp.Expr:
        """With its steps in the interval only."""
        if not formula.has(sp.Heaviside):
            return formula
        return joined([case for case in cases_of(formula, t, _ZERO) if self._is_inside(case[0])], t)

    def _lagged(self, inner: Node, lag: sp.Expr, early: sp.Expr, speed: sp.Expr = _ONE) -> Node:
        if inner == Known(_ZERO) and early == 0:
            return inner
        return graph.Lagged(inner, lag, early, speed) if self._is_inside(lag) else Known(early)

    def _share_and_lag(
        self, place: sp.Expr, whole: sp.Expr, any_share: bool = False
    ) -> tuple[sp.Expr, sp.Expr]:
        """(q, d) for a place q t - d. With `any_share`, q may be negative, and above 1 if d is positive."""
        moved = sp.expand(place.xreplace({self.variable: t + self.left}) - self.left)
        if not moved.has(t) or moved.diff(t).has(t):
            return self.share(place, whole), _ZERO
        if (lag := -moved.subs(t, 0)).free_symbols:
            raise Unsupported(f"In {whole}, the delay has a symbol; give it a value.")
        if sign(real_number(lag, "A delay")) < 0:
            if isinstance(whole, sp.Integral):
                raise Unsupported(
                    f"A limit of {whole} lies ahead of {self.variable}, as in an advance; that is not solved."
                )
            raise Unsupported(
                f"{whole} lies ahead of {self.variable}. That is an advance, so this is no Volterra equation. "
                "If the bracket is a factor, put * before it."
            )
        share, lag = moved.diff(t), lag if sign(lag) else _ZERO
        if share.is_number and (
            sign(real_number(share, "A delay")) < 0 or (lag != 0 and sign(share - 1) > 0)
        ):
            if any_share:
                return share, lag
            raise Unsupported(
                f"{whole} has {self.variable} with the factor {share}. In or under a limit that reaches the history, "
                "only a factor between 0 and 1 is solved."
            )
        return self.reader.share(moved + lag, whole), lag

    def _past(self, atom: sp.Expr, lag: sp.Expr) -> sp.Expr:
        """The history of a value or a derivative, in the user's variable, as far back as the lag."""
        index, (order, _) = self.reader.index(atom), self.reader.order_and_argument(atom)
        if not self._histories.has(index):
            name, x = self.unknowns[index], self.variable
            raise InvalidInput(
                f"The equation reads {name} before {x} = {self.left}, so it needs a history, as in "
                f"'{name}({x}) = 1 for {x} <= {self.left}'. For a product, write {name}*(...)."
            )
        if not order.is_whole:
            raise Unsupported(f"{atom} is a fractional derivative, which has no value before the left end.")
        self.reads_history = True
        return self._histories.derivative(index, int(order), self.left - lag)

    def leaves(self, expression: sp.Expr) -> Node:
        if isinstance(expression, caputo):
            return super().leaves(expression)
        order, argument = self.reader.order_and_argument(expression)
        share, lag = self._share_and_lag(argument, expression, any_share=True)
        if sign(share) < 0:
            return self._reflected(expression, share, lag)
        if sign(share - 1) > 0:
            return self._hastened(expression, share, lag)
        if lag == 0:
            return super().leaves(expression)
        index, early = self.reader.index(expression), _ONE
        if self._histories.has(index) or sign(share * self._idle_until - lag) < 0:
            early = self._past(expression, lag).xreplace({self.variable: t + self.left - lag})
        node = self._lagged(graph.Unknown(index, order), lag, self._trimmed(early))
        return node if share == 1 else graph.Delayed(node, share)

    def _read_at(self, history: sp.Expr, share: sp.Expr, lag: sp.Expr) -> sp.Expr:
        """At the place share t - lag, with each step as one in t."""
        x, steps = self.variable, {}
        for step in history.atoms(sp.Heaviside):
            rising = sp.Heaviside(t - sp.expand((step_place(step, x) - self.left + lag) / share))
            steps[step] = rising if sign(share) > 0 else 1 - rising
        return self._trimmed(history.xreplace({**steps, x: share * t + self.left - lag}))

    def _reflected(self, atom: sp.Expr, share: sp.Expr, lag: sp.Expr) -> Node:
        """An argument that runs backward never leaves the history."""
        depth = lag - share * self._length
        if self._jumps_at_end:
            wanted, needed = (self.left - depth * (1 + OVERHANG), self.left - depth)
            depth = self.left - self._histories.reach(self.reader.index(atom), wanted, needed)
        return Known(self._read_at(self._past(atom, depth), share, lag))

    def _hastened(self, atom: sp.Expr, share: sp.Expr, lag: sp.Expr) -> Node:
        """An argument that runs faster than t serves until it catches up."""
        x, meeting = self.variable, sp.expand(lag / (share - 1))
        if sign(meeting - self._length) <= 0:
            raise Unsupported(
                f"The argument of {atom} catches up with {x} at {x} = {self.left + meeting}, and is an advance after "
                "that; shorten the interval so that it ends before."
            )
        index, early, start = self.reader.index(atom), _ONE, sp.expand(lag / share)
        if self._histories.has(index) or sign(self._idle_until - start) < 0:
            early = self._read_at(self._past(atom, lag), share, lag)
        order = self.reader.order_and_argument(atom)[0]
        return self._lagged(graph.Unknown(index, order), start, early, share)

    def integral(self, integral: sp.Integral) -> Node:
        if _is_fixed(integral):
            raise Unsupported(
                f"{integral} has two fixed ends, which is not solved beside a step or a constant delay."
            )
        if _starts_in_history(integral, self.unknowns, self.left):
            return total([self._over_history(integral), self.integral(_from(integral, self.left))])
        (bound, *ends), inner = integral.limits[-1], sp.Dummy(integral.limits[-1][0].name, real=True)
        places = [self._share_and_lag(end, integral) for end in ends]
        integrand = outer_integrand(integral).subs(bound, inner)
        if not any(lag for _, lag in places):
            if integral.has(*self.unknowns):
                return super().integral(integral)
            return self.weighted(integrand, _ONE, inner, places[0][0], places[1][0], integral)
        parts = []
        for kernel, outer, early, late in self.separated(integrand, inner, integral):
            if late != 1 or any(lag and share != 1 for share, lag in places):
                raise Unsupported(
                    f"{integral} has a delayed limit. That is solved for a limit {self.variable} - d, with the "
                    "unknown at the variable of integration."
                )
            for (share, lag), orientation in zip(places, (-1, 1)):
                found = self._from_left(kernel, early, inner, share, lag, integral)
                parts.append(product([self.node(orientation * outer), found]))
        return total(parts)

    def _over_history(self, integral: sp.Integral) -> Node:
        """The part from a fixed lower limit to the left end."""
        bound, low, _ = integral.limits[-1]
        inner, parts = sp.Dummy(bound.name, real=True), []
        for kernel, outer, early, late in self.separated(
            outer_integrand(integral).subs(bound, inner), inner, integral
        ):
            if late != 1:
                raise Unsupported(
                    f"{integral} starts in the history. That is solved with the unknown at the variable of "
                    "integration."
                )
            past = self._in_the_past(early, inner, self.left - low, integral)
            cases = cases_of((kernel * past).xreplace({self.variable: t + self.left}), inner, low)
            cases = [case for case in cases if sign(case[0] - self.left) < 0]
            for (start, formula), end in zip(cases, [*(start for start, _ in cases[1:]), self.left]):
                primitive = _primitive(formula.xreplace({inner: t - s + self.left}), integral)
                far, near = (primitive.xreplace({s: t + self.left - place}) for place in (start, end))
                parts.append(product([self.node(outer), Known(self._trimmed(_tidy(far - near)))]))
        return total(parts)

    def _from_left(
        self,
        kernel: sp.Expr,
        function: sp.Expr,
        inner: sp.Symbol,
        share: sp.Expr,
        lag: sp.Expr,
        whole: sp.Integral,
    ) -> Node:
        """The integral from the left end to share t - lag. Until t = lag it runs back through the history."""
        x = self.variable
        if lag == 0:
            return self.weighted(kernel, function, inner, _ZERO, share, whole)
        later = self.weighted(kernel.subs(x, x + lag), function, inner, _ZERO, _ONE, whole)
        if sign(self._idle_until - lag) >= 0:
            return self._lagged(later, lag, _ZERO)
        integrand = (kernel * self._in_the_past(function, inner, lag, whole)).xreplace({x: t + self.left})
        cases = cases_of(integrand, inner, self.left - lag)
        cases = [(start - self.left, formula) for start, formula in cases if sign(start - self.left) < 0]
        early = _ZERO
        for (start, formula), end in zip(cases, [*(start for start, _ in cases[1:]), _ZERO]):
            primitive = _primitive(formula.xreplace({inner: t - s + self.left}), whole)
            # With s for the distance from t: the part of this case that lies after t - lag.
            near, far = (primitive.xreplace({s: t - place}) for place in (end, start))
            cut = primitive.xreplace({s: lag})
            early += joined(
                [(_ZERO, near - far), (start + lag, near - cut), (end + lag, _ZERO)][: 2 + (end != 0)], t
            )
        return self._lagged(later, lag, self._trimmed(early))

    def _in_the_past(self, function: sp.Expr, inner: sp.Symbol, lag: sp.Expr, whole: sp.Integral) -> sp.Expr:
        if not function.has(*self.unknowns):
            return function
        if isinstance(function, sp.Integral):
            raise Unsupported(f"{whole} is a repeated integral over the history, which is not solved.")
        if not isinstance(function, (AppliedUndef, sp.Derivative, sp.Subs, caputo)):
            return function.func(*(self._in_the_past(x, inner, lag, whole) for x in function.args))
        argument = self.reader.order_and_argument(function)[1]
        share, own = self._share_and_lag(argument.xreplace({inner: self.variable}), function)
        if share != 1:
            raise Unsupported(f"{whole} has a delayed limit and a proportional delay, which is not solved.")
        return self._past(function, lag + own).xreplace({self.variable: argument})

    def weighted(
        self,
        kernel: sp.Expr,
        function: sp.Expr,
        inner: sp.Symbol,
        low: sp.Expr,
        high: sp.Expr,
        whole: sp.Expr,
    ) -> Node:
        """A step in t goes outside and one in s into the integrand; one in t - s delays an integral."""
        x, parts = self.variable, []
        factor, rest = kernel.as_independent(inner, as_Add=False)
        if factor.has(x) and kernel.has(sp.Heaviside):
            # Outside the integral, each of its formulas has to be analytic only where it holds.
            return product([self.node(factor), self.weighted(rest, function, inner, low, high, whole)])
        for outside, in_t in windows(cases_of(kernel, x, self.left), x):
            for inside, in_s in windows(cases_of(in_t, inner, self.left), inner):
                before = _ZERO
                for lag, formula in cases_of(in_s, x - inner, _ZERO):
                    if formula.has(sp.Heaviside) or (lag != 0 and not {low, high} <= {0, 1}):
                        raise Unsupported(f"{whole} has a step in its kernel beside a proportional delay.")
                    jump, before = (formula - before).subs(x, x + lag), formula
                    found = super().weighted(jump, inside * function, inner, low, high, whole)
                    parts.append(
                        product([self.node(outside), self._lagged(found, lag, _ZERO) if lag else found])
                    )
        return total(parts)


def _primitive(function: sp.Expr, whole: sp.Integral) -> sp.Expr:
    """In s > 0, of a sum of powers, or of polynomials times exponentials and waves."""
    if function.has(sp.Heaviside):
        raise Unsupported(
            f"The kernel of {whole} has a step that moves through the history. Put the step into the limits of "
            "the integral instead."
        )
    refusal = Unsupported(
        f"The part of {whole} that runs over the history has no formula that is easy to find. It has one for "
        "polynomials, exponentials, sines and cosines, and for a power of the difference times a polynomial."
    )
    exponents = [x.exp for x in function.atoms(sp.Pow) if x.exp.is_Integer]
    if sp.count_ops(function) > _MOST_OPERATIONS or any(abs(n) > _HIGHEST_POWER for n in exponents):
        raise refusal
    found = _ZERO
    for term in filter(None, sp.Add.make_args(sp.expand(function))):
        factor, rest = term.as_independent(s, as_Add=False)
        power = rest.as_powers_dict().get(s, _ZERO) * _ONE
        others = sp.Mul.make_args(rest / s**power)
        if others == (1,) and power.is_number:
            found += factor * (sp.log(s) if power == -1 else rest * s / (power + 1))
            continue
        bases = [x.base if x.is_Pow and x.exp.is_Integer and x.exp > 0 else x for x in others]
        is_easy = all(isinstance(x, _EXPONENTIALS) and x.args[0].diff(s).is_number for x in bases)
        if not (is_easy and power.is_Integer and power >= 0):
            raise refusal
        found += factor * _by_parts(int(power), sp.Mul(*others))
    return found


def _tidy(formula: sp.Expr) -> sp.Expr:
    """The powers of t that the distance brought in cancel in a polynomial."""
    return sp.expand(formula) if formula.is_polynomial(t) else formula


def _by_parts(power: int, waves: sp.Expr) -> sp.Expr:
    """Of s**power times a product of exponentials and waves. The result is real if they are."""
    found = _ZERO
    for term in sp.Add.make_args(sp.expand(waves.rewrite(_EXPONENTIALS, sp.exp))):
        factor, rest = term.as_independent(s, as_Add=False)
        rate = sp.expand(rest.diff(s) / rest)
        if rate == 0:
            found += term * s ** (power + 1) / (power + 1)
            continue
        found += factor * sp.exp(rate * s) * exponential_primitive(s**power, power, rate)
    return (
        sp.expand_complex(found).as_real_imag()[0]
        if is_real(waves) and found.free_symbols <= {t, s}
        else found
    )
