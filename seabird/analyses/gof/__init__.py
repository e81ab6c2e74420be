"""Goodness of fit: classical tests, diagnostics and the bootstrap."""
