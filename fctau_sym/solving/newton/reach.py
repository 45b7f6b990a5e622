"""Whether a branch reaches the right end; and if not, where it stops and why."""

from __future__ import annotations

from math import floor, isclose, log10

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from fctau_sym.arithmetic.balls import approximately
from fctau_sym.errors import Inaccurate, NoSolution
from fctau_sym.operators.systems.form import CallStep, Form, PowerStep
from fctau_sym.solving.newton.comparison import grows_without_bound
from fctau_sym.solving.newton.continuation import Follower, Path, is_reliable
from fctau_sym.solving.newton.jacobian import Doubles
from fctau_sym.solving.newton.places import place_near, place_text, whole_origin

# A singular point counts as seen if it is within this share of the way already come.
_NEAR = 0.1
# The interval that is offered ends this far along the way to it.
_OFFERED = 0.9
_SAME_PLACE = 1e-6


class Stopped(Inaccurate):
    """The solution could not be followed to the right end, and no blow-up is established."""


class BlowUp(NoSolution):
    """It comes this `distance` after `start`, the left end of its piece, if the pieces before are right."""

    start: sp.Expr
    distance: float

    def agrees_with(self, other: BlowUp) -> bool:
        return self.start == other.start and isclose(self.distance, other.distance, rel_tol=_SAME_PLACE)


def short_path(doubles: Doubles, highest_degree: int, may_crawl: bool) -> Path:
    """It ends early where the solution needs a higher degree."""
    path = Follower(doubles, highest_degree).follow(refuse_blow_up, may_crawl)
    if path.share < 1:
        refuse_blow_up(path)
    return path


def refuse_blow_up(path: Path) -> None:
    if path.last is None:
        return
    form = path.last.system.form
    steepest, end = _singular_point(form, path)
    if end is not None and end < 1 and grows_without_bound(path, steepest, end) and is_reliable(path):
        verdict = BlowUp(
            f"The solution blows up near {place_text(form, end)}, so there is none on the whole interval. "
            f"{_offer(form, end)}"
        )
        verdict.start, verdict.distance = form.equation.interval[0], end * approximately(form.length).real
        raise verdict


def whole_path(doubles: Doubles) -> Path:
    """A linear system has a solution on the whole interval, so there the path may be empty."""
    path = Follower(doubles).follow(refuse_blow_up)
    if path.share == 1 or doubles.form.is_linear:
        return path
    refuse_blow_up(path)
    raise stopped(doubles.form, path)


def stopped(form: Form, path: Path) -> Stopped:
    if not path.share and form.branch.whole_left is None:
        return Stopped(
            "The solution could not be followed from the left end: Newton's method does not converge there, "
            "or the equations amplify errors too much."
        )
    reached = path.share ** float(1 / form.alpha)
    other = "It may amplify errors too much" if form.is_linear else "It may end or blow up soon after"
    if not form.is_real and any(isinstance(x, (CallStep, PowerStep)) for x in form.steps):
        other = "It may end, blow up or meet a branch cut soon after"
    return Stopped(
        f"The solution could not be followed past {place_text(form, reached)}. {other}, or it "
        f"varies too fast for the limit on work. {_offer(form, reached)}"
    )


def _offer(form: Form, share: float) -> str:
    equation, origin = form.equation, whole_origin(form)
    start = approximately(origin).real
    way = place_near(form, share, 17) - start
    unit = 10.0 ** (floor(log10(abs(way))) - 1)
    ends = [str(origin), f"{round((start + _OFFERED * way) / unit) * unit:.12g}"]
    return f"Solve on a shorter interval, as [{', '.join(ends[::-1] if equation.is_backward else ends)}]."


def _singular_point(form: Form, path: Path) -> tuple[int, float | None]:
    """The steepest z, and the share of the length at which a point lies close ahead, if z is like a power there.

    For such a power, z'/z'' falls linearly to zero at that point.
    """
    jets = [[chebyshev.chebder(series, k).sum() * 2**k for k in range(4)] for series in path.z]
    steepest = max(range(len(jets)), key=lambda j: abs(jets[j][2]))
    _, first, second, third = jets[steepest]
    with np.errstate(all="ignore"):
        distance = first * second / (first * third - second**2)
    if not (0 < distance.real < _NEAR and abs(distance.imag) < distance.real / 100):
        return steepest, None
    return steepest, float((path.share * (1 + distance.real)) ** float(1 / form.alpha))
