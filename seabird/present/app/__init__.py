"""The scenario tool: a page on which managers add threats to a projection."""
