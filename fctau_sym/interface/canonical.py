"""What `fc.canonical` returns."""

from __future__ import annotations

from dataclasses import dataclass

from fctau_sym.interface.rendering import Renders
from fctau_sym.output.document import Document
from fctau_sym.output.studies import steps


@dataclass(frozen=True, repr=False)
class CanonicalPolynomial(Renders, steps.CanonicalRecord):
    """With x_j = t**(start + j alpha), L psi = x_r - the sum of d[j] x_j. In the paper's form, start is 0."""

    def document(self) -> Document:
        return steps.canonical_report(self)
