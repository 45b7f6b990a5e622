"""The error of any sum of powers y_n, through a better solution y*: |y - y_n| <= |y* - y_n| + |y - y*|."""

from __future__ import annotations

import sympy as sp
from flint import arb

from fctau_sym.powers.sums import Terms
from fctau_sym.proof.bound import Bound, resting_on
from fctau_sym.proof.sizes import supremum_bound


def error_through(difference: Terms, better: Bound, length: sp.Expr, doubt: arb | int = 0) -> Bound:
    """`difference` is y_n - y* to within `doubt`, and `better` bounds the error of y*."""
    return resting_on(supremum_bound(difference, length) + better.size + doubt, [better])
