"""`Solver`: the engine with the loop left to the user."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from cgfort import _core
from cgfort._inputs.arrays import Vector, as_evaluation, checked_start, flat_copy
from cgfort._inputs.checks import canonical_name
from cgfort._solving.catalogue import DONE, EVALUATE
from cgfort._solving.options import Options
from cgfort._solving.result import Result
from cgfort._solving.run import Run
from cgfort._solving.trace import Recorder

CHECKPOINT_VERSION = 1


class Solver:
    """Ask and tell: for an objective that cannot be a Python function, or a run that must outlive its process.

    >>> solver = Solver([0.0, 0.0], gtol=1e-8)
    >>> while not solver.done:
    ...     x = solver.ask()
    ...     solver.tell((x - 3) @ (x - 3), 2 * (x - 3))
    >>> solver.result.x.round(6).tolist()
    [3.0, 3.0]

    The options are those of `solve`, from `method` to `threads`, and `trace`; the run is the same to the bit.
    A solver can be pickled at any point, and goes on exactly as it would have.
    """

    def __init__(
        self,
        x0: npt.ArrayLike,
        *,
        preconditioner: npt.ArrayLike | Callable[..., Any] | None = None,
        trace: bool | Literal["vectors"] = False,
        **options: Any,
    ) -> None:
        known = (*Options._fields, "preconditioner", "trace")
        given = Options(**{canonical_name("option", name, known): value for name, value in options.items()})
        start = checked_start(x0)
        self._run = Run(start.shape, start.size, given, preconditioner, None, trace)
        self._run.work.fill(0)  # It is pickled whole, and must not carry what the memory held before.
        self._x = flat_copy(start)
        self._run.load(self._x)
        self._request = EVALUATE
        self._told: tuple[float, Vector] | None = None

    @property
    def done(self) -> bool:
        return self._request == DONE

    @property
    def result(self) -> Result:
        """The outcome, once `done`."""
        if not self.done:
            raise RuntimeError("the run has not ended: go on with ask and tell until done")
        return self._run.result(self._x.copy())

    def ask(self) -> Vector:
        """The point at which f and its gradient are needed. It stays the same until `tell`."""
        self._answer_requests()
        if self.done:
            raise RuntimeError("the run has ended: see result")
        return self._x.reshape(self._run.shape).copy()

    def tell(self, f: float, g: npt.ArrayLike | None) -> None:
        """Gives f and its gradient at the point from `ask`. Where f is NaN or inf, g may be None."""
        if self.done:
            raise RuntimeError("the run has ended: see result")
        if self._told is None:
            value, gradient = as_evaluation(f, g, self._run.shape)
            self._request = _core.advance_state(self._run.state, self._run.work, self._x, value, gradient)
            if self._request not in (EVALUATE, DONE):
                self._told = float(value), gradient.copy()
        self._answer_requests()

    def _answer_requests(self) -> None:
        """If the user's rule or preconditioner raises, the next ask or tell calls it again."""
        while self._told is not None:
            self._request = self._run.answer(self._request, self._x, *self._told)
            if self._request in (EVALUATE, DONE):
                self._told = None

    def __getstate__(self) -> dict[str, Any]:
        run = self._run
        text, ok = _core.save_state(run.state)
        if not ok:
            raise RuntimeError("the solver's state could not be written")
        return {
            "version": CHECKPOINT_VERSION,
            "state": " ".join(text.decode().split()),
            "work": _to_bytes(run.work),
            "x": _to_bytes(self._x),
            "shape": run.shape,
            "request": self._request,
            "told": self._told,
            "rule": run.rule,
            "preconditioner": run.preconditioner,
            "trace": run.recorder and (run.recorder.with_vectors, [dict(row) for row in run.recorder.rows]),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        if saved.get("version") != CHECKPOINT_VERSION:
            raise ValueError(
                f"this checkpoint has format version {saved.get('version')}, and this cgfort reads version "
                f"{CHECKPOINT_VERSION}; upgrade cgfort"
            )
        run = self._run = Run.__new__(Run)
        run.state = np.zeros(_core.state_length())
        run.n, work_length = _core.load_state(run.state, saved["state"])
        run.shape, run.work, self._x = saved["shape"], _from_bytes(saved["work"]), _from_bytes(saved["x"])
        if not (run.n == self._x.size == np.prod(run.shape) and run.work.size == work_length):
            raise ValueError("this checkpoint is damaged: its state does not match its arrays")
        run.rule, run.preconditioner = saved["rule"], saved["preconditioner"]
        run.recorder = saved["trace"] and Recorder(*saved["trace"])
        self._request, self._told = saved["request"], saved["told"]


def _to_bytes(vector: Vector) -> bytes:
    return vector.astype("<f8", copy=False).tobytes()


def _from_bytes(data: bytes) -> Vector:
    return np.frombuffer(data, dtype="<f8").astype(np.float64)
