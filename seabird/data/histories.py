"""Capture histories from any source, in any layout."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data import birds
from seabird.data.columns.codes import Codebook
from seabird.data.columns.ids import find_id_place, read_ids
from seabird.data.columns.roles import (
    CODE_NAMES,
    DATE_NAMES,
    FREQUENCY_NAMES,
    HISTORY_NAMES,
    ID_NAMES,
    YEAR_NAMES,
)
from seabird.data.formats.edits import edited
from seabird.data.formats.inp import check_group_labels, inp_sheet, is_inp, note_other_designs
from seabird.data.formats.recovery_matrix import recovery_matrices, recovery_sheet
from seabird.data.formats.sbd import is_sbd, sbd_sheet
from seabird.data.formats.sheets import Recogniser, Sheet
from seabird.data.known_levels import changing_dimensions, read_known_levels
from seabird.data.layouts import wide
from seabird.data.layouts.choosing import read_layout
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.layouts.m_array import expand, find_m_array
from seabird.data.layouts.several import merge_repeated_birds
from seabird.data.layouts.strings import read_strings
from seabird.data.layouts.visits import header_label
from seabird.data.reading import FileReading
from seabird.data.records import Histories
from seabird.data.replacements import follow_replacements
from seabird.data.review.birds import (
    review_frequency,
    review_ids,
    review_other_bands,
    review_replacements,
    review_returns,
)
from seabird.data.review.histories import review_deaths, review_occasions
from seabird.data.review.keys import review_keys
from seabird.data.review.rivals import (
    doubtful_roles,
    review_dimensions,
    review_level_rivals,
    review_rivals,
)
from seabird.data.review.times import review_times
from seabird.data.sources import Opened, open_source
from seabird.data.trimming import advance_levels, trim
from seabird.data.values.cells import fold, listed, spans
from seabird.errors import InputError
from seabird.model.occasions import occasions_of
from seabird.model.spec import MarkRecapture, ModelSpec, Source
from seabird.model.usage import live_detection

LayoutReader = Callable[[LayoutContext], FileEvents]


def read_histories(spec: ModelSpec, block: MarkRecapture, frame: Any = None) -> Histories:
    """Read a block's histories, from `frame` if there is one. Everything but `only` is applied."""
    opened = open_source(block.source or Source(position=block.position), frame)
    sheet, block, read = _sheet(spec, block, opened)
    if (array := find_m_array(sheet, spec.years)) is not None:
        sheet, block, cells = expand(sheet, array, spec, block)
    origin, codebook = opened.origin(), Codebook(block)
    del opened  # and with it the text of a large file
    frequency_place = birds.frequency_place(sheet, block)
    if frequency_place is not None:
        sheet.used.add(frequency_place)
    for name in block.covariates:
        sheet.used.update(place for place, _ in birds.yearly_columns(sheet, spec, block, name))
    id_place = _id_place(spec, block, sheet, codebook)
    bands = read_ids(sheet, id_place)
    ids, replacements = follow_replacements(sheet, block, id_place, bands)
    context = LayoutContext(
        spec=spec,
        block=block,
        sheet=sheet,
        codebook=codebook,
        ids=ids,
        id_place=id_place,
        bands=bands,
    )
    try:
        found = read(context) if array is None else cells
        if found.year_of_row is None:
            found = merge_repeated_birds(context, found)
        frequency = birds.read_frequencies(context, found, frequency_place)
        levels = read_known_levels(context, found)
        covariates = birds.read_covariates(context, found)
    except InputError as error:
        raise InputError(*error.problems, *doubtful_roles(context)) from None
    if id_place is None and frequency_place is None:
        birds.refuse_unclaimed_counts(sheet, block)
    _review(context, found, frequency, levels)
    if unused := listed(map(sheet.name, sheet.unused())):
        sheet.reading.note("not used", unused)
    # The cells are the largest thing held, and only their lines are needed from here on.
    context = evolve(
        context, sheet=evolve(sheet, grid=evolve(sheet.grid, cells=np.empty((0, 0), np.int32)))
    )
    lines = sheet.lines
    del sheet
    trimmed = trim(context, found, frequency)
    kept = slice(None) if trimmed.kept.all() else trimmed.kept
    levels = advance_levels(context, levels, trimmed.delay)
    histories = Histories(
        origin=origin,
        ids=ids[found.marking_row[kept]],
        lines=lines[found.marking_row[kept]],
        events=trimmed.events[kept],
        frequency=np.abs(frequency[kept]),
        lost=trimmed.lost[kept],
        surveyed=trimmed.surveyed,
        levels={name: values[kept] for name, values in levels.items()},
        covariates={name: values[kept] for name, values in covariates.items()},
        replacements=replacements,
        spellings=found.spellings,
        are_releases=array is not None and not codebook.dead,
    )
    _note_years(context, histories)
    return histories


def _review(
    context: LayoutContext,
    found: FileEvents,
    frequency: NDArray[np.int64],
    levels: dict[str, NDArray[np.int32]],
) -> None:
    """Test the role that each column was given against the rest of the file and the model."""
    review_rivals(context, found)
    for dimension in context.spec.dimensions:
        if dimension.name not in {"age", *changing_dimensions(context.spec)}:
            review_level_rivals(context, dimension)
    review_ids(context, found)
    review_returns(context, found)
    review_other_bands(context)
    review_replacements(context, found)
    review_frequency(context, found, frequency)
    review_dimensions(context, levels)
    if found.when is not None:
        review_times(context.sheet, found.when, context.spec.years, found.bird_of_row)
    review_occasions(context, found, frequency)
    review_deaths(context, found)
    review_keys(context.sheet, context.spec.years, context.block)


def _sheet(
    spec: ModelSpec, block: MarkRecapture, opened: Opened
) -> tuple[Sheet, MarkRecapture, LayoutReader]:
    """The table, the block as it applies to that table, and what finds the events in it."""
    text, reading = opened.text, opened.reading
    if text is not None and is_sbd(text):
        sheet, block = sbd_sheet(reading, text, opened.first_line, spec, block)
        return edited(sheet), block, read_layout
    if text is not None and is_inp(text, opened.suffix):
        check_group_labels(reading, text, spec, block)
        if matrices := recovery_matrices(reading, text, opened.first_line):
            return edited(recovery_sheet(reading, matrices, spec, block)), block, read_layout
        note_other_designs(reading, text, spec, block)
        sheet, block = inp_sheet(reading, text, opened.first_line, block)
        return edited(sheet), block, lambda context: read_strings(context, 2)
    sheet = opened.sheet(header_recogniser(spec, block, reading))
    grouped = dict.fromkeys(name for group in block.groups for name, _ in group)
    if absent := [name for name in grouped if sheet.find(name) is None]:
        raise reading.bad_option(
            "'groups' describes the columns of a MARK .inp file, and this is not one",
            f"Remove the line, and give the file a column '{absent[0]}'.",
        )
    return sheet, block, read_layout


def header_recogniser(spec: ModelSpec, block: MarkRecapture, reading: FileReading) -> Recogniser:
    """What counts the cells of a row that could head a table of this block's histories."""
    codebook = Codebook(block)
    names = [
        *(*ID_NAMES, *FREQUENCY_NAMES, *HISTORY_NAMES),
        *(*YEAR_NAMES, *DATE_NAMES, *CODE_NAMES, *block.covariates),
        *(dimension.name for dimension in spec.dimensions),
        *(block.id_column or "id", block.frequency_column or "id", *reading.renamed().values()),
        *(edit.column for edit in reading.edits),
    ]
    sought = {fold(name) for name in names if not name.isdigit()} - {""}

    def recognise(row: list[str]) -> int:
        named = sought.intersection(fold(cell) for cell in row if cell not in codebook.exact)
        occasions = wide.count_year_headers(row, spec.years, codebook)
        if block.visits:
            others = (cell for cell in row if codebook.event(cell) is None and not cell.isdigit())
            labelled = sum(header_label(cell, spec.years) is not None for cell in others)
            occasions = max(occasions, labelled if labelled > 1 else 0)
        return len(named) + occasions

    return recognise


def _id_place(
    spec: ModelSpec, block: MarkRecapture, sheet: Sheet, codebook: Codebook
) -> int | None:
    place = find_id_place(sheet, spec, block)
    if any(sheet.headers):
        return place
    for name in (*(dimension.name for dimension in spec.dimensions), *block.covariates):
        if (claimed := sheet.find(name)) is not None:
            sheet.used.add(claimed)
    if place is None and block.id_column is None and 0 not in sheet.used:
        # With no header, one spare first column whose cells all differ can only be ids.
        first, spare = sheet.grid.column(0).words, len(sheet.headers) - len(sheet.used) - 1
        occasions = sum(block.visits.values()) or len(block.years or spec.years)
        if len(first) == len(sheet) and not codebook.knows(first):
            strings = spare == 1 and len(sheet.grid.column(len(sheet.headers) - 1).words[0]) > 1
            if spare == occasions or (strings and not codebook.knows("".join(first))):
                return 0
    return place


def _note_years(context: LayoutContext, histories: Histories) -> None:
    reading, years = context.sheet.reading, np.array(context.spec.years)
    occasions = occasions_of(context.spec, context.block)
    surveyed = occasions.any_by_year(histories.surveyed)
    reading.note("years", spans(years[surveyed]))
    if occasions.has_visits:
        reading.note("visits", f"{histories.surveyed.sum():,} in all")
    if not surveyed.all():
        reading.note("no survey", spans(years[~surveyed]))
    seen = occasions.any_by_year(histories.events.max(axis=0) > 0)
    empty = surveyed & ~seen & (np.cumsum(seen) > 0)
    if empty.any() and live_detection(context.spec, context.block):
        reading.note("assumed", f"{spans(years[empty])} had a survey, though no bird was seen")
