"""With a mend undone, the solver answers another equation, and the witness must withhold that answer."""

import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.equations import fredholm, steps
from fctau_sym.functions import splitting
from fctau_sym.operators.kernels import kernel_terms
from fctau_sym.solutions import veto
from fctau_sym.solving.fredholm import ranks
from fctau_sym.solving.pieces import whole


def branches_from_the_origin(patch):
    patch.setattr(whole, "is_analytic_up_to", lambda *_: True)
    patch.setattr(whole, "kernel_terms", lambda kernel, *_: kernel_terms(kernel, sp.S.Half, None))


def a_positive_difference(patch):
    def split(kernel, carrier=None, on_both_sides=False):
        return splitting.split(kernel.subs(fc.t - fc.s, splitting.lag), carrier)

    patch.setattr(ranks, "split", split)


def parts_without_a_check(patch):
    patch.setattr(fredholm, "_jumping_part", lambda *_: None)


def ranges_inside_the_interval(patch):
    patch.setattr(steps, "_range_between", lambda _, outer: steps._Range(sp.S.Zero, sp.S.One, tuple(outer)))


FAULTS = [
    (branches_from_the_origin, fc.solve, "y = 1 + int(max(s-1,0)^(3/2) y(s), s=0..t), t in [0,2]"),
    (
        branches_from_the_origin,
        fc.solve,
        "y' = int(Heaviside(s-1) log(s^2-1/2) y(s)^2, s=0..t), y(0)=1, t in [0,2]",
    ),
    (branches_from_the_origin, fc.solve, "y = Heaviside(t-1/2) + int(abs(cos(s)-s) y(s), s=0..t)"),
    (a_positive_difference, fc.solve, "y = 1 + int(acosh(1 + (t-s)^2) y(s), s=0..1)/2"),
    (parts_without_a_check, fc.closed_form, "y = t + int(y'(s) sqrt(1-sin(s)^2)/cos(s), s=0..2)"),
    (ranges_inside_the_interval, fc.solve, "y = int(Heaviside(s-3/2), s=0..2t)"),
    (
        branches_from_the_origin,
        lambda x: fc.solve(x, 14).error,
        "y = 1 + int(max(s-1/2,0)^(1/2) y(s)^2, s=0..t)",
    ),
]


@pytest.mark.parametrize(("undo", "answer", "text"), FAULTS)
def test_a_wrong_rewriting_is_vetoed(undo, answer, text, monkeypatch, objections):
    undo(monkeypatch)
    with pytest.raises(fc.Unsupported, match="withheld, because it fails a check"):
        answer(text)
    assert objections.pop().holds is False


def test_without_the_witness_that_answer_would_be_proved(monkeypatch):
    branches_from_the_origin(monkeypatch)
    monkeypatch.setattr(veto, "is_rewritten", lambda _: False)
    solution = fc.solve(FAULTS[0][2])
    assert solution.error.kind == "proved"
    assert abs(solution(2) - sp.exp(sp.Rational(2, 5))) > 0.5
