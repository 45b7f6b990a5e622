"""FC-polynomials of a linear system: the paper's recurrence (29), with matrices as the entries of S."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, SingularMatrix
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.powers.sums import Terms, combination, expression, to_sympy
from fctau_sym.operators.systems.form import DataStep, Form, FormStep, SumStep, step_summands
from fctau_sym.operators.systems.polynomials import ExactSteps

# An entry of the outermost block may vanish at one level by chance, so the height is read off several.
_PROBED_LEVELS = 3


class _Pair(NamedTuple):
    """The unknowns, and what each equation makes of them."""

    unknowns: list[Terms]
    image: list[Terms]


def _combined(parts: Sequence[tuple[Element, _Pair]]) -> _Pair:
    size = range(len(parts[0][1].image))
    return _Pair(
        [combination({}, ((weight, x.unknowns[j]) for weight, x in parts)) for j in size],
        [combination({}, ((weight, x.image[i]) for weight, x in parts)) for i in size],
    )


class _Recurrence:
    def __init__(self, field: ExactField, form: Form, degree: int | None) -> None:
        self._field, self._form, self._indices = field, form, range(len(form.leaves))
        # Data that only stands on the right side cancels, however it is cut.
        self._steps = ExactSteps(field, form, form.taylor(degree or 0))
        self._rest = self._steps.all_values([{} for _ in self._indices])
        self.height = max(
            form.lift(weight, p) - level
            for level in range(_PROBED_LEVELS)
            for j in self._indices
            for weight, terms in zip(form.weights, self._column(j, level).image)
            for p, _ in terms
        )
        self.found: dict[tuple[int, int], _Pair] = {}

    def _column(self, j: int, level: int) -> _Pair:
        field, form = self._field, self._form
        power: Exponent = form.leaves[j].power + level * form.alpha
        values = self._steps.all_values([{(power, 0): field.one} if i == j else {} for i in self._indices])

        def change(step: FormStep) -> Terms:
            terms = combination(values[step], [(-1, self._rest[step])])
            return {key: c for key, c in terms.items() if not field.is_zero(c)}

        return _Pair([change(form.outputs[i, 0]) for i in self._indices], list(map(change, form.residuals)))

    def entry(self, pair: _Pair, i: int, level: int) -> Element:
        return pair.image[i].get((self._form.weights[i] + level * self._form.alpha, 0), self._field.zero)

    def advance(self, level: int) -> None:
        """Finds the FC-polynomials of the index level + height."""
        field, top, columns = self._field, level + self.height, []
        for column in (self._column(j, level) for j in self._indices):
            earlier = ((-self.entry(column, i, k), x) for (i, k), x in self.found.items() if k >= level)
            columns.append(_combined([(field.one, column), *earlier]))
        block = [[self.entry(x, i, top) for x in columns] for i in self._indices]
        for i in self._indices:
            try:
                weights, bottom = field.solve(block, [field.one * int(k == i) for k in self._indices])
            except SingularMatrix:
                raise Unsupported(
                    f"The outermost block S[{top}, {level}] is singular, so the recurrence gives no "
                    f"FC-polynomials from the index {top} on. Solving does not need them."
                ) from None
            self.found[i, top] = _combined([(w / bottom, x) for w, x in zip(weights, columns)])


def _has_analytic_operator(form: Form) -> bool:
    """Whether a kernel, or a factor of an unknown, is no polynomial."""
    is_known: dict[FormStep, bool] = {}
    is_analytic: dict[FormStep, bool] = {}
    for step in form.steps:
        is_known[step] = isinstance(step, DataStep) or (
            bool(step.parts) and all(is_known[x] for x in step.parts)
        )
        own = step_summands(step)
        counted = (x for x in step.parts if not (isinstance(step, SumStep) and is_known[x]))
        is_analytic[step] = any(x.data.analytic for x in own) or any(is_analytic[x] for x in counted)
    return any(is_analytic[x] for x in form.residuals)


def vector_polynomials(
    form: Form, r: int, degree: int | None
) -> tuple[sp.ImmutableMatrix, tuple[sp.ImmutableMatrix, ...]]:
    """psi and d, with L psi = X_r - the sum of X_j d[j], where X_j is diagonal with t**(weights[i] + j alpha).

    Row j of psi is the unknown j, in t. Data that is no polynomial is cut to Taylor's terms of `degree`.
    """
    size = len(form.leaves)
    if degree is None and _has_analytic_operator(form):
        raise InvalidInput(
            "A kernel or a coefficient is not a polynomial on the lattice, so the FC-polynomials of this system "
            "need a degree and the expansion taylor."
        )

    def build(field: ExactField) -> tuple[sp.ImmutableMatrix, tuple[sp.ImmutableMatrix, ...]]:
        recurrence = _Recurrence(field, form, degree)
        levels = range(recurrence.height)
        if r in levels:
            return sp.ImmutableMatrix.zeros(size), tuple(
                sp.ImmutableMatrix.eye(size) * int(j == r) for j in levels
            )
        for level in range(r + 1 - recurrence.height):
            recurrence.advance(level)
        pairs = [recurrence.found[i, r] for i in range(size)]
        psi = [[expression(to_sympy(field, x.unknowns[j])) for x in pairs] for j in range(size)]
        d = (
            [[-field.to_sympy(recurrence.entry(x, k, j)) for x in pairs] for k in range(size)] for j in levels
        )
        return sp.ImmutableMatrix(psi), tuple(map(sp.ImmutableMatrix, d))

    return exactly(build)
