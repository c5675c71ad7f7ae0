"""The names and codes that Fortran defines: methods, searches, restarts, statuses and requests."""

import itertools
import math
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from cgfort import _core


class Parameter(NamedTuple):
    default: float
    lower: float
    upper: float
    brackets: str  # As in interval notation; braces allow the two ends only.

    @property
    def range(self) -> str:
        return f"{self.brackets[0]}{self.lower:g}, {self.upper:g}{self.brackets[1]}"

    def allows(self, value: float) -> bool:
        if value in (self.lower, self.upper):
            return self.brackets[0 if value == self.lower else 1] not in "()"
        return self.lower < value < self.upper and self.brackets != "{}"


class Method(NamedTuple):
    source: str
    parameters: dict[str, Parameter]


class Search(NamedTuple):
    source: str
    c1: float
    c2: float


def _entries(entry_at: Callable[[int], Any]) -> Iterator[list[Any]]:
    for position in itertools.count(1):
        entry = entry_at(position)
        fields = entry if isinstance(entry, tuple) else (entry,)
        row = [field.decode().strip() if isinstance(field, bytes) else field for field in fields]
        if not row[0]:
            return
        yield row


def _read_methods() -> dict[str, Method]:
    methods = {name: Method(source, {}) for name, source in _entries(_core.rule_at)}
    for method, name, brackets, numbers in _entries(_core.parameter_at):
        default, lower, upper = numbers.tolist()
        upper = math.inf if upper == sys.float_info.max else upper
        methods[method].parameters[name] = Parameter(default, lower, upper, brackets)
    return methods


METHODS = _read_methods()
SEARCHES = {name: Search(*rest) for name, *rest in _entries(_core.search_at)}
RESTARTS: list[str] = [name for (name,) in _entries(_core.restart_at)]
STATUS_CODES: dict[str, int] = {name.upper(): code for name, code in _entries(_core.status_at)}

DEFAULT_METHOD = next(iter(METHODS))
DEFAULT_SEARCH = next(iter(SEARCHES))

_REQUESTS: dict[str, int] = {name: int(code) for name, code in _entries(_core.request_at)}
EVALUATE, DONE, REPORT, PRECONDITION = (_REQUESTS[name] for name in ("evaluate", "done", "report", "precondition"))
