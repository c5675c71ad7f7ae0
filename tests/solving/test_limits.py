"""The limits on a run's time and on the length of its steps."""

import ctypes
import datetime
import itertools
import pickle
import time

import numpy as np
import pytest

from cgfort import Solver, Status, solve
from objectives import SETUPS, START, Logged, bumpy_bowl, gradient_of, outcome, rosenbrock, value_of

POINTER = ctypes.POINTER(ctypes.c_double)


class Clock:
    """Each call of an objective takes one second."""

    now = 0

    def timed(self, objective):
        def call(x):
            self.now += 1
            return objective(x)

        return call


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(time, "monotonic", lambda: clock.now)
    return clock


def kinked(x):
    f, g = rosenbrock(x)
    return f + 3 * np.abs(x - 0.3).sum(), g + 3 * np.sign(x - 0.3)


@pytest.mark.parametrize("objective", [rosenbrock, kinked])
@pytest.mark.parametrize("options", [{}, {"memory": 0}, {"method": "hs"}], ids=str)
def test_time_may_run_out_at_any_evaluation(clock, objective, options):
    start, lowest = np.linspace(-1, 2, 3), np.inf
    for seconds in range(
        min(100, solve(objective, start, jac=True, **options).nfev - 10)
    ):  # Later, a trial may meet gtol.
        logged = Logged(clock.timed(objective))
        result = solve(logged, start, jac=True, maxtime=seconds, **options)
        assert (result.status, result.success) == (Status.MAXTIME, False)
        assert result.nfev == len(logged.points) == max(seconds, 1)
        f, g = objective(result.x)
        assert (result.fun, result.jac.tolist()) == (f, g.tolist())
        assert f <= lowest
        lowest = f * (1 + 1e-12)


@pytest.mark.parametrize(
    ("jac", "calls"), [(gradient_of(rosenbrock), 40), (None, 100)], ids=["separate", "differences"]
)
def test_time_runs_out_with_other_gradients(clock, jac, calls):
    result = solve(clock.timed(value_of(rosenbrock)), np.zeros(10), jac=jac, maxtime=datetime.timedelta(seconds=calls))
    assert (result.status, result.nfev) == (Status.MAXTIME, calls)
    assert result.fun == rosenbrock(result.x)[0] < 9


def test_time_runs_out_in_a_callback(clock):
    result = solve(rosenbrock, START, jac=True, callback=clock.timed(lambda x: None), maxtime=3)
    assert (result.status, result.nit) == (Status.MAXTIME, 3)


def test_time_runs_out_in_fortrans_loop():
    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, POINTER, POINTER, ctypes.c_void_p)
    def compiled(n, x, g, extra):
        f, np.ctypeslib.as_array(g, (n,))[:] = rosenbrock(np.ctypeslib.as_array(x, (n,)))
        return f

    for problem in ("rosenbrock", compiled):
        result = solve(problem, START, maxtime=0)
        assert (result.status, result.nfev, result.x.tolist()) == (Status.MAXTIME, 1, START.tolist())
    hours = solve("dixon3dq", n=10**5, gtol=0, method="fr", protocol="murad2025", maxiter=10**9, maxtime=0.1)
    assert hours.status is Status.MAXTIME


def test_a_solver_does_not_count_the_time_that_it_spends_as_a_pickle(clock):
    solver, objective = Solver(START, maxtime=10), clock.timed(rosenbrock)
    while not solver.done:
        solver.tell(*objective(solver.ask()))
        saved = pickle.dumps(solver)
        clock.now += 1000
        solver = pickle.loads(saved)
    assert (solver.result.status, solver.result.nfev) == (Status.MAXTIME, 10)


def test_time_to_spare_changes_nothing():
    assert outcome(solve("wood", maxtime=1e6)) == outcome(solve("wood", maxtime=np.inf)) == outcome(solve("wood"))


def test_the_command_reports_that_time_ran_out(command):
    code, output, _ = command("solve rosenbrock --maxtime 0 --max-step 0.1 --ftol 1e-9 --xtol 1e-9")
    assert code == 1
    assert "MAXTIME" in output


WAYS = SETUPS | {
    "plain": {"memory": 0},
    "protocol": {"method": "hs", "protocol": "murad2025"},
    "direction": {"method": lambda step: 100 * (step.gy / step.dy * step.d - step.g)},
}


@pytest.mark.parametrize("options", WAYS.values(), ids=WAYS)
def test_no_variable_moves_further_than_max_step(options):
    for seed, max_step in itertools.product(range(2), (0.05, 0.4)):
        objective, start = bumpy_bowl(seed)
        logged = Logged(objective)
        result = solve(logged, 3 * start, jac=True, max_step=max_step, trace="vectors", **options)
        assert result.success
        trace, allowed = result.trace, max_step * (1 + 1e-12)
        for k in range(result.nit):
            trials = np.array(logged.points[trace.nfev[k] : trace.nfev[k + 1]])
            assert np.abs(np.vstack([trials, trace.x[k + 1]]) - trace.x[k]).max() <= allowed
