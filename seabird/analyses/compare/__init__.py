"""Fitting several models, and ranking those that explain the same data."""
