"""MARK's .inp files: a history, a frequency for each group, covariates and a semicolon."""

from __future__ import annotations

import re
from collections.abc import Iterator

from attrs import evolve

from seabird.data.formats.delimited import lines_of
from seabird.data.formats.grid import Record, make_grid
from seabird.data.formats.sheets import Sheet, headed_sheet
from seabird.data.reading import Reading
from seabird.data.values.cells import shown, whole
from seabird.data.values.numbers import number
from seabird.model.spec import MarkRecapture, ModelSpec

_COMMENT = re.compile(r"/\*(.*?)(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"[^\s,;]+([ \t]+-?[\d.]+)+[ \t]*;")
_LABEL = "\0"  # stands for a comment, and cannot be in the text
_MARK_DATA = re.compile(r"recovery|known|nest|input|proc|glabel", re.IGNORECASE)

# A line, the comment just before the history, and the history and its numbers.
InpRecord = tuple[int, str, list[str]]


def is_inp(text: str, suffix: str) -> bool:
    head = _COMMENT.sub(" ", text[:20_000]).strip()
    first = head.partition("\n")[0].strip()
    return suffix == ".inp" or bool(len(first) < 2000 and _RECORD.fullmatch(first))


def inp_sheet(
    reading: Reading, text: str, first_line: int, block: MarkRecapture
) -> tuple[Sheet, MarkRecapture]:
    """A table with a row for each history and group, and the block that reads that table."""
    reading.note("layout", "MARK .inp")
    dimensions = list(dict.fromkeys(name for group in block.groups for name, _ in group))
    groups = [[dict(group).get(name, "") for name in dimensions] for group in block.groups] or [[]]
    needed = 1 + len(groups) + len(block.covariates)
    labels: set[str] = set()
    width = records = 0
    surplus_could_be_group = True

    def rows() -> Iterator[Record]:
        nonlocal width, records, surplus_could_be_group
        for line, label, words in _records(reading, text, first_line):
            records, width = records + 1, width or len(words)
            _check_record(reading, line, words, needed, width)
            if width > needed and whole(words[1 + len(groups)]) is None:
                surplus_could_be_group = False
            labels.add(label if len(label) <= 40 else "")
            counts = words[1 : 1 + len(groups)]
            used = [group for group, count in enumerate(counts) if count != "0"] or [0]
            for group in used:
                part = f"_{group + 1}" if len(used) > 1 else ""
                names = [f"{label}{part}", f"{records}{part}"]
                covariates = words[1 + len(groups) : needed]
                yield line, [*names, words[0], counts[group], *groups[group], *covariates]

    grid = make_grid(reading, rows(), ",")  # so that a point is always the decimal mark
    if width > needed:
        if surplus_could_be_group or block.covariates:
            raise _wrong_count(reading, int(grid.lines[0]), width, needed)
        reading.note("not used", f"{width - needed} covariates")
    reading.note("frequency", "1 group" if len(groups) == 1 else f"{len(groups)} groups")
    labelled = len(labels - {""}) == records
    reading.note("ids", "the comments before the histories" if labelled else "record numbers")
    headers = ["(comment)", "(record)", "(history)", "(frequency)"]
    sheet = headed_sheet(reading, [*headers, *dimensions, *block.covariates], grid)
    sheet.used.update((0, 1))
    return sheet, evolve(
        block,
        id_column="1" if labelled else "2",
        frequency_column="4",
        unseen=block.unseen if "0" in block.missing else (*block.unseen, "0"),
        missing=(*block.missing, "."),
    )


def note_other_designs(reading: Reading, text: str, spec: ModelSpec, block: MarkRecapture) -> None:
    """MARK keeps the time between occasions outside the file, so only its comments can tell."""
    if block.visits or spec.intervals or block.years:
        return
    comments = " ".join(comment for comment, _ in _COMMENT.findall(text[:20_000]))
    stated = re.search(r"intervals?\s*[=:]?((?:[\s,]+\d*\.?\d+){2,})", comments, re.IGNORECASE)
    unequal = stated and any(float(each) != 1 for each in stated[1].replace(",", " ").split())
    if unequal or re.search(r"robust design|secondary (period|occasion)", comments, re.IGNORECASE):
        reading.note(
            "assumed",
            "the occasions are a year apart, though the file's comments suggest otherwise "
            "(see 'visits' and 'intervals')",
        )


def _check_record(reading: Reading, line: int, words: list[str], needed: int, width: int) -> None:
    if _MARK_DATA.fullmatch(words[0]):
        raise reading.refusal(
            f"{shown(' '.join(words))} starts one of MARK's summary formats",
            line,
            "Only encounter histories can be read.",
        )
    if len(words) != width:
        raise reading.refusal(
            f"this record has {len(words)} items, and the first has {width}",
            line,
            "Each needs a history, the same count of numbers, and then a semicolon.",
        )
    if width < needed:
        raise _wrong_count(reading, line, width, needed)


def _wrong_count(reading: Reading, line: int, width: int, needed: int) -> Exception:
    return reading.refusal(
        f"each history is followed by {width - 1} numbers, and the model describes {needed - 1}",
        line,
        "Name a level for each column of frequencies after 'groups', and every further column "
        "after 'covariate'. Check too that each record ends with a semicolon.",
    )


def _starts_record(words: list[str], last: list[str]) -> bool:
    """Whether the words after a semicolon look like the record before it."""
    alike = len(words) > 1 and bool(last) and (len(words[0]) == len(last[0]) or words[0].isdigit())
    return alike and all(number(word) is not None for word in words[1:])


def _records(reading: Reading, text: str, first_line: int) -> Iterator[InpRecord]:
    comments: list[str] = []

    def set_aside(comment: re.Match[str]) -> str:
        if not comment[2]:
            line = first_line + text.count("\n", 0, comment.start())
            raise reading.refusal("this comment is never closed", line, "End it with */")
        comments.append("" if "\n" in comment[1] else comment[1].strip())
        return f" {_LABEL} " + "\n" * comment[1].count("\n")

    plain = _COMMENT.sub(set_aside, text.replace(_LABEL, " ")).replace("\x1a", " ")
    labels = iter(comments)
    words: list[str] = []
    last: list[str] = []
    start, label = 0, ""
    for line_number, line in enumerate(lines_of(plain), first_line):
        before = ""
        parts = line.split(";")
        for position, part in enumerate(parts):
            if position and words:
                yield start, label, words
                last, words = words, []
            found = part.split()
            if _LABEL in found:
                notes = [next(labels) for _ in range(found.count(_LABEL))]
                before = notes[0] if found[0] == _LABEL else ""
                found = [word for word in found if word != _LABEL]
            if 0 < position == len(parts) - 1 and not _starts_record(found, last):
                if found:
                    reading.note("skipped", "remarks after semicolons")
                continue
            if found and not words:
                start, label = line_number, before
            words += found
            before = ""
    if words:
        raise reading.refusal(
            f"the record {shown(' '.join(words[:20]))} does not end with a semicolon",
            start,
            "Add one, or put a remark between /* and */. The file may have been cut short.",
        )
