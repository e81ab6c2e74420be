"""Simulation studies: data from one variant, fitted many times by one or more."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from seabird.analyses.study.replicates import Plan, Record, run_replicate
from seabird.analyses.study.result import Study
from seabird.analyses.study.store import Store
from seabird.errors import refusal
from seabird.estimation.fit import Fit
from seabird.likelihood.compiled import CompiledModel
from seabird.options.simulation import StudyOptions
from seabird.parallel import Workers

__all__ = ["Study", "check_replicates", "run_study"]

MOST_REPLICATES = 1_000_000


def check_replicates(replicates: int) -> None:
    if not 1 <= replicates <= MOST_REPLICATES:
        raise refusal(f"the replicates must be from 1 to {MOST_REPLICATES:,}, not {replicates:,}")


def run_study(
    generating: CompiledModel,
    source: Fit | None,
    fitted: Mapping[str, CompiledModel],
    options: StudyOptions,
) -> Study:
    """The truth is the fit `source`, or with None the `start` and `fixed` values."""
    replicates, progress = options.replicates, options.progress
    workers = Workers(options.cores, options.scheduler)
    plan = Plan(generating, source, fitted, options.seed, options.restarts)
    store = None if options.checkpoint is None else Store(Path(options.checkpoint), plan)
    records: dict[int, Record] = store.read(replicates) if store else {}
    waiting = [number for number in range(1, replicates + 1) if number not in records]
    progress("Replicates", len(records), replicates)
    with closing(workers.each(run_replicate, plan, waiting)) as outcomes:
        for index, record in outcomes:
            if store:
                store.add(record)
            records[waiting[index]] = record
            progress("Replicates", len(records), replicates)
    return Study(plan, [records[n] for n in sorted(records)], store)
