"""The exact Tau equations of a system; for a linear one, their solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element, SingularMatrix
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.errors import NoSolution, Unsupported
from fctau_sym.functions.catalogue import called
from fctau_sym.functions.legendre import legendre_coefficients, power_in_legendre
from fctau_sym.functions.powers.sums import Terms, expression, ordered, to_sympy
from fctau_sym.operators.operator import Summand
from fctau_sym.operators.systems import form as steps
from fctau_sym.operators.systems.form import Form, FormStep
from fctau_sym.operators.systems.polynomials import ExactSteps
from fctau_sym.symbols import lag, s, t


@dataclass(frozen=True)
class ExactTau:
    """`terms` has each unknown, with sympy coefficients.

    Residual i is t**weights[i] times the sum of tau[i][k] P_k, with P_k Legendre's in (t/length)**alpha.
    """

    terms: tuple[Terms, ...]
    tau: tuple[dict[int, sp.Expr], ...]


@dataclass(frozen=True)
class AlgebraicSystem:
    """With `symbols[j]` the coefficients of z_j from its lowest power up, the unknowns are `ansatz`, in t.

    `equations[i][k]` is the coefficient of P_k in residual i over t**weights[i], and must be zero.
    """

    symbols: tuple[tuple[sp.Symbol, ...], ...]
    ansatz: tuple[sp.Expr, ...]
    equations: tuple[tuple[sp.Expr, ...], ...]


def _in_legendre(field: ExactField, form: Form, i: int, residual: Terms, least: int) -> list[Element]:
    """The Legendre coefficients of residual i: all of them, and at least `least`."""
    scale = field.convert(form.length**form.alpha.expr)
    powers = {form.lift(form.weights[i], p): c for (p, _), c in residual.items() if not field.is_zero(c)}
    if min(powers, default=0) < 0:
        raise Unsupported("The lowest powers of a residual do not cancel at this degree.")
    total = [field.zero] * max(least, max(powers, default=0) + 1)
    for r, c in powers.items():
        for k, weight in enumerate(power_in_legendre(field, r, r + 1)):
            total[k] += c * scale**r * weight
    return list(map(field.normal, total))


def _solved(field: ExactField, form: Form, degree: int, is_taylor: bool) -> dict[FormStep, Terms]:
    """The value of each step at the Tau-solution."""
    exact, counts = ExactSteps(field, form, form.taylor(degree) if is_taylor else None), form.counts(degree)
    places = [(j, p) for j, leaf in enumerate(form.leaves) for p in leaf.power.lattice(form.alpha, counts[j])]
    field.expect(len(places) ** 3)

    def values(weights: Mapping[tuple[int, Exponent], Element]) -> dict[FormStep, Terms]:
        return exact.all_values(
            [{(p, 0): c for (i, p), c in weights.items() if i == j} for j in range(len(counts))]
        )

    def conditions(found: dict[FormStep, Terms]) -> list[Element]:
        sizes = (counts[j] for j in form.partners)
        rows = enumerate(zip(form.residuals, sizes))
        return [c for i, (x, size) in rows for c in _in_legendre(field, form, i, found[x], size)[:size]]

    rest = conditions(values({}))
    columns = [[a - b for a, b in zip(conditions(values({x: field.one})), rest)] for x in places]
    try:
        tops, bottom = field.solve(list(zip(*columns)), [-c for c in rest])
    except SingularMatrix:
        raise NoSolution(f"The Tau system is singular at degree {degree}; try another degree.") from None
    return values({place: field.normal(top / bottom) for place, top in zip(places, tops)})


def exact_tau(form: Form, degree: int, budget: Budget | None = None, is_taylor: bool = False) -> ExactTau:
    """For a linear system."""
    if not form.is_linear:
        raise Unsupported("The Tau system of a nonlinear equation is solved numerically only.")

    def build(field: ExactField) -> ExactTau:
        found, indices = _solved(field, form, degree, is_taylor), range(len(form.leaves))
        rows = (_in_legendre(field, form, i, found[form.residuals[i]], 0) for i in indices)
        return ExactTau(
            tuple(dict(ordered(to_sympy(field, found[form.outputs[j, 0]]))) for j in indices),
            tuple({k: field.to_sympy(c) for k, c in enumerate(row) if not field.is_zero(c)} for row in rows),
        )

    return exactly(build, budget)


def algebraic_system(
    form: Form, degree: int, budget: Budget | None = None, is_taylor: bool = False
) -> AlgebraicSystem:
    """What is no polynomial stays under unevaluated integrals."""
    counts, equation = form.counts(degree), form.equation
    taken = {str(x).partition("_")[0] for x in (*equation.parameters, equation.variable)}
    letter = next(name for name in ("c", "a", "b", "coefficient") if name not in taken)
    stems = [letter] if len(counts) == 1 else [f"{letter}_{name}" for name in equation.unknowns]
    symbols = tuple(tuple(sp.Symbol(f"{stem}_{k}") for k in range(n)) for stem, n in zip(stems, counts))

    def build(field: ExactField) -> AlgebraicSystem:
        z = [
            {(p, 0): field.convert(c) for p, c in zip(leaf.power.lattice(form.alpha, len(row)), row)}
            for leaf, row in zip(form.leaves, symbols)
        ]
        found = ExactSteps(field, form, form.taylor(degree) if is_taylor else None).values(z)

        def formula(step: FormStep) -> sp.Expr:
            if step in found:
                return expression(to_sympy(field, found[step]))
            return _formula(step, list(map(formula, step.parts)))

        rows = []
        for i, residual in enumerate(form.residuals):
            size = counts[form.partners[i]]
            if residual in found:
                rows.append(
                    tuple(map(field.to_sympy, _in_legendre(field, form, i, found[residual], size)[:size]))
                )
            else:
                rows.append(
                    tuple(
                        _projection(form, formula(residual) / t ** form.weights[i].expr, k)
                        for k in range(size)
                    )
                )
        return AlgebraicSystem(
            symbols, tuple(formula(form.outputs[j, 0]) for j in range(len(z))), tuple(rows)
        )

    return exactly(build, budget)


def _projection(form: Form, function: sp.Expr, k: int) -> sp.Expr:
    x = (t / form.length) ** form.alpha.expr
    legendre = sp.Add(*(c * x**j for j, c in enumerate(legendre_coefficients(k))))
    return (2 * k + 1) * sp.Integral(function * legendre * x.diff(t), (t, 0, form.length))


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
