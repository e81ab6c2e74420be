"""The headers by which a column claims each role, likeliest first."""

ID_NAMES = (
    *("id", "band", "ring", "bird", "bird_id", "band_id", "ring_id", "band_number"),
    *("ring_number", "band_no", "ring_no", "individual", "tag"),
)
FREQUENCY_NAMES = ("frequency", "freq")
COUNT_NAMES = ("n", "count", "counts", "number", "num", "birds", "n_birds", "individuals")
HISTORY_NAMES = (
    *("history", "ch", "histories", "capture_history", "encounter_history"),
    *("capture_histories", "caphist", "eh"),
)
YEAR_NAMES = ("year", "season", "yr", "years", "occasion")
DATE_NAMES = ("date", "datetime", "date_time", "date_seen", "sighting_date")
CODE_NAMES = ("code", "event", "state", "status", "seen", "detected", "observation", "obs")
