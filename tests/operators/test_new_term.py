"""A new kind of term takes two places: its shape, and the line that recognises it. docs/architecture.md says so."""

from dataclasses import dataclass

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.operators import homogeneous
from fctau_sym.operators.shapes import Shape

s, t = fc.s, fc.t


@dataclass(frozen=True)
class Decay(Shape):
    """exp(-x), which the package itself refuses."""

    flatness, spread, may_vanish, is_rational = Exponent(0), 2, True, False

    expr = sp.exp(-s / t)

    def near_diagonal(self, depth):
        return self.expr

    def formula(self, gamma, q):
        return sp.hyper([q], [q + 1], -1) / q

    def moments(self, field, gamma, q, step, count):
        return [field.convert(self.formula(gamma, (q + r * step).expr)) for r in range(count)]

    def jet(self, field, gamma, q, length):
        assert length == 1
        return self.moments(field, gamma, q, Exponent(1), 1)


@pytest.mark.parametrize("request_", [{"digits": 20}, {"degree": 16}])
def test_it_is_solved_with_a_proof(request_, monkeypatch):
    text = "y = 1 + int(exp(-s/t) y(s), s=0..t)"
    with pytest.raises(fc.Unsupported):
        fc.solve(text)
    monkeypatch.setattr(homogeneous, "_by_shape", lambda kernel: {Decay(): kernel * sp.exp(s / t)})
    solution = fc.solve(text, **request_)
    truth, term = mp.mpf(0), mp.mpf(1)
    for k in range(30):
        truth, term = truth + term, term * mp.quad(lambda x, k=k: mp.exp(-x) * x**k, [0, 1])
    assert solution.error.kind == "proved" and abs(solution.evalf(1, 20) - truth) < 1e-18
    assert fc.check(text).verdict == "unique"
    assert mp.almosteq(fc.series(text, 2).terms[1].subs(t, 1).evalf(30), 1 - 1 / mp.e, 1e-25)
