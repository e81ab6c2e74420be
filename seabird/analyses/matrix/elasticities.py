"""Elasticities and sensitivities of growth, as exact derivatives through perturbed parameters."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import field, frozen

from seabird.analyses.matrix.asymptotic import AsymptoticMatrix
from seabird.analyses.matrix.levels import by_feed, level_inputs, levels_that_matter
from seabird.analyses.project.feeds import Feeds
from seabird.analyses.project.rewriting import Wrapper, meaning_of, with_definitions
from seabird.errors import InputError
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Floats, Nodes
from seabird.model.spec import ModelSpec

_ROUNDING = 1e-7  # what the search for the stable structure leaves of a slope of 0


def elasticities(matrix: AsymptoticMatrix) -> Iterator[tuple[str, Floats, Floats]]:
    """Each parameter, then each of its levels: their names, elasticities and sensitivities."""
    spec, growth = matrix.draws.model.spec, matrix.values(matrix.growth)
    gradients = _gradients(matrix, growth)
    for name in spec.parameters:
        if (both := gradients.get(name)) is None:
            continue
        elastic, sensitive = both[:, 0] / growth[:, None], both[:, 1]
        yield name, elastic.sum(axis=1), sensitive.sum(axis=1)
        for level, place in levels_that_matter(spec, name, sensitive):
            yield level, elastic[:, place], sensitive[:, place]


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
        factor, term = level_inputs(evaluator, points, self.feeds, self.name, 2)
        perturbed = graph.apply("fma", value, graph.add(ONE, factor), term)
        return np.where((value == ZERO) | ((value == ONE) & self.keep_certain), value, perturbed)


def _perturbed(spec: ModelSpec, feeds: Feeds, keep_certain: bool) -> ModelSpec:
    definitions = {
        name: _Perturbed(meaning_of(spec, name), name, keep_certain, feeds)
        for name in spec.parameters
    }
    return with_definitions(spec, definitions)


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
    if matrix.matrices.settled:
        gradients = np.where(np.abs(gradients) < _ROUNDING, 0, gradients)
    gradients = np.where(agree[:, None], gradients, np.nan)
    return {
        feed.name: whole.reshape(len(growth), 2, -1)
        for feed, whole in by_feed(reader, perturbed.cycle.future.feeds, gradients).items()
        if feed.kind == "perturbations"
    }
