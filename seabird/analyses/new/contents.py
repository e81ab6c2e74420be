"""What some files hold, as the ordinary readers find it with the keys of a first look."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from seabird.analyses.new.codes import CodeTally, code_use, guess_meanings
from seabird.analyses.new.holdings import CountFile, HistoryFile
from seabird.analyses.new.lines import Line, Lines, choice, rendered, word, words
from seabird.analyses.new.mark_files import inp_file, sbd_files
from seabird.analyses.new.probes import Probe, own_keys, probe_of
from seabird.analyses.new.tables import table_file
from seabird.data.formats.inp import is_inp
from seabird.data.formats.sbd import is_sbd
from seabird.data.histories import read_histories
from seabird.data.records import Histories
from seabird.data.values.cells import listed, shown
from seabird.errors import refusal
from seabird.model.loading import parse_spec
from seabird.options.new import NewOptions, meanings_of

YOUNG, OLDER = "young", "older"


@frozen(kw_only=True, eq=False)
class CodedHistories:
    """A file of histories, read with an event for each of its codes."""

    file: HistoryFile
    histories: Histories
    codes: Sequence[str]  # of each event; the dead share one
    use: CodeTally
    meanings: Mapping[str, str]  # of the codes that have one, given or guessed
    evidence: Mapping[str, str]  # for each guess

    def meaning(self, *meanings: str | None) -> list[str]:
        """The codes with any of these meanings."""
        return [code for code in self.file.codes if self.meanings.get(code) in meanings]

    def records(self, *meanings: str | None) -> NDArray[np.bool_]:
        """For each bird and occasion, whether its code has one of these meanings."""
        chosen = [k for k, code in enumerate(self.codes, 1) if self.meanings.get(code) in meanings]
        return np.isin(self.histories.events, chosen)

    @property
    def alive(self) -> NDArray[np.bool_]:
        return (self.histories.events > 0) & ~self.records("dead")

    @property
    def is_resighted(self) -> bool:
        return bool((self.alive.sum(axis=1) > 1).any())

    @property
    def has_young(self) -> bool:
        return bool(self.meaning("chick") or self.file.groups.age_classes)

    def ages(self, records: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The age at the first of these records, of each bird marked as a chick that has one."""
        first = (self.histories.events > 0).argmax(axis=1)
        young = self.records("chick")[np.arange(len(first)), first]
        if "maturity" in self.histories.levels:
            young |= self.histories.levels["maturity"] == 0
        later = records & (np.arange(records.shape[1]) > first[:, None])
        chosen = young & later.any(axis=1) & (not self.file.has_visits)
        return np.repeat((later.argmax(axis=1) - first)[chosen], self.histories.frequency[chosen])


@frozen(kw_only=True, eq=False)
class Contents:
    marked: Sequence[CodedHistories]
    counts: Sequence[CountFile]


def read_files(paths: Sequence[Path], options: NewOptions) -> Contents:
    marked, counts, labels = [], [], set[str]()
    for path in dict.fromkeys(paths):
        probe = probe_of(path, options, paths)
        for found in _first_look(probe):
            label = _label("counts" if isinstance(found, CountFile) else "birds", labels)
            if isinstance(found, CountFile):
                own = evolve(probe, given=own_keys(path, options, paths))
                counts.append(evolve(found, label=label, keys=own.keys(found.keys)))
            else:
                keys = probe.keys([*found.keys, *found.groups.keys])
                marked.append(_read(evolve(found, label=label, keys=keys), probe.meanings))
    seasons = [line for each in marked for line in each.file.keys if line.key == "season"]
    if seasons:
        counts = [_in_season(each, seasons[0], options, paths) for each in counts]
    known = [code for each in marked for code in each.file.codes]
    meanings = meanings_of(options.code)
    if absent := [
        c for c in meanings if c not in known and meanings[c] not in ("unseen", "missing")
    ]:
        raise refusal(
            f"--code names {listed(map(shown, absent))}, which no history has",
            hint=f"The codes are {listed(map(shown, dict.fromkeys(known)), 60)}."
            + " Write a comma within a code as \\," * any("," in code for code in known),
        )
    return Contents(marked=marked, counts=counts)


def _in_season(
    counts: CountFile, season: Line, options: NewOptions, paths: Sequence[Path]
) -> CountFile:
    """Dated counts take the histories' seasons, or a January count would be a year out."""
    own = own_keys(counts.path, options, paths)
    if not counts.is_dated or any(line.key == "season" for line in own):
        return counts
    line = choice(season.text, "as for the histories")
    found = table_file(Probe(path=counts.path, given=[*own, line], meanings={}))
    assert isinstance(found, CountFile)
    by_date = any(each.text.startswith(("columns date ", "columns month ")) for each in found.keys)
    seasonal = by_date or any(each.key == "season" for each in counts.keys)
    return evolve(found, label=counts.label, keys=[*found.keys, *own, *[line] * seasonal])


def _first_look(probe: Probe) -> Iterator[HistoryFile | CountFile]:
    opened = probe.opened()[0]
    text, reading = opened.text or "", opened.reading
    if is_sbd(text):
        yield from sbd_files(probe, reading, text)
    elif re.match(r"\s*(#.*\s*)*@[A-Za-z]", text[:5000]):
        hint = "'seabird check' describes a model, and 'seabird convert' reads NIWA SeaBird's."
        raise reading.refusal("this holds commands, and no histories or counts", hint=hint)
    elif is_inp(text, opened.suffix):
        yield inp_file(probe, reading, text)
    else:
        del opened, text
        yield table_file(probe)


def _label(stem: str, taken: set[str]) -> str:
    label = next(
        each
        for k in range(len(taken) + 1)
        if (each := f"{stem}_{k + 1}" if k else stem) not in taken
    )
    taken.add(label)
    return label


def _read(file: HistoryFile, given: Mapping[str, str]) -> CodedHistories:
    if not file.codes:
        raise refusal(f"'{file.path}' has no sightings")
    meanings = {code: given[code] for code in file.codes if code in given}
    evidence = dict.fromkeys(file.dead, "the layout is one of dead recoveries")
    meanings |= dict.fromkeys(file.dead, "dead")
    codes, histories = _histories(file, meanings)
    use = code_use(codes, histories)
    guesses = {} if file.is_m_array else guess_meanings(use, meanings)
    meanings |= {code: meaning for code, (meaning, _) in guesses.items()}
    evidence |= {code: why for code, (_, why) in guesses.items()}
    if guesses and file.row_a_sighting:  # which record counts, and in which year, depends on them
        codes, histories = _histories(file, meanings)
        use = code_use(codes, histories)
    return CodedHistories(
        file=file, histories=histories, codes=codes, use=use, meanings=meanings, evidence=evidence
    )


def _histories(file: HistoryFile, meanings: Mapping[str, str]) -> tuple[list[str], Histories]:
    """The first spelling of each event, and the histories."""
    dead = [code for code in file.codes if meanings.get(code) == "dead"]
    live = [code for code in file.codes if code not in dead]
    lines: Lines = ["@model", f"years {file.years[0]}:{file.years[-1]}", "@partition"]
    lines += [f"{name} {words(levels)}" for name, levels in file.groups.levels.items()]
    lines += [f"maturity {YOUNG} {OLDER}", "@transition", f"{YOUNG} -> {OLDER} = 1"]
    lines += ["@mark_recapture", "file x", *(f"code {word(code)} = all" for code in live)]
    lines += [f"code {words(dead)} = dead", "recovery all = 0.5"] if dead else []
    lines += [line.text for line in (*file.keys, *age_class_keys(file, "maturity", YOUNG, OLDER))]
    if file.row_a_sighting and not any(line.key == "several" for line in file.keys):
        lines.append(
            f"several {words(strongest_first(live, meanings))}" if meanings else "several last"
        )
    if dead and file.row_a_sighting:  # a death may fall in a year with no survey
        lines = [
            line
            for line in lines
            if line not in [each.text for each in file.keys if each.key == "years"]
        ]
    spec = parse_spec(rendered(lines), "<--key>")
    return [*live, *dead[:1]], read_histories(spec, spec.mark_recaptures[0], file.path)


def strongest_first(codes: Sequence[str], meanings: Mapping[str, str]) -> list[str]:
    """The order in which one of a bird's codes in a season overrules another."""
    order = ["chick", "successful", "failed", "breeder", "prebreeder", "nonbreeder", "alive", None]
    return sorted(codes, key=lambda code: order.index(meanings.get(code)))


def age_class_keys(file: HistoryFile, dimension: str, young: object, older: object) -> list[Line]:
    """The lines that read a column of age classes as these two levels of a dimension."""
    classes = file.groups.age_classes
    if classes is None:
        return []
    pairs = [
        f"{word(text)} {level}"
        for texts, level in (
            (classes.young, young),
            (classes.older, older),
            (classes.unknown, '""'),
        )
        for text in texts
    ]
    why = f"{listed(map(shown, classes.young))} is taken for a bird in the season that it hatched"
    return [
        Line(f"columns {dimension} {classes.column}"),
        Line(f"recode {dimension} {'  '.join(pairs)}", why, chosen=True),
    ]
