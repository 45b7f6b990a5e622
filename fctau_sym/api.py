"""The public calls. Each checks its arguments and hands over to one layer.

`exclusive` makes each a request, and applies its `time_limit`.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from fctau_sym import limits
from fctau_sym.arithmetic.balls import exclusive, requested
from fctau_sym.errors import InvalidInput
from fctau_sym.functions.jacobi import legendre_coefficients
from fctau_sym.interface.diagnosis import Diagnosis
from fctau_sym.interface.equation import (
    EquationLike,
    UserEquation,
    as_equation,
    as_general_equation,
    equation_from,
    in_one_piece,
    single_linear,
)
from fctau_sym.interface.solution import Solution, best_so_far, solution_of
from fctau_sym.operators.irrational import require_lattice
from fctau_sym.reading.values import (
    read_degrees,
    read_known_solutions,
    read_number,
    read_points,
    read_request,
    read_scheme,
)
from fctau_sym.solutions.diagnosis import diagnosis_of
from fctau_sym.solutions.measured import checked_norm
from fctau_sym.solutions.values import offsets_of
from fctau_sym.symbols import t

if TYPE_CHECKING:
    from fctau_sym.interface.canonical import CanonicalPolynomial
    from fctau_sym.interface.convergence import Convergence
    from fctau_sym.interface.derivation import Derivation
    from fctau_sym.interface.error_table import ErrorTable
    from fctau_sym.interface.series import Series
    from fctau_sym.interface.verification import Verification
    from fctau_sym.output.studies.measures import Measure


@exclusive
def equation(
    source: str | sp.Basic | Sequence[str | sp.Basic],
    conditions: Iterable[str | sp.Basic] | str = (),
    interval: Sequence[object] | None = None,
    parameters: Mapping[object, object] | None = None,
    unknown: str | None = None,
    *,
    time_limit: float | None = None,
) -> UserEquation:
    """An equation from text, LaTeX or a sympy Eq, or a system from a list of these.

    `parameters` gives symbols values and functions formulas.
    `unknown` names the unknown where it cannot be told from a general function.

    >>> equation("y'(t) = -a y(t/2)", ["y(0) = 1"], (0, 4), {"a": "1/3"})
    Derivative(y(t), t) = -y(t/2)/3, y(0) = 1, t in [0, 4]
    """
    return equation_from(source, conditions, interval, parameters, unknown)


def solve(
    eq: EquationLike,
    degree: int | None = None,
    digits: int | None = None,
    alpha: object = "auto",
    expansion: str = "projection",
    *,
    basis: str = "legendre",
    method: str = "tau",
    time_limit: float | None = None,
) -> Solution:
    """The Tau-solution of a given degree, or one within 10**-digits of the solution's size (15 by default).

    The `basis` is legendre, chebyshev, chebyshev2 or "jacobi(a,b)", and the `method` tau or collocation.

    >>> solve("t y(t) = 6/7 t^(7/2) + Integral(y(s)/2, (s, 0, t))").expr
    t**(5/2)
    """

    def solution() -> Solution:
        given = as_equation(eq, may_be_open=True)
        return solution_of(given, read_request(given, degree, digits, alpha, expansion, basis, method))

    return requested(solution, time_limit, best_so_far)


@exclusive
def check(eq: EquationLike, *, time_limit: float | None = None) -> Diagnosis:
    """The kind of the equation, its spectrum, and a verdict on existence and uniqueness."""
    return Diagnosis(**vars(diagnosis_of(as_general_equation(eq))))


@exclusive
def derive(
    eq: EquationLike,
    degree: int | None = None,
    alpha: object = "auto",
    expansion: str = "projection",
    *,
    basis: str = "legendre",
    method: str = "auto",
    time_limit: float | None = None,
) -> Derivation:
    """With a degree, every step to the Tau-solution, in the paper's notation. Without, a textbook's worked solution.

    Its `method` is laplace, ode, resolvent, separable, abel, series, steps, picard, adomian, or auto for the usual.

    >>> derive("y = 1 + int(y(s), s=0..t)").solution
    exp(t)
    """
    from fctau_sym.interface.derivation import derived

    return derived(eq, degree, method, alpha, expansion, basis)


@exclusive
def canonical(
    eq: EquationLike,
    r: int,
    alpha: object = "auto",
    degree: int | None = None,
    expansion: str = "projection",
    *,
    basis: str = "legendre",
    time_limit: float | None = None,
) -> CanonicalPolynomial:
    """The FC-polynomial of index r, and Lanczos's Q_r. A kernel that is not a polynomial is expanded to `degree`.

    >>> canonical("y' - y = 0", 2).Q
    -t**2 - 2*t - 2
    """
    from fctau_sym.interface.canonical import CanonicalPolynomial
    from fctau_sym.output.studies.steps import canonical_polynomial

    index = limits.whole_number(r, "index r", 0, limits.DEGREE)
    given = in_one_piece(as_equation(eq, may_be_open=True), "FC-polynomials are given")
    require_lattice(given)
    request = read_request(given, degree or 0, None, alpha, expansion, basis)
    return CanonicalPolynomial(**vars(canonical_polynomial(given, index, request, degree is not None)))


@exclusive
def legendre(i: int, alpha: object = 1, *, time_limit: float | None = None) -> sp.Expr:
    """The fractional Legendre polynomial P_i(2 t**alpha - 1), in powers of t.

    >>> legendre(2, "1/2")
    -6*sqrt(t) + 6*t + 1
    """
    coefficients = legendre_coefficients(limits.whole_number(i, "degree", 0, limits.DEGREE))
    step = read_number(alpha, "alpha")
    if step.is_positive is False:
        raise InvalidInput(f"alpha must be positive, not {step}.")
    return sp.Add(*(c * t ** (j * step) for j, c in enumerate(coefficients)))


@exclusive
def closed_form(
    eq: EquationLike, general: bool = False, *, time_limit: float | None = None
) -> sp.Expr | None:
    """The true solution, derived or verified exactly; None if the equation's structure gives none.

    With `general`, the constants that the conditions leave free are C1, C2, ...
    """
    from fctau_sym.solutions.closed_form import formula_of

    return formula_of(as_general_equation(eq), general).expr


@exclusive
def resolvent(eq: EquationLike, *, time_limit: float | None = None) -> sp.Expr | None:
    """R(t, s), with which y = g + ∫ K y has the solution g + ∫ R g; None if none is found.

    For a differential equation, ∫ R g is the solution of L y = g with zero initial values.
    """
    from fctau_sym.solutions.general_data import resolvent_of

    return resolvent_of(single_linear(as_general_equation(eq), "A resolvent is given"))


@exclusive
def assumptions(
    eq: EquationLike, general: bool = False, *, time_limit: float | None = None
) -> tuple[str, ...]:
    """What the closed form takes for granted; none if there is no closed form.

    >>> assumptions("int(y(s)/(t-s)^a, s=0..t) = t^b")
    ('0 < a < 1', '0 < a + b')
    """
    from fctau_sym.solutions.closed_form import formula_of

    return formula_of(as_general_equation(eq), general).assumptions


@exclusive
def verify(eq: EquationLike, solution: object, *, time_limit: float | None = None) -> Verification:
    """Whether a formula, or one for each unknown, solves the problem. It may be of a class that is not solved.

    >>> verify("y' = y^2", "1/(C - t)").verdict
    'exact'
    """
    from fctau_sym.interface.verification import as_posed, verification_of

    return verification_of(as_posed(eq), solution)


@exclusive
def manufacture(eq: EquationLike, solution: object, *, time_limit: float | None = None) -> UserEquation:
    """The equation with its general function and its initial values filled in, so that the formula solves it.

    >>> manufacture("y' + y^2 = f(t)", "1 + t")
    y(t)**2 + Derivative(y(t), t) = (t + 1)**2 + 1, y(0) = 1, t in [0, 1]
    """
    from fctau_sym.interface.verification import as_posed, equation_of, manufactured_from

    return equation_of(*manufactured_from(as_posed(eq), solution))


@exclusive
def series(eq: EquationLike, terms: int = 10, *, time_limit: float | None = None) -> Series:
    """The first `terms` powers of the true solution at the left end, and the recurrence of their coefficients."""
    from fctau_sym.interface.series import Series
    from fctau_sym.solutions.series import series_of

    given, most = as_equation(eq), limits.whole_number(terms, "number of terms", 1, limits.SERIES_TERMS)
    return Series(**vars(series_of(given, most)))


@exclusive
def convergence(
    eq: EquationLike,
    degrees: Iterable[int] = range(4, 21, 2),
    alpha: object = "auto",
    exact: object = None,
    expansion: str = "projection",
    *,
    basis: str = "legendre",
    method: str = "tau",
    norm: str = "max",
    points: Iterable[object] | None = None,
    time_limit: float | None = None,
) -> Convergence:
    """The error against the degree, measured against `exact` or else against a far better solution.

    The `norm` is max or l2. With `points`, the errors at these take its place.
    """
    from fctau_sym.interface.convergence import Convergence
    from fctau_sym.output.studies.convergence import solve_each, study

    rows, given = read_degrees(degrees), as_equation(eq)
    requests = [read_request(given, n, None, alpha, expansion, basis, method) for n in rows]
    known, measure = _known_and_measure(given, exact, norm, points)
    results = solve_each(given, requests)
    found = study(results, known, measure)
    return Convergence(
        tuple(map(Solution, results)), found.texts, found.kind, found.order, measure, found.pointwise
    )


@exclusive
def compare(
    eq: EquationLike,
    degrees: Iterable[int] = range(4, 21, 4),
    schemes: Iterable[Mapping[str, object]] = ({"alpha": 1}, {"alpha": "auto"}),
    exact: object = None,
    norm: str = "max",
    points: Iterable[object] | None = None,
    *,
    conditioning: bool = False,
    time_limit: float | None = None,
) -> ErrorTable:
    """The errors of several schemes side by side, with observed orders. They are measured as in `convergence`.

    A scheme is a dict with some of the keys alpha, basis, method and expansion. With `conditioning`, the table also
    has the size and the condition number of each Tau system.

    >>> compare("y = 1 - int(y(s)/sqrt(t-s), s=0..t)", [8]).labels
    ('α = 1', 'α = 1/2')
    """
    from fctau_sym.interface.error_table import ErrorTable
    from fctau_sym.output.studies.schemes import scheme_study

    if not isinstance(schemes, Iterable) or isinstance(schemes, (str, Mapping)):
        raise InvalidInput("The schemes must be a list of dicts, as [{'alpha': 1}, {'basis': 'chebyshev'}].")
    rows, given = read_degrees(degrees), as_equation(eq)
    requests = [read_scheme(given, scheme) for scheme in schemes]
    known, measure = _known_and_measure(given, exact, norm, points)
    return ErrorTable(scheme_study(given, rows, requests, known, measure, conditioning))


def _known_and_measure(
    given: UserEquation, exact: object, norm: object, points: object
) -> tuple[list[sp.Expr] | None, Measure]:
    from fctau_sym.output.studies.measures import Measure

    if points is not None and (not isinstance(points, Iterable) or isinstance(points, str)):
        raise InvalidInput("The points must be a list, as ['1/2', 1].")
    measure = Measure(checked_norm(norm), tuple(read_points(() if points is None else points)))
    if measure.points and measure.norm != "max":
        raise InvalidInput("Give points or the l2 norm, not both.")
    offsets_of(given, measure.points)
    return None if exact is None else read_known_solutions(exact, given.variable, given.unknowns), measure


@exclusive
def load(path: str | os.PathLike[str], *, time_limit: float | None = None) -> Solution:
    """A solution that `Solution.save` wrote."""
    from fctau_sym.output.storage import load_solution

    return Solution(load_solution(path))
