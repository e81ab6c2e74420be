"""What `new` tells the user: what the files hold, and what was chosen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from attrs import frozen

from seabird.analyses.new.contents import CodedHistories, Contents
from seabird.analyses.new.holdings import CountFile
from seabird.analyses.new.lines import Line
from seabird.data.records import UNKNOWN
from seabird.data.values.cells import listed, spans
from seabird.errors import Problem
from seabird.results.provenance import Provenance
from seabird.results.result import Result
from seabird.results.table import Table

MODEL_FILE = "model.sbm"
_NOTES = (
    "layout",
    "years",
    "no survey",
    "visits",
    "seasons",
    "several",
    "ids",
    "frequency",
    "not used",
)
_MOST_CODES_SHOWN = 20


@frozen(kw_only=True, eq=False, repr=False)
class NewModel(Result):
    """With no `text`, it only describes the files."""

    kind: ClassVar[str] = "new"
    contents: Contents
    provenance: Provenance = Provenance()
    text: str = ""
    about: str = ""
    choices: Sequence[Line] = ()
    variants: Sequence[str] = ()
    warnings: Sequence[Problem] = ()

    def headline(self) -> list[str]:
        lines = ["What the files hold"]
        for each in self.contents.marked:
            birds = each.histories.frequency.sum()
            unit = "releases" if each.histories.are_releases else "birds"
            lines.append(f"{each.file.path}: {birds:,} {unit}, {spans(each.file.years)}.")
        lines += [f"{each.path}: counts, {spans(each.years)}." for each in self.contents.counts]
        return [*lines, self.about] if self.about else lines

    def content(self) -> dict[str, Any]:
        tables = {name: table.records() for name, table in self.tables().items()}
        return {"text": self.text, "variants": self.variants, **tables}

    def tables(self) -> dict[str, Table]:
        marked = self.contents.marked
        facts = {each.file.label: _about_birds(each) for each in marked}
        facts |= {each.label: _about_counts(each) for each in self.contents.counts}
        data = [
            {"data": label, "topic": topic, "found": text}
            for label, topics in facts.items()
            for topic, text in topics.items()
        ]
        choices = [{"line": line.text, "why": line.why} for line in self.choices]
        return {
            "data": Table.of("Data", data),
            "codes": Table.of("Codes", [row for each in marked for row in _codes(each)]),
            **{f"follows_{each.file.label}": _follows(each) for each in marked},
            "choices": Table.of("Choices to check, each a line of the model", choices),
        }

    def files(self) -> dict[str, str | bytes]:
        return {MODEL_FILE: self.text}


def _about_birds(each: CodedHistories) -> dict[str, str]:
    histories = each.histories
    facts = {
        topic: histories.origin.notes[topic] for topic in _NOTES if topic in histories.origin.notes
    }
    levels = {**each.file.groups.levels, "maturity": ("young", "older")}
    for name, known in histories.levels.items():
        names = {**dict(enumerate(levels[name])), UNKNOWN: "unknown"}
        birds = {level: histories.frequency[known == k].sum() for k, level in names.items()}
        facts[name] = ", ".join(f"{level}: {count:,}" for level, count in birds.items() if count)
    return {"file": str(each.file.path), **facts}


def _about_counts(each: CountFile) -> dict[str, str]:
    facts = {"file": str(each.path), "layout": "a row a count", "years": spans(each.years)}
    for header, values in each.columns.items():
        given = np.array(values)[~np.isnan(values)]
        facts[f"column '{header}'"] = (
            f"{len(given):,} values, from {given.min():g} to {given.max():g}"
        )
    return facts


def _spelled(each: CodedHistories, code: str) -> str:
    shared = code == each.codes[-1] and len(each.codes) < len(each.file.codes)
    return listed(each.meaning("dead")) if shared else code or "(blank)"


def _codes(each: CodedHistories) -> list[dict[str, Any]]:
    use = each.use
    return [
        {
            "data": each.file.label,
            "code": _spelled(each, code),
            "at_marking": use.at_marking[k],
            "later": use.later[k],
            "seen_again": use.seen_again[k],
            "meaning": each.meanings.get(code, "") + ("?" if code in each.evidence else ""),
        }
        for k, code in enumerate(each.codes)
    ]


def _follows(each: CodedHistories) -> Table:
    names = [_spelled(each, code) for code in each.codes]
    rows = [
        (name, *row[1:], row[0])
        for name, row in zip(names, each.use.next_time.tolist(), strict=True)
    ]
    return Table(
        title=f"Which code follows which, on the next occasion ({each.file.label})",
        columns=("(code)", *names, "(unseen)"),
        rows=[] if each.file.is_m_array else rows,
        shown=None if len(names) <= _MOST_CODES_SHOWN else (),
    )
