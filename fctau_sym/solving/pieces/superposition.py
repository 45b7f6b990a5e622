"""The method of steps in formulas: y = Σ Heaviside(t - t_k) y_k(t - t_k), with one equation for each y_k.

Every node is such a sum. Its *jump* at t_k is its k-th summand, in t measured from t_k. The residual's jump holds
y_k and earlier parts only, and must vanish; for k > 0, y_k has zero initial values, but for the one that an impulse
gives it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from math import ceil

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.equations import graph
from fctau_sym.equations.building import build_equation
from fctau_sym.equations.chains import Chain
from fctau_sym.equations.graph import Node
from fctau_sym.equations.model import Condition, Equation, Integration
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.steps import OVERHANG, taken
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import Contradiction, FctauError, InvalidInput, NoSolution, NotUnique, Unsupported
from fctau_sym.functions.fractional import riemann_liouville
from fctau_sym.functions.special import caputo
from fctau_sym.operators.systems.completion import TooFewConditions
from fctau_sym.operators.systems.initial import readings_of
from fctau_sym.solving.pieces.breakpoints import breakpoints, require_sound_border, with_overhang
from fctau_sym.solving.pieces.whole import first_equation
from fctau_sym.symbols import lag, s, t

_ZERO = sp.S.Zero
# A formula is not multiplied out, or carried to a later breakpoint, past these sizes.
_MOST_OPERATIONS = 4000
_HIGHEST_DEGREE = 200
_NO_JUMP = "but the equation differentiates it there; so there is no solution"


class NoFormula(Exception):
    """A part's equation cannot be written down."""


class Superposition:
    """`starts` are the t_k. `settle` takes the formulas of each part in turn, for the later ones that need them."""

    def __init__(self, equation: Equation) -> None:
        require_sound_border(equation)
        self.equation, self._system = equation, equation.system
        self.starts = [_ZERO, *breakpoints(equation)]
        if with_overhang(equation) is equation:
            self.starts.pop()
        self._parts: list[Sequence[sp.Expr]] = []
        self._jumps: dict[tuple[Node, int, bool], sp.Expr] = {}

    def settle(self, formulas: Sequence[sp.Expr]) -> None:
        self._parts.append(formulas)

    def span(self, k: int) -> sp.Expr:
        span = self.equation.length - self.starts[k]
        return span if span != 0 else OVERHANG * self.equation.length

    def local(self, k: int, span: sp.Expr | None = None) -> Equation:
        """The equation of y_k in t from 0, by default up to the right end. Raises `NoFormula`."""
        system, interval = self._system, (_ZERO, self.span(k) if span is None else span)
        relations = [sp.Eq(self._jump(x, k, True), 0, evaluate=False) for x in system.residuals]
        try:
            local = build_equation(relations, t, self._start(k) if k else (), interval, order=system.unknowns)
        except (InvalidInput, Unsupported):
            raise NoFormula from None
        if local.change or (local.system.orders != system.orders and not local.integration):
            raise NoFormula
        if integration := self.equation.integration:
            # The ranges of symbolic orders still hold.
            local = local.changed(integration=Integration((), (), "", integration.positive))
        return local if k else local.changed(conditions=self._first_conditions())

    def _first_conditions(self) -> tuple[Condition, ...]:
        """As they read in t, and after an impulse at the left end."""
        equation = self.equation
        if equation.place == t and not sp.Tuple(*equation.equations).has(sp.DiracDelta):
            return equation.conditions

        def restated(condition: Condition) -> Condition:
            values = (
                weight * Chain(sp.Function(equation.unknowns[index])).then(sp.Integer(order)).at(point)
                for (index, order), weight, point in readings_of(condition)
            )
            return replace(condition, relation=sp.Eq(sp.Add(*values), condition.value, evaluate=False))

        return tuple(map(restated, equation.conditions))

    def _impulses(self, k: int) -> dict[int, Node]:
        """The size of each unknown's impulse at t_k."""
        return {x.index: x.size for x in self._system.impulses if sign(x.place - self.starts[k]) == 0}

    def _may_be_unbounded(self, node: graph.Unknown, k: int) -> bool:
        """Whether an impulse may start y_k with a power that Caputo's derivative wipes out, or is not defined on."""
        is_below = (self._system.orders[node.index] - 1 - node.order).expr.is_nonnegative
        return bool(self._impulses(k)) and not is_below

    def _start(self, k: int) -> list[sp.Eq]:
        """The initial values of y_k. An impulse in D**ν y is the value of D**(ν - 1) y_k."""
        conditions, sizes = [], self._impulses(k)
        for index, order in enumerate(self._system.orders):
            given = sum(condition.indices[:1] == (index,) for condition in self.equation.conditions)
            y = Chain(sp.Function(self._system.unknowns[index]))
            for n in range(given if order.is_symbolic else ceil(order)):
                chain = y.then(order.expr - 1 - n, is_caputo=False) if sizes else y.then(sp.Integer(n))
                value = self._before(sizes[index], k).subs(t, 0) if index in sizes and not n else _ZERO
                conditions.append(sp.Eq(chain.at(_ZERO), value, evaluate=False))
        return conditions

    def _jump(self, node: Node, k: int, is_open: bool) -> sp.Expr:
        """While it `is_open`, y_k is an unknown function."""
        if (node, k, is_open) not in self._jumps:
            self._jumps[node, k, is_open] = self._worked_out(node, k, is_open)
        return self._jumps[node, k, is_open]

    def _worked_out(self, node: Node, k: int, is_open: bool) -> sp.Expr:
        start = self.starts[k]
        if isinstance(node, graph.Known):
            return self._of_data(node.expr, k)
        if isinstance(node, graph.Unknown):
            return self._of_unknown(node, k, is_open)
        if isinstance(node, graph.Lagged):
            early = self._of_data(node.early * (1 - sp.Heaviside(t - node.lag)), k)
            later = self._earlier(node.inner, node.speed * (start - node.lag))
            return early + (later if node.speed == 1 else later.subs(t, node.speed * t))
        if isinstance(node, graph.Delayed):
            inner = self._earlier(node.inner, node.share * start) if k else self._jump(node.inner, 0, is_open)
            return inner.subs(t, node.share * t)
        jumps = [self._jump(child, k, is_open) for child in graph.children(node)]
        if isinstance(node, graph.Sum):
            return sp.Add(*jumps)
        if isinstance(node, graph.Product):
            return self._of_product(node.parts, jumps, k)
        if isinstance(node, graph.Integral):
            return _integrated(node.kernel.xreplace({t: t + start, s: s + start}), jumps[0])
        if not isinstance(node, (graph.Power, graph.Call)):
            raise NoFormula
        if not k:
            return _applied(node, jumps[0])
        before = self._before(node.inner, k) if jumps[0] != 0 else None
        return _ZERO if before is None else _applied(node, before + jumps[0]) - _applied(node, before)

    def _of_data(self, formula: sp.Expr, k: int) -> sp.Expr:
        before = taken(formula, self.starts[k - 1]) if k else _ZERO
        return _shifted(taken(formula, self.starts[k]) - before, self.starts[k])

    def _of_unknown(self, node: graph.Unknown, k: int, is_open: bool) -> sp.Expr:
        if not is_open and k >= len(self._parts):
            raise NoFormula
        function = (
            sp.Function(self._system.unknowns[node.index])(t) if is_open else self._parts[k][node.index]
        )
        if node.order.is_whole:
            return function.diff(t, int(node.order)) if node.order else function
        if not is_open:
            return _fractional(function, node.order, is_first=not k)
        return (riemann_liouville if self._may_be_unbounded(node, k) else caputo)(function, node.order.expr)

    def _of_product(self, parts: Sequence[Node], jumps: Sequence[sp.Expr], k: int) -> sp.Expr:
        """The factors take their jumps one after the other."""
        if not k:
            return _tidied(sp.Mul(*jumps))
        total = _ZERO
        for i, jump in enumerate(jumps):
            if jump != 0:
                others = (
                    self._before(x, k) + (jumps[j] if j < i else 0) for j, x in enumerate(parts) if j != i
                )
                total += sp.Mul(jump, *others)
        return _tidied(total)

    def _earlier(self, node: Node, place: sp.Expr) -> sp.Expr:
        k = bisect_left(self.starts, BY_SIZE(place := sp.expand(place)), key=BY_SIZE)
        return self._jump(node, k, False) if sign(self.starts[k] - place) == 0 else _ZERO

    def _before(self, node: Node, k: int) -> sp.Expr:
        """The sum of its earlier jumps, in t measured from t_k."""
        start = self.starts[k]
        if isinstance(node, graph.Known):
            return _shifted(taken(node.expr, self.starts[k - 1]), start)
        return _tidied(
            sp.Add(*(_shifted(self._jump(node, j, False), start - self.starts[j]) for j in range(k)))
        )


def _applied(node: graph.Power | graph.Call, inner: sp.Expr) -> sp.Expr:
    value = inner**node.exponent if isinstance(node, graph.Power) else node.function(*node.parameters, inner)
    if value.has(sp.zoo, sp.nan):
        raise NoFormula
    return _tidied(value)


def _degree(formula: sp.Basic) -> int:
    """About the degree that multiplying out would give."""
    if formula.is_Pow and formula.exp.is_Integer:
        return _degree(formula.base) * abs(int(formula.exp))
    degrees = list(map(_degree, formula.args))
    return sum(degrees) if formula.is_Mul else max(degrees, default=int(not formula.is_number))


def _tidied(formula: sp.Expr) -> sp.Expr:
    if not formula.has(sp.Add):
        return formula
    if _degree(formula) > _HIGHEST_DEGREE or sp.count_ops(formula) > _MOST_OPERATIONS:
        raise NoFormula
    if formula.has(AppliedUndef, sp.Integral):
        return formula
    return sp.expand(formula, power_exp=False, power_base=False, log=False)


def _shifted(formula: sp.Expr, distance: sp.Expr) -> sp.Expr:
    if distance == 0 or formula == 0:
        return formula
    formula = formula.replace(
        lambda x: isinstance(x, sp.Integral), lambda x: _integrated(x.function, sp.S.One)
    )
    if formula.has(sp.Integral):
        raise NoFormula
    return formula.xreplace({t: t + distance})


def _powers(formula: sp.Expr, *variables: sp.Symbol) -> list[tuple[sp.Expr, ...]] | None:
    """A sum of monomials as (coefficient, exponent of each variable), or None."""
    found = []
    for term in sp.Add.make_args(sp.expand(_tidied(formula))):
        exponents = [sp.powsimp(term).as_coeff_exponent(x)[1] for x in variables]
        coefficient = sp.powsimp(term / sp.Mul(*(x**p for x, p in zip(variables, exponents))))
        if coefficient.has(*variables):
            return None
        found.append((coefficient, *exponents))
    return found


def _fractional(function: sp.Expr, order: Exponent, is_first: bool) -> sp.Expr:
    """Caputo's derivative of a sum of powers, which is the first part or a later one."""
    if order.is_symbolic or (powers := _powers(function, t)) is None:
        raise NoFormula
    kept = [(c, p) for c, p in powers if not (is_first and p.is_Integer and 0 <= p < order.expr)]
    if not all((p + 1 - (ceil(order) if is_first else order.expr)).is_positive for _, p in kept):
        raise NoFormula
    return sp.Add(
        *(c * sp.gamma(p + 1) / sp.gamma(p + 1 - order.expr) * t ** (p - order.expr) for c, p in kept)
    )


def _integrated(kernel: sp.Expr, function: sp.Expr) -> sp.Expr:
    """The integral of kernel(t, s) function(s) over [0, t], worked out as far as it is known and easy."""
    known, rest = function.as_independent(AppliedUndef, as_Add=True)
    if known.has(sp.Integral):
        raise NoFormula
    total = _ZERO
    if rest != 0:
        names = (sp.Symbol(f"s_{n}", positive=True) if n else s for n in count())
        inner = next(x for x in names if x not in rest.atoms(sp.Symbol))
        total += sp.Integral(kernel.xreplace({s: inner}) * rest.subs(t, inner), (inner, 0, t))
    if known == 0:
        return total
    integrand = kernel * known.xreplace({t: s})
    powers = _powers(integrand.xreplace({t - s: lag}), s, lag)
    if powers is None or not all((a + 1).is_positive and (b + 1).is_positive for _, a, b in powers):
        return total + from_zero(integrand)
    betas = (
        c * sp.gamma(a + 1) * sp.gamma(b + 1) / sp.gamma(a + b + 2) * t ** (a + b + 1) for c, a, b in powers
    )
    return total + sp.Add(*betas)


def independent_parts(steps: Superposition) -> list[Equation]:
    """The equations of all parts if none needs an earlier one, as where only a linear equation's right side jumps."""
    try:
        parts = [steps.local(k) for k in range(len(steps.starts))]
    except NoFormula:
        return []
    # The march takes a system, unless an impulse may make it unbounded.
    is_struck = bool(steps.equation.system.impulses) and any(part.integration for part in parts)
    return parts if all(part.has_terms or (is_struck and part.system.is_linear) for part in parts) else []


def first_piece(equation: Equation) -> Equation:
    """The equation up to its first breakpoint, in the user's variable and with its initial conditions."""
    equation, end = equation.changed(conditions=equation.initial_conditions), breakpoints(equation)[0]
    try:
        local = Superposition(equation).local(0, end)
    except NoFormula:
        return first_equation(equation, end)
    own = equation.part(_ZERO, end)
    return local.changed(variable=own.variable, interval=own.interval, change=own.change)


@contextmanager
def for_part(steps: Superposition, k: int) -> Iterator[None]:
    """Turns a refusal of a part's equation into one of the whole."""
    try:
        yield
    except TooFewConditions:
        raise
    except FctauError as refusal:
        # A later part's conditions are not the user's: they say that the solution is continuous.
        if k and isinstance(refusal, Contradiction):
            place = _place(steps, k)
            raise NoSolution(
                f"At {place}, the solution or one of its derivatives would have to jump, {_NO_JUMP}."
            ) from None
        # A part's family of solutions is not that of the whole.
        sentences = refusal.cause if isinstance(refusal, NotUnique) else str(refusal)
        raise type(refusal)(from_breakpoint(steps, k, sentences)) from None


def _place(steps: Superposition, k: int) -> str:
    return f"{steps.equation.variable} = {steps.equation.place_at(steps.starts[k])}"


def from_breakpoint(steps: Superposition, k: int, sentences: str) -> str:
    """What was said about a part's equation, as a statement about the whole."""
    if not k and steps.equation.place == t and steps.equation.variable.name == t.name:
        return sentences
    return f"For the part of the solution from {_place(steps, k)}, with t as the distance from there: {sentences}"
