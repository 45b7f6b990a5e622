"""The factor of c(p) that a homogeneous kernel gives: the Mellin transform of its *shape* φ(x), with x = s/t.

A *moment* is the integral of (1 - x**m)**(gamma - 1) φ(x) x**(q - 1) over [0, 1]. Every shape is positive, so its
moments fall as q rises, and the majorant of the error bound holds as it does for the Beta function.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import ceil, factorial

import sympy as sp
from flint import ctx

from fctau_sym.arithmetic.balls import Ball, approximately, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.errors import Unsupported
from fctau_sym.symbols import s, t

# A hypergeometric function may cancel many digits; it is tried at these multiples of the precision.
_PRECISION_FACTORS = (1, 2, 8, 64)
_LOST_BITS = 8


class Shape(ABC):
    @property
    @abstractmethod
    def expr(self) -> sp.Expr:
        """φ(s/t)."""

    @property
    @abstractmethod
    def flatness(self) -> Exponent:
        """The power of t - s like which the shape behaves on the diagonal."""

    @property
    @abstractmethod
    def spread(self) -> int:
        """About the q from which the moments follow their asymptotic form."""

    @property
    @abstractmethod
    def may_vanish(self) -> bool:
        """Whether a moment may be 0 for a complex q."""

    @property
    @abstractmethod
    def is_rational(self) -> bool:
        """Whether the moments are a rational function of q."""

    @abstractmethod
    def near_diagonal(self, depth: int) -> sp.Expr:
        """φ(s/t) / (t - s)**flatness, up to the power `depth` of t - s at least."""

    @abstractmethod
    def formula(self, gamma: Exponent, q: sp.Expr) -> sp.Expr: ...

    @abstractmethod
    def moments(
        self, field: Field, gamma: Exponent, q: Exponent, step: Exponent, count: int
    ) -> list[Element]:
        """At q, q + step, ..."""

    @abstractmethod
    def jet(self, field: Field, gamma: Exponent, q: Exponent, length: int) -> list[Element]:
        """The Taylor coefficients of the moment in q."""


@dataclass(frozen=True)
class Logarithm(Shape):
    """log(1/x)**power, with gamma = 1. Its moment is Γ(power + 1) / q**(power + 1)."""

    power: Exponent

    @property
    def expr(self) -> sp.Expr:
        return sp.log(t / s) ** self.power.expr

    @property
    def flatness(self) -> Exponent:
        return self.power

    @property
    def spread(self) -> int:
        return ceil(abs(self.power))

    @property
    def may_vanish(self) -> bool:
        return False

    @property
    def is_rational(self) -> bool:
        return self.power.is_whole

    def near_diagonal(self, depth: int) -> sp.Expr:
        ratio = sp.Add(*((1 - s / t) ** k / (k + 1) for k in range(depth + 1)))
        return ratio**self.power.expr / t**self.power.expr

    def formula(self, gamma: Exponent, q: sp.Expr) -> sp.Expr:
        return sp.gamma(self.power.expr + 1) / q ** (self.power.expr + 1)

    def moments(
        self, field: Field, gamma: Exponent, q: Exponent, step: Exponent, count: int
    ) -> list[Element]:
        order, top = self.power + 1, field.gamma(self.power + 1)
        places = (q + r * step for r in range(count))
        if order.is_whole:
            return [top / field.number(place) ** int(order) for place in places]
        if field.is_exact:
            return [top / field.convert(place.expr**order.expr) for place in places]
        return [top / field.number(place) ** field.number(order) for place in places]

    def jet(self, field: Field, gamma: Exponent, q: Exponent, length: int) -> list[Element]:
        jet = self.moments(field, gamma, q, Exponent(1), 1)
        for n in range(1, length):
            jet.append(-jet[-1] * field.number(self.power + n) / (field.number(q) * n))
        return jet


@dataclass(frozen=True)
class Binomial(Shape):
    """(1 + c x**m)**e for c > -1. Its moment is J(q/m)/m, where J(a) = B(gamma, a) 2F1(-e, a; a + gamma; -c).

    For gamma = 1, integration by parts gives  a J(a) + c (a + e + 1) J(a + 1) = (1 + c)**(e + 1).
    """

    c: sp.Expr
    m: Exponent
    e: Exponent

    @property
    def expr(self) -> sp.Expr:
        return (1 + self.c * (s / t) ** self.m.expr) ** self.e.expr

    @property
    def flatness(self) -> Exponent:
        return Exponent(0)

    @property
    def spread(self) -> int:
        c = approximately(self.c).real
        return ceil(float(self.m * (abs(self.e) + 1)) * max(1, abs(c) / (1 + c)))

    @property
    def may_vanish(self) -> bool:
        return True

    @property
    def is_rational(self) -> bool:
        return False

    def near_diagonal(self, depth: int) -> sp.Expr:
        return self.expr

    def formula(self, gamma: Exponent, q: sp.Expr) -> sp.Expr:
        return self._integral(gamma, q / self.m.expr) / self.m.expr

    def _is_digamma(self, gamma: Exponent) -> bool:
        return bool(gamma == 1 and self.c == 1 and self.e == -1)

    def _integral(self, gamma: Exponent, a: sp.Expr) -> sp.Expr:
        """J(a). Pfaff's transformation leaves a in one parameter only."""
        c, e, g = self.c, self.e.expr, gamma.expr
        if self._is_digamma(gamma):
            return (sp.polygamma(0, (a + 1) / 2) - sp.polygamma(0, a / 2)) / 2
        beta = 1 / a if gamma == 1 else sp.beta(g, a, evaluate=False)
        return beta * (1 + c) ** e * sp.hyper([-e, g], [a + g], c / (1 + c))

    def _first(self, a: Exponent) -> sp.Expr:
        """J(a) for gamma = 1, in elementary functions where those are short."""
        c, e = self.c, self.e.expr
        if a == 1:
            return sp.log(1 + c) / c if e == -1 else ((1 + c) ** (e + 1) - 1) / (c * (e + 1))
        if a == Exponent(1, 2) and e in (-1, -sp.S.Half) and c.is_positive:
            return 2 * (sp.atan if e == -1 else sp.asinh)(sp.sqrt(c)) / sp.sqrt(c)
        return self._integral(Exponent(1), a.expr)

    def _exact(self, field: Field, a: Exponent) -> Element:
        """Through one value for each class of a modulo 1, so that the field needs few generators."""
        steps = max(0, ceil(a.rational) - 1) if a.is_rational else 0
        c, top = field.convert(self.c), field.convert((1 + self.c) ** (self.e + 1).expr)
        at = a - steps
        value = field.convert(self._first(at))
        for _ in range(steps):
            if at + self.e + 1:
                value = (top - field.number(at) * value) / (c * field.number(at + self.e + 1))
            else:
                value = field.convert(self._first(at + 1))
            at += 1
        return field.normal(value if a + self.e + 1 else top / field.number(a))

    def moments(
        self, field: Field, gamma: Exponent, q: Exponent, step: Exponent, count: int
    ) -> list[Element]:
        places, stride = [(q + r * step) / self.m for r in range(count)], step / self.m
        if not field.is_exact and (gamma != 1 or not stride.is_rational):
            values = [self._ball(gamma, a) for a in places]
        elif gamma != 1 or not stride.is_rational:
            values = [field.convert(self._integral(gamma, a.expr)) for a in places]
        else:
            values = self._by_recurrence(field, places, stride)
        return [value / field.number(self.m) for value in values]

    def _by_recurrence(self, field: Field, places: list[Exponent], stride: Exponent) -> list[Element]:
        """Over balls it runs in the direction in which it is stable: downward for |c| < 1."""
        c, top = field.convert(self.c), field.convert((1 + self.c) ** (self.e + 1).expr)
        period, jump = stride.denominator, stride.numerator
        is_downward = not field.is_exact and bool(abs(c) < 1)
        values: list[Element] = []
        for r, a in enumerate(places[::-1] if is_downward else places):
            if r < period or (not is_downward and a - jump + self.e + 1 <= 0):
                values.append(self._exact(field, a) if field.is_exact else self._ball(Exponent(1), a))
                continue
            value = values[r - period]
            for k in range(jump):
                at = a + jump - 1 - k if is_downward else a - jump + k
                low, high = field.number(at), c * field.number(at + self.e + 1)
                value = (top - high * value) / low if is_downward else (top - low * value) / high
            values.append(field.normal(value))
        return values[::-1] if is_downward else values

    def _ball(self, gamma: Exponent, a: Exponent) -> Ball:
        wanted = ctx.prec
        for factor in _PRECISION_FACTORS:
            with precision(factor * wanted):
                if self._is_digamma(gamma):
                    half = evaluate(a.expr) / 2
                    value = ((half + 0.5).digamma() - half.digamma()) / 2
                else:
                    value = evaluate(self._integral(gamma, a.expr))
            if value.rel_accuracy_bits() > wanted - _LOST_BITS:
                return value.real if a.is_rational else value
        raise Unsupported("A moment of the homogeneous kernel could not be worked out to enough digits.")

    def jet(self, field: Field, gamma: Exponent, q: Exponent, length: int) -> list[Element]:
        if not self._is_digamma(gamma):
            raise Unsupported(
                "A logarithm in the solution, or a multiple zero of the indicial function, is not supported with "
                "this homogeneous kernel."
            )
        half, jet = q / self.m / 2, self.moments(field, gamma, q, Exponent(1), 1)
        for n in range(1, length):
            change = field.polygamma(n, half + Exponent(1, 2)) - field.polygamma(n, half)
            jet.append(change / (field.number(2 * self.m) ** (n + 1) * factorial(n)))
        return jet
