"""Histories that one variant simulated, as another would have read them from a file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from seabird.data.columns.codes import Codebook
from seabird.data.histories import read_histories
from seabird.data.records import MISSING, UNKNOWN, UNSEEN, Histories
from seabird.data.values.cells import listed, shown
from seabird.data.writing import histories_table
from seabird.errors import InputError, Problem, refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import Indices
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import capture_models, marked_birds
from seabird.model.spec import Dimension, MarkRecapture

_UNTRANSLATABLE = -2


class HistoryTranslator:
    """Codes pass by spelling and levels by name. What the simulation cannot tell is refused.

    A column that only the fitted variant reads keeps each bird's real value.
    """

    def __init__(
        self, generating: CompiledModel, label: str, fitted: CompiledModel, block: MarkRecapture
    ) -> None:
        self.label, self._spec, self._block = label, fitted.spec, block
        self._from_spec, self._from_block = (
            generating.spec,
            capture_models(generating.data_sets)[label].block,
        )
        self._check_occasions()
        self._events = self._event_table()
        design = (
            marked_birds(generating.data_sets)[label].histories
            if label in marked_birds(generating.data_sets)
            else None
        )
        real = fitted.data.histories.get(block.label)
        known = {each.name for each in generating.spec.dimensions}
        self._levels = {
            each.name: self._level_table(each)
            for each in self._spec.dimensions
            if each.name in known
        }
        if design and real:  # each file says which levels are known
            self._levels = {n: table for n, table in self._levels.items() if n in real.levels}
            hidden = sorted(self._levels.keys() - design.levels.keys())
            if hidden:
                fault = f"reads the column '{hidden[0]}', which is hidden in the simulation"
                raise self._refusal(fault, "Let the generating variant read it too.")
        self._same_file = design is not None and self._from_block.source == block.source
        covariates = [name for name in block.covariates if name not in self._from_block.covariates]
        columns = [name for name in (real.levels if real else ()) if name not in known]
        self._real_levels, self._real_covariates = {}, {}
        if lacking := [*covariates, *columns]:
            rows = self._real_rows(design, real, lacking[0])
            assert real is not None
            self._real_levels = {name: real.levels[name][rows] for name in columns}
            self._real_covariates = {name: real.covariates[name][rows] for name in covariates}
        self.warnings = list(self._cautions(design is not None and real is not None))

    def read(self, simulated: Histories) -> Histories:
        events = self._events[simulated.events]
        unreadable = simulated.events[events == _UNTRANSLATABLE]
        if len(unreadable):
            raise self._unreadable(int(unreadable.min()))
        levels = {
            n: self._read_levels(n, v) for n, v in simulated.levels.items() if n in self._levels
        }
        covariates = {n: v for n, v in simulated.covariates.items() if n in self._block.covariates}
        histories = evolve(
            simulated,
            events=events,
            levels=levels | self._real_levels,
            covariates=covariates | self._real_covariates,
        )
        own, other = self._block, self._from_block
        same_span = self._spec.years == self._from_spec.years and own.follow == other.follow
        same_kinds = (np.sign(events) == np.sign(simulated.events)).all()
        if same_span and same_kinds and not own.begin_at:
            return histories
        return self._trimmed(histories)

    def _check_occasions(self) -> None:
        own, other = self._block, self._from_block
        shared = set(self._spec.years) & set(self._from_spec.years)
        if any(own.visits.get(year, 1) != other.visits.get(year, 1) for year in shared):
            fault = "has other visits than the generating variant"
            raise self._refusal(fault, "Give both the same 'visits' and 'years'.")
        if own.marking and not other.marking:
            fault = "estimates the unmarked birds, which the generating variant does not simulate"
            raise self._refusal(fault, "Give that variant a 'marking' line too.")

    def _trimmed(self, histories: Histories) -> Histories:
        """The reader alone knows how years, `begin_at` and `follow` cut a history."""
        block = evolve(
            self._block,
            source=None,
            id_column="simulated id",
            frequency_column="simulated frequency",
            years=None,
            groups=(),
            unknown={},
            unseen=("simulated unseen",),
            missing=("simulated missing",),
        )
        spec = evolve(self._spec, years=self._from_spec.years)
        written = evolve(block, visits=self._from_block.visits)
        header, rows = histories_table(spec, written, histories)
        frame = dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))
        return evolve(read_histories(self._spec, block, frame), origin=histories.origin)

    def _spellings(self, event: int) -> Sequence[str]:
        block = self._from_block
        if event > UNSEEN:
            return block.codes[event - 1].spellings
        return block.unseen if event == UNSEEN else block.missing

    def _event_table(self) -> np.ndarray:
        """The fitted variant's event for each simulated one. `MISSING` is -1, so it is last."""
        codebook, table = Codebook(self._block), []
        dead = Codebook(self._from_block).dead
        for event in (UNSEEN, *range(1, len(self._from_block.codes) + 1), MISSING):
            spellings = self._spellings(event)
            meanings = {codebook.event(text) for text in spellings} - {None}
            if event <= UNSEEN and not meanings:
                meanings = {event}
            if len(meanings) > 1 or (event <= UNSEEN and meanings != {event}):
                raise self._refusal(
                    f"reads {listed(map(shown, spellings))} differently, but the simulation "
                    f"gives {'them one' if spellings[1:] else 'it another'} meaning",
                    "Simulate from the variant with the finer codes.",
                )
            meaning = meanings.pop() if meanings else _UNTRANSLATABLE
            if event in dead and meaning in codebook.live:
                raise self._refusal(f"reads the dead recovery {shown(spellings[0])} as alive")
            table.append(meaning)
        return np.array(table, np.int16)

    def _unreadable(self, event: int) -> InputError:
        return self._refusal(
            f"has no meaning for the simulated code {shown(self._spellings(event)[0])}",
            "Add it to a 'code', 'unseen' or 'missing' line.",
        )

    def _level_table(self, own: Dimension) -> np.ndarray:
        """The fitted variant's level for each simulated one. `UNKNOWN` is -1, so it is last."""
        other = next(each for each in self._from_spec.dimensions if each.name == own.name)
        places = {level: index for index, level in enumerate(own.levels)}
        for text in self._from_block.unknown.get(own.name, ()):
            if text in places and text not in self._block.unknown.get(own.name, ()):
                raise self._refusal(f"has the level {shown(text)}, which is simulated as unknown")
        places |= dict.fromkeys(self._block.unknown.get(own.name, ()), UNKNOWN)
        if own.name == AGE:
            oldest = int(own.levels[-1])
            places.pop(other.levels[-1], None)  # it stands for older birds too
            places |= {age: len(own.levels) - 1 for age in other.levels if int(age) >= oldest}
        table = [places.get(level, _UNTRANSLATABLE) for level in other.levels]
        return np.array([*table, UNKNOWN], np.int32)

    def _read_levels(self, name: str, simulated: np.ndarray) -> np.ndarray:
        levels = self._levels[name][simulated]
        unreadable = simulated[levels == _UNTRANSLATABLE]
        if len(unreadable):
            index = int(unreadable[0])
            other = next(each for each in self._from_spec.dimensions if each.name == name)
            older = " or older" if name == AGE and index == len(other.levels) - 1 else ""
            raise self._refusal(
                f"has no level for birds simulated with {name} {other.levels[index]}{older}",
                f"Give both variants the same levels of '{name}'.",
            )
        return levels

    def _real_rows(self, design: Histories | None, real: Histories | None, column: str) -> Indices:
        """For each simulated bird, its row among the fitted variant's real ones."""
        same_birds = self._same_file and not self._from_block.marking
        if design and real and same_birds and self._spec.years == self._from_spec.years:
            rows = {key: row for row, key in enumerate(_markings(real))}
            found = [rows.get(key, -1) for key in _markings(design)]
            if len(rows) == len(real.ids) and min(found) >= 0:
                return np.repeat(found, design.frequency)
        raise self._refusal(
            f"reads the column '{column}', which the simulated birds do not have",
            "Declare it in the generating variant too, even if no rate there uses it.",
        )

    def _cautions(self, both_have_files: bool) -> Iterator[Problem]:
        own, other, years = self._block, self._from_block, self._from_spec.years
        narrower = {
            "file": both_have_files and not self._same_file,
            "years": not set(self._spec.years) <= set(years),
            "follow": other.follow is not None and (own.follow or len(years)) > other.follow,
            "begin_at": bool(other.begin_at) and not set(own.begin_at or [""]) <= {*other.begin_at},
            "only": other.only is not None and own.only != other.only,
        }
        if keys := [f"'{key}'" for key, differs in narrower.items() if differs]:
            yield Problem(
                f"'{self._spec.variant}' gets only the birds and years that the generating "
                f"variant has in '{self.label}', though they differ in {listed(keys)}",
                own.position,
            )

    def _refusal(self, fault: str, hint: str = "") -> InputError:
        return refusal(f"'{self._spec.variant}' {fault}", self._block.position, hint)


def _markings(histories: Histories) -> Iterator[tuple[Any, ...]]:
    """What tells the rows of one file apart. One line of a MARK file may hold several groups."""
    first = np.argmax(histories.events > 0, axis=1)
    columns = histories.lines, histories.ids, first, histories.frequency
    return zip(*(each.tolist() for each in columns), strict=True)
