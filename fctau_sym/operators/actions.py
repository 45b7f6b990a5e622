"""What one term of an equation does to a power: it sends t**p to c(p) t**(p + shift).

An *action* differentiates, then delays, then integrates, and c(p) is the product of

    Gamma(p+1) / Gamma(p+1-order),    delay**(p - order),    B(gamma, (p - order + inner + 1)/m) / m.

The last factor, with m = 1, is the Beta function of the paper's equation (19).
A homogeneous kernel's `shape` stands under that Beta integral, and so replaces it.
A new family of equations is a new factor here.
"""

from __future__ import annotations

from math import ceil, comb, factorial, floor, perm, prod
from operator import mul
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.balls import as_gammas
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.functions.jacobi import geometric
from fctau_sym.operators.shapes import Logarithm, Shape
from fctau_sym.symbols import s, t


class Action(NamedTuple):
    """y -> the integral of (t**m - s**m)**(gamma-1) s**inner (D**order y)(delay s); no integral if gamma is 0."""

    order: Exponent = Exponent(0)
    delay: sp.Expr = sp.S.One
    gamma: Exponent = Exponent(0)
    inner: Exponent = Exponent(0)
    m: Exponent = Exponent(1)
    # A further factor of the kernel, which is a positive function of s/t.
    shape: Shape | None = None
    # The power of one more factor log(s/t), which differentiates c(p) so often.
    logs: int = 0

    @property
    def growth(self) -> Exponent:
        """But for a delay, c(p) grows like p**growth."""
        return self.order - self.gamma - self.shape.flatness if self.shape else self.order - self.gamma

    @property
    def log_power(self) -> Exponent:
        """That of log(t/s) in the kernel, the shape's included."""
        return (self.shape.power if isinstance(self.shape, Logarithm) else Exponent(0)) + self.logs

    @property
    def limit(self) -> sp.Expr:
        """That of c(p) / p**growth, without a delay."""
        if not self.gamma:
            return sp.S.One
        on_diagonal = self.shape.near_diagonal(0).subs({t: 1, s: 1}) if self.shape else 1
        return sp.gamma((self.order - self.growth).expr) * self.m.expr ** (self.gamma - 1).expr * on_diagonal

    @property
    def threshold(self) -> Exponent:
        """The action is defined on every power above this, and on the whole powers that it annihilates."""
        bounds = [Exponent(-1)]
        if not self.order.is_whole:
            bounds.append(Exponent(ceil(self.order) - 1))
        if self.gamma:
            bounds.append(self.order - self.inner - 1)
        return max(bounds)

    def diverges_on(self, p: Exponent) -> bool:
        """Whether an integral, that of a Caputo derivative included, is infinite for t**p."""
        if self.annihilates(p):
            return False
        if not self.order.is_whole and p.real <= ceil(self.order) - 1:
            return True
        return bool(self.gamma) and p.real <= self.order - self.inner - 1

    def annihilates(self, p: Exponent) -> bool:
        return p.is_natural and p < self.order

    def formula(self, p: sp.Expr) -> sp.Expr:
        """c(p) above the threshold, with its Beta function unevaluated."""
        order = self.order.expr
        if self.order.is_whole:
            falling = sp.ff(p, order)
            value = sp.expand_func(falling)
        else:
            value = sp.gamma(p + 1) / sp.gamma(p + 1 - order)
        value *= self.delay ** (p - order)
        if self.shape:
            value *= self.shape.formula(self.gamma, p - order + self.inner.expr + 1)
        elif self.gamma:
            m = self.m.expr
            argument = (p - order + self.inner.expr + 1) / m
            beta = 1 / argument if self.gamma == 1 else sp.beta(self.gamma.expr, argument, evaluate=False)
            value *= beta / m
        return value

    def _gamma_ratios(self, p: Exponent) -> list[tuple[Exponent, Exponent, Exponent]]:
        """(x, d, dx/dp) for the factors Gamma(x)/Gamma(x + d) of c(p), other than a whole derivative's."""
        ratios = []
        if not self.order.is_whole:
            ratios.append((p + 1, -self.order, Exponent(1)))
        if self.gamma and not self.shape:
            ratios.append(((p - self.order + self.inner + 1) / self.m, self.gamma, 1 / self.m))
        return ratios

    def multipliers(self, field: Field, start: Exponent, step: Exponent, count: int) -> list[Element]:
        """c(start), c(start + step), ..., all above the threshold."""
        if self.logs:
            return [self.jet(field, p, 1)[0] for p in start.lattice(step, count)]
        values = self._without_whole_derivative(field, start, step, count)
        if self.order and self.order.is_whole:
            low, order = start + 1 - self.order, int(self.order)
            values = [value * field.rising(low + r * step, order) for r, value in enumerate(values)]
        return values

    def _without_whole_derivative(
        self, field: Field, start: Exponent, step: Exponent, count: int
    ) -> list[Element]:
        ratios = self._gamma_ratios(start)
        if self.shape:
            values = self.shape.moments(field, self.gamma, start - self.order + self.inner + 1, step, count)
        elif len(ratios) == 1 and self.gamma and self.m == step == 1 and all(x.is_whole for x in ratios[0]):
            # A smooth kernel has dozens of these terms, whose Beta values take whole numbers only.
            low, n, _ = map(int, ratios.pop())
            value, values = field.one / (low * comb(low + n - 1, low)), []
            for k in range(low, low + count):
                values.append(value)
                value = value * k / (k + n)
        elif ratios:
            factor = field.gamma(self.gamma) / field.number(self.m) if self.gamma else field.one
            x, distance, rate = ratios.pop()
            values = _gamma_ratios(field, x, step * rate, distance, count, factor)
        else:
            values = [field.one] * count
        for x, distance, rate in ratios:
            values = list(map(mul, values, _gamma_ratios(field, x, step * rate, distance, count, field.one)))
        if self.delay is not sp.S.One:
            first = field.convert(self.delay ** (start - self.order).expr)
            ratio = field.convert(self.delay**step.expr) if count > 1 else field.one
            values = [value * first * power for value, power in zip(values, geometric(field, ratio, count))]
        return values

    def jet(self, field: Field, p: Exponent, length: int) -> list[Element]:
        """The Taylor coefficients of c at p. Derivatives in p say what becomes of t**p log(t)**k."""
        if self.logs:
            plain = self._replace(logs=0).jet(field, p, length + self.logs)
            return [c * perm(n, self.logs) for n, c in enumerate(plain) if n >= self.logs]
        if length == 1:
            return [field.zero] if self.annihilates(p) else self.multipliers(field, p, Exponent(1), 1)
        if self.shape:
            own = self.shape.jet(field, self.gamma, p - self.order + self.inner + 1, length)
            rest = Action(self.order, self.delay).jet(field, p, length)
            return [sum((own[j] * rest[n - j] for j in range(n + 1)), field.zero) for n in range(length)]
        slopes = [field.zero] * (length - 1)  # of (log c)'
        slopes[0] = field.convert(sp.log(self.delay))
        for x, distance, rate in self._gamma_ratios(p):
            for j in range(length - 1):
                change = field.polygamma(j, x) - field.polygamma(j, x + distance)
                slopes[j] += change * field.number(rate) ** (j + 1) / factorial(j)
        jet = self._without_whole_derivative(field, p, Exponent(1), 1)
        for n in range(1, length):
            jet.append(sum((slopes[j] * jet[n - 1 - j] for j in range(n)), field.zero) / n)
        for i in range(int(self.order) if self.order.is_whole else 0):
            root = field.number(p - i)
            jet = [root * value + before for value, before in zip(jet, [field.zero, *jet])]
        return jet


def with_gammas_cancelled(expression: sp.Expr) -> sp.Expr:
    """Betas as Gammas, and Gammas whose arguments differ by whole numbers through one of them."""
    expression = as_gammas(expression)
    lowest: dict[Exponent, Exponent] = {}
    arguments = {call: Exponent.of(call.args[0]) for call in expression.atoms(sp.gamma) if call.free_symbols}
    for x in arguments.values():
        kind = x - floor(x.rational)
        lowest[kind] = min(x, lowest.get(kind, x))
    rewritten = {}
    for call, x in arguments.items():
        base = lowest[x - floor(x.rational)]
        steps = range(int(x - base))
        rewritten[call] = sp.Mul(sp.gamma(base.expr), *(base.expr + i for i in steps))
    return sp.factor_terms(sp.together(expression.xreplace(rewritten)))


def _gamma_ratios(
    field: Field, x: Exponent, step: Exponent, distance: Exponent, count: int, factor: Element
) -> list[Element]:
    """factor * Gamma(x) / Gamma(x + distance) along a lattice: one value per class, then rational factors."""
    period, jump = step.denominator if step.is_rational else count, step.numerator
    values = []
    for r in range(min(period, count)):
        low = x + r * step
        if distance.is_whole:
            values.append(factor / field.rising(low, int(distance)))
        else:
            values.append(factor * field.gamma(low) / field.gamma(low + distance))
    if not (x.is_rational and distance.is_rational and step.is_rational):
        for r in range(count - period):
            low = x + r * step
            values.append(values[r] * field.rising(low, jump) / field.rising(low + distance, jump))
        return values
    # Whole numbers over one denominator keep this loop, the hottest of the solver, cheap.
    denominator = x.denominator * period * distance.denominator
    top, stride, gap = (each.numerator * denominator // each.denominator for each in (x, step, distance))
    for r in range(count - period):
        low_end = top + r * stride
        above, below = low_end, low_end + gap
        if jump > 1:
            above, below = (prod(range(end, end + jump * denominator, denominator)) for end in (above, below))
        values.append(values[r] * above / below)
    return values
