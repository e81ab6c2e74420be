"""A local search for the minimum of any objective."""
