"""Where the chains start: scattered about the modes of the target.

The target includes the Jacobian, so it has a mode inside the bounds even where the MPD is on one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from seabird.estimation.identifiability import Predictions
from seabird.estimation.mcmc.metric import Metric, root_from_hessian
from seabird.estimation.mcmc.target import Target
from seabird.estimation.optimise.mode import effects_of, spreading_cells
from seabird.estimation.optimise.objective import Coordinates, Surface
from seabird.estimation.optimise.search import Minimum, minimise
from seabird.estimation.optimise.starts import feasible_start, random_start
from seabird.graph.arithmetic import Floats, Mask
from seabird.parallel import Progress

_MOST_ITERATIONS = 1000
_TOLERANCE = 1e-3
_RIVAL_GAP = 25.0  # in log density; a mode further down is not even measured
_LEAST_MASS = 0.01  # of a mode that gets a chain, relative to the largest
_SCATTER = 1.5  # wider than the target, so that R-hat has something to detect


@frozen(eq=False)
class Start:
    points: Floats  # a row for each chain
    metric: Metric
    modes: int


@frozen(eq=False)
class _Peak:
    x: Floats
    value: float
    metric: Metric
    log_mass: float


def starting_points(
    target: Target, chains: int, rng: np.random.Generator, progress: Progress
) -> Start:
    model = target.model
    start = feasible_start(model)
    units = Predictions(model).units(start)
    surface = Surface(target.program, Coordinates.unlimited(units))
    # The joint density has no useful mode in the standard deviation of random effects.
    held = spreading_cells(model) & effects_of(model).any()
    count = 8 if len(start) <= 25 else 4 if len(start) <= 500 else 1
    limited = np.isfinite([[cell.low, cell.high] for cell in model.free]).any(axis=1)
    found = []
    for index in range(count):
        progress("Searching", index, count)
        drawn = random_start(model, Coordinates.of(model.free, units), start, rng)
        drawn = np.where(held, start, drawn)
        origin = drawn if index and np.isfinite(surface.value_and_gradient(drawn)[0]) else start
        found.append(
            minimise(
                surface, origin, held=held, max_iterations=_MOST_ITERATIONS, tolerance=_TOLERANCE
            )
        )
    if any(cell.role == "value" and np.isinf([cell.low, cell.high]).all() for cell in model.free):
        # A default prior makes a small mode near 0, which can hide the data's own far away.
        free = Surface(model.objective(), Coordinates.of(model.free, units))
        options: dict[str, Any] = {"held": held, "max_iterations": _MOST_ITERATIONS}
        far = np.where(limited, found[0].x, minimise(free, start, **options).x)
        if surface.value_and_gradient(far)[0] < min(each.value for each in found) - 1:
            found.append(minimise(surface, far, tolerance=_TOLERANCE, **options))
    progress("Searching", count, count)
    peaks = _peaks(surface, found, held, np.where(limited, 10, 1e6 * units))
    points = [_scattered(surface, peaks[chain % len(peaks)], rng) for chain in range(chains)]
    return Start(np.array(points), peaks[0].metric, len(peaks))


def _peaks(surface: Surface, found: list[Minimum], held: Mask, widest: Floats) -> list[_Peak]:
    """The distinct modes that hold a fair share of the mass, the largest first."""
    peaks: list[_Peak] = []
    for each in sorted(found, key=lambda each: each.value):
        if peaks and not (each.value < peaks[0].value + _RIVAL_GAP and each.promised < 0.1):
            continue
        if any(not _valley_between(surface, each.x, peak.x) for peak in peaks):
            continue
        hessian = surface.hessian(each.x, np.ones(len(held), bool))
        alone = np.maximum(np.abs(np.diag(hessian)), 1)
        hessian = np.where(held | held[:, None], np.diag(alone), hessian)
        root = root_from_hessian(hessian, widest)
        log_mass = np.linalg.slogdet(root)[1] - each.value
        peaks.append(_Peak(each.x, each.value, Metric.of(root), log_mass))
    peaks.sort(key=lambda peak: -peak.log_mass)
    return [peak for peak in peaks if peak.log_mass > peaks[0].log_mass + np.log(_LEAST_MASS)]


def _valley_between(surface: Surface, first: Floats, second: Floats) -> bool:
    values = surface.probe(np.linspace(first, second, 12))[1]
    return bool(values.max() > values[[0, -1]].max() + 1)


def _scattered(surface: Surface, peak: _Peak, rng: np.random.Generator) -> Floats:
    """A random point, drawn in towards the peak until it is feasible and not far too unlikely."""
    noise = _SCATTER * rng.normal(size=len(peak.x))
    for pull in 0.7 ** np.arange(60):
        point = peak.x + pull * peak.metric.moves(noise)
        if surface.value_and_gradient(point)[0] < peak.value + 5 + noise @ noise:
            return point
    return peak.x
