"""The options of `simulate` and `study`."""

from __future__ import annotations

from enum import StrEnum
from os import PathLike
from typing import Any

from attrs import frozen

from seabird.errors import refusal
from seabird.options.fields import (
    Flag,
    cores_option,
    option,
    progress_option,
    restarts_option,
    scheduler_option,
    seed_option,
)
from seabird.parallel import Progress


class TrueValues(StrEnum):
    start = "start"
    fit = "fit"


def _check_values(values: Any) -> None:
    if values not in list(TrueValues):
        raise refusal(f"the values come from 'fit' or 'start', not '{values}'")


def _values_option() -> Any:
    return option(
        None,
        "The true values. Default: `fit`, if there are data to fit.",
        doc="'fit' for the estimates, or 'start' for the values of `start` and `fixed`. "
        "Default: 'fit' if there are free cells, unless no marked bird has yet been seen again.",
        check=_check_values,
        flag=Flag(name="--from", type=TrueValues),
    )


@frozen(kw_only=True)
class SimulateOptions:
    values: str | None = _values_option()
    replicates: int = option(1, "How many data sets.", least=1)
    seed: int = seed_option()
    progress: Progress = progress_option()


@frozen(kw_only=True)
class StudyOptions:
    fit: Any = option(
        (),
        "A variant to fit, or `FILE.sbm` or `FILE.sbm:VARIANT`. It may be repeated. "
        "Default: the one simulated from.",
        doc="What to fit: variants of this file, `FILE.sbm` or `FILE.sbm:VARIANT`, or models. "
        "Default: this model.",
        flag=Flag(metavar="VARIANT", type=list[str]),
    )
    replicates: int = option(100, "How many data sets to simulate.", least=1)
    values: str | None = _values_option()
    restarts: int | None = restarts_option()
    seed: int = seed_option()
    checkpoint: str | PathLike[str] | None = option(
        None,
        "A folder that stores replicates as they finish. Those already there are not run again.",
        flag=None,
    )
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()
