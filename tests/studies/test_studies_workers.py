"""Where a study's runs are made, and how they end."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from cgfort import Study, compare, problems, solve

pytest.importorskip("loky")

PAPER = {"protocol": "murad2025"}
WEIGHT = 1


def my_hs(step):
    return WEIGHT * step.gy / step.dy


def counts(study):
    return [(run.problem, run.n, run.method, run.status, run.noi, run.nof, run.history) for run in study.runs]


@contextlib.contextmanager
def started(folder, *arguments):
    """Python in a process group of its own, once it has written the file `started`."""
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            while not (folder / "started").exists() and child.poll() is None:
                time.sleep(0.05)
            yield child
        finally:
            child.kill()


def test_workers_see_what_the_caller_has_set_and_name_the_line_that_raised(monkeypatch):
    monkeypatch.setitem(globals(), "WEIGHT", 0.5)
    lock = threading.Lock()  # It cannot be sent, so that run is made here.
    methods = [my_hs, lambda step: 1 / (os.getpid() == parent), lambda step: lock and my_hs(step)]
    parent = os.getpid()
    sent, elsewhere, kept = compare(methods, "wood", **PAPER).runs
    assert sent.nof == kept.nof == solve("wood", method=my_hs, **PAPER).nfev != solve("wood", method="hs", **PAPER).nfev
    assert "division by zero (test_studies_workers.py, line" in elsewhere.error


def test_two_studies_at_once_are_independent():
    def slow(step):
        time.sleep(0.01)
        return my_hs(step)

    with ThreadPoolExecutor(2) as callers:
        studies = list(callers.map(lambda rule: compare(rule, "wood", **PAPER), [slow, my_hs]))
    assert [study.runs[0].nof for study in studies] == [68, 68]


def test_jax_that_has_run_here_works_there_in_double_precision():
    pytest.importorskip("jax")
    code = """
import jax, cgfort
jax.config.update("jax_enable_x64", True)
rule = lambda step: jax.numpy.asarray(step.gy) / step.dy
here = cgfort.solve("wood", method=rule)
(there,) = cgfort.compare(rule, "wood").runs
assert there.fun == here.fun, there
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=300)


def test_workers_end_with_their_parent(tmp_path):
    code = """
import pathlib, time, cgfort
cgfort.compare(lambda step: [pathlib.Path("started").touch(), time.sleep(600)], "wood", restart="none")
"""
    with started(tmp_path, "-c", code) as child:
        child.terminate()
        child.communicate(timeout=60)  # The worker holds these pipes for as long as it lives.
    assert child.returncode == -signal.SIGTERM


@pytest.mark.parametrize("executor", ["None", "ThreadPoolExecutor(2)"])
def test_ctrl_c_stops_runs_on_threads(tmp_path, executor):
    code = f"""
import pathlib, sys, threading, cgfort
from concurrent.futures import ThreadPoolExecutor
sys.modules["loky"] = None
rule = lambda step: pathlib.Path("started").touch() or 0
methods = [{{"method": "hs", "maxiter": 0}}, rule, "fr"]
study = cgfort.compare(methods, "fletchcr", 10**5, gtol=0, restart="none", history=False, executor={executor})
for thread in threading.enumerate():
    if thread.name == "cgfort compare":
        thread.join()
print(study.complete)
"""
    with started(tmp_path, "-c", code) as child:
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0] == "False\n"  # Those runs would take hours.


def test_the_users_functions_take_turns_on_threads(without_loky):
    inside = threading.Lock()

    def f(x):
        assert inside.acquire(blocking=False)
        time.sleep(0.001)
        inside.release()
        return x @ x, 2 * x

    assert all(run.success for run in compare(["hs", "fr", "dy"], problems.define("f", f, [1, 2], jac=True)).runs)


def test_a_coarse_clock_gives_usable_times(monkeypatch):
    fine = time.thread_time
    monkeypatch.setattr(time, "thread_time", lambda: fine() // 0.0156 * 0.0156)
    times = [run.time for run in compare(["hs", "fr"], "classic", 100, **PAPER).runs if run.success]
    assert len(set(times)) == len(times) > 20
    assert min(times) > 0


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_any_executor(kind, without_loky):
    study = compare(["hs", "fr", my_hs], ["wood", "powell"], [4, 8], **PAPER)
    with kind(2) as executor:
        again = compare(["hs", "fr", my_hs], ["wood", "powell"], [4, 8], executor=executor, **PAPER)
        assert executor.submit(int).result() == 0  # It is the user's, and stays open.
    assert counts(again) == counts(study)


def test_a_dask_cluster(without_loky):
    distributed = pytest.importorskip("distributed")
    arguments = (["hs", lambda step: step.gg / step.g0g0], ["wood", "powell"], [4, 8])
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        assert counts(compare(*arguments, executor=client.get_executor())) == counts(compare(*arguments))


def test_with_openmp_threads():
    assert counts(compare("hs", "wood", 20_000, threads=2)) == counts(compare("hs", "wood", 20_000))


def test_a_worker_that_dies_costs_only_its_run():
    study = compare(["hs", lambda step: os._exit(1), my_hs], "wood", protocol="murad2025")
    assert [run.success for run in study.runs] == [True, False, True]
    assert "terminated abruptly" in study.runs[1].error


def test_ctrl_c_keeps_the_finished_runs(tmp_path):
    (tmp_path / "rules.py").write_text(
        "import pathlib, time\ndef slow(step):\n    pathlib.Path('started').touch()\n    time.sleep(600)\n"
    )
    (tmp_path / "study.json").write_text("an earlier study")
    words = "compare --methods hs fr prp rules.py:slow --problems wood --restart none --save study.json"
    with started(tmp_path, "-m", "cgfort", *words.split()) as child:
        time.sleep(1)
        os.killpg(child.pid, signal.SIGINT)
        out, error = child.communicate(timeout=60)
    assert (child.returncode, error) == (130, "interrupted: 3 runs had finished, and are in study.partial.json\n")
    assert (tmp_path / "study.json").read_text() == "an earlier study"
    assert "interrupted" in out
    study = Study.load(tmp_path / "study.partial.json")
    assert ([run.method for run in study.runs], study.complete) == (["hs", "fr", "prp"], False)
