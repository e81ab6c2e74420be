"""From codes to the states of the multistate tests, as the user assigns them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from attrs import evolve

from seabird.analyses.gof.classical.encounters import Encounters
from seabird.analyses.gof.classical.overlap import ClassSet, classes_of_codes, uncertain_codes
from seabird.data.records import UNSEEN
from seabird.errors import refusal
from seabird.model.spec import MarkRecapture, ModelSpec

RANDOM = -2
USAGE = "Write --assign CODE=OTHER_CODE, CODE=random or CODE=unseen."


def parse_assignments(options: Iterable[str]) -> dict[str, str]:
    """Read options such as `3=1`, `3=random` and `N,M=S`."""
    assign: dict[str, str] = {}
    for option in options:
        left, _, target = (part.strip() for part in option.partition("="))
        codes = [code.strip() for code in left.split(",")]
        if not target or "=" in target or not all(codes):
            raise refusal(f"cannot read the assignment '{option}'", hint=USAGE)
        for code in codes:
            if assign.setdefault(code, target) != target:
                raise refusal(f"code '{code}' is assigned to both '{assign[code]}' and '{target}'")
    return assign


def check_codes(named: Iterable[str], blocks: Sequence[MarkRecapture]) -> None:
    known = list(dict.fromkeys(text for block in blocks for text in _live_spellings(block)))
    for code in named:
        if code not in known:
            hint = f"The codes of live birds are {', '.join(known)}."
            raise refusal(f"'{code}' is not the code of a live bird in these data", hint=hint)


def assign_states(
    spec: ModelSpec,
    block: MarkRecapture,
    data: Encounters,
    assign: Mapping[str, str],
    generator: np.random.Generator,
) -> tuple[Encounters | None, list[str]]:
    """Recode `data`, whose states are the block's codes. None if there is no multistate test."""
    names = data.state_names
    targets = _targets(block, assign)
    classes = classes_of_codes(spec, block)
    doubtful = uncertain_codes(classes)
    used = np.unique(data.states[data.states > UNSEEN]).tolist()
    settled = {*targets, *targets.values()}
    if len(used) < 2:
        return None, []
    unsettled = [code for code in used if code in doubtful - settled]
    if unsettled:
        alike = [k for k in used if k not in doubtful and classes[k] & classes[unsettled[0]]]
        return None, [_request(unsettled, alike, block)]

    goes_to = {code: targets.get(code, code) for code in used}
    kept = sorted({target for target in goes_to.values() if target > UNSEEN})
    if len(kept) < 2:
        return None, ["The multistate tests were not run: the assignments leave under two states."]
    notes = []
    if RANDOM in goes_to.values():
        data = _one_row_each(data)
    states = data.states.copy()
    for code, target in goes_to.items():
        if target == RANDOM:
            options, shares = _options(code, goes_to, classes, data)
            cells = data.states == code
            drawn = generator.choice(options, int(cells.sum()), p=shares)
            states[cells] = np.searchsorted(kept, drawn) + 1
            fate = "is drawn at random: " + ", ".join(
                f"{names[option - 1]} with chance {share:.2f}"
                for option, share in zip(options, shares, strict=True)
            )
        else:
            states[data.states == code] = kept.index(target) + 1 if target else UNSEEN
            fate = f"counts as {names[target - 1] if target else 'unseen'}"
        if target != code:
            notes.append(f"In the multistate tests, code {names[code - 1]} {fate}.")
    if any(goes_to[code] not in (code, UNSEEN) for code in doubtful.intersection(used)):
        notes.append("Wrongly assigned sightings can fail a test, so compare other assignments.")
    state_names = tuple(names[code - 1] for code in kept)
    return evolve(without_sightings(data, states), state_names=state_names), notes


def without_sightings(data: Encounters, states: np.ndarray) -> Encounters:
    """Replace the states. A loss on capture goes with its sighting, not to the one before."""

    def last(table: np.ndarray) -> np.ndarray:
        return ((table > UNSEEN) * np.arange(1, table.shape[1] + 1)).max(axis=1, initial=0)

    lost = data.lost.copy()
    lost[data.lost] = last(states[data.lost]) == last(data.states[data.lost])
    return evolve(data, states=states, lost=lost)


def _live_spellings(block: MarkRecapture) -> dict[str, int]:
    live = ((k, code) for k, code in enumerate(block.codes, 1) if code.probability is not None)
    return {text: number for number, code in live for text in code.spellings}


def _targets(block: MarkRecapture, assign: Mapping[str, str]) -> dict[int, int]:
    """For each assigned code: another code, `UNSEEN` or `RANDOM`."""
    spellings = _live_spellings(block)
    choices = {"random": RANDOM, **dict.fromkeys(("unseen", *block.unseen), UNSEEN), **spellings}
    targets: dict[int, int] = {}
    ours = {code: target for code, target in assign.items() if code in spellings}
    for code, target in ours.items():
        if target not in choices:
            raise refusal(
                f"cannot assign code '{code}' of '{block.label}' to '{target}'",
                hint=f"Choose random, unseen, or one of {', '.join(spellings)}.",
            )
        if targets.setdefault(spellings[code], choices[target]) != choices[target]:
            together = " and ".join(block.codes[spellings[code] - 1].spellings)
            raise refusal(f"{together} spell one code, and cannot be assigned differently")
    for code, target in ours.items():
        if targets.get(choices[target], choices[target]) != choices[target]:
            raise refusal(
                f"code '{code}' is assigned to '{target}', which is itself assigned",
                hint="Assign each code straight to its final state.",
            )
    return targets


def _request(unsettled: list[int], certain: list[int], block: MarkRecapture) -> str:
    codes = [block.codes[code - 1].spellings[0] for code in unsettled]
    first = codes[0]
    state = block.codes[certain[0] - 1].spellings[0] if certain else "CODE"
    return (
        f"The multistate tests were not run: the state is uncertain for code {', '.join(codes)}. "
        f"Say how to treat each with --assign, as in --assign {first}={state}, {first}=random or "
        f"{first}=unseen; {first}={first} keeps it as a state of its own."
    )


def _options(
    code: int, goes_to: dict[int, int], classes: dict[int, ClassSet], data: Encounters
) -> tuple[list[int], np.ndarray]:
    """The states that the model allows for a code, in proportion to their own sightings."""
    sure = [other for other, target in goes_to.items() if target > UNSEEN]
    sightings: dict[int, int] = {}
    for other in [k for k in sure if classes[k] & classes[code]] or sure:
        count = int(data.frequency @ (data.states == other).sum(axis=1))
        sightings[goes_to[other]] = sightings.get(goes_to[other], 0) + count
    counts = np.array(list(sightings.values()))
    return list(sightings), counts / counts.sum()


def rows_of_birds(data: Encounters) -> np.ndarray:
    """Each row's index, once for each of its birds."""
    return np.repeat(np.arange(len(data.frequency)), data.frequency)


def _one_row_each(data: Encounters) -> Encounters:
    """Birds that share a history must each get their own draws."""
    rows = rows_of_birds(data)
    ones = np.ones(len(rows), np.int64)
    return evolve(data, states=data.states[rows], frequency=ones, lost=data.lost[rows])
