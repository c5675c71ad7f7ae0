"""Problems solved and evaluations used, beside the peers: python benchmarks/evaluations.py [SET ...]

A run solves its problem if it stays within the budget and max|g| at the x that it returns is within the
tolerance. The calls are counted here, and so is the verdict made: no solver's own report is trusted.
The tolerance is 1e-6 for a test problem. A real job has its own units, so its max|g| must fall a million times.
"""

import argparse
import csv
import math
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load
from threadpoolctl import threadpool_limits

from cgfort import problems, solve
from cgfort._reports import plot_profiles, save_figure
from more_workloads import MORE_WORKLOADS
from solvers import (
    CG_DESCENT,
    CG_DESCENT_PLAIN,
    DEFAULT,
    LBFGSB,
    SCIPY_CG,
    SOLVERS,
    Objective,
    Vector,
    geometric_mean,
    show,
)
from workloads import WORKLOADS

GTOL = 1e-6
BUDGET, JOB_BUDGET = 5000, 10_000
JOB_SETS = {"jobs": WORKLOADS, "more_jobs": MORE_WORKLOADS}
SETS = (*JOB_SETS, "cutest", "andrei")
PEERS = (SCIPY_CG, LBFGSB, CG_DESCENT_PLAIN, CG_DESCENT)


class Case(NamedTuple):
    collection: str
    name: str
    n: int | None = None  # Where the problem has no size of its own


class Task(NamedTuple):
    objective: Objective
    x0: Vector
    gtol: float = GTOL
    budget: int = BUDGET


class Run(NamedTuple):
    solved: bool
    false_success: bool
    evaluations: int  # Calls of any kind
    gradients: int  # Those that gave a gradient


class OverBudgetError(Exception):
    pass


def cases(collection: str) -> list[Case]:
    if collection in JOB_SETS:
        return [Case(collection, name) for name in JOB_SETS[collection]]
    if collection == "cutest":
        return [Case(collection, name) for name in Path(__file__).with_name("cutest_problems.txt").read_text().split()]
    return [Case(collection, name, n) for name in problems.names("andrei") for n in (1000, 10_000)]


def load(case: Case) -> Task:
    if case.collection in JOB_SETS:
        fg, x0 = JOB_SETS[case.collection][case.name]()
        return Task(Objective(lambda x: fg(x)[0], fg), x0, GTOL * np.abs(fg(x0)[1]).max(), JOB_BUDGET)
    if case.collection == "cutest":
        cutest = s2mpj_load(case.name)
        return Task(Objective(cutest.fun, lambda x: (cutest.fun(x), cutest.grad(x))), np.array(cutest.x0, dtype=float))
    problem = problems.get(case.name, case.n)
    return Task(Objective(lambda x: problem.evaluate(x)[0], problem.evaluate), problem.x0)


def measure(solver: str, task: Task) -> Run:
    objective, x0, gtol, budget = task
    evaluations = gradients = 0

    def counted(function: Callable[[Vector], object], gives_gradient: bool) -> Callable[[Vector], object]:
        def call(x: Vector) -> object:
            nonlocal evaluations, gradients
            if evaluations == budget:
                raise OverBudgetError
            evaluations += 1
            gradients += gives_gradient
            return function(x)

        return call

    watched = Objective(counted(objective.value, False), counted(objective.value_and_gradient, True))  # type: ignore[arg-type]
    try:
        x, claims_success = SOLVERS[solver](watched, x0.copy(), gtol)
    except OverBudgetError:
        return Run(False, False, evaluations, gradients)
    f, g = objective.value_and_gradient(x)
    solved = bool(math.isfinite(f) and np.isfinite(x).all() and np.abs(g).max() <= gtol)
    return Run(solved, bool(claims_success) and not solved, evaluations, gradients)


def run_case(case: Case) -> dict[str, Run]:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        task = load(case)
        return {solver: measure(solver, task) for solver in SOLVERS}


def run_with_defaults(case: Case) -> tuple[int, str]:
    """The job's size, and how cgfort ends when it is not even given a tolerance."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        task = load(case)
        result = solve(task.objective.value_and_gradient, task.x0, jac=True)
    return task.x0.size, f"{'succeeds' if result.success else 'FAILS'} in {result.nfev}"


def ratios(results: list[dict[str, Run]], solver: str, peer: str) -> str:
    pairs = [(runs[solver], runs[peer]) for runs in results if runs[solver].solved and runs[peer].solved]
    calls = geometric_mean([mine.evaluations / theirs.evaluations for mine, theirs in pairs])
    gradients = geometric_mean([mine.gradients / theirs.gradients for mine, theirs in pairs])
    return f"{calls:.2f}" + ("" if gradients == calls else f" ({gradients:.2f})")


def report(collection: str, results: dict[Case, dict[str, Run]]) -> None:
    print(f"{collection}: {len(results)} runs. Evaluations as a ratio to each peer's (gradients in brackets),")
    print("by the geometric mean over the runs that both solve.\n")
    rows = [
        [
            solver,
            str(sum(runs[solver].solved for runs in results.values())),
            str(sum(runs[solver].false_success for runs in results.values())),
            *(ratios(list(results.values()), solver, peer) for peer in PEERS),
        ]
        for solver in SOLVERS
    ]
    show(["solver", "solved", "false successes", *PEERS], rows)
    for solver in (name for name in SOLVERS if name not in PEERS):
        lost = [
            name if n is None else f"{name} {n}"
            for (_, name, n), runs in results.items()
            if not runs[solver].solved and any(runs[peer].solved for peer in PEERS)
        ]
        print(f"{solver} fails where a peer succeeds: {', '.join(lost) or 'nowhere'}\n", flush=True)


def report_jobs(results: dict[Case, dict[str, Run]], with_defaults: Iterable[tuple[int, str]]) -> None:
    print(f"Evaluations on each job. A dash is a run that ended short of the tolerance, or reached {JOB_BUDGET:,}.\n")
    rows = []
    for (case, runs), (n, ending) in zip(results.items(), with_defaults, strict=True):
        counts = [str(run.evaluations) if run.solved else "-" for run in runs.values()]
        ratio = ratios([runs], DEFAULT, LBFGSB) if runs[DEFAULT].solved and runs[LBFGSB].solved else "-"
        rows.append([case.name, str(n), *counts, ratio, ending])
    show(["job", "n", *SOLVERS, f"{DEFAULT} / {LBFGSB}", f"{DEFAULT} with all defaults"], rows)


def draw(path: Path, results: dict[Case, dict[str, Run]]) -> None:
    costs = {
        solver: [runs[solver].evaluations if runs[solver].solved else math.inf for runs in results.values()]
        for solver in SOLVERS
    }
    figure = plot_profiles(costs, title=f"Evaluations to reach the tolerance, on {len(results)} runs")
    figure.axes[0].set_xlim(1, 16)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"{', '.join(SETS)} (default: all)")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write every run")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the Dolan-More profile of all the runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"unknown set {', '.join(unknown)}; choose from {', '.join(SETS)}")

    results: dict[Case, dict[str, Run]] = {}
    with ProcessPoolExecutor() as pool:
        for collection in arguments.sets or SETS:
            found = dict(zip(cases(collection), pool.map(run_case, cases(collection)), strict=True))
            report(collection, found)
            if collection in JOB_SETS:
                report_jobs(found, pool.map(run_with_defaults, found))
            results |= found
    if arguments.csv:
        with arguments.csv.open("w", newline="") as file:
            rows = [(*case, solver, *run) for case, runs in results.items() for solver, run in runs.items()]
            csv.writer(file).writerows([("set", "problem", "n", "solver", *Run._fields), *rows])
    if arguments.plot:
        draw(arguments.plot, results)


if __name__ == "__main__":
    main()
