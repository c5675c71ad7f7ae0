"""Runs a study's jobs on all cores, or on the user's executor, and keeps what has finished."""

import collections
import contextlib
import os
import queue
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Executor, Future

from cgfort._reports import Progress
from cgfort._studies import stopping
from cgfort._studies.jobs import Job, error_record
from cgfort._studies.processes import Worker
from cgfort._studies.records import Record

_Futures = list["Future[Record]"]

_WAKING = 0.1  # Seconds. On Windows, Ctrl-C does not interrupt a wait.
_WORTH_PROCESSES = 2.0  # Seconds. A shorter study of built-ins alone would spend more on starting them than it gains.


def run_jobs(jobs: Sequence[Job], executor: Executor | None) -> list[Record]:
    """The records in the jobs' order. After Ctrl-C, only the finished ones."""
    study = stopping.new_token()
    futures: _Futures = []
    with contextlib.ExitStack() as cleanup, Progress(len(jobs), "compare") as progress:
        try:
            if executor is None:
                futures = [Future() for _ in jobs]
                cleanup.enter_context(contextlib.closing(_Lanes(jobs, futures, study))).start()
            else:
                for job in jobs:
                    futures.append(_submitted(executor, job, study))
            _wait(futures, progress)
        except KeyboardInterrupt:
            pass
        finally:
            finished = [(job, future) for job, future in zip(jobs, futures, strict=False) if future.done()]
            if len(finished) < len(jobs):
                for future in futures:
                    future.cancel()
                stopping.stop(study)
    return [_record(job, future) for job, future in finished if not _was_interrupted(future)]


def _submitted(executor: Executor, job: Job, study: bytes) -> "Future[Record]":
    try:
        return executor.submit(stopping.run_stoppably, job, study)
    except BrokenExecutor as error:  # A worker has died; the finished runs are still wanted.
        failed: Future[Record] = Future()
        failed.set_exception(error)
        return failed


def _wait(futures: _Futures, progress: Progress) -> None:
    done: queue.SimpleQueue[Future[Record]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    remaining = len(futures)
    while remaining:
        try:
            if _was_interrupted(done.get(timeout=_WAKING)):
                return
        except queue.Empty:
            progress.advance(0)
        else:
            remaining -= 1
            progress.advance()


def _was_interrupted(future: "Future[Record]") -> bool:
    return future.cancelled() or isinstance(future.exception(), KeyboardInterrupt)


def _record(job: Job, future: "Future[Record]") -> Record:
    error = future.exception()  # The executor's own, such as a lost worker or a rule that it cannot pickle
    return future.result() if error is None else error_record(job, error)


class _Lanes:
    """A thread for each core, which makes a run itself or has its own worker process make it.

    Fortran releases the GIL, so built-ins run well on threads. The user's code would queue for it.
    """

    def __init__(self, jobs: Sequence[Job], futures: _Futures, study: bytes) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = max(int(job.keywords.get("threads") or 1) for job in jobs)
        self._workers = [Worker() for _ in range(min(len(jobs), max(1, cores // threads)))]
        self._waiting = collections.deque(zip(jobs, futures, strict=True))
        self._study, self._began = study, time.monotonic()
        self._users_turn = threading.Lock()  # Their functions may share buffers or state.

    def start(self) -> None:
        for worker in self._workers:  # As daemons, so that a function that never returns cannot keep Python from ending
            threading.Thread(target=self._work, args=(worker,), name="cgfort compare", daemon=True).start()

    def close(self) -> None:
        self._waiting.clear()
        for worker in self._workers:
            worker.close()

    def _work(self, worker: Worker) -> None:
        while True:
            try:
                job, future = self._waiting.popleft()
            except IndexError:
                return
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(self._run(job, worker))
                except BaseException as error:
                    future.set_exception(error)

    def _run(self, job: Job, worker: Worker) -> Record:
        is_long = len(self._workers) > 1 and time.monotonic() - self._began > _WORTH_PROCESSES
        if (job.has_users_code or is_long) and (record := worker.run(job)):
            return record
        with self._users_turn if job.has_users_code else contextlib.nullcontext():
            return stopping.run_stoppably(job, self._study)
