"""Warnings for numbers of birds whose line lacks a `for each`, or has one too many."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seabird import kernel
from seabird.errors import Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ZERO, Nodes
from seabird.model.spec import Rule
from seabird.process.births import counts_in
from seabird.process.steps import recruit_shares, step_points


def divided_amounts(evaluator: Evaluator) -> Iterator[Problem]:
    """One for each line of recruits, removals or starting numbers that seems to be so."""
    spec, classes = evaluator.spec, evaluator.classes
    if spec.population and not spec.population.stable:
        points = classes.points(spec.years[:1])
        for rule in spec.population.rules:
            yield from _divided(evaluator, rule, evaluator.selector(rule.selector, points), points)
    for index, step in enumerate(spec.cycle):
        if step.kind not in ("recruitment", "removal"):
            continue
        points = step_points(spec, index, classes.points(spec.years))
        for rule in step.rules:
            if step.kind == "recruitment":
                sharing = recruit_shares(evaluator, rule, points).reshape(points.shape)
            else:
                sharing = evaluator.selector(rule.selector, points)
            yield from _divided(evaluator, rule, sharing, points)
            yield from _emptied(evaluator, rule, sharing, points)


def _emptied(evaluator: Evaluator, rule: Rule, sharing: Nodes, points: Points) -> list[Problem]:
    """A level that gets nothing, since the line counts only the birds of other levels."""
    counts = [count for count, _ in counts_in(evaluator, rule.value, ())] if rule.each else []
    if not counts:
        return []
    classes, amounts = evaluator.classes, points.spread(evaluator.value(rule.value, points))
    selectors = [points.spread(evaluator.selector(each.children()[0], points)) for each in counts]
    counted = (np.array(selectors) != ZERO).any(axis=(0, 1))
    chosen = (points.spread(sharing) != ZERO).any(axis=0)
    for name in rule.each:
        for index, level in enumerate(classes.dimensions[name]):
            own = classes.index[name] == index
            if chosen[own].any() and not counted[own].any() and (amounts[:, own] == ZERO).all():
                message = (
                    f"this is always 0 for {name}={level}, since 'for each {name}' counts only "
                    "that level's own birds, and the line counts none of those"
                )
                hint = f"To share one number among its levels, take '{name}' out of 'for each'."
                return [Problem(message, rule.position, hint)]
    return []


def _divided(evaluator: Evaluator, rule: Rule, sharing: Nodes, points: Points) -> list[Problem]:
    amounts = np.broadcast_to(evaluator.value(rule.value, points), points.shape)
    chosen = (sharing != ZERO) & ~evaluator.graph.has(amounts, kernel.GAP)

    def differ(axes: tuple[int, ...]) -> bool:
        lowest = amounts.min(axes, where=chosen, initial=np.iinfo(amounts.dtype).max)
        return bool((amounts.max(axes, where=chosen, initial=0) > lowest).any())

    shared = {
        name: axis
        for axis, name in enumerate(evaluator.classes.dimensions, 1)
        if name not in rule.each
    }
    if not differ(tuple(shared.values())):
        return []
    names = [name for name, axis in shared.items() if differ((axis,))] or list(shared)
    form = " ".join(["for each", *rule.each, *names])
    message = (
        f"this number differs by {' and '.join(names)}, but the classes share one number, "
        "so each has only a part of its own"
    )
    return [Problem(message, rule.position, f"If each should have all of it, write '{form}'.")]
