"""What the readers return, whatever the layout of the file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from seabird.errors import Position, Problem

UNSEEN = 0
MISSING = -1
UNKNOWN = -1


@frozen(kw_only=True)
class Origin:
    """Where data came from, and what the reader understood."""

    path: str
    sha256: str  # of the file's bytes, or of the cells of an inline table or a frame
    notes: Mapping[str, str]  # such as the encoding, separator and header row
    text_sha256: str = ""  # of a text file, whatever its line ends and encoding
    warnings: Sequence[Problem] = ()

    def cautions(self) -> list[Problem]:
        """All that every result must say about this reading."""
        guesses = [
            Problem(f"{topic}: {text}", Position(self.path))
            for topic, text in self.notes.items()
            if topic in ("assumed", "left out")
        ]
        return [*self.warnings, *guesses]


@frozen(kw_only=True, eq=False)
class Spellings:
    """The sightings that the file does not write with the first spelling of their code."""

    ids: NDArray[np.str_]  # for each row of the file
    rows: NDArray[np.intp]
    years: NDArray[np.int64]
    events: NDArray[np.int16]
    texts: NDArray[np.str_]

    def of_birds(self, ids: NDArray[np.str_]) -> dict[tuple[str, int, int], str]:
        """The text of each such sighting of these birds, by id, year and event."""
        chosen = np.isin(self.ids, ids)[self.rows]
        parts = (self.ids[self.rows[chosen]].tolist(), self.years[chosen].tolist())
        keys = zip(*parts, self.events[chosen].tolist(), strict=True)
        return dict(zip(keys, self.texts[chosen].tolist(), strict=True))


@frozen(kw_only=True, eq=False)
class Histories:
    """Capture histories, a row for each bird or group of identical birds.

    `events` has a column for each occasion: `UNSEEN`, `MISSING`, or k for the block's kth `code`
    line, counting from 1. Every row has a sighting, and is `UNSEEN` before its first, except on
    visits of that year which it missed. After it, it is `MISSING` on occasions with no survey,
    after a loss on capture, and past the limit of `follow`.
    """

    origin: Origin
    ids: NDArray[np.str_]
    lines: NDArray[np.int64]
    events: NDArray[np.int16]
    frequency: NDArray[np.int64]  # above zero
    lost: NDArray[np.bool_]  # not released after its last sighting
    surveyed: NDArray[np.bool_]  # for each occasion
    levels: Mapping[str, NDArray[np.int32]]  # each known dimension's level at marking, or UNKNOWN
    covariates: Mapping[str, NDArray[np.float64]]  # by bird, or by bird and year; NaN if blank
    replacements: Origin | None = None  # the file that `replaced` names
    spellings: Spellings | None = None
    are_releases: bool = False  # from an m-array, so a row is not a bird's whole history


@frozen(kw_only=True, eq=False)
class Rows:
    """A table of counts or covariates.

    A dimension's column holds the indices of its levels, except that `age` holds ages. The other
    columns hold numbers, with NaN where blank. Only the columns that were asked for are here.
    """

    origin: Origin
    headers: tuple[str, ...]  # all that the file has
    lines: NDArray[np.int64]
    columns: Mapping[str, NDArray[np.float64]]
    levels: Mapping[str, tuple[str, ...]] = field(factory=dict)  # of names, which become indices
