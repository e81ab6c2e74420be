"""How a matrix analysis has read the lines of recruitment, where that is not plain."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seabird.analyses.matrix.asymptotic import AsymptoticMatrix
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import Mask
from seabird.process.births import Brood
from seabird.process.reachability import reachable


def notes_on_recruits(held: AsymptoticMatrix) -> Iterator[str]:
    broods, matrices = held.cycle.repeated.broods(), held.matrices
    if matrices.settled and matrices.delays is None:
        yield "What goes by the birds' proportions, as mating does, is as at the stable structure."
    if lag := max((each.lag for each in broods), default=0):
        yield (
            f"Recruits lag up to {lag:g} years behind the count of their parents. Growth, "
            "elasticities and generation time allow for that. Ages start at recruitment."
        )
    if broods and not any(each.has_parents for each in broods):
        yield (
            "No recruits depend on a count, so all the birds stand in as their parents. Growth is "
            "that of this year's recruits for each bird, and generation time is just the mean age."
        )
    if matrices.natives is not None:
        yield (
            f"The recruits of {_lines([each for each in broods if not each.has_parents])} that "
            "depend on no count are taken for immigrants. Growth holds them at this year's share "
            "of the birds, which changes as the population does. Ages, generation time and the "
            "cohort are of birds born here."
        )
    elif late := [each for each in broods if _joins_later(held, each, broods)]:
        yield (
            f"The recruits of {_lines(late)} skip the first stage of life, and count as born here. "
            "If they are immigrants, ages and generation time are too low: for those, use a "
            "variant without them."
        )


def _joins_later(held: AsymptoticMatrix, brood: Brood, broods: list[Brood]) -> bool:
    """Whether others of the same parents' recruits grow into its classes, and not the reverse."""
    classes = held.cycle.future.classes
    stage = classes.groups(name for name in classes.dimensions if name != AGE)

    def entered(each: Brood) -> Mask:
        return np.bincount(each.edges.targets, minlength=classes.count) > 0

    def leads_to(first: Brood, second: Brood) -> list[bool]:
        found = reachable(held.matrices.survivors, entered(first)) | entered(first)
        goal = entered(second)
        return [bool(found[goal].all()), bool(np.isin(stage[goal], stage[found]).all())]

    return any(
        there and not back
        for other in broods
        if other.rule is not brood.rule and np.isin(other.edges.origins, brood.edges.origins).any()
        for there, back in zip(leads_to(other, brood), leads_to(brood, other), strict=True)
    )


def _lines(broods: list[Brood]) -> str:
    lines = sorted({each.rule.position.line for each in broods if each.rule.position})
    return f"line{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines))}"
