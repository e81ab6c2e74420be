"""One cycle with its rates held, as a projection matrix for every draw."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from seabird.analyses.project.cycle import FutureCycle
from seabird.analyses.project.draws import Draws
from seabird.analyses.project.feeds import Feeds
from seabird.analyses.project.future import Future
from seabird.analyses.project.run import Run
from seabird.analyses.project.sources import Sources
from seabird.errors import Position, refusal
from seabird.graph.arithmetic import Floats, Mask, Nodes
from seabird.model.spec import ModelSpec
from seabird.process.matrices import born_into


class AsymptoticMatrix:
    """The projection matrix of a cycle that is repeated for ever.

    Rates that depend on numbers, as removals do, take them from the last of the source years.

    Args:
        draws: The draws of the parameters.
        sources: The years that give each step its rates.
        start: The classes that hold birds at first.
        rewrite: A rewriting of the specification, such as one that perturbs its parameters.
    """

    def __init__(
        self,
        draws: Draws,
        sources: Sources,
        start: Mask,
        rewrite: Callable[[ModelSpec, Feeds], ModelSpec] | None = None,
    ) -> None:
        spec = draws.model.spec
        self.draws, self.sources, self.start = draws, sources, start
        future = Future(spec, draws.model.data, spec.years[-1], rewrite=rewrite)
        self.cycle = cycle = FutureCycle(future, draws, sources, start)
        self.matrices, self.analysis = cycle.matrices, cycle.repeated.analysis
        self.born = born_into(self.matrices)
        self.weights = self.matrices.weights
        needs, year = cycle.reader(self.weights).needs, int(sources.cycles[-1])
        self.crowded = any(feed.kind in ("numbers", "past") for feed in needs)
        if self.crowded and spec.population is None:
            message = "the rates depend on the numbers of birds, so this needs a @population"
            raise refusal(message, Position(str(spec.path)))
        numbers = (
            draws.past_numbers(year)
            if self.crowded
            else np.tile(cycle.occupied[0], (len(draws), 1))
        )
        self.run = Run(cycle, numbers.astype(float), year, False, spec.population is not None)
        self.run.turn()

    def values(self, nodes: Nodes) -> Floats:
        """The nodes' values, in their shape, after an axis of draws."""
        reader = self.cycle.reader(nodes)
        return self.run.read(reader)[:, reader.columns]

    @cached_property
    def growth(self) -> Nodes:
        return self.analysis.dominant(self.matrices, self.born)[0]
