"""A trace's cells: the form to which every kind of input is brought before its numbers are read."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy.typing as npt

from cgfort._oracle.formats.columns import VECTORS, vector_positions, with_second_choices

# For each row, a vector's elements as text; or an array of numbers
Elements = list[list[str]] | npt.NDArray[Any]


@dataclasses.dataclass
class Cells:
    places: list[str]  # Of each row, such as "line 7"
    scalars: dict[str, Sequence[str]] = dataclasses.field(default_factory=dict)
    vectors: dict[str, Elements] = dataclasses.field(default_factory=dict)
    settings: dict[str, str] = dataclasses.field(default_factory=dict)  # Those that are not columns
    skipped_lines: list[int] = dataclasses.field(default_factory=list)


def cells_of_rows(names: list[str], rows: list[list[str]], places: list[str]) -> Cells:
    """A vector has a column for each element, or one column of lists such as [1.5 2.0]."""
    cells, taken = Cells(places), set()
    for name, positions in vector_positions(names).items():
        cells.vectors[name] = [list(map(row.__getitem__, positions)) for row in rows]
        taken.update(positions)
    for position, name in enumerate(with_second_choices(names)):
        if position not in taken:
            column = [row[position] for row in rows]
            if name in VECTORS and name not in cells.vectors and any(cell.startswith(("[", "(")) for cell in column):
                cells.vectors[name] = [_listed(name, cell, place) for cell, place in zip(column, places, strict=True)]
            else:
                cells.scalars[name] = column
    return cells


def _listed(name: str, cell: str, place: str) -> list[str]:
    if "..." in cell:
        raise ValueError(f"{place}: {name} is cut short by '...'; print every element")
    return re.findall(r"[^\s,;\[\]()]+", cell)
