"""Draws of the class of each marked bird in each year."""

from __future__ import annotations

import numpy as np

from seabird.errors import Position, refusal
from seabird.estimation.mcmc.posterior import Posterior
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.bird_classes import ABSENT, BirdClasses
from seabird.likelihood.histories.data_set import marked_birds
from seabird.parallel import Progress
from seabird.results.table import Table

_MOST_ENTRIES = 50_000_000


def check_class_draws(model: CompiledModel, count: int) -> None:
    if not marked_birds(model.data_sets):
        message = "this model has no capture histories, so it has no birds' classes to draw"
        raise refusal(message, Position(str(model.spec.path)))
    birds = sum(
        int(marks.histories.frequency.sum()) for marks in marked_birds(model.data_sets).values()
    )
    if count > (most := _MOST_ENTRIES // (birds * len(model.spec.years))):
        raise refusal(f"the classes of these birds can be drawn at most {most:,} times")


def class_tables(posterior: Posterior, count: int, progress: Progress) -> dict[str, Table]:
    """One joint draw of all the birds at each of `count` draws of the parameters."""
    model, rng = posterior.model, np.random.default_rng([posterior.settings.seed, 1])
    years, dead, marks = model.spec.years, model.classes.count, marked_birds(model.data_sets)
    inferred = {label: BirdClasses(model.cell_space, each) for label, each in marks.items()}
    codes = np.array([*range(1, dead + 1), 0, None], object)  # ABSENT takes the last
    ends = {label: each.years_known() for label, each in inferred.items()}
    rows, alive = [], np.zeros((count, len(years)))
    for turn, index in enumerate(posterior.spaced(count).tolist()):
        progress("Birds' classes", turn, count)
        for label, each in inferred.items():
            paths, histories = each.draw(posterior.points()[index], rng), marks[label].histories
            paths[:, ends[label] :] = ABSENT
            ids = np.repeat(histories.ids, histories.frequency).tolist()
            birds = zip(ids, codes[paths].tolist(), strict=True)
            rows += [(index + 1, label, id_, *path) for id_, path in birds]
            alive[turn] += ((paths != ABSENT) & (paths != dead)).sum(axis=0)
    lower, upper = np.quantile(alive, [0.025, 0.975], axis=0)
    totals = [
        {"year": year, "mean": alive[:, i].mean(), "lower": lower[i], "upper": upper[i]}
        for i, year in enumerate(years[: min(ends.values())])
    ]
    return {
        "alive": Table.of(f"Marked birds alive, from {count:,} draws of their classes", totals),
        "classes": Table(
            title="Draws of each bird's classes",
            columns=(".draw", "data", "id", *map(str, years)),
            rows=rows,
            shown=(),
        ),
        "class_codes": _codes(model),
    }


def _codes(model: CompiledModel) -> Table:
    classes = model.classes
    levels = [[known[k] for k in classes.index[name]] for name, known in classes.dimensions.items()]
    rows = [(k + 1, True, *(each[k] for each in levels)) for k in range(classes.count)]
    return Table(
        title="The codes of the classes",
        columns=(".code", ".alive", *classes.dimensions),
        rows=[(0, False, *[None] * len(levels)), *rows],
        shown=(),
    )
