"""Polynomial approximations of an analytic function, with a proved error.

Each agrees with the function's Taylor series below the power t**exact_below, and its error is at
most `error * (t / length) ** exact_below`. So approximating changes nothing of what happens at
the left end: the indicial function, resonances, initial values.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from flint import arb

from fctau_sym.arithmetic.balls import Ball
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.functions.analytic import Analytic, Powers


@dataclass(frozen=True)
class Approximant:
    """The Taylor terms of order below `order`, and then `fitted` terms whose coefficients are points."""

    analytic: Analytic
    order: int
    error: arb
    fitted: Mapping[Powers, Ball] = field(default_factory=dict)

    def terms(self, field: Field) -> dict[Powers, Element]:
        return {**self.analytic.taylor(field, self.order), **self.fitted}
