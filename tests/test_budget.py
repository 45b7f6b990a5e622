"""A time limit ends any request, and leaves the process as it found it."""

import importlib
import inspect
import logging
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from math import inf, nan

import mpmath as mp
import pytest
import sympy as sp
from flint import ctx
from sympy.core.parameters import global_parameters

import fctau_sym as fc
from fctau_sym import budget, limits
from fctau_sym.arithmetic.balls import precision, requested
from fctau_sym.command import main
from fctau_sym.output import reports
from fctau_sym.solutions import result

GROWTH = "y' = y, y(0) = 1"
LONG = "y = 1 + ∫ cos(t-s) y"


def endless(*_):
    while True:
        sp.expand((sp.Dummy() + 1) ** 12)


def elsewhere(call):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result(60)


@pytest.mark.parametrize("run", [lambda call: call(), elsewhere], ids=["main thread", "other thread"])
def test_work_inside_sympy_ends_on_any_thread(run):
    with pytest.raises(fc.Inaccurate, match=r"time limit of 0\.01 s") as caught:
        run(lambda: requested(endless, 0.01))
    assert caught.value.solution is None
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_no_handler_keeps_a_request_alive_or_turns_its_end_into_an_answer():
    def stubborn():
        for _ in range(2):
            with suppress(BaseException):
                while True:
                    with suppress(Exception):
                        endless()
        return "an answer"

    with pytest.raises(fc.Inaccurate, match="time limit"):
        requested(stubborn, 0.01)


def test_settings_and_the_lock_are_put_back():
    def careless():
        precision(900).__enter__()
        mp.mp.prec, global_parameters.evaluate = 7, False
        while True:
            pass

    before = ctx.prec, mp.mp.prec, global_parameters.evaluate
    with pytest.raises(fc.Inaccurate):
        requested(careless, 0.01)
    assert (ctx.prec, mp.mp.prec, global_parameters.evaluate) == before
    assert elsewhere(lambda: fc.solve(GROWTH, time_limit=30)(1.0)) == pytest.approx(float(mp.e))


def test_an_import_is_finished_first(tmp_path, monkeypatch):
    (tmp_path / "slow_module.py").write_text("import time\nfor _ in range(20): time.sleep(0.01)\nDONE = True")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(fc.Inaccurate):
        requested(lambda: endless(importlib.import_module("slow_module")), 0.001)
    assert sys.modules.pop("slow_module").DONE


@pytest.mark.parametrize(
    "value",
    [0, -1, nan, True, "5", 1j, [1], sp.Symbol("x", positive=True), -(10**400)],
    ids=lambda x: str(x)[:5],
)
def test_a_bad_limit_is_refused(value):
    with pytest.raises(fc.InvalidInput, match="positive number of seconds"):
        fc.solve(GROWTH, time_limit=value)


@pytest.mark.parametrize("value", [60, Fraction(121, 2), sp.Integer(60), inf, 10**400], ids=type)
def test_any_positive_number_is_a_limit(value):
    assert fc.closed_form(GROWTH, time_limit=value) == sp.exp(fc.t)


def test_every_call_and_command_takes_a_limit(fctau):
    calls = [x for name in fc.__all__ if inspect.isfunction(x := getattr(fc, name))]
    assert len(calls) > 10
    assert [x for x in calls if "time_limit" not in inspect.signature(x).parameters] == []
    assert all("--time-limit" in fctau(name, "--help")[1] for name in main.fctau.commands)
    for word in ("0", "nan", "soon"):
        assert fctau("check", GROWTH, "--time-limit", word, "--json")[1]["status"] == "invalid"


def test_a_command_that_runs_out_exits_with_4_and_writes_nothing(fctau, tmp_path):
    code, answer = fctau(
        "solve", LONG, "--digits", 9000, "--time-limit", 1e-3, "--save", tmp_path / "y", "--json"
    )
    assert (code, answer["status"]) == (4, "inaccurate")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def endless_after_an_offer(monkeypatch):
    best = fc.solve(GROWTH, digits=8)._result

    def choose(*_, **__):
        budget.offer(lambda: None)
        budget.offer(lambda: best)
        budget.running().time_limit = 1e-9
        endless()

    monkeypatch.setattr(result, "answer_to", choose)
    monkeypatch.setattr(limits, "GRACE_SECONDS", 60)


def test_the_last_offer_is_the_best_answer_so_far(endless_after_an_offer, fctau):
    with pytest.raises(fc.Inaccurate, match="time limit") as caught:
        fc.solve(GROWTH, time_limit=60)
    assert abs(caught.value.solution.evalf(1) - mp.e) < 1e-7
    code, answer = fctau("solve", GROWTH, "--at", 1, "--time-limit", 60, "--json")
    assert (code, answer["status"], answer["values"][0]["y"]) == (4, "inaccurate", "2.7182818")


def test_an_offer_that_takes_too_long_is_dropped(monkeypatch):
    monkeypatch.setattr(limits, "GRACE_SECONDS", 0.01)
    with pytest.raises(fc.Inaccurate, match=r"0\.2 s") as caught:
        requested(lambda: endless(budget.offer(endless)), 0.2, str)
    assert caught.value.solution is None


def test_values_are_shown_if_the_formula_is_not_printed_in_time(fctau, monkeypatch):
    def printing(*_):
        budget.running().time_limit = 1e-9
        endless()

    monkeypatch.setattr(reports, "_exact_blocks", printing)
    monkeypatch.setattr(limits, "GRACE_SECONDS", 60)
    code, text = fctau("solve", GROWTH, "--at", 1, "--time-limit", 60)
    assert code == 4
    assert "2.71828182845905" in text
    assert "time limit" in text


def test_a_solutions_members_have_its_limit_unless_they_are_given_one(monkeypatch):
    solution = pickle.loads(pickle.dumps(fc.solve(GROWTH, time_limit=500)))["y"]
    monkeypatch.setattr(result.Result, "expr", property(lambda _: budget.running().time_limit))
    assert solution.expr == 500
    with pytest.raises(fc.Inaccurate, match="1e-09 s"):
        solution.evalf(1, 3000, time_limit=1e-9)
    assert mp.almosteq(solution.evalf(1, 45), mp.e, 1e-44)


def test_the_default_limits_name_the_way_to_allow_more(monkeypatch):
    def hoarding(most):
        hoard = []
        while len(hoard) < most:
            budget.report("a hoard")
            hoard.append(b"x" * 10**6)
        return len(hoard)

    monkeypatch.setattr(limits, "MEMORY", 10**7)
    if sys.platform == "linux":
        with pytest.raises(fc.Inaccurate, match=r"GB of memory.*time_limit"):
            requested(lambda: hoarding(1000), None)
    assert requested(lambda: hoarding(50), 60) == 50
    monkeypatch.undo()
    monkeypatch.setattr(limits, "SECONDS", 0.01)
    with pytest.raises(fc.Inaccurate, match=r"default limit of 0\.01 seconds.*time_limit"):
        requested(endless, None)


def test_waiting_for_another_thread_counts_only_against_a_given_limit(monkeypatch):
    monkeypatch.setattr(limits, "SECONDS", 0.1)
    with ThreadPoolExecutor(2) as pool:
        with precision(64):
            patient = pool.submit(
                requested, lambda: budget.report("a step") or budget.report("the next"), None
            )
            with pytest.raises(fc.Inaccurate, match="waiting"):
                pool.submit(fc.solve, GROWTH, time_limit=0.2).result(60)
        assert patient.result(60) is None


def test_each_degree_of_a_study_has_the_default_time(monkeypatch):
    clock = [0]
    monkeypatch.setattr(budget, "_processor_seconds", lambda thread: clock[0])

    def study():
        for _ in budget.each_in_turn(range(5), str):
            budget.report("the start")
            clock[0] += limits.SECONDS / 2
        return clock[0]

    assert requested(study, None) > limits.SECONDS


def test_progress_tells_the_term_and_the_place(caplog):
    with caplog.at_level(logging.INFO, "fctau_sym.progress"):
        fc.series("y' = y^2, y(0) = 1", 5)
        fc.series(GROWTH, 7)
        fc.solve("y' = y^2, y(0) = 1, t in [0, 99/100]", digits=5)
        fc.solve("y' = y*(1 - y(t-1)), y(t) = 1/2 for t <= 0, t in [0, 3]", digits=5)
    for words in (
        "term 4 of 5",
        "term 6 of 7",
        "at t = 2 of [0, 3]",
        "piece from t = 1",
        "solution past t = 0.",
    ):
        assert words in caplog.text


@pytest.mark.slow
def test_without_threads_a_request_ends_at_its_next_report():
    script = f"""
import threading
def refuse(thread): raise RuntimeError("can't start new thread")
threading.Thread.start = refuse
import fctau_sym as fc
print(fc.solve({GROWTH!r})(1.0))
try: fc.solve({LONG!r}, digits=9000, time_limit=0.001)
except fc.Inaccurate as ending: print(ending)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=True)
    assert run.stdout.startswith("2.718281828459045\nThe time limit")


@pytest.mark.slow
def test_no_interruption_arrives_after_the_call(monkeypatch):
    monkeypatch.setattr("fctau_sym.interruption._SECONDS_BETWEEN_LOOKS", 1e-5)
    interval, ended = sys.getswitchinterval(), 0
    sys.setswitchinterval(1e-6)
    try:
        for k in range(20_000):
            try:
                requested(lambda count=k % 500: sum(j for j in range(count)), 1e-9)
            except fc.Inaccurate:
                ended += 1
            sum(j for j in range(100))
    finally:
        sys.setswitchinterval(interval)
    time.sleep(0.1)
    assert ended
    assert elsewhere(lambda: requested(threading.get_ident, 30))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "value"),
    [("D^(1/2) y = -y, y(0) = 1", lambda: mp.e * mp.erfc(1)), ("y' = -y^2, y(0) = 2", lambda: mp.mpf(2) / 3)],
)
def test_a_solution_is_right_after_an_interruption_anywhere(equation, value, monkeypatch):
    monkeypatch.setattr("fctau_sym.interruption._SECONDS_BETWEEN_LOOKS", 1e-4)
    ended = 0
    for k in range(30):
        solution = fc.solve(equation, digits=5)
        try:
            solution.evalf(1, 150, time_limit=1e-4 * 1.3**k)
        except fc.Inaccurate:
            ended += 1
        with mp.workdps(110):
            assert mp.almosteq(solution.evalf(1, 100), value(), 1e-99)
    assert ended
