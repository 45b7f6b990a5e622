"""The operator L and the right side g of an equation L y = g, divided so that L's lowest shift is 0.

Both are lists of summands. One of L acts on the unknown; one of g, a *source*, acts on
t**offset log(t)**logs, which is how integrals of known functions, logarithms and irrational powers
all enter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import floor, perm

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.arithmetic.flint_field import exactly, vanishes
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.analytic import NO_POWERS, Powers, added, on_axis
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.functions.splitting import BadData, DataTerm, split
from fctau_sym.operators.actions import Action
from fctau_sym.operators.homogeneous import shaped_terms
from fctau_sym.operators.kernels import kernel_terms, without_moduli
from fctau_sym.operators.shapes import Shape
from fctau_sym.symbols import s, t

Table = dict[Exponent, dict[Action, Element]]
"""A *table* holds, for each shift, the weights of the actions that have it: one diagonal of the matrix S."""

# How far past the lowest shift to look for terms that do not cancel; the first try nearly always serves.
_SEARCHED_SHIFTS = (0, 1, 4, 12)


@dataclass(frozen=True)
class Summand:
    """A *summand* is one data term with what it does to the unknown: data(t) (D**order y)(delay t).

    With `m` it is the integral of that over s, and the data term's third variable is t**m - s**m.
    A `shape` is one more factor under the integral, and so is log(s/t)**`ratio_logs`.
    """

    data: DataTerm
    order: Exponent = Exponent(0)
    delay: sp.Expr = sp.S.One
    m: Exponent | None = None
    shape: Shape | None = None
    ratio_logs: int = 0

    def monomial(self, powers: Powers) -> tuple[Exponent, Action]:
        """The shift and the action if the data term were this monomial."""
        a, b, c = powers
        if self.m is None:
            return a - self.order, Action(self.order, self.delay)
        return a + b + 1 + self.m * c - self.order, Action(
            self.order, self.delay, c + 1, b, self.m, self.shape, self.ratio_logs
        )

    @cached_property
    def shift(self) -> Exponent:
        return self.monomial(self.data.powers)[0]

    @cached_property
    def action(self) -> Action:
        return self.monomial(self.data.powers)[1]

    @property
    def base(self) -> Exponent:
        """The power that a summand of the right side acts on."""
        return self.data.offset

    def divided(self, shift: Exponent, factor: sp.Expr) -> Summand:
        if not shift and factor is sp.S.One:
            return self
        powers = added(self.data.powers, on_axis(0, shift), -1)
        return replace(
            self, data=replace(self.data, coefficient=self.data.coefficient / factor, powers=powers)
        )


Expansion = Callable[[Field, Summand], Mapping[Powers, Element]]
"""Gives the polynomial that stands in for a summand's analytic factor."""


def taylor_up_to(reach: Exponent) -> Expansion:
    """Taylor's terms as far as the shift, or on the right side the power, `reach`."""

    def expansion(field: Field, summand: Summand) -> Mapping[Powers, Element]:
        analytic = summand.data.analytic
        assert analytic is not None
        return analytic.taylor(field, floor((reach - summand.shift - summand.base.real) * analytic.root) + 1)

    return expansion


def tabulate(field: Field, summands: Iterable[Summand], expansion: Expansion) -> Table:
    table: Table = {}
    for summand in summands:
        data_term = summand.data
        coefficient = field.convert(data_term.coefficient)
        polynomial = expansion(field, summand) if data_term.analytic else {NO_POWERS: field.one}
        for powers, value in polynomial.items():
            if powers is NO_POWERS:
                shift, action = summand.shift, summand.action
            else:
                shift, action = summand.monomial(added(data_term.powers, powers))
            diagonal = table.setdefault(shift, {})
            before = diagonal.get(action) if diagonal else None
            diagonal[action] = field.normal(
                coefficient * value if before is None else before + coefficient * value
            )
    if not any(c == 0 for row in table.values() for c in row.values()):
        return table
    kept = ((shift, {a: c for a, c in row.items() if not c == 0}) for shift, row in table.items())  # noqa: SIM201
    return {shift: row for shift, row in kept if row}


def diagonal_jet(
    field: Field,
    diagonal: Mapping[Action, Element],
    p: Exponent,
    length: int,
    known: dict[Action, list[Element]] | None = None,
) -> list[Element]:
    """The Taylor coefficients of one diagonal of S at p. `known` shares the actions' own between diagonals."""
    known = {} if known is None else known
    known.update({action: action.jet(field, p, length) for action in diagonal if action not in known})
    totals = (
        sum((w * known[action][j] for action, w in diagonal.items()), field.zero) for j in range(length)
    )
    return list(map(field.normal, totals))


def images(field: Field, table: Table, terms: Terms) -> Iterator[tuple[tuple[Exponent, int], Element]]:
    """The terms of L applied to `terms`. L t**p log(t)**k is the k-th derivative of L t**p in p."""
    for (p, k), coefficient in terms.items():
        known: dict[Action, list[Element]] = {}
        for shift, diagonal in table.items():
            for j, slope in enumerate(diagonal_jet(field, diagonal, p, k + 1, known)):
                yield (p + shift, k - j), coefficient * slope * perm(k, j)


@dataclass(frozen=True)
class Operator:
    """`divisor` is the c t**k by which the equation was divided, and `diagonal` the actions of shift 0."""

    summands: tuple[Summand, ...]
    sources: tuple[Summand, ...]
    diagonal: Mapping[Action, sp.Expr]
    divisor: tuple[sp.Expr, Exponent]
    length: sp.Expr

    @property
    def is_polynomial(self) -> bool:
        return not any(summand.data.analytic for summand in (*self.summands, *self.sources))

    @cached_property
    def threshold(self) -> Exponent:
        return max(summand.action.threshold for summand in self.summands)

    def admits(self, p: Exponent, logs: int = 0) -> bool:
        """Whether t**p log(t)**logs is integrable and every term of the equation is defined on it."""
        return p.real > self.threshold or all(
            p.real > summand.action.threshold or (not logs and summand.action.annihilates(p))
            for summand in self.summands
        )

    def table(self, field: Field, expansion: Expansion) -> Table:
        # What lies below the shift 0 is known to cancel.
        return {shift: row for shift, row in tabulate(field, self.summands, expansion).items() if shift >= 0}

    def right_side(
        self, field: Field, expansion: Expansion, sources: Iterable[Summand] | None = None
    ) -> Terms:
        total: Terms = {}
        for source in self.sources if sources is None else sources:
            base = {(source.base, source.data.logs): field.one}
            accumulate(total, images(field, tabulate(field, [source], expansion), base))
        return total


def operator_of(equation: Equation) -> Operator:
    length, summands = equation.length, []
    for term in equation.terms:
        if term.is_integral:
            parts = shaped_terms(term.factor, length)
            summands += [
                Summand(data_term, term.order, term.delay, m, shape) for m, data_term, shape in parts
            ]
        else:
            summands += [
                Summand(data_term, term.order, term.delay)
                for data_term in split(without_moduli(term.factor, length))
            ]
    sources = list(sources_of(equation.right, length))
    exponents = [x for summand in summands for x in (*summand.data.powers, summand.order)]
    if any(exponent.denominator > limits.LATTICE_DENOMINATOR for exponent in exponents):
        raise InvalidInput(
            f"An exponent has a denominator above {limits.LATTICE_DENOMINATOR}, which is the limit. "
            "Write a fraction such as 1/3 exactly, not as a decimal."
        )
    lowest, diagonal = _lone_diagonal(summands) or exactly(lambda field: _lowest_diagonal(field, summands))
    plain = max((action for action in diagonal if action == Action(action.order)), default=None)
    factor = diagonal[plain] if plain else sp.S.One
    return Operator(
        tuple(summand.divided(lowest, factor) for summand in summands),
        tuple(source.divided(lowest, factor) for source in sources),
        {action: weight / factor for action, weight in diagonal.items()},
        (factor, lowest),
        length,
    )


def sources_of(right: sp.Expr, length: sp.Expr) -> Iterator[Summand]:
    local = []
    for term in _with_integrals_apart(right):
        factor, integral = term.as_independent(sp.Integral, as_Add=False)
        if not term.has(sp.Integral):
            local.append(term)
        elif not isinstance(integral, sp.Integral):
            raise BadData(term, "has an integral inside a function or a product of integrals.")
        else:
            sources = [
                Summand(data_term, m=m)
                for m, data_term in kernel_terms(factor * integral.function, length, s)
            ]
            polar = [x for x in sources if x.base.real + x.data.powers[1] <= -1]
            if polar:
                raise BadData(
                    integral, "has a part that diverges at the lower limit, and was not seen to cancel."
                )
            yield from sources
    yield from map(Summand, split(without_moduli(sp.Add(*local), length), t))


def is_surely_singular(summands: list[Summand]) -> bool:
    """Whether the most singular of these summands is really there: its weight is not zero, and none cancels it."""
    lowest = min(x.shift for x in summands)
    worst = [x for x in summands if x.shift == lowest]
    weight = sp.Add(*(x.data.coefficient * (x.data.analytic.origin if x.data.analytic else 1) for x in worst))
    return len({x.action for x in worst}) == 1 and not weight.free_symbols and not vanishes(weight)


def _with_integrals_apart(expression: sp.Expr) -> Iterator[sp.Expr]:
    for term in sp.Add.make_args(expression):
        factor, rest = term.as_independent(sp.Integral, as_Add=False)
        if rest.is_Add:
            yield from (factor * part for part in _with_integrals_apart(rest))
        else:
            yield term


def _lone_diagonal(summands: list[Summand]) -> tuple[Exponent, dict[Action, sp.Expr]] | None:
    """The usual case, in which one summand with a rational weight has the lowest shift, so that nothing cancels."""
    lowest = min((summand.shift for summand in summands), default=Exponent(0))
    near = [summand for summand in summands if summand.shift <= lowest]
    if len(near) != 1 or near[0].data.analytic or not near[0].data.coefficient.is_Rational:
        return None
    return (lowest, {near[0].action: near[0].data.coefficient}) if near[0].data.coefficient != 0 else None


def _lowest_diagonal(field: ExactField, summands: list[Summand]) -> tuple[Exponent, dict[Action, sp.Expr]]:
    """The lowest shift whose actions do not cancel."""
    for extra in _SEARCHED_SHIFTS if summands else ():
        reach = min(summand.shift for summand in summands) + extra
        near = [summand for summand in summands if summand.shift <= reach]
        for shift, diagonal in sorted(tabulate(field, near, taylor_up_to(reach)).items()):
            diagonal = {action: weight for action, weight in diagonal.items() if not field.is_zero(weight)}
            if len(diagonal) == 1 or _acts(field, diagonal):
                return shift, {action: field.to_sympy(weight) for action, weight in diagonal.items()}
    raise Unsupported("The terms with the unknown cancel each other.")


def _acts(field: ExactField, diagonal: Mapping[Action, Element]) -> bool:
    start = 1 + max((floor(max(action.threshold, action.order)) for action in diagonal), default=0)
    powers = (Exponent(start + k) for k in range(len(diagonal) + 2))
    return any(not field.is_zero(diagonal_jet(field, diagonal, p, 1)[0]) for p in powers)
