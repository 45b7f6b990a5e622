"""Seeded equations, and their Tau and collocation solutions by one dense solve in mpmath.

It shares no code with the package, and no method: the tests are moments against plain powers, and the points come
from an eigenvalue problem.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from math import ceil, factorial

import mpmath as mp

HALF = Fraction(1, 2)
WEIGHTS = {
    "legendre": (0, 0),
    "chebyshev": (-HALF, -HALF),
    "chebyshev2": (HALF, HALF),
    "jacobi(1,1/2)": (1, HALF),
    "jacobi(-2/3,3)": (Fraction(-2, 3), 3),
}
NAMES = "uv"


def real(x):
    return mp.mpf(Fraction(x).numerator) / Fraction(x).denominator


@dataclass
class Row:
    """D^order u + the sum of the terms = the sum of c t^p over `right`, plus `wave` cos t.

    `local` has (c, p, j) for c t^p u_j, `memory` has (c, g, p, j) for c ∫ (t-s)^(g-1) s^p u_j ds,
    and `products` has (c, j, k) for c t u_j u_k.
    """

    order: Fraction
    initial: list
    right: list
    local: list = field(default_factory=list)
    memory: list = field(default_factory=list)
    products: list = field(default_factory=list)
    wave: Fraction = 0

    def text(self, name):
        left = [f"D^({self.order}) {name}" if self.order else f"{name}(t)"]
        left += [f"({c}) t^({p}) {NAMES[j]}(t)" for c, p, j in self.local]
        left += [f"({c}) int((t-s)^({g - 1}) s^({p}) {NAMES[j]}(s), s=0..t)" for c, g, p, j in self.memory]
        left += [f"({c}) t {NAMES[j]}(t) {NAMES[k]}(t)" for c, j, k in self.products]
        right = [f"({c}) t^({p})" for c, p in self.right] + [f"({self.wave}) cos(t)"] * bool(self.wave)
        conditions = [name + "'" * k + f"(0) = {c}" for k, c in enumerate(self.initial)]
        return ", ".join([f"{' + '.join(left)} = {' + '.join(right)}", *conditions])

    def powers_of_residual(self, own, unknowns):
        total = defaultdict(mp.mpf)
        for p, c in own.items():
            if p >= self.order:
                total[p - self.order] += c * mp.gammaprod([real(p + 1)], [real(p + 1 - self.order)])
        for factor, q, j in self.local:
            for p, c in unknowns[j].items():
                total[p + q] += real(factor) * c
        for factor, g, q, j in self.memory:
            for p, c in unknowns[j].items():
                total[p + q + g] += real(factor) * c * mp.beta(real(g), real(p + q + 1))
        for factor, j, k in self.products:
            for p, c in unknowns[j].items():
                for q, d in unknowns[k].items():
                    total[p + q + 1] += real(factor) * c * d
        for c, p in self.right:
            total[Fraction(p)] -= real(c)
        for k in range(40 if self.wave else 0):
            total[Fraction(2 * k)] -= real(self.wave) * (-1) ** k / factorial(2 * k)
        return total


def text_of(rows):
    return ", ".join(row.text(name) for row, name in zip(rows, NAMES))


def value_of(powers, x):
    return mp.fsum(c * x ** real(p) for p, c in powers.items())


def gauss_points(a, b, count):
    """On [0, 1], for the weight (1 - x)^a x^b."""
    points, _ = mp.gauss_quadrature(count, "jacobi", real(a), real(b))
    return [(x + 1) / 2 for x in points]


def dense_solve(rows, length, degree, alpha, basis, method):
    """Each unknown as a dictionary from powers to coefficients."""
    a, b = WEIGHTS[basis]
    alpha, length = Fraction(alpha), real(length)
    open_powers = [[r * alpha for r in range(ceil(row.order / alpha), degree + 1)] for row in rows]
    points = [[length * x ** real(1 / alpha) for x in gauss_points(a, b, len(own))] for own in open_powers]

    @cache
    def moment(p, j):
        return length ** real(p) * mp.beta(real(a + 1), real(b + 1 + j + p / alpha))

    def unknowns_of(coefficients):
        rest = iter(coefficients)
        return [
            {Fraction(k): real(c) / factorial(k) for k, c in enumerate(row.initial)}
            | {p: next(rest) for p in own}
            for row, own in zip(rows, open_powers)
        ]

    def tested(*coefficients):
        unknowns, results = unknowns_of(coefficients), []
        for row, own, nodes in zip(rows, unknowns, points):
            residual = row.powers_of_residual(own, unknowns)
            if method == "collocation":
                results += [value_of(residual, x) for x in nodes]
            else:
                results += [mp.fsum(c * moment(p, j) for p, c in residual.items()) for j in range(len(nodes))]
        return results

    return unknowns_of(list(mp.findroot(tested, [0] * sum(map(len, open_powers)), maxsteps=30)))


def seeded_rows(random, size, is_nonlinear):
    """The terms are small, so that Newton's method finds the one root near the data."""

    def number(scale):
        return Fraction(random.choice([-3, -2, -1, 1, 2, 3]), scale)

    rows = []
    for i in range(size):
        order = random.choice([0, 0, 1, 2, HALF, Fraction(3, 2), Fraction(2, 3)])
        gamma = random.choice([1, HALF, Fraction(1, order.denominator)])
        rows.append(
            Row(
                Fraction(order),
                initial=[number(2) for _ in range(ceil(order))],
                right=[(number(2), 0), (number(3), random.choice([1, 2]))],
                local=[(number(8), 0 if order else 1, (i + 1) % size)],
                memory=[(number(12), gamma, random.choice([0, 1]), random.randrange(size))],
                products=[(number(100), i, random.randrange(size))] * is_nonlinear,
                wave=random.choice([0, number(3)]),
            )
        )
    return rows
