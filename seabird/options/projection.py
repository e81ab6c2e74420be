"""The options of `project`, `matrix` and `app`."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import frozen

from seabird import limits
from seabird.errors import near_miss, refusal
from seabird.options.fields import Flag, option, progress_option, seed_option, several
from seabird.parallel import Progress

YEARS = 30
DRAWS = 1000
MOST_DRAWS = 1_000_000
_SOURCES = ("hessian", "mpd", "chain")
_SELECTOR = Flag(metavar="SELECTOR")


def _count_option(text: str, name: str, most: int) -> Any:
    def check(value: Any) -> None:
        if isinstance(value, bool) or not isinstance(value, Integral) or not 0 < int(value) <= most:
            raise refusal(f"{name} must be a whole number from 1 to {most:,}")

    return option(None, text, least=1, check=check)


def _years_option() -> Any:
    text = f"How far to go. Default: the model's, or {YEARS}."
    return _count_option(text, "the years to project", limits.YEARS)


def _draws_option() -> Any:
    return _count_option(f"How many draws. Default: {DRAWS:,}.", "the draws", MOST_DRAWS)


def _check_source(method: str) -> None:
    if method and method not in _SOURCES:
        message = f"parameters come from 'hessian', 'mpd' or 'chain', not '{method}'"
        raise refusal(message, hint=near_miss(method, _SOURCES))


def _parameters_option() -> Any:
    return option(
        None,
        "hessian (the default), mpd, or chain (with --chain).",
        doc="'hessian', 'mpd' or 'chain'. Default: the latest chain, or else the Hessian.",
        check=_check_source,
        flag=Flag(metavar="FROM"),
    )


def _counting_option() -> Any:
    return option("all", "The birds that make up the total.", flag=_SELECTOR)


@frozen(kw_only=True)
class ProjectOptions:
    years: int | None = _years_option()
    scenarios: str | PathLike[str] | None = option(
        None,
        "A file of more @scenario blocks.",
        doc="`@scenario` text, or a file of it, to add to the model's own.",
        flag=Flag(type=Path),
    )
    parameters: str | None = _parameters_option()
    draws: int | None = _draws_option()
    rates: str | None = option(None, 'last, "mean RANGE", "resample RANGE" or random.')
    start: str | None = option(None, 'population, or "marked SELECTOR scale NUMBER".')
    demographic: bool | None = option(None, "Whole birds, which die, move and breed by chance.")
    thresholds: Sequence[str] = option(
        (),
        'Such as "adult = 100". It may be repeated.',
        doc='More thresholds, each such as "adult = 100".',
        convert=several,
        flag=Flag(name="--threshold"),
    )
    counting: str = _counting_option()
    prevent: str | None = option(
        None, "Find the deaths to prevent in these classes.", flag=_SELECTOR
    )
    chance: float = option(
        0.5,
        "With --prevent: the chance of no decline.",
        doc="With `prevent`: the chance of no decline.",
    )
    seed: int = seed_option()
    progress: Progress = progress_option()


def _two_periods(value: Any) -> tuple[str, ...] | None:
    """From text such as `1994:2004,2005:2013`, or a pair of texts, years or ranges."""
    if value is None:
        return None
    given = list(value) if isinstance(value, list | tuple) else str(value).split(",")
    periods = tuple(
        f"{each[0]}:{each[-1]}" if isinstance(each, range) and each else str(each).strip()
        for each in given
    )
    if len(periods) != 2 or not all(periods):
        hint = "Write them as in 1994:2004,2005:2013."
        raise refusal("a contrast needs two years, or two ranges of years", hint=hint)
    return periods


@frozen(kw_only=True)
class MatrixOptions:
    year: int | str | None = option(
        None,
        "When the cycle starts, or a range for mean rates. Default: the latest.",
        flag=Flag(type=str),
    )
    entering: Sequence[str] = option(
        (),
        "Give the ages at first entry. It may be repeated.",
        doc="Selectors of the classes for which to give the ages at first entry.",
        convert=several,
        flag=_SELECTOR,
    )
    pairs: str | None = option(None, 'Such as "count(breeder) / 2". Default: the report `pairs`.')
    counting: str = _counting_option()
    cohort: str | None = option(None, "Follow these in place of recruits.", flag=_SELECTOR)
    contrast: str | Sequence[Any] | None = option(
        None,
        "Divide the change in growth between two periods among the parameters.",
        doc='Two periods, as in "1994:2004,2005:2013". Says what changed growth between them.',
        convert=_two_periods,
        flag=Flag(type=str, metavar="YEARS,YEARS"),
    )
    parameters: str | None = _parameters_option()
    draws: int | None = _draws_option()
    seed: int = seed_option()


@frozen(kw_only=True)
class AppOptions:
    results: Path | None = option(
        None, "Where a chain or fit is saved. Default: results.", flag=Flag(metavar="DIR")
    )
    scenarios: Path | None = option(None, "A file of @scenario blocks for the page to open with.")
    years: int | None = _years_option()
    draws: int | None = _draws_option()
    seed: int = seed_option()
    progress: Progress = progress_option()
