"""The base of the sympy functions whose digits come from a ball."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from fctau_sym.arithmetic.balls import BITS_PER_DIGIT, Ball, evaluate, exclusive, precision
from fctau_sym.arithmetic.digits import to_mpmath
from fctau_sym.errors import FctauError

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
