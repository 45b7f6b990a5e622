"""The Tau-solution of a problem: its head, and one Tau system per lattice and power of log t."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, perm

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.equations.model import Condition
from fctau_sym.errors import InvalidInput
from fctau_sym.functions.jacobi import geometric, scaled
from fctau_sym.functions.powers.sums import Terms, accumulate, combination, converted, derivative
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Table, images
from fctau_sym.operators.problem import Problem
from fctau_sym.tau.correction import corrected
from fctau_sym.tau.dense import dense_system
from fctau_sym.tau.lattice import Scheme, TailLattice
from fctau_sym.tau.system import Band, forward, solve_tau

Perturbation = dict[tuple[Exponent, int, int], Element]
"""Maps (p, k, i) to the tau of t**p log(t)**k P_i((t/length)**alpha); with `in_powers`, P_i(x) is x**i."""

# With more weights than this for each action, one product of ball matrices beats a loop.
_WEIGHTS_PER_ACTION = 8


@dataclass(frozen=True)
class TauSolution:
    terms: Terms
    perturbation: Perturbation

    def plus(self, weights: Sequence[Element], others: Sequence[TauSolution]) -> TauSolution:
        taus = dict(self.perturbation)
        for weight, other in zip(weights, others):
            for key, tau in other.perturbation.items():
                taus[key] = taus[key] + weight * tau if key in taus else weight * tau
        return TauSolution(combination(self.terms, zip(weights, (other.terms for other in others))), taus)


def height_of(table: Table, alpha: Exponent) -> int:
    """The *height* ϑ of equation (19): the most steps of alpha by which L raises a power."""
    if alpha == 1 and all(shift.is_whole for shift in table):
        return max(shift.numerator for shift in table)
    for shift in table:
        if shift % alpha:
            raise InvalidInput(
                f"The lattice with alpha = {alpha} cannot carry this equation, which raises powers by {shift}, so "
                "there is no band S and there are no FC-polynomials. Choose alpha auto, or an alpha that divides this."
            )
    return int(max(table) / alpha)


def band_of(
    field: Field, table: Table, first: Exponent, alpha: Exponent, count: int
) -> dict[int, list[Element]]:
    """The diagonals of S, equation (19), on the lattice first, first + alpha, ..."""
    return _band(field, table, {a: a.multipliers(field, first, alpha, count) for a in _actions(table)}, alpha)


def _actions(table: Table) -> list[Action]:
    actions: dict[Action, Element] = {}
    # Merging dictionaries reuses their hashes.
    for diagonal in table.values():
        actions.update(diagonal)
    return list(actions)


def _band(
    field: Field, table: Table, columns: dict[Action, list[Element]], alpha: Exponent
) -> dict[int, list[Element]]:
    is_crowded = sum(map(len, table.values())) > _WEIGHTS_PER_ACTION * len(columns)
    if not field.is_exact and all(columns.values()) and is_crowded:
        weights = [[diagonal.get(action, field.zero) for action in columns] for diagonal in table.values()]
        diagonals = field.product(weights, list(columns.values()))
        return {int(shift / alpha): entries for shift, entries in zip(table, diagonals)}
    band = {}
    for shift, diagonal in table.items():
        if len(diagonal) == 1 and not field.is_exact:
            ((action, weight),) = diagonal.items()
            band[int(shift / alpha)] = [weight * value for value in columns[action]]
            continue
        products = ([weight * value for value in columns[action]] for action, weight in diagonal.items())
        band[int(shift / alpha)] = [field.normal(sum(entries[1:], entries[0])) for entries in zip(*products)]
    return band


def tail_rows(
    field: Field, problem: Problem, table: Table, right: Terms, head: Terms, scheme: Scheme
) -> dict[Exponent, Terms]:
    """right - L head, which is zero on the head's own rows, sorted by lattice."""
    rest = accumulate(dict(right), ((key, -value) for key, value in images(field, table, head)))
    lattices: dict[Exponent, Terms] = defaultdict(dict)
    for (p, k), value in rest.items():
        if not (value == 0 or problem.in_head(p)):
            lattices[scheme.origin(p)][p, k] = value
    return lattices


def tau_solutions(
    field: Field, problem: Problem, table: Table, right: Terms, scheme: Scheme, rough: Table | None = None
) -> list[TauSolution]:
    """One for each head: a particular solution, then the homogeneous ones that conditions still weigh.

    With a `rough` table, the solutions may be points near the Tau-solutions, with their whole residuals.
    """
    if scheme.is_dense:
        return [
            TauSolution(terms, {})
            for terms in dense_system(field, problem, table, right, scheme).solved(field)
        ]
    height_of(table, scheme.alpha)
    solutions = []
    for index, head in enumerate(problem.heads.terms):
        solution = TauSolution(converted(field, head), {})
        lattices = tail_rows(field, problem, table, {} if index else right, solution.terms, scheme)
        for origin in sorted(lattices, key=lambda p: (p.real, str(p.rest))):
            tail = tau_tail(
                field,
                table,
                lattices[origin],
                scheme.tail_lattice(problem, origin),
                scheme,
                problem.operator.length,
                rough,
            )
            solution.terms.update(tail.terms)
            solution.perturbation.update(tail.perturbation)
        solutions.append(solution)
    return solutions


def tau_tail(
    field: Field,
    table: Table,
    right: Terms,
    tail_lattice: TailLattice,
    scheme: Scheme,
    length: sp.Expr,
    rough: Table | None = None,
) -> TauSolution:
    """The tail on one lattice, from the highest power of the logarithm down."""
    alpha = scheme.alpha
    first, count, skip = tail_lattice.first, tail_lattice.count, tail_lattice.skip
    band = band_of(field, table, first, alpha, count)
    height, logs = max(band), max(k for _, k in right)
    levels = [[field.zero] * (count + height) for _ in range(logs + 1)]
    for (p, k), value in right.items():
        levels[k][int((p - first) / alpha)] = value
    powers = first.lattice(alpha, count)
    scale = field.convert(length**alpha.expr)
    # L maps t**p log(t)**k to lower powers of the logarithm too, through the derivatives of S in p.
    jets = {a: [a.jet(field, p, logs + 1) for p in powers] for a in _actions(table) if logs}
    slopes = [
        _band(field, table, {a: [jet[j] for jet in jets[a]] for a in jets}, alpha) for j in range(1, logs + 1)
    ]
    tail, guide = TauSolution({}, {}), rough and band_of(field, rough, first, alpha, count)
    for k in range(logs, -1, -1):
        y, taus = _solve_rows(field, band, levels[k], tail_lattice, scale, scheme, guide or None)
        tail.terms.update(((p, k), value) for p, value in zip(powers, y) if not value == field.zero)  # noqa: SIM201
        top, lowest = count + height - skip - 1, first + skip * alpha
        tail.perturbation.update(((lowest, k, top - i), tau) for i, tau in enumerate(taus))
        for j, slope in enumerate(slopes[:k], start=1):
            for below, entries in slope.items():
                for r, (value, entry) in enumerate(zip(y, entries)):
                    levels[k - j][r + below] -= value * entry * perm(k, j)
    return tail


def scaled_band(field: Field, band: Band, skip: int, scale: Element) -> Band:
    """The perturbed part of S, in the variable x = t**alpha / scale that runs over [0, 1]."""
    if scale == 1:
        return {k: entries[skip:] for k, entries in band.items()}
    factors = geometric(field, scale, max(band) + 1)
    return {k: [entry * factors[k] for entry in entries[skip:]] for k, entries in band.items()}


def _solve_rows(
    field: Field,
    band: Band,
    right: list[Element],
    tail_lattice: TailLattice,
    scale: Element,
    scheme: Scheme,
    rough: Band | None,
) -> tuple[list[Element], list[Element]]:
    known, rest = forward(field, band, right, tail_lattice.skip)
    band = scaled_band(field, band, tail_lattice.skip, scale)
    rest = scaled(field, rest, scale)
    count = tail_lattice.count - tail_lattice.skip
    if scheme.in_powers:
        y, overflow = forward(field, band, rest, count)
        taus = [-entry for entry in reversed(overflow)]
    else:
        found = (
            corrected(band, scaled_band(field, rough, tail_lattice.skip, scale), rest, count)
            if rough
            else None
        )
        y, taus = found or solve_tau(field, band, rest, count, scheme.basis)
    return known + scaled(field, y, 1 / scale), taus


def derivative_at(field: Field, terms: Terms, order: int, point: sp.Expr) -> Element:
    total = field.zero
    for (p, k), value in derivative(field, terms, order).items():
        if point != 0:
            whole = floor(p.rational)
            shape = field.convert(point ** (p - whole).expr * sp.log(point) ** k)
            total += value * shape * field.convert(point) ** whole
        elif p == 0 and not k:
            total += value
        elif p.real <= 0:
            raise InvalidInput("A condition asks for a value at the left end that is infinite there.")
    return total


def condition_value(field: Field, terms: Terms, condition: Condition) -> Element:
    """The left side of a condition, for the function with these terms."""
    values = (
        field.convert(w) * derivative_at(field, terms, k, point) for w, k, point in condition.evaluations
    )
    return sum(values, field.zero)


def imposed(field: Field, solutions: Sequence[TauSolution], conditions: Sequence[Condition]) -> TauSolution:
    """The particular solution plus those multiples of the homogeneous ones that meet the conditions."""
    particular, *free = solutions
    if not free:
        return particular
    matrix = [
        [condition_value(field, solution.terms, condition) for solution in free] for condition in conditions
    ]
    misses = [field.convert(c.value) - condition_value(field, particular.terms, c) for c in conditions]
    numerators, denominator = field.solve(matrix, misses)
    return particular.plus([numerator / denominator for numerator in numerators], free)
