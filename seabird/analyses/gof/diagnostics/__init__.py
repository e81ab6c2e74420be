"""Checks of a fitted model against its data, for any model that the language can state."""
