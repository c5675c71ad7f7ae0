"""`Solver`: the engine with the loop left to the user."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import numpy.typing as npt

from cgfort import _core
from cgfort._inputs.arrays import Vector, as_evaluation, checked_start, flat_copy
from cgfort._inputs.checks import canonical_name
from cgfort._solving.catalogue import DONE, EVALUATE
from cgfort._solving.checkpoints import VERSION, brought_up_to_date
from cgfort._solving.checkpoints.engine import DAMAGED, from_bytes, load_engine, save_engine, to_bytes
from cgfort._solving.options import Options
from cgfort._solving.result import Result
from cgfort._solving.run import Run
from cgfort._solving.trace import Recorder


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
        run, told = self._run, self._told
        is_diagonal = isinstance(run.preconditioner, np.ndarray)
        return {
            "version": VERSION,
            "engine": save_engine(run.state, run.work),
            "x": to_bytes(self._x),
            "shape": run.shape,
            "request": self._request,
            "told": told and (told[0], to_bytes(told[1])),
            "rule": run.rule,
            "preconditioner": to_bytes(np.asarray(run.preconditioner)) if is_diagonal else run.preconditioner,
            "trace": run.recorder and run.recorder.saved(),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        try:
            self._restore(brought_up_to_date(saved))
        except KeyError as error:
            raise ValueError(f"{DAMAGED}: it lacks {error}") from None

    def _restore(self, saved: dict[str, Any]) -> None:
        run = self._run = Run.__new__(Run)
        run.shape = tuple(saved["shape"])
        run.n = math.prod(run.shape)
        self._x = from_bytes(saved["x"], run.n)
        run.state, run.work = load_engine(saved["engine"], run.n)
        told, preconditioner = saved["told"], saved["preconditioner"]
        run.rule = saved["rule"]
        run.preconditioner = from_bytes(preconditioner, run.n) if isinstance(preconditioner, bytes) else preconditioner
        run.recorder = saved["trace"] and Recorder.restored(saved["trace"], run.n)
        self._request, self._told = saved["request"], told and (told[0], from_bytes(told[1], run.n))
