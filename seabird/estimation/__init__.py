"""Estimates and their uncertainty, by maximum likelihood or MCMC."""
