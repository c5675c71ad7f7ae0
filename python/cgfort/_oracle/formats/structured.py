"""Traces in JSON and in Python's containers: rows, columns by name, or the arrays that a callback collects."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cgfort._inputs.checks import describe
from cgfort._oracle.formats.cells import Cells, Elements, cells_of_rows
from cgfort._oracle.formats.columns import VECTORS, check_names, column_name
from cgfort._oracle.formats.settings import check_version
from cgfort._oracle.formats.text import TraceLayout

_EXPECTED = "a list of rows with named values, columns by name, a list of points x, or a list of pairs (x, g)"
_NAMED_TWICE = "its columns have names already; rename them, or leave out the option columns"
_ASIDE = re.compile(r"^[ \t]*(//|#|```).*", re.MULTILINE)  # A comment, or a Markdown fence
_SPACE = re.compile(r"\s*")


def is_json(text: str) -> bool:
    """A title may begin with a bracket too, so what follows it decides."""
    return bool(re.match(r"""\s*(\{\s*["'}]|\[\s*[][{"]|[{[]\s*$)""", _ASIDE.sub("", text[:10_000])))


def read_json(text: str, headings: list[str] | None) -> Cells:
    """Numbers stay as text, so that their digits can be counted."""
    text = _ASIDE.sub("", text)
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object)
    documents, position = [], 0
    try:
        while (space := _SPACE.match(text, position)) and (position := space.end()) < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON: {error.msg} at column {error.colno}") from None
    except RecursionError:
        raise ValueError(f"its JSON is nested too deeply; expected {_EXPECTED}") from None
    # One row a line is JSON too.
    return read_container(documents[0] if len(documents) == 1 else documents, headings)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        repeated = next(key for (key, _), kept in zip(pairs, [*content, None], strict=False) if key != kept)
        raise ValueError(f"a JSON object has the key {describe(repeated)} twice")
    return content


def read_container(content: Any, headings: list[str] | None) -> Cells:
    if isinstance(content, np.ndarray) and content.dtype.names:
        content = {name: content[name] for name in content.dtype.names}
    elif hasattr(content, "reset_index"):  # A pandas frame, whose index may be k
        frame = content.reset_index(drop=content.index.name is None or content.index.name in content.columns)
        content = frame.to_numpy() if headings else {name: column.to_numpy() for name, column in frame.items()}
    if not isinstance(content, Mapping):
        return _from_rows(content, headings)
    if headings:
        raise ValueError(_NAMED_TWICE)
    entries = {column_name(key): value for key, value in content.items()}
    rows = next((entries[key] for key in ("rows", "trace") if key in entries), None)
    if rows is None and "format_version" not in entries:
        # SciPy's result has every iterate in allvecs, and only the last in x.
        return _from_columns({"x": content["allvecs"]} if "allvecs" in content else content)
    check_version(cell_text(entries.get("format_version", 1)))
    cells = _from_columns(rows) if isinstance(rows, Mapping) else _from_rows(rows, None)
    if "format_version" in entries:
        run = entries.get("run", {})
        if not isinstance(run, Mapping):
            raise ValueError(f'"run" must be an object of settings, got {describe(run)}')
        cells.settings = {column_name(key): cell_text(value) for key, value in run.items()}
        cells.settings["format_version"] = cell_text(entries["format_version"])
    return cells


def _from_rows(rows: Any, headings: list[str] | None) -> Cells:
    if not _is_list(rows):
        raise ValueError(f"expected {_EXPECTED}; got {describe(rows)}")
    if not len(rows):
        raise ValueError("it has no rows")
    if _is_list(rows[0]) and not len(rows[0]):
        raise ValueError("it has no rows")
    if _is_list(rows[0]) and not hasattr(rows[0], "_asdict"):
        return _from_columns(_named(rows, headings))
    if headings:
        raise ValueError(_NAMED_TWICE)
    records = [row._asdict() if hasattr(row, "_asdict") else row for row in rows]
    for position, record in enumerate(records, start=1):
        if not isinstance(record, Mapping):
            raise ValueError(f"record {position}: expected {_EXPECTED}; got {describe(record)}")
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) * len(records) > 10 * sum(map(len, records)) + 1000:
        raise ValueError("its records do not have the same names")
    return _from_columns({key: [record.get(key) for record in records] for key in keys})


def _named(rows: Any, headings: list[str] | None) -> dict[str, Any]:
    """Columns by name, from lists with no names."""
    are_tables = isinstance(rows, Sequence) and 1 < len(rows) <= 3 and getattr(rows[0], "ndim", 0) > 1
    has_vectors = are_tables or (isinstance(rows[0], Sequence) and any(map(_is_list, rows[0])))
    if not has_vectors and not headings:
        return {"x": rows}
    # Two or three long lists are columns, as in (xs, gs); a trace of so few rows could not be judged.
    are_columns = has_vectors and len(rows) <= 3 and (isinstance(rows, tuple) or len(rows[0]) > 3)
    if not are_columns and len({len(row) if _is_list(row) else 0 for row in rows}) > 1:
        raise ValueError("its rows differ in length")
    columns = list(rows if are_columns else zip(*rows, strict=True))
    if headings:
        names = TraceLayout().spread([TraceLayout().name(heading) for heading in headings], len(columns))
        if len(names) != len(columns):
            raise ValueError(f"its rows have {len(columns)} values, but {len(names)} columns are named")
        check_names(names)
        return dict(zip(names, columns, strict=True))
    vectors = [column for column in columns if _is_list(column) and len(column) and _is_list(column[0])]
    scalars = [column for column in columns if not any(column is vector for vector in vectors)]
    if len(vectors) > 2 or len(scalars) > 1:
        raise ValueError('it has more than x, g and f; name its columns in order, as in columns="k,f,x,g"')
    named = dict(zip("xg", vectors, strict=False))
    if scalars:
        is_count = _is_list(scalars[0]) and all(isinstance(value, int | np.integer) for value in scalars[0])
        named["k" if is_count else "f"] = scalars[0]
    return named


def _from_columns(columns: Mapping[Any, Any]) -> Cells:
    lists = {key: value for key, value in columns.items() if _is_list(value)} or {
        key: [value] for key, value in columns.items()
    }
    lengths = {len(value) for value in lists.values()}
    if len(lengths) > 1:
        listed = ", ".join(f"{key} has {len(value)}" for key, value in list(lists.items())[:12])
        raise ValueError(f"the columns differ in length: {listed}")
    if not any(lengths):
        raise ValueError("it has no rows")
    places = [f"record {position + 1}" for position in range(max(lengths))]
    names = [column_name(key) for key in lists]
    check_names(names)
    named = list(zip(names, lists.values(), strict=True))
    vectors = {name: _elements(column) for name, column in named if name in VECTORS and any(map(_is_list, column))}
    others = {name: list(map(cell_text, column)) for name, column in named if name not in vectors}
    cells = cells_of_rows(list(others), list(map(list, zip(*others.values(), strict=True))), places)
    cells.vectors |= vectors
    return cells


def _elements(column: Any) -> Elements:
    """Numbers stay in an array, as pairs if they are complex. Anything else becomes text, and is read as a file is."""
    first = next(filter(_is_list, column))
    if not (len(first) and isinstance(first[0], str)) and all(map(_is_list, column)):
        try:
            array = np.asarray([np.asarray(row) for row in column])
        except ValueError:  # Rows of several lengths, which the reader of text names
            array = np.empty(0, dtype=object)
        if array.dtype.kind in "fiuc" and array.size:
            return np.stack([array.real, array.imag], axis=-1) if array.dtype.kind == "c" else array
    return [_texts(row) if _is_list(row) else [] if row is None else [cell_text(row)] for row in column]


def _texts(row: Any) -> list[str]:
    if all(type(element) is str for element in row):
        return list(row)
    return [text for element in row for text in (_texts(element) if _is_list(element) else [cell_text(element)])]


def _is_list(value: object) -> bool:
    return (isinstance(value, Sequence) and not isinstance(value, str | bytes)) or bool(getattr(value, "ndim", 0))


def cell_text(value: Any) -> str:
    """A value as one cell of a CSV file. Floats read back to the bit."""
    if isinstance(value, Mapping):
        return " ".join(f"{key}={entry}" for key, entry in value.items())
    if isinstance(value, list):
        return f"[{' '.join(map(str, value))}]"  # In brackets, a spreadsheet takes no minus for a formula.
    return "" if value is None else str(value)
