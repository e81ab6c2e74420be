"""The classes of a partition, and the years and classes at which expressions are evaluated."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import ArrayLike

from seabird import limits
from seabird.errors import Position, refusal
from seabird.graph.arithmetic import Floats, Indices, Nodes
from seabird.model.spec import ModelSpec

AGE = "age"
NO_LEVEL = -(2**31)  # of a dimension that a table's rows do not give


@frozen(kw_only=True, eq=False)
class Points:
    """Arrays that broadcast to `shape`. The first axis runs over rows, usually years.

    `levels` holds each dimension's indices, except that for age it holds ages. `moment` is the step
    that `count()` looks ahead of, and the dimensions of `within` narrow what it counts.
    `row` holds a table's columns, and `columns` those of them that plain names stand for.
    `covariates` holds values that stand in for a bird's own.
    """

    shape: tuple[int, ...]
    year: Floats
    levels: Mapping[str, Indices]
    marked_in: Floats | None = None
    was_seen: Floats | None = None
    visit: Floats | None = None
    moment: int = 0
    within: tuple[str, ...] = ()
    columns: Mapping[str, Nodes] = field(factory=dict)
    row: Mapping[str, Nodes] = field(factory=dict)
    covariates: Mapping[str, Nodes] = field(factory=dict)
    known: dict[str, Nodes] = field(factory=dict, init=False, repr=False)  # names evaluated here

    def spread(self, values: ArrayLike) -> Nodes:
        """A value for each row and class."""
        return np.broadcast_to(values, self.shape).reshape(self.shape[0], -1)

    def narrowed(self, dimensions: Iterable[str]) -> Points:
        """The same points, at which a count covers only their own levels of these dimensions."""
        within = tuple(dict.fromkeys((*self.within, *dimensions)))
        return self if within == self.within else evolve(self, within=within)

    def moved(self, name: str, values: ArrayLike) -> Points:
        if name == "year":
            return evolve(self, year=np.asarray(values, float))
        if name == "visit" and name not in self.levels:
            return evolve(self, visit=np.asarray(values, float))
        return evolve(self, levels={**self.levels, name: np.asarray(values).astype(np.int64)})


class Classes:
    """Every combination of one level from each dimension. The last dimension varies fastest."""

    def __init__(self, spec: ModelSpec) -> None:
        self.path, self.years = str(spec.path), spec.years
        self.dimensions = {dimension.name: dimension.levels for dimension in spec.dimensions}
        self.shape = tuple(map(len, self.dimensions.values()))
        visits = [block.visits for block in spec.mark_recaptures if "visit" in spec.built_ins]
        self._most_visits = [
            max((v.get(year, 1) for v in visits), default=1) for year in spec.years
        ]
        self.count = int(np.prod(self.shape))
        self.first_age = int(self.dimensions[AGE][0]) if AGE in self.dimensions else 0
        self.last_age = int(self.dimensions[AGE][-1]) if AGE in self.dimensions else 0
        indices = np.indices(self.shape).reshape(len(self.shape), self.count)
        self.index: dict[str, Indices] = dict(zip(self.dimensions, indices, strict=True))
        self.ages: Indices = self.index.get(AGE, np.zeros(self.count, np.int64)) + self.first_age
        self.level_of = {
            level: (name, index)
            for name, levels in self.dimensions.items()
            for index, level in enumerate(levels)
            if name != AGE
        }

    def name(self, index: int) -> str:
        """Such as `stage=failed,sex=f,age=7`."""
        parts = (f"{d}={levels[self.index[d][index]]}" for d, levels in self.dimensions.items())
        return ",".join(parts) or "all"

    def groups(self, names: Iterable[str]) -> Indices:
        """A number for each class, from 0, shared by those with its levels of these dimensions."""
        group = np.zeros(self.count, np.int64)
        for name in names:
            group = group * len(self.dimensions[name]) + self.index[name]
        return group

    def with_levels(self, changes: Iterable[tuple[str, ArrayLike]]) -> Indices:
        """The class that each class becomes when these dimensions take these indices."""
        if not self.shape:
            return np.zeros(1, np.int64)
        indices = np.broadcast_arrays(self.ages, *{**self.index, **dict(changes)}.values())[1:]
        return np.ravel_multi_index(indices, self.shape).astype(np.int64)

    def points(
        self,
        years: ArrayLike,
        marked_in: ArrayLike | None = None,
        was_seen: ArrayLike = 0,
        visit: ArrayLike | None = None,
    ) -> Points:
        """Every class in each of some years, with an axis for each dimension."""
        column = (-1, *(1 for _ in self.shape))
        year = np.reshape(np.asarray(years, float), column)
        self.check_size(len(year) * self.count)
        axes = np.indices((1, *self.shape), sparse=True)[1:]
        levels = {
            name: axis + (self.first_age if name == AGE else 0)
            for name, axis in zip(self.dimensions, axes, strict=True)
        }
        visits = None if visit is None else np.reshape(np.asarray(visit, float), column)
        points = Points(shape=(len(year), *self.shape), year=year, levels=levels, visit=visits)
        if marked_in is None:
            return points
        marked, seen = (np.reshape(np.asarray(a, float), column) for a in (marked_in, was_seen))
        return evolve(points, marked_in=marked, was_seen=seen)

    def bird_points(self, names: frozenset[str]) -> tuple[Points, Nodes]:
        """Every situation of a marked bird that expressions with these names can tell apart.

        Also gives the row for each year, visit, number of years since marking, and `was_seen`.
        """
        span, most = len(self.years), max(self._most_visits)
        shape = (
            span,
            most if "visit" in names else 1,
            span if "since_marking" in names else 1,
            2 if "was_seen" in names else 1,
        )
        self.check_size(int(np.prod(shape)) // 4)
        time, visit, since, seen = np.indices(shape)
        possible = (since <= time) & (visit < np.array(self._most_visits)[time])
        rows = np.where(possible, np.cumsum(possible).reshape(shape) - 1, 0).astype(np.int32)
        year = self.years[0] + time[possible]
        points = self.points(year, year - since[possible], seen[possible], visit[possible] + 1)
        return points, np.broadcast_to(rows, (span, most, span, 2))

    def describe(self, points: Points, row: int, column: int) -> str:
        """Where an entry of a spread array is, for a message."""
        year = points.spread(points.year)[row, column]
        when = "" if np.isnan(year) else f" in {year:.0f}"
        if self.shape and points.shape[1:] == self.shape:
            return f" for class {self.name(column)}{when}"
        return when

    def check_size(self, size: int) -> None:
        if size > limits.GRID_POINTS:
            raise refusal(
                f"this model needs {size:,} combinations of class and year; "
                f"the limit is {limits.GRID_POINTS:,}",
                Position(self.path),
                "Use fewer levels, ages or years. With 'since_marking' the years count twice.",
            )
