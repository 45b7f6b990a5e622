"""Takes the integrals with two fixed ends out of an equation, which leaves one of Volterra's type."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy as sp
from sympy.core.function import AppliedUndef

from fctau_sym.equations.fredholm_kernels import Region, cuts_in
from fctau_sym.equations.history import Histories
from fctau_sym.equations.linear import Nonlinear, Reader, outer_integrand
from fctau_sym.equations.model import Equation, Fredholm, FredholmTerm
from fctau_sym.equations.numbers import real_number, sign
from fctau_sym.equations.switches import BY_SIZE
from fctau_sym.errors import InvalidInput, Unsupported
from fctau_sym.functions.catalogue import is_entire
from fctau_sym.functions.facts import is_analytic_between, is_real
from fctau_sym.symbols import s, t

_NONLINEAR = "A Fredholm equation is solved only if it is linear."
# Without a branch cut, so that each singular point shows in the derivative.
_WITHOUT_CUT = (
    sp.exp,
    sp.sin,
    sp.cos,
    sp.tan,
    sp.sinh,
    sp.cosh,
    sp.tanh,
    sp.erf,
    sp.erfc,
    sp.erfi,
    sp.Si,
    sp.sinc,
)
_ILL_POSED = (
    "This is a Fredholm equation of the first kind, which is ill-posed: the least change in the data may change "
    "the solution without bound, or leave none. It is not solved."
)


def _is_place(end: sp.Expr) -> bool:
    return bool(end.is_number and end.is_finite)


def _is_fixed(integral: sp.Integral) -> bool:
    ends = integral.limits[-1][1:]
    return len(ends) == 2 and all(map(_is_place, ends))


def _is_backward(integral: sp.Integral, variable: sp.Symbol) -> bool:
    ends = integral.limits[-1][1:]
    return len(ends) == 2 and ends[0] == variable and _is_place(ends[1])


def _starts_later(integral: sp.Integral, variable: sp.Symbol, start: sp.Expr) -> bool:
    _, *ends = integral.limits[-1]
    return len(ends) == 2 and ends[1] == variable and _is_place(ends[0]) and sign(ends[0] - start) > 0


def fixed_ends(difference: sp.Basic, unknowns: Sequence[sp.FunctionClass]) -> list[sp.Expr]:
    """The limits of the unknowns' integrals that are numbers."""
    integrals = (x for x in difference.atoms(sp.Integral) if x.has(*unknowns))
    return [end for x in integrals for end in x.limits[-1][1:] if _is_place(end)]


def without_inner_delays(
    differences: sp.Tuple, unknowns: Sequence[sp.FunctionClass], variable: sp.Symbol, histories: Histories
) -> sp.Tuple:
    """Between fixed ends, y(s - d) is y(s) on another range; and what of that lies in the history is known."""
    reader, end = Reader(unknowns, variable), histories.end

    def moved(integral: sp.Integral) -> sp.Expr:
        (inner, low, high), total = integral.limits[-1], sp.S.Zero
        for kernel, part in reader.summands(outer_integrand(integral)):
            lag = sp.expand(inner - part.args[0]) if isinstance(part, AppliedUndef) else sp.S.Zero
            if (
                not lag.is_number
                or not isinstance(part, AppliedUndef)
                or not histories.has(reader.index(part))
            ):
                total += sp.Integral(kernel * part, (inner, low, high))
                continue
            kernel, a, b = kernel.subs(inner, inner + lag), low - lag, high - lag
            cut = min(max(a, end, key=BY_SIZE), b, key=BY_SIZE)
            if cut != a:
                past = histories.derivative(reader.index(part), 0, a).xreplace({variable: inner})
                total += sp.Integral(kernel * past, (inner, a, cut))
            if cut != b:
                total += sp.Integral(kernel * part.func(inner), (inner, cut, b))
        return total

    fixed = (x for x in differences.atoms(sp.Integral) if x.has(*unknowns) and _is_fixed(x))
    plain = [x for x in fixed if x.limits[-1][0] != variable and sign(x.limits[-1][2] - x.limits[-1][1]) > 0]
    try:
        return differences if end is None else differences.xreplace({x: moved(x) for x in plain})
    except Nonlinear:
        raise Unsupported(_NONLINEAR) from None


def has_fredholm_terms(
    difference: sp.Basic, unknowns: Sequence[sp.FunctionClass], variable: sp.Symbol
) -> bool:
    """An integral from a to t and one from t to b together reach over the whole interval too."""
    integrals = [x for x in difference.atoms(sp.Integral) if x.has(*unknowns) and len(x.limits[-1]) == 3]
    limits = [limit for x in integrals for limit in x.limits if len(limit) == 3]
    if any(_is_place(low) and _is_place(high) for _, low, high in limits):
        return True
    for x in integrals:
        ends = sp.Tuple(*x.limits[-1][1:])
        if ends.free_symbols and ends.free_symbols <= difference.free_symbols - {variable}:
            names = " and ".join(sorted(map(str, ends.free_symbols)))
            raise Unsupported(f"The limits of {x} must be numbers or hold {variable}; give {names} a value.")
    starts = [low for _, low, high in limits if high == variable and _is_place(low)]
    stops = [high for _, low, high in limits if low == variable and _is_place(high)]
    return any(sign(stop - start) > 0 for start in starts for stop in stops)


@dataclass(frozen=True)
class _Definite:
    """The integral of kernel * (D**order y)(inner) from low to high, in the user's variables.

    It stands in the equation `row`, and y is the unknown with this `index`.
    """

    row: int
    index: int
    kernel: sp.Expr
    inner: sp.Symbol
    order: int
    low: sp.Expr
    high: sp.Expr


class Separation:
    """For each equation, its entry of `volterra` + its definite integrals is the difference of its sides."""

    def __init__(
        self,
        differences: Sequence[sp.Expr],
        unknowns: Sequence[sp.FunctionClass],
        variable: sp.Symbol,
        reach: Sequence[sp.Expr],
    ) -> None:
        """The interval reaches no further than the integrals and the places in `reach`."""
        ends = fixed_ends(sp.Tuple(*differences), unknowns)
        places = [real_number(x, "An end of the interval") for x in (*ends, *reach)]
        self._outer = (min(places), max(places))
        self._unknowns, self._variable, self._reader = unknowns, variable, Reader(unknowns, variable)
        self._definite: list[_Definite] = []
        self.volterra: list[sp.Expr] = [sp.S.Zero] * len(differences)
        # The ends of integrals whose kernel changes its formula on the diagonal, which t must stay between.
        self._fences: list[tuple[sp.Expr, sp.Expr]] = []
        self._ranges: list[tuple[sp.Expr, sp.Expr]] = []
        try:
            for row, difference in enumerate(differences):
                for factor, atom in self._reader.summands(difference):
                    self._take(row, factor, atom, min(ends))
        except Nonlinear as failure:
            if isinstance(failure.part, sp.Piecewise):
                raise Unsupported(
                    "Beside a Fredholm term, the cases of a Piecewise cannot hold an unknown; write it as a factor."
                ) from None
            raise Unsupported(_NONLINEAR) from None
        if not all(x.has(*unknowns) for x in self.volterra) or not all(
            map(sp.Tuple(*self.volterra).has, unknowns)
        ):
            raise Unsupported(_ILL_POSED)

    def _take(self, row: int, factor: sp.Expr, atom: sp.Expr, start: sp.Expr) -> None:
        is_backward = isinstance(atom, sp.Integral) and _is_backward(atom, self._variable)
        if not (is_backward or (isinstance(atom, sp.Integral) and _is_fixed(atom))):
            if has_fredholm_terms(atom, self._unknowns, self._variable):
                raise Unsupported(
                    f"{atom} has an integral with fixed ends inside another; that is not solved."
                )
            if isinstance(atom, sp.Integral) and _starts_later(atom, self._variable, start):
                inner, low, high = atom.limits[-1]
                self._take(row, -factor, sp.Integral(outer_integrand(atom), (inner, start, low)), start)
                atom = sp.Integral(outer_integrand(atom), (inner, start, high))
            self.volterra[row] += self._forward(factor, start) * atom
            return
        inner, low, high = atom.limits[-1]
        if inner == self._variable:
            inner = sp.Symbol("r" if inner.name == "s" else "s", real=True)
        integrand = outer_integrand(atom).subs(atom.limits[-1][0], inner)
        if is_backward:
            low = start
        low, high = (real_number(end, "A limit of an integral") for end in (low, high))
        if sign(high - low) < 0:
            low, high, factor = high, low, -factor
        cuts = [low, high] if is_backward else cuts_in(integrand, inner, low, high)
        for span in pairwise(cuts):
            sides = (0, 0) if cuts[2:] else (1, 1) if is_backward else (-1, 1)
            regions = (Region(self._variable, inner, self._outer, span, side) for side in sides)
            below, above = (self._kernels(x.formula(integrand, self._unknowns, atom)) for x in regions)
            for part in dict.fromkeys([*above, *below]):
                order = 0 if part == 1 else self._order(part, inner, atom)
                jump = -above[part] if is_backward else below[part] - above[part]
                if jump != 0:
                    self.volterra[row] += factor * sp.Integral(
                        _in_difference(jump) * part, (inner, low, self._variable)
                    )
                    self._fences.append((low, high))
                if part == 1:
                    self.volterra[row] += factor * sp.Integral(above[part], (inner, *span))
                elif above[part] != 0 and low != high:
                    index = self._reader.index(part)
                    self._definite.append(_Definite(row, index, factor * above[part], inner, order, *span))
            self._ranges.append(span)

    def _forward(self, known: sp.Expr, start: sp.Expr) -> sp.Expr:
        """An integral of data from t to a fixed end would be taken for one that fixes the interval's start."""

        def turned(integral: sp.Integral) -> sp.Expr:
            inner, low, high = integral.limits[-1]
            whole, first = (sp.Integral(integral.function, (inner, start, end)) for end in (high, low))
            return whole - first

        backward = (
            x for x in known.atoms(sp.Integral) if _is_backward(x, self._variable) and not x.limits[1:]
        )
        return known.xreplace({x: turned(x) for x in backward if not x.function.has(self._variable)})

    def _kernels(self, integrand: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        kernels: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for kernel, part in self._reader.summands(integrand) if integrand != 0 else ():
            kernels[part] += kernel
        return kernels

    def _order(self, part: sp.Expr, inner: sp.Symbol, whole: sp.Integral) -> int:
        if not isinstance(part, sp.Integral):
            order, argument = self._reader.order_and_argument(part)
            if argument == inner and order in (0, 1):
                return int(order)
        raise Unsupported(
            f"{whole} has fixed ends, so it may hold {self._unknowns[self._reader.index(part)]}({inner}) or its "
            "first derivative only."
        )

    def interval(self, given: Sequence[sp.Expr] | None, places: Sequence[sp.Expr]) -> tuple[sp.Expr, sp.Expr]:
        """By default, the least that holds the integrals and the points."""
        ranges = [(a, b) for a, b in self._ranges if a != b] or [(sp.S.Zero, sp.S.One)]
        low, high = min(a for a, _ in ranges), max(b for _, b in ranges)
        if given is None:
            volterra = sp.Tuple(*self.volterra)
            starts = [
                x.limits[-1][1] for x in volterra.atoms(sp.Integral) if x.limits[-1][2] == self._variable
            ]
            is_free = not (starts or volterra.has(sp.Subs))
            given = (
                min([low, *filter(_is_place, starts), *(places if is_free else ())]),
                max([high, *places]),
            )
        left, right = (real_number(end, "An end of the interval") for end in given)
        if sign(low - left) < 0 or sign(high - right) > 0:
            raise InvalidInput(
                f"The interval [{left}, {right}] must hold the integral's range [{low}, {high}]."
            )
        if any(sign(a - left) or sign(b - right) for a, b in self._fences):
            raise Unsupported(
                "A kernel that changes its formula on the diagonal is solved on the range of its integral only, "
                f"which is [{low}, {high}]."
            )
        return left, right

    def beside(self, part: Equation, relations: tuple[sp.Eq, ...]) -> Equation:
        """The equations as typed, from those without the definite integrals."""
        system = part.system
        if not system.is_linear:
            raise Unsupported(_NONLINEAR)
        if part.change:
            raise Unsupported(
                "Fredholm terms are not solved beside an integral that needs a change of variable."
            )
        if system.has_pieces and any(x.order and not system.orders[x.index] for x in self._definite):
            raise Unsupported(
                "A Fredholm term with the derivative of an unknown that may jump is not solved."
            )
        split = (x.as_independent(*self._unknowns, as_Add=True) for x in self.volterra)
        volterra, terms = (
            tuple(sp.Eq(own, -known, evaluate=False) for known, own in split),
            self._terms(*part.interval),
        )
        return part.with_relations(*relations).changed(fredholm=Fredholm(terms, volterra) if terms else None)

    def _terms(self, left: sp.Expr, right: sp.Expr) -> tuple[FredholmTerm, ...]:
        """A derivative is integrated by parts."""
        kernels: dict[tuple[sp.Expr, sp.Expr, int, int], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for x in self._definite:
            if x.kernel.has(AppliedUndef, sp.Integral, sp.Derivative):
                raise Unsupported(
                    "The kernel of a Fredholm term needs a formula, without integrals or derivatives."
                )
            kernel = -x.kernel.xreplace({self._variable: t + left, x.inner: s + left})
            low, high = x.low - left, x.high - left
            if x.order:
                if part := _jumping_part(kernel, right - left, low, high):
                    shown = part.xreplace({t: self._variable - left, s: x.inner - left})
                    raise Unsupported(
                        f"A kernel that acts on a derivative must not jump, which is not shown for {shown}."
                    )
                kernels[high, high, x.row, x.index] += kernel.subs(s, high)
                kernels[low, low, x.row, x.index] -= kernel.subs(s, low)
                kernel = -kernel.diff(s)
            if any(each.has(sp.zoo, sp.nan) for each in kernels.values()):
                raise Unsupported(
                    "A kernel that acts on a derivative must have a value at the ends of its integral, and where "
                    "it changes its formula. A limit is not taken there."
                )
            kernels[low, high, x.row, x.index] += kernel
        return tuple(FredholmTerm(kernel, *key) for key, kernel in kernels.items() if kernel != 0)


def _jumping_part(kernel: sp.Expr, length: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """One that is not shown to be analytic in s. The slope alone does not tell: that of atan(tan(s)) is 1."""
    for part in sp.postorder_traversal(kernel):
        is_root = part.is_Pow and not part.exp.is_Integer and part.base.has(s)
        if not (is_root or (part.is_Function and part.has(s) and not isinstance(part, _WITHOUT_CUT))):
            continue
        # Forms that settle it for all values of the symbols.
        argument = part.base if is_root else part.args[-1]
        names = {x: sp.Dummy(positive=True) for x in argument.free_symbols if x.is_real is None}
        if is_root or isinstance(part, (sp.log, sp.besselj, sp.besseli)):
            is_plain = argument.xreplace(names).is_positive
        else:
            is_plain = isinstance(part, (sp.atan, sp.asinh)) and is_real(argument)
        if not ((is_plain and is_entire(argument, s)) or is_analytic_between(part, length, low, high)):
            return part
    return None


def _in_difference(jump: sp.Expr) -> sp.Expr:
    """s (1 - t) - t (1 - s) is s - t, which the solver takes more easily."""
    return sp.expand(jump) if jump.is_polynomial() and sp.count_ops(jump) < 40 else jump
