"""A model's expressions and parameters, evaluated into nodes of the graph."""
