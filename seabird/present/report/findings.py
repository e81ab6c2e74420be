"""The first page: what the other sections found, and every doubt that they raised."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from seabird.model.labels import Labels
from seabird.present.figures.sources import ChainEstimates
from seabird.present.figures.summary import summary_plot
from seabird.present.report.document import Heading, Lead, Notice, Part, Section, Topic, drawn
from seabird.present.report.sentences import as_sentence
from seabird.present.report.subject import Subject

_POSITION = re.compile(r"^[^\n]*?:\d+(:\d+)?: ")


def findings(subject: Subject, sections: Sequence[Section], warnings: Sequence[str]) -> Section:
    """The page of findings. `warnings` are those of all the sections, and of the report itself."""
    said: dict[Topic, list[Part]] = {topic: [] for topic in Topic}
    for section in sections:
        for topic, part in section.findings:
            said[topic].append(part)
    panels = [section.panel for section in sections if section.panel][:2]
    if not said[Topic.TREND]:
        said[Topic.TREND].append(_no_trend(subject))
    if panels:
        figure = drawn([summary_plot(panels)], subject.source.converged)
        has_numbers = subject.model.spec.population or "project" in subject.kinds
        said[Topic.TREND if has_numbers else Topic.RATES] += figure
    doubts = list(dict.fromkeys(in_brief(warnings, subject.labels)))
    said[Topic.TRUST] = [_basis(subject, said[Topic.TRUST], len(doubts)), Notice("", doubts)]
    parts = [
        part
        for topic, own in said.items()
        if own
        for part in (Heading(topic.value), *_in_order(own))
    ]
    return Section("findings", "Findings", parts)


def in_brief(warnings: Iterable[str], labels: Labels) -> Iterator[str]:
    """Each warning's message, without its place in the file and its advice to the modeller."""
    for warning in warnings:
        first, *others = warning.split("\n")
        if first.endswith(":") and others:
            first += f" {_POSITION.sub('', others[0])}"
        message = _POSITION.sub("", first)
        yield as_sentence(labels.in_message(message))


def _in_order(parts: Sequence[Part]) -> list[Part]:
    """The sentences as one paragraph, and then the tables and figures."""
    leads = [part for part in parts if isinstance(part, Lead)]
    sentences = [part for part in parts if isinstance(part, str)]
    others = [part for part in parts if not isinstance(part, Lead | str)]
    if not leads:
        return [" ".join(sentences), *others]
    # A reader may stop at the bold words, so they must not leave out a change of direction.
    first, *later = leads
    opening, rest = [first.opening], [first.rest]
    for lead in later:
        if not lead.direction:
            rest.append(lead.opening)
        elif lead.direction != first.direction:
            opening.append(lead.opening)
        rest.append(lead.rest)
    return [Lead(" ".join(opening), " ".join(filter(None, [*rest, *sentences]))), *others]


def _no_trend(subject: Subject) -> str:
    if subject.model.spec.population is None:
        return "This model has no population, so it says nothing of the number of birds."
    return "The data do not give the number of birds."


def _basis(subject: Subject, said: Sequence[Part], doubts: int) -> str:
    sentences = [part for part in said if isinstance(part, str)]
    if subject.model.components and len(subject.fit.x):
        chain = isinstance(subject.source, ChainEstimates)
        sentences.append(
            "Figures in brackets are 95% intervals, "
            + ("from MCMC" if chain else "from the fit")
            + ", and hold only if the model is right."
        )
        if "gof" not in subject.kinds:
            sentences.append("No test of fit is in this report.")
    if doubts:
        count = "is one doubt" if doubts == 1 else f"are {doubts} doubts"
        sentences.append(f"There {count}, set out in full under Warnings:")
    else:
        sentences.append("No check raised a doubt.")
    return " ".join(sentences)
