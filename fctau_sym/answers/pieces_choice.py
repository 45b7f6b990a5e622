"""Chooses the answers for an equation with steps or constant delays, one for each unknown."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from fctau_sym.answers.answers import GUARD_DIGITS, Answer
from fctau_sym.answers.pieces_degree import PiecesOfDegree, SummedOfDegree, TauPieces
from fctau_sym.answers.pieces_digits import PiecesToDigits, PiecesTruth
from fctau_sym.answers.pieces_exact import exact_answers
from fctau_sym.answers.pieces_sums import Summed, SummedToDigits
from fctau_sym.answers.request import DEFAULT_DIGITS, Request
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Equation
from fctau_sym.errors import FctauError, Inaccurate, InvalidInput, Unsupported
from fctau_sym.operators.problem import Problem
from fctau_sym.pieces.breakpoints import with_overhang
from fctau_sym.pieces.superposition import (
    NoFormula,
    Superposition,
    from_breakpoint,
    independent_parts,
    warnings_of_part,
)
from fctau_sym.powers.sums import expression

Chosen = tuple[tuple[Answer, ...], list[str], str]
Chooser = Callable[[Equation, Request], Chosen]

# A part's exact form is the data of later ones, so it must stay small, and there cannot be many.
_CARRIED = Budget(5_000_000, 1_000)
_MOST_CARRYING_PARTS = 32


def pieces_answers(equation: Equation, request: Request, choose: Chooser) -> Chosen:
    """`choose` answers an equation without breakpoints."""
    if request.digits is None:
        answers, warnings, obstacle = _of_degree(equation, request, choose)
    else:
        answers, warnings, obstacle = _to_digits(equation, request, request.digits, choose)
    if with_overhang(equation) is not equation:
        warnings.append("The right end is a breakpoint; the value there is the limit from the right.")
    return answers, list(dict.fromkeys([*equation.notes, *warnings])), obstacle


def _to_digits(equation: Equation, request: Request, digits: int, choose: Chooser) -> Chosen:
    if exact := exact_answers(equation):
        return exact, [], ""
    try:
        truth = PiecesTruth(equation)
        truth.refine(digits + GUARD_DIGITS)
    except (Unsupported, Inaccurate):
        steps = Superposition(equation)
        if not (parts := independent_parts(steps)):
            raise
        answers, warnings, obstacle = _each(steps, parts, request, choose)
        if all(answer.error.kind == "exact" for answer in answers):
            return (Summed(steps, answers),), warnings, ""
        total = SummedToDigits(steps, answers, digits)
        return (
            (total,),
            warnings,
            "" if total.is_accurate else obstacle or "The parts cancel too many digits.",
        )
    own = tuple(PiecesToDigits(truth, index) for index in range(len(truth.enclosures)))
    return (
        own,
        list(truth.march.whole.branch.warnings),
        "" if truth.reached >= digits else truth.march.obstacle,
    )


def _each(steps: Superposition, parts: Sequence[Equation], request: Request, choose: Chooser) -> Chosen:
    chosen = []
    for k, part in enumerate(parts):
        try:
            chosen.append(choose(part, request))
        except FctauError as refusal:
            raise type(refusal)(from_breakpoint(steps, k, str(refusal))) from None
    answers, warnings, obstacles = zip(*chosen)
    return (
        tuple(x for (x,) in answers),
        [x for k, own in enumerate(warnings) for x in warnings_of_part(k, own)],
        next(filter(None, obstacles), ""),
    )


def _is_polynomial(local: Equation) -> bool:
    try:
        return local.system is None and Problem(local).operator.is_polynomial
    except FctauError:
        return False


def _of_degree(equation: Equation, request: Request, choose: Chooser) -> Chosen:
    steps = Superposition(equation)
    parts = independent_parts(steps)

    @cache
    def truth() -> Answer:
        return choose(equation, Request(None, DEFAULT_DIGITS))[0][0]

    if not parts or not all(map(_is_polynomial, parts)):
        if not parts and (carried := _carried(steps, request, choose)):
            return (SummedOfDegree(steps, carried, False, truth),), [], ""
        try:
            return _root_on_each_piece(equation, request)
        except (Unsupported, InvalidInput):
            if not parts:
                raise
    answers, warnings, _ = _each(steps, parts, request, choose)
    return (SummedOfDegree(steps, answers, True, truth),), warnings, ""


def _root_on_each_piece(equation: Equation, request: Request) -> Chosen:
    if equation.parameters:
        names = ", ".join(sorted(map(str, equation.parameters)))
        raise InvalidInput(f"These pieces are solved numerically, which needs a value for {names}.")
    pieces = TauPieces(equation, request)
    return tuple(PiecesOfDegree(pieces, index) for index in range(len(equation.unknowns))), [], ""


def _carried(steps: Superposition, request: Request, choose: Chooser) -> list[Answer]:
    """Tau-solutions whose exact forms give the right sides of later ones; none unless all data is polynomial."""
    assert steps.equation.system is not None
    if len(steps.starts) > _MOST_CARRYING_PARTS or not steps.equation.system.is_linear:
        return []
    answers = []
    try:
        for k in range(len(steps.starts)):
            if not _is_polynomial(local := steps.local(k)):
                return []
            answers.append(answer := choose(local, request)[0][0])
            steps.settle([expression(answer.exact_form(_CARRIED).terms)])
    except (NoFormula, FctauError):
        return []
    return answers
