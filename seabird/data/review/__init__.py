"""Tests of a reading against the rest of the file and the model.

Each keeps the reading, since it could be right, and warns with the key that settles it.
"""
