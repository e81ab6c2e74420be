"""Each bird's class probabilities, as a result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from seabird.errors import Position, Problem, refusal
from seabird.estimation.fit import Fit
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import Floats
from seabird.likelihood.histories.bird_classes import BirdClasses
from seabird.likelihood.histories.data_set import marked_birds
from seabird.results.result import Result
from seabird.results.table import Table

_SMALLEST = 1e-9
_MOST_ROWS = 20_000_000


class ClassProbabilities(Result):
    """Each bird's probability of each class in each year, given its records and the estimates."""

    kind: ClassVar[str] = "classes"

    def __init__(self, fit: Fit) -> None:
        self._model = model = fit.model
        self.provenance, self.converged = fit.provenance, fit.converged
        classes, years = model.classes, np.array(model.spec.years)
        levels = [
            classes.ages.tolist() if name == AGE else [known[k] for k in classes.index[name]]
            for name, known in classes.dimensions.items()
        ]
        self._labels = [(True, *(each[k] for each in levels)) for k in range(classes.count)]
        self._labels.append((False, *[None] * len(levels)))
        self._birds: list[tuple[Any, ...]] = []
        self._totals: list[tuple[Any, ...]] = []
        self.warnings: Sequence[Problem] = model.warnings
        for label, marks in marked_birds(model.data_sets).items():
            inferred = BirdClasses(model.cell_space, marks)
            patterns, totals = marks.patterns, np.zeros((len(years), classes.count + 1))
            cells: list[list[tuple[Any, ...]]] = [[] for _ in range(len(patterns))]
            for members, probabilities in inferred.pattern_probabilities(fit.x):
                probabilities[:, inferred.years_known() :] = np.nan
                totals += np.tensordot(patterns.weights[members], probabilities, 1)
                for member, own in zip(members.tolist(), probabilities, strict=True):
                    cells[member] = self._rows(own)
                if np.bincount(patterns.of_row) @ [len(each) for each in cells] > _MOST_ROWS:
                    message = (
                        f"a table of the classes of '{label}' would have over {_MOST_ROWS:,} rows"
                    )
                    raise refusal(message, hint="Report their totals with marked() instead.")
            rows = zip(
                marks.histories.ids.tolist(),
                marks.histories.frequency.tolist(),
                patterns.of_row,
                strict=True,
            )
            self._birds += [(label, id_, n, *cell) for id_, n, own in rows for cell in cells[own]]
            self._totals += [(label, *row) for row in self._rows(totals)]
            lacking = np.isnan(totals).any(axis=1)
            if lacking.any():
                message = (
                    f"from {years[lacking][0]}, some birds of '{label}' are past their last record "
                    "and need a rate that is not estimated or fixed, so their classes are left out"
                )
                self.warnings = [*self.warnings, Problem(message, Position(str(model.spec.path)))]
        self.warnings = list(dict.fromkeys([*self.warnings, *fit.doubts]))

    def _rows(self, numbers: Floats) -> list[tuple[Any, ...]]:
        first, (times, states) = self._model.spec.years[0], np.nonzero(numbers > _SMALLEST)
        cells = zip(times.tolist(), states.tolist(), numbers[times, states].tolist(), strict=True)
        return [(first + time, *self._labels[state], number) for time, state, number in cells]

    def content(self) -> dict[str, Any]:
        return {"converged": self.converged, "totals": self.tables()["totals"].records()}

    def tables(self) -> dict[str, Table]:
        taken = ("data", "id", "birds", "alive", "probability")
        levels = (f"{name}_" if name in taken else name for name in self._model.classes.dimensions)
        where = ("year", "alive", *levels)
        return {
            "classes": Table(
                title="Each bird's classes",
                columns=("data", "id", "birds", *where, "probability"),
                rows=self._birds,
            ),
            "totals": Table(
                title="Marked birds", columns=("data", *where, "birds"), rows=self._totals
            ),
        }

    def headline(self) -> list[str]:
        spec = self._model.spec
        lines = [f"Classes of the marked birds. {spec.title or spec.path.name}: {spec.variant}"]
        return lines + ([] if self.converged else ["NOT CONVERGED: do not use these numbers."])
