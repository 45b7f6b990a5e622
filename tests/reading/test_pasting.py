"""Text as it comes from a PDF, a forum or another system is read as meant, or refused. Values come from mpmath."""

import mpmath as mp
import pytest

import fctau_sym as fc
from fctau_sym.reading.files import read_problem

H = mp.mpf(1) / 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y = 2 ³√t + ⁴√t + 2³√t", lambda: 2 * mp.cbrt(H) + mp.root(H, 4) + 8 * mp.sqrt(H)),
        ("y = np.exp(1j*t)", lambda: mp.expj(H)),
        ("y = math.tau*t + PI", lambda: 2 * mp.pi),
        ("y = Sin[30 Degree] + GoldenRatio", lambda: H + mp.phi),
        ("y = Catalan t", lambda: mp.catalan / 2),
        (r"\[Phi][x] == \[Pi] + Integrate[\[Phi][t], {t, 0, x}]", lambda: mp.pi * mp.exp(H)),
        ("eq := y(t) = 1 + Int(y(s), s = 0 .. t);", lambda: mp.exp(H)),
        ("eqn = y'[t] == y[t]; ic = y[0] == 1", lambda: mp.exp(H)),
        ("Eq(y(t).diff(t, 2), -y(t)), y(0) = 1, y'(0) = 0", lambda: mp.cos(H)),
        ("y\" + y = 0, y(0) = 1, y'(0) = 0", lambda: mp.cos(H)),
        ("ẍ + x = 0, x(0) = 0, ẋ(0) = 1", lambda: mp.sin(H)),
        (r"{\displaystyle y(t)=1+\int _{0}^{t}y(s)\,ds.}", lambda: mp.exp(H)),
        (r"y(t) = 1 + \int_0^t y(s) ds.   (2)", lambda: mp.exp(H)),
        ("y' = y, y(0) = y_0, y_0 = 2", lambda: 2 * mp.exp(H)),
        ("y'' = y, y(0) = y'(0) = 2", lambda: 2 * mp.exp(H)),
        ("D y' = y, y(0) = 1, D = 2", lambda: mp.exp(H / 2)),
        ("y = 1 + ∫ 2 y", lambda: mp.e),
    ],
)
def test_pasted_text_has_its_usual_value(text, expected):
    assert abs(mp.mpmathify(fc.solve(text).evalf("1/2", 15)) - expected()) < 1e-13


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("y(t) = 1 + \\int_0^t y(s) ds\n(2.1)", "formula's number"),
        ("y' = y, y(0) = 1 (2)", "formula's number"),
        (r"y = t^2 \quad [3]", "formula's number"),
        ("y = t^2 ----(3)", "formula's number"),
        ("2. y' = y, y(0) = 1", "formula's number"),
        ("(a) y' = y, y(0) = 1", "formula's number"),
        ("y(x) = 1 + ∫0x (x-t)y(t)dt", "limits"),
        ("y(x) = 1 + ∫x0 (x-t)y(t)dt", "limits"),
        ("y(x) = 1 + ∫(0 to x) (x-t)y(t)dt", "limits"),
        (r"y(t) = 1 + \int^t_02y(s)ds", "braces"),
        ("y(t) = 1 + (k * y)(t), k(t) = t", "convolution"),
        (r"y(t) = 1 + t \ast y(t)", "convolution"),
        ("y(t) = 1 + e^t ∗ y(t)", "convolution"),
        ("dsolve(diff(y,t,2) == -y, y(0)==1, Dy(0)==0)", "derivative"),
        ("(D^2 + 3D + 2)y = t", "derivative"),
        ("D^1/2 y = 1 - y", "derivative"),
        ("d2y/dx2 + y = 0", "derivative"),
        ("dydt = -y", "derivative"),
        ("dy = y dx", "derivative"),
        ("y'' = y, y(0)=1 y'(0)=2", "comma"),
        ("y'' = t\ny(0) = 1\n- y'(0) + y(1) = 1", "comma"),
        ("y' = y, y(0,5) = 1", "decimal point"),
        ("y = f(0) + t", "no known function"),
        (r"y = \sin{\pi}t", "round brackets"),
        ("y = ch t", "cosh"),
        ("y = sqrt2 t", r"sqrt\(2\)"),
        ("Solve y' = y", "only the equation"),
        ("y = 1.5d-3*t", "Fortran"),
        ("y = 1.5x10^-3 t", "times sign"),
        ("y = 0.(3)", "repeating"),
        ("y = t.^2.^3", "MATLAB"),
        ("y = e⁻ᵗ²", "power within a power"),
        ("y = t^1½", "mixed number"),
        ("y = 1 -\n - t", "repeated"),
    ],
)
def test_text_with_two_readings_is_refused_at_its_place(text, reason):
    with pytest.raises(fc.InvalidInput, match=f"(?s){reason}.*column"):
        fc.equation(text)


@pytest.mark.parametrize("text", ["y = 1/(1+t)(2+t)", "y = 2j*t", r"y = \ln{2}t"])
def test_a_doubtful_product_gets_a_note(text):
    assert any("was read as" in note for note in fc.equation(text).notes)


@pytest.mark.parametrize(
    "text",
    [
        r'equation = "y = 2\nu t"',
        r'equation = "y = 2\rho t"',
        r'equation = "y = \tan(t)"',
        "equation = 'y = a'\n" + r'parameters = {a = "2\tau"}',
    ],
)
def test_latex_that_toml_reads_as_an_escape_is_refused(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(fc.InvalidInput, match="single quotes"):
        read_problem(tmp_path / "a.toml")


def test_toml_keeps_a_line_end_before_a_condition(tmp_path):
    (tmp_path / "a.toml").write_text(r'''equation = "u' = u\nu(0) = 1"''')
    assert read_problem(tmp_path / "a.toml")[0] == "u' = u\nu(0) = 1"


@pytest.mark.parametrize("value", ["y", "y(0)", "y(t)"])
def test_a_parameter_cannot_hold_the_unknown(value):
    with pytest.raises(fc.InvalidInput):
        fc.equation("y' = a y, y(0) = 1", parameters={"a": value})


def test_a_high_derivative_of_a_caputo_derivative_takes_a_value_for_each_order():
    assert len(fc.equation("D^{40} D^{1/2} y = -y").parameters) == 41
