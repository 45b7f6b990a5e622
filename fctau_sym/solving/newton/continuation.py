"""Follows a branch from the left end over ever longer intervals, in doubles, so that Newton's method stays on it.

A root of the Tau system counts only if its series has fallen to many digits and it starts at the branch's
values. A spurious root does neither.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fctau_sym.budget import Budget, report
from fctau_sym.errors import TooLarge
from fctau_sym.proof.discs import TINY
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.jacobian import Doubles, Linearisation, TauSystem
from fctau_sym.solving.newton.places import place_text
from fctau_sym.solving.newton.quadrature import Array, series_at

_DEGREES = (16, 26, 40, 60, 90, 135, 200, 300, 450, 680, 1000)
_MOST_STEPS = 14
# Against the solution's size: a correction that ends the iteration, and one at which rounding may stall it.
_CONVERGED = 1e-8
_STALLED = 1e-4
_RESOLVED = 1e-7
_SAME_START = 1e-4
# How far a path may be moved: against the largest unknown, and against each one's own size.
_RELIABLE, _STEADY = 1e-5, 1e-3
# A series that has not fallen this far is no guide for a higher degree.
_PROMISING = 0.05
_SHORTEST_STRIDE = 1e-4
_SHORTEST_SHARE = 1e-30
# A crawl gains less in so many strides than this share of the way behind it, and of the way ahead.
_CRAWLING_STRIDES, _CRAWLING_GAIN = 40, 0.03


@dataclass(frozen=True)
class Path:
    """The Chebyshev series of each z on the part [0, share] of the interval, in x. `last` is Newton's last step."""

    share: float
    z: list[Array]
    last: Linearisation | None

    @property
    def size(self) -> float:
        return max(size_of(self.z), self.last.floor if self.last else 0.0)

    @property
    def tail(self) -> float:
        """The last coefficients against the size; an unknown that is far smaller than the others has some slack."""
        floor = max(size_of(self.z) * _STALLED, self.last.floor if self.last else 0.0)
        return max(float(abs(series[-3:]).max() / max(abs(series).sum(), floor)) for series in self.z)


def size_of(z: Sequence[Array]) -> float:
    return max(float(abs(series).sum()) for series in z) or 1e-300


def newton(
    system: TauSystem,
    guess: Sequence[Array],
    budget: Budget,
    steps: list[tuple[float, float]] | None = None,
) -> Path | None:
    """None unless the corrections fall. `steps` receives the size of each residual and correction."""
    z, sizes = system.padded(guess), [np.inf, np.inf]
    for _ in range(_MOST_STEPS):
        work.charge(budget, work.of_linearising(system.form, system.counts), system.counts)
        last = system.linearised(z)
        try:
            with np.errstate(all="ignore"):
                correction = system.split(np.linalg.solve(last.jacobian, last.residual))
                z = [series - change for series, change in zip(z, correction)]
                size, scale = size_of(correction), size_of(z)
        except np.linalg.LinAlgError:
            return None
        if steps is not None:
            steps.append((float(abs(last.residual).max()), size))
        if not np.isfinite(size + scale) or not all(np.isfinite(series).all() for series in z):
            return None
        if size > _CONVERGED * scale and size > sizes[-1] / 100:
            scale = max(scale, last.floor)
        if size <= _CONVERGED * scale or _STALLED * scale > size > sizes[-1] / 2 or size < TINY:
            return Path(system.share, z, last)
        if size > max(sizes[-2:]):
            return None
        sizes.append(size)
    return None


def is_reliable(path: Path) -> bool:
    """Whether neither rounding nor the degree has moved it. Beside an unstable equilibrium, either picks the side."""
    assert path.last is not None
    system, allowed = path.last.system, _RELIABLE * size_of(path.z)
    finer = system.raised(max(system.counts) // 4)
    with suppress(TooLarge, np.linalg.LinAlgError):
        again = newton(finer, path.z, Budget(work.FOLLOWING))
        if again is None:
            return False
        moves = [size_of([a - b]) for a, b in zip(again.z, finer.padded(path.z))]
        # A tiny unknown may have passed a pole of its own unseen.
        is_each_steady = all(
            moves[j] <= _STEADY * max(size_of([path.z[j]]), floor, TINY)
            for j, floor in zip(system.form.partners, path.last.floors)
        )
        return is_each_steady and max(*moves, path.last.rounding()) < allowed
    return False


def _crawls(shares: Sequence[float]) -> bool:
    """Whether the latest strides gained next to nothing, as where the solution has grown by many powers of ten."""
    if len(shares) <= _CRAWLING_STRIDES:
        return False
    return shares[-1] - shares[-1 - _CRAWLING_STRIDES] < _CRAWLING_GAIN * min(shares[-1], 1 - shares[-1])


class Follower:
    def __init__(self, doubles: Doubles, highest_degree: int = _DEGREES[-1]) -> None:
        self._rungs = sum(degree <= highest_degree for degree in _DEGREES)
        self._doubles, self._form, self._budget = doubles, doubles.form, Budget(work.FOLLOWING)
        branch = self._form.branch
        self._start = [
            doubles.number(value) * doubles.length ** float(power)
            for value, power in zip(branch.values, branch.powers)
        ]
        self.path = Path(
            0.0, [np.array([value]) for value in self._start or [0.0] * len(branch.powers)], None
        )
        self._rung, self._made = 0, set[int]()

    def follow(self, look: Callable[[Path], None], may_crawl: bool = True) -> Path:
        """As far as it gets. `look` sees each path from which a longer one needs a high degree, and may raise."""
        with suppress(TooLarge):
            if self._form.is_linear:
                self._extend(1.0, len(_DEGREES))
                return self.path
            stride, shares = 1.0, list[float]()
            while self.path.share < 1 and stride > max(_SHORTEST_STRIDE * self.path.share, _SHORTEST_SHARE):
                shares.append(self.path.share)
                if not may_crawl and _crawls(shares):
                    break
                rung, share = self._rung, min(1.0, self.path.share + stride)
                reached = place_text(self._form, self.path.share ** float(1 / self._form.alpha))
                report(f"following the solution past {reached}, at degree {_DEGREES[rung]}")
                if not self._extend(share, 3 if rung < 4 else 2):
                    stride = (share - self.path.share) / (2 if self.path.share else 4)
                    continue
                stride *= 1.5
                if self._rung > max(rung, 3) and share < 1:
                    look(self.path)
        return self.path

    def _extend(self, share: float, rungs: int) -> bool:
        guess = None
        for rung in range(self._rung, min(self._rung + rungs, self._rungs)):
            counts = self._form.counts(self._form.least_degree + _DEGREES[rung])
            work.charge(self._budget, work.of_matrices(self._form, counts, rung not in self._made), counts)
            self._made.add(rung)
            system = TauSystem(self._doubles, counts, share)
            found = newton(system, guess or self._prediction(system), self._budget)
            if found is None:
                return False
            if found.tail < _RESOLVED:
                if not self._starts_right(found):
                    return False
                self.path, self._rung = found, rung
                return True
            if found.tail > _PROMISING and not self._form.is_linear:
                return False
            guess = found.z
        return False

    def _prediction(self, system: TauSystem) -> list[Array]:
        """The path so far, and beyond it its last value."""
        if not self.path.share:
            return self.path.z
        places = np.minimum(system.x / self.path.share, 1.0)
        return [system.nodes.from_values @ series_at(series, places) for series in self.path.z]

    def _starts_right(self, path: Path) -> bool:
        starts = (series[::2].sum() - series[1::2].sum() for series in path.z)
        return all(abs(a - b) <= _SAME_START * path.size for a, b in zip(starts, self._start))
