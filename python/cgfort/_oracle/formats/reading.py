"""Someone's trace, from a file or from Python, as numbers with the precision that they were printed to."""

import dataclasses
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from cgfort._inputs.checks import describe
from cgfort._inputs.decoding import read_path, read_stream
from cgfort._inputs.numerals import Numeral, decimal_mark, parse_numeral
from cgfort._oracle.formats import digits
from cgfort._oracle.formats.cells import Cells, Elements
from cgfort._oracle.formats.columns import QUANTITIES
from cgfort._oracle.formats.settings import SETTING_COLUMNS, check_version, read_settings
from cgfort._oracle.formats.structured import is_json, read_container, read_json
from cgfort._oracle.formats.text import read_text
from cgfort._oracle.trace import Column, Trace
from cgfort._solving.result import Result

_LARGEST_COUNT = 2**53
_COEFFICIENTS = ("beta", "theta", "gamma")
_MARK_SAMPLE = 20  # Elements of each row of a vector


def read_trace(source: Any, columns: str | Sequence[str] | None = None) -> Trace:
    """`columns` name those of delimited text, or of rows of numbers, in order."""
    headings = _headings(columns)
    if isinstance(source, Result):
        if source.trace is None:
            raise ValueError("this result has no trace: solve with trace=True")
        source = source.trace
    is_path = isinstance(source, str | os.PathLike)
    if not (is_path or hasattr(source, "read")):
        source = list(source) if isinstance(source, Iterator) else source
        if not (isinstance(source, Mapping | Sequence) or hasattr(source, "shape")) or isinstance(source, bytes):
            raise TypeError(f"trace must be a path, an open file, rows or named columns; got {describe(source)}")
        return _interpret(read_container(source, headings))
    if isinstance(source, str) and "\n" in source:
        raise ValueError("trace is text with several lines, not a path; wrap it in io.StringIO")
    try:
        text = read_path(source) if is_path else read_stream(source)
        return _interpret(read_json(text, headings) if is_json(text) else read_text(text, headings))
    except ValueError as error:
        raise ValueError(f"{source if is_path else getattr(source, 'name', 'the trace')}: {error}") from None


def _headings(columns: object) -> list[str] | None:
    if isinstance(columns, str):
        return columns.split(",") if "," in columns else columns.split()
    if columns is not None and not (isinstance(columns, Sequence) and all(isinstance(name, str) for name in columns)):
        raise TypeError(f'columns must be names, as in "k,f,x,g"; got {describe(columns)}')
    return None if columns is None else list(columns)


def _interpret(cells: Cells) -> Trace:
    if not cells.places:
        raise ValueError("it has a header, but no rows")
    scalars, recorded = cells.scalars, cells.settings
    if "format_version" in scalars:
        headings = {name: heading for name, heading in SETTING_COLUMNS.items() if heading in scalars}
        recorded = {name: next(filter(None, scalars.pop(heading)), "") for name, heading in headings.items()}
    if recorded:
        check_version(recorded["format_version"])
    # In another program's trace, gamma may mean anything.
    is_ours = bool(recorded) or "slide" in scalars
    names = [name for name in (*QUANTITIES, *["gamma"] * is_ours, *["f0"] * ("g0" in cells.vectors)) if name in scalars]
    is_numbered = "k" in scalars
    if not (names and is_numbered) and "x" not in cells.vectors:
        raise ValueError("x needs a column for each element, x_1, x_2, ... with no gap; or a list in each row")
    texts = [scalars[name] for name in names]
    texts += [row[:_MARK_SAMPLE] for rows in cells.vectors.values() if isinstance(rows, list) for row in rows]
    reader = _CellReader(cells.places, decimal_mark(itertools.chain.from_iterable(texts)))
    k = reader.iterations(scalars.pop("k")) if is_numbered else np.arange(len(cells.places), dtype=np.int64)
    columns = {name: reader.column(name, scalars.pop(name)) for name in names}
    columns |= {name: reader.vector(name, elements) for name, elements in cells.vectors.items()}
    if is_ours and columns.keys() >= set(_COEFFICIENTS):  # A rule that gave a whole direction leaves all three NaN.
        is_void = np.isnan([columns[name].values for name in _COEFFICIENTS]).all(axis=0)
        for name in _COEFFICIENTS:
            columns[name].resolution[is_void] = np.inf
    unread = [name[:20] for name in scalars if name and not (is_ours and name in ("restart", "slide"))]
    omissions = [
        f"{what}: {', '.join(map(str, items[:8]))}{', ...' if len(items) > 8 else ''}."
        for what, items in (("Columns not judged", unread), ("Text skipped on these lines", cells.skipped_lines))
        if items
    ]
    x = cells.vectors.get("x")
    shape = x.shape[1:] if isinstance(x, np.ndarray) else None
    is_cut = scalars.get("restart", [""])[-1].lower() in ("1", "1.0", "true") or any(
        columns[name].values[-1] not in (0, void) for name, void in (("beta", 0), ("theta", 1)) if name in columns
    )
    return Trace(k, columns, read_settings(recorded), omissions, is_ours, is_numbered, is_cut, shape)


@dataclasses.dataclass
class _CellReader:
    places: list[str]
    mark: str | None

    def numeral(self, place: str, name: str, cell: str) -> Numeral | None:
        try:
            numeral = parse_numeral(cell, self.mark)
            if name in ("k", "nfev") and numeral and not _is_count(numeral.value):
                raise ValueError("not a whole number from 0")
        except ValueError as error:
            raise ValueError(f"{place}: {name} is {describe(cell)}: {error}") from None
        return numeral

    def numerals(self, name: str, cells: Sequence[str]) -> list[Numeral | None]:
        return [self.numeral(place, name, cell) for place, cell in zip(self.places, cells, strict=True)]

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
        values, resolution = digits.column_of(self.numerals(name, cells))
        return Column(values, np.where(np.isinf(resolution), np.inf, 0.0) if name == "nfev" else resolution)

    def vector(self, name: str, rows: Elements) -> Column:
        if isinstance(rows, np.ndarray):
            values = rows.reshape(len(rows), -1).astype(np.float64)
            with np.errstate(over="ignore"):
                is_single = np.array_equal(values[1:], values[1:].astype(np.float32), equal_nan=True)
            if is_single or not digits.is_rounded(values):
                return Column(values, np.zeros(values.shape))
            rows = [list(map(repr, row)) for row in values.tolist()]
        n = max(map(len, rows))
        for place, row in zip(self.places, rows, strict=True):
            if len(row) not in (0, n):
                raise ValueError(f"{place}: {name} has {len(row)} elements, and another row has {n}")
        given = [index for index, row in enumerate(rows) if any(row)]
        cells = list(itertools.chain.from_iterable(rows[index] for index in given))
        if cells and (numerals := digits.plain_numerals(cells, self.mark)):
            found = Column(numerals.value, digits.resolutions(numerals, is_vector=True))
        else:
            labels = itertools.product((self.places[index] for index in given), [f"{name}_{i + 1}" for i in range(n)])
            each = [self.numeral(*label, cell) for label, cell in zip(labels, cells, strict=True)]
            found = digits.column_of(each, is_vector=True)
        column = Column(np.zeros((len(rows), n)), np.full((len(rows), n), np.inf))
        column.values[given], column.resolution[given] = (array.reshape(len(given), n) for array in found)
        return column


def _is_count(value: float) -> bool:
    return 0 <= value < _LARGEST_COUNT and value.is_integer()
