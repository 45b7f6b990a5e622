"""Mittag-Leffler's function and its two generalisations, as sympy functions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import ArgumentIndexError, PoleError

from fctau_sym.arithmetic.balls import Ball
from fctau_sym.budget import running
from fctau_sym.functions.enclosed import EnclosedFunction
from fctau_sym.functions.reductions import reduced_mittag_leffler, reduced_prabhakar
from fctau_sym.functions.summation import kilbas_saigo_sum, mittag_leffler_sum, prabhakar_sum

# A leading term is looked for among this many.
_MOST_ZERO_TERMS = 100
# The recurrence in b is followed for this many steps.
_MOST_STEPS = 12


class EntireSeries(EnclosedFunction):
    """A function that is a power series in its last argument, for all values of that."""

    series_sum: ClassVar[Callable[..., Ball]]

    def __new__(cls, *args: Any, **options: Any) -> sp.Expr:
        call = super().__new__(cls, *args, **options)
        # sympy would take a value at infinity for a finite one, and `limit` would multiply it by 0.
        is_infinite = isinstance(call, EntireSeries) and {sp.oo, -sp.oo} & {*sp.Mul.make_args(call.args[-1])}
        return sp.nan if is_infinite else call

    @classmethod
    def coefficient(cls, parameters: Sequence[sp.Expr], k: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    @classmethod
    def coefficients(cls, parameters: Sequence[sp.Expr]) -> Iterator[sp.Expr]:
        return (cls.coefficient(parameters, sp.Integer(k)) for k in count())

    def reduced(self) -> sp.Expr:
        """Through exp, cosh, erfc and their kin; itself if they do not suffice."""
        return self

    def enclosure(self, value: Callable[[sp.Expr], Ball]) -> Ball:
        return type(self).series_sum(*map(value, self.args))

    def doit(self, **hints: Any) -> sp.Expr:
        """`simplify` reaches a function inside a formula only through this. A solver keeps the typed form."""
        done = super().doit(**hints)
        return done.reduced() if isinstance(done, EntireSeries) and not running() else done

    def _eval_expand_func(self, **hints: Any) -> sp.Expr:
        return self.reduced()

    def _eval_rewrite(self, rule: Any, args: Sequence[sp.Expr], **hints: Any) -> sp.Expr | None:
        *parameters, z = args
        if rule is sp.Sum:
            k = sp.Dummy("k", integer=True, nonnegative=True)
            return sp.Sum(self.coefficient(parameters, k) * z**k, (k, 0, sp.oo))
        if rule == "tractable" and isinstance(call := self.func(*args), EntireSeries):
            return call._for_limit(hints.get("limitvar"))
        if running() or rule not in (sp.exp, sp.cosh, sp.sinh, sp.cos, sp.sin, sp.erfc, sp.erf):
            return None
        call = self.func(*args)
        reduced = call.reduced() if isinstance(call, EntireSeries) else call
        if reduced == call:
            return None
        return reduced if reduced.has(rule) and rule is not sp.exp else reduced.rewrite(rule)

    def _for_limit(self, x: sp.Symbol | None) -> sp.Expr:
        """As x grows, `limit` would take an unknown function to grow more slowly than any exponential."""
        if (reduced := self.reduced()) != self:
            return reduced.rewrite("tractable", limitvar=x)
        if x is not None and self.has(x):
            small = sp.Dummy(positive=True)
            self.xreplace({x: 1 / small})._centre(small)
        return self

    def _centre(self, x: sp.Symbol) -> sp.Expr:
        """The argument's limit as x falls to 0."""
        *parameters, z = self.args
        centre = z.subs(x, 0)
        centre = centre if centre.is_finite and not centre.has(sp.nan) else z.limit(x, 0)
        if sp.Tuple(*parameters).has(x) or centre.has(
            sp.oo, -sp.oo, sp.zoo, sp.nan, sp.AccumBounds, sp.Limit
        ):
            raise PoleError(f"{self} is expanded only in its last argument, where that is finite.")
        return centre

    def _taylor(self, centre: sp.Expr) -> Iterator[sp.Expr]:
        if centre == 0:
            yield from self.coefficients(self.args[:-1])
        z = sp.Dummy()
        slope = self.func(*self.args[:-1], z)
        for k in count(1):
            # sympy sees terms cancel only where they are spelled alike.
            yield slope.subs(z, centre).doit()
            slope = slope.diff(z) / k

    def _eval_nseries(self, x: sp.Symbol, n: int, logx: sp.Expr | None, cdir: int = 0) -> sp.Expr:
        centre = self._centre(x)
        if centre != 0 and (reduced := self.doit()) != self:
            return reduced.nseries(x, n=n, logx=logx, cdir=cdir)
        step = self.args[-1] - centre
        lowest = step.leadterm(x)[1]
        if not (lowest.is_number and lowest.is_positive):
            raise PoleError(f"The argument of {self} must start with a positive number as its exponent.")
        inner, rest = step.nseries(x, n=n, logx=logx, cdir=cdir).removeO(), sp.Order(x**n, x)
        total, power = sp.S.Zero, sp.S.One
        for coefficient in islice(self._taylor(centre), max(0, int(sp.ceiling(n / lowest)))):
            total += sp.expand_mul(coefficient * power)
            power = (sp.expand(power * inner) + rest).removeO()
        return total + rest

    def _eval_as_leading_term(self, x: sp.Symbol, logx: sp.Expr | None = None, cdir: int = 0) -> sp.Expr:
        centre = self._centre(x)
        for k, coefficient in enumerate(islice(self._taylor(centre), _MOST_ZERO_TERMS)):
            if not coefficient.doit().is_zero:
                return coefficient * (self.args[-1] - centre).as_leading_term(x, logx=logx, cdir=cdir) ** k
        raise PoleError(f"No leading term of {self} was found.")


class MittagLeffler(EntireSeries):
    """MittagLeffler(a, b, z) is the sum of z**k / Gamma(a*k + b) over k >= 0, for a > 0."""

    nargs = 3
    series_sum = staticmethod(mittag_leffler_sum)

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        return 1 / sp.gamma(b) if z == 0 else None

    @classmethod
    def coefficient(cls, parameters: Sequence[sp.Expr], k: sp.Expr) -> sp.Expr:
        a, b = parameters
        return 1 / sp.gamma(a * k + b)

    def reduced(self) -> sp.Expr:
        a, b, z = self.args
        if a in (1, 2) and b.is_Integer and -_MOST_STEPS < b <= 0:
            return z * MittagLeffler(a, a + b, z).reduced()
        if a == 2 and b.is_Integer and not z.is_number:
            # The result is even in the root of the argument, so either root will do.
            sign, root = -1 if z.could_extract_minus_sign() else 1, sp.Dummy(positive=True)
            if (even := reduced_mittag_leffler(a, b, sign * root**2)) is not None:
                return even.subs(root, sp.Mul(*map(_either_root, sp.Mul.make_args(sign * z))))
        return mittag_leffler(a, b, z)

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        if argindex != 3:
            raise ArgumentIndexError(self, argindex)
        a, b, z = self.args
        return (MittagLeffler(a, a + b - 1, z) - (b - 1) * MittagLeffler(a, a + b, z)) / a

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, b, z = map(printer._print, self.args)
        return _raised(rf"E_{{{a},\,{b}}}\left({z}\right)", exp)


class Prabhakar(EntireSeries):
    """Prabhakar(a, b, c, z) is the sum of (c)_k z**k / (k! Gamma(a*k + b)) over k >= 0, for a > 0."""

    nargs = 4
    series_sum = staticmethod(prabhakar_sum)

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, c: sp.Expr, z: sp.Expr) -> sp.Expr | None:
        if z == 0 or c == 0:
            return 1 / sp.gamma(b)
        return MittagLeffler(a, b, z) if c == 1 else None

    @classmethod
    def coefficient(cls, parameters: Sequence[sp.Expr], k: sp.Expr) -> sp.Expr:
        a, b, c = parameters
        return sp.rf(c, k) / (sp.factorial(k) * sp.gamma(a * k + b))

    def reduced(self) -> sp.Expr:
        reduced = reduced_prabhakar(*self.args)
        return self if reduced is None else reduced

    def fdiff(self, argindex: int = 4) -> sp.Expr:
        if argindex != 4:
            raise ArgumentIndexError(self, argindex)
        a, b, c, z = self.args
        return c * Prabhakar(a, a + b, c + 1, z)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, b, c, z = map(printer._print, self.args)
        return _raised(rf"E_{{{a},\,{b}}}^{{{c}}}\left({z}\right)", exp)


class KilbasSaigo(EntireSeries):
    """KilbasSaigo(a, m, l, z) is the sum of c_k z**k over k >= 0, for a, m > 0.

    c_0 = 1 and c_(k+1) = c_k Gamma(a*(k*m + l) + 1) / Gamma(a*(k*m + l + 1) + 1).
    KilbasSaigo(a, m, l, n, z) is its derivative of order n.
    """

    nargs = (4, 5)

    @classmethod
    def eval(cls, a: sp.Expr, m: sp.Expr, shift: sp.Expr, *rest: sp.Expr) -> sp.Expr | None:
        *orders, z = rest
        if not all(n.is_Integer and n >= 0 for n in orders):
            raise ValueError("The order of a derivative of KilbasSaigo must be a natural number.")
        if orders == [0]:
            return cls(a, m, shift, z)
        return cls.coefficient([a, m, shift, *orders], sp.S.Zero) if z == 0 else None

    @staticmethod
    def series_sum(*arguments: Ball) -> Ball:
        a, m, shift, *orders, z = arguments
        return kilbas_saigo_sum(a, m, shift, int(orders[0].unique_fmpz()) if orders else 0, z)

    @staticmethod
    def order(parameters: Sequence[sp.Expr]) -> int:
        return int(parameters[3]) if parameters[3:] else 0

    @staticmethod
    def ratio(parameters: Sequence[sp.Expr], k: sp.Expr | int) -> sp.Expr:
        """c_(k+1) / c_k."""
        a, m, shift = parameters[:3]
        x = a * (k * m + shift) + 1
        return sp.gamma(x) / sp.gamma(x + a)

    @classmethod
    def coefficient(cls, parameters: Sequence[sp.Expr], k: sp.Expr) -> sp.Expr:
        j, n = sp.Dummy("j", integer=True, nonnegative=True), cls.order(parameters)
        if k.is_Integer:
            return sp.rf(k + 1, n) * sp.Mul(*(cls.ratio(parameters, i) for i in range(k + n)))
        return sp.rf(k + 1, n) * sp.Product(cls.ratio(parameters, j), (j, 0, k + n - 1))

    def reduced(self) -> sp.Expr:
        a, m, shift, *orders, z = self.args
        if m != 1 or orders:
            return self
        return sp.gamma(a * shift + 1) * sp.expand_func(MittagLeffler(a, a * shift + 1, z))

    def fdiff(self, argindex: int = 0) -> sp.Expr:
        if argindex not in (0, len(self.args)):
            raise ArgumentIndexError(self, argindex)
        return KilbasSaigo(*self.args[:3], self.order(self.args[:-1]) + 1, self.args[-1])

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        a, m, shift, *orders, z = map(printer._print, self.args)
        marks = f"^{{({orders[0]})}}" if orders else ""
        return _raised(rf"E_{{{a},\,{m},\,{shift}}}{marks}\left({z}\right)", exp)


def mittag_leffler(a: sp.Expr, b: sp.Expr, z: sp.Expr) -> sp.Expr:
    """Through a simpler function, where one serves."""
    reduced = reduced_mittag_leffler(a, b, z)
    return MittagLeffler(a, b, z) if reduced is None else reduced


def _either_root(factor: sp.Expr) -> sp.Expr:
    base, exponent = factor.as_base_exp()
    return base ** (exponent / 2)


def _raised(call: str, exponent: str | None) -> str:
    """A power stands after the argument, because an upper index on the E makes Prabhakar's function."""
    return f"{call}^{{{exponent}}}" if exponent else call
