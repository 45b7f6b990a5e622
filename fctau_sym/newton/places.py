"""Where a share of one piece lies on the whole interval, for messages and progress."""

from __future__ import annotations

import sympy as sp

from fctau_sym.fields.balls import approximately
from fctau_sym.systems.form import Form


def on_whole(form: Form, share: float) -> tuple[sp.Expr, float]:
    """The left end of the whole interval, and the distance from there."""
    start = form.equation.interval[0]
    left = start if form.branch.whole_left is None else form.branch.whole_left
    return left, approximately(start - left).real + share * approximately(form.length).real


def place_text(form: Form, share: float) -> str:
    left, distance = on_whole(form, share)
    return f"{form.equation.variable} = {approximately(left).real + float(f'{distance:.3g}'):.12g}"
