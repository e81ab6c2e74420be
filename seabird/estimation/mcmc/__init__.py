"""Markov chain Monte Carlo."""

from seabird.estimation.mcmc.opening import find_chain, open_chain
from seabird.estimation.mcmc.posterior import Posterior
from seabird.estimation.mcmc.sample import sample_model

__all__ = ["Posterior", "find_chain", "open_chain", "sample_model"]
