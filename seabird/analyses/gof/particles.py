"""Checks the Gaussian filter of `demographic yes` against a particle filter of whole birds."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from attrs import asdict, frozen
from scipy.special import fdtri

from seabird.errors import Doubt, Problem
from seabird.estimation.fit import Fit
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.parallel import Progress, no_progress
from seabird.process.filtering import GaussianFilter
from seabird.process.latent import LatentPopulation
from seabird.process.particles import ParticleFilter, ParticleRun

TOLERANCE = 0.5  # in standard errors
_POINTS = 12  # the MPD, and draws around it
_REPEATS = 2
_WORK = 2_000_000  # of one run
_PARTICLES = (1000, 10_000)
_FEWEST_EFFECTIVE = 100
_CONFIDENCE = 0.95
_STAGE = "Particle filter"


@frozen(kw_only=True)
class ParticleCheck:
    """How far the filter is from the exact model. A figure that could not be found is None.

    Attributes:
        verdict: Whether the approximation serves.
        particles: The number in each run.
        filter: The filter's log-likelihood of the observations that depend on the numbers.
        whole_birds: That of the particles.
        monte_carlo_error: The standard error of that.
        shift_in_estimates: The standard deviation of the difference between the two, over
            plausible parameters. No estimate would move by more standard errors than this.
        shift_in_numbers: The greatest difference in an expected count, given the data up to it,
            in standard deviations.
    """

    verdict: Literal["good", "too small", "inconclusive"]
    particles: int
    filter: float
    whole_birds: float | None = None
    monte_carlo_error: float | None = None
    shift_in_estimates: float | None = None
    shift_in_numbers: float | None = None

    @property
    def warnings(self) -> list[Problem]:
        if self.verdict != "too small":
            return []
        message = f"the population is too small for the filter's approximation: {self._shifts()}"
        hint = (
            "Pool the smallest colonies or classes, or start the model once there are more birds. "
            "'seabird study' measures the bias and coverage, since it simulates whole birds."
        )
        return [Doubt(message, hint=hint, kind="approximation")]

    def lines(self) -> list[str]:
        start = f"Particle check of 'demographic yes', with {self.particles:,} particles: "
        verdicts = {
            "good": f"the approximation is good. With whole birds, {self._shifts()}.",
            "too small": "the population is TOO SMALL for the approximation.",
            "inconclusive": "inconclusive, since too few populations of whole birds can follow "
            "these counts. Very precise counts do that, and so do counts that the model fits "
            "badly: see the residuals.",
        }
        lines = [start + verdicts[self.verdict]]
        if self.whole_birds is not None:
            lines.append(
                f"The counts' log-likelihood is {self.filter:.2f} by the filter, and "
                f"{self.whole_birds:.2f} (Monte Carlo error {self.monte_carlo_error:.2f}) "
                "with whole birds."
            )
        return lines

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def _shifts(self) -> str:
        shifts = {"estimates": self.shift_in_estimates, "numbers": self.shift_in_numbers}
        found = [f"the {what} by about {by:.1f}" for what, by in shifts.items() if by is not None]
        return f"an exact fit would move {' and '.join(found)} standard errors"


def filter_of(model: CompiledModel) -> GaussianFilter | None:
    """The model's filter, if any observation goes through one."""
    population = model.population
    if isinstance(population, LatentPopulation) and population.filter.updates:
        return population.filter
    return None


def check_filter(fit: Fit, seed: int, progress: Progress = no_progress) -> ParticleCheck | None:
    """None for a model that has no filter."""
    model, rng = fit.model, np.random.default_rng(seed)
    if (forward := filter_of(model)) is None:
        return None
    graph, particles = model.graph, ParticleFilter(forward)
    count = int(np.clip(_WORK // particles.work // 100 * 100, *_PARTICLES))
    points = np.tile(fit.x, (_POINTS, 1))
    if fit.converged and len(fit.x):
        points[1:] = fit.draws(_POINTS - 1, rng)
    terms = [graph.scale(each.weight, u.log_density) for each, u in forward.updates.items()]
    approximate = model.evaluate(graph.total(terms), points)
    runs: list[list[ParticleRun]] = []
    for values in model.evaluate(particles.needs, points):
        runs.append([particles.run(values, count, rng) for _ in range(_REPEATS)])
        progress(_STAGE, len(runs), _POINTS)
    exact = np.array([[run.log_densities.sum() for run in repeats] for repeats in runs])
    errors = exact - approximate[:, None]
    usable = np.isfinite(errors).all(axis=1)
    if not usable[0] or usable.sum() < _POINTS / 2:
        return ParticleCheck(verdict="inconclusive", particles=count, filter=float(approximate[0]))
    noise = float(errors[usable].var(axis=1, ddof=1).mean()) / _REPEATS
    least, spread, most = _spread(errors[usable].mean(axis=1), noise)
    numbers = _shift_in_numbers(fit, forward, runs[0])
    verdict: Literal["good", "too small", "inconclusive"] = "inconclusive"
    if (least > TOLERANCE / 2 and spread > TOLERANCE and noise < 1) or (numbers or 0) > TOLERANCE:
        verdict = "too small"
    elif spread <= TOLERANCE and most < 2 * TOLERANCE:
        verdict = "good"
    return ParticleCheck(
        verdict=verdict,
        particles=count,
        filter=float(approximate[0]),
        whole_birds=float(exact[0].mean()),
        monte_carlo_error=noise**0.5,
        shift_in_estimates=spread if verdict != "inconclusive" and noise < 1 else None,
        shift_in_numbers=numbers,
    )


def _spread(errors: Floats, noise: float) -> list[float]:
    """The sd of the errors without their Monte Carlo noise, between its confidence limits."""
    freedom = (len(errors) - 1, len(errors) * (_REPEATS - 1))
    ratios = fdtri(*freedom, _CONFIDENCE), 1.0, fdtri(*freedom, 1 - _CONFIDENCE)
    return [float(np.sqrt(max(errors.var(ddof=1) / ratio - noise, 0))) for ratio in ratios]


def _shift_in_numbers(fit: Fit, forward: GaussianFilter, runs: list[ParticleRun]) -> float | None:
    """Up to the first observation that leaves too few particles to tell."""
    graph, nodes = fit.model.graph, []
    for each in forward.updates.values():
        after = each.forecast.given(each.shift, graph.sqrt(graph.complement(each.explained)))
        nodes.append([after.family.moments(graph, after.centres)[0], after.slope_of_mean])
    means, sds = fit.model.evaluate(np.array(nodes), fit.x).T
    effective = np.min([run.effective for run in runs], axis=0)
    sound = np.logical_and.accumulate(effective >= _FEWEST_EFFECTIVE)
    sds = np.fmax(np.abs(sds), np.mean([run.sds for run in runs], axis=0))
    sound &= sds > 1e-5 * np.abs(means)
    if not sound.any():
        return None
    differences = np.abs(np.mean([run.means for run in runs], axis=0) - means)
    return float((differences[sound] / sds[sound]).max())
