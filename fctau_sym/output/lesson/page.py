"""Fills the page with the steps and with one frame for each degree. The script only shows and hides them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from string import Template

from fctau_sym.errors import TooLarge
from fctau_sym.output.lesson.charts import chart
from fctau_sym.output.lesson.markup import from_markdown, mathml

_MOST_BYTES = 2_000_000


@dataclass(frozen=True)
class Frame:
    """One approximation. `formula` and `taus` are LaTeX in pieces, between which a line may break."""

    formula: Sequence[str]
    taus: Sequence[str]
    error_text: str
    values: Sequence[float]
    errors: Sequence[float]
    # None for what is no Tau-solution, and empty where it is not drawn.
    perturbation: Sequence[float] | None
    # In a system, the frames of the unknowns after the first.
    others: Sequence[Frame] = ()


@dataclass(frozen=True)
class Basis:
    """One side of the switch. A degree without an approximation has the reason instead."""

    note: str
    frames: Mapping[int, Frame | str]


@dataclass(frozen=True)
class Pictures:
    """All curves are sampled at `shares` of the interval. `power` is the lattice's t^α in LaTeX.

    `truths` has the true values of each unknown.
    """

    degree: int
    power: str
    ends: Sequence[str]
    shares: Sequence[float]
    truths: Sequence[Sequence[float]]
    lattice: Basis
    ordinary: Basis
    note: str


def _file(name: str) -> str:
    return (files("fctau_sym.output.lesson") / name).read_text(encoding="utf-8")


def _pieces(pieces: Sequence[str]) -> str:
    return " ".join(map(mathml, pieces))


def _frame(frame: Frame | str, pictures: Pictures) -> str:
    if isinstance(frame, str):
        return f"<p>{escape(frame)}</p>"
    return "".join(_panel(x, truth, pictures) for x, truth in zip([frame, *frame.others], pictures.truths))


def _panel(frame: Frame, truth: Sequence[float], pictures: Pictures) -> str:
    shares, ends = pictures.shares, pictures.ends
    perturbation = "<p>There is none, because this is no Tau-solution.</p>"
    if frame.perturbation is not None and not frame.perturbation:
        perturbation = "<p>It is drawn only for one linear equation without Fredholm terms.</p>"
    elif frame.perturbation is not None:
        perturbation = chart("The perturbation", shares, {"own": frame.perturbation}, ends)
    return Template(_file("frame.html")).substitute(
        solution=chart("Both solutions", shares, {"own": frame.values, "truth": truth}, ends),
        error=chart("The error", shares, {"own": frame.errors}, ends),
        error_text=escape(frame.error_text),
        perturbation=perturbation,
        formula=_pieces(frame.formula),
        taus=_pieces(frame.taus),
    )


def _explorer(pictures: Pictures | str) -> str:
    if isinstance(pictures, str):
        return f"<p>{escape(pictures)}</p>"
    frames = []
    for name, basis in (("lattice", pictures.lattice), ("ordinary", pictures.ordinary)):
        for degree, frame in sorted(basis.frames.items()):
            hidden = "" if (name, degree) == ("lattice", pictures.degree) else " hidden"
            frames.append(
                f'<div class="frame" data-basis="{name}" data-degree="{degree}"{hidden}>'
                f"<p>{escape(basis.note)}</p>{_frame(frame, pictures)}</div>"
            )
    return Template(_file("explorer.html")).substitute(
        lowest=min(pictures.lattice.frames),
        highest=max(pictures.lattice.frames),
        degree=pictures.degree,
        power=mathml(pictures.power),
        frames="\n".join(frames),
        note=escape(pictures.note),
    )


def page(title: str, statement: str, steps: Sequence[str], pictures: Pictures | str | None) -> str:
    """`statement` and `steps` are Markdown. A sentence may take the place of the pictures, or nothing."""
    section = '<section id="explorer">\n<h2>Change the degree</h2>\n{}\n</section>'
    text = Template(_file("page.html")).substitute(
        title=escape(title),
        statement=from_markdown(statement),
        steps="\n".join(f'<section class="step">{from_markdown(step)}</section>' for step in steps),
        explorer="" if pictures is None else section.format(_explorer(pictures)),
        style=_file("style.css"),
        script=_file("script.js"),
    )
    if len(text.encode()) >= _MOST_BYTES:
        raise TooLarge("The lesson would be larger than 2 MB. Lower the degree, or let long lists be cut.")
    return text


def plain_page(title: str, markdown: str) -> str:
    """A document to read or to print, without a script."""
    return Template(_file("plain.html")).substitute(
        title=escape(title), body=from_markdown(markdown), style=_file("style.css")
    )
