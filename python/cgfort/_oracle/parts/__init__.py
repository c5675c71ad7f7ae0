"""Checks of one part of another implementation: its rule, or its line search."""
