"""The true value of what a fitted variant estimates, where there is just one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from seabird import kernel
from seabird.analyses.simulate import Simulator
from seabird.evaluation.cells import Cell, nodes_of
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import Floats
from seabird.language.expressions import Expression, Name
from seabird.likelihood.cell_space import Evaluate
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Keys, entries
from seabird.model.spec import Formula, ModelSpec
from seabird.model.usage import names_used

_SAME = 1e-9


class Truth:
    """The generating variant's parameters, definitions and reports, for each year and level."""

    def __init__(self, simulator: Simulator, fitted: Iterable[ModelSpec]) -> None:
        self.model = model = simulator.compiled
        self._space, spec = simulator.space, model.spec
        needed = set(simulator.needed_cells())
        arbitrary = {
            cell
            for cell in model.cells
            if cell.status == "unused" and cell.role != "effect" and not cell.start_given
        } - needed
        self.known = {c.name: index for index, c in enumerate(model.cells) if c not in arbitrary}
        self._arbitrary = nodes_of(list(arbitrary))
        declared = {*spec.parameters, *spec.definitions}
        shared = dict.fromkeys(
            name for each in fitted for name in each.parameters if name in declared
        )
        self.rates = {name: self._tabulated(name, Name(name)) for name in shared}
        self.reports = {name: self._tabulated(name, each) for name, each in spec.reports.items()}

    def _tabulated(self, name: str, expression: Expression) -> tuple[list[Keys], Evaluate]:
        model, graph = self.model, self.model.graph
        # `marked()` is an expectation given one data set, so it has no true value.
        skipped = "marked(" in names_used(model.spec, expression)
        found = [] if skipped else entries(model.evaluator, name, expression, model.spec.years)
        nodes = np.array([each.node for each in found], np.int32)
        kept = ~graph.has(nodes, kernel.GAP | kernel.PER_ROW)
        kept &= ~graph.needs_any(nodes, self._arbitrary)
        keys = [each.keys for each, keep in zip(found, kept, strict=True) if keep]
        return keys, self._space.function(nodes[kept])


class ReplicateTruth:
    """The truth for one replicate's `values` of the cells, and one fitted variant."""

    def __init__(self, truth: Truth, values: Floats, fitted: CompiledModel) -> None:
        self._truth, self._values, self._fitted = truth, values, fitted
        specs = truth.model.spec, fitted.spec
        self._oldest = min(
            (int(d.levels[-1]) for spec in specs for d in spec.dimensions if d.name == AGE),
            default=0,
        )
        self._lookups: dict[tuple[bool, str, frozenset[str]], _Lookup] = {}
        self._places: dict[str, dict[int, list[Keys]]] = {}

    def rate(self, name: str, keys: Keys) -> float | None:
        return _single(self._matching(False, name, keys))

    def report(self, name: str, keys: Keys) -> float | None:
        return _single(self._matching(True, name, keys))

    def cell(self, cell: Cell) -> float | None:
        """A plain cell is compared with the true rate wherever that cell applies."""
        own = self._fitted.spec.parameters[cell.parameter]
        other = self._truth.model.spec.parameters.get(cell.parameter)
        index = self._truth.known.get(cell.name)
        namesake = None if index is None else float(self._values[index])
        if own.formula is not None:
            if other is None or other.formula is None:
                return None
            return _of_formula(cell, own.formula, other.formula, namesake)
        places = self._places_of(cell.parameter).get(cell.node, [])
        found = [value for keys in places for value in self._matching(False, own.name, keys)]
        alike = other is not None and (other.by, other.fixed) == (own.by, own.fixed)
        return namesake if alike and not places else _single(found)

    def _places_of(self, name: str) -> dict[int, list[Keys]]:
        if name not in self._places:
            places = self._places[name] = defaultdict(list)
            for each in entries(self._fitted.evaluator, name, Name(name), self._fitted.spec.years):
                places[each.node].append(each.keys)
        return self._places[name]

    def _matching(self, report: bool, name: str, keys: Keys) -> list[float]:
        """The true values in all the years and levels that agree with these keys."""
        own = self._plain(keys)
        request = (report, name, frozenset(own))
        if request not in self._lookups:
            table = (self._truth.reports if report else self._truth.rates).get(name)
            rows = list(map(self._plain, table[0])) if table else []
            covariates = self._truth.model.evaluator.covariates
            if rows and any(key in covariates and key not in own for key in rows[0]):
                rows = []  # the true rate differs from bird to bird
            values = table[1](self._values).tolist() if table and rows else []
            self._lookups[request] = _Lookup(rows, values, own)
        return self._lookups[request].find(own)

    def _plain(self, keys: Keys) -> dict[str, str]:
        """The last age stands for older ones too, and may differ between the variants."""
        return {k: str(min(int(v), self._oldest)) if k == AGE else v for k, v in keys}


class _Lookup:
    def __init__(
        self, rows: list[dict[str, str]], values: list[float], names: Iterable[str]
    ) -> None:
        self._shared = [name for name in names if rows and name in rows[0]]
        self._values = defaultdict(list)
        for row, value in zip(rows, values, strict=True):
            self._values[tuple(row[name] for name in self._shared)].append(value)

    def find(self, keys: dict[str, str]) -> list[float]:
        return self._values.get(tuple(keys[name] for name in self._shared), [])


def _single(values: list[float]) -> float | None:
    if not values or not np.isfinite(values).all():
        return None
    return values[0] if np.ptp(values) <= _SAME * max(1, abs(values[0])) else None


def _of_formula(cell: Cell, own: Formula, other: Formula, namesake: float | None) -> float | None:
    """A coefficient that the truth lacks is 0, if the fitted formula has all the true terms."""
    effects, true_effects = ({frozenset(each) for each in f.effects} for f in (own, other))
    if cell.role in ("sd", "correlation"):
        if not (other.random or other.shared):
            return 0.0 if cell.role == "sd" else None
        # The sd of a walk's step is not that of a stationary series, though it has its name.
        walks = [any(term.process == "walk" for term in f.random) for f in (own, other)]
        return namesake if walks[0] == walks[1] else None
    if cell.role == "intercept":
        return namesake if true_effects <= effects or effects <= true_effects else None
    return 0.0 if namesake is None and true_effects < effects else namesake
