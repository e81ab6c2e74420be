"""The language's keywords, gathered from the code that reads them, for syntax colouring."""

from __future__ import annotations

from seabird.language import blocks, building, expressions
from seabird.model import mark_recapture, overrides, random_effects, scenarios, sources
from seabird.model.compositions import MULTINOMIAL
from seabird.model.reading_keys import READING_KEYS
from seabird.model.terms import SERIES
from seabird.statistics.families import OBSERVATIONS, PRIORS

BLOCKS = overrides.BLOCK_KINDS
WITH_TABLES = blocks.BLOCKS_WITH_TABLES
BUILT_IN_NAMES = (*expressions.BUILT_IN_NAMES, "new_year")
FUNCTIONS = {*building.FUNCTIONS, *OBSERVATIONS, *PRIORS, MULTINOMIAL, "random", *SERIES}
OPERATORS = ("and", "or", "not", "in", "where", "for", "each", "extends")
_OF_A_SOURCE = ("file", *READING_KEYS)
KEYS = {
    "model": overrides.MODEL_KEYS,
    "parameter": (*overrides.PARAMETER_KEYS, *overrides.REPEATED_PARAMETER_KEYS),
    "random": random_effects.KEYS,
    "table": (*_OF_A_SOURCE, *sources.TABLE_KEYS),
    "observation": (*_OF_A_SOURCE, *sources.OBSERVATION_KEYS),
    "mark_recapture": (*_OF_A_SOURCE, *mark_recapture.SINGLE_KEYS, *mark_recapture.REPEATED_KEYS),
    "transition": ("matrix",),
    "population": ("stable",),
    "projection": scenarios.PROJECTION_KEYS,
    "scenario": scenarios.SCENARIO_KEYS,
}
