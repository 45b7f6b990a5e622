"""The equation as a value.

Its `system` is a graph in the variables t and s, which are measured from the interval's left end; with a `change`,
they are the distance that it defines. For one linear equation, `terms` and `right` are a view of that graph.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.binding import names_in, unused_name, with_clear_variables
from fctau_sym.equations.change import Change
from fctau_sym.equations.graph import System
from fctau_sym.equations.terms import SumOfTerms, Term
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.formulas import relation_as_shown
from fctau_sym.symbols import lag, s, t, variable_symbol


@dataclass(frozen=True)
class Condition:
    """The sum of weight * y^(order)(point) over `evaluations` equals `value`.

    In a system, `indices` says for each evaluation which unknown y is. It `is_implied` if a history gives it.
    """

    relation: sp.Eq
    evaluations: tuple[tuple[sp.Expr, int, sp.Expr], ...]
    value: sp.Expr
    indices: tuple[int, ...] = ()
    is_implied: bool = field(default=False, compare=False)

    def __str__(self) -> str:
        return relation_as_shown(self.relation)

    @property
    def is_initial(self) -> bool:
        return all(point == 0 for _, _, point in self.evaluations)


@dataclass(frozen=True)
class FredholmTerm:
    """The integral of kernel(t, s) y(s) from low to high; or, where the two are equal, kernel(t) y(low).

    It stands in the equation `row`, and y is the unknown with this `index`.
    """

    kernel: sp.Expr
    low: sp.Expr
    high: sp.Expr
    row: int = 0
    index: int = 0


@dataclass(frozen=True)
class Fredholm:
    """`terms` are added to the right sides of the `volterra` equations, whose left sides hold the unknowns."""

    terms: tuple[FredholmTerm, ...]
    volterra: tuple[sp.Eq, ...]


@dataclass(frozen=True)
class Integration:
    """The system was integrated, and these `conditions` went into its right sides.

    `constants` stand there for the initial values that are not given, each with that value. If there is no solution,
    `contradiction` says why. Symbols in orders must make all of `positive` so.
    """

    conditions: tuple[sp.Eq, ...]
    constants: tuple[tuple[sp.Symbol, sp.Expr], ...]
    contradiction: str
    positive: tuple[sp.Expr, ...]
    # What leaves open whether a solution of the integral equations is the only one.
    doubt: str = ""


@dataclass(frozen=True)
class Equation:
    """A Volterra equation or system. Users hold a `UserEquation`, which can show itself."""

    system: System
    # The unknown in view.
    unknown: str
    variable: sp.Symbol
    interval: tuple[sp.Expr, sp.Expr]
    conditions: tuple[Condition, ...]
    notes: tuple[str, ...] = ()
    change: Change | None = None
    histories: tuple[sp.Eq, ...] = ()
    fredholm: Fredholm | None = None
    # The numbers that were put in for names. A basis may use these names too.
    values: tuple[tuple[str, sp.Expr], ...] = field(default=(), compare=False)
    integration: Integration | None = None

    def changed(self, **changes: Any) -> Equation:
        """A plain equation with these fields replaced, also from a subclass that is made another way."""
        return Equation(**{x.name: getattr(self, x.name) for x in fields(Equation)} | changes)

    def with_relations(self, *relations: sp.Eq) -> Equation:
        """With other equations as typed. The graph stays."""
        return self.changed(system=replace(self.system, relations=relations))

    def with_terms(self, terms: Iterable[Term] | None = None, right: sp.Expr | None = None) -> Equation:
        """One linear equation with other terms or another right side. What was typed stays."""
        own = self.terms if terms is None else terms
        return self.changed(
            system=SumOfTerms.of(self.unknown, self.relation, own, self.right if right is None else right)
        )

    @property
    def has_terms(self) -> bool:
        """Whether it is one linear equation without breakpoints, apart from Fredholm terms."""
        return isinstance(self.system, SumOfTerms)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.system.terms if isinstance(self.system, SumOfTerms) else ()

    @property
    def right(self) -> sp.Expr:
        return self.system.right if isinstance(self.system, SumOfTerms) else sp.S.Zero

    @property
    def relation(self) -> sp.Eq:
        """The first equation, as it was typed."""
        return self.system.relations[0]

    @property
    def length(self) -> sp.Expr:
        return self.offset(self.interval[not self.is_backward])

    @property
    def open_end(self) -> sp.Symbol | None:
        """The right end, if it is a symbol."""
        return self.interval[1] if self.interval[1].is_Symbol else None

    @property
    def is_backward(self) -> bool:
        return self.change is not None and self.change.is_backward

    @property
    def origin(self) -> sp.Expr:
        """The end of the interval at which t is 0."""
        return self.interval[self.is_backward]

    def offset(self, place: sp.Expr) -> sp.Expr:
        """t at a place in the interval."""
        return self.change.distance_of(place) if self.change else place - self.interval[0]

    @property
    def place(self) -> sp.Expr:
        """The user's variable as a function of t."""
        return self.change.place if self.change else t + self.interval[0]

    def place_at(self, offset: sp.Expr) -> sp.Expr:
        return self.place.xreplace({t: offset})

    def part(self, start: sp.Expr, length: sp.Expr) -> Equation:
        """On the part of the interval with these offsets, and with t measured from its start. Data is not moved."""
        ends = (self.place_at(start), self.place_at(start + length))
        if self.change is None:
            return self.changed(interval=ends)
        return self.changed(
            interval=ends[::-1] if self.is_backward else ends, change=self.change.after(start)
        )

    @property
    def unknowns(self) -> tuple[str, ...]:
        return self.system.unknowns

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        return self.system.relations

    @property
    def relations(self) -> tuple[sp.Eq, ...]:
        """The equations, the conditions, and the histories."""
        conditions = (*self.integrated_conditions, *(condition.relation for condition in self.conditions))
        return (*self.equations, *conditions, *self.histories)

    @property
    def integrated_conditions(self) -> tuple[sp.Eq, ...]:
        return self.integration.conditions if self.integration else ()

    @property
    def distant_conditions(self) -> tuple[Condition, ...]:
        """Those that read a value away from the left end."""
        return tuple(condition for condition in self.conditions if not condition.is_initial)

    @property
    def initial_conditions(self) -> tuple[Condition, ...]:
        return tuple(condition for condition in self.conditions if condition.is_initial)

    @property
    def typed(self) -> Typed:
        """What the user wrote, without the initial values that were taken from a history."""
        conditions = (*self.integrated_conditions, *(x.relation for x in self.conditions if not x.is_implied))
        histories = formulas_of(self.histories)
        variable = variable_symbol(self.variable.name)
        return Typed(self.equations, conditions, histories, self.unknowns, variable, self.interval)

    @property
    def parameters(self) -> set[sp.Symbol]:
        parts = [term.kernel for term in self.fredholm.terms] if self.fredholm else []
        parts.append(self.interval[1])
        for condition in self.conditions:
            parts += [condition.value, *(weight for weight, _, _ in condition.evaluations)]
        return self.system.parameters.union(*(part.free_symbols for part in parts)) - {t, s}

    @property
    def general_functions(self) -> list[sp.FunctionClass]:
        """The functions in the right side that have no formula."""
        return sorted({call.func for call in self.right.atoms(AppliedUndef)}, key=str)

    @property
    def inner_variable(self) -> sp.Symbol:
        """The user's variable of integration, unless its name also has another meaning."""
        integrals = sp.Tuple(*self.equations).atoms(sp.Integral)
        taken = self.names
        names = {x.name for integral in integrals for x in integral.variables} - taken
        name = min(names, default=unused_name(taken))
        return (
            sp.Symbol(name, positive=True) if self.interval[0].is_nonnegative else sp.Symbol(name, real=True)
        )

    @property
    def names(self) -> set[str]:
        """Of the variable, the functions and the parameters."""
        return {self.variable.name, *names_in(sp.Tuple(*self.relations, self.interval[1]))}

    def in_user_terms(self, expression: sp.Expr) -> sp.Expr:
        """An expression in t and s, written in the user's variables."""
        outer, inner, left = self.variable, self.inner_variable, self.interval[0]
        if self.change:
            expression = self.change.restored(expression, outer, inner, self.origin)
        elif (outer, inner, left) != (t, s, 0) or expression.has(lag):
            expression = _renamed(expression, {t: outer - left, s: inner - left, lag: outer - inner})
        return self.apart_from_parameters(expression)

    def apart_from_parameters(self, formula: sp.Expr) -> sp.Expr:
        """The algebra's own integrals run over t, s or xi, which a parameter may be called too."""
        is_clash = {t.name, s.name, "xi"} & (self.names - {self.variable.name})
        return with_clear_variables(formula, self.names) if is_clash else formula


def formulas_of(histories: Iterable[sp.Eq]) -> dict[str, sp.Expr]:
    """Each history's formula, by the name of its unknown."""
    return {x.lhs.name: x.rhs.args[0] for x in histories}


def _renamed(expression: sp.Basic, names: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Substitutes, but leaves alone the variables that an integral binds."""
    if expression in names:
        return names[expression]
    if expression.is_Atom or not expression.has(*names):
        return expression
    if not expression.has(sp.Integral):
        return expression.xreplace(names)
    if isinstance(expression, sp.Integral):
        if not expression.free_symbols & names.keys():
            return expression
        return expression.subs(names, simultaneous=True)
    return expression.func(*(_renamed(part, names) for part in expression.args))
