"""What a first look at a file finds, which is enough to write a block that reads it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from attrs import field, frozen

from seabird.analyses.new.lines import Line


@frozen(kw_only=True)
class AgeClasses:
    """A column that tells birds marked in their first season from the others."""

    column: str  # as a key names it
    young: Sequence[str]
    older: Sequence[str]
    unknown: Sequence[str]


@frozen(kw_only=True)
class Groups:
    """The columns that sort the birds."""

    levels: Mapping[str, Sequence[str]] = field(factory=dict)  # of each dimension, fixed for life
    keys: Sequence[Line] = ()
    age_classes: AgeClasses | None = None
    has_ages: bool = False  # in years, in a column `age`
    measurements: Sequence[str] = ()  # the headers of numbers that could be covariates


@frozen(kw_only=True)
class HistoryFile:
    path: Path
    label: str = ""
    keys: Sequence[Line] = ()  # how to read it
    years: range
    codes: Sequence[str]  # of birds that were found, alive or dead
    dead: Sequence[str] = ()  # the codes that the layout itself keeps for the dead
    groups: Groups = Groups()
    intervals: Sequence[float] = ()
    has_visits: bool = False
    row_a_sighting: bool = False
    is_m_array: bool = False  # or a recovery matrix


@frozen(kw_only=True)
class CountFile:
    path: Path
    label: str = ""
    keys: Sequence[Line] = ()
    years: Sequence[int]
    columns: Mapping[str, Sequence[float]]  # each column of numbers, with NaN where blank
    is_dated: bool = False
