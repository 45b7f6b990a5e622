"""The trial functions and the test functionals of a system's Tau equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, factorial

from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.arithmetic.field import Element, Field
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.operator import Expansion
from fctau_sym.operators.systems.form import Form
from fctau_sym.tau.functionals import Functionals
from fctau_sym.tau.lattice import Demand, Scheme


@dataclass(frozen=True)
class Spaces:
    """z_j is t**firsts[j] times a polynomial in t**scheme.alpha with counts[j] coefficients.

    The lattice of the `form` holds these and the residuals; it is finer if the scheme's cannot carry the system.
    With a `cut`, the data is what that gives.
    """

    form: Form
    scheme: Scheme
    firsts: tuple[Exponent, ...]
    counts: Sequence[int]
    cut: Expansion | None = None

    @classmethod
    def of_counts(cls, form: Form, counts: Sequence[int]) -> Spaces:
        """For the Tau method in Legendre's basis, on the form's own lattice."""
        return cls(
            form, Scheme(form.alpha, max(counts), Exponent(0)), tuple(x.power for x in form.leaves), counts
        )

    @classmethod
    def of(cls, form: Form, scheme: Scheme, is_taylor: bool) -> Spaces:
        """Each unknown reaches the power degree * alpha."""
        alpha, firsts = scheme.alpha, [leaf.power for leaf in form.leaves]
        asked = replace(form, alpha=alpha)
        counts, cut = asked.counts(scheme.degree), asked.taylor(scheme.degree) if is_taylor else None
        if not (form.step % alpha or scheme.is_collocation):
            return cls(asked, scheme, tuple(firsts), counts, cut)
        # A leading power that the form has divided out is kept. Any other unknown lies on the lattice through 0.
        firsts = [p or ceil(order / alpha) * alpha - order for p, order in zip(firsts, form.orders)]
        fine = common_step([form.step, alpha, *(p - leaf.power for p, leaf in zip(firsts, form.leaves))])
        scheme = scheme if scheme.is_dense else replace(scheme, demand=Demand.ORTHOGONALITY)
        return cls(form.on_lattice(fine), scheme, tuple(firsts), counts, cut)

    @property
    def stride(self) -> int:
        """The form's steps in one of the scheme."""
        return int(self.scheme.alpha / self.form.alpha)

    @property
    def is_own(self) -> bool:
        """Whether the trial functions are the form's own polynomials."""
        return self.stride == 1 and not any(map(self.lift, range(len(self.counts))))

    def lift(self, j: int) -> int:
        """The form's steps from its leaf j to the first trial power."""
        return self.form.lift(self.form.leaves[j].power, self.firsts[j])

    @property
    def sizes(self) -> list[int]:
        """The number of coefficients of each z on the form's lattice."""
        return [self.lift(j) + (count - 1) * self.stride + 1 for j, count in enumerate(self.counts)]

    def powers(self, j: int) -> list[Exponent]:
        return self.firsts[j].lattice(self.scheme.alpha, self.counts[j])

    def holds(self, j: int, unknown: Terms) -> bool:
        """Whether its powers are those of trial functions."""
        order, powers = self.form.orders[j], self.powers(j)
        return all(p - order in powers or (p.is_natural and p < order) for p, _ in unknown)

    def functionals(self, i: int) -> Functionals:
        """Those of residual i."""
        form = self.form
        return Functionals(self.scheme, form.length, self.counts[form.partners[i]], form.weights[i])

    def unknown(self, field: Field, j: int, z: Sequence[Element]) -> Terms:
        """u = its initial polynomial + I**ν z, from the coefficients of z at its `powers`."""
        order, initial = self.form.orders[j], self.form.branch.initial[j]
        terms = {(Exponent(k), 0): field.convert(c) / factorial(k) for k, c in enumerate(initial) if c != 0}
        integrals = (
            ((p + order, 0), c * field.gamma(p + 1) / field.gamma(p + 1 + order) if order else c)
            for p, c in zip(self.powers(j), z)
        )
        return accumulate(terms, integrals)
