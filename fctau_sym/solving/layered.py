"""The solvers of a linear system whose solution is an exact head plus layers, which Newton's engine finds."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import Any

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.budget import Budget
from fctau_sym.functions.powers.chebyshev import BITS_PER_COEFFICIENT, Model
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import accumulate, converted, is_unbounded, ordered
from fctau_sym.operators.systems.data import has_real_data
from fctau_sym.operators.systems.finite import finite_solution
from fctau_sym.operators.systems.layers import Layered
from fctau_sym.proof.bound import highest
from fctau_sym.proof.layers import error_of_layers
from fctau_sym.proof.resampling import Stretch
from fctau_sym.solving.approximation import Approximation, of_functions
from fctau_sym.solving.exact_forms import Discretisation, ExactForm, Forms
from fctau_sym.solving.finite import FiniteSum
from fctau_sym.solving.newton.degree import TauRoot
from fctau_sym.solving.newton.refinement import RootSearch
from fctau_sym.solving.roots import (
    COSTLY_DEGREE,
    NUMERICAL_SYSTEM,
    Outputs,
    goal_in_bits,
    may_end,
    tau_outputs,
)
from fctau_sym.solving.solver import Solver
from fctau_sym.tau.coupled import exact_tau
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.spaces import Spaces

_SPARE_BITS = 64
_TELLING_BITS = 128


def _summed(whole: Layered, parts: Sequence[Outputs], bits: int) -> Approximation:
    equation, size = whole.branch.equation, len(whole.branch.powers)
    is_real = has_real_data(equation)
    bits += BITS_PER_COEFFICIENT * max(
        (len(x.coefficients) for part in parts for x in part.models.values()), default=0
    )
    with precision(bits):
        heads = {place: converted(BallField(), terms) for place, terms in whole.head.items()}
        sums, errors = {place: dict(terms) for place, terms in heads.items()}, defaultdict(list)
        for form, models, bounds in parts:
            for (index, order), model in models.items():
                (logs, j), power = divmod(index, size), form.outputs[index, order].power
                centred = Model(model.coefficients).centred()
                terms = Stretch(sp.S.Zero, form.length, power, form.alpha, centred, is_real).terms()
                accumulate(sums[j, order], (((p, logs), c) for (p, _), c in terms.items()))
                errors[j, order].append((bounds[index, order].plus(centred.error), power, logs))
        bound = highest([error_of_layers(errors[place], evaluate(equation.length)) for place in sums])
        functions = {place: Enclosure.of(is_real, terms, bound.size) for place, terms in sums.items()}
        for place, head in heads.items():
            if not any(is_unbounded(*key) for key in head):
                left = head.get((Exponent(0), 0), arb(0))
                functions[place] = replace(functions[place], left=left.real if is_real else left)
    return of_functions(functions, bound, equation.length).measured()


class _InLayers(Solver):
    """`family` has one solution, and then the free ones."""

    def __init__(self, family: Sequence[Layered]) -> None:
        self._family, self.warnings = family, family[0].branch.warnings
        self.conditions = family[0].branch.equation.distant_conditions if family[1:] else ()

    def _finite_sum(self) -> FiniteSum | None:
        first, equation = self._family[0], self._family[0].branch.equation
        if not any(whole.forms for whole in self._family):
            sums = [[terms for (_, order), terms in x.head.items() if not order] for x in self._family]
        elif not equation.distant_conditions and (found := finite_solution(first.branch)) is not None:
            sums = [list(found)]
        else:
            return None
        family = [tuple(ExactForm(dict(ordered(terms)), ()) for terms in row) for row in sums]
        is_real, alpha = not equation.parameters and has_real_data(equation), self.discretisation.scheme.alpha
        solver = FiniteSum.of_least_degree(
            family, equation.length, is_real, alpha, conditions=self.conditions
        )
        solver.warnings = self.warnings
        return solver


class LayersToDigits(_InLayers):
    affordable_digits = 320

    def __init__(self, family: Sequence[Layered]) -> None:
        super().__init__(family)
        self._refinements = [[RootSearch(x, whole.head_size) for x in whole.forms] for whole in family]

    def approximate(self, digits: float) -> Approximation:
        first, *free = (self._member(*pair, digits) for pair in zip(self._family, self._refinements))
        return first.with_free(free)

    def _member(self, whole: Layered, refinements: Sequence[RootSearch], digits: float) -> Approximation:
        goal = goal_in_bits(digits + 1)
        attempts = [(x, x.refine(goal)) for x in refinements]
        parts = [Outputs(x.form, attempt.outputs, attempt.bounds) for x, attempt in attempts]
        return replace(
            _summed(
                whole, parts, max([ceil(goal) + _SPARE_BITS, *(attempt.bits for _, attempt in attempts)])
            ),
            obstacle=next((x.obstacle for x, attempt in attempts if attempt.accuracy < goal), ""),
            is_costly=any(attempt.degree > COSTLY_DEGREE for _, attempt in attempts),
        )

    @property
    def discretisation(self) -> Discretisation:
        reaches = (x.best.degree * x.form.alpha for row in self._refinements for x in row if x.best)
        alpha = common_step(x.alpha for whole in self._family for x in whole.forms) or Exponent(1)
        return Discretisation(
            Scheme(alpha, int(max(reaches, default=0) / alpha), Exponent(0)), 0, NUMERICAL_SYSTEM
        )

    def finite_sum(self) -> FiniteSum | None:
        ends = all(may_end(z) for x in self._refinements[0] if x.best for z in x.best.root.z)
        return self._finite_sum() if ends else None


class LayersOfDegree(_InLayers):
    """The head, and on each lattice the Tau-solution whose layers reach the power degree * alpha."""

    def __init__(self, family: Sequence[Layered], scheme: Scheme, is_taylor: bool) -> None:
        super().__init__(family)
        self._scheme, self._degree, self._is_taylor = scheme, scheme.degree, is_taylor

    def _spaces(self, whole: Layered) -> list[Spaces]:
        return [Spaces.of(form, self._scheme, self._is_taylor) for form in whole.forms]

    @cached_property
    def _roots(self) -> list[list[TauRoot]]:
        return [list(map(TauRoot, self._spaces(whole))) for whole in self._family]

    def approximate(self, digits: float) -> Approximation:
        bits = ceil(digits * BITS_PER_DIGIT) + _SPARE_BITS + self._degree
        first, *free = (
            _summed(whole, [tau_outputs(x, bits)[0] for x in roots], bits)
            for whole, roots in zip(self._family, self._roots)
        )
        return first.with_free(free)

    @property
    def discretisation(self) -> Discretisation:
        return Discretisation(self._scheme, 0, lambda budget: [self._exact(x, budget) for x in self._family])

    def _exact(self, whole: Layered, budget: Budget) -> Forms:
        size = len(whole.branch.powers)
        terms, taus = (
            [dict(whole.head[j, 0]) for j in range(size)],
            [dict[tuple[Any, ...], sp.Expr]() for _ in range(size)],
        )
        for spaces in self._spaces(whole):
            found, form = exact_tau(spaces, budget), spaces.form
            for index, (own, tau) in enumerate(zip(found.terms, found.tau)):
                logs, j = divmod(index, size)
                accumulate(terms[j], (((p, logs), c) for (p, _), c in own.items()))
                taus[j] |= {(form.weights[index], logs, k): tau[k] for k in sorted(tau, reverse=True)}
        return tuple(
            ExactForm.of([Segment(sp.S.Zero, None, dict(ordered(x)))], tau) for x, tau in zip(terms, taus)
        )

    def finite_sum(self) -> FiniteSum | None:
        """The true solution, if it is a finite sum that the degree holds; it then solves the Tau system."""
        if not (self._family[0].branch.equation.parameters or self._scheme.basis.symbols):
            roots = (x.root(_TELLING_BITS + self._degree) for x in self._roots[0])
            if any(root.residual > doubt for root, doubt in roots):
                return None
        solver = self._finite_sum()
        return solver if solver and solver.discretisation.scheme.degree <= self._degree else None
