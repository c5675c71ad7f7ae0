"""One run of a study, and what is kept of it."""

import itertools
import math
import numbers
import time
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cgfort._solving.result import Result, Status
from cgfort._solving.solve import solve
from cgfort._solving.step import Step
from cgfort.problems import Problem

ERROR = "ERROR"
_MOST_POINTS = 200  # Of a history
_RULE_CALLER = (__file__, "__call__")
_BRIEF = 0.05  # Seconds

Case = tuple[str, int]
History = tuple[tuple[int, float], ...]


class Job(NamedTuple):
    label: str
    problem: Problem
    keywords: dict[str, Any]
    with_history: bool


class Record(NamedTuple):
    """After a failure, noi, nof and time are None: what a failed run spent is no cost to compare."""

    problem: str
    n: int
    method: str
    status: str  # The name of a Status, or ERROR if the run raised
    noi: int | None = None
    nof: int | None = None
    time: float | None = None  # Seconds of processor time
    fun: float | None = None
    error: str | None = None
    not_finite: int = 0  # Calls of the user's rule that gave NaN or inf, each of which restarted
    history: History = ()  # Evaluations so far, and the gradient's 2-norm

    @property
    def success(self) -> bool:
        return self.status == Status.CONVERGED.name


class _WatchedRule:
    """A rule that gives only NaN is steepest descent, and would otherwise pass for a method that works."""

    def __init__(self, rule: Any) -> None:
        self.rule, self.not_finite = rule, 0

    def __call__(self, step: Step, /, **params: Any) -> Any:
        answer = self.rule(step, **params)
        values = answer.values() if isinstance(answer, Mapping) else [answer]
        self.not_finite += any(isinstance(value, numbers.Real) and not math.isfinite(value) for value in values)
        return answer


def run_job(job: Job) -> Record:
    watched = _WatchedRule(job.keywords.get("method"))
    first = job._replace(keywords=job.keywords | {"method": watched}) if callable(watched.rule) else job
    try:
        result, seconds = _timed(first, trace=job.with_history)
        history = _history(result)
        if result.success and (job.with_history or seconds < _BRIEF):  # A trace, or cold caches, spoilt that time.
            _, seconds = _timed(job, trace=False)
    except (Exception, SystemExit) as error:
        return error_record(job, error)
    fun = result.fun if math.isfinite(result.fun) else None
    noi, nof, spent = (result.nit, result.nfev, seconds) if result.success else (None, None, None)
    return Record(
        job.problem.name,
        job.problem.n,
        job.label,
        result.status.name,
        noi,
        nof,
        spent,
        fun,
        not_finite=watched.not_finite,
        history=history,
    )


def error_record(job: Job, error: BaseException) -> Record:
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for caller, frame in itertools.pairwise(frames) if (caller.filename, caller.name) == _RULE_CALLER]
    text += f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
    return Record(job.problem.name, job.problem.n, job.label, ERROR, error=text)


def _timed(job: Job, trace: bool) -> tuple[Result, float]:
    began = time.thread_time()
    result = solve(job.problem, trace=trace, **job.keywords)
    return result, time.thread_time() - began


def _history(result: Result) -> History:
    if (trace := result.trace) is None:
        return ()
    kept = trace[np.linspace(0, len(trace) - 1, min(len(trace), _MOST_POINTS)).round().astype(int)]
    points = zip(kept.nfev.tolist(), kept.gnorm.tolist(), strict=True)
    return tuple((nfev, gnorm) for nfev, gnorm in points if math.isfinite(gnorm))
