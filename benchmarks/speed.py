"""Time and memory, beside the peers. Run it on an idle machine: python benchmarks/speed.py [PART ...]

Rivals take turns within each round, on one thread, and every figure is a median over the rounds.
"""

import argparse
import functools
import statistics
import time
import timeit
import tracemalloc
from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg.blas import daxpy
from threadpoolctl import threadpool_limits

import cgfort
from cgfort import _core
from cgfort._solving.loops import run_compiled
from cgfort._solving.options import Options
from cgfort._solving.run import Run
from numpy_problems import PROBLEMS, extended_rosenbrock
from solvers import (
    CG_DESCENT_PLAIN,
    DEFAULT,
    LBFGSB,
    SCIPY_CG,
    SOLVERS,
    Objective,
    Solver,
    Vector,
    geometric_mean,
    ours,
    show,
)

GTOL = 1e-6


def medians(measures: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    samples: dict[str, list[float]] = {name: [] for name in measures}
    for _ in range(rounds):
        for name, measure in measures.items():
            began = time.perf_counter()
            sample = measure()
            is_brief = time.perf_counter() - began < 0.02  # Then the cache that the last rival left would count.
            samples[name].append(measure() if is_brief else sample)
    return {name: statistics.median(taken) for name, taken in samples.items()}


def timer(function: Callable[..., object], *args: object, **keywords: object) -> Callable[[], float]:
    return functools.partial(timeit.timeit, functools.partial(function, *args, **keywords), number=1)


def duration(seconds: float) -> str:
    return f"{seconds * 1e6:.3g} µs" if seconds < 0.9995e-3 else f"{seconds * 1e3:.4g} ms"


def overhead_of(solver: Solver, objective: Objective, x0: Vector) -> float:
    """The time outside the objective, per call of it."""
    inside, calls, clock = 0.0, 0, time.perf_counter

    def value(x: Vector) -> float:
        nonlocal inside, calls
        calls += 1
        began = clock()
        f = objective.value(x)
        inside += clock() - began
        return f

    def both(x: Vector) -> tuple[float, Vector]:
        nonlocal inside, calls
        calls += 1
        began = clock()
        pair = objective.value_and_gradient(x)
        inside += clock() - began
        return pair

    return (timer(solver, Objective(value, both), x0.copy(), GTOL)() - inside) / calls


def daxpy_time(n: int) -> float:
    """Each call has vectors of its own, 256 MB in all, so that they come from main memory."""
    pairs = np.ones((16_000_000 // n, 2, n))
    return statistics.median(timer(daxpy, x, y, a=0.5)() for x, y in pairs)


def overhead() -> None:
    solvers = {DEFAULT: SOLVERS[DEFAULT], "cgfort hz": ours(method="hz")}
    solvers |= {name: SOLVERS[name] for name in (CG_DESCENT_PLAIN, SCIPY_CG, LBFGSB)}
    rows = []
    for n, rounds in ((2, 200), (1000, 100), (1_000_000, 15)):
        problem = extended_rosenbrock(n)
        times = medians({name: functools.partial(overhead_of, run, *problem) for name, run in solvers.items()}, rounds)
        rows.append([f"{n:,}", *(f"{duration(t)} ({t / times[CG_DESCENT_PLAIN]:.2f})" for t in times.values())])
    print(f"Solver time per evaluation (and its ratio to {CG_DESCENT_PLAIN}), on extended Rosenbrock.")
    print(f"One daxpy of length 1,000,000 out of cache: {duration(daxpy_time(1_000_000))}.\n")
    show(["n", *solvers], rows)


def time_to_solution() -> None:
    names = (DEFAULT, CG_DESCENT_PLAIN, SCIPY_CG)
    rows, gains = [], {}
    for n, rounds in ((1000, 15), (100_000, 3)):
        for build in PROBLEMS:
            objective, x0 = build(n)
            times = medians({name: timer(SOLVERS[name], objective, x0, GTOL) for name in names}, rounds)
            row = [build.__name__, f"{n:,}"]
            for name in names:
                reached = np.abs(objective.value_and_gradient(SOLVERS[name](objective, x0, GTOL).x)[1]).max()
                gains[name, n, build] = times[name] / times[DEFAULT], reached <= GTOL
                row.append(duration(times[name]) + ("" if reached <= GTOL else " (failed)"))
            rows.append(row)
    print(f"Time to max|g| <= {GTOL:g} with NumPy objectives.\n")
    show(["problem", "n", *names], rows)
    rows = []
    for peer in names[1:]:
        row = [peer]
        for sizes in ((1000,), (100_000,), (1000, 100_000)):
            runs = [(n, build) for n in sizes for build in PROBLEMS]
            ratios = [gains[peer, *run][0] for run in runs if gains[peer, *run][1] and gains[DEFAULT, *run][1]]
            row.append(f"{geometric_mean(ratios):.2f} ({len(ratios)} runs)")
        rows.append(row)
    print("How many times faster cgfort is: the geometric mean over the runs that both solve.\n")
    show(["against", "n = 1,000", "n = 100,000", "both"], rows)


def built_in() -> None:
    times = medians(
        {
            "n = 2, a whole solve": timer(cgfort.solve, "rosenbrock"),
            "n = 1,000": timer(cgfort.solve, "rosenbrock", n=1000, gtol=GTOL),
            "n = 1,000, SciPy CG on the NumPy version": timer(SOLVERS[SCIPY_CG], *extended_rosenbrock(1000), GTOL),
        },
        200,
    )
    show(["built-in rosenbrock", "time"], [[name, duration(t)] for name, t in times.items()])


def growth() -> None:
    rows = []
    for n in (100_000, 1_000_000, 4_000_000, 10_000_000):
        tracemalloc.start()
        result = cgfort.solve("rosenbrock", n=n, gtol=GTOL)
        vectors = tracemalloc.get_traced_memory()[1] / (8 * n)
        tracemalloc.stop()
        taken = medians({"": timer(cgfort.solve, "rosenbrock", n=n, gtol=GTOL)}, 3)[""]
        rows.append([f"{n:,}", result.status.name, f"{taken / result.nit / n * 1e9:.1f} ns", f"{vectors:.2f}"])
    show(["n", "status", "time per iteration and variable", "peak memory in vectors"], rows)


def _kernel_run(n: int, threads: int, avx2: bool) -> None:
    """A fixed number of iterations on a built-in that costs little itself."""
    problem = cgfort.problems.get("power", n)
    run = Run((n,), n, Options(maxiter=max(50, 2_000_000 // n), gtol=0.0, threads=threads), None, None, False)
    _core.set_number(run.state, "allow_avx2", avx2)
    run.load(x := problem.x0)
    run_compiled(run, x, problem._id)


def kernels() -> None:
    rows = []
    for n in (1000, 100_000, 1_000_000, 10_000_000):
        settings = {"baseline": (1, False), "avx2": (1, True), "threads": (2, True)}
        with threadpool_limits(2):
            times = medians({name: timer(_kernel_run, n, *how) for name, how in settings.items()}, 3 if n > 1e6 else 9)
        rows.append([f"{n:,}", f"{times['baseline'] / times['avx2']:.2f}", f"{times['avx2'] / times['threads']:.2f}"])
    print("Speed-up of a whole run on the built-in `power`, whose own evaluation gains from neither.\n")
    show(["n", "AVX2 over SSE2", "threads=2 over threads=1"], rows)


PARTS = {part.__name__: part for part in (overhead, time_to_solution, built_in, growth, kernels)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"unknown part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    with threadpool_limits(1), np.errstate(all="ignore"):
        for name in chosen:
            PARTS[name]()


if __name__ == "__main__":
    main()
