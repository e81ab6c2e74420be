"""Loading a model."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from seabird.api.checking import Checking
from seabird.api.diagnosing import Diagnosing
from seabird.api.projecting import Projecting
from seabird.api.reporting import Reporting
from seabird.api.sampling import Sampling
from seabird.api.simulating import Simulating
from seabird.api.studying import Studying
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import load_spec, variant_names


class Model(Reporting, Studying, Projecting, Sampling, Diagnosing, Simulating, Checking):
    """One variant of a model file, with its data. Its methods are the commands."""


def load(
    path: str | PathLike[str], variant: str = "base", data: Mapping[str, Any] | None = None
) -> Model:
    """Read and compile a model. `data` maps a block's label to a frame in place of its file."""
    return Model(compile_model(load_spec(path, variant), frames=data))


def variants(path: str | PathLike[str]) -> tuple[str, ...]:
    """The names of a model file's variants, `base` first."""
    return variant_names(path)
