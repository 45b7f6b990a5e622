"""What the results that are documents have in common."""

from __future__ import annotations

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.output.document import Document


class Renders:
    """A result that shows itself in a terminal and in Jupyter."""

    def document(self) -> Document:
        raise NotImplementedError

    @exclusive
    def text(self, *, time_limit: float | None = None) -> str:
        return self.document().text()

    @exclusive
    def markdown(self, *, time_limit: float | None = None) -> str:
        return self.document().markdown()

    @exclusive
    def latex(self, *, time_limit: float | None = None) -> str:
        return self.document().latex()

    def __repr__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()
