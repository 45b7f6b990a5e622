"""Measures fctau-sym beside its peers in one run: python benchmarks/run.py [SECTION]...

The sections are peers, exact, digits, stiff, hard, systems, scaling and startup. A peer that is not installed is
skipped; `pip install voles pycaputo` brings them. Each time is the least of several runs, from the parsed
equation to its values at 100 points, with a fresh coefficient in each of our runs.
"""

from __future__ import annotations

import importlib.util
import platform
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import flint
import mpmath as mp
import numpy as np
import sympy as sp

import fctau_sym as fc
from fctau_sym.arithmetic.exact import ExactField, Generators, compute_exactly
from fctau_sym.arithmetic.flint_field import FlintField
from fctau_sym.arithmetic.sympy_field import SympyField
from fctau_sym.operators.problem import Problem
from fctau_sym.proof import cells
from fctau_sym.solving.newton import quadrature
from fctau_sym.solving.request import Request, degree_data
from fctau_sym.tau.method import tau_solutions
from fctau_sym.tau.system import solve_tau

Row = tuple[str, ...]
ABEL = "y(t) = 1 - k*Integral(y(s)/sqrt(t-s), (s, 0, t))"
DENSE = "y(t) = 1 + Integral(y(s)/((1 + t + s)*sqrt(t-s)), (s, 0, t))"
SMOOTH = "y(t) = 1 + k*Integral(cos(t-s)*y(s), (s, 0, t))"
RELAXATION = "caputo(y(t), 1/2) = -k*y(t), y(0) = 1"
RICCATI = "caputo(y(t), 1/2) = 1 - k*y(t)^2, y(0) = 0"
EXAMPLE_1 = "t^(1/2)*y(t) = t^2 - beta(1/2,9/2)*t^4 + Integral((t-s)^(-1/2)*s^2*y(s), (s,0,t))"
EXAMPLE_5 = "t*y(t) = t + Integral((t-s)^(-1/3)*s^2*y(s), (s, 0, t))"
STIFF = (
    "D^(1/2) y = -1000 y, y(0) = 1",
    "y = 1 - 200 int(y(s)/sqrt(t-s), s=0..t)",
    "y' = -5000 (y - cos t) - sin t, y(0) = 1",
    "y' = 600 (2t - 1) y, y(0) = 1",
    "y = 1 - 10^6 int((t-s) y(s), s=0..t)",
)
HARD = (
    "y' = y*(1 - y(t-1)), y(t) = 1/2 for t <= 0, t in [0, 50]",
    "y' = y*(1 - y(t-1)), y(t) = 1/2 for t <= 0, t in [0, 200]",
    "D^(1/2) y = -10^12 y, y(0) = 1",
    "y = 1 - 10^14 int(sin(t-s) exp(t s) y(s), s=0..t)",
    "y = 1 - 2000 int(exp(s-t) y(s)/sqrt(t-s), s=0..t)",
    "y' = 300 sin(20 t) y, y(0) = 1",
    "u' = 10^6 v, v' = -10^6 u, u(0) = 0, v(0) = 1",
)
SECONDS = 0.4
START_UP_TURNS = 10
# A shared machine has slow spells, so we and the peer take turns.
TURNS = 4
POINTS = [sp.Rational(k, 100) for k in range(1, 101)]
TEXTS = [f"{k}/100" for k in range(1, 101)]
FLOATS = np.array(POINTS, dtype=float)
OWN_CACHES = [x for module in (cells, quadrature) for x in vars(module).values() if hasattr(x, "cache_clear")]


def timed(work: Callable[..., Any], fresh: Callable[[int], Any] | None = None) -> tuple[float, Any]:
    """The least time, and the first result. `fresh` makes the argument of each run, outside the clock."""
    times, results = list[float](), []
    while sum(times) < SECONDS:
        arguments = [fresh(len(times))] if fresh else []
        for kept in OWN_CACHES:
            kept.cache_clear()
        if not fresh:
            sp.core.cache.clear_cache()
        start = time.perf_counter()
        result = work(*arguments)
        times.append(time.perf_counter() - start)
        results = results or [result]
    return min(times), results[0]


def error(values: Any, truth: Callable[[Any], Any], points: Any = FLOATS) -> str:
    with mp.workdps(70):
        return mp.nstr(
            max(abs(mp.mpf(value) - truth(mp.mpmathify(x))) for value, x in zip(values, points)), 1
        )


def abel(x: Any) -> Any:
    return mp.exp(mp.pi * x) * mp.erfc(mp.sqrt(mp.pi * x))


def relaxation(x: Any) -> Any:
    return mp.exp(x) * mp.erfc(mp.sqrt(x))


def smooth(x: Any) -> Any:
    return 1 + 2 / mp.sqrt(3) * mp.exp(x / 2) * mp.sin(mp.sqrt(3) * x / 2)


@cache
def riccati_fraction() -> tuple[list[Any], list[Any]]:
    """The series in sqrt(t) converges near 0 only, so its Padé approximant stands in."""
    with mp.workdps(200):
        series = [mp.mpf(0)]
        for k in range(120):
            source = (k == 0) - mp.fdot(series, series[::-1])
            series.append(source * mp.gamma(mp.mpf(k) / 2 + 1) / mp.gamma(mp.mpf(k + 1) / 2 + 1))
        return mp.pade(series[1::2], 29, 30)


def riccati(x: Any) -> Any:
    top, bottom = (mp.polyval(coefficients[::-1], x) for coefficients in riccati_fraction())
    return mp.sqrt(x) * top / bottom


def ours(text: str, digits: int, truth: Callable[[Any], Any], turn: int) -> tuple[float, str]:
    """The first run of the first turn has k = 1, as the peer has."""

    def fresh(run: int) -> fc.Equation:
        return fc.equation(text, parameters={"k": 1 + sp.Rational(run + turn, 100_003 + 2 * turn)})

    if digits > 15:
        seconds, values = timed(lambda equation: fc.solve(equation, digits=digits).evalf(TEXTS), fresh)
        return seconds, error(values, truth, POINTS)
    seconds, values = timed(lambda equation: fc.solve(equation, digits=digits)(FLOATS), fresh)
    return seconds, error(values, truth)


def by_voles(truth: Callable[[Any], Any], **problem: Any) -> tuple[float, str]:
    import voles

    def work() -> Any:
        nodes = voles.gauss_legendre_nodes(5)
        _, solution = voles.function_solve_VIE_2(
            g=np.ones_like, coll_nodes=nodes, return_function=True, **problem
        )
        return solution(FLOATS)

    seconds, values = timed(work)
    return seconds, error(values, truth)


def voles_abel() -> tuple[float, str]:
    import voles

    mesh = voles.optimal_graded_mesh(alpha=0.5, T=1.0, M=540, order=5)
    return by_voles(
        abel, kernel=lambda u: -1 / np.sqrt(u), mesh_breakpoints=mesh, kernel_singularity={0.0: 0.5}
    )


def voles_smooth() -> tuple[float, str]:
    return by_voles(smooth, kernel=np.cos, mesh_breakpoints=np.linspace(0, 1, 113))


def by_pycaputo(
    truth: Callable[[Any], Any], source: Callable[..., Any], start: float, steps: int
) -> tuple[float, str]:
    from pycaputo.controller import make_graded_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepAccepted
    from pycaputo.fode.caputo import PECE
    from pycaputo.stepping import evolve

    def work() -> Any:
        control = make_graded_controller(0.0, 1.0, nsteps=steps, r=2)
        method = PECE((CaputoDerivative(0.5),), control, source, (np.array([start]),), 2)
        return [(x.t, x.y[0]) for x in evolve(method, dtinit=steps**-2.0) if isinstance(x, StepAccepted)]

    seconds, pairs = timed(work)
    return seconds, error([float(y) for _, y in pairs], truth, [float(x) for x, _ in pairs])


def pycaputo_relaxation() -> tuple[float, str]:
    return by_pycaputo(relaxation, lambda _, y: -y, 1.0, 440)


def pycaputo_riccati() -> tuple[float, str]:
    return by_pycaputo(riccati, lambda _, y: 1 - y * y, 0.0, 600)


def mpmath_abel() -> tuple[float, str]:
    def work() -> Any:
        with mp.workdps(50):
            root = mp.sqrt(mp.pi)
            points = map(mp.mpmathify, POINTS)
            return [
                mp.invertlaplace(lambda p: 1 / (p + root * mp.sqrt(p)), x, method="cohen") for x in points
            ]

    seconds, values = timed(work)
    return seconds, error(values, abel, POINTS)


def peers() -> Iterator[Row]:
    yield "work", "our time", "our error", "peer", "its time", "its error", "ratio", "target"
    races = (
        ("Abel, 1e-12", ABEL, 12, abel, "voles", voles_abel, "1000"),
        ("Relaxation, 1e-15 against 1e-6", RELAXATION, 15, relaxation, "pycaputo", pycaputo_relaxation, "15"),
        ("Abel, 50 digits, points as text", ABEL, 50, abel, "mpmath", mpmath_abel, "100"),
        ("Kernel cos(t-s), 1e-13", SMOOTH, 13, smooth, "voles", voles_smooth, "1.5"),
        ("Riccati, 1e-15 against 1e-6", RICCATI, 15, riccati, "pycaputo", pycaputo_riccati, "2"),
    )
    for name, text, digits, truth, peer, race, target in races:
        has_peer = importlib.util.find_spec(peer) is not None
        turns = [(ours(text, digits, truth, k), race() if has_peer else (0.0, "")) for k in range(TURNS)]
        mine, theirs = (min(seconds for seconds, _ in side) for side in zip(*turns))
        (_, my_error), (_, their_error) = turns[0]
        if not has_peer:
            yield name, duration(mine), my_error, peer, "not installed", "", "", target
        else:
            yield (
                name,
                duration(mine),
                my_error,
                peer,
                duration(theirs),
                their_error,
                f"{theirs / mine:.3g}",
                target,
            )


def exact() -> Iterator[Row]:
    yield "n", "python-flint", "sympy's fraction field", "ratio", "whole call, to a sympy expression"
    equation = fc.equation(EXAMPLE_5)
    for degree in (32, 64):

        def build(field: ExactField, n: int = degree) -> Generators:
            data = degree_data(Problem(equation), Request(n, None, "paper"))
            tau_solutions(field, data.problem, data.table(field), data.right_side(field), data.scheme)
            return field.generators

        tuned, _ = timed(lambda: compute_exactly(build, FlintField))
        whole, _ = timed(lambda n=degree: fc.solve(equation, degree=n, alpha="paper").expr)
        if degree == 32:
            reference, _ = timed(lambda: compute_exactly(build, SympyField))
            yield (
                str(degree),
                duration(tuned),
                duration(reference),
                f"{reference / tuned:.3g}",
                duration(whole),
            )
        else:
            yield str(degree), duration(tuned), "not run", "", duration(whole)


def _in_own_process(text: str, request: str) -> tuple[str, str]:
    """The time of one solve with its values, and on Linux the process's peak memory."""
    program = (
        "import sys, time; import sympy as sp; import fctau_sym as fc\n"
        f"equation, points = fc.equation({text!r}), [sp.Rational(k, 100) for k in range(1, 101)]\n"
        f"start = time.perf_counter(); fc.solve(equation, {request}).evalf(points)\n"
        "status = open('/proc/self/status').read() if sys.platform == 'linux' else 'VmHWM: nan'\n"
        "print(time.perf_counter() - start, status.partition('VmHWM:')[2].split()[0])"
    )
    seconds, memory = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, check=True
    ).stdout.split()
    return duration(float(seconds)), f"{float(memory) / 1024:.0f} MB"


def digits() -> Iterator[Row]:
    yield "work", "time", "peak memory", "target"
    yield "Kernel 1/(1+t+s), 30 digits", *_in_own_process(DENSE, "digits=30"), "5 s"
    yield "Kernel 1/(1+t+s), 100 digits", *_in_own_process(DENSE, "digits=100"), "5 s"
    yield "Abel, 1000 digits", *_in_own_process(ABEL + ", k = 1", "digits=1000"), "2 s"


def _outcomes(texts: tuple[str, ...]) -> Iterator[Row]:
    yield "equation", "time", "15 digits are"
    for text in texts:
        equation = fc.equation(text)
        start = time.perf_counter()
        try:
            outcome = fc.solve(equation).error.kind
        except (fc.Inaccurate, fc.Unsupported):
            outcome = "not reached"
        yield f"`{text}`", duration(time.perf_counter() - start), outcome


def stiff() -> Iterator[Row]:
    return _outcomes(STIFF)


def hard() -> Iterator[Row]:
    return _outcomes(HARD)


def ring(count: int, power: int) -> str:
    """Each unknown relaxes towards a power of the next."""
    equations = [f"D^(1/2) y_{k} = (y_{k % count + 1}^{power} - y_{k})/2" for k in range(1, count + 1)]
    return ", ".join([*equations, *(f"y_{k}(0) = 1/{k + 1}" for k in range(1, count + 1))])


def systems() -> Iterator[Row]:
    yield "system, 30 digits", "unknowns", "time", "peak memory"
    for name, power in (("linear", 1), ("quadratic", 2)):
        for count in (2, 20):
            yield name, str(count), *_in_own_process(ring(count, power), "digits=30")


class Counted:
    """A number that only counts what is done with it."""

    operations = 0

    def _operate(self, *_: Any) -> Counted:
        Counted.operations += 1
        return self

    __add__ = __sub__ = __mul__ = __truediv__ = __neg__ = _operate


def operations(degree: int, height: int) -> int:
    """Field operations of the Tau system with two diagonals, without its small solve, which n does not change."""
    number = Counted()

    class Counting:
        is_exact, zero, one = True, number, number

        def expect(self, _: float) -> None:
            pass

        def solve(self, _: Any, right: list[Any]) -> Any:
            return right, number

    Counted.operations = 0
    solve_tau(Counting(), {k: [number] * (degree + 1) for k in (0, height)}, [number], degree + 1)
    return Counted.operations


def scaling() -> Iterator[Row]:
    yield "n", "field operations", "time to 100 values", "Python's memory", "peak memory"
    equation = fc.equation(EXAMPLE_5)
    for degree in (100, 1000):
        seconds, _ = timed(lambda n=degree: fc.solve(equation, degree=n, alpha="paper").evalf(POINTS))
        tracemalloc.start()
        fc.solve(equation, degree=degree, alpha="paper")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        memory = _in_own_process(EXAMPLE_5, f"degree={degree}, alpha='paper'")[1]
        yield str(degree), str(operations(degree, 5)), duration(seconds), f"{peak / 2**20:.2f} MB", memory


def startup() -> Iterator[Row]:
    yield "command", "time", "against import sympy"
    commands = {
        "python -c 'import sympy'": ["-c", "import sympy"],
        "fctau --help": ["-m", "fctau_sym", "--help"],
        "fctau solve, Example 1": ["-m", "fctau_sym", "solve", EXAMPLE_1],
    }
    times = dict.fromkeys(commands, float("inf"))
    for _ in range(START_UP_TURNS):
        for name, arguments in commands.items():
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
            times[name] = min(times[name], time.perf_counter() - start)
    for name, seconds in times.items():
        yield name, duration(seconds), f"{seconds / next(iter(times.values())):.2f}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def main() -> None:
    sections = {
        section.__name__: section
        for section in (peers, exact, digits, stiff, hard, systems, scaling, startup)
    }
    if unknown := set(sys.argv[1:]) - set(sections):
        sys.exit(f"There is no section {unknown.pop()}; choose from {', '.join(sections)}.")
    print(f"Python {platform.python_version()} on {platform.machine()}, python-flint {flint.__version__}")
    for name in sys.argv[1:] or sections:
        rows = sections[name]()
        header = next(rows)
        print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
