"""A closed form for a system or a nonlinear equation, by whichever route gives one."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.guessing import Found, from_series
from fctau_sym.closed_forms.routes import hidden_divisors
from fctau_sym.closed_forms.systems import by_transform, distant_determinant, meeting_distant
from fctau_sym.closed_forms.verification import is_sole
from fctau_sym.equations.model import Equation
from fctau_sym.errors import NotUnique, TooLarge, Unsupported
from fctau_sym.functions.analytic import VARIABLES
from fctau_sym.functions.catalogue import CYCLIC
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.systems.branch import Branch, doubts_among
from fctau_sym.operators.systems.branching import NO_BRANCHING
from fctau_sym.operators.systems.finite import finite_solution
from fctau_sym.operators.systems.initial import initial_values
from fctau_sym.operators.systems.roots import is_high_power
from fctau_sym.operators.systems.samples import sampled
from fctau_sym.operators.systems.series import system_series
from fctau_sym.operators.systems.start import branches_of, the_start


def system_closed_form(equation: Equation, is_general: bool = False) -> Found | None:
    """With `is_general`, initial values that the conditions leave free stay in the formulas."""
    plain, (equation, ranges) = equation, sampled(equation)
    given = initial_values(equation)
    if not is_general and branches_of(equation)[0].zeros:
        return None
    start, warnings = the_start(equation, given)
    found = None
    with suppress(NoClosedForm, TooLarge, Unsupported):
        found = Found(by_transform(equation, start.initial))
    if found is None and (
        terms := finite_solution(Branch(equation, start.initial, start.powers, start.values), is_sole=False)
    ):
        found = Found(list(map(expression, terms)))
    # Exact arithmetic on exp(-2500), a high power of e, costs more than a guess is worth.
    if (
        found is None
        and equation is plain
        and not any(map(is_high_power, sp.Tuple(*start.values).atoms(sp.exp)))
    ):
        with suppress(TooLarge, Unsupported):
            found = next(from_series(equation, lambda *limits: system_series(equation, *limits).terms), None)
    if found is None:
        return None
    try:
        values = meeting_distant(equation, given, found.forms)
    except (NoClosedForm, TooLarge):
        return None
    forms = [form.xreplace(values) for form in found.forms]
    if not is_general and sp.Tuple(*forms).free_symbols & set(given.free):
        raise NotUnique("The solution is not unique. The conditions do not fix all the initial values.")
    notes = doubts_among(warnings) + hidden_divisors(
        distant_determinant(given, found.forms), sp.Tuple(*forms)
    )
    if not is_sole(equation, forms, equation.length if found.pole is None else found.pole):
        # Another branch may get past the pole.
        if found.pole is not None:
            return None
        notes.append(NO_BRANCHING)
    return Found(forms, (*ranges, *found.assumptions, *notes), found.pole)


def is_entire(form: sp.Expr) -> bool:
    """Whether it is analytic after the left end, whatever its symbols are."""
    powers = (x for x in form.atoms(sp.Pow) if x.base.has(*VARIABLES) and x.base not in VARIABLES)
    calls = (x for x in form.atoms(sp.Function) if x.has(*VARIABLES))
    return all(x.exp.is_Integer and x.exp > 0 for x in powers) and all(type(x) in CYCLIC for x in calls)
