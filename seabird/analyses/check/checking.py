"""Runs each stage of loading a model, and keeps what the stages before a failure found."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from os import PathLike

from attrs import evolve

from seabird import kernel
from seabird.analyses.check.cautions import findings
from seabird.analyses.check.rates import YearRates
from seabird.analyses.check.reach import reach_of
from seabird.analyses.check.result import Check
from seabird.analyses.check.sources import Record
from seabird.data.inputs import input_hashes, read_data
from seabird.data.values.cells import listed
from seabird.errors import InputError, Position, Problem, refusal
from seabird.likelihood.compiled import CompiledModel, compile_model
from seabird.model.loading import load_spec, variant_names
from seabird.model.sections import BASE
from seabird.model.spec import ModelSpec
from seabird.parallel import Progress, no_progress
from seabird.results.provenance import Provenance


def check_model(model: CompiledModel, year: int | None = None) -> Check:
    """With `year`, the result also has the rates of the cycle that starts then."""
    _check_year(model.spec, year)
    check = Check(provenance=model.provenance(), spec=model.spec, data=model.data, model=model)
    try:
        reach = reach_of(model)
        problems, warnings = findings(model, reach)
        rates = None if year is None else YearRates(model, reach, int(year))
    except InputError as error:
        return evolve(check, problems=error.problems, warnings=model.warnings)
    except kernel.TooLarge:
        warning = Problem(
            "this model is too large to check further", Position(str(model.spec.path))
        )
        return evolve(check, warnings=[*model.warnings, warning])
    return evolve(check, reach=reach, rates=rates, problems=problems, warnings=warnings)


def check_file(
    path: str | PathLike[str],
    variant: str | None = None,
    year: int | None = None,
    progress: Progress = no_progress,
) -> Check:
    """Without a `variant`, this describes `base` and adds the problems of all the others."""
    first = _check_variant(path, variant or BASE, year)
    try:
        names = () if variant else variant_names(path)
    except InputError:  # `base` has reported it
        names = ()
    if len(names) < 2:
        return first
    rows = [_summary(first)]
    problems: dict[Problem, list[str]] = {}
    warnings: dict[Problem, list[str]] = {}
    for done, name in enumerate(names[1:], 1):
        progress("Checking variants", done, len(names))
        other = _check_variant(path, name, None)
        rows.append(_summary(other))
        for found, new in ((problems, other.problems), (warnings, other.warnings)):
            for problem in new:
                found.setdefault(problem, []).append(name)
    return evolve(
        first,
        variants=rows,
        problems=_joined(first.problems, problems),
        warnings=_joined(first.warnings, warnings),
    )


def _check_variant(path: str | PathLike[str], variant: str, year: int | None) -> Check:
    check = Check(provenance=Provenance(model=str(path), variant=variant))
    try:
        spec = load_spec(path, variant)
    except InputError as error:
        return evolve(check, problems=error.problems)
    _check_year(spec, year)
    check = evolve(check, spec=spec, warnings=spec.warnings)
    try:
        data = read_data(spec)
        provenance = evolve(check.provenance, inputs=input_hashes(spec, data))
        check = evolve(check, data=data, provenance=provenance)
        return check_model(compile_model(spec, data), year)
    except InputError as error:
        return evolve(check, problems=error.problems)


def _check_year(spec: ModelSpec, year: int | None) -> None:
    years = spec.years
    if year is not None and (not isinstance(year, Integral) or year not in years):
        raise refusal(f"the year {year!r} is not one of the model's, {years[0]}:{years[-1]}")


def _summary(check: Check) -> Record:
    model = check.model
    return {
        "variant": check.provenance.variant,
        "free_cells": sum(cell.role != "effect" for cell in model.free) if model else None,
        "problems": len(check.problems),
        "warnings": len(check.warnings),
    }


def _joined(own: Iterable[Problem], others: dict[Problem, list[str]]) -> list[Problem]:
    """Each problem once, with the variants that have it unless `base` does."""
    joined = list(own)
    return joined + [
        evolve(each, message=f"{each.message} (in variant {listed(names, 5)})")
        for each, names in others.items()
        if each not in joined
    ]
