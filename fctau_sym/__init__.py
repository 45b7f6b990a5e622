"""Exact Tau-solutions and proved digits for Volterra equations. docs/reference.md lists the calls."""

from __future__ import annotations

import gc
from importlib import import_module
from typing import TYPE_CHECKING, Any

from fctau_sym.errors import FctauError, Inaccurate, InvalidInput, NoSolution, NotUnique, Unsupported

if TYPE_CHECKING:
    from fctau_sym import approximation, plots
    from fctau_sym.api import (
        assumptions,
        canonical,
        check,
        closed_form,
        compare,
        convergence,
        derive,
        equation,
        legendre,
        load,
        manufacture,
        resolvent,
        series,
        solve,
        verify,
    )
    from fctau_sym.functions.fractional import riemann_liouville
    from fctau_sym.functions.special import IndicialZero, KilbasSaigo, MittagLeffler, Prabhakar, caputo
    from fctau_sym.interface.equation import ThirdKind
    from fctau_sym.interface.equation import UserEquation as Equation
    from fctau_sym.interface.solution import Solution
    from fctau_sym.symbols import s, t

__version__ = "0.1.0"
__all__ = [
    "Equation",
    "FctauError",
    "Inaccurate",
    "IndicialZero",
    "InvalidInput",
    "KilbasSaigo",
    "MittagLeffler",
    "NoSolution",
    "NotUnique",
    "Prabhakar",
    "Solution",
    "ThirdKind",
    "Unsupported",
    "approximation",
    "assumptions",
    "canonical",
    "caputo",
    "check",
    "closed_form",
    "compare",
    "convergence",
    "derive",
    "equation",
    "legendre",
    "load",
    "manufacture",
    "plots",
    "resolvent",
    "riemann_liouville",
    "s",
    "series",
    "solve",
    "t",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `fctau --help` does not wait for sympy."""
    if name in ("approximation", "plots"):
        return _imported(name)
    if name in __all__:
        own = "UserEquation" if name == "Equation" else name
        for home in ("symbols", "functions.special", "functions.fractional", "interface.equation", "api"):
            if hasattr(module := _imported(home), own):
                globals()[name] = getattr(module, own)
                return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _imported(name: str) -> Any:
    """Importing makes many objects and no garbage, so the collector would only add a third to the time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(f"{__name__}.{name}")
    finally:
        if was_collecting:
            gc.enable()


def __dir__() -> list[str]:
    return __all__
