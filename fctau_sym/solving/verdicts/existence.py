"""Whether a branch of a system or of a nonlinear equation reaches the right end."""

from __future__ import annotations

from fctau_sym.budget import Budget
from fctau_sym.errors import Inaccurate, InvalidInput, Unsupported
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.finite import finite_solution
from fctau_sym.operators.systems.form import form_of
from fctau_sym.operators.systems.layers import Layered, layered
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.refinement import RootSearch
from fctau_sym.solving.pieces.march import March
from fctau_sym.solving.pieces.whole import Whole

_SURE_BITS = 20
# Where the solution is zero, errors count against this size.
_ZERO_SCALE = 2.0**-16
_TOO_FEW = "Too few digits of the solution could be made sure."


def confirm_existence(branch: Branch) -> None:
    """Raises unless some digits are sure. A path in doubles shows nothing: it may follow an unstable neighbour."""
    if branch.needs_layers:
        return _confirm_layers(layered(branch))
    found = finite_solution(branch, is_sole=False) if branch.is_flat else None
    least_scale = _ZERO_SCALE if found is not None and not any(found) else 0
    try:
        accuracy = RootSearch(form_of(branch), least_scale=least_scale).refine(_SURE_BITS).accuracy
    except Inaccurate as failure:
        try:
            accuracy = (
                March(Whole(branch.equation, branch), Budget(work.CUT_INTERVAL))
                .refine(2 * _SURE_BITS)
                .accuracy
            )
        except (Unsupported, InvalidInput):
            raise failure from None
    if accuracy < _SURE_BITS:
        raise Inaccurate(_TOO_FEW)


def _confirm_layers(whole: Layered) -> None:
    if any(RootSearch(x, whole.head_size).refine(_SURE_BITS).accuracy < _SURE_BITS for x in whole.forms):
        raise Inaccurate(_TOO_FEW)
