"""Someone's trace, from a file or from Python, as numbers with the precision that they were printed to."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from cgfort import problems
from cgfort._inputs.arrays import Vector
from cgfort._inputs.checks import canonical_name, describe
from cgfort._inputs.decoding import read_path, read_stream
from cgfort._oracle.columns import QUANTITIES, vector_element
from cgfort._oracle.delimited import read_delimited
from cgfort._oracle.numerals import Numeral, decimal_mark, parse_numeral, resolutions
from cgfort._oracle.reference import NAMED_SETTINGS, SETTING_COLUMNS, SETTINGS
from cgfort._oracle.structured import is_json, read_container, read_json
from cgfort._oracle.table import Table, check_version
from cgfort._solving.result import Result

_LARGEST_COUNT = 2**53
_COUNTS = ("n", "maxiter", "maxfev")  # In these, a mark before three digits can only group thousands.


class Column(NamedTuple):
    """One entry a row; for a vector, one row of entries."""

    values: Vector
    resolution: Vector  # The most that printing may have changed a value; inf where the cell is empty


@dataclasses.dataclass
class Trace:
    k: npt.NDArray[np.int64]
    columns: dict[str, Column]
    settings: dict[str, Any]  # Of the run, if the file is ours
    omissions: list[str]  # What was left unread, in words

    @property
    def last(self) -> int:
        return int(self.k[-1])


def read_trace(source: Any) -> Trace:
    if isinstance(source, Result):
        if source.trace is None:
            raise ValueError("this result has no trace: solve with trace=True")
        source = source.trace
    is_path = isinstance(source, str | os.PathLike)
    if not (is_path or hasattr(source, "read")):
        if not (isinstance(source, Mapping | Sequence) or hasattr(source, "shape")) or isinstance(source, bytes):
            raise TypeError(f"trace must be a path, an open file, rows or named columns; got {describe(source)}")
        return _interpret(read_container(source))
    if isinstance(source, str) and "\n" in source:
        raise ValueError("trace is text with several lines, not a path; wrap it in io.StringIO")
    try:
        text = read_path(source) if is_path else read_stream(source)
        return _interpret(read_json(text) if is_json(text) else read_delimited(text))
    except ValueError as error:
        raise ValueError(f"{source if is_path else getattr(source, 'name', 'the trace')}: {error}") from None


def _interpret(table: Table) -> Trace:
    if not table.rows:
        raise ValueError("it has a header, but no rows")
    cells = dict(zip(table.names, zip(*table.rows, strict=True), strict=True))
    recorded = table.settings
    if "format_version" in cells:
        headings = {name: heading for name, heading in SETTING_COLUMNS.items() if heading in cells}
        recorded = {name: next(filter(None, cells.pop(heading)), "") for name, heading in headings.items()}
    if recorded:
        check_version(recorded["format_version"])
    # In another program's trace, gamma may mean anything.
    is_ours = bool(recorded) or "slide" in cells
    scalars = [name for name in (*QUANTITIES, *["gamma"] * is_ours, *["f0"] * ("g0_1" in cells)) if name in cells]
    reader = _CellReader(table.places, decimal_mark(cell for name in scalars for cell in cells[name]))
    k = reader.iterations(cells.pop("k"))
    columns = {name: reader.column(name, cells.pop(name)) for name in scalars}
    for name, elements in _vector_headings(list(cells)).items():
        columns[name] = reader.vector(elements, [cells.pop(element) for element in elements])
    unread = [name[:20] for name in cells if name and not (is_ours and name in ("restart", "slide"))]
    omissions = [
        f"{what}: {', '.join(map(str, items[:8]))}{', ...' if len(items) > 8 else ''}."
        for what, items in (("Columns not judged", unread), ("Text skipped on these lines", table.skipped_lines))
        if items
    ]
    settings = {name: _setting(name, recorded[name].strip()) for name in SETTINGS if recorded.get(name)}
    return Trace(k, columns, settings, omissions)


def _vector_headings(names: list[str]) -> dict[str, list[str]]:
    """The vectors whose elements are numbered from 1 with no gap."""
    indices: dict[str, set[int]] = {}
    for name, index in filter(None, map(vector_element, names)):
        indices.setdefault(name, set()).add(index)
    headings = {name: [f"{name}_{i + 1}" for i in range(len(found))] for name, found in indices.items()}
    present = set(names)
    return {name: elements for name, elements in headings.items() if present.issuperset(elements)}


@dataclasses.dataclass
class _CellReader:
    places: list[str]
    mark: str | None

    def numerals(self, name: str, cells: Sequence[str]) -> list[Numeral | None]:
        numerals = []
        for place, cell in zip(self.places, cells, strict=True):
            try:
                numeral = parse_numeral(cell, self.mark)
                if name in ("k", "nfev") and numeral and not _is_count(numeral.value):
                    raise ValueError("not a whole number from 0")
            except ValueError as error:
                raise ValueError(f"{place}: {name} is {describe(cell)}: {error}") from None
            numerals.append(numeral)
        return numerals

    def iterations(self, cells: Sequence[str]) -> npt.NDArray[np.int64]:
        k: list[int] = []
        for place, numeral in zip(self.places, self.numerals("k", cells), strict=True):
            if numeral is None:
                raise ValueError(f"{place}: k is missing")
            if k and numeral.value <= k[-1]:
                raise ValueError(f"{place}: k is {numeral.value:.0f} after {k[-1]}; a file holds one run, in order")
            k.append(int(numeral.value))
        return np.array(k, dtype=np.int64)

    def column(self, name: str, cells: Sequence[str]) -> Column:
        values, resolution = _as_column(self.numerals(name, cells))
        return Column(values, np.where(np.isinf(resolution), np.inf, 0.0) if name == "nfev" else resolution)

    def vector(self, names: list[str], cells: list[tuple[str, ...]]) -> Column:
        numerals = [numeral for pair in zip(names, cells, strict=True) for numeral in self.numerals(*pair)]
        return Column(*(array.reshape(len(names), -1).T for array in _as_column(numerals)))


def _is_count(value: float) -> bool:
    return 0 <= value < _LARGEST_COUNT and value.is_integer()


def _as_column(numerals: list[Numeral | None]) -> Column:
    given = [numeral for numeral in numerals if numeral]
    is_given = np.array([numeral is not None for numeral in numerals])
    column = Column(np.zeros(len(numerals)), np.full(len(numerals), math.inf))
    column.values[is_given] = [numeral.value for numeral in given]
    column.resolution[is_given] = resolutions(given)
    return column


def _setting(name: str, text: str) -> Any:
    def number(word: str) -> float:
        numeral = parse_numeral(word, ("," if "." in word else ".") if name in _COUNTS else None)
        if numeral is None:
            raise ValueError
        return numeral.value

    if name == "problem":
        return canonical_name("recorded problem", text, problems.names())
    if name in NAMED_SETTINGS:
        return text.lower()
    try:
        if name == "x0":
            return [number(word) for word in text.strip("[]").split()]
        if name == "params":
            return {key: number(value) for key, value in (word.split("=") for word in text.split())}
        return number(text)
    except ValueError:
        raise ValueError(f"the recorded setting {name} cannot be read: {describe(text)}") from None
