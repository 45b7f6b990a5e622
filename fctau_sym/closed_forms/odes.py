"""The route through an ODE: remove the integral, solve, and fit the constants. Nothing here is verified."""

from __future__ import annotations

import sympy as sp

from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.closed_forms.antiderivatives import primitive
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import weights_for
from fctau_sym.closed_forms.first_order import first_order_solution, solved_for
from fctau_sym.closed_forms.linear_odes import general_solution, wronskian_matrix
from fctau_sym.closed_forms.shortening import shortest
from fctau_sym.closed_forms.to_ode import as_ode, jets_of, linear_parts
from fctau_sym.closed_forms.working import DOTS, Ordered, Working
from fctau_sym.functions.powers.sums import Terms, derivatives_at_start, expression, ordered


def by_ode(terms: Terms, working: Working) -> sp.Expr:
    """A formula in the user's variable, for one equation whose solution has these first terms."""
    y = working.unknowns[0](working.x)
    try:
        ode = as_ode(working)
        jets = jets_of(ode.residual, y, working.x)
        values = _initial_values(terms, len(jets) - 1)
        if ode.local[1:] and working.equation.distant_conditions:
            working.say(
                "At {x} = {start} the integrals vanish, which adds conditions there to the given ones."
            )
        elif ode.local[1:] and values:
            claims = ((working.value_at(y.func, k), value) for k, value in enumerate(values))
            working.say("At {x} = {start} the integrals vanish, and so", *claims)
        working.begin("Solve the differential equation" if jets[1:] else "Solve for the unknown")
        if linear := linear_parts(ode.residual, jets):
            return _of_linear(*linear, terms, working)
        found = _of_nonlinear(ode.residual, jets, values or _initial_values(terms, 1), working)
    except (sp.BasePolynomialError, NotImplementedError):
        raise NoClosedForm from None
    working.say("Solved for {y}, that is", (y, found))
    return found


def _initial_values(terms: Terms, count: int) -> list[sp.Expr]:
    """Empty unless all are finite."""
    if any(p <= count - 1 and (logs or not p.is_natural) for p, logs in terms):
        return []
    return derivatives_at_start(terms, count)


def _of_linear(coefficients: list[sp.Expr], right: sp.Expr, terms: Terms, working: Working) -> sp.Expr:
    y = working.unknowns[0](working.x)
    while coefficients and coefficients[-1] == 0:
        coefficients.pop()
    if not coefficients:
        raise NoClosedForm
    *lower, right = (shortest(c / coefficients[-1]) for c in (*coefficients[:-1], right))
    particular, basis = general_solution(lower, right, y, working)
    weights = list(
        map(shortest, weights_for(terms, working.offset(particular), list(map(working.offset, basis))))
    )
    found = shortest(particular + sp.Add(*(c * x for c, x in zip(weights, basis))))
    if basis:
        constants = list(map(sp.Symbol, working.numbered("cCk", range(1, len(basis) + 1))))
        working.say(
            "The general solution is", (y, particular + sp.Add(*(c * x for c, x in zip(constants, basis))))
        )
        if _is_regular(particular, basis, working):
            working.say("The conditions fix", *zip(constants, weights))
        else:
            first = Ordered(
                *(working.placed(expression({key: c})) for key, c in ordered(terms)[: len(basis) + 1]), DOTS
            )
            working.say(
                "The differential equation is singular at {x} = {start}. There the equation as given shows",
                (y, first),
            )
            working.say("That fixes", *zip(constants, weights))
    working.say("So", (y, found))
    return found


def _is_regular(particular: sp.Expr, basis: list[sp.Expr], working: Working) -> bool:
    """Whether initial values tell its solutions apart."""
    values = wronskian_matrix([*basis, particular], working.x)[:-1, :].subs(working.x, working.start)
    return not values.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not is_known_zero(
        values[:, :-1].det(method="berkowitz")
    )


def _of_nonlinear(residual: sp.Expr, jets: list[sp.Expr], values: list[sp.Expr], working: Working) -> sp.Expr:
    x, v = working.x, sp.Dummy(real=True)
    explicit = linear_parts(residual, jets[-1:])
    if len(values) < max(1, len(jets) - 1) or (jets[1:] and explicit is None):
        raise NoClosedForm
    if explicit is None:
        return solved_for(residual.xreplace({jets[0]: v}), v, values[0], working)
    slope = shortest(explicit[1] / explicit[0][0])
    if len(jets) == 2:
        return first_order_solution(slope, jets[0], values[0], working)
    if len(jets) > 3 or slope.xreplace({jets[1]: v}).has(jets[0]):
        raise NoClosedForm
    new = sp.Function(working.name("v", "w", "z"))(x)
    working.say("The unknown occurs only through its derivatives. Put", (new, jets[1]))
    found = first_order_solution(slope.xreplace({jets[1]: new}), new, values[1], working)
    working.say("So", (new, found))
    total = primitive(found, x, working.start)
    return shortest(total - total.subs(x, working.start) + values[0])
