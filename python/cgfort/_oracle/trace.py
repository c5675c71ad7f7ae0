"""A trace as numbers: what the formats give, and what the judges take."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from cgfort._inputs.arrays import Vector

Mask = npt.NDArray[np.bool_]


class Column(NamedTuple):
    """One entry a row; for a vector, one row of entries."""

    values: Vector
    resolution: Vector  # The most that printing may have changed a value; inf where the cell is empty


@dataclasses.dataclass
class Trace:
    k: npt.NDArray[np.int64]
    columns: dict[str, Column]
    settings: dict[str, Any]  # Of the run, if the file records them
    omissions: list[str]  # What was left unread, in words
    is_ours: bool = False  # Whether some release of cgfort made it
    is_numbered: bool = True  # If not, k is only the position of a row.
    is_cut: bool = False  # Of ours: whether a direction leaves the last row, so that the run went on
    shape: tuple[int, ...] | None = None  # Of x, where the trace's arrays have one

    @property
    def last(self) -> int:
        return int(self.k[-1])

    def width(self, vector: str) -> int:
        """0 if it has no such vector."""
        return int(self.columns[vector].values.shape[1]) if vector in self.columns else 0
