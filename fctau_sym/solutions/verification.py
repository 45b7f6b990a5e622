"""The verdict on formulas that are said to solve a problem."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import sympy as sp

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.calculus import Calculus
from fctau_sym.equations.model import Equation
from fctau_sym.equations.steps import StepWriter, cases_of
from fctau_sym.equations.witness.examination import GOLDEN, Examination, Finding, Masses
from fctau_sym.equations.witness.objections import described, named
from fctau_sym.equations.witness.switches import SWITCHES
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import FctauError
from fctau_sym.formulas import expression_text
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solutions.samples import Sample, order_ranges, sample_of

SURE_DIGITS = 25
_SPARE_DIGITS = 2
# Shares of each piece, and the evaluations that one point and all points may take.
_SHARES = (GOLDEN, 0.99991, 0.2137, 0.00314)
_WORK, _ALL_WORK = 600_000, 3_000_000
_FINE_BITS, _SCAN_BITS, _FINE_POINTS = 2000, 128, 400
_SAMPLES = 2


@dataclass(frozen=True)
class VerificationRecord:
    """`residual` is the left side less the right, with the formulas put in; a Tuple for a system."""

    typed: Typed
    solution: tuple[sp.Expr, ...]
    verdict: str
    residual: sp.Expr
    reason: str
    notes: tuple[str, ...] = ()


def verified(
    typed: Typed,
    forms: Sequence[sp.Expr],
    equation: Equation | None,
    notes: Sequence[str] = (),
    digits: int = SURE_DIGITS,
) -> VerificationRecord:
    """`equation` is the same problem as the solver holds it, if it takes it.

    Where the conditions leave the range of a symbolic order open, it is enough to hold in one.
    """
    if equation is not None:
        implied = tuple(x.relation for x in equation.conditions if x.is_implied)
        typed = replace(typed, conditions=(*typed.conditions, *implied))
    failures = []
    for floors in order_ranges(typed):
        found = replace(_in_range(typed, forms, equation, floors, digits), notes=tuple(notes))
        if found.verdict in ("exact", "numeric"):
            return found
        failures.append(found)
    return next((x for x in failures if x.verdict == "unknown"), failures[0])


def _in_range(
    typed: Typed,
    forms: Sequence[sp.Expr],
    equation: Equation | None,
    floors: Mapping[sp.Expr, int],
    digits: int,
) -> VerificationRecord:
    first = sample_of(typed, forms, floors)
    samples = [first, *(sample_of(typed, forms, floors, k) for k in range(1, _SAMPLES) if first.values)]
    calculus = Calculus(typed, forms, first.numbers)
    # Derivatives are taken between the jumps, so only the witness can weigh an impulse.
    has_impulses = typed.formulas.has(sp.DiracDelta)
    values = {x: None if has_impulses else _difference(calculus, x) for x in typed.relations}
    residuals = [x.lhs - x.rhs if values[x] is None else calculus.shown(values[x]) for x in typed.equations]
    is_identity = all(value == 0 for value in values.values())

    def verdict(name: str, reason: str) -> VerificationRecord:
        shown = [sp.S.Zero] * len(residuals) if name == "exact" else residuals
        residual = sp.Tuple(*shown) if shown[1:] else shown[0]
        return VerificationRecord(typed, tuple(forms), name, residual, reason)

    def as_closed_form() -> VerificationRecord | None:
        if equation is None or (assumptions := _as_closed_form(equation, calculus, typed, forms)) is None:
            return None
        assumed = f" This assumes {' and '.join(assumptions)}." if assumptions else ""
        return verdict("exact", f"It equals the closed form that is derived for the problem.{assumed}")

    # A sample may lie outside what the closed form assumes.
    if first.values and not is_identity and (found := as_closed_form()):
        return found
    # A pole that moves with a free constant is no fault of a general solution.
    is_local = not typed.formulas.has(sp.Integral, *FRACTIONAL) and not sp.Tuple(*forms).has(
        *SWITCHES, sp.Abs
    )
    has_constants = bool(sp.Tuple(*forms).free_symbols - {typed.variable})
    is_general = is_identity and is_local and has_constants and not _has_fixed_jump(samples)
    doubt = ""
    for sample in samples:
        as_typed = dict(zip(sample.typed.relations, typed.relations))
        try:
            for each in chain(
                _findings(sample, is_general, digits), _fine_findings(sample, calculus, values)
            ):
                finding = each._replace(subject=as_typed.get(each.subject, each.subject))
                if finding.holds is False:
                    return verdict("fails", _sentence(sample, described(finding, typed.variable)))
                doubt = doubt or (
                    "" if finding.holds else _sentence(sample, _undecided(finding, typed, digits))
                )
        except FctauError as refusal:
            doubt = doubt or str(refusal)
    if is_identity and (is_general or not doubt):
        return verdict("exact", f"{they_hold(typed).capitalize()} exactly{_scope(typed, first, is_general)}")
    if (is_identity or not first.values) and (found := as_closed_form()):
        return found
    if doubt:
        return verdict("unknown", doubt)
    at_samples = " and at sample values of what is left open" + _ranges(typed, first) if first.values else ""
    reason = f"{they_hold(typed).capitalize()} to {digits} digits at sample points of {_interval(typed)}{at_samples}."
    return verdict("numeric", f"{reason} That was not shown exactly.")


def _difference(calculus: Calculus, relation: sp.Eq) -> sp.Expr | None:
    with suppress(FctauError):
        value = calculus.value(relation.lhs) - calculus.value(relation.rhs)
        return sp.S.Zero if calculus.is_zero(value) else value
    return None


def _has_fixed_jump(samples: Sequence[Sample]) -> bool:
    """Whether the formulas jump at a place that does not depend on the symbols."""
    places = []
    with suppress(FctauError):
        for sample in samples:
            examination = Examination(sample.typed, sample.forms, SURE_DIGITS)
            examination.allow(_WORK)
            places.append(
                {float(x.place) for x in examination.joints() if x.holds is False and x.place is not None}
            )
    return bool(places and set.intersection(*places))


def _findings(sample: Sample, may_have_poles: bool, digits: int) -> Iterator[Finding]:
    examination = Examination(sample.typed, sample.forms, digits + _SPARE_DIGITS)
    examination.allow(_WORK)
    budget = Budget(_ALL_WORK)
    yield from examination.conditions()
    yield from () if may_have_poles else examination.joints()
    for share in _SHARES:
        for piece in examination.pieces:
            at_point = examination.allow(min(budget.left, _WORK))
            findings = list(examination.equations(piece, share))
            budget.spend(at_point.spent)
            yield from findings
            # A point in doubt takes the longest, and the next would be no quicker.
            if any(x.holds is None for x in findings):
                return


def _fine_findings(
    sample: Sample, calculus: Calculus, values: dict[sp.Eq, sp.Expr | None]
) -> Iterator[Finding]:
    """A residual that is worked out shows a fault far smaller, or on a far shorter stretch, than quadrature can."""
    x, (left, right) = sample.typed.variable, sample.typed.interval
    for relation, value in values.items():
        if value is None or value == 0 or value.has(*SWITCHES, sp.Integral):
            continue
        formula, is_moving = sample.put_in(calculus.shown(value)), x in relation.free_symbols
        for k in range(1, _FINE_POINTS if is_moving else 2):
            with precision(_FINE_BITS if k == 1 else _SCAN_BITS):
                place = (evaluate(left) + evaluate(right - left) * (k * GOLDEN % 1)).mid()
                residual = evaluate(formula, {x: place})
            if residual.is_finite() and abs(residual) > 0:
                yield Finding(False, relation, place if is_moving else None, residual)


def _as_closed_form(
    equation: Equation, calculus: Calculus, typed: Typed, forms: Sequence[sp.Expr]
) -> tuple[str, ...] | None:
    """What the closed form assumes, if it is the same function."""
    with suppress(FctauError):
        found, assumptions = formula_of(equation)
        own = [] if found is None else found if isinstance(found, sp.Tuple) else [found]
        gaps = [
            calculus.value(x) for a, b in zip(own, forms) for x in _cases(typed.in_variable(a) - b, typed)
        ]
        if gaps and all(map(calculus.is_zero, gaps)):
            return assumptions
    return None


def _cases(formula: sp.Expr, typed: Typed) -> list[sp.Expr]:
    """Its formula on each piece, so that steps and cases can be compared."""
    x, (left, right) = typed.variable, typed.interval
    with suppress(FctauError):
        if formula.has(sp.Piecewise, sp.Heaviside) and not formula.has(sp.Integral):
            return [case for _, case in cases_of(StepWriter(x, left, right, True).written(formula), x, left)]
    return [formula]


def they_hold(typed: Typed) -> str:
    """As "the equation and the conditions hold"."""
    subject = "the equations" if typed.equations[1:] else "the equation"
    conditions = f" and the condition{'s' * bool(typed.conditions[1:])}" if typed.conditions else ""
    return f"{subject}{conditions} {'hold' if conditions or typed.equations[1:] else 'holds'}"


def _interval(typed: Typed) -> str:
    return f"[{', '.join(map(expression_text, typed.interval))}]"


def _scope(typed: Typed, sample: Sample, is_general: bool) -> str:
    if is_general:
        return ", wherever the formula is analytic."
    general = ", for general values of the symbols at which it has a meaning" if sample.numbers else ""
    return f" on {_interval(typed)}{_ranges(typed, sample) or general}."


def _ranges(typed: Typed, sample: Sample) -> str:
    orders = {
        d.args[1]
        for d in sp.Tuple(*typed.equations).atoms(*FRACTIONAL)
        if d.args[1].free_symbols - {typed.variable}
    }
    tops = {order: sp.ceiling(order.subs(sample.numbers)) for order in orders}
    return "".join(sorted(f", for {top - 1} < {order} < {top}" for order, top in tops.items()))


def _undecided(finding: Finding, typed: Typed, digits: int) -> str:
    shown, place = named(finding, typed.variable)
    if isinstance(finding.subject, Masses):
        return f"the jumps and the impulses of {shown} could not be compared{place}"
    if not isinstance(finding.subject, sp.Eq):
        return f"it was not decided whether {shown} is continuous{place}"
    return (
        f"the sides of {shown} could not be evaluated to {digits} digits{place}; a term may have no finite "
        "value there, or take too much work"
    )


def _sentence(sample: Sample, clause: str) -> str:
    x = sample.typed.variable
    given = ", ".join(
        f"{name} = {value}" if isinstance(name, sp.Symbol) else f"a sample for {name}({x})"
        for name, value in sample.values.items()
    )
    return f"With {given}, {clause}." if given else f"With the solution put in, {clause}."
