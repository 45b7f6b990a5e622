import json
import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mpmath as mp
import pytest
import sympy as sp
from manufactured import ABEL

import fctau_sym as fc
from fctau_sym import t
from fctau_sym.output.storage import _checksum
from fctau_sym.output.studies.paper import EXAMPLES
from fctau_sym.output.trees import from_tree, to_tree

CASES = [
    (ABEL, {"degree": 6}),
    (ABEL, {"digits": 20}),
    (EXAMPLES[1].equation, {}),
    (EXAMPLES[5].equation, {"degree": 3, "alpha": "paper"}),
    ("φ''(x) = x φ(x) + tan x, φ(0) = 1, φ'(1) = 0", {"degree": 3, "alpha": "1/2"}),
    ("sqrt(t) y = sqrt(t) + ∫ y/sqrt(t-s), y(1) = 1", {}),
    ("D^(1/2) y = log(t) - y(t/2), y(0) = 1", {"degree": 3}),
    (ABEL, {"degree": 3, "alpha": 1}),
    (ABEL, {"degree": 3, "basis": "jacobi(1,1/2)"}),
    ("t^2 y' + (1 + t) y = 1", {"degree": 4}),
]


def facts(solution):
    return (
        solution.expr,
        solution.tau,
        solution.alpha,
        solution.degree,
        solution.height,
        solution.error,
        solution.warnings,
    )


@pytest.mark.parametrize(("text", "request_"), CASES, ids=range(len(CASES)))
def test_a_solution_comes_back_whole_from_a_file_and_a_pickle(text, request_, tmp_path):
    solution = fc.solve(text, **request_)
    solution.save(tmp_path / "s.json")
    for copy in (fc.load(tmp_path / "s.json"), pickle.loads(pickle.dumps(solution))):
        assert facts(copy) == facts(solution)
        assert mp.almosteq(copy.evalf("1/2", 30), solution.evalf("1/2", 30), 1e-30)


@pytest.mark.parametrize("text", [ABEL, "y' = 1 - y^2, y(0) = 0"])
def test_a_saved_collocation_solution_keeps_its_scheme(text, tmp_path):
    solution = fc.solve(text, degree=3, basis="chebyshev2", method="collocation")
    solution.save(tmp_path / "s.json")
    copy = fc.load(tmp_path / "s.json")
    assert (copy.error, copy.evalf("1/2", 40)) == (solution.error, solution.evalf("1/2", 40))


def test_a_symbolic_end_and_basis_are_saved(tmp_path):
    solution = fc.solve(fc.equation("y' = y, y(0) = 1", interval=(0, "z")), degree=2, basis="jacobi(a,0)")
    solution.save(tmp_path / "s.json")
    copy = fc.load(tmp_path / "s.json")
    assert facts(copy) == facts(solution)
    assert copy.equation.interval == solution.equation.interval


def test_a_file_of_version_1_opens():
    solution = fc.load(Path(__file__).with_name("version-1.json"))
    assert sp.expand(solution.expr - (1 + 6 * t / 7 + 6 * t**2 / 7)) == 0
    assert solution.evalf(1) == pytest.approx(19 / 7)


def test_symbols_and_solutions_without_an_exact_form_are_saved(tmp_path):
    fc.solve("t y = t + λ∫y", degree=1).save(tmp_path / "a.json")
    assert sp.cancel(fc.load(tmp_path / "a.json").expr * (1 - sp.Symbol("λ"))) == 1
    fc.solve("y = 1/(1 + t) - ∫ y/(1 + t)").save(tmp_path / "b.json")
    assert fc.load(tmp_path / "b.json")(1.0) == 0.25


def test_integers_of_over_4300_digits_survive():
    number = sp.Rational(7**9000, 3**9001)
    assert from_tree(json.loads(json.dumps(to_tree(number)))) == number


@pytest.mark.slow
def test_a_sweep_runs_in_other_processes():
    equations = [fc.ThirdKind(1, 1, 1, sp.Rational(1, k)) for k in (2, 3)]
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert [solution.expr for solution in pool.map(fc.solve, equations)] == [2, sp.Rational(3, 2)]
        with pytest.raises(fc.NotUnique):
            pool.submit(fc.solve, "y' = y").result()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.update(version=4), "version 4"),
        (lambda file: file.update(format="other"), "not a saved solution"),
        (lambda file: file.update(version="1"), "is not a number"),
        (lambda file: file.update(sha256="0"), "checksum"),
        (lambda file: file["content"].update(interval=[["eval", "1"], "1"]), "well-formed"),
        (lambda file: file["content"].update(interval=["__import__('os')", "1"]), "well-formed"),
        (lambda file: file["content"].update(interval=["0", ["Pow", "9", "999999999"]]), "well-formed"),
        (lambda file: file["content"].pop("degree"), "well-formed"),
    ],
)
def test_a_damaged_file_is_refused(change, words, tmp_path):
    file = json.loads(Path(__file__).with_name("version-1.json").read_text())
    change(file)
    if words == "well-formed":
        file["sha256"] = _checksum(file["content"])
    (tmp_path / "s.json").write_text(json.dumps(file))
    with pytest.raises(fc.InvalidInput, match=words):
        fc.load(tmp_path / "s.json")


def test_a_path_must_be_a_path():
    for use in (fc.load, fc.solve(ABEL, degree=1).save):
        with pytest.raises(fc.InvalidInput):
            use(0)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "s.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(fc.InvalidInput, match="No space"):
        fc.solve(ABEL, degree=1).save(tmp_path / "s.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("s.json", "old")]
