"""The Tau-solution of a given degree on each piece, with the earlier pieces as its data."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

from flint import arb

from fctau_sym import limits
from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.exponents import common_step
from fctau_sym.arithmetic.field import SingularMatrix
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.switches import too_many_pieces
from fctau_sym.errors import Inaccurate, InvalidInput, NoSolution, Unsupported
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.systems.form import WATCHED, Form
from fctau_sym.proof.resampling import Stretch
from fctau_sym.solving.newton.degree import TauRoot
from fctau_sym.solving.newton.jacobian import as_doubles
from fctau_sym.solving.newton.quadrature import Array
from fctau_sym.solving.newton.refinement import RootSearch
from fctau_sym.solving.pieces.breakpoints import Breakpoints
from fctau_sym.solving.pieces.local import EarlierPieces
from fctau_sym.solving.pieces.march import graded
from fctau_sym.solving.pieces.whole import Whole
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.spaces import Spaces

_NEAR_BITS = 24


def _near(form: Form) -> list[Array]:
    """The true solution of the piece's problem, from which Newton's method starts."""
    models = RootSearch(form, least_scale=2.0**-_NEAR_BITS).refine(_NEAR_BITS).root.z
    return [as_doubles(model.coefficients, form.is_real) for model in models]


def tau_stretches(whole: Whole, scheme: Scheme, is_taylor: bool, bits: int) -> list[list[Stretch]]:
    """For each output, its stretch on each piece. The highest derivative has the degree less its order.

    The scheme's lattice is refined where a piece needs that.
    """
    degree = scheme.degree
    past, order = EarlierPieces(whole, bits), max(whole.equation.system.orders)
    ahead, length = Breakpoints(whole.equation), whole.equation.length
    while sign(whole.equation.length - past.end) > 0:
        room = ahead.after(past.end) - past.end
        length = graded(room, length) if past.is_fractional else room
        if len(past.stretches[whole.watched[0]]) > 2 * limits.PIECES:
            raise too_many_pieces()
        own = past.form(length)
        form = own.on_lattice(common_step([own.alpha, scheme.alpha, order]))
        if degree < (least := ceil(order / form.alpha) + form.least_degree):
            raise InvalidInput(f"The degree must be at least {least} here, to hold the highest derivative.")
        try:
            near = None if own.is_linear else _near(own)
            local = replace(scheme, alpha=form.alpha, degree=degree - ceil(order / form.alpha))
            root, _ = TauRoot(Spaces.of(form, local, is_taylor), near, own.alpha).root(bits)
        except (Inaccurate, NoSolution, SingularMatrix):
            raise Unsupported(
                f"At degree {degree}, the Tau system of the piece from {form.equation.origin} has no root "
                "that Newton's method finds; raise the degree, or ask for digits."
            ) from None
        with precision(bits):
            models = [root.models[form.outputs[k, WATCHED]].centred() for k in range(len(whole.watched))]
        past.add(form, [Model(model.coefficients, arb(0)) for model in models])
    return [past.stretches[node] for node in whole.outputs.values()]
