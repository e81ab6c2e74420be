"""Histories written out again: as a table that SeaBird reads back, and for MARK."""

from __future__ import annotations

import string
import textwrap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.codes import Codebook
from seabird.data.records import MISSING, UNKNOWN, UNSEEN, Histories
from seabird.data.values.cells import NULL, listed, shown, spans
from seabird.errors import refusal
from seabird.model.occasions import Occasions, occasions_of
from seabird.model.spec import MarkRecapture, ModelSpec

_MARK_LETTERS = string.ascii_uppercase + "123456789" + string.ascii_lowercase
_MARK_WIDTH = 240  # characters of a line
_COMMENT_WIDTH = 90


def histories_table(
    spec: ModelSpec, block: MarkRecapture, histories: Histories
) -> tuple[list[str], list[list[Any]]]:
    """A header and rows with a column for each surveyed occasion, ready for `csv_text`."""
    columns: dict[str, NDArray[Any]] = {block.id_column or "id": histories.ids}
    if block.frequency_column or histories.lost.any() or (histories.frequency != 1).any():
        columns[block.frequency_column or "frequency"] = _signed(histories)
    grouped = {name for group in block.groups for name, _ in group}
    for dimension in spec.dimensions:
        if dimension.name in histories.levels or dimension.name in grouped:
            levels = histories.levels.get(dimension.name, np.full(len(histories.ids), UNKNOWN))
            unknown = "" if "NA" in dimension.levels else "NA"
            columns[dimension.name] = np.array([*dimension.levels, unknown], dtype=object)[levels]
    columns |= _covariate_columns(spec, histories)
    unseen = max(block.unseen, key=bool, default="0")
    missing = max(block.missing, key=bool, default=NULL)
    # MISSING is -1, so it takes the last spelling.
    spellings = np.array([unseen, *(code.spellings[0] for code in block.codes), missing], object)
    occasions = occasions_of(spec, block)
    for column in np.flatnonzero(histories.surveyed).tolist():
        header = "_".join(map(str, occasions.keys(column).values()))
        columns[header] = spellings[histories.events[:, column]]
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return list(columns), list(map(list, rows))


def _signed(histories: Histories) -> NDArray[np.int64]:
    return np.where(histories.lost, -histories.frequency, histories.frequency)


def _covariate_columns(spec: ModelSpec, histories: Histories) -> dict[str, NDArray[np.float64]]:
    columns = {}
    for name, values in histories.covariates.items():
        if values.ndim == 1:
            columns[name] = values
        else:
            columns |= {f"{name}_{year}": values[:, index] for index, year in enumerate(spec.years)}
    return columns


def inp_text(spec: ModelSpec, block: MarkRecapture, histories: Histories) -> str:
    """A MARK file with every occasion of the block. Its comments say how to set it up."""
    codebook, occasions = Codebook(block), occasions_of(spec, block)
    if codebook.dead and block.visits:
        message = "MARK's live and dead pairs cannot be written for a block with 'visits'"
        raise refusal(message, block.position, "Export a variant without the code for the dead.")
    letters = _letters(codebook)
    groups, group_of_bird = _groups(spec, histories)
    covariates = _mark_covariates(spec, block, histories)
    setup = [
        f"{block.label}: {len(occasions)} occasions, {spans(spec.years)}",
        f"Groups: {', '.join(groups)}",
        "Codes: " + ", ".join(f"{letters[e]} is {codebook.spelling(e)}" for e in codebook.live),
    ]
    if covariates:
        setup.append(f"Covariates: {' '.join(covariates)}")
    if block.visits or spec.intervals:
        setup.append(f"Time intervals: {_intervals(spec, occasions)}")
    if block.visits and not histories.surveyed.all():
        setup.append(f"Fix p at 0 on occasions {spans(np.flatnonzero(~histories.surveyed) + 1)}")
    elif not histories.surveyed.all():
        setup.append(f"Fix p at 0 in {spans(occasions.years[~histories.surveyed])}")
    if codebook.dead:
        setup.append(f"Live and dead pairs. Fix r at 0 for the interval after {spec.years[-1]}")
        if blind := [year - 1 for year in np.array(spec.years)[1:][~histories.surveyed[1:]]]:
            setup.append(f"Fix r at 0 too for the interval after {spans(blind)}")
    lines = [_comment(part) for line in setup for part in textwrap.wrap(line, _COMMENT_WIDTH)]
    lines.append("")
    for bird, history, frequency, group, *values in zip(
        histories.ids.tolist(),
        _mark_histories(codebook, histories, letters),
        _signed(histories).tolist(),
        group_of_bird.tolist(),
        *(column.tolist() for column in covariates.values()),
        strict=True,
    ):
        counts = ["0"] * len(groups)
        counts[group] = str(frequency)
        numbers = [np.format_float_positional(value, trim="-") for value in values]
        lines += _within_marks_width([_comment(bird), history, *counts, *numbers])
    return "\n".join(lines) + "\n"


def _within_marks_width(items: list[str]) -> list[str]:
    """One record, which goes on to further lines if it must."""
    lines = [items[0]]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + 2 > _MARK_WIDTH:
            lines.append(item)
        else:
            lines[-1] += f" {item}"
    lines[-1] += ";"
    return lines


def _intervals(spec: ModelSpec, occasions: Occasions) -> str:
    """From each occasion to the next, as MARK takes them: 0 between the visits of a year."""
    lengths = np.zeros(len(occasions))
    lengths[occasions.after_cycle] = spec.intervals or 1
    return " ".join(f"{length:g}" for length in lengths[1:])


def lost_in_export(block: MarkRecapture, histories: Histories) -> list[str]:
    """What MARK's format cannot say, so that its likelihood will differ."""
    codebook = Codebook(block)
    ended = _ended(codebook, histories)
    gaps = ((histories.events == MISSING) & histories.surveyed & ~ended).any(axis=1)
    lost = []
    if codebook.dead and gaps.any():
        lost.append(
            f"{block.label}: {histories.frequency[gaps].sum():,} birds have years with no "
            "information, which live and dead pairs can only write as not found dead"
        )
    if (length := histories.events.shape[1] * (2 if codebook.dead else 1)) > _MARK_WIDTH:
        lost.append(
            f"{block.label}: each history has {length} characters, and MARK reads only "
            f"{_MARK_WIDTH} of a line. Export fewer occasions"
        )
    return lost


def _comment(text: str) -> str:
    # MARK ends a record at a semicolon, even inside a comment.
    safe = " ".join(text.replace("*/", "* /").replace("/*", "/ *").replace(";", ",").split())
    return f"/* {safe} */"


def _letters(codebook: Codebook) -> dict[int, str]:
    """One character for each live code: its own, where MARK can read that."""
    if len(codebook.live) == 1:
        return {codebook.live[0]: "1"}
    codes = codebook.block.codes
    own = {
        event: next((text for text in codes[event - 1].spellings if text in set(_MARK_LETTERS)), "")
        for event in codebook.live
    }
    spare = [letter for letter in _MARK_LETTERS if letter not in own.values()]
    if len(own) > len(_MARK_LETTERS):
        raise refusal(
            f"MARK needs one character for each code, and there are {len(own)} codes",
            codebook.block.position,
            f"It can tell at most {len(_MARK_LETTERS)} apart.",
        )
    return {event: letter or spare.pop(0) for event, letter in own.items()}


def _ended(codebook: Codebook, histories: Histories) -> NDArray[np.bool_]:
    """The years after a bird was found dead, or lost on capture."""
    after_last = np.cumsum(histories.events[:, ::-1] > 0, axis=1)[:, ::-1] == 0
    dead = np.isin(histories.events, codebook.dead).any(axis=1)
    return after_last & (histories.lost | dead)[:, None]


def _mark_histories(codebook: Codebook, histories: Histories, letters: dict[int, str]) -> list[str]:
    events = histories.events
    dead = np.isin(events, codebook.dead)
    table = np.full(len(codebook.block.codes) + 2, b"0")
    table[list(letters)] = list(letters.values())
    table[MISSING] = b"."
    cells = table[np.where(_ended(codebook, histories), UNSEEN, events)]
    if codebook.dead:
        if dead[:, 0].any():
            bird = shown(str(histories.ids[dead[:, 0].argmax()]))
            raise refusal(f"bird {bird} is dead in the first year", codebook.block.position)
        recovered = np.where(np.pad(dead[:, 1:], ((0, 0), (0, 1))), b"1", b"0")
        cells = np.stack([cells, recovered], axis=2).reshape(len(cells), -1)
    return np.ascontiguousarray(cells).view(f"S{cells.shape[1]}")[:, 0].astype(str).tolist()


def _groups(spec: ModelSpec, histories: Histories) -> tuple[list[str], NDArray[np.intp]]:
    """The combinations of known levels that birds have, with unknown levels last."""
    known = [dimension for dimension in spec.dimensions if dimension.name in histories.levels]
    if not known:
        return ["all"], np.zeros(len(histories.ids), dtype=np.intp)
    levels = np.column_stack([histories.levels[d.name] % (len(d.levels) + 1) for d in known])
    combinations, group = np.unique(levels, axis=0, return_inverse=True)
    names = [
        " and ".join(
            f"{dimension.name} {(*dimension.levels, 'unknown')[level]}"
            for dimension, level in zip(known, combination, strict=True)
        )
        for combination in combinations
    ]
    return names, group.reshape(-1)


def _mark_covariates(
    spec: ModelSpec, block: MarkRecapture, histories: Histories
) -> dict[str, NDArray[np.float64]]:
    """MARK has no blanks. One before marking is never used, so it can be 0."""
    seen = occasions_of(spec, block).any_by_year(histories.events > 0, axis=1)
    marked = np.cumsum(seen, axis=1) > 0
    columns = {}
    for name, values in histories.covariates.items():
        if values.ndim == 1:
            columns[name] = values
            continue
        for index in np.flatnonzero(~np.isnan(values).all(axis=0)):
            unneeded = np.isnan(values[:, index]) & ~marked[:, index]
            columns[f"{name}_{spec.years[index]}"] = np.where(unneeded, 0.0, values[:, index])
    for name, values in columns.items():
        if (blank := np.isnan(values)).any():
            birds = listed(map(shown, histories.ids[blank].tolist()), 5)
            raise refusal(
                f"MARK cannot read a blank covariate, and '{name}' is blank for {birds}",
                block.position,
                "Fill in those cells, or export a variant without this covariate.",
            )
    return columns
