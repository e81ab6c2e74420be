"""A matrix analysis as JSON, tables and sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from attrs import frozen

from seabird.analyses.matrix.contrast import Contrast, contrast_tables
from seabird.analyses.project.result import method_text, shown_numbers, titled
from seabird.errors import Problem
from seabird.results.provenance import Provenance
from seabird.results.result import Result
from seabird.results.table import Table
from seabird.statistics.summary import Summary

Named = Mapping[str, Summary]
_MOST_LEVELS_SHOWN = 40


@frozen(kw_only=True)
class Entering:
    """First entry to some classes. `ages` has the share of those that enter at each age."""

    chance: Summary
    mean_age: Summary
    ages: Mapping[int, Summary]


@frozen(kw_only=True, eq=False, repr=False)
class Matrix(Result):
    """Levels and classes are named as in `stage=adult` and `stage=adult,sex=f`."""

    kind: ClassVar[str] = "matrix"
    _optional_tables: ClassVar[tuple[str, ...]] = ("contrast", "contrast_levels")

    provenance: Provenance
    warnings: Sequence[Problem]
    title: str
    notes: Sequence[str]
    parameters: str
    draws: int
    converged: bool
    growth: Summary | None = None
    growth_without_immigrants: Summary | None = None
    generation_time: Summary | None = None
    birds_per_pair: Summary | None = None
    birds_for_each: Named = {}
    structure: Named = {}  # by level
    reproductive_values: Named = {}
    class_structure: Named = {}
    class_reproductive_values: Named = {}
    elasticities: Named = {}
    sensitivities: Named = {}
    cohort: Mapping[str, Mapping[int, Summary]] = {}  # `alive`, and each level, by age
    entering: Mapping[str, Entering] = {}
    contrast: Contrast | None = None

    def content(self) -> dict[str, Any]:
        names = (
            *("converged", "parameters", "draws", "notes", "growth", "generation_time"),
            *("birds_per_pair", "birds_for_each", "structure", "reproductive_values"),
            *("class_structure", "class_reproductive_values", "elasticities", "sensitivities"),
            *("cohort", "entering", "contrast", "growth_without_immigrants"),
        )
        return {name: _plain(getattr(self, name)) for name in names}

    def tables(self) -> dict[str, Table]:
        overall = {
            "yearly growth": self.growth,
            "yearly growth without immigrants": self.growth_without_immigrants,
            "generation time": self.generation_time,
            "birds for each pair": self.birds_per_pair,
            **{f"birds for each of '{name}'": each for name, each in self.birds_for_each.items()},
        }
        first = {
            f"{what} '{name}'": value
            for name, each in self.entering.items()
            for what, value in (("chance of", each.chance), ("mean age on", each.mean_age))
        }
        ages = {name: each.ages for name, each in self.entering.items()}
        numbers = shown_numbers(self.draws)

        def table(title: str, key: str, named: Mapping[str, Summary | None], show: bool) -> Table:
            rows = [{key: name} | each.to_dict() for name, each in named.items() if each]
            return Table.of(title, rows, (key, *numbers) if show else ())

        few = len(self.structure) <= _MOST_LEVELS_SHOWN
        return {
            "summary": table("In the long run", "quantity", overall, True),
            **(contrast_tables(self.contrast.to_dict(), self.draws > 1) if self.contrast else {}),
            "elasticities": table("Elasticities of growth", "parameter", self.elasticities, True),
            "sensitivities": table(
                "Sensitivities of growth", "parameter", self.sensitivities, False
            ),
            "structure": table("Stable shares", "level", self.structure, few),
            "values": table(
                "Reproductive values, in recruits", "level", self.reproductive_values, few
            ),
            "entering": table("First entry, for a recruit", "quantity", first, True),
            "ages": _by_age("Ages at first entry", "entering", ages),
            "cohort": _by_age("A cohort's fate", "level", self.cohort),
            "class_structure": table("Stable shares", "class", self.class_structure, False),
            "class_values": table(
                "Reproductive values", "class", self.class_reproductive_values, False
            ),
        }

    def shown_tables(self) -> list[Table]:
        ages = list(self.cohort.get("alive", ()))
        rows = [
            {"age": age} | {name: each[age].median for name, each in list(self.cohort.items())[:9]}
            for age in ages
            if age - ages[0] < 3 or (age % 5 == 0 and age <= 20) or (age % 10 == 0 and age <= 50)
        ]
        shown = super().shown_tables()
        if rows:
            shown.append(Table.of("A cohort's fate", rows))
        return shown

    def headline(self) -> list[str]:
        title = titled("Matrix analysis", self.title, self.provenance.variant)
        return [title, method_text(self.parameters, self.draws), *self.notes]


def _by_age(title: str, key: str, named: Mapping[str, Mapping[int, Summary]]) -> Table:
    rows = [{key: k, "age": age} | s.to_dict() for k, v in named.items() for age, s in v.items()]
    return Table.of(title, rows, ())


def _plain(value: Any) -> Any:
    if isinstance(value, Entering):
        value = {"chance": value.chance, "mean_age": value.mean_age, "ages": value.ages}
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    return value.to_dict() if isinstance(value, Summary | Contrast) else value
