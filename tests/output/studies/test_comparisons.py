import csv
import io
from fractions import Fraction

import mpmath as mp
import pytest
from dense_solve import HALF, Row, dense_solve, text_of, value_of
from typesetting import compiled, needs_pdflatex

import fctau_sym as fc
from fctau_sym import plots
from fctau_sym.output.studies.paper import EXAMPLES

ROWS = [Row(Fraction(0), [], right=[(1, 0)], memory=[(1, HALF, 0, 0)])]
ABEL = text_of(ROWS)
SCHEMES = [
    {"alpha": "1", "basis": "legendre", "method": "tau"},
    {"alpha": "1/2", "basis": "chebyshev", "method": "tau"},
    {"alpha": "1", "basis": "jacobi(1,1/2)", "method": "collocation"},
]
FLAGS = [x for scheme in SCHEMES for x in ("--scheme", ",".join(map("=".join, scheme.items())))]


def true_error(degree, scheme, length=1):
    (powers,) = dense_solve(ROWS, length, degree, **scheme)
    return lambda x: abs(value_of(powers, x) - mp.exp(mp.pi * x) * mp.erfc(mp.sqrt(mp.pi * x)))


def has_three_figures(shown, true):
    return mp.mpf(shown) == pytest.approx(mp.mpf(mp.nstr(true, 3)), rel=1e-9, abs=0)


@pytest.mark.parametrize("exact", [None, "exp(pi t) erfc(sqrt(pi t))"])
def test_maximum_errors_and_their_orders(exact):
    table = fc.compare(ABEL, [3, 6], SCHEMES, exact)
    for k, scheme in enumerate(SCHEMES):
        errors = [true_error(n, scheme) for n in (3, 6)]
        true = [max(error((mp.mpf(j) / 200) ** 2) for j in range(201)) for error in errors]
        assert all(has_three_figures(row[k], x) for row, x in zip(table.texts, true))
        assert table.orders[1][k] == pytest.approx(float(mp.log(true[0] / true[1], 2)), abs=0.02)


def test_the_l2_norm_is_the_plain_one_on_the_interval():
    equation = fc.equation(ABEL, interval=(0, 2))
    table = fc.compare(equation, [4], SCHEMES, norm="l2")
    for shown, solution, scheme in zip(table.texts[0], table.solutions[0], SCHEMES):
        error = true_error(4, scheme, 2)
        true = mp.sqrt(mp.quad(lambda v, error=error: 2 * v * error(v * v) ** 2, [0, mp.sqrt(2)]))
        assert has_three_figures(shown, true)
        assert solution.measured_error("exp(pi t) erfc(sqrt(pi t))", norm="l2") == pytest.approx(
            true, rel=1e-5
        )
    assert fc.convergence(equation, [2, 4], norm="l2", **SCHEMES[1]).texts[1] == table.texts[0][1]


def test_the_l2_norm_of_a_system_covers_all_unknowns():
    solution = fc.solve("u' = 1, v' = 2 t, u(0) = 0, v(0) = 0", degree=2)
    assert solution.measured_error("t + 3, t^2 - 4", norm="l2") == pytest.approx(5)


def test_errors_at_points():
    table = fc.compare(ABEL, [4], SCHEMES, points=["1/4", 1])
    for shown, scheme in zip(table.pointwise[0], SCHEMES):
        assert all(map(has_three_figures, shown, map(true_error(4, scheme), [mp.mpf(0.25), mp.mpf(1)])))
    assert fc.convergence(ABEL, [2, 4], points=["1/4", 1], **SCHEMES[2]).pointwise[1] == table.pointwise[0][2]


@pytest.mark.parametrize(
    ("text", "point", "true"),
    [
        ("y^2 = 1 + int(y(s), s=0..t) + t^2, y(0) = 1", 0, 1),
        ("y = 1 - int(y(s)^2, s=0..t), y(0) = 1", 0, 1),
        ("y' = y, y(0) = 1, y(1) = exp(1)", 1, mp.e),
    ],
)
def test_a_condition_that_is_not_imposed_has_its_error(text, point, true):
    table = fc.compare(text, [2], [{}, {"method": "collocation"}], points=[point])
    for shown, solution in zip(table.texts[0], table.solutions[0]):
        assert has_three_figures(shown, abs(solution.evalf(point) - true))
        assert float(shown) > 1e-4


@pytest.mark.parametrize("text", ["y' = 1 - y^2, y(0) = 1/3", "y'' = y, y(0) = 1/3, y(1) = 2"])
def test_an_imposed_condition_has_no_error(text):
    assert fc.compare(text, [4], [{}, {"method": "collocation"}], points=[0]).texts == (("0", "0"),)


def test_the_l2_error_follows_the_known_solutions_steps_or_is_refused():
    solution = fc.solve("y' = 2t, y(0) = 1", degree=2)
    assert solution.measured_error("t^2 + 1", norm="l2") == 0
    assert solution.measured_error("t^2 + 1 + Heaviside(t - 1/3)", norm="l2") == pytest.approx((2 / 3) ** 0.5)
    with pytest.raises(fc.Unsupported, match="does not settle"):
        solution.measured_error("t^2 + 1 + sin(5000 t)", norm="l2")


def test_the_condition_number_of_a_collocation_system():
    table = fc.compare(ABEL, [3], [{"alpha": 1, "method": "collocation"}], conditioning=True)

    def image(i, x):
        integral = mp.quad(lambda v: 2 * mp.legendre(i, 2 * (x - v * v) - 1), [0, mp.sqrt(x)])
        return mp.legendre(i, 2 * x - 1) + integral

    points = [(x + 1) / 2 for x in mp.gauss_quadrature(4, "legendre")[0]]
    values = mp.svd_r(mp.matrix([[image(i, x) for i in range(4)] for x in points]), compute_uv=False)
    assert table.sizes == ((4,),)
    assert float(table.condition_numbers[0][0]) == float(mp.nstr(max(values) / min(values), 2))


def test_the_papers_table_is_a_column():
    example = EXAMPLES[4]
    table = fc.compare(
        example.equation, [6, 8], [{"alpha": "paper"}, {"basis": "chebyshev"}], example.solution
    )
    assert [row[0] for row in table.texts] == [example.published[6], example.published[8]]


def test_a_scheme_without_a_solution_gets_a_dash_and_its_reason():
    table = fc.compare("y'' = -y, y(0) = 0, y'(0) = 1", [2, 6], [{"alpha": 1}, {"alpha": "1/4"}], "sin t")
    assert table.errors[0][1] is None
    assert table.errors[1][0] < 1e-6
    assert "The degree must be at least" in " ".join(table.notes)


def test_the_command_gives_the_same_cells_in_every_format(fctau, tmp_path):
    arguments = ["compare", ABEL, "--degrees", "3,6", *FLAGS]
    code, answer = fctau(*arguments, "--json", "--plot", tmp_path / "errors.svg")
    assert code == 0
    assert [row["degree"] for row in answer["rows"]] == [3, 6]
    errors = answer["rows"][0]["errors"]
    assert all(has_three_figures(x, true_error(3, scheme)(mp.mpf(0))) for x, scheme in zip(errors, SCHEMES))
    header, first, _ = csv.reader(io.StringIO(fctau(*arguments, "--format", "csv")[1].strip()))
    assert first[1::2] == errors
    assert "Jacobi(1,1/2)" in header[5]
    assert all(x in fctau(*arguments, "--format", form)[1] for form in ("text", "markdown") for x in errors)
    assert "<svg" in (tmp_path / "errors.svg").read_text(encoding="utf-8")


def test_the_plot_has_a_labelled_curve_for_each_scheme():
    table = fc.compare(ABEL, [2, 4], SCHEMES)
    axes = plots.compare(table, plots.new_axes())
    assert [line.get_label() for line in axes.lines] == list(table.labels)
    assert [line.get_ydata()[1] for line in axes.lines] == list(map(float, table.texts[1]))
    assert axes.get_yscale() == "log"


@pytest.mark.parametrize("name", ["compare", "convergence"])
def test_a_plot_names_the_call_whose_result_it_draws(name):
    other = fc.convergence if name == "compare" else fc.compare
    with pytest.raises(fc.InvalidInput, match=f"result of fc.{name}"):
        getattr(plots, name)(other(ABEL, [2, 4]))


@needs_pdflatex
@pytest.mark.slow
def test_the_latex_table_needs_no_package(tmp_path):
    table = fc.compare(ABEL, [2, 4], SCHEMES[:2], points=["pi/4", 1], conditioning=True).latex()
    assert r"\pi" in table
    document = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    assert document.isascii()
    assert b"Output written" in compiled(document, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--scheme", "alpha"], "each key once"),
        (["--scheme", "alpha=1,alpha=1/2"], "each key once"),
        (["--scheme", "bases=chebyshev"], "bases"),
        (["--scheme", "basis=jacobi(a,b)"], "a, b"),
        (["--at", "2", "--interval", "0", "1"], "outside"),
        (["--at", "1/2", "--norm", "l2"], "norm"),
        (["--degrees", "4,x"], "degrees"),
    ],
)
def test_bad_options_are_named(fctau, arguments, cause):
    code, answer = fctau("compare", ABEL, *arguments, "--json")
    assert (code, answer["status"]) == (2, "invalid")
    assert cause in answer["message"]
