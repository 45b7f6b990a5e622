"""Random equations of every family, with right sides made from a chosen solution by textbook formulas."""

import json
import random
from pathlib import Path

import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym import s, t

R = sp.Rational
y = sp.Function("y")
FAMILIES = ("second", "third", "first", "differential", "boundary", "caputo", "delay", "resonant")
REFERENCE_CASES = json.loads(Path(__file__).with_name("reference_values.json").read_text())
ABEL = "y(t) = 1 - Integral(y(s)/sqrt(t-s), (s, 0, t))"


def seeds(count, quick, first=0):
    """So many seeds, of which all but the first `quick` are slow."""
    return [pytest.param(first + k, marks=() if k < quick else pytest.mark.slow) for k in range(count)]


def reference_equation(case):
    return fc.equation(case["equation"], case["conditions"], case["interval"])


def fractional_integral(gamma, p, rate):
    """The integral of (t-s)**(gamma-1) s**p exp(rate s) over [0, t]: Kummer's function."""
    factor = sp.gamma(gamma) * sp.gamma(p + 1) / sp.gamma(p + 1 + gamma)
    return factor * t ** (p + gamma) * (sp.hyper([p + 1], [p + 1 + gamma], rate * t) if rate else 1)


class Maker:
    """The solution is a sum of c t**p exp(rate t). Each method gives a term and its value on that solution."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.waves = []

    def number(self):
        return R(self.pick([-3, -2, -1, 1, 2, 3]), self.pick([2, 3, 4]))

    def solution(self):
        return sp.Add(*(c * t**p * sp.exp(rate * t) for c, p, rate in self.waves))

    def integral(self, weight, gamma, inner=0, rate=0):
        term = weight * sp.Integral(
            (t - s) ** (gamma - 1) * s**inner * sp.exp(rate * (t - s)) * y(s), (s, 0, t)
        )
        images = (c * fractional_integral(gamma, p + inner, r - rate) for c, p, r in self.waves)
        return term, weight * sp.exp(rate * t) * sp.Add(*images)

    def local(self, weight, order=0, delay=1):
        term = weight * y(t).diff(t, order).subs(t, delay * t)
        return term, weight * self.solution().diff(t, order).subs(t, delay * t)

    def caputo(self, weight, order):
        images = (
            c
            * sp.gamma(p + 1)
            / sp.gamma(p + 1 - order)
            * t ** (p - order)
            * sp.hyper([p + 1], [p + 1 - order], r * t)
            for c, p, r in self.waves
            if p > order
        )
        return weight * fc.caputo(y(t), order), weight * sp.Add(*images)

    def initial(self, count):
        """Every wave but the constant one vanishes faster than these derivatives see."""
        slopes = (sum(c for c, p, _ in self.waves if p == k == 0) for k in range(count))
        return [sp.Eq(y(t).diff(t, k).subs(t, 0), slope, evaluate=False) for k, slope in enumerate(slopes)]

    def at(self, point):
        return sp.Eq(y(point), self.solution().subs(t, point), evaluate=False)


def manufacture(family, seed):
    """An equation of that family, and its solution."""
    m = Maker(f"{family} {seed}")
    gamma, length = m.pick([R(1, 2), R(1, 3), R(2, 3), R(1), R(3, 2)]), m.pick([1, 1, R(1, 2), 2])
    power = m.pick([0, R(1, 2), 1, R(4, 3), R(37, 100), sp.sqrt(2)])
    factor = m.pick([1, 1, 1 + t / 2, sp.exp(-t), 2 + sp.sin(t)])
    if factor == sp.exp(-t) and gamma <= R(1, 2):
        # On a longer interval such an equation is very stiff, or amplifies a residual by hundreds of digits.
        length = min(length, R(1, 2) if gamma == R(1, 3) else 1)
    lowest = {"differential": 2, "boundary": 2, "caputo": 2, "delay": 1, "resonant": 3}.get(family, 0)
    m.waves = [(m.number(), power + lowest, m.number()), (m.number(), 0, 0)]
    conditions = []
    if family == "second":
        terms = [m.local(factor), m.integral(m.number(), gamma, m.pick([0, 1]), m.pick([0, 0, -1]))]
    elif family == "third":
        beta = gamma + m.pick([0, R(1, 2), 1])
        terms = [m.local(t**beta * factor), m.integral(m.pick([R(-1, 8), R(1, 4), 1]), gamma, beta - gamma)]
        terms.append(m.integral(m.number() * t, gamma, beta - gamma))
    elif family == "first":
        terms = [
            m.integral(1 + m.pick([0, t / 3]), gamma, rate=m.pick([0, 0, 1])),
            m.integral(m.number(), gamma + 1),
        ]
    elif family == "differential":
        order = m.pick([1, 2])
        terms = [m.local(factor, order), m.local(m.number() * t), m.integral(m.number(), gamma)]
        conditions = m.initial(order)
    elif family == "boundary":
        terms = [m.local(1, 2), m.local(-1 - t), m.integral(R(-1, 4), gamma)]
        conditions = [*m.initial(1), m.at(length)]
    elif family == "caputo":
        order = m.pick([R(1, 2), R(2, 3), R(3, 2)])
        m.waves[0] = (m.number(), power + 2, m.number())
        terms = [m.caputo(factor, order), m.caputo(m.number(), order / 2), m.local(m.number() * t)]
        conditions = m.initial(int(sp.ceiling(order)))
    elif family == "delay":
        terms = [
            m.local(1, 1),
            m.local(m.number()),
            m.local(m.number() * factor, 0, m.pick([R(1, 2), R(2, 3)])),
        ]
        conditions = m.initial(1)
    else:
        zero = m.pick([R(1, 2), 1, 2])
        m.waves.append((m.number(), zero, 0))
        terms = [m.local(t), m.integral(-1 - zero, R(1)), m.integral(m.number() / 4, R(2))]
        conditions = [m.at(length)]
    left, right = (sp.Add(*parts) for parts in zip(*terms))
    return fc.equation(sp.Eq(left, right, evaluate=False), conditions, (0, length)), m.solution()


def polynomial_third_kind(seed):
    """(beta, gamma, g, H, alpha) with g and H on the paper's lattice, and a unique solution."""
    m = Maker(seed)
    gamma = m.pick([R(1, 2), R(1, 3), R(2, 3), R(1)])
    beta = gamma + m.pick([0, gamma, 1])
    alpha = R(1, sp.ilcm(beta.q, gamma.q))
    g = 1 + m.number() * t ** (alpha * m.pick([1, 2, 3]))
    kernel = m.pick([0, R(1, 8)]) + m.number() * t**alpha + m.number() * s ** (alpha * m.pick([2, 3]))
    return beta, gamma, g, kernel, alpha
