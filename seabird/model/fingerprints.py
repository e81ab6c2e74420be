"""Digests of what a variant says, which only a change of meaning alters.

Saved results hold them, so a later release must give the same digest for the same model.
"""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from seabird.model.overrides import STEP_KINDS
from seabird.model.resolved import WrittenBlock, WrittenLine
from seabird.model.spec import Fingerprint

# Each extent of a model, with the kinds of block that lie outside it.
_OUTSIDE = {
    "fitted": ("label", "scenario", "projection", "report"),
    "reported": ("label", "scenario", "projection"),
    "whole": ("label",),
}
_ONLY_IF_USED = ("define", "parameter", "table")
# Spaces beside `-` and `:` count, since they tell one number or range from two.
_TOKEN = re.compile(r'"[^"]*"|[^ "=,()\[\]*/+~<>^]+|[^ ]')
_NAME = re.compile(r"[\w\u0300-\u1dff]+")


def fingerprints(blocks: Sequence[WrittenBlock]) -> dict[str, Fingerprint]:
    """One for what is `fitted`, one for that and what is `reported`, and one for the `whole`."""
    parts = [part for block in blocks for part in _parts(block)]
    texts = [_canonical(part) for part in parts]
    mentions = [set(_NAME.findall(" ".join(_codes(part)))) for part in parts]
    declaring = defaultdict(list)
    for index, part in enumerate(parts):
        for name in _declared(part):
            declaring[name].append(index)
    found = {}
    for extent, outside in _OUTSIDE.items():
        roots = [i for i, part in enumerate(parts) if part.kind not in (*outside, *_ONLY_IF_USED)]
        kept, pending = set(roots), roots
        while pending:
            for name in mentions[pending.pop()]:
                new = [index for index in declaring.get(name, ()) if index not in kept]
                kept.update(new)
                pending += new
        # Only the steps have an order that matters.
        steps = [texts[i] for i in sorted(kept) if parts[i].kind in STEP_KINDS]
        others = sorted(texts[i] for i in kept if parts[i].kind not in STEP_KINDS)
        found[extent] = Fingerprint(
            digest=hashlib.sha256("\n\n".join([*steps, *others]).encode()).hexdigest(),
            tables=frozenset(
                parts[i].labels[0].strip('"') for i in kept if parts[i].kind == "table"
            ),
        )
    return found


def _parts(block: WrittenBlock) -> Iterator[WrittenBlock]:
    """Each definition and report stands alone, and the title counts for nothing."""
    if block.kind in ("define", "report"):
        for line in block.lines:
            yield WrittenBlock(kind=block.kind, lines=(line,))
    elif block.kind == "model":
        yield WrittenBlock(kind="model", lines=tuple(e for e in block.lines if e.key != "title"))
    else:
        yield block


def _declared(part: WrittenBlock) -> list[str]:
    if part.kind == "define":
        return _NAME.findall(part.lines[0].code)[:1]
    if part.kind in _ONLY_IF_USED:
        return [label.strip('"') for label in part.labels]
    return []


def _codes(part: WrittenBlock) -> list[str]:
    """A file counts by its contents, which are added later, and not by its name."""
    return [" ".join(part.labels), *(line.key if line.path else line.code for line in _lines(part))]


def _lines(part: WrittenBlock) -> Sequence[WrittenLine]:
    if part.kind in ("model", "parameter"):
        return sorted(part.lines, key=lambda line: line.key)
    return part.lines


def _canonical(part: WrittenBlock) -> str:
    lines = [" ".join(_TOKEN.findall(code)) for code in _codes(part)]
    rows = [re.sub(" +", " ", row) for row in part.rows or ()]
    return "\n".join([f"@{part.kind}", *lines, *rows])
