"""Keys that say how to read a data file. Any block with a source takes them, followed by words."""

# Each line of these is a `RowEdit`.
EDIT_KEYS = ("skip", "keep", "recode")

READING_KEYS: frozenset[str] = frozenset(
    {"columns", "dates", "decimal", "encoding", "season", "separator", "several", "sheet"}
).union(EDIT_KEYS)

# Only a `@mark_recapture` takes these, which also describe its file.
HISTORY_READING_KEYS = ("replaced", "conflict", "census")
