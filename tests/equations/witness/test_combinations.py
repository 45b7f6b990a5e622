"""Equations that combine what is rewritten. Each answer must pass the witness, and not just escape it."""

import random

import pytest
from manufactured import seeds

import fctau_sym as fc
from fctau_sym.equations.witness import objections
from fctau_sym.solutions import veto

CONSTANTS = ("1/2", "(-1/3)", "I/2", "(-1)^(1/3)/2", "acos(2)/3", "1")
PLACES = ("1/2", "2/3", "1", "5/4")
FACTORS = (
    "Heaviside(X - B)",
    "Heaviside(X - B) sqrt(X - B)",
    "max(X - B, 0)^(3/2)",
    "Heaviside(X - B) log(X + 1/4 - B)",
    "abs(X - B)",
    "sqrt(abs(X - B) + 1)",
    "min(X, B)",
    "sign(B - X) exp(C*X)",
    "Heaviside(B - X) sqrt(2 B - X)",
    "cos(X)",
)
KERNELS = ("1", "exp(C*(t-s))", "1/sqrt(t-s)", "Heaviside(t - s - B)", "abs(t - s - B)", "(t - s)")
SQUARE_KERNELS = (
    "abs(t-s)",
    "exp(C*t*s)",
    "min(t, s)",
    "sqrt(1 + (t-s)^2)",
    "acosh(2 + (t-s)^2)",
    "acosh(1 + (t-s)^2)",
    "sign(t-s) exp(C*s)",
    "Heaviside(s - 1/2) t/s",
    "sqrt(s) cos(t)",
)
HISTORIES = ("1", "exp(C*t)", "abs(t + 1/3)", "sqrt(1 - t)", "cos(t) + C")
# Why a seed's equation is refused. All others are answered.
REFUSALS = {
    **dict.fromkeys((0, 6, 54), "not analytic on the whole square"),
    **dict.fromkeys((8, 17, 20, 47, 95), "over the history has no formula"),
    75: "must not jump",
}
EXACT_SEEDS = (1, 68)


def drawn(seed):
    generator = random.Random(seed)

    def pick(choices, x="t"):
        text = generator.choice(choices).replace("X", x).replace("B", f"({generator.choice(PLACES)})")
        return "(" + text.replace("C", f"({generator.choice(CONSTANTS)})") + ")"

    left, start = generator.choice([("y(t)", ""), ("y'(t)", ", y(0) = 1"), ("D^(1/2) y(t)", ", y(0) = 1")])
    if seed % 3 == 0:
        inner = generator.choice(["y(s)", "y(s)", "y'(s)"] if left == "y'(t)" else ["y(s)"])
        volterra = generator.choice(["", f" + int({pick(KERNELS[:3])}*y(s), s=0..t)"])
        fredholm = f"{pick(CONSTANTS)}*int({pick(SQUARE_KERNELS)}*{inner}, s=0..1)/2"
        return f"{left} = exp({pick(CONSTANTS)}*t) + {fredholm}{volterra}{start}"
    inner = generator.choice(["y(s)", "y(s)", "y(s)^2/4", "1"])
    integral = (
        f"{pick(CONSTANTS)}*int({pick(KERNELS)}*{pick(FACTORS, generator.choice('sst'))}*{inner}, s=0..t)/2"
    )
    if seed % 3 == 1:
        return f"{left} = {pick(FACTORS)} + {integral}{start}, t in [0, 3/2]"
    delay = generator.choice([f"y(t - {pick(PLACES)})", "int(y(s), s=t-1..t)"])
    return f"{left} = {delay}/2 + {integral}, y(t) = {pick(HISTORIES)} for t <= 0, t in [0, 3/2]"


@pytest.mark.parametrize("seed", seeds(96, quick=12))
def test_each_answer_passes_the_witness(seed, monkeypatch):
    findings, findings_on = [], objections.findings_on

    def recorded(examination):
        findings.extend(findings_on(examination))
        return iter(findings)

    monkeypatch.setattr(objections, "findings_on", recorded)
    monkeypatch.setattr(veto, "is_rewritten", lambda _: True)
    if seed in REFUSALS:
        with pytest.raises(fc.Unsupported, match=REFUSALS[seed]):
            fc.solve(drawn(seed), digits=10)
        return
    assert fc.solve(drawn(seed), digits=10).error.kind == ("exact" if seed in EXACT_SEEDS else "proved")
    holds = [x.holds for x in findings if x.subject.is_Equality and x.place is not None]
    assert holds and all(holds), drawn(seed)
