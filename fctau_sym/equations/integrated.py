"""Turns equations with Riemann-Liouville or repeated derivatives, and their conditions, into integral equations.

An equation of order ν is integrated ν times. With w = y - head, a chain M of order μ gives M y = M head + D**μ w for
Riemann and Liouville's D, and I**ν D**μ w = I**(ν - μ) w. That holds if w has no initial values of its own, which is
checked by the size of the equation's other terms at the left end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.equations.binding import names_in, with_clear_nesting
from fctau_sym.equations.chains import OPERATORS, Chain, chain_of, chains_in, monomial
from fctau_sym.equations.heads import Heads, Reading, highest_chains, ranges_for, reading_of
from fctau_sym.equations.linear import Reader, outer_integrand
from fctau_sym.equations.model import Integration
from fctau_sym.equations.numbers import differentiated
from fctau_sym.equations.sizes import SMALL, Unbounded, is_analytic_at_zero, powers_of
from fctau_sym.equations.steps import PIECEWISE, StepWriter, taken
from fctau_sym.errors import Unsupported
from fctau_sym.formulas import expression_text, with_primes
from fctau_sym.functions.fractional import riemann_liouville
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import t

_ZERO, _ONE = sp.S.Zero, sp.S.One
_MORE_SINGULAR = "Solutions that are more singular at {} = {} have not been ruled out."
_BARELY_INTEGRABLE = sp.Rational(1, limits.LATTICE_DENOMINATOR) - 1
_Powers = Mapping[sp.FunctionClass, sp.Expr]


class _Impulse(sp.Function):
    """Stands for DiracDelta, which sympy would make 0 at the positive t."""


def _in_t(formula: sp.Expr, x: sp.Symbol, left: sp.Expr) -> sp.Expr:
    return formula.replace(sp.DiracDelta, _Impulse).xreplace({x: t + left})


class _Row(NamedTuple):
    """An equation in t: the sum of `rest`, and of factor * chain over `factors`, is 0. `top` is its highest chain."""

    top: Chain
    factors: dict[Chain, sp.Expr]
    rest: sp.Expr


def unknowns_to_integrate(
    differences: sp.Tuple, unknowns: Sequence[sp.FunctionClass]
) -> set[sp.FunctionClass]:
    return {x.function for x in chains_in(differences) if not x.is_plain and x.function in unknowns}


def with_plain_operators(
    differences: sp.Tuple, unknowns: Sequence[sp.FunctionClass], x: sp.Symbol, left: sp.Expr
) -> sp.Tuple:
    """Without the Riemann-Liouville operators that are integrals, or that act on a known function."""

    def plain(function: sp.Expr, order: sp.Expr) -> sp.Expr:
        is_at_point = function.has(*unknowns) and not function.has(x)
        if order.is_negative and not (is_at_point or function.free_symbols & bound):
            return _fractional_integral(_in_t(function, x, left), -order, x, left)
        if function.has(*unknowns):
            return riemann_liouville(function, order)
        powers, rest = _power_terms(_in_t(function, x, left), t)
        if rest != 0 or function.free_symbols & bound or not all((p + 1).is_positive for _, p in powers):
            raise Unsupported(
                f"The Riemann-Liouville derivative of {function} is not worked out; of known functions, it is "
                f"taken of sums of integrable powers of {x - left}."
            )
        return sp.Add(*(c * sp.gamma(p + 1) * monomial(p - order) for c, p in powers)).xreplace({t: x - left})

    bound = {v for integral in differences.atoms(sp.Integral) for v in integral.variables} - {x}
    return differences.replace(riemann_liouville, plain)


class Integrator:
    """For the equations of the `chosen` unknowns."""

    def __init__(
        self,
        differences: sp.Tuple,
        conditions: Sequence[sp.Eq],
        unknowns: Sequence[sp.FunctionClass],
        chosen: Collection[sp.FunctionClass],
        variable: sp.Symbol,
        interval: tuple[sp.Expr, sp.Expr],
    ) -> None:
        self._differences, self._unknowns, self._chosen = (
            differences,
            unknowns,
            [y for y in unknowns if y in chosen],
        )
        self._x, self._interval, self._left = variable, interval, interval[0]
        self._names = names_in(sp.Tuple(differences, *conditions))
        self._readings = [reading_of(x, unknowns, variable) for x in conditions if x.has(*chosen)]
        self._chains = list(dict.fromkeys(x for x in chains_in(differences) if x.function in chosen))
        self._ranges = ranges_for(self._chains, self._readings)
        self._heads = Heads(highest_chains(self._chains, self._ranges), self._ranges)
        self._rows = {k: row for k, each in enumerate(differences) if (row := self._row(each))}
        tops = [row.top for row in self._rows.values()]
        if len(tops) != len(chosen) or set(tops) != set(self._heads.tops.values()):
            raise Unsupported(
                "With Riemann-Liouville or repeated derivatives, each unknown's highest derivative must lead one "
                "equation, and the other equations can have no derivative of that unknown."
            )
        self.notes = [
            "The equation is integrated with its initial values; degrees and powers refer to that form."
        ]

    @property
    def _initial_values(self) -> str:
        return ", ".join(expression_text(with_primes(x.at(self._left))) for x in self._heads.values)

    def _row(self, difference: sp.Expr) -> _Row | None:
        x, factors = self._x, defaultdict[Chain, sp.Expr](lambda: _ZERO)
        marks = {
            part: sp.Dummy()
            for part in difference.atoms(*OPERATORS)
            if (chain := chain_of(part, x)) and chain.function in self._chosen
        }
        marked = difference.xreplace(marks)
        rest = marked.xreplace(dict.fromkeys(marks.values(), _ZERO))
        for part, mark in sorted(marks.items(), key=sp.default_sort_key):
            if (factor := marked.diff(mark)) != 0:
                factors[chain_of(part, x)] += factor  # type: ignore[index]
        is_hidden = any(part.has(*self._chosen) for part in rest.atoms(sp.Subs, *OPERATORS))
        is_inside = any(part.has(*marks.values()) for part in marked.atoms(sp.Integral))
        if is_hidden or is_inside or sp.Tuple(*factors.values()).has(*marks.values(), *self._unknowns):
            raise Unsupported(
                "With Riemann-Liouville or repeated derivatives, or an impulse at the start of a fractional "
                "equation, each derivative must be a term of its own with a known factor: not under an integral, "
                "delayed, at a point, or in a nonlinear term."
            )
        if not factors:
            return None
        top = max(factors, key=lambda chain: self._ranges.value(chain.order))
        for chain in (chain for chain in factors if chain != top):
            own = self._heads.tops[chain.function]
            if min(self._ranges.sign(other.order - chain.order) for other in (top, own)) <= 0:
                raise Unsupported(
                    f"Beside {top.applied(x)}, the term {chain.applied(x)} is solved only if its order is lower, "
                    "and below the highest of its unknown."
                )
        return _Row(top, {chain: self._in_t(factor) for chain, factor in factors.items()}, self._in_t(rest))

    def _in_t(self, formula: sp.Expr) -> sp.Expr:
        return _in_t(formula, self._x, self._left)

    def integrated(self) -> tuple[sp.Tuple, Integration]:
        heads = self._heads
        heads.impose(value for chain in self._chains for value in heads.demands(chain, is_finite=False))
        initial = [x for x in self._readings if x.is_at(self._left)]
        if any(chain.function not in self._chosen for x in self._readings for chain in x.chains):
            raise Unsupported(
                "A condition ties an unknown with these derivatives to one without; give each its own."
            )
        used, contradiction = [], ""
        # The head alone decides the conditions up to its last power, so those come first.
        for reading in sorted(initial, key=lambda x: not self._is_in_head(x)):
            count = len(heads.free)
            miss = heads.impose(x for chain in reading.chains for x in heads.demands(chain, is_finite=True))
            is_decided = self._is_in_head(reading) or self._is_small(self._reach(reading.chains))
            if miss == 0 and not is_decided:
                continue
            used.append(reading)
            if (miss := miss or heads.impose([heads.miss(reading)])) != 0:
                contradiction = contradiction or self._contradiction(reading, miss)
            elif count == len(heads.free):
                self.notes.append(f"The condition {reading} is one too many, but it holds.")
        if not contradiction:
            self._check([x for x in self._readings if x not in used])
        doubt = "" if contradiction or self._is_alone(used) else _MORE_SINGULAR.format(self._x, self._left)
        self.notes += filter(None, [doubt])
        constants = heads.name_constants(self._names)
        rows = (
            self._integral_form(self._rows[k]) if k in self._rows else x
            for k, x in enumerate(self._differences)
        )
        differences = with_clear_nesting(sp.Tuple(*rows), self._x)
        return differences, Integration(
            tuple(x.relation for x in self._readings if contradiction or x in used),
            tuple((symbol, value.at(self._left)) for symbol, value in constants.items()),
            contradiction,
            tuple(self._ranges.positive),
            doubt,
        )

    def _is_in_head(self, reading: Reading) -> bool:
        last = self._heads.last_power
        return all(self._ranges.sign(last(x.function) - x.order) >= 0 for x in reading.chains)

    def _contradiction(self, reading: Reading, miss: sp.Expr) -> str:
        if names := sorted(map(str, miss.free_symbols | self._ranges.sample.keys())):
            raise Unsupported(
                f"The condition {reading} can hold for special values of {', '.join(names)} at most. Give them values."
            )
        others = " and the other conditions" if self._readings[1:] else ""
        return (
            f"The condition {reading} contradicts the equation{others}, so there is no solution. The initial values "
            f"that it takes are {self._initial_values}."
        )

    def _check(self, left_over: Sequence[Reading]) -> None:
        """The conditions that are `left_over` go to the solver, which can only test them."""
        if not self._is_small(self._reach(())):
            raise Unsupported(
                f"At {self._x} = {self._left}, the equation's other terms were not shown to be small enough for its "
                f"highest derivative to be integrable, with finite values {self._initial_values}."
            )
        for reading in left_over:
            if self._heads.free or not all(chain.is_whole for chain in reading.chains):
                raise Unsupported(
                    f"The condition {reading} is not solved for this equation; give its initial values "
                    f"{self._initial_values}."
                )

    def _reach(self, read: Sequence[Chain]) -> _Powers:
        """For each unknown, the highest order of a value that the equations and these chains read at the left end."""
        values = [*read, *(x for chain in self._chains for x in chain.initial_values(self._ranges))]
        reach = {y: x.order for y, x in highest_chains(values, self._ranges).items()}
        for value in values:
            self._ranges.sign(reach[value.function] - value.order)
        return reach

    def _is_alone(self, used: Sequence[Reading]) -> bool:
        """D**(1/3) y = y**2 has the solutions 0 and c t**(-1/3), and I**(2/3) y(0) is 0 for both."""
        reach = self._reach([chain for reading in used for chain in reading.chains])
        with suppress(Unbounded):
            return all(self._ranges.value(p) >= 0 for p in reach.values()) or self._gains(reach, reach)
        return False

    def _is_small(self, reach: _Powers) -> bool:
        """Whether each w starts above its power of `reach`: one that does, gives itself a higher power still."""
        with suppress(Unbounded):
            if self._gains(reach, reach):
                return True
        with suppress(Unbounded):
            # A nonlinear term may need the power with which w really starts.
            powers = self._powers_of_remainders(dict.fromkeys(reach))
            starts = {
                y: min(found, key=self._ranges.value, default=reach[y] + 1) for y, found in powers.items()
            }
            bounds = {y: (reach[y] + 99 * start) / 100 for y, start in starts.items()}
            return all(self._ranges.sign(starts[y] - reach[y]) > 0 for y in reach) and self._gains(
                bounds, bounds
            )
        return False

    def _gains(self, sizes: _Powers, bounds: _Powers) -> bool:
        found = self._powers_of_remainders(sizes)
        return all(self._ranges.sign(p - bounds[y]) > 0 for y, powers in found.items() for p in powers)

    def _powers_of_remainders(
        self, sizes: Mapping[sp.FunctionClass, sp.Expr | None]
    ) -> dict[sp.FunctionClass, set[sp.Expr]]:
        """Those that the equations give each w, if w is below t**size in their other terms, or is 0 there."""

        def remainder(chain: Chain) -> sp.Expr:
            size = sizes[chain.function]
            return _ZERO if size is None else SMALL * t ** (size - chain.order)

        found = {}
        for top, factors, rest in self._rows.values():
            lead, lower = (
                self._at_start(factors[top]),
                {x: self._at_start(c) for x, c in factors.items() if x != top},
            )
            known, rest = self._at_start(rest).as_independent(*self._unknowns, as_Add=True)
            known += sp.Add(*(factor * self._heads.image(chain) for chain, factor in lower.items()))
            rest = self._with_others_bounded(rest)
            for y in self._chosen:
                model = self._heads.image(Chain(y)) + remainder(Chain(y))
                rest = rest.replace(y, lambda place, model=model: model.xreplace({t: place - self._left}))
            terms = [known, rest, *(factor * remainder(chain) for chain, factor in lower.items())]
            powers = (p for x in terms for p in powers_of(x, self._ranges))
            divisors = powers_of(1 / lead, self._ranges)
            found[top.function] = {p + q + top.order for p in powers for q in divisors}
        return found

    def _with_others_bounded(self, formula: sp.Basic) -> sp.Basic:
        """Another unknown is continuous below its highest derivative; from there on it may be merely integrable."""
        is_value = isinstance(formula, (AppliedUndef, sp.Subs, *OPERATORS))
        others = [y for y in self._unknowns if y not in self._chosen and formula.has(y)]
        if not others or not is_value:
            return formula.func(*map(self._with_others_bounded, formula.args)) if others else formula
        own = next(chains_in(formula), Chain(others[0]))
        orders = (x.order for x in chains_in(self._differences) if x.function == own.function)
        is_continuous = own.is_whole and any((order - own.order).is_positive for order in orders)
        return sp.Dummy() if is_continuous else SMALL * t**_BARELY_INTEGRABLE

    def _at_start(self, formula: sp.Expr) -> sp.Expr:
        """On the first piece, with its known derivatives worked out."""
        x, left = self._x, self._left
        formula = formula.replace(_Impulse, lambda *_: _ZERO)
        if formula.has(*PIECEWISE):
            written = StepWriter(x, *self._interval).written(formula.xreplace({t: x - left}))
            # A step under an integral is bounded.
            formula = self._in_t(taken(written, left, x).replace(sp.Heaviside, lambda *_: sp.Dummy()))
        return self._with_known_derivatives(formula)

    def _with_known_derivatives(self, formula: sp.Expr) -> sp.Expr:
        parts = (part for part in formula.atoms(sp.Derivative, caputo) if not part.has(AppliedUndef))
        reader = Reader(self._unknowns, t)
        return formula.xreplace({part: reader.known(part, _ZERO) for part in parts if part.has(t)})

    def _integral_form(self, row: _Row) -> sp.Expr:
        top, factors, rest = row
        x, left, lead = self._x, self._left, factors[top]
        # Division would spoil polynomial factors, for which Leibniz's rule ends.
        keeps_lead = lead.is_polynomial(t) and lead.subs(t, 0) != 0 and lead.has(t) and len(factors) > 1
        divisor = _ONE if keeps_lead else lead
        integrands: dict[sp.Expr, sp.Expr] = defaultdict(lambda: _ZERO)
        integrands[top.order] += sp.Add(*(term / divisor for term in sp.Add.make_args(rest)))
        for chain, factor in factors.items():
            factor = _ONE if factor == divisor else factor / divisor
            integrands[top.order] += factor * self._heads.image(chain)
            w = chain.function(t + left) - self._heads.image(Chain(chain.function))
            for lost, part in self._by_leibniz(factor, chain, w):
                integrands[top.order - lost] += part
        return sp.Add(*(_fractional_integral(f, order, x, left) for order, f in integrands.items()))

    def _by_leibniz(self, factor: sp.Expr, chain: Chain, w: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """(order, function) for derivatives that sum to b D**μ w = Σ (-1)**k binomial(μ, k) D**(μ - k) (b^(k) w).

        If that sum does not end, the terms of negative order are one integral over the rest of b's Taylor series.
        """
        order, is_smooth = chain.order, not factor.has(*PIECEWISE, _Impulse, sp.Integral, AppliedUndef)
        if not (is_smooth and self._is_bounded(factor)):
            raise Unsupported(
                f"Beside a higher derivative, {chain.applied(self._x)} is solved only if its factor is bounded and "
                "has a formula without steps, after division by that of the highest."
            )
        ends = order.is_Integer or (
            factor.is_polynomial(t) and sp.degree(factor, t) <= limits.DERIVATIVE_ORDER
        )
        if order.is_Integer:
            count = int(order) + 1
        else:
            count = sp.degree(factor, t) + 1 if ends else self._ranges.ceiling(order)
        slopes = [differentiated(factor, t, k) / sp.factorial(k) for k in range(count)]
        yield from ((order - k, (-1) ** k * sp.ff(order, k) * slope * w) for k, slope in enumerate(slopes))
        if not ends:
            if not is_analytic_at_zero(factor):
                raise Unsupported(
                    f"Beside a higher derivative, {chain.applied(self._x)} is solved only if its factor is analytic "
                    "at the left end, after division by that of the highest."
                )
            v, left = sp.Dummy("r", real=True), self._left
            gap, earlier = t + left - v, {t: v - left}
            rest = factor - sp.Add(*(slope.xreplace(earlier) * gap**k for k, slope in enumerate(slopes)))
            kernel = gap ** (-order - 1) * rest / sp.gamma(-order)
            yield _ZERO, sp.Integral(kernel * w.xreplace(earlier), (v, left, t + left))

    def _is_bounded(self, factor: sp.Expr) -> bool:
        with suppress(Unbounded):
            return all(self._ranges.sign(p) >= 0 for p in powers_of(factor, self._ranges))
        return False


def _power_terms(formula: sp.Expr, x: sp.Symbol) -> tuple[list[tuple[sp.Expr, sp.Expr]], sp.Expr]:
    """(c, p) for each term c x**p, and the sum of the other terms."""
    powers, others = defaultdict[sp.Expr, sp.Expr](lambda: _ZERO), _ZERO
    waiting = list(sp.Add.make_args(formula))
    while waiting:
        term = waiting.pop()
        factors = sp.Mul.make_args(term)
        p = sp.Add(*(f.as_base_exp()[1] for f in factors if f.as_base_exp()[0] == x))
        c = sp.Mul(*(f for f in factors if f.as_base_exp()[0] != x))
        if not (c.has(x) or p.has(x)):
            powers[sp.expand(p)] += c
        elif total := next((f for f in factors if f.is_Add and f.has(x)), None):
            rest = sp.Mul(*(f for f in factors if f is not total))
            waiting += [rest * part for part in total.args]
        else:
            others += term
        if len(waiting) > limits.MONOMIALS:
            return [], formula
    return [(c, p) for p, c in powers.items() if c != 0], others


def _fractional_integral(function: sp.Expr, order: sp.Expr, x: sp.Symbol, left: sp.Expr) -> sp.Expr:
    """I**order of a function of t, in the user's variable. Powers are integrated, and so are such integrals."""
    if order == 0:
        return function.xreplace({t: x - left})
    powers, rest = _power_terms(function, t)
    total = sp.Add(*(c * sp.gamma(p + 1) * monomial(p + order) for c, p in powers)).xreplace({t: x - left})
    inner, integrands = sp.Dummy("s", real=True), defaultdict[sp.Expr, sp.Expr](lambda: _ZERO)
    for term in sp.Add.make_args(rest):
        for more, part in _as_fractional_integrals(term, inner, left):
            integrands[order + more] += part
    for whole, integrand in integrands.items():
        for part in integrand.as_independent(AppliedUndef, as_Add=True):
            if part != 0:
                total += sp.Integral((x - inner) ** (whole - 1) * part, (inner, left, x)) / sp.gamma(whole)
    return total.replace(_Impulse, sp.DiracDelta)


def _as_fractional_integrals(term: sp.Expr, inner: sp.Symbol, left: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """(order, function of `inner`) for fractional integrals that sum to a term in t; the order may be 0."""
    factor, integral = term.as_independent(sp.Integral, as_Add=False)
    if isinstance(integral, sp.Integral) and integral.limits[-1][1:] == (left, t + left):
        gap = sp.Dummy(positive=True)
        integrand = factor * outer_integrand(integral).subs(integral.limits[-1][0], inner)
        powers, rest = _power_terms(integrand.xreplace({t: inner - left + gap}), gap)
        if rest == 0 and not any((p + 1).is_nonpositive for _, p in powers):
            return [(p + 1, c * sp.gamma(p + 1)) for c, p in powers]
    return [(_ZERO, term.xreplace({t: inner - left}))]
