"""`compare`."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from cgfort._inputs.checks import canonical_name, describe
from cgfort._studies.plan import SHARED_OPTIONS, as_plain, labelled_methods, sized_problems
from cgfort._studies.records import Job
from cgfort._studies.study import Study
from cgfort._studies.workers import run_jobs
from cgfort.problems import Problem

Method = str | Callable[..., Any] | Mapping[str, Any]


def compare(
    methods: Method | Iterable[Method] | Mapping[str, Method],
    problems: str | Problem | Iterable[str | Problem] = "classic",
    sizes: int | Iterable[int] | None = None,
    *,
    protocol: str | None = None,
    executor: Executor | None = None,
    history: bool = True,
    **options: Any,
) -> Study:
    """Run each method on each problem, from the same start and with the same search, restarts and stop.

    >>> study = compare({"HS": "hs", "mine": lambda step: step.gy / step.dy}, "rosenbrock", 1000, protocol="murad2025")
    >>> [(run.method, run.noi, run.nof) for run in study.runs]
    [('HS', 30, 83), ('mine', 30, 83)]

    Parameters
    ----------
    methods
        A list of methods, or a dict of them by label. Each is a built-in's name; your own rule (see `cgfort.Step`);
        or keywords of `solve`, such as {"method": "dho", "params": {"gamma": 0.7}}. The first is the baseline.
    problems
        Names of built-in problems or of collections ("classic", "andrei"), or `Problem`s, which keep their size.
    sizes
        The values of n. By default each problem has its own.
    protocol, **options
        As for `solve`, from `line_search` to `threads`; they hold for every method.
    executor
        Any `concurrent.futures` executor. By default all this machine's cores are used.
    history
        Record what `Study.plot_convergence` draws. Each run is then made a second time, to be timed.

    Returns
    -------
    A `Study`. A rule that raises fails that run alone. After Ctrl-C it holds the runs that had finished.
    """
    if "params" in options:
        raise TypeError('params belong to one method: give it as {"method": "dho", "params": {"gamma": 0.7}}')
    shared = {canonical_name("option", name, SHARED_OPTIONS): value for name, value in options.items()}
    shared = {"protocol": protocol} | shared
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures executor, got {describe(executor)}; "
            "for a Dask client, pass client.get_executor()"
        )
    labelled, cases = labelled_methods(methods, shared), sized_problems(problems, sizes)
    jobs = [Job(label, case, shared | own, history) for case in cases for label, own in labelled.items()]
    runs = run_jobs(jobs, executor)
    if len(runs) < len(jobs):
        warnings.warn(f"interrupted: the study holds {len(runs)} of its {len(jobs)} runs", stacklevel=2)
    return Study(as_plain(labelled), [(case.name, case.n) for case in cases], as_plain(shared), runs)
