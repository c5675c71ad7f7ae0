"""From the arguments of `compare` to labelled methods and sized problems. All is checked before any run."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cgfort import problems
from cgfort._inputs.checks import canonical_name, describe
from cgfort._solving.catalogue import METHODS
from cgfort._solving.options import Options, prepare

Keywords = dict[str, Any]

SHARED_OPTIONS = tuple(name for name in Options._fields if name not in ("method", "params"))


def labelled_methods(methods: object, shared: Keywords) -> dict[str, Keywords]:
    """Each label's keywords for `solve`, less the shared ones."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), _keywords(method)) for label, method in methods.items()]
    else:
        pairs = [(_label(keywords), keywords) for keywords in map(_keywords, _several("methods", methods))]
    if not pairs:
        raise ValueError("methods is empty: name at least one")
    labelled: dict[str, Keywords] = {}
    for label, keywords in pairs:
        prepare(Options(**shared | keywords), preconditioned=False, reports=False)
        numbered = itertools.chain([label], (f"{label} {count}" for count in itertools.count(2)))
        labelled[next(free for free in numbered if free not in labelled)] = keywords
    return labelled


def _keywords(method: object) -> Keywords:
    if isinstance(method, Mapping):
        return {canonical_name("option", name, Options._fields): value for name, value in method.items()}
    return {"method": method if callable(method) else canonical_name("method", method, METHODS)}


def _label(keywords: Keywords) -> str:
    method = keywords.get("method", "auto")
    name = method if isinstance(method, str) else getattr(method, "__name__", "<lambda>").replace("<lambda>", "rule")
    settings = {**(keywords.get("params") or {}), **keywords}
    return " ".join([name, *(f"{key}={value}" for key, value in settings.items() if key not in ("method", "params"))])


def sized_problems(given: object, sizes: object) -> list[problems.Problem]:
    every_n = [None] if sizes is None else _several("sizes", sizes)
    found = []
    for item in _several("problems", given):
        if isinstance(item, problems.Problem):
            found.append(item)
            continue
        if not isinstance(item, str):
            raise TypeError(f"compare runs the built-in problems only, by name or as a Problem; got {describe(item)}")
        name = canonical_name("problem", item, [*problems._COLLECTIONS, *problems.names()])
        names = problems.names(name) if name in problems._COLLECTIONS else [name]
        found += itertools.starmap(problems.get, itertools.product(names, every_n))
    return list(dict.fromkeys(found))


def _several(name: str, value: Any) -> list[Any]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "shape", None) == ()
    items = [value] if is_one else list(value)
    if not items:
        raise ValueError(f"{name} is empty: give at least one, got {describe(value)}")
    return items


def as_plain(value: object) -> Any:
    """An option as JSON can hold it. A function is kept by its name alone."""
    if isinstance(value, Mapping):
        return {str(name): as_plain(item) for name, item in value.items() if item is not None}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return getattr(value, "__qualname__", None) or describe(value)
