"""Turns to pieces where one polynomial is slow to find for a linear equation, as on a long interval."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from fctau_sym.answers.answers import Answer
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation, Term
from fctau_sym.errors import FctauError

CUT_NOTE = "One polynomial would need a very high degree, so the interval was cut into pieces."


class Cut(Exception):
    """Ends the search for one polynomial."""

    def __init__(self, answer: Answer) -> None:
        self.answer = answer


class Cutter:
    """The `relief` of a `Refiner`. It never gives up a possible proof for an estimate."""

    def __init__(self, equation: Equation, digits: int) -> None:
        self._equation, self._digits = equation, digits

    def __call__(self, may_prove: bool) -> None:
        answer = self._answer
        if answer is not None and not (may_prove and answer.error.reason):
            raise Cut(answer)

    @cached_property
    def _answer(self) -> Answer | None:
        """None unless the pieces reach the digits."""
        # Imported here, so that a linear equation does not wait for numpy.
        from fctau_sym.answers.pieces_digits import PiecesToDigits, cut_truth

        equation = self._equation
        if equation.change or any(term.delay != 1 for term in equation.terms):
            return None
        residual = graph.total([graph.Known(-equation.right), *map(_node, equation.terms)])
        system = graph.System((equation.unknown,), (equation.relation,), (residual,))
        try:
            truth = cut_truth(equation.changed(terms=(), right=sp.S.Zero, system=system), self._digits)
        except FctauError:
            return None
        return PiecesToDigits(truth, 0) if truth.reached >= self._digits else None


def _node(term: Term) -> graph.Node:
    unknown = graph.Unknown(0, term.order)
    if term.is_integral:
        return graph.Integral(unknown, term.factor)
    return graph.product([graph.Known(term.factor), unknown])
