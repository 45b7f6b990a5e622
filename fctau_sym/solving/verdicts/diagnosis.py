"""What kind of equation this is, its spectrum, and whether it has one solution."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from operator import attrgetter
from typing import Any

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import shortened
from fctau_sym.equations.building import build_equation
from fctau_sym.equations.model import Equation
from fctau_sym.equations.structure import Family, structure_of
from fctau_sym.errors import (
    Contradiction,
    FctauError,
    Inaccurate,
    NoSolution,
    NotUnique,
    TooLarge,
    Unsupported,
)
from fctau_sym.formulas import expression_text, with_primes
from fctau_sym.letters import spelled
from fctau_sym.operators.actions import Action
from fctau_sym.operators.indicial import has_symbolic_zeros, indicial_function, indicial_zeros
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.completion import settling_too_few_conditions
from fctau_sym.solving.verdicts.conditions import select_conditions
from fctau_sym.symbols import t
from fctau_sym.tau.data import gammas_of

_MOST_SHOWN_TERMS = 12
_TRIED_VALUES = ("0", "1/16", "-1/16", "1")


@dataclass(frozen=True)
class DiagnosisRecord:
    """`indicial` and `spectrum` are sympy Lambdas; the spectrum is 0 and its values for Re λ >= 0.

    What does not apply to the equation is None. With a symbol in H(0,0), `condition` is the
    inequality on it, if real, under which the solution is unique.
    """

    equation: Equation
    kind: str
    verdict: str
    reason: str
    compact: bool | None = None
    beta: sp.Rational | None = None
    gamma: sp.Rational | tuple[sp.Rational, ...] | None = None
    H00: sp.Expr | None = None
    indicial: sp.Lambda | None = None
    spectrum: sp.Lambda | None = None
    zeros: tuple[sp.Expr, ...] = ()
    condition: sp.Basic | None = None
    assumptions: tuple[str, ...] = ()
    # The image L t**λ of a power, as a Lambda, where that is a finite sum.
    action: sp.Lambda | None = None
    # Of a separable Fredholm kernel: where its one symbol, or else a factor on it, makes uniqueness fail.
    eigenvalues: tuple[sp.Expr, ...] | None = None


def diagnose(equation: Equation) -> DiagnosisRecord:
    judges = {Family.TERMS: _judged, Family.GRAPH: _judged_system, Family.PIECES: _judged_pieces}
    try:
        require_initial_values(equation)
    except (NoSolution, NotUnique, Unsupported) as refusal:
        verdict = "unknown" if isinstance(refusal, Unsupported) else refusal.status
        return DiagnosisRecord(equation, "fractional-differential", verdict, str(refusal))
    diagnosis = judges[structure_of(equation).family](equation)
    if equation.integration:
        reason = f"With its initial values, it is an integral equation. {diagnosis.reason}"
        diagnosis = replace(diagnosis, kind="fractional-differential", reason=reason)
        if equation.integration.doubt and diagnosis.verdict == "unique":
            diagnosis = replace(
                diagnosis, verdict="unknown", reason=f"There is a solution. {equation.integration.doubt}"
            )
    if not diagnosis.assumptions:
        return diagnosis
    return replace(
        diagnosis, reason=f"{diagnosis.reason} This assumes {' and '.join(diagnosis.assumptions)}."
    )


def require_initial_values(equation: Equation, may_be_free: bool = False) -> None:
    """Raises the verdict on an equation that was integrated, if its conditions clash or leave a constant free."""
    integration = equation.integration
    if integration and integration.contradiction:
        raise Contradiction(integration.contradiction)
    if not integration or not integration.constants or may_be_free:
        return
    values = [value for _, value in integration.constants]
    names = ", ".join(expression_text(with_primes(value)) for value in values)
    # Two solutions settle it. A nonlinear equation may have none for some values.
    solved = (x for x in _TRIED_VALUES if _is_solved_with(equation, values, sp.S(x)))
    if len(list(islice(solved, 2))) < 2:
        raise Unsupported(
            f"There are too few conditions for exactly one solution, and there may be none. Give {names}."
        )
    raise NotUnique(
        f"The solution is not unique. There are too few conditions: {names} may be chosen freely."
    )


def _is_solved_with(equation: Equation, values: list[sp.Expr], number: sp.Expr) -> bool:
    typed = equation.typed
    conditions = [*typed.conditions, *(sp.Eq(value, number, evaluate=False) for value in values)]
    general = [str(function) for function in equation.general_functions]
    with suppress(FctauError):
        completed = build_equation(
            typed.equations, typed.variable, conditions, typed.interval, general=general, order=typed.unknowns
        )
        if completed.integration:
            completed = completed.changed(integration=replace(completed.integration, doubt=""))
        return diagnose(completed.with_terms(right=sp.S.Zero) if general else completed).verdict == "unique"
    return False


def settling(equation: Equation) -> AbstractContextManager[None]:
    """Turns too few conditions into the verdict that the solution is not unique, if there is one."""
    return settling_too_few_conditions(equation, lambda completed: diagnose(completed).verdict == "unique")


def _verdict(equation: Equation, judge: Callable[[], tuple[Any, ...]]) -> tuple[Any, ...]:
    """A refusal is a verdict too."""
    try:
        with settling(equation):
            return judge()
    except (NoSolution, NotUnique) as refusal:
        return refusal.status, str(refusal), ()
    except (Unsupported, Inaccurate, TooLarge) as refusal:
        return "unknown", str(refusal), ()


def _judged_pieces(equation: Equation) -> DiagnosisRecord:
    from fctau_sym.solving.pieces.breakpoints import breakpoints
    from fctau_sym.solving.verdicts.pieces import pieces_kind, pieces_verdict

    def judge(part: Equation) -> tuple[str, str]:
        return attrgetter("verdict", "reason")(diagnose(part))

    count = len(breakpoints(equation))
    verdict, reason, *_ = _verdict(equation, lambda: pieces_verdict(equation, count, judge))
    return DiagnosisRecord(equation, pieces_kind(equation), verdict, reason)


def _judged_system(equation: Equation) -> DiagnosisRecord:
    from fctau_sym.solving.verdicts.systems import system_indicial, system_kind, system_verdict

    verdict, reason, assumptions = _verdict(equation, lambda: system_verdict(equation))
    indicial, zeros = system_indicial(equation, spectral_variable(equation))
    return DiagnosisRecord(
        equation,
        system_kind(equation),
        verdict,
        reason,
        indicial=indicial,
        zeros=zeros,
        assumptions=assumptions,
    )


def _judged(equation: Equation) -> DiagnosisRecord:
    diagnosis = DiagnosisRecord(equation, kind_of(equation), "unknown", "")
    try:
        problem = Problem(equation)
        diagnosis = replace(_described(problem, diagnosis), assumptions=problem.ranges)
        if has_symbolic_zeros(problem.operator):
            condition, sentence = symbol_condition(problem)
            return replace(diagnosis, reason=sentence, condition=condition)
        warnings = select_conditions(problem).warnings
    except (NoSolution, NotUnique, Unsupported, Inaccurate) as refusal:
        verdict = refusal.status if isinstance(refusal, (NoSolution, NotUnique)) else "unknown"
        return replace(diagnosis, verdict=verdict, reason=f"{refusal}{diagnosis.reason}")
    if problem.is_symbolic and problem.heads.free:
        return replace(
            diagnosis, reason="Whether the conditions fix the free constants depends on the symbols."
        )
    if problem.zeros:
        reason = "The conditions fix the free constant that each zero of the indicial function gives."
    elif diagnosis.compact:
        reason = "The Volterra operator is compact, so its spectrum is {0} and does not hold 1."
    else:
        reason = "The indicial function has no zero with Re λ ≥ 0"
        reason += ", so 1 is not in the spectrum." if diagnosis.spectrum is not None else "."
    return replace(diagnosis, verdict="unique", reason=" ".join([reason + diagnosis.reason, *warnings]))


def kind_of(equation: Equation) -> str:
    if not equation.has_terms:
        from fctau_sym.solving.verdicts.pieces import pieces_kind

        return pieces_kind(equation)
    terms = equation.terms
    if any(not term.order.is_whole for term in terms):
        return "fractional-differential"
    if any(term.order for term in terms):
        return "integro-differential" if any(term.is_integral for term in terms) else "differential"
    local = sp.Add(*(term.factor for term in terms if not term.is_integral))
    if local == 0:
        return "first"
    return "third" if local.subs(t, 0) == 0 else "second"


def spectral_variable(equation: Equation) -> sp.Symbol:
    taken = {spelled(str(symbol)) for symbol in (*equation.parameters, equation.variable)}
    return sp.Symbol(next(name for name in ("λ", "p", "z", "p_0") if spelled(name) not in taken))


def _described(problem: Problem, diagnosis: DiagnosisRecord) -> DiagnosisRecord:
    operator, equation = problem.operator, problem.equation
    z, diagonal = spectral_variable(equation), operator.diagonal
    chi = indicial_function(diagonal, z)
    gammas = gammas_of(problem)
    diagnosis = replace(
        diagnosis,
        gamma=gammas[0] if len(gammas) == 1 else tuple(gammas) or None,
        indicial=sp.Lambda(z, chi),
        action=_action_on_powers(problem, z),
        zeros=tuple(zero.expr for zero, count in problem.zeros.items() for _ in range(count)),
    )
    if diagnosis.kind in ("second", "third") and problem.principal.is_local:
        others = [weight for action, weight in diagonal.items() if action != Action()]
        has_shape = any(x.shape for x in operator.summands)
        is_cordial = any(
            x.m and x.data.powers[0] < 0 and not (x.shape and x.shift) for x in operator.summands
        )
        has_delay = any(x.delay != 1 and not x.m for x in operator.summands)
        diagnosis = replace(
            diagnosis,
            kind="third" if is_cordial else diagnosis.kind,
            compact=not (others or has_delay),
            beta=operator.divisor[1].expr,
            H00=shortened(-sp.Add(*others)) if len(gammas) == 1 and not (has_delay or has_shape) else None,
            spectrum=sp.Lambda(z, 1 - chi),
        )
    with suppress(Unsupported, NotUnique):
        hidden = [zero for zero in indicial_zeros(operator, Exponent(-1)) if zero not in problem.zeros]
        if hidden:
            shape = expression_text(equation.in_user_terms(t ** _short(hidden[-1])))
            return replace(
                diagnosis, reason=f" An unbounded homogeneous solution, like {shape}, is left out."
            )
    return diagnosis


def _action_on_powers(problem: Problem, z: sp.Symbol) -> sp.Lambda | None:
    """L t**z = Σ c(z) t**(z + shift), the paper's equation (19)."""
    summands = problem.operator.summands
    if len(summands) > _MOST_SHOWN_TERMS or any(x.data.analytic for x in summands):
        return None
    images = (x.data.coefficient * x.action.formula(z) * t ** (z + x.shift.expr) for x in summands)
    return sp.Lambda(z, problem.equation.in_user_terms(sp.Add(*images)))


def _short(zero: Exponent) -> sp.Expr:
    return zero.expr if len(str(zero.expr)) < 30 else zero.expr.evalf(8)


def symbol_condition(problem: Problem) -> tuple[sp.Basic | None, str]:
    """For symbols in the indicial function: the inequality for real ones, if there is one, and a sentence."""
    diagonal, z = problem.operator.diagonal, spectral_variable(problem.equation)
    chi = expression_text(indicial_function(diagonal, z))
    sentence = f"The solution is unique exactly when {chi} has no zero with Re {z} ≥ 0"
    sentence += " beyond those that the conditions fix." if problem.equation.conditions else "."
    others = [action for action in diagonal if action != Action()]
    action = others[0]
    # For 0 < gamma <= 1 the Beta function is real on the real axis only, and falls there.
    if len(others) > 1 or action.order or action.delay != 1 or action.gamma > 1 or action.threshold >= 0:
        return None, sentence
    if action.gamma.is_symbolic or action.inner.is_symbolic or action.shape:
        return None, sentence
    condition = sp.Lt(-diagonal[action], shortened(1 / action.formula(sp.S.Zero)), evaluate=False)
    return condition, f"{sentence} For real values that is: {expression_text(condition)}."
