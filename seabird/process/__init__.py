"""The annual cycle: its steps, its matrix, and the population that it carries."""
