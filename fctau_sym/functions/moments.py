"""Moments of known functions: in closed form where there is one, else as unevaluated integrals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import lcm
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from fctau_sym import limits
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, as_gammas, evaluate, largest, precision, widened
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import Unsupported
from fctau_sym.functions.catalogue import CYCLIC, REWRITES
from fctau_sym.functions.jacobi import LEGENDRE, Basis
from fctau_sym.symbols import s, t

_HALF = sp.S.Half
_AS_HYPER = {
    sp.exp: lambda z: sp.hyper([], [], z),
    sp.cos: lambda z: sp.hyper([], [_HALF], -(z**2) / 4),
    sp.cosh: lambda z: sp.hyper([], [_HALF], z**2 / 4),
    sp.sin: lambda z: z * sp.hyper([], [3 * _HALF], -(z**2) / 4),
    sp.sinh: lambda z: z * sp.hyper([], [3 * _HALF], z**2 / 4),
    sp.erf: lambda z: 2 * z / sp.sqrt(sp.pi) * sp.hyper([_HALF], [3 * _HALF], -(z**2)),
    sp.fresnels: lambda z: sp.fresnels(z).rewrite(sp.hyper),
    sp.fresnelc: lambda z: sp.fresnelc(z).rewrite(sp.hyper),
    sp.besselj: REWRITES[sp.besselj],
    sp.besseli: REWRITES[sp.besseli],
}
# By the number of variables; in two, the work grows like the square.
_MOST_NODES = {1: 4000, 2: 300}
# Gauss's rule converges geometrically on an analytic kernel, so a smaller gain means a singularity.
_LEAST_GAIN = 1000


class HypergeometricTerm(NamedTuple):
    """factor * x**power * hyper(upper, lower, rate * x**step); a plain power has the rate 0."""

    factor: sp.Expr
    power: sp.Expr
    upper: tuple[sp.Expr, ...] = ()
    lower: tuple[sp.Expr, ...] = ()
    rate: sp.Expr = sp.S.Zero
    step: sp.Expr = sp.S.One


def hypergeometric_term(term: sp.Expr, x: sp.Symbol) -> HypergeometricTerm | None:
    for function, rewrite in _AS_HYPER.items():
        calls = (call for call in term.atoms(function) if call.has(x))
        term = term.xreplace({call: rewrite(*call.args) for call in calls})
    series = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.hyper) and factor.has(x)]
    factor, power = (term / sp.Mul(*series)).as_coeff_exponent(x)
    if factor.has(x) or len(series) > 1:
        return None
    if not series:
        return HypergeometricTerm(factor, power)
    rate, step = series[0].argument.as_coeff_exponent(x)
    if rate.has(x) or not step.is_positive:
        return None
    return HypergeometricTerm(factor, power, tuple(series[0].ap), tuple(series[0].bq), rate, step)


def beta_integral(term: sp.Expr, x: sp.Symbol, gamma: sp.Expr, end: sp.Expr) -> sp.Expr | None:
    """The integral of (end - x)**(gamma - 1) * term over [0, end], if the term is hypergeometric."""
    series = hypergeometric_term(term, x)
    if series is None or not (series.step.is_Integer or gamma == 1):
        return None
    first, step = series.power + 1, series.step
    plain = (
        series.factor
        * end ** (first - 1 + gamma)
        * (as_gammas(sp.beta(gamma, first, evaluate=False)) if gamma != 1 else 1 / first)
    )
    if series.rate == 0:
        return plain
    if gamma == 1:
        upper, lower = [first / step], [first / step + 1]
    else:
        upper, lower = ([(first + shift + i) / step for i in range(step)] for shift in (0, gamma))
    return plain * sp.hyper([*series.upper, *upper], [*series.lower, *lower], series.rate * end**step)


def exponential_primitive(polynomial: sp.Expr, degree: int, rate: sp.Expr) -> sp.Expr:
    """The polynomial Q in s for which Q exp(rate s) has the derivative polynomial * exp(rate s), by parts."""
    return sp.Add(*((-1) ** k * polynomial.diff(s, k) / rate ** (k + 1) for k in range(degree + 1)))


def _by_parts(term: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr | None:
    """Lowers the power in c x**a F(b x) for F'' = +-F, so that all moments share a few constants."""
    waves = [factor for factor in sp.Mul.make_args(term) if factor.has(x) and type(factor) in CYCLIC]
    if len(waves) != 1:
        return None
    wave, rate = waves[0], waves[0].args[0] / x
    factor, power = (term / wave).as_coeff_exponent(x)
    if rate.has(x) or factor.has(x) or not power.is_Rational:
        return None
    total = sp.S.Zero
    while power >= 0:
        primitive = wave.diff(x) / (rate**2 * CYCLIC[type(waves[0])])
        total += factor * end**power * primitive.subs(x, end)
        if power == 0:
            return total - factor * primitive.subs(x, 0)
        factor, power, wave = -factor * power, power - 1, primitive
    rest = beta_integral(factor * x**power * wave, x, sp.S.One, end)
    return None if rest is None else total + rest


def _is_simple_fraction(term: sp.Expr, x: sp.Symbol) -> bool:
    """Whether partial fractions give the integral in logarithms and arctangents of plain numbers."""
    is_plain = term.free_symbols == {x} and not term.atoms(
        sp.Function, sp.NumberSymbol, sp.core.numbers.ImaginaryUnit
    )
    return bool(is_plain and term.is_rational_function(x) and sp.degree(sp.denom(sp.together(term)), x) <= 2)


def _in_smooth_variable(term: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The integral in the root of x that removes fractional powers, where quadrature does well."""
    powers = (power.exp for power in term.atoms(sp.Pow) if power.base == x and power.exp.is_Rational)
    root = 1 if term.has(sp.Integral) else lcm(*(power.q for power in powers))
    factor, rest = (term.subs(x, x**root) * root * x ** (root - 1)).as_independent(x, as_Add=False)
    limits = (x, 0, end ** sp.Rational(1, root))
    if _is_simple_fraction(rest, x):
        return factor * sp.expand_log(sp.integrate(rest, limits), force=True)
    return factor * sp.Integral(rest, limits)


def moment(function: sp.Expr, x: sp.Symbol, power: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The integral of function * x**power over [0, end]. Each term of `function` must be integrable."""
    parts = []
    for term in sp.Add.make_args(sp.expand_mul(function * x**power)):
        closed = _by_parts(term, x, end)
        if closed is None:
            closed = beta_integral(term, x, sp.S.One, end)
        parts.append(_in_smooth_variable(term, x, end) if closed is None else closed)
    return sp.Add(*parts)


def against_basis(x: sp.Symbol, k: int, step: sp.Expr, end: sp.Expr, basis: Basis) -> sp.Expr:
    """What a function of x is multiplied by, under an integral over [0, end], for its moment of index k."""
    return basis.weight((x / end) ** step) * step * x ** (step * (k + 1) - 1) / end ** (step * (k + 1))


def basis_moment(
    function: sp.Expr, x: sp.Symbol, k: int, step: sp.Expr, end: sp.Expr, basis: Basis
) -> sp.Expr:
    """The moment of index k in the variable (x/end)**step. Each term of `function` must be integrable."""
    if basis.is_uniform:
        return moment(function, x, step * (k + 1) - 1, end) * step / end ** (step * (k + 1))
    parts = []
    for term in sp.Add.make_args(sp.expand_mul(function)):
        moved = sp.expand_power_base(term.subs(x, end * x ** (1 / step))) * x ** (basis.b + k)
        closed = None if term.has(sp.Integral) else beta_integral(moved.powsimp(), x, basis.a + 1, sp.S.One)
        whole = sp.Integral(term * against_basis(x, k, step, end, basis), (x, 0, end))
        parts.append(whole if closed is None else basis.scale * closed)
    return sp.Add(*parts)


def exact_moments(
    function: sp.Expr,
    alpha: Exponent,
    shape: Sequence[int],
    end: sp.Expr,
    is_bounded: bool = False,
    basis: Basis = LEGENDRE,
) -> list[list[sp.Expr]]:
    """Moments of function(t, s) against x**i z**j on the unit square; x, z = (t/end)**alpha, (s/end)**alpha.

    A function that `is_bounded` is not split into terms that have poles, whose moments would diverge.
    """
    step = alpha.expr

    def along(factor: sp.Expr, x: sp.Symbol, count: int) -> list[sp.Expr]:
        return [basis_moment(factor, x, k, step, end, basis) for k in range(count)]

    def whole(term: sp.Expr) -> sp.Matrix:
        return sp.Matrix(*shape, lambda i, j: _double_moment(term, {t: int(i), s: int(j)}, step, end, basis))

    table = sp.zeros(*shape)
    terms = sp.Add.make_args(sp.expand(sp.expand_trig(function), power_base=False, multinomial=False))
    if is_bounded and len(terms) > 1 and any(sp.denom(term).subs({t: 0, s: 0}) == 0 for term in terms):
        return whole(function).tolist()
    for term in terms:
        in_t, in_s = term.as_independent(s, as_Add=False)
        if in_s.has(t):
            table += whole(term)
        else:
            table += sp.Matrix(along(in_t, t, shape[0])) * sp.Matrix(along(in_s, s, shape[1])).T
    return table.tolist()


def _double_moment(
    term: sp.Expr, indices: Mapping[sp.Symbol, int], step: sp.Expr, end: sp.Expr, basis: Basis
) -> sp.Expr:
    factor, integrand = term.as_independent(t, s, as_Add=False)
    used = [x for x in (s, t) if integrand.has(x)]
    for x, k in indices.items():
        if x in used:
            constant, rest = against_basis(x, k, step, end, basis).as_independent(x, as_Add=False)
            factor, integrand = factor * constant, integrand * rest
        else:
            factor *= basis_moment(sp.S.One, x, k, step, end, basis)
    integral = _over_linear(integrand, end) if used[1:] else None
    if integral is None:
        integral = sp.Integral(integrand, *((x, 0, end) for x in used)) if used else integrand
    return factor * integral


def _over_linear(integrand: sp.Expr, end: sp.Expr) -> sp.Expr | None:
    """The integral over the square of a polynomial divided by a t + b s + c, in logarithms."""
    top, bottom = sp.fraction(integrand)
    if not (top.is_polynomial(t, s) and bottom.is_polynomial(t, s)) or sp.total_degree(bottom, t, s) != 1:
        return None
    corners = [bottom.subs({t: x, s: z}) for x in (0, end) for z in (0, end)]
    if not bottom.has(t) or not bottom.has(s) or not all(x.is_Rational and x > 0 for x in corners):
        return None
    whole, remainder = sp.div(sp.Poly(top, s, t), sp.Poly(bottom, s, t))
    total = whole.integrate(s).integrate(t).eval((end, end))
    # Over s the rest gives a logarithm at each end, and over t that is integrated by parts.
    primitive = sp.Poly(remainder.as_expr() / bottom.coeff(s), t).integrate()
    for sign, edge in ((1, bottom.subs(s, end)), (-1, bottom.subs(s, 0))):
        quotient, constant = sp.div(primitive, sp.Poly(edge, t))
        first, last = sp.log(edge.subs(t, 0)), sp.log(edge.subs(t, end))
        by_parts = edge.coeff(t) * quotient.integrate().eval(end) + constant.as_expr() * (last - first)
        total += sign * (primitive.eval(end) * last - by_parts)
    return sp.expand_log(total, factor=True)


def numeric_moments(
    function: sp.Expr, alpha: Exponent, shape: Sequence[int], end: sp.Expr, root: int, basis: Basis = LEGENDRE
) -> list[list[Ball]]:
    """`exact_moments` by Gauss's rule in the root-th roots of t and s, refined until two rules agree."""
    # Imported here, so that a request for digits does not wait for numpy.
    from fctau_sym.functions.gauss import gauss_rule

    limits.require_small_root(root)
    length, stride = evaluate(end), int(alpha * root)
    used = [function.has(x) for x in (t, s)]
    # In that root the weight is again Jacobi's at both ends, and the `rest` of it is analytic.
    power = stride * (basis.b + 1) - 1
    whole = max(0, sp.floor(power))
    own = Basis("jacobi", basis.a, power - whole)
    scale = stride * basis.scale / own.scale

    def rest(x: arb) -> arb:
        return evaluate(scale) * x ** int(whole) * ((1 - x**stride) / (1 - x)) ** evaluate(basis.a)

    def rule(nodes: int, count: int, is_used: bool) -> tuple[list[arb], list[list[arb]]]:
        if not is_used:
            return [length], [[mean] for mean in basis.moments_of_power(BallField(), Exponent(0), count)]
        pairs = [(x, weight * rest(x)) for x, weight in gauss_rule(own, nodes)]
        weights = [[weight * x ** (stride * k) for x, weight in pairs] for k in range(count)]
        return [length * x**root for x, _ in pairs], weights

    def integrated(nodes: int) -> list[list[Ball]]:
        # Rules of different sizes keep t and s apart, where sin(t - s)/(t - s) has no value.
        # The nodes come very near 0, where a formula such as log(1 + t)/t loses bits.
        with precision(ctx.prec + 64 + 4 * root * nodes.bit_length()):
            (ts, rows), (ss, columns) = rule(nodes, shape[0], used[0]), rule(nodes + 1, shape[1], used[1])
            values = [[evaluate(function, {t: a, s: b}) for b in ss] for a in ts]
        return BallField().product(BallField().product(rows, values), list(zip(*columns)))

    nodes = stride * max(shape) // 2 + ctx.prec // 6
    coarse, last_change = integrated(nodes), arb.pos_inf()
    while True:
        nodes = nodes * 4 // 3 + 2
        fine = integrated(nodes)
        change = largest(abs(a - b) for row, other in zip(coarse, fine) for a, b in zip(row, other))
        size = largest(abs(entry) for row in fine for entry in row)
        if change < size * arb(2) ** (20 - ctx.prec * 9 // 10):
            return [[widened(entry, change) for entry in row] for row in fine]
        if nodes > _MOST_NODES[sum(used)] or not change < last_change / _LEAST_GAIN:
            raise Unsupported(
                "The kernel cannot be projected: it is singular on or near the square of the interval with "
                "itself. Choose the Taylor expansion, or ask for digits instead of a degree."
            )
        coarse, last_change = fine, change
