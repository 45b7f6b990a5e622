"""Each spelling has its usual meaning, a note, or a refusal. The values come from mpmath."""

from decimal import Decimal

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.reading.values import read_number

H = mp.mpf(1) / 2
R = sp.Rational


def at_half(text):
    return mp.mpmathify(fc.solve(text).evalf("1/2", 15))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2.5e-12t", lambda: 1 + mp.mpf("1.25e-12")),
        (r"1\,000 t + 2\,000.5", lambda: 2500.5),
        ("1\u202f000 t + 1.5*^2 + 2½", lambda: 652.5),
        (r"50\% t", lambda: 0.25),
        ("5!! t + (3!)!", lambda: 727.5),
        ("1/S(2) + t", lambda: 1),
        ("J_0^2(t)", lambda: mp.j0(H) ** 2),
        ("J_0'(t)", lambda: -mp.j1(H)),
        ("I_1(2t)", lambda: mp.besseli(1, 1)),
        ("E_{1,1}(t)^2", lambda: mp.e),
        (r"\sin'(2t) + \cos^{(2)}(t)", lambda: mp.cos(1) - mp.cos(H)),
        (r"\cot^{-1}(2+t) + \sec^{-1}(2+t)", lambda: mp.acot(2.5) + mp.asec(2.5)),
        ("acot(t) + acot(t - 2)", lambda: mp.acot(H) + mp.acot(-1.5)),
        ("log[10](1+t) + log10(2+t) + log2(3+t)", lambda: mp.log10(3.75) + mp.log(3.5, 2)),
        (r"\sqrt[3]{t-2}", lambda: -mp.cbrt(1.5)),
        (r"\sqrt[3]{-8} + \sqrt[5]{t}", lambda: mp.root(H, 5) - 2),
        ("∛(t-2) + Surd[-32, 5] + np.cbrt(-8)", lambda: -mp.cbrt(1.5) - 4),
        ("np.sinc(t) + math.exp(t) + np.power(t, 2)", lambda: 2 / mp.pi + mp.exp(H) + 0.25),
        ("1./2 + 2.*sinc(t)", lambda: H + 2 * mp.sinc(H)),
        ("t.*sinc(t)", lambda: 1 / mp.pi),
        ("(t+1)^+2 + e^- t", lambda: 2.25 + mp.exp(-H)),
        ("t.^2 + 3.*t./2", lambda: 1),
        (r"{1 \over 1 + {t \over 2}}", lambda: 0.8),
        (r"\cos 2(1-t) + \ln 2 (1+t)", lambda: mp.cos(1) + 1.5 * mp.log(2)),
        (r"\sqrt[3]{\sin t}", lambda: mp.cbrt(mp.sin(H))),
        (r"\int_0^t \frac{s\,ds}{\sqrt[3]{t^2-s^2}}", lambda: 0.75 * mp.cbrt(H) ** 4),
        ("t/(d t + 1), d = 2", lambda: 0.25),
        ("sin2t", lambda: mp.sin(1)),
        (r"t \qquad (2.3)", lambda: H),
        ("diff(t^4, 2) + diff(t^4, t, t, t)", lambda: 15),
        ("f(t), f = 3", lambda: 3),
        ("a t, a = 2b, b = 3", lambda: 3),
        ("f^{(2)}(2t), f(x) = x^3", lambda: 6),
        ("D_1 + D_2 t, D_1 = 1, D_2 = 4", lambda: 3),
        (r"\int_0^t 0\,ds + t", lambda: H),
        ("I^{1/2} t", lambda: H**1.5 / mp.gamma(2.5)),
        ("t # the answer", lambda: H),
        ("t (* half *) + 1 % plus one", lambda: 1.5),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_formula_has_its_usual_value(text, expected):
    assert abs(at_half(f"y(t) = {text}") / expected() - 1) < 1e-13


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y'(t) = 1e-3y(t), y(0) = 1", lambda: mp.exp(H / 1000)),
        ("D(y)(t) = D(y)(t/2)/2 + t, y(0) = 0", lambda: H / 3),
        ("Derivative[1][y][t] == -y[t], y[0] == 1", lambda: mp.exp(-H)),
        ("diff(y(t), t$2) + y(t) = 0, y(0) = 1, D(y)(0) = 0", lambda: mp.cos(H)),
        ("(D@@2)(y)(t) = -y(t), y(0) = 0, D(y)(0) = 1", lambda: mp.sin(H)),
        ("CaputoD[y[t], {t, 3/2}] == t, y[0] == 1, y'[0] == 2", lambda: 2 + H**2.5 / mp.gamma(3.5)),
        (r"{}_{-1}^{C}D_t^{1/2} y = 1, y(-1) = 0, -1 < t < 1", lambda: mp.sqrt(1.5) / mp.gamma(1.5)),
        (r"D_{0+}^{1/2} y = 1, y(0) = 0", lambda: mp.sqrt(H) / mp.gamma(1.5)),
        ("y(t) = 1 - I^{1/2} y(t)", lambda: mp.exp(H) * mp.erfc(mp.sqrt(H))),
        (r"{dy \over dt} = y, y(0) + \frac{dy(0)}{dt} = 2", lambda: mp.exp(H)),
        (
            r"y(t) = 1 + \int_0^t \cos(t') dt' + \int_0^t y(s) ds",
            lambda: (3 * mp.exp(H) + mp.sin(H) - mp.cos(H)) / 2,
        ),
        (r"P(t) = 1 + \int_0^t (t-t') P(t')\,dt'", lambda: mp.cosh(H)),
        (r"P(t) = 1 + \int_0^t dt^{\prime} \int_0^{t'} dt'' P(t'')", lambda: mp.cosh(H)),
        (r"y{\left(t \right)} = 1 + \int_0^t y(t_1) dt_1", lambda: mp.exp(H)),
        ("y[t] == 1 + Integrate[y[r], {s, 0, t}, {r, 0, s}]", lambda: mp.cosh(H)),
        (r"m(t) = t + \int_0^t (t-x)\,dm(x)", lambda: mp.exp(H) - 1),
        ("DSolve[{y'[x] == Integrate[y[t], {t, 0, x}], y[0] == 2}, y[x], x]", lambda: 2 * mp.cosh(H)),
        (
            "k[x_] := 2 x;\nsol = NDSolve[y'[x] == k[x] y[x] && y[0] == 1, y, {x, 0, 2}]",
            lambda: mp.exp(H / 2),
        ),
        ("{y'[t] == -y[t], y[0] == 1}", lambda: mp.exp(-H)),
        ("dsolve({diff(y(x), x) = y(x), y(0) = 1}, y(x), numeric);", lambda: mp.exp(H)),
        ("intsolve(f(x) = 1 + Int(f(y), y = 0..x), f(x)):", lambda: mp.exp(H)),
        ("y(x) = x.^2 + x.*int(0.*y(t), t, 0, x)./2", lambda: H / 2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_pasted_equation_has_its_known_solution(text, expected):
    assert abs(at_half(text) / expected() - 1) < 1e-13


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = 1 + 50% * int(y(s), s=0..t)", "50/100.*column 11"),
        ("y' = (t-1)^+ y", "positive or negative part"),
        ("y = (t+1)^- sin(t)", "positive or negative part"),
        ("y = t % 2", "cut the formula short"),
        ("y = t#2", "cut the formula short"),
        ("y = t'", "prime"),
        ("y = t^2'", "no meaning here.*column 8"),
        ("y = 2^3!", "no meaning here"),
        ("y = 5!!!", "no meaning here"),
        ("y = 1 250 t", "side by side"),
        ("y = 1.2.3", "no number"),
        ("y = a_{-1} + a_1", "subscript"),
        ("y_t = y", "value or a derivative"),
        ("y = sin_2(2t)", "no meaning here"),
        ("y = sin2(t)", "not known"),
        (r"y = \log^{-1}(2+t)", "inverse"),
        ("y = e^f(t), f(t) = t", "exponent"),
        (r"y = \int_0^t^2 y(s) ds", "no meaning here"),
        (r"y = 1 + \int_0^t y(s) ds^2", "no meaning here"),
        (r"y = 1 + \int_0^t y(s)/ds", "factor|derivative"),
        (r"y = 1 + \int_0^t y(s) d(s^2)", "written out"),
        (r"y = 1 + \int_0^t/2 y(s) ds", "needs brackets"),
        (r"y = 1 + \int_0^t D_t y(s) ds", "does not depend on t"),
        (r"\frac{d^2 y}{dt} = y", "orders"),
        (r"\frac{d^{1/2} y}{dt^{1/2}} = y", "derivative is not understood"),
        ("d/dt t y = 1", "how far"),
        ("{}^{CF}D^{1/2} y = 1", "kind 'CF'"),
        ("{}_1^C D^{1/2} y = 1, t in [0, 2]", "starts at 1"),
        ("CaputoD[y[t], {t, 1/2}] == 1, t in [1, 2]", "starts at 0"),
        ("y = a, a = 1, a = 2", "defined twice"),
        ("y = t, y(0) > 1", "neither"),
        ("x' = y, y' = -x, x' = 1", "too many"),
        ("y = t for a", "neither"),
        ("DSolveValue[{y'[x] == 1, y[0] == 0}, y[1], x]", "Name the unknown"),
    ],
)
def test_what_has_no_one_meaning_is_refused(text, words):
    with pytest.raises(fc.FctauError, match=words):
        fc.equation(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = 2e-3t", "the number"),
        ("y = e^2t", "(exp(2))*t"),
        (r"y = 2\frac{1}{2}", "the product 1"),
        ("y = t # + 1", "comment"),
        ("y = t.*sinc(t)", "sin(pi x)"),
        ("y' = y^2 (t/2)", "a power of y(t/2)"),
        ("y = a t, a in [0, 2]", "not used"),
        ("y = t + dy/dt (1 + t)", "a factor"),
    ],
)
def test_a_second_plausible_reading_gets_a_note(text, words):
    assert any(words in note for note in fc.equation(text).notes)


def test_an_argument_is_not_captured_by_an_integral_in_a_definition():
    relation = fc.equation("y(s) = f(s), f(t) := int(t s, s=0..t)").relation
    assert relation.rhs.doit() == sp.Symbol("s", real=True) ** 3 / 2


@pytest.mark.parametrize("value", ["50%", "5 % 2", "1#2", "1 # 2"])
def test_a_comment_mark_cuts_no_value_short(value):
    with pytest.raises(fc.InvalidInput, match=r"[%#]"):
        fc.equation("y = a", parameters={"a": value})
    with pytest.raises(fc.InvalidInput, match=r"[%#]"):
        fc.equation("y' = y", f"y(0) = {value}")


def test_a_value_may_have_a_real_comment():
    equation = fc.equation("y' = a", "y(0) = 3 % at rest", parameters={"a": "2 # the rate"})
    assert (equation.right, equation.conditions[0].value) == (2, 3)


@pytest.mark.parametrize(
    "number", [sp.pi.evalf(5000), sp.Float("1e100000"), Decimal("1e999999999")], ids=type
)
def test_a_float_past_the_limit_is_refused(number):
    with pytest.raises(fc.InvalidInput, match="limit"):
        fc.equation("y = a", parameters={"a": number})


@pytest.mark.parametrize("text", ["37/100", "0.37", " 3.7/10", "(37/100)", "37e-2"])
def test_a_point_is_the_rational_that_it_spells(text):
    assert read_number(text, "A point") == R(37, 100) == -read_number(f"-{text.strip()}", "A point")


def test_the_variable_is_positive_only_where_the_interval_is(tmp_path):
    equation = fc.equation("y' = y/(2t), y(-2) = 1, t in [-2, -1]")
    assert equation.variable.is_positive is None
    assert fc.equation("y' = y, y(0) = 1").variable.is_positive
    fc.solve(equation, degree=2).save(tmp_path / "a.json")
    assert fc.load(tmp_path / "a.json").equation.variable == equation.variable


def test_a_users_positive_symbol_is_replaced_on_a_negative_interval():
    x, y = sp.Symbol("x", positive=True), sp.Function("y")
    equation = fc.equation(sp.Eq(y(x), x), interval=(-1, 1))
    assert equation.variable == sp.Symbol("x", real=True)
    assert "declared with a sign" in equation.notes[0]
