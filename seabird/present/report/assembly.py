"""The gathered results, made into a document."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from seabird import kernel
from seabird.errors import InputError, Problem
from seabird.present.commands import command_line
from seabird.present.report.document import Document, Listing, Notice, Section
from seabird.present.report.findings import findings
from seabird.present.report.gathering import Gathered
from seabird.present.report.sections import MAKERS, OfAResult
from seabird.present.report.sentences import as_sentence
from seabird.present.report.subject import NOT_CONVERGED, Subject
from seabird.results.result import Result
from seabird.results.table import Table
from seabird.version import VERSION

_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError, StopIteration)


def document_of(
    subject: Subject, gathered: Gathered, options: Sequence[str]
) -> tuple[Document, list[str]]:
    """The report, and its doubts. `options` are the words of the command that gives it again."""
    spec, labels = subject.model.spec, subject.labels
    sections = list(_sections(subject, gathered))
    raised = [warning for section in sections for warning in section.warnings]
    doubts = _distinct([*map(str, subject.fit.warnings), *raised])
    skipped = [str(each) for each in gathered.skipped]
    notices = [Notice("", doubts), Notice("Left out of this report", skipped)]
    left_out = [
        f"{Path(each.position.path).name} is {each.message}" if each.position else each.message
        for each in gathered.skipped
    ]
    variant = f"variant '{labels.of(spec.variant)}' of " if len(subject.variants) > 1 else ""
    years = " to ".join(map(str, dict.fromkeys([spec.years[0], spec.years[-1]])))
    alarms = [as_sentence(each.message) for each in subject.fit.doubts if each.leads]
    if not subject.fit.converged:
        alarms.append(NOT_CONVERGED)
    document = Document(
        title=spec.title or spec.path.name,
        subtitle=f"{years}, from {variant}{spec.path.name}",
        alarm=" ".join(alarms),
        labels=labels,
        sections=[
            findings(subject, sections, [*doubts, *left_out]),
            *sections,
            *([Section("warnings", "Warnings", notices)] if doubts or skipped else []),
            _model_text(subject),
            _reproduction(subject, gathered, options),
        ],
    )
    return document, doubts


def results_used(gathered: Gathered) -> Table:
    found = gathered.found.items()
    records = [{"result": kind, "seed": each.seed, "from": each.source} for kind, each in found]
    return Table.of("Results used", records)


def _distinct(warnings: Sequence[str]) -> list[str]:
    """Each once. A comparison repeats the fit's, after the names of the variants that have it."""
    unique = list(dict.fromkeys(warnings))
    return [each for each in unique if not any(each.endswith(f": {other}") for other in unique)]


def _sections(subject: Subject, gathered: Gathered) -> Iterator[Section]:
    """One that this model cannot give is left out, with a warning."""
    for done, maker in enumerate(MAKERS, 1):
        try:
            if isinstance(maker, OfAResult):
                section = _of_a_result(maker, subject, gathered)
            else:
                section = maker.make(subject)
            if section is not None:
                yield section
        except (InputError, kernel.TooLarge) as error:
            what = f"the result of {maker.kind}" if isinstance(maker, OfAResult) else maker.what
            reason = str(error) if isinstance(error, InputError) else "the model is too large"
            gathered.skipped.append(Problem(f"the report leaves out {what}: {reason}"))
        subject.progress("Drawing", done, len(MAKERS))
    for kind, found in gathered.found.items():
        if kind not in gathered.kinds:
            yield _any_result(found.value)


def _of_a_result(maker: OfAResult, subject: Subject, gathered: Gathered) -> Section | None:
    found = gathered.found.get(maker.kind)
    if found is None:
        return None
    if isinstance(found.value, Result):
        return maker.make(found.document, subject)
    try:
        return maker.make(found.document, subject)
    except _DAMAGE:
        gathered.skip(Path(gathered.found.pop(maker.kind).source), "it is damaged")
        return None


def _any_result(result: Result) -> Section:
    """A result with no section of its own, as a notebook would show it."""
    title, *lines = result.headline()
    warnings = [str(each) for each in result.warnings]
    return Section(result.kind, title, [*lines, *result.shown_tables()], warnings=warnings)


def _model_text(subject: Subject) -> Section:
    spec = subject.model.spec
    listings = [Listing(path, text, is_model=True) for path, text in spec.texts.items()]
    opening = f"This report is of the variant '{spec.variant}'."
    return Section("model", "The model's text", [opening, *listings])


def _reproduction(subject: Subject, gathered: Gathered, options: Sequence[str]) -> Section:
    about, found = subject.model.provenance(subject.seed), gathered.found.values()
    words = ["seabird", "report", about.model, "--variant", about.variant]
    words += ["--seed", str(about.seed), *options]
    for folder in dict.fromkeys(each.path.parent for each in found if each.path):
        words += ["--results", str(folder)]
    lines = [f"SeaBird {VERSION} made this report with the seed {about.seed}."]
    if any(each.path for each in found):
        lines.append("Each saved result records its own settings.")
    if gathered.from_python:
        lines.append("Some data or results came from Python: the command alone will not do.")
    return Section(
        "reproduce",
        "How to reproduce this",
        [
            " ".join(lines),
            Listing("Command", command_line(words)),
            results_used(gathered),
            Table.of("Inputs, with their SHA-256", about.inputs, ("role", "path", "sha256")),
        ],
    )
