"""What a split run costs: its exchanges per iteration, and its time on this many ranks.

Compare `mpiexec -n 1 python benchmarks/mpi_ranks.py` with `-n 2`, on an idle machine.
"""

import argparse
import time
from typing import Any

import numpy as np
import numpy.typing as npt
from mpi4py import MPI

from cgfort import solve

ITERATIONS = 30
ROUNDS = 3  # The quickest counts.


class Counting(MPI.Intracomm):
    """A duplicate of a communicator has its class, so this also counts on the solver's private one."""

    exchanges = 0

    def Iallgather(self, *buffers: Any) -> Any:
        Counting.exchanges += 1
        return super().Iallgather(*buffers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, default=10_000_000, help="variables in all")
    n, comm = parser.parse_args().n, Counting(MPI.COMM_WORLD)
    weights = 1 + 49 * np.arange(n * comm.rank // comm.size, n * (comm.rank + 1) // comm.size) / n

    squares, gradient = np.empty_like(weights), np.empty_like(weights)

    def quartic(x: npt.NDArray[np.float64]) -> tuple[float, npt.NDArray[np.float64]]:
        """In place, since fresh arrays of this size would time the system's page faults."""
        np.multiply(x, x, out=squares)
        np.multiply(weights, squares, out=gradient)
        mine = gradient @ squares + 0.001 * gradient.sum()
        np.multiply(squares, 4, out=squares)
        np.add(squares, 0.002, out=squares)
        np.multiply(weights, squares, out=gradient)
        return comm.allreduce(mine), np.multiply(gradient, x, out=gradient)

    settings: dict[str, dict[str, Any]] = {"default": {}, "memory=0": {"memory": 0}, "bounds": {"bounds": (0.01, None)}}
    for name, options in settings.items():
        times = []
        for _ in range(ROUNDS):
            comm.Barrier()
            Counting.exchanges, began = 0, time.perf_counter()
            result = solve(quartic, np.ones(weights.size), jac=True, gtol=0, maxiter=ITERATIONS, comm=comm, **options)
            times.append(time.perf_counter() - began)
        if comm.rank == 0:
            print(
                f"{comm.size} ranks, {name}: {min(times) / result.nit * 1e3:.0f} ms, "
                f"{result.nfev / result.nit:.1f} evaluations and {Counting.exchanges / result.nit:.1f} exchanges "
                f"an iteration, over {result.nit}",
                flush=True,
            )


if __name__ == "__main__":
    main()
