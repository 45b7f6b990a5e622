"""The exact Tau equations and FC-polynomials of systems, against sympy's integrals."""

import pytest
import sympy as sp

import fctau_sym as fc
from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.systems.form import form_of
from fctau_sym.operators.systems.start import branches_of
from fctau_sym.solving.request import Request
from fctau_sym.symbols import t
from fctau_sym.tau.coupled import algebraic_system, exact_tau
from fctau_sym.tau.spaces import Spaces


def forms(text, interval=None):
    found = map(form_of, branches_of(fc.equation(text, interval=interval)))
    return [form.on_lattice(form.degree_alpha) for form in found]


def spaces_of(form, degree, is_taylor=False):
    return Spaces.of(form, Request(degree, None).scheme(form.alpha), is_taylor)


def perturbation(tau, length=1):
    return sp.Add(*(c * sp.legendre(k, 2 * t / length - 1) for k, c in tau.items()))


def test_the_residual_is_the_perturbation():
    (form,) = forms("u(t) = 1 + k*int(v(s), s=0..t), v(t) = t - int(s*u(s), s=0..t)", (0, 2))
    found = exact_tau(spaces_of(form, 2))
    (u, v), (k,) = map(expression, found.terms), form.equation.parameters
    residuals = (u - 1 - k * sp.integrate(sp.expand(v), t), v - t + sp.integrate(sp.expand(t * u), t))
    for residual, tau in zip(residuals, found.tau):
        assert min(tau) == 3 and sp.cancel(residual - perturbation(tau, 2)) == 0


def test_conditions_away_from_the_left_end_are_met():
    found = fc.solve("u' = v, v' = -u, u(0) = 0, u(1) = 1", degree=4)
    (u, v), (tau,) = found.expr, found["v"].tau
    assert (u.subs(t, 0), u.subs(t, 1)) == (0, 1)
    assert sp.expand(v.diff(t) + u - perturbation({4: tau})) == 0


def test_data_that_is_no_polynomial_needs_taylor():
    (form,) = forms("u' = v + exp(t), v' = -u, u(0) = 0, v(0) = 0")
    with pytest.raises(TooLarge):
        exact_tau(spaces_of(form, 3))
    u, _ = map(expression, exact_tau(spaces_of(form, 8, is_taylor=True)).terms)
    assert abs(u.subs(t, 1) - (sp.E + sp.sin(1) - sp.cos(1)) / 2) < 1e-4


@pytest.mark.parametrize(("text", "function"), [("y(s)^2", lambda y: y**2), ("exp(y(s))", sp.exp)])
def test_the_algebraic_system_has_the_moments_of_the_residual(text, function):
    (form,) = forms(f"y(t) = 1 - int({text}, s=0..t)")
    system = algebraic_system(spaces_of(form, 1))
    at = dict(zip(system.symbols[0], (1, -1)))
    assert system.ansatz[0].subs(at) == 1 - t
    residual = -t + sp.integrate(function(1 - t), (t, 0, t))
    for k, equation in enumerate(system.equations[0]):
        moment = (2 * k + 1) * sp.integrate(sp.expand(residual * sp.legendre(k, 2 * t - 1)), (t, 0, 1))
        assert abs((equation.subs(at).doit() - moment).evalf()) < 1e-12


def test_fc_polynomials_meet_their_definition():
    found = fc.canonical("u(t) = exp(t) + int(u(s) + 2*v(s), s=0..t), v(t) = int(3*u(s), s=0..t)", 3)
    psi = found.psi.xreplace(dict.fromkeys(found.psi.free_symbols, t))
    image = psi - sp.Matrix([[1, 2], [3, 0]]) * psi.integrate(t)
    assert (image - t**3 * sp.eye(2) + found.d[0]).expand().is_zero_matrix
    assert "psi" in repr(found)


@pytest.mark.parametrize(
    ("text", "words"),
    [("u(t) = 1 + int(v(s), s=0..t), v(t) = 2*u(t)", "outermost block"), ("y' = y^2, y(0) = 1", "nonlinear")],
)
def test_fc_polynomials_are_refused_where_there_are_none(text, words):
    with pytest.raises(fc.Unsupported, match=words):
        fc.canonical(text, 2)
