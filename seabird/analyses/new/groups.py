"""The columns of a table that sort its birds: by sex, by place, and by age at marking."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.analyses.new.holdings import AgeClasses, Groups
from seabird.analyses.new.lines import Line, can_be_written, choice, column_word, words
from seabird.data.columns.headers import ANOTHER_BIRD, header_parts
from seabird.data.formats.sheets import Sheet
from seabird.data.review.rivals import holds_levels
from seabird.data.values.cells import fold, is_blank, whole
from seabird.data.values.levels import levels_named
from seabird.data.values.numbers import number
from seabird.model.spec import Dimension

SEXES = ("female", "male")
_SEX = Dimension(name="sex", levels=SEXES)
_PLACES = ("site", "colony", "island", "area", "plot", "group", "treatment", "species")
_AGES = frozenset({"age", "stage"})
_YOUNG = frozenset(
    {"c", "chick", "fledgling", "hy", "j", "juv", "juvenile", "nestling", "pull", "pulli", "pullus"}
    | {"young"}
)
_UNKNOWN = ("u", "unk", "unknown", "?", "-")
_MOST_LEVELS = 8

Birds = NDArray[np.integer] | None  # the bird of each row, if a bird may have several


def find_groups(sheet: Sheet, birds: Birds = None) -> Groups:
    """Among the unused columns. Those that it takes become used."""
    found, keys = Groups(), list[Line]()
    levels: dict[str, Sequence[str]] = {}
    for name in ("sex", *_PLACES):
        place = _column_for(sheet, name)
        if place is None:
            continue
        texts = [text for text in sheet.grid.column(place).words if not is_blank(text)]
        level_of = _sexes(texts) if name == "sex" else _places(texts)
        distinct = sorted({level for level in level_of.values() if level})
        changes = _changes(sheet, place, level_of, birds)
        if name == "sex" and set(distinct) <= set(SEXES):
            distinct = list(SEXES)
        elif not 1 < len(distinct) <= _MOST_LEVELS or (changes and name != "sex"):
            continue
        if not all(map(can_be_written, texts)) or len(texts) > 5 * _MOST_LEVELS:
            continue
        levels[name] = distinct
        sheet.used.add(place)
        if sheet.find(name) != place:
            keys.append(
                choice(f"columns {name} {column_word(sheet, place)}", f"taken for the {name}")
            )
        if unknown := [text for text in texts if not level_of[text]]:
            keys.append(choice(f"unknown {name} {words(unknown)}", f"taken to be no known {name}"))
        if changes:
            why = f"{changes:,} birds have both sexes; 'first' and 'last' are the other cures"
            keys.append(choice(f"conflict {name} unknown", why))
    for place in list(sheet.unused()):
        parts, texts = header_parts(sheet.headers[place]), sheet.grid.column(place).words
        given = [text for text in texts if not is_blank(text)]
        is_age = parts & _AGES and found.age_classes is None and not parts & ANOTHER_BIRD
        numeric = len(given) > 5 and all(number(text) is not None for text in given[:1000])
        if is_age and (classes := _age_classes(column_word(sheet, place), given)):
            found = evolve(found, age_classes=classes)
        elif fold(sheet.headers[place]) == "age":
            found = evolve(found, has_ages=True)
        elif numeric and sheet.headers[place].isidentifier() and birds is None:
            found = evolve(found, measurements=[*found.measurements, sheet.headers[place]])
    return evolve(found, levels=levels, keys=keys)


def _column_for(sheet: Sheet, name: str) -> int | None:
    if (place := sheet.find(name)) is not None:
        return None if place in sheet.used else place
    names = {name, "gender"} if name == "sex" else {name}
    for place in sheet.unused():
        parts = header_parts(sheet.headers[place])
        if parts & names and not parts & ANOTHER_BIRD and (name == "sex" or len(parts) < 3):
            return place
    if name == "sex":
        return next((p for p in sheet.unused() if holds_levels(sheet, p, _SEX)), None)
    return None


def _sexes(texts: list[str]) -> dict[str, str]:
    """The level that each cell stands for, or nothing if it is unknown."""
    named = {text: "".join(SEXES[k] for k in levels_named(text, _SEX)) for text in texts}
    return named if any(named.values()) else _places(texts)


def _places(texts: list[str]) -> dict[str, str]:
    spelling: dict[str, str] = {}
    level_of = {}
    for text in sorted(texts):
        level = text if whole(text) is None else str(whole(text))
        level_of[text] = (
            "" if text.casefold() in _UNKNOWN else spelling.setdefault(fold(level), level)
        )
    return level_of


def _changes(sheet: Sheet, place: int, level_of: dict[str, str], birds: Birds) -> int:
    """How many birds have more than one level."""
    if birds is None:
        return 0
    column = sheet.grid.column(place)
    names, of_word = np.unique(
        [level_of.get(text, "") for text in column.words], return_inverse=True
    )
    level = of_word[column.index]
    known = (names != "")[level]
    pairs = np.unique(birds[known].astype(np.int64) * len(names) + level[known])
    return int((np.bincount(pairs // len(names)) > 1).sum())


def _age_classes(column: str, texts: list[str]) -> AgeClasses | None:
    young = [text for text in texts if fold(text).rstrip("s") in _YOUNG or fold(text) in _YOUNG]
    unknown = [text for text in texts if text.casefold() in _UNKNOWN]
    older = [text for text in texts if text not in (*young, *unknown)]
    if not young or len(texts) > 2 * _MOST_LEVELS or not all(map(can_be_written, texts)):
        return None
    return AgeClasses(column=column, young=young, older=older, unknown=unknown)
