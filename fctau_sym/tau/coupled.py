"""The exact Tau equations of a system; for a linear one, their solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, SingularMatrix
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.errors import NoSolution, Unsupported
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.powers.sums import Terms, expression, ordered, to_sympy
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.systems import form as steps
from fctau_sym.operators.systems.form import FormStep
from fctau_sym.operators.systems.polynomials import ExactSteps
from fctau_sym.symbols import lag, s, t
from fctau_sym.tau.spaces import Spaces


@dataclass(frozen=True)
class ExactTau:
    """`terms` has each unknown, with sympy coefficients.

    Residual i is t**weights[i] times the sum of tau[i][k] P_k, with P_k in (t/length)**alpha.
    A dense scheme has no tau.
    """

    terms: tuple[Terms, ...]
    tau: tuple[dict[int, sp.Expr], ...]


@dataclass(frozen=True)
class AlgebraicSystem:
    """With `symbols[j]` the coefficients of z_j from its lowest power up, the unknowns are `ansatz`, in t.

    `equations[i][k]` is functional k of residual i, and must be zero.
    """

    symbols: tuple[tuple[sp.Symbol, ...], ...]
    ansatz: tuple[sp.Expr, ...]
    equations: tuple[tuple[sp.Expr, ...], ...]


def _in_basis(
    field: ExactField, spaces: Spaces, i: int, residual: Terms, is_whole: bool = False
) -> list[Element]:
    """The coefficients of residual i that must vanish; or if it `is_whole`, all of them."""
    functionals, form = spaces.functionals(i), spaces.form
    terms = {key: c for key, c in residual.items() if not field.is_zero(c)}
    steps = [form.lift(form.weights[i], p) for p, _ in terms]
    if min(steps, default=0) < 0:
        raise Unsupported("The lowest powers of a residual do not cancel at this degree.")
    if is_whole:
        functionals = replace(functionals, count=max(steps, default=0) + 1)
    return functionals.of_sums(field, [terms])[0]


def _solved(field: ExactField, spaces: Spaces) -> dict[FormStep, Terms]:
    """The value of each step at the Tau-solution."""
    form, indices = spaces.form, range(len(spaces.counts))
    exact, places = ExactSteps(field, form, spaces.cut), [(j, p) for j in indices for p in spaces.powers(j)]
    field.expect(len(places) ** 3)

    def values(weights: Mapping[tuple[int, Exponent], Element]) -> dict[FormStep, Terms]:
        return exact.all_values([{(p, 0): c for (i, p), c in weights.items() if i == j} for j in indices])

    def conditions(found: dict[FormStep, Terms]) -> list[Element]:
        return [c for i, x in enumerate(form.residuals) for c in _in_basis(field, spaces, i, found[x])]

    rest = conditions(values({}))
    columns = [[a - b for a, b in zip(conditions(values({x: field.one})), rest)] for x in places]
    try:
        tops, bottom = field.solve(list(zip(*columns)), [-c for c in rest])
    except SingularMatrix:
        raise NoSolution(
            f"The Tau system is singular at degree {spaces.scheme.degree}; try another degree."
        ) from None
    return values({place: field.normal(top / bottom) for place, top in zip(places, tops)})


def exact_tau(spaces: Spaces, budget: Budget | None = None) -> ExactTau:
    """For a linear system."""
    form = spaces.form
    if not form.is_linear:
        raise Unsupported("The Tau system of a nonlinear equation is solved numerically only.")

    def build(field: ExactField) -> ExactTau:
        found, indices = _solved(field, spaces), range(len(form.leaves))
        rows = (
            []
            if spaces.scheme.is_dense
            else _in_basis(field, spaces, i, found[form.residuals[i]], is_whole=True)
            for i in indices
        )
        return ExactTau(
            tuple(dict(ordered(to_sympy(field, found[form.outputs[j, 0]]))) for j in indices),
            tuple({k: field.to_sympy(c) for k, c in enumerate(row) if not field.is_zero(c)} for row in rows),
        )

    return exactly(build, budget)


def algebraic_system(spaces: Spaces, budget: Budget | None = None) -> AlgebraicSystem:
    """What is no polynomial stays under unevaluated integrals."""
    form, counts, equation = spaces.form, spaces.counts, spaces.form.equation
    others = (*equation.parameters, *spaces.scheme.basis.symbols, equation.variable, *equation.unknowns)
    taken = {str(x).partition("_")[0] for x in others}
    letter = next(name for name in ("c", "a", "b", "coefficient") if name not in taken)
    stems = [letter] if len(counts) == 1 else [f"{letter}_{name}" for name in equation.unknowns]
    symbols = tuple(tuple(sp.Symbol(f"{stem}_{k}") for k in range(n)) for stem, n in zip(stems, counts))

    def build(field: ExactField) -> AlgebraicSystem:
        z = [
            {(p, 0): field.convert(c) for p, c in zip(spaces.powers(j), row)} for j, row in enumerate(symbols)
        ]
        found = ExactSteps(field, form, spaces.cut).values(z)

        def formula(step: FormStep) -> sp.Expr:
            if step in found:
                return expression(to_sympy(field, found[step]))
            return _formula(step, list(map(formula, step.parts)))

        def row(i: int, residual: FormStep) -> tuple[sp.Expr, ...]:
            if residual in found and not spaces.scheme.is_collocation:
                return tuple(map(field.to_sympy, _in_basis(field, spaces, i, found[residual])))
            return spaces.functionals(i).of_formula(field, formula(residual))

        ansatz = tuple(formula(form.outputs[j, 0]) for j in range(len(z)))
        return AlgebraicSystem(symbols, ansatz, tuple(row(*pair) for pair in enumerate(form.residuals)))

    return exactly(build, budget)


def _formula(step: FormStep, parts: list[sp.Expr]) -> sp.Expr:
    if isinstance(step, steps.DataStep):
        return sp.Add(*(_applied(x, t**x.base.expr) for x in step.sources))
    if isinstance(step, steps.LinearStep):
        return sp.Add(*(_applied(x, parts[0]) for x in step.summands))
    if isinstance(step, steps.PowerStep):
        return parts[0] ** step.exponent
    if isinstance(step, steps.CallStep):
        return called(step.function, step.parameters, parts[0])
    if isinstance(step, steps.ConvolutionStep):
        inner = _inner_variable(*parts)
        return sp.Integral(parts[0].subs(t, t - inner) * parts[1].subs(t, inner), (inner, 0, t))
    return sp.Add(*parts) if isinstance(step, steps.SumStep) else sp.Mul(*parts)


def _inner_variable(*functions: sp.Expr) -> sp.Symbol:
    depth = len({x.variables[0] for x in sp.Tuple(*functions).atoms(sp.Integral)})
    return sp.Symbol(f"s_{depth}", positive=True) if depth else s


def _applied(summand: Summand, function: sp.Expr) -> sp.Expr:
    if summand.m is None:
        return summand.data.expr * function.subs(t, summand.delay * t)
    inner, m = _inner_variable(function), summand.m.expr
    kernel = summand.data.expr * (summand.shape.expr if summand.shape else 1)
    kernel = kernel.xreplace({s: inner, lag: t**m - inner**m})
    return sp.Integral(kernel * function.subs(t, summand.delay * inner), (inner, 0, t))
