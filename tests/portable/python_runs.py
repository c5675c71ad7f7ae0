"""Prints, as JSON, digests of many runs by whichever cgfort this Python imports.

python_runs.py run FOLDER       makes the runs, and leaves checkpoints in FOLDER
python_runs.py resume FOLDER    finishes the checkpoints in FOLDER
"""

import hashlib
import json
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fingerprint
from cgfort import Result, Solver, _core, problems, solve
from cgfort._solving.protocols import paper_names

# These call no exp, sin or the like, so their bits owe nothing to the system's maths library.
POLYNOMIALS = ("rosenbrock", "cubic", "beale", "wood", "powell", "wolfe", "nondiagonal")
CHECKPOINTED = problems.get("wood", 20)
CHECKPOINT_OPTIONS: dict[str, dict[str, Any]] = {
    "default": {},
    "memory": {"memory": 3, "trace": "vectors"},
    "diagonal": {"method": "hz", "preconditioner": 1 / np.arange(1.0, 21.0)},
    "bounds": {"bounds": (-2.5, 0.8)},
    "protocol": {"method": "hs", "protocol": "murad2025"},
}


def digest(result: Result) -> str:
    bits = hashlib.sha256(result.x.tobytes() + result.jac.tobytes() + repr(result.fun).encode())
    return f"{result.status.name} {result.nit} {result.nfev} {bits.hexdigest()[:16]}"


def runs() -> Iterator[tuple[str, Result]]:
    for name in POLYNOMIALS:
        for n in (4, 100, 1000):
            for memory in (None, 0, 5):
                yield f"{name} n={n} memory={memory}", solve(name, n=n, memory=memory, maxfev=150)
            yield f"{name} n={n} bounds", solve(name, n=n, bounds=(-1.5, 0.8), maxfev=60)
        for protocol in paper_names():
            for method in ("hs", "fr", "prp"):
                yield f"{name} {protocol} {method}", solve(name, n=100, method=method, protocol=protocol, maxfev=300)
    for threads in (1, 2, 3):
        for memory in (None, 0, 5):
            result = solve("wolfe", n=20_003, memory=memory, threads=threads, maxfev=20)
            yield f"threads={threads} memory={memory}", result
    yield from unusual_runs()


def unusual_runs() -> Iterator[tuple[str, Result]]:
    """Compilers and processors differ most at NaN, at infinity and at the ends of the range."""
    problem = problems.get("rosenbrock", 10)
    for spoilt in (np.nan, np.inf):
        for part in ("f", "g"):

            def walled(x: Any, spoilt: float = spoilt, part: str = part) -> tuple[float, Any]:
                f, g = problem.evaluate(x)
                if x[1] < 0 or x[0] > 1.01:
                    f, g[3] = (spoilt, g[3]) if part == "f" else (f, spoilt)
                return f, g

            yield f"{part} is {spoilt} outside a region", solve(walled, problem.x0, jac=True, maxfev=200)
    for scale in (1e-290, 1e-30, 1e30, 1e290):

        def scaled(x: Any, scale: float = scale) -> tuple[float, Any]:
            f, g = problem.evaluate(x)
            return scale * f, scale * g

        yield f"f times {scale}", solve(scaled, problem.x0, jac=True, gtol=1e-5 * scale, maxfev=200)
    yield "to the limit of precision", solve("wolfe", n=37, gtol=0, maxfev=1000)


def advance(solver: Solver, evaluations: int) -> Solver:
    for _ in range(evaluations):
        if not solver.done:
            solver.tell(*CHECKPOINTED.evaluate(solver.ask()))
    return solver


def run(folder: Path) -> dict[str, Any]:
    folder.mkdir(exist_ok=True)
    uninterrupted = {}
    for name, options in CHECKPOINT_OPTIONS.items():
        solver = advance(Solver(CHECKPOINTED.x0, maxfev=100, **options), 15)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(solver))
        uninterrupted[name] = digest(advance(solver, 100).result)
    return {
        "extension": _core.__file__,
        "numpy": np.__version__,
        "runs": {name: digest(result) for name, result in runs()},
        "fingerprints": fingerprint.digests(),
        "uninterrupted": uninterrupted,
    }


def resume(folder: Path) -> dict[str, str]:
    solvers = {name: pickle.loads((folder / f"{name}.pickle").read_bytes()) for name in CHECKPOINT_OPTIONS}
    return {name: digest(advance(solver, 100).result) for name, solver in solvers.items()}


if __name__ == "__main__":
    print(json.dumps({"run": run, "resume": resume}[sys.argv[1]](Path(sys.argv[2]))))
