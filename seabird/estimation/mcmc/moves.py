"""The two samplers. Each moves a few chains side by side, in the lanes of one program.

A chain's draws depend neither on its companions nor on how its run is cut into calls.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from threading import Event
from typing import Any

import numpy as np
from attrs import frozen
from scipy.special import log_ndtr

from seabird import kernel
from seabird.estimation.mcmc.metric import Metric
from seabird.graph.arithmetic import Floats

STATISTICS = kernel.NUTS_STATISTICS
_SECONDS_BETWEEN_LOOKS = 0.02  # for Ctrl-C


@frozen(eq=False)
class ChainState:
    """All that one chain needs to go on. `stream` is the state of its random numbers."""

    x: Floats
    log_step: float
    stream: Any

    def generator(self) -> np.random.Generator:
        bits = np.random.PCG64(0)
        bits.state = self.stream
        return np.random.Generator(bits)


@frozen(eq=False)
class Segment:
    """One chain's new draws, with a row of `STATISTICS` for each."""

    draws: Floats
    statistics: Floats
    end: ChainState


@frozen(eq=False)
class AdaptationSchedule:
    """What a segment of the run is to do. Each draw has a gain, by which the step size adapts
    to the acceptance rate. Setting `stop` abandons the segment.
    """

    program: kernel.Program
    metric: Metric
    gains: Floats
    target_accept: float
    stop: Event


def nuts(schedule: AdaptationSchedule, states: Sequence[ChainState]) -> list[Segment]:
    metric, chains, streams = schedule.metric, [], []
    for state in states:
        rng = state.generator()
        noise = rng.standard_normal((len(schedule.gains), len(state.x) + 1))
        momenta, seeds = noise[:, :-1].copy(), noise[:, -1].copy().view(np.uint64)
        shape = (metric.scales, metric.axes, metric.excess)
        tuning = (schedule.gains, schedule.target_accept)
        chains.append(kernel.NutsChain(state.x, state.log_step, *shape, momenta, seeds, *tuning))
        streams.append(rng.bit_generator.state)
    evaluations, began = 1, time.monotonic()
    while not (kernel.advance(schedule.program, chains, evaluations) or schedule.stop.is_set()):
        evaluations *= 4 if time.monotonic() - began < _SECONDS_BETWEEN_LOOKS else 1
        began = time.monotonic()
    return [
        Segment(chain.draws, chain.statistics, ChainState(chain.draws[-1], chain.log_step, stream))
        for chain, stream in zip(chains, streams, strict=True)
    ]


def metropolis(schedule: AdaptationSchedule, states: Sequence[ChainState]) -> list[Segment]:
    """A random walk. Its steps shrink with the number of cells, so a draw takes more of them."""
    x, log_steps = np.array([w.x for w in states]), np.array([w.log_step for w in states])
    generators = [state.generator() for state in states]
    steps, values = 4 + x.shape[1], schedule.program.values(x)[:, 0]
    draws = np.zeros((len(x), len(schedule.gains), x.shape[1]))
    statistics = np.zeros((len(x), len(schedule.gains), len(STATISTICS)))
    for draw, gain in enumerate(schedule.gains):
        noise = [rng.standard_normal((steps, x.shape[1] + 1)) for rng in generators]
        jumps = [
            np.exp(log_step) * schedule.metric.steps(each[:, :-1])
            for log_step, each in zip(log_steps, noise, strict=True)
        ]
        log_uniforms = np.stack([log_ndtr(each[:, -1]) for each in noise], axis=1)
        accepted = np.zeros(len(x))
        for jump, log_uniform in zip(np.stack(jumps, axis=1), log_uniforms, strict=True):
            if schedule.stop.is_set():
                return []
            proposed = schedule.program.values(x + jump)[:, 0]
            taken = np.isfinite(proposed) & (log_uniform < values - proposed)
            x, values = np.where(taken[:, None], x + jump, x), np.where(taken, proposed, values)
            accepted += taken / steps
        draws[:, draw] = x
        known = {"value": values, "acceptance": accepted, "log_step": log_steps, "steps": steps}
        for name, column in known.items():
            statistics[:, draw, STATISTICS.index(name)] = column
        log_steps = log_steps + gain * (accepted - schedule.target_accept)
    return [
        Segment(
            draws[i], statistics[i], ChainState(x[i], float(log_steps[i]), rng.bit_generator.state)
        )
        for i, rng in enumerate(generators)
    ]


SamplingKernel = Callable[[AdaptationSchedule, Sequence[ChainState]], list[Segment]]
SAMPLING_KERNELS: dict[str, SamplingKernel] = {"nuts": nuts, "metropolis": metropolis}


def first_log_step(sampler: str, cells: int) -> float:
    """About the best for a standard normal target."""
    return float(np.log(cells**-0.25 if sampler == "nuts" else 2.4 / cells**0.5))
