"""Our own files: a reference run, or single steps, as CSV or JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy.typing as npt

from cgfort._oracle.formats.settings import FORMAT_VERSION, SETTING_COLUMNS
from cgfort._oracle.formats.structured import cell_text

FORMATS = ("csv", "json")

Record = dict[str, Any]  # Numbers, and lists of them


def records_of(rows: npt.NDArray[Any]) -> list[Record]:
    columns = {
        name: rows[name].astype(int if name == "restart" else rows[name].dtype) for name in rows.dtype.names or ()
    }
    lists = [column.tolist() for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]


def render(records: list[Record], settings: Mapping[str, Any], file_format: str) -> str:
    return _as_json(records, settings) if file_format == "json" else _as_csv(records, settings)


def _as_csv(records: list[Record], settings: Mapping[str, Any]) -> str:
    """The numbers come first, so that a Fortran read can stop before the text. No cell needs quotes."""
    constants = {"format_version": FORMAT_VERSION, **settings}
    header: list[str] = []
    for name, value in records[0].items():
        header += [f"{name}_{i + 1}" for i in range(len(value))] if isinstance(value, list) else [name]
    lines = [header + [SETTING_COLUMNS[name] for name in constants]]
    ending = [cell_text(value) for value in constants.values()]
    for record in records:
        cells = [",".join(map(repr, value)) if isinstance(value, list) else repr(value) for value in record.values()]
        lines.append(cells + ending)
    return "".join(",".join(line) + "\n" for line in lines)


def _as_json(records: list[Record], settings: Mapping[str, Any]) -> str:
    run = json.dumps(_portable(dict(settings)))
    rows = ",\n    ".join(json.dumps(_portable(record)) for record in records)
    return f'{{\n  "format_version": {FORMAT_VERSION},\n  "run": {run},\n  "rows": [\n    {rows}\n  ]\n}}\n'


def _portable(value: Any) -> Any:
    """JSON has no infinity and no NaN, so those become strings."""
    if isinstance(value, dict):
        return {key: _portable(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_portable(entry) for entry in value]
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value
