import os
import signal
import subprocess
import sys
from decimal import Decimal

import mpmath as mp
import pytest
import sympy as sp
from manufactured import ABEL

import fctau_sym as fc
from fctau_sym.output.studies.paper import EXAMPLES


def test_the_json_of_example_1(fctau):
    code, answer = fctau("solve", EXAMPLES[1].equation, "--degree", 8, "--at", "1/2", "--json")
    expected = {
        "status": "solved",
        "alpha": "1/2",
        "degree": 8,
        "height": 4,
        "tau": ["0", "0", "0", "0"],
        "solution": "t**(3/2)",
        "values": [{"t": "1/2", "y": "0.353553390593274"}],
        "error": {"bound": "0", "kind": "exact"},
        "measured_error": None,
        "warnings": [],
    }
    assert (code, {key: answer[key] for key in expected}) == (0, expected)


@pytest.mark.parametrize(("digits", "precision"), [(30, 30), (8, 45), (40, 12)])
def test_every_printed_digit_is_right(fctau, digits, precision):
    points = ["-0.1", "pi/4", "20"]
    options = [word for point in points for word in ("--at", point)]
    text = "-y(t) = int(y(s), s=-1..t) - 1"
    _, answer = fctau(
        "solve", text, "--digits", digits, "--precision", precision, "--numeric", "--json", *options
    )
    assert answer["solution"] is answer["tau"] is None
    for row, point in zip(answer["values"], (-mp.mpf(1) / 10, mp.pi / 4, 20)):
        printed = Decimal(row["y"]).as_tuple()
        assert min(digits, precision) <= len(printed.digits) <= precision
        assert abs(mp.mpf(row["y"]) - mp.exp(-point - 1)) <= mp.mpf(10) ** printed.exponent / 2


def test_a_name_that_sympy_reserves_still_sympifies(fctau):
    _, answer = fctau("closed-form", r"y(N) = 1 + \lambda \int_0^N y(s) ds", "--json")
    assert sp.sympify(answer["solution"]) == sp.exp(sp.Symbol("lambda") * sp.Symbol("N"))


def test_the_measured_error_and_a_parameter(fctau):
    arguments = ["t y = 6/7 t^(7/2) + a∫y", "--param", "a=1/2", "--degree", 4, "--alpha", "paper"]
    _, answer = fctau("solve", *arguments, "--exact", "t^(5/2)", "--json")
    assert float(answer["measured_error"]) == pytest.approx(1.14e-3, rel=5e-3)


@pytest.mark.parametrize(
    ("arguments", "code", "status"),
    [
        (["y' = y"], 3, "not-unique"),
        (["y' = y", "--condition", "y(0)=1", "--condition", "y(1)=1"], 3, "no-solution"),
        (["t = ∫_0^1 exp(t s) y(s) ds"], 3, "unsupported"),
        (["y = 1/(1.001 - t) + ∫y", "--digits", 30, "--numeric"], 4, "inaccurate"),
        ([ABEL, "--degree", -1], 2, "invalid"),
        ([ABEL, "--degree", 10**9], 2, "invalid"),
        ([ABEL, "--degree", "many"], 2, "invalid"),
        ([ABEL, "--degree", 3, "--digits", 3], 2, "invalid"),
        ([ABEL, "--interval", 0, 1, "--at", 2], 2, "invalid"),
        ([ABEL, "--interval", 1, 0], 2, "invalid"),
        ([ABEL, "--alpha", "0"], 2, "invalid"),
        ([ABEL, "--at", "I"], 2, "invalid"),
        ([ABEL, "--exact", "x"], 2, "invalid"),
        ([ABEL, "--condition", "z(0)=1"], 2, "invalid"),
        ([ABEL, "--plot", "picture.bmp"], 2, "invalid"),
        ([ABEL, "--no-such-flag"], 2, "invalid"),
        (["y = a + ∫y"], 2, "invalid"),
        ([], 2, "invalid"),
    ],
)
def test_a_failure_is_one_json_object_with_its_exit_code(fctau, arguments, code, status):
    result, answer = fctau("solve", *arguments, "--json")
    assert (result, answer["status"]) == (code, status)
    assert answer["message"]
    assert ("error" in answer) == (status == "inaccurate")


@pytest.mark.parametrize(
    ("text", "kind", "verdict"),
    [
        ("t y = t^3 + 2∫y", "third", "not-unique"),
        ("∫y = 1", "first", "no-solution"),
        (ABEL, "second", "unique"),
    ],
)
def test_check_exits_0_with_any_verdict(fctau, text, kind, verdict):
    code, answer = fctau("check", text, "--json")
    assert (code, answer["status"], answer["kind"], answer["verdict"]) == (0, "checked", kind, verdict)


@pytest.mark.slow
def test_paper_prints_25_errors_and_draws_8_figures(fctau, tmp_path):
    code, answer = fctau("paper", "--json", "-o", tmp_path / "figures")
    assert code == 0
    assert [row["computed"] == row["published"] for row in answer["rows"]] == [True] * 25
    assert answer["exact"] == [{"example": 1, "degree": 8, "solution": "t**(3/2)", "tau": ["0"] * 4}]
    assert len(list((tmp_path / "figures").glob("*.png"))) == 8
    lessons = [(tmp_path / "figures" / f"example-{k}.html").read_bytes() for k in range(1, 6)]
    assert all(b'type="range"' in lesson and len(lesson) < 2_000_000 for lesson in lessons)


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_plot_writes_each_format(fctau, tmp_path, suffix, start):
    assert fctau("solve", ABEL, "--plot", tmp_path / f"y.{suffix}")[0] == 0
    assert (tmp_path / f"y.{suffix}").read_bytes().startswith(start)


def test_save_show_and_derive_to_files(fctau, tmp_path):
    first = fctau("solve", ABEL, "--degree", 3, "--at", 1, "--save", tmp_path / "s.json", "--json")
    assert fctau("show", tmp_path / "s.json", "--at", 1, "--json") == first
    assert fctau("derive", ABEL, "--degree", 2, "-o", tmp_path / "d.tex") == (0, "")
    assert (tmp_path / "d.tex").read_text() == fc.derive(ABEL, 2).latex()


def test_help_shows_an_example_without_importing_sympy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fctau_sym", "--help"], capture_output=True, text=True
    )
    assert "fctau solve" in run.stdout
    assert "click" in run.stderr
    assert "sympy" not in run.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_ends_cleanly():
    reader, writer = os.openpty()
    command = [sys.executable, "-m", "fctau_sym", "solve", "y = 1 + ∫ cos(t-s) y", "--digits", "5000"]
    with subprocess.Popen(
        command, stderr=writer, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        assert b"Working on degree" in os.read(reader, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    ending = os.read(reader, 4096)
    os.close(reader)
    os.close(writer)
    assert b"Interrupted" in ending
    assert b"Traceback" not in ending


def test_formulas_come_with_their_assumptions(fctau):
    _, abel = fctau("closed-form", "int(u(s)/(t-s)^a, s=0..t) = y(t)", "--unknown", "u", "--json")
    assert "0 < a < 1" in abel["assumptions"]
    assert "y(" in abel["solution"]
    assert "Assuming: f(0) = 0." in fctau("closed-form", "int(e^(t-s) y(s), s=0..t) = f(t)")[1]
    assert (
        fctau("closed-form", "y' = int(y(s), s=0..t)", "--general", "--json")[1]["solution"] == "C1*cosh(t)"
    )
    for command in (["series"], ["check"], ["solve", "--degree", 2]):
        assert fctau(*command, "D^a y = -y, y(0) = 1", "--json")[1]["assumptions"] == ["0 < a <= 1"]


def test_a_solution_with_a_symbolic_lattice_is_saved_whole(fctau, tmp_path):
    path = tmp_path / "saved.json"
    _, solved = fctau("solve", "y = 1 + k ∫ y/(t-s)^a", "--degree", 2, "--save", path, "--json")
    assert solved["alpha"] == "1 - a"
    _, shown = fctau("show", path, "--json")
    assert sp.simplify(sp.sympify(shown["solution"]) - sp.sympify(solved["solution"])) == 0
    assert (shown["alpha"], shown["assumptions"]) == ("1 - a", ["a < 1"])
