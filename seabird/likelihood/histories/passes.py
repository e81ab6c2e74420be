"""The filter, smoother, sampler and one-step forecasts of the hidden Markov model.

Below, z[t] is a bird's state on occasion t and y[t] is its record. Every probability is also
conditional on the bird's marking and columns. Each pass works on a whole batch of patterns.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.histories.batches import Batch, normalised
from seabird.likelihood.histories.codes import CodeUse
from seabird.likelihood.histories.tables import draw_columns

ABSENT = -1


def forward_filter(batch: Batch) -> Iterator[tuple[int, Floats, Floats, Floats]]:
    """For each t after the first marking: t, P(z[t] | y[:t]), P(z[t] | y[:t + 1]), P(u | y[:t]).

    The first two have the shape (rows marked before t, states), and are conditional on the row's
    node u of the bird's own random effects. The last two are overwritten at t + 1.
    """
    filtered, nodes = batch.initial(), batch.node_weights()
    for time in batch.later_times:
        count = batch.marked[time - 1]
        predicted = batch.transition(filtered[:count], time - 1)
        filtered[:count] = normalised(predicted * batch.emission(time))
        yield time, predicted, filtered[:count], nodes[:count]
        if batch.nodes > 1:
            nodes[:count] = _nodes_after(batch, time, predicted, nodes[:count])


def _nodes_after(batch: Batch, time: int, predicted: Floats, nodes: Floats) -> Floats:
    likelihoods = np.nan_to_num((predicted * batch.emission(time)).sum(axis=1))
    return batch.updated(nodes, np.where(batch.end[: len(nodes)] < time, 1, likelihoods))


def node_posterior(batch: Batch) -> Floats:
    """P(u | y), for each row's node u of the bird's own random effects."""
    posterior = batch.node_weights()
    if batch.nodes > 1:
        for time, predicted, _, nodes in forward_filter(batch):
            posterior[: len(nodes)] = _nodes_after(batch, time, predicted, nodes)
    return posterior


def backward_filter(batch: Batch) -> Floats:
    """P(y[t + 1:] | z[t]), up to a factor for each t and row.

    It has the shape (occasions, rows, states).
    """
    later = np.ones((batch.n_occasions, len(batch), batch.capture.size))
    for time in reversed(batch.later_times):
        count = batch.marked[time - 1]
        ahead = later[time, :count] * batch.emission(time)
        later[time - 1, :count] = normalised(batch.transition(ahead, time - 1, backward=True))
        later[time - 1, batch.end < time] = 1
    return later


def smoother(batch: Batch) -> Floats:
    """P(z[t] | y), with the shape (patterns, occasions, states).

    It is 0 before marking and after a loss on capture. It is NaN once a bird that is past its last
    record needs a rate that the model does not give.
    """
    later, each = backward_filter(batch), np.arange(len(batch))
    smoothed = np.zeros((len(batch), batch.n_occasions, batch.capture.size))
    smoothed[each, batch.first] = normalised(batch.initial() * later[batch.first, each])
    lacks_rate = np.zeros(len(batch), bool)
    for time, predicted, filtered, _ in forward_filter(batch):
        count = len(filtered)
        whole = predicted.sum(axis=1) > 1 - 1e-9
        lacks_rate[:count] |= (batch.end[:count] < time) & ~whole
        smoothed[:count, time] = normalised(filtered * later[time, :count])
        smoothed[lacks_rate, time] = np.nan
        smoothed[batch.lost & (batch.end < time), time] = 0
    return batch.by_pattern(smoothed, node_posterior(batch))


def posterior_sample(batch: Batch, patterns: Indices, rng: np.random.Generator) -> Indices:
    """One draw from P(z | y) for each bird, by backward filtering and forward sampling.

    `patterns` holds each bird's place in the batch. The paths have the shape (birds, occasions),
    and are `ABSENT` wherever the smoother gives 0 or NaN for every state.
    """
    if batch.nodes > 1:
        nodes = node_posterior(batch).reshape(-1, batch.nodes)
        patterns = patterns * batch.nodes + draw_columns(nodes[patterns], rng)
    later, first = backward_filter(batch), batch.first[patterns]
    paths = np.full((len(patterns), batch.n_occasions), ABSENT, np.int64)
    at_marking = batch.initial() * later[batch.first, np.arange(len(batch))]
    paths[np.arange(len(patterns)), first] = draw_columns(at_marking[patterns], rng)
    for time in batch.later_times:
        gone = (batch.lost & (batch.end < time))[patterns]
        birds = np.flatnonzero((paths[:, time - 1] != ABSENT) & ~gone)
        own, states = patterns[birds], paths[birds, time - 1]
        targets = batch.tables.targets[states]
        ahead = later[time, : batch.marked[time - 1]] * batch.emission(time)
        weights = batch.moves(time - 1, own, states) * ahead[own[:, None], targets]
        chosen = targets[np.arange(len(birds)), draw_columns(weights, rng)]
        paths[birds, time] = np.where(weights.sum(axis=1) > 0, chosen, ABSENT)
    return paths


def one_step_forecasts(batch: Batch, uses: Sequence[CodeUse]) -> Iterator[tuple[int, Floats]]:
    """For each occasion t after the first marking: t and P(y[t] | y[:t]).

    It has the shape (patterns marked before t, 1 + codes), with no sighting first. `uses` says how
    overlapping codes are shared out on each occasion.
    """
    for time, predicted, _, nodes in forward_filter(batch):
        events = batch.event_probabilities(time, predicted, uses[time].probabilities)
        yield time, batch.by_pattern(events, nodes)
