"""Exports use only what their language has, whatever the user's names are."""

import keyword
import re
import shutil
import subprocess

import mpmath as mp
import numpy as np
import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym import s, t
from fctau_sym.output.exports.exact import definitions
from fctau_sym.output.exports.names import c_name
from fctau_sym.output.exports.systems import MAPLE, MATHEMATICA

needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
third, p = sp.Rational(1, 3), sp.Symbol("p")


def body(system, expression):
    return re.fullmatch(
        r"y(?: := t ->|\[t_\] :=) (.*?);?\n", definitions(system, t, {"y": expression})
    ).group(1)


@pytest.mark.parametrize(
    ("expression", "maple", "mathematica"),
    [
        (2 * sp.lowergamma(third, t), "2*(GAMMA(1/3) - GAMMA(1/3, t))", "2*Gamma[1/3, 0, t]"),
        (sp.zeta(3, t), "Zeta(0, 3, t)", "HurwitzZeta[3, t]"),
        (sp.hyper([], [third], t), "hypergeom([], [1/3], t)", "HypergeometricPFQ[{}, {1/3}, t]"),
        ((t - 1) ** -third, "(t - 1)^(-1/3)", "(t - 1)^(-1/3)"),
        (
            t * sp.Integral(s**t, (s, 0, t), (t, 0, 1)),
            "t*Int(Int(u2^u1, u2 = 0 .. u1), u1 = 0 .. 1)",
            "t*Integrate[Integrate[u2^u1, {u2, 0, u1}], {u1, 0, 1}]",
        ),
        (
            sp.Integral(s ** sp.Symbol("u1"), (s, 0, t)),
            "Int(u2^u1, u2 = 0 .. t)",
            "Integrate[u2^u1, {u2, 0, t}]",
        ),
        (
            sp.RootSum(p**3 + 2, sp.Lambda(p, sp.exp(p * t))),
            "sum(exp(u1*t), u1 = RootOf(2 + u1^3, u1))",
            "RootSum[Function[u1, 2 + u1^3], Function[u1, Exp[u1*t]]]",
        ),
    ],
)
def test_forms_follow_each_systems_conventions(expression, maple, mathematica):
    for system, expected in ((MAPLE, maple), (MATHEMATICA, mathematica)):
        assert body(system, expression).replace("t*u1", "u1*t") == expected


@pytest.mark.parametrize(
    "call", [fc.MittagLeffler(2 * third, -2 * third, -t), fc.KilbasSaigo(2 * third, 2, third, -t)]
)
def test_a_function_that_maple_lacks_is_written_as_its_series(call):
    text = body(MAPLE, call).replace("infinity", "25").replace("GAMMA", "gamma")
    series = sp.sympify(re.sub(r"(u\d) = (\d+) \.\. ([^)]+)", r"(\1, \2, \3)", text), {"t": t})
    total = series.subs(t, third).replace(
        lambda x: isinstance(x, sp.Sum),
        lambda x: sum(x.function.subs(x.variables[0], k).doit() for k in range(x.limits[0][1], 25)),
    )
    assert abs(total.evalf(20) - call.subs(t, third).evalf(20)) < 1e-15


@pytest.mark.parametrize("system", [MAPLE, MATHEMATICA], ids=lambda system: system.title)
def test_a_root_is_singled_out_by_right_digits(system):
    power = fc.solve("sqrt(t) y = sqrt(t) + ∫ y/sqrt(t-s), y(1) = 1").expr
    for expression, function in (
        (power, lambda x: mp.beta(x + 1, 0.5) - 1),
        (sp.CRootOf(p**5 - p - 1, 2), lambda x: x**5 - x - 1),
    ):
        near = re.search(r"(?:evalf\(|N\[)(.*?), 30", body(system, expression)).group(1)
        assert abs(function(mp.mpmathify(sp.sympify(near).evalf(45)))) < 1e-35


@pytest.mark.parametrize("system", [MAPLE, MATHEMATICA], ids=lambda system: system.title)
def test_unlisted_functions_are_refused_and_distinct_names_stay_distinct(system):
    for stranger in (sp.mathieus(1, 2, t), sp.Function("sin")(t), sp.GoldenRatio):
        with pytest.raises(fc.Unsupported, match=system.title):
            body(system, 1 + stranger)
    symbols = sp.symbols("k_1 k1 kSub1 λ lambda Order vOrder N vN gamma gamma_ D end y t")
    names = body(system, sp.Add(*symbols)).split(" + ")
    assert len(set(names) - {"y", "t", "Order", "D"}) == len(symbols)
    assert body(system, symbols[0] ** symbols[1]).endswith("^k1")


SINGULAR = [
    ("t y = t^2 + 2∫y, y(1) = 0", 0),
    ("t y' = 1, y(1) = 0", -np.inf),
    ("∫ y/sqrt(t-s) = 1", np.inf),
    ("∫ y/sqrt(t-s) = t - 1", -np.inf),
    ("t^2 y'' + t y' + y = 0, y(1) = 1, y'(1) = 0", np.nan),
    ("t y' = (1 + I) y, y(1) = 1", 0),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("text", "limit"), SINGULAR)
def test_python_has_the_limit_at_a_singular_left_end(text, limit):
    solution, names = fc.solve(text), {}
    exec(solution.export("python"), names)
    np.testing.assert_equal(complex(names["y"](0.0)), complex(limit))
    np.testing.assert_allclose(names["y"](np.array([0, 0.25])), [limit, solution(0.25)], rtol=1e-13)


@needs_c
@pytest.mark.parametrize(("text", "limit"), SINGULAR)
def test_c_has_the_limit_at_a_singular_left_end(text, limit, tmp_path):
    main = '#include <complex.h>\n#include <stdio.h>\nint main(void) { printf("%g", creal(y(0))); }'
    (tmp_path / "y.c").write_text(fc.solve(text).export("c") + main)
    subprocess.run(["cc", "-std=c99", "-Wall", "-Werror", "y.c", "-lm"], cwd=tmp_path, check=True)
    np.testing.assert_equal(float(subprocess.check_output([tmp_path / "a.out"])), limit)


def logarithm_named(name):
    y, x = sp.Function(name), sp.Symbol("z")
    return fc.solve(fc.equation(sp.Eq(x * y(x).diff(x), 1), {y(1): 0}))


@pytest.mark.parametrize("name", ["lambda", "None", "numpy", "float", "clenshaw", "total", "x", "t"])
def test_python_runs_for_any_name(name):
    names = {}
    exec(logarithm_named(name).export("python"), names)
    assert names[name + "_" * keyword.iskeyword(name)](0.5) == pytest.approx(np.log(0.5))


@needs_c
def test_c_compiles_for_every_word_of_its_headers_and_of_the_export(tmp_path):
    export = fc.solve("t y' = 1 + I t, y(1) = 0").export("c")
    headers = "".join(f"#include <{name}.h>\n" for name in ("complex", "math", "stdio", "stdlib"))
    expanded = subprocess.check_output(["cc", "-E", "-dD", "-P", "-"], input=headers + export, text=True)
    names = sorted(
        {c_name(word) for word in re.findall(r"\b[A-Za-z][A-Za-z0-9]*\b", expanded + " main while")}
    )
    preamble, function = export.split("/* Tau")
    copies = (("/* Tau" + function).replace(" y(double t)", f" {name}(double t)") for name in names)
    (tmp_path / "y.c").write_text(headers + preamble + "".join(copies))
    subprocess.run(["cc", "-Wall", "-Werror", "-fsyntax-only", "y.c"], cwd=tmp_path, check=True)
    assert c_name("velocity") == "velocity"
