"""The steps of a derivation for a nonlinear equation or a system: ansatz, algebraic system, its root."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from math import inf

import sympy as sp

from fctau_sym.arithmetic.digits import scientific_text
from fctau_sym.budget import Budget
from fctau_sym.errors import InvalidInput, TooLarge, Unsupported
from fctau_sym.functions.powers.sums import expression, ordered
from fctau_sym.operators.systems.form import Form, form_of
from fctau_sym.operators.systems.start import branches_of
from fctau_sym.output.document import DOTS, Block, Formula, Paragraph, Prose, Table
from fctau_sym.output.latex import without_roots
from fctau_sym.output.reports import error_sentence, shown_name
from fctau_sym.output.studies.dense import points_step
from fctau_sym.output.studies.elision import TOO_LONG, Elider, shown_decimal
from fctau_sym.output.studies.narration import WrittenStep
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.rounded import cancellation_notes, rounded, with_right_digits
from fctau_sym.symbols import t
from fctau_sym.tau.coupled import AlgebraicSystem, algebraic_system
from fctau_sym.tau.coupled_canonical import vector_polynomials
from fctau_sym.tau.spaces import Spaces

# Equations that take more work than this are too long to be read.
_BUDGET = Budget(5_000_000, 10_000)
_LINES = 3
_MOST_EQUATIONS = 6
_MOST_TERMS = 40
_MOST_POLYNOMIALS = 2
_HIGHEST_INDEX = 8


@dataclass(frozen=True)
class Algebra:
    """The Tau equations in symbolic coefficients. Residual i is divided by t**weights[i] first."""

    system: AlgebraicSystem
    weights: tuple[sp.Expr, ...]
    # Of a linear system, the first FC-polynomials that are not zero, by their index.
    psi: dict[int, sp.ImmutableMatrix]


def algebra_of(result: Result) -> Algebra | str:
    """The exact Tau equations, or a sentence on why they are not written out."""
    try:
        branch, *others = branches_of(result.equation)
        if others:
            return (
                "The conditions away from the left end fix a combination of several initial value problems, "
                "whose Tau equations are not written out."
            )
        scheme = result.request.scheme(result.summary.alpha)
        spaces = Spaces.of(form_of(branch), scheme, result.request.expansion == "taylor")
        system, form = algebraic_system(spaces, _BUDGET), spaces.form
    except (InvalidInput, Unsupported) as reason:
        return f"The exact Tau equations are not written out. {reason}"
    return Algebra(system, tuple(weight.expr for weight in form.weights), _first_polynomials(result, form))


def _first_polynomials(result: Result, form: Form) -> dict[int, sp.ImmutableMatrix]:
    """Solving does not need them, so they end where the recurrence fails."""
    found: dict[int, sp.ImmutableMatrix] = {}
    if not form.is_linear or result.summary.is_dense:
        return found
    cut = result.degree if result.request.expansion == "taylor" else None
    with suppress(InvalidInput, Unsupported):
        for r in range(min(result.degree, _HIGHEST_INDEX) + 1):
            psi = vector_polynomials(form, r, cut)[0]
            if any(psi):
                found[r] = psi.applyfunc(result.equation.in_user_terms)
            if len(found) == _MOST_POLYNOMIALS:
                break
    return found


def coupled_steps(result: Result, algebra: Algebra | str, show: Elider) -> Iterator[WrittenStep]:
    yield _ansatz(result, algebra, show)
    if result.request.is_collocation and not isinstance(algebra, str):
        yield points_step(result, list(map(len, algebra.system.symbols)), show)
    yield _equations(result, algebra, show)
    yield _newton(result) if result.is_nonlinear else _canonical(algebra, show)
    yield solution_step(result, show)


def _left(part: Result) -> sp.Symbol:
    return sp.Symbol(shown_name(part, has_degree=True))


def _sum(show: Elider, left: sp.Basic, terms: Sequence[sp.Expr]) -> list[Block]:
    return show.total(left, terms, _LINES) or [Formula(left, TOO_LONG)]


def _ansatz(result: Result, algebra: Algebra | str, show: Elider) -> WrittenStep:
    own = result.equation.in_user_terms
    power = without_roots(own(t**result.alpha))
    subject = "taken for the solution" if result.summary.is_dense else "of the true solution"
    blocks: list[Block] = [
        Prose([f"From the left end on, the powers {subject} advance in steps of ", power, "."])
    ]
    if isinstance(algebra, str):
        return WrittenStep("The ansatz", {"alpha": result.alpha}, blocks)
    blocks.append(Paragraph("The coefficients that no initial value fixes are left open:"))
    for part, formula in zip(result.parts, algebra.system.ansatz):
        terms = sorted(sp.Add.make_args(formula), key=lambda term: sp.re(term.as_coeff_exponent(t)[1]))
        blocks += _sum(show, _left(part), list(map(own, terms)))
    formulas = list(map(own, algebra.system.ansatz))
    return WrittenStep("The ansatz", {"alpha": result.alpha, "ansatz": _joined(formulas)}, blocks)


def _equations(result: Result, algebra: Algebra | str, show: Elider) -> WrittenStep:
    title, own = "The algebraic system", result.equation.in_user_terms
    if isinstance(algebra, str):
        return WrittenStep(title, {}, [Paragraph(algebra)])
    rows, is_single = algebra.system.equations, len(result.parts) == 1
    what = "values" if result.request.is_collocation else "coefficients"
    polynomials = f"fractional {result.request.basis.title} polynomials"
    demand = f"The Tau method asks that its first coefficients in the {polynomials} vanish."
    if result.request.is_collocation:
        demand = "Below, t_0, t_1, ... are the points, measured from the interval's start."
    blocks: list[Block] = [
        Paragraph(f"A residual is an equation's left side less its right side, at the ansatz. {demand}")
    ]
    for i, (row, weight) in enumerate(zip(rows, algebra.weights), 1):
        subject = "the residual" if is_single else f"residual {i}"
        divided = [", divided by ", without_roots(own(t**weight)), ","] if weight else []
        blocks.append(Prose([f"For {subject}", *divided, f" these {what} are"]))
        names = (show.letters.indexed("F", *([k] if is_single else [i, k])) for k in range(len(row)))
        blocks += show.listed(
            list(zip(names, row)),
            max(2, _MOST_EQUATIONS // len(rows)),
            lambda x: _sum(show, x[0], _by_degree(x[1], algebra.system.symbols)),
        )
        if blocks[-1] is DOTS:
            blocks.append(Paragraph(f"There are {len(row)} in all."))
    if not result.is_nonlinear:
        blocks.append(Paragraph("Set to zero, they are a linear system for the open coefficients."))
    values = {
        "equations": tuple(entry for row in rows for entry in row),
        "coefficients": tuple(symbol for row in algebra.system.symbols for symbol in row),
    }
    return WrittenStep(title, values, blocks)


def _by_degree(entry: sp.Expr, symbols: Sequence[Sequence[sp.Symbol]]) -> list[sp.Expr]:
    """The terms of a polynomial in the open coefficients, the lowest degree first."""
    names = [symbol for row in symbols for symbol in row]
    if entry.has(sp.Integral) or not names:
        return [entry]
    groups = defaultdict[sp.Expr, list[sp.Expr]](list)
    for term in sp.Add.make_args(sp.expand_mul(entry)):
        factor, monomial = term.as_independent(*names, as_Add=False)
        groups[monomial].append(factor)

    def rank(monomial: sp.Expr) -> tuple[int, list[int]]:
        powers = [int(monomial.as_powers_dict()[name]) for name in names]
        return sum(powers), [-power for power in powers]

    return [sp.Add(*groups[monomial]) * monomial for monomial in sorted(groups, key=rank)]


def _joined(formulas: Sequence[sp.Expr]) -> sp.Basic:
    return sp.Tuple(*formulas) if formulas[1:] else formulas[0]


def _canonical(algebra: Algebra | str, show: Elider) -> WrittenStep:
    title, psi = "The FC-polynomials", {} if isinstance(algebra, str) else algebra.psi
    blocks: list[Block] = [
        Paragraph(
            "As for one equation, the solution is a combination of FC-polynomials. Here they are matrices: "
            "each column belongs to a power on the right of one equation, and has one row for each unknown. "
            "The first are"
        )
    ]
    for r, matrix in psi.items():
        name = show.letters.indexed("psi", r)
        blocks += show.equality([name], matrix) or [Prose([name, " is too long to show."])]
    return WrittenStep(title, {"psi": psi}, [*blocks, DOTS] if psi else [], is_idle=not psi)


def _newton(result: Result) -> WrittenStep:
    title, sizes = (
        "Newton's method",
        tuple(
            (scientific_text(Fraction(a), 2), scientific_text(Fraction(b), 2))
            for a, b in result.answer.discretisation.newton_steps
        ),
    )
    if not sizes:
        return WrittenStep(title, {"newton": ()}, [], is_idle=True)
    blocks: list[Block] = [
        Paragraph(
            "The algebraic system may have several roots. Newton's method starts near the true solution, and each "
            "of its steps solves a linear Tau system for a correction."
        ),
        Table(("step", "residual", "correction"), [(str(k), *pair) for k, pair in enumerate(sizes, 1)]),
    ]
    return WrittenStep(title, {"newton": sizes}, blocks)


def _exact_blocks(parts: Sequence[Result], show: Elider) -> list[Block]:
    """Empty if a rounded formula is better to read."""
    own = parts[0].equation.in_user_terms
    sums = [[own(expression({key: c})) for key, c in ordered(x.exact_form().terms)] for x in parts]
    if not (parts[0].symbols or all(show.fits_whole(terms, 3) for terms in sums)):
        return []
    blocks: list[Block] = [Paragraph("Collected by powers, the solution is")]
    for part, terms in zip(parts, sums):
        blocks += _sum(show, _left(part), terms)
    taus = [
        (show.letters.indexed("tau", *([k, i] if parts[1:] else [i])), tau)
        for k, part in enumerate(parts, 1)
        for i, tau in enumerate(part.tau)
    ]
    if taus:
        blocks.append(Paragraph("The weights of the perturbation are"))
    return blocks + show.listed(taus, _MOST_EQUATIONS, lambda x: show.number(*x))


def solution_step(result: Result, show: Elider) -> WrittenStep:
    parts, blocks, rounding = result.parts, list[Block](), ""
    try:
        formulas = [part.expr for part in parts]
        blocks = _exact_blocks(parts, show)
    except TooLarge:
        if result.symbols:
            raise
        formulas = []
    if not blocks:
        short = [with_right_digits(part, inf, shown_decimal) for part in parts]
        formulas = formulas or [rounded(part).expr for part in parts]
        blocks.append(Paragraph("Collected by powers and rounded, the solution is"))
        for part, formula in zip(parts, short):
            count = show.first(formula.summands, _MOST_TERMS)
            terms = [without_roots(x) for x in formula.summands[:count]]
            blocks.append(
                Formula(_left(part), terms, continues=count < len(formula.summands), approximate=True)
            )
        blocks += map(Paragraph, cancellation_notes(short))
        rounding = "What follows is without that rounding. "
    blocks.append(Paragraph(rounding + error_sentence(result)))
    return WrittenStep(
        "The solution" if result.request.is_collocation else "The Tau-solution",
        {"solution": _joined(formulas)},
        blocks,
    )
