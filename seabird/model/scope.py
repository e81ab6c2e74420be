"""The names that a model declares, and expressions checked against them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from attrs import evolve

from seabird.errors import Position, near_miss
from seabird.language.building import balanced, canonical
from seabird.language.expressions import (
    BUILT_IN_NAMES,
    Aggregate,
    Column,
    CountAfter,
    Deaths,
    Expression,
    ForEach,
    Name,
    Number,
    Operation,
    Shifted,
    Within,
)
from seabird.language.literals import NAME, is_number
from seabird.language.parser import expression_in, split_for_each, statement_in
from seabird.language.phrases import Phrase
from seabird.model.problems import Problems, earlier_at
from seabird.model.spec import Dimension, ModelSpec, Rule
from seabird.model.table_columns import formula_columns

_FROM_RMARK = {
    "time": "RMark's ~time is 'by year' here, or 'year' in a formula.",
    "Time": "RMark's ~Time is a trend: write 'formula (year - 2000)', with a year of your own.",
    "Age": "RMark's ~Age is a trend: write 'formula (age)', with 'age' in the @partition.",
    "cohort": "For RMark's ~cohort, put 'cohort = year - since_marking' in @define.",
    "tsm": "The time since marking is 'since_marking'.",
    "session": "RMark's ~session is 'by year' here, and its ~time within one is 'visit'.",
    "stratum": "RMark's strata are the levels of a dimension: use its name from the @partition.",
    "group": "RMark's groups are the levels of a dimension: use its name from the @partition.",
}
_OF_SELECTORS = ("and", "or", "not", "count", "marked", "mean_age_entering")
_AGE = Name("age")
_NO_AGE = "Add a line such as 'age 0:10' to @partition."


class Scope:
    """A model's names. Faults in their use go to `problems`, and syntax errors are raised."""

    def __init__(
        self, problems: Problems, incomplete: bool = False, framed: frozenset[str] = frozenset()
    ) -> None:
        self.problems = problems
        self.kinds: dict[str, str] = dict.fromkeys(BUILT_IN_NAMES, "built-in name")
        self.built_ins: frozenset[str] = frozenset()  # those that are not reserved
        self.dimensions: dict[str, Dimension] = {}
        self.dimension_of: dict[str, str] = {}  # for each level, other than ages
        self.steps: dict[str, str] = {}  # the kind of each label
        self.reports: set[str] = set()
        self.framed = framed  # the labels of blocks that need no file
        self.incomplete = incomplete  # if so, an unknown name may only echo another fault
        self.used: set[str] = set()
        self.listed_ranges = 0
        # For cautions.py: expressions of `age` itself, and those that move or sum over classes.
        self.age_tests: list[Expression] = []
        self.in_other_classes: list[Expression] = []
        # Names that only an @observation's table can supply. Those of a formula, of `by` and of
        # x[name = ...] wait here for the whole model, unless `columns` is known already.
        self.columns: frozenset[str] | None = None
        self.awaited: list[tuple[str, Name]] = []
        self._in_term = False
        self._reported: set[Position | None] = set()
        self._positions: dict[str, Position] = {}

    @classmethod
    def of(cls, spec: ModelSpec, problems: Problems) -> Scope:
        scope = cls(problems)
        for dimension in spec.dimensions:
            scope.add_dimension(dimension)
        for kind, names in (
            ("definition", spec.definitions),
            ("parameter", spec.parameters),
            ("table", spec.tables),
            ("random effect", spec.random_effects),
            ("covariate", [name for data in spec.mark_recaptures for name in data.covariates]),
        ):
            scope.kinds.update(dict.fromkeys(names, kind))
        scope.offer(spec.built_ins)
        scope.columns = frozenset(formula_columns(spec))
        scope.declare_labels({step.label: step.kind for step in spec.cycle}, spec.reports)
        return scope

    def offer(self, names: Iterable[str]) -> None:
        """Makes these names built in, unless the model has declared them as its own."""
        free = [name for name in names if name not in self.kinds]
        self.built_ins |= frozenset(free)
        self.kinds.update(dict.fromkeys(free, "built-in name"))

    def declare_labels(self, steps: Mapping[str, str], reports: Iterable[str]) -> None:
        """Steps, each with its kind, and reports have namespaces of their own."""
        self.steps.update(steps)
        self.reports.update(reports)

    def declare(self, word: Phrase, kind: str) -> str:
        name = word.text
        if name.lower() in (*BUILT_IN_NAMES, "not"):
            message = f"'{name}' is built in, and cannot be the name of a {kind}"
            raise word.refusal(message, f"Choose another, such as '{name}_'.")
        plain = NAME.fullmatch(name)
        if not plain and not (kind in ("level", "covariate") and name.strip() and '"' not in name):
            hint = "A name has letters, digits and '_', and does not start with a digit."
            raise word.refusal(f"'{name}' cannot be the name of a {kind}", hint)
        if name in self.kinds and (kind, self.kinds[name]) != ("covariate", "covariate"):
            first = earlier_at(self._positions.get(name), word.position)
            hint = "Dimensions, levels, parameters, definitions and tables share one namespace."
            raise word.refusal(f"'{name}' is already a {self.kinds[name]}, {first}", hint)
        self.kinds[name], self._positions[name] = kind, word.position
        return name

    def add_dimension(self, dimension: Dimension) -> None:
        self.dimensions[dimension.name] = dimension
        if dimension.name != "age":
            self.kinds[dimension.name] = "dimension"
            self.kinds.update(dict.fromkeys(dimension.levels, "level"))
            self.dimension_of.update(dict.fromkeys(dimension.levels, dimension.name))

    def unknown(self, thing: str, name: str, where: Position | None, known: Iterable[str]) -> None:
        if self.incomplete or where in self._reported:
            return
        self._reported.add(where)
        hint = near_miss(name, known)
        if thing == "name" and name in self.reports:
            hint = "Expressions cannot use a report. Put it in @define, and report that."
        if thing == "name":
            hint = _FROM_RMARK.get(name, hint)
        if name == "visit":
            hint = "Give the number of visits in each year after 'visits', in @mark_recapture."
        self.problems.add(f"unknown {thing} '{name}'", where, hint)

    def named(self, *kinds: str) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in kinds]

    def require_age(self, where: Position | None) -> None:
        if "age" not in self.dimensions and not self.incomplete:
            self.problems.add("this model has no ages", where, _NO_AGE)

    def value(self, phrase: Phrase) -> Expression:
        return self.resolve(expression_in(phrase))

    def selector(self, phrase: Phrase) -> Expression:
        return self.resolve_selector(expression_in(phrase))

    def term(self, expression: Expression) -> Expression:
        """A term of `by` or of a formula, in which an undeclared name may be a table's column."""
        self._in_term = True
        try:
            return self.resolve(expression)
        finally:
            self._in_term = False

    def definition(self, phrase: Phrase) -> Expression:
        """The value of a definition or a report, which may end with `for each`."""
        phrase, each = split_for_each(phrase)
        return self.for_each(expression_in(phrase), each)

    def for_each(self, written: Expression, words: Sequence[Phrase]) -> Expression:
        """A line's value, resolved, with the dimensions that follow its `for each`."""
        noted = len(self.in_other_classes)
        value = self.resolve(written)
        if not words:
            return value
        del self.in_other_classes[noted:]  # here another class does have another count
        names = [canonical(word.text) for word in words]
        for name, word in zip(names, words, strict=True):
            if name == "age":
                self.require_age(word.position)
            elif name in self.dimension_of:
                hint = f"Write 'for each {self.dimension_of[name]}'."
                self.problems.add(f"'{name}' is a level, not a dimension", word.position, hint)
            elif name not in self.dimensions:
                self.unknown("dimension", name, word.position, self.dimensions)
        dimensions = tuple(name for name in self.dimensions if name in names)
        return ForEach(value, dimensions, position=written.position)

    def rule(self, phrase: Phrase, for_each: bool = False) -> Rule:
        """`SELECTOR = VALUE`, which may end with `for each` if that is allowed."""
        statement, each = split_for_each(phrase) if for_each else (phrase, [])
        selector, value, *where = statement_in(statement, "rule")
        if where:
            hint = "Join this to the selector with 'and'."
            self.problems.add("'where' does not belong in this line", where[0].position, hint)
        selector, value = self.resolve_selector(selector), self.for_each(value, each)
        return Rule(selector=selector, value=value, position=phrase.position)

    def rules(self, phrases: Iterable[Phrase], for_each: bool = False) -> tuple[Rule, ...]:
        rules = [self.problems.attempt(self.rule, line, for_each) for line in phrases]
        return tuple(filter(None, rules))

    def level_written_as(self, expression: Expression) -> str | None:
        """The level, if any, that a name or a number spells."""
        if isinstance(expression, Name):
            return expression.name if expression.name in self.dimension_of else None
        if isinstance(expression, Number):
            spellings = [written_as(expression), f"{expression.value:.15g}"]
            return next((text for text in spellings if text in self.dimension_of), None)
        return None

    def resolve_selector(self, expression: Expression, columns: bool = False) -> Expression:
        """Where only a set of classes makes sense, a number is the level that it spells."""
        if level := self.level_written_as(expression):
            return Name(level, position=expression.position)
        if isinstance(expression, Number) and expression.value not in (0, 1):
            self.unknown("level", f"{expression.value:g}", expression.position, self.dimension_of)
        return self.resolve(expression, columns)

    def resolve(self, expression: Expression, columns: bool = False) -> Expression:
        """Check the names, and turn `sex == f` into `f`. With `columns`, any name may be known."""
        where = expression.position
        match expression:
            case Name(name):
                self._check_name(name, where, columns)
            case Column(table) if self.kinds.get(table) != "table":
                self.unknown("table", table, where, self.named("table"))
            case Operation("==" | "!=", (left, right)) if self._is_dimension(left, right):
                dimension, level = (left, right) if self._is_dimension(left) else (right, left)
                assert isinstance(dimension, Name)
                test = self._level(dimension.name, level)
                same = expression.operator == "=="
                return test if same else Operation("not", (test,), position=where)
            case Operation(operator, operands):
                if _AGE in operands:
                    self.age_tests.append(expression)
                resolved = [
                    self.resolve_selector(operand, columns)
                    if operator in _OF_SELECTORS
                    else self.resolve(operand, columns)
                    for operand in operands
                ]
                return Operation(operator, tuple(resolved), position=where)
            case Within(Name(name)) if self.kinds.get(name) == "dimension":
                return self._numbered_levels(name, expression)
            case Within(operand):
                if operand == _AGE:
                    self.age_tests.append(expression)
                return evolve(expression, operand=self.resolve(operand, columns))
            case Aggregate(_, operand, over):
                if over == "age":
                    self.require_age(where)
                    self._note_other_classes(expression, columns)
                return evolve(expression, operand=self.resolve(operand, columns))
            case Shifted(operand, changes):
                if any(key in self.dimensions for key, _ in changes):
                    self._note_other_classes(expression, columns)
                moved = tuple([(key, self._shift(key, to, columns)) for key, to in changes])
                return Shifted(self.resolve(operand, columns), moved, position=where)
            case Deaths(step, selector):
                selector = self.resolve_selector(selector, columns)
                return Deaths(self._deadly_step(step, where), selector, position=where)
            case CountAfter(step, selector):
                selector = self.resolve_selector(selector, columns)
                step = "new_year" if step.lower() == "new_year" else self._step(step, where)
                return CountAfter(step, selector, position=where)
        return expression

    def _note_other_classes(self, expression: Expression, columns: bool) -> None:
        if not columns:  # in an @observation, a row's levels do narrow a count
            self.in_other_classes.append(expression)

    def _is_dimension(self, *operands: Expression) -> bool:
        names = [operand.name for operand in operands if isinstance(operand, Name)]
        return any(self.kinds.get(name) == "dimension" for name in names)

    def _check_name(self, name: str, where: Position | None, columns: bool) -> None:
        kind = self.kinds.get(name)
        self.used.add(name)
        if name == "age":
            self.require_age(where)
        elif kind == "dimension":
            level = (*self.dimensions[name].levels, "LEVEL")[0]
            hint = f"Use one of its levels, as in '{name} == {level}'."
            self.problems.add(f"'{name}' is a dimension, and has no value", where, hint)
        elif kind == "table" and not columns:
            self.problems.add(f"'{name}' is a table", where, f"Write {name}.COLUMN.")
        elif kind is None and self._in_term:
            self.awaited.append(("name", Name(name, position=where)))
        elif kind is None and not columns:
            self.unknown("name", name, where, self.kinds)

    def _level(self, dimension: str, written: Expression) -> Expression:
        level, levels = self.level_written_as(written), self.dimensions[dimension].levels
        if level and self.dimension_of[level] == dimension:
            return Name(level, position=written.position)
        hint = near_miss(written_as(written), levels) or f"Its levels are: {', '.join(levels)}."
        self.problems.add(f"expected a level of '{dimension}'", written.position, hint)
        return Name("all", position=written.position)

    def _numbered_levels(self, dimension: str, test: Within) -> Expression:
        levels = [
            Name(level, position=test.position)
            for level in filter(is_number, self.dimensions[dimension].levels)
            if any(span.holds(float(level)) for span in test.ranges)
        ]
        if not levels:
            self.problems.add(f"no level of '{dimension}' is in this range", test.position)
        return balanced("or", levels or [Name("all")], test.position)

    def _shift(self, key: str, value: Expression, columns: bool) -> Expression:
        if self.kinds.get(key) == "dimension":
            return self._level(key, value)
        if key == "age":
            self.require_age(value.position)
        elif key not in self.kinds and (self.columns is None or key in self.columns):
            self.awaited.append(("dimension", Name(key, position=value.position)))
            if isinstance(value, Name) and self.kinds.get(value.name) in (None, "level"):
                return value  # one of the column's own levels
        elif key not in ("year", *self.built_ins) and self.kinds.get(key) != "covariate":
            known = ["year", *self.dimensions, *self.named("covariate")]
            self.unknown("dimension", key, value.position, known)
            return Number(0)
        return self.resolve(value, columns)

    def _step(self, label: str, where: Position | None) -> str:
        if label not in self.steps and label.lower() == self.steps.get(label.lower()):
            label = label.lower()  # a step without a label goes by a keyword
        if label not in self.steps:
            self.unknown("step", label, where, self.steps)
        return label

    def _deadly_step(self, label: str, where: Position | None) -> str:
        label = self._step(label, where)
        if self.steps.get(label) not in (None, "survival", "removal"):
            hint = "deaths() takes the label of a @survival or a @removal."
            self.problems.add(f"no bird dies in the step '{label}'", where, hint)
        return label


def written_as(leaf: Expression) -> str:
    """A name or a number as it was typed, such as `01`, with its quotes if it has them."""
    where = leaf.position
    if where and where.text:
        return where.text[where.column - 1 :][: where.length]
    return leaf.name if isinstance(leaf, Name) else ""
