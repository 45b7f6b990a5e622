"""A closed form for a system or a nonlinear equation, by whichever route gives one."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice, product
from typing import NamedTuple

import sympy as sp

from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.recognition import Guess, guesses
from fctau_sym.closed_forms.systems import by_transform, meeting_distant
from fctau_sym.closed_forms.verification import is_sole, solves
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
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
from fctau_sym.symbols import t

_GUESSED_TERMS = 12
_MOST_TRIES = 6
_BUDGET = Budget(3_000_000, 3_000)
# Roots and reciprocals in the equations are checked up to this share of the way to a pole.
_NEARLY = 1 - sp.Rational(1, 2**20)
NO_POLE = "the formula has no singular point on the interval"


class Found(NamedTuple):
    """Formulas in t, valid on the interval, or else up to `pole`, where one of them is infinite."""

    forms: list[sp.Expr]
    assumptions: tuple[str, ...] = ()
    pole: sp.Expr | None = None


def system_closed_form(equation: Equation, is_general: bool = False) -> Found | None:
    """With `is_general`, initial values that the conditions leave free stay in the formulas."""
    equation, ranges = sampled(equation)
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
    if found is None and not ranges and not any(map(is_high_power, sp.Tuple(*start.values).atoms(sp.exp))):
        with suppress(TooLarge, Unsupported):
            found = _guessed(equation)
    if found is None:
        return None
    try:
        values = meeting_distant(equation, given, found.forms)
    except (NoClosedForm, TooLarge):
        return None
    forms = [form.xreplace(values) for form in found.forms]
    if not is_general and sp.Tuple(*forms).free_symbols & set(given.free):
        raise NotUnique("The solution is not unique. The conditions do not fix all the initial values.")
    notes = doubts_among(warnings)
    if not is_sole(equation, forms, equation.length if found.pole is None else found.pole):
        notes.append(NO_BRANCHING)
    return Found(forms, (*ranges, *found.assumptions, *notes), found.pole)


def _guessed(equation: Equation) -> Found | None:
    """A guess shares the first terms of the series, and so the conditions and the branch."""
    series = system_series(equation, _GUESSED_TERMS, _BUDGET)
    rows = [guesses(terms, may_end=len(terms) < _GUESSED_TERMS) for terms in series.terms]
    for choice in islice(product(*(islice(row, 2) for row in rows)), _MOST_TRIES):
        forms = [guess.formula for guess in choice]
        if sp.Tuple(*forms).free_symbols - {t}:
            if solves(equation, forms, equation.length):
                return Found(forms, () if all(map(is_entire, forms)) else (NO_POLE,))
            continue
        pole = _first_break(choice, equation.length)
        is_settled = pole is None or any(_is_infinite(form, pole) for form in forms)
        if is_settled and solves(equation, forms, equation.length if pole is None else pole * _NEARLY):
            return Found(forms, pole=pole)
    return None


def is_entire(form: sp.Expr) -> bool:
    """Whether it is analytic after the left end, whatever its symbols are."""
    powers = (x for x in form.atoms(sp.Pow) if x.base.has(*VARIABLES) and x.base not in VARIABLES)
    calls = (x for x in form.atoms(sp.Function) if x.has(*VARIABLES))
    return all(x.exp.is_Integer and x.exp > 0 for x in powers) and all(type(x) in CYCLIC for x in calls)


def _first_break(choice: tuple[Guess, ...], length: sp.Expr) -> sp.Expr | None:
    first = None
    for time in (x for guess in choice for x in guess.breaks):
        if sign(time) > 0 and sign((length if first is None else first) - time) >= 0:
            first = time
    return first


def _is_infinite(form: sp.Expr, time: sp.Expr) -> bool:
    """As t rises to that time. A pole of an exponent may as well give the value 0."""
    if any(sp.denom(sp.together(x.args[0])).has(t) for x in form.atoms(sp.exp)):
        return False
    value = form.subs(t, time)
    if not value.has(sp.zoo, sp.oo, -sp.oo):
        value = 1 / sp.simplify(sp.denom(sp.together(form)).subs(t, time))
    return bool(value.has(sp.zoo, sp.oo, -sp.oo)) and not value.has(sp.nan)
