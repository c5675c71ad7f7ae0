"""A study as a JSON file."""

import json
import math
import os
from pathlib import Path
from typing import Any

import cgfort
from cgfort._reports import save_texts
from cgfort._studies.records import Case, Record

FORMAT, VERSION = "cgfort study", 1
_MOST_BYTES = 256 * 2**20

Parts = tuple[dict[str, dict[str, Any]], list[Case], dict[str, Any], list[Record]]


def write(path: str | os.PathLike[str], methods: Any, cases: list[Case], options: Any, runs: list[Record]) -> None:
    head = {"format": FORMAT, "version": VERSION, "written_by": f"cgfort {cgfort.__version__}"}
    body = {"methods": methods, "cases": cases, "options": options, "runs": [run._asdict() for run in runs]}
    text = json.dumps(head | body, allow_nan=False) + "\n"
    if len(text) > _MOST_BYTES:
        raise ValueError(f"a study's file is limited to {_MOST_BYTES >> 20} MiB; split it, or use history=False")
    save_texts({Path(path): text})


def read(path: str | os.PathLike[str]) -> Parts:
    name = os.fspath(path)
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > _MOST_BYTES or len(data := file.read(_MOST_BYTES + 1)) > _MOST_BYTES:
            raise ValueError(f"{name} is larger than a study's limit, {_MOST_BYTES >> 20} MiB")
    try:
        stored = json.loads(data)  # It detects byte-order marks and UTF-16.
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not a saved study, or is cut short: it is not JSON ({error})") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f'{name} is not a saved study: it lacks "format": "{FORMAT}"')
    if stored.get("version") != VERSION:
        raise ValueError(
            f"{name} has format version {stored.get('version')!r}, and this cgfort reads version {VERSION}; "
            "upgrade cgfort"
        )
    try:
        return _parts(stored)
    except KeyError as error:
        raise ValueError(f"{name} is damaged: it lacks {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is damaged: {error}") from None


def _parts(stored: dict[str, Any]) -> Parts:
    methods, options = _typed("methods", stored["methods"], dict), _typed("options", stored["options"], dict)
    cases = [(_typed("a problem", problem, str), _typed("n", n, int)) for problem, n in stored["cases"]]
    runs = [_record(row) for row in stored["runs"]]
    if not (methods and cases):
        raise ValueError("it has no methods or no cases")
    waiting = {(*case, method) for case in cases for method in methods}
    for run in runs:
        if run[:3] not in waiting:
            raise ValueError(f"the run {run[:3]} is repeated, or is not among its cases and methods")
        waiting.remove(run[:3])
    return methods, cases, options, runs


def _record(row: dict[str, Any]) -> Record:
    run = Record(*(row[name] for name in Record._fields))
    _typed("a status", run.status, str)
    _typed("not_finite", run.not_finite, int)
    for name, kind in {"noi": int, "nof": int, "time": int | float}.items():
        if run.success and not 0 <= _typed(name, row[name], kind) < math.inf:
            raise ValueError(f"{name} is {row[name]}")
    return run._replace(history=tuple((int(nfev), float(gnorm)) for nfev, gnorm in run.history))


def _typed(name: str, value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"{name} is {json.dumps(value)[:40]}")
    return value
