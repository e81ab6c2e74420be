"""Potential biological removal."""

from __future__ import annotations

from seabird.analyses.pbr.result import LABELS
from seabird.present import rounding
from seabird.present.report.document import Part, Section, Topic
from seabird.present.report.subject import Saved, Subject, warnings_of
from seabird.results.table import Table


def section(saved: Saved, subject: Subject) -> Section:
    parts: list[Part] = [
        "This has its own inputs, listed here, which were not checked against the model."
    ]
    for case in saved.get("species", [saved]):
        title = f"PBR of {case['species']}" if "species" in case else "PBR"
        rows = [
            {"quantity": label.strip(), "value": case[name], **case["intervals"].get(name, {})}
            for name, label in LABELS.items()
            if case.get(name) is not None
        ]
        given = [{"input": key, "given": str(value)} for key, value in case["given"].items()]
        parts.append(Table.of(title, rows, ("quantity", "value", "lower", "upper")))
        parts.append(Table.of(f"Inputs of the {title}", given))
    findings = []
    if saved.get("pbr") is not None:
        ends = saved["intervals"].get("pbr", {})
        limit = rounding.with_interval(saved["pbr"], ends.get("lower"), ends.get("upper"))
        text = f"From its own inputs, the potential biological removal is {limit} birds a year."
        findings.append((Topic.TREND, text))
    warnings = warnings_of(saved, "the PBR")
    return Section(
        "pbr", "Potential biological removal", parts, warnings=warnings, findings=findings
    )
