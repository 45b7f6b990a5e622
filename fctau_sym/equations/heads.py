"""The first terms of unknowns whose equations are integrated, as far as the conditions fix them.

With L the unknown's highest chain, of order ν, y = head + I**ν L y. The *head* has a power of t for each initial
value of L, and that value is its coefficient.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count, islice, product
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.flint_field import vanishes
from fctau_sym.equations.chains import Chain, Ranges, as_chains, chain_of, monomial
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.formulas import relation_as_shown
from fctau_sym.symbols import t

# One for each symbol in an order; no small combination of them is whole.
_FRACTIONS = tuple(sp.Rational(k, 101) for k in (62, 37, 23))
_WHOLE_PARTS = 4


class Reading(NamedTuple):
    """A condition: the sum of weight * chain at point over `parts` equals `value`."""

    relation: sp.Eq
    parts: tuple[tuple[sp.Expr, Chain, sp.Expr], ...]
    value: sp.Expr

    def __str__(self) -> str:
        return relation_as_shown(self.relation)

    @property
    def chains(self) -> list[Chain]:
        return [chain for _, chain, _ in self.parts]

    def is_at(self, place: sp.Expr) -> bool:
        return all(sign(point - place) == 0 for _, _, point in self.parts)


def reading_of(relation: sp.Eq, unknowns: Sequence[sp.FunctionClass], variable: sp.Symbol) -> Reading:
    difference, shown = relation.lhs - relation.rhs, f"The condition {relation_as_shown(relation)}"
    values = {x: sp.Dummy() for x in sorted(difference.atoms(sp.Subs, AppliedUndef), key=str)}
    marked, parts = difference.xreplace(values), []
    if variable in difference.free_symbols or any(
        x.func not in unknowns for x in difference.atoms(AppliedUndef)
    ):
        raise InvalidInput(f"{shown} must give an unknown at a point, as in {unknowns[0]}(0) = 1.")
    for value, mark in values.items():
        if (weight := marked.diff(mark)) == 0:
            continue
        if weight.has(*values.values()) or marked.has(sp.Integral):
            raise Unsupported(f"{shown} is nonlinear or has an integral; give the value itself.")
        is_plain = isinstance(value, AppliedUndef)
        x, point = (value.args[0],) * 2 if is_plain else (value.variables[0], value.point[0])
        for term in sp.Add.make_args(value if is_plain else as_chains(value.expr, unknowns)):
            factor, rest = term.as_independent(*unknowns, as_Add=False)
            if (chain := chain_of(rest, x)) is None or (factor.has(x) and not is_plain):
                raise Unsupported(f"{shown} must give a derivative of the unknown itself.")
            parts.append((weight * factor, chain, real_number(point, "The point of a condition")))
    if not parts:
        raise InvalidInput(f"{shown} says nothing about the unknown.")
    return Reading(relation, tuple(parts), -marked.xreplace(dict.fromkeys(values.values(), sp.S.Zero)))


def highest_chains(chains: Collection[Chain], ranges: Ranges) -> dict[sp.FunctionClass, Chain]:
    return {chain.function: chain for chain in sorted(chains, key=lambda x: ranges.value(x.order))}


def ranges_for(chains: Collection[Chain], readings: Sequence[Reading]) -> Ranges:
    """Symbols in orders lie where the conditions are the initial values that the equations take, if they can."""
    orders = [step.order for chain in chains for step in chain.steps]
    symbols = sorted(sp.Tuple(*orders).free_symbols, key=str)
    if len(symbols) > len(_FRACTIONS):
        raise Unsupported(
            f"At most {len(_FRACTIONS)} symbols may stand in these orders; give the others values."
        )
    read = {(x.function, x.order) for reading in readings for x in reading.chains}

    def misfit(sample: Mapping[sp.Symbol, sp.Expr]) -> tuple[int, int]:
        ranges = Ranges(sample)
        tops = highest_chains(chains, ranges).values()
        taken = {(x.function, x.order) for top in tops for x in top.initial_values(ranges)}
        return len(read - taken), max(len(readings) - len(taken), 0)

    samples = [x for x in _samples(symbols) if all(order.xreplace(x) > 0 for order in orders)]
    if not samples:
        raise Unsupported("The orders of these derivatives must be positive; write an integral as I^a y.")
    return Ranges(min(samples, key=misfit) if symbols else {})


def _samples(symbols: Sequence[sp.Symbol]) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    fractions = _FRACTIONS[: len(symbols)]
    for wholes in sorted(product(range(_WHOLE_PARTS), repeat=len(symbols)), key=sum):
        for parts in (fractions, fractions[::-1]):
            yield {x: whole + part for x, whole, part in zip(symbols, wholes, parts)}


class Heads:
    """`tops` are the highest chains. `values` has what is known of each of their initial values."""

    def __init__(self, tops: Mapping[sp.FunctionClass, Chain], ranges: Ranges) -> None:
        self.tops, self.ranges = tops, ranges
        self._marks = {x: sp.Dummy() for top in tops.values() for x in top.initial_values(ranges)}
        self.values: dict[Chain, sp.Expr] = dict(self._marks)

    @property
    def free(self) -> list[Chain]:
        return [value for value, mark in self._marks.items() if self.values[value] == mark]

    def name_constants(self, taken: Collection[str]) -> dict[sp.Symbol, Chain]:
        """Puts C1, C2, ... for the values that are still free."""
        names = (name for name in (f"C{k}" for k in count(1)) if name not in taken)
        constants = dict(zip(map(sp.Symbol, islice(names, len(self.free))), self.free))
        self._put({self._marks[value]: symbol for symbol, value in constants.items()})
        return constants

    def _put(self, numbers: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.values = {chain: value.xreplace(numbers) for chain, value in self.values.items()}

    def _of(self, function: sp.FunctionClass) -> list[tuple[sp.Expr, sp.Expr]]:
        return [(x.order, value) for x, value in self.values.items() if x.function == function]

    def last_power(self, function: sp.FunctionClass) -> sp.Expr:
        return max((p for p, _ in self._of(function)), key=self.ranges.value)

    def image(self, chain: Chain, integrals: sp.Expr = sp.S.Zero) -> sp.Expr:
        """What the chain makes of the head, integrated so often."""
        kept = (x for x in self._of(chain.function) if x[1] != 0 and chain.of_power(x[0], self.ranges))
        return sp.Add(*(value * monomial(p - chain.order + integrals) for p, value in kept))

    def demands(self, chain: Chain, is_finite: bool) -> list[sp.Expr]:
        """The values that must vanish for the chain to exist; with `is_finite`, to have a limit at the left end."""
        found = []
        for p, value in self._of(chain.function):
            image = chain.of_power(p, self.ranges)
            if image is None or (is_finite and image != 0 and self.ranges.sign(p - chain.order) < 0):
                found.append(value)
        return found

    def miss(self, reading: Reading) -> sp.Expr:
        """What the heads alone lack to meet a condition at the left end."""
        images = (
            weight * self.image(chain).as_independent(t, as_Add=True)[0] for weight, chain, _ in reading.parts
        )
        return sp.Add(*images) - reading.value

    def impose(self, demands: Iterable[sp.Expr]) -> sp.Expr:
        """Makes these linear forms in the values vanish. Gives 0, or the first that cannot."""
        for demand in demands:
            demand = sp.expand(demand.xreplace({mark: self.values[x] for x, mark in self._marks.items()}))
            mark = next((x for x in self._marks.values() if not vanishes(demand.coeff(x))), None)
            rest = demand.xreplace(dict.fromkeys(self._marks.values(), sp.S.Zero))
            if mark is not None:
                self._put({mark: -demand.xreplace({mark: sp.S.Zero}) / demand.coeff(mark)})
            elif not vanishes(rest):
                return rest
        return sp.S.Zero
