"""From the methods and options of `compare` to labelled keywords of `solve`, checked before any run."""

import inspect
import itertools
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from cgfort._inputs.arrays import Shape
from cgfort._inputs.checks import canonical_name, describe
from cgfort._solving.catalogue import METHODS
from cgfort._solving.options import Options
from cgfort._solving.solve import solve

Keywords = dict[str, Any]

# The rest of solve's keywords belong to the problem, or watch or split a single run.
_METHOD_OPTIONS = tuple(
    name for name in inspect.signature(solve).parameters if name in (*Options._fields, "maxtime", "eps", "bounds")
)
SHARED_OPTIONS = tuple(name for name in _METHOD_OPTIONS if name not in ("method", "params"))


def shared_options(options: Keywords) -> Keywords:
    if "params" in options:
        raise TypeError('params belong to one method: give it as {"method": "dho", "params": {"gamma": 0.7}}')
    if "x0" in options:
        raise TypeError("give the starts as starts=[x0, ...], or with each problem: problems.get(name, n, x0=x0)")
    return {canonical_name("option", name, SHARED_OPTIONS): value for name, value in options.items()}


def labelled_methods(methods: object) -> dict[str, Keywords]:
    """Each label's keywords for `solve`, less the shared ones."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), _keywords(method)) for label, method in methods.items()]
    else:
        pairs = [(_label(keywords), keywords) for keywords in map(_keywords, several("methods", methods))]
    if not pairs:
        raise ValueError("methods is empty: name at least one")
    labelled: dict[str, Keywords] = {}
    for label, keywords in pairs:
        labelled[unused(label, labelled)] = keywords
    return labelled


def check_keywords(keywords: Keywords, shapes: Collection[Shape]) -> None:
    """Lets `solve` refuse them, on a constant function, which is solved at its start."""
    is_sized = keywords.get("bounds") is not None or np.ndim(keywords.get("eps")) > 0  # type: ignore[arg-type]
    for shape in shapes if is_sized else [(1,)]:
        if keywords.get("eps") is None:
            solve(lambda x: (0.0, np.zeros_like(x)), np.zeros(shape), jac=True, **keywords)
        else:
            solve(lambda x: 0.0, np.zeros(shape), **keywords)


def unused(label: str, taken: Collection[str], mark: str = "") -> str:
    numbered = itertools.chain([label], (f"{label} {mark}{count}" for count in itertools.count(2)))
    return next(free for free in numbered if free not in taken)


def several(name: str, value: Any) -> list[Any]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "shape", None) == ()
    items = [value] if is_one else list(value)
    if not items:
        raise ValueError(f"{name} is empty: give at least one, got {describe(value)}")
    return items


def _keywords(method: object) -> Keywords:
    if isinstance(method, Mapping):
        return {canonical_name("option", name, _METHOD_OPTIONS): value for name, value in method.items()}
    return {"method": method if callable(method) else canonical_name("method", method, METHODS)}


def _label(keywords: Keywords) -> str:
    method, params = keywords.get("method", "auto"), keywords.get("params")
    name = method if isinstance(method, str) else getattr(method, "__name__", "<lambda>").replace("<lambda>", "rule")
    settings = {**(params if isinstance(params, Mapping) else {}), **keywords}
    return " ".join([name, *(f"{key}={value}" for key, value in settings.items() if key not in ("method", "params"))])
