"""Threads, forks, pickles and a caller's own precision change no result."""

import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp
from dask.distributed import Client
from flint import ctx
from manufactured import ABEL

import fctau_sym as fc
from fctau_sym.arithmetic.balls import precision
from fctau_sym.solving.accuracy import cost

RELAXATION = "D^(1/2) y = -k y, y(0) = 1"


def relaxed(k):
    """y(1) of RELAXATION."""
    return mp.exp(mp.mpf(k) ** 2) * mp.erfc(k)


def relaxation(k, digits):
    return fc.solve(fc.equation(RELAXATION, parameters={"k": k}), digits=digits)


@pytest.fixture
def restless_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_threads_at_different_precisions_get_all_their_digits(restless_threads):
    def value(job):
        k, digits = job
        if k % 2:
            return relaxation(k, digits).evalf(1)
        return fc.MittagLeffler(sp.S.Half, 1, -k).evalf(digits)

    jobs, bits = [(k, digits) for k in (1, 2, 3, 4) for digits in (5, 60, 25)], ctx.prec
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(value, jobs))
    assert ctx.prec == bits
    with mp.workdps(80):
        for (k, digits), found in zip(jobs, values):
            assert abs(mp.mpf(found) / relaxed(k) - 1) < mp.mpf(10) ** (1 - digits)


USES = [
    lambda solution: solution.error,
    lambda solution: solution.expr,
    lambda solution: solution.evalf("1/3", 40),
    lambda solution: solution(0.3),
    lambda solution: solution.export("c"),
    lambda solution: solution.export("csv", ["pi/4"]),
    lambda solution: solution.measured_error("exp(pi t) erfc(sqrt(pi t))"),
    lambda solution: fc.derive(solution.equation, 2).text(),
    lambda solution: fc.convergence(solution.equation, [2, 3]).errors,
    lambda solution: fc.convergence(solution.equation, [2, 3]).text(),
    lambda solution: repr(fc.check("sqrt(t) y = sqrt(t) + ∫ y/sqrt(t-s)")),
    lambda solution: fc.approximation.best_approximation("exp(t)", 2),
    repr,
]


@pytest.fixture(scope="module")
def undisturbed():
    solution = fc.solve(ABEL, degree=4)
    return [use(solution) for use in USES]


def test_threads_share_a_solution_whose_members_are_not_yet_computed(undisturbed, restless_threads):
    solution = pickle.loads(pickle.dumps(fc.solve(ABEL, degree=4)))
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(lambda use: use(solution), USES)) == undisturbed


@pytest.mark.parametrize("bits", [4, 700])
def test_a_callers_precision_is_neither_used_nor_changed(undisturbed, bits):
    with ctx.workprec(bits), mp.workprec(bits):
        solution = fc.solve(ABEL, degree=4)
        results = [use(solution) for use in USES]
        assert (ctx.prec, mp.mp.prec) == (bits, bits)
    assert results == undisturbed


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_forked_during_another_threads_call_can_solve():
    is_inside = threading.Event()

    def busy():
        with precision(9):
            is_inside.set()
            threading.Event().wait(0.3)

    thread = threading.Thread(target=busy)
    thread.start()
    is_inside.wait()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        solution = pool.apply_async(fc.solve, ["y' = 2t, y(0) = 1"]).get(60)
    thread.join()
    assert solution(0.5) == 1.25


@pytest.mark.parametrize(
    "make",
    [
        lambda: fc.check("sqrt(t) y = sqrt(t) + ∫ y/sqrt(t-s)"),
        lambda: fc.series(ABEL, 3),
        lambda: fc.derive(ABEL, 2),
        lambda: fc.canonical(ABEL, 2),
        lambda: fc.convergence(ABEL, [2, 3]),
        lambda: fc.ThirdKind(1, 1, "t", "1/2"),
    ],
)
def test_every_kind_of_result_pickles(make):
    result = make()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.numerical
def test_an_inaccurate_result_pickles_with_its_solution(monkeypatch):
    monkeypatch.setattr(cost, "MOST_WORK", cost.MOST_WORK / 10_000)
    with pytest.raises(fc.Inaccurate) as caught:
        fc.solve("y' = -y, y(0) = 1", digits=3000)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (fc.Inaccurate, str(caught.value))
    assert copy.solution.error == caught.value.solution.error
    assert copy.solution(1.0) == pytest.approx(float(mp.exp(-1)))


def test_a_sweep_on_dasks_threads_gives_solutions_and_errors():
    cluster = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=3, **cluster) as client:
        solutions = client.gather(client.map(fc.solve, [f"D^(1/2) y = -{k} y, y(0) = 1" for k in (1, 2, 3)]))
        with pytest.raises(fc.NotUnique):
            client.submit(fc.solve, "y' = y").result()
    for k, solution in enumerate(solutions, 1):
        assert mp.almosteq(solution.evalf(1, 30), relaxed(k), 1e-29)


@pytest.mark.slow
def test_the_manuals_sweep_runs_on_dasks_processes(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    (tmp_path / "sweep.py").write_text(re.search(r"```python\n(from dask.*?)```", manual, re.S).group(1))
    run = subprocess.run([sys.executable, tmp_path / "sweep.py"], capture_output=True, text=True, check=True)
    values = list(map(float, run.stdout.strip("[]\n").split(",")))
    assert values == pytest.approx([float(relaxed(k)) for k in (0.5, 1, 2)], rel=1e-15)
