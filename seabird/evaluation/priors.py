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
from seabird.statistics.densities import log_density, log_dirichlet

_SUPPORTS = {
    "beta": (0.0, 1.0),
    "logit_normal": (0.0, 1.0),
    **dict.fromkeys(("half_normal", "lognormal", "gamma", "exponential"), (0.0, np.inf)),
}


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


def narrow_to_priors(evaluator: Evaluator, cells: Sequence[Cell]) -> None:
    """Limits each cell to its prior's range, and starts an open-ended one at its centre."""
    for cell in cells:
        if cell.prior is None or cell.status != "unused":
            continue
        given = {
            k: float(evaluator.graph.numbers(v))
            for k, v in prior_arguments(evaluator, cell).items()
        }
        signed = {"low", "high", "meanlog", *(["mean"] if cell.prior.name != "lognormal" else [])}
        for name, value in given.items():
            if value <= 0 and name not in signed:
                message = f"this prior needs values above 0, and has {value:g}"
                raise refusal(message, cell.prior.arguments[name].position or cell.prior.position)
        low, high = _SUPPORTS.get(cell.prior.name, (-np.inf, np.inf))
        cell.narrow(np.fmax(low, given.get("low", low)), np.fmin(high, given.get("high", high)))
        centre = _centre(cell.prior.name, given)
        if not cell.start_given and not np.isfinite(cell.high) and cell.low < centre < cell.high:
            cell.start = centre


def _centre(name: str, given: dict[str, float]) -> float:
    if name in ("gamma", "exponential"):
        return given.get("shape", 1.0) / given["rate"]
    if "meanlog" in given:
        return float(np.exp(given["meanlog"]))
    return given["sd"] / 2 if name == "half_normal" else given.get("mean", np.nan)


def log_prior(evaluator: Evaluator, cells: Sequence[Cell]) -> Nodes:
    """Once for each free cell. A prior is not rescaled where bounds cut it short."""
    graph, terms = evaluator.graph, []
    for cell in cells:
        if cell.status == "free" and cell.prior and cell.prior.name != "dirichlet":
            arguments = prior_arguments(evaluator, cell)
            if cell.prior.name == "uniform" and not arguments:
                if not np.isfinite(cell.high - cell.low):
                    continue
                arguments = {"low": graph.constant(cell.low), "high": graph.constant(cell.high)}
            terms.append(log_density(graph, cell.prior.name, nodes_of([cell]), arguments))
    for members in simplexes(cells):
        stated = [
            c for c in members if c.status == "free" and c.prior and c.prior.name == "dirichlet"
        ]
        if stated:
            terms.append(_dirichlet(evaluator, members, stated[0]))
    return graph.total(terms)


def _dirichlet(evaluator: Evaluator, members: Sequence[Cell], stated: Cell) -> Nodes:
    """The density of the free shares given the fixed ones. Unused shares join the remainder."""
    graph, arguments = evaluator.graph, prior_arguments(evaluator, stated)
    *weights, last = (arguments[str(index)] for index in range(len(members) + 1))
    status = np.array([cell.status for cell in members])
    room = 1 - sum(cell.start for cell in members if cell.status == "fixed")
    shares = graph.scale(1 / room, nodes_of(members)[status == "free"])
    last = graph.total([last, np.array(weights)[status == "unused"]])
    density = log_dirichlet(
        graph,
        np.append(shares, graph.complement(graph.total([shares]))),
        np.append(np.array(weights)[status == "free"], last),
    )
    return graph.sub(density, graph.constant(len(shares) * np.log(room)))


def log_density_of_effects(evaluator: Evaluator, cells: Sequence[Cell]) -> Nodes:
    effects = nodes_of([cell for cell in cells if cell.status == "free" and cell.role == "effect"])
    return evaluator.graph.total(
        [log_density(evaluator.graph, "normal", effects, {"mean": ZERO, "sd": ONE})]
    )
