"""Pictures. Each call draws on the axes that it is given, or on new ones, and returns them."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fctau_sym import api, limits
from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import approximately, evaluate, exclusive, precision, size_in_bits
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.files import write_atomically
from fctau_sym.interface.convergence import Convergence
from fctau_sym.interface.diagnosis import Diagnosis
from fctau_sym.interface.equation import EquationLike, as_equation, held, single_linear
from fctau_sym.interface.error_table import ErrorTable
from fctau_sym.interface.solution import Solution, result_of
from fctau_sym.output.latex import latex
from fctau_sym.output.studies.measures import Measure
from fctau_sym.reading.values import read_known_solutions, read_step
from fctau_sym.solutions import measured
from fctau_sym.solutions.floats import places_at
from fctau_sym.tau.method import band_of

__all__ = ["band", "canonical", "compare", "convergence", "error", "legendre", "solution", "spectrum"]

_FORMATS = ("png", "svg", "pdf")
# Working digits for a picture of the error, which falls with the degree and must stay above rounding.
_ERROR_DIGITS = 30
_ERROR_DIGITS_PER_DEGREE = 2
# A larger matrix has more columns than its picture has pixels.
_LARGEST_BAND = 500
_FEWEST_POINTS = 8
# A smaller jump, against the largest value, is below the width of the line.
_VISIBLE_JUMP = 1e-3


def _axes(ax: Axes | None, horizontal: str, vertical: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel=horizontal, ylabel=vertical)
    ax.grid(True, alpha=0.3)
    return ax


def _grid(alpha: float, count: int = 400) -> Any:
    """Shares of the interval: even ones, and more near 0, where a fractional power bends."""
    even = np.linspace(0, 1, count + 1)
    return np.unique(np.concatenate([even, ((1 - np.cos(np.pi * even)) / 2) ** min(1 / alpha, 6)]))


def _piece_grids(sol: Solution, count: int) -> list[tuple[float, float, Any]]:
    """For each piece, where it starts, its length, and shares of that."""
    starts = [*map(float, measured.piece_starts(result_of(sol))), float(sol.equation.length)]
    shares = _grid(float(sol.alpha), max(count // (len(starts) - 1), _FEWEST_POINTS))
    return [(a, b - a, shares) for a, b in pairwise(starts)]


def _in_pieces(sol: Solution) -> tuple[Any, Any]:
    """Points and values. At a jump the line is broken, and neither side is drawn where it is infinite."""
    left, right = map(float, sol.equation.interval)
    offsets = measured.piece_starts(result_of(sol))[1:]
    starts = [left, *sorted(float(sol.equation.place_at(x)) for x in offsets)]
    grids = [shares for _, _, shares in _piece_grids(sol, 400)]
    if sol.equation.is_backward:
        grids = [1 - shares[::-1] for shares in reversed(grids)]
    rows = []
    for start, end, shares in zip(starts, [*starts[1:], None], grids):
        last = right if end is None else np.nextafter(end, left)
        kept = shares if np.isfinite(sol(start)) else shares[shares >= 0.005]
        rows.append(np.clip(start + (last - start) * kept, start, last))
    points, joints = np.concatenate(rows), np.cumsum([len(row) for row in rows[:-1]])
    values = sol(points)
    size = np.max(np.abs(values[np.isfinite(values)]), initial=0)
    jumps = joints[~(np.abs(values[joints] - values[joints - 1]) <= _VISIBLE_JUMP * size)]
    gap = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
    return np.insert(points, jumps, points[jumps]), np.insert(values, jumps, gap)


def _names(sol: Solution) -> list[str]:
    return [latex(sp.Symbol(name)) for name in sol.unknowns]


@exclusive
def solution(sol: Solution, ax: Axes | None = None, *, time_limit: float | None = None) -> Axes:
    variable, names, (left, right) = (
        latex(sol.equation.variable),
        _names(sol),
        map(float, sol.equation.interval),
    )
    ax = _axes(ax, f"${variable}$", ", ".join(f"${name}({variable})$" for name in names))
    shares = _grid(float(sol.alpha), min(max(400, 4 * sol.degree), 2000))
    is_bounded = np.all(np.isfinite(sol(float(sol.equation.origin))))
    shares = shares if is_bounded else shares[shares >= 0.005]
    shares = 1 - shares[::-1] if sol.equation.is_backward else shares
    points = np.clip(left + (right - left) * shares, left, right)
    is_cut = len(measured.piece_starts(result_of(sol))) > 1
    for unknown, name in zip(sol.unknowns, names):
        points, values = _in_pieces(sol[unknown]) if is_cut else (points, sol[unknown](points))
        owner = f" of ${name}$" if names[1:] else ""
        if np.iscomplexobj(values):
            ax.plot(points, values.real, label=f"real part{owner}")
            ax.plot(points, values.imag, label=f"imaginary part{owner}")
        else:
            ax.plot(points, values, label=f"${name}$" if names[1:] else f"$n = {sol.degree}$")
        if names[1:] or np.iscomplexobj(values):
            ax.legend()
    return ax


@exclusive
def error(
    sol: Solution, exact: object = None, ax: Axes | None = None, *, time_limit: float | None = None
) -> Axes:
    """|y - y_n| pointwise, against `exact` or else against a far more accurate solution."""
    variable, names, result = latex(sol.equation.variable), _names(sol), result_of(sol)
    distance = f"$|{names[0]}({variable}) - {{{names[0]}}}_n({variable})|$"
    ax = _axes(ax, f"${variable}$", "error" if names[1:] else distance)
    digits = _ERROR_DIGITS
    if result.request.degree:
        digits += _ERROR_DIGITS_PER_DEGREE * sol.degree
    known = (
        [None] * len(names)
        if exact is None
        else read_known_solutions(exact, sol.equation.variable, sol.unknowns)
    )
    grids = _piece_grids(sol, 400)
    shares = grids[0][2]
    if grids[1:]:
        places = [start + span * (1 - 1e-12) * own[1:] for start, span, own in grids]
        shares = np.concatenate(places) / float(sol.equation.length)
    for part, name, formula in zip(result.parts, names, known):
        difference, bits = measured.difference(part, formula, digits)
        with precision(bits):
            length = evaluate(sol.equation.length)
            sizes = np.array([float(abs(difference(length * arb(share))).abs_lower()) for share in shares])
        label = f"${name}$, $n = {sol.degree}$" if names[1:] else f"$n = {sol.degree}$"
        ax.plot(places_at(sol.equation, shares), sizes, label=label, linewidth=1)
        if np.nanmax(sizes) > 0:
            ax.set_yscale("log")
    ax.legend(loc="lower center", ncols=3, fontsize="small")
    return ax


def _error_label(measure: Measure) -> str:
    if measure.points:
        return "largest error at the points"
    return {"max": r"$\max |y - y_n|$", "l2": r"$\|y - y_n\|_2$"}[measure.norm]


@exclusive
def compare(table: ErrorTable, ax: Axes | None = None, *, time_limit: float | None = None) -> Axes:
    """A curve for each scheme. An error of 0 has no place on it, so the legend says where that begins."""
    if not isinstance(table, ErrorTable):
        raise InvalidInput("plots.compare draws the result of fc.compare.")
    ax = _axes(ax, "degree $n$", _error_label(table.measure))
    for label, column, marker in zip(table.labels, zip(*table.errors), cycle("osv^Dx+*")):
        exact = [n for n, size in zip(table.degrees, column) if size == 0]
        shown = [float(size) if size else np.nan for size in column]
        ax.plot(
            table.degrees, shown, marker=marker, label=label + (f" (0 at $n = {exact[0]}$)" if exact else "")
        )
    if any(size for row in table.errors for size in row):
        ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize="small")
    return ax


@exclusive
def convergence(
    study: Convergence, ax: Axes | None = None, label: str | None = None, *, time_limit: float | None = None
) -> Axes:
    if not isinstance(study, Convergence):
        raise InvalidInput("plots.convergence draws the result of fc.convergence.")
    ax = _axes(ax, "degree $n$", _error_label(study.measure))
    shown = [(n, float(size)) for n, size in zip(study.degrees, study.errors) if size]
    ax.semilogy([n for n, _ in shown], [size for _, size in shown], "o-", label=label or study.kind)
    if study.kind == "exact":
        first = next(n for n, size in zip(study.degrees, study.errors) if not size)
        ax.axvline(first, linestyle=":", color=ax.lines[-1].get_color(), label=f"exact from $n = {first}$")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


@exclusive
def legendre(
    indices: Iterable[int] = range(5),
    alpha: object = 1,
    ax: Axes | None = None,
    *,
    time_limit: float | None = None,
) -> Axes:
    step = read_step(alpha)
    ax = _axes(ax, "$t$", rf"$P_{{i,\,{step}}}(t)$")
    points = _grid(float(step))
    for i in indices:
        polynomial = np.polynomial.Legendre.basis(limits.whole_number(i, "degree", 0, limits.DEGREE))
        ax.plot(points, polynomial(2 * points ** float(step) - 1), label=f"$i = {i}$")
    ax.legend()
    return ax


@exclusive
def canonical(
    eq: EquationLike,
    indices: Iterable[int],
    alpha: object = "auto",
    ax: Axes | None = None,
    *,
    time_limit: float | None = None,
) -> Axes:
    equation = single_linear(as_equation(eq), "FC-polynomials are drawn")
    if equation.parameters:
        raise InvalidInput("A picture needs a value for each symbol.")
    variable = equation.variable
    ax = _axes(ax, f"${latex(variable)}$", rf"$\psi_r({latex(variable)})$")
    for r in indices:
        polynomial = api.canonical(equation, r, alpha)
        if polynomial.psi is None:
            raise Unsupported(f"The recurrence gives no FC-polynomial of the index {r}.")
        points = places_at(equation, _grid(float(polynomial.alpha), 100))
        with precision(64 + 8 * r):
            values = [complex(evaluate(polynomial.psi, {variable: arb(x)})).real for x in points]
        ax.plot(points, values, label=f"$r = {r}$")
    ax.legend()
    return ax


@exclusive
def band(
    eq: EquationLike,
    degree: int,
    alpha: object = "auto",
    ax: Axes | None = None,
    *,
    time_limit: float | None = None,
) -> Axes:
    """The entries of S that are not zero, coloured by their size."""
    degree = limits.whole_number(degree, "degree", 0, _LARGEST_BAND)
    equation = single_linear(as_equation(eq), "The band of S is drawn")
    answer = result_of(api.solve(equation, degree=degree, alpha=alpha)).answer
    data, height, bits = answer.discretisation.data, answer.discretisation.height, answer.refine(20).bits
    assert data is not None
    scheme = data.scheme
    if scheme.is_dense:
        raise InvalidInput(
            f"The lattice with alpha = {scheme.alpha} cannot carry this equation, so S has no band."
        )
    lattice = scheme.tail_lattice(data.problem, Exponent.of(sp.S.Zero))
    sizes = np.full((lattice.count + height, lattice.count), np.nan)
    with precision(bits):
        field = BallField()
        for k, entries in band_of(
            field, data.table(field), lattice.first, scheme.alpha, lattice.count
        ).items():
            for r, entry in enumerate(entries):
                sizes[r + k, r] = size_in_bits(entry) * np.log10(2) if abs(entry) > 0 else np.nan
    ax = _axes(ax, "column $r$", r"row $\ell$")
    ax.grid(False)
    ax.figure.colorbar(ax.imshow(sizes), ax=ax, label=r"$\log_{10} |S_{\ell,r}|$")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return ax


@exclusive
def spectrum(
    eq: EquationLike | Diagnosis, ax: Axes | None = None, *, time_limit: float | None = None
) -> Axes:
    """The image of the half-plane Re λ >= 0, and the point 1, which decides uniqueness."""
    diagnosis = eq if isinstance(eq, Diagnosis) else api.check(eq)
    single_linear(held(diagnosis.equation), "A spectrum is drawn")
    if diagnosis.spectrum is None or diagnosis.spectrum.free_symbols:
        raise InvalidInput(
            "A spectrum is drawn for second- and third-kind equations with no Fredholm term, and no symbol in H(0,0)."
        )
    (z,), formula = diagnosis.spectrum.variables, diagnosis.spectrum.expr
    ax = _axes(ax, "real part", "imaginary part")
    if formula.has(z):
        with precision(128):
            heights = np.sinh(np.linspace(-30, 30, 3001))
            edge = np.array([complex(evaluate(formula, {z: acb(1e-9, height)})) for height in heights])
        ax.fill(edge.real, edge.imag, alpha=0.35, edgecolor="C0", label="spectrum")
    ax.plot(
        [approximately(formula).real if formula.is_number else 0], [0], "o", color="C0", label="the point 0"
    )
    ax.plot([1], [0], "x", color="C3", markersize=9, markeredgewidth=2, label="the point 1")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(loc="upper right")
    return ax


def new_axes() -> Axes:
    """Axes that need no display."""
    return Figure(layout="constrained").subplots()


def picture_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InvalidInput(f"The picture's name must end in .png, .svg or .pdf, and {path} does not.")
    return suffix


@exclusive
def write(ax: Axes, path: str | os.PathLike[str], *, time_limit: float | None = None) -> None:
    buffer, figure = io.BytesIO(), ax.figure
    assert isinstance(figure, Figure)
    figure.savefig(buffer, format=picture_format(path), dpi=130)
    write_atomically(path, buffer.getvalue())
