"""Where a share of one piece lies on the whole interval, for messages and progress."""

from __future__ import annotations

import sympy as sp

from fctau_sym.arithmetic.balls import approximately
from fctau_sym.operators.systems.form import Form


def whole_origin(form: Form) -> sp.Expr:
    """Where the whole interval starts."""
    return form.equation.origin if form.branch.whole_left is None else form.branch.whole_left


def place_near(form: Form, share: float, figures: int = 3) -> float:
    """The user's variable there, with so many `figures` of its distance from the start of the whole interval."""
    equation = form.equation
    origin = approximately(whole_origin(form)).real
    way = approximately(equation.place_at(sp.Rational(share) * equation.length)).real - origin
    return origin + float(f"{way:.{figures}g}")


def place_text(form: Form, share: float) -> str:
    return f"{form.equation.variable} = {place_near(form, share):.12g}"
