"""Closed forms for an operator with one or two diagonals.

Each starting power then begins a series whose coefficients have a first-order recurrence. A ratio
that is rational in the index gives a hypergeometric function; one that is a quotient of two
Gammas gives a Mittag-Leffler or a Kilbas-Saigo function.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.flint_field import exactly, shortened
from fctau_sym.functions.abel import abel_derivative
from fctau_sym.functions.mittag_leffler import mittag_leffler
from fctau_sym.functions.moments import hypergeometric_term
from fctau_sym.functions.powers.sums import Terms, expression, to_sympy
from fctau_sym.functions.reductions import hypergeometric
from fctau_sym.functions.special import KilbasSaigo
from fctau_sym.operators.actions import Action, with_gammas_cancelled
from fctau_sym.operators.indicial import indicial_function
from fctau_sym.operators.operator import Summand, taylor_up_to
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import t
from fctau_sym.tau.data import source_by_logs

_k = sp.Dummy("k", integer=True, nonnegative=True)
Diagonal = Mapping[Action, sp.Expr]


class NoClosedForm(Exception):
    """This route does not apply."""


def exact_table(problem: Problem, reach: Exponent = Exponent(0)) -> dict[Exponent, dict[Action, sp.Expr]]:
    """The diagonals of S with sympy weights; of a kernel that is no polynomial, those up to the shift `reach`."""

    def table(field: ExactField) -> dict[Exponent, dict[Action, sp.Expr]]:
        rows = sorted(problem.operator.table(field, taylor_up_to(reach)).items())
        return {shift: {action: field.to_sympy(w) for action, w in row.items()} for shift, row in rows}

    return exactly(table)


def free_terms(problem: Problem) -> list[Terms]:
    """For each head, the coefficients that it has chosen at the zeros of chi."""

    def chosen(field: ExactField) -> list[Terms]:
        return [to_sympy(field, values) for values in problem.free_values(field, problem.heads)]

    return exactly(chosen)


def two_diagonals(problem: Problem) -> list[sp.Expr]:
    operator = problem.operator
    if not operator.is_polynomial or len(table := exact_table(problem)) != 2:
        raise NoClosedForm
    step = max(table)
    right = exactly(lambda field: to_sympy(field, operator.right_side(field, taylor_up_to(Exponent(0)))))
    starts = free_terms(problem)
    for (p, logs), value in right.items():
        _require_regular(problem, p, step)
        first = shortened(value / indicial_function(operator.diagonal, p.expr))
        starts[0][p, logs] = first

    def chain(p: Exponent, logs: int) -> sp.Expr:
        if logs:
            raise NoClosedForm
        below = table[step]
        if all(action.annihilates(p) for action in below):
            return t**p.expr
        _require_regular(problem, p + step, step)
        if any(p.real <= action.threshold for action in below):
            # The formula for c(p) does not hold on a power that a derivative has wiped out.
            acting = {action: weight for action, weight in below.items() if not action.annihilates(p)}
            ratio = indicial_function(acting, p.expr) / indicial_function(operator.diagonal, (p + step).expr)
            return t**p.expr - shortened(ratio) * chain(p + step, 0)
        return t**p.expr * _chain(operator.diagonal, below, p.expr, step.expr)

    def scaled(value: sp.Expr, function: sp.Expr) -> sp.Expr:
        constant, rest = function.as_independent(t, as_Add=False)
        product = value * constant
        return (
            min(product, shortened(product), sp.gammasimp(product), key=sp.count_ops) * rest
            if constant.has(sp.gamma)
            else value * function
        )

    return [sp.Add(*(scaled(value, chain(*key)) for key, value in terms.items())) for terms in starts]


def _require_regular(problem: Problem, first: Exponent, step: Exponent) -> None:
    """No zero of the indicial function may lie on first, first + step, ..."""
    is_met = any(((zero - first) / step).is_natural for zero in problem.zeros)
    if is_met or first.real <= problem.operator.threshold:
        raise NoClosedForm


def _chain(main: Diagonal, below: Diagonal, start: sp.Expr, step: sp.Rational) -> sp.Expr:
    """The sum of c_k t**(k step), where c_0 = 1 and main(p + step) c_(k+1) = -below(p) c_k at p = start + k step."""
    if len(main) == len(below) == 1 and all(
        a.m == 1 and a.delay == 1 and not a.shape for a in (*main, *below)
    ):
        ((lower, weight),), ((upper, divisor),) = below.items(), main.items()
        gammas = _gamma_arguments(lower, start)
        gammas.subtract(_gamma_arguments(upper, start + step))
        above, under = list((+gammas).elements()), list((-gammas).elements())
        if len(above) == len(under) == 1:
            x, gap = above[0], under[0] - above[0]
            factor = sp.gamma((lower.gamma or Exponent(1)).expr) / sp.gamma((upper.gamma or Exponent(1)).expr)
            z = shortened(-weight / divisor * factor) * t**step
            if gap == step and not step.is_Integer:
                return sp.gamma(x) * mittag_leffler(step, x, z)
            if gap.is_positive is not False and not gap.is_Integer:
                return KilbasSaigo(gap, step / gap, (x - 1) / gap, z)
    p = start + _k * step
    return _from_ratio(-indicial_function(below, p) / indicial_function(main, p + step), t**step)


def _gamma_arguments(action: Action, p: sp.Expr) -> Counter[sp.Expr]:
    """The arguments of the Gammas in c(p), counted negative in the denominator."""
    order, inner, gamma = action.order.expr, action.inner.expr, action.gamma.expr
    arguments = Counter([p + 1, p - order + inner + 1])
    arguments.subtract([p + 1 - order, p - order + inner + 1 + gamma])
    return arguments


def _from_ratio(ratio: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The sum of c_k z**k with c_0 = 1 and c_(k+1)/c_k = ratio, if that is rational in k."""
    ratio = sp.powsimp(with_gammas_cancelled(ratio))
    if not ratio.is_rational_function(_k):
        raise NoClosedForm
    polynomials = [sp.Poly(part, _k) for part in sp.fraction(sp.cancel(ratio * (_k + 1)))]
    upper, lower = (
        [-root for root in sp.roots(x, multiple=True, cubics=False, quartics=False)] for x in polynomials
    )
    is_split = [len(upper), len(lower)] == [polynomial.degree() for polynomial in polynomials]
    if not is_split or any(b.is_Integer and b <= 0 for b in lower):
        raise NoClosedForm
    return hypergeometric(upper, lower, polynomials[0].LC() / polynomials[1].LC() * z)


def _one_diagonal(problem: Problem) -> tuple[Diagonal, list[sp.Expr]]:
    """The diagonal, if it is all of S, and the free solutions."""
    operator = problem.operator
    if any(x.data.analytic or x.shift for x in operator.summands):
        raise NoClosedForm
    return operator.diagonal, [expression(terms) for terms in free_terms(problem)]


def _source_function(source: Summand) -> sp.Expr:
    if source.data.logs:
        raise NoClosedForm
    return source_by_logs(source)[0]


def termwise(problem: Problem) -> list[sp.Expr]:
    """With one diagonal, each power of a hypergeometric right side is just divided by chi."""
    diagonal, (particular, *free) = _one_diagonal(problem)
    for source in problem.operator.sources:
        term = hypergeometric_term(_source_function(source), t)
        if term is None or not term.step.is_Rational:
            raise NoClosedForm
        _require_regular(
            problem,
            source.base + source.shift if problem.exponent_values else Exponent.of(term.power),
            Exponent.of(term.step),
        )
        part = term.factor * shortened(1 / indicial_function(diagonal, term.power)) * t**term.power
        if term.rate != 0:
            p = term.power + _k * term.step
            own = sp.Mul(*(a + _k for a in term.upper)) / sp.Mul(_k + 1, *(b + _k for b in term.lower))
            damping = indicial_function(diagonal, p) / indicial_function(diagonal, p + term.step)
            part *= _from_ratio(own * damping, term.rate * t**term.step)
        particular += part
    return [particular, *free]


def abel_inversion(problem: Problem) -> list[sp.Expr]:
    """Solves ∫₀ᵗ (t-s)**(gamma-1) s**inner y(s) ds = f(t). For 0 < gamma < 1,

        t**inner y(t) = sin(π gamma)/π d/dt ∫₀ᵗ f(x) (t - x)**-gamma dx,

    which stays unevaluated. Whole derivatives lower a greater gamma, and suffice for a whole one.
    """
    diagonal, _ = _one_diagonal(problem)
    (action, weight), *others = diagonal.items()
    if others or action != Action(gamma=action.gamma, inner=action.inner):
        raise NoClosedForm
    gamma, inner = action.gamma.expr, action.inner.expr
    right = sp.Add(*map(_source_function, problem.operator.sources)) / weight
    if gamma == 0:
        return [right]
    if right.has(sp.Integral):
        raise NoClosedForm
    whole = ceil(action.gamma) - 1
    f = sp.expand_mul(right * t ** (gamma + inner)).diff(t, whole) / sp.rf(gamma - whole, whole)
    gamma, x = gamma - whole, sp.Symbol("xi", positive=True)
    if gamma == 1:
        return [f.diff(t) / t**inner]
    return [sp.sin(sp.pi * gamma) / sp.pi * abel_derivative(f, gamma, x) / t**inner]
