"""The blocks of one variant, as they stand in its file."""

from __future__ import annotations

from attrs import define, field, frozen

from seabird.errors import Problem
from seabird.language.blocks import Block
from seabird.language.phrases import Phrase

BASE = "base"
DATA_KINDS = ("mark_recapture", "observation", "table")


@frozen(kw_only=True)
class Choice:
    """The option that a variant takes from one group of a file's `cross`th `@cross`."""

    cross: int
    group: tuple[str, ...]
    option: str


@define(kw_only=True, eq=False)
class VariantSection:
    """The blocks of one variant, which override those of its parents."""

    name: str
    header: Phrase | None = None
    parents: tuple[Phrase, ...] = ()
    blocks: list[Block] = field(factory=list)
    problems: list[Problem] = field(factory=list)
    warnings: list[Problem] = field(factory=list)
    misnamed: bool = False
    from_python: bool = False  # made by `Model.vary`, and so in no file
    choices: tuple[Choice, ...] = ()
    already_dropped: frozenset[str] = frozenset()  # by a parent that was applied before this one
