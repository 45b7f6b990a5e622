"""Checks that share no code with the solver: substitution by quadrature, and a Galerkin solution."""

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef

import fctau_sym as fc
from fctau_sym import s, t


def value(expression, point, variable=t, digits=40):
    number = sp.sympify(expression).subs(variable, sp.sympify(point))
    # sympy's own quadrature takes many seconds over a root at an end.
    rooted = [x for x in number.atoms(sp.Integral) if _has_root_at_an_end(x)]
    number = number.xreplace({x: _by_quadrature(x, digits) for x in rooted})
    return mp.mpmathify(number.evalf(digits, maxn=2000))


def _has_root_at_an_end(integral):
    is_plain = (
        len(integral.limits) == 1 and not integral.free_symbols and not integral.function.has(sp.Integral)
    )
    return is_plain and any(x.exp == -sp.S.Half for x in integral.atoms(sp.Pow))


def _by_quadrature(integral, digits):
    x, *ends = integral.limits[0]
    function = sp.lambdify(x, integral.function, "mpmath")
    # Twice the digits, since the nodes near the root at an end lose half of them.
    with mp.workdps(2 * digits + 10):
        return sp.sympify(mp.quad(function, [mp.mpmathify(end.evalf(mp.mp.dps)) for end in ends]))


def singular_quadrature(function, low, high):
    """Of function(x, high - x); a twelfth power flattens the singularity at each end."""
    half = (high - low) / 2
    left = mp.quad(lambda v: function(low + half * v**12, 2 * half - half * v**12) * v**11, [0, 0.7, 1])
    right = mp.quad(lambda v: function(high - half * v**12, half * v**12) * v**11, [0, 0.7, 1])
    return 12 * half * (left + right)


def galerkin(beta, gamma, g, kernel, alpha, degree):
    """The y of that degree whose residual is orthogonal to 1, t**alpha, ...; g and H are sums of monomials."""
    powers = [r * alpha for r in range(degree + 1)]

    def image(p):
        total = t**p
        for term in sp.Add.make_args(sp.expand(kernel)):
            factor, b = term.as_coeff_exponent(s)
            x = beta - gamma + b + p + 1
            total -= factor * t ** (b + p) * sp.gamma(gamma) * sp.gamma(x) / sp.gamma(x + gamma)
        return sp.expand(total)

    def against(function, q):
        pairs = (term.as_coeff_exponent(t) for term in sp.Add.make_args(function))
        return mp.fsum(value(factor / (p + q + alpha), 0, digits=mp.mp.dps) for factor, p in pairs)

    images = [image(p) for p in powers]
    matrix = mp.matrix([[against(f, q) for f in images] for q in powers])
    coefficients = mp.lu_solve(matrix, mp.matrix([against(sp.expand(g), q) for q in powers]))
    return lambda x: mp.fsum(c * mp.mpf(x) ** (mp.mpf(p.p) / p.q) for c, p in zip(coefficients, powers))


def residual(equation, solution, point):
    """Left side minus right side at a point, for a callable solution; derivatives and integrals by mpmath."""
    x, left = sp.Symbol(equation.variable.name, real=True), value(equation.interval[0], 0, digits=mp.mp.dps)

    def derivative(at, order):
        return mp.diff(solution, at, order, h=(at - left) * mp.mpf(10) ** (-mp.mp.dps // (order + 2)))

    def number(part, values):
        if part in values:
            return values[part]
        if part.is_number and not part.has(AppliedUndef):
            return value(part, 0, digits=mp.mp.dps)
        if isinstance(part, AppliedUndef):
            return solution(number(part.args[0], values))
        if isinstance(part, sp.Derivative):
            return derivative(number(part.expr.args[0], values), int(part.derivative_count))
        if isinstance(part, sp.Subs):
            return derivative(number(part.point[0], values), int(part.expr.derivative_count))
        if isinstance(part, fc.caputo):
            whole, order = int(sp.ceiling(part.args[1])), number(part.args[1], values)
            integral = singular_quadrature(
                lambda r, gap: gap ** (whole - order - 1) * derivative(r, whole) if r - left > 1e-25 else 0,
                left,
                values[x],
            )
            return integral / mp.gamma(whole - order)
        if isinstance(part, sp.Integral):
            ((inner, low, high),) = part.limits

            def integrand(r, gap):
                exact_gap = {high - inner: gap, high**2 - inner**2: gap * (2 * r + gap)}
                return number(part.function, {**values, **exact_gap, inner: r})

            return singular_quadrature(integrand, number(low, values), number(high, values))
        arguments = [number(argument, values) for argument in part.args]
        operations = {
            sp.Add: mp.fsum,
            sp.Mul: mp.fprod,
            sp.Pow: lambda pair: pair[0] ** pair[1],
            sp.Abs: mp.norm,
        }
        if type(part) in operations:
            return operations[type(part)](arguments)
        return getattr(mp, type(part).__name__)(*arguments)

    at = {x: value(point, 0, digits=mp.mp.dps)}
    return number(equation.relation.lhs, at) - number(equation.relation.rhs, at)


def as_function(solution, digits):
    """The solution on mpmath numbers, which are passed to it as the rationals that they are."""
    left, right = solution.equation.interval

    def function(x):
        point = sp.Rational(*map(int, mp.libmp.to_rational(mp.mpf(x)._mpf_)))
        return solution.evalf(max(left, min(point, right)), digits)

    return function
