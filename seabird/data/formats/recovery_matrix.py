"""MARK's `recovery matrix`: a record of recoveries for each cohort, then one of the releases."""

from __future__ import annotations

import re
from collections.abc import Iterator

from attrs import frozen

from seabird.data.formats.grid import Record, make_grid
from seabird.data.formats.inp import group_columns, inp_records
from seabird.data.formats.sheets import Sheet, headed_sheet
from seabird.data.reading import FileReading
from seabird.data.values.cells import shown, spans
from seabird.model.spec import MarkRecapture, ModelSpec

_OPENING = re.compile(r"recovery\s+matrix(?:\s+group\s*=\s*(\d{1,4}))?", re.IGNORECASE)


@frozen(kw_only=True)
class RecoveryMatrix:
    """One group's. The last of its records holds the number released in each of the others."""

    group: int
    line: int
    records: list[tuple[int, list[str]]]

    @property
    def intervals(self) -> int:
        return len(self.records[0][1])


def recovery_matrices(reading: FileReading, text: str, first_line: int) -> list[RecoveryMatrix]:
    """Those of an .inp file, which has none if it holds histories."""
    matrices: list[RecoveryMatrix] = []
    if not re.search(r"recovery\s+matrix", text[:100_000], re.IGNORECASE):
        return matrices
    for line, _, words in inp_records(reading, text, first_line, short_records=True):
        if opening := _OPENING.fullmatch(" ".join(words)):
            group = int(opening[1] or len(matrices) + 1)
            matrices.append(RecoveryMatrix(group=group, line=line, records=[]))
        elif not matrices:
            return matrices
        else:
            matrices[-1].records.append((line, words))
    for matrix in matrices:
        _check_shape(reading, matrix)
    if sorted(matrix.group for matrix in matrices) != list(range(1, len(matrices) + 1)):
        message = "the groups of the recovery matrices are not numbered 1, 2 and so on"
        raise reading.refusal(message, matrices[-1].line, "Give each group one matrix.")
    return matrices


def _check_shape(reading: FileReading, matrix: RecoveryMatrix) -> None:
    cohorts = len(matrix.records) - 1
    if cohorts < 1 or len(matrix.records[-1][1]) != cohorts:
        raise reading.refusal(
            "this recovery matrix does not end with the number released in each of its rows",
            matrix.line,
            "End each row with a semicolon, and the matrix with a record of the releases.",
        )
    for cohort, (line, words) in enumerate(matrix.records[:-1]):
        if len(words) != matrix.intervals - cohort:
            raise reading.refusal(
                f"the row {shown(' '.join(words))} has {len(words)} numbers, "
                f"where {matrix.intervals - cohort} were expected",
                line,
                "Each row starts in its own year, so it is one shorter than the row above.",
            )


def recovery_sheet(
    reading: FileReading, matrices: list[RecoveryMatrix], spec: ModelSpec, block: MarkRecapture
) -> Sheet:
    """The matrices as one table, with a row for each cohort and group, and a column a year."""
    dimensions, groups = group_columns(block)
    if len(groups) != len(matrices):
        raise reading.refusal(
            f"there are {len(matrices)} recovery matrices, and the model describes {len(groups)}",
            matrices[-1].line,
            "Name a level for each after 'groups'.",
        )
    if all(code.probability is not None for code in block.codes):
        raise reading.refusal(
            "this is a matrix of dead recoveries, and the block has no code for the dead",
            matrices[0].line,
            "Add 'code D = dead' and 'recovery all = r', and take out 'detection'.",
        )
    intervals, years = matrices[0].intervals, list(block.years or spec.years)
    sizes = {intervals, intervals + 1, len(matrices[0].records) - 1 if block.years else intervals}
    if any(matrix.intervals != intervals for matrix in matrices):
        message = "the recovery matrices do not have the same number of years"
        raise reading.refusal(message, matrices[-1].line, "Fill in the missing years with 0.")
    if len(years) not in sizes or years != list(range(years[0], years[0] + len(years))):
        raise reading.refusal(
            f"the recovery matrix covers {intervals} years in a row, and the model gives it "
            f"{spans(years)}",
            matrices[0].line,
            "List its years after the block's 'years'. The model's years end one later.",
        )

    def rows() -> Iterator[Record]:
        for matrix in matrices:
            *cohorts, (_, released) = matrix.records
            for cohort, (line, words) in enumerate(cohorts):
                start = [str(years[0] + cohort), released[cohort], *groups[matrix.group - 1]]
                yield line, [*start, *[""] * cohort, *words]

    found_in = [str(years[0] + 1 + interval) for interval in range(intervals)]
    headers = ["year", "released", *dimensions, *found_in]
    return headed_sheet(reading, headers, make_grid(reading, rows(), ","))
