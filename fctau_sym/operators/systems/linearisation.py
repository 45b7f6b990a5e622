"""What the equations make, at leading order, of a change t**λ in the series of z: the matrix χ(λ).

A change passes through the graph along *chains* of actions. Each sends a power to a multiple of a power.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, SingularMatrix
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Node
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.catalogue import taylor_coefficients
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import tabulate, taylor_up_to
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import EXACT, HAIR, ZERO, Truncated

Chain = tuple[tuple[Action, Exponent], ...]
"""Actions, each with the power on which it acts when λ is 0."""
Entry = dict[Chain, sp.Expr]

_MOST_CHAINS = 2_000
_REACHES = (0, 1, 4, 16, 64)
_FLATTEST = 12


class Degenerate(Unsupported):
    """The leading terms do not determine the next ones."""


class _Path(NamedTuple):
    """The change in z_index arrives as weight * chain * t**(power + λ); a weight of None is not known."""

    unknown: int
    power: Exponent
    chain: Chain
    weight: Element
    # The most that the path's multiplier can grow with λ, in any of its terms; None if it is delayed.
    growth: Exponent | None


@dataclass(frozen=True)
class Leading:
    """A change t**(powers[j] + λ) in z_j changes residual i by entries[i][j] t**(weights[i] + λ).

    For large λ, row i is like λ**growths[i] times that of the regular matrix `principal`.
    """

    powers: tuple[Exponent, ...]
    weights: tuple[Exponent, ...]
    entries: tuple[tuple[Entry, ...], ...]
    growths: tuple[Exponent, ...]
    principal: tuple[tuple[sp.Expr, ...], ...]
    # Whether a root is taken of something whose leading term is not known.
    has_blind_root: bool
    # The solution may start at this level, where the powers are not its leading ones.
    lowest: Exponent = ZERO


def chain_growth(chain: Chain) -> Exponent | None:
    if any(action.delay != 1 for action, _ in chain):
        return None
    return sum((action.growth for action, _ in chain), ZERO)


def chain_formula(chain: Chain, level: sp.Expr) -> sp.Expr:
    return sp.Mul(*(action.formula(level + p.expr) for action, p in chain))


def leading_part(substitution: Substitution, z: Sequence[Truncated], powers: Sequence[Exponent]) -> Leading:
    """`z` is what is known of the solution. The matrix holds for every series that starts so."""
    for extra in _REACHES:
        substitution.put(z, max(ZERO, *powers) + extra)
        walk = _Walk(substitution, powers)
        try:
            return walk.leading()
        except Unsupported:
            # A leading term may lie past the reach.
            if extra == _REACHES[-1]:
                raise
    raise AssertionError


def starts(
    substitution: Substitution, powers: Sequence[Exponent], values: Sequence[sp.Expr]
) -> list[Truncated]:
    """t**power (value + o(1)) for each unknown."""
    elements = map(substitution.field.convert, values)
    return [
        Truncated({} if substitution.field.is_zero(c) else {(p, 0): c}, p + HAIR)
        for p, c in zip(powers, elements)
    ]


class _Walk:
    def __init__(self, substitution: Substitution, powers: Sequence[Exponent]) -> None:
        self._substitution, self._field, self._powers = substitution, substitution.field, tuple(powers)
        self._paths: dict[Node, list[_Path]] = {}
        self._has_blind_root = False

    def leading(self) -> Leading:
        field, size = self._field, len(self._powers)
        weights, entries, growths, principal = [], [], [], []
        for paths in map(self._of, self._substitution.system.residuals):
            weight = min((x.power for x in paths), default=ZERO)
            first = [x for x in paths if x.power <= weight]
            if not first or any(x.weight is None for x in first):
                raise Degenerate(
                    "The equation is degenerate at the left end: its linearisation vanishes there."
                )
            growth = max((x.growth for x in paths if x.growth is not None), default=ZERO)
            row: list[Entry] = [{} for _ in range(size)]
            top = [field.zero] * size
            for x in first:
                row[x.unknown][x.chain] = field.to_sympy(x.weight)
                if chain_growth(x.chain) == growth:
                    limits = (field.convert(action.limit) for action, _ in x.chain)
                    top[x.unknown] += prod(limits, start=x.weight)
            if all(map(field.is_zero, top)):
                raise Degenerate(
                    "The left end is an irregular singular point, or the equation has no leading term at the "
                    "present time: its term of highest order vanishes faster there than the others."
                )
            weights.append(weight)
            entries.append(tuple(row))
            growths.append(growth)
            principal.append(top)
        try:
            field.solve(principal, [field.zero] * size)
        except SingularMatrix:
            raise Degenerate(
                "The leading matrix of the system is singular at the left end, so the equations do not give the "
                "unknowns step by step. Eliminate an unknown, or differentiate an equation."
            ) from None
        matrix = tuple(tuple(map(field.to_sympy, row)) for row in principal)
        return Leading(
            self._powers, tuple(weights), tuple(entries), tuple(growths), matrix, self._has_blind_root
        )

    def _of(self, node: Node) -> list[_Path]:
        if node not in self._paths:
            merged: dict[tuple[object, ...], _Path] = {}
            for x in self._new(node):
                key = (x.unknown, x.power, x.chain, x.weight is None, x.growth)
                is_added = key in merged and x.weight is not None
                merged[key] = x._replace(weight=merged[key].weight + x.weight) if is_added else x
            if len(merged) > _MOST_CHAINS:
                raise TooLarge("The equations are nested too deeply to be analysed at the left end.")
            # A leading weight that cancels leaves later terms, of which nothing is known.
            self._paths[node] = [
                x._replace(power=x.power + HAIR, weight=None)
                if x.weight is not None and self._field.is_zero(x.weight)
                else x
                for x in merged.values()
            ]
        return self._paths[node]

    def _new(self, node: Node) -> Iterator[_Path]:
        substitution, field = self._substitution, self._field
        if isinstance(node, graph.Unknown):
            yield from self._through(node, [_Path(node.index, self._powers[node.index], (), field.one, ZERO)])
        elif isinstance(node, (graph.Integral, graph.Delayed)):
            yield from self._through(node, self._of(node.inner))
        elif isinstance(node, graph.Sum):
            yield from (x for part in node.parts for x in self._of(part))
        elif isinstance(node, graph.Product):
            for k, part in enumerate(node.parts):
                paths: Iterable[_Path] = self._of(part)
                for other in (*node.parts[:k], *node.parts[k + 1 :]) if paths else ():
                    paths = _times(paths, *_lead(substitution.value(other)))
                yield from paths
        elif isinstance(node, graph.Convolution):
            for part, other in (node.parts, node.parts[::-1]):
                low, value = _lead(substitution.value(other))
                if low != EXACT:
                    yield from _acted(self._of(part), low + 1, Action(gamma=low + 1), value)
        elif isinstance(node, graph.Power):
            yield from _times(self._of(node.inner), *self._power_slope(node))
        elif isinstance(node, graph.Call):
            yield from _times(self._of(node.inner), *self._call_slope(node))

    def _through(self, node: Node, paths: list[_Path]) -> Iterator[_Path]:
        for x in self._substitution.summands(node):
            if any(x.action.diverges_on(path.power) for path in paths):
                raise Unsupported("An integrand has parts that are not integrable at the left end.")
            first = tabulate(self._field, [x], taylor_up_to(x.shift)).get(x.shift, {})
            yield from _acted(paths, x.shift, x.action, first.get(x.action, self._field.zero))

    def _power_slope(self, node: graph.Power) -> tuple[Exponent, Element | None]:
        field, exponent = self._field, node.exponent
        low, value = _lead(self._substitution.value(node.inner))
        if value is None:
            if not (exponent.is_number and (exponent - 1).is_positive):
                raise Degenerate(
                    "At the left end, a root or a reciprocal is taken of something that vanishes, and no leading "
                    "power was found that settles the solution."
                )
            self._has_blind_root |= not exponent.is_Integer
            return (EXACT if low == EXACT else low * Exponent.of(exponent - 1)), None
        slope = field.convert(exponent * field.to_sympy(value) ** (exponent - 1))
        return low and low * Exponent.of(exponent - 1), slope

    def _call_slope(self, node: graph.Call) -> tuple[Exponent, Element | None]:
        centre, rest = self._substitution.centred(node, self._substitution.value(node.inner))
        outer = taylor_coefficients(self._field, node.function, node.parameters, centre, _FLATTEST)
        k = next((k for k in range(1, _FLATTEST) if not self._field.is_zero(outer[k])), None)
        if k == 1:
            return ZERO, outer[1]
        low, value = _lead(rest)
        if low == EXACT or value is None or k is None:
            return low, None
        return low * (k - 1), outer[k] * k * value ** (k - 1)


def _lead(a: Truncated) -> tuple[Exponent, Element | None]:
    if any(k for p, k in a.terms if p == a.low):
        return a.low - HAIR, None
    return a.lead() if a.terms else (a.order, None)


def _times(paths: Iterable[_Path], shift: Exponent, weight: Element | None) -> list[_Path]:
    return [
        x._replace(
            power=x.power + shift, weight=None if x.weight is None or weight is None else x.weight * weight
        )
        for x in paths
        if shift != EXACT
    ]


def _acted(paths: list[_Path], shift: Exponent, action: Action, weight: Element | None) -> Iterator[_Path]:
    for before, x in zip(paths, _times(paths, shift, weight)):
        growth = None if x.growth is None or action.delay != 1 else x.growth + action.growth
        is_idle = action == Action() or x.weight is None
        yield x._replace(chain=x.chain if is_idle else (*x.chain, (action, before.power)), growth=growth)
