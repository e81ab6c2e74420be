"""Each bird's levels and age at marking, from all its rows."""

from __future__ import annotations

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.data.agreement import Values, agreed, disagreement, moments, only_least
from seabird.data.columns.levels import read_levels
from seabird.data.columns.roles import assign
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.records import UNKNOWN
from seabird.data.review.numbers import warn_of_impossible_ages
from seabird.data.values.cells import listed, shown
from seabird.errors import InputError, Problem
from seabird.model.spec import Dimension, ModelSpec


def changing_dimensions(spec: ModelSpec) -> set[str]:
    return {name for step in spec.cycle for move in step.moves for name, _ in move.target}


def read_known_levels(context: LayoutContext, found: FileEvents) -> dict[str, NDArray[np.int32]]:
    """For each dimension that has a column, each bird's level, or `UNKNOWN`."""
    sheet, known = context.sheet, {}
    problems: list[Problem] = []
    for dimension in context.spec.dimensions:
        name = dimension.name
        place = sheet.find(name)
        if place is None or (place in sheet.used and found.year_of_row is not None):
            continue  # a column of codes may share its name with the dimension that they reveal
        assign(sheet, name, place)
        try:
            values = read_levels(sheet, place, dimension, context.block.unknown.get(name, ()))
            column = _LevelColumn(context, found, dimension, place, values)
            known[name] = np.nan_to_num(column.at_marking(), nan=UNKNOWN).astype(np.int32)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return known


@frozen(eq=False)
class _LevelColumn:
    context: LayoutContext
    found: FileEvents
    dimension: Dimension
    place: int
    values: Values  # for each row

    @property
    def _rule(self) -> str | None:
        return self.context.block.conflicts.get(self.dimension.name)

    def at_marking(self) -> Values:
        if self.dimension.name == "age":
            warn_of_impossible_ages(self.context.sheet, self.place, self.values)
            levels = self.dimension.levels
            return np.minimum(self._age() - int(levels[0]), len(levels) - 1)
        if self.dimension.name in changing_dimensions(self.context.spec):
            return self._in_first_season()
        return self._for_life()

    def _agreed(self, values: Values) -> tuple[Values, NDArray[np.bool_]]:
        return agreed(self.found.bird_of_row, values, len(self.found.events))

    def _problem(self, values: Values, disputed: NDArray[np.bool_], hint: str) -> Problem:
        return disagreement(self.context, self.found, self.place, values, disputed, hint)

    def _for_life(self) -> Values:
        name, reading = self.dimension.name, self.context.sheet.reading
        of_bird, disputed = self._agreed(self.values)
        if not disputed.any():
            return of_bird
        if self._rule is None:
            hint = f"Correct them, or add 'conflict {name} first', 'last' or 'unknown'."
            raise InputError(self._problem(self.values, disputed, hint))
        reading.note("conflict", f"{disputed.sum():,} birds have their {name} as '{self._rule}'")
        return of_bird if self._rule == "unknown" else self._by_time(self.values)

    def _by_time(self, values: Values) -> Values:
        """Each bird's earliest value, or its latest under `conflict ... last`."""
        moment = moments(self.context, self.found)
        chosen = only_least(
            self.found.bird_of_row, values, -moment if self._rule == "last" else moment
        )
        of_bird, tied = self._agreed(chosen)
        if tied.any():
            hint = "No date puts these rows in order, so the level is unknown."
            self.context.sheet.reading.warnings.append(self._problem(chosen, tied, hint))
        return of_bird

    def _in_first_season(self) -> Values:
        """From the row that gave the bird's first event, or else from the nearest that season."""
        found, name = self.found, self.dimension.name
        if found.year_of_row is None or found.event_of_row is None:
            return self.values[found.marking_row]
        marking, moment = found.marking_row[found.bird_of_row], moments(self.context, found)
        other_event = found.event_of_row != found.event_of_row[marking]
        eligible = found.year_of_row == found.year_of_row[marking]
        if name != "age":
            eligible &= ~other_event
        distance = np.abs(moment - moment[marking]) + other_event * (moment.max() + 1)
        nearest = only_least(found.bird_of_row, np.where(eligible, self.values, np.nan), distance)
        of_bird, tied = self._agreed(nearest)
        if not tied.any() or self._rule == "unknown":
            return of_bird
        hint = f"The higher row is used. Give the rows dates, or add 'conflict {name} unknown'."
        self.context.sheet.reading.warnings.append(self._problem(nearest, tied, hint))
        return self._agreed(only_least(found.bird_of_row, nearest, np.arange(len(nearest))))[0]

    def _age(self) -> Values:
        """An age in a later season gives the age at marking too, and must agree with it."""
        found, first = self.found, self._in_first_season()
        if found.year_of_row is None:
            return first
        top, bird = int(self.dimension.levels[-1]), found.bird_of_row
        years = found.year_of_row if found.when is None else found.when.years
        elapsed = years - years[found.marking_row][bird]
        ages = np.where(elapsed > 0, self.values, np.nan)
        implied = np.minimum(ages - elapsed, top)
        # An age at the top of the file's scale may mean that or older.
        plus = any(word.endswith("+") for word in self.context.sheet.column(self.place).words)
        capped = ages >= (top if plus else max(top, np.fmax.reduce(self.values)))
        implied[(capped & (implied < top)) | (implied < int(self.dimension.levels[0]))] = np.nan
        stalled = np.abs(np.minimum(first[bird] + elapsed, top) - np.minimum(ages, top)) > 0
        later, disputed = self._agreed(implied)
        disputed |= np.bincount(bird[stalled], minlength=len(first)) > 0
        if self._rule is None and disputed.any():
            self._warn_of_ages(disputed, np.where(elapsed >= 0, self.values, np.nan))
            return first
        if self._rule == "unknown":
            return np.where(disputed, np.nan, np.where(np.isnan(first), later, first))
        later = self._by_time(implied) if disputed.any() else later
        if self._rule == "last":
            return np.where(
                disputed & ~np.isnan(later), later, np.where(np.isnan(first), later, first)
            )
        return np.where(np.isnan(first), later, first)

    def _warn_of_ages(self, disputed: NDArray[np.bool_], ages: Values) -> None:
        context, found = self.context, self.found
        assert found.year_of_row is not None
        rows = np.flatnonzero((found.bird_of_row == disputed.argmax()) & ~np.isnan(ages))
        rows = rows[np.argsort(found.year_of_row[rows], kind="stable")]
        history = listed((f"{ages[row]:g} in {found.year_of_row[row]}" for row in rows), 6)
        others = listed(map(shown, context.ids[found.marking_row[disputed]].tolist()), 8)
        context.sheet.reading.warn(
            f"the ages in {context.sheet.name(self.place)} do not advance with the years for "
            f"{disputed.sum():,} birds ({others}): {context.bird(rows[0])} has age {history}",
            context.sheet.lines[rows[0]],
            "Only the age in the season of marking is used, and 'conflict age first' says that it "
            "is right. If the column holds ringing codes, turn them into years with 'recode'.",
        )
