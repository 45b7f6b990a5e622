"""Reduction to a differential equation, and the methods of a first course for that."""

from __future__ import annotations

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.guessing import ODE_TERMS, confirmed
from fctau_sym.closed_forms.odes import by_ode
from fctau_sym.closed_forms.to_ode import as_ode
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.formulas import expression_text
from fctau_sym.solutions.worked.exercise import Exercise, Inapplicable, Outcome, require, require_plain
from fctau_sym.solutions.worked.series import terms_of


def is_natural(equation: Equation) -> bool:
    return not equation.general_functions


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require_plain(equation)
    require(not equation.unknowns[1:], "this is a system")
    require(not equation.general_functions, "the right side has no formula")
    for node in graph.nodes_in(equation.system.residuals):
        require(not isinstance(node, graph.Delayed), "the equation has a delay")
        require(not isinstance(node, graph.Convolution), "the unknown is convolved with itself")
        require(
            not isinstance(node, graph.Unknown) or node.order.is_whole, "a derivative has a fractional order"
        )
    try:
        as_ode(working.aside())
    except NoClosedForm:
        raise Inapplicable(
            f"the kernel is no short sum of products of a function of {working.x.name} and one of "
            f"{working.inner.name}, so that derivatives do not remove the integral"
        ) from None
    known = exercise.known(working)
    if known.forms and not known.forms[0].has(sp.Integral):
        working.known = known.forms[0]
    terms = terms_of(exercise, working, ODE_TERMS)[0]
    try:
        form = by_ode(terms, working)
    except NoClosedForm:
        raise Inapplicable(
            "the methods of a first course give no formula for the differential equation"
        ) from None
    found = confirmed(equation, working.offset(form), terms)
    if found is None or found.pole is not None:
        raise Inapplicable(
            f"the formula that it gives, {expression_text(working.users(form))}, is not shown to hold on the whole "
            "interval, where it may have a singular point"
        )
    return Outcome([form], (*known.assumptions, *found.assumptions))
