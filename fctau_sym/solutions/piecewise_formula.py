"""The closed form of an equation with steps or constant delays, by the method of steps."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from fctau_sym.equations.model import Equation
from fctau_sym.equations.piecewise import in_pieces
from fctau_sym.errors import FctauError, NotUnique
from fctau_sym.functions.powers.segments import Segment
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.systems.completion import TooFewConditions
from fctau_sym.solving.pieces.superposition import NoFormula, Superposition, for_part
from fctau_sym.solving.steps import finite_parts

Formula = tuple[sp.Expr | None, tuple[str, ...]]

# Every piece of a closed form repeats the earlier parts; these limit the operations of the whole and of a part.
_MOST_SHOWN_OPERATIONS = 20_000
_MOST_OPERATIONS = 400


def pieces_closed_form(
    equation: Equation, general: bool, formula_of: Callable[[Equation, bool], Formula]
) -> Formula:
    """`formula_of` gives the closed form of an equation without breakpoints."""
    steps, assumptions = Superposition(equation), list[str]()
    if (exact := finite_parts(steps)) is not None and not equation.parameters:
        parts = [list(map(expression, sums)) for sums in exact]
    else:
        steps, parts, shown = Superposition(equation), [], 0
        for k in range(len(steps.starts)):
            try:
                if (local := steps.local(k)).right.has(sp.Integral) and k:
                    # An integral of earlier parts that was not worked out would stay, and is slow to verify.
                    return None, ()
                form, assumed = formula_of(local, general and not k)
            except (NotUnique, TooFewConditions):
                if k:
                    return None, ()
                with for_part(steps, k):
                    raise
            except (NoFormula, FctauError):
                return None, ()
            if form is None or form.has(sp.Integral):
                return None, ()
            shown += (size := sp.count_ops(form)) * (len(steps.starts) - k)
            if size > _MOST_OPERATIONS or shown > _MOST_SHOWN_OPERATIONS:
                return None, ()
            parts.append(list(form) if isinstance(form, sp.Tuple) else [form])
            steps.settle(parts[-1])
            assumptions += assumed
    segments = [Segment(start, None, {}) for start in steps.starts]
    forms = [in_pieces(equation, segments, own) for own in zip(*parts)]
    return (sp.Tuple(*forms) if forms[1:] else forms[0]), tuple(dict.fromkeys(assumptions))
