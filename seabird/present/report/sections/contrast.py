"""What changed growth between two periods: a part of the section on the matrix."""

from __future__ import annotations

from seabird.analyses.matrix.contrast import contrast_tables
from seabird.present.figures.intervals import interval_plot
from seabird.present.report import sentences
from seabird.present.report.document import Heading, Part, drawn
from seabird.present.report.subject import Saved, Subject

_MOST_DRAWN = 15
_MOST_LEVELS = 40


def parts(saved: Saved, subject: Subject) -> list[Part]:
    if not (found := saved.get("contrast")):
        return []
    first, second = map(_years, found["periods"])
    largest = list(found["contributions"].items())[:_MOST_DRAWN]
    texts = subject.labels.apart(found["contributions"])
    rows = {texts[name]: each for name, each in largest}
    rows |= {"remainder": found["remainder"], "whole change": found["change"]}
    plot = interval_plot(
        ("contrast",),
        f"What changed growth, from {first} to {second}",
        "Each rate's part in the change of yearly growth. Points are means, which add up.",
        "Change in yearly growth",
        {name: {**each, "median": each["mean"]} for name, each in rows.items()},
    )
    main, levels = contrast_tables(found, saved["draws"] > 1).values()
    return [
        Heading("What changed growth"),
        finding(found, subject),
        *drawn([plot], saved["converged"]),
        main,
        *([levels] if len(levels) <= _MOST_LEVELS else []),
    ]


def finding(found: Saved, subject: Subject) -> str:
    """Names a cause only if the change is clear, and the cause's part is clear too."""
    before, after = (
        f"{sentences.yearly_change(each['mean'], each['lower'], each['upper'])} in {_years(period)}"
        for period, each in zip(found["periods"], found["growth"], strict=True)
    )
    text = f"Yearly growth at the mean rates was {before}, and {after}."
    sign = sentences.direction(found["change"]["lower"], found["change"]["upper"], 0)
    causes = [
        f"'{subject.labels.of(name)}' ({each['mean'] / found['change']['mean']:.0%})"
        for name, each in found["contributions"].items()
        if sign and sentences.direction(each["lower"], each["upper"], 0) == sign
    ]
    if not sign:
        return f"{text} The data do not show a change."
    if not causes:
        return f"{text} The data do not show which rate made the change."
    return f"{text} The {'rise' if sign > 0 else 'fall'} came from {sentences.joined(causes[:3])}."


def _years(period: str) -> str:
    return period.replace(":", "–")
