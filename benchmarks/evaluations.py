"""Problems solved and evaluations used, beside the peers: python benchmarks/evaluations.py [cutest] [andrei]

A run solves its problem if it stays within the budget and max|g| at the x that it returns is within the
tolerance. The calls are counted here, and so is the verdict made: no solver's own report is trusted.
"""

import argparse
import csv
import itertools
import math
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load
from threadpoolctl import threadpool_limits

from cgfort import problems
from cgfort._reports import plot_profiles, save_figure
from solvers import CG_DESCENT, CG_DESCENT_PLAIN, LBFGSB, SCIPY_CG, SOLVERS, Objective, Vector, geometric_mean, show

GTOL = 1e-6
BUDGET = 5000
PEERS = (SCIPY_CG, LBFGSB, CG_DESCENT_PLAIN, CG_DESCENT)

Case = tuple[str, int | None]  # A CUTEst problem has its own size.


class Run(NamedTuple):
    solved: bool
    false_success: bool
    evaluations: int  # Calls of any kind
    gradients: int  # Those that gave a gradient


class OverBudgetError(Exception):
    pass


def cases(collection: str) -> list[Case]:
    if collection == "cutest":
        return [(name, None) for name in Path(__file__).with_name("cutest_problems.txt").read_text().split()]
    return list(itertools.product(problems.names("andrei"), (1000, 10_000)))


def load(name: str, n: int | None) -> tuple[Objective, Vector]:
    if n is None:
        cutest = s2mpj_load(name)
        return Objective(cutest.fun, lambda x: (cutest.fun(x), cutest.grad(x))), np.array(cutest.x0, dtype=float)
    problem = problems.get(name, n)
    return Objective(lambda x: problem.evaluate(x)[0], problem.evaluate), problem.x0


def measure(solver: str, objective: Objective, x0: Vector) -> Run:
    evaluations = gradients = 0

    def counted(function: Callable[[Vector], object], gives_gradient: bool) -> Callable[[Vector], object]:
        def call(x: Vector) -> object:
            nonlocal evaluations, gradients
            if evaluations == BUDGET:
                raise OverBudgetError
            evaluations += 1
            gradients += gives_gradient
            return function(x)

        return call

    watched = Objective(counted(objective.value, False), counted(objective.value_and_gradient, True))  # type: ignore[arg-type]
    try:
        x, claims_success = SOLVERS[solver](watched, x0.copy(), GTOL)
    except OverBudgetError:
        return Run(False, False, evaluations, gradients)
    f, g = objective.value_and_gradient(x)
    solved = bool(math.isfinite(f) and np.isfinite(x).all() and np.abs(g).max() <= GTOL)
    return Run(solved, bool(claims_success) and not solved, evaluations, gradients)


def run_case(case: Case) -> dict[str, Run]:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem = load(*case)
        return {solver: measure(solver, *problem) for solver in SOLVERS}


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
            for (name, n), runs in results.items()
            if not runs[solver].solved and any(runs[peer].solved for peer in PEERS)
        ]
        print(f"{solver} fails where a peer succeeds: {', '.join(lost) or 'nowhere'}\n", flush=True)


def draw(path: Path, results: dict[Case, dict[str, Run]]) -> None:
    costs = {
        solver: [runs[solver].evaluations if runs[solver].solved else math.inf for runs in results.values()]
        for solver in SOLVERS
    }
    figure = plot_profiles(costs, title=f"Evaluations to reach max|g| <= {GTOL:g}, on {len(results)} runs")
    figure.axes[0].set_xlim(1, 16)
    save_figure(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help="cutest, andrei (default: both)")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write every run")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the Dolan-More profile of all the runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - {"cutest", "andrei"}:
        parser.error(f"unknown set {', '.join(unknown)}; choose from cutest, andrei")

    results: dict[Case, dict[str, Run]] = {}
    with ProcessPoolExecutor() as pool:
        for collection in arguments.sets or ("cutest", "andrei"):
            found = dict(zip(cases(collection), pool.map(run_case, cases(collection)), strict=True))
            report(collection, found)
            results |= found
    if arguments.csv:
        with arguments.csv.open("w", newline="") as file:
            rows = [(*case, solver, *run) for case, runs in results.items() for solver, run in runs.items()]
            csv.writer(file).writerows([("problem", "n", "solver", *Run._fields), *rows])
    if arguments.plot:
        draw(arguments.plot, results)


if __name__ == "__main__":
    main()
