"""The kernel G(t, s) of the formula that solves L y = g for any g, where L has a term outside the integral.

With c(t) the coefficient of the highest such term, the solution with zero initial values is
g/c + ∫₀ᵗ G(t, s) g(s) ds if that term is y itself, and the integral alone if it is a derivative.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.degrees import factored
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.expansion import is_analytic
from fctau_sym.closed_forms.identities import is_zero_function
from fctau_sym.closed_forms.integration import antiderivative
from fctau_sym.closed_forms.linear_odes import homogeneous_solutions, solved, wronskian_matrix
from fctau_sym.closed_forms.routes import general_solutions
from fctau_sym.closed_forms.shortening import shortest
from fctau_sym.closed_forms.to_ode import as_ode, jets_of, linear_parts
from fctau_sym.closed_forms.working import Working
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.equations.terms import Term
from fctau_sym.errors import FctauError
from fctau_sym.functions.mittag_leffler import mittag_leffler
from fctau_sym.operators.problem import Problem
from fctau_sym.symbols import lag, s, t


@dataclass(frozen=True)
class LeftSide:
    """An equation's operator, with the values at which the symbols in its exponents are compared."""

    equation: Equation
    samples: Mapping[sp.Symbol, sp.Expr]

    @property
    def leading(self) -> Term | None:
        """The highest term outside the integrals."""
        local = [term for term in self.equation.terms if not term.is_integral]
        return max(local, key=lambda term: self.value(term.order.expr), default=None)

    @property
    def kernel(self) -> sp.Expr:
        """Of an equation without derivatives."""
        if any(term.order.expr != 0 for term in self.equation.terms):
            raise NoClosedForm
        return sp.Add(*(term.factor for term in self.equation.terms if term.is_integral))

    def value(self, exponent: sp.Expr) -> sp.Expr:
        number = exponent.subs(self.samples)
        if not (number.is_number and number.is_real):
            raise NoClosedForm
        return number


def green_kernel(side: LeftSide) -> sp.Expr:
    leading = side.leading
    if leading is None or any(term.delay != 1 for term in side.equation.terms):
        raise NoClosedForm
    order = side.value(leading.order.expr)
    if any(side.value(term.order.expr) > order for term in side.equation.terms):
        raise NoClosedForm
    routes: list[Callable[[LeftSide, Term], sp.Expr]] = [_of_powers, _of_ode, _of_convolution, _through_ode]
    if order == 0:
        routes = [
            _of_rank_one,
            _of_powers,
            _of_convolution,
            _of_diagonal,
            _of_weighted_convolution,
            _through_ode,
        ]
    for route in routes:
        with suppress(NoClosedForm, FctauError):
            return route(side, leading)
    raise NoClosedForm


def of_lag(kernel: sp.Expr) -> sp.Expr:
    """The kernel as a function of `lag`, if it depends on t - s alone."""
    moved = kernel.subs(t, lag + s)
    if moved.has(s):
        moved = moved.replace(lambda x: x.is_Add and x.is_polynomial(s, lag), sp.expand)
    if moved.has(s):
        moved = sp.expand(moved)
    if moved.has(s):
        raise NoClosedForm
    return moved


def separated(kernel: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(A(t), B(s), the rest), whose product is the kernel."""
    outer, inner, rest = sp.S.One, sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(sp.factor_terms(kernel)):
        parts = [factor]
        if factor.has(t) and factor.has(s) and not factor.as_base_exp()[0].has(t, s):
            base, exponent = factor.as_base_exp()
            parts = [base**term for term in sp.Add.make_args(sp.expand(exponent))]
        elif factor.is_Add and factor.is_polynomial(t, s):
            parts = list(sp.Mul.make_args(factored(factor)))
        for part in parts:
            if not part.has(s):
                outer *= part
            elif not part.has(t):
                inner *= part
            else:
                rest *= part
    return outer, inner, rest


def _of_rank_one(side: LeftSide, leading: Term) -> sp.Expr:
    """For c y + A(t) ∫ B y = g:  G = -A(t) B(s) exp(Φ(t) - Φ(s)) / (c(t) c(s)), where Φ' = -A B / c."""
    outer, inner, rest = separated(side.kernel)
    if rest != 1:
        raise NoClosedForm
    weight = -outer / leading.factor
    growth = _growth(weight.subs(t, s) * inner)
    return sp.powsimp(weight * inner * growth / leading.factor.subs(t, s))


def _growth(rate: sp.Expr) -> sp.Expr:
    """exp(Φ(t) - Φ(s)), where Φ'(s) is the rate."""
    primitive = antiderivative(rate)
    if primitive is None:
        raise NoClosedForm
    powers, exponent = sp.S.One, sp.S.Zero
    for term in sp.Add.make_args(primitive):
        factor, rest = term.as_independent(s, as_Add=False)
        if isinstance(rest, sp.log):
            powers *= rest.args[0].subs(s, t) ** factor * rest.args[0] ** -factor
        else:
            exponent += factor * (rest.subs(s, t) - rest)
    return powers * sp.exp(exponent)


def _convolution_factors(side: LeftSide) -> list[tuple[Term, sp.Expr]]:
    terms = side.equation.terms
    if any(term.factor.has(t) for term in terms if not term.is_integral):
        raise NoClosedForm
    return [(term, of_lag(term.factor) if term.is_integral else term.factor) for term in terms]


def _of_powers(side: LeftSide, leading: Term) -> sp.Expr:
    """1/(A p^α + B p^β) is the transform of u^(α-1) E(α - β, α, -B/A u^(α-β)) / A, for α > β."""
    others = [pair for pair in _convolution_factors(side) if pair[0] is not leading]
    alpha, top = leading.order.expr, leading.factor
    if not others and alpha != 0:
        return (t - s) ** (alpha - 1) / (top * sp.gamma(alpha))
    if len(others) != 1:
        raise NoClosedForm
    ((term, weight),) = others
    gap = alpha - term.order.expr
    if term.is_integral:
        weight, power = sp.powsimp(weight).as_coeff_exponent(lag)
        weight, gap = weight * sp.gamma(power + 1), gap + power + 1
    # Whole powers give exponentials and sines, which another route writes better.
    if weight.has(lag) or (gap.is_Integer and alpha.is_Integer) or side.value(gap) <= 0:
        raise NoClosedForm
    rate = -weight / top
    if alpha == 0:
        kernel = rate * lag ** (gap - 1) * mittag_leffler(gap, gap, rate * lag**gap)
    else:
        kernel = lag ** (alpha - 1) * mittag_leffler(gap, alpha, rate * lag**gap)
    return (kernel / top).subs(lag, t - s)


def _of_convolution(side: LeftSide, leading: Term) -> sp.Expr:
    """G(t - s) is the solution for g = -K/c; with derivatives, it is the slope of the solution for g = 1."""
    _convolution_factors(side)
    count = ceil(side.value(leading.order.expr))
    right = sp.S.One if count else -of_lag(side.kernel).subs(lag, t) / leading.factor
    unknown = sp.Function(side.equation.unknown)(t)
    at_rest = tuple(
        Condition(sp.Eq(unknown.diff(t, k).subs(t, 0), 0), ((sp.S.One, k, sp.S.Zero),), sp.S.Zero)
        for k in range(count)
    )
    problem = Problem(side.equation.with_terms(right=right).changed(conditions=at_rest))
    for parts in general_solutions(problem):
        if len(parts) == 1 and not parts[0].has(sp.Integral):
            kernel = parts[0].diff(t) if count else parts[0]
            return min(kernel, sp.expand_mul(kernel), key=sp.count_ops).subs(t, t - s)
    raise NoClosedForm


def _of_weighted_convolution(side: LeftSide, leading: Term) -> sp.Expr:
    """c y + A(t) ∫ K(t - s) B(s) y = g is a convolution equation for B y, if A B / c is constant."""
    outer, inner, rest = separated(side.kernel)
    constant = sp.cancel(sp.powsimp(outer * inner.subs(s, t) / leading.factor))
    if constant.has(t) or (inner == 1 and not leading.factor.has(t)):
        raise NoClosedForm
    one = sp.S.One
    terms = (Term(one, leading.order, one, False), Term(constant * rest, leading.order, one, True))
    plain = green_kernel(LeftSide(side.equation.with_terms(terms=terms), side.samples))
    return sp.powsimp(inner / inner.subs(s, t)) * plain / leading.factor.subs(t, s)


def _of_diagonal(side: LeftSide, leading: Term) -> sp.Expr:
    """Where L t^p = c χ(p) t^p with 1/χ = 1 + Σ r/(p - λ):  G = Σ r t^λ s^(-λ-1) / c(s)."""
    p, chi = sp.Dummy("p"), sp.S.One
    for term in sp.Add.make_args(sp.expand(side.kernel / leading.factor)):
        weight, power = sp.powsimp(term * t).subs(s, s * t).as_coeff_exponent(s)
        weight = sp.powsimp(weight)
        if weight.has(t, s):
            raise NoClosedForm
        chi += weight / (p + power + 1)
    top, bottom = (sp.Poly(part, p) for part in sp.fraction(sp.cancel(chi)))
    zeros = sp.roots(top, cubics=False, quartics=False)
    if len(zeros) != top.degree():
        raise NoClosedForm
    residue = bottom.as_expr() / top.diff().as_expr()
    kernel = sp.Add(*(sp.expand(residue.subs(p, zero)) * t**zero * s ** (-zero - 1) for zero in zeros))
    return kernel / leading.factor.subs(t, s)


def _of_ode(side: LeftSide, leading: Term) -> sp.Expr:
    """Variation of constants; for order 2,  G = (u(s) v(t) - v(s) u(t)) / (c(s) (u v' - v u')(s))."""
    terms, order = side.equation.terms, leading.order.expr
    if any(term.is_integral or not term.order.expr.is_Integer for term in terms):
        raise NoClosedForm
    top = leading.factor.subs(t, s)
    if top.subs(s, 0) == 0:
        raise NoClosedForm
    below = sp.Add(*(term.factor for term in terms if term.order.expr == order - 1)).subs(t, s)
    if order == 1:
        return _growth(-below / top) / top
    if order != 2 or not any(term.factor.has(t) for term in terms):
        raise NoClosedForm
    problem = Problem(side.equation.with_terms(right=sp.S.Zero).changed(conditions=()))
    if problem.heads.free != 2:
        raise NoClosedForm
    # Abel's identity gives the Wronskian from its value at 0.
    starts = [[head.get((Exponent(k), 0), 0) for k in range(2)] for head in problem.heads.terms[1:]]
    wronskian = sp.Matrix(starts).det() / _growth(-below / top).subs(t, 0)
    for _, u, v in general_solutions(problem):
        return (u.subs(t, s) * v - v.subs(t, s) * u) / (top * wronskian)
    raise NoClosedForm


def _through_ode(side: LeftSide, leading: Term) -> sp.Expr:
    """In t, G solves the homogeneous equation's ODE. Its values on the diagonal make up for the kernel or the jump."""
    equation = side.equation.with_terms(right=sp.S.Zero)
    working, order = Working(equation), int(leading.order)
    x, inner, y = working.x, working.inner, working.unknowns[0](working.x)
    ode = as_ode(working)
    jets = jets_of(ode.residual, y, x)
    linear = linear_parts(ode.residual, jets)
    if linear is None or not jets[1:] or any(term.is_integral and term.order for term in equation.terms):
        raise NoClosedForm
    lower = [shortest(c / linear[0][-1]) for c in linear[0][:-1]]
    basis = homogeneous_solutions(lower, working)
    for function in basis:
        residual = sp.Add(*(c * function.diff(x, k) for k, c in enumerate([*lower, 1])))
        is_regular = all(is_analytic(working.offset(z), equation.length) for z in (function, *lower))
        if not (is_regular and is_zero_function(working.offset(residual), equation.length)):
            raise NoClosedForm
    top = working.placed(leading.factor)
    kernel = sp.S.Zero if order else working.placed(side.kernel) / top.xreplace({x: inner})
    values = {jet: sp.Integer(int(k == order - 1)) / top for k, jet in enumerate(jets[:order])}
    for k, (jet, local) in enumerate(zip(jets[order:-1], ode.local)):
        rest = local.xreplace(values | {jet: sp.S.Zero}) + kernel.diff(x, k).subs(inner, x)
        values[jet] = shortest(-rest / top)
    weights = solved(wronskian_matrix(basis, x), sp.Matrix(list(values.values())))
    return working.offset(shortest(sp.Add(*(c.xreplace({x: inner}) * b for c, b in zip(weights, basis)))))
