"""What a projection assumes of the future where the model does not say, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from seabird.analyses.project.cycle import FutureCycle
from seabird.analyses.project.sources import spans
from seabird.analyses.project.years import YEAR, FutureValues, names_in_cycle
from seabird.data.values.cells import listed
from seabird.errors import Problem
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.model.spec import Covariate, ModelSpec
from seabird.process.steps import expressions_of

_FORECAST = 5  # years of future values, from which a table is taken for a forecast
_SEXES = {"f": "m", "female": "male", "females": "males", "hen": "cock"}
_UNEVEN = 1.1  # parents of one sex for each of the other


def notes_on(cycle: FutureCycle) -> Iterator[str]:
    spec, given = cycle.draws.model.spec, cycle.future.years.used
    if _computes_with_year(spec):
        yield (
            "Where a rate is computed from 'year', that stays at the year whose rates are used, "
            f"so a trend stops there. Only a test such as 'year > {spec.years[-1]}' sees the real "
            "year."
        )
    for name, each in given.items():
        if each.years:
            other = ""
            if each.lacking:
                other = f" In {_lacking(each)} it is as in the years whose rates are used."
            yield (
                f"'{name}' has values of its own for future years, which are used: from "
                f"{each.years[0]} to {each.years[-1]}.{other}"
            )
    forecast = {name.partition(".")[0] for name in given}
    for name in sorted(names_in_cycle(spec) & spec.tables.keys() - forecast):
        if "year" in spec.tables[name].by:
            yield (
                f"'{name}' has no future rows within the projection, so it is as in the years "
                "whose rates are used."
            )


def gaps_in_forecasts(cycle: FutureCycle) -> Iterator[Problem]:
    tables = cycle.draws.model.spec.tables
    for name, each in cycle.future.years.used.items():
        table = tables.get(name.partition(".")[0])
        if table is None or each.as_elsewhere or not (each.years and each.lacking):
            continue
        ignored = table.elsewhere is not None
        if ignored or each.lacking[0] < each.years[-1] or len(each.years) >= _FORECAST:
            yield Problem(
                f"'{name}' has values for some future years, but none for {_lacking(each)}. "
                "In those it goes back to its value in the years whose rates are used"
                + (", and not to that of 'elsewhere'" if ignored else ""),
                table.position,
                "Give the table a row for every year of the projection, interpolated if need be.",
            )


def _lacking(values: FutureValues) -> str:
    return spans(values.lacking) + (" (for some levels)" if values.partly else "")


def cells_of_one_year(model: CompiledModel, cells: Mask) -> list[Cell]:
    """Those among some cells that are estimated for a single year."""
    return [
        cell
        for cell in compress(model.cells, cells)
        if cell.status == "free" and dict(cell.keys).get("year", "").isdecimal()
    ]


def one_year_repeated(cycle: FutureCycle, cells: Mask) -> Iterator[Problem]:
    """For `rates last` that nobody chose. `cells` are those that the future rates depend on."""
    model = cycle.draws.model
    if not (yearly := cells_of_one_year(model, cells)):
        return
    years = model.spec.years
    year = max(dict(cell.keys)["year"] for cell in yearly)
    cure = f"'rates resample {years[0]}:{years[-1]}' or 'rates mean {years[0]}:{years[-1]}'"
    if any(cell.role == "effect" for cell in yearly):
        cure = f"'rates random', for new good and bad years, or {cure}"
    yield Problem(
        f"every future year repeats the one year {year} of "
        f"{listed(dict.fromkeys(repr(cell.parameter) for cell in yearly))}, however good or bad "
        "it was, and with its error",
        yearly[0].position,
        f"In @projection, choose {cure}. If this is meant, say 'rates last'.",
    )


def pairs_of_either_sex(cycle: FutureCycle, birds: Floats) -> list[Problem]:
    """For recruits that go by the parents of both sexes together, where `birds` has more of one."""
    classes = cycle.future.classes
    sexes = [
        (classes.index[name] == index, classes.index[name] == names.index(_SEXES[level]))
        for name, levels in classes.dimensions.items()
        for names in [[level.casefold() for level in levels]]
        for index, level in enumerate(names)
        if _SEXES.get(level) in names
    ]
    if not sexes and len(classes.dimensions.get("sex", ())) == 2:
        sexes = [(classes.index["sex"] == 0, classes.index["sex"] == 1)]
    if not sexes:
        return []
    broods = cycle.repeated.broods()
    # Beside chicks, recruits that join their own parents' classes are immigrants.
    chicks = [each for each in broods if not np.isin(each.edges.targets, each.edges.origins).all()]
    broods = [each for each in chicks or broods if each.is_additive]
    for target in sorted({target for each in broods for target in each.edges.targets.tolist()}):
        parents = np.zeros(classes.count, bool)
        for brood in broods:
            parents[brood.edges.origins[brood.edges.targets == target]] = True
        fewer, more = sorted(birds[parents & sex].sum() for sex in sexes[0])
        if all((parents & sex).any() for sex in sexes[0]) and more > _UNEVEN * fewer:
            return [
                Problem(
                    "the recruits go by the parents of both sexes together, as if each had a mate, "
                    f"but only {fewer / (fewer + more):.0%} of them come to be of one sex. That "
                    "overstates the pairs and the growth",
                    next(each.rule.position for each in broods if target in each.edges.targets),
                    "Let the scarcer sex limit the pairs, as in count(breeder and f), or "
                    "min(count(breeder and f), count(breeder and m)).",
                )
            ]
    return []


def _computes_with_year(spec: ModelSpec) -> bool:
    parts = [part for step in spec.cycle for part in expressions_of(step)]
    for name in names_in_cycle(spec):
        if name in spec.definitions:
            parts.append(spec.definitions[name])
        elif name in spec.parameters and (formula := spec.parameters[name].formula):
            factors = (factor for effect in formula.effects for factor in effect)
            parts += [each.value for each in factors if isinstance(each, Covariate)]
    return any(YEAR in part.walk() for part in parts)
