"""The ways in which a solution can start, where the equations are not explicit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, is_known_zero
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.functions.splitting import BadData
from fctau_sym.operators.systems.balance import Polygon
from fctau_sym.operators.systems.data import has_real_data, left_end
from fctau_sym.operators.systems.initial import Initial, InitialValues, substituted, weights_of
from fctau_sym.operators.systems.linearisation import Leading, leading_part, starts
from fctau_sym.operators.systems.marching import SeriesMarch
from fctau_sym.operators.systems.roots import Unsolved, roots_of
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import HAIR, ZERO, Truncated
from fctau_sym.operators.systems.zeros import zeros_of

_REACHES = (0, 1, 4, 16, 64)
# A kernel such as 1/s is defined only on higher powers.
_LIFTS = 3


@dataclass(frozen=True)
class Start:
    """As a Branch. `leading` is None where the start is degenerate, and `flaw` then says how."""

    initial: Initial
    powers: tuple[Exponent, ...]
    values: tuple[sp.Expr, ...]
    leading: Leading | None
    flaw: str = ""
    # Whether it is z = 0, which solves the equations exactly.
    is_rest: bool = False
    needs_layers: bool = False


def floor_of(order: Exponent) -> Exponent:
    """The power of z must be above this, for u to keep its initial values, or at the order 0 to be integrable."""
    return ceil(order) - 1 - order


def analysed(
    equation: Equation, initial: Initial, powers: Sequence[Exponent], values: Sequence[sp.Expr]
) -> Start:
    def leading(field: ExactField) -> Leading:
        substitution = Substitution(field, equation, initial)
        return leading_part(substitution, starts(substitution, powers, values), powers)

    start = Start(initial, tuple(powers), tuple(values), None)
    try:
        return replace(start, leading=exactly(leading))
    except BadData:
        raise
    except Unsupported as flaw:
        return replace(start, flaw=str(flaw))


def starts_at(equation: Equation, given: InitialValues, powers: Sequence[Exponent]) -> list[Start]:
    """Those with these leading powers. A condition on the value of z itself is imposed."""
    symbols = [sp.Dummy("c") for _ in powers]
    demands = exactly(partial(_demands, equation, given.values, powers, symbols))
    demands += _imposed(equation, given, powers, symbols)
    found = []
    for root in roots_of(demands, [*symbols, *given.free], has_real_data(equation)):
        values = [root.get(c, c) for c in symbols]
        is_finite = not any(x.subs(root).has(sp.nan, sp.zoo) for x in demands)
        if is_finite and not any(p and is_known_zero(c) for p, c in zip(powers, values)):
            found.append(analysed(equation, substituted(given.values, root), powers, values))
    return found


def _imposed(
    equation: Equation, given: InitialValues, powers: Sequence[Exponent], symbols: list[sp.Symbol]
) -> list[sp.Expr]:
    """What the conditions demand of the leading values."""
    orders, demands = equation.system.orders, []
    for condition in given.spare:
        weights = weights_of(condition)
        if all(k < orders[j] or (k == orders[j] and powers[j] >= 0) for (j, k), _ in weights):
            reached = (
                weight * (given.values[j][k] if k < orders[j] else symbols[j] * int(powers[j] == 0))
                for (j, k), weight in weights
            )
            demands.append(sp.Add(*reached) - condition.value)
    return demands


def starts_at_singular_point(equation: Equation, given: InitialValues) -> bool:
    """Whether the conditions demand values at which the equations have none, so that these refute nothing."""
    flat, symbols = (ZERO,) * len(given.values), [sp.Dummy("c") for _ in given.values]
    imposed = _imposed(equation, given, flat, symbols)
    if not imposed or equation.system.is_linear:
        return False
    demands = sp.Tuple(*exactly(partial(_demands, equation, given.values, flat, symbols)))
    roots = roots_of(imposed, [*symbols, *given.free], has_real_data(equation))
    return any(demands.subs(root).has(sp.nan, sp.zoo, sp.oo, -sp.oo) for root in roots)


def _demands(
    equation: Equation,
    initial: Initial,
    powers: Sequence[Exponent],
    symbols: list[sp.Symbol],
    field: ExactField,
) -> list[sp.Expr]:
    """The coefficients of the residuals that the leading values settle."""
    substitution = Substitution(field, equation, initial)
    z = starts(substitution, powers, symbols)
    for extra in _REACHES:
        reach = max(ZERO, *powers) + extra
        try:
            rows = substitution.residuals(z, reach)
        except Unsupported:
            if extra == _REACHES[-1]:
                raise
            continue
        # A row that was cut before its first term shows more only once the reach is past that term.
        further = max([2 * reach + 2, *(row.order.real for row in rows if row.order <= _REACHES[-1])])
        if all(row.order == other.order for row, other in zip(rows, substitution.residuals(z, further))):
            break
    return [field.to_sympy(value) for row in rows for value in row.terms.values()]


def balanced_starts(equation: Equation, given: InitialValues, sign: int) -> tuple[list[Start], bool]:
    """The starts whose lowest power is negative, or else is not; and whether these are surely all."""

    def corners(field: ExactField) -> tuple[list[tuple[Exponent, ...]], bool]:
        polygon = Polygon(Substitution(field, equation, given.values))
        return list(polygon.corners()), polygon.is_complete

    candidates, is_complete = exactly(corners)
    found = []
    floors = list(map(floor_of, equation.system.orders))
    admitted = (x for x in candidates if all(p > floor for p, floor in zip(x, floors)))
    for powers in (x for x in admitted if (min(x) < 0) == (sign < 0)):
        try:
            found += starts_at(equation, given, powers)
        except Unsolved:
            is_complete = False
        except Unsupported:
            # The equations are not defined on these powers.
            is_complete &= sign < 0
    return found, is_complete


def linear_start(equation: Equation, given: InitialValues) -> Start:
    """A linear system needs no leading term, so it may start with a logarithm. The values are left at zero."""
    values, flaws = [sp.S.Zero] * len(given.values), []
    for powers in _relative_powers(equation, given):
        start = analysed(equation, given.values, powers, values)
        if start.leading is not None:
            break
        flaws.append(start.flaw)
    else:
        raise Unsupported(flaws[0])
    leading, floors = start.leading, list(map(floor_of, equation.system.orders))
    levels = [floor - p for floor, p in zip(floors, powers)]

    def forcing(initial: Initial, field: ExactField) -> list[tuple[Exponent, sp.Expr]]:
        substitution = Substitution(field, equation, initial)
        rows = SeriesMarch(substitution, leading, [{}] * len(floors), {}).residuals()
        return [(p.real, field.to_sympy(c)) for row in rows for (p, _), c in row.terms.items()]

    def is_admitted(field: ExactField) -> bool:
        substitution = Substitution(field, equation, initial)
        march = SeriesMarch(substitution, leading, [{}] * len(floors), zeros_of(leading, lowest)).past(
            max(levels)
        )
        return all(p > floor for terms, floor in zip(march.z, floors) for p, _ in terms)

    # No unknown can answer at so low a level, so the initial values must cancel what is there.
    demands = [c for level, c in exactly(partial(forcing, given.values)) if level <= min(levels)]
    for root in roots_of(demands, list(given.free), is_real=False):
        initial = substituted(given.values, root)
        lowest = min([-max(powers), *(level for level, _ in exactly(partial(forcing, initial)))])
        if lowest > max(levels) or exactly(is_admitted):
            return replace(start, initial=initial, leading=replace(leading, lowest=lowest), needs_layers=True)
    kind = "takes initial values" if any(given.values) else "is integrable"
    raise Unsupported(
        f"No solution was found that {kind} at {left_end(equation)}, where the data is singular."
    )


def _relative_powers(equation: Equation, given: InitialValues) -> Iterator[list[Exponent]]:
    """Those at which the leading matrix of a linear system may be regular."""
    yield from ([Exponent(lift)] * len(given.values) for lift in range(_LIFTS))
    for corner in exactly(lambda field: list(Polygon(Substitution(field, equation, given.values)).corners())):
        if all((p - corner[0]).is_rational for p in corner):
            yield from ([p - min(corner) + lift for p in corner] for lift in range(_LIFTS))


def rests(equation: Equation, initial: Initial) -> bool:
    """Whether z = 0 is seen to be a solution."""

    def vanish(field: ExactField) -> bool:
        z = [Truncated({})] * len(initial)
        rows = Substitution(field, equation, initial).residuals(z, Exponent(_REACHES[-2]))
        return all(row.is_exact and not row.terms for row in rows)

    try:
        return exactly(vanish)
    except Unsupported:
        return False


def has_multiple_initial_value(equation: Equation, start: Start) -> bool:
    """Whether a singular equation restricts the initial values, and these are a multiple root of that.

    Then other solutions may creep away more slowly than any power, as -1/log(t) does for t y' = y**2.
    """
    symbols = tuple(tuple(sp.Dummy() for _ in row) for row in start.initial)
    at = dict(zip(sp.flatten(symbols), sp.flatten(start.initial)))
    z = [
        Truncated({}, (floor_of(order) if order else power) + HAIR)
        for order, power in zip(equation.system.orders, start.powers)
    ]

    def restrictions(field: ExactField) -> list[sp.Expr]:
        rows = Substitution(field, equation, symbols).residuals(z, Exponent(_REACHES[2]))
        return [field.to_sympy(row.lead()[1]) for row in rows if row.terms]

    try:
        found = [x for x in exactly(restrictions) if x.has(*at)] if at else []
    except Unsupported:
        return False
    return any(all(is_known_zero(each.subs(at)) for each in (x, *map(x.diff, at))) for x in found)
