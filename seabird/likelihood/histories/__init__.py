"""Capture histories, as a hidden Markov model."""
