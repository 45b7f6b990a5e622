"""A typed problem and formulas for its unknowns, with samples for their symbols and general functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice, product
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.chains import as_chains, chains_in
from fctau_sym.equations.heads import ranges_for, reading_of
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import FctauError
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.operators.samples import sample_values

_MOST_RANGES = 4


class Sample(NamedTuple):
    """`values` has a number for each symbol, and a Lambda for each general function."""

    typed: Typed
    forms: list[sp.Expr]
    values: dict[sp.Basic, sp.Basic]

    @property
    def numbers(self) -> dict[sp.Symbol, sp.Expr]:
        return {x: value for x, value in self.values.items() if isinstance(x, sp.Symbol)}

    def put_in(self, formula: sp.Expr) -> sp.Expr:
        for name, value in self.values.items():
            formula = (
                formula.subs(name, value) if isinstance(name, sp.Symbol) else formula.replace(name, value)
            )
        return formula


def general_functions(typed: Typed, forms: Sequence[sp.Expr] = ()) -> list[sp.FunctionClass]:
    calls = sp.Tuple(typed.formulas, *forms).atoms(AppliedUndef)
    return sorted({call.func for call in calls if call.name not in typed.unknowns}, key=str)


def orders_of(typed: Typed, y: sp.FunctionClass) -> list[sp.Expr]:
    """Of the derivatives in the equations that hold this unknown."""
    parts = sp.Tuple(*typed.equations).atoms(*FRACTIONAL, sp.Derivative)
    return [x.args[1] if isinstance(x, FRACTIONAL) else x.derivative_count for x in parts if x.has(y)]


def _of_chains(typed: Typed) -> Mapping[sp.Symbol, sp.Expr]:
    """Beside Riemann-Liouville or repeated derivatives, the conditions name the ranges of the symbols in orders."""
    unknowns = list(map(sp.Function, typed.unknowns))
    with suppress(FctauError):
        chains = list(chains_in(as_chains(sp.Tuple(*(x.lhs - x.rhs for x in typed.equations)), unknowns)))
        if not all(chain.is_plain for chain in chains):
            return ranges_for(
                chains, [reading_of(x, unknowns, typed.variable) for x in typed.conditions]
            ).sample
    return {}


def order_ranges(typed: Typed) -> list[dict[sp.Expr, int]]:
    """For each symbolic order, the whole number below it: all choices that fit the count of the conditions."""
    choices: list[dict[sp.Expr, int]] = [{}]
    for y in () if _of_chains(typed) else map(sp.Function, typed.unknowns):
        orders = orders_of(typed, y)
        known = max([1, *(int(sp.ceiling(x)) for x in orders if x.is_comparable)])
        unknown = sorted(
            {x for x in orders if len(x.free_symbols - {typed.variable}) == 1}, key=sp.default_sort_key
        )
        own = [x for x in typed.conditions if x.has(y)]
        slopes = (int(x.derivative_count) + 1 for x in sp.Tuple(*own).atoms(sp.Derivative) if x.has(y))
        top = max([known, *slopes, *([len(own)] if len(typed.unknowns) == 1 else [])])
        floors = (x for x in product(range(top), repeat=len(unknown)) if max([known - 1, *x]) == top - 1)
        found = [dict(zip(unknown, x)) for x in islice(floors, _MOST_RANGES)] or [{}]
        choices = [a | b for a in choices for b in found][:_MOST_RANGES]
    return choices


def sample_of(
    typed: Typed, forms: Sequence[sp.Expr], floors: Mapping[sp.Expr, int], number: int = 0
) -> Sample:
    """Symbols are positive where they may be, and each order lies just above its entry of `floors`."""
    everything, x = sp.Tuple(typed.formulas, *forms), sp.Dummy("x")
    numbers = sample_values(everything.free_symbols - {typed.variable}, 2 * number)
    values: dict[sp.Basic, sp.Basic] = dict(numbers)
    # Of the orders a and 2 a, the larger decides.
    for order in sorted(floors, key=lambda order: sp.default_sort_key(order.subs(numbers))):
        symbol, *others = order.free_symbols
        if not others and order.diff(symbol).is_number and not symbol.is_integer:
            share = abs(numbers[symbol])
            values[symbol] = (floors[order] + share - order.subs(symbol, 0)) / order.diff(symbol)
    values |= _of_chains(typed)
    for k, function in enumerate(general_functions(typed, forms), start=2 + number):
        count = max(len(call.args) for call in everything.atoms(function))
        arguments = (x, *sp.symbols(f"x:{count - 1}", cls=sp.Dummy))
        place = sp.Add(*(each / (j + 1) for j, each in enumerate(arguments)))
        values[function] = sp.Lambda(arguments, sp.exp(place / k) + sp.cos(place + k) / 3)
    blank = Sample(typed, [], values)
    return Sample(typed.mapped(blank.put_in), list(map(blank.put_in, forms)), values)
