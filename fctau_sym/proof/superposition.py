"""The solution of a linear system that meets conditions away from the left end, with its error.

Each branch is one solution. Weights that sum to 1 combine them, and their radii enter the bound.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from flint import arb

from fctau_sym.fields.ball_field import BallField
from fctau_sym.fields.balls import Ball, evaluate, largest, widened
from fctau_sym.fields.exponents import Exponent
from fctau_sym.powers.chebyshev import Model
from fctau_sym.powers.curve import Curve
from fctau_sym.powers.sums import Terms, combination
from fctau_sym.proof.bound import Bound, resting_on
from fctau_sym.proof.resampling import Stretch
from fctau_sym.systems.form import Form

Output = tuple[int, int]


class Piece(NamedTuple):
    """One branch's outputs, with a bound on each that is for its function over (t/length)**power."""

    form: Form
    outputs: Mapping[Output, Model]
    bounds: Mapping[Output, Bound]

    def terms(self, key: Output) -> Terms:
        form, power = self.form, self.form.outputs[key].power
        return Stretch(sp.S.Zero, form.length, power, form.alpha, self.outputs[key], form.is_real).terms()


def superposed(pieces: Sequence[Piece]) -> tuple[list[Terms], Bound]:
    """Each unknown, and a bound on all their errors. Raises `SingularMatrix`."""
    keys = [(index, 0) for index in range(len(pieces[0].form.leaves))]
    bounds = [bound for piece in pieces for bound in piece.bounds.values()]
    if len(pieces) == 1:
        return [pieces[0].terms(key) for key in keys], resting_on(
            largest(pieces[0].bounds[key].size for key in keys), bounds
        )
    weights, total = _weights(pieces), arb(0)
    for weight, piece in zip(weights, pieces):
        errors = (
            abs(weight) * piece.bounds[key].size + 2 * weight.rad() * piece.outputs[key].size for key in keys
        )
        total += largest(errors)
    terms = [
        combination({}, ((w.mid(), piece.terms(key)) for w, piece in zip(weights, pieces))) for key in keys
    ]
    return terms, resting_on(total, bounds)


def _weights(pieces: Sequence[Piece]) -> list[Ball]:
    conditions = [c for c in pieces[0].form.equation.conditions if not c.is_initial]
    rows = [[arb(1)] * len(pieces)]
    for condition in conditions:
        rows.append(
            [
                sum(
                    evaluate(weight) * _value(piece, (index, k), evaluate(point))
                    for index, (weight, k, point) in zip(condition.indices, condition.evaluations)
                )
                for piece in pieces
            ]
        )
    return BallField().solve(rows, [arb(1), *(evaluate(c.value) for c in conditions)])[0]


def _value(piece: Piece, key: Output, point: arb) -> Ball:
    power: Exponent = piece.form.outputs[key].power
    error = piece.bounds[key].size
    if power < 0:
        error *= (point / evaluate(piece.form.length)) ** power.ball
    return widened(Curve(piece.terms(key))(point), error)
