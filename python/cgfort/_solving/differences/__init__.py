"""Finite differences: as the gradient of a run that has none, and as a check on one that is given."""
