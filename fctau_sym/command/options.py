"""The options of a run. A fault in them that can be known before the work starts is refused here."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fctau_sym import limits
from fctau_sym.equations.model import Equation
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.errors import InvalidInput
from fctau_sym.files import identity, require_writable
from fctau_sym.reading.values import read_known_solutions, read_points
from fctau_sym.solutions.values import outside

_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1
_NUMERIC_EXPORTS = ("python", "c", "csv")


@dataclass(frozen=True)
class Options:
    text: str | None = None
    file: str | None = None
    conditions: Sequence[str] = ()
    interval: Sequence[str] | None = None
    parameters: Sequence[str] = ()
    unknown: str | None = None
    general: bool = False
    degree: int | None = None
    digits: int | None = None
    alpha: str = "auto"
    expansion: str = "projection"
    basis: str = "legendre"
    method: str = "tau"
    schemes: Sequence[str] = ()
    norm: str = "max"
    conditioning: bool = False
    points: Sequence[str] = ()
    precision: int | None = None
    exact: str | None = None
    solution: str | None = None
    numeric: bool = False
    export: str | None = None
    rounded: bool = False
    as_json: bool = False
    plot: str | None = None
    save: str | None = None
    form: str | None = None
    full: bool = False
    solutions: bool = False
    output: str | None = None
    folder: str | None = None
    terms: int = 10
    degrees: str = ""
    examples: Sequence[int] = ()

    def __post_init__(self) -> None:
        if self.precision is not None:
            limits.whole_number(self.precision, "precision", 1, limits.DIGITS)
        if self.export and self.as_json:
            raise InvalidInput("Give --export or --json, not both.")
        if self.rounded and self.numeric:
            raise InvalidInput("Give --rounded or --numeric, not both.")
        if self.rounded and self.export in _NUMERIC_EXPORTS:
            raise InvalidInput(f"Only latex, maple and mathematica have a rounded form, not {self.export}.")
        self._check_paths()
        if self.plot:
            from fctau_sym import plots

            plots.picture_format(self.plot)

    @property
    def scheme(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "expansion": self.expansion, "basis": self.basis, "method": self.method}

    def _check_paths(self) -> None:
        """Each output can be written, and replaces neither the input nor another output."""
        if self.output == "":
            raise InvalidInput("The path after -o is empty.")
        outputs = {
            "--save": self.save,
            "--plot": self.plot,
            "-o": None if self.output == "-" else self.output,
        }
        taken = {}
        if self.file is not None:
            taken[identity(_STANDARD_INPUT if self.file == "-" else self.file)] = "the file that is read"
        for flag, path in outputs.items():
            if not path:
                continue
            require_writable(path)
            if (file := identity(path)) is None:
                continue
            if file in taken:
                raise InvalidInput(f"{flag} {path} would overwrite {taken[file]}; choose another path.")
            taken[file] = f"the file that {flag} writes"
            # A path such as /dev/stdout asks for standard output on purpose.
            is_redirected = file == identity(_STANDARD_OUTPUT) and not os.path.abspath(path).startswith(
                "/dev/"
            )
            if is_redirected and (self.as_json or not outputs["-o"]):
                raise InvalidInput(
                    f"{flag} {path} is the file that standard output goes to; choose another path."
                )

    def check_against(self, equation: Equation) -> None:
        """Refuses what cannot be shown of any solution of this equation."""
        if self.exact is not None:
            read_known_solutions(self.exact, equation.variable, equation.unknowns)
        points = self.points if self.export in (None, "csv") else ()
        needs_numbers = {
            "--at": points,
            "--plot": self.plot,
            "--rounded": self.rounded and not self.as_json,
            f"--export {self.export}": self.export in _NUMERIC_EXPORTS,
        }
        flag = next((flag for flag, is_given in needs_numbers.items() if is_given), None)
        if flag and equation.parameters:
            names = ", ".join(sorted(map(str, equation.parameters)))
            raise InvalidInput(f"The equation depends on {names}; {flag} needs a value for each symbol.")
        left, right = equation.interval
        for point in read_points(points):
            place = real_number(point, "A point")
            if sign(place - left) < 0 or sign(right - place) < 0:
                raise outside(equation, place)
