"""The steps of a form on finite sums, exactly."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.sums import Terms, accumulate
from fctau_sym.operators.operator import Expansion, Table, images, tabulate, taylor_up_to
from fctau_sym.operators.systems import form as steps
from fctau_sym.operators.systems.form import Form, FormStep
from fctau_sym.operators.systems.truncated import Arithmetic, Truncated

_FAR = Exponent(10**9)


class ExactSteps:
    """`expansion` stands in for data that is no polynomial; without one, such a step has no value here."""

    def __init__(self, field: ExactField, form: Form, expansion: Expansion | None) -> None:
        self._field, self._form = field, form
        self._arithmetic = Arithmetic(field, _FAR)
        self._data: dict[FormStep, Terms] = {}
        self._tables: dict[FormStep, Table] = {}
        cut = expansion or taylor_up_to(Exponent(0))
        for step in form.steps:
            if isinstance(step, steps.LinearStep) and (
                expansion or not any(x.data.analytic for x in step.summands)
            ):
                self._tables[step] = tabulate(field, step.summands, cut)
            if isinstance(step, steps.DataStep) and (
                expansion or not any(x.data.analytic for x in step.sources)
            ):
                self._data[step] = {}
                for x in step.sources:
                    terms = images(field, tabulate(field, [x], cut), {(x.base, 0): field.one})
                    accumulate(self._data[step], (item for item in terms if item[0][0] >= step.power))

    def values(self, z: Sequence[Terms]) -> dict[FormStep, Terms]:
        """Of the steps that are finite sums."""
        found: dict[FormStep, Terms] = {}
        for step in self._form.steps:
            if all(part in found for part in step.parts):
                value = self._value(step, z, [Truncated(found[part]) for part in step.parts])
                if value is not None:
                    found[step] = value
        return found

    def all_values(self, z: Sequence[Terms]) -> dict[FormStep, Terms]:
        found = self.values(z)
        if len(found) < len(self._form.steps):
            raise TooLarge(
                "The data is not a polynomial on the lattice, so the exact form of a system needs the expansion "
                "taylor."
            )
        return found

    def _value(self, step: FormStep, z: Sequence[Terms], parts: list[Truncated]) -> Terms | None:
        arithmetic = self._arithmetic
        if isinstance(step, steps.LeafStep):
            return z[step.index]
        if isinstance(step, steps.LinearStep) and step in self._tables:
            return accumulate({}, images(self._field, self._tables[step], parts[0].terms))
        if isinstance(step, steps.SumStep):
            return arithmetic.total(parts).terms
        if isinstance(step, steps.ProductStep):
            return reduce(arithmetic.times, parts).terms
        if isinstance(step, steps.ConvolutionStep):
            return arithmetic.convolution(*parts).terms
        if isinstance(step, steps.PowerStep) and step.is_natural:
            return arithmetic.natural_power(parts[0], int(step.exponent)).terms
        return self._data.get(step)
