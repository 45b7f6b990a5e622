"""The steps that pose the problem: its parameters, its data as polynomials, and the operator on powers."""

from __future__ import annotations

from typing import Any

import sympy as sp

from fctau_sym.arithmetic.exponents import Exponent
from fctau_sym.functions.powers.sums import expression
from fctau_sym.operators.indicial import indicial_function
from fctau_sym.output.document import Block, Formula, Paragraph, Row
from fctau_sym.output.latex import Label, without_roots
from fctau_sym.output.studies.narration import Narrator, WrittenStep
from fctau_sym.output.studies.notation import Letters
from fctau_sym.symbols import lag, s, t
from fctau_sym.tau.data import gammas_of, kernels_of

_PAPERS_LETTERS = "alpha beta gamma delta sigma vartheta tau psi g H L M B P d".split()


def parameters(story: Narrator) -> WrittenStep:
    problem, alpha = story.problem, story.result.alpha
    values: dict[str, Any] = {}
    gammas = gammas_of(problem)
    factor, power = problem.operator.divisor
    if (
        len(gammas) == 1
        and not problem.exponent_values
        and problem.principal.is_local
        and not problem.principal.order
    ):
        beta, gamma = power.expr, gammas[0]
        delta = sp.ilcm(beta.q, gamma.q)
        values |= {
            "beta": beta,
            "gamma": gamma,
            "delta": sp.Integer(delta),
            "sigma_1": gamma * delta,
            "sigma_2": beta * delta,
        }
    values |= {"alpha": alpha}
    blocks: list[Block] = []
    if story.is_papers_form:
        blocks.append(
            story.say(
                "The equation has the form (2) of Talaei and Lima; brackets refer to their paper. "
                "Its exponents are whole multiples of {step}, where {delta} is their least common "
                "denominator [eq. 16]:",
                step=story.letters.label("1/$d", "1/$d", d=story.letters.in_sentence("delta")),
                delta=story.letters.in_sentence("delta"),
            )
        )
    elif story.data.scheme.is_dense:
        blocks.append(story.say("The powers of the solution are taken in steps of {alpha}:"))
    else:
        blocks.append(
            story.say(
                "The exponents of the equation set the step {alpha} between the powers of the solution:"
            )
        )
    shown = values if story.is_papers_form else {"alpha": alpha}
    blocks.append(Row([(_parameter(story, name), value) for name, value in shown.items()]))
    if story.is_papers_form:
        blocks += _renamings(story)
    if shown.get("delta", 1 / alpha) != 1 / alpha:
        blocks.append(
            story.say(
                "The paper's {alpha} is {paper}; the lattice here has the step {step}.",
                paper=1 / values["delta"],
                step=alpha,
            )
        )
    blocks.append(
        story.say(
            "We look for {y}, of degree {n} in {base}.", n=story.result.degree, base=story.own(t**alpha)
        )
    )
    divisor = story.own(factor * t**power.expr)
    form = "We write the equation as {form}, with all terms in the unknown on the left."
    if divisor != 1:
        form = "Dividing by {divisor} brings the equation to the form {form}, in which {L} lowers no power."
    if power < 0:
        form = "Multiplying by {factor} brings the equation to the form {form}, in which {L} lowers no power."
    posed = story.letters.label("$L $y = $g", "$L $y = $g", y=story.letters.unknown)
    blocks.append(story.say(form, factor=1 / divisor, divisor=divisor, form=posed))
    if not story.work.is_right_replaced:
        blocks += [
            story.say("The right side needs no approximation:"),
            *story.function(story.names["g"], story.work.right, "g", 3),
        ]
    monomials = _kernel_monomials(story)
    if monomials and story.is_papers_form and not _is_kernel_replaced(story):
        blocks += [
            story.say("The kernel's factor {H} is used as it stands:"),
            *(story.show.total(story.names["H"], monomials, 3) or []),
        ]
    return WrittenStep("Step 1. The parameters", values | {"divisor": divisor}, blocks)


def _parameter(story: Narrator, name: str) -> Label:
    letter, _, index = name.partition("_")
    return story.letters.indexed(letter, int(index)) if index else story.letters(letter)


def _renamings(story: Narrator) -> list[Block]:
    """For the reader who has the paper at hand."""
    usual = Letters()
    return [
        story.say(
            "The paper's {old} is written {new} here, as the equation has that letter.",
            old=usual(x),
            new=story.letters(x),
        )
        for x in story.letters.renamed(_PAPERS_LETTERS)
    ]


def _is_kernel_replaced(story: Narrator) -> bool:
    return bool(story.data.projected_kernels) or any(x.data.analytic for x in story.problem.operator.summands)


def _kernel_monomials(story: Narrator) -> list[sp.Expr] | None:
    """The terms of the kernel's factor H; None unless there is one integral beside a local term."""
    integrals = [kernel for kernel in kernels_of(story.problem) if kernel.summands[0].m]
    if len(integrals) != 1 or not story.problem.principal.is_local:
        return None
    (kernel,) = integrals
    if story.result.equation.change or kernel.summands[0].shape:
        return None
    shift, base = kernel.summands[0].monomial(kernel.base)
    monomials = []
    for own_shift, diagonal in story.work.table.items():
        for action, weight in diagonal.items():
            if action.gamma:
                b, c = action.inner - base.inner, action.gamma - base.gamma
                a, b, c = map(sp.sympify, (own_shift - shift - b - base.m * c, b, c))
                difference = lag if base.m == 1 else t**base.m.expr - s**base.m.expr
                monomials.append(story.own(-weight * t**a * s**b * difference**c))
    return monomials


def expansions(story: Narrator) -> WrittenStep:
    data, work, monomials = story.data, story.work, _kernel_monomials(story)
    values = {"g": story.own(expression(work.right))}
    if monomials is not None:
        values["H"] = sp.Add(*monomials)
    polynomials = f"fractional {data.scheme.basis.title} polynomials"
    projection = f"its best approximation by {polynomials}" + story.cite("eq. 17")
    blocks: list[Block] = []
    if work.is_right_replaced:
        first = data.scheme.start if data.scheme.is_dense else work.first
        method = projection if first == 0 else f"an approximation by {polynomials}"
        method = method if data.projects else "its Taylor polynomial"
        blocks.append(
            story.say(
                "The method works on finitely many powers, and the right side "
                "is not a polynomial of degree {n} in them. "
                f"So from now on {{g}} stands for {method}.",
                n=data.scheme.degree,
            )
        )
        if data.projects and first != 0:
            blocks.append(
                story.say(
                    "Here its powers below {first} are kept, and the rest is divided by {first}, "
                    "approximated, and multiplied by it again.",
                    first=story.own(t**first.expr),
                )
            )
        blocks += story.function(story.names["g"], work.right, "g", 2)
    if _is_kernel_replaced(story):
        method = projection if data.projected_kernels else "its Taylor polynomial"
        blocks.append(
            story.say(f"A factor in {{L}} is not a polynomial on the lattice, so {method} replaces it.")
        )
        if monomials and (shown := story.show.total(story.names["H"], monomials, 2)):
            blocks += [story.say("The kernel's factor {H} is then"), *shown]
    idle = [Paragraph("Nothing needs to be approximated.")]
    named = f"{story.letters.name('g')} and {story.letters.name('H')}"
    title = f"The expansions of {'the data' if monomials is None else named}"
    return WrittenStep(title, values, blocks or idle, is_idle=not blocks)


def image_label(story: Narrator) -> Label:
    return story.letters.label("$L($x)", r"$L\bigl($x\bigr)", x=without_roots(story.power))


def operator(story: Narrator) -> WrittenStep:
    work, alpha, r, height = story.work, story.result.alpha, story.r, story.result.height
    p = work.first.expr + r * alpha
    image = [story.own(indicial_function(row, p) * t ** (p + k.expr)) for k, row in work.table.items()]
    left, letters = image_label(story), story.letters
    head = story.own(expression(story.problem.heads.terms[0]))
    blocks: list[Block] = []
    fixed = story.problem.heads.terms[0]
    if work.first != 0 or fixed:
        means = (
            "the conditions and forward substitution"
            if story.result.equation.conditions
            else "forward substitution"
        )
        sentence = f"Powers below {{first}} are fixed exactly, by {means}, and are not perturbed."
        blocks.append(
            story.say(
                sentence,
                first=story.own(t**work.first.expr)
                if work.first
                else sp.Pow(story.own(t), 0, evaluate=False),
            )
        )
    if fixed:
        blocks.append(story.say("The right side still to be met is {g} less the image of this fixed part:"))
        blocks += story.function(Label.of("fixed part", r"\text{fixed part}"), fixed, "h", 2)
    reason = (
        "; the integral of a power is a Beta value times a power"
        if any(x.has(sp.beta) for x in image)
        else ""
    )
    blocks.append(
        story.say(
            f"As {{L}} is linear, it is enough to know what it does to each power{reason}{story.cite('eq. 19')}:"
        )
    )
    general = letters.label(
        "sum of $S[$l,$r] $x_$l over $r <= $l <= $r+$vartheta",
        r"\sum_{$l=$r}^{$r+$vartheta} $S_{$l,$r}\,$x_$l",
    )
    blocks += story.show.total(left, image, 3) or [Formula(left, general)]
    rise = "So {L} raises the index {r} by at most {steps}, which is its height {height}. "
    if not height:
        rise = "So {L} maps each power to a multiple of itself: its height {height} is 0. "
    blocks.append(
        story.say(
            rise
            + "Write {x} for {power}, and {entry} for the coefficient of {other} in its image. The first of these are",
            steps=height,
            power=story.power,
            entry=letters.indexed("S", "l", "r"),
            other=letters.indexed("x", "l"),
        )
    )

    def entry(place: tuple[Exponent, int]) -> list[Block]:
        shift, column = place
        row = column + int(shift / Exponent.of(alpha))
        raw = indicial_function(work.table[shift], work.first.expr + column * alpha)
        return story.show.number(letters.indexed("S", row, column), work.matrix[row, column], raw)

    blocks += story.show.listed(
        [(k, column) for column in range(work.matrix.cols) for k in work.table], 4, entry
    )
    if height and work.matrix.cols and (shown := story.show.equality([story.names["S"]], work.matrix)):
        rows, columns = work.matrix.shape
        blocks += [story.say(f"They fill a band in a matrix of size {rows} by {columns}:"), *shown]
    values = {"r": r, "image": sp.Add(*image), "S": work.matrix, "height": height, "head": head}
    return WrittenStep("Step 2. The operator on powers", values, blocks)
