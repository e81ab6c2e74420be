"""The classes that birds can be in, given only which rates are not always zero."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from seabird.graph.arithmetic import ZERO, Indices, Mask
from seabird.graph.sparse import Edges
from seabird.process.propagation import Trajectory
from seabird.process.steps import StepRates


def successors(origins: Indices, targets: Indices, occupied: Mask) -> Mask:
    """The classes that are one move away from the occupied ones."""
    return np.bincount(targets[occupied[origins]], minlength=len(occupied)) > 0


def reachable(moves: Edges, sources: Mask) -> Mask:
    """The sources, and the classes that any number of moves can lead to from them."""
    return _closure(sources, lambda found: successors(moves.origins, moves.targets, found))


def occupied_by_year(
    entering: Mask, steps: int, moves_at: Callable[[int, int], tuple[Indices, Indices]]
) -> Mask:
    """For each time, step and class, whether birds can be there just before that step.

    `entering[time]` marks the classes that birds join at that census point, and
    `moves_at(time, step)` gives the origins and targets of the moves that are then possible.
    """
    trajectory: Trajectory[Mask] = Trajectory(steps)
    occupied = np.zeros(entering.shape[1], bool)
    for time, joining in enumerate(entering):
        occupied = trajectory.run_cycle(
            time, occupied | joining, lambda at, index, now: successors(*moves_at(at, index), now)
        )
    return np.array(list(trajectory.before.values())).reshape(len(entering), steps, -1)


def occupied_in_any_cycle(steps: Sequence[StepRates], start: Mask) -> list[Mask]:
    """The classes that can hold birds just before each step, in any cycle from `start` onwards."""
    trajectory: Trajectory[Mask] = Trajectory(len(steps))

    def apply_step(_year: int, index: int, occupied: Mask) -> Mask:
        rates = steps[index]
        after = successors(rates.moves.origins, rates.moves.targets, occupied)
        if rates.recruits is not None:
            after |= (rates.recruits != ZERO).any(axis=0)
        return after

    _closure(start, lambda found: trajectory.run_cycle(0, found, apply_step))
    return list(trajectory.before.values())


def _closure(sources: Mask, next_to: Callable[[Mask], Mask]) -> Mask:
    """Adds what is next to the classes found, until nothing changes."""
    found = sources.copy()
    while True:
        new = next_to(found) & ~found
        if not new.any():
            return found
        found = found | new
