"""The steps that solve the posed problem: FC-polynomials, the Tau system, the result and its check."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.sums import expression
from fctau_sym.output.document import Block, Formula, Paragraph, Row
from fctau_sym.output.latex import Label, latex, without_roots
from fctau_sym.output.reports import error_sentence
from fctau_sym.output.studies.elision import indexed
from fctau_sym.output.studies.narration import Narrator, WrittenStep
from fctau_sym.solutions.measured import measured_text
from fctau_sym.solutions.rounded import Rounded, cancellation_notes, rounded
from fctau_sym.symbols import t
from fctau_sym.tau.lanczos import Lanczos

# A rounded solution with more terms is of no use on a page.
_MOST_TERMS = 45
_RECURRENCE = (
    (
        r"psi_(r+ϑ)",
        r"\psi_{r+\vartheta}",
        "(x_r - sum of S[l,r] psi_l over r <= l < r+ϑ) / S[r+ϑ,r]",
        r"\frac{1}{S_{r+\vartheta,r}} \Bigl(x_r - \sum_{\ell=r}^{r+\vartheta-1} S_{\ell,r}\,\psi_\ell\Bigr)",
    ),
    (
        "d[r+ϑ,j]",
        r"d_{r+\vartheta,j}",
        "-(sum of S[l,r] d[l,j] over r <= l < r+ϑ) / S[r+ϑ,r]",
        r"-\frac{1}{S_{r+\vartheta,r}} \sum_{\ell=r}^{r+\vartheta-1} S_{\ell,r}\,d_{\ell,j}",
    ),
)
_SYSTEM = (
    ("M[j,i]", r"\mathcal{M}_{j,i}", "sum of C[N-i,r] d[r,j] over r", r"\sum_r C_{N-i,r}\,d_{r,j}"),
    ("B_j", r"\mathcal{B}_j", "-(sum of g_r d[r,j] over r)", r"-\sum_r g_r\,d_{r,j}"),
)
_PERTURBATION = Label.of("perturbation", r"\mathcal{H}_n")


def _general(rows: Sequence[tuple[str, str, str, str]]) -> list[Block]:
    return [Formula(Label.of(*row[:2]), Label.of(*row[2:])) for row in rows]


def canonical(story: Narrator) -> WrittenStep:
    work, height, show = story.work, story.result.height, story.show
    aim = "To invert {L}, we look for a polynomial {psi} that it maps to {x}" + story.cite("Definition 3.1")
    blocks: list[Block]
    if height:
        blocks = [
            story.say(
                aim + ". As {L} raises the degree, that is possible only up to a remainder "
                "in the powers of index below {steps}:",
                steps=height,
            )
        ]
        blocks += _general(
            [
                (
                    "L psi_r",
                    r"\mathcal{L}\psi_r",
                    "x_r - sum of d[r,j] x_j over j < ϑ",
                    r"x_r - \sum_{j=0}^{\vartheta-1} d_{r,j}\,x_j",
                )
            ]
        )
        blocks.append(
            story.say(
                f"Below the height, {{psi}} is 0 and {{d}} is Kronecker's delta{story.cite('eq. 27')}. "
                f"Solving the image of {{x}} for its highest power gives the others{story.cite('Theorem 6, eq. 29')}:"
            )
        )
        blocks += _general(_RECURRENCE)
    else:
        blocks = [
            story.say(aim + f". With height 0, one division finds it{story.cite('Theorem 6, eq. 25')}:")
        ]
        blocks += _general([("psi_r", r"\psi_r", "x_r / S[r,r]", r"\frac{x_r}{S_{r,r}}")])
    indices = range(height, len(work.psi))
    if indices:
        blocks.append(story.say("With the values of {S} put in, the first are"))
    for r in indices[: show.first(indices, 3)]:
        blocks += story.function(indexed("psi", r"\psi", r), work.psi[r], "a", 1)
        columns = [j for j, value in enumerate(work.d[r]) if value != 0]
        for j in columns[: show.first(columns, 2)]:
            blocks += show.number(indexed("d", "d", r, j), work.d[r][j])
    if work.pivot is not None:
        pivot = indexed("S", "S", work.pivot + height, work.pivot)
        blocks.append(story.say("{pivot} is zero, so the recurrence stops here.", pivot=pivot))
    psi = tuple(story.own(expression(terms)) for terms in work.psi)
    values: dict[str, object] = {"psi": psi, "d": tuple(work.d)}
    if work.lanczos:
        blocks += _lanczos(story, work.lanczos)
        values |= {"Q": tuple(work.lanczos.Q.values()), "undefined": work.lanczos.undefined}
    return WrittenStep("Step 3. The FC-polynomials", values, blocks)


def _lanczos(story: Narrator, found: Lanczos) -> list[Block]:
    sentences = (
        "Lanczos's canonical polynomials {Q} ignore the conditions: the operator of the equation, as it was written, "
        "maps {Q} to {power}."
    )
    if found.undefined:
        sentences += (
            f" No polynomial has an image of degree {' or '.join(map(str, found.undefined))}. There {{Q}} is "
            "undefined, as Ortiz says, and such powers stay as a remainder {R} that the image lacks."
        )
    variable = story.result.equation.variable
    defined = [r for r in found.Q if r not in found.undefined]
    names = {letter: indexed(letter, letter, "r") for letter in "QR"}
    blocks: list[Block] = [
        story.say(sentences + " The first are" * bool(defined), power=variable**story.r, **names)
    ]
    for r in defined[: story.show.first(defined, 4)]:
        for letter, value in (("Q", found.Q[r]), ("R", found.remainders[r]))[: 2 if found.undefined else 1]:
            terms = sorted(sp.Add.make_args(value), key=lambda term: sp.degree(term, variable) if term else 0)
            blocks += story.show.total(indexed(letter, letter, r), terms, 2) or []
    return blocks


def _tau_system(story: Narrator, M: sp.Matrix, B: sp.Matrix) -> list[Block]:
    blocks: list[Block] = [
        story.say(
            "Let {C} be the coefficient of {x} in {P}, let {gr} be that of "
            "{x} in the right side still to be met, "
            f"and let {{N}} be {len(story.work.d) - 1}. The remainders cancel when "
            f"{{system}}{story.cite('Theorem 7, eq. 31')}, with",
            C=Label.of("C[m,r]", "C_{m,r}"),
            P=story.own(t**story.work.first.expr) * indexed("P", "P", "m"),
            gr=indexed("g", "g", "r"),
            N=Label.of("N", "N"),
            system=Label.of("M τ = B", r"\mathcal{M}\tau = \mathcal{B}"),
        )
    ]
    blocks += _general(_SYSTEM)
    size = "one equation" if M.rows == 1 else f"{M.rows} equations in {M.rows} unknowns"
    blocks.append(story.say(f"Here that is {size}:"))
    unknowns = sp.Matrix([indexed("tau", r"\tau", i) for i in range(M.cols)])
    shown = story.show.equality([M, unknowns], B)
    return blocks + (
        shown or [*story.show.entries("M", r"\mathcal{M}", M), *story.show.entries("B", r"\mathcal{B}", B)]
    )


def _tau_values(story: Narrator, taus: Sequence[sp.Expr]) -> list[Block]:
    pairs = [(indexed("tau", r"\tau", i), tau) for i, tau in enumerate(taus)]
    if all(tau.is_Integer for tau in taus):
        return [Row(pairs[: story.show.first(taus, 10)])]
    return [block for pair in pairs[: story.show.first(taus, 6)] for block in story.show.number(*pair)]


def system(story: Narrator) -> WrittenStep:
    work, height, alpha = story.work, story.result.height, story.result.alpha
    taus = list(work.perturbation.values()) or [sp.S.Zero] * height
    basis = story.data.scheme.basis
    variable = t**alpha / story.problem.operator.length**alpha
    shapes = [story.own(t**p.expr * sp.log(t) ** logs) for p, logs, _ in work.perturbation]
    degrees = [i for _, _, i in work.perturbation]
    polynomials = (story.own(basis.polynomial(i, variable)) for i in degrees)
    perturbation = sp.Add(*(tau * shape * P for tau, shape, P in zip(taus, shapes, polynomials)))
    values = {"M": work.M, "B": work.B, "tau": tuple(taus), "perturbation": perturbation}
    title = "Step 4. The Tau system"
    if not height:
        idle = Paragraph("The height is 0, so there is no Tau system and no perturbation.")
        return WrittenStep(title, values, [idle], is_idle=True)
    blocks: list[Block] = [
        story.say(
            "Matching all powers gives more equations than {y} has coefficients. So we add to the "
            "right side a perturbation "
            f"with free weights {{tau}}, made of the interval's fractional {basis.title} polynomials "
            f"{{P}}{story.cite('eqs. 20 and 21')}" + (":" if degrees else "."),
            P=indexed("P", "P", "m"),
        )
    ]
    if degrees:
        names = [Label.of(f"tau_{k}*P_{i}", rf"\tau_{{{k}}} P_{{{i}}}") for k, i in enumerate(degrees)]
        blocks += (
            story.show.total(_PERTURBATION, [name * shape for name, shape in zip(names, shapes)], 2) or []
        )
    if work.M is None or work.B is None:
        outcome = (
            "Forward substitution in {S} takes the place of the recurrence. The rows that "
            "overflow must vanish, which gives"
        )
    else:
        blocks += _tau_system(story, work.M, work.B)
        outcome = "Its solution is"
        if work.systems > 1:
            outcome = (
                f"That is the first of {work.systems} such systems: one for each lattice, each power of the logarithm "
                "and each constant that a condition fixes. Together they give"
            )
        elif len(story.problem.heads.terms) > 1:
            outcome = "Its solution, scaled to meet the conditions, is"
    blocks += [story.say(outcome), *_tau_values(story, taus)]
    if all(tau == 0 for tau in taus):
        blocks.append(story.say("Every {tau} is zero, so no perturbation is needed after all."))
    return WrittenStep(title, values, blocks)


def _rounded_formula(story: Narrator) -> Rounded | None:
    """None if the exact formula is short or asked for, or if no rounded one can be had."""
    is_short = story.show.fits_whole(story.summands(story.work.terms), 3)
    if story.show.is_full or is_short or story.result.symbols:
        return None
    try:
        return rounded(story.result, None, _MOST_TERMS)
    except TooLarge:
        return None


def result(story: Narrator) -> WrittenStep:
    work, blocks = story.work, list[Block]()
    if story.is_one_system and work.pivot is None:
        text, formula, source = "sum of g_r psi_r", r"\sum_r g_r\,\psi_r", "Corollary 2"
        if story.result.height:
            text += " + sum of tau_i C[N-i,r] psi_r"
            formula += r" + \sum_{i=0}^{\vartheta-1} \tau_i \sum_r C_{N-i,r}\,\psi_r"
            source = "Theorem 7, eq. 30"
        blocks.append(
            story.say(
                f"Each power {{x}} on the right side contributes its {{psi}} to the solution{story.cite(source)}:"
            )
        )
        blocks.append(Formula(story.y, Label.of(text, formula)))
    short = _rounded_formula(story)
    if short is None:
        blocks += [
            story.say("Collecting all terms by powers gives"),
            *story.function(story.y, work.terms, "c", 4, 12),
        ]
    else:
        story.show.has_cut = True
        blocks.append(
            story.say("The exact coefficients are long. Collected by powers and rounded, the solution is")
        )
        blocks.append(Formula(story.y, [without_roots(x) for x in short.summands], approximate=True))
        blocks += map(Paragraph, cancellation_notes([short]))
        if short.error.text is not None:
            bound = f"This rounded formula is within {short.error.text} of the true solution ({short.error.kind})."
            blocks.append(Paragraph(f"{bound} What follows is without that rounding."))
    blocks.append(Paragraph(error_sentence(story.result)))
    if story.result.error.kind != "exact" and not story.result.error.reason:
        # This is the figure that the paper's tables print.
        largest = measured_text(story.result, None, figures=3)
        blocks.append(
            Paragraph(f"Sampled against a far more accurate solution, it is {largest} at its largest.")
        )
    return WrittenStep("The Tau-solution", {"solution": story.own(expression(work.terms))}, blocks)


def check(story: Narrator) -> WrittenStep:
    residual = story.own(expression(story.work.residual))
    text, formula = f"L {story.y} - g", rf"\mathcal{{L}}\,{latex(story.y)} - g"
    if story.result.height:
        text, formula = f"{text} - perturbation", rf"{formula} - \mathcal{{H}}_n"
    blocks: list[Block] = [
        story.say(
            "We apply {L} to the exact {y}, term by term, and subtract the right side that it must meet:"
        ),
        Formula(Label.of(text, formula), residual),
    ]
    return WrittenStep("The check", {"residual": residual}, blocks)
