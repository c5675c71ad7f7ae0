"""Makes one run of a study."""

import contextlib
import math
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cgfort._reports.clock import timed
from cgfort._solving.result import Result
from cgfort._solving.solve import solve
from cgfort._solving.step import Step
from cgfort._studies.records import ERROR, Case, History, Record
from cgfort.problems import Problem

_MOST_POINTS = 200  # Of a history
_PACKAGE = Path(__file__).parents[1]

# A run is made again, to be timed, if it took fewer seconds than one of these.
_COLD_CACHES = 0.05
_COMPILING = 5.0  # JAX and Numba compile the user's function at its first call.
_TRACED_ITERATION = 1e-3  # The trace costs about a hundredth of this.


class Job(NamedTuple):
    label: str
    case: Case
    problem: Problem
    keywords: dict[str, Any]
    with_history: bool

    @property
    def has_users_code(self) -> bool:
        return callable(self.keywords.get("method")) or not self.problem._in_fortran


class _WatchedRule:
    """A rule that gives only NaN is steepest descent, and would otherwise pass for a method that works."""

    def __init__(self, rule: Any) -> None:
        self.rule, self.not_finite = rule, 0

    def __call__(self, step: Step, /, **params: Any) -> Any:
        answer = self.rule(step, **params)
        if isinstance(answer, float):
            self.not_finite += not math.isfinite(answer)
            return answer
        with contextlib.suppress(TypeError, ValueError):  # solve says what is wrong with such an answer.
            values = answer.values() if isinstance(answer, Mapping) else [answer]
            self.not_finite += not all(np.isfinite(np.asarray(value)).all() for value in values)
        return answer


def run_job(job: Job) -> Record:
    keywords = job.keywords
    if job.problem._has_gradient:  # In a study, eps is for those problems that need it.
        keywords = {name: value for name, value in keywords.items() if name != "eps"}
    watched = _WatchedRule(keywords.get("method"))
    first = keywords | {"method": watched} if callable(watched.rule) else keywords
    try:
        result, seconds = timed(lambda: solve(job.problem, trace=job.with_history, **first))
        traced = _TRACED_ITERATION * result.nit * job.with_history
        if result.success and seconds < max(_COLD_CACHES, _COMPILING * job.has_users_code, traced):
            seconds = min(seconds, timed(lambda: solve(job.problem, **keywords))[1])
    except (Exception, SystemExit) as error:
        return error_record(job, error)
    fun = float(result.fun) if math.isfinite(result.fun) else None
    noi, nof, spent = (result.nit, result.nfev, seconds) if result.success else (None, None, None)
    status = result.status.name
    return Record(*job.case, job.label, status, noi, nof, spent, fun, None, watched.not_finite, _history(result))


def error_record(job: Job, error: BaseException) -> Record:
    """With the line of the user's own function in which the error arose."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    if frames and frames[0].filename == __file__:
        own = next((frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)), None)
        text += f" ({Path(own.filename).name}, line {own.lineno})" if own else ""
    return Record(*job.case, job.label, ERROR, error=text)


def _history(result: Result) -> History:
    if (trace := result.trace) is None:
        return ()
    kept = trace[np.linspace(0, len(trace) - 1, min(len(trace), _MOST_POINTS)).round().astype(int)]
    points = zip(kept.nfev.tolist(), kept.gnorm.tolist(), strict=True)
    return tuple((nfev, gnorm) for nfev, gnorm in points if math.isfinite(gnorm))
