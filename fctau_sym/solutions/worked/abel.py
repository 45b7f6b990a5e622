"""Abel's inversion formula, for an equation of the first kind with a power of a difference as its kernel."""

from __future__ import annotations

import sympy as sp

from fctau_sym.closed_forms.antiderivatives import volterra_integral
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.inversions import abel_parts
from fctau_sym.closed_forms.shortening import shortened, shortest
from fctau_sym.closed_forms.working import Working
from fctau_sym.solutions.worked.exercise import (
    Exercise,
    Inapplicable,
    Outcome,
    require,
    require_one_linear,
    require_plain,
)
from fctau_sym.symbols import s, t


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require_plain(equation)
    require_one_linear(equation)
    is_first_kind = all(x.is_integral and not x.order and x.delay == 1 for x in equation.terms)
    require(is_first_kind, "the equation is not of the first kind")
    try:
        outer, inner, clock, power = abel_parts(sp.Add(*(x.factor for x in equation.terms)))
    except NoClosedForm:
        raise Inapplicable("the kernel is no fractional power of a difference") from None
    require(
        not (power.is_positive or (power + 1).is_nonpositive), "the kernel's exponent is not between -1 and 0"
    )
    known = exercise.known(working)
    require(known.forms and not equation.right.has(sp.Integral), "no formula is found for this right side")
    x, y, gap = working.x, working.unknowns[0], clock - clock.subs(t, s)
    right = shortened(equation.right / outer)
    weight = clock.diff(t).subs(t, s) * gap ** (-power - 1)
    integrand = weight * right.subs(t, s)
    F, sine = sp.Function(working.name("F", "G"))(x), sp.sin(-sp.pi * power)
    weighted = working.placed(inner) * y(working.inner)
    working.begin("Integrate once more")
    working.say(
        "Write {s} for {x} in the equation, multiply it by {weight}, and integrate from {start} to {x}. On the right "
        "that gives",
        (F, working.integral(working.placed(integrand))),
        weight=working.placed(weight / outer.subs(t, s)),
    )
    working.say(
        "On the left, change the order of integration. The inner integral is a Beta value, the constant {beta}. So",
        (sp.pi / sine * working.integral(weighted), F),
        beta=sp.pi / sine,
    )
    working.begin("Differentiate")
    factor = sine / sp.pi / working.placed(inner.subs(s, t))
    if (value := volterra_integral(integrand, equation.length)) is not None:
        working.say("The integral is", (F, shortest(working.placed(value))))
    working.say("This is Abel's inversion formula:", (y(x), factor * F.diff(x), known.forms[0]))
    return known
