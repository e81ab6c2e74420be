"""What all visitors share, and the results that each keeps."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve, frozen

from seabird.analyses.project.outcome import Outcome
from seabird.analyses.project.projector import Projector
from seabird.errors import InputError, Problem
from seabird.model.labels import Labels
from seabird.model.loading import parse_scenarios
from seabird.model.spec import Scenario
from seabird.parallel import Progress, no_progress
from seabird.present.app.choices import Choices
from seabird.present.app.form import (
    MOST_SCENARIOS,
    MOST_THREATS,
    Form,
    Message,
    TypedScenario,
    sentence,
)
from seabird.present.app.starters import line_of, shown_names, starter
from seabird.present.app.wording import survival_text
from seabird.statistics.summary import Summary

SCENARIO_FILE = "scenarios.sbm"
_SHOWN_AT_FIRST = MOST_SCENARIOS - 2  # of the model's own, which leaves room for a visitor's
_REMEMBERED = 2 * MOST_SCENARIOS
_PATH = "<threats>"

Lines = tuple[str, ...]


@frozen(kw_only=True)
class Basis:
    """Where the parameters come from, and the command that gives the same projection."""

    source: str
    warnings: Sequence[Problem]
    command: str


@frozen(kw_only=True)
class Answer:
    """A scenario's place on the page, and its outcome unless there was an error."""

    index: int
    draft: TypedScenario
    outcome: Outcome | None
    messages: Sequence[Message]


class Tool:
    """The projection, form and opening scenarios that all visitors share. It never changes.

    Args:
        projector: The baseline.
        basis: Where its parameters come from.
        given: Scenarios from a file. They come before the model's, and replace any of their names.
        labels: The words for the names of the model and of those scenarios.
        progress: For the projection of the opening scenarios.
    """

    def __init__(
        self,
        projector: Projector,
        basis: Basis,
        given: Sequence[Scenario],
        labels: Labels,
        progress: Progress = no_progress,
    ) -> None:
        self.projector, self.basis, self.labels = projector, basis, labels
        spec = projector.model.spec
        self.title = spec.title or spec.path.name
        replaced = {each.name for each in given}
        scenarios = [*given, *(each for each in spec.scenarios if each.name not in replaced)]
        own = frozenset(line_of(change) for each in scenarios for change in each.changes)
        years = range(projector.first, projector.last + 1)
        most = max([MOST_THREATS, *(len(each.changes) for each in scenarios)])
        names = shown_names(scenarios, labels)
        self.form = Form(Choices(projector.model, labels), years, own, most, names)
        self.starters = [
            starter(name, each, self.form) for name, each in zip(names, scenarios, strict=True)
        ]
        self.opening = self.starters[: min(max(_SHOWN_AT_FIRST, len(given)), MOST_SCENARIOS)]
        self.reports = [
            name for name, path in yearly(projector.baseline).items() if projector.last in path
        ]
        self.ready: dict[Lines, Outcome] = {}
        for done, draft in enumerate(self.form.read(self.opening), 1):
            with contextlib.suppress(InputError):  # the page will say why
                if not draft.errors:
                    self.ready[draft.lines] = self.run(draft)
            progress("Projecting the model's scenarios", done, len(self.opening))

    def run(self, draft: TypedScenario, progress: Progress = no_progress) -> Outcome:
        text = "\n".join(["@scenario this", *draft.lines])
        (scenario,) = parse_scenarios(self.projector.model.spec, text, _PATH)
        return self.projector.run(evolve(scenario, name=draft.label), progress)

    def report_for(self, wanted: Any) -> str | None:
        """The yearly report to show beside the birds: by default, any of pairs."""
        if wanted in self.reports:
            return wanted
        liked = (
            name for word in ("pair", "breeder") for name in self.reports if word in name.lower()
        )
        return next(liked, self.reports[0] if self.reports else None)


class Visitor:
    """One visitor's results, so that only changed scenarios are run. For one thread at a time."""

    def __init__(self, tool: Tool) -> None:
        self._tool, self._known = tool, dict(tool.ready)

    def answers(self, scenarios: object, progress: Progress = no_progress) -> list[Answer]:
        drafts = self._tool.form.read(scenarios)
        for lines in [draft.lines for draft in drafts if draft.lines in self._known]:
            self._known[lines] = self._known.pop(lines)  # those on the page are forgotten last
        return [self._answer(index, draft, progress) for index, draft in enumerate(drafts)]

    def _answer(self, index: int, draft: TypedScenario, progress: Progress) -> Answer:
        if draft.errors:
            return Answer(index=index, draft=draft, outcome=None, messages=draft.errors)
        try:
            found = self._known.get(draft.lines) or self._tool.run(draft, progress)
        except InputError as error:
            errors = [_placed(each, draft, "error") for each in error.problems]
            return Answer(index=index, draft=draft, outcome=None, messages=errors)
        self._known[draft.lines] = found
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]
        shared = self._tool.projector.baseline.warnings
        messages = [
            _placed(each, draft, "warning") for each in found.warnings if each not in shared
        ]
        messages += _effects(draft, found)
        warnings = [_located(draft, each) for each in messages if each.kind == "warning"]
        outcome = evolve(found, name=draft.label, warnings=warnings)
        return Answer(index=index, draft=draft, outcome=outcome, messages=messages)


def yearly(outcome: Outcome) -> Mapping[str, Mapping[int, Summary]]:
    """The reports that go by year, named as the figures name them."""
    found: dict[str, dict[int, Summary]] = {}
    for each in outcome.reports.values():
        if year := dict(each.keys).get("year"):
            others = ",".join(f"{key}={value}" for key, value in each.keys if key != "year")
            name = f"{each.group}[{others}]" if others else each.group
            found.setdefault(name, {})[int(year)] = each.value
    return found


def _placed(problem: Problem, draft: TypedScenario, kind: str) -> Message:
    """A problem as a message, beside the threat whose line it names, if it names one."""
    where = problem.position
    index = where.line - 2 if where and where.path == _PATH else -1
    threat = index if 0 <= index < len(draft.threats) else None
    return Message(f"{sentence(problem.message)} {problem.hint}".strip(), threat, kind=kind)


def _located(draft: TypedScenario, message: Message) -> Problem:
    """A message as a problem that quotes its threat's line, for files."""
    line = "" if message.threat is None else f"at '{draft.threats[message.threat].line}': "
    return Problem(line + message.text)


def _effects(draft: TypedScenario, outcome: Outcome) -> list[Message]:
    """What each threat does to survival, and whether the scenario does anything at all."""
    messages = []
    deadly = [each for each in enumerate(draft.threats) if each[1].line.startswith("deaths ")]
    # A threat that never strikes has no entry, so entries are matched by their text.
    changes = dict(outcome.threats)
    for index, threat in deadly:
        change = changes.get(" ".join(threat.line.split()[1:]))
        asked = threat.survival_change
        if change is None or change.lower is None or change.upper is None:
            continue
        if asked is None:
            messages.append(Message(survival_text(change), index, kind="note"))
        elif max(abs(change.lower - asked), abs(change.upper - asked)) > 1e-9:
            text = (
                f"{survival_text(change)} That is not what was asked: these birds are absent at "
                "the start, or die in different steps. Give each group a threat of its own."
            )
            messages.append(Message(text, index, kind="warning"))
    assert outcome.counterfactuals is not None
    ratios = outcome.counterfactuals.by_year.values()
    if all(each == Summary(1, 1, 1, 1) for each in ratios):
        messages.append(Message("So far this gives the same birds as the baseline.", kind="note"))
    return messages
