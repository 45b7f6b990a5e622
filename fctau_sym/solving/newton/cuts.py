"""Refuses an estimate in which a function's argument meets a branch cut, however briefly."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
from flint import acb, arb
from numpy.polynomial import chebyshev

from fctau_sym.errors import Unsupported
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.complaints import place_text
from fctau_sym.operators.systems.form import CallStep, Form, FormStep, PowerStep
from fctau_sym.proof.composition import Function, function_of
from fctau_sym.solving.newton.jacobian import as_doubles

_NOISE = 1e-14
# A root of a slope counts as real within this distance; one too many does no harm.
_NEARLY_REAL = 1e-3
_MOST_HALVINGS = 50


def require_off_cuts(form: Form, models: Mapping[FormStep, Model]) -> None:
    """Between two turning points, the argument stays in the box that its values there span."""
    for step in form.steps:
        if isinstance(step, CallStep) or (isinstance(step, PowerStep) and not step.is_natural):
            (part,) = step.parts
            argument = models[part].lifted(
                form.lift(step.power, part.power) if isinstance(step, CallStep) else 0
            )
            function, curve = function_of(step), _curve(argument)
            for low, high in pairwise(_turning_points(argument)):
                if (place := _meeting(function, curve, low, high)) is not None:
                    where = place_text(form.equation, place ** float(1 / form.alpha), 3)
                    raise Unsupported(
                        f"Near {where}, the argument of a function of the solution meets a branch cut or a "
                        "singular point, where the equation is not analytic; shorten the interval."
                    )


def _turning_points(model: Model) -> list[float]:
    series, found = as_doubles(model.coefficients, False), {0.0, 1.0}
    for part in (series.real, series.imag):
        slope = chebyshev.chebder(chebyshev.chebtrim(part, _NOISE * abs(part).max()))
        roots = chebyshev.chebroots(slope)
        found.update((roots.real[(abs(np.imag(roots)) < _NEARLY_REAL) & (abs(roots.real) < 1)] + 1) / 2)
    return sorted(found)


def _curve(model: Model) -> Callable[[float], acb]:
    def at(x: float) -> acb:
        """By Clenshaw's recurrence, on the centres of the balls."""
        later = last = acb(0)
        u = 2 * arb(x) - 1
        for c in reversed(model.coefficients[1:]):
            later, last = (c + 2 * u * later - last).mid(), later
        return (model.coefficients[0] + u * later - last).mid()

    return at


def _meeting(
    function: Function, curve: Callable[[float], acb], low: float, high: float, halvings: int = 0
) -> float | None:
    if function(curve(low).union(curve(high))).is_finite():
        return None
    middle = (low + high) / 2
    if halvings == _MOST_HALVINGS:
        return middle
    found = _meeting(function, curve, low, middle, halvings + 1)
    return _meeting(function, curve, middle, high, halvings + 1) if found is None else found
