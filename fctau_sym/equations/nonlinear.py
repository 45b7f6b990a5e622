"""Reads a sympy expression that may be nonlinear in its unknowns as a graph of nodes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym import limits
from fctau_sym.arithmetic.degrees import degree_bound
from fctau_sym.equations import graph
from fctau_sym.equations.graph import Known, Node, product, total
from fctau_sym.equations.linear import Reader, outer_integrand, worked_out
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.catalogue import PRIMITIVES, REWRITES
from fctau_sym.functions.special import caputo
from fctau_sym.symbols import s, t

_ONE = sp.S.One
_ADDITION_THEOREMS = (sp.sin, sp.cos, sp.sinh, sp.cosh)
# A higher power of a sum under an integral multiplies out into too many integrals.
_HIGHEST_EXPANDED_POWER = 12


def _delayed(node: Node, share: sp.Expr) -> Node:
    return node if share == 1 else graph.Delayed(node, share)


class GraphReader:
    def __init__(
        self, reader: Reader, unknowns: Sequence[sp.FunctionClass], variable: sp.Symbol, left: sp.Expr
    ) -> None:
        self.reader, self.unknowns, self.variable, self.left = reader, tuple(unknowns), variable, left
        self._parts_left = limits.MONOMIALS

    def node(self, expression: sp.Expr) -> Node:
        self._spend()
        if not expression.has(*self.unknowns):
            return Known(self.reader.known(expression, self.left))
        if expression.is_Add:
            return total(map(self.node, expression.args))
        if expression.is_Mul:
            return product(map(self.node, expression.args))
        if expression.is_Pow:
            return self._power(*expression.args)
        if isinstance(expression, sp.Integral):
            return self.integral(expression)
        if isinstance(expression, sp.Derivative) and (done := worked_out(expression)) != expression:
            return self.node(done)
        if isinstance(expression, (AppliedUndef, sp.Derivative, sp.Subs, caputo)):
            return self.leaves(expression)
        if type(expression) in REWRITES:
            return self.node(REWRITES[type(expression)](*expression.args))
        if isinstance(expression, PRIMITIVES):
            *parameters, argument = expression.args
            if not any(x.has(self.variable, *self.unknowns) for x in parameters):
                return graph.Call(self.node(argument), type(expression), tuple(parameters))
        raise Unsupported(
            f"{expression} is not one of the analytic functions of an unknown that are solved; "
            "docs/input.md lists those."
        )

    def _spend(self) -> None:
        self._parts_left -= 1
        if self._parts_left < 0:
            raise InvalidInput(f"The equations have over {limits.MONOMIALS} parts, which is the limit.")

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Node:
        if exponent.has(self.variable, *self.unknowns):
            return graph.Call(self.node(exponent * sp.log(base)), sp.exp)
        if exponent.is_number and abs(exponent) > limits.EXPONENT:
            raise InvalidInput(f"The exponent {exponent} is above the limit of {limits.EXPONENT}.")
        if (
            exponent.is_Rational
            and degree_bound(base, *self.unknowns) * abs(exponent) > limits.NESTED_EXPONENT
        ):
            raise InvalidInput(
                f"Nested exponents multiply to more than the limit of {limits.NESTED_EXPONENT}."
            )
        return graph.Power(self.node(base), exponent)

    def leaves(self, expression: sp.Expr) -> Node:
        """A value or a derivative; the Caputo derivative of a linear combination is several."""
        parts = []
        for factor, atom in self.reader.summands(expression):
            order, argument = self.reader.order_and_argument(atom)
            share = self.share(argument, atom)
            if share == 0:
                raise Unsupported(f"{atom} is a value at a fixed point; put that in a condition instead.")
            leaf = _delayed(graph.Unknown(self.reader.index(atom), order), share)
            parts.append(product([self.node(factor), leaf]))
        return total(parts)

    def share(self, place: sp.Expr, whole: sp.Expr) -> sp.Expr:
        return self.reader.share(place.xreplace({self.variable: t + self.left}) - self.left, whole)

    def integral(self, integral: sp.Integral) -> Node:
        bound, *ends = integral.limits[-1]
        # A name of its own keeps the variable apart from that of an inner integral, and from t.
        inner = sp.Dummy(bound.name, real=True)
        integrand = outer_integrand(integral).subs(bound, inner)
        low, high = (self.share(end, integral) for end in ends)
        parts, kernels = [], defaultdict[tuple[sp.Expr, sp.Expr, sp.Expr], sp.Expr](lambda: sp.S.Zero)
        for kernel, *factors in self.separated(integrand, inner, integral):
            kernels[factors[0], factors[1], factors[2]] += kernel
        for (outer, early, late), kernel in kernels.items():
            if early == late == 1:
                known = sp.Integral(kernel.subs(inner, bound), integral.limits[-1])
                found = self.node(known)
            elif late == 1:
                found = self.weighted(kernel, early, inner, low, high, integral)
            elif early == 1:
                kernel, late = (self._mirrored(x, inner) for x in (kernel, late))
                found = self.weighted(kernel, late, inner, 1 - high, 1 - low, integral)
            elif {low, high} == {0, 1}:
                found = product([Known(high - low), self._convolution(kernel, early, late, inner, integral)])
            else:
                raise Unsupported(
                    f"{integral} is a convolution over a part of the past, which is not solved."
                )
            parts.append(product([self.node(outer), found]))
        return total(parts)

    def _mirrored(self, expression: sp.Expr, inner: sp.Symbol) -> sp.Expr:
        """With t - s in the place of s."""
        return expression.subs(inner, self.variable - inner + self.left)

    def separated(
        self, integrand: sp.Expr, inner: sp.Symbol, whole: sp.Integral
    ) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]]:
        """Products that sum to the integrand: a kernel, and functions of the unknowns at t, at s and at t - s."""
        self._spend()
        kernel, outer, early, late = _ONE, _ONE, _ONE, _ONE
        factors = sp.Mul.make_args(integrand)
        for k, factor in enumerate(factors):
            if not factor.has(*self.unknowns):
                kernel *= factor
            elif inner not in factor.free_symbols:
                outer *= factor
            elif self.variable not in factor.free_symbols:
                early *= factor
            elif self.variable not in self._mirrored(factor, inner).free_symbols:
                late *= factor
            else:
                rest = sp.Mul(*factors[:k], *factors[k + 1 :])
                for term in self._opened(factor, whole):
                    yield from self.separated(rest * term, inner, whole)
                return
        yield kernel, outer, early, late

    def _opened(self, factor: sp.Expr, whole: sp.Integral) -> Sequence[sp.Expr]:
        """Terms that sum to a factor in which t and s are mixed."""
        base, exponent = factor.as_base_exp()
        if factor.is_Add:
            return factor.args
        if base.is_Add and exponent.is_Integer and 1 < exponent <= _HIGHEST_EXPANDED_POWER:
            return sp.Add.make_args(sp.expand_multinomial(factor, deep=False))
        if exponent.is_Add and not base.has(*self.unknowns):
            return [sp.Mul(*(base**term for term in exponent.args))]
        if isinstance(factor, _ADDITION_THEOREMS) and factor.args[0].is_Add:
            known, rest = factor.args[0].as_independent(*self.unknowns, as_Add=True)
            first, second = (known, rest) if known != 0 else rest.as_two_terms()
            a, b = sp.Dummy(), sp.Dummy()
            return sp.Add.make_args(sp.expand_trig(factor.func(a + b)).xreplace({a: first, b: second}))
        raise Unsupported(
            f"In {whole}, a function of an unknown depends on {self.variable} and on the variable of "
            "integration together. The integrand must be a sum of kernels times functions of one of them."
        )

    def at_t(self, expression: sp.Expr, inner: sp.Symbol) -> Node:
        """A function of the variable of integration, as one of t."""
        captured = [x for x in expression.atoms(sp.Integral) if self.variable in x.variables]
        if captured:
            raise Unsupported(f"{captured[0]} needs a variable of integration other than {self.variable}.")
        return self.node(expression.subs(inner, self.variable))

    def weighted(
        self,
        kernel: sp.Expr,
        function: sp.Expr,
        inner: sp.Symbol,
        low: sp.Expr,
        high: sp.Expr,
        whole: sp.Expr,
    ) -> Node:
        """Each end q t gives an integral over [0, t], with q s as the variable."""
        kernel = kernel.replace(lambda x: x.is_Derivative, worked_out)
        if kernel.has(sp.Integral, caputo):
            raise Unsupported(f"{whole} has an integral of known functions inside; work that one out.")
        kernel = kernel.xreplace({self.variable: t + self.left, inner: s + self.left})
        node = self.at_t(function, inner)
        return total(
            graph.Integral(_delayed(node, share), orientation * share * kernel.xreplace({s: share * s}))
            for share, orientation in ((low, -1), (high, 1))
            if share != 0 and kernel != 0
        )

    def _convolution(
        self, kernel: sp.Expr, early: sp.Expr, late: sp.Expr, inner: sp.Symbol, whole: sp.Integral
    ) -> Node:
        parts = []
        for term in sp.Add.make_args(kernel):
            outer, rest = term.as_independent(inner, as_Add=False)
            in_s, in_lag = rest.as_independent(self.variable, as_Add=False)
            mirrored = self._mirrored(in_lag * late, inner)
            if self.variable in mirrored.free_symbols:
                raise Unsupported(
                    f"In {whole}, the kernel of a convolution must be a product of functions of {self.variable}, "
                    "of the variable of integration and of their difference."
                )
            pair = (self.at_t(mirrored, inner), self.at_t(in_s * early, inner))
            parts.append(product([self.node(outer), graph.Convolution(pair)]))
        return total(parts)
