"""The special functions that the routes meet, each in its simplest form."""

from __future__ import annotations

import sympy as sp

from fctau_sym.functions.reductions import hypergeometric, reduced_mittag_leffler
from fctau_sym.functions.special import MittagLeffler

__all__ = ["hypergeometric", "mittag_leffler"]


def mittag_leffler(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    reduced = reduced_mittag_leffler(a, b, z)
    return MittagLeffler(a, b, z) if reduced is None else reduced
