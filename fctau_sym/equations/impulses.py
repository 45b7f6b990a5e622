"""Takes Dirac's impulses out of the equations: under an integral as steps, and elsewhere as jumps of the unknowns.

An impulse counts from the left end on, where it follows the conditions, and up to but not at the right end.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.equations.chains import OPERATORS, Chain, chain_of, chains_in
from fctau_sym.equations.linear import outer_integrand
from fctau_sym.equations.model import Condition
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.equations.steps import PIECEWISE, StepWriter, cases_of, taken
from fctau_sym.equations.switches import in_order
from fctau_sym.errors import Unsupported

_ZERO = sp.S.Zero
_Interval = tuple[sp.Expr, sp.Expr]


class Jump(NamedTuple):
    """An unknown's highest derivative, of this `order`, holds size * δ(x - place). The size may hold unknowns."""

    function: sp.FunctionClass
    order: sp.Expr
    place: sp.Expr
    size: sp.Expr


def _place_and_weight(impulse: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """δ(c (x - a)) is δ(x - a)/|c|."""
    argument, slope = impulse.args[0], impulse.args[0].diff(x)
    if any(impulse.args[1:]):
        raise Unsupported(f"{impulse} is a derivative of an impulse, which is not solved.")
    if argument.has(AppliedUndef, *PIECEWISE) or slope.has(x) or slope == 0:
        raise Unsupported(f"The argument of {impulse} must be linear in {x}.")
    if slope.free_symbols:
        raise Unsupported(f"The argument of {impulse} has a symbol; give it a value.")
    return sp.expand(-argument.subs(x, 0) / slope), 1 / abs(real_number(slope, "An impulse's scale"))


def _fixed(place: sp.Expr, impulse: sp.Expr) -> sp.Expr:
    if names := sorted(map(str, place.free_symbols)):
        raise Unsupported(f"The place of {impulse} depends on {names[0]}; give it a value.")
    return real_number(place, "The place of an impulse")


def impulse_places(expression: sp.Basic) -> list[sp.Expr]:
    """Of those in one variable, in rising order."""
    lone = (x for x in expression.atoms(sp.DiracDelta) if len(x.free_symbols) == 1)
    return in_order([_fixed(_place_and_weight(x, *x.free_symbols)[0], x) for x in lone])


def impulse_notes(expression: sp.Basic, x: sp.Symbol, interval: _Interval) -> Iterator[str]:
    left, right = interval
    for place in impulse_places(expression):
        if sign(place - left) == 0:
            yield (
                f"The impulse at {x} = {left} counts in full, as in Laplace's transform: the conditions hold just "
                "before it, and the solution starts just after it."
            )
        elif sign(place - right) == 0:
            yield f"The impulse at the right end {x} = {right} does not count; the value there is that before it."
        elif sign(place - left) < 0 or sign(place - right) > 0:
            yield f"The impulse at {x} = {place} lies outside the interval, and does not count."


def _factors(expression: sp.Expr) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr]:
    """The factor of each impulse, and the rest."""
    marks = {x: sp.Dummy() for x in sorted(expression.atoms(sp.DiracDelta), key=sp.default_sort_key)}
    marked = expression.xreplace(marks)
    for part in marked.atoms(sp.Subs, *OPERATORS):
        if part.has(*marks.values()):
            raise Unsupported("A derivative of an impulse is not solved.")
    factors = {impulse: marked.diff(mark) for impulse, mark in marks.items()}
    is_inside = any(
        part.has(*marks.values()) for part in marked.atoms(sp.Function) - marked.atoms(sp.Piecewise)
    )
    if is_inside or sp.Tuple(*factors.values()).has(*marks.values()):
        raise Unsupported(
            "An impulse stands in a power, a function or a product of impulses, where it has no meaning."
        )
    return factors, marked.xreplace(dict.fromkeys(marks.values(), _ZERO))


def _value_at(factor: sp.Expr, x: sp.Symbol, place: sp.Expr, interval: _Interval) -> sp.Expr:
    """With the place put into its known parts."""
    left, right = interval
    if factor.has(*PIECEWISE):
        factor = StepWriter(x, left, right).written(factor)
    earlier = [formula for start, formula in cases_of(factor, x, left) if sign(place - start) > 0]
    sides = [_put_in(formula, x, place) for formula in (taken(factor, place, x), *earlier[-1:])]
    if sides[0].has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise Unsupported(f"The factor of the impulse at {place} has no value there.")
    if sides[0] != sides[-1] and sp.expand(sides[0] - sides[-1]) != 0:
        raise Unsupported(
            f"The impulse at {place} meets a factor that jumps there, so its meaning is ambiguous."
        )
    return sides[0]


def _put_in(formula: sp.Expr, x: sp.Symbol, place: sp.Expr) -> sp.Expr:
    kept = {part: part for part in formula.atoms(AppliedUndef, sp.Subs, sp.Integral, *OPERATORS)}
    return formula.xreplace({**kept, x: place})


def with_impulses_integrated(expression: sp.Basic, x: sp.Symbol, interval: _Interval) -> sp.Basic:
    """With none under an integral."""
    if not (expression.has(sp.DiracDelta) and expression.has(sp.Integral)):
        return expression
    if not isinstance(expression, sp.Integral):
        return expression.func(*(with_impulses_integrated(part, x, interval) for part in expression.args))
    (v, *ends), integrand = expression.limits[-1], outer_integrand(expression)
    integrand = with_impulses_integrated(integrand, v, interval)
    if len(ends) != 2 or not ends[0].is_number or not (ends[1] == x or ends[1].is_number):
        raise Unsupported(
            f"In {expression}, an impulse is solved only between a number and {x} or another number."
        )
    factors, rest = _factors(integrand)
    total = sp.Integral(rest, (v, *ends)) if rest != 0 else _ZERO
    for impulse, factor in factors.items():
        if not impulse.has(v):
            total += impulse * sp.Integral(factor, (v, *ends))
            continue
        place, weight = _place_and_weight(impulse, v)
        total += weight * _sifted(factor, (v, *ends), place, impulse, x, interval)
    return total


def _sifted(
    factor: sp.Expr,
    limits: tuple[sp.Expr, ...],
    place: sp.Expr,
    impulse: sp.Expr,
    x: sp.Symbol,
    interval: _Interval,
) -> sp.Expr:
    v, low, high = limits
    if place.has(x):
        lag = x - place
        if high != x or not lag.is_number or sign(lag) <= 0:
            raise Unsupported(
                f"{impulse} is solved in a kernel only as DiracDelta({x} - {v} - d) with d > 0."
            )
        return sp.Heaviside(place - low) * factor.subs(v, place)
    end = interval[1] if high == x else high
    if end.is_finite and low.is_finite and sign(end - low) < 0:
        raise Unsupported(f"An integral over {impulse} must run from left to right.")
    _fixed(place, impulse)
    if (low.is_finite and sign(place - low) < 0) or (end.is_finite and sign(place - end) >= 0):
        return _ZERO
    if any(call.has(v) for call in factor.atoms(AppliedUndef, sp.Integral)):
        raise Unsupported(
            f"The impulse at {place} has an unknown in its factor. That is not solved under an integral, or beside "
            "Riemann-Liouville or repeated derivatives."
        )
    value = _value_at(factor, v, place, (low, end))
    return value if high != x or sign(place - interval[0]) <= 0 else sp.Heaviside(x - place) * value


class Impulses:
    """`differences` are the equations away from the impulses, none of which stands under an integral."""

    def __init__(
        self, differences: sp.Tuple, unknowns: Sequence[sp.FunctionClass], x: sp.Symbol, interval: _Interval
    ) -> None:
        self._unknowns, self._x, self._interval = unknowns, x, interval
        rows = [_factors(difference) for difference in differences]
        self.differences = sp.Tuple(*(rest for _, rest in rows))
        self._chains = [x for x in chains_in(self.differences) if x.function in unknowns]
        self._loads: dict[sp.Expr, list[sp.Expr]] = {}
        for k, (factors, _) in enumerate(rows):
            for impulse, factor in factors.items():
                place, weight = _place_and_weight(impulse, x)
                if sign(_fixed(place, impulse) - interval[0]) >= 0 > sign(place - interval[1]):
                    place = next((known for known in self._loads if sign(known - place) == 0), place)
                    self._loads.setdefault(place, [_ZERO] * len(rows))[k] += weight * factor

    def fractional_at_start(self) -> set[sp.FunctionClass]:
        """The unknowns on whose fractional derivatives an impulse at the left end leaves more than a jump."""
        if not any(sign(place - self._interval[0]) == 0 for place in self._loads):
            return set()
        return {x.function for x in self._chains if not x.is_whole and self._feels_jump(x)}

    def _top(self, y: sp.FunctionClass) -> Chain:
        chains = [Chain(y), *(x for x in self._chains if x.function == y)]
        for chain in chains:
            is_top = all((chain.order - x.order).is_nonnegative or x.order == 0 for x in chains)
            if is_top and (chain.steps or len(chains) == 1):
                return chain
        raise Unsupported(f"Which derivative of {y} takes the impulse depends on a symbol; give it a value.")

    def _feels_jump(self, chain: Chain) -> bool:
        """Whether an impulse in the highest derivative may leave this one discontinuous."""
        return not (self._top(chain.function).order - 1 - chain.order).is_positive

    def jumps(self) -> Iterator[Jump]:
        x, tops = self._x, [self._top(y) for y in self._unknowns]
        marks = [sp.Dummy() for _ in tops]
        hidden = {part: sp.Dummy() for part in self.differences.atoms(sp.Integral, sp.Subs, *OPERATORS)}
        hidden |= {top.applied(x): mark for top, mark in zip(tops, marks)}
        weights = sp.Matrix([[row.xreplace(hidden).diff(mark) for mark in marks] for row in self.differences])
        weights = weights.xreplace({mark: part for part, mark in hidden.items()})
        for place, loads in self._loads.items():
            load = sp.Matrix([_value_at(each, x, place, self._interval) for each in loads])
            if all(each == 0 for each in load):
                continue
            at_place = weights.applyfunc(lambda each, place=place: _value_at(each, x, place, self._interval))
            determinant = at_place.det(method="berkowitz")
            if sp.expand(determinant) == 0 or (determinant.is_number and is_known_zero(determinant)):
                raise Unsupported(
                    f"At {x} = {place}, no highest derivative can take the impulse: its factor vanishes, or the "
                    "equation is of the first kind."
                )
            sizes = [sp.cancel(each / determinant) for each in -at_place.adjugate() * load]
            struck = {top.function: size for top, size in zip(tops, sizes) if size != 0}
            columns = [weights.col(self._unknowns.index(y)) for y in struck]
            self._check(struck, sp.Tuple(*load, *(entry for column in columns for entry in column)), place)
            yield from (Jump(y, self._top(y).order, place, size) for y, size in struck.items())

    def _check(self, struck: Mapping[sp.FunctionClass, sp.Expr], factors: sp.Tuple, place: sp.Expr) -> None:
        """`factors` are those of the impulse, and of the derivatives that take it."""
        x, where = self._x, f"{self._x} = {place}"
        for y in (y for y in struck if not self._top(y).steps):
            raise Unsupported(f"{y} would itself hold an impulse at {where}, so the solution is no function.")
        # A fractional derivative may be unbounded after an impulse, and so make other unknowns jump.
        is_rough = any(not chain.is_whole and self._feels_jump(chain) for chain in self._chains)
        for part in _outermost(factors):
            chain = chain_of(part, x)
            if chain is None or chain.function not in self._unknowns:
                raise Unsupported(f"The impulse at {where} has the factor {part}, which is not solved.")
            if chain == self._top(chain.function) or (
                (is_rough or chain.function in struck) and self._feels_jump(chain)
            ):
                raise Unsupported(
                    f"The impulse at {where} meets {part}, which may jump there, so the meaning of their product "
                    "is ambiguous. If it comes from a derivative such as (y^2)', make that function the unknown."
                )
        for part in self.differences.atoms(sp.Integral, sp.Subs):
            if any(
                chain.function in struck and chain == self._top(chain.function) for chain in chains_in(part)
            ):
                raise Unsupported(
                    f"The impulse at {where} would come back through {part}, which is not solved."
                )


def _outermost(expression: sp.Basic) -> Iterator[sp.Expr]:
    """The parts that are no plain formula."""
    if isinstance(expression, (AppliedUndef, sp.Subs, sp.Integral, *OPERATORS)):
        yield expression
    else:
        for part in expression.args:
            yield from _outermost(part)


def after_jumps(
    conditions: Sequence[Condition], sizes: Mapping[tuple[int, int], sp.Expr], left: sp.Expr
) -> list[Condition]:
    """The conditions just after the left end, where the derivative (index, order) has jumped by its size."""
    moved = []
    for condition in conditions:
        read = [
            (w, (i, k))
            for i, (w, k, x) in zip(condition.indices, condition.evaluations)
            if sign(x - left) == 0
        ]
        if any(i == j and k > order for _, (i, k) in read for j, order in sizes):
            raise Unsupported(f"The condition {condition} is on a derivative that holds the impulse.")
        gain = sp.Add(*(weight * sizes.get(key, _ZERO) for weight, key in read))
        moved.append(replace(condition, value=condition.value + gain))
    return moved
