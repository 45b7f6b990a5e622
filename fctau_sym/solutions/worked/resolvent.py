"""Iterated kernels, their sum, and the solution as an integral of that resolvent."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise

import sympy as sp

from fctau_sym.closed_forms.antiderivatives import sure_primitive, volterra_integral
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.resolvents import separated
from fctau_sym.closed_forms.shortening import shortened, shortest, size, with_short_parts
from fctau_sym.closed_forms.working import Working
from fctau_sym.solutions.general_data import resolvent_of
from fctau_sym.solutions.worked.exercise import Exercise, Outcome, require, require_one_linear, require_plain
from fctau_sym.symbols import s, t

_SHOWN_KERNELS = 3
_MOST_OPERATIONS = 60


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require_plain(equation)
    require_one_linear(equation)
    require(all(x.delay == 1 for x in equation.terms), "the equation has a delay")
    require(not any(x.order for x in equation.terms), "the equation has a derivative")
    local = sp.Add(*(x.factor for x in equation.terms if not x.is_integral))
    kernel = -sp.Add(*(x.factor for x in equation.terms if x.is_integral))
    require(local != 0, "the equation is of the first kind")
    require(kernel != 0, "the equation has no integral of the unknown")
    require(local.subs(t, 0) != 0, "the equation is of the third kind")
    kernel, right = shortened(kernel / local), shortened(equation.right / local)
    known, resolvent = exercise.known(working), resolvent_of(equation)
    require(resolvent is not None, "the sum of the iterated kernels has no formula that is found")
    x, inner, y = working.x, working.inner, working.unknowns[0]
    names = working.numbered("KH", range(1, _SHOWN_KERNELS + 1))
    letter, r = names[0].partition("_")[0], sp.Symbol(working.name("r", "z", "w"), real=True)
    iterated = [sp.Function(name) for name in names]
    working.begin("Iterate the kernel")
    working.say(
        "The equation is {left} = {right}, with",
        (iterated[0](x, inner), shortened(working.placed(kernel))),
        left=y(x),
        right=working.placed(right) + working.integral(iterated[0](x, inner) * y(inner)),
    )
    n = sp.Symbol(working.name("n", "k", "m"), integer=True, positive=True)
    claims, last, pattern = [], kernel, _general_kernel(kernel, n, equation.length)
    for k, (before, function) in enumerate(pairwise(iterated), 2):
        last = _next_kernel(kernel, last, equation.length) if pattern is None else pattern.subs(n, k)
        if last is None or size(last) > _MOST_OPERATIONS:
            break
        integral = sp.Integral(iterated[0](x, r) * before(r, inner), (r, inner, x))
        claims.append((function(x, inner), integral, shortened(working.placed(last))))
    general = sp.Function(f"{letter}_{n}")(x, inner)
    if claims:
        working.say("Each iterated kernel comes from the one before:", *claims)
    if pattern is not None:
        working.say("By induction,", (general, with_short_parts(working.placed(pattern))))
    R = sp.Function(working.name("R", "Gamma"))(x, inner)
    resolvent = shortened(working.own(resolvent))
    working.begin("Sum them")
    if pattern is not None:
        working.say("The resolvent is their sum:", (R, sp.Sum(general, (n, 1, sp.oo)), resolvent))
    else:
        equation_of_r = iterated[0](x, inner) + sp.Integral(
            iterated[0](x, r) * R.func(r, inner), (r, inner, x)
        )
        working.say(
            "Their sum is the resolvent. It solves a simpler equation, which gives it:",
            (R, equation_of_r, resolvent),
        )
    data = working.placed(right)
    formula = data + working.integral(R * data.subs(x, inner))
    whole = formula.xreplace({R: resolvent})
    require(not right.has(sp.Integral), "the right side has an integral")
    form = known.forms[0] if known.forms else whole
    working.begin("Apply the resolvent")
    working.say("The solution is", (y(x), formula, form))
    return Outcome([form], known.assumptions)


def _next_kernel(kernel: sp.Expr, before: sp.Expr, length: sp.Expr) -> sp.Expr | None:
    """The integral of K(t, r) K_n(r, s) from s to t, with r - s as its variable."""
    low = sp.Dummy(positive=True)
    first = kernel.xreplace({t: t + low, s: s + low})
    value = volterra_integral(sp.powsimp(first * before.xreplace({t: s + low, s: low})), length)
    return None if value is None else _in_lag(value, low)


def _in_lag(value: sp.Expr, low: sp.Symbol) -> sp.Expr:
    """A convolution kernel keeps t - s together."""
    moved = shortest(value).xreplace({t: t - s, low: s})
    return shortest(moved) if value.has(low) else moved


def _general_kernel(kernel: sp.Expr, n: sp.Expr, length: sp.Expr) -> sp.Expr | None:
    """For a product a(t) b(s); or for that times a power of t - s, if a b is constant."""
    outer, inner, rest = separated(kernel)
    rate, (base, power) = shortest(outer * inner.subs(s, t)), rest.as_base_exp()
    if rest == 1:
        with suppress(NoClosedForm):
            rise = sure_primitive(rate, length)
            return kernel * shortest(rise - rise.subs(t, s)) ** (n - 1) / sp.factorial(n - 1)
    if sp.expand(base + t - s) == 0 and power.is_Integer:
        outer, rate, base = outer * (-1) ** power, rate * (-1) ** power, t - s
    if base != t - s or rate.has(t):
        return None
    order = n * (power + 1)
    divisor = sp.factorial(order - 1) if power.is_Integer else sp.gamma(order)
    return shortest(outer * inner / rate) * (rate * sp.gamma(power + 1)) ** n * base ** (order - 1) / divisor
