"""JSON and CSV text, and writing it so that a failure leaves earlier results whole."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import json
import math
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

from seabird.data.values.cells import guard
from seabird.errors import Position, refusal
from seabird.language.literals import WINDOWS_DEVICE

_LONGEST_NAME = 60


def json_text(document: Any) -> str:
    """Strict JSON in ASCII. NaN and infinities become null."""
    return json.dumps(_plain(document), indent=1, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def csv_text(header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    """CSV for R and pandas. None and NaN are `NA`, and text never becomes a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue()


def _csv_cell(value: Any) -> str:
    if isinstance(value, str):
        # The csv module would leave a lone carriage return unquoted.
        return guard(value).replace("\r\n", "\n").replace("\r", "\n")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or value != value:
        return "NA"
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return repr(value).replace("inf", "Inf")
    return guard(str(value))


def safe_name(text: str) -> str:
    """A file name for a label. Labels that differ, even by case alone, get different names."""
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]*", text) and not (
        WINDOWS_DEVICE.fullmatch(text) or len(text) > _LONGEST_NAME or "--" in text
    ):
        return text
    readable = re.sub(r"\W+", "_", text).strip("_")[: _LONGEST_NAME // 2] or "_"
    return f"{readable}--{hashlib.sha256(text.encode('utf-8', 'surrogatepass')).hexdigest()[:10]}"


def write_files(
    folder: Path | str,
    files: Mapping[str, str | bytes],
    inputs: Iterable[Path | str] = (),
    outdated: Iterable[Path] = (),
) -> list[Path]:
    """Writes all the files, or leaves the folder's files as they were. Returns their paths.

    Args:
        folder: Where to write. It is made if need be.
        files: The name and contents of each.
        inputs: Files that are never replaced or deleted.
        outdated: Files of an earlier result, which are deleted in the same step.
    """
    inputs = [Path(path) for path in inputs]
    targets = [_target(Path(folder), name, inputs) for name in files]
    old = [*targets, *(path for path in outdated if not _is_among(path, inputs))]
    drafts = {target: _hidden_beside(target, "part") for target in targets}
    try:
        for target, content in zip(targets, files.values(), strict=True):
            with _explained(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                _write_whole(drafts[target], content)
        # One file alone is replaced in a single step, which even a power cut cannot divide.
        _exchange(drafts, old if len(old) > 1 else [])
    finally:
        _discard(drafts.values())
    return targets


def refuse_to_replace(path: Path, text: str) -> None:
    """For a model or a data file, which may be someone's own work."""
    with contextlib.suppress(OSError):
        if path.read_bytes() != text.encode("utf-8"):
            raise refusal(
                "this file exists, and would be overwritten",
                Position(str(path)),
                "Delete it, or choose another place with --out.",
            )


def _write_whole(path: Path, content: str | bytes) -> None:
    with path.open("xb") as stream:
        stream.write(content.encode("utf-8") if isinstance(content, str) else content)
        stream.flush()
        os.fsync(stream.fileno())


def _exchange(drafts: Mapping[Path, Path], old: Sequence[Path]) -> None:
    """Moves the old files aside and the drafts into place, and undoes both if either fails.

    Windows will not move a file that a spreadsheet has open, so that shows before anything is new.
    """
    aside = {path: _hidden_beside(path, "old") for path in old if os.path.lexists(path)}
    try:
        for path, hidden in aside.items():
            with _explained(path):
                path.rename(hidden)
        for target, draft in drafts.items():
            with _explained(target):
                draft.replace(target)
    except BaseException:
        _discard(path for path in old if path in drafts and not drafts[path].exists())
        for path, hidden in aside.items():
            with contextlib.suppress(OSError):  # it may not have been moved
                hidden.replace(path)
        raise
    _discard(aside.values())


def _hidden_beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.{ending}")


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, PermissionError) and os.path.lexists(target):
            cure = "If Excel or another program has it open, close it and run this again."
        else:
            cure = "Check that the disk has room, or choose another folder."
        message = f"cannot write this file: {error.strerror or error}"
        raise refusal(message, Position(str(target)), f"{cure} No file was changed.") from error


def _is_among(target: Path, inputs: Sequence[Path | str]) -> bool:
    for path in inputs:
        with contextlib.suppress(OSError):  # either may not exist
            if target.resolve().samefile(path):
                return True
    return False


def _target(folder: Path, name: str, inputs: list[Path]) -> Path:
    target = folder / name
    where = Position(str(target))
    if PurePath(name).anchor or ".." in PurePath(name).parts:
        raise refusal("this name leads outside the output folder", where)
    if _is_among(target, inputs):
        hint = "Choose another place with --out."
        raise refusal("this file is an input, and would be overwritten", where, hint)
    with contextlib.suppress(OSError):  # writing will report it
        if target.is_dir():
            raise refusal("a folder has the name of this result file", where, "Move the folder.")
    return target
