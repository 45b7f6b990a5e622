"""Where digits are dear and a closed form is cheap, `solve` takes the closed form."""

import pickle

import mpmath as mp
import pytest

import fctau_sym as fc
from fctau_sym.solving.accuracy import cost


@pytest.mark.parametrize(
    ("text", "point", "truth"),
    [
        ("y' = y, y(0) = 1, t in [0, 10000]", 10000, mp.exp),
        ("y' = 4000 (3t^2 - 1) y, y(0) = 1", "1/2", lambda x: mp.exp(4000 * (x**3 - x))),
        ("y' = 10^6 I y, y(1) = 1, t in [1, 100]", 100, lambda x: mp.expj(10**6 * (x - 1))),
        ("y = 1 + int(exp(t - s) y(s), s=0..t), t in [0, 300]", 300, lambda x: (1 + mp.exp(2 * x)) / 2),
        ("y'' + 10^10 y = 0, y(0) = 0, y(100) = 1", 7, lambda x: mp.sin(10**5 * x) / mp.sin(10**7)),
        ("t y' + y = cos(10^5 t), t in [0, 100]", 0, lambda x: 1),
    ],
)
def test_its_values_have_all_their_digits(text, point, truth, tmp_path):
    solution = fc.solve(text, digits=30)
    assert solution.error.kind == "exact" and solution.expr == fc.closed_form(text)
    solution.save(tmp_path / "saved.json")
    for each in (solution, fc.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(solution))):
        assert abs(each.evalf(point) / truth(mp.mpmathify(point)) - 1) < 1e-29
        assert each.expr == solution.expr


def test_many_digits_of_an_easy_equation_stay_a_tau_solution(monkeypatch):
    monkeypatch.setattr(cost, "CHEAP_WORK", 1e4)
    assert fc.solve("y' = y, y(0) = 1", digits=1000).error.kind == "proved"


def test_a_system_in_pieces_keeps_its_exports(monkeypatch):
    monkeypatch.setattr(cost, "CHEAP_WORK", 0)
    solution, names = fc.solve("u' = v, v' = -u + Heaviside(t - 1/3), u(0) = 0, v(0) = 0"), {}
    assert solution.error.kind == "exact" and "Closed form:" in repr(solution)
    exec(solution.export("python"), names)
    for function in (names["u"], solution["u"]):
        assert [function(x) for x in (0.0, 0.2, 1.0)] == pytest.approx(
            [0, 0, float(1 - mp.cos(2 / 3))], abs=1e-14
        )


@pytest.mark.slow
def test_a_time_limit_leaves_an_answer_with_fewer_digits():
    with pytest.raises(fc.Inaccurate) as ending:
        fc.solve("y' = -y^2 + cos(t) + sin(t)^2, y(0) = 0", digits=10000, time_limit=5)
    assert abs(ending.value.solution.evalf(1, 15) - mp.sin(1)) < 1e-14
