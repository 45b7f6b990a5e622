"""The record that a route to a closed form keeps of its steps, in the user's variable and letters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import chain, count
from typing import Any, NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import s, t

DOTS = sp.Dummy("...")


class Ordered(sp.Expr):
    """A sum whose terms are shown in this order. It may end with `DOTS`."""

    is_commutative = True

    def doit(self, **hints: object) -> sp.Expr:
        return sp.Add(*self.args)


class Image(sp.Expr):
    """The Laplace transform of a formula."""

    is_commutative = True

    def _sympystr(self, printer: Any) -> str:
        return f"Laplace[{printer._print(self.args[0])}]"

    def _latex(self, printer: Any) -> str:
        return rf"\mathcal{{L}}\left\{{{printer._print(self.args[0])}\right\}}"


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
    `known` is the solution, if another route has found it.
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, self.lines, self._title = equation, list[Line](), ""
        self.start = sp.S.Zero if equation.change else equation.interval[0]
        kind = {"positive" if self.start.is_nonnegative else "real": True}
        self.x = sp.Dummy(equation.variable.name, **kind)
        self.inner = sp.Dummy(equation.inner_variable.name, **kind)
        self.unknowns = [sp.Function(name) for name in equation.unknowns]
        self.known: sp.Expr | None = None
        self._taken = {*equation.names, self.inner.name}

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

    def written(self, node: graph.Node) -> sp.Expr:
        """Raises `NoClosedForm` at a delay, or where an unknown is convolved with one."""
        if isinstance(node, graph.Known):
            return self.placed(node.expr)
        if isinstance(node, graph.Unknown):
            y = self.unknowns[node.index](self.x)
            return y.diff(self.x, int(node.order)) if node.order.is_whole else caputo(y, node.order.expr)
        parts = list(map(self.written, graph.children(node)))
        if isinstance(node, (graph.Sum, graph.Product)):
            return (sp.Add if isinstance(node, graph.Sum) else sp.Mul)(*parts)
        if isinstance(node, graph.Power):
            return parts[0] ** node.exponent
        if isinstance(node, graph.Call):
            return called(node.function, node.parameters, parts[0])
        if not isinstance(node, graph.Integral):
            raise NoClosedForm
        return self.plain_integral(self.placed(node.kernel) * self.at_inner(parts[0]))

    def plain_integral(self, integrand: sp.Expr) -> sp.Expr:
        """With its factors outside, and its sign too: sympy keeps sin(t - s) as -sin(s - t)."""
        factor, rest = sp.factor_terms(integrand).as_independent(self.inner, as_Add=False)
        turned = {z: z.xreplace({self.inner: sp.S.Zero}) for z in rest.atoms(sp.Function) if z.has(self.x)}
        sign = (
            -1
            if sp.Mul(*(turned.get(z, 1) for z in sp.Mul.make_args(rest))).could_extract_minus_sign()
            else 1
        )
        return sign * factor * self.integral(sign * rest) if integrand != 0 else integrand

    def with_plain_integrals(self, formula: sp.Expr) -> sp.Expr:
        own = (x for x in formula.atoms(sp.Integral) if x.limits == self.integral(sp.S.One).limits)
        return formula.xreplace({x: self.plain_integral(x.function) for x in own})

    def at_inner(self, formula: sp.Expr) -> sp.Expr:
        """To go under an integral. Its own integrals get another variable."""
        if formula.has(self.inner):
            formula = formula.xreplace({self.inner: sp.Symbol(self.name("r", "z", "w"), real=True)})
        return formula.xreplace({self.x: self.inner})

    def own(self, formula: sp.Expr) -> sp.Expr:
        """A formula in the user's symbols, in `x` and `inner`."""
        names = {self.x.name: self.x, self.inner.name: self.inner}
        return formula.xreplace({z: names[z.name] for z in formula.atoms(sp.Symbol) if z.name in names})

    def users(self, formula: sp.Basic) -> sp.Basic:
        """Undoes `own`."""
        return formula.xreplace({self.x: self.equation.variable, self.inner: self.equation.inner_variable})

    def rising(self, total: sp.Expr) -> sp.Expr:
        """With its lowest powers of the variable first."""

        def power(term: sp.Expr) -> float:
            exponent = sp.Add(
                *(z.as_base_exp()[1] for z in sp.Mul.make_args(term) if z.as_base_exp()[0] == self.x)
            )
            return float(Exponent.of(exponent))

        return Ordered(*sorted(total.as_ordered_terms(), key=power)) if total.is_Add else total

    def offset(self, formula: sp.Expr) -> sp.Expr:
        """A formula without integrals, in the algebra's t and s."""
        return formula.xreplace({self.x: t + self.start, self.inner: s + self.start})

    def integral(self, integrand: sp.Expr, end: sp.Expr | None = None) -> sp.Expr:
        return sp.Integral(integrand, (self.inner, self.start, self.x if end is None else end))

    def value_at(self, function: sp.FunctionClass, order: int = 0, place: sp.Expr | None = None) -> sp.Expr:
        """As y'(0); by default at the start."""
        place = self.start if place is None else place
        return sp.Subs(function(self.x).diff(self.x, order), self.x, place) if order else function(place)

    def name(self, *preferred: str) -> str:
        """The first that is not taken yet; it is taken from now on."""
        names = chain(preferred, (f"{preferred[0]}_{k}" for k in count(1)))
        self._taken.add(found := next(x for x in names if x not in self._taken))
        return found

    def numbered(self, preferred: Sequence[str], indices: Sequence[int]) -> list[str]:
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
        chains = tuple(tuple(self.users(sp.S(x)) for x in claim) for claim in claims)
        named = {name: self.users(x) for name, x in (known | names).items()}
        self.lines.append(Line(words, chains, named, self._title))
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
