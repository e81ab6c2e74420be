"""The columns of a sheet: which one plays which role, and its cells read as values."""
