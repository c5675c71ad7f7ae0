"""Tables in JSON and in Python's containers: a list of rows, or columns by name."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cgfort._inputs.checks import describe
from cgfort._oracle.columns import column_name
from cgfort._oracle.table import Table, check_names, check_version

_EXPECTED = "a list of rows with named values, or columns by name"
_ASIDE = re.compile(r"^[ \t]*(//|#|```).*", re.MULTILINE)  # A comment, or a Markdown fence
_SPACE = re.compile(r"\s*")


def is_json(text: str) -> bool:
    """A title may begin with a bracket too, so what follows it decides."""
    return bool(re.match(r"""\s*(\{\s*["'}]|\[\s*[][{"]|[{[]\s*$)""", _ASIDE.sub("", text[:10_000])))


def read_json(text: str) -> Table:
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
    return read_container(documents[0] if len(documents) == 1 else documents)  # One row a line is JSON too.


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        repeated = next(key for (key, _), kept in zip(pairs, [*content, None], strict=False) if key != kept)
        raise ValueError(f"a JSON object has the key {describe(repeated)} twice")
    return content


def read_container(content: Any) -> Table:
    if isinstance(content, np.ndarray) and content.dtype.names:
        content = {name: content[name] for name in content.dtype.names}
    elif hasattr(content, "reset_index"):  # A pandas frame, whose index may be k
        frame = content.reset_index(drop=content.index.name is None or content.index.name in content.columns)
        content = {name: column.to_numpy() for name, column in frame.items()}
    if not isinstance(content, Mapping):
        return _from_rows(content)
    entries = {column_name(key): value for key, value in content.items()}
    rows = next((entries[key] for key in ("rows", "trace") if key in entries), None)
    if rows is None and "format_version" not in entries:
        return _from_columns(content)
    check_version(cell_text(entries.get("format_version", 1)))
    table = _from_columns(rows) if isinstance(rows, Mapping) else _from_rows(rows)
    if "format_version" in entries:
        run = entries.get("run", {})
        if not isinstance(run, Mapping):
            raise ValueError(f'"run" must be an object of settings, got {describe(run)}')
        table.settings = {column_name(key): cell_text(value) for key, value in run.items()}
        table.settings["format_version"] = cell_text(entries["format_version"])
    return table


def _from_columns(columns: Mapping[Any, Any]) -> Table:
    lists = {key: value for key, value in columns.items() if _is_list(value)} or {
        key: [value] for key, value in columns.items()
    }
    if len({len(value) for value in lists.values()}) > 1:
        lengths = ", ".join(f"{key} has {len(value)}" for key, value in list(lists.items())[:12])
        raise ValueError(f"the columns differ in length: {lengths}")
    return _from_rows([dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)])


def _from_rows(rows: Any) -> Table:
    if not _is_list(rows):
        raise ValueError(f"expected {_EXPECTED}; got {describe(rows)}")
    if not len(rows):
        raise ValueError("it has no rows")
    flat = [_flattened(row, position) for position, row in enumerate(rows, start=1)]
    names = list(dict.fromkeys(name for row in flat for name in row))
    check_names(names, "record 1")
    if len(names) * len(flat) > 10 * sum(map(len, flat)) + 1000:
        raise ValueError("its records do not have the same names")
    table = Table(names)
    for position, row in enumerate(flat, start=1):
        table.add(f"record {position}", [row.get(name, "") for name in names])
    return table


def _flattened(row: Any, position: int) -> dict[str, str]:
    if not isinstance(row, Mapping):
        raise ValueError(f"record {position}: expected {_EXPECTED}; got {describe(row)}")
    cells = {}
    for key, value in row.items():
        name = column_name(key)
        if name in cells:
            raise ValueError(f"record {position}: 2 columns mean {name}; keep one")
        if name in ("x", "g", "g0", "d") and _is_list(value):
            cells.update({f"{name}_{index}": cell_text(element) for index, element in enumerate(value, start=1)})
        else:
            cells[name] = cell_text(value)
    return cells


def _is_list(value: object) -> bool:
    return (isinstance(value, Sequence) and not isinstance(value, str | bytes)) or bool(getattr(value, "ndim", 0))


def cell_text(value: Any) -> str:
    """A value as one cell of a CSV file. Floats read back to the bit."""
    if isinstance(value, Mapping):
        return " ".join(f"{key}={entry}" for key, entry in value.items())
    if isinstance(value, list):
        return f"[{' '.join(map(str, value))}]"  # In brackets, a spreadsheet takes no minus for a formula.
    return "" if value is None else str(value)
