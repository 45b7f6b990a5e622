"""Evaluates the displayed steps of a worked solution with mpmath alone, given the true solution."""

from functools import cache
from itertools import pairwise

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef

import fctau_sym as fc
from fctau_sym.closed_forms.working import DOTS, Image, Ordered

# Large enough for a transform to have converged by the distance of the second.
FREQUENCY, FARTHEST = 12, 5


@cache
def _rule():
    """Gauss's nodes and weights on [0, 1], moved so that powers with halves or thirds at an end become smooth."""
    with mp.workdps(60):
        nodes = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(4, 200)
        half = [(((x + 1) / 2) ** 6 / 2, 3 * w * ((x + 1) / 2) ** 5 / 2) for x, w in nodes]
        return [*half, *((1 - x, w) for x, w in half)]


def mittag_leffler(a, b, z):
    total, k = 0, 0
    while abs(term := z**k * mp.rgamma(a * k + b)) > mp.eps or k < 5:
        total, k = total + term, k + 1
    return total


class Steps:
    """A letter means what the last claim about it says, which is checked in its turn."""

    def __init__(self, derivation, answers, values=()):
        self.lines = [line for step in derivation.steps for line in step.lines]
        self.x, self.start = self.lines[0].names["x"].name, mp.mpf(self.lines[0].names["start"])
        self.numbers = {name: mp.mpf(sp.S(value)) for name, value in dict(values).items()}
        self.meanings = {}
        for left, *others in (claim for line in self.lines for claim in line.claims):
            is_letter = left.is_Symbol or (
                isinstance(left, AppliedUndef) and all(x.is_Symbol for x in left.args)
            )
            is_transform = (
                left.name in self.meanings and self.meanings[left.name][1].has(Image) if is_letter else False
            )
            if is_letter and not is_transform and not others[-1].has(left, DOTS):
                self.meanings[left.name] = ([x.name for x in left.args], others[-1])
        for name, text in answers.items():
            self.meanings[name] = ([self.x], sp.sympify(text, locals={"MittagLeffler": fc.MittagLeffler}))

    def failures(self):
        """The claims that do not hold, and the number of equalities that were checked."""
        failed, count = [], 0
        for line in self.lines:
            low, high = (mp.mpf(x) for x in line.names.get("on", (self.start, self.start + 1)))
            for claim in line.claims:
                at = {self.x: low + (high - low) * mp.mpf("0.37"), "p": mp.mpf(FREQUENCY)}
                if claim[0].func.__name__ == "c":
                    at["p"] = mp.mpf(4)
                # A characteristic polynomial vanishes at its roots only.
                sides = claim[:-1] if "trial" in line.names else claim
                count += len(sides) - 1
                if not self._holds(sides, at):
                    failed.append(claim)
        return failed, count

    def _holds(self, sides, at):
        if sides[-1].has(DOTS):
            near = at | {self.x: self.start + mp.mpf("2e-3")}
            *terms, _ = sides[-1].args
            miss = self.value(sides[0], near) - sum(self.value(x, near) for x in terms)
            last = terms[-1].as_independent(sp.Symbol(self.x, positive=True), as_Add=False)[1]
            return abs(miss) < abs(self.value(last, near)) / 5
        first, *others = (self.value(side, at) for side in sides)
        return all(abs(first - other) < 1e-9 * (abs(first) + 1e-3) for other in others)

    def value(self, part, at):
        if part.is_Symbol and part.name in at:
            return at[part.name]
        if part.is_Symbol and part.name in self.numbers:
            return self.numbers[part.name]
        if part.is_Symbol and part.name not in self.meanings:
            return (
                self.start + mp.mpf("0.113") + mp.mpf(ord(part.name[0])) / 10**4
                if part.name != "n"
                else mp.mpf(3)
            )
        if part.is_Symbol or isinstance(part, AppliedUndef):
            return self._of_letter(part, at)
        if part.is_Atom:
            return mp.mpmathify(part.n(mp.mp.dps + 5))
        if isinstance(part, (sp.Derivative, sp.Subs, sp.Integral, sp.Sum, Image, fc.caputo, sp.Piecewise)):
            return getattr(self, f"_of_{type(part).__name__.lower()}")(part, at)
        numbers = [self.value(x, at) for x in part.args]
        if isinstance(part, (sp.Add, Ordered, sp.UnevaluatedExpr)):
            return mp.fsum(numbers)
        if isinstance(part, fc.MittagLeffler):
            return mittag_leffler(*numbers)
        if isinstance(part, sp.Heaviside):
            return mp.mpf(numbers[0] >= 0)
        return (
            mp.fprod(numbers)
            if part.is_Mul
            else getattr(mp, "power" if part.is_Pow else type(part).__name__)(*numbers)
        )

    def _of_letter(self, part, at):
        points = [self.value(x, at) for x in part.args]
        if part.name == "c" and points:
            x = sp.Symbol(self.x, positive=True)
            series = sp.series(self.meanings["y"][1].subs(sp.Symbol(self.x), x), x, 0, 5).removeO()
            return self.value(series.coeff(x ** sp.nsimplify(points[0])), {})
        names, formula = self.meanings[part.name]
        if part.name == "K_n":
            return self.value(formula, dict(zip(names, points), n=at.get("n", mp.mpf(3))))
        return self.value(formula, dict(zip(names, points)))

    def _of_piecewise(self, part, at):
        return self.value(next(x.expr for x in part.args if x.cond is sp.true or at[self.x] < x.cond.rhs), at)

    def _of_derivative(self, part, at):
        ((x, order),) = part.variable_count
        step = mp.mpf("1e-7") * min(1, abs(at[x.name] - self.start) * 10 or 1)
        # From the right, where a piece begins.
        with mp.workdps(mp.mp.dps + 25):
            return mp.diff(
                lambda z: self.value(part.expr, at | {x.name: z}), at[x.name], order, h=step**2, direction=1
            )

    def _of_subs(self, part, at):
        return self.value(part.expr, at | {part.variables[0].name: self.value(part.point[0], at)})

    def _of_integral(self, part, at):
        ((x, *ends),) = part.limits
        low, high = (self.value(end, at) for end in ends)
        return self._over(lambda z: self.value(part.function, at | {x.name: z}), low, high)

    def _over(self, function, low, high):
        return (high - low) * mp.fsum(
            weight * function(low + (high - low) * node) for node, weight in _rule()
        )

    def _of_sum(self, part, at):
        return mp.fsum(self.value(part.function, at | {"n": mp.mpf(n)}) for n in range(1, 80))

    def _of_caputo(self, part, at):
        function, order = part.args[0], self.value(part.args[1], at)
        slope = sp.Derivative(function, (function.args[0], int(mp.ceil(order))))
        rest, end = mp.ceil(order) - order, at[self.x]
        total = self._over(
            lambda z: (end - z) ** (rest - 1) * self.value(slope, at | {self.x: z}), self.start, end
        )
        return total / mp.gamma(rest)

    def _of_image(self, part, at):
        (function,), p = part.args, at["p"]
        if isinstance(function, sp.DiracDelta):
            return mp.exp(p * self.value(function.args[0], {self.x: self.start}))
        cuts = [0, 0.5, 1, 2, FARTHEST]
        return mp.fsum(
            self._over(
                lambda z: mp.exp(-p * z) * self.value(function, at | {self.x: self.start + z}), mp.mpf(a), b
            )
            for a, b in pairwise(cuts)
        )
