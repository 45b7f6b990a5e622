"""A solution as a function in Python or C: Chebyshev series in double precision, summed by Clenshaw's rule."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite
from typing import NamedTuple

import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import approximately, evaluate, precision
from fctau_sym.errors import Unsupported
from fctau_sym.functions.jacobi import scaled
from fctau_sym.functions.powers.chebyshev import from_powers, with_spare_bits
from fctau_sym.functions.powers.curve import Curve, parts_of
from fctau_sym.functions.powers.enclosure import Enclosure
from fctau_sym.functions.powers.interpolation import interpolated
from fctau_sym.functions.powers.segments import Layout, Segment
from fctau_sym.functions.powers.sums import Terms, combination
from fctau_sym.output.exports.names import c_name, distinct_names, python_name
from fctau_sym.solutions.floats import floats_at
from fctau_sym.solutions.result import Result
from fctau_sym.symbols import t

# A Chebyshev coefficient below this share of the largest cannot change a double.
_NEGLIGIBLE = 1e-19
# Leaves Clenshaw's sums room below the largest double.
_LARGEST = 1e299
_PYTHON_WORDS = {"inf": "numpy.inf", "-inf": "-numpy.inf", "nan": "numpy.nan"}
# The numbers of points that are tried for a smooth function.
_POINTS = (16, 32, 64, 256, 1024, 4096)
_PYTHON_CLENSHAW = (
    "    def clenshaw(z, coefficients):",
    "        b, c = 0.0, 0.0",
    "        for a in coefficients[:0:-1]:",
    "            b, c = a + 2 * z * b - c, b",
    "        return coefficients[0] + z * b - c",
    "",
)
_C_WORDS = {"inf": "INFINITY", "-inf": "-INFINITY", "nan": "NAN"}


class _Series(NamedTuple):
    """x**power log(length x)**logs times a Chebyshev series in 2 x**step - 1, for x in [0, 1]."""

    power: complex
    logs: int
    step: float
    coefficients: list[complex]

    @property
    def is_singular(self) -> bool:
        """Whether floating-point arithmetic cannot evaluate it at x = 0."""
        return bool(self.logs or self.power.imag or self.power.real < 0)


class _Function(NamedTuple):
    """The sum of `series` at x = (t - left) / length. `at_left` is its value at x = 0, if a series has none.

    A solution in pieces is a list of these, each of which holds until the next one starts.
    """

    series: list[_Series]
    is_real: bool
    left: float
    length: float
    at_left: complex | None
    summary: str
    # What stands for t - left, if the variable was changed.
    distance: sp.Expr | None = None


def _series_of(terms: Terms, length: sp.Expr, bits: int) -> list[_Series]:
    series = []
    for part in parts_of(terms):
        with precision(bits):
            first = evaluate(length**part.first.expr)
            in_unit = scaled(BallField(), part.coefficients, evaluate(length**part.step.expr))
            values = [complex(c) for c in with_spare_bits(from_powers, [(c * first).mid() for c in in_unit])]
        series.append(_Series(approximately(part.first.expr), part.logs, float(part.step), _trimmed(values)))
    return series


def _trimmed(values: list[complex]) -> list[complex]:
    size = max(map(abs, values))
    if not size < _LARGEST:
        raise Unsupported("The solution is too large for double precision.")
    while len(values) > 1 and abs(values[-1]) <= _NEGLIGIBLE * size:
        values.pop()
    return values


def _earlier(enclosure: Enclosure, segments: list[Segment], place: sp.Expr, span: sp.Expr) -> _Series:
    """The sum of earlier segments on the piece from a place, as one series: in doubles they would cancel."""
    with precision(enclosure.bits):
        curves = [(Curve(x.terms, enclosure.is_real), evaluate(place - x.start)) for x in segments]
        width = evaluate(span)
        for points in _POINTS:
            model = interpolated(
                lambda x: sum(curve(start + width * x) for curve, start in curves),
                points,
                enclosure.bits,
                enclosure.is_real,
            )
            values = _trimmed([complex(c) for c in model.coefficients] or [0j])
            if len(values) < points - 3:
                return _Series(0, 0, 1.0, values)
    raise Unsupported("Two breakpoints lie too close together for a series in double precision.")


def _pieces(solution: Result) -> list[_Function]:
    enclosure, equation = solution.own_enclosure(40), solution.equation
    if not enclosure.segments:
        return [_function(solution)]
    pieces, layout = [], Layout(enclosure.segments)
    for k, (place, end) in enumerate(zip(layout.places, [*layout.places[1:], None])):
        span, left = Segment(place, end, {}).span(equation.length), float(equation.place_at(place))
        counting = [enclosure.segments[j] for j in layout.counting(k)]
        with precision(enclosure.bits):
            own = combination({}, ((1, x.terms) for x in counting if x.start == place))
        series = _series_of(own, span, enclosure.bits)
        if earlier := [x for x in counting if x.start != place]:
            series.append(
                _earlier(enclosure, earlier, place, equation.length - place if end is None else span)
            )
        at_left = complex(floats_at(solution, [left])[0]) if any(x.is_singular for x in series) else None
        distance = equation.place_at(place) - t if equation.is_backward else None
        pieces.append(
            _Function(series, enclosure.is_real, left, float(span), at_left, _summary(solution), distance)
        )
    return pieces[::-1] if equation.is_backward else pieces


def _breakpoints(pieces: list[_Function]) -> list[float]:
    """A piece that runs backward starts at its right end."""
    return [x.left for x in (pieces[1:] if pieces[0].distance is None else pieces[:-1])]


def _function(solution: Result) -> _Function:
    enclosure, length = solution.own_enclosure(40), solution.equation.length
    series = _series_of(enclosure.terms, length, enclosure.bits)
    origin, change = float(solution.equation.origin), solution.equation.change
    at_left = complex(floats_at(solution, [origin])[0]) if any(part.is_singular for part in series) else None
    summary = _summary(solution)
    distance = change and _without_cancellation(change.steady_distance_of(t))
    return _Function(
        series, enclosure.is_real, origin, approximately(length).real, at_left, summary, distance
    )


def _summary(solution: Result) -> str:
    (left, right), error = map(float, solution.equation.interval), solution.error
    accuracy = "" if error.text is None else f"; error {error.text} ({error.kind}) plus rounding"
    return f"Tau-solution of degree {solution.degree} on [{left!r}, {right!r}]{accuracy}."


def _without_cancellation(distance: sp.Expr) -> sp.Expr:
    # Imported here, since it is slow to load and few solutions need it.
    from sympy.codegen.rewriting import expm1_opt, log1p_opt, optimize

    return optimize(distance, (expm1_opt, log1p_opt))


def _number(value: complex, unit: str) -> str:
    return f"({value.real!r} + {value.imag!r}{unit})" if value.imag else repr(value.real)


def _limit(value: complex, unit: str, words: dict[str, str]) -> str:
    return _number(value, unit) if isfinite(abs(value)) else words.get(repr(value.real), words["nan"])


def _names(solution: Result, free: Callable[[str], str]) -> list[str]:
    symbols = [sp.Symbol(part.equation.unknown) for part in solution.parts]
    names = distinct_names(symbols, free)
    return [names[symbol] for symbol in symbols]


def python_functions(solution: Result) -> str:
    solution = solution.in_powers()
    return "\n\n".join(map(_python_pieces, _names(solution, python_name), map(_pieces, solution.parts)))


def _python_pieces(name: str, pieces: list[_Function]) -> str:
    if len(pieces) == 1:
        return _python_function(name, pieces[0])
    lines = [f"def {name}(t):", f'    """{pieces[0].summary} Takes a float or a numpy array."""']
    lines += ["    import numpy", "", *_PYTHON_CLENSHAW]
    for k, piece in enumerate(pieces):
        lines += [f"    def piece{k}(t):", *(f"    {line}" for line in _python_body(piece)), ""]
    names = ", ".join(f"piece{k}" for k in range(len(pieces)))
    return "\n".join(
        [
            *lines,
            "    t = numpy.asarray(t, dtype=float)",
            f"    index = numpy.searchsorted({_breakpoints(pieces)!r}, t, side='right')",
            f"    total = numpy.zeros(t.shape, dtype={'float' if pieces[0].is_real else 'complex'})",
            f"    for k, piece in enumerate([{names}]):",
            "        total[index == k] = piece(t[index == k])",
            "    return total[()]",
            "",
        ]
    )


def _python_function(name: str, function: _Function) -> str:
    """The body uses no global name, so the function's own name can hide nothing from it."""
    lines = [f"def {name}(t):", f'    """{function.summary} Takes a float or a numpy array."""']
    body = _python_body(function)
    imports = ["    import numpy"] * any("numpy" in line for line in body)
    return "\n".join([*lines, *imports, "", *_PYTHON_CLENSHAW, *body, ""])


def _python_body(function: _Function) -> list[str]:
    series, is_real, left, length, at_left, _, distance = function
    offset = f"t - {left!r}"
    if distance is not None:
        # Rounding must not leave the distance negative, nor other than 0 at the origin.
        offset = f"abs({NumPyPrinter().doprint(distance)}) * (t != {left!r})"
    lines = [f"    x = ({offset}) / {length!r}"]
    if at_left is not None:
        lines += ["    is_left_end = x == 0", "    x = numpy.where(is_left_end, 1.0, x)"]
    lines.append("    total = 0.0 * x")
    for part in series:
        factor = f"x ** {_number(part.power, 'j')} * " if part.power else ""
        factor += f"numpy.log({length!r} * x) ** {part.logs} * " if part.logs else ""
        lines.append(f"    total = total + {factor}clenshaw(2 * x ** {part.step!r} - 1, [")
        lines += [*(f"        {_number(c, 'j')}," for c in part.coefficients), "    ])"]
    if at_left is not None:
        lines.append(
            f"    total = numpy.where(is_left_end, {_limit(at_left, 'j', _PYTHON_WORDS)}, total)[()]"
        )
    return [*lines, f"    return total{'.real' if is_real else ''}"]


def c_functions(solution: Result) -> str:
    solution = solution.in_powers()
    unknowns = list(map(_pieces, solution.parts))
    functions = [piece for pieces in unknowns for piece in pieces]
    series = [part for function in functions for part in function.series]
    is_complex = not all(function.is_real for function in functions) or any(
        value.imag for part in series for value in (part.power, *part.coefficients)
    )
    kind = "double complex" if is_complex else "double"
    lines = [
        *["#include <complex.h>"] * is_complex,
        "#include <math.h>",
        "",
        f"static inline {kind} clenshaw(double z, const {kind} *a, int count) {{",
        f"    {kind} b = 0, c = 0;",
        "    for (int k = count - 1; k > 0; k--) {",
        f"        {kind} next = a[k] + 2 * z * b - c;",
        "        c = b;",
        "        b = next;",
        "    }",
        "    return a[0] + z * b - c;",
        "}",
        "",
    ]
    bodies = (_c_pieces(*pair, kind) for pair in zip(_names(solution, c_name), unknowns))
    return "\n".join([*lines, *bodies])


def _c_pieces(name: str, pieces: list[_Function], kind: str) -> str:
    if len(pieces) == 1:
        return _c_function(name, pieces[0], kind)
    # No unknown's name has an underscore inside, so these are free.
    parts = [
        "static " + _c_function(f"{name}_piece{k}", x, kind).split("\n", 1)[1] for k, x in enumerate(pieces)
    ]
    choices = [f"    if (t < {x!r}) return {name}_piece{k}(t);" for k, x in enumerate(_breakpoints(pieces))]
    head = [f"/* {pieces[0].summary} */", f"{'double' if pieces[0].is_real else kind} {name}(double t) {{"]
    return "\n".join([*parts, *head, *choices, f"    return {name}_piece{len(choices)}(t);", "}", ""])


def _c_function(name: str, function: _Function, kind: str) -> str:
    series, is_real, left, length, at_left, summary, distance = function
    offset = f"t - {left!r}"
    if distance is not None:
        offset = f"fabs({sp.ccode(distance.evalf(17), math_macros={})}) * (t != {left!r})"
    is_complex = kind != "double"
    lines = [
        f"/* {summary} */",
        f"{'double' if is_real else kind} {name}(double t) {{",
        f"    double x = ({offset}) / {length!r};",
        f"    {kind} total = 0 * x;",
    ]
    if at_left is not None:
        lines.append(f"    if (x == 0) return {_limit(at_left, ' * I', _C_WORDS)};")
    for index, part in enumerate(series):
        factor = ""
        if part.power:
            power = "cpow" if part.power.imag else "pow"
            factor = f"{power}(x, {_number(part.power, ' * I')}) * "
        factor += f"pow(log({length!r} * x), {part.logs}) * " if part.logs else ""
        lines += [
            f"    static const {kind} a{index}[] = {{",
            *(f"        {_number(c, ' * I')}," for c in part.coefficients),
            "    };",
        ]
        lines.append(
            f"    total += {factor}clenshaw(2 * pow(x, {part.step!r}) - 1, a{index}, {len(part.coefficients)});"
        )
    return "\n".join(
        [*lines, f"    return {'creal(total)' if is_real and is_complex else 'total'};", "}", ""]
    )
