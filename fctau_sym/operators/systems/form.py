"""A system in *integral form*: equations without derivatives, for z = D**ν u of each unknown u.

It is a list of steps. The value of a step is t**power times a function that is analytic in t**alpha. A linear
step is made of the linear solver's summands, so on the lattice it is that solver's matrix S.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, factorial, lcm
from typing import Protocol

import sympy as sp
from flint import arb

from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.exponents import Exponent, common_step
from fctau_sym.arithmetic.flint_field import is_real_number
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.analytic import NO_POWERS, Analytic, on_axis
from fctau_sym.functions.enclosures import Unbounded, real_supremum
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.functions.splitting import BadData, DataTerm
from fctau_sym.operators.complaints import NOT_ANALYTIC, in_user_terms
from fctau_sym.operators.operator import Expansion, Summand, taylor_up_to
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.data import kernel_summands, known_summands
from fctau_sym.operators.systems.initial import weights_of

WATCHED = -1
_ONE_LATTICE = (
    "a system or a nonlinear equation has its Tau equations in rational powers only. Logarithms and irrational "
    "powers are solved in the right side of a linear system without breakpoints."
)


@dataclass(frozen=True, eq=False)
class FormStep:
    power: Exponent
    parts: tuple[FormStep, ...]


@dataclass(frozen=True, eq=False)
class DataStep(FormStep):
    """The sum of the sources, without their terms below the step's power."""

    sources: tuple[Summand, ...]

    @property
    def constant(self) -> sp.Expr | None:
        """c, if the step is c t**power."""
        if len(self.sources) != 1 or self.sources[0].m or self.sources[0].data.analytic:
            return None
        return self.sources[0].data.coefficient


class KnownModel(Protocol):
    """A function that is known as a model: (t/length)**power times a series in (t/length)**step."""

    power: Exponent
    step: Exponent
    is_real: bool

    def model(self, alpha: Exponent) -> Model:
        """In (t/length)**alpha, for an alpha that divides the step."""


@dataclass(frozen=True, eq=False)
class GivenStep(DataStep):
    source: KnownModel


@dataclass(frozen=True, eq=False)
class LeafStep(FormStep):
    """z of the unknown with this index."""

    index: int


@dataclass(frozen=True, eq=False)
class LinearStep(FormStep):
    """The sum of the summands, applied to the one part: integrals, or a delay."""

    summands: tuple[Summand, ...]


class SumStep(FormStep):
    pass


class ProductStep(FormStep):
    pass


class ConvolutionStep(FormStep):
    pass


@dataclass(frozen=True, eq=False)
class PowerStep(FormStep):
    """Unless the exponent is natural, the part over its power of t must not vanish."""

    exponent: sp.Expr

    @property
    def is_natural(self) -> bool:
        return bool(self.exponent.is_Integer and self.exponent > 0)


@dataclass(frozen=True, eq=False)
class CallStep(FormStep):
    function: type
    parameters: tuple[sp.Basic, ...]


@dataclass(frozen=True)
class Form:
    """`steps` come after their parts. `outputs` has the step of D**k u for (index of u, k), also for k = 0.

    The Tau-solution of degree n has z_j = t**power times a polynomial in t**alpha with `counts(n)[j]`
    coefficients. Residual i, over t**weights[i], is orthogonal to as many polynomials of the basis as the unknown
    `partners[i]` has coefficients. Where a weight is above its residual's power, the powers between cancel.
    """

    branch: Branch
    steps: tuple[FormStep, ...]
    leaves: tuple[LeafStep, ...]
    residuals: tuple[FormStep, ...]
    outputs: dict[tuple[int, int], FormStep]
    weights: tuple[Exponent, ...]
    partners: tuple[int, ...]
    orders: tuple[Exponent, ...]
    # The coarsest step that carries the system; 0 if any does.
    step: Exponent
    alpha: Exponent

    @property
    def equation(self) -> Equation:
        return self.branch.equation

    @property
    def length(self) -> sp.Expr:
        return self.equation.length

    def on_lattice(self, alpha: Exponent) -> Form:
        if self.step % alpha:
            raise InvalidInput(
                f"The lattice with alpha = {alpha} cannot carry this equation, whose powers are {self.step} "
                "apart. Choose alpha auto, or an alpha that divides this."
            )
        return replace(self, alpha=alpha)

    @property
    def degree_alpha(self) -> Exponent:
        """The step for a given degree: at most 1, and of a lattice through 0."""
        step = common_step([self.step, *self._starts])
        return step if 0 < step <= 1 else Exponent(1, step.denominator)

    @property
    def paper_alpha(self) -> Exponent:
        gammas = (x.action.gamma for x in self.summands)
        return Exponent(1, lcm(self.degree_alpha.denominator, *(gamma.denominator for gamma in gammas)))

    @property
    def _starts(self) -> list[Exponent]:
        return [order + leaf.power for order, leaf in zip(self.orders, self.leaves)]

    @property
    def least_degree(self) -> int:
        return max(0, *(ceil(start / self.alpha) for start in self._starts))

    def counts(self, degree: int) -> list[int]:
        """Each unknown reaches the power degree * alpha."""
        if degree < self.least_degree:
            raise InvalidInput(
                f"The degree must be at least {self.least_degree} here, to hold the powers that the conditions "
                "and the left end fix."
            )
        return [degree + 1 - ceil(start / self.alpha) for start in self._starts]

    def taylor(self, degree: int) -> Expansion:
        """The data as `expansion="taylor"` cuts it."""
        return taylor_up_to(self.alpha * degree + max(Exponent(0), *self.weights))

    def lift(self, low: Exponent, high: Exponent) -> int:
        """The steps of alpha from one power to the other."""
        return int((high - low) / self.alpha)

    @cached_property
    def widest_gap(self) -> int:
        """In steps of alpha, between two powers that meet in one step."""
        return max((int(gap / self.alpha) for step in self.steps for gap in _gaps(step)), default=0)

    @cached_property
    def summands(self) -> list[Summand]:
        return [x for step in self.steps for x in step_summands(step)]

    @cached_property
    def exact_below(self) -> dict[Analytic, Exponent]:
        """For an analytic factor of which a step drops terms, the power up to which it must be Taylor's series."""
        powers: dict[Analytic, Exponent] = {}
        for step in self.steps:
            for x in step.sources if isinstance(step, DataStep) else ():
                if analytic := x.data.analytic:
                    powers[analytic] = max(step.power - x.shift - x.base, powers.get(analytic, Exponent(0)))
        return powers

    @cached_property
    def is_linear(self) -> bool:
        return self.equation.system.is_linear

    @cached_property
    def is_real(self) -> bool:
        constants = [x.data.coefficient for x in self.summands] + list(self.branch.values)
        constants += [step.exponent for step in self.steps if isinstance(step, PowerStep)]
        constants += [
            c for step in self.steps if isinstance(step, CallStep) for c in sp.flatten(step.parameters)
        ]
        for condition in self.equation.conditions:
            constants += [condition.value, *(weight for weight, _, _ in condition.evaluations)]
        if not all(step.source.is_real for step in self.steps if isinstance(step, GivenStep)):
            return False
        return all(map(is_real_number, constants)) and all(analytic.is_real for analytic in self.sizes)

    @cached_property
    def sizes(self) -> dict[Analytic, arb]:
        """A bound on each analytic factor. Refuses data that is singular after the left end."""
        analytics = dict.fromkeys(x.data.analytic for x in self.summands if x.data.analytic)
        with in_user_terms(self.equation), precision(64):
            return {analytic: analytic_size(analytic, self.length) for analytic in analytics}


def step_summands(step: FormStep) -> tuple[Summand, ...]:
    if isinstance(step, DataStep):
        return step.sources
    return step.summands if isinstance(step, LinearStep) else ()


def analytic_size(analytic: Analytic, length: sp.Expr) -> arb:
    if not analytic.axes:
        return abs(evaluate(analytic.origin))
    try:
        return real_supremum(analytic, length)
    except Unbounded as failure:
        raise BadData(analytic.expr, NOT_ANALYTIC, failure.place[0] ** analytic.root) from None


def start_values(branch: Branch) -> list[sp.Expr | None]:
    """The value of each unknown at the left end; None if it is unbounded."""

    def value(index: int, order: Exponent) -> sp.Expr | None:
        start = order + branch.powers[index]
        if order:
            return branch.initial[index][0] if start > 0 else None
        return None if start < 0 else sp.S.Zero if start else branch.values[index]

    return [value(*pair) for pair in enumerate(branch.equation.system.orders)]


def outputs_of(equation: Equation) -> list[tuple[int, int]]:
    """(index, order of a derivative) for each unknown, and for what the conditions away from the left end read."""
    wanted = [(index, 0) for index in range(len(equation.unknowns))]
    wanted += [place for condition in equation.distant_conditions for place, _ in weights_of(condition)]
    if any(k > equation.system.orders[index] for index, k in wanted):
        raise Unsupported("A condition has a derivative of higher order than the equations.")
    return list(dict.fromkeys(wanted))


def form_of(branch: Branch, watched: Sequence[graph.Node] = ()) -> Form:
    """On the coarsest lattice. Refuses a solution that has logarithms, or powers on no rational lattice.

    The k-th of the `watched` nodes is the output (k, WATCHED).
    """
    equation, system = branch.equation, branch.equation.system
    if branch.zeros:
        raise Unsupported(
            "The indicial function has a zero that frees a constant, so there are no Tau equations on one lattice. "
            "That is solved numerically, in a system without breakpoints."
        )
    if branch.needs_layers:
        raise Unsupported(
            "At the left end the solution has a logarithm, an irrational power, a free constant or several singular "
            "powers. That is solved for a linear system without breakpoints, and no derivation is written for it."
        )
    compiler = _Compiler(branch, system.orders)
    with in_user_terms(equation):
        residuals = tuple(map(compiler.step, system.residuals))
    outputs = {(j, k): compiler.step(graph.Unknown(j, Exponent(k))) for j, k in outputs_of(equation)}
    with in_user_terms(equation):
        outputs |= {(k, WATCHED): compiler.step(node) for k, node in enumerate(watched)}
    return assembled(branch, compiler.steps, residuals, outputs, compiler.orders)


def assembled(
    branch: Branch,
    steps: Sequence[FormStep],
    residuals: Sequence[FormStep],
    outputs: dict[tuple[int, int], FormStep],
    orders: Sequence[Exponent],
) -> Form:
    """The steps begin with the leaves."""
    reaches = _reaches(steps)
    weights = tuple(min(reaches[residual].values()) for residual in residuals)
    leading = [[j for j, p in reaches[x].items() if p == weight] for x, weight in zip(residuals, weights)]
    gaps = [weight - residual.power for residual, weight in zip(residuals, weights)]
    step = common_step([*gaps, *(gap for each in steps for gap in _gaps(each))])
    return Form(
        branch,
        tuple(steps),
        tuple(x for x in steps if isinstance(x, LeafStep)),
        tuple(residuals),
        outputs,
        weights,
        _matching(leading),
        tuple(orders),
        step,
        step or Exponent(1),
    )


def _gaps(step: FormStep) -> Iterator[Exponent]:
    """The distances between powers that the lattice must hold."""
    if isinstance(step, (SumStep, CallStep)):
        yield from (part.power - step.power for part in step.parts)
    if isinstance(step, GivenStep):
        yield step.source.step
    for x in step_summands(step):
        yield x.shift + (step.parts[0].power if step.parts else x.base) - step.power
        if x.data.analytic:
            yield Exponent(1, x.data.analytic.root)


def _reaches(steps: Sequence[FormStep]) -> dict[FormStep, dict[int, Exponent]]:
    """For each step and unknown, the lowest power that a change in that unknown's leading value changes."""
    reaches: dict[FormStep, dict[int, Exponent]] = {}
    for step in steps:
        reaches[step] = found = {step.index: step.power} if isinstance(step, LeafStep) else {}
        for part in step.parts:
            gain = Exponent(0) if isinstance(step, (SumStep, CallStep)) else step.power - part.power
            for index, p in reaches[part].items():
                found[index] = min(p + gain, found.get(index, p + gain))
    return reaches


def _matching(choices: Sequence[Sequence[int]]) -> tuple[int, ...]:
    """A different unknown for each equation, by augmenting paths."""
    owners: dict[int, int] = {}

    def place(row: int, seen: set[int]) -> bool:
        for index in sorted(choices[row], key=lambda index: (index in owners, index != row)):
            if index not in seen:
                seen.add(index)
                if index not in owners or place(owners[index], seen):
                    owners[index] = row
                    return True
        return False

    if not all(place(row, set()) for row in range(len(choices))):
        raise Unsupported("The leading matrix of the system is singular at the left end.")
    return tuple(sorted(owners, key=owners.__getitem__))


def require_rational(exponent: Exponent, what: str) -> Exponent:
    if exponent.expr.free_symbols:
        raise Unsupported(f"{what} has a symbol; give it a value, or ask for the series.")
    if not exponent.is_rational:
        raise Unsupported(f"{what} is irrational; {_ONE_LATTICE}")
    return exponent


class _Compiler:
    def __init__(self, branch: Branch, orders: tuple[Exponent, ...]) -> None:
        self._branch, self._length = branch, branch.equation.length
        self.orders = tuple(require_rational(order, "The order of a derivative") for order in orders)
        self.leaves = tuple(
            LeafStep(require_rational(power, "The solution's leading power"), (), index)
            for index, power in enumerate(branch.powers)
        )
        self.steps: list[FormStep] = list(self.leaves)
        self._made: dict[graph.Node, FormStep] = {}

    def step(self, node: graph.Node) -> FormStep:
        if node not in self._made:
            self._made[node] = self._unknown(node) if isinstance(node, graph.Unknown) else self._new(node)
        return self._made[node]

    def _added(self, step: FormStep) -> FormStep:
        self.steps.append(step)
        return step

    def _new(self, node: graph.Node) -> FormStep:
        if isinstance(node, graph.Known):
            return self._data(list(known_summands(node.expr, self._length)))
        if isinstance(node, graph.Given):
            return self._added(GivenStep(node.source.power, (), (), node.source))
        parts = tuple(map(self.step, graph.children(node)))
        powers = [part.power for part in parts]
        if isinstance(node, graph.Sum):
            return self._added(SumStep(min(powers), parts))
        if isinstance(node, graph.Product):
            return self._added(ProductStep(sum(powers, Exponent(0)), parts))
        if isinstance(node, graph.Convolution):
            if min(powers) <= -1:
                raise Unsupported("A factor of a convolution is not integrable at the left end.")
            return self._added(ConvolutionStep(powers[0] + powers[1] + 1, parts))
        if isinstance(node, graph.Power):
            power = powers[0] and require_rational(
                powers[0] * Exponent.of(node.exponent), "A power of the solution"
            )
            return self._added(PowerStep(power, parts, node.exponent))
        if isinstance(node, graph.Call):
            if powers[0] < 0 or (powers[0] and node.function is sp.log):
                raise Unsupported(
                    f"At the left end, the argument of {node.function.__name__} is at a singular point, so the "
                    "solution has no expansion in powers."
                )
            return self._added(CallStep(Exponent(0), parts, node.function, node.parameters))
        if isinstance(node, graph.Delayed):
            return self._linear(parts[0], [Summand(DataTerm(sp.S.One, NO_POWERS), delay=node.share)])
        assert isinstance(node, graph.Integral)
        return self._linear(parts[0], list(kernel_summands(node.kernel, self._length)))

    def _data(self, sources: list[Summand]) -> FormStep:
        if any(x.data.logs for x in sources):
            raise Unsupported(f"The data has a logarithm at the left end; {_ONE_LATTICE}")
        sources = sources or [Summand(DataTerm(sp.S.Zero, NO_POWERS))]
        power = min(require_rational(x.shift + x.base, "An exponent of the data") for x in sources)
        return self._added(DataStep(power, (), tuple(sources)))

    def _linear(self, part: FormStep, summands: list[Summand]) -> FormStep:
        summands = summands or [Summand(DataTerm(sp.S.Zero, on_axis(2, Exponent(0))), m=Exponent(1))]
        for x in summands:
            for power in x.data.powers:
                require_rational(power, "An exponent of a kernel")
            if x.action.diverges_on(part.power):
                raise Unsupported(
                    "An integrand has parts that are not integrable at the left end by themselves."
                )
        return self._added(LinearStep(part.power + min(x.shift for x in summands), (part,), tuple(summands)))

    def _unknown(self, node: graph.Unknown) -> FormStep:
        """D**μ u = the derivative of the initial polynomial + I**(ν - μ) z."""
        leaf, distance = self.leaves[node.index], self.orders[node.index] - node.order
        require_rational(distance, "The order of a derivative")
        if not distance:
            return leaf
        kernel = DataTerm(1 / sp.gamma(distance.expr), on_axis(2, distance - 1))
        integral = self._linear(leaf, [Summand(kernel, m=Exponent(1))])
        initial = [
            Summand(DataTerm(value / _gamma(k + 1 - node.order), on_axis(0, k - node.order)))
            for k, value in enumerate(self._branch.initial[node.index])
            if k >= node.order and value != 0
        ]
        if not initial:
            return integral
        start = self._data(initial)
        return self._added(SumStep(min(start.power, integral.power), (start, integral)))


def _gamma(x: Exponent) -> sp.Expr:
    return sp.Integer(factorial(int(x) - 1)) if x.is_whole else sp.gamma(x.expr)
