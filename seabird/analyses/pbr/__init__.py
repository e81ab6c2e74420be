"""Potential biological removal, from what a user states about a species."""
