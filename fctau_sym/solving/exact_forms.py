"""A Tau-solution with exact coefficients, weighted sums of such, and what says which Tau-solution it is."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.field import Element, Field, Matrix
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition
from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms, converted, to_sympy
from fctau_sym.solving.approximation import added_segments
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.lattice import Scheme


@dataclass(frozen=True)
class ExactForm:
    """With `segments`, the function is their sum, and `terms` are those of the first.

    Each tau has a key, so that sums can add like to like: its lattice, and last the degree of its polynomial.
    """

    terms: Terms
    tau: tuple[sp.Expr, ...]
    segments: tuple[Segment, ...] = ()
    keys: tuple[tuple[Any, ...], ...] = field(default=(), compare=False)
    # In the place of all these, a closed form in the user's variable.
    formula: sp.Expr | None = None

    @classmethod
    def of(
        cls, segments: Sequence[Segment], taus: dict[tuple[Any, ...], sp.Expr], height: int = 0
    ) -> ExactForm:
        """Without taus, as many zeros as the height."""
        values = tuple(taus.values()) or (sp.S.Zero,) * height
        return cls(segments[0].terms, values, tuple(segments) if segments[1:] else (), tuple(taus))

    @property
    def pieces(self) -> tuple[Segment, ...]:
        return self.segments or (Segment(sp.S.Zero, None, self.terms),)

    def pieces_in(self, field: Field) -> list[Segment]:
        return [x._replace(terms=converted(field, x.terms)) for x in self.pieces]


Forms = tuple[ExactForm, ...]
"""One for each unknown."""


def exact_sum(field: ExactField, weights: Sequence[Element], parts: Sequence[Forms]) -> Forms:
    def of_unknown(forms: Sequence[ExactForm]) -> ExactForm:
        segments = added_segments(zip(weights, (x.pieces_in(field) for x in forms)))
        taus: dict[tuple[Any, ...], Element] = {}
        for weight, form in zip(weights, forms):
            for key, tau in zip(form.keys, form.tau):
                taus[key] = taus.get(key, field.zero) + weight * field.convert(tau)
        lattices = list(dict.fromkeys(key[:-1] for key in taus))
        keys = sorted(taus, key=lambda key: (lattices.index(key[:-1]), -key[-1]))
        return ExactForm.of(
            [x._replace(terms=to_sympy(field, x.terms)) for x in segments],
            {key: field.to_sympy(taus[key]) for key in keys},
            max(len(x.tau) for x in forms),
        )

    return tuple(map(of_unknown, zip(*parts)))


def numerical(reason: str) -> Callable[[Budget], NoReturn]:
    """For a Tau-solution that has no exact form."""

    def refuse(budget: Budget) -> NoReturn:
        raise TooLarge(reason)

    return refuse


@dataclass(frozen=True)
class Discretisation:
    """Which Tau-solution a solver has. `exact` gives its forms, and then those of the free solutions.

    `convergence` is how the error falls with the degree: exponential, subexponential or algebraic. The rest is for
    studies: the `data` and the imposed `conditions` of one linear Tau system, the sizes of residual and correction in
    Newton's steps, and the `matrix` of the Tau system over balls, if it has one.
    """

    scheme: Scheme
    height: int
    exact: Callable[[Budget], list[Forms]]
    convergence: str = "exponential"
    data: DegreeData | None = None
    conditions: tuple[Condition, ...] = ()
    newton_steps: tuple[tuple[float, float], ...] = ()
    matrix: Callable[[], Matrix | None] = field(default=lambda: None)
