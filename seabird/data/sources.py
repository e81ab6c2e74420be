"""Open a file, an inline table, or the frame or path that is given in its place."""

from __future__ import annotations

import hashlib
import json
import stat
from os import PathLike
from pathlib import Path
from typing import Any

from attrs import frozen

from seabird import limits
from seabird.data.formats.delimited import split_text
from seabird.data.formats.edits import edited
from seabird.data.formats.frames import split_frame
from seabird.data.formats.grid import Grid
from seabird.data.formats.sheets import Recogniser, Sheet, find_header, headed_sheet, make_sheet
from seabird.data.formats.workbooks import is_workbook, split_workbook
from seabird.data.reading import FileReading
from seabird.data.records import Origin
from seabird.errors import Position, near_miss, refusal
from seabird.language.decoding import decode
from seabird.model.spec import Source

_FRAME = b'{"seabird_frame":1,'  # opens a data frame that the R package has written


@frozen(kw_only=True, eq=False)
class Opened:
    """A source that has been read but not yet interpreted. It has a text, a workbook or a grid."""

    reading: FileReading
    sha256: str
    text_sha256: str = ""
    suffix: str = ""
    text: str | None = None
    first_line: int = 1
    workbook: bytes | None = None
    grid: Grid | None = None
    headers: list[str] | None = None

    def origin(self) -> Origin:
        return Origin(
            path=self.reading.path,
            sha256=self.sha256,
            notes=self.reading.notes,
            text_sha256=self.text_sha256,
            warnings=self.reading.warnings,
        )

    def sheet(self, recognise: Recogniser) -> Sheet:
        """The table, after `skip`, `keep` and `recode`."""
        return edited(self._as_written(recognise))

    def _as_written(self, recognise: Recogniser) -> Sheet:
        if self.grid is not None and self.headers is not None:
            return headed_sheet(self.reading, self.headers, self.grid)
        if self.grid is not None:
            grid = self.grid
        elif self.workbook is not None:
            grid = split_workbook(
                self.reading, self.workbook, lambda grid: find_header(grid, recognise) is not None
            )
        else:
            grid = split_text(self.reading, self.text or "", self.first_line)
        return make_sheet(self.reading, grid, recognise)


def open_source(source: Source | None, frame: Any = None) -> Opened:
    source = source or Source()
    where = source.position

    def reading(path: str) -> FileReading:
        return FileReading(
            path=path,
            options=source.options,
            edits=source.edits,
            key_positions=source.key_positions,
            declared_at=where,
        )

    if isinstance(frame, str | PathLike):
        return _open_file(reading(str(frame)), Path(frame))
    if frame is not None:
        return _open_frame(reading("<frame>"), frame)
    if source.path is not None:
        return _open_file(reading(str(source.path)), source.path)
    if source.text is None:
        raise refusal("this block has no data", where, "Give it a 'file' or a 'data' table.")
    cells = "\n".join(" ".join(line.split()) for line in source.text.strip().splitlines())
    return Opened(
        reading=reading(where.path if where else "<data>"),
        sha256=hashlib.sha256(cells.encode("utf-8", "replace")).hexdigest(),
        text=_with_plain_line_ends(source.text),
        first_line=max(where.line, 1) if where else 1,
    )


def _open_frame(reading: FileReading, frame: Any) -> Opened:
    headers, grid = split_frame(reading, frame)
    reading.applied.update(("encoding", "separator", "sheet"))  # of the file that it stands for
    digest = hashlib.sha256(ascii((headers, grid.words, grid.cells.shape)).encode())
    digest.update(grid.cells.astype("<i4", copy=False).reshape(-1).data)
    return Opened(reading=reading, sha256=digest.hexdigest(), grid=grid, headers=headers)


def _open_file(reading: FileReading, path: Path) -> Opened:
    data = _read_bytes(path, reading.declared_at)
    if data.startswith(_FRAME):
        return _open_frame(reading, _frame_in(reading, data))
    sha256 = hashlib.sha256(data).hexdigest()
    if is_workbook(data):
        return Opened(reading=reading, sha256=sha256, workbook=data)
    text, encoding = decode(data, str(path), reading.text("encoding") or None)
    reading.note("encoding", encoding)
    reading.applied.add("encoding")
    text_sha256 = sha256
    if b"\r" in data or encoding != "utf-8":
        del data
        text = _with_plain_line_ends(text)
        text_sha256 = hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()
    return Opened(
        reading=reading,
        sha256=sha256,
        text_sha256=text_sha256,
        suffix=path.suffix.lower(),
        text=text,
    )


def _frame_in(reading: FileReading, data: bytes) -> Any:
    try:
        return json.loads(data)["cells"]
    except (ValueError, KeyError, RecursionError):
        raise reading.refusal("this data frame is damaged", hint="Make the model again.") from None


def _read_bytes(path: Path, where: Position | None) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise refusal(f"'{path}' is not a file", where)
        if status.st_size > limits.DATA_FILE_BYTES:
            raise refusal(
                f"'{path}' is past the limit of {limits.DATA_FILE_BYTES:,} bytes",
                where,
                "Pool identical histories with a 'frequency' column.",
            )
        return path.read_bytes()
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob("*")]
        hint = near_miss(path.name, beside) or "A path is relative to the file that names it."
        raise refusal(f"there is no file '{path}'", where, hint) from None
    except (OSError, ValueError) as error:
        if not isinstance(error, OSError) and "null" not in str(error):
            raise
        raise refusal(f"cannot read '{path}': {getattr(error, 'strerror', error)}", where) from None


def _with_plain_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
