"""Years and seasons, as headers and cells spell them."""

from __future__ import annotations

import re

from attrs import frozen

from seabird.data.values.cells import fold, whole

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_PLAIN_STEMS = frozenset({"", "x", "y", "yr", "year", "season"})
_LABEL = re.compile(r"(\D*)(\d{1,4})(?:\s*[-/._,\u2013\u2014]\s*(\d{1,4}))?(\D*)")
_GROUPED_YEAR = re.compile(r"([12])[,.'\s](\d{3})(?:[.,]0+)?")


@frozen(kw_only=True)
class Season:
    first_month: int | None = None
    named_by_end: bool = False


@frozen(kw_only=True)
class YearLabel:
    year: int
    stem: str = ""  # the rest of a header such as `mass_1995`
    split: bool = False  # as `1989/90` is


def month_number(word: str) -> int | None:
    word = word.casefold().rstrip(".")
    if len(word) >= 3 and (named := [name for name in MONTHS if name.startswith(word)]):
        return MONTHS.index(named[0]) + 1
    number = whole(word)
    return number if number and 1 <= number <= 12 else None


def year_label(text: str, years: range, season: Season) -> YearLabel | None:
    """Understand `1989`, `X1989`, `year_1989`, `1989.0`, `1989/90`, `X1989.90` or `mass_1989`."""
    if grouped := _GROUPED_YEAR.fullmatch(text):
        return YearLabel(year=int(grouped[1] + grouped[2]))
    if (year := whole(text)) is not None:
        return YearLabel(year=year) if abs(year) < 10**6 else None
    if len(text) > 100 or not (match := _LABEL.fullmatch(text)):
        return None
    year, second = int(match[2]), match[3]
    stem = fold(f"{match[1]} {match[4]}")
    stem = "" if stem in _PLAIN_STEMS else stem
    if second is None:
        return YearLabel(year=year, stem=stem)
    if (year + 1) % 10 ** len(second) != int(second):
        return None
    if len(match[2]) == 2 and years[0] > 1000:  # 89/90
        year = in_nearest_century(year, years)
    return YearLabel(year=year + season.named_by_end, stem=stem, split=True)


def in_nearest_century(year: int, years: range) -> int:
    """The year with these last two digits that is nearest to the model's."""
    return year + 100 * round(((years[0] + years[-1]) / 2 - year) / 100)
