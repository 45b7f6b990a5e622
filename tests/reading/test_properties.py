"""The two properties that find a reader which guesses."""

import random
import re

import pytest
import sympy as sp
from sympy.printing.maple import maple_code

import fctau_sym as fc

x = sp.Symbol("t", real=True)
R = sp.Rational
PRINTERS = {
    "text": str,
    "latex": sp.latex,
    "mathematica": sp.mathematica_code,
    "maple": maple_code,
    "octave": sp.octave_code,
}
FUNCTIONS = (sp.sin, sp.cos, sp.tan, sp.exp, sp.sinh, sp.atan, sp.erf, lambda z: sp.besselj(1, z))
OF_POSITIVES = (sp.log, sp.sqrt, sp.cbrt, sp.acot, sp.gamma, lambda z: z ** R(-2, 3), lambda z: 1 / z)


def random_formula(chance, depth):
    if depth == 0:
        return chance.choice([x, x, x, sp.pi, R(chance.randint(1, 12), chance.randint(1, 5))])
    a, b = random_formula(chance, depth - 1), random_formula(chance, chance.randrange(depth))
    ways = (
        lambda: a + b,
        lambda: a - 2 * b,
        lambda: a * b,
        lambda: a / (2 + b**2),
        lambda: a ** chance.randint(2, 3),
        lambda: chance.choice(FUNCTIONS)(a) * b,
        lambda: chance.choice(OF_POSITIVES)(1 + a**2),
    )
    return chance.choice(ways)()


def reading(text):
    try:
        return fc.equation(text)
    except fc.FctauError:
        return None


@pytest.mark.parametrize("dialect", PRINTERS)
def test_a_printed_formula_reads_back_with_its_value(dialect, count=40):
    chance = random.Random(dialect)
    for _ in range(count):
        formula = random_formula(chance, 3)
        text = PRINTERS[dialect](formula)
        read = fc.equation(f"y(t) = {text}").relation.rhs
        found, expected = (complex(f.subs(x, R(3, 7)).evalf(30)) for f in (read, formula))
        assert found == pytest.approx(expected, rel=1e-12), text


@pytest.mark.parametrize(
    "text",
    [
        r"y'(t) = J_2(t) + \int_0^t \sin(t-s) y(s)\,ds",
        r"{}_0^C D_t^{1/2} y(t) = E_{1/2,3}(t) + \log_3(2+t)",
        r"\frac{d^2y}{dt^2} = \sqrt[3]{2+t} - I^{1/2} y(t)",
        "D(y)(t/2) = f(t) + int(a_1*y(s), s=0..t), f(z) = sin(z)",
        "DSolve[{Derivative[2][y][x] == Cos[x] y[x], y[0] == 3}, y[x], x]",
        "diff(y(t), t$2) = caputo(y(t), 1/2) + 3! t",
    ],
)
@pytest.mark.slow
def test_an_added_prime_power_or_digit_changes_the_reading_or_is_refused(text):
    original = repr(fc.equation(text))
    for place in [match.end() for match in re.finditer(r"\\?[A-Za-z]+|\S", text)]:
        for addition in ("'", "^7", "7"):
            changed = text[:place] + addition + text[place:]
            equation = reading(changed)
            is_power_of_0_or_1 = addition == "^7" and text[place - 1] in "01"
            assert equation is None or repr(equation) != original or is_power_of_0_or_1, changed
