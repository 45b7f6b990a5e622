"""What is settled at the left end, before any approximation.

The *head* of the solution holds its negative powers and all powers up to the last zero of the
indicial function. It is found exactly, with the resonances, the free constants and the initial
conditions. What remains, the *tail*, has a regular triangular matrix: that is the Tau method's part.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from math import ceil, factorial

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element
from fctau_sym.arithmetic.flint_field import exactly, is_known_zero, is_real_number
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import (
    Contradiction,
    IrregularPoint,
    NoSolution,
    NotUnique,
    TooLarge,
    TooSingular,
    Unsupported,
)
from fctau_sym.formulas import expression_text
from fctau_sym.functions.analytic import VARIABLES, Analytic
from fctau_sym.functions.enclosures import Unbounded, real_supremum
from fctau_sym.functions.powers.sums import Terms, combination, converted, expression, to_sympy
from fctau_sym.functions.splitting import BadData
from fctau_sym.operators.actions import Action
from fctau_sym.operators.assumptions import (
    candidate_samples,
    exponent_assumptions,
    integrated_ranges,
    require_sampled,
    with_sampled_symbols,
)
from fctau_sym.operators.complaints import NOT_ANALYTIC, VANISHES, in_user_terms
from fctau_sym.operators.frobenius import Inadmissible, march, resonance
from fctau_sym.operators.indicial import UnnamedZero, has_symbolic_zeros, indicial_function, indicial_zeros
from fctau_sym.operators.irrational import with_irrationals_marked
from fctau_sym.operators.operator import is_surely_singular, operator_of, taylor_up_to
from fctau_sym.operators.principal import principal_part
from fctau_sym.symbols import t

# Past this power, a head is too long to build for a refusal's sake.
_FAR_ZERO = 60
# A zero that was located in doubles is taken to lie right of 0 from here on.
_CLEARLY_POSITIVE = 1e-9
# As to integrability, t**p log(t) is like a power just below p.
_HAIR = Exponent(1, 10**30)


@dataclass(frozen=True)
class Heads:
    """The head of one solution, those of the homogeneous solutions still free, and what is left to impose."""

    terms: tuple[Terms, ...]
    open_conditions: tuple[Condition, ...]
    redundant: tuple[Condition, ...]
    # How many conditions the equation takes.
    room: int = 0

    @property
    def free(self) -> int:
        return len(self.terms) - 1


class Problem:
    """An equation, analysed. Making one refuses what the method does not apply to.

    If it `may_be_irregular` at the left end, its series is only formal, and no verdict may rest on it.
    """

    def __init__(self, equation: Equation, may_be_irregular: bool = False) -> None:
        if equation.fredholm:
            raise Unsupported("That is made for Volterra equations, and this one has a Fredholm term.")
        self.equation, self._may_be_irregular = equation, may_be_irregular
        self.is_symbolic = bool(equation.parameters)
        refusal: Unsupported | None = None
        for samples in candidate_samples(equation) if self.is_symbolic else [{}]:
            # The values at which the symbols in exponents are compared; they meet `assumptions`.
            self.exponent_values = samples
            try:
                self._analyse(with_irrationals_marked(with_sampled_symbols(equation, samples)))
                if samples:
                    exactly(self._free_heads)
                return
            except (Unsupported, NoSolution) as failure:
                if not samples:
                    raise
                names = ", ".join(map(str, samples))
                refusal = refusal or Unsupported(
                    f"No range of {names} was found that can be solved. {failure}"
                )
        raise refusal or Unsupported("The order of a derivative does not suit the number of conditions.")

    @cached_property
    def ranges(self) -> tuple[str, ...]:
        """The inequalities that the symbols in exponents must meet."""
        if not self.exponent_values:
            return ()
        return tuple(
            exponent_assumptions(
                self.operator, self.principal, self.zeros, self._evaluated, integrated_ranges(self.equation)
            )
        )

    @cached_property
    def assumptions(self) -> tuple[str, ...]:
        """What an answer takes for granted about the symbols."""
        if not has_symbolic_zeros(self.operator):
            return self.ranges
        taken = {str(symbol) for symbol in self.equation.parameters}
        p = sp.Symbol(next(name for name in ("p", "z", "p_0") if name not in taken))
        chi = expression_text(indicial_function(self.operator.diagonal, p))
        further = "further " if self.zeros else ""
        starts = [x.base + x.shift for x in self.operator.sources]
        lowest = sp.Min(0, *(p.expr for p in starts if p.is_symbolic or p.is_rational))
        return (*self.ranges, f"{chi} has no {further}zero with Re {p} >= {expression_text(lowest)}")

    def _analyse(self, equation: Equation) -> None:
        with self._in_user_terms():
            self.operator = operator = operator_of(equation)
            require_sampled(operator)
            self.principal = principal_part(operator)
            if self.principal.is_irregular and not self._may_be_irregular:
                raise IrregularPoint(
                    "The left end is an irregular singular point: the coefficient of the highest-order term "
                    "vanishes faster there than the other terms allow, so the solution has no convergent "
                    "expansion in powers. There is only a Tau-solution at a degree, for one linear equation "
                    "without pieces or Fredholm terms."
                )
            analytics = [x.data.analytic for x in (*operator.summands, *operator.sources) if x.data.analytic]
            self.sizes = {
                analytic: self._size(analytic, analytic.expr, NOT_ANALYTIC) for analytic in analytics
            }
            coefficient = self.principal.nonvanishing.expr
            if self.principal.nonvanishing.axes:
                coefficient *= t ** (self.principal.order + operator.divisor[1]).expr
            self.reciprocal_size = self._size(self.principal.reciprocal, coefficient, VANISHES)
        self.lowest = self._lowest_power()
        try:
            self.zeros = indicial_zeros(operator, self.lowest)
        except UnnamedZero as zero:
            if (
                equation.conditions
                or self.lowest
                or operator.threshold >= 0
                or zero.place.real < _CLEARLY_POSITIVE
            ):
                raise
            raise NotUnique(
                f"The solution is not unique. The indicial function has a zero near {zero.text}, which frees "
                "a constant."
            ) from None
        if has_symbolic_zeros(operator):
            for p in (x.base + x.shift for x in operator.sources):
                is_plain = p > operator.threshold and p not in self.zeros
                if is_plain and is_known_zero(indicial_function(operator.diagonal, p.expr)):
                    raise resonance(p)
        evaluated = [k for c in equation.conditions for _, k, point in c.evaluations if point == 0]
        self._evaluated = evaluated
        marks = [operator.threshold, *(zero.real for zero in self.zeros), *map(Exponent, evaluated)]
        if any(source.data.logs for source in operator.sources):
            marks.append(Exponent(0))
        self.head_end = max(marks)

    @contextmanager
    def _in_user_terms(self) -> Iterator[None]:
        try:
            with in_user_terms(self.equation):
                yield
        except Inadmissible as bad:
            raise self._inconsistency(bad) from None

    def _inconsistency(self, bad: Inadmissible) -> NoSolution | Unsupported:
        """There is surely no solution only where an integral of the equation would diverge."""
        equation = self.equation
        shape = equation.in_user_terms(expression({(bad.power, bad.logs): sp.S.One}))
        place = f"{equation.variable} = {equation.origin}"
        behaviour = f"{equation.unknown} would have to behave like {shape}"
        if bad.demand.free_symbols:
            return TooSingular(
                f"Unless {sp.numer(bad.demand)} = 0, {behaviour} at {place}, which is too singular. "
                "Give the symbols values."
            )
        blocked = [x for x in self.operator.summands if x.action.diverges_on(bad.power)]
        if bad.logs:
            blocked += [x for x in self.operator.summands if x.action.diverges_on(bad.power - _HAIR)]
        if not blocked or not is_surely_singular(blocked):
            return TooSingular(f"At {place}, {behaviour}; a solution as singular as that is not supported.")
        flaw = "is not integrable" if bad.power.real <= -1 else "the equation's terms are not defined for"
        return NoSolution(f"The data is inconsistent at {place}: there {behaviour}, which {flaw}.")

    def _size(self, analytic: Analytic, shown: sp.Expr, complaint: str) -> arb | None:
        """A bound on |analytic|; None if it has symbols."""
        if self.is_symbolic and (analytic.expr.free_symbols - set(VARIABLES) or self.equation.open_end):
            return None
        with precision(64):
            if not analytic.axes:
                return abs(evaluate(analytic.origin))
            try:
                return real_supremum(analytic, self.operator.length)
            except Unbounded as failure:
                raise BadData(shown, complaint, failure.place[0] ** analytic.root) from None

    def _lowest_power(self) -> Exponent:
        """The right side's lowest power if that is negative, else 0."""
        sources = [source for source in self.operator.sources if source.shift + source.base.real < 0]
        if not sources:
            return Exponent(0)

        def lowest(field: ExactField) -> Exponent:
            right = self.operator.right_side(field, taylor_up_to(Exponent(0)), sources)
            return min(
                [Exponent(0), *(p.real for (p, _), value in right.items() if not field.is_zero(value))]
            )

        return exactly(lowest)

    def in_head(self, p: Exponent) -> bool:
        return p.real < 0 or p.real <= self.head_end

    @cached_property
    def is_real(self) -> bool:
        """Whether the data is known to be real."""
        data_terms = [x.data for x in (*self.operator.summands, *self.operator.sources)]
        constants = [part for x in data_terms for part in (x.coefficient, x.offset.expr)]
        for condition in self.equation.conditions:
            constants += [condition.value, *(weight for weight, _, _ in condition.evaluations)]
        if self.is_symbolic or not all(map(is_real_number, constants)):
            return False
        return all(x.analytic.is_real for x in data_terms if x.analytic)

    def series(
        self, field: ExactField, free_values: list[Terms], reach: Exponent, most: int | None = None
    ) -> list[tuple[Terms, bool]]:
        """The series up to the power `reach`, for each of `free_values`; the first has the right side."""
        operator = self.operator
        table = operator.table(field, taylor_up_to(reach - self.lowest))
        rights = [operator.right_side(field, taylor_up_to(reach)), *({} for _ in free_values[1:])]
        with self._in_user_terms():
            return [
                march(field, operator, table, self.zeros, right, free, lambda p: p.real <= reach, most)
                for right, free in zip(rights, free_values)
            ]

    def _free_heads(self, field: ExactField) -> list[Terms]:
        """The heads before any condition: of one solution, and then of the homogeneous ones.

        A row may demand a term that the operator does not admit, as t log t under ∫y''. That is a
        condition of the equation's own, which the free constants must meet.
        """
        operator, last = self.operator, max(self.head_end, Exponent(0))
        table = operator.table(field, taylor_up_to(last - self.lowest))
        table = {shift: row for shift, row in table.items() if shift <= last - self.lowest}
        heads, forbidden = [], set[tuple[Exponent, int]]()
        for index, free in enumerate(self.basis_values(field)):
            right = {} if index else operator.right_side(field, taylor_up_to(last))
            blocked: Terms = {}
            terms, _ = march(field, operator, table, self.zeros, right, free, self.in_head, blocked=blocked)
            heads.append(terms | blocked)
            forbidden |= blocked.keys()
        for key in sorted(forbidden, key=lambda key: (key[0].real, -key[1])):
            heads, miss = _meeting(field, heads, {key: field.one}, field.zero)
            if miss != 0:
                raise self._inconsistency(Inadmissible(*key, miss))
        return [{key: value for key, value in terms.items() if key not in forbidden} for terms in heads]

    def free_values(self, field: ExactField, heads: Heads) -> list[Terms]:
        """The free coefficients that these heads have chosen."""
        return [
            converted(field, {(p, k): c for (p, k), c in terms.items() if k < self.zeros.get(p, 0)})
            for terms in heads.terms
        ]

    def basis_values(self, field: ExactField) -> list[Terms]:
        return [{}, *({(zero, k): field.one} for zero, count in self.zeros.items() for k in range(count))]

    @cached_property
    def heads(self) -> Heads:
        if self.head_end < 0 and self.lowest == 0:
            return Heads(({},), self.equation.conditions, ())
        needed = sum(self.zeros.values())
        if self.head_end > _FAR_ZERO and len(self.equation.conditions) < needed:
            raise NotUnique(
                f"The solution is not unique. There are too few conditions: the equation takes {needed}, one for "
                f"each zero of its indicial function, the last of which has a real part near {int(self.head_end)}."
            )
        return self._initial_polynomial() or exactly(self._heads)

    def _initial_polynomial(self) -> Heads | None:
        """The usual head: rational initial values of D**ν y + ..., where nothing else reaches these powers."""
        operator, conditions = self.operator, self.equation.conditions
        (action, *others), count = operator.diagonal, len(conditions)
        if others or action != Action(action.order) or self.lowest or self.head_end != count - 1:
            return None
        reaches = [x.shift for x in operator.summands if x.action != action or x.shift or x.data.analytic]
        reaches += [x.shift + x.base.real for x in operator.sources]
        values = {
            k: condition.value / (weight * factorial(k))
            for condition in conditions
            for weight, k, point in condition.evaluations
            if point == 0 and len(condition.evaluations) == 1 and weight.is_Rational and weight != 0
        }
        is_complete = len(values) == count == ceil(action.order) and all(k in self.zeros for k in values)
        if (
            not is_complete
            or any(p <= self.head_end for p in reaches)
            or not all(x.is_Rational for x in values.values())
        ):
            return None
        return Heads(
            ({(Exponent(k), 0): value for k, value in sorted(values.items()) if value},), (), (), count
        )

    def _heads(self, field: ExactField) -> Heads:
        heads, redundant = self._free_heads(field), []
        room = len(heads) - 1
        for condition in (condition for condition in self.equation.conditions if condition.is_initial):
            before = len(heads)
            for weights, value in _demands(field, condition, heads):
                heads, miss = _meeting(field, heads, weights, value)
                if miss != 0 and (
                    miss.free_symbols or self.exponent_values or has_symbolic_zeros(self.operator)
                ):
                    raise self.special_values_only(condition)
                if miss != 0:
                    raise self.contradiction(condition, room)
            # The condition may have fixed a constant when the equation was integrated.
            if len(heads) == before and not self.equation.integration:
                redundant.append(condition)
        later = tuple(condition for condition in self.equation.conditions if not condition.is_initial)
        return Heads(tuple(to_sympy(field, terms) for terms in heads), later, tuple(redundant), room)

    def special_values_only(self, condition: Condition) -> Unsupported:
        names = ", ".join(sorted(map(str, self.equation.parameters)))
        return Unsupported(
            f"The condition {condition} can hold for special values of {names} at most, so there is no "
            "solution with symbols in it. Give them values."
        )

    def contradiction(self, condition: Condition, room: int) -> NoSolution:
        given = len(self.equation.conditions)
        count = ""
        if given > room and not self.equation.integration:
            count = f" There are too many conditions: {given}, where the equation takes {room}."
        others = " and the other conditions" if given > 1 else ""
        return Contradiction(
            f"The condition {condition} contradicts the equation{others}, so there is no solution.{count}"
        )

    def terminating(self, reach: Exponent, budget: Budget) -> list[Terms] | None:
        """For each head the whole solution, if the data is polynomial and all end by the power `reach`."""
        if not self.operator.is_polynomial:
            return None

        def complete(field: ExactField) -> list[Terms] | None:
            results = self.series(field, self.free_values(field, self.heads), reach)
            if not all(ends for _, ends in results):
                return None
            return [to_sympy(field, terms) for terms, _ in results]

        try:
            return exactly(complete, budget)
        except TooLarge:
            return None


def _meeting(
    field: ExactField, heads: list[Terms], weights: Terms, value: Element
) -> tuple[list[Terms], sp.Expr]:
    """The heads for which the sum of weight * coefficient is `value`; and by how much they miss, if none is free."""
    particular, *free = heads
    reached, *slopes = (
        sum((w * terms.get(key, field.zero) for key, w in weights.items()), field.zero) for terms in heads
    )
    pivot = next((i for i, slope in enumerate(slopes) if not field.is_zero(slope)), None)
    if pivot is None:
        return heads, sp.S.Zero if field.is_zero(reached - value) else field.to_sympy(reached - value)
    used, slope = free.pop(pivot), slopes.pop(pivot)
    others = (combination(terms, [(-other / slope, used)]) for terms, other in zip(free, slopes))
    return [combination(particular, [((value - reached) / slope, used)]), *others], sp.S.Zero


def _demands(field: ExactField, condition: Condition, heads: list[Terms]) -> Iterator[tuple[Terms, Element]]:
    """Linear demands on a head: no term whose derivative is infinite or undefined, then the value."""
    order = max(k for _, k, _ in condition.evaluations)
    for p, logs in dict.fromkeys(key for terms in heads for key in terms):
        if p.real <= order and (logs or not p.is_natural):
            yield {(p, logs): field.one}, field.zero
    weights: Terms = {}
    for weight, k, _ in condition.evaluations:
        key = (Exponent(k), 0)
        weights[key] = weights.get(key, field.zero) + field.convert(weight) * factorial(k)
    yield weights, field.convert(condition.value)
