"""What `fc.series` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from fctau_sym.interface.rendering import Renders
from fctau_sym.output.document import Document
from fctau_sym.output.reports import series_report
from fctau_sym.solutions import series


@dataclass(frozen=True, repr=False)
class Series(Renders, series.SeriesRecord):
    """`expr` is the sum of `terms`, and the series acts as that expression in sympy's arithmetic."""

    def _sympy_(self) -> sp.Expr:
        return self.expr

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "terms":
            raise AttributeError(name)
        return getattr(self.expr, name)

    def __sub__(self, other: Any) -> sp.Expr:
        return self.expr - other

    def __mul__(self, other: Any) -> sp.Expr:
        return self.expr * other

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> sp.Expr:
        return self.expr / other

    def __neg__(self) -> sp.Expr:
        return -self.expr

    def __add__(self, other: Any) -> sp.Expr:
        return self.expr + other

    def document(self) -> Document:
        return series_report(self)
