"""Each observation's forecast from all the others, earlier and later, in one backward pass.

This is de Jong's deletion smoother (1989, JASA 84:1085), on the filter's linearised model.
"""

from __future__ import annotations

import numpy as np

from seabird.graph.arithmetic import ONE, Nodes
from seabird.graph.sparse import carried
from seabird.process.filtering import GaussianFilter, Update, symmetric
from seabird.process.weighing import Forecast, larger

_LEAST_VARIANCE = 1e-12


def forecasts_from_the_others(forward: GaussianFilter) -> dict[Update, Forecast]:
    """The distribution of each observation, given every observation but itself."""
    graph, found = forward.model.graph, {}
    # The gradient and negative curvature, in the state, of the later data's log-likelihood.
    score = np.zeros(forward.size, np.int32)
    information = np.zeros((forward.size, forward.size), np.int32)

    def widened(matrix: Nodes, vector: Nodes, cross: Nodes, own: Nodes) -> Nodes:
        """matrix + vector cross' + cross vector' + own vector vector'."""
        half = graph.apply("fma", graph.scale(0.5, own), vector, cross)
        one_side = graph.apply("fma", vector[:, None], half, matrix)
        return symmetric(graph.apply("fma", half[:, None], vector, one_side))

    for moment, stage in reversed(list(enumerate(forward.stages))):
        for each in reversed(stage.updates):
            pull, cross = graph.dot(each.gain, score), graph.dot(information, each.gain)
            curvature = graph.dot(each.gain, cross)
            scale = graph.apply("fma", each.explained, curvature, ONE)
            mean = graph.div(graph.apply("fma", each.shift, curvature, pull), scale)
            variance = graph.complement(graph.div(curvature, scale))
            sd = graph.sqrt(larger(graph, variance, graph.constant(_LEAST_VARIANCE)))
            found[each] = each.forecast.given(mean, sd)
            news = graph.sub(each.shift, graph.mul(each.explained, pull))
            score = graph.apply("fma", each.loading, news, score)
            cross = graph.mul(graph.negate(each.explained), cross)
            own = graph.mul(each.explained, scale)
            information = widened(information, each.loading, cross, own)
        for slot, weights in stage.reads:
            score = graph.apply("fma", weights, score[slot], score)
            information = widened(information, weights, information[slot], information[slot, slot])
        if moment:
            back = forward.matrices[moment - 1].reversed()
            score = carried(graph, score[None], back)[0]
            information = symmetric(carried(graph, carried(graph, information, back).T, back))
    return found
