"""The inputs of a future cycle's graph, and the points at which that cycle is evaluated."""

from __future__ import annotations

from typing import Literal, NamedTuple

from attrs import fields, frozen

from seabird import kernel
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import Arithmetic, Floats, Nodes

NUMBERS = ("numbers", "past")


class Feed(NamedTuple):
    """The name of a group of inputs, whose values a run supplies.

    Attributes:
        kind: What the inputs stand for.
        when: For `numbers`, the steps since the start of the cycle in hand; for `past`, the steps
            since the year 0; for `effects`, the years since the start of the cycle in hand; and
            for `threat`, its place among the scenario's `deaths` lines.
        name: For `effects` and `perturbations`, whose they are.
    """

    kind: Literal[
        "cells", "cycle", "source", "numbers", "past", "effects", "threat", "perturbations"
    ]
    when: int = 0
    name: str = ""


class Feeds(dict[Feed, Nodes]):
    """The input nodes of each feed, which are made when they are first asked for."""

    def __init__(self, graph: Arithmetic, given: dict[Feed, Nodes]) -> None:
        super().__init__(given)
        self._graph = graph

    def inputs(self, feed: Feed, count: int = 1) -> Nodes:
        if feed not in self:
            self[feed] = self._graph.inputs(count, kernel.PARAMETRIC)
        return self[feed]

    def forget_numbers(self) -> None:
        """Drops the numbers of birds, so that they can be asked for again for fewer classes."""
        for feed in [feed for feed in self if feed.kind in NUMBERS]:
            del self[feed]


@frozen(kw_only=True, eq=False)
class FuturePoints(Points):
    """Points in a future cycle. Their `year` is the model year whose rates are used.

    Plain points, by contrast, are in the very year that they name.

    Attributes:
        source_start: For each row, the model year that stands for the start of the cycle.
        calendar_start: The input that holds the calendar year in which the cycle really starts.
    """

    source_start: Floats
    calendar_start: Nodes

    @property
    def years_ahead(self) -> Floats:
        """How far each point lies after the start of its cycle."""
        return self.year - self.source_start

    def calendar_year(self, graph: Arithmetic) -> Nodes:
        return graph.add(self.calendar_start, graph.constant(self.years_ahead))


def in_cycle(points: Points, source_start: Floats, calendar_start: Nodes) -> FuturePoints:
    """The same points, standing in for those of a future cycle."""
    return FuturePoints(**_place(points), source_start=source_start, calendar_start=calendar_start)


def in_own_year(points: Points) -> Points:
    """The same points, in the very year that they name."""
    return Points(**_place(points))


def _place(points: Points) -> dict:
    return {each.name: getattr(points, each.name) for each in fields(Points) if each.init}
