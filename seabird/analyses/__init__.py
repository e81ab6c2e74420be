"""A folder for each command's analysis."""
