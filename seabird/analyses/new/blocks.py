"""The parts that every first model has: its years, its groups, and the blocks that read birds."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve, frozen

from seabird.analyses.new.contents import CodedHistories, strongest_first
from seabird.analyses.new.lines import Line, Lines, choice, ranges, word, words
from seabird.data.values.cells import shown
from seabird.errors import refusal
from seabird.language.blocks import phrase_of


@frozen(kw_only=True)
class Setting:
    """Where a model will be saved, and what trying it has shown."""

    folder: Path | None = None  # with none, paths are written in full
    dropping: Mapping[str, int] | None = None  # the impossible birds of each block, once known

    def path(self, path: Path) -> str:
        """From the model's folder, so that the two can move together, if they are related."""
        place = path.resolve()
        if self.folder is not None and self.folder.resolve().parts[:2] == place.parts[:2]:
            place = Path(os.path.relpath(place, self.folder.resolve()))
        return word(place.as_posix())

    def impossible(self, label: str) -> Line:
        if self.dropping is None:
            return Line("impossible drop")
        if not self.dropping.get(label):
            return Line("impossible error", "refuse any history that this model cannot explain")
        return choice("impossible drop", f"{self.dropping[label]:,} birds do not fit this model")


def opening(title: str, years: range, marked: Sequence[CodedHistories]) -> Lines:
    lines: Lines = ["@model", f"title {word(title)}", f"years {years[0]}:{years[-1]}"]
    for each in marked:
        if each.file.intervals:
            if len(marked) > 1:
                raise refusal(f"'{each.file.path}' has its own intervals, so give it alone")
            lengths = " ".join(f"{length:g}" for length in each.file.intervals)
            lines.append(choice(f"intervals {lengths}", "from the file's comments"))
    return lines


def years_of(spans: Iterable[Sequence[int]]) -> range:
    years = [year for span in spans for year in span]
    if max(years) > 1000 > min(years):
        raise refusal(
            "some of these files name their years, and others only number them",
            hint="Give the years of the numbered occasions with --years.",
        )
    return range(min(years), max(years) + 1)


def dimensions_of(marked: Sequence[CodedHistories]) -> dict[str, list[str]]:
    """The groups of all the files, each with every level that any has."""
    found: dict[str, dict[str, str]] = {}
    for each in marked:
        for name, levels in each.file.groups.levels.items():
            for level in levels:
                found.setdefault(name, {}).setdefault(level.casefold(), level)
    return {name: list(levels.values()) for name, levels in found.items()}


def known_groups(marked: Sequence[CodedHistories]) -> list[str]:
    """The dimensions in which birds are known to have more than one level."""
    found: dict[str, set[str]] = {}
    for each in marked:
        for name, levels in each.file.groups.levels.items():
            known = np.unique(each.histories.levels.get(name, [])).astype(int)
            found.setdefault(name, set()).update(levels[k] for k in known if k >= 0)
    return [name for name, levels in found.items() if len(levels) > 1]


def history_block(
    each: CodedHistories,
    setting: Setting,
    years: range,
    classes: Mapping[str | None, str],
    keys: Sequence[Line],
    rules: Lines,
    detection: Mapping[str, str],
) -> Lines:
    """A `@mark_recapture` block.

    Args:
        each: The file.
        setting: Where the model will be saved.
        years: The model's.
        classes: The selector for each meaning of a live code, and for a code with none.
        keys: More lines on how to read the file.
        rules: Lines such as `initial`.
        detection: The rate for each selector.
    """
    file, dead = each.file, each.meaning("dead")
    lines: Lines = ["", f"@mark_recapture {file.label}", f"file {setting.path(file.path)}"]
    for line in (*file.keys, *keys):
        if line.key == "replaced":
            typed = phrase_of(line.text, "<--key>").words(commas=False)[-1].text
            lines.append(f"replaced {setting.path(Path(typed))}")
        elif not (line.key == "years" and line.chosen and dead and file.row_a_sighting):
            lines.append(line)
    listed = any(line.key == "years" for line in file.keys)
    if file.row_a_sighting and years != file.years and not (listed or dead):
        lines.append(Line(f"years {' '.join(ranges(file.years))}", "those with a survey"))
    codes: dict[str, list[str]] = {}
    live = strongest_first([code for code in file.codes if code not in dead], each.meanings)
    for code in live:
        codes.setdefault(classes[each.meanings.get(code)], []).append(code)
    for selector, spellings in (codes | {"dead": dead} if dead else codes).items():
        line = Line(f"code {words(spellings)} = {selector}")
        if reasons := [each.evidence[code] for code in spellings if code in each.evidence]:
            line = choice(line.text, "; ".join(dict.fromkeys(reasons)))
        elif len(unexplained := [code for code in spellings if code not in each.meanings]) > 1:
            line = choice(line.text, f"all {len(unexplained)} are taken only to mean seen alive")
        lines.append(line)
    if file.row_a_sighting and not any(line.key == "several" for line in file.keys):
        order = words(spellings[0] for spellings in codes.values())
        line = Line(f"several {order}", "a bird's rows in one season are one record")
        lines.append(
            choice(line.text, f"{line.why}, by the first of these")
            if codes.keys() - {next(iter(codes))}
            else line
        )
    lines += rules
    if each.is_resighted or not dead:
        lines += _detection(each, detection)
    if dead:
        lines.append(
            Line(
                "recovery all = r",
                ""
                if each.is_resighted
                else "no bird is seen alive again, so there is no 'detection'",
            )
        )
    if measurements := file.groups.measurements:
        why = f"for a rate by {shown(measurements[0])}, take out the # and put it in a formula"
        lines.append(Line(f"# covariate {' '.join(measurements)}", why))
    return [*lines, setting.impossible(file.label)]


def _detection(each: CodedHistories, rates: Mapping[str, str]) -> list[Line]:
    """A year with only deaths has records, but it had no survey for the living."""
    lines = [Line(f"detection {selector} = {rate}") for selector, rate in rates.items()]
    if not each.meaning("dead") or each.file.has_visits:
        return lines
    empty = ~each.alive.any(axis=0) & (each.histories.surveyed | each.file.row_a_sighting)
    if not empty.any():
        return lines
    years = ", ".join(ranges(np.array(each.file.years)[empty].tolist()))
    lines = [evolve(line, text=f"{line.text} * (year not in ({years}))") for line in lines]
    return [choice(lines[0].text, f"no live bird is seen in {years}"), *lines[1:]]


def variant(name: str, parameters: str, *keys: str, why: str = "") -> Lines:
    return [Line(f"@variant {name}", why), f"@parameter {parameters}", *keys]
