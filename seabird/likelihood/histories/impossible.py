"""The histories that a model rules out, by cause, and what is lost if they are dropped."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from seabird.data.records import Histories
from seabird.data.values.cells import listed
from seabird.errors import Doubt, InputError, Position, Problem
from seabird.graph.arithmetic import Indices, Mask
from seabird.likelihood.data_sets import Dropped
from seabird.likelihood.histories.capture_model import CaptureModel

_MOST_CAUSES, _MOST_IDS = 12, 5
_LARGE_SHARE = 0.03  # of the birds, beyond which their loss opens every result
_A_KIND = 5  # the fewest birds that are a kind, and not a few slips

Spelled = Mapping[tuple[str, int, int], str]


def impossible_birds(
    capture: CaptureModel, histories: Histories, failures: Indices
) -> list[Dropped]:
    """`failures` has, for each row, the occasion on which it becomes impossible, or -1."""
    rows, years = np.flatnonzero(failures >= 0), capture.occasions.years
    spellings = histories.spellings
    spelled = spellings.of_birds(histories.ids[rows]) if spellings and len(rows) else {}
    found = []
    for row in rows.tolist():
        bird, time = str(histories.ids[row]), int(failures[row])
        cause, reason = _explained(capture, bird, histories.events[row], time, spelled)
        found.append(
            Dropped(
                id=bird,
                year=int(years[time]),
                reason=reason,
                cause=cause,
                birds=int(histories.frequency[row]),
                position=Position(histories.origin.path, int(histories.lines[row])),
            )
        )
    return found


def _explained(
    capture: CaptureModel, bird: str, events: np.ndarray, time: int, spelled: Spelled
) -> tuple[str, str]:
    """The cause, which other birds may share, and the same with this bird's year."""
    occasions = capture.occasions

    def code(at: int) -> str:
        usual = capture.block.codes[events[at] - 1].spellings[0]
        return spelled.get((bird, int(occasions.years[at]), int(events[at])), usual)

    earlier = np.flatnonzero(events[:time] > 0)
    if not len(earlier):
        key = "marking" if capture.block.marking else "initial"
        cause = f"no class fits its code at marking, {code(time)}, with its columns and '{key}'"
        return cause, cause
    last = int(earlier[-1])
    if events[time] <= 0:
        what = "it cannot go unseen"
    elif occasions.years[last] == occasions.years[time]:
        what = f"it cannot be seen with code {code(time)}: no step runs between visits"
    else:
        what = f"it cannot reach a class that is seen with code {code(time)}"
    since = f"after code {code(last)}"
    return f"{since}, {what}", f"{since} in {occasions.name(last)}, {what}"


def by_cause(dropped: Sequence[Dropped]) -> list[list[Dropped]]:
    """The commonest first."""
    groups: dict[str, list[Dropped]] = {}
    for bird in dropped:
        groups.setdefault(bird.cause, []).append(bird)
    return sorted(groups.values(), key=_birds, reverse=True)


def refusal_of(capture: CaptureModel, histories: Histories, dropped: list[Dropped]) -> InputError:
    """The first bird of each cause, with its line."""
    groups = by_cause(dropped)
    problems = [
        group[0].problem(
            f"{_tally(group)} have this cause: {_ids(group)}." if len(group) > 1 else ""
        )
        for group in groups[:_MOST_CAUSES]
    ]
    count = len(dropped)
    summary = (
        f"{count:,} {'history is' if count == 1 else 'histories are'} impossible in this model"
    )
    if len(groups) > _MOST_CAUSES:
        summary += f", for {len(groups)} causes, of which the commonest are above"
    hint = "Correct the data or the model, or add 'impossible drop' to leave them out."
    if loss := _large_loss(capture, histories, dropped):
        hint = (
            f"That is {loss}, so the model or a 'code' line is the likely fault. Leaving them out "
            "with 'impossible drop' would bias the estimates."
        )
    return InputError(*problems, Problem(summary, capture.block.position, hint))


def doubt_of(capture: CaptureModel, histories: Histories, dropped: list[Dropped]) -> Doubt:
    """`histories` still holds the birds that are dropped."""
    groups, label, count = by_cause(dropped), capture.block.label, len(dropped)
    lines = [f"  {_tally(g)} ({_ids(g)}): {g[0].cause}" for g in groups[:_MOST_CAUSES]]
    if len(groups) > _MOST_CAUSES:
        lines.append(f"  and {len(groups) - _MOST_CAUSES} rarer causes")
    message = f"{count:,} impossible histories in '{label}' are left out"
    if count == 1:
        message = f"1 impossible history in '{label}' is left out"
    if loss := _large_loss(capture, histories, dropped):
        message += f". That is {loss}, so the estimates may be badly biased"
        lines.append("Change the model or its 'code' lines, so that these birds are possible.")
    else:
        lines.append("'seabird check' gives the line and year of each.")
    return Doubt(message, hint="\n".join(lines), kind="data", leads=bool(loss))


def _large_loss(capture: CaptureModel, histories: Histories, dropped: list[Dropped]) -> str:
    """Such as `55% of the birds`, or nothing if they are a few of no one kind."""
    lost = np.isin(histories.ids, [bird.id for bird in dropped])
    share = _birds(dropped) / histories.frequency.sum()
    parts = [f"{share:.0%} of the birds"] if share > _LARGE_SHARE else []
    kinds = [
        name
        for name, members in _kinds(capture, histories, lost)
        if lost[members].all() and histories.frequency[members].sum() >= _A_KIND
    ]
    if kinds:
        parts.append(f"every bird {listed(kinds, 4)}")
    return ", and ".join(parts)


def _kinds(capture: CaptureModel, histories: Histories, lost: Mask) -> Iterator[tuple[str, Mask]]:
    events = histories.events
    first = events[np.arange(len(events)), (events > 0).argmax(axis=1)]
    resighted = (events > 0).sum(axis=1) > 1
    for event in np.unique(events[lost][events[lost] > 0]).tolist():
        code = "/".join(capture.block.codes[event - 1].spellings)
        seen, marked = (events == event).any(axis=1), first == event
        if lost[seen].all():
            yield f"with code {code}", seen
        elif lost[marked].all():
            yield f"marked with code {code}", marked
        else:
            yield f"that was marked with code {code} and found again", marked & resighted
    for name, known in histories.levels.items():
        levels = capture.evaluator.classes.dimensions[name]
        for index in np.unique(known[lost & (known >= 0)]).tolist():
            yield f"with {name} {levels[index]}", known == index


def _birds(group: Sequence[Dropped]) -> int:
    return sum(bird.birds for bird in group)


def _tally(group: Sequence[Dropped]) -> str:
    return f"{_birds(group):,} bird{'s' if _birds(group) > 1 else ''}"


def _ids(group: Sequence[Dropped]) -> str:
    return listed([bird.id for bird in group], _MOST_IDS)
