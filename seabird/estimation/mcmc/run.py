"""The state of some chains, and how they warm up and draw."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.estimation.mcmc.metric import Metric
from seabird.estimation.mcmc.moves import (
    SAMPLING_KERNELS,
    STATISTICS,
    AdaptationSchedule,
    ChainState,
    Segment,
    first_log_step,
)
from seabird.estimation.mcmc.settings import SamplerSettings
from seabird.estimation.mcmc.starting import starting_points
from seabird.estimation.mcmc.target import Target
from seabird.graph.arithmetic import Floats
from seabird.parallel import Progress

_WINDOW_ENDS = (0.05, 0.15, 0.35, 0.75, 1.0)  # as parts of the warm-up; the last tunes the step
_SHORTEST_WINDOW = 10
_DRAWS_A_CELL = 30  # for a fair estimate of their covariance
_SECONDS_A_SEGMENT = 0.25


@frozen(kw_only=True, eq=False)
class SamplerRun:
    """Some chains, with all that they need to go on.

    `x` and `statistics` are by chain and iteration, and begin with the warm-up.
    `finished` is the number of draws a chain in the latest result, and 0 before there is one.
    """

    settings: SamplerSettings
    states: tuple[ChainState, ...]
    metric: Metric
    x: Floats
    statistics: Floats
    modes: int
    finished: int = 0

    @property
    def iterations(self) -> int:
        return self.x.shape[1]

    def kept(self, draws: int) -> slice:
        return slice(self.settings.warmup, self.settings.warmup + draws)


def new_run(target: Target, settings: SamplerSettings, progress: Progress) -> SamplerRun:
    first, *streams = np.random.SeedSequence(settings.seed).spawn(1 + settings.chains)
    start = starting_points(target, settings.chains, np.random.default_rng(first), progress)
    cells = start.points.shape[1]
    log_step = first_log_step(settings.sampler, cells)
    return SamplerRun(
        settings=settings,
        states=tuple(
            ChainState(point, log_step, np.random.PCG64(stream).state)
            for point, stream in zip(start.points, streams, strict=True)
        ),
        metric=start.metric,
        x=np.zeros((settings.chains, 0, cells)),
        statistics=np.zeros((settings.chains, 0, len(STATISTICS))),
        modes=start.modes,
    )


def continued(
    run: SamplerRun, program: kernel.Program, draws: int, cores: int
) -> Iterator[SamplerRun]:
    """The run after each short segment, until it has that many draws. Any may be resumed."""
    warmup, length = run.settings.warmup, 1
    edges = sorted({0, *(round(warmup * part) for part in _WINDOW_ENDS), warmup + draws})
    for first, end in zip(edges, edges[1:], strict=False):
        while run.iterations < end:
            began = time.monotonic()
            since = np.arange(run.iterations, min(end, run.iterations + length)) - first
            gains = np.zeros(len(since))
            if first < warmup:
                gains = np.array([2 / (each + 3) ** 0.6 for each in since.tolist()])
            run = _joined(run, _segments(run, program, gains, cores))
            if run.iterations == end <= warmup and end - first >= _SHORTEST_WINDOW:
                run = _settled(run, first) if end == warmup else _adapted(run, program, first)
            if len(gains) == length and time.monotonic() - began < _SECONDS_A_SEGMENT:
                length *= 3
            yield run


def _segments(run: SamplerRun, program: kernel.Program, gains: Floats, cores: int) -> list[Segment]:
    """Threads suffice, because the kernel releases the interpreter's lock."""
    settings = run.settings
    schedule = AdaptationSchedule(program, run.metric, gains, settings.target_accept, Event())
    move, count = SAMPLING_KERNELS[settings.sampler], math.ceil(settings.chains / kernel.LANES)
    # The random walk's loop is in Python, and gains only from threads that have full lanes.
    if settings.sampler == "nuts":
        count = max(count, min(cores, settings.chains))
    groups = [[run.states[i] for i in g] for g in np.array_split(range(settings.chains), count)]
    if min(cores, count) == 1:
        return [segment for group in groups for segment in move(schedule, group)]
    with ThreadPoolExecutor(cores) as pool:
        try:
            futures = [pool.submit(move, schedule, group) for group in groups]
            while wait(futures, timeout=0.1).not_done:  # on Windows, a wait is deaf to Ctrl-C
                pass
        finally:
            schedule.stop.set()
    return [segment for future in futures for segment in future.result()]


def _joined(run: SamplerRun, segments: list[Segment]) -> SamplerRun:
    return evolve(
        run,
        states=tuple(segment.end for segment in segments),
        x=np.concatenate([run.x, [segment.draws for segment in segments]], axis=1),
        statistics=np.concatenate(
            [run.statistics, [segment.statistics for segment in segments]], axis=1
        ),
    )


def _adapted(run: SamplerRun, program: kernel.Program, first: int) -> SamplerRun:
    """With one metric for all the chains, learnt from the window that has just ended."""
    draws = run.x[:, first:]
    # Gradients teach faster, but are blind to the jumps that a random walk may be chosen for.
    plenty = draws.shape[0] * draws.shape[1] >= _DRAWS_A_CELL * draws.shape[2]
    if run.settings.sampler == "metropolis" and plenty:
        return evolve(run, metric=run.metric.fitted_to(draws))
    gradients = program.value_and_gradient(draws.reshape(-1, draws.shape[-1]))[1]
    return evolve(run, metric=run.metric.adapted(draws, gradients.reshape(draws.shape)))


def _settled(run: SamplerRun, first: int) -> SamplerRun:
    """With each chain's step at its average over the end of the warm-up."""
    steps = run.statistics[:, first + (run.iterations - first) // 4 :, STATISTICS.index("log_step")]
    pairs = zip(run.states, steps.mean(axis=1).tolist(), strict=True)
    return evolve(run, states=tuple(evolve(state, log_step=step) for state, step in pairs))
