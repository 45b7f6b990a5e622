"""The reduction that adds finitely many constants to a Volterra problem, and the functionals that fix them.

y = y_0 + Σ c_j y_j. The y_j are the free solutions, each with a condition away from the left end; and the
responses to the φ of a Fredholm kernel, each with an integral of ψ y.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import Ball, evaluate, precision, widened
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import common_step
from fctau_sym.arithmetic.flint_field import exactly, is_real_number
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition
from fctau_sym.equations.piecewise import cases_of_segments
from fctau_sym.errors import Inaccurate, TooLarge, Unsupported
from fctau_sym.proof.border import Functional, applied, constants_of, dense_system, with_leak
from fctau_sym.solving.approximation import Approximation, left_side, weighted_sum
from fctau_sym.solving.exact_forms import Discretisation, Forms, exact_sum, numerical
from fctau_sym.solving.finite import FiniteSum
from fctau_sym.solving.fredholm.exact import matrix_of
from fctau_sym.solving.responses import Responses, SeparatedKernel
from fctau_sym.solving.solver import FIRST_DIGITS, Solver

# A Fredholm kernel is made to so many more digits, as its dense system nearly always loses some.
_SPARE_DIGITS = 4
_MOST_COMPARED_DIGITS = 120
_QUICK = Budget(4_000_000, 2_000)
_UNBOUNDED = (
    "With Fredholm terms, a solution that is unbounded at the left end is solved only if the kernel is separable "
    "and bounded, and the unbounded part does not depend on a constant."
)


_NO_KERNEL = SeparatedKernel([], [], None, 0)


class Border(Solver):
    def __init__(self, base: Solver, responses: Responses | None = None) -> None:
        self._base, self._responses, self.warnings = base, responses, base.warnings
        self.affordable_digits = base.affordable_digits
        if responses:
            self.affordable_digits = min(base.affordable_digits, _MOST_COMPARED_DIGITS)

    @property
    def _solvers(self) -> list[Solver]:
        return [self._base, *(self._responses.solvers if self._responses else ())]

    def likely_error_bits(self) -> float:
        return self._base.likely_error_bits()

    @property
    def _is_numerical(self) -> bool:
        """For digits, the integrals of a Fredholm term are numbers, even if all parts are exact."""
        return self._responses is not None and self._responses.request.digits is not None

    def solves_exactly(self) -> bool:
        return not self._is_numerical and self._has_exact_parts()

    def _has_exact_parts(self) -> bool:
        is_separable = self._responses is None or self._responses.pairs is not None
        return is_separable and all(solver.solves_exactly() for solver in self._solvers)

    def approximate(self, digits: float) -> Approximation:
        if self._responses is None:
            return bordered(self._base.refine(digits), self._base.conditions)
        try:
            return self._with_kernel(self._responses, digits + _SPARE_DIGITS)
        except TooLarge as limit:
            if self.best is None and digits <= FIRST_DIGITS:
                raise Inaccurate(f"No digit of the solution could be made sure. {limit}") from None
            return replace(self.best or self.approximate(FIRST_DIGITS), obstacle=str(limit))

    def _with_kernel(self, responses: Responses, digits: float) -> Approximation:
        first, conditions = self._base.refine(digits), self._base.conditions
        found = bordered(first, conditions, responses.kernel(digits, conditions), self._is_numerical)
        if found.is_unbounded or not found.bound.size.is_finite():
            raise Unsupported(_UNBOUNDED)
        return replace(found, is_costly=responses.pairs is None)

    @property
    def discretisation(self) -> Discretisation:
        base, *others = (solver.discretisation for solver in self._solvers)
        if self._responses is None:
            return replace(base, exact=lambda x: self._exact([base], x), conditions=self._base.conditions)
        if not self._is_numerical:
            is_separable = self._responses.pairs is not None
            refusal = numerical("The Fredholm kernel is not separable, so there is no exact form.")
            exact = (lambda x: self._exact([base, *others], x)) if is_separable else refusal
            kinds = (x.convergence for x in (base, *others) if x.convergence != "exponential")
            return Discretisation(base.scheme, base.height, exact, next(kinds, base.convergence))
        schemes = [x.scheme for x in (base, *others)]
        alpha = common_step(scheme.alpha for scheme in schemes)
        degree = max(int(scheme.degree * scheme.alpha / alpha) for scheme in schemes)
        refusal = numerical("For a request for digits, the Fredholm terms are solved numerically.")
        return Discretisation(replace(base.scheme, alpha=alpha, degree=degree), 0, refusal)

    def _exact(self, parts: Sequence[Discretisation], budget: Budget) -> list[Forms]:
        """The same dense system in the exact field. Raises `SingularMatrix`."""
        everyone = [*parts[0].exact(budget), *(part.exact(budget)[0] for part in parts[1:])]
        conditions, integrals = self._base.conditions, list[list[sp.Expr]]()
        if self._responses and self._responses.pairs:
            functions = [[cases_of_segments(form.pieces) for form in forms] for forms in everyone]
            integrals, _ = matrix_of(self._responses.pairs, functions)

        def summed(field: ExactField) -> list[Forms]:
            functions = [[x.pieces_in(field) for x in forms] for forms in everyone] if conditions else []
            rows = [[left_side(field, x, condition) for x in functions] for condition in conditions]
            rows += [list(map(field.convert, row)) for row in integrals]
            matrix, right = dense_system(rows, [field.convert(condition.value) for condition in conditions])
            tops, bottom = field.solve(matrix, right)
            return [exact_sum(field, [field.one, *(field.normal(x / bottom) for x in tops)], everyone)]

        return exactly(summed, budget)

    def finite_sum(self) -> FiniteSum | None:
        """For a request for digits: the solution itself, if all parts are finite sums and their sum is small."""
        if self.best is None or not self._has_exact_parts():
            return None
        try:
            family = self._exact([solver.discretisation for solver in self._solvers], _QUICK)
        except TooLarge:
            return None
        if any(c.has(sp.Integral) for form in family[0] for x in form.pieces for c in x.terms.values()):
            return None
        own, is_real = self.discretisation, self.best.unknowns[0].is_real
        return FiniteSum.of_least_degree(family, self.best.length, is_real, own.scheme.alpha, own.height)


def bordered(
    first: Approximation,
    conditions: Sequence[Condition],
    kernel: SeparatedKernel = _NO_KERNEL,
    is_centred: bool = False,
) -> Approximation:
    """The sum that meets the conditions and the kernel's functionals. Raises `SingularMatrix`."""
    everyone = [first, *first.free, *kernel.responses]
    numbers = [x for c in conditions for x in (c.value, *(weight for weight, _, _ in c.evaluations))]
    is_real = (
        all(x.is_real for x in everyone)
        and all(map(is_real_number, numbers))
        and all(isinstance(c, arb) for x in kernel.functionals for c in x.terms.values())
    )
    with precision(max(kernel.bits, *(x.bits for x in everyone))):
        rows = [[x.value_in(condition) for x in everyone] for condition in conditions]
        rows += _integrals(kernel.functionals, everyone)
        constants, inverse = constants_of(rows, [evaluate(condition.value) for condition in conditions])
        total = weighted_sum([arb(1), *constants], everyone, is_real, is_centred)
        if kernel.leak is not None:
            sizes = [x.size + x.bound.size for x in (total, *everyone[1:])]
            bound = with_leak(total.bound, kernel.leak, kernel.functionals, inverse, sizes)
            unknowns = tuple(replace(x, radius=bound.size, left=None) for x in total.unknowns)
            total = replace(total, unknowns=unknowns, bound=bound)
        return total.measured()


def _integrals(functionals: Sequence[Functional], everyone: Sequence[Approximation]) -> list[list[Ball]]:
    """Entry (k, l) is functional k on function l, with the errors of both."""
    if functionals and any(x.is_unbounded for x in everyone):
        raise Unsupported(_UNBOUNDED)
    rows = [
        [
            widened(value, f.size * x.bound.size + (f.error * x.size if f.error > 0 else 0))
            for value, x in zip(row, everyone)
        ]
        for f, row in zip(functionals, applied(functionals, [x.unknowns for x in everyone]))
    ]
    if not all(x.is_finite() for row in rows for x in row) and not all(x.size.is_finite() for x in everyone):
        raise Unsupported(_UNBOUNDED)
    return rows
