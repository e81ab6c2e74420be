"""A report as sections of paragraphs, tables and figures, before it takes a format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property

from attrs import field, frozen
from matplotlib.figure import Figure

from seabird.model.labels import Labels
from seabird.present.figures import style
from seabird.present.figures.style import Plot
from seabird.present.figures.summary import Panel
from seabird.results.table import Table

_MOST_FIGURES = 60  # in one section


@frozen
class Heading:
    """A heading inside a section."""

    text: str


@frozen
class Lead:
    """A paragraph whose first sentence, `opening`, stands out.

    `direction` is -1 or 1 if that sentence tells of a clear fall or rise in numbers.
    """

    opening: str
    rest: str = ""
    direction: int = 0


@frozen
class Listing:
    """Text in a font of fixed width. That of a model file is coloured."""

    title: str
    text: str
    is_model: bool = False


@frozen
class Notice:
    """A list of doubts, in a box."""

    title: str
    items: Sequence[str]


@frozen(eq=False)
class Drawn:
    """A plot, and the figure that it drew."""

    plot: Plot
    figure: Figure

    @property
    def name(self) -> str:
        return ".".join(self.plot.name)


Part = str | Heading | Lead | Listing | Notice | Drawn | Table  # a `str` is a paragraph


class Topic(Enum):
    """The headings of the page of findings, in order."""

    TREND = "Size and trend"
    RATES = "The main rates"
    FUTURE = "What the scenarios would do"
    TRUST = "How far to trust this"


@frozen(eq=False)
class Section:
    """One section of a report. All its text is plain, and no format reads it as markup.

    Args:
        key: Names the section in links.
        title: Its heading.
        parts: What it shows, in order. A table with no rows is left out.
        details: Tables and figures for the appendix, which a screen folds away.
        warnings: Its doubts. They go on the page of findings in brief, and under Warnings in full.
        findings: What it adds to that page, under each topic.
        panel: What it offers for that page's figure, which takes the first two.
    """

    key: str
    title: str
    parts: Sequence[Part] = ()
    details: Sequence[Table | Drawn] = field(default=(), kw_only=True)
    warnings: Sequence[str] = field(default=(), kw_only=True)
    findings: Sequence[tuple[Topic, Part]] = field(default=(), kw_only=True)
    panel: Panel | None = field(default=None, kw_only=True)

    @property
    def shown(self) -> list[Part]:
        return [part for part in self.parts if _has_content(part) and not _is_detail(part)]

    @property
    def folded(self) -> list[Table | Drawn]:
        figures = [part for part in self.parts if isinstance(part, Drawn) and _is_detail(part)]
        return [*figures, *filter(_has_content, self.details)]


@frozen(eq=False, slots=False, kw_only=True)
class Document:
    """A whole report. Its first section is the page of findings. `alarm` stands above all."""

    title: str
    subtitle: str
    alarm: str
    sections: Sequence[Section]
    labels: Labels

    def parts(self) -> Iterator[tuple[Section, Part]]:
        yield from ((section, part) for section in self.sections for part in section.shown)
        yield from ((section, part) for section in self.appendix for part in section.folded)

    @property
    def appendix(self) -> list[Section]:
        """The sections that have details, which come after all else."""
        return [section for section in self.sections if section.folded]

    def number(self, part: Drawn | Table) -> int:
        """Figures and tables are each counted from 1, in the order of reading."""
        return self._numbers[part]

    @cached_property
    def _numbers(self) -> dict[Drawn | Table, int]:
        figures = [part for _, part in self.parts() if isinstance(part, Drawn)]
        tables = [part for _, part in self.parts() if isinstance(part, Table)]
        kinds: list[Sequence[Drawn | Table]] = [figures, tables]
        return {part: number for kind in kinds for number, part in enumerate(kind, 1)}


def _has_content(part: Part) -> bool:
    if isinstance(part, Notice):
        return bool(part.items)
    return bool(len(part)) if isinstance(part, Table | str) else True


def _is_detail(part: Part) -> bool:
    return isinstance(part, Drawn) and part.plot.detail


def drawn(plots: Iterable[Plot], converged: bool = True) -> list[Drawn]:
    """Draws plots. Each is stamped if it did not converge, since it may be copied elsewhere."""
    figures = [Drawn(plot, plot.draw()) for plot in plots]
    if converged:
        return figures
    with style.house_style():
        for each in figures:
            look = {"size": 26, "weight": "bold", "color": style.VERMILION, "alpha": 0.4}
            each.figure.text(0.5, 0.5, "NOT CONVERGED", look, ha="center", va="center", rotation=20)
    return figures


def first_drawn(plots: Sequence[Plot], converged: bool = True) -> list[Part]:
    """As many figures as a section holds, after a line that says so if there are more."""
    figures = drawn(plots[:_MOST_FIGURES], converged)
    if len(plots) > _MOST_FIGURES:
        return [f"These are the first {_MOST_FIGURES} of {len(plots)} figures.", *figures]
    return [*figures]
