"""Which data a likelihood explains, and how much of them there is."""

from __future__ import annotations

from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.data_sets import FINGERPRINT_MODULUS, DataIdentity


def data_sets(model: CompiledModel) -> dict[str, DataIdentity]:
    """The identity of each of a model's data sets, by label."""
    return {data.label: data.identity().weighted(data.weight) for data in model.fitted_data}


def fingerprint(sets: dict[str, DataIdentity]) -> int:
    return sum(each.fingerprint for each in sets.values()) % FINGERPRINT_MODULUS


def in_the_same_order(first: dict[str, DataIdentity], second: dict[str, DataIdentity]) -> bool:
    return [each.order for each in first.values()] == [each.order for each in second.values()]


def difference(own: dict[str, DataIdentity], usual: dict[str, DataIdentity]) -> str:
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
