"""Integrals of known functions between fixed limits: the value that quadrature gives, or a refusal."""

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc


def by_quadrature(integrand, ends):
    function = sp.sympify(integrand).subs("t", sp.S.Half)
    return mp.quad(sp.lambdify(sp.Symbol("s"), function, "mpmath"), ends)


def value_at_half(integrand, low, high):
    return fc.solve(f"y(t) = int({integrand}, s={low}..{high})").evalf("1/2")


@pytest.mark.parametrize(
    "integrand",
    [
        "1/(1+t+s^2)",
        "1/(1+t*s^2)",
        "s^2/(1+t+s^2)",
        "1/(s^2-4-t)",
        "1/(s+t)",
        "1/(s^4+1)",
        "Abs(s-t)",
        "t/sqrt(s)",
    ],
)
def test_a_value_is_that_of_quadrature(integrand):
    assert abs(value_at_half(integrand, 0, 1) - by_quadrature(integrand, [0, 0.5, 1])) < 1e-9


def test_a_far_kink_without_a_formula_is_not_passed_over():
    with pytest.raises(fc.Unsupported, match="fixed limits"):
        value_at_half("Abs(s^3+s-100)/(1+s^6)", 0, "oo")


def test_a_pole_that_cancels():
    assert value_at_half("(s^2-t^2)/(s-t)", 0, 2) == 3


def test_an_infinite_range():
    assert abs(value_at_half("t/(1+s^2)", "-oo", "oo") - mp.pi / 2) < 1e-14


@pytest.mark.parametrize(
    "integrand",
    ["1/(s^3+sqrt(2))", "s/(s^2+2)", "t*s^2/(s^3+sqrt(2))", "t*s^2/(s^3+s+2)", "s/(s^4+s+2)", "1/(s^6+2)"],
)
@pytest.mark.slow
def test_a_hard_one_is_right(integrand):
    assert abs(value_at_half(integrand, 0, 1) - by_quadrature(integrand, [0, 1])) < 1e-12


@pytest.mark.parametrize(
    "integrand",
    [
        "s/(s^6+t*s+2)",
        "1/(s^2+t*s+sqrt(2))",
        "t*s^2/(s^4+1+I)",
        "1/(s^3+s+1+I)",
        "1/(s^6+s+sqrt(2))",
        "t*s^2/(s^2+t*s+1+I)",
        "t*s^2/(s^6+t*s+1+I)",
        "1/(s^3+t+1)",
        "1/(I*s-1-I/2)",
        "1/(s^6+pi)",
        "1/((s^2+sqrt(2))*(s^2+sqrt(3)))",
    ],
)
@pytest.mark.slow
def test_a_harder_one_is_refused(integrand):
    with pytest.raises(fc.Unsupported, match="fixed limits"):
        value_at_half(integrand, 0, 1)


@pytest.mark.parametrize(
    "text",
    [
        "y(x) = int(1/(s-x)^2, s=0..1), x in [1/4, 3/4]",
        "y(x) = int(s/(s-x), s=-1..1) + int(y(s)^2, s=0..x)",
        "y(x) = int(1/(s-x)^2, s=-1..2) + int(x y(s), s=0..1)",
        "y(x) = int(1/(s-x)^2, s=-1..2) + int(y(s), s=x..1)",
    ],
)
def test_a_pole_that_moves_through_the_range_is_refused(text):
    with pytest.raises(fc.Unsupported, match="If it converges"):
        fc.solve(text)


@pytest.mark.parametrize("value", ["int(s, s=0..1)", r"\int_0^1 r\,dr", "int(t, t=0..1)"])
def test_an_integral_in_a_condition_binds_its_variable(value):
    assert fc.closed_form(f"y'(t) = y, y(0) = {value}") == sp.exp(fc.t) / 2


@pytest.mark.parametrize(
    ("integrand", "ends"),
    [
        ("Abs(cos(s))", [0, mp.pi / 2, 3]),
        ("Max(s, 1/2) + sign(s - 1/4)", [0, 0.25, 0.5, 1]),
        ("Max(sin(s), cos(s))", [0, mp.pi / 4, 5 * mp.pi / 4, 7]),
        ("Abs(sin(s) + 2*cos(s))", [3, mp.pi - mp.atan(2), 0]),
        ("Abs(tan(s))", [-1, 0, 1]),
        ("sqrt(s)", [-1, 0, 1]),
        ("1/(1+s^2)", [-1000, -30, -1, 0, 1, 30, 1000]),
        pytest.param("1/(1+s^6)", [0, 1], marks=pytest.mark.slow),
        ("(3*s^2+1)/(s^3+s+1)", [0, 1]),
    ],
)
def test_kinks_peaks_and_higher_degrees(integrand, ends):
    assert abs(value_at_half(integrand, ends[0], ends[-1]) - by_quadrature(integrand, ends)) < 1e-9


@pytest.mark.parametrize(
    ("integrand", "low", "high"),
    [
        ("1/(s^3+s+1)", "0", "1"),
        ("t/(s^3+s+1)^2 + s^5/(s^4+s+1)", "2", "-1/2"),
        ("1/(s^8+1)", "0", "oo"),
        ("1/(s^3-s-1)", "-oo", "1"),
        ("s/(s^4+s+1)", "oo", "-oo"),
        pytest.param("s^3/(s^8+(t+1)^2)", "0", "1", marks=pytest.mark.slow),
        ("(3*s^2+1)/(s^3+s+1)^2", "0", "1"),
    ],
)
def test_denominators_of_higher_degree(integrand, low, high):
    ends = [float(sp.sympify(end)) for end in (low, 0, high)]
    assert abs(value_at_half(integrand, low, high) - by_quadrature(integrand, ends)) < 1e-12


def test_a_sum_over_poles_is_saved_and_leaves_a_parameter_z_alone(tmp_path):
    text = "y(t) = z int(1/(s^3+s+1), s=0..oo) + int(y(s), s=0..t)"
    expected = 2 * by_quadrature("1/(s^3+s+1)", [0, 1, mp.inf]) * mp.e
    form = fc.closed_form(text)
    assert (
        abs(form.subs({x: 2 if x.name == "z" else 1 for x in form.free_symbols}).evalf() - expected) < 1e-12
    )
    fc.solve(fc.equation(text, parameters={"z": 2})).save(tmp_path / "saved.json")
    assert abs(fc.load(tmp_path / "saved.json").evalf(1) - expected) < 1e-12


@pytest.mark.parametrize(
    ("text", "integrand", "high"),
    [
        ("y(t) = int(1/(s-a)^2, s=0..1) + int(y(s), s=0..t)", "1/(s-3)^2", 1),
        ("y(t) = int(1/(s^2+a^2), s=0..oo) + int(y(s), s=0..t)", "1/(s^2+9)", mp.inf),
        ("y'(t) = y, y(0) = int(1/(1+s^2), s=0..oo)", "1/(1+s^2)", mp.inf),
    ],
)
def test_a_closed_form_despite_a_pole_at_other_parameters_or_an_infinite_end(text, integrand, high):
    form = fc.closed_form(text)
    value = form.subs({x: 3 if x.name == "a" else 1 for x in form.free_symbols})
    assert abs(value.evalf() - mp.e * by_quadrature(integrand, [0, high])) < 1e-12


@pytest.mark.parametrize(
    "integral",
    [
        "int(s^6/(1+t+s+s^2), s=0..1000)",
        "int(1 + 10^(-40)/(1+t+s+s^2), s=0..1)",
        "int((t-1/200)/(s+t-1/200)^2, s=0..oo)",
        "int(sin(s), s=0..oo)",
        "int(s^(-4/3), s=-1..1)",
        "int(s^6/(s-t-1), s=0..1000)",
        "int(s^8/(s-t-1)^2, s=0..300)",
        "int(s^3/(s-t-1), s=10^30..0)",
        "int(Max(0, s-10^12), s=0..oo)",
        "int(abs(tan(s)), s=0..2)",
        "int(1/(s^3+s-1), s=0..1)",
        "int(s^2/(s^3+s+1), s=0..oo)",
    ],
)
@pytest.mark.slow
def test_a_faint_dropped_term_or_a_divergence_is_refused(integral):
    with pytest.raises(fc.Unsupported, match="fixed limits"):
        fc.solve(f"y(t) = {integral}")


@pytest.mark.parametrize(
    ("integral", "expected"),
    [
        ("int(s, s=0..int(u, u=0..1))", lambda: mp.mpf(1) / 8),
        ("int(s^2, s=int(u, u=0..1)..1)", lambda: mp.mpf(7) / 24),
        ("int(1, s=0..int(1/(u^3+u+1), u=0..1))", lambda: by_quadrature("1/(s^3+s+1)", [0, 1])),
        ("int(1/(s^3+s+1)^2, s=0..Si(1))", lambda: by_quadrature("1/(s^3+s+1)^2", [0, mp.si(1)])),
        ("int(1/s - 1/(s+1) + 1/s^2, s=1..oo)", lambda: mp.log(2) + 1),
        ("int(s/(s^6+s^2+1), s=-1..1)", lambda: 0),
        ("int((s+1)/(s^4+s+1), s=-2..2)", lambda: by_quadrature("(s+1)/(s^4+s+1)", [-2, -1, 0, 1, 2])),
    ],
)
def test_a_value_on_the_right_and_in_a_condition(integral, expected):
    assert abs(fc.solve(f"y(t) = {integral} + int(y(s), s=0..t)").evalf(0) - expected()) < 1e-13
    assert abs(float(fc.closed_form(f"y' = y, y(0) = {integral}").subs(fc.t, 0)) - expected()) < 1e-13


@pytest.mark.parametrize("a", [-3, *(pytest.param(a, marks=pytest.mark.slow) for a in (-1, 2))])
@pytest.mark.parametrize("ends", [(2, sp.oo), (-sp.oo, -2), (2, 3)])
def test_a_formula_holds_wherever_the_integral_converges(ends, a):
    form = fc.closed_form(f"y(t) = int(1/(s^2+a), s={ends[0]}..{ends[1]}) + int(y(s), s=0..t)")
    value = form.subs({x: a if x.name == "a" else 0 for x in form.free_symbols})
    assert abs(complex(value) - by_quadrature(f"1/(s^2+{a})", [float(end) for end in ends])) < 1e-12


@pytest.mark.parametrize(
    "integral",
    [
        "int(1/sqrt(I*s+b^2-a^2), s=-1..1)",
        "int(sqrt(I*s-1), s=a..a+1/4)",
        "int(abs(sin(s-t)), s=0..pi)",
        "int(1 + 10^(-14)/(I*s-1), s=-1..1)",
        "int(10^14*s + 1/sqrt(I*s-1), s=-1..1)",
        "int(10^14*s + (2*s+I)/(s^2+I*s-1), s=-1/2..1/2)",
        "int((10^20*sqrt(I*s-1) + 1)/sqrt(I*s-1), s=-1..1)",
        "int((10^20*(s^2+I*s-1) + 2*s + I)/(s^2+I*s-1), s=-1/2..1/2)",
        "int(10^20*s + 1/(s-t)^2, s=-1..2)",
    ],
)
def test_a_cut_a_kink_or_a_pole_is_seen_at_other_parameters_and_beside_a_large_term(integral):
    with pytest.raises(fc.Unsupported, match="fixed limits"):
        fc.closed_form(f"y(t) = {integral} + int(y(s), s=0..t)")


def test_a_history_with_an_integral_is_refused_for_that():
    with pytest.raises(fc.InvalidInput, match="history with an integral"):
        fc.solve("y' = -y(t-1), y(t) = int(u, u=0..1) for t <= 0")


@pytest.mark.parametrize(
    ("integrand", "low", "high", "values"),
    [
        ("1/(s^2+a)", "1/2", "oo", {"a": "-1/9"}),
        ("1/(s^2+a+2)", "-oo", "-2", {"a": "-3"}),
        pytest.param("1/(s^2-a)", "1/2", "oo", {"a": "1/9"}, marks=pytest.mark.slow),
        ("1/(s^2+a^2)", "0", "oo", {"a": "-2"}),
        ("1/((s^2+a^2)*(s^2+b^2))", "0", "oo", {"a": "1", "b": "-2"}),
        ("1/(I*s+a+3)", "-1", "1", {"a": "-4"}),
        ("1/(I*s+b^2-a^2)", "-1", "1", {"a": "2", "b": "1"}),
        ("1/(I*s-1)", "a", "a+1/4", {"a": "-1/8"}),
    ],
)
@pytest.mark.slow
def test_a_formula_holds_in_a_narrow_range_of_its_parameters(integrand, low, high, values):
    form = fc.closed_form(f"y(t) = int({integrand}, s={low}..{high}) + int(y(s), s=0..t)")
    value = form.subs({x: sp.S(values.get(x.name, 0)) for x in form.free_symbols})
    integrand, *ends = (sp.sympify(text).subs(values) for text in (integrand, low, high))
    assert abs(complex(value) - by_quadrature(integrand, [float(end) for end in ends])) < 1e-12


@pytest.mark.parametrize(
    ("integral", "expected"),
    [
        ("int(abs(sin(s)), s=0..6.28319)", "5 - cos(628319/100000)"),
        ("int(abs(sin(s)), s=7..0)", "cos(7) - 5"),
        ("int(sign(sin(s)), s=0..6.283185307180)", "6283185307180/10**12 - 2*pi"),
        ("int(abs(s-1/2)^(-2/3), s=0..1)", "6/2**(1/3)"),
        ("int(s^(-2/3), s=-1..1)", "3 - 3*(-1)**(1/3)"),
        ("int((s-1/2)^(-2/3), s=1..0)", "(3*(-1)**(1/3) - 3)/2**(1/3)"),
        ("int(Min(1, 1/s^2), s=-oo..oo)", "4"),
        ("int(Min(1, 1/s^2), s=oo..1/2)", "-3/2"),
        ("int(Max(0, 1-abs(s)), s=-oo..oo)", "1"),
        ("int(Max(0, 10^12-s), s=0..oo)", "10**24/2"),
        ("int(1/s^2, s=10^20..oo)", "1/10**20"),
        ("int(1/s, s=10^(-40)..1)", "40*log(10)"),
    ],
)
@pytest.mark.slow
def test_a_kink_near_an_end_and_extreme_scales(integral, expected):
    assert (
        abs((fc.closed_form(f"y(t) = {integral}") / sp.sympify(expected) - 1).evalf(40, chop=1e-35)) < 1e-30
    )


@pytest.mark.parametrize("integrand", ["1/(s^2-t)", "1/(s^2+t)"])
def test_a_width_may_vanish_away_from_the_range(integrand):
    assert abs(value_at_half(integrand, 2, 3) - by_quadrature(integrand, [2, 3])) < 1e-12


@pytest.mark.parametrize("call", [fc.solve, fc.closed_form])
def test_a_sum_over_poles_is_no_breakpoint(call):
    with pytest.raises(fc.Unsupported, match="sum over roots"):
        call("y' = Heaviside(t - int(1/(s^5+s+3), s=0..1)), y(0) = 0")


def test_a_smooth_value_has_no_kink():
    form = fc.closed_form("y(t) = int(t/(1+s^2*t^2), s=0..1), t in [-1, 1]")
    assert form == sp.atan(*form.free_symbols)


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("y(t) = 1 + int(y(s), s=0..int(u, u=0..1))", fc.Unsupported),
        ("y' = y, y(0) = 1, t in [0, int(u, u=0..4)]", fc.InvalidInput),
    ],
)
def test_an_integral_is_no_end_for_the_unknown(text, refusal):
    with pytest.raises(refusal, match="plain numbers"):
        fc.solve(text)
