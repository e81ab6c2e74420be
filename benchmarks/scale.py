"""Growth of time and memory with the number of birds and classes."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path

import numpy as np
from attrs import evolve

from benchmarks.common import Row, cpu_timed, in_new_process, row, seconds_each, shared, timed
from benchmarks.simulated import many_birds, many_classes
from seabird.api.model import load
from seabird.data.inputs import read_data
from seabird.likelihood.compiled import compile_model
from seabird.likelihood.histories.data_set import marked_birds
from seabird.model.loading import load_spec

LIMIT = 2.0  # GB
SIGHTINGS = """
@model
  years 1981:2020
@partition
  sex f m
@parameter phi p
@survival
  all = phi
@mark_recapture birds
  file rows_{rows}.csv
  season july
  code 1 = all
  detection all = p
"""


def peak_memory() -> float:
    """In GB. Unlike `getrusage`, this does not inherit the parent's peak."""
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kilobytes) * 1024 / 1e9


def costs(path: str, with_fit: bool) -> dict[str, float]:
    before = peak_memory()
    reading, model = timed(lambda: load(path))
    objective = model.objective()
    first = timed(lambda: objective.value_and_gradient(objective.start))[0]
    found = {"set-up": reading + first, "added memory": peak_memory() - before}
    found["gradient"] = seconds_each(lambda: objective.value_and_gradient(objective.start))
    if with_fit:
        found["fit"], result = timed(lambda: model.fit(restarts=0, cores=1).to_dict())
        if not result["converged"]:
            raise AssertionError(f"{path} did not converge")
    return found | {"memory": peak_memory()}


def albatrosses(folder: Path, times: int) -> str:
    """The Antipodean birds as marked, some times over, with new fates from the fitted model."""
    model = load(shared("cases/antipodean.sbm"))
    fit, compiled = model.fit(), model._compiled
    birds = marked_birds(compiled.data_sets)["birds"].histories
    histories = {"birds": evolve(birds, frequency=birds.frequency * times)}
    larger = type(model)(compile_model(compiled.spec, evolve(compiled.data, histories=histories)))
    larger._latest_fit = fit
    larger.simulate(values="fit").save(folder / f"times_{times}")
    return str(folder / f"times_{times}" / "antipodean.sbm")


def sightings(folder: Path, rows: int) -> str:
    """A ringing scheme's file, with a dated row for each of five sightings of a bird."""
    rng = np.random.default_rng(1)
    birds = np.arange(rows) // 5
    years = rng.integers(1981, 2006, rows // 5)[birds] + np.arange(rows) % 5 * 3
    years += rng.integers(3, size=rows)
    days = rng.integers(10, 29, rows)
    lines = (
        f"R{bird},{'FM'[bird % 2]},{year}-11-{day}\n"
        for bird, year, day in zip(birds.tolist(), years.tolist(), days.tolist(), strict=True)
    )
    (folder / f"rows_{rows}.csv").write_text("ring,sex,date\n" + "".join(lines))
    (folder / f"rows_{rows}.sbm").write_text(SIGHTINGS.format(rows=rows))
    return str(folder / f"rows_{rows}.sbm")


def reading_costs(path: str) -> dict[str, float]:
    spec, before = load_spec(Path(path)), peak_memory()
    seconds = cpu_timed(lambda: read_data(spec))[0]
    return {"time": seconds, "added memory": peak_memory() - before}


def by_rows(folder: Path) -> list[Row]:
    few, many = (in_new_process(reading_costs, sightings(folder, n)) for n in (10**5, 10**6))
    return [
        row(f"Reading 1,000,000 sightings: {key}, against 100,000", many[key], few[key], 1 / 10)
        for key in many
    ]


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one, ten = (in_new_process(costs, albatrosses(folder, k), False) for k in (1, 10))
        rows = [
            row(
                f"Ten times the albatrosses: {key}, against {most} times that of one",
                ten[key],
                most * one[key],
                1,
            )
            for key, most in (("gradient", 6), ("set-up", 10), ("added memory", 10))
        ]
        for what, path in (
            ("1,000,000 birds over 40 years", many_birds(folder, 1_000_000, 40)),
            ("2,000 classes over 100 years", many_classes(folder)),
        ):
            found = in_new_process(costs, str(path), True)
            times = ", ".join(f"{key} {found[key]:.2g} s" for key in ("set-up", "gradient", "fit"))
            rows.append(row(f"{what} ({times}): GB", found["memory"], LIMIT, 1))
        return [*rows, *by_rows(folder)]
