"""The steps of a system on Chebyshev models: for given polynomials z, each step's value with a proved error.

With x = (t/length)**alpha, a model stands for the step's value over (t/length)**power.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add, mul
from typing import Any

from flint import arb, ctx

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import Ball, evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Field
from fctau_sym.functions.analytic import Powers
from fctau_sym.functions.approximants import Approximant
from fctau_sym.functions.powers.chebyshev import (
    BITS_PER_COEFFICIENT,
    Model,
    from_powers,
    polynomial,
    to_powers,
)
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Expansion, Summand, Table, tabulate
from fctau_sym.operators.systems.form import (
    CallStep,
    ConvolutionStep,
    DataStep,
    Form,
    FormStep,
    GivenStep,
    LeafStep,
    LinearStep,
    PowerStep,
    ProductStep,
    SumStep,
)
from fctau_sym.proof.composition import composed, natural_power
from fctau_sym.proof.fineness import require_room_for_data

_SPARE_BITS = 48
# A matrix S is made this much wider than it need be, so that it serves the next few calls too.
_SPARE_COLUMNS = 1.2


def summand_norm(form: Form, x: Summand, power: Exponent) -> arb:
    """The most that the summand, without its analytic factor, makes of a function below (t/length)**power."""
    field = BallField()
    size = abs(field.convert(x.data.coefficient)) * evaluate(form.length) ** x.shift.ball
    # The kernel has one sign, also with a power of log(s/t).
    return size * abs(x.action.jet(field, power, 1)[0])


class _Band:
    """S for a linear step, on `count` coefficients: for each action its multipliers, and its weights by shift."""

    def __init__(self, form: Form, step: LinearStep, expansion: Expansion, count: int, reach: int) -> None:
        self.count, self.bits = count, ctx.prec + _SPARE_BITS + BITS_PER_COEFFICIENT * (count + reach)
        require_room_for_data(form, count + reach, self.bits)
        first = step.parts[0].power
        with precision(self.bits):
            field, length = BallField(), evaluate(form.length)
            weights: dict[Action, dict[int, Ball]] = {}
            for shift, diagonal in tabulate(field, step.summands, expansion).items():
                for action, weight in diagonal.items():
                    weights.setdefault(action, {})[form.lift(step.power, first + shift)] = (
                        weight * length**shift.ball
                    )
            self._terms = [
                (action.multipliers(field, first, form.alpha, count), min(row), _dense(row, min(row)))
                for action, row in weights.items()
            ]

    def __call__(self, coefficients: Sequence[Ball]) -> list[Ball]:
        with precision(self.bits):
            powers, total = to_powers(coefficients), polynomial([])
            for multipliers, low, weights in self._terms:
                total += (polynomial(list(map(mul, powers, multipliers))) * weights).left_shift(low)
            return from_powers(total.coeffs())


def _dense(entries: Mapping[int, Ball], low: int) -> Any:
    """Entries below `low` are dropped."""
    return polynomial([entries.get(k, BallField.zero) for k in range(low, max(entries, default=-1) + 1)])


class Modeller:
    """Works at `bits` of precision. With `cut`, the data is what that gives, and the approximants are not used."""

    def __init__(
        self, form: Form, approximants: Mapping[Summand, Approximant], bits: int, cut: Expansion | None = None
    ) -> None:
        self.form, self.bits, self._approximants = form, bits, approximants
        self._expansion = cut or self._approximated
        self._bands: dict[FormStep, _Band] = {}
        self._lengths: dict[FormStep, int] = {}
        with precision(bits):
            self.data: dict[FormStep, Model] = {
                step: self._data(step) for step in form.steps if isinstance(step, DataStep)
            }

    def _approximated(self, field: Field, x: Summand) -> Mapping[Powers, Ball]:
        return self._approximants[x].terms(field)

    def _error(self, x: Summand) -> arb:
        return self._approximants[x].error if x in self._approximants else BallField.zero

    def _reach(self, summands: Sequence[Summand]) -> int:
        """By how many steps of alpha the summands spread a power."""
        if not any(x.data.analytic for x in summands):
            shifts = [x.shift for x in summands]
        else:
            with precision(32):
                shifts = list(tabulate(BallField(), summands, self._expansion))
        return int((max(shifts) - min(shifts)) / self.form.alpha) if shifts else 0

    def _data(self, step: DataStep) -> Model:
        form = self.form
        if isinstance(step, GivenStep):
            return Model(step.source.model(form.alpha).coefficients)
        if (constant := step.constant) is not None:
            return Model([evaluate(constant) * evaluate(form.length) ** step.power.ball])
        reach = self._reach(step.sources)
        bits = self.bits + _SPARE_BITS + BITS_PER_COEFFICIENT * reach
        require_room_for_data(form, reach + 1, bits)
        with precision(bits):
            field, length = BallField(), evaluate(form.length)
            powers: dict[int, Ball] = {}
            for x in step.sources:
                table: Table = tabulate(field, [x], self._expansion)
                for shift, diagonal in table.items():
                    value = sum(w * action.jet(field, x.base, 1)[0] for action, w in diagonal.items())
                    k = form.lift(step.power, x.base + shift)
                    powers[k] = powers.get(k, field.zero) + value * length ** (x.base + shift).ball
            coefficients = from_powers(_dense(powers, low=0).coeffs())
        # Where terms are dropped, an approximant's error is a multiple of the step's power: see `exact_below`.
        error = sum(
            (self._error(x) * summand_norm(form, x, x.base) * length**x.base.ball for x in step.sources),
            arb(0),
        )
        return Model(coefficients, error).rounded()

    def models(
        self, z: Sequence[Model], is_proved: bool, doubts_given: bool = False
    ) -> dict[FormStep, Model]:
        """Unless `is_proved`, the errors leave out those of interpolation; unless it `doubts_given`, those too."""
        found: dict[FormStep, Model] = dict(self.data)
        if doubts_given:
            found |= {x: x.source.model(self.form.alpha) for x in self.data if isinstance(x, GivenStep)}
        with precision(self.bits):
            for step in self.form.steps:
                if isinstance(step, LeafStep):
                    found[step] = z[step.index]
                elif not isinstance(step, DataStep):
                    found[step] = self._model(step, [found[part] for part in step.parts], is_proved)
            return found | {step: found[step].centred() for step in self.form.outputs.values()}

    def _model(self, step: FormStep, parts: list[Model], is_proved: bool) -> Model:
        if isinstance(step, SumStep):
            lifts = (self.form.lift(step.power, part.power) for part in step.parts)
            return reduce(add, map(Model.lifted, parts, lifts))
        if isinstance(step, ProductStep):
            return reduce(mul, parts)
        if isinstance(step, LinearStep):
            return self._linear(step, parts[0].centred())
        if isinstance(step, ConvolutionStep):
            return self._convolution(step, parts[0].centred(), parts[1].centred())
        assert isinstance(step, (PowerStep, CallStep))
        if isinstance(step, PowerStep) and step.is_natural:
            return natural_power(parts[0], int(step.exponent))
        inner = (
            parts[0].lifted(self.form.lift(step.power, step.parts[0].power))
            if isinstance(step, CallStep)
            else parts[0]
        )
        model = composed(step, inner, self.form.is_real, is_proved, self._lengths.get(step, 0))
        self._lengths[step] = len(model.coefficients)
        return model

    def _linear(self, step: LinearStep, inner: Model) -> Model:
        form, count = self.form, len(inner.coefficients)
        if step not in self._bands or self._bands[step].count < count:
            columns = int(count * _SPARE_COLUMNS) + 4
            self._bands[step] = _Band(form, step, self._expansion, columns, self._reach(step.summands))
        error = arb(0)
        for x in step.summands:
            if x.data.analytic or not inner.error.is_zero():
                factor = form.sizes[x.data.analytic] if x.data.analytic else 1
                slip = factor * inner.error + self._error(x) * inner.series_size
                error += slip * summand_norm(form, x, step.parts[0].power)
        return Model(self._bands[step](inner.coefficients), error).rounded()

    def _convolution(self, step: ConvolutionStep, first: Model, second: Model) -> Model:
        """t**p * t**q = Γ(p + 1) Γ(q + 1) / Γ(p + q + 2) t**(p + q + 1), which is a product of polynomials."""
        count = len(first.coefficients) + len(second.coefficients)
        with precision(self.bits + _SPARE_BITS + BITS_PER_COEFFICIENT * count):
            field = BallField()
            length = evaluate(self.form.length)
            p, q, total = (
                [field.gamma(x) for x in (each.power + 1).lattice(self.form.alpha, count + 1)]
                for each in (*step.parts, step)
            )
            a, b = (
                polynomial(list(map(mul, to_powers(f.coefficients), g))) for f, g in ((first, p), (second, q))
            )
            coefficients = from_powers([c * length / gamma for c, gamma in zip((a * b).coeffs(), total)])
        slip = first.error * second.size + second.error * first.series_size
        return Model(coefficients, slip * length * p[0] * q[0] / total[0]).rounded()
