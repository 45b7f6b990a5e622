"""The steps of a scheme without a finite perturbation: an orthogonal residual, or collocation."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from fctau_sym.arithmetic.ball_field import BallField
from fctau_sym.arithmetic.balls import evaluate, precision
from fctau_sym.arithmetic.digits import decimal_text
from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.sums import expression, ordered
from fctau_sym.operators.indicial import indicial_function
from fctau_sym.output.document import Block, Formula, Paragraph, Prose, Table
from fctau_sym.output.latex import Label, without_roots
from fctau_sym.output.reports import name_at_degree
from fctau_sym.output.studies.elision import TOO_LONG, Elider
from fctau_sym.output.studies.narration import Narrator, WrittenStep
from fctau_sym.output.studies.posing import image_label
from fctau_sym.output.studies.solving import residual_label
from fctau_sym.solutions.result import Result
from fctau_sym.symbols import t
from fctau_sym.tau.data import DegreeData
from fctau_sym.tau.functionals import Functionals

_POINT_DIGITS = 15
_POINT_BITS = 256
_MOST_POINTS = 12


def operator(story: Narrator) -> WrittenStep:
    work, scheme = story.work, story.data.scheme
    p = work.first.expr + story.r * story.result.alpha
    image = [story.own(indicial_function(row, p) * t ** (p + k.expr)) for k, row in work.table.items()]
    left = image_label(story)
    blocks: list[Block] = [story.say("As {L} is linear, it is enough to know what it does to each power:")]
    blocks += story.show.total(left, image, 3) or [Paragraph("The image is too long to show.")]
    stray = next(shift for shift in work.table if shift % scheme.alpha)
    blocks.append(
        story.say(
            "It raises powers by {shift}, which is no multiple of {alpha}. So the image leaves the lattice, and no "
            "finite perturbation can make the equation hold.",
            shift=stray.expr,
        )
    )
    return WrittenStep("Step 2. The operator on powers", {"r": story.r, "image": sp.Add(*image)}, blocks)


def system(story: Narrator) -> WrittenStep:
    work, scheme, show = story.work, story.data.scheme, story.show
    assert work.M is not None and work.B is not None
    title, count = "Step 3. The operational Tau system", work.M.rows
    fixed = "The powers below {first} are fixed at the left end. " if work.first else ""
    divided = ", divided by {divisor}," if scheme.start else ""
    if not count:
        return WrittenStep(
            title, {}, [Paragraph("The left end fixes all coefficients, so there is no system.")]
        )
    blocks: list[Block] = [
        story.say(
            f"{fixed}Let {{c}} be the coefficient of {{power}}. We ask that the residual {{residual}}{divided} is "
            f"orthogonal to the interval's {scheme.basis.title} polynomials in {{base}}, up to the degree {count - 1}. "
            "Row {i} of this system is its coefficient of {P}; the integrals of powers in it are Beta values.",
            first=story.own(t**work.first.expr),
            c=show.letters.indexed("c", "r"),
            power=story.power,
            residual=residual_label(story, False),
            divisor=story.own(t**scheme.start.expr),
            base=story.own(t**story.result.alpha),
            i=show.letters("i"),
            P=show.letters.indexed("P", "i"),
        )
    ]
    unknowns = sp.Matrix([show.letters.indexed("c", r) for r in range(count)])
    blocks += show.equality([work.M, unknowns], work.B) or [
        *show.entries("M", work.M),
        *show.entries("B", work.B),
    ]
    if work.systems > 1:
        blocks.append(
            Paragraph(
                "Each constant that is still free adds a right side, and the other conditions then fix it."
            )
        )
    return WrittenStep(title, {"M": work.M, "B": work.B}, blocks)


def check(story: Narrator) -> WrittenStep:
    left = sp.Add(*(c * story.letters.indexed("P", p) for (p, _), c in story.work.residual.items()))
    blocks: list[Block] = [
        story.say(
            "We apply {L} to the exact {y}, subtract {g}, and project that residual onto these polynomials:"
        ),
        Formula(Label.of("projection", r"\text{projection}"), left),
    ]
    return WrittenStep("The check", {"residual": left}, blocks)


def points_step(result: Result, counts: list[int], show: Elider) -> WrittenStep:
    """For each number of coefficients that an unknown has."""
    scheme, equation = result.answer.discretisation.scheme, result.equation
    blocks, found = list[Block](), list[tuple[str, ...]]()
    for count in filter(None, dict.fromkeys(counts)):
        with precision(_POINT_BITS):
            shares = Functionals(scheme, equation.length, count).points(BallField())
            distances = (evaluate(equation.length) * x ** (1 / scheme.alpha).ball for x in shares)
            found.append(
                tuple(decimal_text(evaluate(equation.place, {t: x}), _POINT_DIGITS) for x in distances)
            )
        rows = [(str(k), text) for k, text in enumerate(found[-1])]
        shown = rows[: show.first(rows, _MOST_POINTS)]
        blocks += [
            Prose(
                [
                    f"A residual with {count} coefficients to fix must vanish at the zeros of the interval's "
                    f"{scheme.basis.title} polynomial of degree {count} in ",
                    without_roots(equation.in_user_terms(t**result.alpha)),
                    ":",
                ]
            ),
            Table(
                (show.letters.name("k"), str(equation.variable)), shown + [("...", "...")] * (shown != rows)
            ),
        ]
    return WrittenStep("The collocation points", {"points": tuple(found)}, blocks, is_idle=not blocks)


def collocation_steps(result: Result, data: DegreeData, show: Elider) -> Iterator[WrittenStep]:
    """For one linear equation, up to its solution."""
    scheme, own = data.scheme, result.equation.in_user_terms
    tail = scheme.tail_lattice(data.problem, Exponent(0))
    powers = tail.first.lattice(scheme.alpha, tail.count)[tail.skip :]
    terms = [show.letters.indexed("c", r) * own(t**p.expr) for r, p in enumerate(powers)]
    head, *free = data.problem.heads.terms
    name = sp.Symbol(name_at_degree(result.equation, result.degree))
    blocks: list[Block] = [Paragraph("The coefficients that the left end does not fix are left open:")]
    if free or tail.skip:
        terms.insert(0, Label.of("(lower powers)", r"\text{(lower powers)}"))
    else:
        terms = [*(own(expression({key: c})) for key, c in ordered(head)), *terms]
    blocks += show.total(name, terms, 3) or [Formula(name, TOO_LONG)]
    blocks.append(
        Paragraph("The residual is the equation's left side less its right side, and is linear in them.")
    )
    yield WrittenStep("The ansatz", {"alpha": result.alpha}, blocks)
    yield points_step(result, [len(powers)], show)
