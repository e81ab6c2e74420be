"""Counts and other observations."""
