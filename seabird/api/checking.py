"""Checking a model before it is fitted."""

from __future__ import annotations

from seabird.analyses.check import Check, check_file, check_model
from seabird.api.fitting import Fitting

__all__ = ["Checking", "check_file"]


class Checking(Fitting):
    def check(self, *, year: int | None = None) -> Check:
        """What was read, the classes, the cells and any warnings; with `year`, that year's rates.

        Problems that would stop a fit are listed in the result's `problems`, and are not raised.
        """
        return check_model(self._compiled, year)
