"""What the steps of a derivation share: its notation, its sentences and its references to the paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any

import sympy as sp

from fctau_sym.functions.powers.sums import Terms, expression, ordered
from fctau_sym.output.document import Block, Formula, Prose
from fctau_sym.output.latex import Label, without_roots
from fctau_sym.output.reports import name_at_degree
from fctau_sym.output.studies.elision import Elider
from fctau_sym.output.studies.steps import Workings
from fctau_sym.solutions.result import Result
from fctau_sym.symbols import t
from fctau_sym.tau.data import DegreeData, gammas_of, kernels_of

# A rounded sum shows this many terms, which fill about two lines.
_MOST_ROUNDED_TERMS = 7


@dataclass(frozen=True)
class WrittenStep:
    """One step: its sympy values by name, and what a document shows of them.

    An idle step does nothing for this equation, and the whole document leaves it out.
    """

    title: str
    values: Mapping[str, Any]
    blocks: Sequence[Block]
    is_idle: bool = False


def _product(coefficient: sp.Expr, power: sp.Expr) -> sp.Expr:
    """sympy would multiply 2 (t - a) out."""
    return sp.Mul(coefficient, power, evaluate=not (power.is_Add and coefficient.is_Number))


def _bracketed(power: sp.Expr) -> sp.Expr:
    """t - a stays one term of its sum."""
    return sp.UnevaluatedExpr(power) if power.is_Add else power


class Narrator:
    """One derivation's objects, and the means to write about them."""

    def __init__(self, result: Result, data: DegreeData, work: Workings, show: Elider) -> None:
        self.result, self.data, self.work, self.show = result, data, work, show
        self.problem = data.problem
        self.own = result.equation.in_user_terms
        self.letters = letters = show.letters
        self.r = sp.Symbol(letters.name("r"), integer=True, nonnegative=True)
        self.names: dict[str, sp.Basic] = {
            **{x: letters.in_sentence(x) for x in ("L", "M", "B", "g", "H", "S", "alpha", "tau")},
            **{x: letters.indexed(x, "r") for x in ("psi", "x")},
            "height": letters("vartheta"),
            "d": letters.indexed("d", "r", "j"),
        }
        self.y = sp.Symbol(name_at_degree(result.equation, result.degree))
        self.power = self.own(t ** (work.first.expr + self.r * result.alpha))
        has_head = len(self.problem.heads.terms) > 1 or bool(self.problem.heads.terms[0])
        self.is_one_system = work.first == 0 and work.systems <= 1 and not (has_head or data.scheme.is_dense)
        self.is_papers_form = self.is_one_system and self._has_papers_operator()

    def _has_papers_operator(self) -> bool:
        """Whether L y = y - the integral of t^-β (t-s)^(γ-1) s^(β-γ) H y on [0, 1], with 0 < γ <= β."""
        problem, gammas = self.problem, gammas_of(self.problem)
        if problem.exponent_values or len(gammas) != 1 or tuple(self.result.equation.interval) != (0, 1):
            return False
        if self.result.equation.change or any(x.shape for x in problem.operator.summands):
            return False
        summands, beta, gamma = problem.operator.summands, problem.operator.divisor[1].expr, gammas[0]
        local = [x for x in summands if not x.m]
        if any(x.order or x.delay != 1 for x in summands) or len(local) != 1 or local[0].data.expr != 1:
            return False
        bases = [[p.expr for p in x.base] for x in kernels_of(problem) if x.summands[0].m == 1]
        return bases == [[-beta, beta - gamma, gamma - 1]] and bool(gamma <= beta)

    def cite(self, reference: str) -> str:
        """A reference to the paper, for an equation of its form only."""
        return f" [{reference}]" if self.is_papers_form else ""

    def say(self, sentences: str, **values: object) -> Prose:
        """A name in braces is mathematics: one of `values`, or of the common notation."""
        known = {**self.names, "y": self.y, "r": self.r, **values}
        parts: list[str | sp.Basic] = []
        for words, name, _, _ in Formatter().parse(sentences):
            parts.append(words)
            if name:
                parts.append(without_roots(sp.sympify(known[name], strict=True)))
        return Prose(parts)

    def summands(self, terms: Terms) -> list[sp.Expr]:
        powers = ((value, self.own(expression({key: sp.S.One}))) for key, value in ordered(terms))
        return [_product(value, power) if value != 1 else _bracketed(power) for value, power in powers]

    def function(self, left: sp.Basic, terms: Terms, letter: str, lines: float, most: int = 3) -> list[Block]:
        """The sum itself if it is short; else rounded, or by its first coefficients one by one."""
        summands, show = self.summands(terms), self.show
        if show.fits_whole(summands, lines):
            return show.total(left, summands, lines) or []
        items = ordered(terms)
        powers = [without_roots(self.own(expression({key: sp.S.One}))) for key, _ in items]
        if not show.is_full:
            decimals = [show.rounded(value) for _, value in items[:_MOST_ROUNDED_TERMS]]
            if None not in decimals:
                shown = [c if x == 1 else _product(c, x) for c, x in zip(decimals, powers)]
                return [Formula(left, shown, continues=len(shown) < len(items), approximate=True)]
            short = [_product(show.shortened(c), x) for (_, c), x in zip(items[:_MOST_ROUNDED_TERMS], powers)]
            if any(x.has(Label) for x in short) and show.fits_whole(short, 2 * lines):
                show.has_cut = True
                return show.formula(left, None, short, len(short) < len(items), approximate=True)
        names = [self.letters.indexed(letter, k) for k in range(len(items))]
        values = show.listed(list(zip(names, items)), most, lambda x: show.number(x[0], x[1][1]))
        shown = [c * x for c, x in zip(names[: show.first(items, most)], powers)]
        return [Formula(left, shown, continues=len(shown) < len(items)), *values]
