"""A solution as users hold it: exact form, values with right digits only, and its error.

The printers are imported on first use, so that solving does not wait for them.
"""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from sys import float_info
from typing import Any

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.arithmetic.balls import exclusive
from fctau_sym.budget import running
from fctau_sym.errors import Inaccurate, InvalidInput
from fctau_sym.interface.equation import UserEquation, held
from fctau_sym.letters import spelled
from fctau_sym.proof.bound import ErrorBound
from fctau_sym.reading.values import read_known_solutions, read_points
from fctau_sym.solutions import rounded as rounding
from fctau_sym.solutions.floats import floats_at
from fctau_sym.solutions.measured import checked_norm, measured_text
from fctau_sym.solutions.result import Result, solved
from fctau_sym.solutions.values import numbers_at
from fctau_sym.solving.request import Request


class Solution:
    """What `fc.solve` returns. The exact form and the error are worked out when first asked for.

    Formulas and values of a system have one entry for each of `unknowns`, and `solution["u"]` is one of them.
    """

    # Indexing is by name, so Python must not take it for iteration.
    __iter__ = None

    def __init__(self, result: Result) -> None:
        self._result = result
        # Each member that computes has the time limit of the call that made the solution.
        self._time_limit = deadline.time_limit if (deadline := running()) else None
        self.equation: UserEquation = held(result.equation)
        self.alpha: sp.Rational = result.alpha
        self.degree = result.degree
        self.height = result.height
        self.unknowns = tuple(part.equation.unknown for part in result.parts)

    def __getitem__(self, unknown: object) -> Solution:
        name = str(unknown.func if isinstance(unknown, AppliedUndef) else unknown)
        for part in self._result.parts:
            if spelled(part.equation.unknown) == spelled(name):
                return _with_limit(part, self._time_limit)
        raise InvalidInput(f"{name} is not an unknown of this solution; it has {', '.join(self.unknowns)}.")

    def _each(self, member: Callable[[Result], Any], joined: Callable[[list[Any]], Any]) -> Any:
        entries = [member(part) for part in self._result.parts]
        return joined(entries) if len(entries) > 1 else entries[0]

    @property
    @exclusive
    def error(self) -> ErrorBound:
        return self._result.error

    @property
    @exclusive
    def warnings(self) -> tuple[str, ...]:
        return self._result.warnings

    @property
    @exclusive
    def assumptions(self) -> tuple[str, ...]:
        return self._result.assumptions

    @property
    @exclusive
    def expr(self) -> sp.Expr:
        return self._each(lambda part: part.expr, lambda entries: sp.Tuple(*entries))

    @property
    @exclusive
    def tau(self) -> tuple[Any, ...]:
        return self._each(lambda part: part.tau, tuple)

    def rounded(self, digits: int | None = None, *, time_limit: float | None = None) -> sp.Expr:
        """y_n with decimal coefficients. With digits, here or in the request, it is as short as they allow.

        It warns if its terms cancel too much for double precision.
        """
        formula, notes = self._rounded(digits, time_limit=time_limit)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return formula

    @exclusive
    def _rounded(self, digits: int | None, *, time_limit: float | None) -> tuple[sp.Expr, list[str]]:
        formulas = [rounding.rounded(part, digits) for part in self._result.parts]
        formula = sp.Tuple(*(x.expr for x in formulas)) if formulas[1:] else formulas[0].expr
        return formula, list(rounding.cancellation_notes(formulas))

    @exclusive
    def evalf(self, points: object, digits: int | None = None, *, time_limit: float | None = None) -> Any:
        """The value at an exact point, or a list for a list, as mpmath numbers with `digits` right digits.

        After a request for digits these are values of the true solution, which is refined if need be.
        """
        shown = self._result.request.shown_digits(digits)
        is_list = isinstance(points, Iterable) and not isinstance(points, str)
        places = read_points(points if is_list else [points])  # type: ignore[arg-type]
        values = self._each(lambda part: numbers_at(part, places, shown), lambda columns: list(zip(*columns)))
        return values if is_list else values[0]

    @exclusive
    def __call__(self, points: Any, *, time_limit: float | None = None) -> Any:
        """Floats, from a float or an array of them, worked out in as many bits as it takes.

        For a system, the first axis runs over the unknowns.
        """
        import numpy as np

        try:
            if np.iscomplexobj(points):
                raise TypeError
            places = np.asarray(points, dtype=float)
        except (TypeError, ValueError):
            raise InvalidInput("A solution is called with real numbers; evalf takes exact points.") from None

        def floats(part: Result) -> Any:
            values = floats_at(part, places.ravel().tolist())
            return np.array(values).reshape(places.shape) if places.ndim else values[0]

        return self._each(floats, np.array)

    @exclusive
    def measured_error(
        self, exact: object, norm: str = "max", *, time_limit: float | None = None
    ) -> mpmath.mpf:
        """The "max" or the plain "l2" norm of y_n - exact on the interval, by sampling, to about six digits."""
        known = None if exact is None else read_known_solutions(exact, self.equation.variable, self.unknowns)
        return mpmath.mpf(
            measured_text(self._result, known, norm=checked_norm(norm)), prec=float_info.mant_dig
        )

    @exclusive
    def export(
        self,
        language: str,
        points: Iterable[object] | None = None,
        digits: int | None = None,
        rounded: bool = False,
        *,
        time_limit: float | None = None,
    ) -> str:
        """y_n as "latex", "maple", "mathematica", "python" or "c"; or its values at `points` as "csv".

        With `rounded`, the first three give `self.rounded(digits)`.
        """
        from fctau_sym.output.exports.languages import exported

        places = None
        if points is not None and str(language).lower() == "csv":
            places = read_points(points)
        return exported(self._result, language, places, digits, rounded)

    @exclusive
    def save(self, path: str | os.PathLike[str], *, time_limit: float | None = None) -> None:
        """Writes a JSON file that `fc.load` reads."""
        from fctau_sym.output.storage import save

        save(self._result, path)

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_limit, (self._result, self._time_limit)

    @exclusive
    def __repr__(self) -> str:
        from fctau_sym.output.reports import solution_report

        return solution_report(self._result).text()

    @exclusive
    def _latex(self, printer: object = None) -> str:
        """The hook of `sympy.latex`."""
        from fctau_sym.output.reports import solution_latex

        return solution_latex(self._result)

    @exclusive
    def _repr_markdown_(self) -> str:
        from fctau_sym.output.reports import solution_report

        return solution_report(self._result).markdown()


def _with_limit(result: Result, time_limit: float | None) -> Solution:
    solution = Solution(result)
    solution._time_limit = time_limit
    return solution


def best_so_far(result: Result) -> Solution:
    """The solution of a request that fell short. The time limit may have been too short for its members as well."""
    return _with_limit(result, None)


def result_of(solution: Solution) -> Result:
    """The record behind a solution, for the pictures and the command."""
    return solution._result


def solution_of(equation: UserEquation, request: Request) -> Solution:
    try:
        return Solution(solved(equation, request))
    except Inaccurate as shortfall:
        if isinstance(shortfall.solution, Result):
            shortfall.solution = best_so_far(shortfall.solution)
        raise
