"""Distribution families. One class serves priors, observations, simulation, residuals and figures.

To add one, write its class in one of these modules. Its forms say where it may be used.
"""

from seabird.statistics.families import continuous, discrete
from seabird.statistics.families.family import Domain, Family, Forms

__all__ = ["INPUTS", "OBSERVATIONS", "PRIORS", "Domain", "Family", "Forms"]

_FAMILIES = [
    member()
    for module in (continuous, discrete)
    for member in vars(module).values()
    if isinstance(member, type) and issubclass(member, Family) and member is not Family
]

OBSERVATIONS = {family.name: family for family in _FAMILIES if family.observation_forms}
PRIORS = {family.name: family for family in _FAMILIES if family.prior_forms}
INPUTS = {family.name: family for family in _FAMILIES if family.input_forms}
