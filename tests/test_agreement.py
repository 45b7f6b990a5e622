"""The solver, the series, the closed form and the verdict are four routes to one truth."""

import random

import mpmath as mp
import pytest
import sympy as sp
from manufactured import seeds
from oracles import value

import fctau_sym as fc

NUMBERS = ("1", "-1", "1/2", "-1/3", "2", "sqrt(2)", "-sqrt(2)", "pi/4", "a", "-a")
DATA = ("1", "t", "sqrt(t)", "exp(sqrt(2) t)", "cos(t)", "1 + a t^2")
FAMILIES = {
    "second": ("y = {f} + {c} ∫ y/sqrt(t-s)", "y = {f} + {c} ∫ e^({d} (t-s)) y", "y = {f} + {c} t ∫ s y"),
    "third": (
        "t y = t ({f}) + {c} ∫ y",
        "t y = t ({f}) + ∫ (1/3 + {c} s) y",
        "t y = t^3 + 2 ∫ (1 + {c} s) y, y(1) = {d}",
    ),
    "first": ("∫ y/sqrt(t-s) = {c} t ({f})", "∫ e^({c} (t-s)) y = t ({f})", "∫ (t + s) y = {c} t^2"),
    "differential": (
        "y'' = {c} y + {f}, y(0) = {d}, y'(0) = 1",
        "y'' = {c} y + {f}, y(0) = {d}, y(1) = 1",
        "y' = {c} y + {f}, y(1) = {d}",
        "t y'' + sqrt(2) y' = {c} y, y(0) = {d}",
    ),
    "integro-differential": (
        "y' = {c} t y + {d} t int(y'(s), s=0..t), y(0) = 1",
        "y' = {f} + {c} int((t-s) y'(s), s=0..t), y(1/2) = {d}",
        "y'' = {c} y + {d} int(y'(s), s=0..t), y(0) = 1, y'(0) = 1",
    ),
    "caputo": ("D^(1/2) y = {c} y + {f}, y(0) = {d}", "D^(3/2) y = {c} t y, y(0) = 1, y'(0) = {d}"),
    "delay": ("y' = {c} y(t/2) + {f}, y(0) = {d}", "y = {f} + {c} int(y(s), s=0..t/2)"),
}
EXACT_SEEDS = {"third": (3,), "first": (0, 1, 2, 3, 5, 6), "integro-differential": (3,)}
VALUE = {sp.Symbol("a"): sp.Rational(2, 5)}


def random_equation(family, seed):
    pick = random.Random(f"{family} {seed}").choice
    template = FAMILIES[family][seed % len(FAMILIES[family])]
    return template.format(c=f"({pick(NUMBERS)})", d=f"({pick(NUMBERS)})", f=pick(DATA))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_all_routes_agree(family, seed):
    text = random_equation(family, seed)
    numeric = fc.equation(text, parameters=VALUE)
    verdict = fc.check(numeric).verdict
    assert verdict == ("not-unique" if (family, seed) == ("third", 6) else "unique")
    if verdict != "unique":
        for call in (fc.solve, fc.closed_form):
            with pytest.raises(fc.FctauError) as refusal:
                call(numeric)
            assert refusal.value.status == verdict
        return
    solution = fc.solve(numeric, digits=20)
    assert solution.error.kind == ("exact" if seed in EXACT_SEEDS.get(family, ()) else "proved")
    form = fc.closed_form(text)
    assert (form is None) == (family == "delay")
    if form is not None:
        assert mp.almosteq(value(form.subs(VALUE), "3/5", digits=20), solution.evalf("3/5"), 1e-17, 1e-17)
    series = fc.series(text, 6)
    if not series.constants:
        near = sp.Rational(1, 10**4)
        terms = [value(term.subs(VALUE), near) for term in series.terms]
        slack = 0 if series.is_complete else abs(terms[-1])
        assert abs(sum(terms) - solution.evalf(near, 40)) <= slack + 1e-35


# A linear equation is solved by a recurrence, and beside a second unknown by Newton's method.
TERMS = {
    "smooth": "y = {f} + {c} int((1 + t s) y(s), s=0..t)",
    "analytic kernel": "y = {f} + {c} int(cos(t - s) y(s), s=0..t)",
    "leading factor": "(2 + sin(t)) y = {f} + {c} int(y(s), s=0..t)",
    "abel": "y = {f} + {c} int(y(s)/sqrt(t - s), s=0..t)/2",
    "power of s": "y = {f} + {c} int(s^(1/3) y(s)/(t - s)^(1/3), s=0..t)/2",
    "difference of squares": "y = {f} + {c} int(s y(s)/sqrt(t^2 - s^2), s=0..t)",
    "unbounded": "y = ({f})/sqrt(t) + {c} int(y(s), s=0..t)",
    "third kind": "t y = t ({f}) + int(({c} s - 1/3) y(s), s=0..t)",
    "first kind": "int(exp({c} (t - s)) y(s), s=0..t) = t ({f})",
    "first kind of abel": "int((1 + s) y(s)/sqrt(t - s), s=0..t) = sqrt(t) (1 + {c} t)",
    "first order": "y' = {c} t y + {f}, y(0) = {d}",
    "second order": "y'' = {c} y' - (1 + t) y + {f}, y(0) = {d}, y'(0) = 1",
    "complex": "y' = (I + {c}) y + {f}, y(0) = {d}",
    "end condition": "y' = {c} y + {f}, y(1/2) = {d}",
    "two ends": "y'' = {c} y + {f}, y(0) = {d}, y(1/2) = 1",
    "derivative inside": "y' = {f} + {c} int((t - s) y'(s), s=0..t), y(0) = {d}",
    "caputo": "D^(1/2) y = {c} y + {f}, y(0) = {d}",
    "two orders": "D^(3/2) y = {c} D^(1/2) y - t y + {f}, y(0) = {d}, y'(0) = 1",
    "delay": "y' = {c} y(t/2) + {f}, y(0) = {d}",
    "delayed slope": "y' = y'(t/3)/4 + {c} y + {f}, y(0) = {d}",
    "delayed limit": "y = {f} + {c} int(y(s), s=0..t/2)",
}


def random_linear_equation(term, seed):
    pick = random.Random(f"{term} {seed}").choice
    c, d = (f"({pick(['1', '-1', '1/2', '-1/3', '3/2', '-sqrt(2)', 'pi/4'])})" for _ in range(2))
    data = pick(["1", "1 + t^2", "exp(t)", "cos(2t)", "1/(2 + t)", "1 + sqrt(t)"])
    return TERMS[term].format(c=c, d=d, f=data), f"t in [0, {pick(['1', '1/2', '3/2'])}]"


@pytest.mark.parametrize("seed", seeds(6, quick=1))
@pytest.mark.parametrize("term", TERMS)
def test_the_two_engines_agree_within_their_bounds(term, seed):
    """At a given degree the values are those of the Tau-solution, so its bound is tried by the other engine."""
    text, interval = random_linear_equation(term, seed)
    alone, paired = fc.equation(f"{text}, {interval}"), fc.equation(f"{text}, w' = -w, w(0) = 1, {interval}")
    points = [alone.length * sp.Rational(k, 4) ** 2 for k in range(1, 5)]
    digits = 16 + 6 * seed
    linear, newton = fc.solve(alone, digits=digits), fc.solve(paired, digits=digits)["y"]
    rough_linear, rough_newton = fc.solve(alone, degree=6), fc.solve(paired, degree=6)["y"]
    assert linear.error.kind == ("exact" if (term, seed) == ("first kind", 5) else "proved")
    assert rough_linear.error.kind == "proved"
    is_estimated = term.startswith(("first kind", "unbounded"))
    assert newton.error.kind == rough_newton.error.kind == ("estimated" if is_estimated else "proved")
    # A system with an unbounded unknown has its digits, but no bound.
    assert (newton.error.bound is None) == (rough_newton.error.bound is None) == (term == "unbounded")
    pairs = [(linear, newton), (rough_linear, newton), (linear, rough_newton)]
    for first, second in pairs[: 2 if term == "unbounded" else 3]:
        allowed = first.error.bound + (second.error.bound or 0)
        for a, b in zip(first.evalf(points, digits), second.evalf(points, digits)):
            assert abs(a - b) <= allowed + 10.0 ** (1 - digits) * abs(a)


SINGULAR_DATA = ("log(t)", "exp(t) log(t) + t^sqrt(2)", "log(t)^2 + t^pi", "t^(1/3) log(t) + cos(t)")
SHAPED = {
    "sum": "y = {f} + {c} int(y(s)/(t + s), s=0..t)/2",
    "strong sum": "y = {f} - 4 int((1 + {c} s) y(s)/(t + s), s=0..t)",
    "logarithm of the ratio": "y = {f} + {c} int(log(t/s) y(s), s=0..t)",
}
LAYERED = {name: text for name, text in (TERMS | SHAPED).items() if "{f}" in text}


@pytest.mark.parametrize("seed", range(len(SINGULAR_DATA)))
@pytest.mark.parametrize("term", LAYERED)
@pytest.mark.slow
def test_the_two_engines_agree_on_logarithms_and_irrational_powers(term, seed):
    pick = random.Random(f"{term} {seed}").choice
    c, d = (f"({pick(['1', '-1', '1/2', '-1/3', '-sqrt(2)'])})" for _ in range(2))
    text, interval = (
        LAYERED[term].format(c=c, d=d, f=SINGULAR_DATA[seed]),
        f"t in [0, {pick(['1', '1/2', '3/2'])}]",
    )
    alone, paired = (
        fc.equation(f"{text}, {interval}"),
        fc.equation(f"{text}, w' = y - w, w(0) = 1, {interval}"),
    )
    points = [alone.length * sp.Rational(k, 4) ** 6 for k in range(1, 5)]
    truths = fc.solve(alone, digits=30).evalf(points, 30)
    for solution in (fc.solve(paired, digits=24), fc.solve(paired, degree=18)):
        assert solution.error.kind == ("estimated" if term == "first kind" else "proved")
        for found, truth in zip(solution["y"].evalf(points, 24), truths):
            assert abs(found - truth) <= solution.error.bound + 1e-23 * abs(truth)
