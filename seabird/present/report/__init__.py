"""A report on a model, its fit and whatever else was run: a page, a Word file or a workbook."""

from seabird.present.report.gathering import Gathered
from seabird.present.report.result import Report

__all__ = ["Gathered", "Report"]
