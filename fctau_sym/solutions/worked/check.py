"""The last step of a worked solution: its result is put into the equation as it was typed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.closed_forms.shortening import size
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import Unsupported
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.solutions.verification import SURE_DIGITS, they_hold, verified
from fctau_sym.solutions.worked.exercise import Outcome, value_of

# A longer value is of no use on a page.
_MOST_OPERATIONS = 45
_FEW_DIGITS = 8


def check(outcome: Outcome, working: Working) -> None:
    """Raises `Unsupported` if the formulas fail, which would be a fault of ours."""
    typed, forms = working.equation.typed, outcome.forms
    # Quadrature within quadrature is slow.
    digits = _FEW_DIGITS if sp.Tuple(*forms).has(sp.Integral) else SURE_DIGITS
    found = verified(
        typed, [form.xreplace({working.x: typed.variable}) for form in forms], None, digits=digits
    )
    # A sample for a symbol may lie outside what is assumed.
    if found.verdict == "fails" and not outcome.assumptions:
        raise Unsupported(
            f"The worked solution is withheld, because it fails its check. {found.reason} This is a fault of the "
            "solver; please report the equation."
        )
    working.begin("Check")
    whole = working.own(sp.Tuple(*(side for x in typed.equations for side in x.args)))
    if claims := list(_values(list(dict.fromkeys(_operations(whole, working))), typed, forms, working)):
        working.say("To check, put this solution in:", *claims)
    clause = they_hold(typed)
    if found.verdict == "exact":
        working.say(f"{'So' if claims else 'Substitution shows that'} {clause} exactly.")
    elif found.verdict == "numeric":
        working.say(f"At sample points, {clause} to {digits} digits, by quadrature and differences.")
    else:
        working.say(f"Substitution could not decide whether {clause}; the formula rests on the steps above.")


def _operations(part: sp.Basic, working: Working) -> Iterator[sp.Expr]:
    """The outermost derivatives, integrals and delayed values of the unknowns."""
    if not isinstance(part, (AppliedUndef, sp.Derivative, sp.Subs, sp.Integral, *FRACTIONAL)):
        yield from (x for inner in part.args for x in _operations(inner, working))
    elif part.has(*working.unknowns) and part.args != (working.x,):
        yield part


def _values(
    parts: Sequence[sp.Expr], typed: Typed, forms: Sequence[sp.Expr], working: Working
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """As far as they are worked out, and short. At a breakpoint they might not hold."""
    for part in () if working.equation.system.has_pieces else parts:
        with suppress(Unsupported):
            value = value_of(part, typed, forms, working)
            if not value.has(sp.Integral, sp.Subs) and size(value) <= _MOST_OPERATIONS:
                yield part, value
