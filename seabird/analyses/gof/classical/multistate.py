"""The tests of the Jolly-Movement model, in which rates vary by occasion and state."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from seabird.analyses.gof.classical.encounters import (
    Counts,
    Encounters,
    OccasionCounts,
    inner_occasions,
    m_array,
)
from seabird.analyses.gof.classical.mixtures import mixture_test
from seabird.analyses.gof.classical.pooling import pool_smallest
from seabird.analyses.gof.classical.results import Battery, Component, FitTest
from seabird.analyses.gof.classical.single_state import transience
from seabird.analyses.gof.classical.tables import diagonal_excess, independence

NAMES = ("3G.SR", "3G.Sm", "WBWA", "M.ITEC", "M.LTEC")


def multistate_tests(data: Encounters) -> Battery:
    """3G.SR, 3G.Sm, WBWA, M.ITEC and M.LTEC."""
    releases = m_array(data)
    # A missed bird cannot be in a state that birds have only when marked, such as chick.
    revisited = releases.next_seen.any(axis=(0, 1, 2))
    found: dict[str, list[Component]] = {name: [] for name in NAMES}
    for occasion in inner_occasions(data):
        for state, name in enumerate(data.state_names):
            where = Component(occasion=occasion.label, state=name)
            found["3G.SR"].append(transience(occasion, state, where))
            found["WBWA"].append(_memory(occasion.returned[state], where))
            for part, table in _remaining_tables(occasion, state, data.state_names):
                found["3G.Sm"].append(independence(pool_smallest(table), evolve(where, part=part)))
        where = Component(occasion=occasion.label)
        samples = occasion.missed, occasion.returned.sum(axis=1)[revisited]
        if occasion.remaining >= 2:
            mixtures, bases = (np.hstack([x[:, 0], x[:, 1:].sum(axis=1)]) for x in samples)
            found["M.ITEC"].append(mixture_test(mixtures, bases, where))
        if occasion.remaining >= 3:
            mixtures, bases = (_flat(x[:, 1:]) for x in samples)
            found["M.LTEC"].append(mixture_test(mixtures, bases, where))
    tests = tuple(FitTest(name=name, components=tuple(parts)) for name, parts in found.items())
    return Battery(kind="multistate", tests=tests, m_array=releases)


def _memory(returned: Counts, where: Component) -> Component:
    before_by_after = returned[1:].sum(axis=1)
    component = independence(pool_smallest(before_by_after), where)
    return evolve(component, signed=diagonal_excess(before_by_after)) if component.df else component


def _remaining_tables(
    occasion: OccasionCounts, state: int, names: tuple[str, ...]
) -> Iterator[tuple[str, Counts]]:
    """What 3G.SR and WBWA leave of the table of past by future."""
    returned = occasion.returned[state]
    new, old = returned[0], returned[1:]
    yield "new or old, by next sighting", _flat(np.array([new, old.sum(axis=0)]))
    fates = np.column_stack([old.sum(axis=(1, 2)), occasion.vanished[state, 1:]])
    yield "state before, by whether seen again", fates
    if occasion.remaining >= 2:
        for after, name in enumerate(names):
            yield f"state before, by when next seen in {name}", old[:, :, after]


def _flat(counts: Counts) -> Counts:
    """A column for each delay and next state."""
    rows, delays, states = counts.shape
    return counts.reshape(rows, delays * states)
