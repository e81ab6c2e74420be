"""The tests of the Cormack-Jolly-Seber model with rates that vary by occasion."""

from __future__ import annotations

import numpy as np

from seabird.analyses.gof.classical.encounters import (
    Encounters,
    OccasionCounts,
    inner_occasions,
    m_array,
)
from seabird.analyses.gof.classical.pooling import pool_delays
from seabird.analyses.gof.classical.results import Battery, Component, FitTest
from seabird.analyses.gof.classical.tables import independence, signed_independence


def single_state_tests(data: Encounters) -> Battery:
    """3.SR, 3.Sm, 2.CT and 2.CL, on whether each bird was seen in any state."""
    data = data.pooled()
    found: dict[str, list[Component]] = {"3.SR": [], "3.Sm": [], "2.CT": [], "2.CL": []}
    for occasion in inner_occasions(data):
        where = Component(occasion=occasion.label)
        new, old = occasion.returned[0, :, :, 0]
        found["3.SR"].append(transience(occasion, 0, where))
        if occasion.remaining >= 2:
            delays = np.array([occasion.missed[0, :, 0], new + old])
            next_or_later = np.column_stack([delays[:, 0], delays[:, 1:].sum(axis=1)])
            found["3.Sm"].append(independence(pool_delays(np.array([old, new])), where))
            found["2.CT"].append(signed_independence(next_or_later, where))
            if occasion.remaining >= 3:
                found["2.CL"].append(independence(pool_delays(delays[:, 1:]), where))
    tests = tuple(FitTest(name=name, components=tuple(parts)) for name, parts in found.items())
    return Battery(kind="single-state", tests=tests, m_array=m_array(data))


def transience(occasion: OccasionCounts, state: int, where: Component) -> Component:
    """Old and new birds released in this state, by whether they were seen again."""
    fates = np.column_stack([occasion.returned[state].sum(axis=(1, 2)), occasion.vanished[state]])
    return signed_independence(np.array([fates[1:].sum(axis=0), fates[0]]), where)
