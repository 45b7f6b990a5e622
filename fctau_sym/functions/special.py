"""The special functions that sympy lacks, and the Caputo derivative as a sympy function."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import sympy as sp
from flint import acb, arb, ctx

from fctau_sym.arithmetic.balls import (
    BITS_PER_DIGIT,
    Ball,
    evaluate,
    exclusive,
    precision,
    real_if_so,
    widened,
)
from fctau_sym.arithmetic.digits import to_mpmath
from fctau_sym.errors import FctauError, Unsupported

_MOST_TERMS = 200_000
_MOST_BITS = 100_000


def enclosed_number(formula: sp.Expr, prec: int) -> sp.Expr | None:
    """What sympy's `_eval_evalf` returns, made from a ball."""
    if formula.free_symbols:
        return None
    exact = formula.xreplace({number: sp.Rational(number) for number in formula.atoms(sp.Float)})
    bits = prec + 30
    while bits < _MOST_BITS:
        with precision(bits):
            try:
                ball = evaluate(exact)
            except FctauError:
                return None
            if ball.rel_accuracy_bits() > prec + 4:
                return sp.Expr._from_mpmath(to_mpmath(ball, int(prec / BITS_PER_DIGIT)), prec)
        bits *= 2
    return None


class EnclosedFunction(sp.Function):
    """A function whose digits come from a ball: `enclosure(value)` makes it from its arguments' balls."""

    def enclosure(self, value: Callable[[sp.Expr], Ball]) -> Ball:
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return enclosed_number(self, prec)

    @classmethod
    @exclusive
    def _imp_(cls, *arguments: Any) -> Any:
        """The hook through which sympy.lambdify evaluates a function that it does not know."""
        import mpmath
        import numpy as np

        def one(*numbers: Any) -> Any:
            call = cls(*map(sp.sympify, numbers))
            if any(isinstance(number, (mpmath.mpf, mpmath.mpc)) for number in numbers):
                return mpmath.mpmathify(call.evalf(mpmath.mp.dps + 5))
            value = call.evalf(20)
            return float(value) if value.is_real else complex(value)

        return np.vectorize(one)(*arguments) if any(map(np.ndim, arguments)) else one(*arguments)


def _summed(terms: Iterator[tuple[Ball, bool]]) -> Ball:
    """Sums (term, whether the ratio of terms falls from here on), with a geometric bound on the tail."""
    total, previous, peak = arb(0), arb(0), arb(0)
    for _, (term, is_settled) in zip(range(_MOST_TERMS), terms):
        total += term
        size = term.abs_upper()
        if not size.is_finite():
            return arb.nan()
        peak = peak.max(size)
        if is_settled and size * arb(2) ** ctx.prec <= peak and size < previous:
            return widened(total, size * size / (previous - size) * 2)
        previous = size
    raise Unsupported("A Mittag-Leffler series needs too many terms at this argument.")


def _asymptotic(a: arb, b: arb, z: acb) -> acb:
    """For 0 < a < 1. Hankel's integral, folded onto the cut, bounds the rest after N terms by

    |z|**-N Gamma(a N + a - b + 1) / (pi d), where d is the distance of z from the rays of angle a pi.
    """
    angle = (z if z.real > 0 else -z).arg()
    gap = (abs(angle) if z.real > 0 else arb.pi() - abs(angle)) - a * arb.pi()
    if not abs(gap) > 0:
        return acb("nan")
    distance = abs(z) * abs(gap).min(arb.pi() / 2).sin()
    total = z ** ((1 - b) / a) * (z ** (1 / a)).exp() / a if gap < 0 else acb(0)
    for k in range(1, _MOST_TERMS):
        total -= (b - a * k).rgamma() / z**k
        x = a * k + a - b + 1
        rest = x.gamma() / (abs(z) ** k * arb.pi() * distance)
        if x > 0 and (rest * arb(2) ** ctx.prec < total.abs_upper() or x > ctx.prec):
            return widened(total, rest)
    return acb("nan")


class MittagLeffler(EnclosedFunction):
    """MittagLeffler(a, b, z) is the sum of z**k / Gamma(a*k + b) over k >= 0, for a > 0."""

    nargs = 3

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return 1 / sp.gamma(b) if z == 0 else None

    def enclosure(self, value: Callable[[sp.Expr], Ball]) -> Ball:
        return self.series_sum(*map(value, self.args))

    @staticmethod
    def series_sum(a: Ball, b: Ball, z: Ball) -> Ball:
        if isinstance(a, acb) or isinstance(b, acb) or not a > 0:
            raise Unsupported("MittagLeffler(a, b, z) is evaluated for real b and a > 0 only.")
        if z == 0:
            return b.rgamma()
        if a < 1 and z.abs_lower() ** (1 / a) > ctx.prec + 20:
            far = _asymptotic(a, b, acb(z))
            if far.is_finite():
                return far if isinstance(z, acb) else far.real
        return _summed((z**k * (a * k + b).rgamma(), a * (k - 1) + b > 0) for k in count())

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        if argindex != 3:
            raise sp.core.function.ArgumentIndexError(self, argindex)
        a, b, z = self.args
        return (MittagLeffler(a, a + b - 1, z) - (b - 1) * MittagLeffler(a, a + b, z)) / a

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, b, z = map(printer._print, self.args)
        return rf"E_{{{a},\,{b}}}{f'^{{{exp}}}' if exp else ''}\left({z}\right)"


class KilbasSaigo(EnclosedFunction):
    """KilbasSaigo(a, m, l, z) is the sum of c_k z**k over k >= 0, for a, m > 0.

    c_0 = 1 and c_(k+1) = c_k Gamma(a*(k*m + l) + 1) / Gamma(a*(k*m + l + 1) + 1).
    """

    nargs = 4

    @classmethod
    def eval(cls, a: sp.Expr, m: sp.Expr, shift: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return sp.S.One if z == 0 else None

    def enclosure(self, value: Callable[[sp.Expr], Ball]) -> Ball:
        a, m, shift, z = map(value, self.args)
        if any(isinstance(parameter, acb) for parameter in (a, m, shift)) or not (a > 0 and m > 0):
            raise Unsupported("KilbasSaigo(a, m, l, z) is evaluated for real l and a, m > 0 only.")

        def terms() -> Iterator[tuple[Ball, bool]]:
            term = arb(1)
            for k in count():
                x = a * (k * m + shift) + 1
                yield term, x - a * m > 0
                term *= z * x.gamma() * (x + a).rgamma()

        return _summed(terms())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, m, shift, z = map(printer._print, self.args)
        return rf"E_{{{a},\,{m},\,{shift}}}{f'^{{{exp}}}' if exp else ''}\left({z}\right)"


class IndicialZero(EnclosedFunction):
    """IndicialZero(Lambda(p, f), start) is the simple zero of f next to `start`, which is exact."""

    nargs = 2

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def _eval_is_extended_real(self) -> bool | None:
        return True if self.args[1].is_Rational else None

    @property
    def is_number(self) -> bool:
        return True

    def enclosure(self, value: Callable[[sp.Expr], Ball]) -> Ball:
        (p,), function = self.args[0].variables, self.args[0].expr
        slope, bits = function.diff(p), ctx.prec
        with precision(2 * bits + 64):
            x = value(self.args[1])
            for _ in range(bits.bit_length() + 2):
                x = real_if_so(acb(x - evaluate(function, {p: x}) / evaluate(slope, {p: x})).mid())
            # An interval Newton step that lands inside its own ball proves the zero.
            ball = widened(x, arb(2) ** -bits * (1 + abs(x)))
            image = x - evaluate(function, {p: x}) / evaluate(slope, {p: ball})
            return ball if acb(ball).contains(acb(image)) else arb.nan()

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\lambda_{{\approx {printer._print(self.evalf(6))}}}" + (f"^{{{exp}}}" if exp else "")


class RootSum(sp.RootSum):
    """A sum over the roots of a polynomial, whose digits come from a ball.

    It prints as sympy's, whose `evalf` can fail or cancel, and which `simplify` turns into radicals for minutes.
    """

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return super()._eval_evalf(prec) if self.free_symbols else enclosed_number(self, prec)

    def doit(self, **hints: Any) -> sp.Expr:
        return super().doit(**{"roots": False, **hints})


class caputo(sp.Function):
    """caputo(y(t), nu) is the Caputo derivative of order nu, from the interval's left end."""

    nargs = 2

    @classmethod
    def _should_evalf(cls, argument: sp.Expr) -> int:
        return -1

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{{}}^{{C}}\!D^{{{printer._print(self.args[1])}}} {printer.parenthesize(self.args[0], 50)}"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text
