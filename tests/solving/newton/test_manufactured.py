"""Nonlinear equations and systems that are made for a chosen solution: each bound must cover the true error."""

import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds
from oracles import value

import fctau_sym as fc
from fctau_sym import s, t

R = sp.Rational
y, u, v = map(sp.Function, "yuv")


def integrated(function, gamma):
    """∫ (t - s)**(gamma - 1) f(s) ds for a sum of powers."""
    pairs = (term.as_coeff_exponent(t) for term in sp.Add.make_args(sp.expand(function)))
    return sum(
        c * sp.gamma(gamma) * sp.gamma(p + 1) / sp.gamma(p + 1 + gamma) * t ** (p + gamma) for c, p in pairs
    )


def integral(function, gamma=1):
    return sp.Integral((t - s) ** (gamma - 1) * function, (s, 0, t))


def equal(left, right):
    return sp.Eq(left, right, evaluate=False)


def made(seed):
    """(equations, conditions, solutions); no solution is a finite sum."""
    pick = random.Random(seed).choice
    a, b, gamma = (
        pick([R(1, 2), R(-1, 3), 1, -1]),
        pick([R(1, 2), 1, R(3, 2)]),
        pick([R(1, 2), R(2, 3), R(3, 4)]),
    )
    power = 1 + b * t**gamma
    root, logarithm = sp.sqrt(power), sp.log(power)
    kinds = [
        ([equal(y(t), root - a * integrated(power, gamma) + a * integral(y(s) ** 2, gamma))], [], [root]),
        (
            [equal(y(t), logarithm - a * integrated(power, gamma) + a * integral(sp.exp(y(s)), gamma))],
            [],
            [logarithm],
        ),
        (
            [equal(t * y(t), t / power - a * integrated(t * power, 1) + a * integral(s / y(s)))],
            [],
            [1 / power],
        ),
        ([equal(y(t).diff(t), -b * y(t / 2) ** 2)], [equal(y(0), 1)], [sp.exp(-b * t)]),
        ([equal(y(t).diff(t), sp.I * a * y(t) ** 2)], [equal(y(0), b)], [b / (1 - sp.I * a * b * t)]),
        (
            [equal(y(t), (1 - a * t) * sp.exp(-b * t) + a * integral(y(t - s) * y(s)))],
            [],
            [sp.exp(-b * t)],
        ),
        (
            [
                equal(fc.caputo(u(t), gamma), b * sp.gamma(gamma + 1) + a * (u(t) - v(t) ** 2)),
                equal(v(t), root + integrated(power, 1) - integral(u(s))),
            ],
            [equal(u(0), 1)],
            [power, root],
        ),
        (
            [equal(u(t).diff(t, 2), -(b**2) * u(t)), equal(v(t).diff(t), a * u(t))],
            [equal(u(0), 0), equal(u(1), sp.sin(b)), equal(v(0), 0)],
            [sp.sin(b * t), a * (1 - sp.cos(b * t)) / b],
        ),
    ]
    return kinds[seed % len(kinds)]


def true_error(solution, truths, digits):
    """Of the rounded y_n itself, at points that crowd towards 0."""
    formulas = [solution[name].rounded(digits) for name in solution.unknowns]
    points = [R(k, 12) ** 2 for k in range(13)]
    return max(abs(value(f, x) - value(truth, x)) for f, truth in zip(formulas, truths) for x in points)


@pytest.mark.parametrize("seed", range(24))
def test_digits_are_proved_and_right(seed):
    equations, conditions, truths = made(seed)
    solution = fc.solve(fc.equation(equations, conditions), digits=14)
    assert solution.error.kind == "proved"
    for name, truth in zip(solution.unknowns, truths):
        assert solution[name].measured_error(truth) <= solution.error.bound < 1e-14
        assert abs(solution[name].evalf("3/7") / value(truth, "3/7") - 1) < 1e-14


@pytest.mark.parametrize("seed", seeds(16, quick=7, first=24))
def test_the_bound_at_a_degree_is_true_and_sharp(seed):
    equations, conditions, truths = made(seed)
    solution = fc.solve(fc.equation(equations, conditions), degree=8)
    error = true_error(solution, truths, 30)
    assert solution.error.kind == "proved"
    assert error <= solution.error.bound < 30 * error


def test_the_residual_of_a_tau_solution_is_orthogonal_to_the_low_powers():
    solution = fc.solve("y = 1 - int(exp(y(s)), s=0..t)", degree=3)
    formula = sp.lambdify(t, solution.rounded(30), "mpmath")
    with mp.workdps(25):
        for k in range(4):
            # With the order of integration exchanged.
            def integrand(x, k=k):
                return (formula(x) - 1) * x**k + mp.exp(formula(x)) * (1 - x ** (k + 1)) / (k + 1)

            assert abs(mp.quad(integrand, [0, 1])) < 1e-22
