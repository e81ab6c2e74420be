"""Years that count as surveys for the living, though their records suggest that there was none."""

from __future__ import annotations

import numpy as np

from seabird.data.records import MISSING, Histories
from seabird.data.values.cells import spans
from seabird.errors import Position, Problem
from seabird.graph.arithmetic import ONE, ZERO, Mask
from seabird.likelihood.histories.capture_model import CaptureModel

_MANY_RESIGHTINGS = 15  # so many in a usual year that a real survey would not get none


def doubtful_surveys(capture: CaptureModel, histories: Histories) -> list[Problem]:
    """A year counts as surveyed if it has any record, and every living bird then went unseen."""
    is_live = np.array([False, *capture.live_codes, False])  # MISSING indexes the last
    marked = np.zeros(len(histories.events), bool)
    counts = np.zeros((3, len(capture.occasions)), np.int64)
    for time, events in enumerate(histories.events.T):
        live = is_live[events]
        counts[:, time] = (marked & live).sum(), live.sum(), ((events > 0) & ~live).sum()
        if not (marked & (events != MISSING)).any():
            counts[0, time] = -1
        marked |= live
    resighted, live_birds, deaths = counts
    only_deaths = (resighted == 0) & (live_birds == 0) & (deaths > 0)
    # Until the first resighting, the marked birds may all be chicks at sea, or on a year off.
    only_new = (resighted == 0) & (live_birds > 0) & np.maximum.accumulate(resighted > 0)
    if only_new.any() and np.median(resighted[resighted >= 0]) < _MANY_RESIGHTINGS:
        only_new[:] = False
    found = []
    for doubted, what in (
        (only_deaths, "had a live survey, though its only records are deaths"),
        (only_new, "had a survey for marked birds, though its only live birds are new ones"),
    ):
        times = [
            t
            for t in np.flatnonzero(doubted).tolist()
            if _shares_detection(capture, t, resighted > 0)
        ]
        if times:
            years = capture.occasions.years[times]
            hint = f"If there was none, multiply each 'detection' by (year != {years[0]})."
            found.append(Problem(f"{spans(years)} {what}", Position(histories.origin.path), hint))
    return found


def _shares_detection(capture: CaptureModel, time: int, surveys: Mask) -> bool:
    """False if detection is 0 or 1 then, or has a cell of its own, which can go to 0."""
    evaluator, seen = capture.evaluator, capture.emissions.seen[:, capture.alive]
    nodes = np.unique(seen[capture.contexts_at(time)])
    if np.isin(nodes, [ZERO, ONE]).all():
        return False
    cells = [c for c in evaluator.cells() if c.role != "effect" and c.status in ("free", "unused")]
    own = evaluator.graph.live(nodes) & ~evaluator.graph.live(
        np.unique(seen[surveys[capture.times]])
    )
    return not any(own[cell.node] for cell in cells)
