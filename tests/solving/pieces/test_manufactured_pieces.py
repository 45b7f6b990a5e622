"""Equations in pieces that are made from a known solution: the true error must lie within the bound."""

import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc
from fctau_sym.arithmetic.balls import precision
from fctau_sym.arithmetic.digits import to_mpmath

R = sp.Rational
t, s = sp.symbols("t s", real=True)
y, v = sp.Function("y"), sp.Function("v")
END = R(3, 2)


class Kinked:
    """weight * (smooth + c (t - place)**power after the place); the smooth part is its history too."""

    def __init__(self, rng, smooth, power, weight=sp.S.One):
        self.smooth, self.power, self.weight = smooth, power, weight
        self.place, self.size = R(rng.randint(3, 8), 10), R(rng.choice([-3, -1, 2]), 4)

    def kink(self, order=0):
        """The derivative of that order, or for a negative one the fractional integral."""
        power = self.power - order
        factor = self.size * sp.gamma(self.power + 1) / sp.gamma(power + 1)
        return factor * (t - self.place) ** power * sp.Heaviside(t - self.place, 1)

    def at(self, place):
        return (self.weight * (self.smooth + self.kink())).subs(t, place)

    def history(self, name):
        return f"{name}(t) = {self.weight * self.smooth} for t <= 0"


def small(rng):
    return R(rng.choice([-4, -3, -1, 1, 2]), 5)


def delays(rng):
    return rng.choice([(R(1, 2), 1), (R(7, 10), R(9, 8)), (sp.sqrt(2) / 2, 1), (sp.pi / 4, R(6, 5))])


def forced(left, right):
    """Takes each side as (with the unknown, with the known solution)."""
    return sp.Eq(left[0], right[0] + left[1] - right[1], evaluate=False)


def whole_order(rng):
    order, (d, e), a, b = rng.choice([1, 2]), delays(rng), small(rng), small(rng)
    known = Kinked(rng, sp.cos(2 * t) + t, order + rng.choice([0, 1]))

    def right(f):
        return a * sp.sign(t - R(11, 10)) * f(t) + b * f(t - d) * f(t) + sp.sin(f(t - e))

    left = (y(t).diff(t, order), known.smooth.diff(t, order) + known.kink(order))
    return [forced(left, (right(y), right(known.at)))], [known]


def fractional_order(rng):
    order, (d, e), a, b = rng.choice([R(1, 2), R(3, 2), R(2, 3)]), delays(rng), small(rng), small(rng)
    known = Kinked(rng, sp.exp(-t), order)

    def right(f):
        return a * f(t) + b * f(t - d) + f(t - e) ** 2 / 3

    left = (fc.caputo(y(t), order), fc.caputo(known.smooth, order) + known.kink(order))
    return [forced(left, (right(y), right(known.at)))], [known]


def tempered_kernel(rng):
    gamma, (d, _), a, b = rng.choice([R(1, 2), R(3, 4), 1]), delays(rng), small(rng), small(rng)
    known = Kinked(rng, 1 + t, rng.choice([0, R(1, 2), 1]), sp.exp(-t))
    integral = sp.Integral(sp.exp(s - t) * (t - s) ** (gamma - 1) * y(s), (s, 0, t))
    powers = t**gamma / sp.gamma(gamma + 1) + t ** (gamma + 1) / sp.gamma(gamma + 2)
    image = sp.gamma(gamma) * sp.exp(-t) * (powers + known.kink(-gamma))
    right = (a * integral + b * y(t - d), a * image + b * known.at(t - d))
    return [forced((y(t), known.at(t)), right)], [known]


def window(rng):
    (d, _), a = delays(rng), small(rng)
    known = Kinked(rng, sp.cos(t), 1)
    primitive = sp.sin(t) + known.kink(-1)
    integral = rng.choice([sp.Integral(y(s), (s, t - d, t)), sp.Integral(y(t - s), (s, 0, d))])
    right = (a * integral, a * (primitive - primitive.subs(t, t - d)))
    return [forced((y(t).diff(t), -sp.sin(t) + known.kink(1)), right)], [known]


def system(rng):
    (d, e), a = delays(rng), small(rng)
    first, second = Kinked(rng, sp.sin(t) + 1, 1), Kinked(rng, 1 / (3 + t), 2)
    rights = (lambda f, g: a * f(t) * g(t - d), lambda f, g: f(t - e) - g(t) * sp.Min(t, 1))
    return [
        forced((name(t).diff(t), own.smooth.diff(t) + own.kink(1)), (right(y, v), right(first.at, second.at)))
        for name, own, right in zip((y, v), (first, second), rights)
    ], [first, second]


FAMILIES = (whole_order, fractional_order, tempered_kernel, window, system)


def made(family, seed):
    relations, known = family(random.Random(seed))
    return fc.equation(relations, [x.history(name) for x, name in zip(known, "yv")], (0, END)), known


def true_error(solution, known):
    points = [END * R(k, 7) for k in range(8)] + [known[0].place, known[0].place - R(1, 10**6)]
    with mp.workdps(60):
        return max(
            abs(value - mp.mpf(sp.N(own.at(point), 60)))
            for name, own in zip("yv", known)
            for point, value in zip(points, own_values(solution[name], points))
        )


def own_values(solution, points):
    """Of y_n itself, where `evalf` would refine it."""

    own = solution._result.own_enclosure(40)
    with precision(own.bits):
        curve = own.curve()
        return [to_mpmath(curve.at(point).mid(), 60) for point in points]


@pytest.mark.parametrize("seed", seeds(2, quick=1))
@pytest.mark.parametrize("family", FAMILIES)
def test_the_true_error_lies_within_the_proved_bound(family, seed):
    equation, known = made(family, seed)
    solution = fc.solve(equation, digits=6 + 10 * (seed % 2))
    assert solution.error.kind == "proved"
    assert true_error(solution, known) <= solution.error.bound < 10.0 ** -(6 + 10 * (seed % 2))


@pytest.mark.parametrize("family", [whole_order, tempered_kernel, system])
@pytest.mark.slow
def test_the_bound_of_a_degree_is_true_and_close(family):
    equation, known = made(family, 2)
    solution = fc.solve(equation, degree=6)
    assert solution.error.kind == "proved"
    assert solution.error.bound / 1000 < true_error(solution, known) <= solution.error.bound
