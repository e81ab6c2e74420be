"""The engines, called with keywords, on one core unless a test asks for more."""

from seabird.estimation import fit, mcmc
from seabird.options.estimation import FitOptions, SampleOptions


def fit_model(model, cores=1, **options):
    return fit.fit_model(model, FitOptions(cores=cores, **options))


def sample_model(model, cores=1, **options):
    return mcmc.sample_model(model, SampleOptions(cores=cores, **options))
