"""A run among other things: exceptions, callbacks, other runs, threads and Ctrl-C."""

import gc
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from cgfort import Status, solve
from objectives import START, Logged, gradient_of, outcome, rosenbrock, value_of


class MyError(Exception):
    pass


def fail(*arguments):
    raise MyError


@pytest.mark.parametrize("culprit", ["problem", "jac", "callback", "preconditioner", "method"])
@pytest.mark.parametrize("error", [MyError("mine"), KeyboardInterrupt(), ZeroDivisionError()], ids=repr)
def test_an_exception_comes_out_unchanged(culprit, error):
    def raising(argument):
        raise error

    arguments = {"problem": value_of(rosenbrock), "x0": START, "jac": gradient_of(rosenbrock), "restart": "none"}
    with pytest.raises(type(error)) as caught:
        solve(**arguments | {culprit: raising})
    assert caught.value is error


def test_failures_do_not_leak():
    start = np.zeros(1000)
    tracemalloc.start()
    try:
        for _ in range(1000):
            with pytest.raises(MyError):
                solve(fail, start, jac=True)
        gc.collect()
        assert tracemalloc.get_traced_memory()[0] < 20 * start.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.parametrize("jac", [gradient_of(rosenbrock), None], ids=["gradient", "differences"])
def test_a_callback_stops_at_the_current_point(raises, jac):
    seen = []

    def callback(x):
        seen.append(x)
        if raises and len(seen) == 3:
            raise StopIteration
        return len(seen) == 3

    result = solve(value_of(rosenbrock), START, jac=jac, callback=callback)
    assert (result.status, result.success, result.nit) == (Status.CALLBACK, False, 3)
    assert np.array_equal(result.x, seen[-1])
    assert result.fun == rosenbrock(result.x)[0]


def test_callback_and_trace_describe_each_iterate():
    seen, logged = [], Logged(rosenbrock)

    def callback(intermediate_result):
        seen.append((intermediate_result, len(logged.points)))

    result = solve(logged, START, jac=True, callback=callback, trace="vectors")
    assert len(seen) == result.nit == len(result.trace) - 1
    for (current, calls), row in zip(seen, result.trace[1:], strict=True):
        f, g = rosenbrock(current.x)
        assert (current.nit, current.nfev, current.fun, current.status) == (row.k, calls, f, Status.RUNNING)
        assert (row.nfev, row.f, row.x.tolist(), row.g.tolist()) == (calls, f, current.x.tolist(), g.tolist())
        assert row.gnorm == pytest.approx(np.linalg.norm(g))


def test_a_solve_inside_an_objective():
    inner = []

    def objective(x):
        inner.append(outcome(solve(rosenbrock, START, jac=True)))
        return rosenbrock(x)

    assert {outcome(solve(objective, START, jac=True)), *inner} == {outcome(solve(rosenbrock, START, jac=True))}


def test_solves_on_several_threads():
    def job(k):
        return outcome(solve("wolfe", n=2000 + k) if k % 2 else solve(rosenbrock, np.zeros(2 + k), jac=True))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(job, range(12))) == [job(k) for k in range(12)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_run_that_would_take_hours():
    program = (
        "import signal, cgfort; signal.signal(signal.SIGINT, signal.default_int_handler); print(flush=True);"
        "cgfort.solve('dixon3dq', n=10**6, gtol=0, method='fr', protocol='murad2025', maxiter=10**9)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
