"""A projection in whole birds, against a NumPy simulation of each bird.

Both run 6,000 draws of the Antipodean model for 30 years, from the same parameters and starting
numbers, and record the total and the pairs in each year. The model counts a study area of about
1,000 birds, in some 80 classes. Richard (2021) projects the whole island, so both are timed.
"""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
from attrs import evolve
from scipy.stats import ks_2samp

from seabird.analyses.project.projector import Projector
from seabird.analyses.project.settings import parameters_of, settings_of
from seabird.estimation.fit import fit_model
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import load_spec
from seabird.options.estimation import FitOptions

MODEL = Path(__file__).resolve().parents[2] / "shared" / "cases" / "antipodean.sbm"
DRAWS, YEARS = 6000, 30
ISLAND = 36.58715  # Richard's (2021) ratio of the island's pairs to the study area's
BIRDS_AT_ONCE = 50_000  # few enough to stay in the cache
JUVENILE, PREBREEDER, SUCCESSFUL, FAILED, SABBATICAL, RESTING = range(6)


def rate_tables(cells: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """By draw, stage, sex and age: survival, and the chance of returning or else of breeding."""
    survival, onward = np.zeros((2, len(cells["phi_juvenile"]), 6, 2, 12))
    survival[:, JUVENILE] = cells["phi_juvenile"][:, None, None]
    survival[:, PREBREEDER] = cells["phi_prebreeder"][:, None, None]
    for sex, name in enumerate("fm"):
        survival[:, SUCCESSFUL:, sex] = cells[f"phi_adult[sex={name},year=2005:]"][:, None, None]
    for age in range(2, 12):
        label = age if age < 7 else "7:"
        onward[:, JUVENILE, :, age] = cells[f"first_return[age={label}]"][:, None]
    for age in range(6, 12):
        onward[:, PREBREEDER, :, age] = cells[f"first_breeding[age={age}]"][:, None]
    for stage, name in ((FAILED, "failed"), (SABBATICAL, "sabbatical"), (RESTING, "resting")):
        onward[:, stage] = cells[f"breed[stage={name}]"][:, None, None]
    return survival, onward, cells["success[year=2014]"]


def individuals(start: np.ndarray, cells: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Birds and pairs by draw and year. Each bird is one integer: its draw and its class."""
    rng, classes = np.random.default_rng(2), start.shape[1]
    survival, onward, success = rate_tables(cells)
    stage, _, age = (each.ravel() for each in np.indices((6, 2, 12)))
    # How a bird's number changes if it stays as it is, moves on or fails, or succeeds.
    becomes = np.full((6, 3), (RESTING, FAILED, SUCCESSFUL))
    becomes[[JUVENILE, SUCCESSFUL]] = [[JUVENILE, PREBREEDER, PREBREEDER], [SABBATICAL] * 3]
    becomes[PREBREEDER, 0] = PREBREEDER
    jumps = 24 * (becomes[stage] - stage[:, None])
    birds, pairs = np.zeros((2, len(start), YEARS))
    batch = max(1, BIRDS_AT_ONCE // int(start.sum(axis=1).mean()))
    for first in range(0, len(start), batch):
        rows = slice(first, first + batch)
        count = len(start[rows])
        lives, moves = survival[rows].ravel(), onward[rows].ravel()
        succeeds = moves * np.repeat(success[rows], classes)
        older, jump = np.tile(age < 11, count), np.tile(jumps.ravel(), count)
        bird = np.repeat(np.arange(count * classes), start[rows].ravel().astype(int))
        for year in range(YEARS):
            bird = bird[rng.random(len(bird)) < lives[bird]]
            bird += older[bird]
            luck = rng.random(len(bird))
            bird += jump[3 * bird + (luck < moves[bird]) + (luck < succeeds[bird])]
            stages = np.bincount(bird // 24, minlength=6 * count).reshape(count, 6)
            fledged = rng.poisson(stages[:, SUCCESSFUL] / 2)
            chicks = np.repeat(np.arange(count) * classes, fledged)
            bird = np.concatenate([bird, chicks + 12 * rng.integers(2, size=len(chicks))])
            birds[rows, year] = stages.sum(axis=1) + fledged
            pairs[rows, year] = (stages[:, SUCCESSFUL] + stages[:, FAILED]) / 2
    return birds, pairs


def compared(model, parameters, with_peer: bool = True) -> tuple[float, float]:
    """Our seconds, from the draws of parameters to the summaries, and the peer's."""
    settings = settings_of(model.spec, years=YEARS, demographic=True)
    ours = np.inf
    for _ in range(3):
        began = time.process_time()
        projector = Projector(model, parameters, settings)
        ours = min(ours, time.process_time() - began)
    if not with_peer:
        return ours, np.nan
    cells = dict(zip((cell.name for cell in model.cells), projector.draws.cells.T, strict=True))
    began = time.process_time()
    birds, pairs = individuals(projector.start.numbers, cells)
    peer = time.process_time() - began
    paths = projector.baseline_paths
    for ahead in (1, 10, YEARS):
        year = projector.first + ahead
        own_pairs = paths.values[:, paths.column_of[f"pairs[year={year}]"]]
        for own, theirs in ((paths.size(year), birds), (own_pairs, pairs)):
            gaps = own - theirs[:, ahead - 1]
            agree = abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(len(gaps))
            if not (agree and ks_2samp(own, theirs[:, ahead - 1]).pvalue > 1e-3):
                raise AssertionError(f"the two simulations disagree in {year}")
    return ours, peer


def measure(path: Path = MODEL) -> list[dict]:
    spec = load_spec(path)
    model = compile_model(evolve(spec, reports={"pairs": spec.reports["pairs"]}))
    parameters = parameters_of(model, lambda: fit_model(model, FitOptions(cores=1)), draws=DRAWS)

    def scaled(factor: float):
        shift = np.log(factor) * np.equal(model.objective().names, "adults_1994")
        return evolve(parameters, x=parameters.x + shift)

    def row(what: str, ours: float, peer: float, target: float) -> dict:
        what = f"Projection of {DRAWS:,} draws by {YEARS} years: {what}"
        return {"what": what, "ours": ours, "peer": peer, "ratio": peer / ours, "target": target}

    ours, peer = compared(model, parameters)
    tenfold, _ = compared(model, scaled(10), with_peer=False)
    island = compared(model, scaled(ISLAND))
    return [
        row("the whole island, against individuals in NumPy", *island, 20),
        row("the study area alone, against individuals in NumPy", ours, peer, 5),
        row("ten times the study area's birds, against that area", tenfold, ours, 0.5),
    ]


if __name__ == "__main__":
    for row in measure():
        print(row)
