"""The birds that have not been caught yet, carried by the population's own steps."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Mask, Nodes
from seabird.graph.sparse import carried
from seabird.model.occasions import Occasions
from seabird.model.spec import MarkRecapture
from seabird.process.propagation import Trajectory
from seabird.process.steps import step_rates


@frozen(kw_only=True, eq=False)
class Unmarked:
    """What becomes of all the birds that are ever present, up to a block's last survey.

    Attributes:
        start: The population's first numbers, by class.
        total: N, the starting birds and all the recruits: MARK's superpopulation.
        marking: By occasion and class, the probability that an unmarked bird is caught.
        first_caught: By occasion and class, the probability that one of the N is first caught so.
        never_caught: The probability that one of the N is never caught.
    """

    start: Nodes
    total: Nodes
    marking: Nodes
    first_caught: Nodes
    never_caught: Nodes


def unmarked_birds(
    evaluator: Evaluator, block: MarkRecapture, occasions: Occasions, surveyed: Mask, start: Nodes
) -> Unmarked:
    """From the population's `start`, a number for each class."""
    spec, graph, classes = evaluator.spec, evaluator.graph, evaluator.classes
    points = classes.points(occasions.years, occasions.years, visit=occasions.visit)
    marking = evaluator.rules(block.marking, points, "the chance of marking", ZERO)
    steps = [step_rates(evaluator, k, classes.points(spec.years)) for k in range(len(spec.cycle))]
    entered, died = [start], []

    def apply_step(year_index: int, index: int, numbers: Nodes) -> Nodes:
        rates = steps[index]
        if rates.deaths is not None:
            died.append(graph.mul(numbers, rates.deaths[year_index]))
        numbers = carried(graph, numbers[None], rates.moves.rows([year_index]))[0]
        if rates.recruits is None:
            return numbers
        entered.append(rates.recruits[year_index])
        return graph.add(rates.recruits[year_index], numbers)

    trajectory: Trajectory[Nodes] = Trajectory(len(steps))
    numbers, caught = start, np.full(marking.shape, ZERO)
    for time in range(int(np.flatnonzero(surveyed).max(initial=0)) + 1):
        if occasions.after_cycle[time]:
            numbers = trajectory.run_cycle(int(occasions.year_index[time]) - 1, numbers, apply_step)
        if surveyed[time]:
            caught[time] = graph.mul(numbers, marking[time])
            numbers = graph.mul(numbers, graph.complement(marking[time]))
    total = graph.total(entered)
    # As a sum, since 1 less the birds that are caught would round a small probability to 0.
    never = graph.div(graph.total([numbers, *died]), total)
    return Unmarked(
        start=start,
        total=total,
        marking=marking,
        first_caught=graph.div(caught, total),
        never_caught=never,
    )


def log_never_caught(
    evaluator: Evaluator, block: MarkRecapture, total: Nodes, marked: float, log_q: Nodes
) -> Nodes:
    """log N! / (N - n)! + (N - n) log q, where n birds were `marked` of a `total` of N."""
    graph = evaluator.graph
    others = evaluator.guards.within(
        graph.sub(total, graph.constant(marked)).reshape(1, 1),
        np.inf,
        Points(shape=(1,), year=np.array([np.nan]), levels={}),
        f"the number of birds never caught (the start and the recruits, less {marked:,.0f} marked)",
        block.marking[0].position,
        "If nearly every bird was caught, take out 'marking' and count them. Or write a closed "
        "population as shares of one parameter, as in 'f = share * N', which can then end at that.",
    )[0, 0]
    whole, rest = (graph.apply("lgamma", graph.add(each, ONE)) for each in (total, others))
    return graph.apply("fma", others, log_q, graph.sub(whole, rest))
