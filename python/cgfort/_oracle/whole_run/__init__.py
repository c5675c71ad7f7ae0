"""Judges a trace against our own run of the same problem."""
