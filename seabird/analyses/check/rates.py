"""Every rate of one year, resolved for each class that birds can be in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.analyses.check.phrases import class_phrases, phrases
from seabird.analyses.check.reach import Reach
from seabird.data.values.cells import listed
from seabird.graph.arithmetic import ZERO, Floats, Mask, Nodes
from seabird.graph.sparse import Edges, carried
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.data_set import capture_models, marked_birds
from seabird.likelihood.histories.patterns import distinct_rows
from seabird.process.births import births
from seabird.process.matrices import StepMatrix, composed
from seabird.process.steps import step_points, step_rates, years_passed
from seabird.results.table import Table

_CYCLE = "cycle"
_MOST_CLASSES_IN_A_MATRIX = 8
_MOST_CELLS_NAMED = 4


@frozen
class _Entry:
    kind: str  # such as `move`, `death` or `detection`
    birds: str  # the situations of a marked bird in which it holds, or nothing for all
    origin: int
    target: int | None
    node: int


class YearRates:
    """The cycle that starts in a year, and the sightings at its start, at the start values."""

    def __init__(self, model: CompiledModel, reach: Reach, year: int) -> None:
        self._model, self._reach, self.year = model, reach, year
        count = year - model.spec.years[0] + 1
        self._situations = np.indices((count, 2)).reshape(2, -1)
        since, seen = self._situations
        self._points = model.classes.points(np.full(len(since), year), year - since, seen)
        self._titles: dict[str, str] = {}
        self._entries: defaultdict[str, list[_Entry]] = defaultdict(list)
        self._add_cycle()
        for chain in capture_models(model.data_sets).values():
            self._add_sightings(chain)
        nodes = np.unique([e.node for entries in self._entries.values() for e in entries])
        self.covariates: dict[str, float] = {}
        self._values = dict(zip(nodes.tolist(), self._evaluated(nodes).tolist(), strict=True))
        self._uses = dict(zip(nodes.tolist(), self._cells_behind(nodes), strict=True))

    def records(self) -> list[dict[str, Any]]:
        name = self._model.classes.name
        return [
            {
                "part": part,
                "kind": entry.kind,
                "birds": entry.birds or None,
                "from": name(entry.origin),
                "to": None if entry.target is None else name(entry.target),
                "value": self._values[entry.node],
                "uses": self._uses[entry.node] or None,
            }
            for part, entries in self._entries.items()
            for entry in entries
        ]

    def for_people(self) -> list[Table]:
        """A table for each part, with a row for each set of classes that it treats alike."""
        tables = []
        for part, entries in self._entries.items():
            targets = {entry.target for entry in entries} - {None}
            as_matrix = part == _CYCLE and 0 < len(targets) <= _MOST_CLASSES_IN_A_MATRIX
            records = list(self._matrix(entries) if as_matrix else self._pooled(part, entries))
            filled = [key for key in records[0] if any(each[key] != "" for each in records)]
            if part.startswith("step") and records[0]["kind"] == "move":
                filled.remove("kind")
            tables.append(Table.of(self._titles[part], records, filled))
        return tables

    def _add_cycle(self) -> None:
        model, evaluator, points = self._model, self._model.evaluator, self._points
        graph, steps, mortality = model.graph, list[StepMatrix](), []
        for index, step in enumerate(model.spec.cycle):
            part, here = f"step {step.label}", self._reach.before(index)
            self._titles[part] = f"Step {index + 1}, {step.label}"
            later = years_passed(model.spec, index)
            if step.kind != "new_year":
                self._titles[part] += f", in {self.year + later}"
            if step.kind == "recruitment":
                found = births(evaluator, step, step_points(model.spec, index, points))
                for at, each in found.items():
                    when = "" if at == index else f" after {model.spec.cycle[at - 1].label}"
                    self._add_edges(part, f"recruits per bird{when}", each, self._reach.before(at))
                steps.append(found)
            else:
                rates = step_rates(evaluator, index, points)
                moves = rates.moves
                self._add_edges(
                    part, "move" if rates.deaths is None else "survival", moves, here, later
                )
                mortality.append((moves, ZERO if rates.deaths is None else rates.deaths))
                steps.append(moves)
        whole = composed(graph, model.classes.count, points.shape[0], steps)
        self._titles[_CYCLE] = f"The whole cycle, from {self.year} to {self.year + 1}"
        here = self._reach.before(0)
        self._add_edges(_CYCLE, "move", whole.survivors, here)
        dying = points.spread(ZERO)
        for moves, deaths in reversed(mortality):
            dying = graph.add(deaths, carried(graph, dying, moves.reversed()))
        self._add(_CYCLE, "death", dying, here)
        self._add_edges(_CYCLE, "recruits per bird", whole.recruits, here)

    def _add_sightings(self, chain: CaptureModel) -> None:
        model, block, occasions = self._model, chain.block, chain.occasions
        part, index = f"sightings {block.label}", self.year - model.spec.years[0]
        self._titles[part] = f"Sightings of '{block.label}' in {self.year}"
        times = np.flatnonzero(occasions.years == self.year)
        if block.label in model.data.histories and not chain.surveyed[times].any():
            self._titles[part] += ", had there been a survey"
        here = np.asarray(self._reach.marked[block.label].any(axis=0))
        since, seen = self._situations
        marked_at, alive = occasions.first_of_year[index - since], slice(chain.reported)
        for time in times:
            visit = f", visit {occasions.visit[time]}" if len(times) > 1 else ""
            rows = chain.contexts[time, time - marked_at, seen]
            detection = chain.emissions.seen[rows, alive]
            # With one occasion a year, a bird is detected a year after its marking at the soonest.
            if time > 0 and not block.visits:
                detection = np.concatenate([detection[2:4], detection[2:]])
            self._add(part, f"detection{visit}", detection, here, zeros=True)
            if chain.unmarked is not None:
                self._add(part, f"marking{visit}", chain.unmarked.marking[[time]], here, zeros=True)
            for k, code in enumerate(block.codes):
                values = chain.codes[rows, k, alive]
                self._add(part, f"code {code.spellings[0]}{visit}", values, here)
        if block.initial:
            self._add(part, "initial", chain.initial[chain.at_marking[times[:1]]], here)
        for index, step in enumerate(model.spec.cycle):
            if block.recovery and step.kind in ("survival", "removal"):
                points = step_points(model.spec, index, self._points)
                found = model.evaluator.rules(block.recovery, points, "recovery", ZERO)
                self._add(part, f"recovery in {step.label}", found, self._reach.before(index))

    def _add(self, part: str, kind: str, nodes: Nodes, here: Mask, zeros: bool = False) -> None:
        for birds, row in self._by_situation(nodes):
            for origin in np.flatnonzero(here & ((row != ZERO) | zeros)).tolist():
                self._entries[part].append(_Entry(kind, birds, origin, None, int(row[origin])))

    def _add_edges(self, part: str, kind: str, edges: Edges, here: Mask, later: int = 0) -> None:
        for birds, row in self._by_situation(edges.weights, later):
            kept = (row != ZERO) & here[edges.origins]
            for ends in np.stack([edges.origins, edges.targets, row], axis=1)[kept].tolist():
                self._entries[part].append(_Entry(kind, birds, *ends))

    def _by_situation(self, nodes: Nodes, later: int = 0) -> Iterator[tuple[str, Nodes]]:
        """`later` is 1 for a step after `new_year`, where `since_marking` has gone up."""
        if (nodes == nodes[0]).all():
            yield "", nodes[0]
            return
        since = [str(later + each) for each in range(len(nodes) // 2)]
        keys = {"since_marking": since, "was_seen": ["0", "1"]}
        first, kind = distinct_rows([nodes])
        for row in np.sort(first):
            yield ", ".join(phrases(keys, self._situations.T[kind == kind[row]])), nodes[row]

    def _evaluated(self, nodes: Nodes) -> Floats:
        """For a bird with the middle value of each covariate. NaN where there is no value."""
        model, covariates = self._model, self._model.evaluator.covariates
        exists = ~model.graph.has(nodes, kernel.GAP)
        inputs = covariates.inputs_of(nodes[exists])
        tables = [
            covariates.columns(inputs, marks.histories)
            for marks in marked_birds(model.data_sets).values()
        ]
        typical = []
        columns = np.vstack([np.zeros((0, len(inputs))), *tables]).T
        for node, column in zip(inputs.tolist(), columns, strict=True):
            given = np.sort(column[~np.isnan(column)])
            typical.append(float(given[len(given) // 2]) if len(given) else np.nan)
            name, time = covariates.source_of[node]
            yearly = (name, 1) in covariates.source_of.values()
            self.covariates[f"{name}_{model.spec.years[time]}" if yearly else name] = typical[-1]
        values = np.full(len(nodes), np.nan)
        function = model.function(nodes[exists], inputs)
        values[exists] = function(np.append(model.objective().start, typical))
        return values

    def _cells_behind(self, nodes: Nodes) -> Iterator[str]:
        model, graph = self._model, self._model.graph
        counted = np.unique([*model.population.numbers.values()]).astype(np.int32)
        names = dict.fromkeys(counted[graph.has(counted, kernel.PARAMETRIC)].tolist(), "count()")
        names |= {c.node: c.name for c in model.cells if c.status in ("free", "unused")}
        leaves = np.fromiter(names, np.int32)
        for node in nodes:
            if gaps := graph.gaps_in(node) if graph.has(node, kernel.GAP) else None:
                yield gaps[0].message
            elif graph.has(node, kernel.PARAMETRIC):
                reached = np.sort(graph.reach(node, leaves)).tolist()
                found = dict.fromkeys(names[each] for each in reached if each in names)
                yield listed(found, _MOST_CELLS_NAMED)
            else:
                yield ""

    def _pooled(self, part: str, entries: list[_Entry]) -> Iterator[dict[str, Any]]:
        alike: defaultdict[tuple[str, ...], list[_Entry]] = defaultdict(list)
        for entry in entries:
            uses = "" if part == _CYCLE else self._uses[entry.node]
            value = f"{self._values[entry.node]:.12g}"
            alike[entry.kind, entry.birds, self._change(entry), uses, value].append(entry)
        for (kind, birds, change, uses, _), group in alike.items():
            for phrase in class_phrases(self._model.classes, [entry.origin for entry in group]):
                named = {"kind": kind, "birds": birds, "classes": phrase, "to": change}
                yield named | {"value": self._values[group[0].node], "uses": uses}

    def _change(self, entry: _Entry) -> str:
        classes = self._model.classes
        if entry.target is None or entry.kind == "survival":
            return ""
        if entry.kind != "move":
            return class_phrases(classes, [entry.target])[0]
        changes = [
            "age+1"
            if name == "age" and new == old + 1
            else f"{name}={classes.dimensions[name][new]}"
            for name, index in classes.index.items()
            if (old := index[entry.origin]) != (new := index[entry.target])
        ]
        return " ".join(changes) or "(no change)"

    def _matrix(self, entries: list[_Entry]) -> Iterator[dict[str, Any]]:
        name = self._model.classes.name
        targets = sorted({entry.target for entry in entries if entry.target is not None})
        rows: dict[tuple[str, str, int], dict[str, Any]] = {}
        for entry in entries:
            if entry.target is not None:
                start: dict[str, Any] = {
                    "kind": entry.kind,
                    "birds": entry.birds,
                    "from": name(entry.origin),
                }
                start |= dict.fromkeys((f"to {name(target)}" for target in targets), 0.0)
                row = rows.setdefault((entry.kind, entry.birds, entry.origin), start)
                row[f"to {name(entry.target)}"] = self._values[entry.node]
        yield from rows.values()
