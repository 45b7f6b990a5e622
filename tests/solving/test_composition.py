"""Borders, breakpoints, systems and a change of variable, in every pair; each against a solution known beforehand."""

import pickle
import random

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc

t, s, R = fc.t, fc.s, sp.Rational
HALF = R(1, 2)


def step(place):
    return sp.Heaviside(t - place, 1)


KNOWN = {
    "end conditions and a step": (
        "y'' = -y + Heaviside(t - 1/2), y(0) = 0, y(1) = 0",
        [step(HALF) * (1 - sp.cos(t - HALF)) - (1 - sp.cos(HALF)) * sp.sin(t) / sp.sin(1)],
    ),
    "a slope at the end, and a step": (
        "y'' = y + Heaviside(t - 1/3), y(0) = 0, y'(1) = 0",
        [step(R(1, 3)) * (sp.cosh(t - R(1, 3)) - 1) - sp.sinh(R(2, 3)) * sp.sinh(t) / sp.cosh(1)],
    ),
    "a periodic condition and a step": (
        "y' = -y + Heaviside(t - 1/2), y(0) = y(1)",
        [step(HALF) * (1 - sp.exp(HALF - t)) + sp.exp(-t) / (1 + sp.exp(-HALF))],
    ),
    "an end condition in the place of a history's slope": (
        "y'' = -y(t - 1/2), y(t) = 1 for t <= 0, y(1) = 0",
        [
            1
            - t**2 / 2
            - R(193, 376) * t
            + step(HALF) * ((t - HALF) ** 4 / 24 + R(193, 2256) * (t - HALF) ** 3)
        ],
    ),
    "a Fredholm term and a step": (
        "y = Heaviside(t - 1/2) + int(t s y(s), s=0..1)",
        [step(HALF) + 9 * t / 16],
    ),
    "a step before a Fredholm term": (
        "y = t + Heaviside(t - 1/2) int(s y(s), s=0..1)",
        [t + R(8, 15) * step(HALF)],
    ),
    "a Fredholm term and a delay": (
        "y' = y(t - 1/2) + int(y(s), s=0..1), y(t) = 0 for t < 0, y(0) = 1",
        [1 + R(54, 23) * t + step(HALF) * (t - HALF + R(27, 23) * (t - HALF) ** 2)],
    ),
    "a delay inside a Fredholm term": (
        "y' = int(y(s - 1/2), s=0..1), y(t) = 1 for t <= 0",
        [1 + 8 * t / 7],
    ),
    "a Fredholm term and a periodic condition": (
        "y' = 1 + int(t s y(s), s=0..1), y(0) = y(1)",
        [t - t**2 - R(25, 6)],
    ),
    "a Fredholm system": (
        "u = 1 + int(t s v(s), s=0..1), v = int(u(s), s=0..t)",
        [1 + 8 * t / 21, t + 4 * t**2 / 21],
    ),
    "a backward square": ("y = 1 + int(y(s)^2, s=t..1)/9", [9 / (8 + t)]),
    "a backward step": (
        "y = Heaviside(t - 1/2) + int(y(s), s=t..1)",
        [sp.exp(1 - t) - (1 - step(HALF)) * sp.exp(HALF - t)],
    ),
    "a backward system": (
        "u = 1 + int(v(s), s=t..1), v = -int(u(s), s=t..1)",
        [sp.cos(1 - t), -sp.sin(1 - t)],
    ),
}
POINTS = [R(0), R(1, 5), R(1, 3), HALF, R(4, 5), R(1)]
every_pair = pytest.mark.parametrize(("text", "truths"), KNOWN.values(), ids=KNOWN)


def parts_of(solution):
    return [solution[name] for name in solution.unknowns] if solution.unknowns[1:] else [solution]


def values_of(truth):
    return [mp.mpmathify(truth.subs(t, x).evalf(45)) for x in POINTS]


def distance(part, truth):
    return max(abs(a - b) for a, b in zip(part.evalf(POINTS, 22), values_of(truth)))


@every_pair
def test_digits_and_verdict(text, truths):
    solution = fc.solve(text, digits=22)
    assert solution.error.kind in ("proved", "exact") and solution.error.bound < 1e-21
    assert all(distance(*pair) < 1e-20 for pair in zip(parts_of(solution), truths))
    assert fc.check(text).verdict == "unique"


@every_pair
def test_the_bound_at_a_degree_holds_and_is_sharp(text, truths):
    solution = fc.solve(text, degree=5)
    worst = max(distance(*pair) for pair in zip(parts_of(solution), truths))
    assert solution.error.kind in ("proved", "exact")
    assert worst - 1e-20 <= solution.error.bound <= 1000 * worst + 1e-20


@pytest.mark.slow
@every_pair
def test_closed_form_and_series(text, truths):
    formula, series = fc.closed_form(text), fc.series(text, 12).expr
    near = R(99, 100) if "t..1" in text else R(1, 100)
    for own, first, truth in zip(*(x if truths[1:] else [x] for x in (formula, series)), truths):
        assert all(abs(a - b) < 1e-40 for a, b in zip(values_of(own), values_of(truth)))
        assert abs((first - truth).subs(t, near).evalf(30)) < 1e-20


@pytest.mark.slow
@every_pair
def test_every_output_has_the_same_function(text, truths, tmp_path):
    solution, points, names = fc.solve(text), np.array(list(map(float, POINTS))), {}
    exec(solution.export("python"), names)
    solution.save(tmp_path / "saved.json")
    copies = [solution, fc.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(solution))]
    for k, (name, truth) in enumerate(zip(solution.unknowns, truths)):
        expected, rounded = list(map(float, values_of(truth))), parts_of(solution)[k].rounded(14)
        for function in (names[name], *(parts_of(x)[k] for x in copies)):
            assert function(points) == pytest.approx(expected, abs=1e-13)
        assert [float(rounded.subs(t, x)) for x in POINTS] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(k, marks=pytest.mark.slow) for k in range(2, 14))])
def test_a_manufactured_solution_with_a_jump_and_a_fredholm_term_is_within_its_bound(seed):
    """The right side is made from y = p + Heaviside(t - b) q, by sympy's integrals of polynomials."""
    draw = random.Random(seed)
    p, q = (sum(R(draw.randint(-4, 4), 3) * t**k for k in range(3)) + 5 for _ in range(2))
    b, rate = R(draw.randint(1, 6), 7), R(draw.randint(1, 5), 4)
    kernel = draw.choice([sp.exp(t) * s, sp.sqrt(s) * t, sp.cos(t) + s**2]) / 4

    def integral(function, low, high):
        return sp.integrate(sp.expand(function), (s, low, high))

    early, late = p.subs(t, s), q.subs(t, s)
    right = p + rate * integral(early, 0, t) + sp.Heaviside(t - b) * (q + rate * integral(late, b, t))
    right -= integral(kernel * early, 0, 1) + integral(kernel * late, b, 1)
    solution = fc.solve(f"y + {rate} * int(y(s), s=0..t) = {right} + int(({kernel}) y(s), s=0..1)", digits=20)
    assert (
        solution.error.kind == "proved"
        or solution.error.kind == "exact" == fc.solve(solution.equation).error.kind
    )
    assert distance(solution, p + step(b) * q) < 1e-18


def test_a_step_before_a_kernel_of_infinite_rank_leaves_no_residual():
    solution = fc.solve("y = 1 + Heaviside(t - 1/2) int(cos(t s) y(s), s=0..1)")
    x, w = np.polynomial.legendre.leggauss(20)
    integral = sum(w @ (np.cos(0.8 * half) * solution(half)) / 4 for half in ((x + 1) / 4, (x + 3) / 4))
    assert solution.error.kind == "proved"
    assert (solution(0.2), solution(0.8)) == pytest.approx((1, 1 + integral), abs=1e-13)


@pytest.mark.parametrize("conditions", ["u(0) = 1, v(0) = 0", "u(1) = 1, v(1) = 0", "u(0) = 0, u(1) = 2"])
@pytest.mark.parametrize("second", ["v' = -u/sqrt(t)", "sqrt(t) v' = -u", "v' = t^(-1/2) - u"])
def test_a_linear_system_with_singular_powers_keeps_all_its_constants(second, conditions):
    alone = f"{second}, {conditions}".replace("v'", "u''").replace("v(", "u'(")
    solution, truth = fc.solve(f"u' = v, {second}, {conditions}"), fc.solve(alone)
    assert solution.error.kind == "proved"
    assert all(abs(a - b) < 1e-14 for a, b in zip(solution["u"].evalf(POINTS), truth.evalf(POINTS)))
    assert fc.check(f"u' = v, {second}, u(1) = 1").verdict == "not-unique"


@pytest.mark.parametrize(
    "text",
    [
        "t u' = u/2 + t^2, v' = u, v(0) = 0, u'(0) + u(1) = 1",
        "u' = v + log(t), v' = -u, u(0) = u(1), u'(0) = u'(1)",
    ],
)
def test_a_condition_on_an_unbounded_value_is_refused(text):
    with pytest.raises(fc.Unsupported, match="where it is unbounded"):
        fc.solve(text)


def test_a_kernel_of_infinite_rank_in_a_system_agrees_with_nystroms_method():
    solution = fc.solve("u = 1 + int(exp(t s) v(s), s=0..1)/3, v = t - int(cos(t s) u(s), s=0..1)")
    x, w = np.polynomial.legendre.leggauss(20)
    x, w = (x + 1) / 2, w / 2
    blocks = [[np.eye(20), -np.exp(np.outer(x, x)) * w / 3], [np.cos(np.outer(x, x)) * w, np.eye(20)]]
    u, v = np.split(np.linalg.solve(np.block(blocks), np.concatenate([np.ones(20), x])), 2)
    assert solution["u"](x) == pytest.approx(u, abs=1e-13) and solution["v"](x) == pytest.approx(v, abs=1e-13)


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        ("y'' = -pi^2 y + Heaviside(t - 1/2), y(0) = 0, y(1) = 0", "no-solution"),
        ("y'' = -pi^2 y + 1 - 2 Heaviside(t - 1/2), y(0) = 0, y(1) = 0", "not-unique"),
        ("y'' = -y + Heaviside(t - 1/2), y(1) = 0", "not-unique"),
        ("u = 1 + int(v(s), s=0..1), v = int(u(s), s=0..1)", "no-solution"),
        ("u = 1 + int(v(s), s=0..1), v = -1 + int(u(s), s=0..1)", "not-unique"),
        ("y = 1 + int(y(s)^2, s=t..2)", "no-solution"),
    ],
)
def test_a_singular_border_or_a_blow_up_gets_its_verdict(text, verdict):
    assert fc.check(text).verdict == verdict
    with pytest.raises(fc.FctauError) as refusal:
        fc.solve(text)
    assert refusal.value.status == verdict


@pytest.mark.parametrize(
    ("text", "verdict", "assumption"),
    [
        ("y = f(t) + int(y(s), s=0..t)", "unique", "continuous"),
        ("y'' + y = f(t), y(0) = 0, y(1) = 0", "unique", "continuous"),
        ("y = f(t) + int(t s y(s), s=0..1)", "unique", "continuous"),
        ("int(y(s)/sqrt(t - s), s=0..t) = f(t)", "unique", "sqrt(t) times"),
        ("t y = t f(t) + 2 int(y(s), s=0..t)", "not-unique", "t times"),
        ("y'' + pi^2 y = f(t), y(0) = 0, y(1) = 0", "unknown", ""),
        ("y = f(t) + 3 int(t s y(s), s=0..1)", "unknown", ""),
        ("y = f(t) + int(y(s), s=0..t), y(0) = 1", "unknown", ""),
    ],
)
def test_a_verdict_for_a_general_function_holds_for_all_that_it_assumes(text, verdict, assumption):
    diagnosis = fc.check(text)
    assert diagnosis.verdict == verdict
    assert assumption in diagnosis.assumptions[-1] if assumption else "depends on f" in diagnosis.reason


@pytest.mark.parametrize("call", [fc.solve, lambda x: fc.solve(x, degree=6), fc.closed_form, fc.series])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y' = Heaviside(t - 1/2) y^2, y(1) = 1", "nonlinear equation takes initial"),
        ("y'' = y(t - 1)^2, y(t) = 1 for t <= 0, y(2) = 1", "nonlinear equation takes initial"),
        ("y' = Heaviside(1/2 - t) int(y(s)^2, s=t..1), y(0) = 1", "away from the right end"),
        ("u' = int(v(s), s=t..1), v = u + Heaviside(t - 1/2), v(1/2) = 3", "may jump"),
        ("y' + Heaviside(t - 1/2) y = 0, y'(1/2) = 1, t in [0, 1]", "may jump"),
        ("u' = v, v = u + Heaviside(t - 1), v(1) = 2", "may jump"),
        ("D^(1/2) y + t y = Heaviside(t - 1/2), y'(1) = 1", "higher order"),
        ("y' = y + Heaviside(t - 1/2) + int(y(s), s=0..1)/5, y''(1) = 1", "higher order"),
    ],
)
def test_a_border_that_is_not_sound_is_refused_by_every_call(text, words, call):
    with pytest.raises(fc.Unsupported, match=words):
        call(text)


def test_a_degree_gets_the_verdict_of_a_resonant_problem():
    with pytest.raises(fc.NoSolution):
        fc.solve("y'' + pi^2 y = Heaviside(t - 1/2), y(0) = 0, y(1) = 0", degree=6)


def test_a_backward_equation_says_which_limit_its_right_end_has():
    solution = fc.solve("y = floor(t) + int(y(s), s=t..3)")
    assert solution(3.0) == 2 and any("limit from the left" in note for note in solution.warnings)
