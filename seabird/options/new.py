"""The options of `new`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from attrs import frozen

from seabird.errors import near_miss, refusal
from seabird.options.fields import Flag, option, several

LIFE_CYCLES = ("annual", "biennial")
MEANINGS = {
    "chick": "a chick, in the season in which it hatched",
    "prebreeder": "a young bird that has never bred",
    "successful": "a breeder that raised a chick",
    "failed": "a breeder that failed",
    "breeder": "a breeder whose outcome is not known",
    "nonbreeder": "a bird that is not breeding, whether or not it ever has",
    "alive": "a bird past its first season, of which no more is known",
    "dead": "found dead",
    "unseen": "not seen",
    "missing": "no information",
}
_READING, _LIFE_CYCLE = "Reading the files", "A whole population"


def _check_life_cycle(kind: str) -> None:
    if kind not in LIFE_CYCLES:
        raise refusal(f"--life-cycle is annual or biennial, not '{kind}'")


def _check_success(success: float) -> None:
    if not 0 < success <= 1:
        raise refusal(f"--success is a share of nests, above 0 and up to 1, not {success:g}")


def meanings_of(entries: Sequence[str]) -> dict[str, str]:
    """The meaning of each code, from entries such as `S,T=successful`. `\\,` is in a code."""
    meanings: dict[str, str] = {}
    for entry in entries:
        codes, equals, meaning = entry.rpartition("=")
        meaning = meaning.strip().casefold()
        if not equals or meaning not in MEANINGS:
            raise refusal(
                f"--code takes codes and their meaning, as in S,T=successful, not '{entry}'",
                hint=near_miss(meaning, MEANINGS) or f"The meanings are: {', '.join(MEANINGS)}.",
            )
        parts = re.split(r"(?<!\\),", codes)
        for code in (part.strip().replace("\\,", ",") for part in parts):
            if meanings.setdefault(code, meaning) != meaning:
                raise refusal(f"--code makes '{code}' both {meanings[code]} and {meaning}")
    return meanings


@frozen(kw_only=True)
class NewOptions:
    years: str | None = option(
        None,
        "The surveyed years, as 1981:1985,1987, for a file that does not name them.",
        flag=Flag(metavar="RANGES", panel=_READING),
    )
    code: Sequence[str] = option(
        (),
        f"What codes mean, as S,T=successful. Repeat it. The meanings: {', '.join(MEANINGS)}.",
        convert=several,
        check=meanings_of,
        flag=Flag(metavar="CODES=MEANING", panel=_READING),
    )
    key: Sequence[str] = option(
        (),
        'A line for the histories\' block, as "dates dmy", or for one file, as "nests.xlsx: '
        'sheet 2". Repeat it.',
        convert=several,
        flag=Flag(metavar="LINE", panel=_READING),
    )
    life_cycle: str | None = option(
        None,
        "A two-sex population with a projection: annual, or biennial if a success is followed "
        "by a year off. Default: a survival model.",
        check=_check_life_cycle,
        flag=Flag(metavar="KIND", panel=_LIFE_CYCLE),
    )
    pairs: str | None = option(
        None,
        "The column that counts breeding pairs.",
        flag=Flag(metavar="COLUMN", panel=_LIFE_CYCLE),
    )
    first_breeding: int | None = option(
        None,
        "The earliest age of breeding. Default: as the birds marked as chicks show it.",
        least=1,
        most=30,
        flag=Flag(metavar="AGE", panel=_LIFE_CYCLE),
    )
    success: float | None = option(
        None,
        "The share of nests that raise a chick, if the codes do not show it.",
        check=_check_success,
        flag=Flag(metavar="SHARE", panel=_LIFE_CYCLE),
    )
