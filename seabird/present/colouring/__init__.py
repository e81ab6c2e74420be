"""Syntax colouring for model files: one set of rules, for Pygments and for editors."""
