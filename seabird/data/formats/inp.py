"""MARK's .inp files: a history, a frequency for each group, covariates and a semicolon."""

from __future__ import annotations

import re
from collections.abc import Iterator

from attrs import evolve

from seabird.data.formats.delimited import lines_of
from seabird.data.formats.grid import Record, make_grid
from seabird.data.formats.sheets import Sheet, headed_sheet
from seabird.data.reading import FileReading
from seabird.data.values.cells import shown, whole
from seabird.data.values.levels import levels_named
from seabird.data.values.numbers import number
from seabird.model.spec import MarkRecapture, ModelSpec

_COMMENT = re.compile(r"/\*(.*?)(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"[^\s,;]+([ \t]+-?[\d.]+)+[ \t]*;")
_LABEL = "\0"  # stands for a comment, and cannot be in the text
_MARK_DATA = re.compile(r"recovery|known|nest|input|proc", re.IGNORECASE)
_GROUP_LABEL = re.compile(r"glabel\s*\(\s*(\d{1,4})\s*\)\s*=([^;\n]*);", re.IGNORECASE)
_OPENING = re.compile(r"glabel\s*\(|recovery\s+matrix", re.IGNORECASE)

# A line, the comment just before the history, and the history and its numbers.
InpRecord = tuple[int, str, list[str]]


def is_inp(text: str, suffix: str) -> bool:
    head = _COMMENT.sub(" ", text[:20_000]).strip()
    first = head.partition("\n")[0].strip()
    if suffix == ".inp" or (_OPENING.match(first) and ";" in first):
        return True
    return bool(len(first) < 2000 and _RECORD.fullmatch(first))


def group_columns(block: MarkRecapture) -> tuple[list[str], list[list[str]]]:
    """The dimensions that `groups` names, and each group's level of each, which may be blank."""
    dimensions = list(dict.fromkeys(name for group in block.groups for name, _ in group))
    groups = [[dict(group).get(name, "") for name in dimensions] for group in block.groups]
    return dimensions, groups or [[]]


def group_labels(text: str) -> dict[int, str]:
    """From statements such as `glabel(1)=Males;`, by the group's number."""
    return {int(group): label.strip() for group, label in _GROUP_LABEL.findall(text)}


def check_group_labels(
    reading: FileReading, text: str, spec: ModelSpec, block: MarkRecapture
) -> None:
    """Groups that are listed in the wrong order would swap their rates."""
    dimensions = {dimension.name: dimension for dimension in spec.dimensions}
    for group, label in group_labels(text).items():
        for name, level in block.groups[group - 1] if 0 < group <= len(block.groups) else ():
            levels = dimensions[name].levels
            words = [part for word in label.split() for part in (word, word.rstrip("sS"))]
            named = {levels[k] for word in words for k in levels_named(word, dimensions[name])}
            if len(named) == 1 and level not in named and not level.isdecimal():
                reading.warn(
                    f"group {group} is labelled {shown(label)}, but 'groups' makes it {level}",
                    hint="List the levels after 'groups' in the order of the file's columns.",
                )


def inp_sheet(
    reading: FileReading, text: str, first_line: int, block: MarkRecapture
) -> tuple[Sheet, MarkRecapture]:
    """A table with a row for each history and group, and the block that reads that table."""
    reading.note("layout", "MARK .inp")
    dimensions, groups = group_columns(block)
    needed = 1 + len(groups) + len(block.covariates)
    labels: set[str] = set()
    width = records = 0
    surplus_could_be_group = True

    def rows() -> Iterator[Record]:
        nonlocal width, records, surplus_could_be_group
        for line, label, words in inp_records(reading, text, first_line):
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


def note_other_designs(
    reading: FileReading, text: str, spec: ModelSpec, block: MarkRecapture
) -> None:
    """MARK keeps the time between occasions outside the file, so only its comments can tell."""
    if block.visits or spec.intervals or block.years:
        return
    unequal = any(length != 1 for length in stated_intervals(text))
    if unequal or re.search(r"(?i)robust design|secondary (period|occasion)", _remarks(text)):
        reading.note(
            "assumed",
            "the occasions are a year apart, though the file's comments suggest otherwise "
            "(see 'visits' and 'intervals')",
        )


def stated_intervals(text: str) -> list[float]:
    """The times between occasions, if a comment at the top of the file lists them."""
    stated = re.search(r"(?i)intervals?\s*[=:]?((?:[\s,]+\d*\.?\d+){2,})", _remarks(text))
    return [float(each) for each in stated[1].replace(",", " ").split()] if stated else []


def _remarks(text: str) -> str:
    return " ".join(comment for comment, _ in _COMMENT.findall(text[:20_000]))


def _check_record(
    reading: FileReading, line: int, words: list[str], needed: int, width: int
) -> None:
    if _MARK_DATA.fullmatch(words[0]):
        raise reading.refusal(
            f"{shown(' '.join(words))} starts one of MARK's summary formats",
            line,
            "Encounter histories or recovery matrices can be read, but not both in one file.",
        )
    if len(words) != width:
        raise reading.refusal(
            f"this record has {len(words)} items, and the first has {width}",
            line,
            "Each needs a history, the same count of numbers, and then a semicolon.",
        )
    if width < needed:
        raise _wrong_count(reading, line, width, needed)


def _wrong_count(reading: FileReading, line: int, width: int, needed: int) -> Exception:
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


def inp_records(
    reading: FileReading, text: str, first_line: int, short_records: bool = False
) -> Iterator[InpRecord]:
    """Each record. With `short_records`, they need not be alike to share a line."""
    comments: list[str] = []

    def set_aside(comment: re.Match[str]) -> str:
        if not comment[2]:
            line = first_line + text.count("\n", 0, comment.start())
            raise reading.refusal("this comment is never closed", line, "End it with */")
        comments.append("" if "\n" in comment[1] else comment[1].strip())
        return f" {_LABEL} " + "\n" * comment[1].count("\n")

    plain = _COMMENT.sub(set_aside, text.replace(_LABEL, " ")).replace("\x1a", " ")
    plain = _GROUP_LABEL.sub(lambda label: "\n" * label[0].count("\n"), plain)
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
            more = _starts_record(found, last) or (short_records and "".join(found).isdecimal())
            if 0 < position == len(parts) - 1 and not more:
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
