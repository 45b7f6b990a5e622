"""The steps that solve the posed problem: FC-polynomials, the Tau system, the result and its check."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from fctau_sym.errors import TooLarge
from fctau_sym.functions.powers.sums import expression
from fctau_sym.output.document import Block, Formula, Paragraph
from fctau_sym.output.latex import Label, without_roots
from fctau_sym.output.reports import error_sentence
from fctau_sym.output.studies.elision import TOO_LONG, shown_decimal
from fctau_sym.output.studies.narration import Narrator, WrittenStep
from fctau_sym.solutions.measured import measured_text
from fctau_sym.solutions.result import Result
from fctau_sym.solutions.rounded import Rounded, cancellation_notes, with_right_digits
from fctau_sym.symbols import t
from fctau_sym.tau.lanczos import Lanczos

# A rounded solution with more terms is of no use on a page.
_MOST_TERMS = 45
_LEAST_SAMPLED = 1e-20
# Each has the text and the LaTeX of its left side, and of its right side.
_DEFINITION = (
    "$L $psi_$r",
    "$L $psi_$r",
    "$x_$r - sum of $d[$r,$j] $x_$j over $j < $vartheta",
    r"$x_$r - \sum_{$j=0}^{$vartheta-1} $d_{$r,$j}\,$x_$j",
)
_RECURRENCE = (
    (
        "$psi_($r+$vartheta)",
        "$psi_{$r+$vartheta}",
        "($x_$r - sum of $S[$l,$r] $psi_$l over $r <= $l < $r+$vartheta) / $S[$r+$vartheta,$r]",
        r"\frac{1}{$S_{$r+$vartheta,$r}} \Bigl($x_$r - \sum_{$l=$r}^{$r+$vartheta-1} $S_{$l,$r}\,$psi_$l\Bigr)",
    ),
    (
        "$d[$r+$vartheta,$j]",
        "$d_{$r+$vartheta,$j}",
        "-(sum of $S[$l,$r] $d[$l,$j] over $r <= $l < $r+$vartheta) / $S[$r+$vartheta,$r]",
        r"-\frac{1}{$S_{$r+$vartheta,$r}} \sum_{$l=$r}^{$r+$vartheta-1} $S_{$l,$r}\,$d_{$l,$j}",
    ),
)
_DIVISION = ("$psi_$r", "$psi_$r", "$x_$r / $S[$r,$r]", r"\frac{$x_$r}{$S_{$r,$r}}")
_SYSTEM = (
    (
        "$M[$j,$i]",
        "$M_{$j,$i}",
        "sum of $C[$N-$i,$r] $d[$r,$j] over $r",
        r"\sum_$r $C_{$N-$i,$r}\,$d_{$r,$j}",
    ),
    ("$B_$j", "$B_$j", "-(sum of $g_$r $d[$r,$j] over $r)", r"-\sum_$r $g_$r\,$d_{$r,$j}"),
)
_PERTURBATION = ("perturbation", r"\mathcal$H_$n")


def _general(story: Narrator, *rows: tuple[str, str, str, str]) -> list[Block]:
    return [Formula(story.letters.label(*row[:2]), story.letters.label(*row[2:])) for row in rows]


def canonical(story: Narrator) -> WrittenStep:
    work, height, show = story.work, story.result.height, story.show
    indexed = story.letters.indexed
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
        blocks += _general(story, _DEFINITION)
        blocks.append(
            story.say(
                f"Below the height, {{psi}} is 0 and {{d}} is Kronecker's delta{story.cite('eq. 27')}. "
                f"Solving the image of {{x}} for its highest power gives the others{story.cite('Theorem 6, eq. 29')}:"
            )
        )
        blocks += _general(story, *_RECURRENCE)
    else:
        blocks = [
            story.say(aim + f". With height 0, one division finds it{story.cite('Theorem 6, eq. 25')}:")
        ]
        blocks += _general(story, _DIVISION)
    indices = range(height, len(work.psi))
    if indices:
        blocks.append(story.say("With the values of {S} put in, the first are"))

    def polynomial(r: int) -> list[Block]:
        return story.function(indexed("psi", r), work.psi[r], "a", 1)

    def remainder(place: tuple[int, int]) -> list[Block]:
        return show.number(indexed("d", *place), work.d[place[0]][place[1]])

    blocks += show.listed(indices, 3, polynomial)
    if places := [(r, j) for r in indices for j, value in enumerate(work.d[r]) if value != 0]:
        blocks += [
            story.say("The first remainders that are not zero are"),
            *show.listed(places, 6, remainder),
        ]
    if work.pivot is not None:
        pivot = indexed("S", work.pivot + height, work.pivot)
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
    names = {letter: story.letters.indexed(letter, "r") for letter in "QR"}
    blocks: list[Block] = [
        story.say(sentences + " The first are" * bool(defined), power=variable**story.r, **names)
    ]

    def polynomials(r: int) -> Iterator[Block]:
        for letter, value in (("Q", found.Q[r]), ("R", found.remainders[r]))[: 2 if found.undefined else 1]:
            terms = sorted(sp.Add.make_args(value), key=lambda term: sp.degree(term, variable) if term else 0)
            name = story.letters.indexed(letter, r)
            yield from story.show.total(name, terms, 2) or [Formula(name, TOO_LONG)]

    return blocks + story.show.listed(defined, 4, polynomials)


def _tau_system(story: Narrator, M: sp.Matrix, B: sp.Matrix) -> list[Block]:
    letters, indexed = story.letters, story.letters.indexed
    blocks: list[Block] = [
        story.say(
            "Let {C} be the coefficient of {x} in {P}, let {gr} be that of "
            "{x} in the right side still to be met, "
            f"and let {{N}} be {len(story.work.d) - 1}. The remainders cancel when "
            f"{{system}}{story.cite('Theorem 7, eq. 31')}, with",
            C=indexed("C", "m", "r"),
            P=story.own(t**story.work.first.expr) * indexed("P", "m"),
            gr=indexed("g", "r"),
            N=letters("N"),
            system=letters.label("$M $tau = $B", "$M $tau = $B", tau=story.names["tau"]),
        )
    ]
    blocks += _general(story, *_SYSTEM)
    size = "one equation" if M.rows == 1 else f"{M.rows} equations in {M.rows} unknowns"
    blocks.append(story.say(f"Here that is {size}:"))
    unknowns = sp.Matrix([indexed("tau", i) for i in range(M.cols)])
    shown = story.show.equality([M, unknowns], B)
    return blocks + (shown or [*story.show.entries("M", M), *story.show.entries("B", B)])


def _tau_values(story: Narrator, taus: Sequence[sp.Expr]) -> list[Block]:
    pairs = [(story.letters.indexed("tau", i), tau) for i, tau in enumerate(taus)]
    return story.show.listed(
        pairs, 10 if all(tau.is_Integer for tau in taus) else 6, lambda x: story.show.number(*x)
    )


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
            P=story.letters.indexed("P", "m"),
        )
    ]
    if degrees:
        label = story.letters.label
        names = [label(f"$tau_{k}*$P_{i}", f"$tau_{{{k}}} $P_{{{i}}}") for k, i in enumerate(degrees)]
        terms, left = [name * shape for name, shape in zip(names, shapes)], label(*_PERTURBATION)
        blocks += story.show.total(left, terms, 2) or [Formula(left, TOO_LONG)]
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
        return with_right_digits(story.result, _MOST_TERMS, shown_decimal)
    except TooLarge:
        return None


def assembly(story: Narrator) -> list[Block]:
    """How the FC-polynomials make the solution, where one formula says it."""
    if not story.is_one_system or story.work.pivot is not None:
        return []
    text, formula, source = "sum of $g_$r $psi_$r", r"\sum_$r $g_$r\,$psi_$r", "Corollary 2"
    if story.result.height:
        text += " + sum of $tau_$i $C[$N-$i,$r] $psi_$r"
        formula += r" + \sum_{$i=0}^{$vartheta-1} $tau_$i \sum_$r $C_{$N-$i,$r}\,$psi_$r"
        source = "Theorem 7, eq. 30"
    return [
        story.say(
            f"Each power {{x}} on the right side contributes its {{psi}} to the solution{story.cite(source)}:"
        ),
        Formula(story.y, story.letters.label(text, formula)),
    ]


def result(story: Narrator) -> WrittenStep:
    step = collected(story)
    return replace(step, blocks=[*assembly(story), *step.blocks])


def collected(story: Narrator) -> WrittenStep:
    """The solution by its powers, and its error."""
    work, blocks = story.work, list[Block]()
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
    sentences = error_sentence(story.result)
    if _is_worth_sampling(story.result):
        # This is the figure that the paper's tables print.
        largest = measured_text(story.result, None, figures=3)
        sentences += f" Sampled against a far more accurate solution, it is {largest} at its largest."
    blocks.append(Paragraph(sentences))
    return WrittenStep("The Tau-solution", {"solution": story.own(expression(work.terms))}, blocks)


def _is_worth_sampling(result: Result) -> bool:
    """With Fredholm terms, a tiny bound may hide an error of 0, of which sampling would never find a digit."""
    error = result.error
    is_tiny = result.equation.fredholm is not None and (error.size or 0) < _LEAST_SAMPLED
    return error.kind != "exact" and not error.reason and not is_tiny


def residual_label(story: Narrator, is_perturbed: bool) -> Label:
    text, formula = "$L $y - $g", r"$L\,$y - $g"
    if is_perturbed:
        text, formula = (f"{x} - {y}" for x, y in zip((text, formula), _PERTURBATION))
    return story.letters.label(text, formula, y=story.y)


def check(story: Narrator) -> WrittenStep:
    residual = story.own(expression(story.work.residual))
    blocks: list[Block] = [
        story.say(
            "We apply {L} to the exact {y}, term by term, and subtract the right side that it must meet:"
        ),
        Formula(residual_label(story, bool(story.result.height)), residual),
    ]
    return WrittenStep("The check", {"residual": residual}, blocks)
