"""Blow-up that a verified closed form shows exactly."""

from __future__ import annotations

import sympy as sp

from fctau_sym.closed_forms.guessing import Found
from fctau_sym.closed_forms.nonlinear import system_closed_form
from fctau_sym.closed_forms.shortening import shortened
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError, NoSolution
from fctau_sym.formulas import expression_text


def system_formula(equation: Equation, is_general: bool) -> tuple[sp.Expr | None, tuple[str, ...]]:
    """The closed form in the user's variable, a Tuple for several unknowns, and what it assumes."""
    found = system_closed_form(equation, is_general)
    if found is None:
        return None, ()
    if found.pole is not None:
        raise blow_up(equation, found)
    forms = [shortened(equation.in_user_terms(form)) for form in found.forms]
    return (sp.Tuple(*forms) if len(forms) > 1 else forms[0]), found.assumptions


def blow_up(equation: Equation, found: Found) -> NoSolution:
    place = f"{equation.variable} = {expression_text(equation.place_at(found.pole))}"
    texts = (expression_text(equation.in_user_terms(form)) for form in found.forms)
    shown = ", ".join(f"{name} = {text}" for name, text in zip(equation.unknowns, texts))
    return NoSolution(
        f"The solution blows up at {place}, so there is none on the whole interval. Until then it is "
        f"{shown}; shorten the interval so that it ends before."
    )


def refuse_pole(equation: Equation) -> None:
    """Raises `NoSolution` if a closed form is infinite in the closed interval."""
    try:
        found = system_closed_form(equation)
    except FctauError:
        return
    if found is not None and found.pole is not None:
        raise blow_up(equation, found) from None
