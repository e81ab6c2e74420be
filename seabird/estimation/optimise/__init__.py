"""The search for the MPD."""
