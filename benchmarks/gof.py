"""The classical tests: how their cost grows with the years, and the geese beside R2ucare."""

from __future__ import annotations

import tempfile
from pathlib import Path

from benchmarks.common import Row, row, seconds_each, shared
from benchmarks.simulated import simulated
from seabird.api.model import load

R2UCARE_SECONDS = 98  # recorded on another machine, and not rerun

MODEL = """
@model
  years 1:{years}
@partition
  state breeder resting
@parameter p
  start 0.6
@survival
  all = 0.9
@transition
  breeder -> resting = 0.3
  resting -> breeder = 0.5
@mark_recapture birds
  code B = breeder
  code R = resting
  detection all = p
  release all = 100
"""


def tests_seconds(path: Path) -> float:
    model = load(path)
    return seconds_each(lambda: model.gof().to_dict())


def by_years(folder: Path, states: int) -> Row:
    """With 100 birds marked in every year."""
    text = MODEL
    if states == 1:
        text = text.replace("code B = breeder\n  code R = resting", "code 1 = all")
    paths = [simulated(folder, f"m{states}_{n}", text.format(years=n)) for n in (200, 20)]
    kind = "multistate" if states > 1 else "single-state"
    return row(f"The {kind} tests over 200 years, against 20", *map(tests_seconds, paths), 1 / 15)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        rows = [by_years(Path(name), states) for states in (1, 2)]
    geese = tests_seconds(shared("cases/geese.sbm"))
    return [*rows, row("The tests of the geese, against R2ucare", geese, R2UCARE_SECONDS, 10)]
