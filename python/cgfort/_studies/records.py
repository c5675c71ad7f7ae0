"""What a study keeps of its runs and cases."""

from typing import NamedTuple

ERROR = "ERROR"

Case = tuple[str, int]
History = tuple[tuple[int, float], ...]


class Record(NamedTuple):
    """After a failure, noi, nof and time are None: what a failed run spent is no cost to compare."""

    problem: str
    n: int
    method: str
    status: str  # The name of a Status, or ERROR if the run raised
    noi: int | None = None
    nof: int | None = None
    time: float | None = None  # Seconds of processor time
    fun: float | None = None
    error: str | None = None
    not_finite: int = 0  # Calls of the user's rule that gave NaN or inf, each of which restarted
    history: History = ()  # Evaluations so far, and the gradient's 2-norm

    @property
    def success(self) -> bool:
        return self.noi is not None


class Printed(NamedTuple):
    """A paper's cell for one of the study's cases. The counts are None for a printed F."""

    problem: str
    n: int
    method: str
    noi: int | None
    nof: int | None

    @property
    def success(self) -> bool:
        return self.noi is not None


class Skipped(NamedTuple):
    """A case that was asked for and does not exist."""

    problem: str
    n: int
    reason: str
