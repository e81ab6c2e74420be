"""Counts and other observations, simulated on the rows of their tables."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from seabird import kernel
from seabird.data.inputs import ModelData
from seabird.data.records import Rows
from seabird.errors import Problem, refusal
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import Floats, Nodes
from seabird.language.expressions import Name, Operation
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.data_sets import Discrepancies, Record
from seabird.likelihood.observations.series import Series, row_points


class ObservationSimulator:
    """For one `@observation`. A column that another line uses is drawn first.

    With `fill`, a column that is wholly blank is filled in. Otherwise blanks stay blank.
    """

    def __init__(
        self, space: CellSpace, evaluator: Evaluator, series: list[Series], fill: bool
    ) -> None:
        self.warnings: list[Problem] = []
        self._label, self._rows = series[0].label, series[0].rows
        self._dimensions = list(evaluator.classes.dimensions)
        self.lines: list[LineSimulator] = []
        waiting, drawn = list(series), set[str]()
        self._failures = failure_columns(series)
        uses = {each: set(each.columns) for each in series}
        for each in series:
            column, composition = each.measurement.column, each.measurement.composition
            if composition:
                uses[each] |= set(composition[: composition.index(column)])
            elif each in self._failures:
                uses[each].remove(column)
        while waiting:
            undrawn = {each.measurement.column for each in waiting} - drawn
            each = next((each for each in waiting if not uses[each] & undrawn), waiting[0])
            waiting.remove(each)
            line = each.measurement
            if line.column in drawn:
                message = f"'{line.column}' has two lines, and is simulated from the other"
                self.warnings.append(Problem(message, line.position))
                continue
            if circular := sorted(uses[each] & undrawn):
                message = f"this line needs '{circular[0]}' before it is simulated"
                hint = "Its real values are used, so a refit may be biased."
                self.warnings.append(Problem(message, line.position, hint))
            self.lines.append(
                LineSimulator(space, evaluator, each, sorted(uses[each] & drawn), fill)
            )
            drawn.add(line.column)

    def simulate(self, values: Floats, rng: np.random.Generator) -> Rows:
        columns = dict(self._rows.columns)
        for line in self.lines:
            series = line.series
            drawn = columns[series.measurement.column] = line.draw(values, columns, rng)
            if name := self._failures.get(series):
                columns[name] = columns[name] + np.nan_to_num(series.observed - drawn)
        return evolve(self._rows, columns=columns)

    def needed(self) -> Nodes:
        return np.concatenate([line.nodes[:, line.wanted].reshape(-1) for line in self.lines])

    def discrepancies(self, values: Floats, data: ModelData) -> Discrepancies:
        rows, found = data.observations[self._label], Discrepancies()
        for line in self.lines:
            series, column = line.series, line.series.measurement.column
            if not series.present.any():
                continue
            observed = np.where(series.present, rows.columns[column], np.nan)
            with np.errstate(invalid="ignore", divide="ignore"):
                residuals = series.family.residual(observed, line.arguments(values, rows.columns))
            measures = residual_discrepancies(residuals, rows, self._dimensions)
            name = f"{self._label}.{column}" if len(self.lines) > 1 else self._label
            found |= {(name, measure): value for measure, value in measures.items()}
        return found

    def notes(self) -> list[str]:
        return []

    def amount(self, data: ModelData) -> Record:
        columns = data.observations[self._label].columns
        drawn = [columns[line.series.measurement.column] for line in self.lines]
        return {"observations": np.isfinite(drawn).sum()}


def residual_discrepancies(
    residuals: Floats, rows: Rows, dimensions: list[str]
) -> dict[str, float]:
    """The sum of squares, and the correlation between one year's residual and the next."""
    known = np.isfinite(residuals)
    found = {"residuals": float((residuals[known] ** 2).sum())} if known.any() else {}
    if "year" in rows.columns:
        keys = [rows.columns[name][known] for name in ("year", *dimensions) if name in rows.columns]
        table = np.nan_to_num(np.array(keys), nan=-1)
        order = np.lexsort(table)
        following = (np.diff(table[1:, order], axis=1) == 0).all(axis=0)
        ordered = residuals[known][order]
        if following.sum() >= 2:
            products = (ordered[1:] * ordered[:-1])[following].sum()
            found["correlation"] = float(products / max(found["residuals"], 1e-300))
    return found


def failure_columns(block: list[Series]) -> dict[Series, str]:
    """In `a ~ binomial(a + b, p)`, the column b, which must change to keep the number of trials.

    In a composition it is the last column, which takes what the others leave.
    """
    return {each: name for each in block if (name := _failure_column(each, block))}


def _failure_column(series: Series, block: list[Series]) -> str | None:
    line = series.measurement
    if line.composition:
        return line.composition[-1] if line.column != line.composition[-1] else None
    match line.distribution.arguments.get(series.family.out_of or ""):
        case Operation("+", (Name(first), Name(second))) if line.column in (first, second):
            other = second if first == line.column else first
            elsewhere = {n for each in block if each is not series for n in each.columns}
            elsewhere |= {each.measurement.column for each in block}
            if other in series.columns and other not in elsewhere:
                return other
    return None


class LineSimulator:
    """Draws one series, given the `simulated` columns that are drawn before it."""

    def __init__(
        self,
        space: CellSpace,
        evaluator: Evaluator,
        series: Series,
        simulated: list[str],
        fill: bool,
    ) -> None:
        self.series, graph = series, evaluator.graph
        line, rows = series.measurement, series.rows
        names = list(series.columns)
        blank = np.isnan(series.observed)
        self._simulated = simulated = list(dict.fromkeys([*simulated, *line.composition]))
        self.wanted = blank.copy() if fill and blank.all() else ~blank
        if fill and line.composition and blank.all():
            message = f"'{line.column}' is blank, so there are no totals to simulate from"
            hint = "Give each row any counts that add up to the number of birds sampled."
            raise refusal(message, line.position, hint)
        for name in {*names} - {*simulated} | {*line.composition}:
            self.wanted &= ~np.isnan(rows.columns[name])
        inputs = {name: graph.inputs(len(blank), kernel.PARAMETRIC) for name in simulated}
        self.nodes = np.array(list(series.arguments.values()))
        if simulated:
            points = row_points(evaluator, rows, names)
            row = {**points.row, **inputs}
            points = evolve(points, columns={name: row[name] for name in names}, row=row)
            given = line.distribution.arguments.values()
            self.nodes = np.array(
                [np.broadcast_to(evaluator.value(e, points), blank.shape) for e in given]
            )
        graph.require(self.nodes[:, self.wanted])
        self._arguments = space.function(self.nodes, list(inputs.values()))

    def arguments(self, values: Floats, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """The distribution's arguments in each row, given the columns that are drawn earlier."""
        table = self._arguments(np.concatenate([values, *(columns[n] for n in self._simulated)]))
        return dict(zip(self.series.arguments, table, strict=True))

    def draw(
        self, values: Floats, columns: Mapping[str, Floats], rng: np.random.Generator
    ) -> Floats:
        series, earlier = self.series, [columns[name] for name in self._simulated]
        wanted = self.wanted & ~np.isnan(np.reshape(earlier, (-1, len(self.wanted)))).any(axis=0)
        arguments = {name: each[wanted] for name, each in self.arguments(values, columns).items()}
        for name, numbers in arguments.items():
            wrong = ~series.family.can_draw(name, arguments)
            if wrong.any():
                message = (
                    f"'{series.measurement.column}' cannot be simulated from "
                    f"{series.family.name} with {name} {numbers[wrong][0]:.6g}"
                )
                position = series.position(int(np.flatnonzero(wanted)[wrong][0]))
                raise refusal(message, position, "Check the values of the parameters.")
        drawn = np.full(len(wanted), np.nan)
        drawn[wanted] = series.family.draw(arguments, rng)
        return drawn
