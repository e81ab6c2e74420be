"""What a user typed for a PBR, as options or in a table, turned into assessments."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, fields_dict, frozen

from seabird.analyses.pbr import uncertain
from seabird.analyses.pbr.abundance import BIRDS_PER_PAIR
from seabird.analyses.pbr.assessment import assess
from seabird.analyses.pbr.case import Assessment, Case
from seabird.analyses.pbr.doubts import doubts_about
from seabird.data.columns.numbers import read_numbers
from seabird.data.formats.sheets import Sheet
from seabird.data.records import Origin
from seabird.data.sources import open_source
from seabird.data.values.cells import fold, is_blank, listed, shown
from seabird.data.values.numbers import number
from seabird.demography import checks
from seabird.demography.checks import Array
from seabird.demography.growth import FECUNDITIES
from seabird.errors import Doubt, InputError, Problem, near_miss, refusal
from seabird.model.spec import Source

Settings = Mapping[str, Any]  # by the names of Case's fields; text is not yet interpreted

SETTINGS = tuple(fields_dict(Case))
UNCERTAIN = {
    "survival": checks.SURVIVAL,
    "first_breeding": checks.FIRST_BREEDING,
    "lambda_max": checks.LAMBDA_MAX,
    "population": checks.POPULATION,
    "pairs": checks.PAIRS,
    "birds_per_pair": BIRDS_PER_PAIR,
    "growth": checks.GROWTH,
    "deaths": checks.DEATHS,
}
# A row that gives one of a group does not inherit its rivals from the options.
RIVALS = (
    {"population", "pairs"},
    {"recovery", "status"},
    {"cv", "lower", "upper"},
)
NAME_COLUMNS = ("species", "name", "common_name")
SWITCHES = ("biennial", "exact_percentile")
ANSWERS = dict.fromkeys(("yes", "y", "true", "t", "1"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0"), False
)
FEW_DRAWS = 100


@frozen(kw_only=True, eq=False)
class SpeciesAssessment:
    """One species' settings and results."""

    species: str | None
    settings: Settings
    assessment: Assessment


@frozen(kw_only=True, eq=False)
class Assessments:
    """Every species' assessment, and the files that were read."""

    entries: list[SpeciesAssessment]
    seed: int
    files: list[Origin]
    warnings: list[str]  # about the files; each assessment has its own
    doubts: list[Doubt]


def run(options: Settings, *, table: Path | None, draws: Path | None, seed: int) -> Assessments:
    """Assess one species, or each row of `table`, whose blank cells take the options' values."""
    options = {name: value for name, value in options.items() if value is not None}
    files, warnings = [], []
    posterior = rows = None
    if draws is not None:
        opened = open_source(Source(path=draws))
        posterior = opened.sheet(lambda row: sum(map(_is_header, row)) * all(map(_is_label, row)))
        files.append(opened.origin())
    if table is None:
        entries = [_entry(None, options, posterior, seed)]
    else:
        opened = open_source(Source(path=table))
        rows = opened.sheet(lambda row: len({*SETTINGS, *NAME_COLUMNS} & set(map(fold, row))))
        entries = _table_entries(rows, options, posterior, seed)
        files.append(opened.origin())
        if unused := [rows.name(place) for place in rows.unused() if place != rows.row_names()]:
            warnings.append(f"{table}: columns not used: {listed(unused)}.")
    if posterior is not None and not posterior.used:
        raise posterior.reading.refusal(
            "no column of these draws is used",
            hint=f"Name one in place of a number, as in --survival COLUMN. {_columns(posterior)}",
        )
    if posterior is not None and len(posterior) < FEW_DRAWS:
        warnings.append(f"{draws} has only {len(posterior)} draws, so percentiles are rough.")
    for origin in files:
        notes = [topic for topic in ("skipped", "assumed") if topic in origin.notes]
        warnings += [f"{origin.path}: {topic} {origin.notes[topic]}." for topic in notes]
    doubts = []
    if draws is not None and posterior is not None:
        doubts = doubts_about(draws, [posterior.headers[place] for place in posterior.used])
    return Assessments(entries=entries, seed=seed, files=files, warnings=warnings, doubts=doubts)


def _is_header(cell: str) -> bool:
    return any(map(str.isalpha, cell))


def _is_label(cell: str) -> bool:
    return number(cell) is None and number(cell, ",") is None


def _entry(
    species: str | None, settings: Settings, posterior: Sheet | None, seed: int
) -> SpeciesAssessment:
    # Each row starts the seed afresh, so its result does not depend on the other rows.
    rng = np.random.default_rng(seed)
    given, warnings = dict(settings), []
    texts = {name: str(given[name]).strip() for name in UNCERTAIN if name in given}
    distributions = {
        name: text
        for name, text in texts.items()
        if uncertain.CALL.fullmatch(text) and not (posterior and text in posterior.headers)
    }
    rows = 1 if posterior is None else len(posterior)
    repeats = -(-uncertain.DRAWS // rows) if distributions else 1
    for name, text in texts.items():
        allowed = UNCERTAIN[name]
        if name in distributions:
            given[name], cut_off = uncertain.draw(text, allowed, rows * repeats, rng)
            if cut_off > 0.001:
                warnings.append(f"{cut_off:.1%} of {text} is cut off: {allowed.name} is {allowed}.")
        elif (value := number(text)) is not None:
            given[name] = allowed(value)
        else:
            given[name] = np.tile(_column(name, text, posterior), repeats)
    if "fecundities" in given:
        given["fecundities"] = _fecundities(given["fecundities"])
    assessment = assess(Case(**given), rng)
    assessment.warnings.extend(warnings)
    return SpeciesAssessment(species=species, settings=settings, assessment=assessment)


def _column(name: str, text: str, posterior: Sheet | None) -> Array:
    allowed = UNCERTAIN[name]
    if posterior is None:
        raise refusal(
            f"{shown(text)} for {allowed.name} is not a number or a distribution",
            hint='Write a number such as 0.95, a distribution such as "uniform(0.93, 0.96)", '
            "or a column of the file given with --posterior.",
        )
    reading = posterior.reading
    if (place := posterior.find(text)) is None:
        hint = near_miss(text, posterior.headers) or _columns(posterior)
        raise reading.refusal(f"there is no column {shown(text)}", posterior.header_line, hint)
    values = read_numbers(posterior, place)
    if (blank := np.isnan(values)).any():
        message = f"{shown(text)} has no value in {blank.sum():,} of the draws"
        raise reading.refusal(message, posterior.lines[blank][0], "Use a column that is complete.")
    try:
        return allowed(values)
    except InputError as error:
        message = f"column {shown(text)}: {error.problems[0].message}"
        line = posterior.lines[allowed.excludes(values)][0]
        raise reading.refusal(message, line, allowed.hint) from None


def _columns(sheet: Sheet) -> str:
    return f"The columns are {listed(map(shown, filter(None, sheet.headers))) or 'not named'}."


def _fecundities(text: str) -> tuple[float, ...]:
    values = [number(word) for word in re.split(r"\s*[,;]\s*|\s+", text.strip())]
    if None in values:
        raise refusal(f"cannot read the fecundities {shown(text)}", hint="Write them as 0.4,0.9.")
    return tuple(FECUNDITIES(np.array(values)).tolist())


def _table_entries(
    sheet: Sheet, options: Settings, posterior: Sheet | None, seed: int
) -> list[SpeciesAssessment]:
    columns = {
        name: _cells(sheet, name, place)
        for name in SETTINGS
        if (place := sheet.find(name)) is not None
    }
    if not columns:
        raise sheet.reading.refusal(
            "no column is named for an input",
            sheet.header_line,
            "Head the columns like the options: species, survival, first_breeding, pairs, cv...",
        )
    named = sheet.find(*NAME_COLUMNS)
    names = None if named is None else sheet.column(named)
    for place in sheet.unused():
        # A misspelt header would otherwise leave a default in force.
        if hint := near_miss(fold(sheet.headers[place]), set(SETTINGS) - set(columns)):
            raise sheet.reading.refusal(
                f"unknown column {sheet.name(place)}",
                sheet.header_line,
                f"{hint} If not, rename it or delete it.",
            )
    entries, problems = [], []
    for row, line in enumerate(sheet.lines):
        own = {name: cells[row] for name, cells in columns.items() if cells[row] is not None}
        replaced = set().union(*(group for group in RIVALS if group & own.keys()))
        settings = {name: value for name, value in options.items() if name not in replaced} | own
        species = (names and names.text(row)) or f"line {line}"
        try:
            entries.append(_entry(species, settings, posterior, seed))
        except InputError as error:
            problems += [
                Problem(
                    f"{shown(species)}: {each.message}",
                    each.position or sheet.reading.at(line),
                    each.hint,
                )
                for each in error.problems
            ]
    if problems:
        raise InputError(*problems)
    return entries


def _cells(sheet: Sheet, name: str, place: int) -> list[Any]:
    """A column's settings, with None where it is blank."""
    column = sheet.column(place)
    cells: list[Any] = [None if is_blank(word := column.words[at]) else word for at in column.index]
    if name in SWITCHES:
        faults = {
            word: f"{shown(text)} in {sheet.name(place)} is not yes or no"
            for word, text in enumerate(column.words)
            if not is_blank(text) and text.casefold() not in ANSWERS
        }
        sheet.refuse_words(column, faults, "Write yes, no, TRUE, FALSE, 1 or 0.")
        return [cell and ANSWERS[cell.casefold()] for cell in cells]
    if name in ("status", "fecundities"):
        return cells
    plain = np.array([bool(cell) and not (name in UNCERTAIN and _is_label(cell)) for cell in cells])
    values = read_numbers(evolve(sheet, grid=sheet.grid.take(plain)), place)
    for row, value in zip(np.flatnonzero(plain), values.tolist(), strict=True):
        cells[row] = value
    return cells
