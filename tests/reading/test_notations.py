"""Scripts, letters and words keep the meaning that books give them, or are refused."""

import mpmath as mp
import pytest
import sympy as sp

import fctau_sym as fc

H = mp.mpf(1) / 2
FOURTH = ", u(0) = 1, u'(0) = 2, u''(0) = 4, u'''(0) = 8"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y' = θ y + ϑ, y(0) = 0, θ = 1, ϑ = 2", lambda: 2 * mp.expm1(H)),
        (r"y = \theta + 𝜗 t, \theta = 1, \vartheta = 4", lambda: 3),
        ("y = ρ + ϱ + σ + ς + κ + ϰ, ρ = 1, ϱ = 2, σ = 4, ς = 8, κ = 16, ϰ = 32", lambda: 63),
        ("y = π + ϖ + Π t, ϖ = 1, Π = 2", lambda: mp.pi + 2),
        ("ϕ(x) = 1 + ϵ∫_0^x ϕ(ϑ) dϑ, epsilon = 2", lambda: mp.e),
        ("u^{(iv)} = 16 u" + FOURTH, lambda: mp.e),
        ("u^{IV}(x) = 16 u(x)" + FOURTH, lambda: mp.e),
        ("u⁽ⁱᵛ⁾ = 16 u" + FOURTH, lambda: mp.e),
        (r"u^{(\mathrm{v})} = 32 u, u^{(iv)}(0) = 16" + FOURTH, lambda: mp.e),
        ("u^(iv) = 16 u" + FOURTH, lambda: mp.e),
        ("u^{(iv)} = v u, v = 16" + FOURTH, lambda: mp.e),
        ("y^{(v)} = 1, y(0) = 0, v = 1/2", lambda: mp.sqrt(H) / mp.gamma(1.5)),
        ("y(x) = e^{ix} + e^{(ix)}", lambda: 2 * mp.expj(H)),
        ("y = J_0^2(t) + E_{1,1}(t)^2", lambda: mp.j0(H) ** 2 + mp.e),
        ("y = I_{0+}^{1/2} (1+t)", lambda: mp.sqrt(H) / mp.gamma(1.5) + H**1.5 / mp.gamma(2.5)),
        (r"y = a\,_0I_t^{1/2} t, a = 2", lambda: 2 * H**1.5 / mp.gamma(2.5)),
        ("{}^C D^{1/2} y = C, y(0) = 0, C = 3", lambda: 3 * mp.sqrt(H) / mp.gamma(1.5)),
        ("y = 2 mod t, mod = 3", lambda: 3),
        ("f' = if, f(0) = 1", lambda: mp.expj(H)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_notation_has_its_usual_value(text, expected):
    assert abs(mp.mpmathify(fc.solve(text).evalf("1/2", 15)) / expected() - 1) < 1e-13


@pytest.mark.parametrize(
    "operator",
    [
        *("{}_t^CD_1", "{}_tD_T", "{}_tD", "{}^C{}_tD_1", "{ }_{t} D_{1}", r"k\,_tD_1", "k {} _t D_1"),
        *("D_{t,1}", "D_{1-}", "D_{b^-}", "D_{1^{-}}", "D₁₋", "{}_tI_1", "I_{1-}", "{}_tJ_1"),
    ],
)
def test_a_right_sided_operator_is_refused(operator):
    with pytest.raises(fc.Unsupported, match=r"right-sided.*column"):
        fc.equation(operator + "^{1/2} y(t) = 1 - y(t)")


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("E_{1/2,1}^{-1}(t)", "Prabhakar"),
        (r"E^{\gamma}_{1/2}(t)", "Prabhakar"),
        ("J_0^{1/2}(t)", "Wright"),
        ("I_0^{1/2}(1+t)", "fractional integral"),
        (r"P_2^1(\cos t)", "upper index"),
        ("W_{1,2}^3(t)", "upper index"),
        ("D_-^{1/2} y", "infinite terminal"),
        (r"a\,{}_tW^{1/2} y", "what follows"),
        *((x, "'mod.?' is not read") for x in ("(t mod 2)", "t mod2", "sin t mod 2", "t mod -2")),
        *((x, "'mod' is not read") for x in (r"\frac12 t mod 2", r"t \operatorname{mod} 2")),
        *((f"(t {x} 2)", f"'{x}' is not read") for x in ("div", "or", "xor", "choose", "to", "MOD")),
        ("(1 if t < 1 else 0)", "Piecewise"),
        ("t & 2", "joins only"),
        ("y^{ix}(x)", "Roman"),
    ],
)
def test_a_notation_with_another_meaning_is_refused_at_its_place(formula, reason):
    with pytest.raises(fc.FctauError, match=f"{reason}.*column"):
        fc.equation(f"y({'x' if 'ix' in formula else 't'}) = {formula}")


@pytest.mark.parametrize(
    ("text", "parameters"), [("y' = φ y + ϕ", {}), ("y' = ε y + a", {"a": "ϵ"}), ("y = φ", {"φ": 1, "ϕ": 2})]
)
def test_two_shapes_with_one_name_are_refused(text, parameters):
    with pytest.raises(fc.InvalidInput, match="one shape"):
        fc.equation(text, parameters=parameters)


def test_a_value_goes_to_its_own_letter_only():
    equation = fc.equation("y = ϑ", parameters={"theta": 1})
    assert (equation.right, equation.notes) == (sp.Symbol("ϑ"), ("The parameter theta does not occur.",))


@pytest.mark.parametrize("operator", ["{}_0D_t", "D_{0+}", "D_{0,t}", "D₀₊"])
def test_a_derivative_with_a_terminal_and_no_kind_gets_a_note(operator):
    (note,) = fc.equation(operator + "^{1/2} y = -y").notes
    assert "Riemann–Liouville" in note


@pytest.mark.parametrize("operator", ["D", "D_t", "{}_0^CD_t", "{}^CD_{0+}", "D_*"])
def test_a_derivative_that_is_plainly_caputos_gets_no_note(operator):
    assert not fc.equation(operator + "^{1/2} y = -y").notes


@pytest.mark.parametrize(
    "command",
    [
        "solve",
        "check",
        "series",
        "closed-form",
        "derive --degree 2",
        "convergence",
        "solve --json",
        "closed-form --json",
    ],
)
def test_the_note_reaches_every_command(command, fctau):
    code, output = fctau(*command.split(), "D_{0+}^{1/2} y = 1, y(0) = 1")
    assert code == 0
    assert "Riemann–Liouville" in str(output)
