"""Birds whose bands were replaced: a chain of bands is one bird, known by the first."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.headers import NEW_BAND, OLD_BAND, header_parts
from seabird.data.columns.ids import bare_id, id_words
from seabird.data.columns.roles import claim
from seabird.data.formats.sheets import Sheet
from seabird.data.records import Origin
from seabird.data.sources import open_source
from seabird.data.values.cells import is_blank, listed, shown
from seabird.model.spec import MarkRecapture

Pair = tuple[str, str, Sheet, int]  # old band, new band, and the table and row that say so


def follow_replacements(
    sheet: Sheet, block: MarkRecapture, id_place: int | None, bands: NDArray[np.str_]
) -> tuple[NDArray[np.str_], Origin | None]:
    """The bird of each row, by `replaced` and a column `former`, and the origin of that file."""
    if id_place is None:
        return bands, None
    pairs: list[Pair] = []
    origin = None
    former = claim(sheet, "former", unless=block.covariates)
    if former is not None and former != id_place:
        is_new = header_parts(sheet.headers[former]) & NEW_BAND
        pairs += _pairs(sheet, id_place, former) if is_new else _pairs(sheet, former, id_place)
    if block.replaced is not None:
        opened = open_source(block.replaced)
        table = opened.sheet(_count_headers)
        pairs += _pairs(table, *_old_and_new(table))
        origin = opened.origin()
    if not pairs:
        return bands, origin
    first_bands = _first_bands(pairs)
    distinct, index = np.unique(bands, return_inverse=True)
    _warn_of_spellings(pairs, distinct.tolist())
    birds = np.array([first_bands.get(band, band) for band in distinct.tolist()])
    if joined := len(distinct) - len(set(birds.tolist())):
        sheet.reading.applied.add("replaced")
        sheet.reading.note("replaced", f"{joined:,} bands are of birds that had another")
    return birds[index], origin


def _warn_of_spellings(pairs: list[Pair], bands: list[str]) -> None:
    """A spreadsheet may have taken the leading zeros from one file, and not from the other."""
    known = set(bands)
    absent = [(band, pair) for pair in pairs for band in pair[:2] if band not in known]
    spellings = {bare_id(band): band for band in bands} if absent else {}
    if near := [(band, pair) for band, pair in absent if bare_id(band) in spellings]:
        band, (_, _, table, row) = near[0]
        table.reading.warn(
            f"{shown(band)} is not the histories' band {shown(spellings[bare_id(band)])}, so that "
            f"replacement is not made ({len(near):,} in all)",
            table.lines[row],
            "Spell each band as the histories do.",
        )


def _count_headers(row: list[str]) -> int:
    names = OLD_BAND | NEW_BAND | {"band", "ring"}
    return sum(not header_parts(cell).isdisjoint(names) for cell in row)


def _old_and_new(table: Sheet) -> tuple[int, int]:
    old, new = (
        [place for place, header in enumerate(table.headers) if header_parts(header) & names]
        for names in (OLD_BAND, NEW_BAND)
    )
    if len(old) == len(new) == 1 and old != new:
        return old[0], new[0]
    places = [place for place in table.unused() if place != table.row_names()]
    if len(places) != 2:
        raise table.reading.refusal(
            f"cannot tell the old band and the new among {listed(map(table.name, places))}",
            table.header_line,
            "Head those two columns 'old' and 'new'.",
        )
    return places[0], places[1]


def _pairs(table: Sheet, old_place: int, new_place: int) -> Iterator[Pair]:
    old, new = table.column(old_place), table.column(new_place)
    old_bands, new_bands = id_words(table, old), id_words(table, new)
    _, rows = np.unique(old.index.astype(np.int64) * len(new_bands) + new.index, return_index=True)
    for row in np.sort(rows).tolist():
        before, after = old_bands[old.index[row]], new_bands[new.index[row]]
        if not (is_blank(before) or is_blank(after) or before in ("0", "-", after)):
            yield before, after, table, row


def _first_bands(pairs: list[Pair]) -> dict[str, str]:
    """A band may replace several, and be replaced by several, where a bird wears more than one."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    bands, ends = np.unique([band for pair in pairs for band in pair[:2]], return_inverse=True)
    old, new = ends[::2], ends[1::2]
    links = coo_array((np.ones(len(old)), (old, new)), (len(bands), len(bands)))
    _, bird = connected_components(links, directed=False)
    _, circle = connected_components(links, connection="strong")
    if (circular := circle[old] == circle[new]).any():
        before, after, table, row = pairs[circular.argmax()]
        raise table.reading.refusal(
            f"{shown(before)} is replaced by {shown(after)}, which leads back to it",
            table.lines[row],
            "Each row gives an old band, and then the new one. Correct one of them.",
        )
    names = bands.tolist()
    originals: dict[int, list[str]] = {}
    for band in np.setdiff1d(old, new).tolist():
        originals.setdefault(bird[band], []).append(names[band])
    for index, (_, after, table, row) in enumerate(pairs):
        own = originals[bird[old[index]]]
        if len(own) > 1:
            table.reading.warn(
                f"{listed(map(shown, own))} all lead to one band, so they are taken for one bird",
                table.lines[row],
                f"If they are different birds, correct the rows that lead to {shown(after)}.",
            )
            del own[1:]
    return {name: originals[bird[band]][0] for band, name in enumerate(names)}
