"""Dirac's impulses, against matrix exponentials, Taylor's method and Laplace's transform."""

import json
import random

import mpmath
import pytest
import sympy as sp
from manufactured import seeds

import fctau_sym as fc
from fctau_sym import t

R = sp.Rational
KICK = "y' + y = DiracDelta(t - 1/2), y(0) = 1"


def close(value, expected, digits=12):
    return abs(value - complex(expected)) < 10.0**-digits * (1 + abs(complex(expected)))


@pytest.mark.parametrize("seed", seeds(30, 4))
def test_linear_odes_against_matrix_exponentials(seed):
    generator = random.Random(seed)
    order, lead = generator.randint(1, 4), generator.choice([1, -2, 3])
    factors, start = ([generator.randint(-3, 3) for _ in range(order)] for _ in range(2))
    matrix, state, before, loads = mpmath.zeros(order), mpmath.matrix(start), R(0), []
    for k in range(order):
        matrix[order - 1, k] = mpmath.mpf(-factors[k]) / lead
        if k:
            matrix[k - 1, k] = 1
    for place in sorted(generator.sample([R(k, 6) for k in range(6)], 2)):
        size, scale = generator.choice([-2, 1, 5]), generator.choice([1, 2, -3])
        reads_y = order > 1 and place != 0 and generator.random() < 0.5
        loads.append(f"({size})*(1 + t)*{'y*' * reads_y}DiracDelta(({scale})*(t - {place}))")
        state = mpmath.expm(matrix * mpmath.mpf(place - before)) * state
        state[order - 1] += mpmath.mpf(size * (1 + place)) / abs(scale) / lead * (state[0] if reads_y else 1)
        before = place
    names = ["y" + "'" * k for k in range(order + 1)]
    left = " + ".join(f"({c})*{name}" for c, name in zip([*factors, lead], names))
    conditions = [f"{name}(0) = {value}" for name, value in zip(names, start)]
    given = fc.equation(f"{left} = {' + '.join(loads)}", conditions)
    assert close(fc.solve(given)(1), (mpmath.expm(matrix * mpmath.mpf(1 - before)) * state)[0])


@pytest.mark.parametrize(
    ("left", "conditions", "symbol", "start"),
    [
        ("D^(1/2) y + y", "y(0) = 1", lambda p: p**0.5 + 1, lambda p: p**-0.5),
        ("D^(3/2) y + y", "y(0) = 1, y'(0) = 0", lambda p: p**1.5 + 1, lambda p: p**0.5),
        ("y'' + D^(3/2) y + y", "y(0) = 0, y'(0) = 1", lambda p: p**2 + p**1.5 + 1, lambda p: 1 + p**-0.5),
        ("y'' + D^(1/2) y", "y(0) = 0, y'(0) = 1", lambda p: p**2 + p**0.5, lambda p: 1),
        ("y' + int(exp(s - t) y(s), s=0..t)", "y(0) = 1", lambda p: p + 1 / (p + 1), lambda p: 1),
        ("D_RL^(1/2) y + y", "I^(1/2) y(0) = 1", lambda p: p**0.5 + 1, lambda p: 1),
    ],
)
@pytest.mark.parametrize("place", [0, 0.25])
def test_against_laplace(left, conditions, symbol, start, place):
    with mpmath.workdps(20):
        free = mpmath.invertlaplace(lambda p: start(p) / symbol(p), 1)
        response = mpmath.invertlaplace(lambda p: 3 / symbol(p), 1 - place)
    assert close(fc.solve(f"{left} = 3 DiracDelta(t - {place}), {conditions}")(1), free + response)


def test_a_nonlinear_equation_whose_impulse_reads_the_solution():
    def slopes(_, y):
        return [y[1], -(y[0] ** 3)]

    with mpmath.workdps(16):
        value, slope = mpmath.odefun(slopes, 0, [1, 0])(0.5)
        expected = mpmath.odefun(slopes, 0.5, [value, slope + value**2 / 2])(1)[0]
    solution = fc.solve("y'' = -y^3 + y^2 Dirac(2t - 1), y(0) = 1, y'(0) = 0")
    assert close(solution(1), expected)
    assert solution.error.kind == "proved"


def test_systems():
    u, v = fc.solve("u' + v' = DiracDelta(t - 1/2), u' - v' = u, u(0) = 1, v(0) = 0")(1)
    assert close(u, mpmath.exp(0.5) + mpmath.exp(0.25) / 2)
    assert close(u + v, 2)
    # The unbounded u makes v jump.
    _, v = fc.solve("D^(1/2) u = v + DiracDelta(t - 1/2), D^(1/2) v = -u, u(0) = 0, v(0) = 0")(1)
    assert close(v, -mpmath.exp(-0.5))


@pytest.mark.parametrize(
    ("text", "before", "after"),
    [
        (KICK, sp.exp(-t), sp.exp(-t) + sp.exp(R(1, 2) - t)),
        (r"y'' = -\delta(t - 1/2), y(0) = 0, y(1) = 0", t / 2, (1 - t) / 2),
        ("y = 1 + int(exp(t - s) (DiracDelta(s - 1/2) - y(s)), s=0..t)", 1 - t, 2 - t),
        ("y' = int(DiracDelta(t - s - 1/2) y(s), s=0..t), y(0) = 1", 1, t + R(1, 2)),
        ("y'' = δ(t) + δ(2t - 1), y(0) = 1, y'(0) = 0", 1 + t, 3 * t / 2 + R(3, 4)),
        ("y' = int(y(s), s=0..1) + DiracDelta(t - 1/2), y(0) = 0", t, t + 1),
    ],
)
def test_formulas(text, before, after):
    (first, condition), (second, _) = fc.closed_form(text).args
    assert condition == (t < R(1, 2))
    assert sp.expand(first - before) == sp.expand(second - after) == 0


def test_a_derivative_of_a_product():
    text = "((1 + t) y')' = DiracDelta(t - 1/2), y(0) = 0, y'(0) = 0"
    assert close(fc.solve(text)(1), mpmath.log(mpmath.mpf(4) / 3))
    assert fc.verify(text, "Heaviside(t - 1/2) log(1 + t)").verdict == "fails"


def test_the_value_at_an_impulse_is_that_after_it():
    assert close(fc.solve(KICK)(R(1, 2)), mpmath.exp(-0.5) + 1)
    assert close(fc.solve(KICK, degree=8)(1), mpmath.exp(-1) + mpmath.exp(-0.5), 8)
    assert fc.check(KICK).verdict == "unique"
    assert fc.check("y' + y = DiracDelta(t - 1/2)").verdict == "not-unique"
    assert fc.series(KICK, 2).expr == 1 - t


def test_the_ends_of_the_interval():
    at_start = fc.equation("y' + y = DiracDelta(t - 2), y(2) = 1, t in [2, 3]")
    assert fc.closed_form(at_start) == 2 * sp.exp(2 - t)
    assert "just before" in at_start.notes[0]
    at_end = fc.equation("y' + y = DiracDelta(t - 1), y(0) = 1, t in [0, 1]")
    assert fc.closed_form(at_end) == sp.exp(-t)
    assert "does not count" in at_end.notes[0]
    assert fc.equation("y' + y = DiracDelta(t - 1), y(0) = 1").interval == (0, 2)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("y' = y DiracDelta(t - 1/2), y(0) = 1", "ambiguous"),
        ("y y' = DiracDelta(t - 1/2), y(0) = 1", "ambiguous"),
        ("y'' = y' DiracDelta(t - 1/2), y(0) = 1, y'(0) = 1", "ambiguous"),
        ("y' = Heaviside(t - 1/2) DiracDelta(t - 1/2), y(0) = 1", "ambiguous"),
        ("y = DiracDelta(t - 1/2) + int(y(s), s=0..t)", "no function"),
        ("int(y(s), s=0..t) = DiracDelta(t - 1/2)", "first kind"),
        ("y' = DiracDelta(t - 1/2)^2, y(0) = 1", "no meaning"),
        ("y'' = DiracDelta'(t - 1/2), y(0) = 1, y'(0) = 0", "derivative of an impulse"),
        ("y' = DiracDelta(t^2 - 1/2), y(0) = 1", "linear in t"),
        ("y' = DiracDelta(t - a), y(0) = 1", "depends on a"),
        ("y' = DiracDelta(t - 1/2), y(1/2) = 1", "jump there"),
        ("y' = int(y'(s), s=0..t) + DiracDelta(t - 1/2), y(0) = 1", "come back"),
        ("D^(2/3) y + y^2 = DiracDelta(t - 1/2), y(0) = 1", "unbounded"),
    ],
)
def test_refusals(text, reason):
    with pytest.raises(fc.Unsupported, match=reason):
        fc.solve(text)


@pytest.mark.parametrize(
    ("text", "formula", "verdict"),
    [
        (KICK, "exp(-t) + Heaviside(t - 1/2) exp(1/2 - t)", "exact"),
        (KICK, "exp(-t)", "fails"),
        (KICK, "exp(-t) + 2 Heaviside(t - 1/2) exp(1/2 - t)", "fails"),
        ("y'' + y = DiracDelta(t), y(0) = 0, y'(0) = 0", "sin(t)", "exact"),
        ("y'' + y = DiracDelta(t), y(0) = 0, y'(0) = 0", "0", "fails"),
        ("D^(1/2) y = DiracDelta(t - 1/2), y(0) = 0", "Heaviside(t - 1/2)/sqrt(t - 1/2)", "fails"),
        ("y = int(s DiracDelta(s - 1/2), s=0..t)", "Heaviside(t - 1/2)", "fails"),
        ("y' = y DiracDelta(t - 1/2), y(0) = 1", "1 + Heaviside(t - 1/2)", "unknown"),
    ],
)
def test_the_witness_weighs_impulses(text, formula, verdict):
    assert fc.verify(text, formula).verdict == verdict


def test_a_lost_impulse_is_vetoed(monkeypatch, objections):
    monkeypatch.setattr("fctau_sym.equations.impulses.Impulses.jumps", lambda self: ())
    with pytest.raises(fc.Unsupported, match="withheld"):
        fc.solve(KICK)
    objections.clear()


def test_text_latex_and_files_read_back(tmp_path):
    given, path = fc.equation(KICK), tmp_path / "saved.json"
    for shown in (str(given), given._repr_latex_()):
        assert fc.equation(shown).relations == given.relations
    solution = fc.solve(given, degree=3)
    solution.save(path)
    assert json.loads(path.read_text())["version"] == 3
    assert fc.load(path).expr == solution.expr
