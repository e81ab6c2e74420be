"""Summaries of capture histories, beside those of histories simulated from the fitted model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from seabird.analyses.gof.classical import Encounters, m_array
from seabird.data.records import MISSING, Histories
from seabird.graph.arithmetic import ONE, ZERO, Floats, Mask
from seabird.language.expressions import Expression
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.designs import resighting_counts
from seabird.likelihood.histories.simulation import HistorySimulator

Record = dict[str, Any]
ANY_CODE = "any"
_RUN_STARTS = ("marking", "later")
_NEGLIGIBLE = 0.01  # birds expected in a cell where none was seen


def code_names(capture: CaptureModel) -> list[str]:
    return ["/".join(code.spellings) for code in capture.block.codes]


def codes_within(part: HistorySimulator, selector: Expression) -> tuple[Mask, Mask]:
    """The codes that show a bird to be in the selected classes, and those that leave a doubt."""
    capture = part.tables.capture
    holds = capture.points.spread(capture.evaluator.selector(selector, capture.points))
    capture.evaluator.graph.require(holds)
    inside, outside = np.zeros((2, len(capture.block.codes)), bool)
    for time, present in enumerate(part.present[:, capture.alive]):
        for row in capture.contexts_at(time):
            visible = present & (capture.emissions.seen[row, capture.alive] != ZERO)
            given = (capture.codes[row, :, capture.alive] != ZERO) & (
                visible | part.design.marked[time]
            )
            inside |= (given & (holds[row] != ZERO)).any(axis=1)
            outside |= (given & (holds[row] != ONE)).any(axis=1)
    return inside & ~outside, inside & outside


def run_lengths(histories: Histories, chosen: Mask) -> Floats:
    """Birds by the length of the run that follows their first sighting with a chosen code.

    The first row is for runs that start at marking. A year with no record is stepped over.
    """
    events = histories.events
    inside = np.concatenate([[False], chosen, [False]])[events]
    start, times = inside.argmax(axis=1), np.arange(events.shape[1])
    later = times > start[:, None]
    broken = np.logical_or.accumulate(later & ~inside & (events != MISSING), axis=1)
    lengths = (later & inside & ~broken).sum(axis=1)
    counted = histories.frequency * (inside.any(axis=1) & (later & (events != MISSING)).any(axis=1))
    at_marking = start == (events > 0).argmax(axis=1)
    return np.array(
        [np.bincount(lengths, counted * own, len(times)) for own in (at_marking, ~at_marking)]
    )


class Summaries:
    """Sightings, runs and m-arrays of one data set.

    `add` each simulated one, and then read the records.
    """

    def __init__(self, capture: CaptureModel, real: Histories, run_codes: Mask) -> None:
        self._label, self._occasions = capture.block.label, capture.occasions
        self._names, self._run_codes, self._real = code_names(capture), run_codes, real
        self._live = capture.live_codes
        self._sightings: list[Floats] = []
        self._runs: list[Floats] = []
        self._fates = np.zeros_like(self._fates_in(real), float)

    def add(self, simulated: Histories) -> None:
        self._sightings.append(self._sightings_in(simulated))
        self._runs.append(run_lengths(simulated, self._run_codes))
        self._fates += self._fates_in(simulated)

    def sightings(self) -> Iterator[Record]:
        names = [*self._names, ANY_CODE]
        for (time, code), numbers in _compared(self._sightings_in(self._real), self._sightings):
            if len(self._names) > 1 or code:
                yield {
                    "data": self._label,
                    **self._occasions.keys(time),
                    "event": names[code],
                    **numbers,
                }

    def runs(self) -> Iterator[Record]:
        codes = " ".join(np.array(self._names)[self._run_codes])
        real = run_lengths(self._real, self._run_codes)
        for (start, length), numbers in _compared(real, self._runs):
            where = {"data": self._label, "codes": codes, "start": _RUN_STARTS[start]}
            yield {**where, "length": length, **numbers}

    def m_array(self) -> Iterator[Record]:
        """The real releases are shared out as the simulated ones were."""
        observed, size = self._fates_in(self._real), len(self._names)
        released, totals = (each.sum(axis=1, keepdims=True) for each in (observed, self._fates))
        expected = released * self._fates / np.where(totals > 0, totals, np.nan)
        for row, column in np.argwhere((observed > 0) | (expected >= _NEGLIGIBLE)).tolist():
            again = column < observed.shape[1] - 1
            if self._live[row % size]:
                yield {
                    "data": self._label,
                    **self._occasions.keys(row // size),
                    "event": self._names[row % size],
                    "released": released[row, 0],
                    **self._occasions.keys(column // size + 1 if again else None, "next_"),
                    "next_event": self._names[column % size] if again else "never",
                    "observed": observed[row, column],
                    "expected": expected[row, column],
                }

    def _sightings_in(self, histories: Histories) -> Floats:
        counts = resighting_counts(histories, len(self._names))
        return np.column_stack([counts, counts[:, self._live].sum(axis=1)])

    def _fates_in(self, histories: Histories) -> np.ndarray:
        """Releases by when and how they were next seen, and in the last column never."""
        array = m_array(
            Encounters(
                states=histories.events,
                frequency=histories.frequency,
                lost=histories.lost,
                occasions=tuple(self._occasions.years.tolist()),
                state_names=tuple(self._names),
            )
        )
        size = array.released.size
        return np.column_stack([array.next_seen.reshape(size, size), array.never_seen.reshape(-1)])


def _compared(observed: Floats, simulated: list[Floats]) -> Iterator[tuple[list[int], Record]]:
    mean, sd = np.mean(simulated, axis=0), np.std(simulated, axis=0, ddof=1)
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0, method="inverted_cdf")
    for cell in np.argwhere((observed > 0) | (mean >= _NEGLIGIBLE)).tolist():
        at = tuple(cell)
        yield (
            cell,
            {
                "observed": int(observed[at]),
                "expected": mean[at],
                "lower": int(lower[at]),
                "upper": int(upper[at]),
                "residual": (observed[at] - mean[at]) / sd[at] if sd[at] else None,
            },
        )
