"""What integrals and delays make of a bound that is constant on each cell, as matrices of upper bounds."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.operators.actions import Action
from fctau_sym.operators.shapes import Binomial
from fctau_sym.operators.systems.form import ConvolutionStep, Form, LinearStep
from fctau_sym.proof.composition import FLOAT_SLACK
from fctau_sym.proof.discs import Array, Mesh, upper
from fctau_sym.proof.models import summand_norm

# The derivatives of a multiplier are differences, which cancel.
_WHOLE_BITS = 128


@lru_cache(maxsize=8)
def _masses(count: int, grading: int, a: float, gamma: float, m: float) -> Array:
    """Entry (i, j) bounds the integral of σ**(a-1) (1 - σ**m)**(gamma-1) where t σ is in cell j, for t ending cell i.

    With u = σ**m, either factor is integrated and the other bounded by its larger end; the lesser bound counts.
    """
    u = np.minimum(np.arange(count + 1) / np.arange(1, count + 1)[:, None], 1.0) ** (grading * m)
    b, rest = a / m, 1 - u
    with np.errstate(divide="ignore", invalid="ignore"):
        bounds = []
        for (x, p), (y, q) in (((u, b), (rest, gamma)), ((rest, gamma), (u, b))):
            integral, density = x**p, y ** (q - 1)
            mass = (
                abs(np.diff(integral)) + FLOAT_SLACK * count * np.maximum(integral[:, 1:], integral[:, :-1])
            ) / p
            bounds.append(mass * np.maximum(density[:, 1:], density[:, :-1]))
        return np.tril(np.fmin(*bounds)) * (1 + FLOAT_SLACK * count) / m


def _averaging(mesh: Mesh, a: Exponent, gamma: Exponent, m: Exponent, total: float) -> Array:
    """For a measure of that shape with this total mass, which also bounds each entry."""
    whole = upper((a / m).ball.gamma() * gamma.ball.gamma() / (a / m + gamma).ball.gamma() / m.ball)
    shares = _masses(mesh.count, mesh.grading, float(a), float(gamma), float(m)) / whole
    return np.minimum(shares * (1 + 4 * FLOAT_SLACK), 1.0) * total


def _shaped_averaging(mesh: Mesh, power: Exponent, action: Action) -> Array:
    """The share of each cell in the action's integral on σ**power, for a kernel with a shape or a logarithm.

    Each further factor is monotonic, so on a cell it is at most its value at one end. And log(1/σ) >= 1 - σ.
    """
    count, a, w = mesh.count, float(power + action.inner + 1), float(action.log_power)
    ratios = np.minimum(np.arange(count + 1) / np.arange(1, count + 1)[:, None], 1.0)

    def highest(values: Array) -> Array:
        return np.maximum(values[:, 1:], values[:, :-1]) * (1 + FLOAT_SLACK * count)

    with np.errstate(divide="ignore", invalid="ignore"):
        masses = _masses(count, mesh.grading, a, float(action.gamma), float(action.m))
        masses = masses * highest(abs(mesh.grading * np.log(ratios)) ** w)
        if w < 0:
            assert action.gamma == action.m == 1
            masses = np.fmin(masses, _masses(count, mesh.grading, a, float(action.log_power + 1), 1.0))
        if isinstance(shape := action.shape, Binomial):
            # Two parts of one sign, which do not cancel for c near -1.
            places = mesh.grading * float(shape.m) * np.log(ratios)
            base = float(evaluate(1 + shape.c)) * np.exp(places) - np.expm1(places)
            masses = masses * highest(base ** float(shape.e))
    with precision(_WHOLE_BITS):
        whole = float(action.jet(BallField(), power, 1)[0].abs_lower())
    return np.tril(np.fmin(masses / whole * (1 + 4 * FLOAT_SLACK), 1.0))


def spread(bound: Array) -> Array:
    """For t inside its cell, t σ may lie one cell earlier than for the cell's right end."""
    return np.maximum(bound, np.concatenate([bound[:1], bound[:-1]]))


def integral_matrix(form: Form, step: LinearStep, mesh: Mesh) -> Array:
    """To be applied to the `spread` bound."""
    (part,), matrix = step.parts, 0.0
    factors: dict[Action, Array] = {}
    for x in step.summands:
        size = summand_norm(form, x, part.power) * (form.sizes[x.data.analytic] if x.data.analytic else 1)
        lift = mesh.power(part.power + x.shift - step.power).size
        factors[x.action] = factors.get(x.action, 0.0) + upper(size) * lift * np.ones(mesh.count)
    for action, factor in factors.items():
        if action.shape or action.logs:
            shares = _shaped_averaging(mesh, part.power, action)
        else:
            shares = _averaging(mesh, part.power + action.inner + 1, action.gamma, action.m, 1.0)
        matrix += factor[:, None] * shares
    return matrix


def delay_matrix(step: LinearStep, mesh: Mesh) -> Array:
    """To be applied to the `spread` bound: q t lies in the cell of q times the right end, or in the one before."""
    share = evaluate(step.summands[0].delay)
    places = np.arange(1, mesh.count + 1) * float(share) ** (1 / mesh.grading)
    matrix, rows = np.zeros((mesh.count, mesh.count)), np.arange(mesh.count)
    matrix[rows, np.minimum((places + FLOAT_SLACK * mesh.count).astype(int), rows)] = upper(
        share**step.power.ball
    )
    return matrix


def convolution_matrix(form: Form, step: ConvolutionStep, mesh: Mesh, side: int) -> Array:
    """For the `spread` bound on the part `side`, where the other part is at most 1."""
    a, gamma = step.parts[side].power + 1, step.parts[1 - side].power + 1
    total = evaluate(form.length) * a.ball.gamma() * gamma.ball.gamma() / (a + gamma).ball.gamma()
    return _averaging(mesh, a, gamma, Exponent(1), upper(total))
