"""Faults of an output are refused before the work, and a stream that fails ends the run cleanly."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from fctau_sym import api

GROWTH = "y' = y, y(0) = 1"
COMMAND = [sys.executable, "-m", "fctau_sym"]
RUNS = [["--help"], ["solve", "y = t", "--json"]]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs links and descriptors")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A current folder with a problem file and links to it. Any solving fails the test."""
    for name in ("solve", "derive", "convergence", "check", "load"):
        monkeypatch.setattr(api, name, lambda *_: pytest.fail("the work was started"))
    monkeypatch.chdir(tmp_path)
    Path("problem").write_text(GROWTH)
    Path("sub").mkdir()
    Path("soft.png").symlink_to("problem")
    Path("hard.svg").hardlink_to("problem")
    Path("future.png").symlink_to("new")
    Path("lost").symlink_to("missing/file")
    return tmp_path


@needs_posix
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve --file problem --save problem", "that is read"),
        ("solve --file problem --save sub/../problem", "that is read"),
        ("solve --file soft.png --save hard.svg", "that is read"),
        ("check --file problem --plot soft.png", "that is read"),
        ("derive --file problem --degree 2 -o ./problem", "that is read"),
        ("show problem --plot hard.svg", "that is read"),
        ("solve --file problem --save new --plot future.png", "that --save writes"),
        ("convergence --file problem --plot a.png -o sub/../a.png", "that --plot writes"),
        ("solve --file problem --plot a.bmp", ".png"),
        ("solve --file problem --save sub", "is a folder"),
        ("solve --file problem --save lost", "folder does not exist"),
        ("solve --file problem --save " + "x" * 300, "cannot be written"),
        ("derive --file problem --degree 2 -o missing/a.tex", "folder does not exist"),
        ("solve --file problem --export c --rounded", "rounded form"),
        ("solve --file problem --interval 0 1 --at 2", "outside the interval"),
        ("solve y=a*t --degree 2 --plot a.png", "--plot needs a value"),
        ("solve y=a*t --degree 2 --export python", "--export python needs a value"),
    ],
    ids=lambda text: text[:60],
)
def test_a_bad_output_is_refused_before_any_work(fctau, folder, line, words):
    before = sorted(folder.iterdir())
    code, output = fctau(*line.split())
    assert (code, words in output) == (2, True), output
    assert (sorted(folder.iterdir()), Path("problem").read_text()) == (before, GROWTH)


@needs_posix
@pytest.mark.parametrize(
    ("stream", "mode", "source"),
    [pytest.param("stdin", "r", "--file=-", marks=pytest.mark.slow), ("stdout", "a", GROWTH)],
)
def test_a_redirected_file_is_not_overwritten(tmp_path, stream, mode, source):
    path = tmp_path / "file"
    path.write_text(GROWTH)
    with path.open(mode) as file:
        run = subprocess.run([*COMMAND, "solve", source, "--save", path], **{stream: file})
    assert (run.returncode, path.read_text()) == (2, GROWTH)


@needs_posix
def test_a_device_may_take_the_output(fctau):
    assert fctau("solve", "y = t", "--save", os.devnull)[0] == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", RUNS, ids=" ".join)
def test_a_full_disk_on_standard_output_is_one_sentence(arguments):
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2
    assert run.stderr.startswith("fctau: Standard output cannot be written: ")
    assert run.stderr.count("\n") == 1


@needs_posix
@pytest.mark.parametrize("arguments", RUNS, ids=" ".join)
def test_a_closed_pipe_ends_the_run_in_silence(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (1, b"")


@pytest.mark.parametrize(
    ("stream", "source", "code"), [("stdin", "--file=-", 2), ("stdout", "y = t", 2), ("stderr", "y = t", 0)]
)
def test_a_closed_stream_fails_only_a_run_that_needs_it(fctau, monkeypatch, stream, source, code):
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, None)
        assert fctau("solve", source)[0] == code
