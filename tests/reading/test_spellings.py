"""Spellings from handbooks and other systems have their usual value, or a refusal whose advice works."""

import mpmath as mp
import pytest

import fctau_sym as fc

H = mp.mpf(1) / 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y = tsint + sintcost", lambda: H * mp.sin(H) + mp.sin(1) / 2),
        ("y = 2j*t + 1/2j", lambda: 0.5j),
        ("y = 2j*t, j = 3", lambda: 3),
        ("y = tg(t), g(t) = t", lambda: H**2),
        ("y = mp.si(t)", lambda: mp.si(H)),
        ("y(x) = x + int(K(x-t) y(t), t=0..x), K(x-t) = x-t", lambda: mp.sinh(H)),
        ("y(x) = int(K(x-t), t=0..x), K(x-t) = (x-t)^2", lambda: H**3 / 3),
        ("y' = y, y=1 when t=0", lambda: mp.exp(H)),
        ("y'' = -y, y = 0 and dy/dt = 1 at t = 0", lambda: mp.sin(H)),
        ("y = Gamma[2,0,t]", lambda: mp.gammainc(2, 0, H)),
        ("y = Gamma[2,1,t]", lambda: mp.quad(lambda x: x * mp.exp(-x), [1, H])),
        ("y = Beta[t/2,2,1/2]", lambda: mp.betainc(2, H, 0, H / 2)),
        ("y = Beta[t,2,3]", lambda: mp.betainc(2, 3, 0, H)),
        (r"y(t) = 1 + \int_{s=0}^t y(s) ds", lambda: mp.exp(H)),
        ("y'' = y, y(0^+) = 1, y'(0+) = 1", lambda: mp.exp(H)),
        ("DSolve[{y'[t] == y[t], y[0] == 1}, y[t], t, Assumptions -> {t > 0, a > 0}]", lambda: mp.exp(H)),
        (
            "dsolve(y(t).diff(t, 2) + y(t), y(t), ics={y(0): 0, y(t).diff(t).subs(t, 0): 1})",
            lambda: mp.sin(H),
        ),
        ("eq = Eq(y(t).diff(t), y(t))\ndsolve(eq, y(t), ics={y(0): 2})", lambda: 2 * mp.exp(H)),
        (r"y = \binom{5}{2} t + \binom{t}{2}", lambda: 5 + mp.binomial(H, 2)),
        ("y(t) = 1 + int(y(s),0,t)", lambda: mp.exp(H)),
    ],
)
def test_a_spelling_has_its_usual_value(text, expected):
    assert abs(mp.mpmathify(fc.solve(text).evalf("1/2", 15)) - expected()) < 1e-13


@pytest.mark.parametrize(
    ("text", "reason", "advised"),
    [
        (r"y = 2 .\ t", "left division", "y = t/2"),
        (r"y = 2 \ t", "left division", "y = t/2"),
        ("y = 0x10", "another base", "y = 16"),
        ("y = si(t)", "handbooks", "y = (Si(t) - pi/2)"),
        (r"y = \sqrt 23", "first digit", r"y = \sqrt{23}"),
        ("y = tsin2t", "brackets", "y = t*sin(2t)"),
        ("y = tg t", "write tan", "y = tan t"),
        ("y = 2j + j", "imaginary unit", "y = 2*j + j"),
        ("y = K_0(1+t)", "Bessel", "y = K_0*(1+t)"),
        (r"y = \delta(t+1)", "Dirac", r"y = \delta*(t+1)"),
        ("y = e^-2t", "exponent ends", "y = e^(-2t)"),
        ("y' = y, y = 1 when k = 0", "variable is t", "y' = y, y(0) = 1"),
        (r"y = \int_{r=0}^t y(s) ds", "end with dr", r"y = \int_{r=0}^t y(r) dr"),
        ("y = int((t-s)*y(s),0,t)", "needs a variable", "y = int((t-s)*y(s),(s,0,t))"),
        ("y = int(K(t-s),s=0..t), K(t-s) = t*s", "alone", "y = int(K(t,s),s=0..t), K(t,s) = t*s"),
    ],
)
def test_a_doubtful_spelling_is_refused_with_one_that_works(text, reason, advised):
    with pytest.raises(fc.InvalidInput, match=f"(?s){reason}.*column"):
        fc.equation(text)
    assert fc.equation(advised).relation.is_Equality


def test_assumptions_get_a_note():
    assert (
        "The option 'Assumptions -> t > 0' was not used." in fc.equation("y = t, Assumptions -> t > 0").notes
    )


def test_a_parameter_may_be_a_function_of_a_difference():
    given = fc.equation("y = int(K(t-s) y(s), s=0..t)", parameters={"K(t-s)": "(t-s)^2"})
    assert given.relation == fc.equation("y = int((t-s)^2 y(s), s=0..t)").relation
