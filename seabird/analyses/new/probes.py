"""A file opened with the user's keys, before there is a model to read it for."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from seabird.analyses.new.lines import Line, rendered
from seabird.data.sources import Opened, open_source
from seabird.errors import refusal
from seabird.language.blocks import phrase_of
from seabird.model.loading import parse_spec
from seabird.model.reading_keys import READING_KEYS
from seabird.model.spec import MarkRecapture, ModelSpec
from seabird.options.new import NewOptions, meanings_of

# Only their middle matters, which puts a year such as 98 or 12 in its century.
ANY_YEARS = range(1990, 1992)
_WITHOUT_A_MODEL = READING_KEYS | {"id", "frequency", "years"}
_NAMED_BY_FIRST_WORD = ("columns", "conflict", "unknown", "recode")


@frozen(kw_only=True, eq=False)
class Probe:
    path: Path
    given: Sequence[Line]  # the user's keys, which overrule any choice
    meanings: Mapping[str, str]  # of codes, as the user gave them

    def opened(self, choices: Iterable[Line] = ()) -> tuple[Opened, ModelSpec, MarkRecapture]:
        """The file, with a model that has one code and no dimensions."""
        keys = [line for line in self.keys(choices) if line.key in _WITHOUT_A_MODEL]
        start = ["@model", f"years {ANY_YEARS[0]}:{ANY_YEARS[-1]}", "@mark_recapture", "file x"]
        spec = parse_spec(rendered([*start, "code 1 = all", *keys]), "<--key>")
        block = spec.mark_recaptures[0]
        assert block.source is not None
        return open_source(evolve(block.source, path=self.path, position=None)), spec, block

    def keys(self, choices: Iterable[Line]) -> list[Line]:
        """The user's keys, and the choices that they leave open."""
        settled = set(map(_subject, self.given))
        return [*(line for line in choices if _subject(line) not in settled), *self.given]

    def values(self, key: str) -> list[str]:
        """The words that the user gave after a key."""
        lines = [phrase_of(line.text, "<--key>") for line in self.given if line.key == key]
        return [each.text for line in lines for each in line.words()[1:]]


def probe_of(path: Path, options: NewOptions, paths: Sequence[Path]) -> Probe:
    """With the keys that name this file, and those that name none."""
    given = [Line(f"years {options.years.replace(',', ' ')}")] if options.years else []
    for text in options.key:
        named = [each for each in paths if text.startswith((f"{each.name}:", f"{each}:"))]
        if not named:
            given.append(Line(text.strip()))
        elif path in named:
            given.append(Line(text.partition(f"{path.name}:")[2].strip()))
    for line in given:
        if not re.match(r"[A-Za-z_]+ +\S", line.text) or not line.text.isprintable():
            raise refusal(
                f"--key takes one line of a block, not {line.text!r}",
                hint='Put it in quotes, as in --key "dates dmy". To name a file, start with one of '
                "those given, and a colon.",
            )
    return Probe(path=path, given=given, meanings=meanings_of(options.code))


def own_keys(path: Path, options: NewOptions, paths: Sequence[Path]) -> list[Line]:
    """Only the keys that name this file."""
    named = [text for text in options.key if text.startswith((f"{path.name}:", f"{path}:"))]
    return list(probe_of(path, NewOptions(key=named), paths).given)


def _subject(line: Line) -> tuple[str, ...]:
    return tuple(line.text.casefold().split()[: 2 if line.key in _NAMED_BY_FIRST_WORD else 1])
