"""One variant of a model, with its overrides applied and its names checked."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from attrs import Factory, field, frozen

from seabird.errors import Position, Problem
from seabird.language.expressions import Expression, ForEach, Range
from seabird.model.labels import NO_LABELS, Labels
from seabird.model.sections import VariantSection

TYPE_RANGES = {
    "probability": (0.0, 1.0),
    "positive": (0.0, math.inf),
    "real": (-math.inf, math.inf),
    "shares": (0.0, 1.0),
}


@frozen(kw_only=True)
class Located:
    """A part of a model that knows where it was written, for messages."""

    position: Position | None = field(default=None, eq=False, repr=False)


@frozen(kw_only=True)
class Dimension(Located):
    """A line of `@partition`. The levels of `age` are consecutive whole numbers, as text."""

    name: str
    levels: tuple[str, ...]


@frozen(kw_only=True)
class Rule(Located):
    """`selector = value`."""

    selector: Expression
    value: Expression

    @property
    def each(self) -> tuple[str, ...]:
        """The dimensions whose levels each have the whole of this line's number of birds."""
        return self.value.dimensions if isinstance(self.value, ForEach) else ()


@frozen(kw_only=True)
class RowEdit(Located):
    """A line of `skip`, `keep` or `recode`. The words of `recode` are pairs, old then new."""

    key: str
    column: str
    words: tuple[str, ...]


@frozen(kw_only=True)
class Source(Located):
    """A file, or an inline table whose first line is at `position`."""

    path: Path | None = None
    text: str | None = None
    options: Mapping[str, tuple[str, ...]] = field(factory=dict)  # keys from reading_keys.py
    edits: tuple[RowEdit, ...] = ()
    key_positions: Mapping[str, Position] = field(factory=dict, eq=False, repr=False)


@frozen(kw_only=True)
class TableBlock(Located):
    name: str
    source: Source
    by: tuple[str, ...]
    elsewhere: float | None = None


@frozen(kw_only=True)
class Term(Located):
    """One term of `by`: a cell for each range, or else for each value. `each` is written out."""

    name: str
    ranges: tuple[Range, ...] = ()


@frozen(kw_only=True)
class Covariate(Located):
    """A number in a formula. `label` is its text, as it appears in the name of its coefficient."""

    label: str
    value: Expression


@frozen(kw_only=True)
class RandomTerm(Located):
    """Normal effects for the cells of `by`. They are independent, or a series `along` one term."""

    by: tuple[Term, ...]
    process: Literal["random", "ar1", "walk"] = "random"
    along: int = 0


@frozen(kw_only=True)
class Formula(Located):
    """An intercept and these effects. `a*b` is written out, and a `Term` is a factor."""

    effects: tuple[tuple[Term | Covariate, ...], ...] = ()
    random: tuple[RandomTerm, ...] = ()
    shared: tuple[str, ...] = ()  # names of `@random` blocks, which are added with no coefficient


@frozen(kw_only=True)
class Distribution(Located):
    """A distribution with every argument named, as its family lists them."""

    name: str
    arguments: Mapping[str, Expression]


@frozen(kw_only=True)
class Values(Located):
    """The numbers of `start` or `fixed`: one, or one for each cell. With `where`, just one."""

    numbers: tuple[float, ...]
    where: Expression | None = None


@frozen(kw_only=True)
class Parameter(Located):
    """`@parameter`, with the lines of all its blocks merged."""

    name: str
    type: Literal["probability", "positive", "real", "shares"] = "probability"
    group: tuple[str, ...] = ()  # for shares: all the names of the sum, which have the same `by`
    by: tuple[Term, ...] = ()
    elsewhere: float | None = None
    formula: Formula | None = None
    start: Values | None = None
    fixed: tuple[Values, ...] = ()  # later lines win
    bounds: tuple[float, float] | None = None
    priors: Mapping[str, Distribution] = field(factory=dict)  # by the role of a cell


@frozen(kw_only=True)
class RandomEffect(RandomTerm):
    """One name of a `@random` block.

    Attributes:
        group: All the names of its block, which share everything but `sd`.
        correlations: One for each pair of those, in the order AB, AC, BC; or else none.
        partial: Whether each of those is the pair's correlation given the names before both.
        autocorrelation: That of an `ar1`.
    """

    name: str
    sd: Expression
    group: tuple[str, ...]
    correlations: tuple[Expression, ...] = ()
    partial: bool = False
    autocorrelation: Expression | None = None

    @property
    def all_correlations(self) -> tuple[Expression, ...]:
        """Those between effects, and that within a series."""
        return (*self.correlations, *filter(None, [self.autocorrelation]))


@frozen(kw_only=True)
class Move(Located):
    """`selector -> levels = value`, where `None` is `rest`. Matrices are written out as moves."""

    selector: Expression
    target: tuple[tuple[str, str], ...]  # dimension and level
    value: Expression | None


@frozen(kw_only=True)
class Step(Located):
    """One step of the cycle. A transition has moves, and the other kinds have rules."""

    kind: Literal["survival", "transition", "recruitment", "removal", "new_year"]
    label: str
    rules: tuple[Rule, ...] = ()
    moves: tuple[Move, ...] = ()


@frozen(kw_only=True)
class PopulationBlock(Located):
    """`@population`: the starting numbers. With `stable`, its one rule gives their total.

    With `demographic`, the birds are whole, and die, move and breed by chance.
    """

    stable: bool
    demographic: bool = False
    rules: tuple[Rule, ...]


@frozen(kw_only=True)
class Code(Located):
    """One event and its spellings. A probability of `None` is a dead recovery."""

    spellings: tuple[str, ...]
    probability: Expression | None


@frozen(kw_only=True)
class MarkRecapture(Located):
    """`@mark_recapture`: a set of capture histories, and how its birds are detected."""

    label: str
    source: Source | None = None
    id_column: str | None = None
    frequency_column: str | None = None
    years: tuple[int, ...] | None = None
    groups: tuple[tuple[tuple[str, str], ...], ...] = ()  # each column's dimensions and levels
    codes: tuple[Code, ...] = ()
    unseen: tuple[str, ...] = ("0", "")
    missing: tuple[str, ...] = (".", "-1", "NA")
    detection: tuple[Rule, ...] = ()
    recovery: tuple[Rule, ...] = ()
    initial: tuple[Rule, ...] = ()
    first_event: Literal["conditioned", "modelled"] = "conditioned"
    unknown: Mapping[str, tuple[str, ...]] = field(factory=dict)
    conflicts: Mapping[str, str] = field(factory=dict)  # first, last or unknown, by dimension
    replaced: Source | None = None
    census: tuple[str, ...] = ()  # the day of the census point, as written
    covariates: tuple[str, ...] = ()
    only: Expression | None = None
    begin_at: tuple[str, ...] = ()
    follow: int | None = None
    impossible: Literal["error", "drop"] = "error"
    release: tuple[Rule, ...] = ()
    weight: float = 1.0
    visits: Mapping[int, int] = field(factory=dict)  # the occasions in each surveyed year
    marking: tuple[Rule, ...] = ()


@frozen(kw_only=True)
class Measurement(Located):
    """`column ~ distribution`.

    Attributes:
        composition: All the columns of its multinomial, if it is part of one. `distribution` is
            then given the earlier columns, and `marginal` only given the total.
    """

    column: str
    distribution: Distribution
    composition: tuple[str, ...] = ()
    marginal: Distribution = field(default=Factory(lambda self: self.distribution, takes_self=True))

    @property
    def expressions(self) -> list[Expression]:
        """All that is needed to evaluate it."""
        return list(self.marginal.arguments.values())


@frozen(kw_only=True)
class Observation(Located):
    """`@observation`. Names that the model does not declare are sought among its columns."""

    label: str
    source: Source
    measurements: tuple[Measurement, ...]
    weight: float = 1.0
    repeats: str | None = None  # sum, mean or separate


@frozen(kw_only=True)
class Projection(Located):
    """`@projection`: how the years after the model's last are run."""

    years: int | None = None
    rates: Literal["last", "mean", "resample", "random"] = "last"
    states_rates: bool = False
    span: Range | None = None  # for mean and resample
    marked_start: Rule | None = None  # its value is the scale
    demographic: bool = False
    thresholds: tuple[Rule, ...] = ()


@frozen(kw_only=True)
class Change(Located):
    """A line of a scenario. `deaths` has a selector, and the other actions have a name."""

    action: Literal["set", "add", "multiply", "deaths"]
    value: Expression
    name: str | None = None
    selector: Expression | None = None
    where: Expression | None = None


@frozen(kw_only=True)
class Scenario(Located):
    """`@scenario`: changes to a projection, from `first_year` on."""

    name: str
    changes: tuple[Change, ...] = ()
    first_year: int | None = None


@frozen(kw_only=True)
class Fingerprint:
    """A digest of a part of a model's text, and the names of the tables that the part uses."""

    digest: str
    tables: frozenset[str]


@frozen(kw_only=True)
class ModelSpec:
    """Everything that one variant says. It holds no data but inline tables."""

    path: Path
    variant: str = "base"
    title: str = ""
    years: range
    intervals: tuple[float, ...] = ()  # the length of each step between years, unless all are 1
    built_ins: frozenset[str] = frozenset()  # such as `visit`, if the model has none of its own
    dimensions: tuple[Dimension, ...] = ()
    definitions: Mapping[str, Expression] = field(factory=dict)
    tables: Mapping[str, TableBlock] = field(factory=dict)
    parameters: Mapping[str, Parameter] = field(factory=dict)
    random_effects: Mapping[str, RandomEffect] = field(factory=dict)
    cycle: tuple[Step, ...] = ()  # in order, with exactly one `new_year`
    population: PopulationBlock | None = None
    mark_recaptures: tuple[MarkRecapture, ...] = ()
    observations: tuple[Observation, ...] = ()
    reports: Mapping[str, Expression] = field(factory=dict)
    projection: Projection | None = None
    scenarios: tuple[Scenario, ...] = ()
    framed: frozenset[str] = field(default=frozenset(), eq=False)  # labels that are given frames
    labels: Labels = field(default=NO_LABELS, eq=False, repr=False)
    texts: Mapping[str, str] = field(factory=dict, eq=False, repr=False)  # of each model file read
    lineage: tuple[VariantSection, ...] = field(default=(), eq=False, repr=False)  # as written
    fingerprints: Mapping[str, Fingerprint] = field(factory=dict, eq=False, repr=False)
    warnings: tuple[Problem, ...] = field(default=(), eq=False)
    # The memory of `names_used`. A copy made by `evolve` starts with none.
    names_behind: dict[str, frozenset[str]] = field(factory=dict, init=False, eq=False, repr=False)

    @property
    def varied(self) -> bool:
        """Whether `Model.vary` made it, so that it is no variant of its file."""
        return any(section.from_python for section in self.lineage)
