"""Replicates on disk: a header, then a line of JSON for each. The file is only ever added to."""

from __future__ import annotations

import json
import math
import os
import zlib
from pathlib import Path
from typing import Any

from seabird.analyses.study.replicates import Plan, Record
from seabird.errors import InputError, Position, Problem, refusal
from seabird.results.files import json_text, write_files
from seabird.results.provenance import check_kind
from seabird.version import VERSION

KIND = "study"
_ELSEWHERE = "It is left as it is. Choose another folder with --out, or move this file."
_SAME_TRUTH = 1e-4  # estimates differ a little from one machine to another


class Store:
    """A study's replicates on disk.

    Opening one refuses another study's file, and gives the plan the stored true values.

    Each line's checksum covers the header too. A line that fails it is ignored, so its replicate
    is run again.
    """

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.path = folder / f"{plan.provenance.stem(KIND, folder)}.jsonl"
        self.warnings: list[Problem] = []
        header = {
            **plan.provenance.header(KIND),
            "fitted": list(plan.variants),
            "restarts": plan.restarts,
            "values": plan.named_values(),
        }
        try:
            if not self.path.exists():
                write_files(
                    folder, {self.path.name: _compact(json.loads(json_text(header))) + b"\n"}
                )
            with self.path.open("rb") as stream:
                first = stream.readline().strip()
        except OSError as error:
            raise self._refusal(f"cannot read this file: {error.strerror}") from None
        self._salt = zlib.crc32(first)
        self._adopt(first, header, plan)

    def read(self, replicates: int) -> dict[int, Record]:
        """The whole records among the first so many, by number."""
        found = {}
        with self.path.open("rb") as stream:
            for line in stream:
                try:
                    record = json.loads(line)
                    if record.pop("check") == self._check(record):
                        found[record["replicate"]] = record
                except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                    continue
        return {number: record for number, record in found.items() if number <= replicates}

    def add(self, record: Record) -> None:
        line = _compact({**record, "check": self._check(record)}) + b"\n"
        try:
            with self.path.open("r+b") as stream:
                stream.seek(-1, os.SEEK_END)
                cut_short = stream.read(1) != b"\n"
            with self.path.open("ab") as stream:
                stream.write(b"\n" + line if cut_short else line)
        except OSError as error:
            raise self._refusal(
                f"cannot add to this file: {error.strerror}",
                "The replicates so far are safe. Make room, and run the same command again.",
            ) from None

    def _check(self, record: Record) -> int:
        return zlib.crc32(_compact(record), self._salt)

    def _adopt(self, line: bytes, own: dict[str, Any], plan: Plan) -> None:
        try:
            stored = json.loads(line)
        except (ValueError, RecursionError):
            raise self._refusal("this is not a study's store, or its header is damaged") from None
        check_kind(stored, KIND, self.path)
        for key, option in (("fitted", "--fit"), ("seed", "--seed"), ("restarts", "--restarts")):
            if stored.get(key) != own[key]:
                before, now = _setting(stored.get(key)), _setting(own[key])
                raise self._refusal(f"this study was run with {option} {before}, not {now}")
        try:
            plan.provenance.check(stored, KIND, self.path)
        except InputError as error:
            raise self._refusal(error.problems[0].message) from None
        values = stored.get("values")
        for name, value in own["values"].items():
            was = values.get(name) if isinstance(values, dict) else None
            close = isinstance(was, float) and math.isclose(
                was, value, rel_tol=_SAME_TRUTH, abs_tol=_SAME_TRUTH**2
            )
            if not close:
                raise self._refusal(f"this study was run with {name} = {was}, not {value}")
            plan.values[plan.truth.known[name]] = was
        if stored.get("version") != VERSION:
            message = f"SeaBird {stored.get('version')} began this study, and this is {VERSION}"
            self.warnings.append(Problem(message, Position(str(self.path))))

    def _refusal(self, message: str, hint: str = _ELSEWHERE) -> InputError:
        return refusal(message, Position(str(self.path)), hint)


def _compact(document: Any) -> bytes:
    return json.dumps(document, separators=(",", ":")).encode()


def _setting(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "at its default" if value is None else str(value)
