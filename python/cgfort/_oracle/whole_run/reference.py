"""A reference run: what defines it, and how a file records that."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import numpy.typing as npt

from cgfort._inputs.arrays import Vector, checked_start, flat_copy
from cgfort._inputs.checks import canonical_name, describe, whole_number
from cgfort._oracle.formats.settings import NAMED_SETTINGS, SETTINGS
from cgfort._solving.catalogue import DEFAULT_METHOD, METHODS
from cgfort._solving.options import DEFAULT_GTOL, parameter_values
from cgfort._solving.protocols import find_protocol
from cgfort._solving.result import Result
from cgfort._solving.solve import solve
from cgfort.problems import Problem

Rows = npt.NDArray[Any]  # A record array, as in the trace of solve


@dataclasses.dataclass(frozen=True)
class Reference:
    problem: Problem
    x0: Vector | None  # None for the standard start
    options: dict[str, Any]  # Keywords of solve

    @property
    def start(self) -> Vector:
        return self.problem.x0 if self.x0 is None else self.x0

    @property
    def method(self) -> str | None:
        """None for a user's rule."""
        method = self.options.get("method", DEFAULT_METHOD)
        return None if callable(method) else canonical_name("method", method, METHODS)

    @property
    def parameters(self) -> dict[str, float]:
        if self.method is None:
            return {}
        protocol = self.options.get("protocol")
        inherited = find_protocol(protocol).parameters.get(self.method, {}) if protocol else {}
        return parameter_values(self.method, {**inherited, **self.options.get("params", {})})

    def option(self, name: str) -> Any:
        """An option of the restart or the stop, as the run has it."""
        defaults = {"gtol": DEFAULT_GTOL, "norm": math.inf, "restart": "powell"}
        protocol = self.options.get("protocol")
        return (defaults | (find_protocol(protocol).options if protocol else {}) | self.options).get(name)

    def changed(self, **options: Any) -> "Reference":
        merged = {name: value for name, value in (self.options | options).items() if value is not None}
        return dataclasses.replace(self, options=merged)

    def run(
        self, last: float = math.inf, *, vectors: bool = False, objective: Callable[[Vector], Any] | None = None
    ) -> Result:
        """The traced run, to iteration `last` at most, on the problem or on a stand-in for it."""
        options: dict[str, Any] = self.options | {"trace": "vectors" if vectors else True}
        if last < math.inf:
            limit = self.option("maxiter")
            options["maxiter"] = last if limit is None else min(last, limit)
        if objective is None:
            return solve(self.problem, self.x0, **options)
        return solve(objective, self.start, jac=True, **options)

    def rows(self, last: float = math.inf, **how: Any) -> Rows:
        return rows_of(self.run(last, **how))

    def settings(self) -> dict[str, Any]:
        """What a file needs to repeat this run, in JSON's types."""
        given = dict(self.options)
        given.update(problem=self.problem.name, n=self.problem.n, method=self.method)
        given["params"] = self.parameters or None
        given["x0"] = None if self.x0 is None else _shortest_pattern(self.x0)
        for name in NAMED_SETTINGS:
            given[name] = given.get(name) and given[name].strip().lower()
        return {name: given[name] for name in SETTINGS if given.get(name) is not None}


def rows_of(result: Result) -> Rows:
    if result.trace is None or not len(result.trace):
        raise ValueError(result.message)  # Only a start that is not finite leaves no row.
    return result.trace


def _shortest_pattern(x: Vector) -> list[float]:
    periods = np.flatnonzero(x == x[0])[1:]
    period = next((p for p in periods if np.array_equal(x[p:], x[:-p])), x.size)
    return [float(value) for value in x[:period]]


def reference_for(given: Mapping[str, Any], recorded: Mapping[str, Any]) -> Reference:
    """The run that the caller describes. What the caller leaves out comes from the file's record."""
    given = {canonical_name("option", name, SETTINGS): value for name, value in given.items() if value is not None}
    inherited = dict(recorded)
    for name, dependents in (("problem", ["x0"]), ("method", ["params"]), ("line_search", ["c1", "c2"])):
        if name in given and str(getattr(given[name], "name", given[name])).strip().lower() != recorded.get(name):
            inherited = {key: value for key, value in inherited.items() if key not in dependents}
    options = inherited | given
    problem, n, x0 = (options.pop(name, None) for name in ("problem", "n", "x0"))
    if problem is None:
        raise ValueError(
            "the trace records no problem: name the problem, with n, the method and the protocol of its run"
        )
    if not isinstance(problem, str | Problem):
        raise TypeError(f"problem must be a built-in's name or a Problem, got {describe(problem)}")
    if isinstance(problem, Problem):
        n, problem = given.get("n", problem.n), problem.name
    if x0 is None:
        return Reference(Problem(problem, n), None, options)
    pattern = flat_copy(checked_start(x0))
    problem = Problem(problem, pattern.size if n is None and pattern.size > 1 else n)
    whole_number("the length of x0", pattern.size, 1, problem.n)
    return Reference(problem, np.resize(pattern, problem.n), options)
