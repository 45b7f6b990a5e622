"""Systems and nonlinear spellings are read as the sympy equations written out here, or refused."""

import pytest
import sympy as sp

import fctau_sym as fc

t, s = sp.symbols("t s", real=True)
u, v, x, y, S, I, E, N, x1, x2, y_1, y_2 = (  # noqa: E741
    sp.Function(name)(t) for name in "u v x y S I E N x1 x2 y_1 y_2".split()
)
vx = sp.Function("vx")(t)
a, beta, r, K = sp.symbols("a beta r K")
ROTATION = [u.diff(t) - v, v.diff(t) + u]
EPIDEMIC = [S.diff(t) + beta * S * I, I.diff(t) - beta * S * I + I]


def integral(function):
    return sp.Integral(function.subs(t, s), (s, 0, t))


def residuals(equation):
    return [sp.expand(each.lhs - each.rhs) for each in equation.equations]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("u' = v\nv' = -u\nu(0) = v(0) = 1", ROTATION),
        (["u' = v  # speed", "v' = -u"], ROTATION),
        ([sp.Eq(u.diff(t), v), sp.Eq(v.diff(t), -u), sp.Eq(u.subs(t, 0), 1)], ROTATION),
        (r"\begin{cases} \dot{u} = v, & u(0) = 1 \\ \frac{dv}{dt} = -u \end{cases}", ROTATION),
        ("DSolve[{u'[t] == v[t], v'[t] == -u[t], u[0] == 0}, {u[t], v[t]}, t]", ROTATION),
        ("dsolve({diff(u(t),t) = v(t), diff(v(t),t) = -k u(t), D(u)(0) = 1}), k = 1", ROTATION),
        ("dS/dt = -betaSI, dI/dt = beta SI - I", EPIDEMIC),
        (r"\begin{align} \dot S &= -\beta SI \\ \dot I &= \beta S I - I \end{align}", EPIDEMIC),
        ("I' = i E, E' = e I", [I.diff(t) - sp.I * E, E.diff(t) - sp.E * I]),
        ("dy_1/dt = y_2, y_2' = -y_1", [y_1.diff(t) - y_2, y_2.diff(t) + y_1]),
        ("x1' = x2, x2' = ax1 + x1x2", [x1.diff(t) - x2, x2.diff(t) - a * x1 - x1 * x2]),
        ("x' = x(1 - y), y' = xy", [x.diff(t) - x * (1 - y), y.diff(t) - x * y]),
        ("u' = -v, v(t) = u(t)^2", [u.diff(t) + v, v - u**2]),
        ("x = 1 + ∫ y, y = ∫ xy", [x - 1 - integral(y), y - integral(x * y)]),
        ("x' = vx, vx' = -x, x(0) = 1, vx(0) = 0", [x.diff(t) - vx, vx.diff(t) + x]),
        ("u' = v, v = t^2", [u.diff(t) - t**2]),
        ("y' = y^2(t) + y(t)^2 + y^2", [y.diff(t) - 3 * y**2]),
        ("yy'' = (y')^2 + y y'", [y * y.diff(t, 2) - y.diff(t) ** 2 - y * y.diff(t)]),
        ("y' = y(1 - y) + y(t)(1 - y(t))", [y.diff(t) - 2 * y * (1 - y)]),
        ("y' = e^y + sin y + sqrt(y)", [y.diff(t) - sp.exp(y) - sp.sin(y) - sp.sqrt(y)]),
        ("x' = sin 2x, y' = sin xy", [x.diff(t) - sp.sin(2 * x), y.diff(t) - sp.sin(x * y)]),
        ("y' = 2^y + sin t y", [y.diff(t) - 2**y - sp.sin(t) * y]),
        ("y^{(2)} = y^{3/2}", [y.diff(t, 2) - y ** sp.Rational(3, 2)]),
        ("y' = y^(3/2)", [y.diff(t) - y ** sp.Rational(3, 2)]),
        ("dN/dt = rN(1 - N/K)", [N.diff(t) - r * N * (1 - N / K)]),
        ("y' = f(t, y), f(t, y) = t + y^2", [y.diff(t) - t - y**2]),
    ],
)
def test_a_spelling_has_its_meaning_and_reads_back(source, expected):
    equation = fc.equation(source)
    assert residuals(equation) == list(map(sp.expand, expected))
    assert residuals(fc.equation(repr(equation))) == residuals(equation)


def test_unknowns_are_ordered_as_they_first_appear():
    assert fc.equation("z' = y + b, b' = z, y' = z").unknowns == ("z", "y", "b")
    assert fc.equation(r"\dot{x_1} = x_2 \\ \dot x_2 = -x_1").variable.name == "t"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("u'(t) = v(t)", "too few"),
        ("u' = v, u(0) = 0, v(0) = 1", "too few"),
        ("y1' = y2, y2' = y3", "too few"),
        ("u' = v, v' = u, u' = 2v", "too many"),
        ("u' = v + f(t), v' = u", "'f' is not known"),
        ("y' = f(y)", "'f' is not known"),
        ("y' = f(t), f(x) = x y", "holds the unknown"),
        ("y'(t) = y(1 - y(t))", "may be a factor"),
        ("y' + y^(3/2) = 0", "power or a derivative"),
        ("y' = y^{-1}(t)", "inverse"),
        ("D^{1/2} S = -S, D^{1/2} D = S, D' = 1", "unknown or an operator"),
        ([], "empty"),
        (["u' = v", sp.Eq(v.diff(t), u)], "only texts"),
    ],
)
def test_what_has_no_one_reading_is_refused(source, words):
    with pytest.raises(fc.FctauError, match=words):
        fc.equation(source)


def test_a_toml_file_may_list_its_equations(fctau, tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text("""equation = ["u' = v", "v' = -u"]\nconditions = ["u(0) = 0", "v(0) = 1"]\n""")
    code, answer = fctau("series", "--file", path, "--terms", 1, "--json")
    assert (code, answer["unknowns"], answer["series"][1]) == (0, ["u", "v"], "1")
