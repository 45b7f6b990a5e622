"""A power series: put it in, and compare the coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.balls import as_gammas
from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.arithmetic.flint_field import exactly, is_known_zero
from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import exact_table
from fctau_sym.closed_forms.expansion import first_terms
from fctau_sym.closed_forms.shortening import shortest, size
from fctau_sym.closed_forms.working import DOTS, Ordered, Working
from fctau_sym.equations.model import Equation
from fctau_sym.functions.powers.sums import Terms, derivatives_at_start, expression, ordered, to_sympy
from fctau_sym.operators.indicial import indicial_function
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.series import system_series
from fctau_sym.operators.systems.substitution import Substitution
from fctau_sym.operators.systems.truncated import EXACT, Truncated
from fctau_sym.solutions.worked.exercise import Exercise, Outcome, require, require_plain, say_result
from fctau_sym.solving.verdicts.family import leading_terms

# Terms that are shown, and coefficients that are found on the page: for one unknown, and for each of several.
_SHOWN_TERMS = 5
_COMPARED = (5, 3)
_MOST_OPERATIONS = 40
_BUDGET = Budget(20_000_000, 3_000)


def terms_of(exercise: Exercise, working: Working, count: int) -> Sequence[Terms]:
    """The first terms of each unknown."""
    equation, known = exercise.equation, exercise.known(working)
    if equation.distant_conditions:
        require(
            known.forms and not sp.Tuple(*known.forms).has(sp.Integral),
            "a condition is away from the left end, and no formula was found to meet it",
        )
        forms = list(map(working.offset, known.forms))
        return exactly(
            lambda field: [to_sympy(field, first_terms(field, x, Exponent(count))) for x in forms], _BUDGET
        )
    if equation.has_terms:
        problem = Problem(equation)
        require(not problem.heads.free, "the conditions leave a constant open")
        return [leading_terms(problem, count, (), _BUDGET)[0]]
    found = system_series(equation, count, _BUDGET)
    require(not found.constants, "the conditions leave a constant open")
    return found.terms


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require_plain(equation)
    require(not equation.general_functions, "the right side has no formula")
    require(not equation.distant_conditions, "a condition is away from the left end")
    series = [
        dict(ordered(terms))
        for terms in terms_of(exercise, working, _SHOWN_TERMS + ceil(max(equation.system.orders)))
    ]
    keys = [key for terms in series for key in terms]
    require(
        all(p.is_rational and not logs for p, logs in keys),
        "the solution has logarithms or irrational powers",
    )
    require(all(order.is_rational for order in equation.system.orders), "an order is no rational number")
    step = common_step([Exponent(1), *(p for p, _ in keys), *equation.system.orders])
    if not any(equation.system.orders) or len(keys) > len(series):
        gaps = common_step(p - min(terms)[0] for terms in series for p, _ in terms)
        step = step if step.is_whole or not gaps else gaps
    _compare(equation, series, step, working)
    if equation.has_terms:
        _say_recurrence(Problem(equation), working)
    working.begin("The series")
    known = exercise.known(working)
    is_whole = [
        not x.has(sp.Integral) and sp.expand(working.offset(x) - expression(terms)) == 0
        for x, terms in zip(known.forms, series)
    ] or [False] * len(series)
    sums = [
        as_series(terms if ends else dict(islice(terms.items(), _SHOWN_TERMS)), working, goes_on=not ends)
        for terms, ends in zip(series, is_whole)
    ]
    say_result("So", sums, working)
    if not known.forms or sp.Tuple(*known.forms).has(sp.Integral):
        working.say("This holds near {x} = {start}; how far the series converges is not examined.")
        _check_sum(equation, [dict(islice(terms.items(), _SHOWN_TERMS)) for terms in series], working)
        return Outcome()
    if not all(is_whole):
        say_result("These are the first terms of", known.forms, working)
    return known


def as_series(terms: Terms, working: Working, goes_on: bool) -> sp.Expr:
    summands = (c * _kept(working.placed(expression({key: sp.S.One}))) for key, c in terms.items())
    return Ordered(*summands, *[DOTS] * goes_on)


def _kept(power: sp.Expr) -> sp.Expr:
    """sympy would multiply 2 (t - 1) out."""
    return sp.UnevaluatedExpr(power) if power.is_Add else power


def _residuals(
    equation: Equation, series: Sequence[Terms], ends: Sequence[Exponent], reach: Exponent
) -> list[Truncated]:
    """For sums that are known below the powers `ends`."""
    orders = equation.system.orders
    initial = tuple(tuple(derivatives_at_start(terms, ceil(order))) for terms, order in zip(series, orders))

    def worked_out(field: ExactField) -> list[Truncated]:
        highest = []
        for terms, order, end in zip(series, orders, ends):
            kept = ((p, c) for (p, _), c in terms.items() if not (p.is_natural and p < order))
            slopes = {
                (p - order, 0): field.convert(c) * field.gamma(p + 1) / field.gamma(p + 1 - order)
                for p, c in kept
            }
            highest.append(Truncated(slopes, end if end == EXACT else end - order))
        rows = Substitution(field, equation, initial).residuals(highest, reach)
        return [Truncated(dict(ordered(to_sympy(field, x.terms))), x.order) for x in rows]

    return exactly(worked_out, _BUDGET)


def _compare(equation: Equation, series: Sequence[Terms], step: Exponent, working: Working) -> None:
    """The initial values are put in at once. The other coefficients are named, and the comparison fixes them."""
    trials: list[Terms] = []
    values: dict[sp.Symbol, sp.Expr] = {}
    ends = []
    for terms, order, letters in zip(series, equation.system.orders, ("ca", "bd", "ef", "gh") * len(series)):
        given = {key: c for key, c in terms.items() if key[0].is_natural and key[0] < order}
        lowest = min((p for p, _ in terms if (p, 0) not in given), default=order)
        first = lowest - step * ((lowest - order) // step) if lowest > order else lowest
        *powers, end = first.lattice(step, _COMPARED[bool(series[1:])] + 1)
        start = int(first / step) if (first / step).is_natural else 0
        names = map(sp.Symbol, working.numbered(letters, range(start, start + len(powers))))
        own = {(p, 0): c for p, c in zip(powers, names)}
        require(
            not any(p < end and (p, 0) not in own | given for p, _ in terms), "the powers have no common step"
        )
        values |= {c: terms.get(key, sp.S.Zero) for key, c in own.items()}
        trials.append(dict(ordered(given | own)))
        ends.append(end)
    working.begin("Compare coefficients")
    words = "With the initial values, look for" if any(equation.system.orders) else "Look for"
    say_result(words, [as_series(x, working, goes_on=True) for x in trials], working)
    rows = _residuals(equation, trials, ends, max(ends) + 2)
    claims = []
    for _, c in sorted(
        ((p, c) for row in rows for (p, _), c in row.terms.items() if p < row.order), key=lambda x: x[0]
    ):
        known, own = shortest(c).as_independent(*values, as_Add=True)
        sign = -1 if own.could_extract_minus_sign() and not own.is_Add else 1
        if size(own) <= _MOST_OPERATIONS:
            claims.append((sign * own, -sign * known))
    is_met = all(is_known_zero((left - right).xreplace(values)) for left, right in claims)
    require(claims and is_met, "the first coefficients are not fixed by the first powers")
    working.say(
        "Put that in, and expand in powers of {distance}. From the lowest up, their coefficients say",
        *claims,
        distance=working.x - working.start,
    )
    present = sp.Tuple(*(left for left, _ in claims)).free_symbols
    working.say("One after the other, these give", *((c, x) for c, x in values.items() if c in present))


def _say_recurrence(problem: Problem, working: Working) -> None:
    """Where the data are sums of powers."""
    if not problem.operator.is_polynomial:
        return
    p, c = sp.Symbol(working.name("p", "n", "k"), positive=True), sp.Function(working.name("c", "C", "a"))
    table = exact_table(problem)
    weights = {k: sp.gammasimp(as_gammas(indicial_function(row, p - k.expr))) for k, row in table.items()}
    ratios = [
        shortest(sp.gammasimp(-x / weights[min(table)])) * c(p - k.expr)
        for k, x in weights.items()
        if k != min(table)
    ]
    last = max([problem.head_end + max(table), *(x.base + x.shift for x in problem.operator.sources)])
    if ratios and size(sp.Add(*ratios)) <= _MOST_OPERATIONS:
        words = "In general, let {own} be the coefficient of {power}. For {p} > {last},"
        names = {
            "own": c(p),
            "power": (working.x - working.start) ** p,
            "p": p,
            "last": last.expr,
        }
        working.say(words, (c(p), sp.Add(*ratios)), **names)


def _check_sum(equation: Equation, series: Sequence[Terms], working: Working) -> None:
    working.begin("Check")
    last = max((p for terms in series for p, _ in terms), default=Exponent(0))
    rows = _residuals(equation, series, [EXACT] * len(series), 2 * last + 4)
    firsts = [min([row.order, *(p for p, _ in row.terms)]) for row in rows]
    if min(firsts) == EXACT:
        working.say("Put into the equation, these terms leave nothing over.")
    else:
        words = "Put into the equation, these terms leave no power below {power}."
        working.say(words, power=(working.x - working.start) ** min(firsts).expr)
