"""The tests of a model's data sets, group by group."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.analyses.gof.classical.encounters import Encounters
from seabird.analyses.gof.classical.multistate import multistate_tests
from seabird.analyses.gof.classical.results import ClassicalTests, GroupFit
from seabird.analyses.gof.classical.single_state import single_state_tests
from seabird.analyses.gof.classical.states import (
    assign_states,
    check_codes,
    rows_of_birds,
    without_sightings,
)
from seabird.data.known_levels import changing_dimensions
from seabird.data.records import MISSING, UNKNOWN, UNSEEN, Histories
from seabird.model.occasions import occasions_of
from seabird.model.spec import MarkRecapture, ModelSpec


def goodness_of_fit(
    spec: ModelSpec,
    histories_by_label: Mapping[str, Histories],
    *,
    assign: Mapping[str, str] | None = None,
    left_out: Mapping[str, int] | None = None,
    seed: int = 1,
) -> ClassicalTests:
    """Test each data set. The tests depend on its codes and groups, not on the model's rates.

    `assign` sends a code to another code, `random` or `unseen`, for the multistate tests. These
    wait until every uncertain code is assigned. `left_out` counts the birds of each data set that
    the model does not use, and that are not in its histories here.
    """
    assign = dict(assign or {})
    blocks = [block for block in spec.mark_recaptures if block.label in histories_by_label]
    check_codes(assign, blocks)
    generator = np.random.default_rng(seed)
    fits, notes = [], {}
    for block in blocks:
        histories = _by_year(spec, block, histories_by_label[block.label])
        live, said = _live_encounters(spec, block, histories)
        if block.visits:
            said.append(
                "Each year's visits are pooled, and its last sighting gives the state. These tests "
                "are between years: use --diagnostics or --bootstrap for the visits within them."
            )
        assigned, on_states = assign_states(spec, block, live, assign, generator)
        groups, on_groups = _groups(spec, histories)
        if count := (left_out or {}).get(block.label):
            said.insert(0, f"Birds that the model leaves out ({count}) are not tested.")
        notes[block.label] = (*said, *on_groups, *on_states)
        for name, members in groups.items():
            batteries = [single_state_tests(_subset(live, members))]
            if assigned is not None:
                expanded = len(assigned.frequency) != len(members)
                rows = members[rows_of_birds(live)] if expanded else members
                batteries.append(multistate_tests(_subset(assigned, rows)))
            birds = int(live.frequency[members].sum())
            fits.append(
                GroupFit(data=block.label, group=name, birds=birds, batteries=tuple(batteries))
            )
    return ClassicalTests(groups=tuple(fits), notes=notes, assign=assign)


def _by_year(spec: ModelSpec, block: MarkRecapture, histories: Histories) -> Histories:
    """One record for each year: its last sighting, or else not seen if any visit was recorded."""
    if not block.visits:
        return histories
    occasions = occasions_of(spec, block)
    events = np.full((len(histories.ids), len(spec.years)), MISSING, np.int16)
    for year, visit in zip(occasions.year_index, histories.events.T, strict=True):
        events[:, year] = np.where(visit > UNSEEN, visit, np.maximum(events[:, year], visit))
    return evolve(histories, events=events, surveyed=occasions.any_by_year(histories.surveyed))


def _live_encounters(
    spec: ModelSpec, block: MarkRecapture, histories: Histories
) -> tuple[Encounters, list[str]]:
    """Sightings of live birds, missing only where that has nothing to do with a bird's fate."""
    events, frequency = histories.events.copy(), histories.frequency
    columns, seen = np.arange(events.shape[1]), events > UNSEEN
    dead = np.zeros(events.shape, bool)
    for number, code in enumerate(block.codes, 1):
        if code.probability is None:
            dead |= events == number
    recovered = dead.any(axis=1)
    ended = np.flatnonzero(histories.lost | recovered)
    last = (seen[ended] * columns).max(axis=1, initial=0)
    events[ended] = np.where(columns > last[:, None], UNSEEN, events[ended])
    if block.follow is not None:
        events[columns > seen.argmax(axis=1)[:, None] + block.follow] = MISSING
    events[:, ~histories.surveyed] = UNSEEN
    everything = Encounters(
        states=events,
        frequency=frequency,
        lost=histories.lost,
        occasions=tuple(spec.years),
        state_names=tuple("/".join(code.spellings) for code in block.codes),
    )
    live = without_sightings(everything, np.where(dead, np.int16(UNSEEN), events))

    notes = []
    active = (live.states > UNSEEN).any(axis=0)
    if not active.all():
        years = ", ".join(str(spec.years[k]) for k in np.flatnonzero(~active))
        notes.append(f"Years with no survey or no live sighting are not occasions: {years}.")
    if count := frequency[live.lost].sum():
        notes.append(f"Birds lost on capture ({count}) are not released at their last sighting.")
    if count := frequency[recovered].sum():
        notes.append(f"Dead recoveries ({count}) count as not seen: only live birds are tested.")
    if count := frequency[((live.states == MISSING) & active).any(axis=1)].sum():
        cause = "missing records" if block.follow is None else "records missing or cut by follow"
        notes.append(
            f"Some birds ({count}) have {cause}. Each occasion compares the birds whose records "
            "are complete over a common run of later years. The m-arrays count a missing record "
            "as not seen."
        )
    return live, notes


def _groups(
    spec: ModelSpec, histories: Histories
) -> tuple[dict[str, NDArray[np.bool_]], list[str]]:
    """The rows that share their level of each known dimension that no step changes."""
    changing = {"age", *changing_dimensions(spec)}
    fixed = [
        dimension
        for dimension in spec.dimensions
        if dimension.name not in changing
        and np.any(histories.levels.get(dimension.name, UNKNOWN) != UNKNOWN)
    ]
    if not fixed:
        return {"all": np.ones(len(histories.frequency), bool)}, []
    # UNKNOWN wraps round to one past the last level.
    levels = np.column_stack([histories.levels[d.name] % (len(d.levels) + 1) for d in fixed])
    names = [(*dimension.levels, f"unknown {dimension.name}") for dimension in fixed]
    groups = {
        ", ".join(name[k] for name, k in zip(names, key, strict=True)): (levels == key).all(axis=1)
        for key in np.unique(levels, axis=0)
    }
    notes = [
        f"Birds of unknown {dimension.name} are tested apart. If {dimension.name} is learnt at "
        "later sightings, the groups depend on the birds' fates, and that alone can fail a test."
        for dimension in fixed
        if (histories.levels[dimension.name] == UNKNOWN).any()
    ]
    return groups, notes


def _subset(data: Encounters, rows: NDArray[np.bool_]) -> Encounters:
    """These birds, at the occasions when any of them was seen."""
    states = data.states[rows]
    active = (states > UNSEEN).any(axis=0)
    return evolve(
        data,
        states=states.compress(active, axis=1),
        frequency=data.frequency[rows],
        lost=data.lost[rows],
        occasions=tuple(data.occasions[k] for k in np.flatnonzero(active)),
    )
