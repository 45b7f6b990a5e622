"""The Tau system without a finite perturbation: one test functional for each coefficient of the tail.

The tail lies on the lattice through 0 alone. Its image may have any powers, and logarithms.
"""

from __future__ import annotations

from dataclasses import dataclass

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.functions.powers.sums import Terms, accumulate, combination, converted
from fctau_sym.operators.operator import Table, diagonal_jet, images
from fctau_sym.operators.problem import Problem
from fctau_sym.tau.functionals import Functionals
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.system import solve_dense


@dataclass(frozen=True)
class DenseSystem:
    """`matrix` c = `rights[k]`, for y = `fixed[k]` + the sum of c_r `trials[r]`; k runs over the heads.

    Trial r is a multiple of the tail's first unknown power, times x**r.
    """

    functionals: Functionals
    trials: list[Terms]
    fixed: list[Terms]
    matrix: list[tuple[Element, ...]]
    rights: list[list[Element]]

    def solved(self, field: Field) -> list[Terms]:
        field.expect(len(self.trials) ** 3)
        solutions = []
        for fixed, right in zip(self.fixed, self.rights):
            if right:
                tops, bottom = solve_dense(field, self.matrix, right, self.functionals.scheme.basis)
                fixed = combination(fixed, zip((top / bottom for top in tops), self.trials))
            solutions.append(fixed)
        return solutions


def dense_system(field: Field, problem: Problem, table: Table, right: Terms, scheme: Scheme) -> DenseSystem:
    tail, length = scheme.tail_lattice(problem, Exponent(0)), problem.operator.length
    powers = tail.first.lattice(scheme.alpha, tail.count)
    skipped, free = powers[: tail.skip], powers[tail.skip :]
    functionals = Functionals(scheme, length, len(free), scheme.start)

    def image(terms: Terms) -> Terms:
        return accumulate({}, images(field, table, terms))

    def is_met(p: Exponent, logs: int) -> bool:
        """Such a row is zero, and its power may not be integrable against the weight."""
        is_fixed = problem.in_head(p) or (p in skipped and not logs)
        return p.real < scheme.start and is_fixed and not scheme.is_collocation

    fixed, rests = [], []
    for index, head in enumerate(problem.heads.terms):
        known = converted(field, head)
        rest = combination({} if index else right, [(-1, image(known))])
        for p in (p for p in skipped if (p, 0) in rest):
            known[p, 0] = rest[p, 0] / diagonal_jet(field, table[Exponent(0)], p, 1)[0]
            rest = combination(rest, [(-1, image({(p, 0): known[p, 0]}))])
        fixed.append(known)
        rests.append({key: c for key, c in rest.items() if not (c == 0 or is_met(*key))})
    trials = [{(p, 0): field.convert(length ** (scheme.start - p).expr)} for p in free]
    rows = functionals.of_sums(field, [*map(image, trials), *rests])
    return DenseSystem(functionals, trials, fixed, list(zip(*rows[: len(free)])), rows[len(free) :])
