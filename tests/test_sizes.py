"""A size that comes from the input is checked before anything of that size is made."""

import json
import subprocess
import sys

import mpmath as mp
import pytest
import sympy as sp
from flint import arb

import fctau_sym as fc
from fctau_sym.arithmetic.balls import precision
from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.chebyshev import Model, from_powers, to_powers

X = "0.30000000000000004"
# A failure ends the process or fills its memory, so the cases run in another one, which has little.
CHILD = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, resource.getrlimit(resource.RLIMIT_AS)[1]))
from fctau_sym.command.main import run
for arguments in json.load(sys.stdin):
    run([*arguments, "--json"])
"""
REFUSED = {
    ("solve", f"D^{X} y = sin(t) - y^3, y(0) = 1"): "denominator is above the limit",
    ("solve", f"D^{X} y = 1 - y^2, y(0) = 0", "--degree", "4"): "denominator is above the limit",
    ("solve", "D^(1e-300) y = 1 - y^2, y(0) = 0"): "denominator is above the limit",
    ("solve", "D^0.3333333 u = v, v' = -t u, u(0) = 1, v(0) = 0"): "denominator is above the limit",
    ("solve", "D^0.3333333 y = -y(t - 1/2), y(t) = 1 for t <= 0"): "denominator is above the limit",
    ("solve", "y' = t^999 + t^(1/9973) - y^2, y(0) = 1"): "steps apart",
    ("solve", "D^0.333 y = sin(t) - y^3, y(0) = 1"): "limit on memory",
    ("solve", "y' = sin(t) - y^2, y(0) = 1", "--alpha", "1/1000", "--degree", "2000"): "limit on memory",
    ("solve", f"y = sin(t^{X}) + int(y(s), s=0..t)"): "common denominator",
    ("solve", f"y = 1 + int(exp(s^{X}) y(s), s=0..t)", "--degree", "4"): "common denominator",
    ("solve", f"y' = k^{X} y + k y, y(0) = 1", "--degree", "4"): "too high a degree",
    ("solve", f"y^{X} + y = 3 + int(y(s), s=0..t)"): "degree above",
    ("solve", f"y = int(1/(1 + s^{X}), s=0..1) + int(y(s), s=0..t)"): "no value that is easy to find",
    ("series", "y' = ((y^1000 + t)^1000 + t)^1000, y(0) = 1/2"): "Nested exponents",
    ("series", "y = sin(t^(1/9973) + t^(1/9967)) + int(y(s), s=0..t)"): "too many terms",
}
ANSWERED = [
    ("solve", f"y' = 2^{X} y + 2^(1/3), y(0) = 1", "--degree", "4"),
    ("solve", f"y' + y = (t - 1/2)^{X} Heaviside(t - 1/2), y(0) = 0"),
    ("solve", f"y' = abs(t^2 + t - exp(-{X})), y(0) = 0"),
    ("check", f"t^2 y'' + 2^{X} t y' + y = 0"),
    ("check", f"y = 1 + int((exp({X}) + t s) y(s), s=0..1)"),
    ("series", f"D^a y = exp({X}) y + y, y(0) = 1"),
    ("closed-form", f"y = f(t) + int((exp({X}) + t) y(s), s=0..t)"),
]
# Each with its value at 1, given the value of X.
KNOWN = {
    ("closed-form", f"y'' + exp({X}) y' + e y = 0, y(0) = 1, y'(0) = 0"): lambda x: mp.expm(
        mp.matrix([[0, 1], [-mp.e, -mp.exp(x)]])
    )[0, 0],
    ("solve", f"y = int(1/(exp({X}) + s^2), s=0..1)"): lambda x: mp.quad(
        lambda s: 1 / (mp.exp(x) + s * s), [0, 1]
    ),
    ("solve", f"y' = (1 + {X}) t^{X} + t^(2 + 2*{X}) - y^2, y(0) = 0"): lambda x: 1,
}


@pytest.fixture(scope="module")
def answers():
    if sys.platform != "linux":
        pytest.skip("needs a limit on memory")
    cases = [*REFUSED, *ANSWERED, *KNOWN]
    command = [sys.executable, "-c", CHILD]
    printed = subprocess.run(command, input=json.dumps(cases), capture_output=True, text=True, check=True)
    return dict(zip(cases, map(json.loads, printed.stdout.splitlines()), strict=True))


@pytest.mark.parametrize("case", REFUSED, ids=" ".join)
def test_what_is_too_large_is_refused_with_its_reason(answers, case):
    assert REFUSED[case] in answers[case]["message"]


@pytest.mark.parametrize("case", ANSWERED, ids=" ".join)
def test_a_long_decimal_is_no_obstacle_where_nothing_grows_with_it(answers, case):
    assert answers[case]["status"] == ("checked" if case[0] == "check" else "solved")


@pytest.mark.parametrize("case", KNOWN, ids=" ".join)
def test_formulas_with_a_long_decimal_are_right(answers, case):
    found = sp.lambdify("t", sp.sympify(answers[case]["solution"]), "mpmath")(mp.mpf(1))
    assert abs(found - KNOWN[case](mp.mpf(X))) < 1e-40


@pytest.mark.parametrize("exponent", ["0.3333333", X])
def test_a_series_in_a_high_root_has_the_right_powers(exponent):
    a = sp.Rational(exponent)
    series = fc.series(f"y = exp(t^{exponent}) + int(y(s), s=0..t)", terms=4)
    assert series.terms == tuple(fc.t ** (k * a) / sp.factorial(k) for k in range(4))


def test_the_arithmetic_refuses_sizes_that_no_caller_has_checked():
    with pytest.raises(TooLarge, match="bits"):
        precision(10**18)
    with pytest.raises(TooLarge, match="steps"):
        Model([arb(1)]).lifted(20_001)
    for change in (from_powers, to_powers):
        with precision(10**6), pytest.raises(TooLarge, match="memory"):
            change([arb(1)] * 201)
