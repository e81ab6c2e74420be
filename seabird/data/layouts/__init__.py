"""The ways in which a grid can hold capture histories."""
