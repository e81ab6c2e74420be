"""Matplotlib figures of models and results. None of them uses pyplot or needs a screen."""
