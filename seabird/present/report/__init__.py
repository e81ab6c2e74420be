"""One HTML page about a model, its fit and whatever else was run."""

from seabird.present.report.gathering import Gathered
from seabird.present.report.result import Report

__all__ = ["Gathered", "Report"]
