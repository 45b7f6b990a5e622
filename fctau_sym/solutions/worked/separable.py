"""A separable Fredholm kernel: its integrals are constants, which a linear system fixes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from fctau_sym.arithmetic.flint_field import is_known_zero
from fctau_sym.arithmetic.flint_field import shortened as shortened_number
from fctau_sym.closed_forms.shortening import shortened, shortest, size
from fctau_sym.closed_forms.working import Working
from fctau_sym.errors import NoSolution
from fctau_sym.proof.border import dense_system
from fctau_sym.solutions.bordered_formula import BorderedFormula, bordered_formula
from fctau_sym.solutions.closed_form import formula_of
from fctau_sym.solutions.diagnosis import eigenvalues_of, has_volterra_integrals
from fctau_sym.solutions.worked.exercise import Exercise, Outcome, require, say_result
from fctau_sym.solving.fredholm.parts import all_pairs
from fctau_sym.symbols import s

_MOST_CONSTANTS = 6
_MOST_OPERATIONS = 60


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require(equation.fredholm, "the equation has no Fredholm term")
    require(all_pairs(equation) is not None, "the Fredholm kernel is no short sum of products")
    found = bordered_formula(equation, formula_of)
    require(found, "without its Fredholm term, the equation has no formula that is found")
    assert found is not None
    require(len(found.rows) <= _MOST_CONSTANTS, f"it leads to more than {_MOST_CONSTANTS} constants")
    require(all(len(x) == 1 for row in found.functions for x in row), "the solution is in pieces")
    distant, roots, found = equation.distant_conditions, eigenvalues_of(found), _with_factors_outside(found)
    constants = [*_symbols("ab", len(distant), working), *_symbols("ck", len(found.pairs), working)]
    _say_ansatz(found, constants, working)
    matrix, right = map(sp.Matrix, dense_system(found.rows, [x.value for x in distant]))
    matrix, right = (x.applyfunc(lambda entry: shortest(working.placed(entry))) for x in (matrix, right))
    working.begin("Find the constants")
    working.say(
        f"Put that into the {'conditions and the ' * bool(distant)}definitions of the constants, and integrate:",
        *zip(matrix * sp.Matrix(constants), right),
    )
    _say_eigenvalues(found, matrix, roots, working)
    try:
        formula = found.formula(is_general=True)
    except NoSolution:
        working.say("The determinant is 0, and the equations for the constants contradict each other.")
        working.begin("Check")
        _say_obstacle(matrix, right, working)
        return Outcome()
    assert found.constants.values is not None
    forms = [shortened(working.own(x)) for x in (formula if isinstance(formula, sp.Tuple) else [formula])]
    if found.constants.free:
        say_result(
            "The determinant is 0, but the equations agree. So with any constants in it, a solution is",
            forms,
            working,
        )
    else:
        working.say(
            "The system has one solution,"
            if found.needs == found.assumptions
            else "Where the determinant is not 0, the system has one solution,",
            *zip(constants, (shortest(working.placed(x)) for x in found.constants.values)),
        )
        say_result("So", forms, working)
    return Outcome(forms, found.needs if found.constants.free else found.assumptions)


def _with_factors_outside(found: BorderedFormula) -> BorderedFormula:
    """Books keep the λ of a Fredholm term out of its constants."""
    count = len(found.equation.distant_conditions)
    own = [sp.factor_terms(pair.psi).as_independent(s, as_Add=False)[0] for pair in found.pairs]
    weights = [*[sp.S.One] * count, *own]
    columns = [sp.S.One, *weights]
    values = found.constants.values
    return replace(
        found,
        pairs=[
            pair._replace(phi=pair.phi * w, psi=shortest(pair.psi / w)) for pair, w in zip(found.pairs, own)
        ],
        functions=[
            [[(at, w * x) for at, x in cases] for cases in row] for row, w in zip(found.functions, columns)
        ],
        rows=[[x * column / w for x, column in zip(row, columns)] for row, w in zip(found.rows, weights)],
        constants=found.constants._replace(
            values=values and [x / w for x, w in zip(values, weights)],
            free=[[x / w for x, w in zip(vector, weights)] for vector in found.constants.free],
        ),
    )


def _symbols(letters: Sequence[str], count: int, working: Working) -> list[sp.Symbol]:
    names = [working.name(*letters)] if count == 1 else working.numbered(letters, range(1, count + 1))
    return list(map(sp.Symbol, names))


def _say_ansatz(found: BorderedFormula, constants: Sequence[sp.Symbol], working: Working) -> None:
    equation, definitions = found.equation, []
    for c, pair in zip(constants[len(equation.distant_conditions) :], found.pairs):
        y, (low, high) = (
            working.unknowns[pair.unknown],
            (working.start + end for end in (pair.low, pair.high)),
        )
        integral = sp.Integral(working.placed(pair.psi) * y(working.inner), (working.inner, low, high))
        definitions.append((c, working.placed(pair.psi) * y(low) if low == high else integral))
    working.begin("Separate the kernel")
    words = "The kernel is a sum of products, so the unknown enters the Fredholm term only through"
    if has_volterra_integrals(equation):
        words = "Write the integrals as ones up to {x}, and others between fixed limits. The latter hold only"
    working.say(words, *definitions)
    if has_volterra_integrals(equation) and not equation.integration:
        relations = equation.fredholm.volterra if equation.fredholm else ()
        rows, added = ([working.own(x.args[side]) for x in relations] for side in (0, 1))
        for (c, _), pair in zip(definitions, found.pairs):
            added[pair.row] += c * working.placed(pair.phi)
        working.say("That leaves", *zip(rows, added))
    forms = []
    for first, *others in zip(*found.functions):
        parts = (c * shortened(working.placed(cases[0][1])) for c, cases in zip(constants, others))
        forms.append(sp.Add(working.placed(first[0][1]), *parts))
    is_plain = equation.has_terms and all(
        not (x.is_integral or x.order) and x.delay == 1 for x in equation.terms
    )
    words = (
        "So the solution has the form"
        if is_plain
        else "With these as given numbers, the equation is solved by"
    )
    say_result(words, forms, working)


def _say_eigenvalues(
    found: BorderedFormula, matrix: sp.Matrix, roots: Sequence[sp.Expr] | None, working: Working
) -> None:
    """Of a symbol in the matrix; or else of a factor that is put before the Fredholm term."""
    count, symbols = len(found.equation.distant_conditions), sorted(matrix.free_symbols, key=str)
    # A kernel that was split on the diagonal has a part among the Volterra terms, which no factor would reach.
    if symbols[1:] or matrix.has(sp.Integral) or (not symbols and has_volterra_integrals(found.equation)):
        working.say("The determinant is {determinant}.", determinant=shortest(matrix.det(method="berkowitz")))
        return
    if symbols:
        factor, words = symbols[0], "The system's determinant is"
    else:
        factor = sp.Symbol(working.name("lambda", "mu"))
        own = sp.diag(*(int(k >= count) for k in range(matrix.rows)))
        matrix = matrix * (sp.eye(matrix.rows) - own) + own - factor * (own - matrix * own)
        words = "With a factor {factor} before the Fredholm term, which is 1 here, the determinant would be"
    determinant = shortest(sp.expand(matrix.det(method="berkowitz")))
    working.say(words, (sp.Function(working.name("D", "Delta"))(factor), determinant), factor=factor)
    if roots == () and not determinant.has(factor):
        working.say("It does not depend on {factor}, so there are no eigenvalues.", factor=factor)
    elif roots and size(sp.Tuple(*roots)) <= _MOST_OPERATIONS and not sp.Tuple(*roots).has(sp.CRootOf):
        names = map(sp.Symbol, working.numbered([factor.name, "mu"], range(1, len(roots) + 1)))
        words = "Its zeros are the eigenvalues" if roots[1:] else "Its zero is the eigenvalue"
        working.say(words, *zip(names, roots))
        _say_eigenfunctions(found, matrix, factor, roots, working)


def _say_eigenfunctions(
    found: BorderedFormula, matrix: sp.Matrix, factor: sp.Symbol, roots: Sequence[sp.Expr], working: Working
) -> None:
    """For one unknown, and one function to each eigenvalue."""
    if found.equation.unknowns[1:] or found.equation.distant_conditions:
        return
    shapes = sp.Matrix([working.placed(unknowns[0][0][1]) for unknowns in found.functions[1:]])
    functions = []
    for root in roots:
        if sp.Tuple(*shapes, *matrix).subs(factor, root).has(sp.nan, sp.zoo):
            return
        vectors = matrix.subs(factor, root).nullspace(iszerofunc=is_known_zero, simplify=False)
        if (
            len(vectors) != 1
            or (function := _monic(shapes.subs(factor, root).dot(vectors[0]), working.x)) == 0
        ):
            return
        functions.append(function)
    if size(sp.Tuple(*functions)) > _MOST_OPERATIONS:
        return
    words = "Their eigenfunctions are, in that order," if roots[1:] else "Its eigenfunction is"
    working.say(words + " {functions}.", functions=sp.Tuple(*functions))


def _monic(function: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The multiple whose last term has the coefficient 1."""
    weights: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(function)):
        weight, rest = term.as_independent(x, as_Add=False)
        weights[rest] = weights.get(rest, 0) + weight
    kept = [rest for rest in sorted(weights, key=sp.default_sort_key) if not is_known_zero(weights[rest])]
    return sp.Add(*(shortened_number(weights[rest] / weights[kept[-1]]) * rest for rest in kept))


def _say_obstacle(matrix: sp.Matrix, right: sp.Matrix, working: Working) -> None:
    for weights in matrix.T.nullspace(iszerofunc=is_known_zero, simplify=False):
        if not is_known_zero(miss := shortest(weights.dot(right))):
            working.say(
                "Multiplied by {weights} and added up, they say that 0 is {miss}. So there is no solution.",
                weights=sp.Tuple(*map(shortest, weights)),
                miss=miss,
            )
            return
