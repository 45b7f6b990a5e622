"""The initial values of a system, as far as its conditions give them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.flint_field import shortened, vanishes
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import Contradiction, NoSolution, Unsupported

Initial = tuple[tuple[sp.Expr, ...], ...]
Place = tuple[int, int]
"""The index of an unknown, and the order of a derivative."""


@dataclass(frozen=True)
class InitialValues:
    """`values` hold a symbol of `free` for each that is not given.

    `spare` are the conditions at the left end on other derivatives, and `distant` those away from it.
    """

    values: Initial
    free: Mapping[sp.Symbol, Place]
    spare: tuple[Condition, ...]
    distant: tuple[Condition, ...]
    warnings: tuple[str, ...]


def weights_of(condition: Condition) -> list[tuple[Place, sp.Expr]]:
    indices = condition.indices or (0,) * len(condition.evaluations)
    return [((i, k), weight) for i, (weight, k, _) in zip(indices, condition.evaluations)]


def readings_of(condition: Condition) -> list[tuple[Place, sp.Expr, sp.Expr]]:
    """The place, the weight and the point of each value that the condition reads."""
    pairs = zip(weights_of(condition), condition.evaluations)
    return [(place, weight, point) for (place, weight), (_, _, point) in pairs]


def value_name(equation: Equation, place: Place) -> str:
    return equation.unknowns[place[0]] + "'" * place[1] + f"({equation.origin})"


def new_constant(equation: Equation, taken: Sequence[sp.Symbol]) -> sp.Symbol:
    names = {str(symbol) for symbol in (*equation.parameters, *taken)}
    return sp.Symbol(next(name for name in (f"C{k}" for k in count(1)) if name not in names))


def substituted(values: Initial, numbers: Mapping[sp.Symbol, sp.Expr]) -> Initial:
    return tuple(tuple(x.xreplace(numbers) for x in row) for row in values)


def redundancy(condition: Condition) -> str:
    return f"The condition {condition} is redundant: it follows from the rest."


def contradiction(equation: Equation, condition: Condition, miss: sp.Expr) -> NoSolution | Unsupported:
    if miss.free_symbols:
        names = ", ".join(sorted(map(str, miss.free_symbols)))
        return Unsupported(
            f"The condition {condition} can hold for special values of {names} at most. Give them values."
        )
    others = " and the other conditions" if len(equation.conditions) > 1 else ""
    subject = "equations" if len(equation.unknowns) > 1 else "equation"
    return Contradiction(
        f"The condition {condition} contradicts the {subject}{others}, so there is no solution."
    )


def require_linear_border(equation: Equation) -> None:
    """Solutions are added up to meet a condition away from the left end, which takes linear equations throughout."""
    if equation.distant_conditions and not equation.system.is_linear:
        raise Unsupported(
            f"The condition {equation.distant_conditions[0]} is away from the left end; a nonlinear equation takes "
            "initial conditions only."
        )


def initial_values(equation: Equation) -> InitialValues:
    counts = [ceil(order) for order in equation.system.orders]
    # Each value is a combination of those still free; the key None has its constant part.
    forms: dict[Place, dict[Place | None, sp.Expr]] = {
        (i, k): {(i, k): sp.S.One} for i, n in enumerate(counts) for k in range(n)
    }
    spare, warnings = [], []
    for condition in equation.initial_conditions:
        weights = weights_of(condition)
        if any(place not in forms for place, _ in weights):
            spare.append(condition)
            continue
        row: dict[Place | None, sp.Expr] = {None: -condition.value}
        for place, weight in weights:
            _add(row, weight, forms[place])
        pivot = next((key for key, c in row.items() if key is not None and not vanishes(c)), None)
        if pivot is None:
            if not vanishes(row[None]):
                raise contradiction(equation, condition, row[None])
            warnings.append(redundancy(condition))
            continue
        slope = row.pop(pivot)
        for form in forms.values():
            if pivot in form:
                _add(form, -form.pop(pivot) / slope, row)
    symbols: dict[Place | None, sp.Expr] = {None: sp.S.One}
    for place in (place for place, form in forms.items() if place in form):
        symbols[place] = new_constant(equation, list(symbols.values()))
    values = tuple(
        tuple(sp.Add(*(c * symbols.get(key, 0) for key, c in forms[i, k].items())) for k in range(n))
        for i, n in enumerate(counts)
    )
    free = {symbol: place for place, symbol in symbols.items() if place is not None}
    return InitialValues(values, free, tuple(spare), equation.distant_conditions, tuple(warnings))


def _add(total: dict[Place | None, sp.Expr], weight: sp.Expr, form: Mapping[Place | None, sp.Expr]) -> None:
    for key, value in form.items():
        total[key] = shortened(total[key] + weight * value) if key in total else weight * value
