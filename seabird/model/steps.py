"""The steps, their cycle, and the population that they drive."""

from __future__ import annotations

import re
from typing import Any

from seabird.errors import near_miss, refusal
from seabird.language.blocks import Block
from seabird.language.expressions import Expression, ForEach, Name, Number, Operation
from seabird.language.literals import choice_of
from seabird.language.parser import expression_in, split_for_each, statement_in
from seabird.language.phrases import Phrase
from seabird.model.keys import entries_of
from seabird.model.overrides import STEP_KINDS, Draft
from seabird.model.scope import Scope, written_as
from seabird.model.spec import Move, PopulationBlock, Step

_NEW_YEAR = "new_year"


def cycle_of(draft: Draft, scope: Scope) -> tuple[Step, ...]:
    steps = {label: _step(label, block, scope) for label, block in draft.of_kind(*STEP_KINDS)}
    steps[_NEW_YEAR] = Step(kind="new_year", label=_NEW_YEAR)
    block = draft.blocks.get(("cycle", "cycle"))
    if block is None:
        return tuple(steps.values())
    listed: dict[str, Step] = {}
    suggested = set()
    for word in block.words():
        keyword = word.keyword in (*STEP_KINDS, _NEW_YEAR) and word.text not in steps
        label = word.keyword if keyword else word.text
        if label in listed:
            scope.problems.add(f"'{label}' is in the cycle twice", word.position)
        elif label in steps:
            listed[label] = steps[label]
        elif label not in draft.dropped:
            scope.unknown("step", label, word.position, steps)
            suggested.add(near_miss(label, steps))
    missing = {label: step for label, step in steps.items() if label not in listed}
    for label in missing:
        if near_miss(label, [label]) not in suggested:
            hint = "List it, or take the step out with @drop." if label != _NEW_YEAR else ""
            scope.problems.add(f"'{label}' is missing from @cycle", block.header.position, hint)
    return (*listed.values(), *missing.values())


def _step(label: str, block: Block, scope: Scope) -> Step:
    where = block.header.position
    kind: Any = block.kind
    if kind == "transition":
        return Step(kind=kind, label=label, moves=_moves(block, scope), position=where)
    rules = scope.rules(block.lines, for_each=True)
    for rule in rules:
        if kind == "survival":
            check_probability(rule.value, scope)
        else:
            check_amount(rule.value, scope)
    return Step(kind=kind, label=label, rules=rules, position=where)


def check_probability(value: Expression, scope: Scope) -> None:
    value = value.operand if isinstance(value, ForEach) else value
    if isinstance(value, Number) and not 0 <= value.value <= 1:
        scope.problems.add(f"{value.value:g} is not a probability", value.position)


def check_amount(value: Expression, scope: Scope) -> None:
    value = value.operand if isinstance(value, ForEach) else value
    if isinstance(value, Number) and value.value < 0:
        scope.problems.add("this number cannot be negative", value.position)


def _moves(block: Block, scope: Scope) -> tuple[Move, ...]:
    moves: list[Move] = []
    columns: list[tuple[tuple[str, str], ...]] | None = None
    for whole_line in block.lines:
        with scope.problems.collecting():
            line, each = split_for_each(whole_line)
            first, *cells = line.words() or [line]
            arrow = any(len(line.split(sign)) > 1 for sign in ("->", "→", "="))
            is_header = first.keyword == "matrix" and not (
                columns is not None
                and first.text in scope.kinds
                and not all(cell.text in scope.dimension_of for cell in cells)
            )
            if is_header and not arrow:
                columns = [_column(cell, scope) for cell in cells]
                if each:
                    raise each[0].refusal("'for each' belongs at the end of each row")
                if not cells:
                    raise first.refusal("'matrix' needs the levels of its columns")
                if len(set(columns) - {()}) < len(list(filter(None, columns))):
                    raise line.refusal("this matrix has a column twice")
            elif arrow or columns is None:
                selector, target, value = statement_in(line, "move")
                selector = scope.resolve_selector(selector)
                moves.append(_move(selector, levels_of(target, scope), value, each, line, scope))
            else:
                moves += _row(line, columns, each, scope)
    return tuple(moves)


def _column(word: Phrase, scope: Scope) -> tuple[tuple[str, str], ...]:
    if word.text in scope.dimension_of:
        return ((scope.dimension_of[word.text], word.text),)
    return scope.problems.attempt(lambda: levels_of(expression_in(word), scope)) or ()


def _row(
    line: Phrase, columns: list[tuple[tuple[str, str], ...]], each: list[Phrase], scope: Scope
) -> list[Move]:
    origin, *cells = line.words() or [line]
    if len(cells) != len(columns):
        message = f"this row has {len(cells)} cells, and the matrix has {len(columns)} columns"
        raise line.refusal(message, "A row starts with its origin. Put expressions in parentheses.")
    if origin.text in scope.dimension_of:
        selector: Expression = Name(origin.text, position=origin.position)
    else:
        selector = scope.selector(origin)
    moves = [
        _move(selector, target, expression_in(cell), each, cell, scope)
        for target, cell in zip(columns, cells, strict=True)
    ]
    if sum(move.value is None for move in moves) > 1:
        raise line.refusal("this row has 'rest' twice")
    return moves


def _move(
    selector: Expression,
    target: tuple[tuple[str, str], ...],
    value: Expression,
    each: list[Phrase],
    phrase: Phrase,
    scope: Scope,
) -> Move:
    if isinstance(value, Name) and written_as(value).lower() == "rest":
        if scope.kinds.get(value.name, "level") not in ("level", "dimension", "table"):
            message = f"'{value.name}' could be the {scope.kinds[value.name]} or what is left over"
            scope.problems.add(message, value.position, "Give it another name.")
        scope.for_each(Number(0), each)  # What is left over counts no birds, but a typo is told.
        return Move(selector=selector, target=target, value=None, position=phrase.position)
    check_probability(value, scope)
    value = scope.for_each(value, each)
    return Move(selector=selector, target=target, value=value, position=phrase.position)


def levels_of(written: Expression, scope: Scope, ages: bool = False) -> tuple[tuple[str, str], ...]:
    """The dimensions and levels of `LEVEL and LEVEL`, in the order of the partition."""
    levels: dict[str, str] = {}
    pending = [written]
    while pending:
        part = pending.pop()
        match part:
            case Operation("and", operands):
                pending += reversed(operands)
                continue
            case Operation("==", (Name("age"), Number(age))) if ages:
                dimension, level = "age", f"{age:.15g}"
                if "age" not in scope.dimensions or level not in scope.dimensions["age"].levels:
                    raise refusal(f"the model has no age {level}", part.position)
            case _:
                test = scope.resolve(part) if isinstance(part, Operation) else part
                if (found := scope.level_written_as(test)) is None:
                    _not_a_level(part, scope)
                    continue
                dimension, level = scope.dimension_of[found], found
        if levels.setdefault(dimension, level) != level:
            message = f"'{levels[dimension]}' and '{level}' are both levels of '{dimension}'"
            raise refusal(message, part.position)
    return tuple((name, levels[name]) for name in scope.dimensions if name in levels)


def _not_a_level(part: Expression, scope: Scope) -> None:
    if isinstance(part, Number) or (isinstance(part, Name) and part.name not in scope.kinds):
        scope.unknown("level", written_as(part).strip('"'), part.position, scope.dimension_of)
    else:
        hint = "Ages advance only at new_year." if Name("age") in part.walk() else ""
        scope.problems.add("expected a level, or levels joined by 'and'", part.position, hint)


def population_of(block: Block, scope: Scope) -> PopulationBlock:
    settings = [line for line in block.lines if _is_setting(line, scope)]
    demographic = False
    for entry in entries_of(settings, scope.problems, ("demographic",)).get("demographic", ()):
        with scope.problems.collecting():
            demographic = choice_of(entry.word(), ("yes", "no"), "choice") == "yes"
    numbers = [line for line in block.lines if line not in settings]
    stable = [line for line in numbers if _is_stable(line, scope)]
    lines = [line.key_and_rest()[1] if line in stable else line for line in numbers]
    if not lines and not block.problems:
        message = "@population has no numbers" if settings else "@population is empty"
        hint = "Write stable SELECTOR = total, or lines SELECTOR = number."
        scope.problems.add(message, block.header.position, hint)
    if stable and len(lines) > 1:
        message = "with 'stable', @population has just one line"
        scope.problems.add(message, numbers[1].position)
    rules = scope.rules(lines, for_each=True)
    for rule in rules:
        check_amount(rule.value, scope)
    return PopulationBlock(
        stable=bool(stable), demographic=demographic, rules=rules, position=block.header.position
    )


def _is_setting(line: Phrase, scope: Scope) -> bool:
    """`demographic` may also be a level, and then its line has an `=`."""
    first = line.key_and_rest()[0]
    return first.keyword == "demographic" and not (first.text in scope.kinds and "=" in line.code)


def _is_stable(line: Phrase, scope: Scope) -> bool:
    """`stable` may also be a level, and then an operator or `=` follows it."""
    first, rest = line.key_and_rest()
    goes_on = re.match(r"[-+*/=<>!]|(and|or|in) +[^ =]", rest.keyword)
    return first.keyword == "stable" and not (first.text in scope.kinds and goes_on)
