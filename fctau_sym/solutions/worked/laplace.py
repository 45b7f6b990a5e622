"""The Laplace transform: transform, solve, take partial fractions, and look them up."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from fctau_sym.arithmetic.degrees import factored
from fctau_sym.closed_forms.antiderivatives import volterra_integral
from fctau_sym.closed_forms.diagonals import NoClosedForm
from fctau_sym.closed_forms.integration import from_zero
from fctau_sym.closed_forms.laplace import (
    Fraction,
    partial_fractions,
    with_constant_apart,
    with_hyperbolic_functions,
)
from fctau_sym.closed_forms.shortening import shortened
from fctau_sym.closed_forms.systems import by_cramer, meeting_distant
from fctau_sym.closed_forms.transforms import FREQUENCY, is_listed, of_lag, transform, transformed
from fctau_sym.closed_forms.working import Image, Ordered, Working
from fctau_sym.equations import graph
from fctau_sym.equations.model import Equation
from fctau_sym.equations.steps import cases_of
from fctau_sym.formulas import expression_text
from fctau_sym.operators.systems.initial import Initial, initial_values
from fctau_sym.solutions.worked.exercise import Exercise, Inapplicable, Outcome, ranged, require, say_result
from fctau_sym.symbols import s, t

_ONE = sp.S.One
# Stands for the impulse whose transform is a constant.
_OWN_SHARE = sp.Dummy()


class _Source(NamedTuple):
    """A factor that a part of the data leaves in the transform: 1, exp(-delay p), or the transform of a `function`."""

    delay: sp.Expr = sp.S.Zero
    function: sp.Expr | None = None


def is_natural(equation: Equation) -> bool:
    """Unless it is a plain ODE, or has data that no table lists."""
    nodes = graph.nodes_in(equation.system.residuals)
    is_ode = all(
        not isinstance(x, graph.Integral) and (not isinstance(x, graph.Unknown) or x.order.is_whole)
        for x in nodes
    )
    if equation.system.has_pieces or equation.unknowns[1:] or equation.general_functions:
        return True
    try:
        transform(equation.right)
    except NoClosedForm:
        return False
    return not is_ode


def work(exercise: Exercise, working: Working) -> Outcome:
    equation = exercise.equation
    require(not equation.fredholm, "the equation has a Fredholm term")
    require(equation.system.is_linear, "the equation is not linear")
    for node in graph.nodes_in(equation.system.residuals):
        _require_convolution(node, working)
    assumptions = exercise.closed_form.assumptions
    solver = _Laplace(equation, working)
    forms = solver.forms()
    require(
        not sp.Tuple(*forms).has(*solver.given.free) or not solver.given.free,
        "the conditions leave a constant open",
    )
    return Outcome(forms, (*assumptions, *_divisors(forms, working)))


def _divisors(forms: Sequence[sp.Expr], working: Working) -> list[str]:
    """Partial fractions may divide by what the closed form does not."""
    bases = {x.base for x in sp.Tuple(*forms).atoms(sp.Pow) if x.exp.is_negative and not x.base.has(sp.gamma)}
    constants = (x for x in bases if x.free_symbols and not x.has(working.x, working.inner))
    return sorted(f"{expression_text(x)} != 0" for x in constants)


def _require_convolution(node: graph.Node, working: Working) -> None:
    require(not isinstance(node, (graph.Delayed, graph.Lagged)), "the equation has a delay")
    if isinstance(node, graph.Product) and isinstance(first := node.parts[0], graph.Known):
        require(not first.expr.has(t), f"a coefficient depends on {working.x.name}")
    if isinstance(node, graph.Integral):
        try:
            kernel = of_lag(node.kernel)
        except NoClosedForm:
            raise Inapplicable(
                f"the kernel is no function of {working.x.name} - {working.inner.name} alone"
            ) from None
        try:
            transform(kernel)
        except NoClosedForm:
            raise Inapplicable("the kernel's transform is not in the table") from None


def _weight_of(leaf: graph.Node, node: graph.Node) -> sp.Expr:
    """Its constant factor outside the integrals."""
    parts = graph.children(node)
    if isinstance(node, graph.Product) and isinstance(parts[0], graph.Known):
        return parts[0].expr * _weight_of(leaf, parts[1])
    return (
        sp.Add(*(_weight_of(leaf, x) for x in parts))
        if isinstance(node, graph.Sum)
        else sp.Integer(int(node == leaf))
    )


def _plain(image: sp.Expr) -> sp.Expr:
    """Without the complex numbers that the sines brought."""
    if not image.has(sp.I):
        return image
    top, bottom = map(sp.expand, sp.fraction(sp.together(image)))
    return factored(top / bottom)


def _short(image: sp.Expr) -> sp.Expr:
    """As one fraction."""
    if (image := _plain(image)).is_rational_function(FREQUENCY):
        return factored(image)
    top, bottom = (sp.factor_terms(sp.expand(x, power_exp=False)) for x in sp.fraction(sp.together(image)))
    sign = -1 if top.could_extract_minus_sign() and bottom.could_extract_minus_sign() else 1
    return sp.powsimp(sp.expand_mul(sign * top, deep=False) / (sign * bottom))


class _Laplace:
    def __init__(self, equation: Equation, working: Working) -> None:
        self._equation, self._working = equation, working
        self._numeric, self._samples = ranged(equation)
        self.given = initial_values(self._numeric)
        self._p = sp.Symbol(working.name("p", "z", "q"), positive=True)
        names = [working.name(y[0].upper() + y[1:], f"{y}_L") for y in equation.unknowns]
        self._images = [sp.Function(name)(self._p) for name in names]
        self._marks: dict[_Source, sp.Expr] = {_Source(): _ONE}
        self._data: dict[sp.Expr, sp.Expr] = {}

    def _shown(self, image: sp.Expr) -> sp.Expr:
        delays = {
            mark: sp.exp(-x.delay * FREQUENCY)
            for x, mark in self._marks.items()
            if x.delay and not x.function
        }
        return image.xreplace(delays).xreplace({FREQUENCY: self._p})

    def _mark(self, source: _Source) -> sp.Expr:
        if source not in self._marks:
            name = (
                source.function.func.__name__.upper()
                if source.function and source.function.args == (t,)
                else "F"
            )
            name = self._working.name(name if len(name) == 1 else "F", "G") if source.function else ""
            self._marks[source] = sp.Function(name)(self._p) if name else sp.Dummy()
        return self._marks[source]

    def _of_data(self, function: sp.Expr) -> sp.Expr:
        """Each step adds a function that starts there. What the table lacks keeps a name."""
        image, before, parts = sp.S.Zero, sp.S.Zero, []
        for start, formula in cases_of(function, t, sp.S.Zero):
            parts.append(sp.expand_mul(formula - before) * (sp.Heaviside(t - start) if start else 1))
            added, before = (formula - before).xreplace({t: t + start}), formula
            listed, others = sp.sift(sp.Add.make_args(sp.expand_mul(added)), is_listed, binary=True)
            image += self._mark(_Source(start)) * sp.Add(*(_plain(transform(x)) for x in listed))
            if others:
                require(not start and not added.has(sp.Integral), "the data's transform is not in the table")
                sign = -1 if others[0].could_extract_minus_sign() else 1
                image += sign * self._mark(_Source(start, sign * sp.Add(*others)))
        self._data[sp.Add(*parts)] = image
        return image

    def _rows(self) -> sp.Matrix:
        system, values = self._equation.system, self.given.values
        rows = sp.Matrix([transformed(x, values, self._samples, self._of_data) for x in system.residuals])
        for impulse in system.impulses:
            if not isinstance(impulse.size, graph.Known):
                raise Inapplicable("the size of an impulse depends on the solution")
            # That is as if the highest derivative, wherever it stands, were less by the impulse.
            for k, residual in enumerate(system.residuals):
                weight = _weight_of(graph.Unknown(impulse.index, system.orders[impulse.index]), residual)
                rows[k, -1] -= (
                    weight * impulse.size.expr.subs(t, impulse.place) * self._mark(_Source(impulse.place))
                )
        return rows

    def forms(self) -> list[sp.Expr]:
        working, rows = self._working, self._rows()
        matrix, right = rows[:, :-2].applyfunc(_plain), -rows[:, -2] - rows[:, -1]
        self._say_rules()
        sides = zip(matrix * sp.Matrix(self._images), right)
        working.say(
            f"The equation{'s become' if right.rows > 1 else ' becomes'}",
            *((self._shown(left), self._shown(value)) for left, value in sides),
        )
        marks = [x for x in self._marks.values() if x != 1]
        rest = right.xreplace(dict.fromkeys(marks, sp.S.Zero))
        shares = {x: rest if mark == 1 else right.diff(mark) for x, mark in self._marks.items()}
        images = {x: list(map(_short, by_cramer(matrix, share))) for x, share in shares.items() if any(share)}
        working.begin("Solve, and take partial fractions")
        fractions = {x: [self._fractions(x, image) for image in row] for x, row in images.items()}
        working.say("That gives", *(self._solved(j, images, fractions) for j in range(right.rows)))
        working.begin("Transform back")
        self._say_table([x for row in fractions.values() for own in row for x in own])
        forms = [
            sp.Add(*(self._original(x, row[j]) for x, row in fractions.items())) for j in range(right.rows)
        ]
        if self.given.distant:
            say_result("So", list(map(working.placed, forms)), working)
            require(
                not sp.Tuple(*forms).has(sp.Integral), "a condition away from the left end meets an integral"
            )
            values = meeting_distant(self._numeric, self.given, forms)
            working.say("The other conditions fix", *values.items())
            forms = [form.xreplace(values) for form in forms]
        forms = [working.with_plain_integrals(shortened(working.placed(form))) for form in forms]
        say_result("So", forms, working)
        return forms

    def _say_rules(self) -> None:
        working, system = self._working, self._equation.system
        working.begin("Transform")
        if self._equation.integration:
            sides = (
                working.written(x).as_independent(*working.unknowns, as_Add=True) for x in system.residuals
            )
            working.say(
                "With its conditions, the problem is the integral equation", *((b, -a) for a, b in sides)
            )
        definitions = [(image, Image(y(working.x))) for image, y in zip(self._images, working.unknowns)]
        definitions += [
            (mark, Image(working.placed(x.function))) for x, mark in self._marks.items() if x.function
        ]
        words = "Transform in the distance from {x} = {start}, and write" if working.start != 0 else "Write"
        working.say(words, *definitions)
        if self.given.free:
            values = ((working.value_at(working.unknowns[j], k), x) for x, (j, k) in self.given.free.items())
            working.say("For what the conditions do not give at the start, write", *values)
        rules = list(self._rules(self.given.values))
        if rules:
            has_integral = any(isinstance(x, graph.Integral) for x in graph.nodes_in(system.residuals))
            working.say(
                "A convolution becomes a product. Term by term," if has_integral else "Term by term,", *rules
            )

    def _rules(self, initial: Initial) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        working = self._working
        for node in graph.nodes_in(self._equation.system.residuals):
            if isinstance(node, graph.Integral) or (isinstance(node, graph.Unknown) and node.order):
                *factors, start, data = transformed(node, initial, self._samples, self._of_data)
                image = sp.Add(*(_plain(c) * y for c, y in zip(factors, self._images)), start, data)
                factor, bare = working.written(node).as_independent(working.x, as_Add=False)
                yield Image(bare), self._shown(image / factor)
        for function, image in self._data.items():
            # The data stands on the right side, where it has the other sign.
            if function != 0 and not any(x.function for x in self._marks):
                yield Image(working.placed(-function)), self._shown(sp.expand_mul(-image, deep=False))
        for impulse in self._equation.system.impulses:
            place = impulse.place
            yield Image(sp.DiracDelta(working.x - working.start - place)), sp.exp(-place * self._p)

    def _fractions(self, source: _Source, image: sp.Expr) -> list[Fraction]:
        """Beside a named transform, a constant is that function's own share."""
        try:
            constant, fractions = (
                with_constant_apart(image) if source.function else (0, partial_fractions(image))
            )
            return [Fraction(constant, _OWN_SHARE)] * (constant != 0) + fractions
        except NoClosedForm:
            raise Inapplicable(
                "the solution's transform has no partial fractions that are in the table"
            ) from None

    def _solved(
        self, j: int, images: dict[_Source, list[sp.Expr]], fractions: dict[_Source, list[list[Fraction]]]
    ) -> tuple[sp.Expr, ...]:
        whole = sp.Add(*(self._marks[x] * row[j] for x, row in images.items()))
        parts: list[sp.Expr] = []
        for source, row in fractions.items():
            own = [sp.factor_terms(x.image) for x in row[j]]
            parts += own if self._marks[source] == 1 else [self._marks[source] * sp.Add(*own)]
        return self._images[j], self._shown(whole), Ordered(*map(self._shown, parts))

    def _say_table(self, fractions: Sequence[Fraction]) -> None:
        pairs: dict[sp.Expr, sp.Expr] = {}
        for image, original in (x for x in fractions if x.original != _OWN_SHARE):
            factor, bare = sp.factor_terms(image).as_independent(FREQUENCY, as_Add=False)
            pairs[self._shown(bare)] = shortened(self._working.placed(sp.expand_mul(original / factor)))
        if pairs:
            self._working.say(
                "By the table,", *((image, Image(original)) for image, original in pairs.items())
            )
        if any(x.delay for x in self._marks):
            self._working.say("A factor {factor} delays a function by {b}.", **self._delay_names())
        if any(x.function for x in self._marks):
            self._working.say("A product of transforms is that of a convolution.")

    def _delay_names(self) -> dict[str, sp.Expr]:
        b = sp.Symbol(self._working.name("b", "d"))
        return {"factor": sp.exp(-b * self._p), "b": b}

    def _original(self, source: _Source, fractions: Sequence[Fraction]) -> sp.Expr:
        share = sp.Add(*(x.image for x in fractions if x.original == _OWN_SHARE))
        function = with_hyperbolic_functions(
            sp.Add(*(x.original for x in fractions if x.original != _OWN_SHARE))
        )
        if source.function is None:
            step = sp.Heaviside(t - source.delay, 1) if source.delay else 1
            return step * function.xreplace({t: t - source.delay})
        integrand = function.xreplace({t: t - s}) * source.function.subs(t, s)
        done = volterra_integral(integrand, self._equation.length)
        return share * source.function + (from_zero(integrand) if done is None else done)
