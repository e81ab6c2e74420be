"""The sections of a report, in order.

To show a new kind of saved result, write `section(saved, subject)` in a module of its own, as
`profiles.py` does, and add one line to `MAKERS`. It then appears in every format.
"""

from __future__ import annotations

from collections.abc import Callable

from attrs import frozen

from seabird.present.report.document import Section
from seabird.present.report.sections import (
    comparison,
    correlations,
    data,
    estimates,
    gof,
    life_cycle,
    matrix,
    pbr,
    population,
    posterior,
    profiles,
    projections,
    rates,
    retro,
    sightings,
    simulations,
)
from seabird.present.report.subject import Saved, Subject


@frozen
class OfTheModel:
    """A section that needs only the model and its estimates. `what` names it in a message."""

    what: str
    make: Callable[[Subject], Section | None]


@frozen
class OfAResult:
    """A section for a kind of result, whose file is `MODEL.VARIANT.KIND.json`."""

    kind: str
    make: Callable[[Saved, Subject], Section]


MAKERS: tuple[OfTheModel | OfAResult, ...] = (
    OfTheModel("the population", population.section),
    OfAResult("project", projections.section),
    OfTheModel("the rates", rates.section),
    OfAResult("matrix", matrix.section),
    OfAResult("pbr", pbr.section),
    OfTheModel("the estimates", estimates.section),
    OfAResult("compare", comparison.section),
    OfTheModel("the life cycle", life_cycle.section),
    OfTheModel("the data", data.section),
    OfTheModel("the sightings", sightings.section),
    OfAResult("gof", gof.section),
    OfAResult("retro", retro.section),
    OfAResult("profile", profiles.section),
    OfTheModel("the correlations", correlations.section),
    OfTheModel("the posterior", posterior.section),
    OfAResult("prior", posterior.prior_section),
    OfAResult("study", simulations.study_section),
    OfAResult("simulate", simulations.simulation_section),
)
SAVED_KINDS = ("fit", "sample", *(each.kind for each in MAKERS if isinstance(each, OfAResult)))
