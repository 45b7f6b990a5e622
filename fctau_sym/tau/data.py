"""The polynomials that stand in for the kernel and the right side at a given degree.

Data that is polynomial on the lattice stands for itself; a right side only up to the degree.
Other data is projected onto the scheme's basis, as in the paper, or is cut from its Taylor series.
Collocation needs no polynomials, and takes the data to the working precision.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from math import lcm
from typing import Protocol

import sympy as sp
from flint import acb, arb, ctx

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, precision, widened
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.errors import TooLarge
from fctau_sym.functions.analytic import NO_POWERS, Analytic, Powers, added, monomial
from fctau_sym.functions.approximants import Approximant
from fctau_sym.functions.jacobi import scaled
from fctau_sym.functions.moments import (
    against_basis,
    basis_moment,
    beta_integral,
    exact_moments,
    numeric_moments,
)
from fctau_sym.functions.powers.sums import Terms, accumulate, expression, to_sympy
from fctau_sym.functions.splitting import DataTerm, lowest_powers
from fctau_sym.operators.operator import Summand, Table, tabulate, taylor_up_to
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import lag, s, t
from fctau_sym.tau.lattice import Demand, Scheme, operator_step

# The most coefficients of a kernel's projection; an exact one costs a symbolic integral each.
_MOST_EXACT_COEFFICIENTS = 400
_MOST_NUMERIC_COEFFICIENTS = 10_000
# Fitted powers cancel each other in a moment, by up to this many bits each.
_BITS_PER_FITTED_POWER = 3


class Data(Protocol):
    def table(self, field: Field) -> Table: ...

    def right_side(self, field: Field) -> Terms: ...


@dataclass(frozen=True)
class ApproximatedData:
    """Each analytic factor replaced by an approximant of its own, as a request for digits does.

    If it `has_errors`, those widen the constant terms. That encloses what a summand does to a power, as its kernel
    has one sign.
    """

    problem: Problem
    approximants: Mapping[Summand, Approximant]
    has_errors: bool = False

    def _expansion(self, field: Field, summand: Summand) -> Mapping[Powers, Element]:
        approximant = self.approximants[summand]
        if field.is_exact and approximant.fitted:
            raise TooLarge("The data was fitted numerically, so this solution has no exact form.")
        terms = approximant.terms(field)
        if self.has_errors:
            terms[NO_POWERS] = widened(terms.get(NO_POWERS, field.zero), approximant.error)
        return terms

    def table(self, field: Field) -> Table:
        return self.problem.operator.table(field, self._expansion)

    def right_side(self, field: Field) -> Terms:
        return self.problem.operator.right_side(field, self._expansion)


@dataclass(frozen=True)
class Kernel:
    """Summands of one kind, as base monomial times H(t, s)."""

    summands: tuple[Summand, ...]
    base: Powers

    @property
    def function(self) -> sp.Expr:
        m = (self.summands[0].m or Exponent(1)).expr
        data_terms = (replace(x.data, powers=added(x.data.powers, self.base, -1)) for x in self.summands)
        return sp.Add(*(data_term.expr for data_term in data_terms)).subs(lag, t**m - s**m)


def kernels_of(problem: Problem) -> list[Kernel]:
    """The operator's summands by kind. In the paper's form, the base is t^-β s^(β-γ) (t-s)^(γ-1)."""
    groups: dict[tuple[object, ...], list[Summand]] = defaultdict(list)
    for x in problem.operator.summands:
        groups[x.order, x.delay, x.m, x.shape, x.data.powers[2] % 1].append(x)
    kernels, beta = [], problem.operator.divisor[1]
    for group in groups.values():
        a, b, c = base = lowest_powers(x.data.powers for x in group)
        if (
            group[0].m == 1
            and not group[0].shape
            and problem.principal.is_local
            and not problem.principal.order
        ):
            c = -(-c % 1)
            usual = (min(a, -beta), min(b, max(beta - c - 1, Exponent(0))), c)
            base = usual if group[0].monomial(usual)[0] >= 0 else base
        kernels.append(Kernel(tuple(group), base))
    return kernels


def gammas_of(problem: Problem) -> list[sp.Rational]:
    """The distinct γ of the kernels' factors (t-s)^(γ-1), in ascending order."""
    gammas = {kernel.summands[0].monomial(kernel.base)[1].gamma for kernel in kernels_of(problem)}
    return [gamma.expr for gamma in sorted(gammas) if gamma]


@dataclass(frozen=True)
class DegreeData:
    """With `one_lattice`, powers of the right side that lie off the lattice are projected onto it."""

    problem: Problem
    scheme: Scheme
    projects: bool
    one_lattice: bool
    # Gives numbers for the moments of the right side: (function, length, bits, exact_below).
    approximate: Callable[[Analytic, sp.Expr, float, Exponent], Approximant]

    @property
    def _reach(self) -> Exponent:
        return self.scheme.alpha * self.scheme.degree

    @property
    def leaves_lattice(self) -> bool:
        """Whether a power off the lattice is projected onto it, which makes convergence algebraic."""
        operator, alpha = self.problem.operator, self.scheme.alpha
        offsets = [operator_step(self.problem)]
        if self.scheme.is_dense:
            heads = (
                p + x.shift
                for terms in self.problem.heads.terms
                for p, _ in terms
                for x in operator.summands
                if not x.action.annihilates(p)
            )
            offsets += [*heads, *(x.base + x.shift for x in operator.sources)]
            return any(p % alpha for p in offsets) or any(x.data.logs for x in operator.sources)
        for source in operator.sources:
            p = source.base + source.shift
            lowest = self._window(p)[0]
            offsets.append(p - lowest)
        return self.projects and any(offset % alpha for offset in offsets)

    @property
    def is_unchanged(self) -> bool:
        """For a dense system: whether it has the equation's own data."""
        return self.problem.operator.is_polynomial or (self.scheme.is_collocation and self.projects)

    def fitting_the_lattice(self) -> DegreeData:
        """Itself; or if the lattice cannot carry the operator, the data for a residual that is only orthogonal."""
        if self.scheme.is_dense:
            return self
        shifts = [x.summands[0].monomial(x.base)[0] for x in self.projected_kernels]
        if self.problem.is_symbolic:
            shifts += exactly(lambda field: list(self._unprojected(field)))
        else:
            with precision(64):
                shifts += self._unprojected(BallField())
        if not any(shift % self.scheme.alpha for shift in shifts):
            return self
        return replace(self, scheme=replace(self.scheme, demand=Demand.ORTHOGONALITY))

    @cached_property
    def projected_kernels(self) -> list[Kernel]:
        may_project = self.projects and not self.scheme.is_collocation
        return [kernel for kernel in kernels_of(self.problem) if may_project and self._is_projected(kernel)]

    def _is_projected(self, kernel: Kernel) -> bool:
        """Where a projection would change the head, or the kind of the equation, Taylor's terms serve."""
        problem, alpha = self.problem, self.scheme.alpha
        if not any(
            x.data.analytic or (x.shift % alpha and not self.scheme.is_dense) for x in kernel.summands
        ):
            return False
        shift, action = kernel.summands[0].monomial(kernel.base)
        heads = (p for terms in problem.heads.terms for p, _ in terms if not action.annihilates(p))
        return not (
            any(x.action.growth > problem.principal.order for x in kernel.summands)
            or shift < 0
            or any(problem.in_head(p + shift) for p in heads)
            or any(x.data.analytic and x.data.analytic.roots[2] > 1 for x in kernel.summands)
        )

    @contextmanager
    def over_balls(self) -> Iterator[tuple[BallField, Table, Terms]]:
        """The table and the right side, at a precision at which they are as sharp as the current one."""
        data: Data = self
        operator, spare = self.problem.operator, 0
        if self.scheme.is_collocation and self.projects:
            approximants = {}
            for x in (*operator.summands, *operator.sources):
                if x.data.analytic:
                    below = self.scheme.start - x.shift - min(x.base.real, self.problem.lowest)
                    approximants[x] = found = self.approximate(
                        x.data.analytic, operator.length, ctx.prec, below
                    )
                    spare = max(
                        [spare, *(int(sum(powers) * x.data.analytic.root) for powers in found.fitted)]
                    )
            data = ApproximatedData(self.problem, approximants, has_errors=True)
        with precision(ctx.prec + _BITS_PER_FITTED_POWER * spare):
            field = BallField()
            yield field, data.table(field), data.right_side(field)

    def _unprojected(self, field: Field) -> Table:
        replaced = {x for kernel in self.projected_kernels for x in kernel.summands}
        summands = [x for x in self.problem.operator.summands if x not in replaced]
        reach = max([self._reach, *(x.shift for x in summands if x.data.analytic)])
        return {k: row for k, row in tabulate(field, summands, taylor_up_to(reach)).items() if k >= 0}

    def table(self, field: Field) -> Table:
        table = self._unprojected(field)
        for kernel in self.projected_kernels:
            for powers, value in self.projection(field, kernel).items():
                shift, action = kernel.summands[0].monomial(added(kernel.base, powers))
                diagonal = table.setdefault(shift, {})
                diagonal[action] = diagonal.get(action, field.zero) + value
        return table

    def projection(self, field: Field, kernel: Kernel) -> dict[Powers, Element]:
        """The h_(i,j) of equation (17), by the powers of t and s that they multiply."""
        alpha, length, function = self.scheme.alpha, self.problem.operator.length, kernel.function
        basis = self.scheme.basis
        shape = [self.scheme.degree + 1 if function.has(x) else 1 for x in (t, s)]
        most = _MOST_EXACT_COEFFICIENTS if field.is_exact else _MOST_NUMERIC_COEFFICIENTS
        if shape[0] * shape[1] > most:
            raise TooLarge("The projection of the kernel has too many coefficients at this degree.")
        if field.is_exact:
            integrals = exact_moments(function, alpha, shape, length, is_bounded=True, basis=basis)
            moments = [[field.convert(integral) for integral in row] for row in integrals]
        else:
            roots = [x.data.analytic.root for x in kernel.summands if x.data.analytic]
            roots += [
                (a - b).denominator for x in kernel.summands for a, b in zip(x.data.powers, kernel.base)
            ]
            moments = numeric_moments(function, alpha, shape, length, lcm(alpha.denominator, *roots), basis)
        projection = basis.tensor_projection(field, moments, 1 / self._scale(field))
        return {(i * alpha, j * alpha, Exponent(0)): h for (i, j), h in projection.items() if not h == 0}  # noqa: SIM201

    def _scale(self, field: Field) -> Element:
        """length**alpha, the end of the interval in the variable t**alpha."""
        return field.convert(self.problem.operator.length**self.scheme.alpha.expr)

    def _window(self, p: Exponent) -> tuple[Exponent, int]:
        """The lowest perturbed power, and how many follow, on the lattice that takes the power p."""
        scheme = self.scheme
        main = scheme.tail_lattice(self.problem, Exponent(0))
        if scheme.is_dense:
            return scheme.start, main.count - main.skip
        joins = self.one_lattice and self.projects and p.real >= main.first.real + main.skip * scheme.alpha
        tail_lattice = main if joins else scheme.tail_lattice(self.problem, scheme.origin(p))
        return tail_lattice.first + tail_lattice.skip * scheme.alpha, tail_lattice.count - tail_lattice.skip

    def right_side(self, field: Field) -> Terms:
        if field.is_exact or not self.projects:
            return self._right_side(field, {})
        approximants = {}
        for x in self.problem.operator.sources:
            if x.data.analytic:
                start = x.base + x.shift
                exact_below = self._window(start)[0].real - start.real
                approximants[x] = self.approximate(
                    x.data.analytic, self.problem.operator.length, ctx.prec, exact_below
                )
        fitted = max((len(each.fitted) for each in approximants.values()), default=0)
        with precision(ctx.prec + _BITS_PER_FITTED_POWER * fitted):
            return self._right_side(BallField(), approximants)

    def _right_side(self, field: Field, approximants: Mapping[Summand, Approximant]) -> Terms:
        total: Terms = {}
        moments: dict[tuple[Exponent, int], list[Element]] = {}
        operator, alpha, basis = self.problem.operator, self.scheme.alpha, self.scheme.basis

        def add_moments(lowest: Exponent, logs: int, values: list[Element]) -> None:
            before = moments.get((lowest, logs), [field.zero] * len(values))
            moments[lowest, logs] = [a + b for a, b in zip(before, values)]

        for source in operator.sources:
            lowest, count = self._window(source.base + source.shift)
            if source.data.analytic is None or not self.projects:
                terms = operator.right_side(field, taylor_up_to(self._reach + alpha), [source])
            elif isinstance(field, ExactField):
                terms = operator.right_side(field, taylor_up_to(lowest.real), [source])
                terms = {key: value for key, value in terms.items() if key[0].real < lowest.real}
                for logs, values in self._exact_moments(field, source, terms, lowest, count).items():
                    add_moments(lowest, logs, values)
            else:
                terms, noise = self._approximated(field, source, approximants[source], lowest)
                for logs in range(source.data.logs + 1):
                    add_moments(lowest, logs, [noise] * count)
            # The functionals of a dense system take any power as it is.
            is_kept = self.scheme.is_dense and not (source.data.analytic and self.projects)
            for (p, logs), value in terms.items():
                low, size = (lowest, count) if self.projects else self._window(p)
                steps = (p - low) / alpha
                if is_kept or p.real < low.real or (steps.is_whole and steps < size):
                    accumulate(total, [((p, logs), value)])
                elif self.projects:
                    weight = value * field.convert(operator.length ** (p.expr - low.expr))
                    add_moments(low, logs, [weight * x for x in basis.moments_of_power(field, steps, size)])
        for (lowest, logs), values in moments.items():
            coefficients = scaled(field, basis.best_approximation(field, values), 1 / self._scale(field))
            accumulate(total, (((lowest + j * alpha, logs), c) for j, c in enumerate(coefficients)))
        return total

    def _approximated(
        self, field: Field, source: Summand, approximant: Approximant, lowest: Exponent
    ) -> tuple[Terms, Ball]:
        """The source's terms to working precision, and a ball around the error of its moments."""
        operator, start = self.problem.operator, source.shift + source.base.real
        terms = operator.right_side(field, lambda *_: approximant.terms(field), [source])
        jet = source.action.jet(field, source.base.real, source.data.logs + 1)
        size = abs(evaluate(source.data.coefficient * operator.length ** (start - lowest.real).expr))
        error = size * approximant.error * sum(map(abs, jet)) * arb.fac_ui(source.data.logs)
        return terms, widened(arb(0) if self.problem.is_real else acb(0), error)

    def _exact_moments(
        self, field: ExactField, source: Summand, low_terms: Terms, lowest: Exponent, count: int
    ) -> dict[int, list[Element]]:
        """Moments of the source less its terms below `lowest`, for each power of the logarithm."""
        length, step, basis = self.problem.operator.length, self.scheme.alpha.expr, self.scheme.basis
        result = {}
        for logs, function in source_by_logs(source).items():
            below = expression(to_sympy(field, {(p, 0): c for (p, k), c in low_terms.items() if k == logs}))
            has_sum = any(
                f.has(sp.Add) and f.has(t) and not f.is_Function for f in sp.Mul.make_args(function)
            )
            values = []
            for k in range(count):
                if below == 0 and not has_sum:
                    value = basis_moment(function / t**lowest.expr, t, k, step, length, basis)
                else:
                    factor, rest = against_basis(t, k, step, length, basis).as_independent(t, as_Add=False)
                    value = factor * sp.Integral((function - below) * (rest / t**lowest.expr), (t, 0, length))
                values.append(field.convert(value))
            result[logs] = values
        return result


def source_by_logs(source: Summand) -> dict[int, sp.Expr]:
    """The source as a sum of log(t)**k times a function without logarithms, by k."""
    data_term: DataTerm = source.data
    if source.m is None:
        return {data_term.logs: data_term.expr * t**data_term.offset}
    m, gamma = source.m.expr, (data_term.powers[2] + 1).expr
    smooth = data_term.expr / monomial((Exponent(0), Exponent(0), data_term.powers[2])) * s**data_term.offset
    if m == 1 and not data_term.logs and not smooth.has(lag):
        closed = beta_integral(smooth, s, gamma, t)
        if closed is not None:
            return {0: closed}
    kernel = (smooth * lag ** (gamma - 1)).subs(lag, t**m - s**m)
    return {
        k: sp.binomial(data_term.logs, k)
        * sp.Integral(kernel * sp.log(s / t) ** (data_term.logs - k), (s, 0, t))
        for k in range(data_term.logs + 1)
    }
