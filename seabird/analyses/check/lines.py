"""Lines of the cycle that follow the rules, and are often meant otherwise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seabird.analyses.check.phrases import described
from seabird.analyses.check.reach import Reach
from seabird.errors import Problem
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ZERO, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.model.usage import names_used
from seabird.process.steps import StepRates


def doubtful_lines(model: CompiledModel, reach: Reach) -> Iterator[Problem]:
    for index, rates in enumerate(reach.steps):
        if rates.step.kind == "recruitment":
            yield from _fecundity_by_age(model, rates)
        elif rates.step.kind == "transition":
            yield from _short_rows(model, rates, reach.before(index))


def _fecundity_by_age(model: CompiledModel, rates: StepRates) -> Iterator[Problem]:
    classes = model.classes
    if AGE not in classes.dimensions:
        return
    for rule in rates.step.rules:
        values = rates.points.spread(model.evaluator.value(rule.value, rates.points))
        youngest = values[:, classes.with_levels([(AGE, 0)])]
        if "count(" in names_used(model.spec, rule.value) and (values != youngest).any():
            yield Problem(
                "this depends on age, which here is the recruits' own and not their parents'",
                rule.position,
                "For a fecundity by age, give each age a line: b[age = 2] * count(age == 2).",
            )


def _short_rows(model: CompiledModel, rates: StepRates, occupied: Mask) -> Iterator[Problem]:
    """Rows that sum to less than 1, though they state the probability of staying."""
    graph, classes, points = model.graph, model.classes, rates.points
    total, staying = points.spread(ZERO), np.zeros(points.spread(ZERO).shape, bool)
    has_rest = staying.copy()
    for move in rates.step.moves:
        matched = points.spread(model.evaluator.selector(move.selector, points))
        if move.value is None:
            has_rest |= matched != ZERO
            continue
        probability = points.spread(model.evaluator.value(move.value, points))
        total = graph.add(total, graph.select(matched, probability, ZERO))
        changes = [(name, classes.dimensions[name].index(level)) for name, level in move.target]
        stays = classes.with_levels(changes) == np.arange(classes.count)
        # `all -> a = p` sends birds to a, and says nothing of those that are there.
        if stays[(matched != ZERO).any(axis=0)].all():
            staying |= matched != ZERO
    stated = staying & ~has_rest & occupied
    short = np.zeros_like(stated)
    short[stated] = model.evaluate(total[stated], model.objective().start) < 1 - 1e-9
    if short.any():
        which = described(classes, np.asarray(short.any(axis=0)))
        yield Problem(
            f"the chances sum to less than 1 for {which}, so more birds stay than is stated",
            rates.step.position,
            "Write 'rest' for the chance of staying, or correct the row. Only @survival kills.",
        )
