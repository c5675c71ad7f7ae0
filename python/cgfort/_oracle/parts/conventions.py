"""Which of several calling conventions someone's function follows."""

import inspect
from collections.abc import Mapping

from cgfort._inputs.checks import describe


def required_arguments(name: str, function: object, forms: Mapping[int, str]) -> int:
    """The fewest positional arguments, among the counts in `forms`, that the function can be called with."""
    expected = f"{name} must be a function of {' or of '.join(forms.values())}"
    if not callable(function):
        raise TypeError(f"{expected}, got {describe(function)}")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # A compiled function may have none; the plainest form is then likeliest.
        return max(forms)
    for count in sorted(forms):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count
    raise TypeError(f"{expected}, but it takes {signature}; wrap it in a lambda")
