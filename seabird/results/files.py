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
from collections.abc import Iterable, Mapping, Sequence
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
    folder: Path | str, files: Mapping[str, str | bytes], inputs: Iterable[Path | str] = ()
) -> list[Path]:
    """Write every file in full before any replaces an older one. Returns their paths."""
    inputs = [Path(path) for path in inputs]
    targets = [_target(Path(folder), name, inputs) for name in files]
    drafts: list[Path] = []
    target = Path(folder)
    try:
        for target, content in zip(targets, files.values(), strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts.append(target.with_name(f".{secrets.token_hex(6)}.part"))
            with drafts[-1].open("xb") as stream:
                stream.write(content.encode("utf-8") if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        raise refusal(
            f"cannot write this file: {error.strerror or error}",
            Position(str(target)),
            "Check that the disk has room and that no other program has the file open, "
            "or choose another folder.",
        ) from error
    finally:
        for draft in drafts:
            with contextlib.suppress(OSError):
                draft.unlink()
    return targets


def remove_files(paths: Iterable[Path], inputs: Sequence[Path | str]) -> None:
    """Delete results that are out of date, unless they are among the inputs."""
    for path in paths:
        try:
            if not _is_among(path, inputs):
                path.unlink(missing_ok=True)
        except OSError as error:
            message = f"cannot delete this out-of-date file: {error.strerror or error}"
            hint = "Close any program that has it open, and delete it."
            raise refusal(message, Position(str(path)), hint) from error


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
