"""The U-CARE tests of goodness of fit (Pradel et al. 2003, 2005; Choquet et al. 2009)."""

from seabird.analyses.gof.classical.by_group import goodness_of_fit
from seabird.analyses.gof.classical.encounters import Encounters, MArray, m_array
from seabird.analyses.gof.classical.multistate import multistate_tests
from seabird.analyses.gof.classical.results import (
    Battery,
    ClassicalTests,
    Component,
    FitTest,
    GroupFit,
)
from seabird.analyses.gof.classical.single_state import single_state_tests
from seabird.analyses.gof.classical.states import parse_assignments

__all__ = [
    "Battery",
    "Component",
    "Encounters",
    "FitTest",
    "ClassicalTests",
    "GroupFit",
    "MArray",
    "goodness_of_fit",
    "m_array",
    "multistate_tests",
    "parse_assignments",
    "single_state_tests",
]
