"""Long formulas are built and printed as sympy would, and work that cannot end well is given up by its count."""

import random
from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp
from sympy.printing.str import StrPrinter

import fctau_sym as fc
from fctau_sym.arithmetic.combinations import combination
from fctau_sym.arithmetic.flint_field import vanishes
from fctau_sym.formulas import PositiveFirst, expression_text

a, b = sp.symbols("a b", positive=True)
BASES = [
    a,
    b,
    sp.pi,
    sp.E,
    sp.I,
    sp.sqrt(2),
    sp.cbrt(3),
    sp.gamma(a + 1),
    sp.sqrt(a + 1),
    a**b,
    2**a,
    sp.sin(1),
]


class Plain(PositiveFirst, StrPrinter):
    pass


@pytest.mark.parametrize("seed", range(8))
def test_a_long_sum_is_the_one_that_sympy_builds_and_prints(seed):
    draw = random.Random(seed)

    def product():
        return sp.Mul(
            *(x ** draw.choice([-2, -1, 1, 1, 2, 3]) for x in draw.sample(BASES, draw.randrange(4)))
        )

    terms = [(Fraction(draw.randint(-3, 3), draw.randint(1, 3)), product()) for _ in range(250)]
    total = sp.Add(*(sp.Rational(weight) * x for weight, x in terms))
    assert combination(terms) == total
    assert len(total.args) > 60
    assert expression_text(total) == Plain({"order": "none"}).doprint(total)


def test_a_long_polynomial_vanishes_only_if_all_its_coefficients_do():
    zero, long = sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1, sum(a**k for k in range(1, 250))
    assert not vanishes(zero * a**300 + long)
    with pytest.raises(fc.Unsupported, match="cannot be decided"):
        vanishes(zero * long)


@pytest.mark.slow
def test_a_series_whose_coefficients_double_is_refused_by_their_length():
    with pytest.raises(fc.InvalidInput, match="Ask for fewer terms"):
        fc.series("D^a y = r y (1 - y/K), y(0)=c", 20)


@pytest.mark.slow
def test_a_formula_in_five_symbols_is_called_too_long(fctau):
    code, text = fctau("solve", "y'' + a y' + b y = sin(w t), y(0)=c, y'(0)=d", "--degree", 20)
    assert code == 0
    assert "too long to show" in text


@pytest.mark.slow
def test_pieces_that_dwindle_before_a_blow_up_are_given_up_near_it():
    """The solution is exp(1/(1 - t))."""
    with pytest.raises(fc.Inaccurate, match=r"could not be followed past t = 0\.99"):
        fc.solve("y' = y log(y)^2, y(0) = e, t in [0, 2]")


@pytest.mark.slow
def test_growth_by_many_powers_of_ten_is_followed():
    solution = fc.solve("y' = y log(y)^2, y(0) = e, t in [0, 49/50]")
    assert mp.almosteq(solution.evalf("49/50"), mp.exp(50), 1e-14)


@pytest.mark.slow
def test_a_gaussian_kernel_on_a_long_interval_reaches_its_limit():
    solution = fc.solve("y(t) = 1 - int(exp(-(t-s)^2) y(s), s=0..t), t in [0, 30]")
    assert mp.almosteq(solution.evalf(30), 1 / (1 + mp.sqrt(mp.pi) / 2), 1e-14)
