"""The one loop that carries a population through the steps of its annual cycle.

What varies is the state that is carried: expected numbers as nodes of the graph, numbers of birds
for many draws at once, or only which classes are occupied.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

State = TypeVar("State")
Time = tuple[int, int]  # the year in which a cycle starts, and the index of a step in it


class Trajectory(Generic[State]):
    """The state just before each step of each cycle run so far. Step 0 is the census point.

    A step can read the states before it, as `count()` does in a density-dependent rate.
    """

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.before: dict[Time, State] = {}

    def run_cycle(
        self, year: int, state: State, apply_step: Callable[[int, int, State], State]
    ) -> State:
        """Runs the cycle that starts in `year`, and gives the state at the next census point.

        `apply_step(year, index, state)` gives the state just after that step.
        """
        for index in range(self.steps):
            self.before[year, index] = state
            state = apply_step(year, index, state)
        return state
