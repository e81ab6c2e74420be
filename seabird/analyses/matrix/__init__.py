"""What follows from one annual cycle, were it repeated for ever."""

from seabird.analyses.matrix.analysis import analyse_matrix
from seabird.analyses.matrix.result import Matrix

__all__ = ["Matrix", "analyse_matrix"]
