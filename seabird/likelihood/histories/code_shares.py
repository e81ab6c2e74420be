"""Overlapping codes that the data use at different rates in different classes.

With `code P = pre` and `code B = pre or resting`, a resting bird is always a B, and a pre-breeder
only sometimes. The likelihood gives B the same chance in both, and so describes no process. Birds
are then simulated with the shares that the real ones show, given the classes they are likely in.
"""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np

from seabird.data.records import Histories
from seabird.errors import Doubt
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Mask
from seabird.likelihood.histories.batches import batches
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.designs import resighting_counts
from seabird.likelihood.histories.passes import smoother
from seabird.likelihood.histories.patterns import pooled
from seabird.likelihood.histories.tables import CaptureTables

_TRACE = 1e-4  # of the wider counts, which settles a time that has no birds of some kind


class CodeShares:
    """A weight for each code, by time and by a class's *kind*: the set of codes that fit it."""

    def __init__(self, tables: CaptureTables, histories: Histories) -> None:
        self._tables, self._histories = tables, histories
        fits = tables.capture.distinct_codes.transpose(0, 2, 1) != ZERO
        self._kinds: Mask = np.unique(fits.reshape(-1, fits.shape[-1]), axis=0)
        self._weights = np.zeros(0)

    def estimate(self) -> None:
        """At the values that the tables were last set to."""
        patterns = pooled(self._histories)
        # By whether it is a first capture, time, kind and code: sightings, and the codes' values.
        used, offered = np.zeros((2, 2, patterns.events.shape[1], *self._kinds.shape))
        for batch in batches(self._tables, patterns):
            states = np.nan_to_num(smoother(batch)) * patterns.weights[batch.members, None, None]
            events, first = patterns.events[batch.members], patterns.first[batch.members]
            for time in range(events.shape[1]):
                own = np.flatnonzero(events[:, time] > 0)
                values = batch.code_values(time, own * batch.nodes + batch.nodes // 2)
                kind, birds = self._kind_of(values), states[own, time]
                place: Any = ((first[own] == time).astype(np.int64)[:, None], time, kind)
                np.add.at(used, (*place, events[own, time, None] - 1), birds)
                np.add.at(offered, place, birds[..., None] * values)
        for counts in (used, offered):
            counts += _TRACE * counts.sum(axis=1, keepdims=True)
            counts += _TRACE**2 * (counts.sum(axis=(0, 1)) + 1)
        self._weights = used / offered

    def probabilities(self, first: bool, time: int, values: Floats) -> Floats:
        """From the codes' values, along the last axis, at a first capture or a later one."""
        weighted = values * self._weights[int(first), time, self._kind_of(values)]
        return weighted / np.maximum(weighted.sum(axis=-1, keepdims=True), 1e-300)

    def _kind_of(self, values: Floats) -> Indices:
        """The narrowest kind that has every code with a value."""
        missed = (values > 0).astype(float) @ ~self._kinds.T
        return np.argmin(missed * len(self._kinds.T) + self._kinds.sum(axis=1), axis=-1)


def uneven_overlap(capture: CaptureModel, histories: Histories) -> list[Doubt]:
    """Names a code that two classes share, where only one of them has another that is in use."""
    codes = capture.distinct_codes[:, :, capture.alive]
    used = resighting_counts(histories, codes.shape[1]).any(axis=0)
    certain = (codes == ONE).all(axis=0)
    plain = (certain | (codes == ZERO).all(axis=0)).all(axis=0)
    seen = (capture.emissions.seen[:, capture.alive] != ZERO).any(axis=0)
    fits = certain.T & used
    classes = np.flatnonzero(plain & seen & fits.any(axis=1))
    kinds, examples = np.unique(fits[classes], axis=0, return_index=True)
    for (fewer, alone), (more, shared) in permutations(
        zip(kinds, classes[examples], strict=True), 2
    ):
        if (fewer <= more).all():
            return [_doubt(capture, fewer.argmax(), (more & ~fewer).argmax(), shared, alone)]
    return []


def _doubt(capture: CaptureModel, vague: int, other: int, shared: int, alone: int) -> Doubt:
    block, name = capture.block, capture.evaluator.classes.name
    broad, narrow = (block.codes[k].spellings[0] for k in (vague, other))
    return Doubt(
        f"codes {broad} and {narrow} overlap unevenly: class {name(shared)} is sometimes seen as "
        f"{narrow}, and {name(alone)} never is, but the model gives {broad} the same chance in "
        "both. The moves between classes may be biased",
        block.codes[vague].position,
        f"Estimate how often {narrow} is used, with a parameter such as 'sure': multiply "
        f"{narrow}'s value by sure, and {broad}'s by 1 - sure in the classes that both fit.",
        kind="data",
    )
