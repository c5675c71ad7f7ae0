"""A worker process, through loky. It is a new interpreter: a fork of one that has threads may hang or abort."""

import contextlib
import importlib
import io
import marshal
import multiprocessing
import os
import pickle
import signal
import sys
import sysconfig
import threading
import types
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any

from cgfort._studies.jobs import Job, run_job
from cgfort._studies.records import ERROR, Record

_pickling = threading.Lock()  # cloudpickle's list of modules to copy is global.


class Worker:
    """It makes one run at a time, so a crash costs only that run. It starts on first use, and again after a crash."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._lifeline: Any = ()
        self._lock, self._is_closed = threading.Lock(), False
        self._can_start = not (multiprocessing.current_process().daemon or getattr(sys, "frozen", False))

    def run(self, job: Job) -> Record | None:
        """None if there can be no worker here, or the job cannot be sent: it may hold an open file or a C function."""
        if not self._is_ready() or (parcel := _packed(job)) is None:
            return None
        try:
            record: Record | None = self._submitted(_run_packed, parcel).result()
        except BrokenExecutor:
            with self._lock:
                self._end()
            return Record(*job.case, job.label, ERROR, error="the worker process was terminated abruptly in this run")
        return record

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._end()

    def _is_ready(self) -> bool:
        if self._can_start and self._pool is None:
            try:
                self._submitted(int).result()
            except (ImportError, OSError, NotImplementedError, BrokenExecutor):  # No loky, say, or no semaphores
                self._can_start = False
        return self._can_start

    def _submitted(self, *call: Any) -> Any:
        with self._lock:
            if self._is_closed:
                raise KeyboardInterrupt
            if self._pool is None:
                loky = importlib.import_module("loky")
                self._lifeline = multiprocessing.Pipe(duplex=False)
                self._pool = loky.ProcessPoolExecutor(
                    1, initializer=_prepare, initargs=self._lifeline[:1], env=_settings()
                )
                if hasattr(signal, "pthread_sigmask"):  # The worker inherits this, and is deaf to Ctrl-C as it starts.
                    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            return self._pool.submit(*call)

    def _end(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None
        for end in self._lifeline:
            end.close()


def _settings() -> dict[str, str]:
    """JAX would otherwise go back to single precision in the worker."""
    config = getattr(sys.modules.get("jax"), "config", None)
    return {} if config is None else {"JAX_ENABLE_X64": str(int(config.jax_enable_x64))}


def _packed(job: Job) -> bytes | None:
    if not job.has_users_code:
        return pickle.dumps(job)
    cloudpickle = importlib.import_module("cloudpickle")  # It comes with loky, and can copy a lambda.
    parcel = io.BytesIO()

    class Pickler(cloudpickle.Pickler):  # type: ignore[name-defined, misc]
        def reducer_override(self, item: object) -> Any:
            if isinstance(item, types.CodeType):  # cloudpickle drops the file's name, which errors and Numba need.
                return marshal.loads, (marshal.dumps(item),)
            return super().reducer_override(item)

    try:
        with _pickling, _own_modules_by_value(cloudpickle):
            Pickler(parcel).dump(job)
    except Exception:
        return None
    return parcel.getvalue()


@contextlib.contextmanager
def _own_modules_by_value(cloudpickle: Any) -> Iterator[None]:
    """A worker that imported the user's script again would miss what has been set in it since, or edited."""
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    own = [
        module
        for name, module in list(sys.modules.items())
        if "." not in name
        and name not in sys.stdlib_module_names
        and name not in cloudpickle.list_registry_pickle_by_value()
        and (details := getattr(module, "__dict__", {})).get("__name__") == name
        and "__path__" not in details
        and (file := str(details.get("__file__"))).endswith(".py")
        and not any(Path(file).is_relative_to(library) for library in libraries)
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _prepare(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    """However the parent ends, the system closes its end of the pipe."""
    with contextlib.suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _run_packed(parcel: bytes) -> Record | None:
    try:
        job = pickle.loads(parcel)
    except Exception:
        return None
    try:
        return run_job(job)
    finally:  # What a rule printed would be lost when the worker is ended.
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
