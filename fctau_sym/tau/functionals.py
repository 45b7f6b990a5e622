"""The test functionals of a Tau system: the numbers that must vanish for the residual."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, factorial

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.errors import TooLarge, Unsupported
from fctau_sym.functions.powers.sums import Terms
from fctau_sym.operators.actions import Action
from fctau_sym.symbols import t
from fctau_sym.tau.lattice import Scheme

NUMERICAL = "Collocation is done in numbers, so it has no exact form."


@dataclass(frozen=True)
class Functionals:
    """For a residual over t**weight, as a function of x = (t/length)**alpha.

    They are its first `count` coefficients in the basis; or for collocation, its values at the zeros of P_count.
    """

    scheme: Scheme
    length: sp.Expr
    count: int
    weight: Exponent = Exponent(0)

    def of_power(self, field: Field, q: Exponent, logs: int = 0) -> list[Element]:
        """Their values on x**q log(x)**logs."""
        basis = self.scheme.basis
        if self.scheme.is_collocation:
            return [x**q.ball * x.log() ** logs for x in self.points(field)]
        a, b = basis.exponents
        if q.real < 0 if b.is_symbolic else q.real + b <= -1:
            verb = "need not be" if b.is_symbolic else "is not"
            raise Unsupported(
                f"At the left end the residual has the power {q * self.scheme.alpha}, which {verb} integrable against "
                f"the weight of the {basis.title} polynomials. Choose alpha auto, or collocation."
            )
        if not logs:
            return basis.power_in_basis(field, q, self.count)
        # A moment is a Beta value, and each logarithm differentiates that by the power.
        beta, scale = Action(gamma=a + 1, inner=b), field.convert(basis.scale) * factorial(logs)
        moments = [scale * beta.jet(field, q + j, logs + 1)[logs] for j in range(self.count)]
        return basis.from_moments(field, moments)

    def points(self, field: Field) -> list[Element]:
        """Those of collocation, in x."""
        if field.is_exact:
            raise TooLarge(NUMERICAL)
        # Imported here, so that a request for digits does not wait for numpy.
        from fctau_sym.functions.gauss import gauss_rule

        return [x for x, _ in gauss_rule(self.scheme.basis, self.count)]

    def _of_term(self, field: Field, p: Exponent, logs: int) -> list[Element]:
        """On t**p log(t)**logs, where log(t) = log(length) + log(x)/alpha."""
        alpha, total = self.scheme.alpha, [field.zero] * self.count
        for k in range(logs + 1):
            factor = self.length ** (p - self.weight).expr * sp.log(self.length) ** (logs - k) / alpha.expr**k
            if factor != 0:
                weight = field.convert(factor * comb(logs, k))
                values = self.of_power(field, (p - self.weight) / alpha, k)
                total = [before + weight * value for before, value in zip(total, values)]
        return total

    def of_sums(self, field: Field, sums: Sequence[Terms]) -> list[list[Element]]:
        """A row of their values for each sum of powers of t."""
        keys = list(dict.fromkeys(key for terms in sums for key in terms))
        if not keys or not self.count:
            return [[field.zero] * self.count for _ in sums]
        field.expect(sum(map(len, sums)) * self.count)
        coefficients = [[terms.get(key, field.zero) for key in keys] for terms in sums]
        rows = field.product(coefficients, [self._of_term(field, *key) for key in keys])
        return [list(map(field.normal, row)) for row in rows]

    def of_formula(self, field: ExactField, function: sp.Expr) -> tuple[sp.Expr, ...]:
        """As unevaluated integrals; or for collocation as values at points that are called t_0, t_1, ..."""
        basis, function = self.scheme.basis, function / t**self.weight.expr
        if self.scheme.is_collocation:
            return tuple(function.subs(t, sp.Symbol(f"t_{k}", positive=True)) for k in range(self.count))
        x, integrals = (t / self.length) ** self.scheme.alpha.expr, []
        for k, scale in enumerate(basis.inverse_norms(field, self.count)):
            polynomial = sp.Add(
                *(field.to_sympy(c) * x**j for j, c in enumerate(basis.coefficients(field, k)))
            )
            integrand = function * polynomial * basis.weight(x) * x.diff(t)
            integrals.append(field.to_sympy(scale) * sp.Integral(integrand, (t, 0, self.length)))
        return tuple(integrals)
