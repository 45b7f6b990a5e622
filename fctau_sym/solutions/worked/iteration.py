"""Picard's iterates and Adomian's terms, for an equation that gives each unknown as data plus an integral."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import first_terms
from fctau_sym.closed_forms.shortening import is_small, size
from fctau_sym.closed_forms.working import Ordered, Working
from fctau_sym.equations import graph
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.powers.sums import Terms, combination, converted, expression
from fctau_sym.functions.special import caputo
from fctau_sym.operators.systems.initial import initial_values
from fctau_sym.solutions.worked.exercise import (
    Exercise,
    Inapplicable,
    Outcome,
    ranged,
    require,
    say_result,
    value_of,
)
from fctau_sym.solutions.worked.series import terms_of

_ITERATES, _COMPARED_TERMS = 4, 10
# No iterate is made from a longer one, and no longer one is shown.
_MOST_OPERATIONS, _MOST_SHOWN = 150, 60


class _FixedPoint(NamedTuple):
    """Each unknown is its `start`, plus its `data`, plus its `rest`, which holds the unknowns under an integral."""

    starts: list[sp.Expr]
    data: list[sp.Expr]
    rests: list[sp.Expr]


def picard(exercise: Exercise, working: Working) -> Outcome:
    form = _fixed_point(exercise, working)
    x, names = working.x, _numbered(working)
    is_differential = any(working.equation.system.orders)
    iterates = [form.starts if is_differential else form.data]
    while len(iterates) <= _ITERATES and _can_go_on(iterates[-1]):
        added = (_value(rest, working.equation.unknowns, iterates[-1], working) for rest in form.rests)
        iterates.append([_tidy(a + b + c) for a, b, c in zip(form.starts, form.data, added)])
    working.begin("Iterate")
    first = "the initial values" if is_differential else "the part without the unknown"
    working.say(f"Start from {first}:", *((y[0](x), z) for y, z in zip(names, iterates[0])))
    last = _say_each("Put each iterate into the right side, to get the next:", names, iterates, working)
    return _ended(exercise, iterates, last, "iterate", working)


def adomian(exercise: Exercise, working: Working) -> Outcome:
    form = _fixed_point(exercise, working)
    x, names = working.x, _numbered(working)
    terms, rules = [[_tidy(a + b) for a, b in zip(form.starts, form.data)]], []
    for n in range(_ITERATES):
        if not _can_go_on([z for row in terms for z in row]):
            break
        rules.append([_part_of_degree(rest, n, names, working) for rest in form.rests])
        earlier = [str(y[k]) for k in range(n + 1) for y in names]
        terms.append(
            [_value(rule, earlier, [z for row in terms for z in row], working) for rule in rules[-1]]
        )
    working.begin("Decompose")
    working.say(
        "Write the solution as a sum of terms. The first is the part without the unknown:",
        *((y[0](x), z) for y, z in zip(names, terms[0])),
    )
    words = "Each further term is what the part with the unknown makes of the term before:"
    if not working.equation.system.is_linear:
        words = "Each further term comes from Adomian's polynomial, the part of the next lower order:"
    last = _say_each(words, names, terms, working, rules)
    sums = [[_tidy(sp.Add(*column[: n + 1])) for column in zip(*terms)] for n in range(len(terms))]
    totals = (Ordered(*(f(x) for f in y[: last + 1])) for y in names)
    working.say("Together,", *zip(totals, map(working.rising, sums[last])))
    return _ended(exercise, sums, last, "partial sum", working)


def _numbered(working: Working) -> list[list[sp.FunctionClass]]:
    rows = (working.numbered([y, "v", "w"], range(_ITERATES + 1)) for y in working.equation.unknowns)
    return [list(map(sp.Function, row)) for row in rows]


def _can_go_on(formulas: Sequence[sp.Expr]) -> bool:
    return all(size(x) <= _MOST_OPERATIONS and is_small(x) and not x.has(sp.Integral) for x in formulas)


def _tidy(formula: sp.Expr) -> sp.Expr:
    """Sums are kept multiplied out, so that the pattern shows."""
    return (
        sp.expand_mul(formula) if formula.has(sp.Integral) else sp.expand(formula, power_exp=False, log=False)
    )


def _value(part: sp.Expr, names: Sequence[str], formulas: Sequence[sp.Expr], working: Working) -> sp.Expr:
    typed = replace(working.equation.typed, unknowns=tuple(names))
    return _tidy(value_of(part, typed, formulas, working))


def _say_each(
    words: str,
    names: Sequence[Sequence[sp.FunctionClass]],
    rows: Sequence[Sequence[sp.Expr]],
    working: Working,
    rules: Sequence[Sequence[sp.Expr]] = (),
) -> int:
    """Gives the index of the last that is short enough to be shown."""
    require(rows[1:], "the very first formula is too long to go on from, or keeps an integral")
    claims, last = [], 1
    while rows[last + 1 :] and size(sp.Tuple(*rows[last + 1])) <= _MOST_SHOWN * len(names):
        last += 1
    for n, row in enumerate(rows[1 : last + 1], 1):
        for j, formula in enumerate(row):
            rule = [rules[n - 1][j]] if rules and size(rules[n - 1][j]) <= _MOST_SHOWN // 2 else []
            claims.append((names[j][n](working.x), *rule, working.rising(formula)))
    working.say(words, *claims)
    return last


def _ended(exercise: Exercise, sums: list[list[sp.Expr]], last: int, what: str, working: Working) -> Outcome:
    """Nothing is said of convergence, which is not examined."""
    known, shared = exercise.known(working), _shared_power(exercise, sums[last], working)
    names = {} if shared is None else {"power": (working.x - working.start) ** shared.expr}
    if known.forms:
        say_result(f"Compare the {what}s with the exact solution,", known.forms, working)
    else:
        working.begin("Check")
        working.say("No closed form was found, and these steps do not show that they converge.")
    if shared is not None and shared > 0:
        words = f"The last {what} above agrees with the solution's series in all powers below {{power}}."
        working.say(words, **names)
    return known._replace(iterates=sums)


def _shared_power(exercise: Exercise, formulas: Sequence[sp.Expr], working: Working) -> Exponent | None:
    """The first in which the formulas differ from the series, or up to which they were compared."""
    equation, known = exercise.equation, exercise.known(working)
    if sp.Tuple(*known.forms).has(sp.Integral):
        known = Outcome()
    if equation.fredholm or equation.general_functions or sp.Tuple(*formulas).has(sp.Integral):
        return None

    def first_gap(field: ExactField, formula: sp.Expr, terms: Terms) -> Exponent:
        reach = max((p for p, _ in terms), default=Exponent(0))
        if (
            len(terms) < _COMPARED_TERMS
            and known.forms
            and sp.expand(working.offset(known.forms[series.index(terms)]) - expression(terms)) == 0
        ):
            reach += _COMPARED_TERMS
        own = first_terms(field, working.offset(formula), reach)
        gaps = combination(own, [(-1, converted(field, terms))])
        return min([reach, *(p for (p, _), c in gaps.items() if not field.is_zero(c))])

    try:
        series = list(terms_of(exercise, working, _COMPARED_TERMS))
        pairs = list(zip(formulas, series))
        require(not any(p.is_symbolic for _, terms in pairs for p, _ in terms), "the powers are not compared")
        return exactly(lambda field: min((first_gap(field, *pair) for pair in pairs), default=None))
    except (Unsupported, TooLarge, NoClosedForm, Inapplicable):
        return None


def _part_of_degree(
    rest: sp.Expr, n: int, names: Sequence[Sequence[sp.FunctionClass]], working: Working
) -> sp.Expr:
    """With each unknown as the sum of weight**k times its k-th term: the coefficient of weight**n."""
    weight, sums = sp.Dummy(), {}
    for y, terms in zip(working.unknowns, names):
        for part in rest.atoms(AppliedUndef, sp.Derivative, sp.Subs, caputo):
            if part.has(y):
                sums[part] = sp.Add(*(weight**k * part.replace(y, f) for k, f in enumerate(terms[: n + 1])))
    found = rest.xreplace(sums).diff(weight, n).subs(weight, 0) / sp.factorial(n)
    return found.replace(lambda z: isinstance(z, sp.Integral), _with_plain_integrand)


def _with_plain_integrand(integral: sp.Integral) -> sp.Expr:
    factor, rest = sp.factor_terms(integral.function).as_coeff_Mul()
    return factor * sp.Integral(rest, *integral.limits) if rest != 0 else sp.S.Zero


def _fixed_point(exercise: Exercise, working: Working) -> _FixedPoint:
    equation, x, inner = exercise.equation, working.x, working.inner
    require(not equation.system.has_pieces, "the equation has a step, an impulse or a constant delay")
    require(not equation.distant_conditions, "a condition is away from the left end")
    # This raises the verdict if there is no solution, or more than one.
    exercise.known(working)
    given = initial_values(ranged(equation)[0])
    require(not given.free, "an initial value is not given")
    differences = [working.own(each.lhs - each.rhs) for each in equation.equations]
    if equation.integration:
        differences = list(map(working.written, equation.system.residuals))
    form = _FixedPoint([], [], [])
    highest = [working.written(graph.Unknown(*pair)) for pair in enumerate(equation.system.orders)]
    for leading, order, values in zip(highest, (z.expr for z in equation.system.orders), given.values):
        slope = _solved_for(leading, highest, differences, working)
        known, rest = sp.expand_mul(slope, deep=False).as_independent(*working.unknowns, as_Add=True)
        if order != 0:
            kernel = (x - inner) ** (order - 1) / sp.gamma(order)
            known, rest = (working.plain_integral(kernel * working.at_inner(z)) for z in (known, rest))
        form.starts.append(
            sp.Add(*(c * (x - working.start) ** k / sp.factorial(k) for k, c in enumerate(values)))
        )
        form.data.append(_value(known, (), (), working))
        form.rests.append(rest)
    working.begin("The integral equation")
    words = (
        "Integrated, with the initial values, the problem is"
        if any(equation.system.orders)
        else "Write it as"
    )
    say_result(words, [Ordered(*(z for z in row if z != 0)) for row in zip(*form)], working)
    return form


def _solved_for(
    leading: sp.Expr, highest: Sequence[sp.Expr], differences: Sequence[sp.Expr], working: Working
) -> sp.Expr:
    """From the first equation that has it outside all integrals, with a known factor, and no other leading term."""
    x, mark = working.x, sp.Dummy()
    for difference in differences:
        integrals = {z: sp.Dummy() for z in difference.atoms(sp.Integral)}
        plain = difference.xreplace(integrals).xreplace({leading: mark})
        weight, rest = plain.diff(mark), plain.subs(mark, 0)
        if (
            weight != 0
            and not weight.has(mark, *working.unknowns, *integrals.values())
            and not rest.has(*highest)
        ):
            require(weight.subs(x, working.start) != 0, "the leading coefficient vanishes at the left end")
            return (-rest / weight).xreplace({name: z for z, name in integrals.items()})
    raise Inapplicable("the equation does not give its highest derivative, or the unknown itself, explicitly")
