"""The options of `check`, `compare`, `gof`, `retro` and `report`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

from seabird.errors import refusal
from seabird.options.fields import (
    Flag,
    c_hat_option,
    cores_option,
    option,
    progress_option,
    restarts_option,
    scheduler_option,
    seed_option,
    several,
)
from seabird.parallel import Progress

USUAL_PEELS = 5
FROM_THE_MPD = ("aic", "aicc", "bic")
FROM_DRAWS = ("loo", "waic", "dic")


@frozen(kw_only=True)
class CheckOptions:
    year: int | None = option(None, "Also show every rate of the cycle that starts in this year.")


def _check_criterion(by: str) -> None:
    known = (*FROM_THE_MPD, *FROM_DRAWS)
    if by not in known:
        raise refusal(f"cannot rank by '{by}'", hint=f"Choose from: {', '.join(known)}.")


def _split_at_commas(requests: Sequence[str]) -> list[list[str]]:
    return [[name.strip() for name in request.split(",")] for request in requests]


@frozen(kw_only=True)
class CompareOptions:
    variants: Sequence[str] | None = option(
        None,
        "Only this variant. Default: all. May be repeated.",
        doc="The variants to take from the files. Default: all.",
        convert=several,
        flag=Flag(name="--variant", metavar="NAME", type=list[str]),
    )
    by: str = option(
        "aic",
        "aic, aicc or bic; from MCMC, loo, waic or dic.",
        convert=str.lower,
        check=_check_criterion,
    )
    c_hat: float = c_hat_option()
    average: bool = option(False, "Model-averaged estimates.")
    tests: Sequence[Sequence[str]] = option(
        (),
        "A likelihood-ratio test. May be repeated.",
        doc="Pairs of names, simpler first, for likelihood-ratio tests.",
        flag=Flag(name="--test", metavar="SIMPLER,FULLER", type=list[str], parse=_split_at_commas),
    )
    anodev: Sequence[Sequence[str]] = option(
        (),
        "An analysis of deviance. May be repeated.",
        doc="Triples of names for analyses of deviance: constant, covariate, and time-dependent.",
        flag=Flag(metavar="CONSTANT,COVARIATE,FULL", type=list[str], parse=_split_at_commas),
    )
    contrasts: Sequence[str] = option(
        (),
        "A difference of estimates. May be repeated.",
        doc='Differences of estimates, each written "A - B".',
        convert=several,
        flag=Flag(name="--contrast", metavar='"A - B"'),
    )
    restarts: int | None = restarts_option()
    seed: int = seed_option()
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()

    def __attrs_post_init__(self) -> None:
        uses_the_mpd = (
            self.c_hat != 1 or self.average or self.tests or self.anodev or self.contrasts
        )
        if self.by in FROM_DRAWS and uses_the_mpd:
            raise refusal(
                f"c-hat, averaging, tests and contrasts use the MPD, so not with {self.by.upper()}"
            )


@frozen(kw_only=True)
class GofOptions:
    assign: Mapping[str, str] | None = option(
        None,
        "Count an uncertain code as another, `random` or `unseen`.",
        doc="Maps an uncertain code to the code that it counts as, or to 'random' or 'unseen'.",
        flag=Flag(metavar="CODE=TARGET", type=list[str]),
    )
    diagnostics: bool = option(False, "Fit the model, and set observed beside expected.")
    runs: str | None = option(
        None, "The classes or codes whose runs are counted.", flag=Flag(metavar="SELECTOR")
    )
    bootstrap: int = option(
        0, "Refit the model to this many simulations.", least=0, flag=Flag(metavar="N")
    )
    classes: bool = option(
        False,
        "Write each bird's class probabilities to --out.",
        doc="Add the table of each bird's class probabilities.",
    )
    seed: int = seed_option()
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()


@frozen(kw_only=True)
class ClassesOptions:
    seed: int = seed_option()


def _lower_case(given: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(each).lower() for each in several(given)))


@frozen(kw_only=True)
class RetroOptions:
    years: int | None = option(
        None,
        f"The most years to leave out. Default: {USUAL_PEELS}, or half if there are few.",
        least=1,
        flag=Flag(metavar="N"),
    )
    restarts: int | None = restarts_option()
    seed: int = seed_option()
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()


@frozen(kw_only=True)
class ReportOptions:
    results: Any = option(
        (),
        "Where saved results are. May be repeated. Default: the --out folder and results.",
        doc="Results of this model, and folders of saved ones.",
        flag=Flag(metavar="FOLDER", type=list[Path]),
    )
    compare: bool = option(True, "Fit the file's variants, unless a comparison is saved.")
    project: bool = option(True, "Run the model's @projection, unless a projection is saved.")
    formats: Sequence[str] = option(
        (),
        "html (the default), docx or xlsx. May be repeated.",
        doc="The formats that `save` writes: html (the default), docx or xlsx.",
        convert=_lower_case,
        flag=Flag(name="--format", metavar="FORMAT"),
    )
    figures: Sequence[str] = option(
        (),
        "Also save each as png, svg or pdf. May be repeated.",
        doc="The formats in which `save` also writes each figure: png, svg or pdf.",
        convert=_lower_case,
        flag=Flag(metavar="FORMAT"),
    )
    seed: int = seed_option()
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()
