import pytest
from typesetting import compiled, needs_pdflatex

SHEET = """title = 'Sheet 3: 100% <b>Volterra</b> & \\input{x}'

[[problem]]
title = "Warm-up"
equation = "y = 1 + int(y(s), s=0..t)"

[[problem]]
Equation = "y' = k y"
conditions = ["y(0) = 2"]
parameters = {k = 3}
interval = [0, 2]
method = "Picard"

[[problem]]
equation = "y' = y, y(0) = 1"
degree = 2
"""


@pytest.fixture
def sheet(tmp_path):
    (path := tmp_path / "sheet.toml").write_text(SHEET, encoding="utf-8")
    return path


def test_solutions_are_shown_only_on_request(fctau, sheet):
    (_, bare), (_, solved) = fctau("sheet", sheet), fctau("sheet", sheet, "--solutions")
    for words in (
        "Exercise 1. Warm-up",
        "Solve by Picard's iteration, for t in [0, 2]",
        "Tau method, at degree 2",
    ):
        assert words in bare
        assert words in solved
    assert "exp" not in bare
    assert "y(t) = exp(t)" in solved
    assert "y(t) = 2*exp(3*t)" in solved


def test_titles_stay_text_in_a_page(fctau, sheet, tmp_path):
    code, answer = fctau("sheet", sheet, "-o", tmp_path / "sheet.html", "--json")
    page = (tmp_path / "sheet.html").read_text(encoding="utf-8")
    assert (code, answer["exercises"]) == (0, 3)
    assert "&lt;b&gt;Volterra" in page
    assert "<b>" not in page


@needs_pdflatex
def test_a_sheet_compiles(fctau, sheet, tmp_path):
    fctau("sheet", sheet, "--solutions", "-o", tmp_path / "sheet.tex")
    assert b"Overfull" not in compiled((tmp_path / "sheet.tex").read_text(encoding="utf-8"), tmp_path)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("equation = 'y = 1'", "needs a line [[problem]]"),
        ("[problem]\nequation = 'y = 1'", "needs a line [[problem]]"),
        ("[[problem]]\nequation = 'y = 1'\npoints = 3", "Problem 1 of"),
        ("[[problem]]\nequation = 'y(t) = 1'\n[[problem]]\nequation = 'y(t) = (1'", "In problem 2 of"),
        ("[[problem]]\nequation = 'y(t) = 1'\nmethod = 'guess'", "must be auto"),
        ("[[problem]]\nequation = 'y(t) = 1'\ndegree = 'two'", "degree"),
        ("[[problem]]\nequation = 'y(t) = 1'\ntitle = 4", "title must be text"),
        ("[[problem]]\nequation = 'y(t) = 1'\n" * 101, "limit of 100"),
        ("[[problem]]\nequation = \"y' = y^2, y(0) = 1/2\"\nmethod = 'laplace'", "not linear"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_sheet_names_the_place_and_writes_nothing(fctau, tmp_path, text, complaint):
    (path := tmp_path / "sheet.toml").write_text(text, encoding="utf-8")
    code, answer = fctau("sheet", path, "--solutions", "-o", tmp_path / "out.tex", "--json")
    assert code in (2, 3)
    assert complaint in answer["message"]
    assert not (tmp_path / "out.tex").exists()
