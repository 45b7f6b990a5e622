"""The problem on one piece, with the earlier pieces as its data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Given, Known, Node, System
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.steps import on_piece
from fctau_sym.errors import Unsupported
from fctau_sym.functions.analytic import NO_POWERS
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.complaints import in_user_terms, place_text
from fctau_sym.operators.kernels import kernel_terms
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.form import WATCHED, Form, analytic_size, form_of
from fctau_sym.proof.memory import Memory, PowerKernel
from fctau_sym.proof.resampling import Stretch, rounding_of
from fctau_sym.solving.accuracy.data import Approximator
from fctau_sym.solving.pieces.whole import Whole

# A kernel's weights are kept this much more precisely than they are needed, as they cancel.
_WEIGHT_PRECISION = 4


class Earlier:
    """A part of an earlier piece, as a `Source` for the present one."""

    def __init__(self, stretch: Stretch, start: sp.Expr, length: sp.Expr, bits: int) -> None:
        is_aligned = sign(start - stretch.start) == 0
        self._stretch, self._start, self._length = stretch, stretch.start if is_aligned else start, length
        self.power, self.step = (stretch.power, stretch.alpha) if is_aligned else (Exponent(0), Exponent(1))
        self.is_real, self._bits = stretch.is_real, bits
        self._models: dict[Exponent, Model] = {}

    def model(self, alpha: Exponent) -> Model:
        if alpha not in self._models:
            with precision(self._bits):
                tolerance = rounding_of(self._stretch.model, self._bits)
                self._models[alpha] = self._stretch.part(self._start, self._length, alpha, tolerance)
        return self._models[alpha]


class _EndValue:
    """The value with which an earlier piece ends, as a constant `Source`."""

    power, step = Exponent(0), Exponent(1)

    def __init__(self, stretch: Stretch, bits: int) -> None:
        self.is_real = stretch.is_real
        with precision(bits):
            self._model = Model([sum(stretch.model.coefficients, arb(0))], stretch.model.error).centred()

    def model(self, alpha: Exponent) -> Model:
        return self._model


def _power_kernel(kernel: sp.Expr, span: sp.Expr, bits: int) -> PowerKernel:
    weights: dict[Exponent, dict[int, Ball]] = defaultdict(dict)
    bounds, is_real = [], True
    for _, term in kernel_terms(kernel, span, None):
        analytic = term.analytic
        with precision(64):
            size = analytic_size(analytic, span) if analytic else arb(1)
        approximant = analytic and Approximator(analytic, span)(bits, Exponent(0), short=True)
        with precision(_WEIGHT_PRECISION * bits + 256):
            field, coefficient = BallField(), evaluate(term.coefficient)
            for powers, value in (
                approximant.terms(field) if approximant else {NO_POWERS: field.one}
            ).items():
                e = term.powers[2] + powers[2]
                row = weights[e - ceil(e)]
                row[ceil(e)] = row.get(ceil(e), 0) + coefficient * value
            bounds.append(
                (
                    term.powers[2],
                    abs(coefficient) * size,
                    abs(coefficient) * (approximant.error if approximant else 0),
                )
            )
        is_real = is_real and is_real_number(term.coefficient) and (not analytic or analytic.is_real)
    dense = {c: [row.get(k, BallField.zero) for k in range(max(row) + 1)] for c, row in weights.items()}
    return PowerKernel(dense, bounds, is_real)


class EarlierPieces:
    """What the pieces solved so far hand on. `stretches` has each watched node on each of them."""

    def __init__(self, whole: Whole, bits: int) -> None:
        self._whole, self._bits, span = whole, bits, whole.equation.length
        self.stretches: dict[Node, list[Stretch]] = {node: [] for node in whole.watched}
        self.end: sp.Expr = sp.S.Zero
        integrals = [x for x in whole.remembered if isinstance(x, graph.Integral)]
        with in_user_terms(whole.equation):
            kernels = {kernel: _power_kernel(kernel, span, bits) for kernel in {x.kernel for x in integrals}}
        self.is_fractional = any(c for kernel in kernels.values() for c in kernel.weights)
        self._memories = {x: Memory(kernels[x.kernel], span, bits) for x in integrals}

    def add(self, form: Form, models: Sequence[Model]) -> None:
        """With the model of each watched node on the next piece."""
        for k, (node, model) in enumerate(zip(self._whole.watched, models)):
            power = form.outputs[k, WATCHED].power
            self.stretches[node].append(
                Stretch(self.end, form.length, power, form.alpha, model, form.is_real)
            )
        for node, memory in self._memories.items():
            memory.add(self.stretches[node.inner][-1])
        self.end += form.length

    def form(self, length: sp.Expr) -> Form:
        """Of the next piece."""
        whole, made = self._whole, dict[Node, Node]()
        for node in graph.nodes_in((*whole.residuals, *whole.watched)):
            made[node] = self._local(node, [made[child] for child in graph.children(node)], length)
        equation = whole.equation
        residuals = tuple(made[x] for x in whole.residuals)
        system = System(equation.unknowns, equation.equations, residuals)
        local = equation.part(self.end, length).changed(conditions=(), system=system)
        present = {x.index for x in graph.nodes_in(residuals) if isinstance(x, graph.Unknown)}
        none = ((),) * len(residuals)
        if self.end == 0:
            return form_of(
                replace(whole.branch, equation=local, initial=none), [made[x] for x in whole.watched]
            )
        if len(present) == len(residuals) and all(map(_has_unknown, residuals)):
            branch = Branch(local, none, (Exponent(0),) * len(residuals), (), whole_left=equation.origin)
            form = form_of(branch, [made[x] for x in whole.watched])
            if all(weight == step.power == 0 for weight, step in zip(form.weights, form.residuals)):
                return form
        raise Unsupported(
            f"At the breakpoint {place_text(local, 0)}, the data is unbounded or the leading coefficient vanishes."
        )

    def _local(self, node: Node, parts: list[Node], length: sp.Expr) -> Node:
        start = self.end
        if isinstance(node, Known):
            return Known(on_piece(node.expr, start))
        if isinstance(node, Given):
            size, place = self._whole.held[node]
            ended = [x for x in self.stretches[size] if sign(x.end - place) == 0]
            return Given(_EndValue(ended[0], self._bits)) if ended else Known(sp.S.Zero)
        if isinstance(node, graph.Lagged):
            if sign(start - node.lag) < 0:
                return Known(on_piece(node.early, start))
            return self._earlier(node.inner, node.speed * (start - node.lag), node.speed * length)
        if isinstance(node, (graph.Sum, graph.Product)):
            return (graph.total if isinstance(node, graph.Sum) else graph.product)(parts)
        if start != 0 and isinstance(node, graph.Delayed):
            return self._earlier(node.inner, node.share * start, node.share * length)
        if start != 0 and isinstance(node, graph.Integral):
            return graph.total(
                [Given(self._memories[node].past(start, length)), graph.with_children(node, parts)]
            )
        return graph.with_children(node, parts)

    def _earlier(self, node: Node, start: sp.Expr, length: sp.Expr) -> Node:
        stretch = next(x for x in reversed(self.stretches[node]) if sign(start - x.start) >= 0)
        return Given(Earlier(stretch, start, length, self._bits))


def _has_unknown(node: Node) -> bool:
    return any(isinstance(x, graph.Unknown) for x in graph.nodes_in([node]))
