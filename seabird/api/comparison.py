"""Comparing models."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from seabird.analyses.compare.ranking import Comparison
from seabird.analyses.compare.sources import compare_models
from seabird.api.keywords import takes
from seabird.api.model import Model
from seabird.options.evidence import CompareOptions

Source = str | PathLike[str] | Model


@takes(CompareOptions)
def compare(models: Source | Iterable[Source], options: CompareOptions) -> Comparison:
    """Fit and rank every variant of some model files, or some loaded models.

    A model is named by its variant or, among several files, as `file:variant`.

    Args:
        models: A path or a model, or a list of them.
    """
    given = [models] if isinstance(models, str | PathLike | Model) else models
    sources = [each._compiled if isinstance(each, Model) else Path(each) for each in given]
    return compare_models(sources, options)
