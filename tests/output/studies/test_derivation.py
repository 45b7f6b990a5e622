import nbformat
import pytest
import sympy as sp
from manufactured import ABEL, FAMILIES, manufacture, polynomial_third_kind
from oracles import value
from typesetting import compiled, needs_pdflatex

import fctau_sym as fc
from fctau_sym import t
from fctau_sym.output.studies.paper import EXAMPLES

R = sp.Rational


def test_example_1_step_by_step():
    derivation = fc.derive(EXAMPLES[1].equation, 8)
    first = derivation.steps[0]
    assert (first.delta, first.sigma_1, first.sigma_2, first.alpha) == (2, 1, 1, R(1, 2))
    assert (derivation["g"], derivation["H"]) == (t ** R(3, 2) - 35 * sp.pi * t ** R(7, 2) / 128, fc.s**2)
    assert derivation["S"][4, 0] == -R(16, 15)
    assert derivation["psi"][:5] == (0, 0, 0, 0, -R(15, 16))
    assert (derivation["tau"], derivation["solution"], derivation["residual"]) == (
        (0, 0, 0, 0),
        t ** R(3, 2),
        0,
    )
    assert "S[4,0] = -beta(1/2, 3) = -16/15" in derivation.text()


@pytest.mark.parametrize(
    "equation",
    [
        *(fc.ThirdKind(*polynomial_third_kind(seed)[:4]) for seed in range(3)),
        "y'' = t y + 1, y(0) = 1, y'(0) = 2, t in [0, 3]",
    ],
    ids=range(4),
)
def test_the_papers_route_and_forward_substitution_give_the_same_tau(equation):
    derivation = fc.derive(equation, 4)
    miss = derivation["M"] * sp.Matrix(fc.solve(equation, degree=4).tau) - derivation["B"]
    assert all(abs(value(entry + 1, 0) - 1) < 1e-25 for entry in miss)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_derives_and_checks(family):
    equation, _ = manufacture(family, 1)
    alpha = fc.solve(equation, digits=2).alpha
    assert fc.derive(equation, int(3 / alpha), expansion="taylor")["residual"] == 0


SCHEMES = {
    "chebyshev": ("y'' = t y, y(0) = 1, y'(0) = 0", {"basis": "chebyshev"}),
    "jacobi": (ABEL, {"basis": "jacobi(a,b)"}),
    "operational": ("D^0.85 y + y = 0, y(0) = 1", {"alpha": 1}),
    "collocation": (ABEL, {"method": "collocation"}),
    "system": ("D^(1/2) u = v, v' = -u, u(0) = 0, v(0) = 1", {"alpha": 1, "basis": "chebyshev2"}),
    "nonlinear": ("y' = 1 - y^2, y(0) = 0", {"method": "collocation", "basis": "chebyshev"}),
    "irregular": ("t^2 y' + (1 + t) y = 1", {}),
}


@needs_pdflatex
@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.slow
def test_every_scheme_has_a_derivation_that_stays_on_the_page(name, tmp_path):
    equation, scheme = SCHEMES[name]
    derivation = fc.derive(equation, 3, **scheme)
    assert ("Legendre" in derivation.text()) <= ("basis" not in scheme)
    assert "<math" in derivation.html()
    assert b"Overfull" not in compiled(derivation.latex(), tmp_path)


def test_the_operational_methods_system_holds_the_residuals_moments():
    derivation = fc.derive("D^(1/2) y + y = 0, y(0) = 1", 2, alpha=1)
    y = sp.expand(derivation["solution"])
    half_derivative = sum(
        y.coeff(t, k) * sp.gamma(k + 1) / sp.gamma(k + R(1, 2)) * t ** (k - R(1, 2)) for k in (1, 2)
    )
    for k in range(2):
        assert abs(value(sp.integrate(sp.expand((half_derivative + y) * t**k), (t, 0, 1)) + 1, 0) - 1) < 1e-30


def test_a_vanishing_pivot_and_a_dense_kernel_are_explained():
    assert "Forward substitution" in fc.derive("t y = t + ∫ (2t - 3s) y", 4).text()
    assert "Taylor's expansion is used" in fc.derive("y = 1 + ∫ e^(t s) y", 4).text()


@pytest.mark.slow
def test_large_objects_are_cut_unless_asked_for():
    derivation = fc.derive(ABEL, 40)
    assert "≈" in derivation.text()
    assert "≈" not in derivation.text(full=True)
    assert len(derivation.text()) < 6000 < len(derivation.text(full=True))


def test_the_notebook_is_valid_and_has_the_markdown():
    derivation = fc.derive(ABEL, 2)
    notebook = nbformat.reads(derivation.notebook(), 4)
    nbformat.validate(notebook)
    assert "\n\n".join(cell.source for cell in notebook.cells) == derivation.markdown()


def hostile_derivation():
    name, y = sp.Symbol(r"\input{x}<script>$"), sp.Function("y}%")
    return fc.derive(sp.Eq(y(t), name + sp.Integral(y(fc.s), (fc.s, 0, t))), 2)


def test_a_users_name_stays_text():
    derivation = hostile_derivation()
    for document in (derivation.latex(), derivation.markdown()):
        assert r"\input" not in document.replace(r"\\input", "")
        assert "<script>" not in document


@needs_pdflatex
@pytest.mark.parametrize("number", [*EXAMPLES, "full", "hostile"])
@pytest.mark.slow
def test_the_latex_compiles_and_stays_on_the_page(number, tmp_path):
    derivation = hostile_derivation() if number == "hostile" else None
    derivation = derivation or fc.derive(EXAMPLES.get(number, EXAMPLES[2]).equation, 8, "paper")
    assert b"Overfull" not in compiled(derivation.latex(full=number == "full"), tmp_path)


def test_steps_that_do_nothing_are_left_out_but_keep_their_index():
    derivation = fc.derive(EXAMPLES[1].equation, 8)
    assert len(derivation.steps) == 7
    assert "Legendre" not in derivation.text().split("Step 4")[0]
    diagonal = fc.derive(EXAMPLES[3].equation, 4, "paper").text()
    assert "best approximation" in diagonal
    assert "Tau system" not in diagonal


def test_only_the_papers_form_cites_the_paper():
    assert "Theorem 7, eq. 31" in fc.derive(EXAMPLES[1].equation, 8).markdown()
    assert "Theorem" not in fc.derive("D^(1/2) y = -y, y(0) = 1", 4).markdown()


def test_powers_are_not_roots_and_the_cut_is_said_once():
    markdown = fc.derive(ABEL, 12).markdown()
    assert "t^{r/2}" in markdown
    assert r"\sqrt{t" not in markdown
    assert markdown.count("dots mark") == 1


def test_a_rounded_tau_system_shows_only_digits_of_its_entries():
    derivation = fc.derive(EXAMPLES[1].equation, 8)
    first_row = next(line for line in derivation.text().splitlines() if "[ tau_0 ]" in line)
    mantissa, exponent = first_row.split()[1].split("e")
    assert len(mantissa) <= len("1.234")
    assert abs(derivation["M"][0, 0] / 10 ** int(exponent) - R(mantissa)) <= R(1, 2000)


@pytest.mark.parametrize("number", [2, 3, 4, pytest.param(5, marks=pytest.mark.slow)])
def test_a_derivation_on_the_papers_lattice_ends_with_the_published_error(number):
    example = EXAMPLES[number]
    assert f"it is {example.published[6]} at its largest" in fc.derive(example.equation, 6, "paper").text()


def test_a_derivation_says_what_it_does_below_the_first_unknown_power():
    shifted = " ".join(fc.derive("y'(t) = t^5 - y(t), y(0) = 1", 2).text().split())
    assert "best approximation" not in shifted
    assert "the rest is divided by t" in shifted
    assert "fixed part = t**(-1/2)" in fc.derive("y = 1/sqrt(t) - ∫ y/sqrt(t-s)", 2).text()


def test_an_unknown_with_an_index_keeps_its_name_in_latex():
    assert "{y_{1}}_{2}" in fc.derive("y1(t) = 1 + int(y1(s), s=0..t)", 2).latex()


def test_a_linear_term_is_not_multiplied_out_on_a_shifted_interval():
    assert "2*(x - 3)" in fc.derive("y(x) = 5 - 2x + int(y(s), s=3..x)", 2).text()
