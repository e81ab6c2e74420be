"""Which data a likelihood explains, and how much of them there is."""

from __future__ import annotations

import hashlib

import numpy as np
from attrs import frozen

from seabird.data.records import UNSEEN
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.likelihood import HistoryLikelihood

_MODULUS = 2**64


@frozen(kw_only=True)
class DataSet:
    """`fingerprint` is a sum over records, whatever their order and their split into blocks.

    `order` is a digest that does depend on their order, so it tells whether rows can be paired.
    `size` counts releases that could be followed by a sighting, or else observed values.
    """

    fingerprint: int
    order: int
    size: int
    description: str


def data_sets(model: CompiledModel) -> dict[str, DataSet]:
    found = {label: _histories(marks, model.spec.years) for label, marks in model.marks.items()}
    for label in model.data.observations:
        records = [
            (float(year), float(value))
            for series in model.series
            if series.label == label
            for year, value in zip(
                series.rows.columns.get("year", 0 * series.observed)[series.present],
                series.observed[series.present],
                strict=True,
            )
        ]
        found[label] = DataSet(
            fingerprint=sum(map(_hash, records)) % _MODULUS,
            order=_hash(records),
            size=len(records),
            description=f"{len(records):,} observations",
        )
    return found


def fingerprint(sets: dict[str, DataSet]) -> int:
    return sum(each.fingerprint for each in sets.values()) % _MODULUS


def in_the_same_order(first: dict[str, DataSet], second: dict[str, DataSet]) -> bool:
    return [each.order for each in first.values()] == [each.order for each in second.values()]


def difference(own: dict[str, DataSet], usual: dict[str, DataSet]) -> str:
    """In words, how one model's data differ from those of the others."""
    parts = [f"it lacks '{label}'" for label in usual if label not in own]
    for label, each in own.items():
        if label not in usual:
            parts.append(f"it adds '{label}'")
        elif each.description != usual[label].description:
            parts.append(f"its '{label}' has {each.description}, not {usual[label].description}")
        elif each.fingerprint != usual[label].fingerprint:
            parts.append(f"its '{label}' has other values, codes or years")
    return "; ".join(parts)


def _histories(marks: HistoryLikelihood, years: range) -> DataSet:
    patterns, block = marks.patterns, marks.capture.block
    names = ["", *(min(text.casefold() for text in code.spellings) for code in block.codes)]
    totals = np.full(len(patterns), _hash(block.first_event), np.uint64)
    releases = np.zeros(len(patterns))
    for time, year in enumerate(years):
        events = patterns.events[:, time]
        hashes = np.array([_hash((year, name)) for name in names], np.uint64)
        totals += hashes[np.maximum(events, 0)] * ((events >= UNSEEN) & (patterns.first <= time))
        alive = np.array([False, *(code.chance is not None for code in block.codes)])
        releases += alive[np.maximum(events, 0)] & (patterns.end > time)
    # Mixed, so that two birds cannot swap sightings unnoticed.
    totals = (totals ^ (totals >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    totals ^= totals >> np.uint64(29)
    modelled = ", first events modelled" * (block.first_event == "modelled")
    return DataSet(
        fingerprint=int((totals * patterns.weights.astype(np.uint64)).sum()),
        order=_hash(totals[patterns.of_row].tobytes()),
        size=int(releases @ patterns.weights),
        description=f"{patterns.weights.sum():,.0f} birds{modelled}",
    )


def _hash(record: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(record).encode(), digest_size=8).digest())
