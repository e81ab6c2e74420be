"""Integrated population models for albatrosses and petrels."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from seabird.errors import InputError
from seabird.version import VERSION as __version__

if TYPE_CHECKING:
    from seabird.api.comparison import compare
    from seabird.api.model import Model, load, parse, variants

__all__ = ["InputError", "Model", "__version__", "compare", "load", "parse", "variants"]

# Imported on first use, so that `seabird --help` does not wait for scipy.
_HOMES = dict.fromkeys(("Model", "load", "parse", "variants"), "model") | {"compare": "comparison"}


def __dir__() -> list[str]:
    return sorted([*__all__, "demography"])


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"seabird.api.{_HOMES[name]}"), name)
    if name == "demography":
        return importlib.import_module("seabird.demography")
    raise AttributeError(f"module 'seabird' has no attribute '{name}'")
