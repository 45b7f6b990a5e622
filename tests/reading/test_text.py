import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from manufactured import FAMILIES, manufacture
from oracles import value

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.output.latex import equation_latex
from fctau_sym.output.studies.paper import EXAMPLES

R, y = sp.Rational, sp.Function("y")


def meaning(equation):
    return set(equation.terms), sp.expand(equation.right), equation.interval


@pytest.mark.parametrize(
    "text",
    [
        "y(t) = 2*t - Integral((t-s)**(-1/2)*y(s), (s, 0, t))",
        "y(t) = 2t - int(y(s)/sqrt(t-s), s=0..t)",
        "y[t] == 2 t - Integrate[y[s]/Sqrt[t - s], {s, 0, t}]",
        "y(t) == 2*t - integrate((t-s)^(-0.5)*y(s), s, 0, t)",
        "Eq(y(t), 2*t - Integral(y(s)/sqrt(t - s), (s, 0, t)))",
        "y(t) = 2×t − ∫₀ᵗ y(s)/√(t−s) ds",
        "𝑦(𝑡) = 2·𝑡 − ∫₀ᵗ (𝑡 − 𝑠)⁻¹ᐟ² 𝑦(𝑠) 𝑑𝑠",
        "φ(x) + ∫_0^x φ(τ) (x−τ)^(−½) dτ = 2x",
        "f(x) = 2x - int(f(y)/sqrt(x-y), y=0..x)",
        "gamma(N) = 2N - Integral(gamma(I)/sqrt(N - I), (I, 0, N))",
        "y = 2t - ∫ y(t-s)/sqrt(s)",
        r"$y(t)=2t-\int\limits_0^t \frac{y(s)\,ds}{\sqrt{t-s}},\quad t\in[0,1]$",
        r"\[ u(x) = 2x - \dfrac{\Gamma\left(\tfrac12\right)}{\sqrt\pi}"
        r" \int_{0}^{x} |x-\tau|^{-1/2} u(\tau)\,\mathrm{d}\tau. \]",
        "\\begin{equation}\\label{abel}\ny(t)=2t-\\int^t_0 ds\\,(t-s)^{\\frac{-1}{2}}y(s),\\ \\\n\\end{equation}",
        "y(t) = f(t) - int(K(t,s) y(s), s=0..t), f(t) = 2t, K(t,s) = (t-s)^(-1/2)",
    ],
)
def test_every_spelling_of_one_equation_has_one_solution(text):
    solution = fc.solve(text, degree=3)
    assert (
        solution.expr.subs(solution.equation.variable, t) == fc.solve("y = 2t - ∫ y/sqrt(t-s)", degree=3).expr
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("e^t + sin t cos 2t + sin^2 t", sp.exp(t) + sp.sin(t) * sp.cos(2 * t) + sp.sin(t) ** 2),
        ("B(1/2, 3) + Gamma(1/3) + gamma(5) + 3!", R(16, 15) + sp.gamma(R(1, 3)) + 30),
        ("0.37 + 1e-3 + 2e^t", R(371, 1000) + 2 * sp.exp(t)),
        ("-t^2 + 2^-1 + 2^3^2 + t² + t^sqrt(2) + t^√3", R(1025, 2) + t ** sp.sqrt(2) + t ** sp.sqrt(3)),
        (
            r"\sqrt[3]{t} + \ln(1+t) + \cos\pi t + \mathrm{e}^{-t}",
            sp.cbrt(t) + sp.log(1 + t) + sp.cos(sp.pi * t) + sp.exp(-t),
        ),
        (
            "t(1 + t) + π + hyper([1], [2], t) + J_0(t)",
            t * (1 + t) + sp.pi + sp.hyper([1], [2], t) + sp.besselj(0, t),
        ),
        ("1/2t + t^1/2", t),
    ],
)
def test_formulas(text, expected):
    assert abs(value(fc.equation(f"y(t) = {text}").right - expected + 1, "1/3") - 1) < 1e-30


@pytest.mark.parametrize(
    ("text", "order"),
    [
        *(
            (x, 1)
            for x in (
                "y'(t)",
                "y′",
                "Derivative(y(t), t)",
                "diff(y(t), t)",
                r"\frac{dy}{dt}",
                "dy/dt",
                "D(y)(t)",
            )
        ),
        *(
            (x, 2)
            for x in (
                "y''",
                "diff(y(t), t, 2)",
                r"\frac{d^2 y}{dt^2}",
                r"y^{\prime\prime}(t)",
                "D[y[t], {t, 2}]",
            )
        ),
        *(
            (x, 0.5)
            for x in ("caputo(y(t), 1/2)", "D^(1/2) y(t)", "{}^C D^{1/2} y(t)", r"{}_0^C D_t^{\frac12} y(t)")
        ),
        ("y^{(4)}(t)", 4),
    ],
)
def test_derivatives(text, order):
    assert [term.order for term in fc.equation(f"{text} = t").terms] == [order]


@pytest.mark.parametrize(
    ("text", "words"), [("1/2t", "'1/2t' was read as t/2"), ("t^1/2", "'t^1/2' was read as (t)/2")]
)
def test_an_ambiguous_reading_is_stated(text, words):
    assert words in fc.solve(f"y(t) = {text}").warnings[0]


def test_the_papers_style_of_latex():
    second = (
        r"t^{\frac{2}{3}}y(t)=t^{\frac{47}{12}}\left(1-\frac{\Gamma(\frac{1}{3})\Gamma(\frac{55}{12})}"
        r"{\pi\sqrt{3}\Gamma(\frac{59}{12})}\right)+\frac{\sqrt{3}}{3\pi}\int_{0}^{t}(t-s)^{\frac{-2}{3}}"
        r"s^{\frac{1}{3}}y(s)ds,\ \ \ "
    )
    assert meaning(fc.equation(second)) == meaning(fc.equation(EXAMPLES[2].equation))
    f = "t^(3/2) sin t - int((t-s)^(-1/3) s^(5/2) sin s, s=0..t)"
    fifth = fc.equation(r"ty(t)=g(t)+\int_{0}^{t}(t-s)^{\frac{-1}{3}}s^{2}y(s)ds", parameters={"g": f})
    assert meaning(fifth) == meaning(fc.equation(EXAMPLES[5].equation))


def test_the_answer_is_in_the_users_own_sympy_symbols():
    x, r, u = sp.Symbol("x"), sp.Symbol("t"), sp.Function("u")
    relation = sp.Eq(u(x), 0.5 + sp.Integral(u(r), (r, 0, x)))
    assert fc.closed_form(relation) == sp.exp(x) / 2
    assert fc.solve(fc.ThirdKind(1, 1, r, sp.Symbol("s") * 0 + 0.5)).expr == 4 * t / 3


def test_conditions_may_be_a_dict_as_for_dsolve():
    equation = fc.equation(sp.Eq(y(t).diff(t, 2), -y(t)), {y(0): 0, y(t).diff(t).subs(t, 0): 2})
    assert fc.closed_form(equation) == 2 * sp.sin(t)


def test_a_parameter_is_matched_by_letter_or_by_name():
    assert fc.closed_form(fc.equation("y = 1 + λ∫y", parameters={"lambda": "pi/4"})) == sp.exp(sp.pi * t / 4)
    assert fc.equation("y = 1 + ∫y", parameters={"q": 1}).notes[-1] == "The parameter q does not occur."


def numeric_meaning(equation):
    def number(expression):
        return complex(value(expression.subs(s, R(1, 5)), "1/3", digits=20))

    factors = {(x.order, x.delay, x.is_integral): number(x.factor) for x in equation.terms}
    return (
        factors
        | {"right": number(equation.right)}
        | {c.evaluations: number(c.value) for c in equation.conditions}
    )


@settings(max_examples=60)
@given(st.sampled_from(FAMILIES), st.integers(0, 10**6), st.sampled_from([repr, equation_latex]))
@pytest.mark.slow
def test_a_printed_equation_reads_back(family, seed, printer):
    equation, _ = manufacture(family, seed)
    again = fc.equation(printer(equation))
    assert again.interval == equation.interval
    assert numeric_meaning(again) == pytest.approx(numeric_meaning(equation), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y(t) = 1 + Integral(y(s, (s, 0, t))", "never closed, at column 20"),
        ("y(t) = 1 + ? t", "'\\?' is not understood, at column 12"),
        ("y(t) = foo(t) + ∫y", "'foo' is not known.*column 8"),
        ("y(t) = 1 +\n 2 * * t", "line 2, column 6"),
        ("y(t) = __import__('os')", "not expected"),
        ("y(t) = 9^9^9", "limit"),
        ("y(t) = gamma(10^9)", "limit"),
        ("y(t) = t^(10^9)", "limit"),
        ("y(t) = exp(exp(exp(100)))", "limit"),
        ("y(t) = 1e999999999", "limit"),
        ("y(t) = " + "(" * 500 + "1" + ")" * 500, "limit"),
        ("y(t) = " + "sin " * 3000 + "t", "limit"),
        ("y(t) = " + "1+" * 20000 + "1", "limit"),
        ("y(t) = (1 + t + sqrt(t))^900", "limit"),
        pytest.param("y(t) = diff(tan(exp(sin t)), t, 50)", "limit", marks=pytest.mark.slow),
        ("y(t) = 1/0", "divides by zero"),
        ("t = 1", "no unknown"),
        ("y' = y, diff(y(0), t) + y(0) - y(0) = 1", "says nothing"),
        ("y(t) + 1", "no equals sign"),
        ("y(t) = s + int(y(s), s=0..t)", "outside its integral"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_text_names_its_cause_and_place(text, words):
    with pytest.raises(fc.InvalidInput, match=words):
        fc.solve(text)


WORDS = (
    "y y(t) y(s) y' y(0) t s x 0 1 2 1/2 0.5 + - * / ^ = = ( ) ( ) [ ] { } , _ ' ! | ∫ √ ² ds dt .. sin exp log sqrt "
    r"gamma int Integral diff caputo hyper D B E J Eq e I oo \frac \int_0^t \sqrt \left( \in \frac{d}{dt} < $ \\"
).split()


@pytest.mark.parametrize("count", [300, pytest.param(1500, marks=pytest.mark.slow)])
def test_random_text_is_read_or_refused_cleanly(count):
    @settings(max_examples=count)
    @given(
        st.one_of(st.text(max_size=30), st.lists(st.sampled_from(WORDS), max_size=12).map(" ".join)),
        st.booleans(),
    )
    def read(text, as_right_side):
        with contextlib.suppress(fc.FctauError):
            assert isinstance(fc.equation("y(t) = " * as_right_side + text), fc.Equation)

    read()


def test_a_formula_for_the_unknown_is_named_as_the_cause():
    with pytest.raises(fc.InvalidInput, match="y is given a formula beside the equation"):
        fc.equation("y'(t) = -y(t-1), y(t) = 1")
