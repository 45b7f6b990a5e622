"""The exact objects of the paper's algorithm for one equation, as sympy values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import sympy as sp

from fctau_sym.arithmetic.exact import ExactField
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.arithmetic.field import Element
from fctau_sym.arithmetic.flint_field import exactly
from fctau_sym.budget import Budget
from fctau_sym.equations.model import Condition, Equation
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.jacobi import scaled
from fctau_sym.functions.powers.sums import Terms, accumulate, combination, converted, expression, to_sympy
from fctau_sym.operators.actions import Action
from fctau_sym.operators.operator import Table, images, taylor_up_to
from fctau_sym.operators.problem import Problem
from fctau_sym.operators.systems.branch import Branch
from fctau_sym.operators.systems.form import form_of
from fctau_sym.operators.systems.initial import initial_values
from fctau_sym.operators.systems.start import the_start
from fctau_sym.output.document import Block, Document, Formula, Paragraph
from fctau_sym.output.latex import Label
from fctau_sym.solving.request import Request, degree_data
from fctau_sym.tau.canonical import VanishingPivot, canonical_polynomials, tau_system
from fctau_sym.tau.coupled_canonical import vector_polynomials
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.dense import dense_system
from fctau_sym.tau.lanczos import Lanczos, lanczos_polynomials
from fctau_sym.tau.lattice import Scheme
from fctau_sym.tau.method import (
    Perturbation,
    TauSolution,
    band_of,
    height_of,
    imposed,
    tail_rows,
    tau_solutions,
)
from fctau_sym.tau.system import forward


@dataclass(frozen=True)
class Workings:
    """The FC-polynomials, M and B are those of the first Tau system, on the powers first, first + alpha, ...

    Where the recurrence meets a zero pivot, `pivot` is its index and psi, d, M and B stop short or are None.
    A dense scheme has no S and no FC-polynomials. M and B are then its whole system, for the coefficients of these
    powers, and `residual` has what its functionals leave, at the powers 0, 1, ...
    """

    table: dict[Exponent, dict[Action, sp.Expr]]
    right: Terms
    first: Exponent
    matrix: sp.Matrix
    psi: list[Terms]
    d: list[tuple[sp.Expr, ...]]
    pivot: int | None
    M: sp.Matrix | None
    B: sp.Matrix | None
    systems: int
    perturbation: Perturbation
    terms: Terms
    residual: Terms
    is_right_replaced: bool = True
    lanczos: Lanczos | None = None


def _polynomial(field: ExactField, coefficients: list[Element], first: Exponent, alpha: Exponent) -> Terms:
    return to_sympy(field, {(first + j * alpha, 0): c for j, c in enumerate(coefficients)})


def _perturbation_terms(
    field: ExactField, perturbation: Perturbation, scheme: Scheme, scale: Element
) -> Terms:
    items = (
        ((p + j * scheme.alpha, logs), tau * c)
        for (p, logs, i), tau in perturbation.items()
        for j, c in enumerate(scaled(field, scheme.basis.coefficients(field, i), 1 / scale))
    )
    return accumulate({}, items)


def workings(data: DegreeData, conditions: Sequence[Condition], budget: Budget) -> Workings:
    if data.scheme.is_dense:
        return exactly(lambda field: _dense_workings(field, data, conditions), budget)
    found = exactly(lambda field: _workings(field, data, conditions), budget)
    if data.scheme.alpha != 1:
        return found
    return replace(found, lanczos=lanczos_polynomials(data.problem, range(data.scheme.degree + 1)))


def _written_table(field: ExactField, table: Table) -> dict[Exponent, dict[Action, sp.Expr]]:
    return {shift: {a: field.to_sympy(w) for a, w in row.items()} for shift, row in sorted(table.items())}


def _dense_workings(field: ExactField, data: DegreeData, conditions: Sequence[Condition]) -> Workings:
    problem, scheme, table, right = data.problem, data.scheme, data.table(field), data.right_side(field)
    system = dense_system(field, problem, table, right, scheme)
    solution = imposed(field, [TauSolution(terms, {}) for terms in system.solved(field)], conditions)
    residual = combination(accumulate({}, images(field, table, solution.terms)), [(-1, right)])
    (left,) = system.functionals.of_sums(
        field, [{key: c for key, c in residual.items() if not field.is_zero(c)}]
    )
    scales = [scale for trial in system.trials for scale in trial.values()]
    tail = scheme.tail_lattice(problem, Exponent(0))
    return Workings(
        _written_table(field, table),
        to_sympy(field, right),
        tail.first + tail.skip * scheme.alpha,
        sp.zeros(0),
        [],
        [],
        None,
        sp.Matrix(
            [[field.to_sympy(entry / scale) for entry, scale in zip(row, scales)] for row in system.matrix]
        ),
        sp.Matrix(list(map(field.to_sympy, system.rights[0]))),
        len(system.rights),
        {},
        to_sympy(field, solution.terms),
        to_sympy(field, {(Exponent(k), 0): c for k, c in enumerate(left) if not field.is_zero(c)}),
        _is_right_replaced(field, data, right),
    )


def _workings(field: ExactField, data: DegreeData, conditions: Sequence[Condition]) -> Workings:
    scheme = data.scheme
    problem, alpha = data.problem, scheme.alpha
    table, right = data.table(field), data.right_side(field)
    scale = field.convert(problem.operator.length**alpha.expr)
    solution = imposed(field, tau_solutions(field, problem, table, right, scheme), conditions)
    image = accumulate({}, images(field, table, solution.terms))
    residual = combination(
        image, [(-1, right), (-1, _perturbation_terms(field, solution.perturbation, scheme, scale))]
    )
    parts = _tau_systems(field, data, table, right)
    origin, rows = parts[0] if parts else (Exponent(0), {})
    tail_lattice, height = scheme.tail_lattice(problem, origin), height_of(table, alpha)
    band = band_of(field, table, tail_lattice.first, alpha, tail_lattice.count)
    g = [rows.get(tail_lattice.first + r * alpha, field.zero) for r in range(tail_lattice.count + height)]
    g = forward(field, band, g, tail_lattice.skip)[1]
    band = {k: entries[tail_lattice.skip :] for k, entries in band.items()}
    first, count, pivot = (
        tail_lattice.first + tail_lattice.skip * alpha,
        tail_lattice.count - tail_lattice.skip,
        None,
    )
    try:
        psi, d = canonical_polynomials(field, band, count)
    except VanishingPivot as failure:
        pivot = failure.r
        psi, d = canonical_polynomials(field, band, pivot)
    matrix = sp.zeros(count + height, count)
    for k, entries in band.items():
        for r, entry in enumerate(entries):
            matrix[r + k, r] = field.to_sympy(entry)
    M = B = None
    if pivot is None and height:
        system, column = tau_system(field, d, g, scale, scheme.basis)
        M, B = (
            sp.Matrix([list(map(field.to_sympy, row)) for row in system]),
            sp.Matrix(list(map(field.to_sympy, column))),
        )
    return Workings(
        _written_table(field, table),
        to_sympy(field, right),
        first,
        matrix,
        [_polynomial(field, vector, first, alpha) for vector in psi],
        [tuple(map(field.to_sympy, row)) for row in d],
        pivot,
        M,
        B,
        len(parts),
        {key: field.to_sympy(tau) for key, tau in solution.perturbation.items()},
        to_sympy(field, solution.terms),
        to_sympy(field, {key: value for key, value in residual.items() if not field.is_zero(value)}),
        _is_right_replaced(field, data, right),
    )


def _is_right_replaced(field: ExactField, data: DegreeData, right: Terms) -> bool:
    operator = data.problem.operator
    if any(source.data.analytic for source in operator.sources):
        return True
    given = operator.right_side(field, taylor_up_to(data.scheme.alpha * (data.scheme.degree + 1)))
    return not all(map(field.is_zero, combination(given, [(-1, right)]).values()))


def _tau_systems(
    field: ExactField, data: DegreeData, table: Table, right: Terms
) -> list[tuple[Exponent, dict[Exponent, Element]]]:
    """The lattice and the right side of each Tau system; of those with logarithms, the highest power's is complete."""
    parts = []
    for index, head in enumerate(data.problem.heads.terms):
        lattices = tail_rows(
            field, data.problem, table, {} if index else right, converted(field, head), data.scheme
        )
        for origin, rows in sorted(lattices.items(), key=lambda item: (item[0].real, str(item[0].rest))):
            for logs in range(max(k for _, k in rows), -1, -1):
                parts.append((origin, {p: value for (p, k), value in rows.items() if k == logs}))
    return parts


@dataclass(frozen=True)
class CanonicalRecord:
    """With x_j = t**(start + j alpha), L psi = x_r - the sum of d[j] x_j. In the paper's form, start is 0.

    For a system, column i of the matrix psi belongs to x_r in equation i alone, and d[j][k, i] is what it leaves of
    x_j in equation k. `start` then has an entry for each equation.

    A differential operator D with polynomial coefficients, as it was written, also has Lanczos's polynomial:
    D Q = t**r - `remainder`, which has only the powers whose indices are `undefined`. If only Q exists, psi is None.
    """

    r: int
    psi: sp.Expr | None
    d: tuple[sp.Expr, ...]
    alpha: sp.Rational
    start: sp.Expr
    Q: sp.Expr | None = None
    remainder: sp.Expr | None = None
    undefined: tuple[int, ...] = ()


def canonical_report(polynomial: CanonicalRecord) -> Document:
    r = polynomial.r
    blocks: list[Block] = []
    if polynomial.psi is not None:
        blocks.append(Formula(Label.of(f"psi_{r}", rf"\psi_{{{r}}}"), polynomial.psi))
    for j, d in enumerate(polynomial.d):
        blocks.append(Formula(Label.of(f"d_{r},{j}", f"d_{{{r},{j}}}"), d))
    if polynomial.Q is not None and r not in polynomial.undefined:
        blocks.append(Formula(Label.of(f"Q_{r}", f"Q_{{{r}}}"), polynomial.Q))
        if polynomial.remainder:
            blocks.append(Formula(Label.of("remainder", r"\text{remainder}"), polynomial.remainder))
    if polynomial.undefined:
        blocks.append(
            Paragraph(f"Lanczos's Q is undefined for r = {', '.join(map(str, polynomial.undefined))}.")
        )
    return Document(blocks)


def canonical_polynomial(equation: Equation, r: int, request: Request, has_degree: bool) -> CanonicalRecord:
    if not equation.has_terms:
        return _vector_polynomials(equation, r, request, has_degree)
    problem = Problem(equation, may_be_irregular=True)
    data = degree_data(problem, request)
    alpha = data.scheme.alpha
    if not has_degree and (data.projected_kernels or any(x.data.analytic for x in problem.operator.summands)):
        raise InvalidInput(
            "The kernel is not a polynomial on the lattice, so its FC-polynomials depend on a degree; give one."
        )
    roomy = replace(data.scheme, degree=ceil((abs(problem.head_end) + data.scheme.start) / alpha) + 1)
    tail_lattice = roomy.tail_lattice(problem, Exponent(0))
    first = tail_lattice.first + tail_lattice.skip * alpha
    record, own = CanonicalRecord(r, None, (), alpha.expr, first.expr), equation.in_user_terms
    if found := lanczos_polynomials(problem, [r]):
        record = replace(record, Q=found.Q[r], remainder=found.remainders[r], undefined=found.undefined)

    def build(field: ExactField) -> CanonicalRecord:
        table = data.table(field)
        height = height_of(table, alpha)
        count = max(0, r + 1 - height)
        try:
            psi, d = canonical_polynomials(field, band_of(field, table, first, alpha, count), count)
        except VanishingPivot as failure:
            if found:
                return record
            raise Unsupported(
                f"S[{failure.r + height}, {failure.r}] is zero, so the recurrence gives no FC-polynomial from the "
                f"index {failure.r + height} on. Solving does not need them."
            ) from None
        polynomial = own(expression(_polynomial(field, psi[r], first, alpha)))
        return replace(record, psi=polynomial, d=tuple(map(field.to_sympy, d[r])))

    return exactly(build)


def _vector_polynomials(equation: Equation, r: int, request: Request, has_degree: bool) -> CanonicalRecord:
    if not equation.system.is_linear:
        raise Unsupported("FC-polynomials belong to a linear operator, so a nonlinear equation has none.")
    start, _ = the_start(equation, initial_values(equation), may_be_family=True)
    form = form_of(Branch(equation, start.initial, start.powers, start.values))
    named = form.paper_alpha if request.alpha == "paper" else form.degree_alpha
    form = form.on_lattice(request.alpha if isinstance(request.alpha, Exponent) else named)
    is_cut = has_degree and request.expansion == "taylor"
    psi, d = vector_polynomials(form, r, request.degree if is_cut else None)
    starts = sp.Tuple(*(weight.expr for weight in form.weights))
    return CanonicalRecord(r, psi.applyfunc(equation.in_user_terms), d, form.alpha.expr, starts)
