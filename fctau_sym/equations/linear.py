"""Reads the linear structure of a sympy equation, and refuses by name what is no Volterra equation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.degrees import factored
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations.fixed_integrals import with_fixed_integrals_done
from fctau_sym.equations.model import Condition
from fctau_sym.equations.numbers import differentiated, real_number, require_real_order, sign
from fctau_sym.equations.terms import Term
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.formulas import relation_as_shown
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import s, t

_ONE = sp.S.One


class Nonlinear(Unsupported):
    def __init__(self, part: sp.Expr) -> None:
        super().__init__(f"{part} is nonlinear in the unknown, which is not supported in that place.")
        self.part = part


class Reader:
    """Reads the parts of sympy equations in these unknowns."""

    def __init__(self, unknowns: Sequence[sp.FunctionClass], variable: sp.Symbol) -> None:
        self._unknowns, self._variable = tuple(unknowns), variable
        self._name = " or ".join(map(str, unknowns))

    def summands(self, expression: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """(factor, atom) pairs that sum to the expression. An atom is 1, or holds the unknown."""
        if not expression.has(*self._unknowns):
            yield expression, _ONE
        elif expression.is_Add:
            for term in expression.args:
                yield from self.summands(term)
        elif expression.is_Mul and sum(factor.has(*self._unknowns) for factor in expression.args) == 1:
            known, rest = expression.as_independent(*self._unknowns, as_Add=False)
            yield from ((known * factor, atom) for factor, atom in self.summands(rest))
        elif isinstance(expression, caputo) and not isinstance(expression.args[0], AppliedUndef):
            for factor, atom in self.summands(expression.args[0]):
                if not isinstance(atom, AppliedUndef) or factor.free_symbols & atom.free_symbols:
                    raise Unsupported(f"In {expression}, apply the Caputo derivative to the unknown itself.")
                yield factor, caputo(atom, expression.args[1])
        elif isinstance(expression, sp.Derivative) and (done := worked_out(expression)) != expression:
            yield from self.summands(done)
        elif isinstance(expression, (AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, caputo)):
            yield _ONE, expression
        else:
            raise Nonlinear(expression)

    def order_and_argument(self, atom: sp.Expr) -> tuple[Exponent, sp.Expr]:
        """(order of the derivative, argument) of an atom that is not an integral."""
        order, call = sp.S.Zero, atom
        if isinstance(atom, sp.Subs):
            inner, argument = self.order_and_argument(atom.expr)
            return inner, argument.subs(list(zip(atom.variables, atom.point)))
        if isinstance(atom, sp.Derivative):
            order, call = atom.derivative_count, atom.expr
        elif isinstance(atom, caputo):
            call, order = atom.args
            if not call.args[0].is_Symbol:
                raise Unsupported(
                    f"In {atom}, apply the Caputo derivative to the unknown at its own variable."
                )
        if not isinstance(call, AppliedUndef):
            raise Unsupported(f"{atom} is not a supported way for the unknown to occur.")
        if call.args[0].has(*self._unknowns):
            raise Unsupported(f"In {call}, the argument holds an unknown; such a delay is not supported.")
        if (
            order.free_symbols
            and isinstance(atom, caputo)
            and not order.has(self._variable, *call.free_symbols)
        ):
            return Exponent.of(order), call.args[0]
        require_real_order(sp.S(order))
        return Exponent.of(order), call.args[0]

    def index(self, atom: sp.Expr) -> int:
        """Which unknown an atom is a value or a derivative of."""
        return next(k for k, unknown in enumerate(self._unknowns) if atom.has(unknown))

    def condition(self, relation: sp.Eq) -> Condition:
        difference = with_fixed_integrals_done(relation.lhs - relation.rhs, self._unknowns, {})
        evaluations, value = [], sp.S.Zero
        strangers = {call.func for call in difference.atoms(AppliedUndef)} - set(self._unknowns)
        shown = f"The condition {relation.lhs} = {relation.rhs}"
        if strangers or not difference.has(*self._unknowns) or self._variable in difference.free_symbols:
            raise InvalidInput(
                f"{shown} must give {self._name} at a point, as in {self._unknowns[0]}(0) = 1."
            )
        if difference.has(*FRACTIONAL):
            raise Unsupported(
                f"The condition {relation_as_shown(relation)} has a fractional operator, but an equation with "
                "Caputo's derivative takes values of whole derivatives. A D with no mark is Caputo's; write "
                "{}^{RL}D for Riemann and Liouville's."
            )
        try:
            summands, indices = list(self.summands(difference)), []
        except Nonlinear:
            raise Unsupported(f"{shown} is nonlinear; give the value itself.") from None
        for factor, atom in summands:
            if atom is _ONE:
                value -= factor
                continue
            order, point = self.order_and_argument(atom)
            evaluations.append((factor, int(order), real_number(point, "The point of a condition")))
            indices.append(self.index(atom))
        if not evaluations:
            raise InvalidInput(f"{shown} says nothing about {self._name}.")
        return Condition(relation, tuple(evaluations), value, tuple(indices))

    def interval(
        self,
        difference: sp.Expr,
        given: Sequence[sp.Expr] | None,
        places: Sequence[sp.Expr],
        terminal: sp.Expr | None,
    ) -> tuple[sp.Expr, sp.Expr]:
        start = self._lower_limit(difference)
        if terminal is not None:
            other = real_number(given[0], "An end of the interval") if given and start is None else start
            if other is not None and sign(other - terminal):
                raise Unsupported(
                    f"A fractional operator starts at {terminal}, but the interval at {other}; they must be the same."
                )
            start = terminal
        if given is None:
            left = sp.S.Zero if start is None else start
            right = left + 1
            is_local = not difference.has(*FRACTIONAL, sp.Integral, sp.Subs) and all(
                call.args[0] == self._variable for call in difference.atoms(AppliedUndef)
            )
            for place in places:
                right = place if sign(place - right) > 0 else right
                left = place if is_local and sign(place - left) < 0 else left
        else:
            left, right = (real_number(end, "An end of the interval") for end in given)
            if sign(right - left) <= 0:
                raise InvalidInput(
                    f"The interval [{left}, {right}] is empty; its left end must be the smaller."
                )
            if start is not None and sign(left - start):
                raise InvalidInput(
                    f"The interval must start at the integral's fixed limit {start}, not at {left}."
                )
        for place in places:
            if sign(place - left) < 0 or sign(place - right) > 0:
                raise InvalidInput(f"The point {place} lies outside the interval [{left}, {right}].")
        return left, right

    def _lower_limit(self, difference: sp.Expr) -> sp.Expr | None:
        x, starts = self._variable, set()
        for integral in sorted(difference.atoms(sp.Integral), key=sp.default_sort_key):
            if len(integral.limits[-1]) != 3:
                raise InvalidInput(f"{integral} has no limits.")
            _, low, high = integral.limits[-1]
            if integral.has(*self._unknowns):
                if any(end.is_infinite for end in (low, high)):
                    raise Unsupported(f"{integral} has an infinite limit; only finite intervals are solved.")
                if low.is_number and high.is_number:
                    raise Unsupported(
                        f"{integral} is a Fredholm term, whose limits must be plain numbers; put their values in."
                    )
                if high.is_number and high != 0:
                    raise Unsupported(
                        f"{integral} runs from {x} to a fixed end. That is solved where all the unknown's "
                        f"integrals run from {x} itself to the interval's right end."
                    )
            if low.has(x) != high.has(x):
                fixed, which = (high, "upper") if low.has(x) else (low, "lower")
                if names := sorted(map(str, fixed.free_symbols)):
                    raise InvalidInput(
                        f"The integral's {which} limit must be a number, not {fixed}; give {names[0]} a value."
                    )
                starts.add(real_number(fixed, f"The integral's {which} limit"))
        if len(starts) > 1:
            raise Unsupported(
                f"The integrals start at different points: {', '.join(sorted(map(str, starts)))}."
            )
        return starts.pop() if starts else None

    def terms(self, difference: sp.Expr, left: sp.Expr) -> tuple[tuple[Term, ...], sp.Expr]:
        """The terms with the unknown, and the known part, in t and s measured from `left`."""
        factors: dict[tuple[Exponent, sp.Expr, bool], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        known, outer = sp.S.Zero, {self._variable: t + left}
        for factor, atom in self.summands(difference):
            if atom is _ONE:
                known += self.known(factor, left)
                continue
            weight = self.known(factor, left)
            if isinstance(atom, sp.Integral):
                for key, kernel in self._integral_terms(atom, left):
                    if key is None:
                        known += weight * sp.Integral(kernel, (s, 0, t))
                    else:
                        factors[(*key, True)] += weight * kernel
            else:
                order, argument = self.order_and_argument(atom)
                delay = self.share(argument.xreplace(outer) - left, atom)
                if delay == 0:
                    raise Unsupported(f"{atom} is a value at a fixed point; put that in a condition instead.")
                factors[order, delay, False] += weight
        terms = tuple(Term(factor, *key) for key, factor in factors.items() if factor != 0)
        if not terms:
            raise InvalidInput(f"The unknown {self._name} cancels out of the equation.")
        return terms, known

    def known(self, expression: sp.Expr, left: sp.Expr) -> sp.Expr:
        """A known function in t, with each of its integrals running over s from 0 to t."""
        if not expression.has(sp.Integral, sp.Derivative, sp.Subs, caputo):
            return expression.xreplace({self._variable: t + left})
        if isinstance(expression, caputo):
            function, order = expression.args
            if order.free_symbols:
                raise Unsupported(f"{expression} is of a known function, so its order needs a value.")
            whole, inner = sp.ceiling(order), sp.Dummy("s", real=True)
            slope = differentiated(function, self._variable, int(whole))
            if order == whole:
                return self.known(slope, left)
            kernel = (self._variable - inner) ** (whole - order - 1) / sp.gamma(whole - order)
            integrand = kernel * slope.subs(self._variable, inner)
            return self.known(sp.Integral(integrand, (inner, left, self._variable)), left)
        if _is_general_derivative(expression):
            return expression.subs(self._variable, t + left)
        if isinstance(expression, (sp.Derivative, sp.Subs)):
            done = worked_out(expression) if isinstance(expression, sp.Derivative) else expression.doit()
            if isinstance(done, type(expression)) or done.has(sp.zoo, sp.nan):
                raise Unsupported(f"{expression} cannot be worked out.")
            return self.known(done, left)
        if isinstance(expression, sp.Integral):
            if self._variable not in expression.free_symbols:
                return with_fixed_integrals_done(expression, (), {})
            if not any(end.has(self._variable) for end in expression.limits[-1][1:]):
                raise Unsupported(
                    f"{expression} has fixed limits, and is not worked out there; put its value in."
                )
            return sp.Add(*(sp.Integral(k, (s, 0, t)) for _, k in self._integral_terms(expression, left)))
        return expression.func(*(self.known(part, left) for part in expression.args))

    def share(self, place: sp.Expr, whole: sp.Expr) -> sp.Expr:
        """q for a place q t with 0 <= q <= 1."""
        share = _ONE if place == t else sp.expand(place / t)
        if share.has(t, s):
            raise Unsupported(
                f"In {whole}, only delays as in {self._variable}/2 and {self._variable} - 1 are supported. "
                "If the bracket is a factor, put * before it."
            )
        if share.free_symbols:
            raise Unsupported(f"In {whole}, the delay has a symbol; give it a value.")
        if sign(real_number(share, "A delay")) < 0 or sign(share - 1) > 0:
            raise Unsupported(
                f"{whole} reaches outside the past of {self._variable}, so this is no Volterra equation."
            )
        return share

    def _integral_terms(
        self, integral: sp.Integral, left: sp.Expr
    ) -> Iterator[tuple[tuple[Exponent, sp.Expr] | None, sp.Expr]]:
        """((order, delay), kernel) for integrals over [0, t] that sum to this one; None for a known one."""
        inner, low, high = integral.limits[-1]
        integrand = outer_integrand(integral)
        outer = {self._variable: t + left}
        names = outer | {inner: s + left}
        ends = [self.share(end.xreplace(outer) - left, integral) for end in (low, high)]
        for factor, atom in self.summands(integrand):
            if isinstance(atom, sp.Integral):
                yield from self._integral_terms(self._swapped(factor, atom, integral), left)
                continue
            if factor.has(sp.Integral, caputo):
                raise Unsupported(f"{integral} has an integral of known functions inside; work that one out.")
            if any(map(_is_general_derivative, factor.atoms(sp.Derivative))):
                raise Unsupported(
                    f"{integral} has a derivative of a general function inside; give its formula."
                )
            kernel, slope, drift = (
                factor.replace(lambda x: x.is_Derivative, worked_out).xreplace(names),
                _ONE,
                sp.S.Zero,
            )
            if atom is not _ONE:
                order, argument = self.order_and_argument(atom)
                argument = sp.expand(argument.xreplace(names) - left)
                slope, drift = argument.diff(s), argument.subs(s, 0)
                if slope == 0 or not slope.is_number:
                    raise Unsupported(
                        f"In {integral}, the argument of {self._name} must be linear in {inner}, the variable "
                        "of integration."
                    )
                drift = self.share(drift, atom)
            if atom is _ONE and 0 not in ends and sp.limit(s * kernel, s, 0) != 0:
                raise Unsupported(
                    f"{integral} cannot be split at {left}, where it would diverge; work it out."
                )
            # With v = slope * s + drift * t as the variable, each end gives an integral from 0.
            for end, orientation in zip(ends, (-1, 1)):
                reach = self.share((slope * end + drift) * t, integral)
                if reach != 0:
                    moved = (
                        kernel.xreplace({s: (reach * s - drift * t) / slope}) * orientation * reach / slope
                    )
                    yield (None if atom is _ONE else (order, reach)), moved

    def _swapped(self, factor: sp.Expr, atom: sp.Integral, whole: sp.Integral) -> sp.Integral:
        """A repeated integral as a single one, by integrating over the middle variable first."""
        (middle, low, high), (inner, start, end) = whole.limits[-1], atom.limits[-1]
        integrand = factor * outer_integrand(atom)
        summands = list(self.summands(integrand))
        is_plain = all(weight.is_polynomial(middle) and not part.has(middle) for weight, part in summands)
        if (start, end) != (low, middle) or inner == middle or not is_plain:
            raise Unsupported(f"{whole} is a repeated integral that cannot be made a single one.")
        single = (factored(sp.integrate(weight, (middle, inner, high))) * part for weight, part in summands)
        return sp.Integral(sp.Add(*single), (inner, low, high))


def _is_general_derivative(part: sp.Expr) -> bool:
    """For a part without the unknown: whether it is as f'(t) or f'(0)."""
    if isinstance(part, sp.Subs):
        part = part.expr
    return isinstance(part, sp.Derivative) and isinstance(part.expr, AppliedUndef)


def outer_integrand(integral: sp.Integral) -> sp.Expr:
    """What the outermost integration acts on, since sympy merges nested integrals into one."""
    return sp.Integral(integral.function, *integral.limits[:-1]) if integral.limits[1:] else integral.function


def worked_out(derivative: sp.Derivative) -> sp.Expr:
    done = derivative.expr
    for variable, order in derivative.variable_count:
        if not order.is_Integer:
            raise Unsupported(f"The order {order} of a derivative must be a rational number.")
        if any(part.has(AppliedUndef) for part in done.atoms(caputo)):
            raise Unsupported(f"In {derivative}, a Caputo derivative of the unknown is differentiated again.")
        done = differentiated(done, variable, int(order))
    if done.has(sp.zoo, sp.nan):
        raise Unsupported(f"{derivative} differentiates a singular integral; integrate the equation once.")
    return done
