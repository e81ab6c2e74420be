"""The birds at the last model year's census point."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.analyses.project.draws import Draws
from seabird.errors import Position, Problem, refusal
from seabird.graph.arithmetic import ZERO, Floats, Mask
from seabird.likelihood.histories.bird_classes import BirdClasses
from seabird.likelihood.histories.data_set import marked_birds
from seabird.model.spec import Projection, Rule
from seabird.parallel import Progress

DRAWS_AT_ONCE = 64  # the marked numbers of each span every year and class


@frozen(kw_only=True, eq=False)
class Start:
    """The birds that a projection starts from."""

    numbers: Floats  # by draw and class
    classes: Mask  # those that can hold birds
    cells: Mask  # those that the numbers rest on
    warnings: list[Problem]


def starting_numbers(draws: Draws, settings: Projection, progress: Progress) -> Start:
    """The model's own numbers in its last year, or else those of the marked birds."""
    model, warnings = draws.model, []
    spec, year = model.spec, model.spec.years[-1]
    if settings.marked_start:
        numbers, cells = _marked(draws, settings.marked_start, settings.demographic, progress)
        classes = numbers.sum(axis=0) > 0
    elif spec.population:
        numbers, nodes = draws.past_numbers(year), model.population.numbers[year, 0]
        classes, cells = nodes != ZERO, draws.cells_behind(nodes)
        middle = np.median(draws.x, axis=0)
        warnings += model.population.shortfalls(lambda nodes: model.evaluate(nodes, middle))
    else:
        raise refusal(
            "a projection needs birds to start from, and this model has no @population",
            Position(str(spec.path)),
            "Add one, such as 'stable all = 1000', or start from the marked birds: "
            "under @projection, write 'start marked all scale 1'.",
        )
    if settings.demographic:
        given = spec.population and not (spec.population.stable or settings.marked_start)
        if given and not model.free and (np.abs(numbers - numbers.round()) > 1e-6).any():
            message = f"the numbers of {year} are not whole birds, so they are rounded by chance"
            warnings.append(Problem(message, Position(str(spec.path))))
        numbers = whole_birds(numbers, draws.generator("rounding"))
    return Start(numbers=numbers, classes=classes, cells=cells, warnings=warnings)


def whole_birds(numbers: Floats, rng: np.random.Generator) -> Floats:
    """Rounds each class and their total up or down, with the same expectations."""
    running = np.cumsum(np.maximum(numbers, 0), axis=1) + rng.uniform(size=(len(numbers), 1))
    return np.diff(np.floor(running), axis=1, prepend=0)


def _marked(draws: Draws, rule: Rule, by_chance: bool, progress: Progress) -> tuple[Floats, Mask]:
    model, evaluator = draws.model, draws.model.evaluator
    year = model.spec.years[-1]
    if not marked_birds(model.data_sets):
        raise refusal("'start marked' needs capture histories", rule.position)
    points = model.classes.points([year])
    chosen = evaluator.selector(rule.selector, points)
    nodes = points.spread(model.graph.select(chosen, evaluator.value(rule.value, points), ZERO))[0]
    model.graph.require(nodes)
    draws.require_known(cells := draws.cells_behind(nodes), "this scale")
    scale = model.evaluate(nodes, draws.x)
    if not (np.isfinite(scale) & (scale >= 0)).all():
        raise refusal("the scale must be a number that is 0 or more", rule.position)
    numbers = _expected(draws, progress)
    if not np.isfinite(numbers).all():
        message = f"the data do not say where the marked birds are in {year}"
        raise refusal(message, rule.position, "End the model's years where the histories end.")
    if by_chance or draws.parameters.method in ("hessian", "chain"):
        numbers = _drawn(draws, numbers)
    if not (numbers * scale).any():
        raise refusal(f"no marked bird is alive in these classes in {year}", rule.position)
    return numbers * scale, cells


def _expected(draws: Draws, progress: Progress) -> Floats:
    """For each draw, the expected marked birds of each class in the last year."""
    if (draws.x == draws.x[0]).all():
        return np.tile(draws.model.marked_numbers(draws.x[0])[-1], (len(draws), 1))
    parts = []
    for first in range(0, len(draws), DRAWS_AT_ONCE):
        rows = draws.x[first : first + DRAWS_AT_ONCE]
        parts.append(draws.model.marked_numbers(rows)[:, -1].copy())
        progress("Inferring the marked birds' classes", first + len(rows), len(draws))
    return np.concatenate(parts)


def _drawn(draws: Draws, expected: Floats) -> Floats:
    """Whole marked birds, with each draw's own expectations.

    Each bird's chances are found once, at the median parameters, since that is costly. Its class is
    drawn afresh for each draw, and the classes are then thinned or topped up at random.
    """
    model, rng = draws.model, draws.generator("marked")
    middle = np.median(draws.x, axis=0)
    middle = middle if np.isfinite(model.marked_numbers(middle)[-1]).all() else draws.x[0]
    counts, centre = np.zeros(expected.shape, np.int64), np.zeros(expected.shape[1])
    for marks in marked_birds(model.data_sets).values():
        for members, chances in BirdClasses(model.cell_space, marks).pattern_probabilities(middle):
            last = np.nan_to_num(chances[:, -1, :-1]).round(12)
            kinds, kind_of = np.unique(last, axis=0, return_inverse=True)
            sizes = np.bincount(kind_of.ravel(), marks.patterns.weights[members]).round()
            for row, size in zip(kinds, sizes.astype(np.int64), strict=True):
                places = np.flatnonzero(row)
                alive = row[places] / max(row.sum(), 1)
                counts[:, places] += rng.multinomial(size, [*alive, 0], len(counts))[:, :-1]
                centre[places] += size * alive
    kept = rng.binomial(counts, np.clip(expected / np.maximum(centre, 1e-300), 0, 1))
    return (kept + rng.poisson(np.maximum(expected - centre, 0))).astype(float)
