"""The equations on the whole interval, in the form that can be cut: no derivatives, and convolution kernels."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from math import inf

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Given, Known, Node, System
from fctau_sym.equations.model import Equation
from fctau_sym.equations.steps import on_piece
from fctau_sym.errors import Unsupported
from fctau_sym.functions.analytic import Analytic, AnalyticSum, monomial
from fctau_sym.functions.facts import is_analytic_up_to
from fctau_sym.functions.splitting import BadData
from fctau_sym.operators.complaints import in_user_terms
from fctau_sym.operators.kernels import kernel_terms
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.form import outputs_of
from fctau_sym.operators.systems.start import bordered_branches
from fctau_sym.solving.pieces.breakpoints import Breakpoints, require_sound_border
from fctau_sym.symbols import lag, s, t

# Functions of t, of s, and of their difference.
_Product = tuple[sp.Expr, sp.Expr, sp.Expr]
_MIXED = "is no kernel that is solved in pieces: it must be made of functions of one variable and of their difference."
_SINGULAR = "is singular inside the interval, in a way that is not solved in pieces."


def _first_node(node: Node) -> Node:
    if isinstance(node, graph.Lagged):
        return Known(on_piece(node.early, sp.S.Zero))
    if isinstance(node, Known):
        return Known(on_piece(node.expr, sp.S.Zero))
    parts = [_first_node(child) for child in graph.children(node)]
    if isinstance(node, (graph.Sum, graph.Product)):
        return (graph.total if isinstance(node, graph.Sum) else graph.product)(parts)
    if parts and isinstance(parts[0], Known) and not isinstance(node, graph.Convolution):
        return Known(_applied(node, parts[0].expr))
    return graph.with_children(node, parts)


def _applied(node: Node, inner: sp.Expr) -> sp.Expr:
    if isinstance(node, graph.Power):
        return inner**node.exponent
    if isinstance(node, graph.Call):
        return node.function(*node.parameters, inner)
    if isinstance(node, graph.Delayed):
        return inner.xreplace({t: node.share * t})
    assert isinstance(node, graph.Integral)
    if inner.has(sp.Integral):
        raise Unsupported("A repeated integral of the history is not solved; work it out.")
    return sp.Integral(node.kernel * inner.xreplace({t: s}), (s, 0, t)) if inner != 0 else inner


def first_system(system: System) -> System:
    return System(system.unknowns, system.relations, tuple(map(_first_node, system.residuals)))


def first_equation(equation: Equation, length: sp.Expr) -> Equation:
    """The equation on a first piece of this length, where no step has been taken and no delay has set in."""
    system = equation.system
    first = first_system(system)
    present = {x.index for x in graph.nodes_in(first.residuals) if isinstance(x, graph.Unknown)}
    if len(present) < len(system.unknowns) or first.orders != system.orders:
        raise Unsupported(
            "On the first piece, an unknown's highest derivative is missing, or stands only with a delay."
        )
    return equation.part(sp.S.Zero, length).changed(system=first)


def first_branches(equation: Equation) -> tuple[Branch, ...]:
    """How the solutions start, as `branches_of` gives it."""
    require_sound_border(equation)
    return bordered_branches(first_equation(equation, Breakpoints(equation).after(sp.S.Zero)))


class Whole:
    """The solution that starts as `branch`. `residuals` are in z = D**ν u without its impulses, as unknowns
    of order 0.

    `outputs` has the node of D**k u for (index of u, k): first the unknowns, then what the conditions read.
    """

    def __init__(self, equation: Equation, branch: Branch) -> None:
        system = equation.system
        self.equation, self.branch, self._orders = equation, branch, system.orders
        self._made: dict[Node, Node] = {}
        self._sizes = {x: x.size if isinstance(x.size, Known) else Given(x) for x in system.impulses}
        if any(self._orders[x.index] < 1 for x in system.impulses):
            raise Unsupported(
                "After an impulse, a derivative of an order below 1 makes the solution unbounded. That is solved "
                "for linear equations in which only the right sides have breakpoints, and each such "
                "derivative has an equation of its own."
            )
        with in_user_terms(equation):
            self.residuals = tuple(map(self._node, system.residuals))
        # For each size of an impulse that holds unknowns: the node whose value it is, and at which place.
        self.held = {
            size: (self._node(x.size), x.place) for x, size in self._sizes.items() if isinstance(size, Given)
        }
        self.outputs = {(j, k): self._node(graph.Unknown(j, Exponent(k))) for j, k in outputs_of(equation)}
        _require_explicit(self.residuals)

    @cached_property
    def remembered(self) -> list[Node]:
        """The nodes that look into the past."""
        nodes = graph.nodes_in((*self.residuals, *self.outputs.values(), *(x for x, _ in self.held.values())))
        return [x for x in nodes if isinstance(x, (graph.Integral, graph.Lagged, graph.Delayed))]

    @cached_property
    def watched(self) -> list[Node]:
        """The outputs, and then what later pieces need to know."""
        needed = [*(graph.children(x)[0] for x in self.remembered), *(x for x, _ in self.held.values())]
        return list(dict.fromkeys([*self.outputs.values(), *needed]))

    def _node(self, node: Node) -> Node:
        if node not in self._made:
            if isinstance(node, graph.Convolution):
                raise Unsupported("A convolution of two unknowns is not solved in pieces.")
            if isinstance(node, Known) and node.expr.has(sp.Integral):
                made = self._known(node.expr)
            elif isinstance(node, graph.Unknown):
                made = self._unknown(node)
            elif isinstance(node, graph.Integral):
                made = self._integral(node.kernel, self._node(node.inner))
            else:
                made = graph.with_children(node, map(self._node, graph.children(node)))
            self._made[node] = made
        return self._made[node]

    def _known(self, formula: sp.Expr) -> Node:
        """An integral of known functions has a past too."""
        if not formula.has(sp.Integral):
            return Known(formula)
        if isinstance(formula, sp.Integral):
            return self._integral(formula.function, Known(sp.S.One))
        if not (formula.is_Add or formula.is_Mul):
            raise Unsupported(f"{formula} has an integral inside a function, which is not solved in pieces.")
        return (graph.total if formula.is_Add else graph.product)(map(self._known, formula.args))

    def _unknown(self, node: graph.Unknown) -> Node:
        z, distance = graph.Unknown(node.index), (self._orders[node.index] - node.order).expr
        if distance == 0:
            return z
        initial = sp.Add(
            *(
                value * t ** (k - node.order).expr / sp.gamma((k + 1 - node.order).expr)
                for k, value in enumerate(self.branch.initial[node.index])
                if k >= node.order
            )
        )
        integral = graph.Integral(z, (t - s) ** (distance - 1))
        kicks = (
            graph.product(
                [
                    Known(sp.Heaviside(t - x.place) * (t - x.place) ** (distance - 1) / sp.gamma(distance)),
                    size,
                ]
            )
            for x, size in self._sizes.items()
            if x.index == node.index
        )
        return graph.total([Known(initial), graph.product([Known(1 / sp.gamma(distance)), integral]), *kicks])

    def _integral(self, kernel: sp.Expr, inner: Node) -> Node:
        """Factors in t alone go outside, and those in s alone into the integrand."""
        groups: dict[tuple[sp.Expr, sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for outer, early, middle in self._products(kernel):
            groups[outer, early] += middle
        return graph.total(
            graph.product(
                [
                    Known(outer),
                    graph.Integral(
                        graph.product([Known(early.xreplace({s: t})), inner]), middle.xreplace({lag: t - s})
                    ),
                ]
            )
            for (outer, early), middle in groups.items()
        )

    def _products(self, kernel: sp.Expr) -> list[_Product]:
        """Splitting chooses branches at the left end, so a factor that is singular later on stays as it was typed."""
        try:
            return self._split(kernel)
        except BadData:
            outer, rest = kernel.as_independent(s, as_Add=False)
            early, rest = rest.as_independent(t, as_Add=False)
            total = next((x for x in sp.Mul.make_args(rest) if x.is_Add), None)
            if outer.has(t) or early.has(s):
                parts = [rest]
            elif total is not None:
                parts = [rest / total * term for term in total.args]
            else:
                raise
        return [(outer * a, early * b, c) for part in parts for a, b, c in self._products(part)]

    def _split(self, kernel: sp.Expr) -> list[_Product]:
        products, length = [], self.equation.length
        for m, term in kernel_terms(kernel, length, None):
            a, b, c = term.powers
            factors = [t**a.expr, s**b.expr, term.coefficient * monomial((Exponent(0), Exponent(0), c))]
            if m != 1 or any(len(x.axes) > 1 for x in _factors(term.analytic)):
                raise BadData(kernel, _MIXED)
            for factor in _factors(term.analytic):
                if factor.axes != (2,) and not is_analytic_up_to(factor, length):
                    raise BadData(kernel, _SINGULAR)
                factors[factor.axes[0] if factor.axes else 2] *= factor.expr
            products.append((factors[0], factors[1], factors[2]))
        return products


def _factors(analytic: Analytic | None) -> Iterable[Analytic]:
    if analytic is None:
        return ()
    if (
        isinstance(analytic, AnalyticSum)
        and len(analytic.terms) == 1
        and analytic.terms[0][0] == 1
        and not any(analytic.terms[0][1])
    ):
        return analytic.terms[0][2]
    return (analytic,)


def _present_degree(node: Node, unsolved: set[int]) -> float:
    """The degree in the unsolved unknowns at the present time."""
    if isinstance(node, graph.Unknown):
        return node.index in unsolved
    if not isinstance(node, (graph.Sum, graph.Product, graph.Power, graph.Call)):
        return 0
    degrees = [_present_degree(child, unsolved) for child in graph.children(node)]
    if isinstance(node, (graph.Power, graph.Call)):
        return inf if degrees[0] else 0
    return max(degrees) if isinstance(node, graph.Sum) else sum(degrees)


def _require_explicit(residuals: tuple[Node, ...]) -> None:
    """Only then does the past fix the value with which a piece starts."""
    unsolved, left = set(range(len(residuals))), list(residuals)
    while left:
        present = [{j for j in unsolved if _present_degree(x, {j})} for x in left]
        single = next(
            (k for k, x in enumerate(left) if len(present[k]) == 1 and _present_degree(x, unsolved) == 1),
            None,
        )
        if single is None:
            break
        unsolved -= present[single]
        del left[single]
    if any(_present_degree(x, unsolved) != 1 for x in left):
        raise Unsupported(
            "In pieces, the equations must be linear in the present value of each highest derivative, and not of "
            "the first kind."
        )
