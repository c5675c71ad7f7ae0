"""Runs a study's jobs on all cores, or on the user's executor, and keeps what has finished."""

import contextlib
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, as_completed

from cgfort._reports import Progress
from cgfort._studies.records import Job, Record, error_record, run_job

Submit = Callable[[int], "Future[Record]"]

_inherited: list[Job] = []  # Filled in forked workers only


def run_jobs(jobs: Sequence[Job], executor: Executor | None) -> list[Record]:
    """The records in the jobs' order. After Ctrl-C, only the finished ones."""
    futures: list[Future[Record]] = []
    with _submitter(jobs, executor) as submit, Progress(len(jobs), "compare") as progress:
        try:
            for index in range(len(jobs)):
                futures.append(_submitted(submit, index))
            for future in as_completed(futures):
                if _was_interrupted(future):
                    break
                progress.advance()
        except KeyboardInterrupt:
            pass
        finished = [(job, future) for job, future in zip(jobs, futures, strict=False) if future.done()]
        if executor is not None:
            for future in futures:
                future.cancel()
    return [_record(job, future) for job, future in finished if not _was_interrupted(future)]


def _submitted(submit: Submit, index: int) -> "Future[Record]":
    try:
        return submit(index)
    except BrokenExecutor as error:  # A worker has died; the finished runs are still wanted.
        failed: Future[Record] = Future()
        failed.set_exception(error)
        return failed


def _was_interrupted(future: "Future[Record]") -> bool:
    return future.cancelled() or isinstance(future.exception(), KeyboardInterrupt)


def _record(job: Job, future: "Future[Record]") -> Record:
    error = future.exception()  # The executor's own, such as a lost worker or a rule that it cannot pickle
    return future.result() if error is None else error_record(job, error)


@contextlib.contextmanager
def _submitter(jobs: Sequence[Job], executor: Executor | None) -> Iterator[Submit]:
    if executor is not None:
        yield lambda index: executor.submit(run_job, jobs[index])
    elif _can_fork(jobs):
        with _forked_pool(jobs) as processes:
            yield lambda index: processes.submit(_run_inherited, index)
    else:
        threads = ThreadPoolExecutor(os.cpu_count())
        try:
            yield lambda index: threads.submit(run_job, jobs[index])
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def _can_fork(jobs: Sequence[Job]) -> bool:
    uses_openmp = any((job.keywords.get("threads") or 1) > 1 for job in jobs)  # It hangs in a forked process.
    return sys.platform == "linux" and not uses_openmp and not multiprocessing.current_process().daemon


@contextlib.contextmanager
def _forked_pool(jobs: Sequence[Job]) -> Iterator[ProcessPoolExecutor]:
    """Rules in Python would queue for the GIL on threads. Forked workers inherit them, so a lambda needs no pickle."""
    context = multiprocessing.get_context("fork")
    count = min(len(jobs), len(os.sched_getaffinity(0)))
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, context, initializer=_inherit, initargs=(jobs,)) as pool:
        pool.submit(int)  # Forks every worker.
        workers = set(multiprocessing.active_children()) - others
        try:
            yield pool
        finally:
            for worker in workers:  # After Ctrl-C, one may be in the middle of a long run.
                worker.kill()


def _inherit(jobs: Sequence[Job]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    _inherited[:] = jobs


def _run_inherited(index: int) -> Record:
    return run_job(_inherited[index])
