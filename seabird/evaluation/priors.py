"""The priors that a model file states, and the density of its random effects."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seabird.errors import refusal
from seabird.evaluation.cells import Cell, nodes_of
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, NO_LEVEL, Points
from seabird.evaluation.scales import simplexes
from seabird.graph.arithmetic import ONE, ZERO, Nodes
from seabird.statistics.families import PRIORS, Domain
from seabird.statistics.families.continuous import log_normal_density


def prior_arguments(evaluator: Evaluator, cell: Cell) -> dict[str, Nodes]:
    """Evaluated in the cell's own year and levels, where it has them."""
    assert cell.prior is not None
    keys, classes = dict(cell.keys), evaluator.classes

    def number(name: str, otherwise: float) -> float:
        label = keys.get(name, "")
        return float(label) if label.lstrip("-").isdigit() else otherwise

    def level(name: str) -> float:
        if name == AGE:
            return number(AGE, NO_LEVEL)
        return classes.dimensions[name].index(keys[name]) if keys.get(name) else NO_LEVEL

    points = Points(
        shape=(1,),
        year=np.array([number("year", np.nan)]),
        levels={name: np.array([level(name)], np.int64) for name in classes.dimensions},
    )
    return {k: evaluator.value(v, points).reshape(()) for k, v in cell.prior.arguments.items()}


def prior_constants(evaluator: Evaluator, cell: Cell) -> dict[str, float]:
    """The values of a prior's arguments, with NaN for one that is estimated."""
    arguments = prior_arguments(evaluator, cell)
    return {name: float(evaluator.graph.numbers(node)) for name, node in arguments.items()}


def narrow_to_priors(evaluator: Evaluator, cells: Sequence[Cell]) -> None:
    """Limits each cell to its prior's range, and starts an open-ended one at its centre."""
    for cell in cells:
        if cell.prior is None or cell.status != "unused":
            continue
        family, given = PRIORS[cell.prior.name], prior_constants(evaluator, cell)
        for name, value in given.items():
            if value <= 0 and family.domain(name) is Domain.POSITIVE:
                message = f"this prior needs values above 0, and has {value:g}"
                raise refusal(message, cell.prior.arguments[name].position or cell.prior.position)
        cell.narrow(*family.limits(given))
        centre = family.typical(given)
        if not cell.start_given and not np.isfinite(cell.high) and cell.low < centre < cell.high:
            cell.start = centre


def log_prior(evaluator: Evaluator, cells: Sequence[Cell]) -> Nodes:
    """Once for each free cell. A prior is not rescaled where bounds cut it short."""
    graph, terms = evaluator.graph, []
    for cell in cells:
        if cell.status == "free" and cell.prior and not PRIORS[cell.prior.name].joint:
            family, arguments = PRIORS[cell.prior.name], prior_arguments(evaluator, cell)
            if family.flat and not arguments:
                if not np.isfinite(cell.high - cell.low):
                    continue
                arguments = {"low": graph.constant(cell.low), "high": graph.constant(cell.high)}
            terms.append(family.log_density(graph, nodes_of([cell]), arguments))
    for members in simplexes(cells):
        stated = [
            c for c in members if c.status == "free" and c.prior and PRIORS[c.prior.name].joint
        ]
        if stated:
            terms.append(_of_shares(evaluator, members, stated[0]))
    return graph.total(terms)


def _of_shares(evaluator: Evaluator, members: Sequence[Cell], stated: Cell) -> Nodes:
    """The density of the free shares given the fixed ones. Unused shares join the remainder."""
    graph, arguments = evaluator.graph, prior_arguments(evaluator, stated)
    *weights, last = (arguments[str(index)] for index in range(len(members) + 1))
    status = np.array([cell.status for cell in members])
    room = 1 - sum(cell.start for cell in members if cell.status == "fixed")
    shares = graph.scale(1 / room, nodes_of(members)[status == "free"])
    last = graph.total([last, np.array(weights)[status == "unused"]])
    assert stated.prior is not None
    free_weights = np.append(np.array(weights)[status == "free"], last)
    density = PRIORS[stated.prior.name].log_density(
        graph,
        np.append(shares, graph.complement(graph.total([shares]))),
        {str(index): weight for index, weight in enumerate(free_weights)},
    )
    return graph.sub(density, graph.constant(len(shares) * np.log(room)))


def log_density_of_effects(evaluator: Evaluator, cells: Sequence[Cell]) -> Nodes:
    effects = nodes_of([cell for cell in cells if cell.status == "free" and cell.role == "effect"])
    return evaluator.graph.total([log_normal_density(evaluator.graph, effects, ZERO, ONE)])
