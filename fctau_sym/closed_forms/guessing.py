"""A closed form for a solution whose first terms are known: guessed, and then verified exactly."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice, product
from typing import NamedTuple

import sympy as sp

from fctau_sym.budget import Budget
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import NO_POLE, is_analytic, weights_for
from fctau_sym.closed_forms.odes import by_ode
from fctau_sym.closed_forms.recognition import Guess, guesses
from fctau_sym.closed_forms.shortening import shortest
from fctau_sym.closed_forms.verification import signs_to_solve, solves
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import sign
from fctau_sym.equations.switches import Undecided, signs_of
from fctau_sym.errors import FctauError, TooLarge
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.symbols import t

NO_ZERO = "what stands under a root or a logarithm of the equation stays above 0 on the interval"
_GUESSED_TERMS, ODE_TERMS = 12, 5
_BUDGET = Budget(8_000_000, 3_000)
_MOST_TRIES = 9
# Roots and reciprocals are checked up to this share of the way to a pole.
_NEARLY = 1 - sp.Rational(1, 2**20)


class Found(NamedTuple):
    """Formulas in t, valid on the interval, or else up to `pole`, where one of them is infinite."""

    forms: list[sp.Expr]
    assumptions: tuple[str, ...] = ()
    pole: sp.Expr | None = None


def from_series(equation: Equation, first_terms: Callable[[int, Budget], Sequence[Terms]]) -> Iterator[Found]:
    """A guess shares the first terms of each unknown's series, and so the conditions and the branch."""
    try:
        series = first_terms(_GUESSED_TERMS, _BUDGET)
    except TooLarge:
        series = first_terms(ODE_TERMS, _BUDGET)
    else:
        yield from _guessed(equation, series)
    working, powers = Working(equation), sorted({p for p, _ in series[0]})[:ODE_TERMS]
    terms = {key: c for key, c in series[0].items() if key[0] in powers}
    with suppress(NoClosedForm):
        if found := confirmed(equation, working.offset(by_ode(terms, working)), terms):
            yield found


def _guessed(equation: Equation, series: Sequence[Terms]) -> Iterator[Found]:
    rows = [list(islice(guesses(terms, may_end=len(terms) < _GUESSED_TERMS), 2)) for terms in series]
    # Constants such as sin(1)**2 + cos(1)**2 make the verification slow.
    rows = [
        [Guess(shortest(x.formula), x.breaks) if x.formula.has(sp.sin) else x for x in row] for row in rows
    ]
    yield from _verified(equation, product(*rows))
    # That loads numpy, which most requests can do without.
    from fctau_sym.closed_forms.dictionary import short_sums

    sums = [[Guess(x, None) for x in islice(short_sums(equation, terms), 2)] for terms in series]
    choices = product(*(new + old for new, old in zip(sums, rows)))
    yield from _verified(equation, (x for x in choices if any(guess.breaks is None for guess in x)))


def confirmed(equation: Equation, form: sp.Expr, terms: Terms) -> Found | None:
    """The formula, if it has these first terms and solves the equation."""
    with suppress(NoClosedForm):
        weights_for(terms, form)
        return next(_verified(equation, iter([(Guess(form, None),)])), None)
    return None


def _verified(equation: Equation, choices: Iterator[Sequence[Guess]]) -> Iterator[Found]:
    for choice in islice(choices, _MOST_TRIES):
        forms = [guess.formula for guess in choice]
        unproved = sp.Add(*(guess.formula * sp.Dummy() for guess in choice if guess.breaks is None))
        if sp.Tuple(*forms).free_symbols - {t}:
            verdicts = [is_analytic(form, equation.length) for form in forms]
            may_hold = is_analytic(unproved, equation.length) is not False
            if may_hold and (positive := signs_to_solve(equation, forms)) is not None:
                yield Found(forms, (*_signs(forms, positive), *[NO_POLE] * (not all(verdicts))))
            continue
        breaks = [x for guess in choice for x in guess.breaks or ()]
        if not is_analytic(unproved, equation.length):
            breaks += _poles(unproved, equation.length)
        pole = _first_break(breaks, equation.length)
        reach = equation.length if pole is None else pole * _NEARLY
        is_settled = pole is None or any(_is_infinite(form, pole) for form in forms)
        if is_settled and is_analytic(unproved, reach) and solves(equation, forms, reach):
            yield Found(forms, pole=pole)


def _signs(forms: Sequence[sp.Expr], positive: Sequence[sp.Expr]) -> list[str]:
    """They name no place, because the formula may be that of one piece, in its own variable."""
    symbols = sorted(sp.Tuple(*forms, *positive).free_symbols - {t}, key=str) if positive else []
    return [*(f"{x} > 0" for x in symbols), *[NO_ZERO] * sp.Tuple(*positive).has(t)]


def _poles(form: sp.Expr, length: sp.Expr) -> list[sp.Expr]:
    """Where its denominators and the arguments of its logarithms vanish, as far as that is found exactly."""
    bases = [x.base for x in form.atoms(sp.Pow) if x.exp.is_negative] + [
        x.args[0] for x in form.atoms(sp.log)
    ]
    bases += [sp.cos(x.args[0]) for x in form.atoms(sp.tan)]
    places = []
    for base in (x for x in bases if x.has(t)):
        with suppress(Undecided, FctauError):
            places += [place for place, _ in signs_of(base, t, sp.S.Zero, length)]
            places += [length] * (base.subs(t, length) == 0)
    return places


def _first_break(times: Sequence[sp.Expr], length: sp.Expr) -> sp.Expr | None:
    first = None
    for time in times:
        if sign(time) > 0 and sign((length if first is None else first) - time) >= 0:
            first = time
    return first


def _is_infinite(form: sp.Expr, time: sp.Expr) -> bool:
    """As t rises to that time. A pole of an exponent may as well give the value 0."""
    if any(sp.denom(sp.together(x.args[0])).has(t) for x in form.atoms(sp.exp)):
        return False
    value = form.subs(t, time)
    if not value.has(sp.zoo, sp.oo, -sp.oo):
        value = 1 / sp.simplify(sp.denom(sp.together(form)).subs(t, time))
    return bool(value.has(sp.zoo, sp.oo, -sp.oo)) and not value.has(sp.nan)
