"""Problems with bounds, beside L-BFGS-B: python benchmarks/bounded.py [cutest] [jobs]

A run solves its problem if it stays within the budget, never asks for a point outside the box, and the projected
gradient at the x that it returns is within the tolerance. The calls are counted here, and so is the verdict made:
no solver's own report is trusted.
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

from bounded_problems import JOBS, BoundedProblem, cutest, cutest_names
from solvers import DEFAULT, LBFGSB, Objective, Outcome, Solver, Vector, geometric_mean, ours, show

CUTEST_GTOL, CUTEST_BUDGET = 1e-6, 1000
JOB_REDUCTION, JOB_BUDGET = 1e-6, 5000  # A job's tolerance is a fraction of its first projected gradient.
TARGETS = "Targets: solve as many as L-BFGS-B, in at most 0.85 of its evaluations, and half its time on the obstacle."

# S2MPJ takes about 0.1 s an evaluation on these, and L-BFGS-B has solved none of them after 2,000.
TOO_COSTLY = ("DRCAV1LQ", "DRCAV2LQ", "DRCAV3LQ")


def lbfgsb(bounds: Bounds) -> Solver:
    def run(objective: Objective, x0: Vector, gtol: float) -> Outcome:
        options = {"gtol": gtol, "ftol": 0}  # Its limits on calls and iterations are beyond the budgets.
        result = minimize(objective.value_and_gradient, x0, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return Outcome(result.x, result.success)

    return run


SOLVERS: dict[str, Callable[[Bounds], Solver]] = {DEFAULT: lambda bounds: ours(bounds=bounds), LBFGSB: lbfgsb}


class Run(NamedTuple):
    solved: bool
    false_success: bool
    evaluations: int
    value: float
    seconds: float  # Of CPU time, the objective's included


class DisqualifiedError(Exception):
    pass


def projected_gradient(problem: BoundedProblem, x: Vector, g: Vector) -> float:
    """max|x - P(x - g)|, where P clips to the box, in a form that a large x does not round to zero."""
    return float(np.abs(np.clip(g, x - problem.upper, x - problem.lower)).max())


def is_inside(problem: BoundedProblem, x: Vector) -> bool:
    return bool((problem.lower <= x).all() and (x <= problem.upper).all())


def measure(solver: str, problem: BoundedProblem, gtol: float, budget: int) -> Run:
    evaluations = 0

    def watched(x: Vector) -> tuple[float, Vector]:
        nonlocal evaluations
        if evaluations == budget or not is_inside(problem, x):
            raise DisqualifiedError
        evaluations += 1
        return problem.value_and_gradient(x)

    run = SOLVERS[solver](Bounds(problem.lower, problem.upper))
    start = time.process_time()
    try:
        x, claims_success = run(Objective(lambda x: watched(x)[0], watched), problem.x0.copy(), gtol)
    except DisqualifiedError:
        return Run(False, False, evaluations, math.nan, time.process_time() - start)
    seconds = time.process_time() - start
    f, g = problem.value_and_gradient(x)
    solved = math.isfinite(f) and is_inside(problem, x) and projected_gradient(problem, x, g) <= gtol
    return Run(solved, bool(claims_success) and not solved, evaluations, f, seconds)


def compare(problem: BoundedProblem, gtol: float, budget: int) -> dict[str, Run]:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {solver: measure(solver, problem, gtol, budget) for solver in SOLVERS}


def run_cutest(name: str) -> dict[str, Run]:
    return compare(cutest(name), CUTEST_GTOL, CUTEST_BUDGET)


def count(run: Run) -> str:
    return str(run.evaluations) if run.solved else f"fails ({run.evaluations})"


def failures(results: dict[str, dict[str, Run]], solver: str) -> str:
    failed = [f"{name} ({runs[solver].evaluations})" for name, runs in results.items() if not runs[solver].solved]
    return ", ".join(failed) or "none"


def report_cutest(shows_each: bool) -> None:
    names = [name for name in cutest_names() if name not in TOO_COSTLY]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(names, pool.map(run_cutest, names), strict=True))
    print(f"cutest: {len(names)} problems, to {CUTEST_GTOL:g} within {CUTEST_BUDGET} evaluations.")
    print(f"Left out for their cost: {', '.join(TOO_COSTLY)}.\n")
    if shows_each:
        show(["problem", *SOLVERS], [[name, *map(count, runs.values())] for name, runs in results.items()])

    common = [runs for runs in results.values() if all(run.solved for run in runs.values())]
    print(f"Evaluations as a ratio to {LBFGSB}'s, by the geometric mean over the {len(common)} that both solve.\n")
    rows = [
        [
            solver,
            str(sum(runs[solver].solved for runs in results.values())),
            str(sum(runs[solver].false_success for runs in results.values())),
            f"{geometric_mean([runs[solver].evaluations / runs[LBFGSB].evaluations for runs in common]):.2f}",
            failures(results, solver),
        ]
        for solver in SOLVERS
    ]
    show(["solver", "solved", "false successes", "evaluations", "fails on (after so many evaluations)"], rows)


def report_jobs() -> None:
    print(f"jobs: until the projected gradient is {JOB_REDUCTION:g} of its first, within {JOB_BUDGET} evaluations.\n")
    rows, ratios = [], []
    for name, build in JOBS.items():
        problem = build()
        first = projected_gradient(problem, problem.x0, problem.value_and_gradient(problem.x0)[1])
        runs = compare(problem, JOB_REDUCTION * first, JOB_BUDGET)
        peer = runs[LBFGSB]
        for solver, run in runs.items():
            evaluations = [count(run), f"{run.evaluations / peer.evaluations:.2f}"]
            seconds = [f"{run.seconds:.3f}", f"{run.seconds / peer.seconds:.2f}"]
            rows.append([name, str(problem.x0.size), solver, *evaluations, *seconds, f"{run.value:.9g}"])
        if all(run.solved for run in runs.values()):
            ratios.append(runs[DEFAULT].evaluations / peer.evaluations)
    show(["job", "n", "solver", "evaluations", "ratio", "CPU seconds", "ratio", "f"], rows)
    print(f"Over the {len(ratios)} that both solve, the evaluations' ratio is {geometric_mean(ratios):.2f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help="cutest, jobs (default: both)")
    parser.add_argument("--each", action="store_true", help="also show the evaluations on each CUTEst problem")
    arguments = parser.parse_args()
    sets = set(arguments.sets or ("cutest", "jobs"))
    if unknown := sets - {"cutest", "jobs"}:
        parser.error(f"unknown set {', '.join(sorted(unknown))}; choose from cutest, jobs")
    if "cutest" in sets:
        report_cutest(arguments.each)
    if "jobs" in sets:
        report_jobs()
    print(TARGETS)


if __name__ == "__main__":
    main()
