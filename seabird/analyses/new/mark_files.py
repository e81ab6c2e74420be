"""A first look at the files of MARK, and of NIWA's SeaBird."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from seabird.analyses.new.groups import SEXES
from seabird.analyses.new.holdings import Groups, HistoryFile
from seabird.analyses.new.lines import Line, can_be_written, choice, word, words
from seabird.analyses.new.occasions import DEAD, in_order, numbered_years, split_strings
from seabird.analyses.new.probes import Probe
from seabird.analyses.new.spellings import sort_words
from seabird.data.formats import sbd
from seabird.data.formats.inp import group_labels, inp_records, stated_intervals
from seabird.data.formats.recovery_matrix import recovery_matrices
from seabird.data.reading import FileReading
from seabird.data.values.cells import fold, whole


def inp_file(probe: Probe, reading: FileReading, text: str) -> HistoryFile:
    if matrices := recovery_matrices(reading, text, 1):
        years, line = numbered_years(probe, matrices[0].intervals)
        return HistoryFile(
            path=probe.path,
            keys=[line],
            years=range(years[0], years[0] + matrices[0].intervals + 1),
            codes=["1", DEAD],
            dead=[DEAD],
            groups=_groups(probe, text, len(matrices), 0),
            is_m_array=True,
        )
    records = Counter(tuple(items) for _, _, items in inp_records(reading, text, 1))
    if not records or min(map(len, records)) < 2:
        raise reading.refusal("this has no records of a history and then its frequency")
    width = min(map(len, records))
    groups = len(probe.values("groups")) or _count_groups([each[1:width] for each in records])
    birds = [
        times * sum(abs(whole(n) or 0) for n in each[1 : 1 + groups])
        for each, times in records.items()
    ]
    cells = split_strings([each[0] for each in records])
    found = in_order(probe, cells, np.array(birds), intervals=stated_intervals(text), strings=True)
    return evolve(found, groups=_groups(probe, text, groups, width - 1 - groups))


def _count_groups(rows: Sequence[Sequence[str]]) -> int:
    """A column of frequencies is whole, and is not needed beside others that count every bird."""
    counted = np.zeros(len(rows), bool)
    columns = [[whole(text) for text in column] for column in zip(*rows, strict=True)]
    for place, column in enumerate(columns):
        if None in column:
            return max(place, 1)
        sizes = np.abs(np.array(column))
        one_a_row = place and counted.all() and np.abs(np.array(columns[:place])).max() == 1
        if one_a_row and sizes.any():
            return place
        counted |= sizes > 0
    return len(columns)


def _groups(probe: Probe, text: str, count: int, covariates: int) -> Groups:
    keys = []
    if covariates > 0:
        names = " ".join(f"covariate_{k + 1}" for k in range(covariates))
        keys.append(choice(f"covariate {names}", "taken for measurements, and not for groups"))
    if count == 1:
        return Groups(keys=keys)
    labels = [group_labels(text).get(k + 1, "") for k in range(count)]
    levels, why = probe.values("groups"), "as the file labels them"
    if (
        not levels
        and all(labels)
        and len(set(labels)) == count
        and all(map(can_be_written, labels))
    ):
        sexes = [fold(label).rstrip("s") for label in labels]
        levels = sexes if set(sexes) == set(SEXES) else labels
    elif not levels:
        levels = [f"group_{k + 1}" for k in range(count)]
        why = "the file does not name its columns of frequencies: rename them here and above"
    name = "sex" if set(levels) <= {*SEXES, "all"} else "group"
    named = list(SEXES) if name == "sex" else [level for level in levels if level != "all"]
    return Groups(levels={name: named}, keys=[choice(f"groups {words(levels)}", why), *keys])


def sbd_files(probe: Probe, reading: FileReading, text: str) -> list[HistoryFile]:
    """One for each of its `@mark_recapture` blocks."""
    blocks = [each for each in sbd.read_commands(reading, text) if each.name == "mark_recapture"]
    wanted = probe.values("sheet")
    found = []
    for command in [each for each in blocks if each.label in wanted] or blocks:
        birds = sbd.birds_of(command)
        codes, keys = sort_words(probe, {"0", *(c for bird in birds for c in bird.classes)}, "0")
        if len(blocks) > 1:
            keys.append(Line(f"sheet {word(command.label)}"))
        years = sbd.years_of(command, birds)
        found.append(HistoryFile(path=probe.path, keys=keys, years=years, codes=codes))
    return found
