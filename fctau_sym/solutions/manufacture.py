"""Fills in a problem's general functions and initial values, so that given formulas solve it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.solvers.solveset import NonlinearError

from fctau_sym.closed_forms.calculus import Calculus
from fctau_sym.equations.chains import Ranges, as_chains, chains_in
from fctau_sym.equations.delays import has_shifts
from fctau_sym.equations.heads import highest_chains
from fctau_sym.equations.witness.examination import Examination
from fctau_sym.equations.witness.objections import VETO_DIGITS, described, findings_on
from fctau_sym.equations.witness.typed import Typed
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.fractional import FRACTIONAL
from fctau_sym.solutions.samples import Sample, general_functions, order_ranges, orders_of, sample_of

# Past this size, a right side is not tidied.
_MOST_OPERATIONS = 200


def manufactured(typed: Typed, forms: Sequence[sp.Expr]) -> Typed:
    """Conditions and histories that are given stay, and the formulas must meet them."""
    x, (left, _) = typed.variable, typed.interval
    if typed.formulas.has(sp.DiracDelta):
        raise Unsupported("An equation with an impulse is not filled in; leave the impulse out.")
    calls, floors = _open_calls(typed, forms), order_ranges(typed)[0]
    sample = sample_of(typed, forms, floors).numbers
    delayed = (
        name
        for name in typed.unknowns
        if any(
            has_shifts(term, [sp.Function(name)], x, left)
            for relation in typed.equations
            for term in sp.Add.make_args(relation.lhs - relation.rhs)
            if term.has(sp.Function(name))
        )
    )
    histories = {name: forms[typed.unknowns.index(name)] for name in delayed} | dict(typed.histories)
    typed = replace(typed, histories=histories)
    calculus = Calculus(typed, forms, sample)
    data = {
        call: _tidy(calculus.shown(value)) for call, value in zip(calls, _values_of(calls, typed, calculus))
    }
    conditions = (*typed.conditions, *_initial_values(typed, calculus, sample))
    filled = replace(typed.mapped(lambda side: side.xreplace(data)), conditions=conditions)
    _check(sample_of(filled, forms, floors))
    return filled


def _check(sample: Sample) -> None:
    typed = sample.typed
    for finding in findings_on(Examination(typed, sample.forms, VETO_DIGITS)):
        if finding.holds is False:
            raise InvalidInput(
                f"The solution does not fit the problem: {described(finding, typed.variable)}."
            )
        if finding.holds is None and finding.subject in typed.equations and not finding.residual.is_finite():
            raise Unsupported(
                "With this solution put in, a term of the equation could not be evaluated; it may diverge."
            )


def _open_calls(typed: Typed, forms: Sequence[sp.Expr]) -> list[sp.Expr]:
    x, functions, count = typed.variable, general_functions(typed), len(typed.equations)
    if len(functions) != count:
        found = ", ".join(map(str, functions)) or "none"
        raise InvalidInput(
            f"Each equation needs one function to fill in, as in y' + y = f({x}); here there "
            f"{'are' if functions[1:] else 'is'} {found}."
        )
    if used := sp.Tuple(*forms).atoms(AppliedUndef):
        raise InvalidInput(f"The solution needs a formula, without {min(map(str, used))}.")
    inside = sp.Tuple(*typed.formulas.atoms(sp.Integral, sp.Derivative, *FRACTIONAL), *typed.conditions)
    for f in functions:
        if inside.has(f) or any(call != f(x) for call in typed.formulas.atoms(f)):
            raise InvalidInput(
                f"To be filled in, {f} must stand as {f}({x}), outside all integrals and derivatives."
            )
    return [f(x) for f in functions]


def _values_of(calls: Sequence[sp.Expr], typed: Typed, calculus: Calculus) -> list[sp.Expr]:
    marks = [sp.Dummy() for _ in calls]
    differences = [(x.lhs - x.rhs).xreplace(dict(zip(calls, marks))) for x in typed.equations]
    with suppress(NonlinearError, sp.matrices.exceptions.NonInvertibleMatrixError):
        weights, rights = (x.applyfunc(calculus.value) for x in sp.linear_eq_to_matrix(differences, marks))
        if not calculus.is_zero(weights.det()):
            return list(weights.LUsolve(rights))
    names = ", ".join(map(str, calls))
    raise InvalidInput(
        f"With this solution put in, the equation is not linear in {names}, or does not fix it."
    )


def _tidy(formula: sp.Expr) -> sp.Expr:
    if sp.count_ops(formula) > _MOST_OPERATIONS or formula.has(sp.Integral):
        return formula
    return min(formula, sp.expand_mul(formula), sp.expand(formula), key=sp.count_ops)


def _initial_values(typed: Typed, calculus: Calculus, sample: dict[sp.Symbol, sp.Expr]) -> Iterator[sp.Eq]:
    """For each unknown as many as its order takes, less those that conditions or a history give."""
    x, left = typed.variable, typed.interval[0]
    stated = {side for relation in typed.conditions for side in relation.args}
    differences = sp.Tuple(*(relation.lhs - relation.rhs for relation in typed.equations))
    chains = list(chains_in(as_chains(differences, list(map(sp.Function, typed.unknowns)))))
    for name in (name for name in typed.unknowns if name not in typed.histories):
        y = sp.Function(name)
        orders = (order.subs(sample) for order in orders_of(typed, y))
        count = int(max((sp.ceiling(order) for order in orders if order.is_number), default=0))
        places = (sp.Subs(y(x).diff(x, k), x, left) if k else y(left) for k in range(count))
        if own := [chain for chain in chains if chain.function == y and not all(x.is_plain for x in chains)]:
            values = highest_chains(own, Ranges(sample))[y].initial_values(Ranges(sample))
            count, places = len(values), (value.at(left) for value in values)
        given = sum(relation.has(y) for relation in typed.conditions)
        for place in [place for place in places if place not in stated][: max(0, count - given)]:
            # An unbounded solution has no initial value.
            with suppress(Unsupported):
                yield sp.Eq(place, calculus.shown(calculus.value(place)), evaluate=False)
