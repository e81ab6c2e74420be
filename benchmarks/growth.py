"""Fits with thousands of cells or random effects, and LOO with thousands of rows."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from scipy.special import expit

from benchmarks.common import Row, agree, cpu_timed, in_new_process, in_r, row, shared
from benchmarks.simulated import simulated
from seabird.api.model import load

TURNS = 5

NESTS = """
@model
  years 1:1
@parameter success
  formula random(nest)
@observation nests
  file nests.csv
  fledged ~ binomial(eggs, success)
"""

SITES = """
@model
  years 0:20
@partition
  site {sites}
@parameter phi
  start 0.85
@parameter p
  by site, year
  start 0.6
@survival
  all = phi
@mark_recapture birds
  code 1 = all
  detection all = p
  release all = {released}
"""

BIRDS = """
@model
  years 1:10
@parameter phi
  formula random(bird)
@parameter p
@survival
  all = phi
@mark_recapture birds
  file birds.csv
  code 1 = all
  detection all = p
"""

ROWS = """
@model
  years 1:1
@parameter level slope
  type real
@observation nests
  file rows.csv
  fledged ~ binomial(4, logistic(level + slope * laid))
"""


def write_model(folder: Path, name: str, text: str, **columns: np.ndarray) -> Path:
    lines = [columns, *zip(*(each.tolist() for each in columns.values()), strict=True)]
    table = "".join(",".join(map(str, line)) + "\n" for line in lines)
    (folder / f"{name}.csv").write_text(table, encoding="utf-8")
    (folder / f"{name}.sbm").write_text(text, encoding="utf-8")
    return folder / f"{name}.sbm"


def many_nests(folder: Path, count: int) -> Path:
    rng = np.random.default_rng(1)
    eggs = rng.integers(3, 8, count)
    fledged = rng.binomial(eggs, expit(rng.normal(0.4, 0.8, count)))
    return write_model(folder, "nests", NESTS, nest=np.arange(count), eggs=eggs, fledged=fledged)


def many_sites(folder: Path, count: int) -> Path:
    """With 20 cells of detection, and 30 birds marked a year, at each site."""
    text = SITES.format(sites=" ".join(f"s{k}" for k in range(count)), released=30 * count)
    return simulated(folder, f"sites_{count}", text)


def many_rows(folder: Path, count: int) -> Path:
    rng = np.random.default_rng(1)
    laid = rng.normal(size=count)
    return write_model(folder, "rows", ROWS, laid=laid, fledged=rng.binomial(4, expit(laid / 2)))


def many_birds(folder: Path, count: int) -> Path:
    """Each has its own survival."""
    rng = np.random.default_rng(1)
    since = np.arange(10) - rng.integers(5, size=(count, 1))
    lives = rng.random(since.shape) < expit(rng.normal(1.7, 1, (count, 1)))
    alive = np.cumprod(lives | (since <= 0), axis=1) * (since >= 0)
    seen = alive * ((rng.random(since.shape) < 0.7) | (since == 0))
    histories = np.array(["".join(map(str, each)) for each in seen])
    (folder / str(count)).mkdir()
    return write_model(folder / str(count), "birds", BIRDS, id=np.arange(count), ch=histories)


def whole_fit(path: str) -> tuple[float, float]:
    """Seconds from the file to all that `seabird fit` prints, and the likelihood."""
    seconds, result = cpu_timed(lambda: load(path).fit(cores=1).to_dict())
    if not result["converged"]:
        raise AssertionError(f"{path} did not converge")
    return seconds, result["negative_log_likelihood"]


def nests(folder: Path) -> Row:
    path, turns = many_nests(folder, 5000), []
    for _ in range(TURNS):
        (theirs,) = in_r("TMB", shared("peers/time_nests.R"), path.with_suffix(".csv"))
        seconds, value = in_new_process(whole_fit, str(path))
        agree("nests", value, theirs["negative_log_likelihood"], 1e-3)
        turns.append([seconds, theirs["seconds"]])
    return row("Load and fit 5,000 nests' effects, against TMB", *np.median(turns, axis=0), 1.5)


def cells(folder: Path) -> Row:
    paths = [str(many_sites(folder, count)) for count in (50, 5)]
    turns = [[in_new_process(whole_fit, path)[0] for path in paths] for _ in range(TURNS)]
    return row("Load and fit 1,001 cells, against 101", *np.median(turns, axis=0), 1 / 15)


def birds(folder: Path) -> Row:
    paths = [str(many_birds(folder, count)) for count in (500, 50)]
    turns = [[in_new_process(whole_fit, path)[0] for path in paths] for _ in range(TURNS)]
    return row("An effect for each of 500 birds, against 50", *np.median(turns, axis=0), 1 / 12)


def criteria(folder: Path) -> Row:
    model = load(many_rows(folder, 20_000))
    chains, posterior = cpu_timed(lambda: model.sample(cores=1))
    seconds, found = cpu_timed(lambda: posterior.criteria)
    agree("LOO's effective number of parameters", found.loo.parameters, 2, 0.3)
    return row("LOO, WAIC and DIC of 20,000 rows, against their chains", seconds, chains, 1)


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        return [each(Path(name)) for each in (criteria, cells, birds, nests)]
