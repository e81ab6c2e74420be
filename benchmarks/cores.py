"""Two cores beside one, including the start of the second process."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.common import ROOT, Row, in_new_process, row, shared, timed
from seabird.api.comparison import compare
from seabird.api.model import load

BULLER = ROOT / "model_files" / "buller" / "buller.sbm"
WANDERING = ROOT / "model_files" / "wandering" / "wandering.sbm"
ROUNDS = 3


def both(what: str, work: Callable[[int], Any]) -> Row:
    runs = [timed(lambda c=cores: work(c)) for cores in (1, 2) * ROUNDS]
    if any(outcome != runs[0][1] for _, outcome in runs):
        raise AssertionError(f"{what}: the results depend on the cores")
    one, two = (statistics.median(seconds for seconds, _ in runs[k::2]) for k in (0, 1))
    return row(f"{what}: two cores against one", two, one, 1.7)


def lone_fit() -> float:
    model = load(BULLER)
    return timed(lambda: model.fit(restarts=25, cores=1))[0]


def ceiling() -> Row:
    """Virtual cores may share a physical one, so two are seldom worth exactly twice one."""
    alone, together = [], []
    with ThreadPoolExecutor(2) as threads:
        for _ in range(ROUNDS):
            alone.append(in_new_process(lone_fit))
            together.append(max(threads.map(in_new_process, [lone_fit] * 2)))
    what = "The machine's limit: two separate fits at once, against one after the other"
    return row(what, statistics.median(together), 2 * statistics.median(alone))


def measure() -> list[Row]:
    model, path = load(BULLER), shared("cases/antipodean.sbm")
    return [
        ceiling(),
        both("Compare the `wandering` example", lambda c: compare(WANDERING, cores=c).models),
        both("Compare the `buller` example", lambda c: compare(BULLER, cores=c).models),
        both("Its base, 200 restarts", lambda c: model.fit(restarts=200, cores=c).mode.searches),
        both("Compare the Antipodean case", lambda c: compare(path, cores=c).models),
    ]
