"""The text of cells, read as numbers, dates, years and levels."""
