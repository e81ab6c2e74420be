"""Where a result came from, and whether a stored one still belongs to its model."""

from __future__ import annotations

import contextlib
import hashlib
import json
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import field, frozen

from seabird.errors import InputError, Position, refusal
from seabird.language.decoding import decode
from seabird.results.files import safe_name
from seabird.version import VERSION

FORMAT = 1

# How much of a model each kind of result rests on. Any other kind rests on the whole.
_EXTENTS = {
    **dict.fromkeys(("fit", "sample", "gof"), "fitted"),
    **dict.fromkeys(("compare", "profile", "retro", "study"), "reported"),
}


@frozen(kw_only=True)
class Provenance:
    """Where a result came from.

    `inputs` has the role, path and SHA-256 of each source. `fingerprints` has a digest of each
    extent of the model and its data, which comments and line ends do not alter.
    """

    model: str = ""
    variant: str = ""
    seed: int | None = None
    inputs: Sequence[Mapping[str, str]] = ()
    fingerprints: Mapping[str, str] = field(factory=dict)
    dropped: Sequence[str] = ()

    def fingerprint(self, kind: str) -> str | None:
        """The digest of all that a result of this kind rests on."""
        return self.fingerprints.get(_EXTENTS.get(kind, "whole"))

    def header(self, kind: str) -> dict[str, Any]:
        """The fields that open every JSON result."""
        about_model = {"model": self.model, "variant": self.variant} if self.variant else {}
        return {
            "format": FORMAT,
            "kind": kind,
            "version": VERSION,
            **about_model,
            "seed": self.seed,
            "inputs": self.inputs,
            "fingerprint": self.fingerprint(kind),
            "dropped": self.dropped,
        }

    def stem(self, kind: str, stored_in: Path | None = None) -> str:
        """The start of a result's file names, such as `dipper.base.fit`.

        It follows the model file's name on disk, since Windows and macOS open `Nests.sbm` as
        `nests.sbm` too. Results that are `stored_in` a folder only as it was typed are still found.
        """
        typed = Path(self.model)
        stem, as_typed = self._stem(_name_on_disk(typed), kind), self._stem(typed.name, kind)
        if stored_in is None or stem == as_typed or any(stored_in.glob(f"{stem}.*")):
            return stem
        return as_typed if any(stored_in.glob(f"{as_typed}.*")) else stem

    def _stem(self, file_name: str, kind: str) -> str:
        names = filter(None, [Path(file_name).stem.strip("<>"), self.variant])
        return ".".join([*map(safe_name, names), kind])

    def check(self, header: Any, kind: str, path: Path) -> None:
        """Refuses a stored result unless it is of this variant, and its basis is unchanged."""
        where, again = Position(str(path)), "Run the command that made it again."
        check_kind(header, kind, path)
        if header.get("variant", "") != self.variant:
            message = f"this is of variant '{header.get('variant')}', not '{self.variant}'"
            raise refusal(message, where, "Choose that one with --variant.")
        try:
            stored = [(each["role"], each["sha256"]) for each in header["inputs"]]
        except (KeyError, TypeError):
            raise refusal("this file is damaged: its inputs are not listed", where, again) from None
        if header.get("fingerprint") and header["fingerprint"] == self.fingerprint(kind):
            return
        # The first release stored no fingerprint, so its results need the very same files.
        same = [is_unchanged(was, now) for was, now in zip(stored, self.inputs, strict=False)]
        if len(stored) != len(self.inputs) or not all(same):
            names = changed_paths(stored, self.inputs) or "the model"
            raise refusal(f"this is out of date: {names} changed after it was saved", where, again)


def _name_on_disk(path: Path) -> str:
    with contextlib.suppress(OSError):
        names = [each.name for each in path.parent.iterdir()] if path.is_file() else []
        if path.name not in names:
            return next((name for name in names if _folded(name) == _folded(path.name)), path.name)
    return path.name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def combined(provenances: Sequence[Provenance]) -> dict[str, str]:
    """The fingerprints of a result that rests on several models."""
    return {
        extent: hashlib.sha256(
            " ".join(each.fingerprints[extent] for each in provenances).encode()
        ).hexdigest()
        for extent in provenances[0].fingerprints
    }


def changed_paths(stored: Sequence[tuple[str, str]], inputs: Sequence[Mapping[str, str]]) -> str:
    """For a message, the inputs that have none of the stored roles and hashes."""
    changed = [
        each["path"] for each in inputs if not any(is_unchanged(was, each) for was in stored)
    ]
    return ", ".join(dict.fromkeys(changed))


def is_unchanged(stored: tuple[str, str], source: Mapping[str, str]) -> bool:
    """Whether an input has a stored role and hash, or would have with other line ends."""
    role, sha256 = stored
    if role != source["role"]:
        return False
    return sha256 == source["sha256"] or sha256 in _with_other_line_ends(source)


def _with_other_line_ends(source: Mapping[str, str]) -> list[str]:
    """The hashes that an input's file would have with the line ends of Unix and of Windows."""
    with contextlib.suppress(OSError, ValueError, InputError):
        path = Path(source["path"])
        data = path.read_bytes() if path.is_file() else b""
        if source["role"] == "model":
            data = decode(data, str(path))[0].encode()
        if hashlib.sha256(data).hexdigest() == source["sha256"]:
            unix = data.replace(b"\r\n", b"\n")
            return [hashlib.sha256(e).hexdigest() for e in (unix, unix.replace(b"\n", b"\r\n"))]
    return []


def check_kind(header: Any, kind: str, path: Path) -> None:
    where = Position(str(path))
    if not isinstance(header, Mapping) or header.get("kind") != kind:
        raise refusal(f"this is not a result of 'seabird {kind}'", where)
    if header.get("format") != FORMAT:
        message = f"this file has format {header.get('format')}, and this SeaBird reads {FORMAT}"
        raise refusal(message, where, "Install a newer SeaBird.")


def read_document(path: Path) -> Any:
    """The contents of a stored JSON result."""
    where = Position(str(path))
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise refusal(f"cannot read this file: {error.strerror}", where) from None
    except (ValueError, RecursionError):
        hint = "Run the command that made it again."
        raise refusal("this file is cut short, or is not JSON", where, hint) from None
