"""Elasticities and sensitivities of growth, as exact derivatives through perturbed parameters."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product
from math import prod

import numpy as np
from attrs import field, frozen

from seabird.analyses.matrix.asymptotic import AsymptoticMatrix
from seabird.analyses.project.feeds import Feed, Feeds
from seabird.analyses.project.rewriting import Wrapper, meaning_of, with_definitions
from seabird.errors import InputError
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.lookup import indexed
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, ZERO, Floats, Nodes
from seabird.language.expressions import Name
from seabird.model.spec import ModelSpec
from seabird.model.usage import names_used


def elasticities(matrix: AsymptoticMatrix) -> Iterator[tuple[str, Floats, Floats]]:
    """Each parameter, then each of its levels: their names, elasticities and sensitivities."""
    spec, growth = matrix.draws.model.spec, matrix.values(matrix.growth)
    gradients = _gradients(matrix, growth)
    for name in spec.parameters:
        if (both := gradients.get(name)) is None:
            continue
        elastic, sensitive = both[:, 0] / growth[:, None], both[:, 1]
        yield name, elastic.sum(axis=1), sensitive.sum(axis=1)
        levels = _levels(spec, name)
        keys = list(product(*([(d, level) for level in v] for d, v in levels.items())))
        places = np.flatnonzero((sensitive != 0).any(axis=0))
        if len(places) > 1:
            for place in places:
                yield indexed(name, keys[place]), elastic[:, place], sensitive[:, place]


@frozen
class _Perturbed(Wrapper):
    """A parameter times `1 + m`, plus `a`, with inputs `m` and `a` for each of its levels.

    With `keep_certain`, a value of exactly 1 is left as it is. One of exactly 0 always is.
    """

    name: str
    keep_certain: bool
    feeds: Feeds = field(eq=False)

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        graph, value = evaluator.graph, evaluator.value(self.operand, points)
        levels = _levels(evaluator.spec, self.name)
        shape = tuple(map(len, levels.values()))
        feed = Feed("perturbations", name=self.name)
        factors, terms = self.feeds.inputs(feed, 2 * prod(shape)).reshape(2, *shape)
        first = {AGE: evaluator.classes.first_age}
        place = tuple(
            np.clip(points.levels[d] - first.get(d, 0), 0, len(v) - 1) for d, v in levels.items()
        )
        perturbed = graph.apply("fma", value, graph.add(ONE, factors[place]), terms[place])
        return np.where((value == ZERO) | ((value == ONE) & self.keep_certain), value, perturbed)


def _perturbed(spec: ModelSpec, feeds: Feeds, keep_certain: bool) -> ModelSpec:
    definitions = {
        name: _Perturbed(meaning_of(spec, name), name, keep_certain, feeds)
        for name in spec.parameters
    }
    return with_definitions(spec, definitions)


def _levels(spec: ModelSpec, name: str) -> dict[str, tuple[str, ...]]:
    """The levels of each dimension that a parameter depends on."""
    used = names_used(spec, Name(name))
    return {
        each.name: each.levels
        for each in spec.dimensions
        if each.name in used or (each.name != AGE and used & set(each.levels))
    }


def _gradients(matrix: AsymptoticMatrix, growth: Floats) -> dict[str, Floats]:
    """For each parameter, growth's derivatives by draw, by factor or term, and by level."""
    # Perturbing a rate of 1 opens paths that may have no rates. It is then left alone.
    for keep_certain in (False, True):
        rewrite = partial(_perturbed, keep_certain=keep_certain)
        try:
            perturbed = AsymptoticMatrix(matrix.draws, matrix.sources, matrix.start, rewrite)
        except InputError:
            continue
        reader = perturbed.cycle.reader(perturbed.growth)
        inputs = reader.inputs(perturbed.run.supply, len(growth))
        values, gradients = reader.value_and_gradient(inputs)
        agree = np.isclose(values, growth, rtol=1e-8)
        if agree.mean() > 0.5:
            break
    else:
        return {}
    gradients = np.where(agree[:, None], gradients, np.nan)
    found, first = {}, 0
    for feed, places in reader.needs.items():
        if feed.kind == "perturbations":
            whole = np.zeros((len(growth), len(perturbed.cycle.future.feeds[feed])))
            whole[:, places] = gradients[:, first : first + len(places)]
            found[feed.name] = whole.reshape(len(growth), 2, -1)
        first += len(places)
    return found
