"""Solutions y = Σ Heaviside(t - t_k) y_k(t - t_k), with a solver without breakpoints for each part."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import Ball, precision
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.piecewise import clipped
from fctau_sym.errors import FctauError
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import Terms, expression
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.finite import finite_solution
from fctau_sym.operators.systems.initial import readings_of
from fctau_sym.operators.systems.start import branches_of
from fctau_sym.solving.approximation import Approximation, weighted_sum
from fctau_sym.solving.exact_forms import Discretisation, ExactForm, Forms, numerical
from fctau_sym.solving.finite import FiniteSum
from fctau_sym.solving.pieces.superposition import NoFormula, Superposition
from fctau_sym.solving.solver import Solver
from fctau_sym.solving.terminating import terminating_solutions
from fctau_sym.solving.verdicts.conditions import select_conditions
from fctau_sym.symbols import t

# The terms of all finite parts together, and the digits of a denominator.
_MOST_TERMS = 2000
_MOST_DIGITS = 1200
# A part's highest power is sought this far above what integrating its right side gives.
_SPARE_POWERS = 3
# The parts lose at least this many digits in their sum.
_LOST_DIGITS = 1


class SumOfSteps(Solver):
    """Only the first part has free solutions; the later ones start at rest. `truth` makes the `true_solver`."""

    def __init__(
        self, steps: Superposition, parts: Sequence[Solver], truth: Callable[[], Solver] | None = None
    ) -> None:
        self._starts, self._length, self._parts = steps.starts, steps.equation.length, parts
        self.conditions, self._truth = parts[0].conditions, truth
        self.affordable_digits = min(part.affordable_digits for part in parts)

    def true_solver(self) -> Solver | None:
        return self._truth() if self._truth else None

    def likely_error_bits(self) -> float:
        return max(part.likely_error_bits() for part in self._parts)

    def solves_exactly(self) -> bool:
        return all(part.solves_exactly() for part in self._parts)

    def approximate(self, digits: float) -> Approximation:
        first, *later = (part.refine(digits + _LOST_DIGITS) for part in self._parts)
        parts = [first, *map(self._delayed, later, self._starts[1:])]
        with precision(max(x.bits for x in parts)):
            is_real = all(x.is_real for x in parts) and not first.free
            return weighted_sum([arb(1)] * len(parts), parts, is_real).measured().with_free(first.free)

    def _delayed(self, part: Approximation, start: sp.Expr) -> Approximation:
        def value_in(condition: Condition) -> Ball:
            begun = [x for x in readings_of(condition) if sign(x[2] - start) >= 0]
            evaluations = tuple((weight, order, point - start) for (_, order), weight, point in begun)
            indices = tuple(index for (index, _), _, _ in begun)
            return (
                part.value_in(replace(condition, evaluations=evaluations, indices=indices))
                if begun
                else arb(0)
            )

        def delayed(own: Enclosure) -> Enclosure:
            moved = [
                Segment(start + a, None if b is None else start + b, terms) for a, b, terms in own.pieces
            ]
            return replace(own, terms={}, left=arb(0), segments=clipped(moved, self._length))

        return replace(
            part, unknowns=tuple(map(delayed, part.unknowns)), length=self._length, value_in=value_in
        )

    @property
    def discretisation(self) -> Discretisation:
        parts = [part.discretisation for part in self._parts]
        alphas = list(dict.fromkeys(x.scheme.alpha for x in parts))
        alpha = common_step(alphas) if alphas[1:] else alphas[0]

        def exact(budget: Budget) -> list[Forms]:
            (first, *free), *later = (x.exact(budget) for x in parts)
            return [tuple(map(joined, zip(first, *(family[0] for family in later)))), *free]

        def joined(forms: Sequence[ExactForm]) -> ExactForm:
            segments = clipped([Segment(a, None, x.terms) for a, x in zip(self._starts, forms)], self._length)
            taus = {_key(k, j, x): tau for k, x in enumerate(forms) for j, tau in enumerate(x.tau)}
            return ExactForm.of(segments, taus)

        is_exact = self._truth is not None or self.solves_exactly()
        return Discretisation(
            replace(
                parts[0].scheme, alpha=alpha, degree=max(x.scheme.degree for x in parts), in_powers=False
            ),
            max(x.height for x in parts),
            exact if is_exact else numerical("For a request for digits, the pieces are solved numerically."),
            "algebraic" if any(x.convergence == "algebraic" for x in parts) else "exponential",
        )


def _key(part: int, index: int, form: ExactForm) -> tuple[object, ...]:
    """The taus of the first part keep their keys, which the free solutions share."""
    return form.keys[index] if form.keys and not part else (part, -index)


def _finite_sums(local: Equation) -> Sequence[Terms] | None:
    if not local.has_terms:
        branch, *others = branches_of(local)
        return None if others or branch.warnings else finite_solution(branch)
    problem = Problem(local)
    if not problem.operator.is_polynomial:
        return None
    powers = (x.exp for x in sp.expand(local.right).atoms(sp.Pow) if x.base == t and x.exp.is_Rational)
    reach = Exponent(int(max(powers, default=1)) + _SPARE_POWERS) + max(term.order for term in local.terms)
    return None if select_conditions(problem).used else terminating_solutions(problem, reach)


def finite_parts(steps: Superposition) -> list[Sequence[Terms]] | None:
    """Each part as a finite sum for each unknown, if they all are such."""
    if steps.equation.distant_conditions:
        return None
    parts, count = list[Sequence[Terms]](), 0
    try:
        for k in range(len(steps.starts)):
            if (sums := _finite_sums(steps.local(k))) is None:
                return None
            count += sum(map(len, sums))
            numbers = sp.Tuple(*(c for terms in sums for c in terms.values())).atoms(sp.Rational)
            if count > _MOST_TERMS or any(x.q > 10**_MOST_DIGITS for x in numbers):
                return None
            steps.settle(list(map(expression, sums)))
            parts.append(sums)
    except (NoFormula, FctauError):
        # A part is solved up to the right end, so its failure says nothing about the equation.
        return None
    return parts


def finite_steps(equation: Equation) -> FiniteSum | None:
    """The method of steps, done exactly."""
    steps = Superposition(equation)
    if (parts := finite_parts(steps)) is None:
        return None
    everything = [item for sums in parts for terms in sums for item in terms.items()]
    alpha = common_step([Exponent(1), *(p.rational for (p, _), _ in everything)])
    is_real = all(is_real_number(x) for (p, _), c in everything for x in (p.expr, c))
    forms = tuple(
        ExactForm.of(clipped([Segment(a, None, x) for a, x in zip(steps.starts, own)], equation.length), {})
        for own in zip(*parts)
    )
    return FiniteSum.of_least_degree([forms], equation.length, is_real, alpha)
