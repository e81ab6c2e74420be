"""The text of one cell, read as a number, a date or a year."""
