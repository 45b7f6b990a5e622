"""What is left of a linear system after its head, as forms.

The rest is a sum of *layers*: log(t)**k times a power of t times a function on a lattice. Lattices do not mix, so each
has a form of its own. There the layers are the unknowns of one triangular system, since log(s) = log(t) + log(s/t).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import comb
from typing import cast

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import evaluate, largest, precision
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import Unsupported
from fctau_sym.functions.analytic import NO_POWERS, on_axis
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.functions.splitting import DataTerm
from fctau_sym.operators.complaints import in_user_terms
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.branching import may_branch
from fctau_sym.operators.systems.data import all_summands, known_summands, linear_summands
from fctau_sym.operators.systems.form import (
    DataStep,
    Form,
    FormStep,
    LeafStep,
    LinearStep,
    ProductStep,
    SumStep,
    assembled,
    outputs_of,
    require_rational,
)
from fctau_sym.operators.systems.head import Head, factor_of, head_of
from fctau_sym.operators.systems.initial import Place
from fctau_sym.operators.systems.start import branches_of

_Layer = tuple[Exponent, int]
"""A power modulo the step of the operator's lattice, and the power of the logarithm."""
_Parts = Iterator[tuple[_Layer, FormStep]]


@dataclass(frozen=True)
class Layered:
    """Each output is its `head` plus a part from each form.

    With n unknowns, the unknown k n + j of a form is the factor of log(t)**k in the unknown j. All its powers are
    positive.
    """

    branch: Branch
    head: dict[Place, Terms]
    forms: tuple[Form, ...]

    @property
    def head_size(self) -> arb:
        """A layer that is small beside the head needs fewer digits of its own."""
        with precision(64):
            length = evaluate(self.branch.equation.length)
            terms = (item for (_, order), own in self.head.items() if not order for item in own.items())
            return largest(abs(evaluate(c)) * length**p.ball for (p, _), c in terms)


def layered(branch: Branch, is_for_proof: bool = True) -> Layered:
    with in_user_terms(branch.equation):
        summands = all_summands(branch.equation)
        for x in summands:
            require_rational(x.shift, "An exponent")
        if not all(x.base.rest.is_extended_real for x in summands):
            raise Unsupported(
                "The data has a complex power of the variable, which is solved for one equation only."
            )
        head = head_of(branch, is_for_proof)
        outputs = {(j, k): graph.Unknown(j, Exponent(k)) for j, k in outputs_of(branch.equation)}
        forms = tuple(_forms(branch, head, outputs))
        # Without a form, nothing else looks at the equations past the left end.
        if not forms and may_branch(
            branch.equation, branch.equation.length, lambda x: cast(graph.Known, x).expr
        ):
            raise Unsupported(
                "The leading matrix may be singular in the interval, where other solutions may branch off."
            )
    return Layered(branch, {place: head.terms[node] for place, node in outputs.items()}, forms)


def exact_head(equation: Equation) -> Terms:
    """Of the unknown in view, with any free constants at zero. It holds all the terms that are unbounded."""
    head = head_of(branches_of(equation)[0], is_for_proof=False)
    return head.terms[graph.Unknown(equation.unknowns.index(equation.unknown))]


def _forms(branch: Branch, head: Head, outputs: dict[Place, graph.Unknown]) -> Iterator[Form]:
    system, size = branch.equation.system, len(branch.powers)
    # The data alone says which layers there are, and how far above the cuts they start.
    data, rises = _Rest(branch, head, {}), defaultdict[Exponent, list[tuple[int, Exponent]]](list)
    for residual in system.residuals:
        for (lattice, logs), step in data.of(residual).items():
            rises[lattice].append((logs, step.power - head.cuts[residual]))
    cuts = [head.cuts[graph.Unknown(j, order)] for j, order in enumerate(system.orders)]
    for lattice, own in rises.items():
        layers = [(lattice, k) for k in range(max(logs for logs, _ in own) + 1)]
        leaves = {
            (lattice, k): [
                LeafStep(cut + min(rise for logs, rise in own if logs >= k), (), k * size + j)
                for j, cut in enumerate(cuts)
            ]
            for _, k in layers
        }
        rest = _Rest(branch, head, leaves)
        residuals = [rest.of(node)[layer] for layer in layers for node in system.residuals]
        ends = {(x[1] * size + j, k): rest.of(node)[x] for x in layers for (j, k), node in outputs.items()}
        steps = _in_order([*(leaf for row in leaves.values() for leaf in row), *residuals, *ends.values()])
        powers = tuple(x.power for x in steps if isinstance(x, LeafStep))
        unsettled = Branch(branch.equation, branch.initial, powers, ())
        yield assembled(unsettled, steps, residuals, ends, system.orders * len(layers))


def _in_order(roots: Iterable[FormStep]) -> list[FormStep]:
    return list(dict.fromkeys(step for root in roots for step in (*_in_order(root.parts), root)))


class _Rest:
    """The layers of a node's value past its cut."""

    def __init__(self, branch: Branch, head: Head, leaves: dict[_Layer, list[LeafStep]]) -> None:
        self._equation, self._head, self._leaves = branch.equation, head, leaves
        self._made: dict[graph.Node, dict[_Layer, FormStep]] = {}
        summands = [x for node in head.cuts for x in self._summands(node)]
        roots = (Exponent(1, x.data.analytic.root) for x in summands if x.data.analytic)
        self._step = common_step([Exponent(1), *head.cuts.values(), *(x.shift for x in summands), *roots])

    def _summands(self, node: graph.Node) -> Sequence[Summand]:
        if isinstance(node, graph.Product):
            return known_summands(factor_of(node), self._equation.length)
        return linear_summands(node, self._equation.system.orders, self._equation.length)

    def of(self, node: graph.Node) -> dict[_Layer, FormStep]:
        if node not in self._made:
            parts = defaultdict[_Layer, list[FormStep]](list)
            for layer, step in self._parts(node, self._head.cuts[node]):
                parts[layer].append(step)
            self._made[node] = {
                layer: SumStep(min(x.power for x in own), tuple(own)) if own[1:] else own[0]
                for layer, own in parts.items()
            }
        return self._made[node]

    def _parts(self, node: graph.Node, cut: Exponent) -> _Parts:
        summands, heads = self._summands(node), self._head.terms
        if isinstance(node, graph.Unknown):
            own = {layer: row[node.index] for layer, row in self._leaves.items()}
            yield from _integrated(summands, own.items()) if summands[0].m else own.items()
        elif isinstance(node, graph.Sum):
            sources: list[Summand] = []
            for part in node.parts:
                if isinstance(part, graph.Known):
                    sources += known_summands(part.expr, self._equation.length)
                else:
                    sources += (_monomial(c, *key) for key, c in heads[part].items())
                    yield from self.of(part).items()
            yield from self._data(sources, cut)
        elif isinstance(node, graph.Product):
            inner, first = node.parts[1], min((x.shift for x in summands), default=Exponent(0))
            factor = DataStep(first, (), tuple(summands) or (_monomial(sp.S.Zero, first),))
            yield from ((layer, _times(factor, step)) for layer, step in self.of(inner).items())
            for (p, logs), c in heads[inner].items():
                for (lattice, _), step in self._data(summands, cut - p):
                    yield (
                        ((lattice + p) % self._step, logs),
                        _times(DataStep(p, (), (_monomial(c, p),)), step),
                    )
        elif isinstance(node, graph.Delayed):
            for (lattice, k), step in self.of(node.inner).items():
                delayed = LinearStep(step.power, (step,), tuple(summands))
                yield (lattice, k), delayed
                for j in range(1, k + 1):
                    weight = _monomial(comb(k, j) * sp.log(node.share) ** j, Exponent(0))
                    yield (lattice, k - j), _times(DataStep(Exponent(0), (), (weight,)), delayed)
        elif summands:
            assert isinstance(node, graph.Integral)
            yield from _integrated(summands, self.of(node.inner).items())
            images = (
                replace(x, data=replace(x.data, coefficient=c * x.data.coefficient, offset=p, logs=logs))
                for (p, logs), c in heads[node.inner].items()
                for x in summands
            )
            yield from self._data(images, cut)

    def _data(self, sources: Iterable[Summand], cut: Exponent) -> _Parts:
        """Their terms past the cut."""
        groups = defaultdict[_Layer, list[tuple[Exponent, Summand]]](list)
        for x in sources:
            first, logs, analytic = x.shift + x.base, x.data.logs, x.data.analytic
            if first <= cut and analytic:
                first += Exponent((cut - first) * analytic.root // 1 + 1, analytic.root)
            for j in range(logs + 1 if x.m else 1) if first > cut else ():
                plain = replace(x, data=replace(x.data, logs=0))
                groups[first % self._step, logs - j].append((first, _with_logs(plain, logs, j)))
        for layer, own in groups.items():
            yield layer, DataStep(min(first for first, _ in own), (), tuple(x for _, x in own))


def _monomial(coefficient: sp.Expr, p: Exponent, logs: int = 0) -> Summand:
    return Summand(
        DataTerm(coefficient, on_axis(0, p.rational) if p else NO_POWERS, None, p - p.rational, logs)
    )


def _times(factor: FormStep, step: FormStep) -> FormStep:
    return ProductStep(factor.power + step.power, (factor, step))


def _with_logs(x: Summand, logs: int, j: int) -> Summand:
    """The factor of log(t)**(logs - j) in what the summand makes of log(s)**logs."""
    return replace(x, data=replace(x.data, coefficient=comb(logs, j) * x.data.coefficient), ratio_logs=j)


def _integrated(summands: Sequence[Summand], parts: Iterable[tuple[_Layer, FormStep]]) -> _Parts:
    shift = min(x.shift for x in summands)
    for (lattice, logs), step in parts:
        if any(x.action.diverges_on(step.power) for x in summands):
            raise Unsupported("An integrand has parts that are not integrable at the left end by themselves.")
        for j in range(logs + 1):
            own = tuple(_with_logs(x, logs, j) for x in summands)
            yield (lattice, logs - j), LinearStep(step.power + shift, (step,), own)
