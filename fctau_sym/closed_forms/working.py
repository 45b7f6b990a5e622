"""The record that a route to a closed form keeps of its steps, in the user's variable and letters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import chain, count
from typing import NamedTuple

import sympy as sp

from fctau_sym.equations.model import Equation
from fctau_sym.symbols import s, t


class Line(NamedTuple):
    """A sentence, and what it leads to. Each claim is a chain of equal things.

    A name in braces is one of `names`. A line with a `title` begins a new step.
    """

    words: str
    claims: tuple[tuple[sp.Expr, ...], ...]
    names: Mapping[str, sp.Basic]
    title: str = ""


class Working:
    """`x` is the user's variable, which begins at `start`, and `inner` that of integration.

    After a change of variable they are the new ones. Both are dummies, so that neither is the algebra's t or s.
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, self.lines, self._title = equation, list[Line](), ""
        self.start = sp.S.Zero if equation.change else equation.interval[0]
        kind = {"positive" if self.start.is_nonnegative else "real": True}
        self.x = sp.Dummy(equation.variable.name, **kind)
        self.inner = sp.Dummy(equation.inner_variable.name, **kind)
        self.unknowns = [sp.Function(name) for name in equation.unknowns]
        self._taken = {*equation.names, self.inner.name}

    @property
    def left_end(self) -> sp.Eq:
        return sp.Eq(self.x, self.start, evaluate=False)

    def aside(self) -> Working:
        """For steps that are not shown."""
        other = copy(self)
        other.lines, other._taken = [], set(self._taken)
        return other

    def placed(self, formula: sp.Expr) -> sp.Expr:
        """A formula of the algebra's, whose integrals run from 0."""
        names = {t: self.x - self.start, s: self.inner - self.start}
        integrals = {
            x: self.integral(x.function.xreplace(names), x.limits[0][2].xreplace(names) + self.start)
            for x in formula.atoms(sp.Integral)
            if x.variables == [s]
        }
        moved = formula.xreplace(integrals | names)
        return moved.replace(lambda x: isinstance(x, sp.Subs) and x.point[0] == self.x, lambda x: x.doit())

    def offset(self, formula: sp.Expr) -> sp.Expr:
        """A formula without integrals, in the algebra's t and s."""
        return formula.xreplace({self.x: t + self.start, self.inner: s + self.start})

    def integral(self, integrand: sp.Expr, end: sp.Expr | None = None) -> sp.Expr:
        return sp.Integral(integrand, (self.inner, self.start, self.x if end is None else end))

    def at_start(self, function: sp.FunctionClass, order: int = 0) -> sp.Expr:
        """As y'(0)."""
        return (
            sp.Subs(function(self.x).diff(self.x, order), self.x, self.start)
            if order
            else function(self.start)
        )

    def name(self, *preferred: str) -> str:
        """The first that is not taken yet; it is taken from now on."""
        names = chain(preferred, (f"{preferred[0]}_{k}" for k in count(1)))
        self._taken.add(found := next(x for x in names if x not in self._taken))
        return found

    def numbered(self, preferred: str, indices: Sequence[int]) -> list[str]:
        """Names such as c_1, c_2, with the first of these letters for which none is taken."""
        letters = chain(preferred, (preferred[0] * k for k in count(2)))
        rows = ([f"{letter}_{k}" for k in indices] for letter in letters)
        found = next(
            row for row in rows if self._taken.isdisjoint([*row, *(x.replace("_", "") for x in row)])
        )
        self._taken.update(found)
        return found

    def begin(self, title: str) -> None:
        self._title = title

    def say(self, words: str, *claims: Sequence[sp.Expr], **names: sp.Basic) -> None:
        known = {"x": self.x, "s": self.inner, "y": sp.Symbol(self.equation.unknown), "start": self.start}
        self.lines.append(Line(words, tuple(tuple(map(sp.S, x)) for x in claims), known | names, self._title))
        self._title = ""

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """What a way that fails has said is taken back."""
        before = len(self.lines), self._title, set(self._taken)
        try:
            yield
        except Exception:
            del self.lines[before[0] :]
            self._title, self._taken = before[1:]
            raise
