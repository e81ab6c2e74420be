"""Results for people: the terminal, figures, the report and the app."""
