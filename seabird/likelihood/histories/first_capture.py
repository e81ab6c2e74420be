"""A bird's state at its first capture, and the visits of that year on which it was missed.

With `visits` and no `marking`, a history is conditional on at least one capture in its year of
marking (Huggins 1989). The visits that were *searched* for a bird are those on which that capture
could have happened. A bird with none, as in every other block, is conditional on its first capture.
"""

from __future__ import annotations

import numpy as np

from seabird.data.records import MISSING, Histories
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Mask, Nodes
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.patterns import distinct_rows
from seabird.likelihood.histories.tables import CaptureTables


def visits_of(capture: CaptureModel, first: Indices) -> tuple[Indices, Indices]:
    """For birds first caught at these times: the times of that year's visits, and their own.

    Each row of times is padded with its last, and "their own" is a place in that row.
    """
    occasions = capture.occasions
    if not capture.conditional_on_year:
        return first[:, None], np.zeros(len(first), np.int64)
    own = occasions.visit[first] - 1
    times = (first - own)[:, None] + np.arange(occasions.visit.max())
    return np.minimum(times, occasions.end_of_year(first)[:, None]), own


def searched_visits(capture: CaptureModel, histories: Histories, rows: Indices) -> Mask:
    """For some rows of histories, which of the times that `visits_of` gives were searched."""
    if not capture.conditional_on_year:
        return np.zeros((len(rows), 1), bool)
    events = histories.events[rows]
    first = np.argmax(events > 0, axis=1)
    last = events.shape[1] - 1 - np.argmax(events[:, ::-1] > 0, axis=1)
    times, _ = visits_of(capture, first)
    recorded = np.take_along_axis(events, times, axis=1) != MISSING
    # A loss on capture does not change the chance that the bird had of being caught.
    recorded |= histories.lost[rows, None] & (times > last[:, None])
    searched = recorded & histories.surveyed[times] & (np.diff(times, prepend=-1) > 0)
    # A bird that none of them could detect was marked in another way, as a chick in its nest is.
    code = events[np.arange(len(rows)), first] - 1
    levels = {name: known[rows] for name, known in histories.levels.items()}
    example, kind = distinct_rows([first, code, searched, *levels.values()])
    contexts = capture.at_marking[times[example]]
    possible = capture.allowed({k: v[example] for k, v in levels.items()}, len(example))
    possible &= capture.initial[contexts[:, 0]] != ZERO
    detected = (capture.emissions.seen[contexts, capture.alive] != ZERO) & possible[:, None]
    if capture.block.first_event == "conditioned":
        detected &= capture.codes[contexts, code[example, None], capture.alive] != ZERO
    catchable = (detected.any(axis=2) & searched[example]).any(axis=1)
    return searched & catchable[kind, None]


def first_visit_nodes(capture: CaptureModel, first: Indices, searched: Mask) -> Nodes:
    """By bird, visit and class: the probability that its first capture is on that visit."""
    graph = capture.evaluator.graph
    times, own = visits_of(capture, first)
    seen = capture.emissions.seen[capture.at_marking[times], capture.alive]
    chances, missed = np.where(searched[..., None], seen, ZERO), ONE
    for visit in np.flatnonzero(searched.any(axis=0)):
        detection = chances[:, visit].copy()
        chances[:, visit] = graph.mul(missed, detection)
        missed = graph.mul(missed, graph.complement(detection))
    released = ~searched.any(axis=1)
    chances[released, own[released]] = ONE
    return chances


def first_visits(
    tables: CaptureTables, histories: Histories, rows: Indices, first: int, searched: Mask
) -> Floats:
    """The same in numbers, for some rows of histories that are first caught at one time."""
    capture = tables.capture
    times, own = visits_of(capture, np.full(len(rows), first))
    chances = np.zeros((*searched.shape, capture.reported))
    for visit in np.flatnonzero(searched.any(axis=0)):
        time = int(times[0, visit])
        contexts = capture.at_marking[times[:, visit]].astype(np.int64)
        seen = tables.seen.take(time, contexts, histories, rows)
        chances[:, visit] = np.fmax(seen[:, capture.alive], 0) * searched[:, visit, None]
    chances[:, 1:] *= np.cumprod(1 - chances[:, :-1], axis=1)
    released = ~searched.any(axis=1)
    chances[released, own[released]] = 1
    return chances


def opening(
    capture: CaptureModel, weights: Nodes, first_visits: Nodes, codes: Nodes, own: Indices
) -> tuple[Nodes, Nodes]:
    """The probability of each state and the first record, and that of what it is conditional on.

    Args:
        capture: The model.
        weights: By bird and class, `capture.initial` where the bird's columns allow the class.
        first_visits: As `first_visit_nodes` gives them.
        codes: By bird, visit and class, the probability of the bird's first code.
        own: The visit of each bird's first capture.
    """
    graph, each = capture.evaluator.graph, np.arange(len(own))
    caught = graph.mul(weights[:, None], first_visits)
    coded = graph.mul(caught, codes)
    given = coded if capture.block.first_event == "conditioned" else caught
    total = graph.dot(given.reshape(len(own), -1), ONE)
    if capture.unmarked is not None:
        total = np.full(len(own), ONE)
    return np.pad(coded[each, own], [(0, 0), (0, 2)]), np.where(total == ZERO, ONE, total)


def conditional(capture: CaptureModel, joint: Nodes, total: Nodes) -> Nodes:
    """The quotient of the two results of `opening`."""
    fractions = capture.evaluator.graph.div(joint, total[:, None])
    return np.where(joint == total[:, None], ONE, fractions)
