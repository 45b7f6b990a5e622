"""The commands and their options, and how a run ends."""

from __future__ import annotations

import atexit
import gc
import json
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import click

from fctau_sym import __version__
from fctau_sym.command.progress import showing_progress
from fctau_sym.command.spelling import SPELL_OUT
from fctau_sym.command.streams import complain, drop_unwritten, emit
from fctau_sym.errors import FctauError, InvalidInput

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_CLOSED_PIPE = 1
_INTERRUPTED = 130


def _options(*decorators: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


_problem = _options(
    click.argument("text", metavar="[EQUATION]", required=False),
    click.option("--file", metavar="PATH", help="Read a plain, LaTeX or TOML file; - is standard input."),
    click.option(
        "--condition", "conditions", multiple=True, metavar='"y(0)=1"', help="A condition; may be repeated."
    ),
    click.option(
        "--unknown", metavar="NAME", help="The unknown, where it cannot be told from a general function."
    ),
    click.option(
        "--interval",
        nargs=2,
        metavar="A B",
        help="The interval; of length 1 by default. With --degree, B may be a symbol.",
    ),
    click.option(
        "--param",
        "parameters",
        multiple=True,
        metavar="a=1/2",
        help="A symbol's value or a function's formula.",
    ),
)
_space = _options(
    click.option(
        "--alpha", default="auto", metavar="auto|paper|1/6", help="The step of the lattice of powers."
    ),
    click.option(
        "--expansion",
        type=click.Choice(["projection", "taylor"], case_sensitive=False),
        default="projection",
        help="What replaces data that is not polynomial, at a given degree.",
    ),
    click.option(
        "--basis",
        default="legendre",
        metavar="NAME",
        help='legendre (default), chebyshev, chebyshev2 or "jacobi(a,b)".',
    ),
)
_scheme = _options(
    _space,
    click.option(
        "--method",
        type=click.Choice(["tau", "collocation"], case_sensitive=False),
        default="tau",
        help="What is asked of the residual.",
    ),
)
_document = click.option(
    "--format",
    "form",
    type=click.Choice(["text", "latex", "markdown", "notebook", "html"], case_sensitive=False),
    help="By default the output file's suffix decides, else text.",
)
_common = _options(
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object."),
    click.option(
        "--time-limit", type=float, metavar="SECONDS", help="Stop after this long; about a minute by default."
    ),
)
_plot = click.option("--plot", metavar="PATH", help="Draw a picture, as .png, .svg or .pdf.")
_output = click.option("-o", "--output", metavar="PATH", help="Write to this file.")
_exact = click.option(
    "--exact",
    metavar="EXPR",
    help="A known solution, to measure the error against; for a system, one for each unknown.",
)
_table = _options(
    _exact,
    click.option(
        "--norm", type=click.Choice(["max", "l2"], case_sensitive=False), default="max", help="Of the error."
    ),
    click.option(
        "--at", "points", multiple=True, metavar="T", help="Give the error at T instead; may be repeated."
    ),
    click.option(
        "--format",
        "form",
        type=click.Choice(["text", "latex", "markdown", "csv"], case_sensitive=False),
        help="By default the output file's suffix decides, else text.",
    ),
    _output,
    _common,
    _plot,
)
_solution = click.option(
    "--solution", metavar="EXPR", required=True, help="A formula; for a system, one for each unknown."
)
_presentation = _options(
    click.option("--at", "points", multiple=True, metavar="T", help="Print the value at T; may be repeated."),
    click.option("--precision", type=int, metavar="P", help="The digits to print; D by default, else 15."),
    _exact,
    click.option("--numeric", is_flag=True, help="Numbers only, no exact form."),
    click.option(
        "--export",
        type=click.Choice(["latex", "maple", "mathematica", "python", "c", "csv"], case_sensitive=False),
        help="Print the solution in this language instead.",
    ),
    click.option("--rounded", is_flag=True, help="Show or export the formula with decimal coefficients."),
    _common,
    _plot,
)


def _run(name: str, time_limit: float | None, **options: Any) -> int:
    from fctau_sym.command import actions
    from fctau_sym.command.options import Options

    try:
        with showing_progress():
            text, code = actions.performed(getattr(actions, name), Options(**options), time_limit)
    except OSError as failure:
        # Any OSError that gets further is then one of standard output.
        raise InvalidInput(f"The system refused an operation: {failure}.") from None
    if text:
        emit(text.rstrip("\n"))
    return code


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="fctau")
def fctau() -> None:
    """Exact Tau-solutions and proved digits for Volterra equations and systems.

    \b
    Example:
      fctau solve "y(t) = 1 - int(y(s)/sqrt(t-s), s=0..t)" --digits 30 --at 1/2
    """


@fctau.command()
@_problem
@click.option("--degree", type=int, metavar="N", help="The exact Tau-solution with N lattice steps.")
@click.option("--digits", type=int, metavar="D", help="An error of at most 10^-D max|y|; 15 by default.")
@_scheme
@_presentation
@click.option("--save", metavar="PATH", help="Save the solution exactly, as JSON.")
def solve(**options: Any) -> int:
    """Solve an equation, at a degree or to a number of digits.

    \b
    Examples:
      fctau solve "t y(t) = 6/7 t^(7/2) + Integral(y(s)/2, (s,0,t))"
      fctau solve "y'(t) = -y(t/2)" --condition "y(0)=1" --degree 4 --at 1
    """
    return _run("solve", **options)


@fctau.command()
@click.argument("file", metavar="PATH")
@_presentation
def show(**options: Any) -> int:
    """Show a solution that solve --save wrote."""
    return _run("show", **options)


@fctau.command()
@_problem
@click.option("--degree", type=int, metavar="N", help="Show the Tau method, with N lattice steps.")
@click.option(
    "--method",
    default="auto",
    metavar="NAME",
    help="laplace, ode, resolvent, separable, abel, series, steps, picard, adomian, or auto for the usual one. With "
    "--degree, tau or collocation.",
)
@_space
@_document
@click.option("--full", is_flag=True, help="Cut nothing of the Tau method.")
@_output
@_common
def derive(**options: Any) -> int:
    """Show a worked solution, or every step to a Tau-solution.

    \b
    Examples:
      fctau derive "y = t + int(sin(t-s) y(s), s=0..t)" --method laplace -o solution.tex
      fctau derive "y' = y, y(0) = 1" --degree 4
    """
    return _run("derive", **options)


@fctau.command()
@click.argument("file", metavar="PATH")
@click.option("--solutions", is_flag=True, help="Add the worked solution of each exercise.")
@_document
@_output
@_common
def sheet(**options: Any) -> int:
    """Make an exercise sheet from a TOML file of [[problem]] tables."""
    return _run("sheet", **options)


@fctau.command()
@_problem
@_common
@_plot
def check(**options: Any) -> int:
    """Give the kind, the spectrum, and a verdict on existence and uniqueness."""
    return _run("check", **options)


@fctau.command("closed-form")
@_problem
@click.option("--general", is_flag=True, help="Keep the constants that the conditions leave free.")
@_common
def closed_form(**options: Any) -> int:
    """Find the true solution in closed form."""
    return _run("closed_form", **options)


@fctau.command()
@_problem
@_solution
@_common
def verify(**options: Any) -> int:
    """Check whether a formula solves an equation and meets its conditions.

    \b
    Example:
      fctau verify "y' = y^2, y(0) = 1/2" --solution "1/(2 - t)"
    """
    return _run("verify", **options)


@fctau.command()
@_problem
@_solution
@_common
def manufacture(**options: Any) -> int:
    """Fill in f(t) and the initial values, so that a formula is the solution.

    \b
    Example:
      fctau manufacture "D^(1/2) y + y^2 = f(t)" --solution "1 + t^2"
    """
    return _run("manufacture", **options)


@fctau.command()
@_problem
@click.option("--terms", type=int, default=10, metavar="N", help="The number of powers; 10 by default.")
@_common
def series(**options: Any) -> int:
    """Expand the true solution at the left end."""
    return _run("series", **options)


@fctau.command()
@_problem
@click.option(
    "--degrees",
    default="4,6,8,10,12,14,16,18,20",
    metavar="4,8,16",
    help="The degrees; 4, 6, ..., 20 by default.",
)
@_scheme
@_table
def convergence(**options: Any) -> int:
    """Tabulate the error against the degree, with its order."""
    return _run("convergence", **options)


@fctau.command()
@_problem
@click.option(
    "--degrees", default="4,8,12,16,20", metavar="4,8,16", help="The degrees; 4, 8, ..., 20 by default."
)
@click.option(
    "--scheme",
    "schemes",
    multiple=True,
    metavar="KEY=VALUE,...",
    help="A column; may be repeated. The next four options are its keys, and give their defaults.",
)
@_scheme
@click.option(
    "--conditioning", is_flag=True, help="Add the size and the condition number of each Tau system."
)
@_table
def compare(**options: Any) -> int:
    """Tabulate the errors of several schemes side by side.

    \b
    Example:
      fctau compare "y = 1 - int(y(s)/sqrt(t-s), s=0..t)" --scheme alpha=1 --scheme alpha=1/2,basis=chebyshev
    """
    return _run("compare", **options)


@fctau.command()
@click.argument("examples", metavar="[EXAMPLE]...", nargs=-1, type=click.IntRange(1, 5))
@_common
@click.option(
    "-o", "--output", "folder", metavar="DIRECTORY", help="Write the paper's figures and five lessons there."
)
def paper(**options: Any) -> int:
    """Recompute the tables of Talaei and Lima's paper."""
    return _run("paper", **options)


def run(arguments: Sequence[str]) -> int:
    """Runs a command and gives its exit code."""
    try:
        return _answer(arguments)
    except BrokenPipeError:
        return _CLOSED_PIPE
    except OSError as failure:
        complain(f"fctau: Standard output cannot be written: {failure.strerror}.")
        return InvalidInput.exit_code


def _answer(arguments: Sequence[str]) -> int:
    # An equation that starts with a minus sign is no option.
    words = [
        f" {word}" if word[:1] == "-" and word[:2] != "--" and "=" in word else word for word in arguments
    ]
    try:
        return fctau.main(words or ["--help"], "fctau", standalone_mode=False)
    except click.ClickException as failure:
        error: FctauError = InvalidInput(f"{failure.format_message()} See fctau --help.")
    except FctauError as failure:
        error = failure
    except (RecursionError, MemoryError):
        error = InvalidInput("The problem is too large or nests too deeply.")
    except (click.Abort, KeyboardInterrupt):
        complain("Interrupted.")
        return _INTERRUPTED
    if "--json" in arguments:
        emit(json.dumps({"status": error.status, "message": str(error)}))
    else:
        complain(f"fctau: {error}")
    return error.exit_code


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    # The solver uses one thread, so numpy need not start more.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing sympy makes some 150,000 objects and no garbage; collecting them, also at exit, only costs time.
    gc.set_threshold(250_000)
    atexit.register(gc.freeze)
    code = run(sys.argv[1:])
    drop_unwritten()
    sys.exit(code)
