"""From what a visitor typed to the lines of a `@scenario`.

A line holds only the model's own names and a checked number. A threat's name goes in a comment.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from attrs import evolve, frozen

from seabird import limits
from seabird.analyses.project.future import BASELINE
from seabird.errors import InputError
from seabird.language.blocks import phrase_of
from seabird.language.literals import is_number, label_of
from seabird.present.app.choices import SURVIVAL, Choices

MOST_SCENARIOS = 6
MOST_THREATS = 20  # in one scenario, unless one of the model's has more lines
LONGEST_NAME = limits.LABEL_CHARACTERS
MOST_AMOUNT = 10**9
_LONGEST_NUMBER = 30

STATUSES = {"potential": "Potential: add it", "existing": "Existing: end it"}
OF_SURVIVAL = {"birds": "Kills birds a year", "survival": "Lowers survival by"}
OF_A_RATE = {
    "lowers": "Lowers it by",
    "lowers_percent": "Lowers it by %",
    "raises": "Raises it by",
    "raises_percent": "Raises it by %",
}

Fields = Mapping[str, Any]


@frozen
class Message:
    """A remark beside a field of a threat or scenario, or with no `field`, about the whole."""

    text: str
    threat: int | None = None
    field: str = ""
    kind: str = "error"  # or warning, or note


@frozen(kw_only=True)
class TypedThreat:
    """One threat as it was typed, and its line of a scenario."""

    name: str
    line: str
    survival_change: float | None = None  # where that is what was asked for


@frozen(kw_only=True)
class TypedScenario:
    """One scenario as it was typed. `label` is its name in files."""

    name: str
    label: str
    first_year: int | None
    threats: Sequence[TypedThreat]
    errors: Sequence[Message]

    @property
    def lines(self) -> tuple[str, ...]:
        """All that its numbers depend on. A threat's index is its place here."""
        delay = [] if self.first_year is None else [f"from {self.first_year}"]
        return (*(threat.line for threat in self.threats), *delay)

    def text(self) -> str:
        header = f"@scenario {self.label}"
        if self.name != self.label:
            header += f"  # {self.name}"
        comments = [f"  # {each.name}" if each.name else "" for each in self.threats] + [""]
        lines = [f"  {line}{comment}" for line, comment in zip(self.lines, comments, strict=False)]
        return "\n".join([header, *lines, ""])


class _Fault(Exception):
    """A field's name, and what is wrong with it."""


@frozen
class Form:
    """Reads the page's form. A scenario may start in `years`.

    `own_lines` are the modeller's. `own_names` has the name of each of the modeller's scenarios,
    by the text that the page shows for it.
    """

    choices: Choices
    years: range
    own_lines: frozenset[str]
    most_threats: int
    own_names: Mapping[str, str]

    def read(self, scenarios: object) -> list[TypedScenario]:
        """The scenarios in whatever a browser sent, each with its errors."""
        drafts = []
        taken = {BASELINE: "The baseline has this name. Choose another."}
        for fields in _records(scenarios)[:MOST_SCENARIOS]:
            draft = self._scenario(fields)
            if draft.label and (clash := taken.get(draft.label.casefold())):
                draft = evolve(draft, errors=[*draft.errors, Message(clash, field="name")])
            drafts.append(draft)
            taken.setdefault(draft.label.casefold(), "Another scenario has this name.")
        return drafts

    def _scenario(self, fields: Fields) -> TypedScenario:
        name, label, first_year = one_line(fields.get("name")), "", None
        errors = []
        try:
            label = self.own_names.get(name) or _label(name)
        except InputError as error:
            problem = error.problems[0]
            text = f"{sentence(problem.message)} {problem.hint}"
            if not re.search(r"[^\W_]", name):
                text = "Give it a name with some letters."
            errors.append(Message(text, field="name"))
        if year := one_line(fields.get("from")):
            first_year = {str(each): each for each in self.years}.get(year)
            if first_year is None:
                text = f"Enter a year from {self.years[0]} to {self.years[-1]}."
                errors.append(Message(text, field="from"))
        typed, threats = _records(fields.get("threats")), []
        if len(typed) > self.most_threats:
            errors.append(Message(f"A scenario can have at most {self.most_threats} threats."))
        for index, each in enumerate(typed[: self.most_threats]):
            try:
                threats.append(self._threat(each))
            except _Fault as fault:
                errors.append(Message(fault.args[1], index, fault.args[0]))
        return TypedScenario(
            name=name, label=label, first_year=first_year, threats=threats, errors=errors
        )

    def _threat(self, fields: Fields) -> TypedThreat:
        name = one_line(fields.get("name"))
        if "line" in fields:
            return TypedThreat(name=name, line=_chosen(fields, "line", self.own_lines))
        targets = list(self.choices.rates)
        if self.choices.has_survival:
            targets.append(SURVIVAL)
        target = _chosen(fields, "target", targets)
        existing = _chosen(fields, "status", STATUSES) == "existing"
        measure = _chosen(fields, "measure", OF_SURVIVAL if target == SURVIVAL else OF_A_RATE)
        birds, amount = self._birds(fields, target), _amount(fields.get("amount"))
        is_probability = target != SURVIVAL and self.choices.rates[target].is_probability
        of_probability = measure == "survival" or (
            is_probability and measure in ("lowers", "raises")
        )
        if amount > 1 and of_probability:
            raise _Fault("amount", "This is a change in a chance: enter 0 to 1, such as 0.02.")
        if target == SURVIVAL:
            birds, deaths = birds or "all", -amount if existing else amount
            if measure == "birds":
                return TypedThreat(name=name, line=f"deaths {birds} = {number_text(deaths)}")
            # This serves for any class, whether or not its survival has a name in the model.
            line = f"deaths {birds} = {number_text(deaths)} * count({birds})"
            return TypedThreat(name=name, line=line, survival_change=-float(deaths))
        where = f" where {birds}" if birds else ""
        return TypedThreat(name=name, line=_change(target, measure, amount, existing) + where)

    def _birds(self, fields: Fields, target: str) -> str:
        selectors, classes = [], np.array(True)
        for index, each in enumerate(self.choices.filters):
            selectors.append(_chosen(fields, f"birds{index}", each.options))
            classes = classes & each.options[selectors[-1]].classes
            if not classes.any():
                raise _Fault(f"birds{index}", "No bird is all of these at once.")
        if target != SURVIVAL and not (classes & self.choices.rates[target].classes).any():
            rate = self.choices.labels.of(target)
            raise _Fault("birds0", f"The model does not use '{rate}' for these birds.")
        return " and ".join(filter(None, selectors))


def one_line(value: object) -> str:
    """Text with nothing in it that could end a line or steer a terminal."""
    text = unicodedata.normalize("NFC", value[: 4 * LONGEST_NAME] if isinstance(value, str) else "")
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:LONGEST_NAME]


def sentence(text: str) -> str:
    ending = "" if text.endswith((".", "?")) else "."
    return text[:1].upper() + text[1:] + ending


def number_text(number: Decimal) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


def _label(name: str) -> str:
    words = re.findall(r"\w[\w\u0300-\u1dff]*(?:[.-][\w\u0300-\u1dff]+)*", name)
    return label_of(phrase_of("_".join(words), "<name>"), "scenario's name")


def _records(value: object) -> Sequence[Fields]:
    items = value if isinstance(value, list | tuple) else ()
    return [each if isinstance(each, Mapping) else {} for each in items]


def _chosen(fields: Fields, key: str, options: Any) -> str:
    value = fields.get(key, "")
    if not isinstance(value, str) or value not in options:
        raise _Fault(key, "Choose one from the list.")
    return value


def _amount(value: object) -> Decimal:
    text = one_line(value)
    if "," in text:
        raise _Fault("amount", "Write it with no comma, as in 1500 or 0.02.")
    if not is_number(text) or len(text) > _LONGEST_NUMBER:
        raise _Fault("amount", "Enter a number.")
    if (amount := float(text.replace(" ", ""))) < 0:
        raise _Fault("amount", "Enter 0 or more. To take a threat away, choose 'Existing'.")
    if amount > MOST_AMOUNT:
        raise _Fault("amount", f"Enter at most {MOST_AMOUNT:,}.")
    return Decimal(repr(amount))


def _change(rate: str, measure: str, amount: Decimal, existing: bool) -> str:
    """The line that changes a rate. An existing threat is already in it, so is undone."""
    step = -amount if measure.startswith("lowers") else amount
    if not measure.endswith("percent"):
        return f"add {rate} = {number_text(-step if existing else step)}"
    factor = 1 + step / 100
    if factor < 0 or (existing and factor == 0):
        raise _Fault("amount", "Enter less than 100." if existing else "Enter at most 100.")
    value = f"1 / {number_text(factor)}" if existing else number_text(factor)
    return f"multiply {rate} = {value}"
