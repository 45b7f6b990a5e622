"""Raises the degree and the precision for one branch until the error is as small as asked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil, inf, isfinite

import numpy as np
from flint import arb

from fctau_sym.arithmetic.balls import evaluate, largest, precision, size_in_bits
from fctau_sym.budget import Budget, report
from fctau_sym.errors import Inaccurate, TooFine, TooLarge, Unsupported
from fctau_sym.functions.powers.chebyshev import Model
from fctau_sym.operators.systems.form import CallStep, Form, FormStep, LinearStep, PowerStep
from fctau_sym.proof.bound import Bound, estimated
from fctau_sym.proof.composition import NotAnalytic
from fctau_sym.proof.majorant import NoProof
from fctau_sym.proof.models import Modeller
from fctau_sym.proof.tube import Tube, tube_around
from fctau_sym.solving.newton import work
from fctau_sym.solving.newton.continuation import Path, newton
from fctau_sym.solving.newton.correction import Corrector, NoConvergence, Root, as_models
from fctau_sym.solving.newton.cuts import require_off_cuts
from fctau_sym.solving.newton.jacobian import Doubles, Linearisation, TauSystem, as_doubles
from fctau_sym.solving.newton.modellers import Modellers
from fctau_sym.solving.newton.modes import UNCOUNTED_BITS, Modes
from fctau_sym.solving.newton.places import place_text
from fctau_sym.solving.newton.reach import short_path, whole_path
from fctau_sym.solving.newton.response import hidden_bits
from fctau_sym.solving.newton.threads import single_threaded

Output = tuple[int, int]

_SPARE_BITS = 28
# The first try allows for this gain, and the least goal keeps the error far inside the tube.
_USUAL_GAIN_BITS = 6
_LEAST_GOAL_BITS = 44
_TUBE_BITS = 27
# Near an equilibrium z is tiny, and the tube is then measured by this share of the unknowns.
_LEAST_SHARE = 1e-6
# Meshes for the proof, each with the gain in bits at which a finer one is not worth its time.
_MESHES = ((16, 12), (128, 40), (1024, inf))
_MOST_CELL_MATRICES = 8
# A proof may add this many bits to the work in any case, and more while the degree stays below this.
_AFFORDABLE_BITS = 64
_AFFORDABLE_DEGREE = 480
_MOST_GAIN_BITS = 900
# An estimate allows for a residual that excites the worst mode this much more than the Jacobian shows.
_SAFETY_BITS = 10
_NEAR_SINGULAR = "a function of the solution comes too near a singular point"
_FIRST_DEGREE = 32
_MOST_ROUNDS = 16


@dataclass(frozen=True)
class RootAttempt:
    """A Tau-solution with a bound on the error of each output's series."""

    degree: int
    bits: int
    root: Root
    outputs: Mapping[Output, Model]
    bounds: Mapping[Output, Bound]
    least_scale: arb

    @property
    def accuracy(self) -> float:
        """In bits, against the largest unknown."""
        # No Chebyshev coefficient is above twice the function's maximum.
        scale = largest(
            abs(c) / 2 for (_, k), model in self.outputs.items() if k <= 0 for c in model.coefficients[:24]
        )
        error = largest(bound.size for bound in self.bounds.values())
        return inf if error == 0 else size_in_bits(scale.max(self.least_scale)) - size_in_bits(error)


class RootSearch:
    """Remembers its best attempt, so that a request for more starts from there. `obstacle` says what stopped it."""

    def __init__(
        self,
        form: Form,
        least_scale: arb | float = 0,
        goes_on: bool = False,
    ) -> None:
        """The solution `goes_on` if the form is that of a piece before the last."""
        self._goes_on = goes_on
        self._least_scale = arb(least_scale)
        self._path: Path | None = None
        self.form, self.obstacle = form, ""
        self.best: RootAttempt | None = None
        self._modellers = Modellers(form)
        self._z: list[Model] = []
        self._degree = self._bits = 0
        self._in_balls = False
        self._tube: tuple[Tube, list[Model]] | None = None
        self._doubt, self._gain_bits, self._growth_bits = "", float(_USUAL_GAIN_BITS), 0.0
        self._coarser: RootAttempt | None = None

    @single_threaded
    def follow(self, goal: float, highest_degree: int, may_crawl: bool = True) -> Path | None:
        """The path in doubles at no higher degree. `refine` starts from it if it reaches the right end.

        None if the goal is past a limit, which `refine` then reports.
        """
        try:
            path = short_path(self._prepared(max(goal, _LEAST_GOAL_BITS)), highest_degree, may_crawl)
        except TooLarge:
            return None
        self._path = path if path.share == 1 else None
        return path

    def _prepared(self, goal: float) -> Doubles:
        if self._bits != (bits := ceil(goal + _USUAL_GAIN_BITS + _SPARE_BITS)):
            self._doubles, self._bits = Doubles(self.form, self._modellers(bits).data), bits
        return self._doubles

    @single_threaded
    def refine(self, goal: float) -> RootAttempt:
        """The best attempt, which may fall short of the goal in bits."""
        goal = max(goal, _LEAST_GOAL_BITS)
        if self.best is None or self.best.accuracy < goal:
            try:
                self._search(goal, Budget(work.for_goal(goal)))
            except TooLarge as limit:
                if isinstance(limit, TooFine) and self.best is None and goal == _LEAST_GOAL_BITS:
                    raise
                self.obstacle = str(limit)
        if self.best is None and goal > _LEAST_GOAL_BITS and not self._in_balls:
            obstacle, self._z = self.obstacle, []
            self.refine(_LEAST_GOAL_BITS)
            self.obstacle = obstacle
        if self.best is None:
            raise Inaccurate(f"No digit of the solution could be made sure. {self.obstacle}")
        if self._doubt:
            with precision(self.best.bits):
                require_off_cuts(self.form, self.best.root.models)
        return self.best

    @single_threaded
    def with_given_errors(self) -> RootAttempt:
        """The best attempt, with what the errors of given functions add to its bounds. Raises `NoProof`."""
        assert self.best is not None
        if self._tube is None or self._doubt:
            raise NoProof(self._doubt)
        form, z, modeller = self.form, self.best.root.z, self._modellers(self.best.bits)
        with precision(modeller.bits):
            try:
                models = modeller.models(z, is_proved=True, doubts_given=True)
            except NotAnalytic:
                raise NoProof(_NEAR_SINGULAR) from None
            tube = self._best_tube(models, z, self.best.accuracy)
            bounds = tube.bounds(form, models, arb(0))
        if bounds is None:
            raise NoProof("the bound grows too fast from piece to piece")
        return replace(self.best, bounds=bounds)

    def _search(self, goal: float, budget: Budget) -> None:
        if not self._z:
            self._begin(goal)
            budget.work += self._in_balls * work.IN_BALLS
        elif self.best is not None:
            self._sharpen(self.best, goal)
        piece = (
            "" if self.form.branch.whole_left is None else f", on the piece from {place_text(self.form, 0)}"
        )
        for _ in range(_MOST_ROUNDS):
            report(f"degree {self._degree}, {self._bits} bits{piece}")
            attempt = self._attempt(goal, budget)
            if attempt.accuracy > (1 if self.best is None else self.best.accuracy):
                self.best = attempt
            if attempt.accuracy >= goal:
                return
            self._sharpen(attempt, goal)
        raise TooLarge("The Tau-solutions do not settle as the degree grows.")

    def _begin(self, goal: float) -> None:
        doubles = self._prepared(goal)
        path = self._path or whole_path(doubles)
        self._z, self._in_balls = as_models(path.z), path.share < 1
        self._degree = self.form.least_degree + (
            _FIRST_DEGREE if self._in_balls else _degree_for(path, goal + _USUAL_GAIN_BITS)
        )

    def _sharpen(self, attempt: RootAttempt, goal: float) -> None:
        """An estimate compares with a solution that is finer in both degree and precision."""
        z, degree = attempt.root.z, attempt.degree - self.form.least_degree
        with precision(64):
            size = size_in_bits(largest(model.series_size for model in z))
            fallen = size - size_in_bits(largest(abs(c) for model in z for c in model.coefficients[-3:]))
        missing = goal - attempt.accuracy
        if not isfinite(missing):
            missing = goal + self._gain_bits - size + size_in_bits(attempt.root.residual)
        missing = min(max(missing if isfinite(missing) else goal, 0.0), 4 * goal + self._gain_bits) + 4
        fallen = min(fallen, attempt.bits) if isfinite(size) else attempt.bits
        wanted = ceil(degree * (1 + missing / max(fallen, 1.0))) + 2
        least = degree + degree // 6 + 4 if self._doubt else degree + 2
        self._degree = self.form.least_degree + max(least, min(wanted, 3 * degree + 8))
        self._bits = ceil(
            max(
                attempt.bits + 8,
                goal + self._gain_bits + _SPARE_BITS,
                min(fallen + missing + _SPARE_BITS, attempt.bits + missing),
            )
        )
        self._coarser = attempt

    def _attempt(self, goal: float, budget: Budget) -> RootAttempt:
        form, counts = self.form, self.form.counts(self._degree)
        work.charge(
            budget, work.of_matrices(form, counts, True) + 3 * work.of_linearising(form, counts), counts
        )
        modeller, system = self._modellers(self._bits), TauSystem(self._doubles, counts)
        guess = [as_doubles(model.coefficients, form.is_real) for model in self._z]
        found = None if self._coarser or self._in_balls else newton(system, guess, budget)
        if found and found.last:
            self._z, linearisation = as_models(found.z), found.last
        else:
            linearisation = system.linearised(system.padded(guess))
        root = self._root(modeller, linearisation, budget)
        self._z = root.z
        with precision(modeller.bits):
            self._require_same_start(root)
            models, bounds = self._proved(modeller, root, goal)
            if bounds is None:
                bounds = self._estimated(root, linearisation)
            outputs = {key: models[step] for key, step in form.outputs.items()}
            return RootAttempt(self._degree, modeller.bits, root, outputs, bounds, self._least_scale)

    def _root(self, modeller: Modeller, linearisation: Linearisation, budget: Budget) -> Root:
        corrector = Corrector(modeller, linearisation, budget, is_exact=False)
        if not self._in_balls:
            with suppress(NoConvergence):
                return corrector.root(self._z, in_balls=False)
            Modes(linearisation).require_regular()
            budget.work += work.IN_BALLS
        self._in_balls = True
        try:
            return corrector.root(self._z, in_balls=True)
        except NoConvergence:
            raise TooLarge("Newton's method does not converge.") from None

    def _require_same_start(self, root: Root) -> None:
        """Doubles cannot tell apart two branches that start close together."""
        z, branch, length = root.z, self.form.branch, evaluate(self.form.length)
        allowed = largest(abs(c) for model in z for c in model.coefficients[-3:]) * 2**_TUBE_BITS
        allowed += largest(model.series_size for model in z) * arb(2) ** -_TUBE_BITS / 8 + root.defect * arb(
            2
        ) ** (root.inverse_bits + _SAFETY_BITS)
        for model, value, power in zip(z, branch.values, branch.powers):
            start = sum(model.coefficients[::2]) - sum(model.coefficients[1::2])
            if not self.form.is_linear and abs(start - evaluate(value) * length**power.ball) > allowed:
                raise Unsupported("The solution could not be told from another that starts close by.")

    def _proved(
        self, modeller: Modeller, root: Root, goal: float
    ) -> tuple[Mapping[FormStep, Model], Mapping[Output, Bound] | None]:
        """No bounds if there is no proof; infinite ones if the residual is still too large for it."""
        if self._doubt:
            return root.models, None
        form, models = self.form, root.models
        try:
            if any(
                isinstance(x, CallStep) or (isinstance(x, PowerStep) and not x.is_natural) for x in form.steps
            ):
                models = modeller.models(root.z, is_proved=True)
            if not all(model.error.is_finite() for model in models.values()):
                raise NotAnalytic
            self._tube = self._tube or (self._best_tube(models, root.z, goal), root.z)
        except NotAnalytic:
            self._doubt = _NEAR_SINGULAR
        except NoProof as doubt:
            self._doubt = str(doubt)
        if self._doubt or self._tube is None:
            return root.models, None
        tube, centre = self._tube
        self._gain_bits = max(0.0, float(np.log2(tube.gain)))
        moved = largest((a + b.scaled(arb(-1))).size for a, b in zip(root.z, centre))
        if not (form.is_linear or moved < tube.radius / 4):
            self._tube = None
            return self._proved(modeller, root, goal)
        unbounded = dict.fromkeys(form.outputs, estimated(arb.pos_inf(), "the residual is too large"))
        return models, tube.bounds(form, models, moved) or unbounded

    def _best_tube(self, models: Mapping[FormStep, Model], z: Sequence[Model], goal: float) -> Tube:
        size = float(largest(model.series_size for model in z))
        size = max(
            size, float(largest(models[x].series_size for x in self.form.outputs.values())) * _LEAST_SHARE
        )
        radius = (size or 1.0) * 2.0**-_TUBE_BITS
        goal = min(goal, _MOST_GAIN_BITS)
        most_bits = min(
            max(_AFFORDABLE_BITS, goal * (_AFFORDABLE_DEGREE / self._degree - 1)), _MOST_GAIN_BITS
        )
        is_crowded = sum(isinstance(step, LinearStep) for step in self.form.steps) > _MOST_CELL_MATRICES
        best, doubt = None, NoProof()
        for count, enough in _MESHES:
            try:
                limit = 2.0 ** (most_bits if best is None else np.log2(best.gain))
                best = tube_around(self.form, models, radius, min(count, 384) if is_crowded else count, limit)
            except NoProof as failure:
                doubt = failure
            if best and np.log2(best.gain) < enough:
                break
        if best is None:
            raise doubt
        return best

    def _estimated(self, root: Root, linearisation: Linearisation) -> dict[Output, Bound]:
        """Twice the distance from a coarser solution, and at least the residual as the equations amplify it."""
        form, coarser = self.form, self._coarser
        if coarser is None or not self._growth_bits:
            modes = Modes(linearisation, self._goes_on)
            modes.require_regular()
            growth = modes.growth_bits()
            hidden = hidden_bits(linearisation, [as_doubles(x.coefficients, form.is_real) for x in root.z])
            self._growth_bits = growth + UNCOUNTED_BITS if growth else 1.0
            # Growth past what doubles can measure is left to the frozen modes, if they show any.
            if hidden and (isfinite(hidden) or not growth):
                self._growth_bits = max(self._growth_bits, root.inverse_bits + hidden)
        self._gain_bits = max(root.inverse_bits, self._growth_bits) + _SAFETY_BITS
        if self._gain_bits > _MOST_GAIN_BITS:
            raise TooLarge("The equations may amplify a small residual beyond all that is within reach.")
        bounds, length = {}, evaluate(form.length).max(arb(1))
        for key, step in form.outputs.items():
            size = arb.pos_inf()
            if coarser is not None:
                distance = (root.models[step] + coarser.outputs[key].scaled(arb(-1))).size
                amplified = root.residual * arb(2) ** self._gain_bits * length ** max(form.orders).ball
                size = (2 * distance).max(amplified)
            bounds[key] = estimated(size, self._doubt)
        return bounds


def _degree_for(path: Path, bits: float) -> int:
    """From the rate at which the series in doubles fall."""
    longest, scale = max(map(len, path.z)), path.size
    sizes = np.max([np.pad(abs(series), (0, longest - len(series))) for series in path.z], axis=0) / scale
    envelope = np.maximum.accumulate(sizes[::-1])[::-1]
    last = min(int((envelope > 1e-12).sum()), longest - 2)
    half = last // 2
    if last < 4:
        return 8
    reached, earlier = (-np.log2(max(envelope[k], 1e-14)) for k in (last, half))
    rate = max((reached - earlier) / (last - half), reached / last / 2)
    return ceil(last + (bits + 4 - reached) / rate) + 2
