"""Inputs for each level that a parameter depends on, by which growth is differentiated."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import prod

import numpy as np

from seabird.analyses.project.feeds import Feed, Feeds
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.lookup import indexed
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import Floats, Indices, Nodes
from seabird.graph.functions import FedFunction
from seabird.language.expressions import Name
from seabird.model.spec import ModelSpec
from seabird.model.usage import names_used


def level_inputs(
    evaluator: Evaluator, points: Points, feeds: Feeds, name: str, count: int
) -> list[Nodes]:
    """`count` inputs at each point, which the points with the same levels share."""
    levels = _levels(evaluator.spec, name)
    shape = tuple(map(len, levels.values()))
    inputs = feeds.inputs(Feed("perturbations", name=name), count * prod(shape))
    first = {AGE: evaluator.classes.first_age}
    place = tuple(
        np.clip(points.levels[d] - first.get(d, 0), 0, len(v) - 1) for d, v in levels.items()
    )
    return [each[place] for each in inputs.reshape(count, *shape)]


def by_feed(reader: FedFunction, feeds: Feeds, columns: Floats) -> dict[Feed, Floats]:
    """From a column for each input that a reader needs, one for every input of those feeds."""
    found, first = {}, 0
    for feed, places in reader.needs.items():
        found[feed] = np.zeros((len(columns), len(feeds[feed])))
        found[feed][:, places] = columns[:, first : first + len(places)]
        first += len(places)
    return found


def levels_that_matter(spec: ModelSpec, name: str, values: Floats) -> Iterator[tuple[str, int]]:
    """The name and column of each level whose values are not all 0, if there are several."""
    levels = _levels(spec, name)
    keys = list(product(*([(d, level) for level in v] for d, v in levels.items())))
    places: Indices = np.flatnonzero((values != 0).any(axis=0))
    for place in places.tolist() if len(places) > 1 else ():
        yield indexed(name, keys[place]), place


def _levels(spec: ModelSpec, name: str) -> dict[str, tuple[str, ...]]:
    """The levels of each dimension that a parameter depends on. Anything else has none."""
    used = names_used(spec, Name(name)) if name in spec.parameters else frozenset()
    return {
        each.name: each.levels
        for each in spec.dimensions
        if each.name in used or (each.name != AGE and used & set(each.levels))
    }
