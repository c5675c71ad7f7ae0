"""Checks that every argument shares: names from a catalogue, whole numbers and reals in a range."""

import difflib
import numbers
import operator
from collections.abc import Collection
from typing import Any

import numpy as np


def canonical_name(kind: str, name: object, allowed: Collection[str]) -> str:
    """The entry of `allowed` that `name` means, whatever its case."""
    if not isinstance(name, str):
        raise TypeError(f"{kind} must be a name, got {describe(name)}; choose from {', '.join(allowed)}")
    key = name.strip().lower()
    if key in allowed:
        return key
    close = difflib.get_close_matches(key[:100], allowed, n=1)
    hint = f" did you mean {close[0]!r}? Choose" if close else " choose"
    raise ValueError(f"unknown {kind} {describe(name)};{hint} from {', '.join(allowed)}")


def whole_number(name: str, value: Any, minimum: int, maximum: int | None = None) -> int:
    """`value` as an int within the bounds. A whole float such as 1e4 counts."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if type(value) is not int and (isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value)):
        raise TypeError(f"{name} must be a whole number, got {describe(value)}")
    number = operator.index(value)
    if number < minimum or (maximum is not None and number > maximum):
        allowed = f"at least {minimum}" if maximum is None else f"from {minimum} to {maximum}"
        raise ValueError(f"{name} must be {allowed}, got {number}")
    return number


def real_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {describe(value)}")
    return float(value)


def describe(value: object) -> str:
    """A value on one short line, for an error message."""
    shape = getattr(value, "shape", ())
    if shape:
        return f"an array of shape {shape}"
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
