"""The options of `pbr`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from attrs import frozen

from seabird.options.fields import Flag, option, seed_option

LEVEL = 0.95
TOLERANCE = 0.01  # on the characteristic equation, 3.10
_GROWTH, _SIZE, _RISK = "Growth", "Size of the population", "Recovery and risk"


def _value(text: str, panel: str) -> Any:
    """A number, a column of draws or a distribution, as text that is not yet interpreted."""
    return option(None, text, flag=Flag(metavar="VALUE", panel=panel))


def _plain(default: Any, text: str, panel: str) -> Any:
    return option(default, text, flag=Flag(panel=panel))


@frozen(kw_only=True)
class PbrOptions:
    survival: str | None = _value("Yearly adult survival in good conditions.", _GROWTH)
    first_breeding: str | None = _value(
        "Mean age at first breeding; with --fecundities, the earliest.", _GROWTH
    )
    fecundities: str | None = _plain(
        None, "Shares of mature fecundity at the first ages, as 0.4,0.9.", _GROWTH
    )
    lambda_max: str | None = _value(
        "Maximum growth, if you have it from elsewhere, as 1.05.", _GROWTH
    )
    population: str | None = _value("All birds aged 1 or more.", _SIZE)
    pairs: str | None = _value("Pairs that breed in one year.", _SIZE)
    cv: float | None = _plain(None, "CV of the population or pairs, as 0.5.", _SIZE)
    lower: float | None = _plain(None, "Lower bound of the count, for its CV.", _SIZE)
    upper: float | None = _plain(None, "Upper bound of the count.", _SIZE)
    level: float = _plain(LEVEL, "The level of those bounds.", _SIZE)
    exact_percentile: bool = _plain(False, "Use equation 2.3, not 2.6, for a population.", _SIZE)
    biennial: bool = _plain(False, "With --pairs: a pair rests for a year after a success.", _SIZE)
    growth: str | None = _value("With --pairs: today's growth. Default: 1.", _SIZE)
    tolerance: float = _plain(TOLERANCE, "With --pairs: the tolerance on equation 3.10.", _SIZE)
    birds_per_pair: str | None = _value("With --pairs: birds for each pair, if you have it.", _SIZE)
    recovery: float | None = _plain(
        None, "Recovery factor, up to 1. Default: by --status, or 0.1.", _RISK
    )
    status: str | None = _plain(None, "IUCN status: LC, NT, VU, EN or CR.", _RISK)
    deaths: str | None = _value("Deaths a year from all human causes.", _RISK)
    table: Path | None = option(
        None, "A table with a row for each species, headed like these options."
    )
    posterior: Path | None = option(None, "A table of draws, such as `seabird sample` writes.")
    seed: int = seed_option()
