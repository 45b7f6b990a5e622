"""What is done to a problem before any method: a change of variable, an impulse at the start, an idle step."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.shortening import shortened
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations.delays import has_shifts
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.equations.steps import PIECEWISE
from fctau_sym.errors import Unsupported
from fctau_sym.operators.systems.initial import readings_of
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solutions.worked.exercise import Outcome, say_result
from fctau_sym.symbols import variable_symbol


def has_idle_breaks(equation: Equation) -> bool:
    """Whether it was typed with steps or delays, although no breakpoint lies inside the interval."""
    typed = sp.Tuple(*equation.equations)
    if equation.system.has_pieces or equation.fredholm:
        return False
    unknowns, x = list(map(sp.Function, equation.unknowns)), variable_symbol(equation.variable.name)
    return typed.has(*PIECEWISE) or has_shifts(typed, unknowns, x, equation.interval[0])


def say_what_is_left(working: Working) -> None:
    """The equation and the conditions that the methods go on with, where they are not those that were typed."""
    equation = working.equation
    if equation.integration or equation.fredholm:
        return
    x = variable_symbol(working.x.name)
    has_kick = any(
        z.args[0].subs(x, working.start) == 0 for z in sp.Tuple(*equation.equations).atoms(sp.DiracDelta)
    )
    if has_idle_breaks(equation):
        working.begin("The problem on this interval")
        with suppress(NoClosedForm):
            words = "Between {start} and {end} there is no breakpoint, and the problem is"
            working.say(words, *_sides(working), end=equation.interval[1])
    elif has_kick:
        working.begin("The impulse at the start")
    if has_kick:
        claims = (_claim(condition, working) for condition in equation.conditions)
        working.say(
            "The impulse at {x} = {start} acts at once. From here on, the conditions are those after it:",
            *claims,
        )


def _sides(working: Working) -> list[tuple[sp.Expr, sp.Expr]]:
    residuals = map(working.written, working.equation.system.residuals)
    return [
        (own, shortened(-known))
        for known, own in (x.as_independent(*working.unknowns, as_Add=True) for x in residuals)
    ]


def _claim(condition: Condition, working: Working) -> tuple[sp.Expr, sp.Expr]:
    parts = (
        w * working.value_at(working.unknowns[j], k, working.start + at)
        for (j, k), w, at in readings_of(condition)
    )
    return sp.Add(*parts), condition.value


def in_own_variable(equation: Equation) -> Equation:
    """The problem that the solver sees after its change of variable, with letters of its own."""
    letters = Working(equation)
    z = sp.Symbol(letters.name("z", "w", "r"), positive=True)
    system = replace(equation.system, unknowns=tuple(letters.name("v", "w", "u") for _ in equation.unknowns))
    moved = equation.changed(
        system=system,
        unknown=system.unknowns[0],
        variable=z,
        interval=(sp.S.Zero, equation.length),
        change=None,
    )
    working = Working(moved.with_relations())

    def typed(sides: tuple[sp.Expr, sp.Expr]) -> sp.Eq:
        names = {working.x: variable_symbol(z.name), working.inner: variable_symbol(working.inner.name)}
        return sp.Eq(*(side.xreplace(names) for side in sides), evaluate=False)

    try:
        relations = map(typed, _sides(working))
    except NoClosedForm:
        raise Unsupported("No method of a textbook is shown for steps beside a change of variable.") from None
    conditions = tuple(replace(x, relation=typed(_claim(x, working))) for x in equation.conditions)
    return moved.with_relations(*relations).changed(conditions=conditions)


def changed_back(equation: Equation, outcome: Outcome, inner: Working) -> tuple[Outcome, Working]:
    """The steps in the new variable, between the change and its undoing."""
    working, z = Working(equation), inner.users(inner.x)
    distance = working.own(equation.offset(equation.variable))
    working.begin("Change the variable")
    pairs = [(new(z), old(working.x)) for new, old in zip(inner.unknowns, working.unknowns)]
    working.say("Put", (z, distance), *pairs)
    working.say("The problem becomes", *(x.args for x in inner.equation.relations))
    working.lines += inner.lines

    def back(forms: list[sp.Expr]) -> list[sp.Expr]:
        return [shortened(working.own(equation.in_user_terms(inner.offset(form)))) for form in forms]

    if sp.Tuple(*outcome.forms, *(x for row in outcome.iterates for x in row)).has(sp.Integral):
        known = formula_of(equation).expr if outcome.forms else None
        outcome = outcome._replace(forms=[] if known is None else [working.own(known)], iterates=())
    else:
        outcome = outcome._replace(
            forms=back(list(outcome.forms)), iterates=[back(list(x)) for x in outcome.iterates]
        )
    if outcome.forms:
        working.begin("Change back")
        say_result("In the first variable,", outcome.forms, working)
    return outcome, working
