"""Judges a trace step by step, from its own x and g."""
