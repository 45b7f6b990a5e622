"""The kind of an equation with steps or constant delays, and its verdict."""

from __future__ import annotations

from collections.abc import Callable

from fctau_sym.equations.model import Equation
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.branch import doubts_among
from fctau_sym.solving.pieces.march import March
from fctau_sym.solving.pieces.superposition import Superposition, for_part, from_breakpoint, independent_parts
from fctau_sym.solving.pieces.whole import Whole, first_branches, first_system
from fctau_sym.solving.verdicts.conditions import select_conditions
from fctau_sym.solving.verdicts.systems import system_kind

Verdict = tuple[str, str]

_SURE_BITS = 20
# The worst verdict on a part is that on the whole.
_FROM_WORST = ("no-solution", "unknown", "not-unique")


def pieces_kind(equation: Equation) -> str:
    """A delayed term is data, so an equation without derivatives has the kind of its first piece."""
    if any(equation.system.orders):
        return system_kind(equation)
    return system_kind(equation.changed(system=first_system(equation.system)))


def pieces_verdict(equation: Equation, count: int, judge: Callable[[Equation], Verdict]) -> Verdict:
    """For so many pieces; `judge` judges an equation without breakpoints. Raises the verdicts that are refusals."""
    if equation.distant_conditions:
        first_branches(equation)
        return "unknown", "Whether the conditions away from the left end can be met shows in solving."
    steps = Superposition(equation)
    if parts := independent_parts(steps):
        found = _of_parts(steps, parts, judge)
        if found[0] != "unknown" or equation.parameters:
            return found
    return _by_marching(equation, count)


def _of_parts(steps: Superposition, parts: list[Equation], judge: Callable[[Equation], Verdict]) -> Verdict:
    verdicts = list(map(judge, parts))
    for worst in _FROM_WORST:
        for k, (verdict, reason) in enumerate(verdicts):
            if verdict == worst == "unknown":
                return verdict, from_breakpoint(steps, k, reason)
            if verdict == worst and not parts[k].has_terms:
                return verdict, from_breakpoint(steps, k, reason)
            if verdict == worst:
                # This raises the same verdict, as a record.
                with for_part(steps, k):
                    select_conditions(Problem(parts[k]))
    return "unique", (
        "The solution is a sum of parts, one from the left end and one from each breakpoint, and the equation of "
        "each has one solution."
    )


def _by_marching(equation: Equation, count: int) -> Verdict:
    if equation.parameters:
        return (
            "unknown",
            "An equation in pieces is judged by solving it, which needs a value for each symbol.",
        )
    whole = Whole(equation, first_branches(equation)[0])
    warnings = whole.branch.warnings
    if doubts_among(warnings):
        return "unknown", " ".join(warnings)
    if March(whole).refine(2 * _SURE_BITS).accuracy < _SURE_BITS:
        return "unknown", "Too few digits of the solution could be made sure."
    pieces = f"each of the {count} pieces" if count > 1 else "its one piece"
    reason = f"On {pieces}, the past fixes the start and there is one solution. It reaches the right end."
    return "unique", " ".join([reason, *warnings])
