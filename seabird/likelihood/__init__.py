"""The likelihood of each data set, and of the whole model."""
