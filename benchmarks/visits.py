"""Several visits in a year, against as many yearly occasions."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

from benchmarks.common import Row, row, seconds_each
from benchmarks.simulated import simulated
from seabird.api.model import load

MODEL = """
@model
  years 1:{years}
@partition
  place inside outside
@parameter phi
  start {survival}
@parameter leave come_back
  start 0.3
@parameter p
  by year
  start 0.4
@survival
  all = phi
@transition
  inside -> outside = leave
  outside -> inside = come_back
@mark_recapture birds
  {visits}
  code 1 = inside
  detection inside = p
  release inside = {released}
"""


def gradient_seconds(folder: Path, years: int, visits: int) -> float:
    """Of 4,000 birds, each of which lives through about 50 occasions."""
    key = f"visits {visits}" * (visits > 1)
    text = MODEL.format(years=years, visits=key, survival=0.98**visits, released=4000 // years)
    objective = load(simulated(folder, f"years_{years}", text)).objective()
    return seconds_each(partial(objective.value_and_gradient, objective.start))


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        costs = gradient_seconds(Path(name), 20, 5), gradient_seconds(Path(name), 100, 1)
    return [row("Gradient with 5 visits in each of 20 years, against 100 years", *costs, 1)]
