"""The modeller's scenarios, as a visitor would have typed them."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from seabird.language.expressions import Expression, Name, Number, Operation
from seabird.language.writing import expression_text
from seabird.model.labels import Labels
from seabird.model.spec import Change, Scenario
from seabird.present.app.choices import SURVIVAL
from seabird.present.app.form import Form, number_text, one_line


def line_of(change: Change) -> str:
    subject = expression_text(change.selector) if change.selector else change.name
    where = f" where {expression_text(change.where)}" if change.where else ""
    return f"{change.action} {subject} = {expression_text(change.value)}{where}"


def shown_names(scenarios: Sequence[Scenario], labels: Labels) -> dict[str, str]:
    """Each scenario's name, by the text that the page shows: its label, unless that is taken."""
    names = [each.name for each in scenarios]
    texts = [one_line(labels.of(name)) for name in names]
    return {
        name if texts.count(text) > 1 or text in names else text: name
        for name, text in zip(names, texts, strict=True)
    }


def starter(name: str, scenario: Scenario, form: Form) -> dict[str, Any]:
    year = scenario.first_year
    return {
        "name": name,
        "from": "" if year is None else str(max(year, form.years[0])),
        "threats": [_threat(change, form) for change in scenario.changes],
    }


def _threat(change: Change, form: Form) -> dict[str, str]:
    """A change as the form's fields, or as a line if they cannot say it. Its comment names it."""
    name = one_line(change.position.text.partition("#")[2]) if change.position else ""
    size, birds = _size(change), _birds(change, form)
    if size is not None and birds is not None:
        fields = {"name": name, "target": change.name or SURVIVAL, **size, **birds}
        if not form.read([{"name": "trial", "threats": [fields]}])[0].errors:
            return fields
    return {"name": name, "line": line_of(change)}


def _size(change: Change) -> dict[str, str] | None:
    match change.value:
        case Number(value):
            number = Decimal(repr(value))
        case Operation("negate", (Number(value),)):
            number = -Decimal(repr(value))
        case _:
            return None
    match change.action:
        case "deaths":
            measure, existing = "birds", number < 0
        case "add":
            measure, existing = "lowers" if number <= 0 else "raises", False
        case "multiply":
            number = 100 * (number - 1)
            measure, existing = "lowers_percent" if number <= 0 else "raises_percent", False
        case _:
            return None
    status = "existing" if existing else "potential"
    return {"status": status, "measure": measure, "amount": number_text(abs(number))}


def _birds(change: Change, form: Form) -> dict[str, str] | None:
    """The choice from each list, if the lists can make this selector."""
    wanted = {text for each in (change.selector, change.where) for text in _conditions(each)}
    fields = {}
    for index, each in enumerate(form.choices.filters):
        fields[f"birds{index}"] = found = min(wanted & each.options.keys(), default="")
        wanted.discard(found)
    return None if wanted else fields


def _conditions(selector: Expression | None) -> list[str]:
    match selector:
        case None | Name("all"):
            return []
        case Operation("and", operands):
            return [text for operand in operands for text in _conditions(operand)]
    return [expression_text(selector)]
