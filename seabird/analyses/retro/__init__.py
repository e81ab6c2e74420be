"""Retrospective analysis: refits with the last years of data left out."""
