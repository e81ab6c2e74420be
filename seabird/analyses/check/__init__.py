"""What a model and its data were understood to mean, before anything is fitted."""

from seabird.analyses.check.checking import check_file, check_model
from seabird.analyses.check.result import Check

__all__ = ["Check", "check_file", "check_model"]
