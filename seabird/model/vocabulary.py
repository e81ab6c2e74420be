"""The language's keywords, gathered from the code that reads them, for syntax colouring."""

from __future__ import annotations

from seabird.language.blocks import _BLOCKS_WITH_TABLES as WITH_TABLES
from seabird.language.building import _FUNCTIONS as FUNCTIONS
from seabird.language.expressions import BUILT_IN_NAMES
from seabird.model.overrides import _KINDS as BLOCKS
from seabird.model.reading_keys import READING_KEYS

__all__ = ["BLOCKS", "BUILT_IN_NAMES", "FUNCTIONS", "KEYS", "OPERATORS", "WITH_TABLES"]

OPERATORS = ("and", "or", "not", "in", "where", "scale")
KEYS = dict.fromkeys(WITH_TABLES, READING_KEYS)
