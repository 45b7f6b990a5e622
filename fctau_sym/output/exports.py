"""A solution in other languages: exact for LaTeX, Maple and Mathematica, stable doubles for Python and C."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp
from sympy.printing.maple import MapleCodePrinter
from sympy.printing.mathematica import MCodePrinter

from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.fields.balls import BallField, approximately, evaluate, precision
from fctau_sym.functions.legendre import scaled
from fctau_sym.output.document import Table
from fctau_sym.output.latex import latex
from fctau_sym.output.text import sympy_text
from fctau_sym.reading.values import read_number
from fctau_sym.reading.vocabulary import spelled
from fctau_sym.solutions.curve import chebyshev_coefficients, parts_of
from fctau_sym.solutions.solution import Solution
from fctau_sym.symbols import to_rational

LANGUAGES = ("latex", "maple", "mathematica", "python", "c", "csv")
_MAPLE_RESERVED = {
    "gamma",
    "D",
    "I",
    "O",
    "Pi",
    "Psi",
    "Chi",
    "Beta",
    "Zeta",
    "GAMMA",
    "in",
    "to",
    "do",
    "od",
    "if",
    "fi",
    "or",
    "by",
}
_C_RESERVED = {
    "y0",
    "y1",
    "yn",
    "j0",
    "j1",
    "jn",
    "gamma",
    "I",
    "do",
    "if",
    "int",
    "pow",
    "log",
    "fmax",
    "clenshaw",
}


def exported(solution: Solution, language: str, points: Iterable[object] | None, digits: int | None) -> str:
    equation, language = solution.equation, str(language).lower()
    if language == "latex":
        return f"{latex(sp.Function(equation.unknown)(equation.variable))} = {latex(solution.expr)}\n"
    if language in ("maple", "mathematica"):
        printer = _Maple() if language == "maple" else _Mathematica()
        name, variable = (printer.doprint(sp.Symbol(x)) for x in (equation.unknown, equation.variable.name))
        body = printer.doprint(solution.expr)
        return (
            f"{name} := {variable} -> {body};\n"
            if language == "maple"
            else f"{name}[{variable}_] := {body}\n"
        )
    if language in ("python", "c"):
        return (_python if language == "python" else _c)(solution)
    if language == "csv":
        return _csv(solution, points, digits)
    raise InvalidInput(f"The language must be one of {', '.join(LANGUAGES)}, not {language!r}.")


def _csv(solution: Solution, points: Iterable[object] | None, digits: int | None) -> str:
    left, right = solution.equation.interval
    grid = [left + (right - left) * sp.Rational(k, 100) for k in range(101)]
    places = grid if points is None else [read_number(point, "A point") for point in points]
    rows = [[_point_text(x), *_split(y)] for x, y in zip(places, solution._decimals(places, digits))]
    name = solution.equation.unknown
    header = [f"re {name}", f"im {name}"] if any(len(row) == 3 for row in rows) else [name]
    return Table(
        [str(solution.equation.variable), *header], [[*row, "0"][: 1 + len(header)] for row in rows]
    ).csv()


def _point_text(point: sp.Expr) -> str:
    """The shortest decimal that is the point, or else 30 digits of it."""
    short = repr(approximately(point).real)
    return short if sp.Rational(short) == point else str(point.evalf(30))


def _split(value: str) -> list[str]:
    real, *imaginary = value.removesuffix("*I").split(" ")
    return [real, "".join(imaginary).lstrip("+")] if imaginary else [real]


def _identifier(name: str) -> str:
    """Letters and digits only, so that a name cannot be code."""
    plain = re.sub(
        r"[^A-Za-z0-9]", lambda m: "" if m.group() == "_" else f"U{ord(m.group()):X}", spelled(name)
    )
    return plain if plain[:1].isalpha() else f"v{plain}"


class _Exact:
    """What the printers for the two computer algebra systems share."""

    def _print_Rational(self, number: sp.Rational) -> str:
        return sympy_text(number)

    _print_Integer = _print_Rational

    def _print_not_supported(self, part: sp.Basic) -> str:
        raise Unsupported(f"{type(part).__name__} has no counterpart in that language.")


class _Maple(_Exact, MapleCodePrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = _identifier(symbol.name)
        return f"{name}_" if name in _MAPLE_RESERVED else name

    def _print_gamma(self, call: sp.Expr) -> str:
        return f"GAMMA({self._print(call.args[0])})"

    def _print_polygamma(self, call: sp.Expr) -> str:
        return f"Psi({self.stringify(call.args, ', ')})"

    def _print_zeta(self, call: sp.Expr) -> str:
        return f"Zeta(0, {self.stringify(call.args, ', ')})"

    def _print_hyper(self, call: sp.hyper) -> str:
        upper, lower = (self.stringify(row, ", ") for row in (call.ap, call.bq))
        return f"hypergeom([{upper}], [{lower}], {self._print(call.argument)})"

    def _print_Integral(self, integral: sp.Integral) -> str:
        text = self._print(integral.function)
        for x, low, high in (map(self._print, limit) for limit in integral.limits):
            text = f"Int({text}, {x} = {low} .. {high})"
        return text


class _Mathematica(_Exact, MCodePrinter):
    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        name = _identifier(symbol.name)
        return f"v{name}" if name[0].isupper() and (len(name) > 1 or name in "CDEIKNO") else name

    def _print_Integral(self, integral: sp.Integral) -> str:
        ranges = ", ".join(f"{{{self.stringify(limit, ', ')}}}" for limit in reversed(integral.limits))
        return f"Integrate[{self._print(integral.function)}, {ranges}]"


class _Series(NamedTuple):
    """x**power log(length x)**logs times a Chebyshev series in 2 x**step - 1, for x in [0, 1]."""

    power: complex
    logs: int
    step: float
    coefficients: list[complex]


def _chebyshev_series(solution: Solution) -> tuple[list[_Series], bool]:
    """The series, and whether their sum is real."""
    enclosure, length, result = solution._own_enclosure(40), solution.equation.length, []
    for part in parts_of(enclosure.terms):
        with precision(enclosure.bits):
            first = evaluate(length**part.first.expr)
            in_unit = scaled(BallField(), part.coefficients, evaluate(length ** to_rational(part.step)))
            values = [complex(c) for c in chebyshev_coefficients([(c * first).mid() for c in in_unit])]
        negligible = 1e-19 * max(map(abs, values))
        if not negligible < 1e280:
            raise Unsupported("The solution is too large for double precision.")
        while len(values) > 1 and abs(values[-1]) <= negligible:
            values.pop()
        result.append(_Series(approximately(part.first.expr), part.logs, float(part.step), values))
    return result, enclosure.is_real


def _heading(solution: Solution) -> tuple[str, float, float, str]:
    equation = solution.equation
    left, length = (approximately(x).real for x in (equation.interval[0], equation.length))
    error = (
        ""
        if solution.error.text is None
        else f"; error {solution.error.text} ({solution.error.kind}) plus rounding"
    )
    summary = f"Tau-solution of degree {solution.degree} on [{left!r}, {left + length!r}]{error}."
    return _identifier(equation.unknown), left, length, summary


def _number(value: complex, unit: str) -> str:
    return f"({value.real!r} + {value.imag!r}{unit})" if value.imag else repr(value.real)


def _python(solution: Solution) -> str:
    (series, is_real), (name, left, length, summary) = _chebyshev_series(solution), _heading(solution)
    lines = [
        f"def {name + '_' * keyword.iskeyword(name)}(t):",
        f'    """{summary} Takes a float or a numpy array."""',
        *(["    from numpy import log"] if any(part.logs for part in series) else []),
        "",
        "    def clenshaw(z, coefficients):",
        "        b, c = 0.0, 0.0",
        "        for a in coefficients[:0:-1]:",
        "            b, c = a + 2 * z * b - c, b",
        "        return coefficients[0] + z * b - c",
        "",
        f"    x = (t - {left!r}) / {length!r}",
        "    total = 0.0 * x",
    ]
    for part in series:
        factor = f"x ** {_number(part.power, 'j')} * " if part.power else ""
        factor += f"log({length!r} * x + 5e-324) ** {part.logs} * " if part.logs else ""
        lines.append(f"    total = total + {factor}clenshaw(2 * x ** {part.step!r} - 1, [")
        lines += [*(f"        {_number(c, 'j')}," for c in part.coefficients), "    ])"]
    return "\n".join([*lines, f"    return total{'.real' if is_real else ''}", ""])


def _c(solution: Solution) -> str:
    (series, is_real), (name, left, length, summary) = _chebyshev_series(solution), _heading(solution)
    is_complex = not is_real or any(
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
        f"/* {summary} */",
        f"{'double' if is_real else kind} {name + '_' * (name in _C_RESERVED)}(double t) {{",
        f"    double x = (t - {left!r}) / {length!r};",
        f"    {kind} total = 0 * x;",
    ]
    for index, part in enumerate(series):
        factor = (
            f"{'cpow' if part.power.imag else 'pow'}(x, {_number(part.power, ' * I')}) * "
            if part.power
            else ""
        )
        factor += f"pow(log({length!r} * x + 5e-324), {part.logs}) * " if part.logs else ""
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
